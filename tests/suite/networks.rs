//! Processes, events and properties, as `run` and `sim` show them.

use crate::support::{Folder, STOP, deliveries};

const ECHO: &str =
    "proc ECHO() := receive(msg). [msg = newpkt(d, _)] deliver(d). ECHO()\ninclude qmsg.awn\n";

fn echo_network(lines: &str) -> String {
    format!("{ECHO}NETWORK n: nodes a, b : ECHO() << QMSG([])\n{lines}")
}

#[test]
fn a_failure_branch_belongs_to_the_nearest_unicast() {
    let network = |links: &str| {
        format!(
            "{STOP}CONSTANTS: IP b, c FUNCTIONS: m: MSG proc SINK() := receive(msg). SINK()
            proc P() := unicast(b; m). unicast(c, m). deliver(1). STOP() ▶ deliver(2). STOP() > deliver(3). STOP()
            NETWORK n: node a : P() nodes b, c : SINK() {links}"
        )
    };
    assert_eq!(deliveries(&network("links b - a - c"), ""), ["2 a 1"]);
    assert_eq!(deliveries(&network("links b - a"), ""), ["2 a 2"]);
    assert_eq!(deliveries(&network("links b -> a"), ""), ["1 a 3"]);
}

#[test]
fn the_forms_of_guards_and_assignments() {
    let text = format!(
        "{STOP}ALIASES: sigma := \"m, l\" due := \"now >= 2\"
        PROCESSES:
          P(sigma) := [Let k = 4]. ⟦m[k] := 5⟧. [[1] = l] [due] Q(sigma) {{* comment *}}
          Q(sigma) := deliver(m(4)). STOP() /* comment */
        NETWORK n: node a : P({{}}, [1]) ⟨⟨ STOP()"
    );
    assert_eq!(deliveries(&text, ""), ["2 a 5"]);
}

#[test]
fn due_events_go_in_written_order() {
    let text = echo_network(
        "at 10 a:newpkt(1, a) every 5 from 5 to 14 a:newpkt(time, a) at 5 a:newpkt(2, a)",
    );
    assert_eq!(deliveries(&text, ""), ["5 a 5", "5 a 2", "10 a 1", "10 a 10"]);
}

#[test]
fn the_node_of_an_event_may_be_computed() {
    let text = echo_network("every 5 to 5 (if time = 0 then a else b):newpkt(1, a)");
    assert_eq!(deliveries(&text, ""), ["0 a 1", "5 b 1"]);
}

#[test]
fn an_event_that_could_never_happen_is_pointed_out() {
    let folder = Folder::with(&format!("{STOP}NETWORK n: node a : STOP() then a:newpkt(1, a)"));
    folder.tawn("run test.awn").exits(0).says("an event never happened, for a cannot receive");
}

#[test]
fn an_endless_every_costs_nothing_in_advance() {
    assert_eq!(
        deliveries(&echo_network("every 400 a:newpkt(time, a)"), "--until 1000"),
        ["0 a 0", "400 a 400", "800 a 800"]
    );
}

#[test]
fn a_window_is_used_from_end_to_end_and_then_follows_it() {
    let folder = Folder::with(&echo_network(
        "at 3..5 a:newpkt(time, a) then a:newpkt(0, a)
        invariant inside := delivered@a = [] | head(delivered@a) in 3..5
        reachable first := delivered@a = [3] reachable last := delivered@a = [5] finally both := size(delivered@a) = 2",
    ));
    let result = folder.tawn("sim test.awn --runs 200 --until 50 --format json").exits(0).json();
    assert!(
        (1..3).all(|index| result["properties"][index]["reached"]["walks"].as_u64() > Some(10))
    );
}

#[test]
fn every_duration_of_a_transmission_is_equally_likely() {
    let properties: String =
        (1..=6).map(|time| format!("reachable t{time} := delivered@a = [{time}]\n")).collect();
    let text = format!(
        "{STOP}FUNCTIONS: m: MSG proc P() := broadcast(m). deliver(now). STOP() NETWORK n: node a : P() set LB := 2, DB := 3 {properties}"
    );
    let result = Folder::with(&text).tawn("sim test.awn --runs 4000 --format json").exits(0).json();
    let counts: Vec<u64> = (0..6)
        .map(|index| result["properties"][index]["reached"]["walks"].as_u64().unwrap())
        .collect();
    // Each count is binomial with mean 1000 and standard deviation 27.
    assert!(
        counts[0] + counts[5] == 0 && counts[1..5].iter().all(|count| count.abs_diff(1000) < 110),
        "{counts:?}"
    );
}

#[test]
fn link_events_change_one_direction_only_if_directed() {
    let ranges = |option: &str, formula: &str| {
        Folder::with(&echo_network(&format!("{option} at 1 connect(a, b) finally f := {formula}")))
            .tawn("run test.awn")
    };
    ranges("", "range@a = {b} & range@b = {a}").exits(0);
    ranges("directed", "range@a = {b} & range@b = {}").exits(0);
    ranges("directed", "range@b = {a}").exits(1);
}

#[test]
fn changes_are_bounded_by_their_budget() {
    let folder = Folder::with(&echo_network("changes 3"));
    let counts: std::collections::BTreeSet<u64> = (0..30)
        .map(|seed| {
            folder.tawn(&format!("run test.awn --format json --seed {seed}")).json()["link_changes"]
                .as_u64()
                .unwrap()
        })
        .collect();
    assert_eq!(Vec::from_iter(counts), [0, 1, 2, 3]);
}

#[test]
fn derived_constants_follow_settings_and_the_command_line_wins() {
    let text = format!(
        "{STOP}CONSTANTS: Int A := 1, B := 10 * A proc P() := deliver(B). STOP() NETWORK one: node a : P() NETWORK two: node a : P() set A := 2"
    );
    assert_eq!(deliveries(&text, "--network one"), ["0 a 10"]);
    assert_eq!(deliveries(&text, ""), ["0 a 20"]);
    assert_eq!(deliveries(&text, "--set A=1+2"), ["0 a 30"]);
}

#[test]
fn a_property_reads_the_leftmost_process_and_enters_calls() {
    let text = "proc P(v) := [false] P(v) proc Q(v, w) := [false] Q(v, w) NETWORK n: node a : P(2 * now) << Q(0, 7)
        invariant small := w@a = 7 & v@a < 1000";
    Folder::with(text)
        .tawn("run test.awn")
        .exits(1)
        .says("VIOLATED at time 500")
        .says("v@a = 1000");
}

#[test]
fn a_run_says_why_it_ended() {
    let folder = Folder::with(
        "proc TICKER(t) := [now = t] deliver(t). TICKER(t + 60000) proc LOOP() := deliver(0). LOOP()
        NETWORK quiet: node a : TICKER(-1)
        NETWORK untimed: node a : LOOP() untimed
        NETWORK busy: node a : TICKER(0) finally f := true",
    );
    let end = |flags: &str, code| {
        let end = folder.tawn(&format!("run test.awn -q --format json {flags}")).exits(code).json();
        format!("{} {}", end["reason"].as_str().unwrap(), end["time"])
    };
    assert_eq!(end("--network quiet", 0), "quiet 0");
    assert_eq!(end("--network quiet --until 1000000000000", 0), "horizon 1000000000000");
    assert_eq!(end("--until 60000", 0), "horizon 60000");
    assert_eq!(end("", 4), "default-bound 100000");
    assert_eq!(end("--no-properties", 0), "default-bound 100000");
    assert_eq!(end("--network untimed --steps 10", 0), "step-bound 0");
    assert_eq!(end("--network untimed --steps 0", 0), "step-bound 0");
}

#[test]
fn each_kind_of_property_gets_its_verdict() {
    let folder = Folder::with(&echo_network(
        "at 5 a:newpkt(1, a)
        invariant i := delivered@b = [] reachable r := delivered@a = [1] reachable never := time < 0
        finally f := time = 5 eventually e := time > 900 finally wrong := delivered@a = [] eventually missed := delivered@b = [1]",
    ));
    let end = folder.tawn("run test.awn --format json").exits(1).json();
    let verdicts: Vec<&str> = end["properties"]
        .as_array()
        .unwrap()
        .iter()
        .map(|property| property["verdict"].as_str().unwrap())
        .collect();
    assert_eq!(
        verdicts,
        ["held", "reached", "not-reached", "held", "reached", "violated", "violated"]
    );
    folder.tawn("run test.awn --property i --property never").exits(0);
}

#[test]
fn a_node_that_cannot_receive_is_a_time_deadlock_unless_nonblocking() {
    let text = format!(
        "{STOP}FUNCTIONS: m: MSG proc P() := broadcast(m). deliver(1). STOP() NETWORK n: node a : P() node b : STOP() links a - b\n"
    );
    Folder::with(&text)
        .tawn("run test.awn")
        .exits(3)
        .says("time deadlock at time 1: b cannot receive m from a");
    Folder::with(&text).tawn("lts test.awn --until 2").exits(0).says("warning[time-deadlock]");
    Folder::with(&format!("{text}nonblocking"))
        .tawn("run test.awn")
        .exits(0)
        .says("(missed by b)")
        .says("deliver(1)");
    Folder::with(&format!("{STOP}NETWORK n: node a : STOP() at 2..9 a:newpkt(1, a)"))
        .tawn("run test.awn")
        .exits(3)
        .says("time deadlock at time 9");
}

#[test]
fn only_a_process_that_is_unvalued_for_good_gets_a_warning() {
    let warnings = |body: &str| {
        Folder::with(&format!("{STOP}proc P(m) := {body} NETWORK n: node a : P({{(1, 2)}})"))
            .tawn("run test.awn")
            .exits(0)
            .err
    };
    let stuck = warnings("[[k := 3]] deliver(1 + m(k)). STOP()");
    assert!(
        stuck.contains("stuck for good: `m(k)` is undefined")
            && stuck.contains("m = {(1, 2)} and k = 3"),
        "{stuck}"
    );
    assert_eq!(warnings("deliver(if now > 50 then 1 else undefined). STOP()"), "");
    assert_eq!(warnings("deliver(m(3)). STOP() + receive(msg). STOP()"), "");
}
