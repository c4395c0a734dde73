//! `tawn run`.

use std::ops::ControlFlow;
use std::path::PathBuf;

use super::common::{Common, Format, expect_free};
use super::console::{Console, catch_ctrl_c};
use super::{Exit, Exited};
use crate::output::log::{Detail, Log};
use crate::output::{json, outcome, profile, step};
use crate::runs::Interrupt;
use crate::runs::run::{self, Happening, OnViolation, Outcome, Verdict};
use crate::runs::trace::format::End;
use crate::runs::trace::{self, Recorder};
use crate::scenario::Model;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    common: Common,

    /// Stop after N steps other than ticks [default: 1000000 if untimed]
    #[arg(long, value_name = "N")]
    steps: Option<u64>,

    /// Go on after an invariant has failed
    #[arg(long)]
    keep_going: bool,

    /// Also show what the variables become; twice, every transition with its rule
    #[arg(short, long, action = clap::ArgAction::Count)]
    verbose: u8,

    /// Print only the summary
    #[arg(short, long, conflicts_with = "verbose")]
    quiet: bool,

    /// Have every node take every tick; the run is the same, only slower
    #[arg(long)]
    every_tick: bool,

    /// Show which lines cause the work, and which shortcuts did not apply
    #[arg(long)]
    profile: bool,

    /// Save the run
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,

    /// The form of the log
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

pub fn main(arguments: &Arguments, console: &mut Console) -> Exited {
    let Arguments { common, format, quiet, .. } = arguments;
    let (_, model) = common.load(console)?;
    expect_free(arguments.trace.as_ref(), model.sources.paths(), console)?;
    let options = run::Options {
        seed: common.seed,
        until: common.until,
        steps: arguments.steps,
        on_violation: if arguments.keep_going { OnViolation::GoOn } else { OnViolation::Stop },
        interrupt: catch_ctrl_c(),
        every_tick: arguments.every_tick,
    };
    let detail = detail(arguments.verbose);
    let mut log = Log::new(&model, &model.initial, detail);
    if *format == Format::Text {
        console.print(&format!("{}, seed {}\n", outcome::heading(&model), common.seed));
        if !quiet {
            console.print(&format!("\n{}", log.header()));
        }
    }
    let mut recorder = arguments.trace.as_ref().map(|_| Recorder::new(&model));
    let print_verdict = |console: &mut Console, log: &Log, index, verdict: &Verdict| match format {
        Format::Text => console.print(&verdict_line(&model, log, index, verdict)),
        Format::Json => {
            if let Verdict::Violated(time, witness) = verdict {
                console.print_json(&json::violation(
                    &model,
                    &model.properties[index],
                    *time,
                    witness,
                ))
            }
        }
    };
    // Machines do not spell out each internal step, with the state after it.
    let is_stepwise = detail > Detail::Events || recorder.is_some();
    let outcome = if is_stepwise {
        run::run(&model, &options, &mut |happening| {
            match (format, &happening) {
                _ if *quiet => {}
                (Format::Text, Happening::Step(time, step)) => {
                    console.print(&log.entry(*time, step))
                }
                (Format::Json, Happening::Step(time, step)) => {
                    if step::is_visible(step) || detail == Detail::Steps {
                        console.print_json(&json::step(
                            &model,
                            *time,
                            step,
                            detail > Detail::Events,
                        ));
                    }
                }
                (_, Happening::Verdict(index, verdict)) => {
                    print_verdict(console, &log, *index, verdict)
                }
            }
            if let (Some(recorder), Happening::Step(time, step)) = (&mut recorder, happening) {
                recorder.add(time, step);
            }
            console.flow()
        })
    } else {
        if arguments.profile {
            profile::switch_on(&model);
        }
        run::run_compiled(&model, &options, &mut |happening| {
            match (format, happening) {
                _ if *quiet => {}
                (_, Happening::Step(_, step)) if !step::is_visible(step) => {}
                (Format::Text, Happening::Step(time, step)) => {
                    console.print(&log.event(time, step))
                }
                (Format::Json, Happening::Step(time, step)) => {
                    console.print_json(&json::event(&model, time, step))
                }
                (_, Happening::Verdict(index, verdict)) => {
                    print_verdict(console, &log, index, verdict)
                }
            }
            console.flow()
        })
    };

    let exit = Exit::from(outcome.status());
    match format {
        Format::Text => console.print(&format!("\n{}", outcome::summary(&model, &outcome))),
        Format::Json => console.print_result(json::end(&model, Some(common.seed), &outcome), exit),
    }
    console.report_after(&outcome.diagnostics(), &model.sources);
    if let Some((recorder, path)) = recorder.zip(arguments.trace.as_ref()) {
        trace::save(&recorder.finish(End::of(&outcome), common.origin()), path)
            .map_err(|error| console.refuse(error))?;
    }
    if arguments.profile {
        if is_stepwise {
            console.note("\nWith -v or --trace a run spells out each step, which is slower. The profile is of the\nsame run without that.\n");
            repeat_quietly(&model, &options, &outcome);
        }
        console.note(&profile::of_runs(&model, "the run"));
    }
    Ok(exit)
}

/// Makes a run again on machines and counts their work, as far as the run went the first time.
fn repeat_quietly(model: &Model, options: &run::Options, first: &Outcome) {
    let mut options = options.clone();
    if first.end == run::End::Interrupted {
        options.steps = Some(first.counts.steps);
        options.interrupt = Interrupt::default();
    }
    profile::switch_on(model);
    run::run_compiled(model, &options, &mut |_| ControlFlow::Continue(()));
}

pub fn detail(verbosity: u8) -> Detail {
    [Detail::Events, Detail::Changes, Detail::Steps][usize::from(verbosity.min(2))]
}

pub fn as_text(model: &Model, log: &mut Log, happening: &Happening) -> String {
    match *happening {
        Happening::Step(time, step) => log.entry(time, step),
        Happening::Verdict(index, verdict) => verdict_line(model, log, index, verdict),
    }
}

fn verdict_line(model: &Model, log: &Log, index: usize, verdict: &Verdict) -> String {
    let name = &model.properties[index].name;
    match verdict {
        Verdict::Violated(time, _) => log.line(time, "", &format!("{name} is violated")),
        Verdict::Reached(time) => log.line(time, "", &format!("{name} is reached")),
        _ => String::new(),
    }
}
