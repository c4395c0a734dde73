//! Workloads that are measured beside an earlier release, or alone if none is named.

use std::io::{Write, stdout};

use crate::measure::Outcome;
use crate::workload::{Binary, check_same_means, print_ending, race, time_ratio};

/// The statistics that releases define differently, so that their means need not agree.
const REDEFINED: [&str; 1] = ["hops"];

/// The flags of the walks of `benches/protocols/distance_vector.awn`, which last for four epochs.
pub const DISTANCE_VECTOR_WALKS: &str = "--until 11900 --runs 1";

/// The flags of the walks of `benches/protocols/collection_tree.awn`, which outlast its flows.
pub const COLLECTION_TREE_WALKS: &str = "--until 16000 --runs 4";

/// Runs one command of tawn on one thread, under both binaries.
fn beside_baseline(arguments: &str) -> Outcome<()> {
    let arguments = format!("{arguments} --threads 1");
    writeln!(stdout(), "tawn {arguments}")?;
    let current = Binary::current();
    let our_command = current.command(&arguments);
    let Some(baseline) = Binary::baseline()? else {
        let [ours] = race([our_command.clone()])?;
        print_ending(current.name, &ours)?;
        return ours.or_error(&our_command).map(drop);
    };
    let [ours, theirs] = race([our_command.clone(), baseline.command(&arguments)])?;
    print_ending(current.name, &ours)?;
    print_ending(baseline.name, &theirs)?;
    let speed = time_ratio(&theirs, &ours);
    let ours = ours.or_error(&our_command)?;
    let mut memory = String::new();
    if let Some(theirs) = theirs.cost() {
        check_same_means(&ours, theirs, &REDEFINED)?;
        memory = format!(", in {:.2} of the memory", ours.mebibytes / theirs.mebibytes);
    }
    if let Some(speed) = speed {
        writeln!(stdout(), "  {speed} times as fast{memory}")?;
    }
    Ok(())
}

/// AODV, AODV with all its options, and DSR, on nodes that move by random waypoint.
pub fn moving_nodes() -> Outcome<()> {
    beside_baseline("sim examples/moving.awn --until 30000 --runs 4")?;
    beside_baseline(
        "sim examples/aodv_options_moving.awn --set ALL_OPTIONS=true --until 120000 --runs 4",
    )?;
    beside_baseline("sim benches/dsr_moving.awn --until 30000 --runs 10")
}

/// Link-state routing on 100 nodes, for 20 hello intervals.
pub fn link_state() -> Outcome<()> {
    beside_baseline("sim examples/link_state_grid.awn --set SIDE=10 --until 2000 --runs 1")
}

/// Two protocols on 100 nodes that are written in other styles than those of the library.
pub fn other_protocols() -> Outcome<()> {
    beside_baseline(&format!("sim benches/protocols/distance_vector.awn {DISTANCE_VECTOR_WALKS}"))?;
    beside_baseline(&format!("sim benches/protocols/collection_tree.awn {COLLECTION_TREE_WALKS}"))
}

/// The instances that are also given to Spin.
pub fn untimed_search() -> Outcome<()> {
    beside_baseline("verify benches/discovery.awn --network medium")?;
    beside_baseline("verify benches/discovery.awn --network large")
}

/// Timed AODV, with packets and a link change that may come at any tick.
pub fn timed_search() -> Outcome<()> {
    beside_baseline("verify benches/timed.awn --until 80")
}

/// The search by zones beside that by ticks, and then with no horizon and with longer timeouts.
pub fn symbolic_time() -> Outcome<()> {
    let current = Binary::current();
    let search = |arguments: &str| current.command(&format!("verify {arguments} --threads 1"));
    writeln!(stdout(), "tawn verify benches/timed.awn")?;
    let [zones, ticks, endless] = race(
        ["--until 80", "--until 80 --ticks", ""]
            .map(|flags| search(&format!("benches/timed.awn {flags}"))),
    )?;
    print_ending("zones up to 80", &zones)?;
    print_ending("ticks up to 80", &ticks)?;
    print_ending("zones for all time", &endless)?;
    if let Some(speed) = time_ratio(&ticks, &zones) {
        writeln!(stdout(), "  up to 80, zones are {speed} times as fast")?;
    }
    writeln!(stdout(), "tawn verify examples/heartbeat.awn --network cut")?;
    let heartbeat =
        |scale| search(&format!("examples/heartbeat.awn --network cut --set K={scale}"));
    let [short, long] = race([1, 1000].map(heartbeat))?;
    print_ending("K = 1", &short)?;
    print_ending("K = 1000", &long)
}
