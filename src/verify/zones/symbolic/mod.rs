//! What processes and formulas do, whatever the times in them are.
//!
//! Nothing here knows a zone. A process is a *skeleton*, whose times have been cut out and replaced by
//! symbols. The evaluator runs on those, and asks a question wherever the result depends on their values.
//! The questions and results are kept in a decision tree for each skeleton, so a search evaluates each
//! expression once for each way through it, and otherwise only looks up bounds.

mod builtins;
mod datum;
mod decision;
mod evaluate;
mod goals;
mod probes;
mod rules;
mod skeleton;
mod tables;

use super::linear::Symbol;

pub use datum::{Datum, Shape};
pub use decision::{Branches, Inquiry, Node, Outcome, Question, Tree};
pub use evaluate::Evaluator;
pub use probes::{Formula, NodeView, Probes};
pub use rules::{Action, Behaviour, Offers, Step};
pub use skeleton::{Filled, Part, Recipe, Role, Site};
pub use tables::{Lens, Tables};

/// The present instant, so that `time` is `PRESENT - ORIGIN`.
pub const PRESENT: Symbol = 0;
/// The instant at which the run began.
pub const ORIGIN: Symbol = 1;
/// Where counters are counted from.
pub const ZERO: Symbol = 2;
/// The first of the points that fill a skeleton.
pub const FIRST_OWN: Symbol = 3;
/// The first of the instants that a guard draws from a range.
pub const FIRST_DRAWN: Symbol = 1 << 30;
