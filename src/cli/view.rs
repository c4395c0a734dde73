//! `tawn view`.

use std::path::{Path, PathBuf};

use serde_json::Value as Json;

use super::common::{Common, expect_free};
use super::console::{Console, catch_ctrl_c};
use super::replay::TraceArgument;
use super::{Exit, Exited};
use crate::engine::{NextHops, NoNextHops};
use crate::output::view::{self, Recording};
use crate::runs::run::{self, OnViolation};
use crate::runs::trace::replay;
use crate::scenario::{Model, Specification};
use crate::syntax::{Code, Diagnostic, files};

const MAX_RESULT_SIZE: u64 = 1 << 30;

const TRACE_HELP: &str = "A trace to show instead of a random run. FILE may also be a trace alone, or what `sim` or `sweep` printed as JSON";

#[derive(clap::Args)]
#[command(mut_arg("second", |trace| trace.help(TRACE_HELP)))]
pub struct Arguments {
    #[command(flatten)]
    common: Common,
    #[command(flatten)]
    trace: TraceArgument,
    /// The page to write [default: the name of the trace or of FILE with .html, in this folder]
    #[arg(short, long, value_name = "PAGE")]
    output: Option<PathBuf>,
    /// The next hop of `ip` towards `dip`, such as 'nhop(rt@ip, dip)' [default: the arcs that a property wants acyclic]
    #[arg(long, value_name = "EXPR")]
    next_hop: Option<String>,
    /// Stop after N steps other than ticks
    #[arg(long, value_name = "N")]
    steps: Option<u64>,
    /// Go on after an invariant has failed
    #[arg(long)]
    keep_going: bool,
}

pub fn main(arguments: &Arguments, console: &mut Console) -> Exited {
    let (file, trace) = (&arguments.common.file, arguments.trace.path());
    let shown = Path::new(trace.unwrap_or(file).file_name().unwrap_or_default());
    let title = shown.display().to_string();
    let is_json =
        trace.is_none() && file.extension().is_some_and(|own| own.eq_ignore_ascii_case("json"));
    let path = arguments.output.clone().unwrap_or_else(|| shown.with_extension("html"));
    expect_free(Some(&path), [file].into_iter().chain(trace).map(PathBuf::as_path), console)?;
    let (data, exit) = match is_json.then(|| result_in(file)).flatten() {
        Some(result) => (view::report(&title, result), Exit::Done),
        None => record(arguments, &title, is_json || trace.is_some(), console)?,
    };
    files::save(&path, |out| out.write_all(view::page(&data).as_bytes()))
        .map_err(|error| console.refuse(error))?;
    console.note(&format!("Wrote {}.\n", path.display()));
    Ok(exit)
}

fn result_in(path: &Path) -> Option<Json> {
    let text = files::read_text(path, MAX_RESULT_SIZE)
        .ok()
        .filter(|text| text.trim_end().lines().count() == 1 || !text.contains("tawn-trace"))?;
    serde_json::from_str(&text)
        .ok()
        .filter(|result: &Json| result["cases"].is_array() || result["statistics"].is_array())
}

fn record(
    arguments: &Arguments,
    title: &str,
    has_trace: bool,
    console: &mut Console,
) -> Result<(Json, Exit), Exit> {
    let opened = has_trace
        .then(|| super::replay::open(&arguments.common, arguments.trace.path(), console))
        .transpose()?;
    let common = opened.as_ref().map_or(&arguments.common, |(common, _)| common);
    let (specification, mut model) = common.load(console)?;
    expect_free(arguments.output.as_ref(), model.sources.paths(), console)?;
    let next_hops = next_hops(&specification, &mut model, arguments.next_hop.as_deref())
        .map_err(|errors| console.refuse_all(&errors, &model.sources))?;
    let (mut recording, interrupt) = (Recording::new(&model, next_hops), catch_ctrl_c());
    let listener: run::Listener = &mut |happening| recording.add(happening);
    let outcome = match &opened {
        Some((_, trace)) => match replay(&specification, &model, trace, interrupt, listener) {
            (_, Some(parted)) => return Err(console.refuse_all(&[parted.error], &model.sources)),
            (outcome, None) => outcome,
        },
        None => {
            let on_violation =
                if arguments.keep_going { OnViolation::GoOn } else { OnViolation::Stop };
            let (seed, until, steps) = (common.seed, common.until, arguments.steps);
            run::run(
                &model,
                &run::Options { seed, until, steps, on_violation, interrupt, every_tick: false },
                listener,
            )
        }
    };
    let warning = Diagnostic::warning(
        Code::Limit,
        format!(
            "a page has room for {} events, so it ends at time {}",
            view::MAX_EVENTS,
            outcome.state.time
        ),
    );
    console.report(
        &[outcome.diagnostics(), Vec::from_iter(recording.is_full().then_some(warning))].concat(),
        &model.sources,
    );
    Ok((recording.finish(title, &outcome, common.seed), outcome.status().into()))
}

fn next_hops(
    specification: &Specification,
    model: &mut Model,
    given: Option<&str>,
) -> Result<Option<NextHops>, Vec<Diagnostic>> {
    let Some(expression) = given else {
        let mut formulas =
            model.all_properties().map(|property| &model.program().code[property.formula]);
        return Ok(formulas.find_map(|formula| {
            NextHops::new(&model.engine, &model.semantics.world, formula).ok()
        }));
    };
    let formula = specification.outcomes(
        model,
        &format!("forall dip in IP. acyclic({{(ip, {expression}) | ip in IP & ip != dip}})"),
    )?;
    match NextHops::new(&model.engine, &model.semantics.world, &formula) {
        Err(NoNextHops::OtherShape) => Err(vec![Diagnostic::error(
            Code::Usage,
            "`--next-hop` can read only the variables of the node `ip`",
        )]),
        found => Ok(found.ok()),
    }
}
