//! A state that a run changes in place, at a cost that depends only on the nodes that take part.
//!
//! A waiting node is left as it is, with an alarm for the first tick at which it might act, and
//! time jumps from one alarm or event to the next. Random walks, replays and the shrinking of
//! counterexamples all move a cursor; they differ in how they choose.

mod nodes;
mod watch;

use crate::data::{Fault, Ip, Time, Value};
use crate::scenario::{Model, Moment, Obstacle, Progress, State, Step, Transition};
use crate::semantics::network::{Attempt, Joint, Label, Nodes};
use crate::semantics::node::{Move, Node};
use crate::syntax::ast::Event;
use crate::syntax::{Code, Diagnostic, Span, count};
use nodes::LazyNodes;

pub use watch::Watch;

/// The most steps that a node may take at one time. Steps on large sets count for more.
pub const MAX_STEPS_AT_ONCE: u64 = 1_000_000;

/// Whatever chooses the steps of a run.
pub trait Stepper<'m> {
    fn cursor(&self) -> &Cursor<'m>;

    /// Takes one step. Time stops at `pause` even if nothing happens then, which changes no choice.
    fn next(&mut self, pause: Option<Time>) -> Result<Next, Fault>;

    /// Whether it is certain that nothing more will happen.
    fn is_quiet(&mut self) -> Result<bool, Fault>;
}

pub enum Next {
    Step(Step),
    /// Only a tick could follow, and none leaves the horizon.
    Horizon,
    /// Nothing more will happen, however much time passes.
    Quiet,
    /// The steps that were to be followed are used up.
    Done,
    /// The run is back in the state after this many steps.
    Loop(usize),
}

pub struct Cursor<'m> {
    pub model: &'m Model,
    pub nodes: LazyNodes<'m>,
    pub progress: Progress,
    /// The conditions of the script, from the first time that they are needed.
    conditions: Option<Watch<'m>>,
    met: Vec<usize>,
    /// When false, every node takes every tick by the rules.
    pub skips_idle_time: bool,
}

pub type Way = Result<Transition<Move>, Obstacle>;

impl<'m> Cursor<'m> {
    pub fn new(model: &'m Model, state: &State) -> Cursor<'m> {
        let nodes = LazyNodes::new(&model.semantics, state);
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

    fn way(attempt: Attempt<Move>, line: Option<usize>, progress: Progress) -> Result<Way, Fault> {
        Ok(attempt?
            .map(|joint| Transition { joint, line, progress })
            .map_err(|blocked| (blocked, line)))
    }

    /// The event of the script that is due, if there is one.
    pub fn due(&mut self) -> Result<Option<Way>, Fault> {
        self.model.script.due(self.moment()).map(|line| self.line(line)).transpose()
    }

    pub fn line(&mut self, line: usize) -> Result<Way, Fault> {
        let (model, time) = (self.model, self.time());
        Cursor::way(
            model.attempt_line(&mut self.nodes, line, time),
            Some(line),
            model.script.after(&self.progress, line),
        )
    }

    /// An event that no line gives. It is one of the `changes`, or else it comes from outside.
    pub fn event(&mut self, event: Event<Value>, is_a_change: bool) -> Result<Way, Fault> {
        let progress =
            if is_a_change { self.progress.after_a_change() } else { self.progress.clone() };
        Cursor::way(self.model.semantics.event(&mut self.nodes, event), None, progress)
    }

    pub fn allows_change(&self, event: &Event<Value>) -> bool {
        matches!(event, Event::Link { node, peer, .. }
            if self.progress.changes_left > 0 && self.model.link_changes(&self.nodes, node.as_ip(), peer.as_ip()).contains(event))
    }

    /// The instantaneous steps of a node.
    pub fn ways_of(&mut self, ip: Ip) -> Result<Vec<Way>, Fault> {
        let steps = self.nodes.instantaneous(ip)?.into_iter();
        steps
            .map(|(action, own)| {
                Cursor::way(
                    self.model.semantics.complete(&mut self.nodes, ip, action, own),
                    None,
                    self.progress.clone(),
                )
            })
            .collect()
    }

    /// The first line that may and can happen now, though it need not.
    pub fn open_line(&mut self) -> Result<Option<Transition<Move>>, Fault> {
        for line in self.model.script.open(self.moment()).collect::<Vec<_>>() {
            if let Ok(transition) = self.line(line)? {
                return Ok(Some(transition));
            }
        }
        Ok(None)
    }

    /// For a state in which the `obstacles` are all that has to be done. If they keep time from
    /// passing, some event is the only way on, and with none it is a deadlock.
    pub fn way_out(&mut self, obstacles: &[Obstacle]) -> Result<Option<Transition<Move>>, Fault> {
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

    /// The ticks up to `limit`, or up to `next_time` if that comes first. Time must be able to pass.
    pub fn ticks(&mut self, limit: Time) -> Result<Transition<Move>, Fault> {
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

    pub fn take(&mut self, step: Step) -> Result<Next, Fault> {
        match step.label {
            Label::Tick(ticks) => self.nodes.advance(self.time() + ticks),
            Label::Tau(ip) | Label::Deliver(ip, _) if !self.model.is_untimed() => {
                let (steps, effort) = self.nodes.count_step(ip);
                if effort > MAX_STEPS_AT_ONCE {
                    let place = self.model.program().terms[step.moves[0].1.causes[0].term].span;
                    return Err(endless_steps(
                        self.model,
                        ip,
                        Some(self.time()),
                        Some(steps - 1),
                        place,
                    )
                    .into());
                }
            }
            _ => {}
        }
        self.progress = step.progress.clone();
        step.moves.iter().for_each(|(ip, moved)| self.nodes.replace(*ip, moved.target.clone()));
        if let Some(watch) = &mut self.conditions {
            watch.after(&self.nodes, &step)?;
        }
        Ok(Next::Step(step))
    }
}

/// Copying a set takes time, so a loop that makes one grow has to be stopped sooner.
pub fn effort_of_a_step(node: &Node) -> u64 {
    let variables = node.processes.iter().flat_map(|process| process.variables.iter());
    1 + variables
        .map(|value| if let Value::Set(set) = value { set.len() as u64 } else { 0 })
        .sum::<u64>()
        / 100
}

/// With no number of `steps`, the node is known to go round in a circle.
pub fn endless_steps(
    model: &Model,
    ip: Ip,
    time: Option<Time>,
    steps: Option<u64>,
    place: Span,
) -> Diagnostic {
    let does = steps.map_or("can go on for ever".to_owned(), |steps| {
        format!("has taken {}", count(steps, "step"))
    });
    let (name, time) = (model.name_of(ip), time.map(|time| format!(" {time}")).unwrap_or_default());
    let message = match model.is_untimed() {
        true => format!("{name} {does} without a cast"),
        false => format!("time cannot pass{time}: {name} {does} without waiting"),
    };
    Diagnostic::error(Code::Timelock, message)
        .at(place, "one of these steps")
        .help("only casts and waiting take time; a loop needs one of them, such as a guard on `now` that is false for a while")
}
