//! Walks on machines against walks by the rules, and the monitor against the plain evaluator.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use super::walks::{SHAPE, plain_states, record};
use super::{Shape, cases, for_random_models, load, programs};
use crate::engine::Shortcut;
use crate::runs::cursor::{CompiledNode, Runnable, WholeNode};
use crate::runs::run::{self, End, Happening, OnViolation, Options, Verdict};
use crate::scenario::{Model, Property, State};
use crate::semantics::network::Label;
use crate::syntax::Code;
use crate::syntax::ast::PropertyKind;

/// All that can be seen of a walk, and how many of its internal steps the listener missed.
fn observe<N: Runnable>(model: &Model, options: &Options) -> (String, u64) {
    let (mut seen, mut heard) = (Vec::new(), 0);
    let outcome = run::drive(&mut run::walk::<N>(model, options), options, &mut |happening| {
        if let Happening::Step(time, step) = happening {
            heard += u64::from(!matches!(step.label, Label::Tick(_)));
            seen.extend(
                (!matches!(step.label, Label::Tick(_) | Label::Tau(_)))
                    .then(|| (time, step.label.clone())),
            );
        }
        ControlFlow::Continue(())
    });
    let (semantics, nodes) = (&model.semantics, || outcome.state.nodes.iter());
    let processes: Vec<_> = nodes()
        .flat_map(|node| &node.processes)
        .map(|process| {
            (
                semantics.entered_if_possible(process).term,
                semantics.variables(process),
                &process.now,
                &process.transmission,
            )
        })
        .collect();
    let rest: Vec<_> = nodes().map(|node| (&node.range, &node.delivered)).collect();
    let all = format!(
        "{seen:?} {processes:?} {rest:?} {:?}",
        (
            &outcome.end,
            outcome.state.time,
            outcome.last_activity,
            outcome.counts,
            &outcome.verdicts,
            &outcome.warnings
        )
    );
    (all, outcome.counts.steps.saturating_sub(heard))
}

/// The texts are long, so only the part round their first difference is shown.
#[track_caller]
fn assert_same(compiled: &str, plain: &str) {
    let same = compiled.chars().zip(plain.chars()).take_while(|(one, other)| one == other).count();
    let excerpt =
        |text: &str| String::from_iter(text.chars().skip(same.saturating_sub(200)).take(500));
    assert_eq!(excerpt(compiled), excerpt(plain));
}

/// Asserts that the engine decides each property at the time at which the plain evaluator does, if
/// that looks at every state of the walk. Returns for each whether it is decided.
fn assert_same_verdicts(model: &Model, options: &Options) -> Vec<bool> {
    let compiled = run::run_compiled(model, options, &mut |_| ControlFlow::Continue(()));
    let (steps, by_the_rules) = record(model, options);
    if by_the_rules.fault().is_some() {
        return Vec::new();
    }
    let states = plain_states(model, &steps);
    let is_decided = |(index, property): (usize, &Property)| {
        let is_invariant = property.kind == PropertyKind::Invariant;
        let decides =
            |state: &&State| state.satisfies(model, &property.formula).unwrap() != is_invariant;
        let expected = states.iter().find(decides).map(|state| state.time);
        for outcome in [&compiled, &by_the_rules] {
            let found = match outcome.verdicts[index] {
                Verdict::Reached(time) | Verdict::Violated(time, _) => Some(time),
                _ => None,
            };
            assert_eq!(found, expected, "{} with seed {}", property.name, options.seed);
        }
        expected.is_some()
    };
    model.properties.iter().enumerate().map(is_decided).collect()
}

fn options(seed: u64, until: u64, steps: u64) -> Options {
    Options {
        seed,
        until: Some(until),
        steps: Some(steps),
        on_violation: OnViolation::GoOn,
        ..Options::default()
    }
}

#[test]
fn a_machine_takes_the_walk_of_the_rules() {
    let mut hurried = 0;
    for shape in [Shape { untimed: 3, ..SHAPE }, Shape { well_timed: false, ..SHAPE }] {
        for_random_models(shape, 500, |model, seed| {
            for model in [model, &model.with_only(None)] {
                let (walk, hidden) = observe::<CompiledNode>(model, &options(seed, 120, 400));
                assert_same(&walk, &observe::<WholeNode>(model, &options(seed, 120, 400)).0);
                hurried += hidden;
            }
        });
    }
    assert!(hurried > 10_000, "only {hurried} steps were hurried");
}

#[test]
fn so_it_does_for_programs_that_are_rich_in_data() {
    let (mut applied, mut hurried, mut further) = (BTreeMap::new(), 0, 0);
    for seed in 0..cases(300) {
        // An assignment is put off only if no formula follows its variable.
        let text = programs::program(seed, seed % 3 > 0);
        let outcome = std::panic::catch_unwind(|| {
            let (_, model) = load(&text);
            let plain = observe::<WholeNode>(&model, &options(seed, 60, 2000)).0;
            let (walk, hidden) = observe::<CompiledNode>(&model, &options(seed, 60, 2000));
            // The engine may leave out the part in which the rules fail, if its value cannot matter.
            if plain.contains("Failed(") && walk != plain {
                return (Default::default(), 0, true);
            }
            assert_same(&walk, &plain);
            assert_same_verdicts(&model, &options(seed, 8, 150));
            (model.code().unwrap().notes.clone(), hidden, false)
        });
        let (notes, hidden, goes_further) =
            outcome.unwrap_or_else(|_| panic!("with seed {seed}, on this specification:\n{text}"));
        hurried += hidden;
        further += u64::from(goes_further);
        for ((_, shortcut), _) in notes.0.into_iter().filter(|(_, missed)| missed.is_none()) {
            *applied.entry(shortcut).or_insert(0) += 1;
        }
    }
    assert!(further <= cases(3), "the engine got further than the rules {further} times");
    assert!(hurried > 30_000, "only {hurried} steps were taken by the engine");
    assert!(applied.len() == 7 && applied.values().all(|&count| count > 30), "{applied:?}");
}

/// A table is worked out at each tick from two others that change in place, and is seldom read.
#[test]
fn an_assignment_that_is_put_off_gives_the_value_of_its_own_time() {
    let (_, model) = load(
        "TYPES: DATA = Pow(Int x Int x [Int])
FUNCTIONS:
  hello: MSG
  reach(s, m) := let more := s union {v | (k, v) in m & k in s}. if more = s then s else reach(more, m)
proc P(m, s, seen, due) :=
  [now >= due & k in 0..5 & v in 0..5] [[due := now + 1]] [[m[k] := v]]
  [[seen := {(n, now, l) | n in reach(s, m) & l = [n, k]}]]
  [[m[v] := k]] [[s := s union {(k * v) % 4}]]
  ( [k = v] Q(m, seen, due)
  + [k != v] broadcast(hello). P(m, s, seen, due)
  + [k = 1] P(m, {}, seen, due) )
proc Q(m, renamed, due) := deliver(renamed). P(m, {0}, {}, due) + [true] P(m, {1}, renamed, due)
NETWORK n: node a : P({}, {0}, {}, 0)",
    );
    let notes = &model.code().unwrap().notes.0;
    assert!(notes.iter().any(|(key, missed)| key.1 == Shortcut::Deferral && missed.is_none()));
    // The longest of these walks needs several collections.
    for (seed, until) in (0..12).map(|seed| (seed, 40 + seed)).chain([(12, 4000)]) {
        let options = options(seed, until, 100_000);
        let walk = observe::<CompiledNode>(&model, &options).0;
        assert_same(&walk, &observe::<WholeNode>(&model, &options).0);
    }
}

/// The rules overflow at time 63. The engine does if it ever needs that value or a later one.
#[test]
fn an_assignment_that_is_put_off_fails_only_if_its_value_is_needed() {
    let fault_of = |reads_at: u64, resets_at: u64| {
        let (_, model) = load(&format!(
            "proc P(n, s, due) :=
  [now >= due] [[due := now + 1]] [[n := if now >= {resets_at} then 1 else n + 1]]
  [[s := {{2 ^ k | k in 0..n}}]]
  ([now = {reads_at}] deliver(size(s)). P(n, s, due) + [now != {reads_at}] P(n, s, due))
NETWORK n: node a : P(-1, {{}}, 0)"
        ));
        let outcome =
            run::run_compiled(&model, &options(0, 100, 10_000), &mut |_| ControlFlow::Continue(()));
        outcome.fault().map(|fault| fault.code)
    };
    assert_eq!(fault_of(70, 80), Some(Code::Overflow));
    assert_eq!(fault_of(30, 200), Some(Code::Overflow));
    assert_eq!(fault_of(30, 80), None);
}

#[test]
fn so_it_does_for_aodv_on_moving_nodes_with_loss() {
    let (_, model) = load(
        "include aodv.awn
        NETWORK moving:
          nodes scattered(8, 600, 300) : AODV(self, 1, {}, {}, {}) << QMSG([])
          set ACTIVE_ROUTE_TIMEOUT := 300, NET_DIAMETER := 2, DU := 2, DB := 1
          waypoint(600, 300) speed 50 to 200
          loss 0.03
          flows 4 poisson 150",
    );
    for seed in 0..6 {
        let model = model.instance(seed, Some(4000)).unwrap();
        let (model, options) = (
            if seed % 2 == 0 { model.with_only(None) } else { model },
            options(seed, 4000, 100_000),
        );
        let walk = observe::<CompiledNode>(&model, &options).0;
        assert!(
            walk.contains("Deliver") && walk == observe::<WholeNode>(&model, &options).0,
            "seed {seed}"
        );
    }
}

#[test]
fn the_monitor_notices_the_first_state_that_decides_its_formula() {
    let (_, model) = load("FUNCTIONS:
          alive(t) := {k | (k, v) in t & v != k}
          hop(t, k) := t(k)
        proc P(t, due) :=
          [now >= due & k in IP & v in IP] [[due := now + 1]] ([[t := t[k := v]]] P(t, due) + [[t := {(j, w) | (j, w) in t & j != k}]] P(t, due))
        NETWORK tables:
          nodes line(4) : P({}, 0)
          invariant arcs := forall d in IP. acyclic({(ip, hop(t@ip, d)) | ip in IP & ip != d & d in alive(t@ip) - {ip} & hop(t@ip, d) != ip})
          invariant branching := forall d in IP. acyclic({(ip, v) | ip in IP & (d, w) in t@ip & v in {w, d} & v != ip & ip != d})
          invariant keyed := forall d in IP. size({ip | ip in IP & d in dom(t@ip)}) < 4
          invariant two_nodes := forall d in IP. acyclic({(ip, v) | ip in IP & (d, v) in t@ip & v != ip & d in dom(t@n0)})
          invariant own_value := forall ip in IP. size(ran(t@ip)) + 2 > size(t@ip)
          invariant value_and_address := forall ip in IP. size(t@ip) < 2 | ip in ran(t@ip) | ip != n3
          invariant own := forall ip in IP. size(t@ip) < 4
          invariant own_rows := forall ip in IP. forall (k, v) in t@ip. k != ip | v != n2
          invariant late_rows := forall ip in IP. forall (k, v) in t@ip. k != v | time < 7
          invariant pairs_of_rows := forall ip in IP. forall (k, v) in t@ip. k = v | (v, k) notin t@ip
          invariant row_lost := forall ip in IP. time < 12 | (exists (k, v) in t@ip. k != v)
          reachable some := exists d in IP. hop(t@n1, d) = hop(t@n2, d)
          invariant timed := forall ip in IP. size(t@ip) < 2 | time < 9
          invariant other_key := forall d in IP. forall ip in IP. !(hop(t@ip, hop(t@n3, d)) = n0)
          invariant whole_table := forall d in IP. size(t@n0) < 3 | d notin dom(t@n1)");
    let mut decided = vec![0; model.properties.len()];
    for seed in 0..25 {
        let verdicts = assert_same_verdicts(&model, &options(seed, 20, 1000));
        decided.iter_mut().zip(verdicts).for_each(|(count, own)| *count += u32::from(own));
    }
    assert!(decided.iter().all(|&count| count > 2), "{decided:?}");
}

/// One summand shares the table and another changes it in place, so the monitor must copy it anew.
#[test]
fn the_monitor_sees_a_table_that_one_offer_shares_and_another_changes() {
    for sharing in ["[s = t & n < 0] P(s, n)", "send(tab(t)). P(t, n)"] {
        let (_, model) = load(&format!(
            "FUNCTIONS: tab: Pow(Int x Int) -> MSG
            proc P(t, n) := Q(t, n) + {sharing}
            proc Q(t, n) := [n < 5] [[t[0] := n]] P(t, n + 1)
            NETWORK x:
              node a : P({{(0, 0)}}, 0)
              invariant never := !(n@a = 5 & (0, 4) in t@a)
              invariant always := n@a = 5 -> (0, 4) in t@a"
        ));
        assert_eq!(assert_same_verdicts(&model, &options(1, 3, 100)), [true, false]);
    }
}

/// The engine uses the time as a key here, and so would look again at every tick.
#[test]
fn a_run_comes_to_rest_though_the_monitor_looks_at_every_tick() {
    for line in [
        "eventually e := exists k in s@a. k = time",
        "when exists k in s@a. k = time connect(a, b)",
    ] {
        let (_, model) = load(&format!(
            "proc P(s) := [false] P(s)\nNETWORK x:\n  nodes a, b : P({{-1}})\n  {line}"
        ));
        let ignore = &mut |_: Happening<_>| ControlFlow::Continue(());
        assert_eq!(
            run::run_compiled(&model, &Options::default(), ignore).end,
            End::Quiet,
            "{line}"
        );
    }
}

/// Entries come, change and run out, and some depend on others in ways that a shortcut could miss.
#[test]
fn a_purge_that_waits_for_the_first_expiry_gives_the_plain_table() {
    for pass in [
        "(k, (via, t)) | (k, (via, t)) in m & t > clock",
        "(k, (via, t)) | (k, (via, t)) in m & t > clock & is_alive(m, via, clock)",
        "(k, kept(m, e, clock)) | (k, e) in m",
        "(k, (via, t)) | (k, (via, t)) in m & is_alive(m, via, t - 20) & t > clock",
        "(k, (via, t)) | (k, (via, t)) in m & t > clock & m(via) != (0, clock + 1)",
        "(k, (via, t)) | (k, (via, t)) in m & t > clock & (size(m) < 8 | via > 0)",
        "(via, (k, t)) | (k, (via, t)) in m & t > clock",
    ] {
        let (_, model) = load(&format!(
            "FUNCTIONS:
  is_alive(m, k, clock) := if (_, t) = m(k) then t > clock + 9 else true
  kept(m, e, clock) := let (via, t) := e. if t > clock & is_alive(m, via, clock) then e else undefined
  purge(m, clock) := {{{pass}}}
proc P(m, due) :=
  [[m := purge(m, now)]] deliver(size(m)).
  [now >= due & k in 0..8 & via in 0..2 & life in {{3, 30, 50, 70, 90}}]
  [[m[k] := (via, now + life)]] [[m[(3 * k) % 9] := (0, now + 80)]] [[due := now + via]] P(m, due)
NETWORK n: node a : P({{}}, 0)"
        ));
        for seed in 0..3 {
            let options = options(seed, 150, 10_000);
            let walk = observe::<CompiledNode>(&model, &options).0;
            assert!(
                walk.contains("Int(6))") && walk == observe::<WholeNode>(&model, &options).0,
                "{pass}"
            );
        }
    }
}
