//! AODVv2: its actions, the four states of a route, and its loops.

use crate::support::{Folder, Run, example};

/// Runs `test.awn`, whose network has the nodes `a`, `b` and `c` and these lines.
fn run(lines: &str) -> Run {
    let nodes = "nodes a, b, c : AODVV2(self, 0, {}, {}) << QMSG([])";
    Folder::with(&format!("include aodvv2.awn\nNETWORK net:\n{nodes}\n{lines}\n"))
        .tawn("run test.awn --format json")
        .exits(0)
}

/// The casts of one kind of message, as `time node`.
fn casts_of(kind: &str, run: &Run) -> Vec<String> {
    let casts = run.events("cast", "msg");
    let marker = format!(" {kind}(");
    casts.iter().filter_map(|cast| cast.find(&marker).map(|at| cast[..at].to_string())).collect()
}

#[test]
fn only_the_target_answers_and_both_ends_raise_their_numbers() {
    let run = run("links a - b - c  at 0 a:newpkt(7, c)");
    let casts = [
        "1 a rreq(0,1,0,a,c,a)",
        "2 b rreq(1,1,0,a,c,b)",
        "3 c rrep(0,1,1,a,c,c)",
        "4 b rrep(1,1,1,a,c,b)",
        "5 a pkt(7,c,a)",
        "6 b pkt(7,c,b)",
    ];
    assert_eq!(run.events("cast", "msg"), casts);
    assert_eq!(run.events("deliver", "data"), ["6 c 7"]);
}

/// Against a route with number 5 and cost 3; an offer of `h` hops costs `h + 1`.
#[test]
fn the_preference_relation_has_three_clauses() {
    let offers = |state: &str| {
        format!(
            "{{(s, h) | s in 4..6 & h in 1..3 & preferable(s, h, {{(c, route(b, 5, 3, {state}, 0))}}, c)}}"
        )
    };
    let better = "{(5, 1), (6, 1), (6, 2), (6, 3)}";
    for state in ["unconfirmed", "idle", "active"] {
        run(&format!("invariant exact := {} = {better}", offers(state)));
    }
    for (switch, further) in [
        ("", "{(5, 2)}"),
        ("set ACCEPT_COSTLIER := true", "{(5, 2), (5, 3)}"),
        ("set ACCEPT_OLDER := true", "{(5, 2), (4, 1), (4, 2)}"),
    ] {
        run(&format!(
            "{switch} invariant exact := {} = {better} union {further}",
            offers("invalid")
        ));
    }
}

/// `b` hears the request at 1, and has passed the reply on at 4.
#[test]
fn a_route_goes_through_all_four_states() {
    run("links a - b - c  at 0 a:newpkt(1, c)
        invariant heard := time in 2..3 -> state((rt@b)(a)) = unconfirmed
        invariant used := time in 5..5003 -> state((rt@b)(a)) = active
        invariant unused := time in 5005..25003 -> state((rt@b)(a)) = idle
        finally expired := time = 25006 & state((rt@b)(a)) = invalid");
}

#[test]
fn no_data_start_on_a_route_over_a_one_way_link() {
    let run = run("links a -> b  at 0 a:newpkt(1, c)  at 10 b:newpkt(2, a)
        invariant heard := time = 10 -> state((rt@b)(a)) = unconfirmed
        finally given_up := store@a = {} & store@b = {}");
    assert!(casts_of("pkt", &run).is_empty());
    let own: Vec<String> =
        casts_of("rreq", &run).into_iter().filter(|cast| cast.ends_with('a')).collect();
    assert_eq!(own, ["1 a", "2001 a", "4001 a"]);
}

#[test]
fn the_loss_of_an_active_route_is_reported_and_that_of_an_idle_one_is_not() {
    for (time, errors) in [(100, vec!["102 a"]), (6000, vec![])] {
        let run = run(&format!(
            "links a - b  at 0 a:newpkt(1, b)  at {time} disconnect(a, b)  at {time} a:newpkt(2, b)"
        ));
        assert_eq!(casts_of("rerr", &run), errors);
    }
}

/// Packet 2 is lost at `b`. The error breaks `a`'s route, whose own error breaks `b`'s route back.
#[test]
fn errors_spread_and_die_out_and_a_new_route_is_found() {
    let run = run("links a - b - c  at 0 a:newpkt(1, c)
        at 50 disconnect(b, c)  at 60 a:newpkt(2, c)  at 70 connect(a, c)  at 80 a:newpkt(3, c)");
    assert_eq!(casts_of("rerr", &run), ["63 b", "64 a", "65 b"]);
    assert_eq!(run.events("deliver", "data"), ["6 c 1", "83 c 3"]);
}

#[test]
fn each_switch_makes_a_loop_where_there_was_none() {
    for (file, flags, switch, cycle) in [
        ("aodvv2_loop", "--until 12", "ACCEPT_COSTLIER", "cycle: a -> b -> a"),
        ("aodvv2_alarms", "--network echo", "ACCEPT_COSTLIER", "cycle: a -> b -> a"),
        ("aodvv2_alarms", "--network overtaken", "ACCEPT_OLDER", "cycle: b -> c -> b"),
    ] {
        let line = format!("verify {} {flags}", example(file));
        Folder::new().tawn(&line).exits(0);
        Folder::new()
            .tawn(&format!("{line} --set {switch}=true"))
            .exits(1)
            .says("next_is_better  VIOLATED")
            .says(cycle);
    }
}
