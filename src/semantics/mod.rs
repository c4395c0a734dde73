//! The structural operational semantics of T-AWN, one module for each table of Bres, van Glabbeek
//! and Höfner, "A Timed Process Algebra for Wireless Networks with an Application in Routing".
//!
//! These are the literal small steps. Whatever is faster is tested against them, in `laws`.

pub mod network;
pub mod node;
pub mod parallel;
mod rule;
pub mod sequential;
mod wait;

use crate::data::{Time, World};
use crate::syntax::ast::Options;

pub use rule::{Action, Cast, CastMode, Derivation, Proof, Rule, Subject};
pub use wait::Wait;

/// All that the rules depend on besides the state.
#[derive(Clone, Debug)]
pub struct Semantics {
    pub world: World,
    pub options: Options,
    pub broadcast: Duration,
    pub groupcast: Duration,
    pub unicast: Duration,
    /// Whether nodes remember what they deliver. They do only if something reads it.
    pub keeps_deliveries: bool,
    /// Whether each step comes with its derivation.
    pub derives: bool,
}

impl Semantics {
    pub fn duration_of(&self, mode: CastMode) -> Duration {
        match mode {
            CastMode::Broadcast => self.broadcast,
            CastMode::Groupcast => self.groupcast,
            CastMode::Unicast(_) => self.unicast,
        }
    }
}

/// A transmission takes from `least` to `least + optional` ticks: the paper's `[n, o]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Duration {
    pub least: Time,
    pub optional: Time,
}
