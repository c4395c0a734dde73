//! Models on which a shortcut of the engine could give another answer than the rules do.

use crate::support::{Folder, STOP, deliveries, repository};

const COUNTERS: &str = "FUNCTIONS: fib(n) := if n < 2 then n else fib(n - 1) + fib(n - 2)
proc P(k, v) := receive(msg). P(k + 1, v)
NETWORK n:
  node a : P(0, 1)
  node b : P(1, 0)
  node c : P(1, 5)
  every 1 from 1 to 4 a:newpkt(1, b)
";

/// `a` names `c` only while its counter is 2, and only the value of `c` is greater than its own.
#[test]
fn a_search_tells_states_apart_that_name_different_nodes() {
    for formula in [
        "let x := (if k@a != 2 then b else c). !(v@x > v@a & k@x = 1)",
        "forall x in (if k@a != 2 then {b} else {c}). !(v@x > v@a)",
        "!(v@(min({y | y in {b, c} & (y = c | k@a != 2)})) > v@a)",
    ] {
        let folder = Folder::with(&format!("{COUNTERS}  invariant own := {formula}"));
        folder.tawn("verify test.awn").exits(1).says("VIOLATED at time 2");
    }
}

/// `a` exchanges its two numbers, which changes their list and not their set.
#[test]
fn a_search_tells_a_list_from_the_set_of_its_items() {
    let folder = Folder::with(
        "proc P(k, v) := receive(msg). P(v, k)
NETWORK n:
  node a : P(0, 1)
  node b : P(1, 0)
  at 1 a:newpkt(1, b)
  invariant own :=
    let x := k@a. let y := v@a. let p := k@b. let q := v@b. !({x, y} = {p, q} & [x, y] = [p, q])",
    );
    folder.tawn("verify test.awn").exits(1).says("VIOLATED at time 1");
}

/// The call would take for ever in all states in which its premise is false.
#[test]
fn a_search_does_not_wait_for_a_part_that_its_formula_never_comes_to() {
    let folder =
        Folder::with(&format!("{COUNTERS}  invariant own := k@a <= v@b -> fib(60 * k@a) >= 0"));
    folder.tawn("verify test.awn").exits(0).says("holds");
}

#[test]
fn a_search_reports_a_formula_that_overflows() {
    let folder = Folder::with(&format!("{COUNTERS}  invariant own := k@a * 2 ^ 62 >= v@b"));
    folder.tawn("verify test.awn").exits(3).says("error[overflow]");
}

#[test]
fn a_counterexample_takes_the_right_solution_of_a_wide_guard() {
    for (guard, data, wanted) in [
        ("x in 1..10 & y in 1..10", "10 * x + y", "57"),
        ("x in 1..40 & y in 1..40", "100 * x + y", "2717"),
        ("s in Pow(1..11)", "if s = {2, 7} then 27 else 0", "27"),
    ] {
        let folder = Folder::with(&format!(
            "{STOP}proc P() := [{guard}] Q({data})\nproc Q(data) := deliver(data). STOP()
NETWORK n:\n  node a : P()\n  invariant never := {wanted} notin delivered@a"
        ));
        let delivery = format!("deliver({wanted})");
        folder.tawn("verify test.awn --trace t.json").exits(1).says(&delivery);
        folder.tawn("replay t.json").exits(1).says(&delivery);
    }
}

/// No set could hold the range, and the number that is drawn is gone after the call.
#[test]
fn a_draw_from_a_wide_range_is_shown_traced_shrunk_and_replayed() {
    let folder = Folder::with(
        "proc P() := [[t := now + 1]] [now >= t] [x in 1..1000000000000] Q(x / 1000)
proc Q(y) := deliver(y). P()
NETWORK n:
  node a : P()
  invariant few := size(delivered@a) < 3",
    );
    let drawn = |command: &str| {
        folder.tawn(&format!("{command} --format json")).exits(1).events("deliver", "data")
    };
    let expected = drawn("run test.awn");
    assert_eq!(expected.len(), 3);
    assert_eq!(drawn("run test.awn -v --trace t.json"), expected);
    let last = expected[2].rsplit(' ').next().unwrap();
    folder.tawn("replay t.json").exits(1).says(&format!("deliver({last})"));
    folder.tawn("sim test.awn --runs 2 --trace s.json").exits(1).says("violates few, shrunk");
    folder.tawn("replay s.json").exits(1).says("takes every step");
    folder.tawn("view test.awn -o page.html").exits(1);
}

/// This file was saved by the first release that named solutions, and must never be changed.
#[test]
fn a_stored_trace_that_names_a_solution_still_replays() {
    let trace = repository().join("tests/traces/v2/wide.json");
    Folder::new().run(&["replay", trace.to_str().unwrap()], "").exits(0).says("takes every step");
}

/// Each value takes more than half of the work that one expression may.
#[test]
fn work_that_was_put_off_does_not_count_for_the_step_that_needs_it() {
    let text = format!(
        "{STOP}CONSTANTS: BIG := 1..100000
FUNCTIONS: heavy(n, k) := {{k}} union {{0 | j in 1..n & size(BIG union {{k - j - 1}}) < j}}
proc P(i) := [[n := 2 + 1100 * i]] [[u := heavy(n, i)]] [[v := heavy(n, i + 1)]] Q(i, u, v)
proc Q(i, u, v) := [i = 0] P(1) + [i = 1] deliver(size(u) + size(v)). STOP()
NETWORK n: node a : P(0)"
    );
    assert_eq!(deliveries(&text, ""), ["0 a 2"]);
}

#[test]
fn a_next_hop_that_is_never_defined_gives_a_page_with_none() {
    let folder = Folder::with(COUNTERS);
    folder.tawn("view test.awn --next-hop undefined -o page.html").exits(0);
    let page = std::fs::read_to_string(folder.path("page.html")).unwrap();
    assert!(page.contains("\"hasNextHops\":false"));
}

/// The rules overflow in the first component, which the engine does not work out.
#[test]
fn a_counterexample_may_pass_a_step_that_only_the_engine_can_take() {
    let folder = Folder::with(&format!(
        "{STOP}FUNCTIONS: second(pair) := let (_, other) := pair. other
proc P(k) := [[k := second((k + 9223372036854775800, k + 1))]] [j in 1..2] deliver(k + j). STOP()
NETWORK n:\n  node a : P(10)\n  invariant never := 13 notin delivered@a"
    ));
    folder.tawn("verify test.awn --no-reduction").exits(3).says("error[overflow]");
    folder.tawn("verify test.awn --ticks").exits(1).says("deliver(13)");
}

/// A comparison with an undefined side is false for each `u`, so the formula is true only of an empty set.
#[test]
fn a_pattern_with_an_undefined_side_fits_every_value() {
    for unequal in ["dot[w := 1] != bar(u)", "head([]) != bar(u)", "(1, u) notin head([])"] {
        let text = format!(
            "{STOP}TYPES: SHAPE = dot | bar(w: Int)
proc P(s) := deliver(if forall u. {unequal} | s = {{}} then 1 else 0). STOP()
NETWORK n:\n  node a : P({{}})\n  node b : P({{1}})"
        );
        let mut found = deliveries(&text, "");
        found.sort();
        assert_eq!(found, ["0 a 1", "0 b 0"], "{unequal}");
    }
}
