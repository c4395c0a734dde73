//! A seeded random walk through the transitions of a model, one step at a time.

mod channel;
mod schedule;

use rand::{RngExt, SeedableRng};

use super::cursor::{Caused, Cursor, Next, Runnable, Stepper, Way, WholeNode};
use crate::data::{Fault, Ip, Time};
use crate::scenario::{Model, Obstacle, Random, State, Transition};
use crate::semantics::Duration;
use crate::semantics::network::Label;
use channel::draw_audiences;
use schedule::{Choice, Schedule};

/// A node that has been drawn goes on with its internal steps, at most this many. One time in four
/// it is stopped after a few, so that every order of steps keeps a chance.
const LONG_TURN: usize = 256;
const SHORT_TURN: usize = 8;

pub struct Walk<'m, N = WholeNode> {
    pub cursor: Cursor<'m, N>,
    schedule: Schedule,
    random: Random,
    /// No tick leaves this time.
    pub horizon: Time,
    /// What has been found blocked since the last step.
    obstacles: Vec<Obstacle>,
    /// The node whose turn it is, and the steps that it has left.
    turn: (Ip, usize),
}

impl<'m, N: Runnable> Stepper<'m, N> for Walk<'m, N> {
    fn cursor(&self) -> &Cursor<'m, N> {
        &self.cursor
    }

    fn next(&mut self, pause: Option<Time>) -> Result<Next<N::Move>, Fault> {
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

    fn hurry(&mut self, count: &mut u64, most: u64, is_watched: bool) -> Result<Option<Ip>, Fault> {
        let (cursor, script) = (&self.cursor, &self.cursor.model.script);
        // No internal step can change any of this.
        if !script.conditions.is_empty()
            || script.due(cursor.moment()).is_some()
            || self.schedule.has_due(cursor.time())
        {
            return Ok(None);
        }
        while *count < most {
            self.cursor.nodes.refresh()?;
            let Some(ip) = self.place_of_turn().map(|_| self.turn.0) else { break };
            let moves @ 1.. = self.cursor.nodes.latest(ip).internal_move_count() else { break };
            let allowed = (most - *count).min(self.turn.1 as u64);
            let mut left = allowed;
            let revision = self.cursor.nodes.latest(ip).revision();
            self.cursor.take_internal(ip, below(&mut self.random, moves), &mut left, is_watched)?;
            self.turn.1 -= (allowed - left) as usize;
            *count += allowed - left;
            if is_watched && self.cursor.nodes.latest(ip).revision() != revision {
                return Ok(Some(ip));
            }
        }
        Ok(None)
    }

    fn is_quiet(&mut self) -> Result<bool, Fault> {
        Ok(!self.schedule.has_changes() && self.cursor.is_at_rest()?)
    }
}

impl<'m, N: Runnable> Walk<'m, N> {
    pub fn new(model: &'m Model, state: &State, seed: u64, horizon: Time) -> Self {
        let mut random = Random::seed_from_u64(seed);
        let schedule = Schedule::new(model, state, horizon, &mut random);
        Walk {
            cursor: Cursor::new(model, state),
            schedule,
            random,
            horizon,
            obstacles: Vec::new(),
            turn: (Ip(0), 0),
        }
    }

    fn instantaneous(&mut self) -> Result<Option<Transition<N::Move>>, Fault> {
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

    fn unless_blocked(&mut self, way: Way<N::Move>) -> Option<Transition<N::Move>> {
        way.map_err(|obstacle| self.obstacles.push(obstacle)).ok()
    }

    /// An event whose moment has come. At the `last_chance`, none waits for further steps.
    fn scheduled(&mut self, last_chance: bool) -> Result<Option<Transition<N::Move>>, Fault> {
        if !self.schedule.has_due(self.cursor.time()) {
            return Ok(None);
        }
        for (key, choice) in self.schedule.ripe(self.cursor.time(), last_chance) {
            let way = match choice {
                Choice::Line(line)
                    if !self.cursor.model.script.is_open(self.cursor.moment(), line) =>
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
    fn link_change(&mut self) -> Result<Way<N::Move>, Fault> {
        let (model, random) = (self.cursor.model, &mut self.random);
        let size = model.initial.nodes.len();
        let ip = Ip(below(random, size) as u32);
        let range = self.cursor.nodes.latest(ip).range();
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

    /// Where the node whose turn it is stands among those that are ready. It is drawn if need be.
    fn place_of_turn(&mut self) -> Option<usize> {
        let (nodes, random) = (&self.cursor.nodes, &mut self.random);
        if let place @ Some(_) = nodes.place_among_ready(self.turn.0).filter(|_| self.turn.1 > 0) {
            return place;
        }
        self.turn.1 = 0;
        let place = below(random, nodes.ready().len());
        self.turn = (
            *nodes.ready().get(place)?,
            Some(1 + below(random, 4 * SHORT_TURN))
                .filter(|&steps| steps <= SHORT_TURN)
                .unwrap_or(LONG_TURN),
        );
        Some(place)
    }

    /// A step of the node whose turn it is. If that is blocked, of the next one that is ready.
    fn step_of_a_node(&mut self) -> Result<Option<Transition<N::Move>>, Fault> {
        let Some(first_node) = self.place_of_turn() else { return Ok(None) };
        let ready = self.cursor.nodes.ready().len();
        for skipped in 0..ready {
            let ip = self.cursor.nodes.ready()[(first_node + skipped) % ready];
            let ways = self.cursor.nodes.current(ip)?.move_count();
            let first_way = below(&mut self.random, ways);
            for way in (first_way..ways).chain(0..first_way) {
                let way = self.cursor.nth_way_of(ip, way)?;
                let Some(transition) = self.unless_blocked(way) else { continue };
                let goes_on = skipped == 0 && matches!(transition.joint.label, Label::Tau(_));
                self.turn.1 = if goes_on { self.turn.1 - 1 } else { 0 };
                return Ok(Some(transition));
            }
        }
        Ok(None)
    }

    fn pass_time(&mut self, pause: Option<Time>) -> Result<Next<N::Move>, Fault> {
        let time = self.cursor.time();
        let next = [self.cursor.next_time(), self.schedule.next_time(time), pause]
            .into_iter()
            .flatten()
            .min();
        match next.filter(|_| !self.cursor.model.is_untimed()) {
            None => Ok(Next::Quiet),
            Some(_) if time >= self.horizon => Ok(Next::Horizon),
            Some(next) => self.tick(next.min(self.horizon)),
        }
    }

    fn tick(&mut self, limit: Time) -> Result<Next<N::Move>, Fault> {
        let audiences = match self.cursor.model.surroundings.channel {
            Some(channel) => draw_audiences(&self.cursor, channel, &mut self.random),
            None => Vec::new(),
        };
        let ticks = self.cursor.ticks(limit)?;
        let mut step = ticks
            .choose(|ip, ticks| draw_tick(self.cursor.nodes.latest(ip), ticks, &mut self.random));
        for audience in audiences {
            // The moves of a tick stand in the order of their nodes.
            let place = step.moves.partition_point(|(ip, _)| *ip < audience.sender);
            step.moves[place].1.set_audience(audience.process, audience.nodes);
        }
        self.cursor.take(step)
    }
}

/// Makes each duration of a transmission equally likely: the optional ticks come last, and with
/// `o` of them left, the transmission ends now in one case out of `o + 1`.
fn draw_tick<N: Runnable>(node: &N, ticks: &[N::Move], random: &mut Random) -> usize {
    let mut goes_on = |left: &Duration| {
        left.least == 1 && left.optional > 0 && random.random_range(0..=left.optional) > 0
    };
    let prolonged: smallvec::SmallVec<[bool; 4]> = node
        .transmissions()
        .map(|transmission| transmission.is_some_and(|(_, left)| goes_on(left)))
        .collect();
    let fits = |tick: &N::Move| {
        prolonged.iter().enumerate().all(|(place, &goes_on)| tick.prolongs(place) == goes_on)
    };
    ticks.iter().position(fits).expect("a node with no instantaneous step can tick (Theorem 3)")
}

/// Draws nothing where there is no choice, and the same on every platform.
fn below(random: &mut Random, bound: usize) -> usize {
    if bound > 1 { random.random_range(0..bound as u64) as usize } else { 0 }
}
