//! Runs tawn and its peers back to back, and prints the ratios.
//!
//! `cargo bench` runs all parts, and `cargo bench -- ns3 spelling` those named. The page on
//! performance in the book says what has to be installed. If the environment variable
//! `TAWN_BASELINE` is the path of an earlier release's binary, that release is a peer too.

mod baseline;
mod measure;
mod running;
mod simulating;
mod spelling;
mod verifying;
mod workload;

use measure::Outcome;

/// A part of the benchmark that can be run by itself.
struct Part {
    name: &'static str,
    run: fn() -> Outcome<()>,
}

const PARTS: &[Part] = &[
    Part { name: "ns3", run: simulating::beside_ns3 },
    Part { name: "scale", run: simulating::beside_itself },
    Part { name: "spin", run: verifying::beside_spin },
    Part { name: "moving", run: baseline::moving_nodes },
    Part { name: "link-state", run: baseline::link_state },
    Part { name: "protocols", run: baseline::other_protocols },
    Part { name: "untimed", run: baseline::untimed_search },
    Part { name: "timed", run: baseline::timed_search },
    Part { name: "zones", run: baseline::symbolic_time },
    Part { name: "run", run: running::run_beside_sim },
    Part { name: "spelling", run: spelling::single_changes },
    Part { name: "respelt", run: spelling::whole_protocols },
];

fn main() -> Outcome<()> {
    let named: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let known: Vec<&str> = PARTS.iter().map(|part| part.name).collect();
    if let Some(unknown) = named.iter().find(|name| !known.contains(&name.as_str())) {
        return Err(format!("there is no part `{unknown}`; there are {}", known.join(", ")).into());
    }
    PARTS
        .iter()
        .filter(|part| named.is_empty() || named.iter().any(|name| name == part.name))
        .try_for_each(|part| (part.run)())
}
