//! `tawn sweep` and `--links`.

use serde_json::json;

use crate::support::{Folder, example, network};

/// Its properties are properties of the graph, so the counts have closed forms.
const GRAPH: &str = "nodes a, b : SINK() << QMSG([])
  finally adjacent := b in range@a
  invariant tree := size({(ip, peer) | ip in IP & peer in range@ip}) = 2 * (size(IP) - 1)";

#[test]
fn every_connected_topology_is_taken_once() {
    let sweep =
        |flags| network(GRAPH).tawn(&format!("sweep test.awn --format json {flags}")).json();
    // Of the 38 connected graphs on four nodes, 16 are trees. They have 144 links among 6 pairs.
    let labelled = sweep("--nodes 4 --no-symmetry");
    assert_eq!((&labelled["topologies"], &labelled["exit"]), (&json!(38), &json!(1)));
    assert_eq!(labelled["table"][0]["passes"], json!({"adjacent": 24, "tree": 16}));
    // By Burnside's lemma: exchanging the relays fixes 8 of these graphs, and 2 of the trees.
    let unlabelled = sweep("--nodes 4");
    assert_eq!(
        (&unlabelled["topologies"], &unlabelled["alike"]),
        (&json!(23), &json!([["r1", "r2"]]))
    );
    assert_eq!(unlabelled["table"][0]["passes"]["tree"], 9);
    assert_eq!(sweep("--nodes 2..3")["topologies"], 1 + 4);
}

#[test]
fn nodes_are_alike_only_if_nothing_tells_them_apart() {
    for (lines, topologies) in [
        ("nodes a, b, c, d : SINK()", 6),
        ("nodes ring(4) : SINK()", 6),
        ("nodes a, b, c, d : SINK() at 0 a:newpkt(1, b)", 23),
        ("nodes a, b, c, d : SINK() at 0 node(0):newpkt(1, node(1))", 38),
        ("node a : SINK() node b : SINK() nodes c, d : SINK()", 23),
    ] {
        let result = network(lines).tawn("sweep test.awn --format json").exits(0).json();
        assert_eq!(result["topologies"], topologies, "{lines}");
    }
}

#[test]
fn a_failing_case_is_repeated_by_its_command_and_its_trace() {
    let folder = network(GRAPH);
    let text = folder.tawn("sweep test.awn --nodes 3 --property tree").exits(1).out;
    let command = text.lines().find_map(|line| line.trim().strip_prefix("tawn ")).unwrap();
    assert_eq!(command, "verify test.awn --links a-b,a-r1,b-r1 --property tree");
    folder.tawn(&format!("{command} --trace t.json")).exits(1).says("3 nodes");
    folder.tawn("replay t.json").exits(1).says("3 nodes");
}

#[test]
fn constants_are_swept_by_search_and_by_walks() {
    let folder = network(
        "nodes line(3) : RELAY(self) << QMSG([]) at 0 n0:newpkt(1, n2) invariant prompt := time > 4 -> delivered@n2 = [1]",
    );
    for method in ["", "--runs 100"] {
        let csv = folder
            .tawn(&format!("sweep test.awn --vary DU=0..2 --until 9 --format csv {method}"))
            .exits(1)
            .out;
        let verdicts: Vec<_> = csv.lines().map(|line| line.split(',').nth(2).unwrap()).collect();
        assert_eq!(verdicts, ["prompt", "passes", "passes", "violated"]);
    }
}

#[test]
fn a_case_that_fails_or_meets_a_limit_does_not_pass() {
    let line = example("line");
    let result =
        Folder::new().tawn(&format!("sweep {line} --max-states 2 --format json")).exits(4).json();
    assert_eq!(result["table"][0]["passes"], json!({"loop_free": 0, "arrived": 0}));
    network("nodes a, b : HELLO(self) invariant any := time >= 0")
        .tawn("sweep test.awn")
        .exits(3)
        .says("FAILS in 1 case")
        .says("0 (0.0%)");
}

#[test]
fn what_cannot_be_swept_or_linked_is_refused() {
    for (command, message) in [
        ("sweep test.awn --nodes 1", "cannot be less"),
        ("sweep test.awn --nodes 8", "at most 7 nodes"),
        ("sweep test.awn --nodes 5..3", "expected a number, or a range"),
        ("run test.awn --links a-c", "no node `c`"),
        ("run test.awn --links a-a", "linked to itself"),
        ("run test.awn --links a-", "expected a name"),
    ] {
        network(GRAPH).tawn(command).exits(2).says(message);
    }
}

/// On a line, b drops the reply for its neighbour; where the sources are adjacent to A, none is lost.
#[test]
fn the_published_scenarios_run_on_the_networks_of_three_nodes() {
    let files = ["topologies", "forward_all", "uppaal_1", "uppaal_2"]
        .map(|name| example(&format!("small_{name}")));
    let result = Folder::new()
        .tawn(&format!("sweep {} --nodes 3 --vary SCENARIO=1..4 --format json", files.join(" ")))
        .exits(1)
        .json();
    let rows: Vec<_> =
        result["table"].as_array().unwrap().iter().filter(|row| row["combined"] == true).collect();
    let column = |name: &str| {
        rows.iter().map(|row| row["passes"][name].as_u64().unwrap()).collect::<Vec<_>>()
    };
    assert_eq!(column("loop_free"), [4; 4]);
    assert_eq!(column("found"), column("arrived"));
    assert_eq!([column("found")[1], column("found")[3]], [4, 4]);
    assert!(column("found")[0] < 4 && column("found")[2] < 4);
}

/// Each fails on `a - r1 - r2` or its mirror image, and not on both.
#[test]
fn a_relay_that_is_singled_out_is_not_alike_to_others() {
    for text in [
        "CONSTANTS: IP r2 NETWORK n: node a : P(0) invariant f := range@a != {r2}",
        "CONSTANTS: IP r1 NETWORK n: node a : P(0) invariant f := range@a != {r1}",
        "NETWORK n: node a : P(0) invariant f := range@a != {node(2)}",
        "NETWORK n: nodes line(2) : P(0) node n1 : P(1) invariant f := {k@ip | ip in range@n0} != {0}",
    ] {
        Folder::with(&format!("proc P(k) := [false] P(k) {text}"))
            .tawn("sweep test.awn --nodes 3")
            .exits(1)
            .says("3 (75.0%)");
    }
}

#[test]
fn stored_results_are_of_the_network_of_every_file() {
    let folder = Folder::new();
    let network =
        |name: &str, truth| format!("NETWORK {name}: node a : P() invariant f := {truth}\n");
    let process = "proc P() := [false] P()\n";
    folder.write("one.awn", [process, &network("x", true)].concat());
    folder.write("two.awn", [process, &network("x", false), &network("y", true)].concat());
    let line = "sweep one.awn two.awn --results r.jsonl";
    folder.tawn(line).exits(0);
    folder.tawn(&format!("{line} --network x")).exits(2).says("was made with `--network x y`");
}
