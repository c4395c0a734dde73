//! The data structure of the algebra: values, and the evaluation of expressions and formulas.

mod builtin;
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

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::check::program::Program;
use crate::syntax::{Code, Diagnostic, Span};

pub use clock::{MAX_TIME, Stability, Time};
pub use eval::{
    Environment, Foresight, MAX_CALL_DEPTH, MAX_SIZE, MAX_VALUE_DEPTH, MAX_WORK, Observer,
    is_too_much_work, too_much_work,
};
pub use graph::find_cycle;
pub use list::List;
pub use number::{NoNumber, apply as arithmetic, finite as finite_arithmetic};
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
    pub addresses: Arc<Vec<String>>,
    pub node_by_name: Arc<BTreeMap<String, Ip>>,
    /// The paper's IP.
    pub nodes: Set,
    pub foresight: Arc<dyn Foresight>,
}

impl World {
    pub fn node(&self, name: &str, place: Span) -> Result<Ip, Fault> {
        self.node_by_name.get(name).copied().ok_or_else(|| {
            let (first, last) = (self.addresses.first(), self.addresses[..self.nodes.len()].last());
            let mut error =
                Diagnostic::error(Code::Network, format!("this network has no node `{name}`"))
                    .at(place, "unknown node");
            error.help =
                first.zip(last).map(|(first, last)| format!("its nodes go from {first} to {last}"));
            error.into()
        })
    }
}
