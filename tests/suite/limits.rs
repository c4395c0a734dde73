//! Past a limit there is a located refusal, and below it things work.

use crate::support::{Folder, Run, STOP, deliveries, files_in};

fn delivering(functions: &str, expression: &str) -> String {
    format!(
        "{STOP}FUNCTIONS: {functions}\nproc P() := deliver({expression}). STOP() NETWORK n: node a : P()"
    )
}

#[track_caller]
fn refused(text: &str, code: i32, message: &str) -> Run {
    Folder::with(text).tawn("run test.awn --quiet").exits(code).says(message).says("test.awn:")
}

#[test]
fn deep_nesting_of_every_kind_is_refused() {
    for depth in [600, 200_000] {
        let nested =
            |open: &str, close: &str| format!("{}1{}", open.repeat(depth), close.repeat(depth));
        let expressions = [
            ("(", ")"),
            ("[", "]"),
            ("{", "}"),
            ("abs(", ")"),
            ("- ", ""),
            ("1 + ", ""),
            ("1 ^ ", ""),
            ("if true then ", " else 1"),
            ("let k := 1. ", ""),
        ];
        for (open, close) in expressions {
            refused(&delivering("", &nested(open, close)), 2, "nested more than 500 levels");
        }
        refused(
            &format!("proc P() := {}", nested("(", ")").replace('1', "P()")),
            2,
            "nested more than 500 levels",
        );
        refused(
            &format!("TYPES: T = {}", nested("[", "]").replace('1', "Int")),
            2,
            "nested more than 500 levels",
        );
    }
}

#[test]
fn long_chains_and_deep_recursion_work() {
    let chain = format!(
        "{STOP}proc P(n) := {} deliver(n). STOP() NETWORK n: node a : P(0)",
        "[[n := n + 1]] ".repeat(30_000)
    );
    assert_eq!(deliveries(&chain, ""), ["0 a 30000"]);
    assert_eq!(
        deliveries(
            &delivering("", &format!("if {}true then 1 else 0", "1 = 1 & ".repeat(5000))),
            ""
        ),
        ["0 a 1"]
    );
    assert_eq!(
        deliveries(&delivering("", &format!("{}1{}", "abs(".repeat(490), ")".repeat(490))), ""),
        ["0 a 1"]
    );
    let functions = "upto(n) := if n = 0 then [] else n : upto(n - 1)  sum(l) := if l = h : t then h + sum(t) else 0";
    assert_eq!(deliveries(&delivering(functions, "sum(upto(50000))"), ""), ["0 a 1250025000"]);
}

#[test]
fn evaluation_has_limits() {
    refused(
        &delivering("f(n) := 1 + f(n + 1)", "f(0)"),
        3,
        "`f` recurses more than 100000 calls deep",
    );
    refused(&delivering("", "size(Pow(1..100))"), 3, "more than 4000000 values");
    refused(&delivering("", "size(1..infinity)"), 3, "more than 4000000 values");
    refused(
        &delivering("", "size({(i, j) | i in 1..100000 & j in 1..100000})"),
        3,
        "more than 4000000 values",
    );
    let tree = "wrap: MSG x MSG -> MSG  nil: MSG  grow(m, n, wide) := if n = 0 then 0 else grow(wrap(m, if wide then m else nil), n - 1, wide)";
    refused(&delivering(tree, "grow(nil, 5000, false)"), 3, "nested more than 1000 levels");
    refused(&delivering(tree, "grow(nil, 100, true)"), 3, "more than 4000000 values");
}

#[test]
fn a_last_call_may_drop_the_variables_of_its_caller() {
    let functions = "upto(s, n) := if n = 0 then s else if (k, _) = (n, 0) then upto(s union {k}, k - 1) else {}
        both(s) := size(upto(s, 300)) + size(s)";
    assert_eq!(deliveries(&delivering(functions, "both({0, 1})"), ""), ["0 a 303"]);
    // The plain evaluator gives the value of a constant.
    let constant = delivering(&format!("{functions} CONSTANTS: SIZE := both({{0, 1}})"), "SIZE");
    assert_eq!(deliveries(&constant, ""), ["0 a 303"]);
}

/// A process meets the limit on the engine, and a constant in the plain evaluator.
#[test]
fn the_work_for_one_expression_has_a_limit() {
    let count = |side: u32| {
        format!("if forall i in 1..{side}. forall j in 1..{side}. i != -j then 1 else 0")
    };
    let as_constant =
        |side| format!("CONSTANTS: Nat K := {}\n{}", count(side), delivering("", "K"));
    refused(&delivering("", &count(100_000)), 3, "more than 200000000 steps");
    refused(&as_constant(100_000), 2, "more than 200000000 steps");
    // This is enough work for the engine to be asked, which must not refuse it.
    assert_eq!(deliveries(&as_constant(1500), ""), ["0 a 1"]);
}

#[test]
fn overflow_is_an_error_at_the_tick_where_it_happens() {
    for expression in [
        "9223372036854775807 + 1",
        "2 ^ 63",
        "-(-9223372036854775807 - 1)",
        "(-9223372036854775807 - 1) / -1",
    ] {
        refused(&delivering("", expression), 3, "does not fit in 64 bits");
    }
    refused(
        "proc P() := [now + 9223372036854775800 < 0] P() NETWORK n: node a : P()",
        3,
        "failed at time 8",
    );
    refused(
        &format!("{STOP}proc P() := [[now := 9223372036854775800]] STOP() NETWORK n: node a : P()"),
        3,
        "failed at time 7",
    );
}

#[test]
fn endless_instantaneous_steps_are_an_error() {
    refused("proc P(n) := [now >= 3] P(n + 1) NETWORK n: node a : P(0)", 3, "time cannot pass 3");
    refused(
        "proc P(l) := [true] P(append(1, l)) NETWORK n: node a : P([])",
        3,
        "time cannot pass 0",
    );
    refused(
        "proc P(s) := [true] P(s union {size(s)}) NETWORK n: node a : P({})",
        3,
        "time cannot pass 0",
    );
}

#[test]
fn what_doubles_at_each_line_is_refused() {
    let lines = |line: &dyn Fn(usize) -> String| (1..60).map(line).collect::<String>();
    refused(
        &format!("TYPES: T0 = Int {}", lines(&|n| format!("T{n} = T{0} x T{0}\n", n - 1))),
        2,
        "more than 2000 parts",
    );
    refused(
        &format!(
            "ALIASES: e0 := \"1\" {} CONSTANTS: C := e59",
            lines(&|n| format!("e{n} := \"e{0} + e{0}\"\n", n - 1))
        ),
        2,
        "grows too large",
    );
    refused(
        &format!(
            "FUNCTIONS: f0(v) := (v, v) {}",
            lines(&|n| format!("f{n}(v) := f{0}(f{0}(v))\n", n - 1))
        ),
        2,
        "more than 2000 parts",
    );
    refused(
        &format!(
            "proc P0() := [false] P0() {}",
            lines(&|n| format!("proc P{n}() := P{0}() + P{0}()\n", n - 1))
        ),
        2,
        "unfolds too far",
    );
}

/// Cuts and splices the conformance cases at random places. `Folder` fails on any panic.
#[test]
fn damaged_files_never_panic() {
    let texts: Vec<Vec<char>> = files_in("tests/conformance", "awn")
        .iter()
        .map(|path| std::fs::read_to_string(path).unwrap().chars().collect())
        .collect();
    let mut state = 1_u64;
    let mut below = |bound: usize| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 33) as usize % bound
    };
    let folder = Folder::new();
    for _ in 0..500 {
        let (text, donor) = (&texts[below(texts.len())], &texts[below(texts.len())]);
        let (cut, from) = (below(text.len()), below(donor.len()));
        let (insert, rest) = (
            donor[from..].iter().take(below(6)),
            text[cut..].iter().skip([0, 1, 3, 10_000][below(4)]),
        );
        let damaged: String = text[..cut].iter().chain(insert).chain(rest).collect();
        let run = folder.write("test.awn", &damaged).tawn("run test.awn --until 20 --steps 500");
        let is_located = run.err.contains("test.awn:") || run.err.contains("no network");
        assert!([0, 3].contains(&run.code) || (run.code == 2 && is_located), "{damaged}\n{run:?}");
    }
}
