//! Runs tawn and its peers back to back, and prints the ratios.
//!
//! `cargo bench` runs all parts, and `cargo bench -- ns3 scale spin` those named. The page on
//! performance in the book says what has to be installed.

mod measure;
mod simulating;
mod verifying;

use measure::Outcome;

fn main() -> Outcome<()> {
    type Part = fn() -> Outcome<()>;
    let parts: [(&str, Part); 3] = [
        ("ns3", simulating::beside_ns3),
        ("scale", simulating::beside_itself),
        ("spin", verifying::beside_spin),
    ];
    let named: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    if let Some(unknown) = named.iter().find(|name| parts.iter().all(|part| part.0 != *name)) {
        return Err(format!("there is no part `{unknown}`; there are ns3, scale and spin").into());
    }
    parts
        .iter()
        .filter(|part| named.is_empty() || named.iter().any(|name| name == part.0))
        .try_for_each(|part| part.1())
}
