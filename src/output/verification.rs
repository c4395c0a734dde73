//! The result of a search.

use indicatif::{HumanBytes, HumanCount};
use serde_json::{Value as Json, json};

use super::outcome::at_time;
use super::table::columns;
use super::{json, step, story};
use crate::check::program::TermId;
use crate::runs::run::Verdict;
use crate::runs::trace::{Trace, timed};
use crate::scenario::{DEFAULT_TICKS, Model, Property};
use crate::syntax::{Diagnostic, count};
use crate::verify::{
    Conclusion, Extent, Limit, Method, MissedReduction, Options, Progress, Verification,
};

const MOST_OUTCOMES: usize = 20;

pub fn progress(progress: &Progress) -> String {
    let rate = (progress.states as f64 / progress.elapsed.as_secs_f64().max(0.001)) as u64;
    let violated = if progress.violations > 0 {
        format!("; {} violated", count(progress.violations, "property"))
    } else {
        String::new()
    };
    format!(
        "{} states, {} a second, depth {}, {}{violated}",
        HumanCount(progress.states),
        HumanCount(rate),
        progress.depth,
        HumanBytes(progress.memory)
    )
}

pub fn summary(model: &Model, options: &Options, result: &Verification) -> String {
    let Progress { states, transitions, depth, .. } = result.progress;
    let reduced = match result.method {
        _ if options.unreduced => "unreduced",
        Method::Ticks => "reduced",
        Method::Zones => "symbolic time",
    };
    let mut text = format!(
        "{}{}\n{}, {}, depth {depth} ({reduced}).\n",
        extent(model, options, result),
        completeness(result),
        count(states, "state"),
        count(transitions, "transition")
    );
    let each = || model.properties.iter().zip(&result.conclusions);
    let rows: Vec<_> = each()
        .map(|(property, conclusion)| {
            vec![
                property.kind.to_string(),
                property.name.clone(),
                in_words(model, options, result, conclusion),
            ]
        })
        .collect();
    if !rows.is_empty() {
        text += &format!("\n{}", columns(&rows));
    }
    if let Some(values) = &result.outcomes {
        let so_far = if result.extent == Extent::Complete { "" } else { ", so far" };
        text += &format!(
            "\n{} at the ends of runs{so_far}:\n",
            count(values.len(), "distinct outcome")
        );
        for value in values.iter().take(MOST_OUTCOMES) {
            text += &format!(
                "  {}\n",
                value.as_ref().map_or("undefined".to_owned(), |value| model
                    .semantics
                    .world
                    .show_briefly(value))
            );
        }
        text += if values.len() > MOST_OUTCOMES { "  …\n" } else { "" };
    }
    if let Some(unreached) = &result.unreached {
        let so_far = if result.extent == Extent::Complete { "" } else { " so far" };
        let rows: Vec<_> = unreached
            .iter()
            .map(|&term| {
                vec![
                    format!("  {}", lines_of(model, term)),
                    model.sources.excerpt(model.program().terms[term].span),
                ]
            })
            .collect();
        text += &if rows.is_empty() {
            "\nEvery line is reached.\n".to_owned()
        } else {
            format!("\nNot reached{so_far}:\n{}", columns(&rows))
        };
    }
    for (property, conclusion) in each() {
        match conclusion {
            Conclusion::Violated(trace) => {
                text += &format!(
                    "\nA run that violates {}:\n{}",
                    property.name,
                    story::tell(model, Some(property), trace)
                )
            }
            Conclusion::Reached(trace) => {
                text += &format!(
                    "\nA run that reaches {}:\n{}",
                    property.name,
                    story::tell(model, Some(property), trace)
                )
            }
            _ => {}
        }
    }
    for (trace, title) in [
        (&result.stuck, "A run in which a process gets stuck"),
        (&result.failure, "A run that fails"),
    ] {
        text += &trace
            .as_ref()
            .map(|trace| format!("\n{title}:\n{}", story::tell(model, None, trace)))
            .unwrap_or_default();
    }
    text
}

/// What a search that was cut short has explored in full.
fn completeness(result: &Verification) -> String {
    let by_time = result.complete_until.map(|time| format!("up to time {time}"));
    let by_events = result.complete_free_events.map(|events| match events {
        0 => "without free events".to_owned(),
        _ => format!("with at most {}", count(events as usize, "free event")),
    });
    match Vec::from_iter(by_time.into_iter().chain(by_events)) {
        bounds if bounds.is_empty() => String::new(),
        bounds => format!(" Explored every behaviour {}.", bounds.join(", and every behaviour ")),
    }
}

fn extent(model: &Model, options: &Options, result: &Verification) -> String {
    match result.extent {
        Extent::Complete => format!("Explored every behaviour{}.", bound(model, options, result)),
        Extent::DefaultBound(time) => {
            format!(
                "INCONCLUSIVE: some run goes on past time {time}, the default bound of {DEFAULT_TICKS} ticks beyond the script{}; --until sets a horizon.",
                if model.script.has_free_times() {
                    " (an event of `then` or `changes` may come at any time)"
                } else {
                    ""
                }
            )
        }
        Extent::Decided => "Stopped once every property was decided.".to_owned(),
        Extent::Hunted if result.conclusions.iter().any(Conclusion::is_violation) => {
            "The hunt stopped at a violation.".to_owned()
        }
        Extent::Hunted => {
            "INCONCLUSIVE: the hunt has nowhere left to look. Without --hunt, a search gives verdicts.".to_owned()
        }
        Extent::Failed => format!(
            "The model fails{}.",
            result
                .failure
                .as_ref()
                .map(|trace| at_time(model, trace.outcome.state.time))
                .unwrap_or_default()
        ),
        Extent::Stopped(Limit::States) => {
            "INCONCLUSIVE: stopped at the limit on states (--max-states).".to_owned()
        }
        Extent::Stopped(Limit::Time) => {
            "INCONCLUSIVE: stopped at the limit on time (--max-seconds).".to_owned()
        }
        Extent::Stopped(Limit::Memory(bytes)) => format!(
            "INCONCLUSIVE: stopped at the limit on memory, {} (--max-memory).",
            HumanBytes(bytes)
        ),
        Extent::Stopped(Limit::Interrupt) => "INCONCLUSIVE: interrupted.".to_owned(),
    }
}

fn horizon(model: &Model, options: &Options, result: &Verification) -> Option<u64> {
    if let Extent::DefaultBound(time) = result.extent {
        Some(time)
    } else {
        options.until.filter(|_| !model.is_untimed())
    }
}

fn bound(model: &Model, options: &Options, result: &Verification) -> String {
    horizon(model, options, result).map(|time| format!(" up to time {time}")).unwrap_or_default()
}

fn in_words(
    model: &Model,
    options: &Options,
    result: &Verification,
    conclusion: &Conclusion,
) -> String {
    match conclusion {
        Conclusion::Holds => format!("holds{}", bound(model, options, result)),
        Conclusion::HoldsUntil(time) => format!("holds up to time {time}"),
        Conclusion::Reached(trace) => {
            format!("holds: reached{}", at_time(model, trace.outcome.state.time))
        }
        Conclusion::Violated(trace) => {
            format!("VIOLATED{}", at_time(model, trace.outcome.state.time))
        }
        Conclusion::Unreachable => {
            format!("VIOLATED: never reached{}", bound(model, options, result))
        }
        Conclusion::Unknown => "unknown: not decided in what was explored".to_owned(),
    }
}

/// `file:first-last`, for a term with all its subterms.
fn lines_of(model: &Model, term: TermId) -> String {
    let terms = &model.program().terms;
    let last =
        std::iter::successors(Some(term), |&term| terms[term].kind.subterms().last().copied())
            .last()
            .unwrap_or(term);
    let (from, to) =
        (model.sources.locate(terms[term].span), model.sources.locate(terms[last].span));
    if to.file == from.file && to.line > from.line {
        format!("{from}-{}", to.line)
    } else {
        from.to_string()
    }
}

/// The errors and warnings that go with the result.
pub fn diagnostics(result: &Verification) -> Vec<Diagnostic> {
    let fault = result.failure.as_ref().and_then(|trace| trace.outcome.fault());
    result.warnings.iter().chain(fault).cloned().collect()
}

/// The events of a trace, and why its property is violated if it is.
pub fn trace_as_json(model: &Model, trace: &Trace) -> Json {
    let events: Json = timed(&trace.steps)
        .filter(|(_, step)| step::is_visible(step))
        .map(|(time, step)| json::step(model, time, step, false))
        .collect();
    let witness = trace.outcome.verdicts.iter().find_map(|verdict| {
        if let Verdict::Violated(_, why) = verdict { Some(json::witness(model, why)) } else { None }
    });
    json!({"time": trace.outcome.state.time, "length": trace.steps.len(), "loop": trace.loop_start(), "events": events, "witness": witness})
}

pub fn as_json(model: &Model, options: &Options, result: &Verification) -> Json {
    let of_property = |(property, conclusion): (&Property, &Conclusion)| {
        let (verdict, trace) = match conclusion {
            Conclusion::Holds => ("holds", None),
            Conclusion::Reached(trace) => ("holds", Some(trace)),
            Conclusion::Violated(trace) => ("violated", Some(trace)),
            Conclusion::Unreachable => ("violated", None),
            Conclusion::HoldsUntil(_) | Conclusion::Unknown => ("unknown", None),
        };
        let mut fields =
            json!({"verdict": verdict, "run": trace.map(|trace| trace_as_json(model, trace))});
        if let Conclusion::HoldsUntil(time) = conclusion {
            fields["holds_until"] = json!(time);
        }
        json::property(property, fields)
    };
    let extent = match result.extent {
        Extent::Complete => "complete",
        Extent::DefaultBound(_) => "default-bound",
        Extent::Decided => "decided",
        Extent::Hunted => "hunted",
        Extent::Failed => "failed",
        Extent::Stopped(Limit::States) => "state-limit",
        Extent::Stopped(Limit::Time) => "time-limit",
        Extent::Stopped(Limit::Memory(_)) => "memory-limit",
        Extent::Stopped(Limit::Interrupt) => "interrupted",
    };
    let outcomes = |values: &std::collections::BTreeSet<_>| -> Json {
        values
            .iter()
            .map(|value: &Option<_>| {
                value.as_ref().map_or("undefined".to_owned(), |value| json::value(model, value))
            })
            .collect()
    };
    let missed = |missed: &MissedReduction| {
        json!({
            "reduction": missed.technique.name(),
            "place": missed.place.map(|place| model.sources.locate(place).to_string()),
            "process": missed.process.as_ref().map(|(name, _)| name),
            "reason": missed.reason,
            "major": missed.is_major,
        })
    };
    json!({
        "network": model.name, "until": horizon(model, options, result), "reduced": !options.unreduced, "extent": extent,
        "method": if result.method == Method::Zones { "zones" } else { "ticks" },
        "complete_until": result.complete_until, "complete_free_events": result.complete_free_events,
        "states": result.progress.states, "transitions": result.progress.transitions, "depth": result.progress.depth,
        "properties": model.properties.iter().zip(&result.conclusions).map(of_property).collect::<Json>(),
        "failure": result.failure.as_ref().map(|trace| trace_as_json(model, trace)),
        "outcomes": result.outcomes.as_ref().map(outcomes),
        "unreached": result.unreached.as_ref().map(|terms| terms.iter().map(|&term| lines_of(model, term)).collect::<Json>()),
        "missed_reductions": result.missed_reductions.iter().map(missed).collect::<Json>(),
        "diagnostics": json::diagnostics(&diagnostics(result), &model.sources),
    })
}
