//! The routing loops of AODV: their causes, the repairs, and the searches that find them.

use crate::support::{Folder, Run, example};

/// A network of `loop_causes.awn`, its cause, and the time of its loop.
const LOOPS: [(&str, &str, u64); 9] = [
    ("loop_1_33", "line_1_33", 61002),
    ("loop_3_10", "line_3_10", 61002),
    ("loop_3_11_alone", "line_3_11", 61002),
    ("loop_3_12", "line_3_12", 61002),
    ("loop_5_13_short", "line_5_13", 135),
    ("loop_4_43", "line_4_43", 52002),
    ("loop_early_erasure", "early_erasure", 12002),
    ("loop_inheritance", "inheritance", 62002),
    ("loop_inheritance_queued", "inheritance", 50107),
];

/// What a real loop violates: not the report's assumptions.
const REAL_LOOP: [&str; 3] = ["loop_free", "no_live_loop", "no_premature_expiration"];

fn tawn(command: &str, name: &str, flags: &str) -> Run {
    Folder::new().tawn(&format!("{command} {} --format json {flags}", example(name)))
}

fn violated(run: &Run) -> Vec<String> {
    let result = run.json();
    let properties = result["properties"].as_array().unwrap();
    properties
        .iter()
        .filter(|property| property["verdict"] == "violated")
        .map(|property| property["name"].as_str().unwrap().to_string())
        .collect()
}

fn run_with_repairs(network: &str, repaired: &str, until: u64) -> Run {
    let flags =
        format!("--network {network} --set REPAIRED={repaired} --until {until} --keep-going");
    tawn("run", "loop_causes", &flags)
}

/// Runs an example with one more file of the library.
fn run_under(spec: &str, name: &str) -> Run {
    Folder::with(&format!("include \"{}\"\ninclude {spec}.awn\n", example(name)))
        .tawn("run test.awn --quiet")
}

#[test]
fn each_example_loops_at_its_time() {
    for (name, _, time) in LOOPS {
        run_under("aodv", name).exits(1).says(&format!("VIOLATED at time {time}"));
    }
}

#[test]
fn each_loop_is_real_with_all_other_causes_repaired() {
    for (network, cause, time) in LOOPS {
        let run = run_with_repairs(network, &format!("ALL-{{{cause}}}"), time + 50).exits(1);
        assert_eq!(violated(&run), REAL_LOOP, "{network}");
    }
}

#[test]
fn each_loop_ends_with_the_repair_of_its_own_cause() {
    for (network, cause, time) in LOOPS {
        run_with_repairs(network, &format!("{{{cause}}}"), time + 50).exits(0);
    }
}

#[test]
fn the_repair_of_line_4_43_holds_in_every_interleaving() {
    let flags = "--network loop_4_43 --until 52100 --set REPAIRED={line_4_43}";
    assert_eq!(tawn("verify", "loop_causes", flags).exits(0).json()["extent"], "complete");
}

#[test]
fn the_reports_repair_leaves_two_causes_and_the_second_repair_one() {
    for (name, cause, _) in LOOPS {
        run_under("aodv_repaired", name).exits(i32::from(!cause.starts_with("line_")));
        run_under("aodv_repaired_expiry", name).exits(i32::from(cause == "inheritance"));
    }
    tawn("run", "loop_repaired", "").exits(1);
    tawn("run", "loop_repaired_expiry", "").exits(1);
}

#[test]
fn inheritance_loops_without_1hoplife() {
    let text = format!(
        "include \"{}\"\ninclude aodv_repaired_expiry.awn
        FUNCTIONS: override 1hoplife(rt, nhip, t) := true",
        example("loop_inheritance_queued")
    );
    Folder::with(&text).tawn("run test.awn --quiet").exits(1).says("VIOLATED at time 50107");
}

#[test]
fn each_assumption_can_fail() {
    let with = |setting: &str| {
        let flags = format!("--network loop_inheritance --until 45 --keep-going --set {setting}");
        violated(&tawn("run", "loop_causes", &flags))
    };
    assert!(with("LB=40").is_empty());
    assert_eq!(with("LB=41"), ["timely_messages"]);
    assert_eq!(with("NET_TRAVERSAL_TIME=1"), ["constants_fit", "timely_requests"]);
    assert_eq!(with("DELETE_PERIOD=22840"), ["constants_fit"]);
    assert!(with("DELETE_PERIOD=22841").is_empty());
}

#[test]
fn random_walks_find_a_real_loop() {
    let result =
        tawn("sim", "loop_search", "--until 600 --runs 30 --property no_live_loop").exits(1).json();
    let seed = &result["properties"][0]["violated"]["first_seed"];
    let run = tawn("run", "loop_search", &format!("--until 600 --keep-going --seed {seed}"));
    assert_eq!(violated(&run), REAL_LOOP);
}
