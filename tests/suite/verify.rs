//! `tawn verify`.

use serde_json::Value as Json;

use crate::support::{Folder, STOP, example, repository};

/// The verdicts, which have to be the same with and without the reduction.
#[track_caller]
fn verdicts(text: &str, flags: &str, code: i32) -> Vec<String> {
    let [reduced, plain] = ["", "--no-reduction"].map(|switch| {
        let result = Folder::with(text)
            .tawn(&format!("verify test.awn --format json {flags} {switch}"))
            .exits(code)
            .json();
        assert_eq!(result["exit"], code);
        result["properties"]
            .as_array()
            .unwrap()
            .iter()
            .map(|property| property["verdict"].as_str().unwrap().to_owned())
            .collect::<Vec<_>>()
    });
    assert_eq!(reduced, plain);
    reduced
}

fn events(run: &Json, kind: &str) -> Vec<String> {
    let show = |event: &Json| {
        format!(
            "{} {}",
            event["node"].as_str().unwrap(),
            event["msg"].as_str().or(event["peer"].as_str()).unwrap()
        )
    };
    run["events"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|event| event["event"] == kind)
        .map(show)
        .collect()
}

const COUNTER: &str = "FUNCTIONS: m: MSG proc P(n) := broadcast(m). P(n + 1) NETWORK n: node a : P(0) untimed invariant positive := n@a >= 0\n";

#[test]
fn the_small_instance_has_the_final_routing_tables_that_spin_finds() {
    let file = repository().join("benches/discovery.awn");
    let arguments = [
        "verify",
        file.to_str().unwrap(),
        "--network",
        "small",
        "--outcomes",
        "{(n, rt@n) | n in IP}",
        "--format",
        "json",
    ];
    let result = Folder::new().run(&arguments, "").exits(0).json();
    assert_eq!(result["outcomes"].as_array().unwrap().len(), 43);
    // Pinned, so that a change in the reduction shows.
    assert_eq!(result["states"], 12884);
}

#[test]
fn the_lost_reply_is_found() {
    let result = Folder::new()
        .tawn(&format!("verify {} --format json", example("lost_reply")))
        .exits(1)
        .json();
    let casts = events(&result["properties"][1]["run"], "cast");
    assert!(
        casts.contains(&"a rrep(0,a,1,c,infinity,a)".to_owned())
            && !casts.iter().any(|cast| cast.starts_with("b rrep")),
        "{casts:?}"
    );
    assert_eq!(result["properties"][0]["verdict"], "holds");
}

#[test]
fn the_longer_route_is_found() {
    Folder::new()
        .tawn(&format!("verify {}", example("longer_route")))
        .exits(1)
        .says("dhops(rt@a, s) = 3");
}

#[test]
fn the_known_loop_is_found_at_its_time_and_not_before() {
    let verify = |until: u32| {
        Folder::new().tawn(&format!("verify {} --until {until}", example("loop_early_erasure")))
    };
    verify(12001).exits(0).says("holds up to time 12001");
    verify(12002).exits(1).says("VIOLATED at time 12002").says("cycle: a -> b -> a");
}

#[test]
fn a_property_sees_every_combination_of_passing_values() {
    let text = format!(
        "{STOP}proc P(n) := [[n := 1]] [[n := 2]] [[n := 3]] [[n := 0]] [false] P(n) NETWORK n: nodes a, b, c : P(0)
        invariant apart := !(n@a = 1 & n@b = 3 & n@c = 2) invariant small := n@a + n@b < 7
        eventually alone := n@a = 2 eventually together := n@a = 2 & n@b = 2 reachable both := n@a = 2 & n@b = 2"
    );
    assert_eq!(verdicts(&text, "", 1), ["violated", "holds", "holds", "violated", "holds"]);
}

#[test]
fn eventually_fails_on_a_cycle_that_avoids_it() {
    let text = |back: u32| {
        format!(
            "FUNCTIONS: m: MSG proc P(n) := [n < 2] broadcast(m). P(n + 1) + [n = 1] broadcast(m). P({back}) + [n = 2] broadcast(m). P(0)
            NETWORK n: node a : P(0) untimed eventually two := n@a = 2"
        )
    };
    assert_eq!(verdicts(&text(2), "", 0), ["holds"]);
    assert_eq!(verdicts(&text(0), "", 1), ["violated"]);
    Folder::with(&text(0)).tawn("verify test.awn").says("from here on, the run repeats");
}

#[test]
fn all_durations_windows_and_changes_are_explored() {
    let folder = Folder::with(
        "FUNCTIONS: m: MSG CONSTANTS: IP b
        proc P() := receive(msg). (unicast(b, m). deliver(now). SINK() > deliver(-1). SINK()) proc SINK() := receive(msg). SINK()
        NETWORK n: node a : P() node b : SINK() links a - b set LU := 2, DU := 1 at 3..5 a:newpkt(0, b) changes 1",
    );
    let outcomes = folder
        .tawn("verify test.awn --until 9 --outcomes delivered@a --format json")
        .exits(0)
        .json()["outcomes"]
        .clone();
    assert_eq!(outcomes, serde_json::json!(["[-1]", "[5]", "[6]", "[7]", "[8]"]));
}

#[test]
fn when_is_due_at_once_and_then_when_may_wait() {
    let text = |line: &str| {
        format!(
            "include qmsg.awn proc CLOCK(n) := [now > n] CLOCK(n + 1) proc ECHO() := receive(msg). deliver(now). ECHO()
            NETWORK n: node a : CLOCK(0) node b : ECHO() << QMSG([]) {line} n@a in 2..3 b:newpkt(0, b)"
        )
    };
    let outcomes = |line| {
        Folder::with(&text(line))
            .tawn("verify test.awn --until 6 --outcomes delivered@b --format json")
            .json()["outcomes"]
            .to_string()
    };
    assert_eq!(outcomes("when"), r#"["[2]"]"#);
    assert_eq!(outcomes("then when"), r#"["[]","[2]","[3]","[4]"]"#);
    assert_eq!(crate::support::deliveries(&text("when"), "--until 6"), ["2 b 2"]);
}

#[test]
fn faults_come_with_a_run() {
    let fails = |text: &str| {
        Folder::with(&format!("{STOP}FUNCTIONS: m: MSG\n{text}"))
            .tawn("verify test.awn --until 9")
            .exits(3)
            .says("A run that fails")
    };
    fails("proc P() := [k in 1..50] ([k = 37] broadcast(m). STOP() + [k != 37] STOP()) NETWORK n: node a : P() node b : STOP() links a - b").says("b cannot receive m from a");
    fails("proc P() := [now = 4] P() + [now = 4] STOP() NETWORK n: node a : P()")
        .says("time cannot pass 4: a can go on for ever");
    fails("proc P(n) := [now = 4] P(n + 1) NETWORK n: node a : P(0)").says("error[endless-steps]");
    fails("proc P(n) := broadcast(m). P(n * n) NETWORK n: node a : P(2)")
        .says("does not fit in 64 bits");
    fails("NETWORK n: node a : STOP() invariant i := 2 ^ (10 * time) > 0").says("fails at time 7");
}

#[test]
fn a_process_that_can_get_stuck_is_found() {
    let text = format!(
        "{STOP}proc P() := [k in -20..20] deliver(100 / k). STOP() NETWORK n: node a : P()"
    );
    Folder::with(&text)
        .tawn("verify test.awn")
        .exits(0)
        .says("stuck for good: `100 / k` is undefined")
        .says("k = 0");
}

#[test]
fn limits_end_a_search_as_inconclusive_with_what_is_known() {
    let folder = Folder::with(&format!("{COUNTER}reachable five := n@a = 5"));
    for (flag, extent) in [
        ("--max-states 100", "state-limit"),
        ("--max-seconds 0.3", "time-limit"),
        ("--max-memory 1M", "memory-limit"),
    ] {
        let result = folder.tawn(&format!("verify test.awn --format json {flag}")).exits(4).json();
        assert_eq!(
            (&result["extent"], &result["properties"][0]["verdict"]),
            (&extent.into(), &"unknown".into())
        );
    }
    folder.tawn("verify test.awn --max-states 100").says("INCONCLUSIVE").says("holds: reached");
    Folder::with(&format!("{COUNTER}invariant low := n@a < 5"))
        .tawn("verify test.awn --max-states 100")
        .exits(1)
        .says("INCONCLUSIVE");
    folder.tawn("verify test.awn --max-memory 100").exits(2);
}

#[test]
fn with_no_horizon_a_search_is_complete_only_if_every_run_comes_to_rest_or_repeats() {
    let network = |limit: &str| {
        Folder::with(&format!(
            "proc P(t) := [now = t & t < {limit}] P(t + 30000) NETWORK n: node a : P(0) invariant i := t@a >= 0"
        ))
    };
    network("60000").tawn("verify test.awn").exits(0).says("Explored every behaviour.");
    network("infinity").tawn("verify test.awn --ticks").exits(4).says("holds up to time 100000");
    network("infinity").tawn("verify test.awn").exits(0).says("Explored every behaviour.");
    network("infinity")
        .tawn("verify test.awn --until 1000000")
        .exits(0)
        .says("holds up to time 1000000");
}

#[test]
fn vacuous_properties_get_a_warning() {
    let warnings = |property: &str| {
        let text = format!(
            "proc P(n, s) := [n < 2] P(n + 1, s) NETWORK n: nodes a, b : P(0, {{1}} - {{1}}) {property}"
        );
        Folder::with(&text).tawn("verify test.awn").exits(0).err
    };
    assert!(warnings("invariant i := n@a > 2 -> false").contains("this premise is never true"));
    assert!(
        warnings("invariant i := forall ip in IP. n@ip = 1 -> n@ip > 5 -> false")
            .contains("this premise is never true")
    );
    assert!(
        warnings("finally f := forall k in s@a. k > 7")
            .contains("never has anything to range over")
    );
    assert!(
        warnings("invariant i := acyclic({(k, k) | k in s@b})")
            .contains("there never are any arcs")
    );
    assert!(warnings("eventually e := n@a = 0").contains("before anything has happened"));
    assert_eq!(warnings("invariant i := forall ip in IP. n@ip = 1 -> n@ip > 0"), "");
}

#[test]
fn coverage_lists_the_lines_that_no_run_reaches() {
    let text = "FUNCTIONS: m: MSG CONSTANTS: IP b
        proc P(n) :=
            [n = 0] unicast(b, m). P(1)
              > deliver(0).
                P(2)
          + [n = 2] UNUSED()
        proc UNUSED() := deliver(2). UNUSED() proc SINK() := receive(msg). SINK()
        NETWORK n: node a : P(0) node b : SINK() links a - b";
    let unreached = Folder::with(text)
        .tawn("verify test.awn --coverage --format json")
        .exits(0)
        .json()["unreached"]
        .clone();
    assert_eq!(unreached, serde_json::json!(["test.awn:4-5", "test.awn:6"]));
}

#[test]
fn a_counterexample_reads_as_a_story() {
    let text = "include qmsg.awn FUNCTIONS: offer: Int -> MSG
        proc P(best) := receive(msg). [msg = newpkt(k, _) | msg = offer(k)]
          ([k > best] [[best := k]] broadcast(offer(k)). P(best) + [k <= best] P(best))
        NETWORK n: nodes a, b, c, far : P(0) << QMSG([]) links a - b
          at 1 far:newpkt(9, far) at 2 a:newpkt(5, a) changes 2
          invariant isolated := best@c != 5";
    insta::assert_snapshot!(Folder::with(text).tawn("verify test.awn --until 6").exits(1).out);
}

#[test]
fn a_failing_walk_loses_the_link_changes_that_it_does_not_need() {
    let text = "include qmsg.awn FUNCTIONS: m: MSG
        proc P(t) := [now = t] broadcast(m). P(t + 5) proc Q(heard) := receive(msg). Q(true)
        NETWORK n: node a : P(0) << QMSG([]) nodes b, c, d, e : Q(false) changes 30 invariant deaf := !heard@e";
    for seed in 0..5 {
        let result = Folder::with(text)
            .tawn(&format!("sim test.awn --until 60 --runs 50 --format json --seed {seed}"))
            .exits(1)
            .json();
        let run = &result["counterexample"];
        assert_eq!(
            (events(run, "connect"), events(run, "disconnect")),
            (vec!["a e".to_owned()], vec![])
        );
    }
}

const BLINK: &str = "include qmsg.awn
proc P(x) := [[x := 1]] [[x := 0]] [false] P(x)
proc Q(y) := [[y := 1]] [[y := 0]] [false] Q(y)
proc R(x) := [[x := 1]] [[x := 0]] receive(msg). [false] R(x)
NETWORK n:";

#[test]
fn a_passing_state_is_seen_with_all_that_can_happen_meanwhile() {
    for lines in [
        "node a : P(0) << Q(0) invariant p := !(x@a = 1 & y@a = 1)",
        "nodes a, b : P(0) at 0..1 connect(a, b) invariant p := !(x@a = 1 & b in range@a)",
        "node a : R(0) << QMSG([]) at 0..0 a:newpkt(1, a) invariant p := !(x@a = 1 & msgs@a != [])",
        "node a : P(0) << Q(0) eventually p := x@a = 1 & y@a = 1",
    ] {
        assert_eq!(verdicts(&format!("{BLINK} {lines}"), "", 1), ["violated"], "{lines}");
    }
}

#[test]
fn a_node_that_wakes_in_vain_is_at_rest() {
    let text =
        "proc P(x) := [now > 100000000 & x = 1] P(x) NETWORK n: node a : P(0) finally p := x@a = 1";
    assert_eq!(verdicts(text, "", 1), ["violated"]);
}

#[test]
fn a_violation_on_the_way_to_a_fault_is_reported() {
    let text = "proc P(x) := [[x := 1]] [[x := 2]] [[x := x * 9223372036854775807]] P(x) NETWORK n: node a : P(0) invariant p := x@a != 1";
    assert_eq!(
        Folder::with(text).tawn("verify test.awn --format json").json()["properties"][0]["verdict"],
        "violated"
    );
}

#[test]
fn a_counterexample_may_bind_values_that_are_no_keys_of_the_map_it_reads() {
    let text = "proc P(m) := [m = {}] P({(1, 1)})
        NETWORK n: node a : P({}) invariant i := forall ip in IP. m@ip = {} | (2, 2) in m@ip";
    Folder::with(text).tawn("verify test.awn").exits(1).says("ip = a");
}

#[test]
fn a_witness_leaves_out_only_the_entries_that_do_not_matter() {
    let witness = |formula: &str| {
        Folder::with(&format!(
            "proc P(rt) := [false] P(rt)
             NETWORK n: nodes a, b, c : P({{(a, 0), (b, 1), (c, infinity)}}) finally p := {formula}"
        ))
        .tawn("verify test.awn")
        .exits(1)
    };
    witness("forall n in IP. {d | (d, m) in rt@n & m < infinity} = IP")
        .says("rt@a = {(a, 0), (b, 1), (c, infinity)}");
    witness("forall n in IP. !(1 + (rt@a)(n) = infinity)").says("rt@a includes {(c, infinity)}");
}

#[test]
fn an_explanation_evaluates_nothing_that_could_fail() {
    let model = |property: &str| {
        format!(
            "FUNCTIONS: hello: Int -> MSG proc P(n) := receive(msg). P(n) NETWORK m: node a : P(-1) {property}"
        )
    };
    for formula in ["n@a in 0..infinity", "n@a in Nat", "head([]) = 2 ^ (70 - n@a)"] {
        let text = model(&format!("invariant i := {formula}"));
        assert_eq!(verdicts(&text, "", 1), ["violated"]);
        Folder::with(&text).tawn("run test.awn").exits(1);
    }
    Folder::with(&model("invariant i := forall k. msg@a != hello(k)"))
        .tawn("verify test.awn")
        .exits(1)
        .says("msg@a is undefined");
    let stuck = Folder::with(
        "proc Q(l) := deliver(head(l) + 2 ^ (70 - size(l))). Q(l) NETWORK m: node a : Q([])",
    );
    for command in ["run test.awn", "verify test.awn"] {
        stuck.tawn(command).exits(0).says("`head(l)` is undefined");
    }
}

#[test]
fn a_violation_that_needs_a_failing_node_is_left_to_the_fault() {
    let text = "proc A(x) := [[x := 1]] [[z := 9223372036854775807 + x]] A(z)
        proc B(y) := [[y := 1]] [false] B(y)
        NETWORK m: node a : A(0) node b : B(0) invariant i := !(x@a = 1 & y@b = 1)";
    assert_eq!(verdicts(text, "", 3), ["unknown"]);
}

#[test]
fn a_queue_may_stand_behind_a_call() {
    let text = "include qmsg.awn FUNCTIONS: hello: MSG
        proc W() := QMSG([hello])
        proc P(n) := receive(msg). P(1)
        NETWORK m: node a : P(0) << W() finally f := n@a = 0";
    assert_eq!(verdicts(text, "", 1), ["violated"]);
}

#[test]
fn a_loop_that_makes_a_value_grow_is_refused_before_it_fills_the_memory() {
    // Each step adds so many elements that the limit comes after a few hundred of them.
    let more = "s union (size(s) .. size(s) + 999)";
    for model in [
        format!("proc P(s) := [true] P({more}) NETWORK n: node a : P({{}})"),
        format!("proc P(p) := [p = (s, k)] P(({more}, k)) NETWORK n: node a : P(({{}}, 0))"),
        format!("proc P(s) := [true] P({more}) + [s = s] P({more}) NETWORK n: node a : P({{}})"),
        format!(
            "FUNCTIONS: m: MSG proc P(s) := send(m). P({more}) proc Q() := receive(msg). Q()
             NETWORK n: node a : Q() << P({{}})"
        ),
    ] {
        Folder::with(&model)
            .tawn("verify test.awn --max-memory 500M")
            .exits(3)
            .says("endless-steps");
    }
}

#[test]
fn a_lost_queue_is_reported_with_its_place_and_its_reason() {
    let verify = |queue: &str, lines: &str, flags: &str| {
        let text = format!(
            "proc P(n) := receive(msg). P(1)\nproc Q(q) :=\n{queue}\n+ send(head(q)). Q(tail(q))
             NETWORK n: nodes a, b : P(0) << Q([]) at 1 a:newpkt(1, b) {lines}"
        );
        Folder::with(&text).tawn(&format!("verify test.awn {flags}")).exits(0)
    };
    let fifo = "receive(x). Q(append(x, q))";
    let slow = "receive(x). [[q := append(x, q)]] Q(q)";
    let stack = "receive(x). Q(x : q)";
    for (queue, flags) in [(fifo, ""), (slow, ""), (stack, "--no-reduction")] {
        assert_eq!(verify(queue, "", flags).err, "");
    }
    let warning = verify(stack, "", "").says("test.awn:4:3").says("oldest message").err;
    assert_eq!(warning.matches("cannot treat `Q` as a queue").count(), 1);
    verify(slow, "nonblocking", "").says("test.awn:3:13").says("`nonblocking`");
    verify(fifo, "invariant short := size(q@a) < 2", "").says("this reads `q`");

    let result = verify(stack, "", "--ticks --format json").json();
    let missed = result["missed_reductions"].as_array().unwrap().iter();
    let missed: Vec<_> =
        missed.map(|own| (own["reduction"].clone(), own["major"].clone())).collect();
    assert_eq!(missed, [("queue".into(), true.into()), ("futures".into(), false.into())]);
    assert_eq!(result["diagnostics"].as_array().unwrap().len(), 1);
}

#[test]
fn time_passes_in_a_formula_about_an_address_that_is_no_node() {
    for formula in [
        "x@gw = 1 | time < 5",
        "forall p in peers@a. (x@p = 1 | time < 5)",
        "forall p in {min(peers@a)}. (x@p = 1 | time < 5)",
    ] {
        let text = format!(
            "CONSTANTS: IP gw
             proc P(x, peers) := [false] P(x, peers)
             NETWORK n: node a : P(1, {{gw}}) invariant i := {formula}"
        );
        assert_eq!(verdicts(&text, "", 1), ["violated"], "{formula}");
    }
}

#[test]
fn the_clock_of_a_node_is_that_of_a_queue_on_its_left() {
    for formula in ["!(x@a = 1 & now@a = 0)", "now@a = 0 & x@a >= 0"] {
        let text = format!(
            "include qmsg.awn
             proc P(x) := [[now := 100]] [[x := 1]] [[x := 2]] S(x)
             proc S(x) := [false] S(x)
             NETWORK n: node a : QMSG([]) << P(0) invariant i := {formula}"
        );
        assert_eq!(verdicts(&text, "", 1), ["violated"], "{formula}");
    }
}

/// The run ends at time 0, though the search lets time pass for the invariant.
#[test]
fn a_run_ends_before_the_argument_of_a_waiting_call_has_changed() {
    let text = "proc P(x) := [false] P(x)
        proc S() := P(if now > 5 then 1 else 0)
        NETWORK n: node a : S() invariant i := x@a >= 0 finally f := x@a = 0";
    assert_eq!(verdicts(text, "", 0), ["holds", "holds"]);
}

/// `b` can move before the link is cut only while the slow queue keeps the second packet waiting.
#[test]
fn a_queue_that_is_not_always_ready_lets_other_nodes_move_between_due_packets() {
    let text = "proc SINK() := receive(m). SINK()
        proc Q() := [true] FAST([]) + [true] SLOW([])
        proc FAST(q) := receive(m). FAST(append(m, q)) + send(head(q)). FAST(tail(q))
        proc SLOW(q) := receive(m). [[q := append(m, q)]] SLOW(q) + send(head(q)). SLOW(tail(q))
        proc B(x) := [now >= 1 & x = 0] B(1)
        NETWORK n:
          node a : SINK() << Q()
          node b : B(0)
          links a - b
          at 1 a:newpkt(1, a)
          at 1 a:newpkt(2, a)
          at 1 disconnect(a, b)
          invariant i := !(x@b = 1 & a in range@b)";
    assert_eq!(verdicts(text, "--until 8", 1), ["violated"]);
}

/// The node flips at each third tick, and a stored state stands at each flip. So the 101st, which finds
/// no room, is at time 300.
#[test]
fn a_search_at_a_limit_says_up_to_what_time_it_is_complete() {
    let folder = Folder::with(
        "proc BLINK(on) := [[t := now + 3]] [now >= t] BLINK(1 - on)
NETWORK blink:
  node a : BLINK(0)
  invariant bit := !(on@a > 1)
  invariant early := time < 300
  eventually late := time > 400",
    );
    let command = "verify test.awn --until 5000 --max-states 100";
    folder
        .tawn(command)
        .exits(4)
        .says("Explored every behaviour up to time 299.")
        .says("holds up to time 299");
    let result = folder.tawn(&format!("{command} --format json")).exits(4).json();
    assert_eq!((&result["until"], &result["complete_until"]), (&5000.into(), &299.into()));
    let [bit, _, late] = [0, 1, 2].map(|index| &result["properties"][index]);
    assert_eq!((&bit["verdict"], &bit["holds_until"]), (&"unknown".into(), &299.into()));
    assert!(late.get("holds_until").is_none());
    folder
        .tawn("verify test.awn --until 5000 --max-states 101")
        .exits(1)
        .says("VIOLATED at time 300");
}
