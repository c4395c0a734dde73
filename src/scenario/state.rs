//! Whole states and the plain steps between them, with no shortcut.

use smallvec::SmallVec;

use super::{Enabled, Model, Obstacle, Progress, Transition};
use crate::check::code::{Code, Observed};
use crate::data::{Environment, Fault, Ip, Observer, Stability, Time, Value};
use crate::semantics::network::{Blocked, Label, Nodes};
use crate::semantics::node::{Move, Node, Offers};
use crate::semantics::{Action, Semantics};
use crate::syntax::ast::Event;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct State {
    pub time: Time,
    pub nodes: im::Vector<Node>,
    pub progress: Progress,
}

/// One transition, as what it changes.
#[derive(Clone, Debug)]
pub struct Step {
    pub label: Label,
    /// In a tick, a node that is not listed only waits.
    pub moves: SmallVec<[(Ip, Move); 1]>,
    /// The line of the script that an event comes from.
    pub line: Option<usize>,
    pub progress: Progress,
}

impl Transition<Move> {
    pub fn steps(&self) -> impl Iterator<Item = Step> {
        self.joint.combinations().map(|moves| Step {
            label: self.joint.label.clone(),
            moves: moves.into_iter().map(|(ip, moved)| (ip, moved.clone())).collect(),
            line: self.line,
            progress: self.progress.clone(),
        })
    }
}

impl Enabled<Move> {
    /// There can be very many: each transmission that may end doubles the ticks.
    pub fn steps(&self) -> impl Iterator<Item = Step> {
        self.transitions.iter().flat_map(Transition::steps)
    }
}

impl State {
    pub fn node(&self, ip: Ip) -> &Node {
        &self.nodes[ip.index()]
    }

    pub fn enabled(&self, model: &Model) -> Result<Enabled<Move>, Fault> {
        model.enabled(&mut self.plain(model)?, self.time, &self.progress)
    }

    /// The steps by which an event from outside the script can happen now.
    pub fn inject(
        &self,
        model: &Model,
        event: Event<Value>,
    ) -> Result<Result<Vec<Step>, Blocked>, Fault> {
        let joint = model.semantics.event(&mut self.plain(model)?, event)?;
        Ok(joint.map(|joint| {
            Transition { joint, line: None, progress: self.progress.clone() }.steps().collect()
        }))
    }

    /// An event of the script that may happen now, but that its node cannot receive.
    pub fn blocked_event(&self, model: &Model) -> Result<Option<Obstacle>, Fault> {
        for line in model.script.open(&self.progress, self.time) {
            if let Err(blocked) = model.attempt_line(&mut self.plain(model)?, line, self.time)? {
                return Ok(Some((blocked, Some(line))));
            }
        }
        Ok(None)
    }

    pub fn offers(&self, model: &Model) -> Result<Vec<Offers>, Fault> {
        model.addresses().map(|ip| model.semantics.offers(ip, self.node(ip).clone())).collect()
    }

    fn plain<'a>(&self, model: &'a Model) -> Result<PlainNodes<'a>, Fault> {
        Ok(PlainNodes { semantics: &model.semantics, offers: self.offers(model)? })
    }

    pub fn after(&self, model: &Model, step: &Step) -> Result<State, Fault> {
        let mut after = State { progress: step.progress.clone(), ..self.clone() };
        if let Label::Tick(ticks) = step.label {
            after.time += ticks;
            after.nodes = self
                .nodes
                .iter()
                .map(|node| model.semantics.idled(node, ticks as i64))
                .collect::<Result<_, _>>()?;
        }
        for (ip, moved) in &step.moves {
            after.nodes.set(ip.index(), moved.target.clone());
        }
        Ok(after)
    }

    /// Has `work` look at this state as a property does.
    pub fn observed<T>(
        &self,
        model: &Model,
        work: impl FnOnce(Environment) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let observer = StateObserver {
            semantics: &model.semantics,
            state: self,
            fault: std::cell::Cell::new(None),
        };
        let result = work(Environment {
            variables: &[],
            clock: &Value::Int(self.time as i64),
            observer: Some(&observer),
        });
        observer.fault.into_inner().map_or(result, Err)
    }

    pub fn evaluate(&self, model: &Model, code: &Code) -> Result<Option<Value>, Fault> {
        self.observed(model, |environment| {
            model.semantics.world.evaluate(code, environment, &mut { Stability::FOREVER })
        })
    }

    pub fn satisfies(&self, model: &Model, formula: &Code) -> Result<bool, Fault> {
        Ok(self.evaluate(model, formula)?.is_some_and(|value| value.is_true()))
    }
}

struct PlainNodes<'a> {
    semantics: &'a Semantics,
    offers: Vec<Offers>,
}

impl Nodes for PlainNodes<'_> {
    type Move = Move;

    fn instantaneous(&mut self, ip: Ip) -> Result<Vec<(Action, Move)>, Fault> {
        let offers = &self.offers[ip.index()];
        Ok(offers
            .instantaneous()
            .map(|step| (step.action.clone(), self.semantics.act(offers, step)))
            .collect())
    }

    fn arrive(&mut self, ip: Ip, message: &Value) -> Result<Vec<Move>, Fault> {
        Ok(self.semantics.arrive(&self.offers[ip.index()], message))
    }

    fn tick(&mut self, ip: Ip) -> Result<Vec<Move>, Fault> {
        Ok(self.semantics.tick(&self.offers[ip.index()]))
    }

    fn link(&mut self, ip: Ip, peer: Ip, up: bool) -> Result<Move, Fault> {
        Ok(self.semantics.link(ip, &self.offers[ip.index()].node, peer, up))
    }

    fn in_range(&self, ip: Ip, peer: Ip) -> bool {
        self.offers[ip.index()].node.range.contains(&Value::Ip(peer))
    }
}

struct StateObserver<'a> {
    semantics: &'a Semantics,
    state: &'a State,
    fault: std::cell::Cell<Option<Fault>>,
}

impl Observer for StateObserver<'_> {
    fn observe(&self, what: Observed, node: Ip) -> Option<Value> {
        self.semantics
            .observe(self.state.node(node), what, &mut { Stability::FOREVER })
            .unwrap_or_else(|fault| {
                self.fault.set(Some(fault));
                None
            })
    }
}
