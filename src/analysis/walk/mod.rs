//! A seeded random walk through the transitions of a model, one step at a time.

mod schedule;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use super::cursor::{Cursor, Next, Stepper, Way};
use crate::data::{Fault, Ip, Time};
use crate::scenario::{Model, Obstacle, State, Step, Transition};
use crate::semantics::Rule;
use crate::semantics::node::{Move, Node};
use schedule::{Choice, Schedule};

pub struct Walk<'m> {
    pub cursor: Cursor<'m>,
    schedule: Schedule,
    random: Random,
    /// No tick leaves this time.
    pub horizon: Time,
    /// What has been found blocked since the last step.
    obstacles: Vec<Obstacle>,
}

impl<'m> Stepper<'m> for Walk<'m> {
    fn cursor(&self) -> &Cursor<'m> {
        &self.cursor
    }

    fn next(&mut self, pause: Option<Time>) -> Result<Next, Fault> {
        self.cursor.refresh()?;
        self.obstacles.clear();
        let Some(transition) = self.instantaneous()? else {
            return self.pass_time(pause);
        };
        let step = transition.choose(|_, moves| below(&mut self.random, moves.len()));
        match step.line {
            Some(line) => self.schedule.follow(
                self.cursor.model,
                line,
                &step.progress,
                self.cursor.time(),
                &mut self.random,
            ),
            None => self.schedule.count_step(self.cursor.time()),
        }
        self.cursor.take(step)
    }

    fn is_quiet(&mut self) -> Result<bool, Fault> {
        self.cursor.refresh()?;
        let (cursor, script) = (&self.cursor, &self.cursor.model.script);
        let has_event = script.due(cursor.moment()).is_some()
            || script.open(cursor.moment()).next().is_some()
            || self.schedule.has_changes();
        Ok(cursor.nodes.ready().is_empty() && cursor.next_time().is_none() && !has_event)
    }
}

impl<'m> Walk<'m> {
    pub fn new(model: &'m Model, state: &State, seed: u64, horizon: Time) -> Walk<'m> {
        let mut random = Random::seed_from_u64(seed);
        let schedule = Schedule::new(model, state, horizon, &mut random);
        Walk { cursor: Cursor::new(model, state), schedule, random, horizon, obstacles: Vec::new() }
    }

    fn instantaneous(&mut self) -> Result<Option<Transition<Move>>, Fault> {
        let mut found = self.cursor.due()?.and_then(|way| self.unless_blocked(way));
        if found.is_none() {
            found = self.scheduled(false)?;
        }
        if found.is_none() {
            found = self.step_of_a_node()?;
        }
        if found.is_none() {
            found = self.scheduled(true)?;
        }
        if found.is_none() { self.cursor.way_out(&self.obstacles) } else { Ok(found) }
    }

    fn unless_blocked(&mut self, way: Way) -> Option<Transition<Move>> {
        way.map_err(|obstacle| self.obstacles.push(obstacle)).ok()
    }

    /// An event whose moment has come. At the `last_chance`, none waits for further steps.
    fn scheduled(&mut self, last_chance: bool) -> Result<Option<Transition<Move>>, Fault> {
        for (key, choice) in self.schedule.ripe(self.cursor.time(), last_chance) {
            let way = match choice {
                Choice::Line(line)
                    if !self
                        .cursor
                        .model
                        .script
                        .open(self.cursor.moment())
                        .any(|open| open == line) =>
                {
                    continue;
                }
                Choice::Line(line) => self.cursor.line(line)?,
                Choice::Change => self.link_change()?,
            };
            if let Some(transition) = self.unless_blocked(way) {
                self.schedule.remove(key);
                return Ok(Some(transition));
            }
        }
        Ok(None)
    }

    /// Half of the changes cut a link, for most pairs of a sparse network have none.
    fn link_change(&mut self) -> Result<Way, Fault> {
        let (model, random) = (self.cursor.model, &mut self.random);
        let size = model.initial.nodes.len();
        let ip = Ip(below(random, size) as u32);
        let range = &self.cursor.nodes.last_offers(ip).node.range;
        let peer = match random.random() {
            true if !range.is_empty() => range[below(random, range.len())].as_ip(),
            _ => Ip(((ip.index() + 1 + below(random, size - 1)) % size) as u32),
        };
        let (ip, peer) = if model.semantics.options.directed {
            (ip, peer)
        } else {
            (ip.min(peer), ip.max(peer))
        };
        let mut events = model.link_changes(&self.cursor.nodes, ip, peer);
        self.cursor.event(events.swap_remove(below(random, events.len())), true)
    }

    /// A step of a random node that is ready. If that is blocked, the next one in turn.
    fn step_of_a_node(&mut self) -> Result<Option<Transition<Move>>, Fault> {
        let ready = self.cursor.nodes.ready().len();
        let first_node = below(&mut self.random, ready);
        for turn in 0..ready {
            let mut ways =
                self.cursor.ways_of(self.cursor.nodes.ready()[(first_node + turn) % ready])?;
            let first_way = below(&mut self.random, ways.len());
            ways.rotate_left(first_way);
            if let Some(transition) = ways.into_iter().find_map(|way| self.unless_blocked(way)) {
                return Ok(Some(transition));
            }
        }
        Ok(None)
    }

    fn pass_time(&mut self, pause: Option<Time>) -> Result<Next, Fault> {
        let time = self.cursor.time();
        let next = [self.cursor.next_time(), self.schedule.next_time(time), pause]
            .into_iter()
            .flatten()
            .min();
        match next.filter(|_| !self.cursor.model.is_untimed()) {
            None => Ok(Next::Quiet),
            Some(_) if time >= self.horizon => Ok(Next::Horizon),
            Some(next) => {
                let ticks = self.cursor.ticks(next.min(self.horizon))?;
                let step: Step = ticks.choose(|ip, ticks| {
                    draw_tick(&self.cursor.nodes.last_offers(ip).node, ticks, &mut self.random)
                });
                self.cursor.take(step)
            }
        }
    }
}

/// Makes each duration of a transmission equally likely: the optional ticks come last, and with
/// `o` of them left, the transmission ends now in one case out of `o + 1`.
fn draw_tick(node: &Node, ticks: &[Move], random: &mut Random) -> usize {
    let goes_on =
        |process: &crate::semantics::sequential::Process| match process.transmission.as_deref() {
            Some((_, duration)) => {
                duration.least == 1
                    && duration.optional > 0
                    && random.random_range(0..=duration.optional) > 0
            }
            None => false,
        };
    let prolonged: smallvec::SmallVec<[bool; 4]> = node.processes.iter().map(goes_on).collect();
    let fits = |tick: &Move| {
        tick.causes.iter().all(|cause| (cause.rule == Rule::TrO) == prolonged[cause.place])
    };
    ticks.iter().position(fits).expect("a node with no instantaneous step can tick (Theorem 3)")
}

/// Draws nothing where there is no choice, and the same on every platform.
fn below(random: &mut Random, bound: usize) -> usize {
    if bound > 1 { random.random_range(0..bound as u64) as usize } else { 0 }
}
