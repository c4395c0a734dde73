//! The distinct states of single nodes, each with its steps worked out once.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use smallvec::SmallVec;

use super::reduce::{Reduction, alternatives};
use super::sight::{Sight, ViewId};
use super::table::{Cache, Numbering, cached};
use crate::analysis::pace::{MAX_STEPS_AT_ONCE, effort_of_a_step, endless_steps, sleep};
use crate::check::program::TermId;
use crate::data::{Fault, Ip, Time, Value};
use crate::scenario::Model;
use crate::semantics::node::{Move, Node, Offers};
use crate::semantics::{Action, Rule};

type Arrivals = Result<Arc<[Edge]>, Fault>;

pub type LocalId = u32;

/// A move of a node, by the number of its target.
#[derive(Clone, Copy, Debug)]
pub struct Edge {
    pub target: LocalId,
    /// Whether the node could also have made it before its last safe steps.
    pub allows_lag: bool,
    terms: [Option<TermId>; 2],
    /// Where a cast goes on.
    branch: Option<TermId>,
}

#[derive(Default)]
struct Entry {
    steps: OnceLock<Result<Box<Steps>, Fault>>,
    ahead: OnceLock<Result<Ahead, Fault>>,
    view: OnceLock<ViewId>,
    future: OnceLock<u32>,
}

pub struct Steps {
    pub instantaneous: Vec<(Action, Edge)>,
    /// Whether the leftmost process has just one thing to do, whatever it is offered.
    is_committed: bool,
    ticks: OnceLock<Vec<Edge>>,
    sleep: OnceLock<Option<Time>>,
    /// The terms at which its processes are stuck, each with whether that is surely for good.
    pub stuck: Vec<(TermId, bool)>,
}

impl Steps {
    pub fn only_cast(&self) -> Option<&(Action, Edge)> {
        match &self.instantaneous[..] {
            [step @ (Action::Cast(_), _)] if self.is_committed => Some(step),
            _ => None,
        }
    }
}

impl Edge {
    pub fn places(&self) -> [Option<TermId>; 2] {
        [self.terms[0], self.branch]
    }
}

/// Where the safe steps of a node lead.
#[derive(Clone, Copy)]
pub struct Ahead {
    pub end: LocalId,
    pub steps: u32,
    /// Of all the states on the way.
    pub view: ViewId,
}

pub struct Locals<'m> {
    model: &'m Model,
    pub reduction: Option<Reduction<'m>>,
    pub sight: Sight<'m>,
    states: Numbering<(Ip, Node), Entry>,
    arrivals: Cache<(LocalId, Value), Arrivals>,
    links: Cache<(LocalId, Ip, bool), Edge>,
    /// For each node, whether it may lag at all, and whether also behind an arrival.
    lags: Vec<(bool, bool)>,
    /// For each term, whether some run has taken a step there.
    taken: Vec<AtomicBool>,
    /// For each term, whether some cast has gone on with it.
    entered: Vec<AtomicBool>,
}

impl<'m> Locals<'m> {
    pub fn new(model: &'m Model, reduction: Option<Reduction<'m>>, sight: Sight<'m>) -> Locals<'m> {
        let lags = |ip| {
            reduction
                .as_ref()
                .filter(|reduction| reduction.has_one_worker(ip))
                .map_or((false, false), |reduction| (true, reduction.is_buffered(ip)))
        };
        let (lags, flags) = (model.addresses().map(lags).collect(), || {
            model.program().terms.iter().map(|_| AtomicBool::new(false)).collect()
        });
        Locals {
            model,
            reduction,
            sight,
            states: Numbering::default(),
            arrivals: Cache::default(),
            links: Cache::default(),
            lags,
            taken: flags(),
            entered: flags(),
        }
    }

    pub fn canonical(&self, node: Node) -> Node {
        match &self.reduction {
            Some(reduction) => reduction.canonical(node),
            None => node,
        }
    }

    pub fn number(&self, ip: Ip, node: Node) -> LocalId {
        self.states.number((ip, self.canonical(node)))
    }

    pub fn node(&self, id: LocalId) -> &Node {
        &self.states.key(id).1
    }

    fn ip(&self, id: LocalId) -> Ip {
        self.states.key(id).0
    }

    pub fn view(&self, id: LocalId) -> ViewId {
        *self.states.data(id).view.get_or_init(|| self.sight.view(self.ip(id), self.node(id)))
    }

    pub fn future(&self, id: LocalId) -> &OnceLock<u32> {
        &self.states.data(id).future
    }

    fn offers(&self, id: LocalId) -> Result<Offers, Fault> {
        self.model.semantics.offers(self.ip(id), self.node(id).clone())
    }

    fn edge(&self, ip: Ip, moved: Move, allows_lag: bool) -> Edge {
        let terms = [0, 1].map(|part| moved.causes.get(part).map(|cause| cause.term));
        let outcome = moved.causes.first().filter(|cause| {
            matches!(cause.rule, Rule::Sc | Rule::NotSc | Rule::AwnCast | Rule::AwnFail)
        });
        let branch = outcome.map(|cause| moved.target.processes[cause.place].term);
        Edge { target: self.number(ip, moved.target), allows_lag, terms, branch }
    }

    pub fn mark_taken(&self, edge: &Edge) {
        edge.terms.iter().flatten().for_each(|&term| raise(&self.taken, term));
        edge.branch.into_iter().for_each(|term| raise(&self.entered, term));
    }

    pub fn is_entered(&self, branch: TermId) -> bool {
        self.entered[branch.0 as usize].load(Ordering::Relaxed)
    }

    pub fn is_taken(&self, term: TermId) -> bool {
        self.taken[term.0 as usize].load(Ordering::Relaxed)
    }

    pub fn steps(&self, id: LocalId) -> Result<&Steps, Fault> {
        let steps = self.states.data(id).steps.get_or_init(|| {
            let offers = self.offers(id)?;
            let edge = |step| self.edge(offers.ip, self.model.semantics.act(&offers, step), false);
            Ok(Box::new(Steps {
                instantaneous: offers
                    .instantaneous()
                    .map(|step| (step.action.clone(), edge(step)))
                    .collect(),
                is_committed: alternatives(&offers, 0) == 1,
                ticks: OnceLock::new(),
                sleep: OnceLock::new(),
                stuck: self
                    .model
                    .stuck(&offers)
                    .map(|(place, for_good)| (offers.node.processes[place].term, for_good))
                    .collect(),
            }))
        });
        steps.as_deref().map_err(Clone::clone)
    }

    pub fn ticks(&self, id: LocalId) -> Result<&[Edge], Fault> {
        let steps = self.steps(id)?;
        if !steps.instantaneous.is_empty() {
            return Ok(&[]);
        }
        let edge = |moved| Edge { terms: [None; 2], ..self.edge(self.ip(id), moved, false) };
        Ok(steps.ticks.get_or_init(|| {
            self.offers(id)
                .iter()
                .flat_map(|offers| self.model.semantics.tick(offers))
                .map(edge)
                .collect()
        }))
    }

    pub fn arrive(&self, id: LocalId, message: &Value) -> Result<Arc<[Edge]>, Fault> {
        cached(&self.arrivals, (id, message.clone()), || {
            let (ip, moves) =
                (self.ip(id), self.model.semantics.arrive(&self.offers(id)?, message));
            Ok(moves
                .into_iter()
                .map(|moved| self.edge(ip, moved, self.lags[ip.index()].1))
                .collect())
        })
    }

    pub fn link(&self, id: LocalId, peer: Ip, up: bool) -> Edge {
        let ip = self.ip(id);
        cached(&self.links, (id, peer, up), || {
            self.edge(ip, self.model.semantics.link(ip, self.node(id), peer, up), true)
        })
    }

    pub fn idled(&self, id: LocalId, ticks: Time) -> Result<Edge, Fault> {
        let target =
            self.number(self.ip(id), self.model.semantics.idled(self.node(id), ticks as i64)?);
        Ok(Edge { target, allows_lag: false, terms: [None; 2], branch: None })
    }

    /// The number of ticks for which a waiting node surely goes on waiting, unless that is for ever.
    pub fn sleep(&self, id: LocalId) -> Result<Option<Time>, Fault> {
        Ok(*self
            .steps(id)?
            .sleep
            .get_or_init(|| sleep(&self.model.semantics, self.ip(id), self.node(id))))
    }

    /// The first safe step that no formula has to see on its own, and the view after it.
    pub fn step_ahead(&self, offers: &Offers, view: ViewId) -> Option<(Action, Move, ViewId)> {
        self.reduction.as_ref()?.safe_steps(offers).find_map(|step| {
            let moved = self.model.semantics.act(offers, step);
            let after = self.sight.view(offers.ip, &moved.target);
            // With several workers, what one does can show only after a step of another.
            let is_unseen = match self.lags[offers.ip.index()].0 {
                true => self.sight.differ_only_in_lag(view, after),
                false => self.sight.is_blind_to(&offers.node, &moved.target),
            };
            is_unseen.then(|| (step.action.clone(), moved, after))
        })
    }

    pub fn ahead(&self, id: LocalId) -> Result<Ahead, Fault> {
        self.states.data(id).ahead.get_or_init(|| self.run_ahead(id)).clone()
    }

    /// The node without its messages, on a way that began at `start` with some.
    fn with_empty_queue(&self, ip: Ip, start: LocalId, node: &Node) -> Option<LocalId> {
        let queue = self.node(start).processes.get(1).filter(|_| self.lags[ip.index()].1)?;
        let mut alone = node.clone();
        alone.processes[1] = self.reduction.as_ref()?.emptied(queue)?;
        Some(self.number(ip, alone))
    }

    fn run_ahead(&self, id: LocalId) -> Result<Ahead, Fault> {
        let (ip, mut current) = (self.ip(id), self.view(id));
        let stays = Ahead { end: id, steps: 0, view: current };
        let (mut node, mut ahead, mut effort) = (self.node(id).clone(), stays, 0);
        let (mut landmark, mut terms) = (node.clone(), SmallVec::<[TermId; 32]>::new());
        let mut takes_up_a_task = true;
        loop {
            // What the worker does with one message is worked out once, whatever else is queued.
            if takes_up_a_task && let Some(alone) = self.with_empty_queue(ip, id, &node) {
                let task = self.ahead(alone)?;
                let queue = node.processes[1].clone();
                node = self.node(task.end).clone();
                node.processes[1] = queue;
                (current, ahead.view) =
                    (self.view(task.end), self.sight.continued(ahead.view, task.view));
                (ahead.steps, effort) = (ahead.steps + task.steps, effort + u64::from(task.steps));
                if self.sight.is_too_wide(ahead.view) {
                    return Ok(stays);
                }
            }
            // A state with a fault ends the way, and is reported when the search comes to it.
            let offers = self.model.semantics.offers(ip, node.clone());
            let Some((_, moved, view)) =
                offers.ok().and_then(|offers| self.step_ahead(&offers, current))
            else {
                break;
            };
            takes_up_a_task = moved.causes.len() > 1;
            let term = moved.causes[0].term;
            terms.extend(moved.causes.iter().map(|cause| cause.term));
            node = moved.target;
            (current, ahead.view, ahead.steps) =
                (view, self.sight.continued(ahead.view, view), ahead.steps + 1);
            // Brent's test for a cycle. Its steps are left to the search, so that others get a turn,
            // and so are those of a way on which the formulas see too much.
            if node == landmark || self.sight.is_too_wide(ahead.view) {
                return Ok(stays);
            }
            if ahead.steps.is_power_of_two() {
                landmark = node.clone();
            }
            effort += effort_of_a_step(node.variables());
            if effort > MAX_STEPS_AT_ONCE {
                return Err(endless_steps(
                    self.model,
                    ip,
                    None,
                    Some(ahead.steps.into()),
                    self.model.program().terms[term].span,
                )
                .into());
            }
        }
        terms.into_iter().for_each(|term| raise(&self.taken, term));
        if ahead.steps > 0 {
            ahead.end = self.number(ip, node);
            self.states
                .data(ahead.end)
                .ahead
                .set(Ok(Ahead { end: ahead.end, steps: 0, view: current }))
                .ok();
        }
        Ok(ahead)
    }
}

/// Reading first keeps the threads from fighting over the flags.
fn raise(flags: &[AtomicBool], term: TermId) {
    if !flags[term.0 as usize].load(Ordering::Relaxed) {
        flags[term.0 as usize].store(true, Ordering::Relaxed);
    }
}
