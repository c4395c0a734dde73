//! A node of a run whose moves come with their whole targets, as traces and the viewer need them.

use std::cmp::Ordering;
use std::sync::Arc;

use super::Runnable;
use crate::check::code::Observed;
use crate::check::program::TermKind;
use crate::data::{Fault, Ip, Set, Stability, Time, Value};
use crate::engine::{Code, Family, Listing, Stepper};
use crate::scenario::{Model, State};
use crate::semantics::network::Moves;
use crate::semantics::node::{Move, Node, Offers};
use crate::semantics::sequential::Process;
use crate::semantics::{Action, Cast, Duration, Semantics, parallel};

/// A guard with more solutions than this is *wide*. A move says which of them it takes, so that a
/// trace can name that one, and they are not tried in turn unless that is asked for.
const MOST_TRIED_IN_TURN: u64 = 1000;

/// Which solutions of a wide guard are wanted. If that one is not there, the first is given.
#[derive(Clone, Copy)]
pub enum Solutions<'a> {
    All,
    Numbered(u64),
    /// The one that binds the variables as they are in this target.
    LeadingTo(&'a Node),
}

pub struct WholeNode {
    offers: Offers,
    /// With none, the plain rules give its steps.
    code: Option<Arc<Code>>,
    /// The steps among the offers that stand for several.
    families: Vec<Family>,
}

impl WholeNode {
    /// A node that follows the plain rules. Its offers are still to be worked out, by `update`.
    pub(super) fn new(ip: Ip, node: Node) -> WholeNode {
        let offers = Offers { ip, node, behaviours: Vec::new(), steps: Vec::new() };
        WholeNode { offers, code: None, families: Vec::new() }
    }

    pub(super) fn use_engine(&mut self, code: Option<&Arc<Code>>) {
        self.code = code.cloned();
    }

    pub fn state(&self) -> &Node {
        &self.offers.node
    }

    /// Its instantaneous steps, each with its family if it stands for one.
    fn steps(&self) -> impl Iterator<Item = (&parallel::Step, Option<Family>)> {
        let family = |step: &parallel::Step| {
            self.families.iter().find(|family| step.parts[..] == [family.part]).copied()
        };
        self.offers.instantaneous().map(move |step| (step, family(step)))
    }

    /// Its instantaneous moves, but of those of a wide guard only the `wanted`.
    pub(super) fn moves(&self, semantics: &Semantics, wanted: Solutions) -> Vec<(Action, Move)> {
        let mut moves = Vec::new();
        for (step, family) in self.steps() {
            let Some(family) = family else {
                moves.push((step.action.clone(), semantics.act(&self.offers, step)));
                continue;
            };
            let mut member = self.members(semantics, step, family);
            let only = match wanted {
                _ if family.count <= MOST_TRIED_IN_TURN => None,
                Solutions::All => None,
                Solutions::Numbered(index) => Some(Some(index).filter(|&own| own < family.count)),
                Solutions::LeadingTo(target) => {
                    Some(bisect(semantics, family, &mut member, target))
                }
            };
            let indices =
                only.map(|own| own.unwrap_or(0)).map_or(0..family.count, |own| own..own + 1);
            moves.extend(indices.map(|index| (step.action.clone(), member(index))));
        }
        moves
    }

    /// Gives each move of a family, by its index.
    fn members<'s>(
        &self,
        semantics: &'s Semantics,
        step: &parallel::Step,
        family: Family,
    ) -> impl FnMut(u64) -> Move + use<'s> {
        let code = self.code.as_ref().expect("only the engine gives families");
        let (first, place) = (semantics.act(&self.offers, step), family.part.0 as usize);
        let mut target =
            Stepper::new(code, semantics).targets(&self.offers.node.processes[place], family);
        move |index| {
            let solution = Some(index).filter(|_| family.count > MOST_TRIED_IN_TURN);
            let mut moved = Move { solution, ..first.clone() };
            moved.target.processes[place] = target(index);
            moved
        }
    }
}

/// The index of the move of a family that binds the variables as `wanted` has them. The solutions of a
/// guard come in ascending order.
fn bisect(
    semantics: &Semantics,
    family: Family,
    member: &mut impl FnMut(u64) -> Move,
    wanted: &Node,
) -> Option<u64> {
    let (first, place) = (member(0), family.part.0 as usize);
    let TermKind::Guard { binds, next, .. } =
        &semantics.world.program.terms[first.causes[0].term].kind
    else {
        return None;
    };
    let wanted = wanted.processes.get(place).filter(|process| process.term == *next)?;
    let solution = |process: &Process| -> Vec<Value> {
        binds.iter().map(|&slot| process.variables[slot].clone()).collect()
    };
    let (mut low, mut high) = (0, family.count);
    while low < high {
        let middle = low.midpoint(high);
        match solution(&member(middle).target.processes[place]).cmp(&solution(wanted)) {
            Ordering::Less => low = middle + 1,
            Ordering::Equal => return Some(middle),
            Ordering::Greater => high = middle,
        }
    }
    None
}

impl Runnable for WholeNode {
    type Move = Move;

    fn for_all(model: &Model, state: &State) -> Vec<WholeNode> {
        model.addresses().map(|ip| WholeNode::new(ip, state.node(ip).clone())).collect()
    }

    fn node(&self, _: &Semantics) -> Result<Node, Fault> {
        Ok(self.offers.node.clone())
    }

    fn range(&self) -> &Set {
        &self.offers.node.range
    }

    fn transmissions(&self) -> impl Iterator<Item = Option<&(Cast, Duration)>> {
        self.offers.node.processes.iter().map(|process| process.transmission.as_deref())
    }

    fn elements(&self) -> u64 {
        let size = |value: &Value| if let Value::Set(set) = value { set.len() as u64 } else { 0 };
        self.offers.node.variables().map(size).sum()
    }

    fn observe(
        &self,
        semantics: &Semantics,
        what: Observed,
        stability: &mut Stability,
    ) -> Result<Option<Value>, Fault> {
        semantics.observe(&self.offers.node, what, stability)
    }

    fn update(&mut self, semantics: &Semantics, ticks: Time) -> Result<(), Fault> {
        self.offers.node = semantics.idled(&self.offers.node, ticks as i64)?;
        let (ip, node) = (self.offers.ip, self.offers.node.clone());
        (self.offers, self.families) = match &self.code {
            Some(code) => Stepper::new(code, semantics).offers(ip, node, Listing::First)?,
            None => (semantics.offers(ip, node)?, Vec::new()),
        };
        Ok(())
    }

    fn stability(&self) -> Stability {
        self.offers.stability()
    }

    fn move_count(&self) -> usize {
        let counts = self.steps().map(|(_, family)| family.map_or(1, |own| own.count as usize));
        counts.fold(0, usize::saturating_add)
    }

    fn nth_move(&self, semantics: &Semantics, index: usize) -> (Action, Move) {
        let mut index = index as u64;
        for (step, family) in self.steps() {
            let count = family.map_or(1, |family| family.count);
            if index >= count {
                index -= count;
                continue;
            }
            let moved = match family {
                Some(family) => self.members(semantics, step, family)(index),
                None => semantics.act(&self.offers, step),
            };
            return (step.action.clone(), moved);
        }
        unreachable!("there are so many moves")
    }

    fn arrive(&self, semantics: &Semantics, message: &Value) -> Result<Moves<Move>, Fault> {
        Ok(semantics.arrive(&self.offers, message).into())
    }

    fn tick(&self, semantics: &Semantics) -> Moves<Move> {
        semantics.tick(&self.offers).into()
    }

    fn link(&self, semantics: &Semantics, peer: Ip, up: bool) -> Move {
        semantics.link(self.offers.ip, &self.offers.node, peer, up)
    }

    fn apply(&mut self, _: &Semantics, moved: &Move) {
        self.offers.node = moved.target.clone();
    }
}
