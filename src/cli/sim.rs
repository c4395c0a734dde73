//! `tawn sim`.

use std::path::PathBuf;

use serde_json::json;

use super::cases::{Case, cases};
use super::common::{Common, TableFormat as Format, expect_free};
use super::console::{Console, catch_ctrl_c, progress_bar};
use super::crew::{self, join_cluster};
use super::{Exit, Exited};
use crate::analysis::simulate::{Campaign, Plan, Walks, seed_of_walk, simulate};
use crate::analysis::{Status, run};
use crate::output::{campaign, json, outcome, quoted, statistics};
use crate::syntax::{Code, Diagnostic};

const DEFAULT_WALKS: u64 = 1000;
const MOST_WALKS_FOR_PRECISION: u64 = 1_000_000;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    campaign: crew::CampaignFlags,
    /// The number of walks [default: 1000, or at most 1000000 with --precision]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    runs: Option<u64>,

    /// Go on until probabilities and the delivery ratio are within ±P, and the delay and the measures within that share of their means
    #[arg(long, value_name = "P", value_parser = share)]
    precision: Option<f64>,

    /// How often an interval is to cover the true value
    #[arg(long, value_name = "C", default_value_t = 0.95, value_parser = share)]
    confidence: f64,

    /// Also give the delay of the first packet of each flow
    #[arg(long)]
    per_flow: bool,

    /// Stop each walk after N steps other than ticks [default: 1000000 if untimed]
    #[arg(long, value_name = "N")]
    steps: Option<u64>,

    /// Save the first walk that violates a property or fails, shrunk
    #[arg(long, value_name = "FILE", conflicts_with_all = ["others", "vary"])]
    trace: Option<PathBuf>,

    /// The form of the result
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

fn share(text: &str) -> Result<f64, &'static str> {
    let number = text
        .strip_suffix('%')
        .map_or(text.parse(), |percent| percent.parse().map(|percent: f64| percent / 100.0));
    number
        .ok()
        .filter(|&number| 0.0 < number && number < 1.0)
        .ok_or("expected a number between 0 and 1, or a percentage")
}

pub fn main(arguments: &Arguments, console: &mut Console) -> Exited {
    let cluster = join_cluster(console)?;
    let (common, cases) = (&arguments.campaign.common, cases(&arguments.campaign, console)?);
    let read = cases.iter().flat_map(|case| case.model.sources.paths());
    expect_free(
        arguments.trace.as_ref(),
        read.chain(arguments.campaign.results.as_deref()),
        console,
    )?;
    let run = run::Options {
        seed: common.seed,
        until: common.until,
        steps: arguments.steps,
        interrupt: catch_ctrl_c(),
        ..run::Options::default()
    };
    let walks = arguments.runs.unwrap_or(if arguments.precision.is_some() {
        MOST_WALKS_FOR_PRECISION
    } else {
        DEFAULT_WALKS
    });
    let plan = Plan {
        run,
        walks,
        precision: arguments.precision,
        confidence: arguments.confidence,
        per_flow: arguments.per_flow,
    };

    let template = if plan.precision.is_some() {
        "{spinner} {human_pos} walks"
    } else {
        "{wide_bar} {human_pos} of {human_len} walks, {eta} left"
    };
    let work = Walks {
        models: cases.iter().map(|case| (&*case.title, &case.model)).collect(),
        plan: &plan,
    };
    let flags = [
        ("--steps", arguments.steps.map(|steps| steps.to_string())),
        ("--per-flow", plan.per_flow.then(String::new)),
    ];
    let heading = arguments.campaign.heading("sim", &cases, &flags);
    let mut crew = arguments.campaign.crew(cluster, &heading, &work, console)?;
    let bar = progress_bar(walks.saturating_mul(cases.len() as u64), template);
    let campaigns = simulate(&work, |jobs| crew.perform(&work, jobs, &|| bar.inc(1)));
    bar.finish_and_clear();
    drop(crew);
    let campaigns = campaigns.map_err(|error| console.refuse(error))?;

    let exit = Exit::from(Status::worst(
        cases.iter().zip(&campaigns).map(|(case, campaign)| campaign.status(&case.model, &plan)),
    ));
    let table: Vec<_> = cases
        .iter()
        .zip(&campaigns)
        .map(|(case, campaign)| statistics::Case {
            title: &case.title,
            model: &case.model,
            campaign,
        })
        .collect();
    let is_comparison =
        !arguments.campaign.others.is_empty() || !arguments.campaign.vary.is_empty();
    let finding = campaigns
        .first()
        .filter(|_| !is_comparison)
        .and_then(|campaign| campaign.first_finding(&cases[0].model, &plan));
    let as_json = |case: &statistics::Case| {
        json::campaign(case.model, &plan, case.campaign, finding.as_ref())
    };
    match (arguments.format, is_comparison) {
        (Format::Csv, _) => console.print(&statistics::csv(&plan, &table)),
        (format @ (Format::Json | Format::Html), _) => {
            let titled =
                |case: &statistics::Case| json::merged(json!({"case": case.title}), as_json(case));
            let result = match is_comparison {
                true => json!({"cases": table.iter().map(titled).collect::<Vec<_>>()}),
                false => as_json(&table[0]),
            };
            console.print_table(format, &common.file, result, exit);
        }
        (Format::Text, false) => {
            console.print(&format!(
                "{}, seed {}\n",
                outcome::heading(&cases[0].model),
                common.seed
            ));
            console.print(&campaign::summary(
                &cases[0].model,
                &plan,
                &campaigns[0],
                finding.as_ref(),
            ));
        }
        (Format::Text, true) => {
            console.print(&format!(
                "The same walks for each case, from seed {}.\n\n{}",
                common.seed,
                statistics::comparison(&plan, &table)
            ));
            for case in &table {
                campaign::caveats(case.model, &plan, case.campaign)
                    .lines()
                    .for_each(|line| console.print(&format!("{}: {line}\n", case.title)));
            }
        }
    }
    let commands: Vec<String> = cases
        .iter()
        .zip(&campaigns)
        .filter_map(|(case, campaign)| command_to_repeat(case, &plan, campaign))
        .collect();
    if matches!(arguments.format, Format::Text) && !commands.is_empty() {
        console.print(&format!("\nTo repeat a walk in full:\n  {}\n", commands.join("\n  ")));
    }
    cases.iter().zip(&campaigns).for_each(|(case, campaign)| {
        console.report_after(&campaign.diagnostics(), &case.model.sources)
    });
    if let Some(path) = &arguments.trace {
        if finding.is_none() && matches!(exit, Exit::Violated | Exit::ModelFailed) {
            let error = Diagnostic::error(Code::Limit, "the walk cannot be shrunk and saved here");
            return Err(console.refuse(error.help("repeat it with `tawn run` and `--trace`")));
        }
        let common = Common {
            seed: finding.as_ref().map_or(common.seed, |finding| finding.seed),
            ..common.clone()
        };
        common.save_finding(
            &cases[0].model,
            finding.as_ref().map(|finding| (finding.property, &finding.trace)),
            path,
            console,
        )?;
    }
    Ok(exit)
}

/// For the walk that is most worth a look. Only one property is named, so that no other stops it.
fn command_to_repeat(
    Case { common, model, .. }: &Case,
    plan: &Plan,
    campaign: &Campaign,
) -> Option<String> {
    let each = || {
        model
            .properties
            .iter()
            .zip(&campaign.properties)
            .map(|(property, tally)| (format!("--property {}", quoted(&property.name)), tally))
    };
    let violated = each().find_map(|(flag, tally)| Some((flag, tally.violated.first?)));
    let problem =
        campaign.failed.first.or(campaign.problems.values().find_map(|(tally, _)| tally.first));
    let reached = each().find_map(|(flag, tally)| Some((flag, tally.reached.first?)));
    let (flag, walk) =
        violated.or(problem.map(|walk| ("--keep-going".to_owned(), walk))).or(reached)?;
    let steps = plan.run.steps.map(|steps| format!(" --steps {steps}")).unwrap_or_default();
    Some(format!(
        "{}{steps} {flag} --seed {}",
        common.command_line("run"),
        seed_of_walk(common.seed, walk)
    ))
}
