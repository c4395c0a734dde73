//! An interpreter, simulator and model checker for T-AWN.

mod analysis;
mod check;
#[doc(hidden)]
pub mod cli;
mod data;
mod output;
mod scenario;
mod semantics;
mod syntax;

#[cfg(test)]
mod laws;
