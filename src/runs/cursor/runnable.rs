//! What a cursor needs of a node and of its moves.

use std::sync::Arc;

use crate::check::code::Observed;
use crate::check::program::TermId;
use crate::data::{Fault, Ip, Set, Stability, Time, Value};
use crate::engine::Monitor;
use crate::scenario::{Model, State};
use crate::semantics::network::Moves;
use crate::semantics::node::{Move, Node};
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
    fn show(&self, _table: usize, _monitor: &mut Monitor) -> bool {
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
