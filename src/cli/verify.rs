//! `tawn verify`.

use std::path::PathBuf;
use std::time::Duration;

use super::common::{Common, Format, expect_free};
use super::console::{Console, catch_ctrl_c, progress_bar};
use super::{Exit, Exited};
use crate::output::{outcome, profile, verification};
use crate::runs::Interrupt;
use crate::verify::{Method, Options, early_warnings, verify};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    common: Common,

    /// Take the plain steps one by one; the verdicts are the same, only slower
    #[arg(long)]
    no_reduction: bool,

    /// Only look for a violation, where a complete search is out of reach
    #[arg(long, conflicts_with_all = ["ticks", "no_reduction", "coverage", "outcomes"])]
    hunt: bool,

    #[command(flatten)]
    limits: Limits,
    /// List the lines that no run reaches
    #[arg(long)]
    coverage: bool,

    /// List the distinct values of an expression where runs end
    #[arg(long, value_name = "EXPR")]
    outcomes: Option<String>,

    /// Show which lines cause the work, and which reductions did not apply
    #[arg(long)]
    profile: bool,

    /// Save the first counterexample, or else the first run that is shown
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,

    /// The form of the result
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

#[derive(clap::Args)]
pub struct Limits {
    /// Store each tick, and do not keep time symbolic; the verdicts are the same
    #[arg(long)]
    ticks: bool,

    /// Stop, as inconclusive, at N states
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    max_states: Option<u64>,

    /// Stop, as inconclusive, after S seconds
    #[arg(long, value_name = "S", value_parser = seconds)]
    max_seconds: Option<Duration>,

    /// Stop, as inconclusive, at this much memory, such as 500M or 8G [default: two thirds of what is free]
    #[arg(long, value_name = "SIZE", value_parser = bytes)]
    max_memory: Option<u64>,
}

impl Limits {
    pub fn options(&self, until: Option<u64>, interrupt: Interrupt) -> Options {
        let &Limits { ticks, max_states, max_seconds: max_time, max_memory } = self;
        let method = ticks.then_some(Method::Ticks);
        Options { until, method, max_states, max_time, max_memory, interrupt, ..Options::default() }
    }
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected a number of seconds")
}

fn bytes(text: &str) -> Result<u64, &'static str> {
    let upper = text.to_uppercase();
    let amount = upper.trim_end_matches('B').trim_end_matches('I');
    let size = [('K', 10), ('M', 20), ('G', 30), ('T', 40)].into_iter().find_map(|(unit, bits)| {
        let number: f64 =
            amount.strip_suffix(unit)?.trim().parse().ok().filter(|&number| number > 0.0)?;
        Some((number * (1_u64 << bits) as f64) as u64)
    });
    size.ok_or("expected a size with a unit, such as 500M or 8G")
}

pub fn main(arguments: &Arguments, console: &mut Console) -> Exited {
    let common = &arguments.common;
    let (specification, mut model) = common.load(console)?;
    expect_free(arguments.trace.as_ref(), model.sources.paths(), console)?;
    model.expect_no_channel().map_err(|fault| console.refuse_all(&[*fault], &model.sources))?;
    let outcomes = arguments
        .outcomes
        .as_ref()
        .map(|text| specification.outcomes(&mut model, text))
        .transpose();
    let options = Options {
        unreduced: arguments.no_reduction,
        hunt: arguments.hunt.then_some(common.seed),
        coverage: arguments.coverage,
        profile: arguments.profile,
        skips_cleanup: true,
        outcomes: outcomes.map_err(|errors| console.refuse_all(&errors, &model.sources))?,
        ..arguments.limits.options(common.until, catch_ctrl_c())
    };
    // A search that misses a major reduction may never end, so the user is told before it begins.
    let told = match arguments.format {
        Format::Text => early_warnings(&model, &options),
        Format::Json => Vec::new(),
    };
    console.report(&told, &model.sources);
    let bar = progress_bar(0, "{spinner} {elapsed}: {msg}");
    let result = common.thread_pool(console)?.install(|| {
        verify(&model, &options, &|progress| bar.set_message(verification::progress(progress)))
    });
    bar.finish_and_clear();

    let exit = Exit::from(result.status());
    match arguments.format {
        Format::Text => console.print(&format!(
            "{}\n{}",
            outcome::heading_with_scenario(&model, common.seed),
            verification::summary(&model, &options, &result)
        )),
        Format::Json => {
            console.print_result(verification::as_json(&model, &options, &result), exit)
        }
    }
    let mut diagnostics = verification::diagnostics(&result);
    diagnostics.retain(|diagnostic| !told.contains(diagnostic));
    console.report_after(&diagnostics, &model.sources);
    if arguments.profile {
        console.note(&profile::of_search(&model, &options, &result));
    }
    if let Some(path) = &arguments.trace {
        common.save_finding(&model, result.first_finding(), path, console)?;
    }
    Ok(exit)
}
