//! A node of a run that uses the engine for as long as that can go on, and then the plain rules.

use std::sync::Arc;

use super::runnable::{Caused, Runnable};
use super::whole::WholeNode;
use crate::check::code::Observed;
use crate::check::program::TermId;
use crate::data::{Fault, Ip, Set, Stability, Time, Value, too_much_work};
use crate::engine::{Change, Code, Machine, Monitor, Stop};
use crate::scenario::{Model, State};
use crate::semantics::network::Moves;
use crate::semantics::node::{Move, Node};
use crate::semantics::{Action, Cast, Duration, Semantics};

pub enum CompiledNode {
    Machine(Seat, Machine),
    Plain(Box<WholeNode>),
}

/// Which node a machine is, and the code that it runs.
pub struct Seat {
    ip: Ip,
    code: Arc<Code>,
}

impl Seat {
    /// The node that goes on by the plain rules in place of the machine.
    #[cold]
    fn hand_back(&self, semantics: &Semantics, node: Node) -> CompiledNode {
        let terms = &semantics.world.program.terms;
        let places = node.processes.iter().map(|process| terms[process.term].span);
        self.code
            .profile
            .count_hand_back(|counts| *counts.nodes.entry(places.collect()).or_default() += 1);
        CompiledNode::plain(self.ip, node)
    }
}

#[derive(Clone, Debug)]
pub enum CompiledMove {
    Machine(Change),
    Plain(Box<Move>),
}

fn plain(moved: Move) -> CompiledMove {
    CompiledMove::Plain(Box::new(moved))
}

impl Caused for CompiledMove {
    fn origin(&self) -> Option<TermId> {
        match self {
            CompiledMove::Machine(
                Change::Own(part, _) | Change::Handover(part, _) | Change::Arrival(part, _),
            ) => Some(part.origin),
            CompiledMove::Machine(_) => None,
            CompiledMove::Plain(moved) => moved.origin(),
        }
    }

    fn prolongs(&self, place: usize) -> bool {
        match self {
            CompiledMove::Machine(Change::Tick(Some(details))) => details.prolongs(place),
            CompiledMove::Machine(_) => false,
            CompiledMove::Plain(moved) => moved.prolongs(place),
        }
    }

    fn set_audience(&mut self, place: usize, audience: Set) {
        match self {
            CompiledMove::Machine(Change::Tick(details)) => {
                details.get_or_insert_default().audiences.push((place, audience))
            }
            CompiledMove::Machine(_) => {}
            CompiledMove::Plain(moved) => moved.set_audience(place, audience),
        }
    }
}

impl CompiledNode {
    fn plain(ip: Ip, node: Node) -> CompiledNode {
        CompiledNode::Plain(Box::new(WholeNode::new(ip, node)))
    }
}

impl Runnable for CompiledNode {
    type Move = CompiledMove;

    fn for_all(model: &Model, state: &State) -> Vec<CompiledNode> {
        if let Ok(code) = model.code() {
            if let Some(machines) = Machine::for_all(code, state.nodes.iter()) {
                let seated =
                    |(ip, own)| CompiledNode::Machine(Seat { ip, code: code.clone() }, own);
                return model.addresses().zip(machines).map(seated).collect();
            }
            code.profile.count_hand_back(|counts| counts.networks += 1);
        }
        model.addresses().map(|ip| CompiledNode::plain(ip, state.node(ip).clone())).collect()
    }

    fn node(&self, semantics: &Semantics) -> Result<Node, Fault> {
        match self {
            CompiledNode::Machine(_, machine) => machine.node(&semantics.world),
            CompiledNode::Plain(node) => node.node(semantics),
        }
    }

    fn monitor<'n>(mut all: impl ExactSizeIterator<Item = &'n Self>) -> Option<Monitor> {
        let count = all.len();
        all.find_map(|node| match node {
            CompiledNode::Machine(_, machine) => Some(machine.monitor(count)),
            CompiledNode::Plain(_) => None,
        })
    }

    fn range(&self) -> &Set {
        match self {
            CompiledNode::Machine(_, machine) => machine.range(),
            CompiledNode::Plain(node) => node.range(),
        }
    }

    fn transmissions(&self) -> impl Iterator<Item = Option<&(Cast, Duration)>> {
        let count = match self {
            CompiledNode::Machine(_, machine) => machine.process_count(),
            CompiledNode::Plain(node) => node.state().processes.len(),
        };
        (0..count).map(move |place| match self {
            CompiledNode::Machine(_, machine) => machine.transmission(place),
            CompiledNode::Plain(node) => node.state().processes[place].transmission.as_deref(),
        })
    }

    fn elements(&self) -> u64 {
        match self {
            CompiledNode::Machine(_, machine) => machine.elements(),
            CompiledNode::Plain(node) => node.elements(),
        }
    }

    fn observe(
        &self,
        semantics: &Semantics,
        what: Observed,
        stability: &mut Stability,
    ) -> Result<Option<Value>, Fault> {
        match (self, what) {
            (_, Observed::Range) => Ok(Some(Value::Set(self.range().clone()))),
            (CompiledNode::Machine(_, machine), Observed::Delivered) => {
                Ok(Some(Value::List(machine.delivered().clone())))
            }
            _ => semantics.observe(&self.node(semantics)?, what, stability),
        }
    }

    fn revision(&self) -> Option<u64> {
        if let CompiledNode::Machine(_, machine) = self { Some(machine.revision()) } else { None }
    }

    fn show(&self, table: usize, monitor: &mut Monitor) -> bool {
        matches!(self, CompiledNode::Machine(seat, machine) if machine.show(seat.ip, table, monitor))
    }

    fn update(&mut self, semantics: &Semantics, ticks: Time) -> Result<(), Fault> {
        match self {
            CompiledNode::Plain(node) => node.update(semantics, ticks),
            CompiledNode::Machine(seat, machine) => match machine.update(semantics, ticks) {
                Ok(()) => Ok(()),
                Err(Stop::TooMuchWork(place)) => Err(too_much_work(place).into()),
                Err(Stop::GiveUp) => {
                    *self = seat.hand_back(semantics, machine.node(&semantics.world)?);
                    self.update(semantics, 0)
                }
            },
        }
    }

    fn stability(&self) -> Stability {
        match self {
            CompiledNode::Machine(_, machine) => machine.stability(),
            CompiledNode::Plain(node) => node.stability(),
        }
    }

    fn move_count(&self) -> usize {
        match self {
            CompiledNode::Machine(_, machine) => machine.move_count(),
            CompiledNode::Plain(node) => node.move_count(),
        }
    }

    fn nth_move(&self, semantics: &Semantics, index: usize) -> (Action, CompiledMove) {
        match self {
            CompiledNode::Machine(_, machine) => {
                let change = machine.nth_change(index);
                (machine.action(semantics, &change), CompiledMove::Machine(change))
            }
            CompiledNode::Plain(node) => {
                let (action, moved) = node.nth_move(semantics, index);
                (action, plain(moved))
            }
        }
    }

    fn arrive(&self, semantics: &Semantics, message: &Value) -> Result<Moves<CompiledMove>, Fault> {
        let by_the_rules = |moves: Moves<Move>| moves.into_iter().map(plain).collect();
        let (ip, machine) = match self {
            CompiledNode::Machine(seat, machine) => (seat.ip, machine),
            CompiledNode::Plain(node) => return node.arrive(semantics, message).map(by_the_rules),
        };
        let mut moves = Moves::new();
        if machine.arrive(message, |change| moves.push(CompiledMove::Machine(change))).is_err() {
            let offers = semantics.offers(ip, machine.node(&semantics.world)?)?;
            return Ok(by_the_rules(semantics.arrive(&offers, message).into()));
        } else if moves.is_empty() && semantics.options.nonblocking {
            moves.push(CompiledMove::Machine(Change::Miss));
        }
        Ok(moves)
    }

    fn tick(&self, semantics: &Semantics) -> Moves<CompiledMove> {
        match self {
            CompiledNode::Machine(_, machine) => {
                let mut moves = Moves::new();
                machine.ticks(|change| moves.push(CompiledMove::Machine(change)));
                moves
            }
            CompiledNode::Plain(node) => node.tick(semantics).into_iter().map(plain).collect(),
        }
    }

    fn link(&self, semantics: &Semantics, peer: Ip, up: bool) -> CompiledMove {
        match self {
            CompiledNode::Machine(..) => CompiledMove::Machine(Change::Link(peer, up)),
            CompiledNode::Plain(node) => plain(node.link(semantics, peer, up)),
        }
    }

    fn apply(&mut self, semantics: &Semantics, moved: &CompiledMove) {
        match (&mut *self, moved) {
            (CompiledNode::Machine(_, machine), CompiledMove::Machine(change)) => {
                machine.apply(semantics, change)
            }
            (CompiledNode::Machine(seat, _), CompiledMove::Plain(moved)) => {
                *self = seat.hand_back(semantics, moved.target.clone())
            }
            (CompiledNode::Plain(node), CompiledMove::Plain(moved)) => node.apply(semantics, moved),
            (CompiledNode::Plain(_), CompiledMove::Machine(_)) => {
                unreachable!("a move is taken before its node changes")
            }
        }
    }

    fn internal_move_count(&self) -> usize {
        match self {
            CompiledNode::Machine(_, machine) if machine.is_all_internal() => machine.move_count(),
            _ => 0,
        }
    }

    fn run_on(&mut self, semantics: &Semantics, first: usize, left: &mut u64, is_watched: bool) {
        if let CompiledNode::Machine(_, machine) = self {
            machine.run_on(semantics, first, left, is_watched);
        }
    }
}
