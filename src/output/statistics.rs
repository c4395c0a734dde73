//! The estimates of one campaign, or of several side by side.

use serde_json::{Value as Json, json};

use super::table::{columns, csv_text};
use crate::analysis::simulate::{Campaign, Plan};
use crate::analysis::statistics::{Estimate, Statistic};
use crate::data::Time;
use crate::scenario::Model;

/// Text shows a longer series at evenly spaced times.
const MOST_TIMES_SHOWN: usize = 21;

pub struct Row {
    pub name: String,
    pub time: Option<Time>,
    pub estimate: Estimate,
}

/// A campaign among others, with what tells it from them.
pub struct Case<'a> {
    pub title: &'a str,
    pub model: &'a Model,
    pub campaign: &'a Campaign,
}

/// Counts of things that never happened are left out, except for deliveries where there were packets.
pub fn rows(model: &Model, plan: &Plan, campaign: &Campaign) -> Vec<Row> {
    let has_packets = campaign.statistics.0.contains_key(&Statistic::DeliveryRatio);
    let row = |(statistic, estimate): (Statistic, Estimate)| {
        let is_idle = match statistic {
            Statistic::Packets | Statistic::Delivered => !has_packets,
            Statistic::OtherDeliveries => !has_packets || estimate.value == 0.0,
            Statistic::Transmissions | Statistic::TransmissionsOf(_) => estimate.value == 0.0,
            _ => false,
        };
        let time = if let Statistic::MeasureAt(_, time) = statistic { Some(time) } else { None };
        (!is_idle).then(|| Row { name: statistic.name(model), time, estimate })
    };
    campaign.statistics.estimates(plan.confidence).filter_map(row).collect()
}

fn probabilities(model: &Model, plan: &Plan, campaign: &Campaign) -> Vec<Row> {
    let row = |(index, property): (usize, &crate::scenario::Property)| {
        Some(Row {
            name: format!("P({})", property.name),
            time: None,
            estimate: campaign.probability(model, index, plan.confidence)?,
        })
    };
    model.properties.iter().enumerate().filter_map(row).collect()
}

fn all_rows(model: &Model, plan: &Plan, campaign: &Campaign) -> Vec<Row> {
    probabilities(model, plan, campaign).into_iter().chain(rows(model, plan, campaign)).collect()
}

/// The value and the ends of its interval, to the digits that the interval's width justifies.
fn digits(estimate: &Estimate) -> (String, Option<[String; 2]>) {
    let scale = estimate
        .margin()
        .filter(|&half| half > 0.0)
        .map_or(estimate.value.abs() / 100.0, |half| half);
    let places =
        if scale > 0.0 { (1.0 - scale.log10().floor()).clamp(0.0, 9.0) as usize } else { 0 };
    let is_exact = estimate.margin().is_none_or(|half| half == 0.0);
    let show = |number: f64| match format!("{number:.places$}") {
        text if is_exact && text.contains('.') => {
            text.trim_end_matches('0').trim_end_matches('.').to_owned()
        }
        text => text,
    };
    (show(estimate.value), estimate.interval.map(|ends| ends.map(show)))
}

fn label(row: &Row) -> String {
    row.time.map_or(row.name.clone(), |time| format!("{} at {time}", row.name))
}

fn thinned(mut rows: Vec<Row>) -> Vec<Row> {
    let mut kept = Vec::new();
    while let Some(first) = rows.first() {
        let length = rows
            .iter()
            .take_while(|row| row.name == first.name && row.time.is_some() == first.time.is_some())
            .count();
        kept.extend(
            rows.drain(..length).step_by((length - 1).div_ceil(MOST_TIMES_SHOWN - 1).max(1)),
        );
    }
    kept
}

pub fn text(model: &Model, plan: &Plan, campaign: &Campaign) -> String {
    let line = |row: &Row| {
        let (value, interval) = digits(&row.estimate);
        let walks = if row.estimate.walks < campaign.walks {
            format!("from {} of the walks", row.estimate.walks)
        } else {
            String::new()
        };
        vec![
            label(row),
            value,
            interval.map(|[low, high]| format!("{low} to {high}")).unwrap_or_default(),
            walks,
        ]
    };
    let mut lines: Vec<_> = thinned(all_rows(model, plan, campaign)).iter().map(line).collect();
    if lines.is_empty() {
        return String::new();
    }
    lines.insert(
        0,
        vec![
            String::new(),
            "mean".to_owned(),
            format!("{}% interval", percent(plan)),
            String::new(),
        ],
    );
    format!("\n{}", columns(&lines))
}

fn percent(plan: &Plan) -> f64 {
    (plan.confidence * 1e6).round() / 1e4
}

const CASES_SIDE_BY_SIDE: usize = 4;

/// One column for each case.
pub fn comparison(plan: &Plan, cases: &[Case]) -> String {
    let mut lines = vec![vec![String::new()], vec!["walks".to_owned()]];
    for (column, case) in (1..).zip(cases) {
        lines[0].push(case.title.to_owned());
        lines[1].push(case.campaign.walks.to_string());
        // A row that earlier cases lack goes where this case has it.
        let mut place = 1;
        for row in thinned(all_rows(case.model, plan, case.campaign)) {
            place = lines.iter().position(|line| line[0] == label(&row)).unwrap_or_else(|| {
                lines.insert(place + 1, vec![label(&row)]);
                place + 1
            });
            let (value, interval) = digits(&row.estimate);
            lines[place].resize(column, "-".to_owned());
            lines[place].push(
                interval
                    .filter(|[low, high]| low != high)
                    .map_or(value.clone(), |[low, high]| format!("{value} ({low} to {high})")),
            );
        }
    }
    lines.iter_mut().for_each(|line| line.resize(cases.len() + 1, "-".to_owned()));
    let table = |cases: &[usize]| {
        let cells = |line: &Vec<String>| {
            [0].iter().chain(cases).map(|&column| line[column].clone()).collect()
        };
        columns(&lines.iter().map(cells).collect::<Vec<_>>())
    };
    let tables: Vec<String> =
        Vec::from_iter(1..=cases.len()).chunks(CASES_SIDE_BY_SIDE).map(table).collect();
    format!("{}In brackets, {}% confidence intervals.\n", tables.join("\n"), percent(plan))
}

pub fn estimate_as_json(estimate: &Estimate) -> Json {
    json!({"mean": estimate.value, "low": estimate.interval.map(|ends| ends[0]), "high": estimate.interval.map(|ends| ends[1]), "walks": estimate.walks})
}

pub fn as_json(model: &Model, plan: &Plan, campaign: &Campaign) -> Json {
    let entry = |row: Row| {
        super::json::merged(
            json!({"name": row.name, "time": row.time}),
            estimate_as_json(&row.estimate),
        )
    };
    rows(model, plan, campaign).into_iter().map(entry).collect()
}

pub fn csv(plan: &Plan, cases: &[Case]) -> String {
    let mut records =
        vec![["case", "statistic", "time", "mean", "low", "high", "walks"].map(str::to_owned)];
    for case in cases {
        records.extend(all_rows(case.model, plan, case.campaign).into_iter().map(
            |Row { name, time, estimate }| {
                let [low, high] = estimate
                    .interval
                    .map(|ends| ends.map(|end| end.to_string()))
                    .unwrap_or_default();
                [
                    case.title.to_owned(),
                    name,
                    time.map(|time| time.to_string()).unwrap_or_default(),
                    estimate.value.to_string(),
                    low,
                    high,
                    estimate.walks.to_string(),
                ]
            },
        ));
    }
    csv_text(records.into_iter().map(Vec::from))
}
