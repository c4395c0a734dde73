//! The data structure of the algebra: values, and the evaluation of expressions and formulas.

mod builtin;
mod cases;
mod clock;
mod eval;
mod graph;
mod list;
mod number;
mod set;
mod show;
mod solve;
mod value;
mod witness;

use std::sync::Arc;

use crate::check::program::Program;
use crate::syntax::Diagnostic;

pub use cases::Case;
pub use clock::{MAX_TIME, Stability, Time};
pub use eval::{Environment, Observer};
pub use list::List;
pub use set::Set;
pub use value::{Ip, Items, Value};
pub use witness::{Fact, Witness};

/// A failure of the model at run time. An undefined term is none.
pub type Fault = Box<Diagnostic>;

/// A program with the values of its constants, in one network.
#[derive(Clone, Debug)]
pub struct World {
    pub program: Arc<Program>,
    /// Unset where a constant has no value, and the network does not need one.
    pub constants: Vec<Value>,
    /// The nodes, then the constants of type IP that name no node.
    pub addresses: Vec<String>,
    /// The paper's IP.
    pub nodes: Set,
}
