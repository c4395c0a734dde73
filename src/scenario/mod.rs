//! A network in its environment: the values of its constants, and the events that befall it.

mod constants;
mod model;
mod script;
mod specification;
mod state;
mod stuck;
mod transitions;

pub use model::{Model, Property};
pub use script::{Moment, Progress, Script, When, evaluate_event};
pub use specification::{Failure, Selection, Specification};
pub use state::{State, Step};
pub use stuck::Obstacle;
pub use transitions::{Enabled, Transition};
