//! AODV on grids.

use std::io::{Write, stdout};

use crate::measure::{Cost, Outcome, command, fastest, once, tawn};

const NS3_LIBRARIES: [&str; 8] =
    ["aodv", "internet", "wifi", "mobility", "propagation", "traffic-control", "network", "core"];

fn grid(side: u32, flags: &str) -> Vec<String> {
    tawn(&format!("sim examples/grid.awn --format json --set SIDE={side} {flags}"))
}

fn one_run(side: u32, seconds: u32) -> Vec<String> {
    grid(side, &format!("--until {} --runs 1 --threads 1 --no-properties", 1000 * seconds))
}

fn statistic(cost: &Cost, name: &str) -> Outcome<f64> {
    let summary = cost.json()?;
    let row =
        summary["statistics"].as_array().into_iter().flatten().find(|row| row["name"] == name);
    Ok(row.and_then(|row| row["mean"].as_f64()).ok_or(format!("no statistic `{name}`"))?)
}

pub fn beside_ns3() -> Outcome<()> {
    let driver = format!("{}/ns3_aodv_grid", env!("CARGO_TARGET_TMPDIR"));
    let libraries = NS3_LIBRARIES.map(|name| format!("-lns3-{name}")).join(" ");
    once(
        &[
            command(
                "g++",
                &format!("-O2 -std=c++17 -DNDEBUG benches/peers/ns3_aodv_grid.cc {libraries} -o"),
            ),
            vec![driver.clone()],
        ]
        .concat(),
    )?;
    for (side, diameter) in [(16, 35), (32, 70)] {
        let ns3 = |flags: &str| {
            command(
                &driver,
                &format!(
                    "--mode=simple --W={side} --H={side} --F=20 --T=100 --diameter={diameter} {flags}"
                ),
            )
        };
        let [ours, theirs] = fastest(3, [one_run(side, 100), ns3("")])?;
        // Counting costs ns-3 time, so it has a run of its own.
        let counted = once(&ns3("--count=1"))?;
        let casts: f64 = [" rreq=", " rrep=", " rerr=", " rrep_ack=", " data_tx="]
            .iter()
            .map(|label| counted.number_after(label))
            .sum::<Outcome<_>>()?;
        writeln!(stdout(), "{side} x {side} grid, 100 s")?;
        writeln!(
            stdout(),
            "  tawn  {ours}, {} delivered, {} transmissions",
            statistic(&ours, "delivered")?,
            statistic(&ours, "transmissions")?
        )?;
        writeln!(
            stdout(),
            "  ns-3  {theirs}, {} delivered, {casts} transmissions",
            counted.number_after("delivered=")?
        )?;
        writeln!(
            stdout(),
            "  {:.1} times as fast, in {:.2} of the memory",
            theirs.seconds / ours.seconds,
            ours.mebibytes / theirs.mebibytes
        )?;
    }
    Ok(())
}

/// Each node broadcasts a request at most once, to its neighbours. Other messages have one receiver.
fn handled_messages(cost: &Cost, side: u32) -> Outcome<f64> {
    let mean_degree = 4.0 - 4.0 / f64::from(side);
    Ok(statistic(cost, "packets")?
        + statistic(cost, "transmissions")?
        + (mean_degree - 1.0) * statistic(cost, "transmissions of rreq")?)
}

pub fn beside_itself() -> Outcome<()> {
    let [plain, checked] =
        fastest(3, [one_run(16, 100), grid(16, "--until 100000 --runs 1 --threads 1")])?;
    writeln!(
        stdout(),
        "16 x 16 with loop_free: {checked}, which is {:.1} times the time without",
        checked.seconds / plain.seconds
    )?;

    let long = once(&one_run(16, 1000))?;
    writeln!(
        stdout(),
        "16 x 16 for 1000 s: {long}, which is {:.2} times the memory for 100 s",
        long.mebibytes / plain.mebibytes
    )?;

    let [middle, large] = fastest(1, [one_run(32, 100), one_run(100, 100)])?;
    let growth = handled_messages(&large, 100)? / handled_messages(&middle, 32)?;
    let (time, memory) =
        (large.seconds / middle.seconds / growth, large.mebibytes / middle.mebibytes / growth);
    writeln!(
        stdout(),
        "100 x 100: {large}; for each handled message, {time:.2} times the time of 32 x 32 and {memory:.2} times the memory"
    )?;

    let [one, two] = fastest(
        3,
        [1, 2].map(|threads| {
            grid(8, &format!("--until 20000 --runs 40 --no-properties --threads {threads}"))
        }),
    )?;
    writeln!(
        stdout(),
        "40 walks on 8 x 8: {one} on one thread, and {:.2} times as fast on two",
        one.seconds / two.seconds
    )?;

    let [check] = fastest(20, [tawn("check specs/aodv.awn")])?;
    writeln!(
        stdout(),
        "check specs/aodv.awn: {:.1} ms, with the start of the process",
        1000.0 * check.seconds
    )?;
    Ok(())
}
