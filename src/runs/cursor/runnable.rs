//! What a cursor needs of a node, and how the plain rules provide it.

use std::sync::Arc;

use crate::check::code::Observed;
use crate::check::program::TermId;
use crate::data::{Fault, Ip, Set, Stability, Time, Value};
use crate::engine::Monitor;
use crate::scenario::{Model, State};
use crate::semantics::network::Moves;
use crate::semantics::node::{Move, Node, Offers};
use crate::semantics::{Action, Cast, Duration, Rule, Semantics};

/// A node that changes in place. Its moves come in the order in which the rules give them.
pub trait Runnable: Sized {
    type Move: Caused;

    /// One for each node of the state.
    fn for_all(model: &Model, state: &State) -> Vec<Self>;
    fn node(&self, semantics: &Semantics) -> Result<Node, Fault>;
    fn range(&self) -> &Set;
    /// One entry for each process.
    fn transmissions(&self) -> impl Iterator<Item = Option<&(Cast, Duration)>>;
    /// The number of elements in its variables that are sets, which is about what a step costs.
    fn elements(&self) -> u64;
    fn observe(
        &self,
        semantics: &Semantics,
        what: Observed,
        stability: &mut Stability,
    ) -> Result<Option<Value>, Fault>;

    /// A number that changes whenever a step changes what the model's formulas read, if it keeps one.
    fn revision(&self) -> Option<u64> {
        None
    }

    /// A monitor that these nodes can `show` their variables to, if they have a way to.
    fn monitor<'n>(_all: impl ExactSizeIterator<Item = &'n Self>) -> Option<Monitor>
    where
        Self: 'n,
    {
        None
    }

    /// Shows that monitor what `observe` would give, if it has a cheaper way to. It says whether it had.
    fn show(&self, _semantics: &Semantics, _table: usize, _monitor: &mut Monitor) -> bool {
        false
    }

    /// Lets it wait for so many ticks, and then works out what it can do. The rest is only
    /// right after this.
    fn update(&mut self, semantics: &Semantics, ticks: Time) -> Result<(), Fault>;
    fn stability(&self) -> Stability;
    /// The number of its instantaneous moves, which may be too many to list.
    fn move_count(&self) -> usize;
    fn nth_move(&self, semantics: &Semantics, index: usize) -> (Action, Self::Move);
    fn arrive(&self, semantics: &Semantics, message: &Value) -> Result<Moves<Self::Move>, Fault>;
    fn tick(&self, semantics: &Semantics) -> Moves<Self::Move>;
    fn link(&self, semantics: &Semantics, peer: Ip, up: bool) -> Self::Move;
    fn apply(&mut self, semantics: &Semantics, moved: &Self::Move);

    /// The number of its instantaneous moves, if all are internal and it can `run_on`. Otherwise 0.
    fn internal_move_count(&self) -> usize {
        0
    }

    /// Takes the `first` of these, and perhaps further ones that it has no choice about, while some are
    /// `left`. If it `is_watched`, it stops when its revision changes.
    fn run_on(
        &mut self,
        _semantics: &Semantics,
        _first: usize,
        _left: &mut u64,
        _is_watched: bool,
    ) {
    }
}

/// What a run needs to know of a move.
pub trait Caused: Clone {
    /// The term of the first process that takes part. None does in missing a message.
    fn origin(&self) -> Option<TermId>;
    /// Whether this is a tick that a process spends on the optional part of its transmission.
    fn prolongs(&self, place: usize) -> bool;
    /// Has this tick leave the transmission of a process with these destinations, whatever the range.
    fn set_audience(&mut self, place: usize, audience: Set);
}

impl Caused for Move {
    fn origin(&self) -> Option<TermId> {
        self.causes.first().map(|cause| cause.term)
    }

    fn prolongs(&self, place: usize) -> bool {
        self.causes.iter().any(|cause| cause.place == place && cause.rule == Rule::TrO)
    }

    fn set_audience(&mut self, place: usize, audience: Set) {
        if let Some(transmission) = &mut self.target.processes[place].transmission {
            Arc::make_mut(transmission).0.destinations = audience;
        }
    }
}

impl Offers {
    /// A node whose offers are still to be worked out, by `update`.
    pub(super) fn of(ip: Ip, node: Node) -> Offers {
        Offers { ip, node, behaviours: Vec::new(), steps: Vec::new() }
    }
}

impl Runnable for Offers {
    type Move = Move;

    fn for_all(model: &Model, state: &State) -> Vec<Offers> {
        model.addresses().map(|ip| Offers::of(ip, state.node(ip).clone())).collect()
    }

    fn node(&self, _: &Semantics) -> Result<Node, Fault> {
        Ok(self.node.clone())
    }

    fn range(&self) -> &Set {
        &self.node.range
    }

    fn transmissions(&self) -> impl Iterator<Item = Option<&(Cast, Duration)>> {
        self.node.processes.iter().map(|process| process.transmission.as_deref())
    }

    fn elements(&self) -> u64 {
        let size = |value: &Value| if let Value::Set(set) = value { set.len() as u64 } else { 0 };
        self.node.variables().map(size).sum()
    }

    fn observe(
        &self,
        semantics: &Semantics,
        what: Observed,
        stability: &mut Stability,
    ) -> Result<Option<Value>, Fault> {
        semantics.observe(&self.node, what, stability)
    }

    fn update(&mut self, semantics: &Semantics, ticks: Time) -> Result<(), Fault> {
        self.node = semantics.idled(&self.node, ticks as i64)?;
        *self = semantics.offers(self.ip, self.node.clone())?;
        Ok(())
    }

    fn stability(&self) -> Stability {
        Offers::stability(self)
    }

    fn move_count(&self) -> usize {
        self.instantaneous().count()
    }

    fn nth_move(&self, semantics: &Semantics, index: usize) -> (Action, Move) {
        let step = self.instantaneous().nth(index).expect("there are so many moves");
        (step.action.clone(), semantics.act(self, step))
    }

    fn arrive(&self, semantics: &Semantics, message: &Value) -> Result<Moves<Move>, Fault> {
        Ok(semantics.arrive(self, message).into())
    }

    fn tick(&self, semantics: &Semantics) -> Moves<Move> {
        semantics.tick(self).into()
    }

    fn link(&self, semantics: &Semantics, peer: Ip, up: bool) -> Move {
        semantics.link(self.ip, &self.node, peer, up)
    }

    fn apply(&mut self, _: &Semantics, moved: &Move) {
        self.node = moved.target.clone();
    }
}
