//! A state that a run changes in place, at a cost that depends only on the nodes that take part.
//!
//! A waiting node is left as it is, with an alarm for the first tick at which it might act, and
//! time jumps from one alarm or event to the next. Random walks, replays and the shrinking of
//! counterexamples all move a cursor; they differ in how they choose.

mod compiled;
mod nodes;
mod runnable;
mod watch;
mod whole;

use super::pace::{MAX_STEPS_AT_ONCE, endless_steps, sleep};
use crate::check::program::TermId;
use crate::data::{Fault, Ip, Time, Value};
use crate::scenario::{Model, Moment, Obstacle, Progress, State, Step, Transition};
use crate::semantics::network::{Attempt, Joint, Label, Nodes};
use crate::semantics::node::Move;
use crate::syntax::ast::Event;
use nodes::LazyNodes;

pub use compiled::{CompiledMove, CompiledNode};
pub use runnable::{Caused, Runnable};
pub use watch::Watch;
pub use whole::{Solutions, WholeNode};

/// Whatever chooses the steps of a run.
pub trait Stepper<'m, N: Runnable = WholeNode> {
    fn cursor(&self) -> &Cursor<'m, N>;

    /// May take internal steps that `next` would take, without showing them, until `count` is `most`.
    /// If the run `is_watched`, it stops after one that a formula may see, and returns the node that took it.
    fn hurry(
        &mut self,
        _count: &mut u64,
        _most: u64,
        _is_watched: bool,
    ) -> Result<Option<Ip>, Fault> {
        Ok(None)
    }

    /// Takes one step. Time stops at `pause` even if nothing happens then, which changes no choice.
    fn next(&mut self, pause: Option<Time>) -> Result<Next<N::Move>, Fault>;

    /// Whether it is certain that nothing more will happen.
    fn is_quiet(&mut self) -> Result<bool, Fault>;
}

pub enum Next<M = Move> {
    Step(Step<M>),
    /// Only a tick could follow, and none leaves the horizon.
    Horizon,
    /// Nothing more will happen, however much time passes.
    Quiet,
    /// The steps that were to be followed are used up.
    Done,
    /// The run is back in the state after this many steps.
    Loop(usize),
}

pub struct Cursor<'m, N = WholeNode> {
    pub model: &'m Model,
    pub nodes: LazyNodes<'m, N>,
    pub progress: Progress,
    /// The conditions of the script, from the first time that they are needed.
    conditions: Option<Watch<'m>>,
    met: Vec<usize>,
    /// When false, every node takes every tick by the rules.
    pub skips_idle_time: bool,
}

pub type Way<M = Move> = Result<Transition<M>, Obstacle>;

impl Cursor<'_> {
    /// Has the engine work out the steps of the nodes, which the plain rules do otherwise.
    pub fn on_engine(mut self) -> Self {
        let code = self.model.stepwise_code();
        self.nodes.for_each_mut(|node| node.use_engine(code));
        self
    }

    /// The instantaneous steps of a node.
    pub fn ways_of(&mut self, ip: Ip, solutions: Solutions) -> Result<Vec<Way>, Fault> {
        let semantics = &self.model.semantics;
        let moves = self.nodes.current(ip)?.moves(semantics, solutions);
        let way = |(action, own)| {
            let attempt = semantics.complete(&mut self.nodes, ip, action, own);
            Self::way(attempt, None, self.progress.clone())
        };
        moves.into_iter().map(way).collect()
    }
}

impl<'m, N: Runnable> Cursor<'m, N> {
    pub fn new(model: &'m Model, state: &State) -> Self {
        let nodes = LazyNodes::new(model, state);
        Cursor {
            model,
            nodes,
            progress: state.progress.clone(),
            conditions: None,
            met: Vec::new(),
            skips_idle_time: true,
        }
    }

    pub fn time(&self) -> Time {
        self.nodes.time
    }

    pub fn state(&self) -> Result<State, Fault> {
        self.state_at(self.time())
    }

    /// The state at an earlier time, since which only ticks have happened.
    pub fn state_at(&self, time: Time) -> Result<State, Fault> {
        let nodes =
            self.model.addresses().map(|ip| self.nodes.at(ip, time)).collect::<Result<_, _>>()?;
        Ok(State { time, nodes, progress: self.progress.clone() })
    }

    /// Has to be called after each step, before anything else is asked.
    pub fn refresh(&mut self) -> Result<(), Fault> {
        self.nodes.refresh()?;
        let script = &self.model.script;
        if self.conditions.is_none() && !script.conditions.is_empty() {
            let formulas: Vec<_> = script
                .conditions
                .iter()
                .map(|&(_, formula)| &self.model.program().code[formula])
                .collect();
            self.conditions = Some(Watch::new(self.model, &formulas, &self.nodes)?);
        }
        if let Some(watch) = &mut self.conditions {
            self.met.clear();
            for (index, &(line, _)) in script.conditions.iter().enumerate() {
                if script.is_done(&self.progress, line) {
                    watch.stop_following(index);
                } else if watch.truth(index) {
                    self.met.push(line);
                }
            }
        }
        Ok(())
    }

    pub fn moment(&self) -> Moment<'_> {
        Moment { time: self.time(), progress: &self.progress, met: &self.met }
    }

    fn way(
        attempt: Attempt<N::Move>,
        line: Option<usize>,
        progress: Progress,
    ) -> Result<Way<N::Move>, Fault> {
        Ok(attempt?
            .map(|joint| Transition { joint, line, progress })
            .map_err(|blocked| (blocked, line)))
    }

    /// The event of the script that is due, if there is one.
    pub fn due(&mut self) -> Result<Option<Way<N::Move>>, Fault> {
        self.model.script.due(self.moment()).map(|line| self.line(line)).transpose()
    }

    pub fn line(&mut self, line: usize) -> Result<Way<N::Move>, Fault> {
        let (model, moment) =
            (self.model, Moment { time: self.time(), progress: &self.progress, met: &[] });
        Self::way(
            model.attempt_line(&mut self.nodes, line, moment),
            Some(line),
            model.script.after(&self.progress, line),
        )
    }

    /// An event that no line gives. It is one of the `changes`, or else it comes from outside.
    pub fn event(&mut self, event: Event<Value>, is_a_change: bool) -> Result<Way<N::Move>, Fault> {
        let progress =
            if is_a_change { self.progress.after_a_change() } else { self.progress.clone() };
        Self::way(self.model.semantics.event(&mut self.nodes, event, false), None, progress)
    }

    pub fn allows_change(&self, event: &Event<Value>) -> bool {
        matches!(event, Event::Link { node, peer, .. }
            if self.progress.changes_left > 0 && self.model.link_changes(&self.nodes, node.as_ip(), peer.as_ip()).contains(event))
    }

    /// One of the instantaneous steps of a node.
    pub fn nth_way_of(&mut self, ip: Ip, index: usize) -> Result<Way<N::Move>, Fault> {
        let semantics = &self.model.semantics;
        let (action, own) = self.nodes.current(ip)?.nth_move(semantics, index);
        Self::way(semantics.complete(&mut self.nodes, ip, action, own), None, self.progress.clone())
    }

    /// The first line that may and can happen now, though it need not.
    pub fn open_line(&mut self) -> Result<Option<Transition<N::Move>>, Fault> {
        for line in self.model.script.open(self.moment()).collect::<Vec<_>>() {
            if let Ok(transition) = self.line(line)? {
                return Ok(Some(transition));
            }
        }
        Ok(None)
    }

    /// For a state in which the `obstacles` are all that has to be done. If they keep time from
    /// passing, some event is the only way on, and with none it is a deadlock.
    pub fn way_out(
        &mut self,
        obstacles: &[Obstacle],
    ) -> Result<Option<Transition<N::Move>>, Fault> {
        let Some(obstacle) = self.model.fatal_obstacle(self.moment(), obstacles) else {
            return Ok(None);
        };
        match self.open_line()? {
            None => Err(self.model.time_deadlock(&self.state()?, obstacle).into()),
            event => Ok(event),
        }
    }

    /// The next time at which something may happen or become possible, if only time passes.
    pub fn next_time(&self) -> Option<Time> {
        let condition = self.conditions.as_ref().and_then(Watch::next_change);
        let times = [
            self.nodes.first_alarm(),
            self.model.script.next_time(&self.progress, self.time()),
            condition,
        ];
        times.into_iter().flatten().min().filter(|_| !self.model.is_untimed())
    }

    /// Whether it is certain that nothing more has to happen or may, but for `changes`.
    pub fn is_at_rest(&mut self) -> Result<bool, Fault> {
        self.refresh()?;
        let (model, script) = (self.model, &self.model.script);
        let has_event = script.due(self.moment()).is_some() || self.open_line()?.is_some();
        let mut is_timed_event_ahead = script.next_time(&self.progress, self.time()).is_some();
        if let Some(conditions) = &mut self.conditions {
            is_timed_event_ahead |= conditions.may_still_change(&self.nodes)?;
        }
        let sleeps_on = |ip| {
            self.nodes
                .at(ip, self.time())
                .is_ok_and(|node| sleep(&model.semantics, ip, &node).is_none())
        };
        Ok(self.nodes.ready().is_empty()
            && !has_event
            && (model.is_untimed()
                || (!is_timed_event_ahead && self.nodes.alarmed().all(sleeps_on))))
    }

    /// The ticks up to `limit`, or up to `next_time` if that comes first. Time must be able to pass.
    pub fn ticks(&mut self, limit: Time) -> Result<Transition<N::Move>, Fault> {
        let time = self.time();
        let (next, ticking) = match self.skips_idle_time {
            true => (
                self.next_time().map_or(limit, |next| next.min(limit)).max(time + 1),
                self.nodes.transmitting(),
            ),
            false => (time + 1, self.model.addresses().collect()),
        };
        let factors = ticking
            .into_iter()
            .map(|ip| Ok((ip, self.nodes.tick(ip)?)))
            .collect::<Result<_, Fault>>()?;
        Ok(Transition {
            joint: Joint { label: Label::Tick(next - time), factors },
            line: None,
            progress: self.progress.clone(),
        })
    }

    /// Takes one of the node's internal moves, and perhaps more steps of those that are `left`.
    /// The script must have no conditions.
    pub fn take_internal(
        &mut self,
        ip: Ip,
        index: usize,
        left: &mut u64,
        is_watched: bool,
    ) -> Result<(), Fault> {
        if let Some(steps) = self.count_step(ip) {
            let (_, moved) = self.nodes.latest(ip).nth_move(&self.model.semantics, index);
            self.stop_endless_steps(ip, steps, moved.origin())?;
        }
        self.nodes.run_on(ip, index, left, is_watched);
        Ok(())
    }

    /// Returns the steps that the node has taken at this time, if they are too many.
    fn count_step(&mut self, ip: Ip) -> Option<u64> {
        let (steps, effort) = self.nodes.count_step(ip, !self.model.is_untimed());
        (effort > MAX_STEPS_AT_ONCE).then_some(steps - 1)
    }

    fn stop_endless_steps(&self, ip: Ip, steps: u64, origin: Option<TermId>) -> Result<(), Fault> {
        let Some(term) = origin else { return Ok(()) };
        let place = self.model.program().terms[term].span;
        Err(endless_steps(self.model, ip, Some(self.time()), Some(steps), place).into())
    }

    pub fn take(&mut self, step: Step<N::Move>) -> Result<Next<N::Move>, Fault> {
        match step.label {
            Label::Tick(ticks) => self.nodes.advance(self.time() + ticks),
            Label::Tau(ip) | Label::Deliver(ip, _) => {
                if let Some(steps) = self.count_step(ip) {
                    self.stop_endless_steps(ip, steps, step.moves[0].1.origin())?;
                }
            }
            _ => {}
        }
        if step.line.is_some() || matches!(step.label, Label::Event(_)) {
            self.progress = step.progress.clone();
        }
        step.moves.iter().for_each(|(ip, moved)| self.nodes.apply(*ip, moved));
        if let Some(watch) = &mut self.conditions {
            watch.after(&self.nodes, &step)?;
        }
        Ok(Next::Step(step))
    }
}
