//! Variants of untimed AODV, and Theorem 7. `tests/models/theorem_7.py` compares more networks.

use std::collections::BTreeSet;

use serde_json::json;

use crate::support::{Folder, example, repository};

/// The outcomes of one side of the comparison, on the line `a - b - c`.
fn outcomes(model: &str, flags: &str) -> BTreeSet<String> {
    let file = repository().join(format!("tests/models/theorem_7_{model}.awn"));
    let file = file.display();
    let line = format!("verify {file} --no-properties --outcomes outcome(IP) --format json");
    let result = Folder::new().tawn(&format!("{line} {flags}")).exits(0).json();
    assert_eq!(result["extent"], "complete");
    assert_eq!(result["diagnostics"], json!([]));
    let found: BTreeSet<String> = serde_json::from_value(result["outcomes"].clone()).unwrap();
    assert!(!found.is_empty() && !found.contains("undefined"));
    found
}

#[test]
fn forwarding_every_reply_mends_the_lost_reply() {
    for (name, code, delivered) in [
        ("lost_reply", 1, json!(["[1]", "[1,2]", "[2,1]"])),
        ("lost_reply_mended", 0, json!(["[1,2]", "[2,1]"])),
    ] {
        let line = format!("verify {} --outcomes delivered@a --format json", example(name));
        assert_eq!(Folder::new().tawn(&line).exits(code).json()["outcomes"], delivered);
    }
}

#[test]
fn the_mutant_has_a_loop_in_an_untimed_network() {
    Folder::new()
        .tawn(&format!("verify {}", example("loop_mutant")))
        .exits(1)
        .says("dip = d")
        .says("cycle: s -> b -> s");
}

#[test]
fn with_a_clock_the_mutant_has_its_loop_under_any_seed() {
    for seed in 0..5 {
        Folder::new()
            .tawn(&format!("run {} --network clocked --seed {seed}", example("loop_mutant")))
            .exits(1)
            .says("VIOLATED at time 43")
            .says("cycle: s -> b -> s");
    }
    let mended = example("loop_mutant_mended");
    Folder::new().tawn(&format!("verify {mended} --network clocked")).exits(0);
}

#[test]
fn the_same_events_make_no_loop_without_the_mutant() {
    let text = std::fs::read_to_string(example("loop_mutant")).unwrap();
    let result = Folder::with(&text.replace("include aodv_mutant.awn", ""))
        .tawn("verify test.awn --outcomes range@d --format json")
        .exits(0)
        .json();
    assert_eq!(result["extent"], "complete");
    // The last link change leaves d alone, so some runs get through all the events.
    assert!(result["outcomes"].as_array().unwrap().contains(&json!("{}")));
}

#[test]
fn without_timeouts_aodv_has_the_outcomes_of_the_awn_model() {
    for (changes, network, count) in [(0, "steady", 14), (1, "cut", 267)] {
        let plain = format!("--network plain --set CHANGES={changes}");
        let untimed = outcomes("awn", &plain);
        assert_eq!(untimed.len(), count);
        assert_eq!(outcomes("timed", &plain), untimed);

        let clocked = format!("--network {network}");
        let timed = outcomes("timed", &clocked);
        assert_eq!(timed, outcomes("awn", &clocked));
        assert!(timed.is_subset(&untimed) && timed.len() < count);
    }
}

#[test]
fn the_comparison_tells_other_protocols_from_the_awn_model() {
    let untimed = outcomes("awn", "--network plain");
    assert!(!outcomes("control", "--network plain").is_subset(&untimed));
    let expiring = outcomes("timed", "--network steady --set ACTIVE_ROUTE_TIMEOUT=2");
    assert!(!expiring.is_subset(&untimed));
}
