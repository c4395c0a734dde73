//! The distinct states of single nodes, each with its steps worked out once.
//!
//! A node is stored without the time (see `processes`), and its steps are kept for as long as no
//! comparison with a clock can turn. So a tick makes no new state of a node that waits.

use std::sync::{Arc, OnceLock};

use smallvec::SmallVec;

use super::ahead::Ahead;
use super::chain::{Chain, Lag};
use super::processes::{Marks, ProcessNumber, Processes, Seat};
use super::reduce::alternatives;
use super::sight::{Sight, ViewId};
use super::table::{Cache, During, FirstResult, Numbering, Timetable, cached};
use crate::check::program::{Target, TermId, TermKind};
use crate::data::{Fault, Ip, Set, Stability, Time, Value};
use crate::runs::pace::sleep;
use crate::scenario::Model;
use crate::semantics::node::{Move, Node, Offers, relinked};
use crate::semantics::{Action, Rule};

type Arrivals = Result<Arc<[Edge]>, Fault>;

pub type LocalId = u32;

/// A node by the numbers of its processes, leftmost first.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Local {
    pub processes: SmallVec<[ProcessNumber; 4]>,
    range: Set,
}

/// A move of a node, by the number of its target.
#[derive(Clone, Copy, Debug)]
pub struct Edge {
    pub target: LocalId,
    pub lag: Lag,
    terms: [Option<TermId>; 2],
    /// Where a cast goes on.
    branch: Option<TermId>,
}

#[derive(Default)]
struct Entry {
    steps: FirstResult<Result<Steps, Fault>>,
    /// With the time that it is for.
    ahead: OnceLock<(Time, Result<Ahead, Fault>)>,
    view: OnceLock<ViewId>,
    future: OnceLock<u32>,
}

pub struct Steps {
    pub instantaneous: Box<[(Action, Edge)]>,
    /// Whether the leftmost process has just one thing to do, whatever it is offered.
    is_committed: bool,
    ticks: SmallVec<[LocalId; 4]>,
    /// The time up to which it surely goes on waiting, unless that is for ever.
    alarm: OnceLock<Option<Time>>,
    /// The terms at which its processes are stuck, each with whether that is surely for good.
    pub stuck: Box<[(TermId, bool)]>,
}

impl Steps {
    pub fn only_cast(&self) -> Option<&(Action, Edge)> {
        match &self.instantaneous[..] {
            [step @ (Action::Cast(_), _)] if self.is_committed => Some(step),
            _ => None,
        }
    }

    pub fn ticks(&self) -> impl Iterator<Item = Edge> {
        self.ticks.iter().map(|&target| Edge::of_no_process(target, Lag::Ends))
    }
}

impl Edge {
    fn of_no_process(target: LocalId, lag: Lag) -> Edge {
        Edge { target, lag, terms: [None; 2], branch: None }
    }

    pub fn places(&self) -> [Option<TermId>; 2] {
        [self.terms[0], self.branch]
    }
}

pub struct Locals<'m> {
    pub model: &'m Model,
    pub processes: Processes<'m>,
    states: Numbering<Local, Entry>,
    steps: Timetable<Result<Steps, Fault>>,
    arrivals: Cache<(LocalId, Value, Time), Arrivals>,
    links: Cache<(LocalId, Ip, bool), LocalId>,
    /// The terms with which some cast has gone on.
    entered: Marks,
}

impl<'m> Locals<'m> {
    pub fn new(model: &'m Model, processes: Processes<'m>) -> Locals<'m> {
        Locals {
            model,
            processes,
            states: Numbering::default(),
            steps: Timetable::default(),
            arrivals: Cache::default(),
            links: Cache::default(),
            entered: Marks::new(model.program()),
        }
    }

    pub fn sight(&self) -> &Sight<'m> {
        &self.processes.sight
    }

    pub fn chain(&self, ip: Ip) -> &Chain {
        &self.processes.chains[ip.index()]
    }

    pub fn number(&self, ip: Ip, node: &Node, time: Time) -> LocalId {
        let number = |(place, process)| {
            self.processes.number(Seat { ip, place }, process, &node.delivered, time)
        };
        let processes = (0..).zip(&node.processes).map(number).collect();
        self.number_of(Local { processes, range: node.range.clone() })
    }

    pub fn number_of(&self, local: Local) -> LocalId {
        self.states.number(local)
    }

    pub fn local(&self, id: LocalId) -> &Local {
        self.states.key(id)
    }

    pub fn ip(&self, local: &Local) -> Ip {
        self.processes.seat(local.processes[0]).ip
    }

    pub fn node(&self, id: LocalId, time: Time) -> Node {
        self.node_of(self.local(id), time)
    }

    pub fn node_of(&self, local: &Local, time: Time) -> Node {
        let keeper = local.processes[self.chain(self.ip(local)).keeper_of_deliveries];
        let processes = local.processes.iter().map(|&own| self.processes.process(own, time));
        Node {
            processes: processes.collect(),
            range: local.range.clone(),
            delivered: self.processes.delivered(keeper).clone(),
        }
    }

    pub fn is_in_range(&self, id: LocalId, peer: Ip) -> bool {
        self.local(id).range.contains(&Value::Ip(peer))
    }

    /// Whether this is the state of a node at one time only.
    pub fn is_dated(&self, id: LocalId) -> bool {
        self.local(id).processes.iter().any(|&process| self.processes.is_dated(process))
    }

    /// The view is the same at all times at which a node can be in this state.
    pub fn view(&self, id: LocalId, time: Time) -> ViewId {
        let compute = || self.sight().view(self.ip(self.local(id)), &self.node(id, time));
        *self.states.data(id).view.get_or_init(compute)
    }

    pub fn future(&self, id: LocalId) -> &OnceLock<u32> {
        &self.states.data(id).future
    }

    /// Where the safe steps of a node lead.
    pub fn ahead(&self, id: LocalId, time: Time) -> Result<Ahead, Fault> {
        let entry = self.states.data(id);
        if let Some((first, known)) = entry.ahead.get()
            && *first == time
        {
            return known.clone();
        }
        if let Some(During { times, value: Ok(steps) }) = entry.steps.get().map(Box::as_ref)
            && times.contains(&time)
            && steps.instantaneous.is_empty()
        {
            return Ok(Ahead { end: id, steps: 0, view: self.view(id, time) });
        }
        let compute = || self.run_ahead(id, time, &mut |_| ());
        match entry.ahead.get_or_init(|| (time, compute())) {
            (first, known) if *first == time => known.clone(),
            _ => compute(),
        }
    }

    pub fn mark_taken(&self, edge: &Edge) {
        edge.terms.iter().flatten().for_each(|&term| self.processes.taken.set(term));
        edge.branch.into_iter().for_each(|term| self.entered.set(term));
    }

    /// Counts a move for the profile, unless no process takes part in it.
    #[inline]
    pub fn count_move(&self, edge: &Edge) {
        if let Some(term) = edge.terms[0] {
            self.processes.work.moves.add(term);
        }
    }

    pub fn is_entered(&self, branch: TermId) -> bool {
        self.entered.has(branch)
    }

    fn offers(&self, id: LocalId, time: Time) -> Result<Offers, Fault> {
        self.processes.offers(self.ip(self.local(id)), self.node(id, time))
    }

    fn edge(&self, ip: Ip, moved: &Move, time: Time) -> Edge {
        moved.causes.iter().for_each(|cause| self.processes.work.steps.add(cause.term));
        let outcome = moved.causes.first().filter(|cause| {
            matches!(cause.rule, Rule::Sc | Rule::NotSc | Rule::AwnCast | Rule::AwnFail)
        });
        Edge {
            target: self.number(ip, &moved.target, time),
            lag: self.chain(ip).lag_after(&moved.causes),
            terms: [0, 1].map(|part| moved.causes.get(part).map(|cause| cause.term)),
            branch: outcome.map(|cause| moved.target.processes[cause.place].term),
        }
    }

    #[inline]
    pub fn steps(&self, id: LocalId, time: Time) -> Result<&Steps, Fault> {
        self.timed_steps(id, time).value.as_ref().map_err(Clone::clone)
    }

    #[inline]
    fn timed_steps(&self, id: LocalId, time: Time) -> &During<Result<Steps, Fault>> {
        let compute = || match self.offers(id, time) {
            Ok(offers) => {
                let steps = self.steps_of(&offers, time);
                let is_timely = self.is_dated(id)
                    || steps.instantaneous.iter().any(|(_, edge)| self.depends_on_time(edge));
                let stability = if is_timely { Stability::THIS_TICK } else { offers.stability() };
                During::stable(time, stability, Ok(steps))
            }
            Err(fault) => During::stable(time, Stability::THIS_TICK, Err(fault)),
        };
        self.steps.get(&self.states.data(id).steps, id, time, compute)
    }

    /// Whether the same step, with the same values, has another target at another time.
    fn depends_on_time(&self, edge: &Edge) -> bool {
        let terms = &self.model.program().terms;
        let sets_the_clock = |&term: &TermId| {
            matches!(terms[term].kind, TermKind::Assign { target: Target::Now, .. })
        };
        self.is_dated(edge.target) || edge.terms.iter().flatten().any(sets_the_clock)
    }

    fn steps_of(&self, offers: &Offers, time: Time) -> Steps {
        let semantics = &self.model.semantics;
        let ip = offers.ip;
        let instantaneous: Box<[(Action, Edge)]> = offers
            .instantaneous()
            .map(|step| (step.action.clone(), self.edge(ip, &semantics.act(offers, step), time)))
            .collect();
        let ticks = if instantaneous.is_empty() { semantics.tick(offers) } else { Vec::new() };
        let stuck = self.model.stuck(offers);
        let waits_for_ever = instantaneous.is_empty() && offers.stability() == Stability::FOREVER;
        Steps {
            instantaneous,
            is_committed: alternatives(offers, 0) == 1,
            ticks: ticks.iter().map(|moved| self.number(ip, &moved.target, time + 1)).collect(),
            alarm: match (waits_for_ever, offers.is_transmitting()) {
                (true, _) => OnceLock::from(None),
                (_, true) => OnceLock::from(Some(time + 1)),
                _ => OnceLock::new(),
            },
            stuck: stuck
                .map(|(place, for_good)| (offers.node.processes[place].term, for_good))
                .collect(),
        }
    }

    pub fn arrive(&self, id: LocalId, message: &Value, time: Time, chain: &Chain) -> Arrivals {
        let is_buffered = chain.is_buffered();
        cached(&self.arrivals, (id, message.clone(), if is_buffered { 0 } else { time }), || {
            if is_buffered {
                return self.enqueue(id, message, time);
            }
            let offers = self.offers(id, time)?;
            let moves = self.model.semantics.arrive(&offers, message);
            Ok(moves.iter().map(|moved| self.edge(offers.ip, moved, time)).collect())
        })
    }

    /// An arrival at a queue, which concerns no other process and is the same at all times.
    fn enqueue(&self, id: LocalId, message: &Value, time: Time) -> Arrivals {
        let semantics = &self.model.semantics;
        let local = self.local(id);
        let place = local.processes.len() - 1;
        let seat = self.processes.seat(local.processes[place]);
        let offers =
            self.processes.offers(seat.ip, self.processes.alone(local.processes[place], time))?;
        let edge = |mut moved: Move| {
            moved.causes.iter().for_each(|cause| self.processes.work.steps.add(cause.term));
            let Node { processes, delivered, .. } = &moved.target;
            let mut target = local.clone();
            target.processes[place] = self.processes.number(seat, &processes[0], delivered, time);
            moved.causes.iter_mut().for_each(|cause| cause.place = place);
            Edge {
                target: self.number_of(target),
                lag: self.chain(seat.ip).lag_after(&moved.causes),
                terms: [moved.causes.first().map(|cause| cause.term), None],
                branch: None,
            }
        };
        Ok(semantics.arrive(&offers, message).into_iter().map(edge).collect())
    }

    pub fn link(&self, id: LocalId, peer: Ip, up: bool) -> Edge {
        let target = cached(&self.links, (id, peer, up), || {
            let local = self.local(id);
            self.number_of(Local { range: relinked(&local.range, peer, up), ..local.clone() })
        });
        Edge::of_no_process(target, Lag::Continues)
    }

    /// A node that only waits for some ticks.
    pub fn idled(&self, id: LocalId, time: Time, ticks: Time) -> Result<Edge, Fault> {
        let mut target = id;
        if self.is_dated(id) {
            let node = self.model.semantics.idled(&self.node(id, time), ticks as i64)?;
            target = self.number(self.ip(self.local(id)), &node, time + ticks);
        }
        Ok(Edge::of_no_process(target, Lag::Ends))
    }

    /// The time up to which a waiting node surely goes on waiting, unless that is for ever. Any
    /// time from the `horizon` on may stand for a later one.
    pub fn alarm(&self, id: LocalId, time: Time, horizon: Time) -> Result<Option<Time>, Fault> {
        let steps = self.timed_steps(id, time);
        let alarm = &steps.value.as_ref().map_err(Clone::clone)?.alarm;
        Ok(*alarm.get_or_init(|| {
            if steps.times.end >= horizon {
                return Some(steps.times.end);
            }
            let ticks = sleep(&self.model.semantics, self.ip(self.local(id)), &self.node(id, time));
            ticks.map(|ticks| time + ticks)
        }))
    }
}
