//! Whole states and the plain steps between them, with no shortcut.

use std::cell::Cell;

use smallvec::SmallVec;

use super::{Enabled, Model, Moment, Obstacle, Progress, Transition};
use crate::check::code::{Code, Observed};
use crate::data::{Environment, Fault, Ip, Observer, Stability, Time, Value, Witness};
use crate::semantics::network::{Blocked, Label, Moves, Nodes};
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
pub struct Step<M = Move> {
    pub label: Label,
    /// In a tick, a node that is not listed only waits.
    pub moves: SmallVec<[(Ip, M); 1]>,
    /// The line of the script that an event comes from.
    pub line: Option<usize>,
    pub progress: Progress,
}

impl<M: Clone> Transition<M> {
    /// The step in which each node takes the move that `pick` gives the index of.
    pub fn choose(self, mut pick: impl FnMut(Ip, &[M]) -> usize) -> Step<M> {
        let chosen = |(ip, mut moves): (Ip, Moves<M>)| (ip, moves.swap_remove(pick(ip, &moves)));
        Step {
            label: self.joint.label,
            moves: self.joint.factors.into_iter().map(chosen).collect(),
            line: self.line,
            progress: self.progress,
        }
    }

    pub fn steps(&self) -> impl Iterator<Item = Step<M>> {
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
        self.enabled_by(model, self.offers(model)?)
    }

    /// The same, if the offers of the nodes are known.
    pub fn enabled_by(&self, model: &Model, offers: Vec<Offers>) -> Result<Enabled<Move>, Fault> {
        let mut nodes = PlainNodes { semantics: &model.semantics, offers };
        model.enabled(&mut nodes, self.moment(&self.met(model)?))
    }

    /// The lines of the script that are still to happen, and whose conditions are true.
    pub fn met(&self, model: &Model) -> Result<Vec<usize>, Fault> {
        let mut met = Vec::new();
        for &(line, formula) in &model.script.conditions {
            if !model.script.is_done(&self.progress, line)
                && self.satisfies(model, &model.program().code[formula])?
            {
                met.push(line);
            }
        }
        Ok(met)
    }

    pub fn moment<'a>(&'a self, met: &'a [usize]) -> Moment<'a> {
        Moment { time: self.time, progress: &self.progress, met }
    }

    /// The steps by which an event from outside the script can happen now.
    pub fn inject(
        &self,
        model: &Model,
        event: Event<Value>,
    ) -> Result<Result<Vec<Step>, Blocked>, Fault> {
        let joint = model.semantics.event(&mut self.plain(model)?, event, false)?;
        Ok(joint.map(|joint| {
            Transition { joint, line: None, progress: self.progress.clone() }.steps().collect()
        }))
    }

    /// An event of the script that may happen now, but that its node cannot receive.
    pub fn blocked_event(&self, model: &Model) -> Result<Option<Obstacle>, Fault> {
        for line in model.script.open(self.moment(&self.met(model)?)) {
            if let Err(blocked) =
                model.attempt_line(&mut self.plain(model)?, line, self.moment(&[]))?
            {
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
        let observer = StateObserver::new(model, self);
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

    /// For how long the truth of a formula stays as it is, if the nodes only wait.
    pub fn stability(&self, model: &Model, formula: &Code) -> Result<Stability, Fault> {
        let observer = StateObserver::new(model, self);
        let mut stability = Stability::FOREVER;
        let environment = Environment {
            variables: &[],
            clock: &Value::Int(self.time as i64),
            observer: Some(&observer),
        };
        model.semantics.world.evaluate(formula, environment, &mut stability)?;
        Ok(stability.min(observer.stability.get()))
    }

    pub fn explain(&self, model: &Model, formula: &Code) -> Result<Witness, Fault> {
        self.observed(model, |environment| Ok(model.semantics.world.explain(formula, environment)))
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

    fn arrive(&mut self, ip: Ip, message: &Value) -> Result<Moves<Move>, Fault> {
        Ok(self.semantics.arrive(&self.offers[ip.index()], message).into())
    }

    fn tick(&mut self, ip: Ip) -> Result<Moves<Move>, Fault> {
        Ok(self.semantics.tick(&self.offers[ip.index()]).into())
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
    stability: Cell<Stability>,
    fault: Cell<Option<Fault>>,
}

impl<'a> StateObserver<'a> {
    fn new(model: &'a Model, state: &'a State) -> StateObserver<'a> {
        StateObserver {
            semantics: &model.semantics,
            state,
            stability: Cell::new(Stability::FOREVER),
            fault: Cell::new(None),
        }
    }
}

impl Observer for StateObserver<'_> {
    fn observe(&self, what: Observed, node: Ip) -> Option<Value> {
        let mut stability = self.stability.get();
        let value = self.semantics.observe(self.state.node(node), what, &mut stability);
        self.stability.set(stability);
        value.map_err(|fault| self.fault.set(Some(fault))).ok()?
    }
}
