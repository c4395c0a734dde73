//! The search with symbolic time, whose size does not depend on how long the timeouts are.
//!
//! T-AWN has no clocks: it keeps instants in its data. So each number that comes from `now` is cut out of
//! the data (`symbolic`), and becomes a *point* of a zone, which bounds the differences of all points and
//! the present (`zone`, `state`). In `BEACON(due) := [now >= due] …`, one state stands for all the time up
//! to `due`, whatever time that is.
//!
//! `instant` gives the states that follow from one, with `moves`, `branch` and `events` for the steps and
//! `watch` for the formulas. `solver` splits a zone wherever a step depends on the times. `widen` forgets
//! the past and the size of counters, as far as `precision` allows, so that behaviour that repeats comes
//! back to a state in the `store`. `search` explores the whole `graph`, and `hunt` parts of it. `timing`
//! and `unfold` turn what they find into runs by the plain rules.
//!
//! Two invariants make the verdicts exact:
//!
//! 1. Every reachable plain state in which the network waits is in the zone of a stored state.
//! 2. Every valuation of the exact variables of a stored state is reached by some run, and no step depends
//!    on the other variables beyond what their bounds say.

mod branch;
mod conclude;
mod cycles;
mod events;
mod findings;
mod graph;
mod growth;
mod halt;
mod hunt;
mod instant;
mod linear;
mod moves;
mod mutation;
mod novelty;
mod precision;
mod search;
mod solver;
mod space;
mod state;
mod store;
mod symbolic;
mod timing;
mod unfold;
mod watch;
mod widen;
mod zone;

use super::limits::Monitor;
use super::{Limit, MissedReduction, Options, Progress, Verification};
use crate::check::builtin::Builtin;
use crate::check::code::{ExprKind, Goal};
use crate::check::program::TermKind;
use crate::scenario::{Model, When};
use crate::syntax::ast::PropertyKind;
use hunt::Volley;
use precision::{Precision, Treatments};
use search::{Search, Setback};
use space::Space;

pub use halt::Obstacle;
pub use mutation::Mutation;

/// So many cores can hunt at once.
const ROUNDS_OF_A_VOLLEY: u64 = 32;

/// Whether zones are likely to be smaller than ticks. With a horizon and nothing to choose about time, a
/// search by ticks has no more states, and its steps are compiled.
pub fn are_promising(model: &Model, options: &Options) -> bool {
    let (program, semantics) = (model.program(), &model.semantics);
    let is_wide = |when| matches!(when, When::Window { from, to } if from < to);
    let draws = |kind: &TermKind| {
        let TermKind::Guard { formula, .. } = kind else { return false };
        program.code[*formula].expr.goals().into_iter().any(|goal| {
            matches!(goal, Goal::Match(own) if matches!(own.subject.kind, ExprKind::Builtin(Builtin::Range, _)))
        })
    };
    let first_terms =
        model.initial.nodes.iter().flat_map(|node| &node.processes).map(|own| own.term);
    options.until.is_none()
        || model.script.has_free_times()
        || model.script.lines.iter().any(|line| is_wide(line.when))
        || [semantics.broadcast, semantics.groupcast, semantics.unicast]
            .iter()
            .any(|own| own.optional > 0)
        || program
            .terms_run_by(first_terms)
            .into_iter()
            .any(|term| draws(&program.terms[term].kind))
}

/// What rules zones out before a search begins, if anything does.
pub fn obstacle_at_the_outset(model: &Model, options: &Options) -> Option<Obstacle> {
    let mut late_properties = model.properties.iter().skip(u64::BITS as usize);
    let reason = if !(1..=u64::BITS as usize).contains(&model.initial.nodes.len()) {
        "the network has more than 64 nodes"
    } else if late_properties.any(|property| property.kind == PropertyKind::Eventually) {
        "there are more than 64 properties"
    } else if model.script.timeline.cut_at.is_some() && options.until.is_none() {
        "the scenario may go on past the default bound, and is drawn only up to there"
    } else {
        return None;
    };
    Some(Obstacle { place: None, reason })
}

/// The reductions that a search of the model misses.
pub fn missed_reductions(model: &Model, options: &Options) -> Vec<MissedReduction> {
    let (monitor, inquests) = (Monitor::new(options), space::inquests(model, options));
    Space::new(model, options, &monitor, &inquests, Treatments::new()).missed
}

/// Searches a timed model, or hunts in it.
pub fn verify(
    model: &Model,
    options: &Options,
    monitor: &Monitor,
) -> Result<Verification, Obstacle> {
    obstacle_at_the_outset(model, options).map_or(Ok(()), Err)?;
    let inquests = space::inquests(model, options);
    let new_space = |precision: &Precision| {
        Space::new(model, options, monitor, &inquests, precision.treatments.clone())
    };
    let mut precision = Precision::default();
    let mut space = new_space(&precision);
    loop {
        let outcome = match options.hunt {
            Some(seed) => hunt(&space, seed, || new_space(&precision)),
            None => search::search(&space, &precision),
        };
        let lessons = match outcome {
            Ok(search) => {
                let verification = conclude::conclude(&space, &search);
                if options.skips_cleanup && verification.is_ok() {
                    std::mem::forget(space);
                }
                return verification;
            }
            Err(Setback::Obstacle(obstacle)) => return Err(obstacle),
            Err(Setback::Lessons(lessons)) => lessons,
        };
        let next = precision.after(&lessons);
        if next == precision {
            return Err(Obstacle {
                place: None,
                reason: "its numbers are used both as times and as data",
            });
        }
        precision = next;
        if precision.treatments != space.tables.treatments {
            space = new_space(&precision);
        }
        monitor.update(|progress| *progress = Progress::default());
    }
}

/// Hunts until some property is violated, nothing is left to find, or a limit is met. Each volley has
/// decision trees of its own, so the memory does not grow with the time.
fn hunt<'s>(
    space: &Space,
    seed: u64,
    new_space: impl Fn() -> Space<'s>,
) -> Result<Search, Setback> {
    let (mut search, monitor) = (Search { is_partial: true, ..Search::default() }, space.monitor);
    for number in 0.. {
        let volley =
            Volley { seed, number, rounds: ROUNDS_OF_A_VOLLEY, length: search::ROUND_LENGTH };
        let before = monitor.update(|_| ()).states;
        let bag = volley.fire(&new_space(), &search.findings.wanted(space))?;
        let is_over = bag.has_a_catch(space) || bag.is_exhausted;
        search.findings.add(bag.findings);
        let progress = monitor.update(|progress| {
            progress.states = before + bag.states;
            progress.transitions += bag.transitions;
            progress.depth = progress.depth.max(bag.depth.into());
        });
        if is_over || search.findings.is_enough(space) {
            break;
        }
        search.limit =
            monitor.limit().or((progress.states >= monitor.max_states()).then_some(Limit::States));
        if search.limit.is_some() {
            break;
        }
    }
    Ok(search)
}
