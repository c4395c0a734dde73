//! `tawn sim`.

use super::common::{Common, Format, quoted};
use super::console::{Console, catch_ctrl_c, progress_bar};
use super::{Exit, Exited};
use crate::analysis::run;
use crate::analysis::simulate::{Campaign, seed_of_walk, simulate};
use crate::output::{campaign, json, outcome};
use crate::scenario::Model;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    common: Common,

    /// The number of walks
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = clap::value_parser!(u64).range(1..))]
    runs: u64,

    /// Stop each walk after N steps other than ticks [default: 1000000 if untimed]
    #[arg(long, value_name = "N")]
    steps: Option<u64>,

    /// Save the first walk that violates a property or fails, shrunk
    #[arg(long, value_name = "FILE")]
    trace: Option<std::path::PathBuf>,

    /// The form of the result
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

pub fn main(arguments: &Arguments, console: &mut Console) -> Exited {
    let &Arguments { ref common, runs, steps, format, .. } = arguments;
    let (_, model) = common.load(console)?;
    let options = run::Options {
        seed: common.seed,
        until: common.until,
        steps,
        interrupt: catch_ctrl_c(),
        ..run::Options::default()
    };
    let bar = progress_bar(runs, "{wide_bar} {human_pos} of {human_len} walks, {eta} left");
    let campaign =
        common.thread_pool(console)?.install(|| simulate(&model, &options, runs, &|| bar.inc(1)));
    bar.finish_and_clear();

    let (exit, finding) =
        (Exit::from(campaign.status(runs)), campaign.first_finding(&model, &options));
    match format {
        Format::Text => {
            console.print(&format!("{}, seed {}\n", outcome::heading(&model), common.seed));
            console.print(&campaign::summary(&model, &options, runs, &campaign, finding.as_ref()));
            if let Some(command) = command_to_repeat(arguments, &model, &campaign) {
                console.print(&format!("\nTo repeat a walk in full:\n  {command}\n"));
            }
        }
        Format::Json => console.print_result(
            json::campaign(&model, &options, runs, &campaign, finding.as_ref()),
            exit,
        ),
    }
    console.report_after(&campaign.diagnostics(), &model.sources);
    if let Some(path) = &arguments.trace {
        common.save_finding(
            &model,
            finding.as_ref().map(|(property, trace)| (*property, trace)),
            path,
            console,
        )?;
    }
    Ok(exit)
}

/// For the walk that is most worth a look. Only one property is named, so that no other stops it.
fn command_to_repeat(
    Arguments { common, steps, .. }: &Arguments,
    model: &Model,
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
    let steps = steps.map(|steps| format!(" --steps {steps}")).unwrap_or_default();
    Some(format!(
        "{}{steps} {flag} --seed {}",
        common.command_line("run"),
        seed_of_walk(common.seed, walk)
    ))
}
