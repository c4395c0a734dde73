//! The model checker against verdicts read off the whole plain transition system.

use std::collections::BTreeSet;

use super::walks::{plain_states, record};
use super::{Shape, for_random_models, for_random_specifications, load, some_states};
use crate::data::Time;
use crate::lts::explore;
use crate::runs::Interrupt;
use crate::runs::run;
use crate::scenario::{Model, Specification, State};
use crate::semantics::network::Label;
use crate::syntax::ast::{Event, PropertyKind};
use crate::verify::{Conclusion, Extent, Options, Verification, verify};
use crate::work::thread_pool;

pub const SMALL: Shape =
    Shape { nodes: 2, chain: 1, depth: 3, delays: 3, well_timed: true, untimed: 4 };
pub const WIDE: Shape = Shape { nodes: 3, chain: 2, depth: 1, ..SMALL };
pub const LOOPING: Shape = Shape { well_timed: false, depth: 2, untimed: 7, ..SMALL };
pub const UNTIL: Time = 4;
const MOST_STATES: usize = 3000;

/// With `coverage`, a search does not stop when it has its verdicts.
pub fn search(model: &Model, until: Option<Time>, unreduced: bool) -> Verification {
    verify(
        model,
        &Options {
            until,
            unreduced,
            coverage: true,
            max_states: Some(4 * MOST_STATES as u64),
            ..Options::default()
        },
        &|_| (),
    )
}

/// Which properties hold, or `None` if the model fails.
fn verdicts(result: &Verification) -> Option<Vec<bool>> {
    assert!(matches!(result.extent, Extent::Complete | Extent::Failed), "{:?}", result.extent);
    result
        .failure
        .is_none()
        .then(|| result.conclusions.iter().map(|conclusion| !conclusion.is_violation()).collect())
}

/// The plain system, with the definitions of the book applied to it as they stand.
struct Oracle {
    states: Vec<State>,
    successors: Vec<Vec<usize>>,
    is_end: Vec<bool>,
    has_deadlock: bool,
}

impl Oracle {
    fn new(model: &Model) -> Option<Oracle> {
        let mut states = Vec::new();
        let lts = explore(model, UNTIL, MOST_STATES, &Interrupt::default(), |state| {
            states.push(state.clone())
        })
        .ok()?;
        let mut oracle = Oracle {
            successors: vec![Vec::new(); states.len()],
            is_end: Vec::new(),
            has_deadlock: false,
            states,
        };
        lts.transitions.iter().for_each(|(from, _, to)| oracle.successors[*from].push(*to));
        for state in &oracle.states {
            let enabled = state.enabled(model).unwrap();
            let labels = || {
                enabled
                    .transitions
                    .iter()
                    .map(|transition| (&transition.joint.label, transition.line))
            };
            let is_idle =
                labels().all(|label| matches!(label, (Label::Event(Event::Link { .. }), None)));
            let is_due = model.script.due(state.moment(&state.met(model).unwrap())).is_some();
            let is_held = !model.is_untimed()
                || is_due
                || enabled.blocked.iter().any(|(_, line)| line.is_none());
            oracle.has_deadlock |= is_idle && is_held;
            let is_at_horizon =
                state.time == UNTIL && labels().any(|(label, _)| *label == Label::Tick(1));
            oracle.is_end.push(if model.is_untimed() { is_idle } else { is_at_horizon });
        }
        Some(oracle)
    }

    /// The states from which a run can stay `within` for ever, or until it meets an `exit`.
    fn can_stay(&self, mut within: Vec<bool>, exit: &[bool]) -> Vec<bool> {
        loop {
            let kept: Vec<bool> = (0..within.len())
                .map(|state| {
                    within[state]
                        && (exit[state] || self.successors[state].iter().any(|&next| within[next]))
                })
                .collect();
            if kept == within {
                return kept;
            }
            within = kept;
        }
    }

    fn verdicts(&self, model: &Model) -> Option<Vec<bool>> {
        let size = self.states.len();
        let stands_still =
            !model.is_untimed() && self.can_stay(vec![true; size], &vec![false; size])[0];
        let holds = |property: &crate::scenario::Property| {
            let truths: Vec<bool> = self
                .states
                .iter()
                .map(|state| state.satisfies(model, &property.formula).unwrap())
                .collect();
            match property.kind {
                PropertyKind::Invariant => !truths.contains(&false),
                PropertyKind::Reachable => truths.contains(&true),
                PropertyKind::Finally => {
                    truths.iter().zip(&self.is_end).all(|(truth, is_end)| *truth || !is_end)
                }
                PropertyKind::Eventually => {
                    !self.can_stay(truths.iter().map(|truth| !truth).collect(), &self.is_end)[0]
                }
            }
        };
        (!self.has_deadlock && !stands_still).then(|| model.properties.iter().map(holds).collect())
    }
}

/// The reduced and the plain search, which have to agree with the oracle and with each other.
/// `None` if the model is too large for the oracle.
fn checked_searches(specification: &Specification, model: &Model) -> Option<[Verification; 2]> {
    let expected = Oracle::new(model)?.verdicts(model);
    let [reduced, plain] = [false, true].map(|unreduced| search(model, Some(UNTIL), unreduced));
    assert_eq!(verdicts(&plain), expected, "the plain search");
    assert_eq!(verdicts(&reduced), expected, "the reduced search");
    for result in [&reduced, &plain] {
        super::traces::assert_findings_replay(specification, model, Some(UNTIL), result);
    }
    if expected.is_some() {
        assert_eq!(reduced.unreached, plain.unreached);
        assert_eq!(reduced.stuck.is_some(), plain.stuck.is_some());
    }
    Some([reduced, plain])
}

/// The reduced search of a specification, if the oracle can check it. A failure shows the text.
pub fn compare_with_the_oracle(text: &str) -> Option<Verification> {
    let outcome = std::panic::catch_unwind(|| {
        let (specification, model) = load(text);
        checked_searches(&specification, &model).map(|[reduced, _]| reduced)
    });
    outcome.unwrap_or_else(|_| panic!("on this specification:\n{text}"))
}

fn agrees_with_the_oracle(shape: Shape, cases: u64) -> BTreeSet<String> {
    let (mut seen, mut sizes) = (BTreeSet::new(), [0, 0]);
    for_random_specifications(shape, cases, |specification, model, _| {
        let Some([reduced, plain]) = checked_searches(specification, model) else { return };
        let Some(verdicts) = verdicts(&reduced) else {
            seen.extend(
                reduced
                    .failure
                    .unwrap()
                    .outcome
                    .diagnostics()
                    .last()
                    .map(|fault| fault.code.name().to_owned()),
            );
            return;
        };
        seen.extend(
            model
                .properties
                .iter()
                .zip(verdicts)
                .map(|(property, holds)| format!("{} {holds}", property.kind)),
        );
        seen.extend(reduced.conclusions.iter().any(|found| matches!(found, Conclusion::Violated(trace) if trace.loop_start().is_some())).then(|| "cycle".to_owned()));
        sizes = [sizes[0] + reduced.progress.states, sizes[1] + plain.progress.states];
    });
    assert!(2 * sizes[0] < sizes[1], "the reduction has something to do: {sizes:?}");
    seen
}

#[test]
fn both_searches_give_the_verdicts_of_the_plain_system() {
    let seen = agrees_with_the_oracle(SMALL, 250);
    assert_eq!(
        seen.iter().filter(|case| case.contains(' ')).count(),
        8,
        "each kind both holds and fails: {seen:?}"
    );
    assert!(seen.contains("time-deadlock"));
}

#[test]
fn so_they_do_with_more_nodes_and_longer_chains() {
    assert!(agrees_with_the_oracle(WIDE, 120).len() >= 8);
}

#[test]
fn so_they_do_where_runs_go_round_in_circles() {
    let seen = agrees_with_the_oracle(LOOPING, 200);
    assert!(seen.contains("cycle") && seen.contains("endless-steps"), "{seen:?}");
}

#[test]
fn they_agree_with_no_horizon_and_long_waits() {
    let mut compared = 0;
    for_random_specifications(
        Shape { delays: 40, untimed: 0, depth: 2, ..SMALL },
        80,
        |specification, model, _| {
            let [reduced, plain] = [false, true].map(|unreduced| {
                verify(
                    model,
                    &Options {
                        unreduced,
                        coverage: true,
                        max_states: Some(2000),
                        ..Options::default()
                    },
                    &|_| (),
                )
            });
            super::traces::assert_findings_replay(specification, model, None, &reduced);
            if !plain.is_inconclusive() {
                assert_eq!(verdicts(&reduced), verdicts(&plain));
                compared += 1;
            }
        },
    );
    assert!(compared > 20);
}

#[test]
fn the_number_of_threads_changes_nothing() {
    let pools = [1, 3].map(|threads| thread_pool(Some(threads)).unwrap());
    for_random_models(WIDE, 40, |model, seed| {
        let [one, three] = [0, 1].map(|pool| {
            let mut result = pools[pool].install(|| search(model, Some(UNTIL), seed % 2 == 0));
            (result.progress.elapsed, result.progress.memory) = Default::default();
            format!("{result:?}")
        });
        assert!(one == three);
    });
}

#[test]
fn every_state_of_a_random_walk_is_one_of_the_plain_search() {
    let mut visited = 0;
    for_random_models(SMALL, 150, |model, seed| {
        let (states, is_whole) = some_states(model, UNTIL, MOST_STATES);
        let states: rustc_hash::FxHashSet<State> = states.into_iter().collect();
        // With no property to tell runs apart by their past, it stores exactly these states.
        let plain = search(&model.with_only(None), Some(UNTIL), true);
        assert!(
            !is_whole || plain.failure.is_some() || plain.progress.states == states.len() as u64
        );
        for walk in (0..5).filter(|_| is_whole) {
            let (steps, _) = record(
                model,
                &run::Options {
                    seed: 5 * seed + walk,
                    until: Some(UNTIL),
                    ..run::Options::default()
                },
            );
            assert!(plain_states(model, &steps).iter().all(|state| states.contains(state)));
            visited += steps.len();
        }
    });
    assert!(visited > 5000);
}

/// A complete search with that horizon has to agree with all that a search claims at its limit.
#[test]
fn a_search_at_a_limit_is_complete_up_to_the_time_that_it_names() {
    let (mut claims, mut are_later_violated) = (0, 0);
    for_random_models(Shape { untimed: 0, ..SMALL }, 300, |model, seed| {
        let max_states = Some(2 + seed % 40);
        let options = Options { until: Some(12), max_states, coverage: true, ..Options::default() };
        let stopped = verify(model, &options, &|_| ());
        let Some(time) = stopped.complete_until else { return };
        let [whole, longer] = [time, 12].map(|until| search(model, Some(until), false));
        for (index, conclusion) in stopped.conclusions.iter().enumerate() {
            if matches!(conclusion, Conclusion::HoldsUntil(_)) {
                assert!(!whole.conclusions[index].is_violation(), "up to time {time}");
                claims += 1;
                are_later_violated += u32::from(longer.conclusions[index].is_violation());
            }
        }
    });
    assert!(claims > 30 && are_later_violated > 0, "{claims} claims, {are_later_violated} later");
}
