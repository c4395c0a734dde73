//! Uses the library to find how slow a unicast may be before AODV misses a deadline.
//!
//! Run it with `cargo run --example deadline`.

use std::io::Write;

use tawn::{Options, Setup, Specification, Status};

const NETWORK: &str = "
include aodv.awn
NETWORK line:
  nodes a, b, c : AODV(self, 1, {}, {}, {}) << QMSG([])
  links a - b - c
  at 0 a:newpkt(1, c)
  finally in_time := delivered@c = [1]";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut out = std::io::stdout();
    let specification = Specification::parse("line.awn", NETWORK)?;
    for delay in 0.. {
        let model = specification.model(&Setup::new().set("DU", delay))?;
        let report = model.verify(&Options::new().until(20))?;
        writeln!(out, "DU = {delay}: {:?}", report.status())?;
        if let (Status::Violated, Some(trace)) = (report.status(), report.trace()) {
            writeln!(out, "\n{report}\n{}", model.mermaid(trace)?)?;
            break;
        }
    }
    Ok(())
}
