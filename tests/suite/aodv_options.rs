//! The options of AODV. Times are worked out from the RFC's constants and casts of one tick.

use crate::support::{Folder, Run, example};

const NODE: &str = "AODV(self, 1, {}, {}, {}) << QMSG([])";

/// The JSON log of a network of `a`, `b` and `c` with these lines.
fn run(lines: &str) -> Run {
    Folder::with(&format!("include aodv_options.awn NETWORK n: nodes a, b, c : {NODE} {lines}"))
        .tawn("run test.awn --format json")
        .exits(0)
}

/// The casts whose `time node message` contains this text.
fn casts(run: &Run, text: &str) -> Vec<String> {
    run.events("cast", "msg").into_iter().filter(|cast| cast.contains(text)).collect()
}

#[test]
fn each_option_changes_the_verdict_of_its_network() {
    // The verdicts follow `loop_free`, in the order of the network's properties.
    for (network, switch, off, on) in [
        ("ring", "RING_SEARCH", "passes VIOLATED", "passes passes"),
        ("gratuitous", "GRATUITOUS_RREP", "passes VIOLATED", "passes passes"),
        ("one_way", "RREP_ACK", "VIOLATED", "passes"),
        ("repair", "LOCAL_REPAIR", "VIOLATED VIOLATED", "passes passes"),
        ("fade", "DATA_ACK", "VIOLATED", "passes"),
        ("upkeep", "PRECURSOR_UPKEEP", "passes VIOLATED", "passes passes"),
        ("silence", "HELLO_MESSAGES", "VIOLATED", "passes"),
        ("burst", "BOUNDED_BUFFERS", "passes VIOLATED", "VIOLATED passes"),
        ("congested", "BOUNDED_BUFFERS", "passes VIOLATED", "VIOLATED passes"),
    ] {
        let file = example("aodv_options_each");
        let sweep = Folder::new()
            .tawn(&format!(
                "sweep {file} --network {network} --until 6000 --vary {switch}=false,true"
            ))
            .exits(1);
        let rows: Vec<String> = sweep
            .out
            .lines()
            .filter(|line| line.starts_with(switch))
            .map(|line| line.split_whitespace().skip(1).collect::<Vec<_>>().join(" "))
            .collect();
        assert_eq!(rows, [format!("passes {off}"), format!("passes {on}")], "{network}");
    }
}

#[test]
fn with_all_switches_off_the_runs_end_as_those_of_plain_aodv() {
    let outcomes = |head: &str| {
        let folder = Folder::with(&format!(
            "{head} NETWORK n: nodes a, b, c : {NODE} links a - b - c changes 1
             set NODE_TRAVERSAL_TIME := 1, NET_DIAMETER := 2, ACTIVE_ROUTE_TIMEOUT := 8
             at 0 b:newpkt(1, c) at 4 a:newpkt(2, c) at 11 c:newpkt(3, a)"
        ));
        let all = "{(n, sn@n, rt@n, rreqs@n, store@n, delivered@n) | n in IP}";
        let arguments =
            ["verify", "test.awn", "--until", "16", "--format", "json", "--outcomes", all];
        folder.run(&arguments, "").exits(0).json()["outcomes"].clone()
    };
    let plain = outcomes("include aodv.awn");
    assert!(plain.as_array().unwrap().len() > 1);
    assert_eq!(outcomes("include aodv_options.awn"), plain);
    assert_ne!(outcomes("include aodv_options.awn CONSTANTS: override RREP_ACK := true"), plain);
}

#[test]
fn rings_widen_by_two_up_to_seven_and_then_the_retries_begin() {
    // A ring waits 80 * (ttl + 2), and the first full request 2 * 2800.
    let log = run("set RING_SEARCH := true at 0 a:newpkt(1, b)");
    let all = casts(&log, "");
    let starts: Vec<&str> = all.iter().map(|cast| cast.split(',').next().unwrap()).collect();
    let expected = [
        "1 a rreq_ttl(1",
        "241 a rreq_ttl(3",
        "641 a rreq_ttl(5",
        "1201 a rreq_ttl(7",
        "1921 a rreq_ttl(35",
        "7521 a rreq_ttl(35",
    ];
    assert_eq!(starts, expected);
}

#[test]
fn a_search_for_a_lost_route_starts_two_hops_beyond_its_length() {
    let log = run("set RING_SEARCH := true links a - b - c
        at 0 a:newpkt(1, c) at 500 disconnect(a, b) at 1000 a:newpkt(2, c)");
    // The packet fails at 1001, and the error takes a tick.
    assert_eq!(casts(&log, "1003 a rreq_ttl(4,").len(), 1);
}

#[test]
fn a_neighbour_counts_again_when_its_time_on_the_blacklist_is_over() {
    // c lists a from 52 on, and the second request comes at 5601.
    let lines = "links a -> c, a - b - c at 0 a:newpkt(1, c) set RREP_ACK := true";
    let delivered = |timeout: u32| {
        run(&format!("{lines}, BLACKLIST_TIMEOUT := {timeout}")).events("deliver", "data").len()
    };
    assert_eq!((delivered(5549), delivered(5550)), (0, 1));
}

#[test]
fn a_repair_that_fails_is_reported_only_after_its_discovery_period() {
    let lines = "links a - b - c at 0 a:newpkt(1, c) at 500 disconnect(b, c)
        at 1000 a:newpkt(2, c) at 1100 a:newpkt(3, c) set LOCAL_REPAIR := true";
    // The unicast fails at 1002. The TTL is 1 + 2, so b waits 400, and holds the third packet.
    let log = run(lines);
    assert_eq!(casts(&log, "b rreq_ttl"), ["1003 b rreq_ttl(3,rreq(0,1,c,2,kno,b,2,b))"]);
    assert_eq!(casts(&log, "rerr({(c"), ["1403 b rerr({(c,2)},b)"]);
    let too_far = run(&format!("{lines}, MAX_REPAIR_TTL := 0"));
    assert_eq!(casts(&too_far, "rerr({(c"), ["1003 b rerr({(c,2)},b)"]);
}

#[test]
fn a_packet_whose_acknowledgement_is_lost_is_repeated_but_delivered_once() {
    let log = run("set DATA_ACK := true links a - b directed at 0 a:newpkt(1, b)
        at 990 disconnect(b, a) at 1000 a:newpkt(2, b) at 1020 connect(b, a)");
    let expected = ["1001 a pkt_a(pkt(2,b,a),2,a)", "1052 a pkt_a(pkt(2,b,a),2,a)"];
    assert_eq!(casts(&log, "pkt(2"), expected);
    assert_eq!(log.events("deliver", "data"), ["4 b 1", "1002 b 2"]);
}

#[test]
fn after_its_retries_a_source_looks_for_a_new_route_and_keeps_its_packets_in_order() {
    let log = run("set DATA_ACK := true links a - b at 0 a:newpkt(1, b) at 990 disconnect(a, b)
        at 1000 a:newpkt(2, b) at 1010 a:newpkt(3, b) at 1120 connect(a, b)");
    // Sent at 1001, 1052 and 1103, and given up at 1153. Then an error, a request and a reply.
    assert_eq!(casts(&log, "pkt(2").len(), 4);
    assert_eq!(log.events("deliver", "data"), ["4 b 1", "1158 b 2", "1160 b 3"]);
}

#[test]
fn a_precursor_that_was_struck_off_still_learns_that_its_route_is_dead() {
    let log = run("set PRECURSOR_UPKEEP := true links a - b - c at 0 a:newpkt(1, c)
        at 100 disconnect(a, b) at 200 c:newpkt(2, a) at 300 connect(a, b)
        at 400 disconnect(b, c) at 500 a:newpkt(3, c) at 600 a:newpkt(4, c) at 700 a:newpkt(5, c)");
    // b finds the break at 502 and has nobody to tell. The next packet is answered.
    assert_eq!(casts(&log, "rerr"), ["602 b rerr({(c,2)},b)"]);
    assert_eq!(casts(&log, "701 a rreq").len(), 1);
}

#[test]
fn hellos_last_as_long_as_the_route_is_active_and_silence_breaks_the_link() {
    let log = run("set HELLO_MESSAGES := true links a - b - c
        at 0 a:newpkt(1, c) at 1500 disconnect(b, c)");
    // c has the packet at 6, and says hello at 7, 1007, ... 9007. b hears the first two.
    assert_eq!(casts(&log, "c hello").len(), 10);
    assert_eq!(casts(&log, "rerr({(c"), ["3009 b rerr({(c,2)},b)"]);
}

#[test]
fn a_full_queue_causes_a_loop_unless_data_are_acknowledged() {
    let file = example("aodv_options_loops");
    let bounded =
        format!("run {file} --network dropped -q --property loop_free --set BOUNDED_BUFFERS=true");
    // b asks at 73000: one tick for the request, and three for the reply.
    Folder::new().tawn(&bounded).exits(1).says("VIOLATED at time 73004").says("a -> b -> a");
    Folder::new().tawn(&format!("{bounded} --set DATA_ACK=true")).exits(0);
}

#[test]
fn all_options_together_come_to_rest_with_nothing_pending() {
    let folder = Folder::with(
        "include aodv_options.awn
         NETWORK n: nodes ring(6) : AODV(self, 1, {}, {}, {}) << QBOUNDED([])
         set ALL_OPTIONS := true, STORE_SIZE := 2, QUEUE_SIZE := 3, DU := 1
         loss 0.15 flows 5 poisson 100 to 1000
         finally drained := forall n in IP.
           held@n = {} & unacked@n = {} & repairs@n = {} & awaited@n = {} & heard@n = {}",
    );
    assert_eq!(folder.tawn("sim test.awn --runs 2 --property drained").exits(0).err, "");
    folder.tawn("sim test.awn --runs 2 --property drained --until 1500").exits(1);
}
