//! The verdicts of a search by zones, with their runs.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering;

use super::findings::{Finding, Findings};
use super::halt::Obstacle;
use super::search::Search;
use super::space::Space;
use super::timing::timed;
use super::unfold::Run;
use crate::check::program::TermId;
use crate::runs::run::{End, Verdict};
use crate::runs::trace::{Aim, Trace};
use crate::scenario::Model;
use crate::syntax::Diagnostic;
use crate::syntax::ast::PropertyKind;
use crate::verify::concrete::{exactly, shortened};
use crate::verify::remarks::{stuck_warnings, unreached, vacuity};
use crate::verify::{Conclusion, Extent, Method, MissedReduction, Progress, Verification};

/// Nothing is shown that the plain rules have not confirmed.
const UNCONFIRMED: Obstacle = Obstacle {
    place: None,
    reason: "a run that was found with symbolic times did not show the same when it was replayed",
};

/// A run knows that it is at rest only from how long each test is sure to stay as it is.
const REST_IS_UNCONFIRMED: Obstacle = Obstacle {
    place: None,
    reason: "a run comes to rest, but a guard uses `now` in a way that a replay has to try at every tick",
};

struct Concluder<'s> {
    space: &'s Space<'s>,
    findings: &'s Findings,
}

pub fn conclude<'s>(space: &'s Space<'s>, search: &'s Search) -> Result<Verification, Obstacle> {
    let (model, options, findings) = (space.model, space.options, &search.findings);
    // The counts are read first, because making the traces would add to them.
    let work = space.tables.work.read(model.program());
    space.is_concluding.store(true, Ordering::Relaxed);
    let concluder = Concluder { space, findings };
    let extent = match search.limit {
        _ if findings.has(&Finding::Fault) => Extent::Failed,
        _ if options.hunt.is_some() && findings.violations(space) > 0 => Extent::Hunted,
        _ if search.is_partial && findings.is_enough(space) => Extent::Decided,
        Some(limit) => Extent::Stopped(limit),
        None if options.hunt.is_some() => Extent::Hunted,
        None if search.meets_default_bound => Extent::DefaultBound(model.default_horizon()),
        None => Extent::Complete,
    };
    let is_cut_short = matches!(extent, Extent::Stopped(_) | Extent::DefaultBound(_));
    let complete_until = match extent {
        Extent::DefaultBound(bound) => search.complete_until.filter(|&time| time < bound),
        _ => search.complete_until.filter(|_| is_cut_short),
    };
    let mut conclusions = Vec::new();
    for (index, property) in model.properties.iter().enumerate() {
        let finding = Finding::all_that_decide(index).into_iter().find(|own| findings.has(own));
        conclusions.push(match (finding, property.kind, extent) {
            (Some(finding), ..) => concluder.decided(index, &finding)?,
            (None, PropertyKind::Reachable, Extent::Complete) => Conclusion::Unreachable,
            (None, _, Extent::Complete) => Conclusion::Holds,
            (None, PropertyKind::Invariant, _) if let Some(time) = complete_until => {
                Conclusion::HoldsUntil(time)
            }
            (None, PropertyKind::Invariant, Extent::DefaultBound(_)) => Conclusion::Holds,
            (None, ..) => Conclusion::Unknown,
        });
    }
    let mut stuck = Vec::new();
    for finding in findings.0.keys().filter(|own| matches!(own, Finding::Stuck(_))) {
        stuck.push(exactly(
            &model.with_only(None),
            concluder.run(finding).ok_or(UNCONFIRMED)?.steps,
            None,
        ));
    }
    let mut warnings = stuck_warnings(model, &mut stuck);
    warnings.extend(concluder.missed_event());
    for (index, conclusion) in conclusions.iter().enumerate() {
        let was_true = |premise| findings.has(&Finding::Premise(index, premise));
        warnings.extend(vacuity(model, index, conclusion, findings.has(&Finding::End), was_true));
    }
    warnings.extend(space.missed.iter().filter_map(MissedReduction::warning));
    let outcomes = findings.0.keys().filter_map(|finding| match finding {
        Finding::Outcome(value) => Some(value.clone()),
        _ => None,
    });
    Ok(Verification {
        method: Method::Zones,
        extent,
        complete_until,
        complete_free_events: search.complete_free_events.filter(|_| is_cut_short),
        progress: Progress::default(),
        conclusions,
        failure: if extent == Extent::Failed {
            Some(concluder.failure().ok_or(UNCONFIRMED)?)
        } else {
            None
        },
        stuck: stuck.into_iter().next(),
        warnings,
        missed_reductions: space.missed.clone(),
        work,
        unreached: options.coverage.then(|| concluder.unreached()),
        outcomes: options.outcomes.is_some().then(|| outcomes.collect()),
    })
}

impl<'s> Concluder<'s> {
    /// The plain run to a finding, and the number of its steps before its cycle if it has one.
    fn lasso(&self, finding: &Finding) -> Option<(Run<'s>, usize)> {
        let route = self.findings.0.get(finding)?.as_ref()?;
        let episodes = timed(self.space, route, finding)?;
        let (stem, cycle) = episodes.split_at(route.cycle_start.unwrap_or(episodes.len()));
        let mut run = Run::new(self.space);
        run.extend(stem)?;
        let before_cycle = run.steps.len();
        run.extend(cycle)?;
        Some((run, before_cycle))
    }

    fn run(&self, finding: &Finding) -> Option<Run<'s>> {
        Some(self.lasso(finding)?.0)
    }

    fn decided(&self, index: usize, finding: &Finding) -> Result<Conclusion, Obstacle> {
        let model = self.space.model.with_only(Some(index));
        let (run, before_cycle) = self.lasso(finding).ok_or(UNCONFIRMED)?;
        let (kind, formula) = (model.properties[0].kind, &model.properties[0].formula);
        let is_reachable = kind == PropertyKind::Reachable;
        // A `finally` is judged as of the last step of a run, which the replay below sees to.
        if kind != PropertyKind::Finally && run.state.satisfies(&model, formula) != Ok(is_reachable)
        {
            return Err(UNCONFIRMED);
        }
        if *finding != Finding::Decided(index) {
            return unending(&model, run, before_cycle)
                .map(Conclusion::Violated)
                .ok_or(UNCONFIRMED);
        }
        let trace =
            Box::new(shortened(&model, &run.steps, Aim::Property, self.space.options.until));
        match (Aim::Property.is_met(&model, &trace.outcome), &trace.outcome.end) {
            (true, _) if is_reachable => Ok(Conclusion::Reached(trace)),
            (true, _) => Ok(Conclusion::Violated(trace)),
            // The run meets a fault first, which the search has then found too.
            (false, End::Failed(_)) if self.findings.has(&Finding::Fault) => {
                Ok(Conclusion::Unknown)
            }
            (false, End::DefaultBound) => Err(REST_IS_UNCONFIRMED),
            (false, _) => Err(UNCONFIRMED),
        }
    }

    /// The run to the fault, which the plain rules name.
    fn failure(&self) -> Option<Trace> {
        let (model, options, run) =
            (self.space.model, self.space.options, self.run(&Finding::Fault)?);
        let is_watched = |kind| kind != PropertyKind::Finally;
        let watched =
            model.properties.iter().filter(|own| is_watched(own.kind)).map(|own| &own.formula);
        let finals =
            model.properties.iter().filter(|own| !is_watched(own.kind)).map(|own| &own.formula);
        let in_formula = |code| run.state.evaluate(model, code).err();
        let in_step = || match (run.state.enabled(model), run.state.met(model)) {
            (Err(fault), _) | (_, Err(fault)) => Some(fault),
            (Ok(enabled), Ok(met)) => {
                let obstacle = model.fatal_obstacle(run.state.moment(&met), &enabled.blocked)?;
                let is_idle = enabled.transitions.iter().all(|own| own.is_a_change());
                is_idle.then(|| model.time_deadlock(&run.state, obstacle).into())
            }
        };
        let fault = (watched.into_iter().find_map(in_formula))
            .or_else(in_step)
            .or_else(|| finals.chain(&options.outcomes).find_map(in_formula))?;
        let trace =
            shortened(model, &run.steps, Aim::Fault(fault.code, fault.span()), options.until);
        if matches!(trace.outcome.end, End::Failed(_)) {
            return Some(trace);
        }
        let mut trace = exactly(&model.with_only(None), run.steps, None);
        trace.outcome.end = End::Failed(fault);
        Some(trace)
    }

    fn missed_event(&self) -> Option<Diagnostic> {
        let obstacle =
            self.run(&Finding::MissedEvent)?.state.blocked_event(self.space.model).ok()??;
        Some(self.space.model.event_never_happened(&obstacle))
    }

    fn unreached(&self) -> Vec<TermId> {
        let (mut taken, mut entered) = (BTreeSet::new(), BTreeSet::new());
        for finding in self.findings.0.keys() {
            if let Finding::Taken(origin, next) = finding {
                taken.insert(origin);
                entered.insert(next);
            }
        }
        let space = self.space;
        let is_a_queue = |node: usize, place: usize| {
            space.seats[space.chains[node].start + place].member.is_proved_a_queue
        };
        unreached(
            space.model,
            is_a_queue,
            |term| taken.contains(&term),
            |term| entered.contains(&term),
        )
    }
}

/// The trace of a run that goes on for ever without meeting the model's `eventually`, up to the end of its
/// first round. A run that only waits has no steps in that round.
fn unending(model: &Model, run: Run, before_cycle: usize) -> Option<Box<Trace>> {
    let mut trace = exactly(model, run.steps, None);
    let outcome = &mut trace.outcome;
    let is_unmet = outcome.end == End::Done && matches!(outcome.verdicts[0], Verdict::Undecided);
    let witness = run.state.explain(model, &model.properties[0].formula).ok()?;
    outcome.verdicts[0] = Verdict::Violated(run.state.time, witness);
    outcome.loop_start = Some(before_cycle);
    is_unmet.then(|| Box::new(trace))
}
