//! `--profile`, and `sim --max-seconds`.

use crate::support::{Folder, Run, network};

/// Line 3 goes through a growing table at each tick, for want of a key. Line 4 would too, but never runs.
const LOG: &str = "-- A comment causes no work.
FUNCTIONS:
  heard_by(seen, ip) := {k | (k, who) in seen & who = ip}
  unused(seen, ip) := {k + 1 | (k, who) in seen & who = ip}
proc LOG(ip, seen, n) :=
  [[t := now + 1]] [now >= t]
  [[seen := seen union {(n, node(n % 3))}]]
  [pause in 0..1 & pause * pause = pause]
  ( [n >= 0] [[mine := size(heard_by(seen, ip))]] LOG(ip, seen, n + 1)
  + [n < 0] [[mine := size(unused(seen, ip))]] LOG(ip, seen, n + 1) )
NETWORK three:
  nodes line(3) : LOG(self, {}, 0)
";

const WAIT: &str = "proc WAIT(n) := [[t := now + 1]] [now >= t] WAIT(n)\n";

/// The operations of each profile.
fn operations(run: &Run) -> Vec<u64> {
    let number = |line: &str| {
        let (before, _) = line.strip_prefix("Profile of ")?.split_once(" operations")?;
        before.rsplit(' ').next()?.replace(',', "").parse().ok()
    };
    run.err.lines().filter_map(number).collect()
}

/// The rows of the table, each as its share and the word after that.
fn rows(run: &Run) -> Vec<(f64, &str)> {
    let rows = run.err.lines().filter_map(|line| {
        let (share, rest) = line.trim().split_once("%  ")?;
        Some((share.parse().ok()?, rest.split(' ').next()?))
    });
    rows.collect()
}

#[test]
fn the_heaviest_line_comes_first_and_the_result_is_unchanged() {
    let folder = Folder::with(LOG);
    for command in ["run", "run --format json", "sim --runs 2", "sim --runs 2 --format json"] {
        let command = format!("{command} test.awn --until 200");
        let plain = folder.tawn(&command).exits(0);
        let profiled = folder.tawn(&format!("{command} --profile")).exits(0);
        assert_eq!((&profiled.out, plain.err.as_str()), (&plain.out, ""));
        let rows = rows(&profiled);
        assert!(rows[0].0 > 50.0 && rows[0].1 == "test.awn:3", "{rows:?}");
        assert!(rows[..rows.len() - 1].is_sorted_by(|one, next| one.0 >= next.0), "{rows:?}");
        assert!((rows.iter().map(|row| row.0).sum::<f64>() - 100.0).abs() < 0.5, "{rows:?}");
        profiled.says("test.awn:3  heard_by(seen, ip) := {k | (k, who) in seen & who = ip}");
    }
}

#[test]
fn misses_are_in_the_order_of_their_cost_and_only_in_code_that_ran() {
    let run = Folder::with(LOG).tawn("run test.awn -q --until 200 --profile").exits(0);
    let look_up = run.err.find("test.awn:3: `seen`").expect(&run.err);
    let draw = run.err.find("test.awn:8: `pause in 0..1").expect(&run.err);
    assert!(look_up < draw && !run.err.contains("test.awn:4"), "{}", run.err);
    run.says("No look-up by key").says("No draw from a range");
}

#[test]
fn following_the_advice_removes_the_misses_and_most_of_the_work() {
    let mended = LOG
        .replace("(k, who)", "(who, k)")
        .replace("(n, node(n % 3))", "(node(n % 3), n)")
        .replace(" & pause * pause = pause", "");
    let profile = |text| Folder::with(text).tawn("run test.awn -q --until 200 --profile").exits(0);
    let after = profile(&mended).says("No shortcut was missed");
    assert!(2 * operations(&after)[0] < operations(&profile(LOG))[0]);
}

#[test]
fn the_work_of_all_threads_is_added_up_for_each_case() {
    let folder = Folder::with(&format!(
        "CONSTANTS:\n  Nat N := 1\n{WAIT}NETWORK net:\n  nodes line(N) : WAIT(0)\n"
    ));
    let one = operations(&folder.tawn("run test.awn -q --until 50 --profile"))[0];
    let command = "sim test.awn --until 50 --runs 7 --vary N=1,4 --profile --threads";
    let run = folder.tawn(&format!("{command} 3")).says("Profile of N=1: ").says("of N=4: ");
    assert_eq!(run.err, folder.tawn(&format!("{command} 1")).err);
    // The nodes do not meet and have no choice. Their work differs only by where their turns end.
    let expected = [7 * one, 7 * 4 * one];
    for (case, expected) in expected.into_iter().enumerate() {
        assert!(operations(&run)[case].abs_diff(expected) < expected / 50, "{}", run.err);
    }
}

#[test]
fn a_run_that_spells_out_its_steps_gets_the_profile_of_a_quiet_one() {
    let folder = Folder::with(&format!("{LOG}  invariant few := size(seen@n0) < 15\n"));
    let expected = folder.tawn("run test.awn --until 20 --profile").exits(1);
    assert_eq!(operations(&expected).len(), 1);
    for flag in ["-v", "--trace trace.json"] {
        let run = folder.tawn(&format!("run test.awn --until 20 --profile {flag}")).exits(1);
        assert!(run.err.ends_with(&expected.err), "{}", run.err);
        run.says("same run without that");
    }
}

#[test]
fn work_that_is_left_to_the_plain_rules_is_named() {
    let profile = |lines: &str| {
        Folder::with(&format!("{WAIT}NETWORK net:\n{lines}\n"))
            .tawn("sim test.awn --until 5 --runs 3 --profile")
            .exits(0)
    };
    assert!(!profile("node a : WAIT(1)").err.contains("Handed back"));
    // The engine uses the largest number of 64 bits for infinity.
    profile("node a : WAIT(9223372036854775807)").says("3 times  a node that stood at test.awn:3");
    profile("node a : WAIT(1)\ninvariant large := n@a + 9223372036854775806 > 0")
        .says("3 times  the formulas");
    profile("node a : WAIT(1)\ninvariant early := now@a < 100")
        .says("test.awn:4: `now@a < 100` (not counted)");
}

#[test]
fn a_network_that_is_not_compiled_gets_the_reason() {
    let double = |k| format!("  f{k}(x) := f{0}(x) + f{0}(x + 1)\n", k - 1);
    let functions: String = (1..=21).map(double).collect();
    let text = format!(
        "FUNCTIONS:\n  f0(x) := x + 1\n{functions}proc P(n) := [n > 0] [[n := f21(n)]] P(n)
NETWORK one:\n  node a : P(0)\n"
    );
    let run = Folder::with(&text).tawn("run test.awn --profile").exits(0);
    run.says("No profile of the run").says("too large when they are inlined");
}

#[test]
fn stored_walks_are_said_not_to_be_counted() {
    let folder = Folder::with(LOG);
    let command = "sim test.awn --until 5 --runs 2 --results r --profile";
    assert_eq!(operations(&folder.tawn(command).exits(0)).len(), 1);
    folder.tawn(command).exits(0).says("the engine did no work").says("stored before");
}

#[test]
fn the_limit_on_time_stops_a_walk_that_would_not_end() {
    let folder = Folder::with(&format!("{WAIT}NETWORK net:\n  node a : WAIT(0)\n"));
    let command = "sim test.awn --until 1000000000000 --max-seconds 0.2";
    folder.tawn(command).exits(4).says("(--max-seconds)").says("\n0 walks");
    folder.tawn(&format!("{command} --format csv")).exits(4).says("(--max-seconds)");
    folder.tawn(&format!("{command} --vary LB=1,2")).exits(4).says("(--max-seconds)");
    let result = folder.tawn(&format!("{command} --format json --results r")).exits(4).json();
    assert!(result["out_of_time"] == true && result["interrupted"] == true && result["walks"] == 0);
    assert!(!std::fs::read_to_string(folder.path("r")).unwrap().contains("walk 0"));
}

#[test]
fn only_the_walks_before_the_first_that_is_cut_off_count() {
    // One walk in eight never ends. The other threads finish later walks while it is under way.
    let folder = Folder::with(&format!(
        "{WAIT}proc IDLE() := receive(msg). IDLE()
proc TOSS() := [k in 0..7] ([k = 0] WAIT(0) + [k > 0] IDLE())
NETWORK net:\n  node a : TOSS()\n"
    ));
    let sim = |flags: &str| folder.tawn(&format!("sim test.awn --format json {flags}")).json();
    let first_endless = (1..)
        .find(|runs| sim(&format!("--steps 100 --runs {runs}"))["cut_short"]["walks"] == 1)
        .unwrap();
    let limited = sim("--until 1000000000000 --threads 4 --max-seconds 1");
    let walks = limited["walks"].as_u64().unwrap();
    assert!(walks < first_endless && limited["out_of_time"] == true, "{limited}");
}

#[test]
fn a_campaign_that_ran_out_of_time_is_a_shorter_one_with_its_counterexample() {
    let folder = network(
        "nodes line(3) : RELAY(self) << QMSG([]) loss 0.3 flow n0 -> n2 every 5 to 20
         finally all := size(delivered@n2) = 5",
    );
    let command = "sim test.awn --until 40 --format json --results r";
    let mut expected = folder.tawn(&format!("{command} --runs 20")).exits(1).json();
    assert!(expected["out_of_time"] == false && expected["counterexample"].is_object());
    // With no time at all, just the stored walks are whole.
    let limited = folder.tawn(&format!("{command} --runs 50 --max-seconds 0")).exits(1).json();
    expected["out_of_time"] = true.into();
    expected["interrupted"] = true.into();
    assert_eq!(limited, expected);
}

#[test]
fn a_limit_that_is_not_met_changes_nothing_and_a_bad_one_is_refused() {
    let folder = Folder::with(LOG);
    let command = "sim test.awn --until 5 --runs 3";
    let limited = folder.tawn(&format!("{command} --max-seconds 1e19")).exits(0);
    assert_eq!(limited.out, folder.tawn(command).out);
    for bad in ["soon", "-1", "nan"] {
        folder.tawn(&format!("{command} --max-seconds={bad}")).exits(2).says("number of seconds");
    }
}

#[test]
fn a_search_counts_its_steps_for_their_lines() {
    let folder = Folder::with(
        "proc IDLE() := receive(msg). IDLE()
proc PICK() := [[most := 30]]
  [k in 1..most]
  deliver(k). IDLE()
NETWORK net:
  node a : PICK()
",
    );
    let command = "verify test.awn --no-reduction --threads 1 --format json";
    let run = folder.tawn(&format!("{command} --profile")).exits(0);
    assert_eq!(run.out, folder.tawn(command).out);
    // There is one assignment, and then a guard and a delivery for each of the 30 numbers.
    let table = [(49.2, "test.awn:3"), (49.2, "test.awn:4"), (1.6, "test.awn:2")];
    assert_eq!(rows(&run), [table, table].concat());
    run.says("61 moves").says("61 steps").says("No reduction was tried");
}

#[test]
fn a_search_lists_the_reductions_that_it_missed_with_the_major_one_first() {
    let folder = Folder::with(
        "proc SINK() := receive(msg). deliver(0). SINK()
proc STACK(msgs) :=
    receive(msg). STACK(msg : msgs)
  + send(head(msgs)). STACK(tail(msgs))
NETWORK net:
  node a : SINK() << STACK([])
  at 1 a:newpkt(1, a)
",
    );
    let run = folder.tawn("verify test.awn --profile --ticks").exits(0);
    let (_, list) = run.err.split_once("Reductions that did not apply:\n\n").expect(&run.err);
    let first: Vec<&str> = list.lines().take(2).collect();
    assert!(first[0].contains("test.awn:") && first[0].ends_with("(a major loss)"), "{list}");
    assert!(first[1].contains("No `queue` reduction for `STACK`: "), "{list}");
    assert!(list.contains("No `futures` reduction: the network is timed."), "{list}");
}
