//! A seeded random walk through the transitions of a model, one step at a time.
//!
//! Only nodes with something to do cost anything. A waiting node is left as it is, with an alarm
//! for the first tick at which it might act, and time jumps from one alarm or event to the next.

mod nodes;
mod schedule;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use crate::data::{Fault, Ip, Time};
use crate::scenario::{Model, Obstacle, Progress, State, Step};
use crate::semantics::Rule;
use crate::semantics::network::{Joint, Label};
use crate::semantics::node::{Move, Node, Offers};
use crate::syntax::{Code, Diagnostic, count};
use nodes::LazyNodes;
use schedule::{Choice, Schedule};

/// The most steps that a node may take at one time. Steps on large sets count for more.
const MAX_STEPS_AT_ONCE: u64 = 1_000_000;

pub struct Walk<'m> {
    model: &'m Model,
    nodes: LazyNodes<'m>,
    progress: Progress,
    schedule: Schedule,
    random: Random,
    /// No tick leaves this time.
    pub horizon: Time,
    /// When false, every node takes every tick by the rules.
    pub skips_idle_time: bool,
}

pub enum Next {
    Step(Step),
    /// Only a tick could follow, and none leaves the horizon.
    Horizon,
    /// Nothing more will happen, however much time passes.
    Quiet,
}

impl<'m> Walk<'m> {
    pub fn new(model: &'m Model, state: &State, seed: u64, horizon: Time) -> Walk<'m> {
        let mut random = Random::seed_from_u64(seed);
        let schedule = Schedule::new(model, state, horizon, &mut random);
        let nodes = LazyNodes::new(&model.semantics, state);
        Walk {
            model,
            nodes,
            progress: state.progress.clone(),
            schedule,
            random,
            horizon,
            skips_idle_time: true,
        }
    }

    pub fn time(&self) -> Time {
        self.nodes.time
    }

    pub fn node(&self, ip: Ip) -> Result<Node, Fault> {
        self.nodes.at(ip, self.time())
    }

    /// Whether it is certain that nothing more will happen.
    pub fn is_quiet(&mut self) -> Result<bool, Fault> {
        self.nodes.refresh()?;
        let is_asleep = self.nodes.ready().is_empty()
            && (self.model.is_untimed() || self.nodes.first_alarm().is_none());
        Ok(is_asleep && self.progress.next_due.is_none() && self.schedule.is_empty())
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

    /// Takes one step. Time stops at `pause` even if nothing happens then, which changes no choice.
    pub fn next(&mut self, pause: Option<Time>) -> Result<Next, Fault> {
        self.nodes.refresh()?;
        let (script, time) = (&self.model.script, self.time());
        let mut obstacles = Vec::new();
        let mut step = script
            .due(&self.progress, time)
            .map_or(Ok(None), |line| self.line(line, &mut obstacles))?;
        if step.is_none() {
            step = self.scheduled(false, &mut Vec::new())?;
        }
        if step.is_none() {
            step = self.instantaneous(&mut obstacles)?;
        }
        if step.is_none() {
            step = self.scheduled(true, &mut obstacles)?;
        }
        if let Some(step) = step {
            self.take(&step);
            return Ok(Next::Step(step));
        }
        let holds_up_time = script
            .holds_up_time(&self.progress, time)
            .filter(|_| !self.model.is_untimed() || script.due(&self.progress, time).is_some());
        match obstacles.iter().find(|(_, line)| line.is_none() || *line == holds_up_time) {
            Some(obstacle) => Err(self.model.time_deadlock(&self.state()?, obstacle).into()),
            None if self.model.is_untimed() => Ok(Next::Quiet),
            None => self.pass_time(pause),
        }
    }

    fn line(&mut self, line: usize, obstacles: &mut Vec<Obstacle>) -> Result<Option<Step>, Fault> {
        let time = self.time();
        Ok(match self.model.attempt_line(&mut self.nodes, line, time)? {
            Ok(joint) => {
                Some(self.draw(joint, Some(line), self.model.script.after(&self.progress, line)))
            }
            Err(blocked) => {
                obstacles.push((blocked, Some(line)));
                None
            }
        })
    }

    /// An event whose moment has come. At the `last_chance`, none waits for further steps.
    fn scheduled(
        &mut self,
        last_chance: bool,
        obstacles: &mut Vec<Obstacle>,
    ) -> Result<Option<Step>, Fault> {
        for (key, choice) in self.schedule.ripe(self.time(), last_chance) {
            let step = match choice {
                Choice::Line(line) => self.line(line, obstacles)?,
                Choice::Change => self.link_change()?,
            };
            if step.is_some() {
                self.schedule.remove(key);
                return Ok(step);
            }
        }
        Ok(None)
    }

    /// Half of the changes cut a link, for most pairs of a sparse network have none.
    fn link_change(&mut self) -> Result<Option<Step>, Fault> {
        let size = self.model.initial.nodes.len();
        let ip = Ip(below(&mut self.random, size) as u32);
        let range = &self.nodes.last_offers(ip).node.range;
        let peer = match self.random.random() {
            true if !range.is_empty() => range[below(&mut self.random, range.len())].as_ip(),
            _ => Ip(((ip.index() + 1 + below(&mut self.random, size - 1)) % size) as u32),
        };
        let (ip, peer) = if self.model.semantics.options.directed {
            (ip, peer)
        } else {
            (ip.min(peer), ip.max(peer))
        };
        let mut events = self.model.link_changes(&self.nodes, ip, peer);
        let event = events.swap_remove(below(&mut self.random, events.len()));
        let joint = self.model.semantics.event(&mut self.nodes, event)?.ok();
        Ok(joint.map(|joint| self.draw(joint, None, self.progress.after_a_change())))
    }

    /// A step of a random node that is ready. If that is blocked, the next one in turn.
    fn instantaneous(&mut self, obstacles: &mut Vec<Obstacle>) -> Result<Option<Step>, Fault> {
        let (semantics, ready) = (&self.model.semantics, self.nodes.ready().len());
        let first_node = below(&mut self.random, ready);
        for turn in 0..ready {
            let ip = self.nodes.ready()[(first_node + turn) % ready];
            let choices = self.nodes.last_offers(ip).instantaneous().count();
            let first_step = below(&mut self.random, choices);
            for turn in 0..choices {
                let offers = self.nodes.last_offers(ip);
                let step = offers
                    .instantaneous()
                    .nth((first_step + turn) % choices)
                    .expect("it was counted");
                let (action, own) = (step.action.clone(), semantics.act(offers, step));
                match semantics.complete(&mut self.nodes, ip, action, own)? {
                    Ok(joint) => {
                        self.count_step(ip, &joint.factors[0].1[0])?;
                        return Ok(Some(self.draw(joint, None, self.progress.clone())));
                    }
                    Err(blocked) => obstacles.push((blocked, None)),
                }
            }
        }
        Ok(None)
    }

    fn count_step(&mut self, ip: Ip, own: &Move) -> Result<(), Fault> {
        self.schedule.count_step(self.nodes.time);
        let (steps, effort) = self.nodes.count_step(ip);
        if effort <= MAX_STEPS_AT_ONCE || self.model.is_untimed() {
            return Ok(());
        }
        let message = format!(
            "time cannot pass {}: {} has taken {} without waiting",
            self.time(),
            self.model.name_of(ip),
            count(steps - 1, "step")
        );
        Err(Diagnostic::error(Code::Timelock, message)
            .at(self.model.program().terms[own.causes[0].term].span, "the last of them")
            .help("only casts and waiting take time; a loop needs one of them, such as a guard on `now` that is false for a while")
            .into())
    }

    fn draw(&mut self, joint: Joint<Move>, line: Option<usize>, progress: Progress) -> Step {
        let one_of = |(ip, mut moves): (Ip, Vec<Move>)| {
            (ip, moves.swap_remove(below(&mut self.random, moves.len())))
        };
        Step {
            label: joint.label,
            moves: joint.factors.into_iter().map(one_of).collect(),
            line,
            progress,
        }
    }

    fn take(&mut self, step: &Step) {
        self.progress = step.progress.clone();
        if let Some(line) = step.line {
            self.schedule.follow(
                self.model,
                line,
                &self.progress,
                self.nodes.time,
                &mut self.random,
            );
        }
        step.moves.iter().for_each(|(ip, moved)| self.nodes.replace(*ip, moved.target.clone()));
    }

    fn pass_time(&mut self, pause: Option<Time>) -> Result<Next, Fault> {
        let time = self.time();
        let due = self.progress.next_due.map(|due| due.time);
        let Some(next) =
            [self.nodes.first_alarm(), due, self.schedule.next_time(self.model, time), pause]
                .into_iter()
                .flatten()
                .min()
        else {
            return Ok(Next::Quiet);
        };
        if time >= self.horizon {
            return Ok(Next::Horizon);
        }
        let next = if self.skips_idle_time { next.clamp(time + 1, self.horizon) } else { time + 1 };
        let ticking: Vec<Ip> = if self.skips_idle_time {
            self.nodes.transmitting()
        } else {
            self.model.addresses().collect()
        };
        let mut step = Step {
            label: Label::Tick(next - time),
            moves: Default::default(),
            line: None,
            progress: self.progress.clone(),
        };
        for ip in ticking {
            let offers = self.nodes.current(ip)?;
            step.moves
                .push((ip, draw_tick(offers, self.model.semantics.tick(offers), &mut self.random)));
        }
        self.nodes.advance(next);
        self.take(&step);
        Ok(Next::Step(step))
    }
}

/// Makes each duration of a transmission equally likely: the optional ticks come last, and with
/// `o` of them left, the transmission ends now in one case out of `o + 1`.
fn draw_tick(offers: &Offers, mut ticks: Vec<Move>, random: &mut Random) -> Move {
    for (place, process) in offers.node.processes.iter().enumerate() {
        if let Some((_, duration)) =
            process.transmission.as_deref().filter(|(_, duration)| duration.optional > 0)
        {
            let goes_on = duration.least == 1 && random.random_range(0..=duration.optional) > 0;
            ticks.retain(|tick| (tick.causes[place].rule == Rule::TrO) == goes_on);
        }
    }
    ticks.pop().expect("a node with no instantaneous step can tick (Theorem 3)")
}

/// Draws nothing where there is no choice, and the same on every platform.
fn below(random: &mut Random, bound: usize) -> usize {
    if bound > 1 { random.random_range(0..bound as u64) as usize } else { 0 }
}
