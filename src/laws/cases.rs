//! The cases and probes of a search's formulas, against the plain evaluator.

use super::walks::record;
use super::{cases, load, programs};
use crate::data::{Environment, Ip, Observer, Value};
use crate::engine::{Case, Cases, Probe};
use crate::runs::run::{OnViolation, Options};
use crate::scenario::{Model, State, Step};

#[derive(Default)]
struct Counts {
    split: usize,
    /// The times that two different nodes were the same to a case.
    alike: usize,
}

/// The value of each probe that applies to a node, or `None` if the engine gives up.
fn readings(
    model: &Model,
    cases: &Cases,
    probes: &[Probe],
    state: &State,
    ip: Ip,
) -> Option<Vec<Option<Value>>> {
    let read = |environment: Environment| {
        let mut evaluator = cases.expressions.as_ref()?.at([ip].into_iter(), environment).ok()?;
        let observer: &dyn Observer = environment.observer?;
        let read = |probe: &Probe| match probe.expression {
            Some(number) => evaluator.value(number, &[ip]).ok(),
            None => Some(observer.observe(*probe.reads.first()?, ip)),
        };
        probes.iter().filter(|probe| probe.applies_to(ip)).map(read).collect()
    };
    state.observed(model, |environment| Ok(read(environment))).unwrap()
}

fn truth(model: &Model, cases: &Cases, case: &Case, state: &State) -> Option<bool> {
    let evaluate = |environment: Environment| {
        let mut evaluator = cases.expressions.as_ref()?.at(model.addresses(), environment).ok()?;
        Some(evaluator.value(case.test, &[]).ok()??.is_true())
    };
    state.observed(model, |environment| Ok(evaluate(environment))).unwrap()
}

fn check(model: &Model, seed: u64, counts: &mut Counts) {
    let on_violation = OnViolation::GoOn;
    let options =
        Options { seed, until: Some(9), steps: Some(90), on_violation, ..Options::default() };
    let quiet = model.with_only(None);
    let mut state = model.initial.clone();
    let after = |(_, step): &(_, Step)| {
        state = state.after(model, step).unwrap();
        state.clone()
    };
    let states: Vec<State> = record(&quiet, &options).0.iter().map(after).collect();
    let states: Vec<State> = states.into_iter().step_by(5).collect();
    let formula = &model.properties[0].formula;
    let both = [formula.clone(), formula.clone()];
    let cases =
        Cases::compiled(&model.engine, &model.semantics.world, &both, &[true, false]).unwrap();
    counts.split += usize::from(cases.cases.len() > 2);
    for (state, later) in states.iter().zip(states.iter().skip(1)) {
        let truths: Option<Vec<bool>> =
            cases.cases.iter().map(|case| truth(model, &cases, case, state)).collect();
        let (Some(truths), Ok(expected)) = (truths, state.satisfies(model, formula)) else {
            continue;
        };
        let is_found = |formula: usize| truths[cases.of_formula[formula].clone()].contains(&true);
        assert_eq!([is_found(0), is_found(1)], [expected, !expected]);
        for (case, &before) in cases.cases.iter().zip(&truths) {
            // One node is replaced by a later one. Time passes too, if the probes are to show that.
            for ip in model.addresses() {
                let mut changed = state.clone();
                changed.nodes[ip.index()] = later.node(ip).clone();
                let aged = State { time: later.time, ..changed.clone() };
                let timed = if case.reads_time_directly { &changed } else { &aged };
                for (probes, other) in [(&case.probes, &changed), (&case.timed_probes, timed)] {
                    let looks_alike = |ip: Ip| {
                        let own = readings(model, &cases, probes, state, ip);
                        own.is_some() && own == readings(model, &cases, probes, other, ip)
                    };
                    if model.addresses().all(looks_alike) {
                        assert_ne!(truth(model, &cases, case, other), Some(!before));
                        counts.alike += usize::from(state.node(ip) != other.node(ip));
                    }
                }
            }
        }
    }
}

#[test]
fn the_cases_make_up_their_formula_and_the_probes_settle_each_case() {
    let mut counts = Counts::default();
    for seed in 0..cases(250) {
        let text = format!(
            "{}  invariant own := {}",
            programs::program(seed, false),
            programs::formula(seed)
        );
        let checked = std::panic::AssertUnwindSafe(|| check(&load(&text).1, seed, &mut counts));
        std::panic::catch_unwind(checked)
            .unwrap_or_else(|_| panic!("with seed {seed}, on this specification:\n{text}"));
    }
    assert!(counts.split > 100 && counts.alike > 10_000, "{} {}", counts.split, counts.alike);
}

/// Each of these says that next hops lead round in no circle, and a search must tell as little apart.
#[test]
fn spellings_of_one_formula_have_the_same_cases() {
    for formula in [
        "forall d in IP. acyclic({(ip, hop(t@ip, d)) | ip in IP & ip != d & d in dom(t@ip)})",
        "forall d in IP. acyclic({(ip, hop(t@ip, d)) | ip in IP - {d}})",
        "all_free(IP)",
        "!(exists d in IP. !free(d))",
        "{d | d in IP & !free(d)} = {}",
        "free(a) & free(b) & free(c)",
    ] {
        let (_, model) = load(&format!(
            "FUNCTIONS:
  hop(t, d) := let (via, _) := t(d). via
  free(d) := acyclic({{(ip, via) | ip in IP & (d, (via, _)) in t@ip}})
  all_free(some) := forall d in some. free(d)
proc P(t) := [false] P(t)
NETWORK n:
  nodes a, b, c : P({{(a, (b, 1))}})
  invariant own := {formula}"
        ));
        let formulas = [model.properties[0].formula.clone()];
        let cases =
            Cases::compiled(&model.engine, &model.semantics.world, &formulas, &[false]).unwrap();
        assert_eq!(cases.cases.len(), 3, "{formula}");
        let mut later = model.initial.clone();
        let entered = model.semantics.entered_if_possible(&later.nodes[1].processes[0]);
        let row = |count: i64| {
            let route = Value::Tuple(vec![Value::Ip(Ip(1)), Value::Int(count)].into());
            Value::Set([Value::Tuple(vec![Value::Ip(Ip(0)), route].into())].into_iter().collect())
        };
        later.nodes[1].processes[0].term = entered.term;
        later.nodes[1].processes[0].variables = vec![row(2)].into();
        for case in &cases.cases {
            let [one, other] = [&model.initial, &later]
                .map(|state| readings(&model, &cases, &case.probes, state, Ip(1)));
            assert!(one.is_some() && one == other, "{formula}");
        }
    }
}
