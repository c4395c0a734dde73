//! The wall time and the peak memory of a command.

use std::process::Command;
use std::time::Instant;

use serde_json::Value as Json;

pub type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

#[derive(Clone)]
pub struct Cost {
    pub seconds: f64,
    pub mebibytes: f64,
    pub output: String,
}

impl Cost {
    pub fn json(&self) -> Outcome<Json> {
        Ok(serde_json::from_str(&self.output)?)
    }

    /// The number that follows `label` in the output.
    pub fn number_after(&self, label: &str) -> Outcome<f64> {
        let (_, rest) =
            self.output.rsplit_once(label).ok_or(format!("no `{label}` in {}", self.output))?;
        Ok(rest.split_whitespace().next().unwrap_or_default().parse()?)
    }
}

impl std::fmt::Display for Cost {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:.2} s, {:.0} MiB", self.seconds, self.mebibytes)
    }
}

pub fn command(program: &str, arguments: &str) -> Vec<String> {
    [program].into_iter().chain(arguments.split_whitespace()).map(str::to_owned).collect()
}

pub fn tawn(arguments: &str) -> Vec<String> {
    command(env!("CARGO_BIN_EXE_tawn"), arguments)
}

pub fn once(command: &[String]) -> Outcome<Cost> {
    let start = Instant::now();
    let run = Command::new("time")
        .args(["-f", "%M"])
        .args(command)
        .output()
        .map_err(|error| format!("GNU time is needed: {error}"))?;
    let (seconds, errors) = (start.elapsed().as_secs_f64(), String::from_utf8_lossy(&run.stderr));
    if !run.status.success() {
        return Err(format!("`{}` failed: {errors}", command.join(" ")).into());
    }
    let kibibytes: f64 = errors.lines().last().unwrap_or_default().parse()?;
    Ok(Cost { seconds, mebibytes: kibibytes / 1024.0, output: String::from_utf8(run.stdout)? })
}

/// The commands take turns, so that a busy spell of the machine meets them all.
pub fn fastest<const N: usize>(rounds: usize, commands: [Vec<String>; N]) -> Outcome<[Cost; N]> {
    let mut best = std::array::from_fn(|_| Cost {
        seconds: f64::INFINITY,
        mebibytes: 0.0,
        output: String::new(),
    });
    for _ in 0..rounds {
        for (best, command) in best.iter_mut().zip(&commands) {
            let cost = once(command)?;
            if cost.seconds < best.seconds {
                *best = cost;
            }
        }
    }
    Ok(best)
}
