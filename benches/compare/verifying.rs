//! Loop freedom of untimed AODV.

use std::io::{Write, stdout};

use crate::measure::{Cost, Outcome, command, fastest, once, tawn};

/// The cost of Spin's search alone, without generating and compiling its verifier.
fn spin(instance: &str, storage: &str) -> Outcome<Cost> {
    let run = once(
        &[
            vec!["env".to_owned(), format!("STORAGE={storage}")],
            command("sh", &format!("benches/peers/spin_run.sh {instance}")),
        ]
        .concat(),
    )?;
    Ok(Cost {
        seconds: run.number_after("pan:")?,
        mebibytes: run.number_after("s system,")? / 1024.0,
        ..run
    })
}

pub fn beside_spin() -> Outcome<()> {
    for instance in ["medium", "large"] {
        let verify = |threads: u32| {
            tawn(&format!(
                "verify benches/discovery.awn --network {instance} --threads {threads} --format json"
            ))
        };
        let (quickest, ours, smallest) = (
            spin(instance, "")?,
            fastest(1, [verify(1), verify(2)])?,
            spin(instance, "-DCOLLAPSE -DSEPQS")?,
        );
        writeln!(
            stdout(),
            "verify {instance}\n  Spin at its fastest   {quickest}\n  Spin at its smallest  {smallest}"
        )?;
        for (threads, ours) in (1..).zip(ours) {
            let (speed, memory) =
                (quickest.seconds / ours.seconds, ours.mebibytes / smallest.mebibytes);
            writeln!(
                stdout(),
                "  tawn, --threads {threads}     {ours}, {} states: {speed:.1} times as fast, in {memory:.2} of the memory",
                ours.json()?["states"]
            )?;
        }
    }
    Ok(())
}
