//! Variants of untimed AODV, and Theorem 7.

use std::collections::BTreeSet;

use serde_json::json;

use crate::support::{Folder, example, repository};

/// The outcomes of one side of the comparison, by default on the line `a - b - c`.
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

#[test]
#[ignore = "takes minutes: cargo test --release --test suite theorem_7 -- --ignored"]
fn theorem_7_holds_on_small_networks() {
    let three = ["a-b,b-c", "a-b,a-c", "a-c,b-c", "a-b,b-c,a-c"];
    let four = ["a-r1,b-r1,c-r1", "a-b,b-c,c-r1,a-r1", "a-b,a-r1,b-r1,c-r1"];
    // Each with its scenario, and whether links change.
    let settings = three.iter().flat_map(|&links| [(links, 1, true), (links, 2, true)]);
    let settings =
        settings.chain(four.map(|links| (links, 1, false))).chain([("a-b,b-r1,c-r1", 1, true)]);
    let (mut cases, mut flapping) = (0, 0);
    for (links, scenario, changes) in settings {
        let of = |model, flags: &str| {
            outcomes(model, &format!("--links {links} --set SCENARIO={scenario} {flags}"))
        };
        let mut compared = |flags: &str| {
            let timed = of("timed", flags);
            assert_eq!(timed, of("awn", flags), "{links} {scenario} {flags}");
            cases += 1;
            timed
        };
        assert!(compared("--network steady").is_subset(&compared("--network plain")));
        if !changes {
            continue;
        }
        let untimed = compared("--network plain --set CHANGES=1");
        let nodes =
            if links.contains("r1") { &["a", "b", "c", "r1"][..] } else { &["a", "b", "c"] };
        for (one, other) in
            (0..nodes.len()).flat_map(|other| (0..other).map(move |one| (one, other)))
        {
            let is_cut =
                links.split(',').any(|link| link == format!("{}-{}", nodes[one], nodes[other]));
            let ends = format!("--set ONE=node({one}) --set OTHER=node({other})");
            let extra =
                &compared(&format!("{ends} --network {}", if is_cut { "cut" } else { "joined" }))
                    - &untimed;
            if !extra.is_empty() {
                assert!(
                    !is_cut && extra.is_subset(&of("awn", &format!("{ends} --network flapping")))
                );
                flapping += 1;
            }
        }
    }
    assert_eq!((cases, flapping), (63, 1));
}
