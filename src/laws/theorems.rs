//! Section 2.3 of the paper, checked on the states that random networks reach.

use std::collections::BTreeSet;

use super::{Shape, for_random_models, some_states};
use crate::data::Value;
use crate::scenario::{Model, State};
use crate::semantics::network::Label;
use crate::semantics::node::Offers;
use crate::semantics::sequential::Process;
use crate::semantics::{Action, Derivation, Wait, parallel};

const SHAPE: Shape =
    Shape { nodes: 3, chain: 3, depth: 2, delays: 3, well_timed: false, untimed: 0 };

fn for_random_states(mut check: impl FnMut(&Model, &State)) {
    for_random_models(SHAPE, 150, |model, _| {
        some_states(model, 4, 150).0.iter().for_each(|state| check(model, state))
    });
}

fn for_random_nodes(mut check: impl FnMut(&Model, &Offers)) {
    for_random_states(|model, state| {
        state.offers(model).unwrap().iter().for_each(|offers| check(model, offers))
    });
}

/// The wait action that Theorems 1 and 2 give a process with these actions, if it may wait at all.
fn due_wait<'a>(actions: impl Iterator<Item = &'a Action> + Clone) -> Wait {
    Wait {
        receive: actions.clone().any(|action| *action == Action::Receive),
        send: actions.clone().any(|action| matches!(action, Action::Send(_))),
    }
}

#[test]
fn proposition_1_waiting_changes_only_the_clock() {
    let mut waits = 0;
    for_random_nodes(|model, offers| {
        for (process, behaviour) in offers.node.processes.iter().zip(&offers.behaviours) {
            for step in behaviour.steps.iter().filter(|step| matches!(step.action, Action::Wait(_)))
            {
                let Value::Int(now) = process.now else { panic!("the clocks here are finite") };
                assert_eq!(
                    step.target(&model.semantics, None),
                    Process { now: Value::Int(now + 1), ..process.clone() }
                );
                waits += 1;
            }
        }
    });
    assert!(waits > 10_000);
}

#[test]
fn theorem_1_the_other_actions_determine_the_wait_action() {
    let mut seen = BTreeSet::new();
    for_random_nodes(|_, offers| {
        for behaviour in &offers.behaviours {
            let actions = behaviour.steps.iter().map(|step| &step.action);
            let other = actions
                .clone()
                .any(|action| action.is_instantaneous() || matches!(action, Action::Transmit(_)));
            let waits: Vec<&Action> =
                actions.clone().filter(|action| matches!(action, Action::Wait(_))).collect();
            let expected = (!other).then(|| Action::Wait(due_wait(actions)));
            assert_eq!(waits, Vec::from_iter(&expected));
            seen.insert(expected);
        }
    });
    assert_eq!(seen.len(), 5, "all four wait actions occur, and so does none");
}

#[test]
fn theorem_2_lifts_that_to_parallel_processes() {
    let mut seen = BTreeSet::new();
    for_random_nodes(|_, offers| {
        let actions = offers.steps.iter().map(|step| &step.action);
        let waits: BTreeSet<Wait> = actions.clone().filter_map(Action::wait).collect();
        let expected = (!actions.clone().any(Action::is_instantaneous)).then(|| due_wait(actions));
        assert_eq!(waits, BTreeSet::from_iter(expected));
        seen.insert(expected);
    });
    assert_eq!(seen.len(), 5, "all four wait actions occur, and so does none");
}

/// Whether the network can tick, and whether it has an instantaneous non-blocking action. There is
/// no answer where the script holds up time, or where a node is not input enabled.
fn tick_and_inb(model: &Model, state: &State) -> Option<(bool, bool)> {
    let enabled = state.enabled(model).unwrap();
    let has = |wanted: fn(&Label) -> bool| {
        enabled.transitions.iter().any(|transition| wanted(&transition.joint.label))
    };
    let applies = model.script.holds_up_time(state.moment(&state.met(model).unwrap())).is_none()
        && enabled.blocked.is_empty();
    applies.then(|| {
        (
            has(|label| matches!(label, Label::Tick(_))),
            has(|label| matches!(label, Label::Tau(_) | Label::Cast(..) | Label::Deliver(..))),
        )
    })
}

#[test]
fn theorem_3_time_passes_iff_nothing_is_instantaneous() {
    let mut seen = BTreeSet::new();
    for_random_states(|model, state| seen.extend(tick_and_inb(model, state)));
    assert_eq!(seen, BTreeSet::from([(false, true), (true, false)]));
}

#[test]
fn corollary_2_an_input_enabled_network_has_no_time_deadlock() {
    let (mut input_enabled, mut deadlocks) = (0, 0);
    for_random_states(|model, state| {
        let has_way_on = !state.enabled(model).unwrap().transitions.is_empty();
        let receives =
            |offers: &Offers| offers.steps.iter().any(|step| step.action == Action::Receive);
        if model.semantics.options.nonblocking || state.offers(model).unwrap().iter().all(receives)
        {
            assert!(has_way_on);
            assert!(tick_and_inb(model, state).is_none_or(|(tick, inb)| tick || inb));
            input_enabled += 1;
        }
        deadlocks += u32::from(!has_way_on);
    });
    assert!(input_enabled > 5000 && deadlocks > 0, "the premise matters");
}

#[test]
fn theorem_5_chains_are_associative() {
    let mut handovers = 0;
    for_random_nodes(|model, offers| {
        let essence = |steps: &[parallel::Step]| {
            let mut steps: Vec<_> = steps
                .iter()
                .map(|step| (step.action.clone(), step.parts.clone(), step.passed.clone()))
                .collect();
            steps.sort();
            steps
        };
        let each = offers
            .behaviours
            .iter()
            .enumerate()
            .map(|(place, behaviour)| parallel::alone(place as u32, behaviour));
        let to_the_right =
            each.rev().reduce(|right, left| model.semantics.compose(&left, &right)).unwrap();
        assert_eq!(essence(&offers.steps), essence(&to_the_right));
        handovers += to_the_right
            .iter()
            .filter(|step| step.passed.is_some() && offers.behaviours.len() > 2)
            .count();
    });
    assert!(handovers > 100);
}

#[test]
fn the_random_specifications_use_every_rule() {
    fn collect(derivation: &Derivation, rules: &mut BTreeSet<&str>) {
        rules.insert(derivation.rule.name());
        derivation.premises.iter().for_each(|premise| collect(premise, rules));
    }
    let mut rules = BTreeSet::new();
    for_random_models(Shape { untimed: 2, ..SHAPE }, 150, |model, _| {
        let mut model = model.clone();
        model.semantics.derives = true;
        for state in some_states(&model, 4, 150).0 {
            for step in state.enabled(&model).unwrap().steps() {
                collect(&model.semantics.derivation(&step.label, &step.moves).unwrap(), &mut rules);
            }
        }
    });
    let all = "bc gc uc tr tr-o sc ¬sc snd ws del rcv wr ass w rec rec-w grd ¬grd alt-l alt-r alt-w \
               p-al p-ar p-a p-w p-tl p-tr p-t n-sc n-rcv n-del n-dis n-τ n-w n-t con dis n-miss \
               nw-tl/nw-tr arr tck nw-al/nw-ar e-a e-tck e-sc e-np awn-cast awn-¬unicast";
    assert_eq!(rules, all.split_whitespace().collect());
}
