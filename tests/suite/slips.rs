//! Legal models that do not say what their author meant. Each slip has a twin that gets no warning.

use crate::support::{Folder, SMALL_PROTOCOLS, STOP, network};

#[track_caller]
fn warns(folder: Folder, text: &str) {
    folder.tawn("check test.awn").exits(0).says("1 warning").says(text);
}

#[track_caller]
fn is_clean(folder: Folder) {
    assert_eq!(folder.tawn("check test.awn").exits(0).err, "");
}

fn pair(declarations: &str, lines: &str) -> Folder {
    Folder::with(&format!(
        "include flooding.awn\n{declarations}\nNETWORK n: nodes a, b : FLOOD(self, {{}}) << QMSG([]) links a - b\n{lines}"
    ))
}

#[test]
fn a_fraction_in_a_constant() {
    warns(pair("CONSTANTS: P := 30 / 100", "loss P"), "so this is 0");
    warns(pair("CONSTANTS: N := 30 P := N / 100", "loss 1 - P"), "so this is 0");
    warns(pair("CONSTANTS: GAP := 5 / 2", "flow a -> b every GAP"), "so this is 2");
    is_clean(pair("CONSTANTS: N := 5 GAP := N / 2", "flow a -> b every GAP"));
    let folder = pair("CONSTANTS: P := 0 / 100", "loss P");
    folder.tawn("sim test.awn --set P=3/10").exits(0).says("so this is 0");
    is_clean(folder);
}

#[test]
fn a_division_that_rounds_within_a_measure() {
    for measure in ["if time > 0 then 10 / 20 else 0", "let n := 20. 10 / n", "1 + min(1, 10 / 20)"]
    {
        warns(pair("", &format!("measure m := {measure}")), "this division rounds down");
    }
    is_clean(pair("", "measure m := (if time > 9 / 2 then size({1 / 2}) else 0) / 20"));
}

#[test]
fn a_time_stamp_that_moves_with_the_clock() {
    let model = |first: &str, call: &str| {
        Folder::with(&format!("proc P(last) := {first} receive(msg). deliver(now - last). {call}"))
    };
    warns(model("", "P(now)"), "moves with the clock while `P` waits");
    is_clean(model("", "[[last := now]] P(last)"));
    is_clean(model("[[last := last]]", "P(now)"));
}

#[test]
fn movement_that_cannot_break_a_link() {
    let model = |nodes: &str| {
        Folder::with(&format!("{STOP}NETWORK n: nodes {nodes} : STOP() waypoint(900, 900) speed 1"))
    };
    warns(model("grid(3, 3)"), "stay, however its nodes move");
    is_clean(model("scattered(9, 900, 900)"));
}

#[test]
fn an_assignment_to_a_misspelt_name() {
    let model = |name: &str, rest: &str| {
        Folder::with(&format!("proc P(due) := [now >= due] [[{name} := now + 9]] P(due) {rest}"))
    };
    warns(model("dew", ""), "`dew` is assigned, and never read");
    is_clean(model("due", ""));
    is_clean(model("dew", "NETWORK n: node a : P(0) reachable r := dew@a = 9"));
}

#[test]
fn a_record_is_used_through_its_constructor() {
    let text = "proc P(r) := [hops(r) > 0] P(route(0))";
    is_clean(Folder::with(&format!("TYPES: ROUTE = route(hops: Nat) {text}")));
    warns(Folder::with("TYPES: GROUP = Set(IP)"), "sets are `Pow(A)`");
}

#[test]
fn a_message_that_no_guard_accepts() {
    let model = |receiver: &str| {
        Folder::with(&format!(
            "{SMALL_PROTOCOLS}proc LATE() := receive(msg). [msg = hello(_) & now > 50] LATE()
             NETWORK n: node a : HELLO(a) << QMSG([]) node b : {receiver} << QMSG([]) links a - b"
        ))
    };
    for command in ["run", "sim", "verify", "verify --no-reduction", "lts --until 3"] {
        let line = format!("{command} test.awn");
        model("RELAY(b)")
            .tawn(&line)
            .exits(0)
            .says("b is stuck for good: no guard accepts hello(a)");
        assert_eq!(model("LATE()").tawn(&format!("{line} --seed 2")).exits(0).err, "");
    }
}

#[test]
fn links_cannot_replace_those_of_positions() {
    let folder = network("nodes a, b, c : SINK()\nposition a (0, 0), b (9, 0), c (18, 0)");
    for line in ["sweep test.awn", "verify test.awn --links a-b,b-c"] {
        folder
            .tawn(line)
            .exits(2)
            .says("with positions cannot be put on")
            .says("position a (0, 0)");
    }
    folder.tawn("sweep test.awn --vary LB=1,2").exits(0);
    folder.tawn("sweep test.awn --vary LB=5..20..5").exits(2).says("a range has no step");
}

#[test]
fn habits_of_other_languages_get_one_error_that_names_them() {
    for (text, advice) in [
        (
            "TYPES: R = route(sqn: Nat, hops: Nat) CONSTANTS: C := route(hops: 2, sqn: 1)",
            "the order is `route(sqn, hops)`",
        ),
        ("proc P(m) := [[m(1) := 2]] P(m)", "`[[m[k] := e]]`"),
        ("proc P() := receive(hello(ip)). P()", "a guard takes it apart"),
        ("CONSTANTS: TIME PERIOD = 10", "is given with `:=`"),
        ("CONSTANTS: C := random(3)", "a guard chooses"),
        ("NETWORK n: node a : P()\n  loss 5%\n  at 25 a:newpkt(1, a)", "five percent is"),
    ] {
        Folder::with(text).tawn("check test.awn").exits(2).says("1 error").says(advice);
    }
}

#[test]
fn a_second_file_learns_what_the_model_still_lacks() {
    let folder = Folder::new();
    folder.write(
        "model.awn",
        "TYPES: RT CONSTANTS: RT empty FUNCTIONS: merge: RT x RT -> RT  inc: Nat -> Nat
         proc P(n, rt) := [[rt := merge(rt, rt)]] P(inc(n), rt)",
    );
    folder.tawn("run model.awn").exits(2).says("body: inc.").says("get a body: merge.");
    let mine =
        |body: &str| format!("include model FUNCTIONS: {body} NETWORK n: node a : P(0, empty)");
    folder.write("test.awn", mine("inc(n, k) := n + k"));
    folder.tawn("check test.awn").exits(2).says("does not fit the signature of `inc`");
    folder.write("test.awn", mine("inc(n) := n + 1"));
    folder.tawn("run test.awn").exits(3).says("`merge` has no body, so it is a constructor");
}

#[test]
fn a_generic_function_orders_only_what_its_caller_could() {
    let check = |formula: &str| {
        Folder::with(&format!(
            "TYPES: R = r(v: Int) CONSTANTS: C := {formula}
             FUNCTIONS: operator <(a: R, b: R) := v(a) > v(b)  le(a, b) := a <= b  ge(a, b) := le(b, a)"
        ))
        .tawn("check test.awn")
    };
    check("ge(1, 2) & le((1, [2]), (3, []))").exits(0);
    check("ge(r(1), r(2))").exits(2).says("have an order of their own");
    check("le({1}, {2})").exits(2).says("not compared by size");
}

#[test]
fn a_flow_needs_packets_that_are_messages() {
    Folder::with(
        "TYPES: MSG = Int proc P() := receive(m). P() NETWORK n: nodes a, b : P() flow a -> b every 1",
    )
    .tawn("check test.awn")
    .exits(2)
    .says("a new packet is no message");
}

#[test]
fn a_mistake_with_an_alias_of_another_file_is_shown_where_it_is_used() {
    let folder = Folder::with("include other proc P(n) := [forall v in one. v < n] P(n)");
    folder.write("other.awn", "ALIASES: one := \"1\"");
    folder.tawn("check test.awn").exits(2).says("│ include other proc");
}
