//! The distinct states of single processes, and where their safe steps lead.
//!
//! A safe step reads neither the range of its node nor any other process. So what a worker does
//! with one message is worked out once, on a node that has only this worker, whatever is queued
//! behind the message and whichever links there are.
//!
//! A process is stored with its clock relative to the time of the network, so that it stays the
//! same state while it waits. The exception is a *dated* process, of which time changes what the
//! formulas see or which call it enters. It is a different state at each time.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use smallvec::SmallVec;

use super::chain::{Chain, Member};
use super::divergence::Effort;
use super::reduce::{Simplifier, committed_steps, is_internal};
use super::sight::{Observation, Sight, ViewId};
use super::table::{Cache, During, FirstResult, Numbering, Timetable, cached};
use super::work::WorkCounters;
use crate::check::program::{Program, TermId, TermKind};
use crate::data::{Fault, Ip, Items, List, Stability, Time, Value};
use crate::engine::{Code, Listing, Stepper};
use crate::runs::pace::MAX_STEPS_AT_ONCE;
use crate::scenario::Model;
use crate::semantics::Action;
use crate::semantics::node::{Move, Node, Offers};
use crate::semantics::sequential::Process;

/// The effort of the first steps of a run is estimated from where it ends, which is quicker.
const FEW_STEPS: u32 = 32;

pub type ProcessNumber = u32;

/// Where in the network a process runs.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Seat {
    pub ip: Ip,
    pub place: u32,
}

#[derive(PartialEq, Eq, Hash)]
struct Stored {
    seat: Seat,
    /// Its clock says how far it is ahead of the network's.
    process: Process,
    /// Empty, unless this process keeps the deliveries of its node.
    delivered: List,
    date: Option<Time>,
}

/// Some safe steps of one process, up to where it has no more of its own.
#[derive(Clone, Copy)]
pub struct Run {
    pub end: ProcessNumber,
    /// A step that hands over a message is not counted.
    pub steps: u32,
    pub effort: u32,
    /// Of the states on the way, if the formulas saw any change.
    pub view: Option<ViewId>,
}

/// A run, or `None` if its steps are left to the search: they go round in a cycle, and other
/// nodes must get their turn, or the formulas see too many classes on the way.
pub type Course = Result<Option<Run>, Fault>;

/// What a process does next without a choice.
pub enum Outlook {
    Runs(Course),
    /// It has no safe step of its own, but may be bound to a step with a neighbour.
    Rests {
        receives: bool,
        sends: Option<Value>,
    },
    /// Its steps cannot be worked out, which the search reports when it comes to this state.
    Fails,
}

/// For each term, whether some run has done something there.
pub struct Marks(Vec<AtomicBool>);

impl Marks {
    pub fn new(program: &Program) -> Marks {
        Marks(program.terms.iter().map(|_| AtomicBool::new(false)).collect())
    }

    /// Reading first keeps the threads from fighting over the flags.
    pub fn set(&self, term: TermId) {
        if !self.has(term) {
            self.0[term.0 as usize].store(true, Ordering::Relaxed);
        }
    }

    pub fn has(&self, term: TermId) -> bool {
        self.0[term.0 as usize].load(Ordering::Relaxed)
    }
}

pub struct Processes<'m> {
    model: &'m Model,
    pub chains: Vec<Chain>,
    /// Absent in an unreduced search.
    simplifier: Option<Simplifier<'m>>,
    /// With none, as in an unreduced search, the plain rules give the steps.
    code: Option<&'m Arc<Code>>,
    pub sight: Sight<'m>,
    pub effort: Effort,
    passes_on_the_clock: Vec<bool>,
    states: Numbering<Stored, FirstResult<Outlook>>,
    /// Many states differ only in where they stand, and share their variables through this table.
    valuations: Numbering<Items>,
    outlooks: Timetable<Outlook>,
    /// By the message that is received, or by none for a `send`.
    handovers: Cache<(ProcessNumber, Option<Value>, Time), Course>,
    pub taken: Marks,
    pub work: WorkCounters,
}

/// A process on its way through safe steps.
struct Way {
    seat: Seat,
    node: Node,
    terms: SmallVec<[TermId; 32]>,
    /// What the formulas see of it, if it is watched.
    observation: Option<Observation>,
    view: Option<ViewId>,
}

impl Way {
    fn note(&mut self, term: TermId) {
        if !self.terms.contains(&term) {
            self.terms.push(term);
        }
    }
}

impl<'m> Processes<'m> {
    pub fn new(
        model: &'m Model,
        chains: Vec<Chain>,
        simplifier: Option<Simplifier<'m>>,
        sight: Sight<'m>,
        work: WorkCounters,
    ) -> Processes<'m> {
        let program = model.program();
        Processes {
            model,
            chains,
            code: simplifier.as_ref().and_then(|_| model.stepwise_code()),
            simplifier,
            sight,
            effort: Effort::new(program),
            passes_on_the_clock: terms_that_pass_on_the_clock(program),
            states: Numbering::default(),
            valuations: Numbering::default(),
            outlooks: Timetable::default(),
            handovers: Cache::default(),
            taken: Marks::new(program),
            work,
        }
    }

    pub fn is_reduced(&self) -> bool {
        self.simplifier.is_some()
    }

    pub fn offers(&self, ip: Ip, node: Node) -> Result<Offers, Fault> {
        let semantics = &self.model.semantics;
        match self.code {
            Some(code) => Ok(Stepper::new(code, semantics).offers(ip, node, Listing::All)?.0),
            None => semantics.offers(ip, node),
        }
    }

    fn member(&self, seat: Seat) -> Member {
        self.chains[seat.ip.index()].members[seat.place as usize]
    }

    fn shows_its_clock(&self, seat: Seat) -> bool {
        seat.place == 0 && self.sight.reads_clocks()
    }

    /// Whether the process in this seat does the same at all times, and is never dated.
    fn is_timeless(&self, seat: Seat) -> bool {
        self.member(seat).is_queue && !self.shows_its_clock(seat)
    }

    /// The number of a process, on a node that has `delivered` these data.
    pub fn number(&self, seat: Seat, process: &Process, delivered: &List, time: Time) -> u32 {
        let mut process = process.clone();
        if let Some(simplifier) = &self.simplifier {
            simplifier.simplify(&mut process);
        }
        process.variables = self.valuations.key(self.valuations.number(process.variables)).clone();
        if let Value::Int(now) = &mut process.now {
            *now = now.wrapping_sub(time as i64);
        }
        let is_keeper = self.chains[seat.ip.index()].keeper_of_deliveries == seat.place as usize;
        let is_dated = !self.is_timeless(seat)
            && (self.shows_its_clock(seat) || self.passes_on_the_clock[process.term.0 as usize]);
        self.states.number(Stored {
            seat,
            delivered: if is_keeper { delivered.clone() } else { List::default() },
            date: is_dated.then_some(time),
            process,
        })
    }

    pub fn process(&self, number: ProcessNumber, time: Time) -> Process {
        let mut process = self.states.key(number).process.clone();
        if let Value::Int(now) = &mut process.now {
            *now = now.wrapping_add(time as i64);
        }
        process
    }

    pub fn seat(&self, number: ProcessNumber) -> Seat {
        self.states.key(number).seat
    }

    pub fn delivered(&self, number: ProcessNumber) -> &List {
        &self.states.key(number).delivered
    }

    pub fn is_dated(&self, number: ProcessNumber) -> bool {
        self.states.key(number).date.is_some()
    }

    /// A node that has only this process. Its range is the initial one, which is right unless
    /// links can change, and then no formula that lets a node lag reads it.
    pub fn alone(&self, number: ProcessNumber, time: Time) -> Node {
        Node {
            processes: [self.process(number, time)].into_iter().collect(),
            range: self.model.initial.node(self.seat(number).ip).range.clone(),
            delivered: self.delivered(number).clone(),
        }
    }

    pub fn outlook(&self, number: ProcessNumber, time: Time) -> &Outlook {
        let compute = || match self.follow(self.way_from(number, time), time) {
            Ok(Some((run, outlook))) if run.steps == 0 => outlook,
            followed => {
                let course =
                    followed.map(|end| end.map(|(run, outlook)| self.arrived(run, outlook)));
                self.lasting(self.seat(number), time, Stability::THIS_TICK, Outlook::Runs(course))
            }
        };
        &self.outlooks.get(self.states.data(number), number, time, compute).value
    }

    /// The run of a resting process that receives a message, or that sends if there is none. It is
    /// `None` too if a formula has to see that step, or if the run ends in a fault.
    pub fn hand_over(&self, number: ProcessNumber, message: Option<&Value>, time: Time) -> Course {
        let seat = self.seat(number);
        let key = (number, message.cloned(), if self.is_timeless(seat) { 0 } else { time });
        cached(&self.handovers, key, || {
            let semantics = &self.model.semantics;
            let mut way = self.way_from(number, time);
            let offers = self.offers(seat.ip, way.node.clone())?;
            let moved = match message {
                Some(message) => semantics.arrive(&offers, message).into_iter().next(),
                None => {
                    let send =
                        offers.steps.iter().find(|own| matches!(own.action, Action::Send(_)));
                    send.map(|step| semantics.act(&offers, step))
                }
            };
            if !self.advance(&mut way, moved.expect("the outlook has this step")) {
                return Ok(None);
            }
            let end = self.follow(way, time)?;
            let end = end.filter(|(_, outlook)| !matches!(outlook.value, Outlook::Fails));
            Ok(end.map(|(run, outlook)| self.arrived(run, outlook)))
        })
    }

    fn way_from(&self, number: ProcessNumber, time: Time) -> Way {
        let seat = self.seat(number);
        let node = self.alone(number, time);
        let observation = self.member(seat).is_watched.then(|| self.sight.observation(&node));
        Way { seat, node, terms: SmallVec::new(), observation, view: None }
    }

    /// Makes a move, unless a formula has to see it on its own.
    fn advance(&self, way: &mut Way, moved: Move) -> bool {
        self.work.steps.add(moved.causes[0].term);
        let may_pass = self.pass(way, &moved.target);
        if may_pass {
            way.note(moved.causes[0].term);
            way.node = moved.target;
        }
        may_pass
    }

    /// Adds the next state to what the formulas see on the way, unless they have to see it on its own.
    fn pass(&self, way: &mut Way, next: &Node) -> bool {
        let ip = way.seat.ip;
        if let Some(before) = &way.observation
            && let after = self.sight.observation(next)
            && after != *before
        {
            if !self.chains[ip.index()].may_lag {
                return false;
            }
            let view = self.sight.view_of(ip, &after);
            let earlier = way.view.unwrap_or_else(|| self.sight.view_of(ip, before));
            if !self.sight.differ_only_in_lag(earlier, view) {
                return false;
            }
            way.view = Some(self.sight.continued(earlier, view));
            way.observation = Some(after);
        }
        true
    }

    /// Takes the first few safe steps that only change variables, and gives the offers after those. The
    /// states between them stay in the words of the engine, unless a formula may see a change.
    fn offers_after_silent_steps(&self, way: &mut Way, steps: &mut u32) -> Result<Offers, Fault> {
        let (ip, member) = (way.seat.ip, self.member(way.seat));
        let Some(code) = self.code else { return self.offers(ip, way.node.clone()) };
        let mut stepper = Stepper::new(code, &self.model.semantics);
        let mut loaded = stepper.load(&way.node.processes[0]);
        let mut is_behind = false;
        while *steps + 1 < FEW_STEPS
            && (member.is_queue || !member.readiness_matters)
            && let Some(last) = &loaded
            && let Some((term, next)) = stepper.silent_step(last, member.is_queue)
        {
            if member.is_watched && !stepper.look_alike(last, &next, &self.sight.observed) {
                let mut node = way.node.clone();
                node.processes[0] = stepper.process(&next);
                if !self.pass(way, &node) {
                    break;
                }
                (way.node, is_behind) = (node, false);
            } else {
                is_behind = true;
            }
            self.work.steps.add(term);
            way.note(term);
            loaded = Some(next);
            *steps += 1;
        }
        if let Some(last) = loaded.as_ref().filter(|_| is_behind) {
            way.node.processes[0] = stepper.process(last);
        }
        stepper.offers_of(ip, way.node.clone(), loaded.as_ref())
    }

    /// Takes the safe steps that a process has on its own, and gives the outlook where they end.
    fn follow(&self, mut way: Way, time: Time) -> Result<Option<(Run, During<Outlook>)>, Fault> {
        let semantics = &self.model.semantics;
        let seat = way.seat;
        let chain = &self.chains[seat.ip.index()];
        let mut landmark = way.node.clone();
        let mut steps: u32 = 0;
        let mut effort = 0;
        let outlook = loop {
            let offers = self.offers_after_silent_steps(&mut way, &mut steps);
            if way.view.is_some_and(|view| self.sight.is_too_wide(view)) {
                return Ok(None);
            }
            let Ok(offers) = offers else {
                break During::stable(time, Stability::THIS_TICK, Outlook::Fails);
            };
            let committed = committed_steps(self.member(seat), &offers);
            let internal = committed.iter().find(|step| is_internal(chain, &step.action));
            if !internal.is_some_and(|step| self.advance(&mut way, semantics.act(&offers, step))) {
                // Whether a formula sees a step can depend on the time at which it is taken.
                let stability =
                    if internal.is_some() { Stability::THIS_TICK } else { offers.stability() };
                break self.lasting(seat, time, stability, self.resting(seat, &offers));
            }
            steps += 1;
            // This is Brent's test for a cycle.
            if way.node == landmark {
                return Ok(None);
            }
            if steps.is_power_of_two() {
                landmark = way.node.clone();
            }
            effort += if steps < FEW_STEPS { 0 } else { self.effort.of_a_step(&way.node) };
            if effort > MAX_STEPS_AT_ONCE {
                let term = *way.terms.last().expect("it has taken a step");
                return Err(super::divergence::fault(self.model, seat.ip, steps, term));
            }
        };
        effort += u64::from(steps.min(FEW_STEPS) + 1) * self.effort.of_a_step(&way.node);
        way.terms.into_iter().for_each(|term| self.taken.set(term));
        let end = self.number(seat, &way.node.processes[0], &way.node.delivered, time);
        Ok(Some((Run { end, steps, effort: effort as u32, view: way.view }, outlook)))
    }

    fn resting(&self, seat: Seat, offers: &Offers) -> Outlook {
        let mut actions = committed_steps(self.member(seat), offers).iter().map(|own| &own.action);
        Outlook::Rests {
            receives: actions.clone().any(|action| *action == Action::Receive),
            sends: actions.find_map(|action| match action {
                Action::Send(message) => Some(message.clone()),
                _ => None,
            }),
        }
    }

    fn lasting(&self, seat: Seat, time: Time, own: Stability, value: Outlook) -> During<Outlook> {
        match self.is_timeless(seat) {
            true => During { times: 0..Time::MAX, value },
            false => During::stable(time, own, value),
        }
    }

    /// Keeps the outlook at the end of a run, where it will be asked for next.
    fn arrived(&self, run: Run, outlook: During<Outlook>) -> Run {
        self.states.data(run.end).get_or_init(|| Box::new(outlook));
        run
    }
}

/// For each term, whether it enters a call with an argument that reads `now` before any step.
pub fn terms_that_pass_on_the_clock(program: &Program) -> Vec<bool> {
    let mut passes_on: Vec<bool> = vec![false; program.terms.len()];
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        for (index, term) in program.terms.iter().enumerate().rev() {
            let own = match &term.kind {
                TermKind::Call(call) => {
                    passes_on[program.processes[call.process].body.0 as usize]
                        || call.arguments.iter().any(|&code| program.code[code].reads_now())
                }
                TermKind::Choice(summands) => summands.iter().any(|own| passes_on[own.0 as usize]),
                _ => false,
            };
            has_grown |= own != std::mem::replace(&mut passes_on[index], own);
        }
    }
    passes_on
}
