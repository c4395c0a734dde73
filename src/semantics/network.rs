//! Table 4: the encapsulated network.
//!
//! The operator ‖ is associative and commutative (Theorem 5), so the rules are applied to all
//! nodes at once. A transition is given by its factors: for each node that takes part, the moves
//! that it can choose from. A search takes every combination, and a random walk draws one.

use smallvec::{SmallVec, smallvec};

use super::node::Move;
use super::{Action, Cast, Proof, Rule, Semantics, Subject};
use crate::check::program::NEWPKT;
use crate::data::{Fault, Ip, Time, Value};
use crate::syntax::ast::Event;

/// The ways in which one node can take part in a transition. Mostly there is one.
pub type Moves<M> = SmallVec<[M; 1]>;

/// What Table 4 asks of the nodes in one state. `Move` is however a caller likes to keep the
/// answers of Table 3.
pub trait Nodes {
    type Move;

    fn instantaneous(&mut self, ip: Ip) -> Result<Vec<(Action, Self::Move)>, Fault>;
    fn arrive(&mut self, ip: Ip, message: &Value) -> Result<Moves<Self::Move>, Fault>;
    fn tick(&mut self, ip: Ip) -> Result<Moves<Self::Move>, Fault>;
    fn link(&mut self, ip: Ip, peer: Ip, up: bool) -> Result<Self::Move, Fault>;
    fn in_range(&self, ip: Ip, peer: Ip) -> bool;
}

/// The action of a network, with the node and the cast that encapsulation hides in a τ.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Label {
    Tau(Ip),
    Cast(Ip, Cast),
    Deliver(Ip, Value),
    Event(Event<Value>),
    /// The rules give one tick at a time; a run joins those in which nothing happens.
    Tick(Time),
}

/// All the transitions with one label that differ only in how each node takes part.
#[derive(Clone, Debug)]
pub struct Joint<M> {
    pub label: Label,
    pub factors: SmallVec<[(Ip, Moves<M>); 2]>,
}

/// An action that has to wait, because a node cannot receive its message.
#[derive(Clone, Debug)]
pub struct Blocked {
    pub label: Label,
    pub receiver: Ip,
}

pub type Attempt<M> = Result<Result<Joint<M>, Blocked>, Fault>;

impl<M> Joint<M> {
    /// One move for each node, in every way.
    pub fn combinations(&self) -> impl Iterator<Item = SmallVec<[(Ip, &M); 8]>> {
        let mut next = Some(SmallVec::<[usize; 8]>::from_elem(0, self.factors.len()));
        std::iter::from_fn(move || {
            let digits = next.as_mut()?;
            let chosen = self
                .factors
                .iter()
                .zip(&*digits)
                .map(|((ip, moves), &digit)| (*ip, &moves[digit]))
                .collect();
            if !count_up(digits, |place| self.factors[place].1.len()) {
                next = None;
            }
            Some(chosen)
        })
    }
}

/// Goes to the next combination of choices, as a counter does. Returns false after the last.
pub fn count_up(digits: &mut [usize], choices: impl Fn(usize) -> usize) -> bool {
    digits.iter_mut().enumerate().rev().any(|(place, digit)| {
        *digit = (*digit + 1) % choices(place);
        *digit > 0
    })
}

impl Semantics {
    /// What the network makes of an instantaneous step of one node.
    pub fn complete<N: Nodes>(
        &self,
        nodes: &mut N,
        ip: Ip,
        action: Action,
        own: N::Move,
    ) -> Attempt<N::Move> {
        let label = match action {
            Action::Cast(cast) => Label::Cast(ip, cast),
            Action::Deliver(data) => Label::Deliver(ip, data),
            _ => Label::Tau(ip),
        };
        // (nw-al), (nw-ar) and (e-a): all other nodes stay as they are.
        let mut factors = smallvec![(ip, smallvec![own])];
        // (nw-tl), (nw-tr), (arr) and (e-sc): the message arrives at each destination, and by
        // (n-dis) at no other node.
        if let Label::Cast(_, cast) = &label {
            SmallVec::reserve_exact(&mut factors, cast.destinations.len());
            for receiver in cast.destinations.clone().addresses() {
                let moves = nodes.arrive(receiver, &cast.message)?;
                if moves.is_empty() {
                    return Ok(Err(Blocked { label, receiver }));
                }
                SmallVec::push(&mut factors, (receiver, moves));
            }
        }
        Ok(Ok(Joint { label, factors }))
    }

    /// (tck) and (e-tck): time passes if it does at every node.
    pub fn tick_all<N: Nodes>(&self, nodes: &mut N) -> Result<Option<Joint<N::Move>>, Fault> {
        let mut factors = SmallVec::new();
        for ip in self.world.nodes.addresses() {
            let moves = nodes.tick(ip)?;
            if moves.is_empty() {
                return Ok(None);
            }
            factors.push((ip, moves));
        }
        Ok(Some(Joint { label: Label::Tick(1), factors }))
    }

    /// The actions of the environment. A link changes in both directions unless the network is
    /// directed, or the change is `one_way`.
    pub fn event<N: Nodes>(
        &self,
        nodes: &mut N,
        event: Event<Value>,
        one_way: bool,
    ) -> Attempt<N::Move> {
        let mut factors = SmallVec::new();
        match &event {
            // (e-np)
            Event::Newpkt { node, data, destination } => {
                let message = Value::Data(NEWPKT, vec![data.clone(), destination.clone()].into());
                let message = match self.world.program.are_messages_lists {
                    true => Value::List([message].into_iter().collect()),
                    false => message,
                };
                let receiver = node.as_ip();
                let moves = nodes.arrive(receiver, &message)?;
                if moves.is_empty() {
                    return Ok(Err(Blocked { label: Label::Event(event), receiver }));
                }
                factors.push((receiver, moves));
            }
            // (e-a), with the paper's further rules for symmetric links.
            Event::Link { up, node, peer } => {
                let (node, peer) = (node.as_ip(), peer.as_ip());
                factors.push((node, smallvec![nodes.link(node, peer, *up)?]));
                if !self.options.directed && !one_way {
                    factors.push((peer, smallvec![nodes.link(peer, node, *up)?]));
                }
            }
        }
        Ok(Ok(Joint { label: Label::Event(event), factors }))
    }

    /// The derivation of a transition, from those of its moves.
    pub fn derivation(&self, label: &Label, moves: &[(Ip, Move)]) -> Proof {
        let proofs = || moves.iter().map(|(_, moved)| &moved.proof);
        let all = || Subject::Nodes(self.world.nodes.addresses().collect());
        let arrivals = |skip: usize| {
            let takes_part = |ip: &Ip| moves.iter().any(|(other, _)| other == ip);
            let others: Vec<Ip> =
                self.world.nodes.addresses().filter(|ip| !takes_part(ip)).collect();
            let missed = if others.is_empty() {
                None
            } else {
                self.derive(Rule::NDis, || Subject::Nodes(others), [])
            };
            let receivers = self
                .world
                .nodes
                .addresses()
                .filter(|ip| moves[..skip].iter().all(|(sender, _)| sender != ip));
            self.derive(
                Rule::Arr,
                || Subject::Nodes(receivers.collect()),
                moves[skip..].iter().map(|(_, moved)| &moved.proof).chain([&missed]),
            )
        };
        let (rule, premise) = match label {
            Label::Cast(..) => {
                (Rule::ESc, self.derive(Rule::NwTl, all, [&moves[0].1.proof, &arrivals(1)]))
            }
            Label::Event(Event::Newpkt { .. }) => (Rule::ENp, arrivals(0)),
            Label::Tick(_) => (Rule::ETck, self.derive(Rule::Tck, all, proofs())),
            _ => (Rule::EA, self.derive(Rule::NwA, all, proofs())),
        };
        self.derive(rule, || Subject::Network, [&premise])
    }
}
