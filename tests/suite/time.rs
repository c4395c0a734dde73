//! `tawn verify` with symbolic time. The expected values are closed forms, given with each model.

use serde_json::Value as Json;

use crate::support::{Folder, example};

fn verify(folder: &Folder, arguments: &str, code: i32) -> Json {
    let result = folder.tawn(&format!("verify {arguments} --format json")).exits(code).json();
    assert_eq!(result["method"], "zones", "{}", result["missed_reductions"]);
    result
}

/// The number of states of a search in which everything holds for all time.
#[track_caller]
fn holds(folder: &Folder, arguments: &str) -> u64 {
    let result = verify(folder, arguments, 0);
    assert_eq!((&result["extent"], &result["until"]), (&"complete".into(), &Json::Null));
    result["states"].as_u64().unwrap()
}

/// The time at which the first property is violated, in a run that has to replay.
#[track_caller]
fn violated_at(folder: &Folder, file: &str, flags: &str) -> u64 {
    _ = std::fs::remove_file(folder.path("run.json"));
    let result = verify(folder, &format!("{file} {flags} --trace run.json"), 1);
    folder.tawn(&format!("replay {file} --trace run.json")).exits(1).says("VIOLATED");
    result["properties"][0]["run"]["time"].as_u64().unwrap()
}

/// `SLACK` is 0 for the tightest bound that holds. Checks that at two scales, and that it is tight.
#[track_caller]
fn is_tight_at_any_scale(text: &str) {
    let folder = Folder::with(&format!(
        "include qmsg.awn\nCONSTANTS:\n  Nat K := 1\n  Int SLACK := 0\n{text}"
    ));
    let [small, large] =
        [1, 1000].map(|scale| holds(&folder, &format!("test.awn --set K={scale}")));
    assert!(large <= 3 * small && small <= 3 * large, "{small} and {large} states");
    for scale in [1, 1000] {
        violated_at(&folder, "test.awn", &format!("--set K={scale} --set SLACK=-1"));
    }
}

#[test]
fn a_heartbeat_holds_for_all_time_and_fails_with_one_tick_less() {
    let (folder, file) = (Folder::new(), example("heartbeat"));
    for network in ["steady", "cut"] {
        let [small, large] =
            [1, 1000].map(|k| holds(&folder, &format!("{file} --network {network} --set K={k}")));
        assert!(large <= 3 * small);
    }
    // The first hello arrives at 1, and the second as late as 13 K + 1.
    for k in [1, 1000, 10_000] {
        let flags = format!("--network steady --set K={k} --set HOLD={}", 13 * k);
        assert_eq!(violated_at(&folder, &file, &flags), 13 * k + 1);
    }
}

#[test]
fn a_timer_closes_however_it_is_spelt() {
    for timer in [
        "[now >= 3] [[now := 0]] BLINK(1 - on, t)",
        "[now >= t] [[t := now + 3]] BLINK(1 - on, t)",
        "[now = t] BLINK(1 - on, t + 3)",
        "[now - t > 2] [[t := now]] BLINK(1 - on, t)",
        "[!(t > now)] [w in now + 1..now + 50] BLINK(1 - on, w)",
        "[(now - t) / 3 = 1] [[t := now]] BLINK(1 - on, t)",
    ] {
        let text = format!(
            "proc BLINK(on, t) := {timer}\nNETWORK n:\n  node a : BLINK(0, 0)\n  invariant bit := !(on@a > 1)\n"
        );
        let text =
            text.replace("BLINK(0, 0)", "START()") + "proc START() := [[t := now]] BLINK(0, t)\n";
        assert!(holds(&Folder::with(&text), "test.awn") < 20, "{timer}");
    }
}

#[test]
fn a_deadline_that_never_meets_the_clock_in_an_assignment_is_an_instant_too() {
    is_tight_at_any_scale(
        "proc START() := [phase in 0..10 * K] TICK(phase)
         proc TICK(due) := [now >= due] TICK(due + 10 * K)
         NETWORK n:
           node a : START()
           invariant near := !(due@a > time + 10 * K + SLACK)",
    );
}

const STOPWATCH: &str = "FUNCTIONS: ping: MSG
    proc WATCH(last, gap) := receive(msg). [[late := now - last > gap]] [[last := now]] SEEN(last, gap, late)
    proc SEEN(last, gap, late) := WATCH(last, gap) + [false] SEEN(last, gap, late)\n";

#[test]
fn jitter_and_every_kind_of_transmission_scale() {
    // Two pings begin at most 15 K apart, and the later one can take 2 K longer.
    for (cast, delta) in
        [("broadcast(ping)", "DB"), ("groupcast({b}, ping)", "DG"), ("unicast(b, ping)", "DU")]
    {
        is_tight_at_any_scale(&format!(
            "  IP b\n{STOPWATCH}
             proc PING(due) := [now >= due] [d in 10 * K..15 * K] [[due := now + d]] {cast}. PING(due)
             NETWORK n:
               node a : PING(0)
               node b : WATCH(0, 17 * K + SLACK) << QMSG([])
               links a - b
               set {delta} := 2 * K
               invariant punctual := !(late@b = true)"
        ));
    }
}

#[test]
fn windows_and_endless_lines_scale() {
    let network = |lines: &str, gap: &str| {
        format!(
            "{STOPWATCH}NETWORK n:\n  node b : WATCH(0, {gap} + SLACK) << QMSG([])\n  {lines}\n  invariant punctual := !(late@b = true)"
        )
    };
    is_tight_at_any_scale(&network(
        "at 2 * K..5 * K b:newpkt(0, b)\n  at 7 * K..9 * K b:newpkt(0, b)",
        "7 * K",
    ));
    // Multiples of 6 and of 10 are never more than 6 apart.
    is_tight_at_any_scale(&network(
        "every 6 * K b:newpkt(0, b)\n  every 10 * K b:newpkt(time, b)",
        "6 * K",
    ));
}

#[test]
fn free_events_and_changes_scale() {
    // Two changes cut the link and mend it, so only an age is bounded: that of a neighbour who is listed.
    is_tight_at_any_scale(
        "FUNCTIONS: hello: MSG
         proc BEACON(due) := [now >= due] [[due := now + 10 * K]] broadcast(hello). BEACON(due)
         proc LIST(heard) :=
             receive(msg). [[heard := {now}]] LIST(heard)
           + [t in heard & now >= t + 25 * K] LIST({})
         NETWORK n:
           node a : BEACON(0)
           node b : LIST({}) << QMSG([])
           links a - b
           then b:newpkt(0, b)
           changes 2
           invariant fresh := forall t in heard@b. time - t <= 25 * K + SLACK",
    );
}

const NUMBERED: &str = "include qmsg.awn
CONSTANTS:
  Nat LOSSES := 2
FUNCTIONS: hello: Nat -> MSG
proc BEACON(due, sn) := [now >= due] [[due := now + 1000]] broadcast(hello(sn)). BEACON(due, sn + 1)
proc LISTEN(last, lost) :=
  receive(msg). [msg = hello(sn)]
  ( [sn > last] LISTEN(sn, lost) + [lost < LOSSES] LISTEN(last, lost + 1) )
NETWORK n:
  node a : BEACON(0, 1)
  node b : LISTEN(0, 0) << QMSG([])
  links a - b
";

#[test]
fn sequence_numbers_may_grow_for_ever() {
    let with = |lines: &str| Folder::with(&format!("{NUMBERED}  {lines}\n"));
    // The beacon is one ahead of its last hello, that one may be under way, and two more may be lost.
    holds(&with("invariant near := !(sn@a > last@b + 4)"), "test.awn");
    violated_at(&with("invariant near := !(sn@a > last@b + 3)"), "test.awn", "");
    // With the link cut, the gap grows without bound, and the order stays.
    holds(&with("changes 2\n  invariant behind := !(last@b >= sn@a)"), "test.awn");
    // The hello with number 40 arrives at 39,001.
    assert_eq!(violated_at(&with("invariant small := !(last@b >= 40)"), "test.awn", ""), 39_001);
}

#[test]
fn instants_that_have_long_passed_can_still_be_compared() {
    let folder = Folder::with(
        "include qmsg.awn
         proc STAMP(due, stamps) :=
             [now >= due] [[due := now + 7]] STAMP(due, stamps)
           + receive(msg). [msg = newpkt(k, _)] [[stamps[k] := now]] STAMP(due, stamps)
         NETWORK n:
           node a : STAMP(0, {}) << QMSG([])
           then a:newpkt(1, a)
           then a:newpkt(2, a)
           invariant ordered := !(stamps@a(1) > stamps@a(2))"
            .replace("stamps@a(", "(stamps@a)(")
            .as_str(),
    );
    holds(&folder, "test.awn");
}

#[test]
fn an_eventually_is_decided_for_runs_that_never_end() {
    let with = |lines: &str| {
        Folder::with(&format!("{NUMBERED}  {lines}\n  eventually heard := last@b > 0\n"))
    };
    holds(&with(""), "test.awn");
    let cut = with("changes 1");
    let run = &verify(&cut, "test.awn", 1)["properties"][0]["run"];
    assert!(run["loop"].as_u64() < run["length"].as_u64());
    cut.tawn("verify test.awn").exits(1).says("disconnect(a, b)").says("the run repeats");
    let text = "proc P(n) := receive(msg). P(1)\nNETWORK n:\n  node a : P(0)\n  then a:newpkt(0, a)\n  eventually got := n@a = 1\n";
    Folder::with(text).tawn("verify test.awn").exits(1).says("put off for ever");
}

#[test]
fn a_run_may_come_to_rest_beyond_the_default_bound() {
    let text = "proc P(n) := [n < 3 & now >= 200000 * (n + 1)] P(n + 1)\nNETWORK n:\n  node a : P(0)\n  finally early := time < 600000\n";
    assert_eq!(violated_at(&Folder::with(text), "test.awn", ""), 600_000);
}

#[test]
fn a_use_of_time_that_zones_cannot_follow_is_named() {
    let text = "proc P(n) := [n = 0 & now % 7 = 3] P(1)\nNETWORK n:\n  node a : P(0)\n  invariant never := n@a = 0\n";
    let folder = Folder::with(text);
    folder
        .tawn("verify test.awn")
        .exits(1)
        .says("VIOLATED at time 3")
        .says("goes by ticks")
        .says("test.awn:1:23");
    let outright = folder.tawn("verify test.awn --ticks --format json").exits(1).json();
    assert_eq!(
        (&outright["method"], &outright["diagnostics"]),
        (&"ticks".into(), &Json::Array(Vec::new()))
    );
}

#[test]
fn data_that_never_repeat_meet_the_default_bound() {
    let text = "proc P(t, n) := [now >= t] [[t := now + 50]] P(t, n + 1)\nNETWORK n:\n  node a : P(0, 0)\n  invariant square := n@a * n@a >= 0\n";
    Folder::with(text).tawn("verify test.awn").exits(4).says("holds up to time 100000");
}

#[test]
fn a_search_at_a_limit_says_how_many_free_events_it_has_covered() {
    let arguments = format!("{} --network three_packets --max-states 3000", example("aodv_open"));
    assert_eq!(verify(&Folder::new(), &arguments, 4)["complete_free_events"], 1);
    Folder::new().tawn(&format!("verify {arguments}")).exits(4).says("with at most 1 free event");
}

#[test]
fn a_hunt_finds_a_violation_and_never_says_that_anything_holds() {
    let (folder, file) = (Folder::new(), example("heartbeat"));
    assert_eq!(
        violated_at(&folder, &file, "--network steady --set K=1000 --set HOLD=13000 --hunt"),
        13_001
    );
    let fruitless =
        folder.tawn(&format!("verify {file} --network steady --hunt --max-states 2000")).exits(4);
    assert!(!fruitless.out.contains("holds"), "{}", fruitless.out);
    let untimed = folder.tawn(&format!("verify {} --hunt", example("lost_reply_mended"))).exits(4);
    assert!(!untimed.out.contains("holds"), "{}", untimed.out);
}

#[test]
fn the_protocols_of_the_library_have_verdicts_for_all_time() {
    let folder = Folder::new();
    for network in ["start", "cut", "merge", "glitch"] {
        holds(
            &folder,
            &format!("{} --network {network} --property settled", example("link_state_small")),
        );
    }
    for name in ["stop_and_wait_link", "go_back_n_link"] {
        holds(&folder, &format!("{} --network bounded", example(name)));
    }
    holds(&folder, &format!("{} --network three_packets", example("aodv_open")));
}

#[test]
fn jitter_may_be_subtracted_and_a_timer_may_start_at_zero() {
    for (body, start, age) in [
        (
            "[now >= t] [j in 0..2 * K] [[t := now + 10 * K - j]] P(t)",
            "P(0)",
            "t@a > time + 10 * K + SLACK",
        ),
        (
            "[d in 5 * K..10 * K] [now - t >= d] [[t := now]] P(t)",
            "P(0)",
            "time > t@a + 10 * K + SLACK",
        ),
        (
            "[now >= t] [l in 5 * K..10 * K] [[t := max(t, now + l)]] P(t)",
            "P(0)",
            "t@a > time + 10 * K + SLACK",
        ),
    ] {
        is_tight_at_any_scale(&format!(
            "proc P(t) := {body}\nNETWORK n:\n  node a : {start}\n  invariant near := !({age})"
        ));
    }
}

#[test]
fn a_number_that_rises_only_for_a_while_does_not_keep_a_counter_from_closing() {
    let text = "proc P(sn, r, due) := [now >= due] [[due := now + 10 * (r + 1)]] P(sn + 1, if r < 6 then r + 1 else 0, due)
        NETWORK n:\n  node a : P(0, 0, 0)\n  invariant natural := !(sn@a < 0)\n";
    holds(&Folder::with(text), "test.awn");
}

#[test]
fn a_formula_sees_each_message_that_is_received() {
    let text = "TYPES: MSG = Bool
        proc TELL() := send(true). send(false). send(true). [false] TELL()
        proc HEAR() := receive(m). receive(m). receive(m). [false] HEAR()
        NETWORK n:\n  node a : HEAR() << TELL()\n  invariant positive := !(m@a = false)\n";
    assert_eq!(violated_at(&Folder::with(text), "test.awn", ""), 0);
}

#[test]
fn choices_that_rejoin_within_an_instant_are_explored_once() {
    let text = "proc P(k) := [k < 40] ([true] P(k + 1) + [k >= 0] P(k + 1))\nNETWORK n:\n  node a : P(0)\n  finally all := k@a = 40\n";
    holds(&Folder::with(text), "test.awn");
}
