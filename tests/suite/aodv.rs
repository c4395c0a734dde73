//! The shipped AODV, against runs that a separate implementation computed.

use crate::support::{Folder, example, files_in, repository};

fn text_of(path: &str) -> String {
    std::fs::read_to_string(repository().join(path)).unwrap()
}

/// The report's repair: no starred lines, and a request is handled only with a valid way back.
fn repaired_aodv() -> String {
    let text = text_of("specs/aodv.awn");
    let kept: Vec<&str> = text.lines().filter(|line| !line.ends_with(" *")).collect();
    assert_eq!(kept.len() + 5, text.lines().count());
    let end = "AODV(ip, sn, rt, rreqs, store)";
    let guarded = kept
        .join("\n")
        .replace("-- 4.8\n", &format!("\n([oip notin vD(rt)] {end} + [oip in vD(rt)]\n"));
    guarded.replace("-- Process 5", ")\n-- Process 5")
}

#[test]
fn a_line_of_three_has_the_known_casts_under_any_seed() {
    for seed in 0..10 {
        let run = Folder::new()
            .tawn(&format!("run {} --format json --seed {seed}", example("line")))
            .exits(0);
        let casts = [
            "1 a rreq(0,1,c,0,unk,a,2,a)",
            "2 b rreq(1,1,c,0,unk,a,2,b)",
            "3 c rrep(0,c,1,a,20000,c)",
            "4 b rrep(1,c,1,a,20000,b)",
            "5 a pkt(1,c,a)",
            "6 b pkt(1,c,a)",
        ];
        assert_eq!(run.events("cast", "msg"), casts);
        assert_eq!(run.events("deliver", "data"), ["6 c 1"]);
    }
}

#[test]
fn the_known_loops_come_at_their_times_between_their_nodes() {
    for (name, time, facts) in [
        ("loop_3_11", 61002, ["dip = a", "cycle: b2 -> c -> b2"]),
        ("loop_early_erasure", 12002, ["dip = d", "cycle: a -> b -> a"]),
    ] {
        for seed in 0..5 {
            let run = Folder::new()
                .tawn(&format!("run {} --format json --seed {seed}", example(name)))
                .exits(1);
            let violation =
                run.lines().into_iter().find(|line| line["event"] == "violation").unwrap();
            assert_eq!(
                (&violation["property"], &violation["time"]),
                (&"loop_free".into(), &time.into())
            );
            assert_eq!(violation["witness"]["facts"], serde_json::json!(facts));
        }
    }
}

#[test]
fn the_loop_is_shown_with_the_routes_of_its_nodes() {
    let run = Folder::new().tawn(&format!("run {} --quiet", example("loop_3_11"))).exits(1);
    let rows: Vec<Vec<&str>> = run
        .out
        .lines()
        .map(|line| line.split_whitespace().collect())
        .filter(|row: &Vec<_>| row.contains(&"val"))
        .collect();
    let next_hops: Vec<_> = rows.iter().map(|row| (row[0], row[5])).collect();
    assert_eq!(next_hops, [("a", "c"), ("a", "b2")]);
    run.says("rt@b2").says("rt@c");
}

#[test]
fn the_repair_ends_the_loop_of_line_3_11_but_not_that_of_early_erasure() {
    let folder = Folder::new();
    folder.write("aodv.awn", repaired_aodv());
    folder.write("3_11.awn", text_of("examples/loop_3_11.awn")).tawn("run 3_11.awn").exits(0);
    folder
        .write("early.awn", text_of("examples/loop_early_erasure.awn"))
        .tawn("run early.awn")
        .exits(1)
        .says("VIOLATED at time 12002");
}

#[test]
fn keeping_invalid_routes_until_their_time_ends_the_loop_of_early_erasure() {
    let keep = "FUNCTIONS: override exp_route(rt, r, t, d) :=
        if ltime(r) > t & (flag(r) = inv | 1hoplife(rt, nhip(r), t)) then r
        else if flag(r) = val & ltime(r) + d > t then r[dsn := inc(dsn(r)), flag := inv, ltime := ltime(r) + d]
        else undefined\n";
    Folder::with(&format!("{keep}{}", text_of("examples/loop_early_erasure.awn")))
        .tawn("run test.awn")
        .exits(0);
}

#[test]
fn a_broken_link_is_repaired_in_every_walk() {
    let result = Folder::new()
        .tawn(&format!("sim {} --runs 50 --format json", example("link_break")))
        .exits(0)
        .json();
    assert_eq!(result["properties"][1]["reached"]["walks"], 50);
}

#[test]
fn an_unanswered_request_is_repeated_once_after_twice_the_traversal_time() {
    let folder = Folder::with(
        "include aodv.awn NETWORK n: nodes a, b : AODV(self, 1, {}, {}, {}) << QMSG([]) at 0 a:newpkt(1, b)",
    );
    let casts = folder.tawn("run test.awn --format json").exits(0).events("cast", "msg");
    assert_eq!(casts, ["1 a rreq(0,1,b,0,unk,a,2,a)", "5601 a rreq(0,2,b,0,unk,a,3,a)"]);
}

#[test]
fn there_are_exactly_the_seven_processes() {
    let text = text_of("specs/aodv.awn") + &text_of("specs/qmsg.awn");
    let names: Vec<&str> =
        text.lines().filter_map(|line| line.strip_prefix("proc ")?.split('(').next()).collect();
    assert_eq!(names, ["AODV", "NEWPKT", "PKT", "RREQ", "RREP", "RERR", "QMSG"]);
}

#[test]
fn all_shipped_files_pass_the_check_with_no_warning() {
    for file in [files_in("specs", "awn"), files_in("examples", "awn")].concat() {
        assert_eq!(Folder::new().run(&["check", file.to_str().unwrap()], "").exits(0).err, "");
    }
}
