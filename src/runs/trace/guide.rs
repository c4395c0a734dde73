//! Follows a list of steps as far as they are still possible, when some have been taken out.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use crate::data::{Fault, Ip, Set, Time};
use crate::runs::cursor::{Caused, Cursor, Next, Solutions, Stepper, Way};
use crate::scenario::{Model, Obstacle, Step, Transition, When};
use crate::semantics::Rule;
use crate::semantics::network::Label;
use crate::semantics::node::Move;

/// A wished step that is not possible is left out. What has to happen before time passes happens,
/// in the first way that there is.
pub struct Guide<'m> {
    cursor: Cursor<'m>,
    /// With their times, and without the ticks.
    wishes: VecDeque<(Time, &'m Step)>,
    /// The time, the node and the process of each optional tick of a transmission.
    prolonged: BTreeSet<(Time, Ip, usize)>,
    /// If there is a channel: who still heard each transmission after each of its ticks.
    audiences: BTreeMap<(Time, Ip, usize), &'m Set>,
    last_time: Time,
    /// With a horizon, the run goes on to its end once the wishes are used up.
    horizon: Option<Time>,
}

impl<'m> Stepper<'m> for Guide<'m> {
    fn cursor(&self) -> &Cursor<'m> {
        &self.cursor
    }

    fn next(&mut self, pause: Option<Time>) -> Result<Next, Fault> {
        self.cursor.refresh()?;
        let (time, mut obstacles) = (self.cursor.time(), Vec::new());
        let due = self
            .cursor
            .due()?
            .and_then(|way| way.map_err(|obstacle| obstacles.push(obstacle)).ok());
        if let Some(due) = due {
            let wish = self.wishes.pop_front_if(|(_, wish)| wish.line == due.line);
            return self.cursor.take(likest(due, wish.map(|(_, wish)| wish)));
        }
        while let Some((_, wish)) = self.wishes.pop_front_if(|(at, _)| *at <= time) {
            if let Some(step) = self.grant(wish)? {
                return self.cursor.take(step);
            }
        }
        let goal = self
            .wishes
            .front()
            .map(|(at, _)| *at)
            .or(Some(self.last_time).filter(|&last| last > time));
        if goal.is_none() && self.horizon.is_none() {
            return Ok(Next::Done);
        }
        if let Some(required) = self.required(&mut obstacles)? {
            return self.cursor.take(likest(required, None));
        }
        let next = [self.cursor.next_time(), goal, pause]
            .into_iter()
            .flatten()
            .min()
            .filter(|_| !self.cursor.model.is_untimed());
        match (next, self.horizon) {
            // A run does not come to rest while an event is still to happen.
            (None, _) => self
                .cursor
                .open_line()?
                .map_or(Ok(Next::Quiet), |line| self.cursor.take(likest(line, None))),
            (Some(_), Some(horizon)) if time >= horizon => Ok(Next::Horizon),
            (Some(next), horizon) => {
                let is_wished = |ip, tick: &Move| {
                    tick.causes.iter().all(|cause| {
                        (cause.rule == Rule::TrO)
                            == self.prolonged.contains(&(time, ip, cause.place))
                    })
                };
                let ticks = self.cursor.ticks(horizon.map_or(next, |horizon| horizon.min(next)))?;
                let tick = ticks.choose(|ip, ticks| {
                    ticks.iter().position(|tick| is_wished(ip, tick)).unwrap_or(0)
                });
                self.through_channel(tick).map_or(Ok(Next::Done), |tick| self.cursor.take(tick))
            }
        }
    }

    fn is_quiet(&mut self) -> Result<bool, Fault> {
        Ok(self.wishes.is_empty() && self.cursor.is_at_rest()?)
    }
}

impl<'m> Guide<'m> {
    /// `steps` have the time after each.
    pub fn new(
        model: &'m Model,
        steps: impl IntoIterator<Item = (Time, &'m Step)>,
        horizon: Option<Time>,
    ) -> Guide<'m> {
        let mut guide = Guide {
            cursor: Cursor::new(model, &model.initial).on_engine(),
            wishes: VecDeque::new(),
            prolonged: BTreeSet::new(),
            audiences: BTreeMap::new(),
            last_time: 0,
            horizon,
        };
        for (time, step) in steps {
            guide.last_time = time;
            let Label::Tick(ticks) = step.label else {
                guide.wishes.push_back((time, step));
                continue;
            };
            for (ip, moved) in &step.moves {
                guide.prolonged.extend(
                    moved
                        .causes
                        .iter()
                        .filter(|cause| cause.rule == Rule::TrO)
                        .map(|cause| (time - ticks, *ip, cause.place)),
                );
                if model.surroundings.channel.is_some() {
                    let audiences = moved.audiences();
                    guide
                        .audiences
                        .extend(audiences.map(|(place, own)| ((time - ticks, *ip, place), own)));
                }
            }
        }
        guide
    }

    /// The tick with the audiences that were wished for. There is none if the channel made no
    /// draw for one of its transmissions, since an invented one might be impossible.
    fn through_channel(&self, mut tick: Step) -> Option<Step> {
        if self.cursor.model.surroundings.channel.is_some() {
            for (ip, moved) in &mut tick.moves {
                for place in Vec::from_iter(moved.audiences().map(|(place, _)| place)) {
                    let audience = self.audiences.get(&(self.cursor.time(), *ip, place))?;
                    moved.set_audience(place, Set::clone(audience));
                }
            }
        }
        Some(tick)
    }

    fn grant(&mut self, wish: &Step) -> Result<Option<Step>, Fault> {
        let cursor = &mut self.cursor;
        let ways: Vec<Way> = match (&wish.label, wish.line) {
            (_, Some(line)) if cursor.model.script.is_open(cursor.moment(), line) => {
                vec![cursor.line(line)?]
            }
            (Label::Event(event), None) if cursor.allows_change(event) => {
                vec![cursor.event(event.clone(), true)?]
            }
            (Label::Tau(ip) | Label::Cast(ip, _) | Label::Deliver(ip, _), _) => {
                let mut ways =
                    cursor.ways_of(*ip, Solutions::LeadingTo(&wish.moves[0].1.target))?;
                ways.retain(|way| {
                    way.as_ref()
                        .is_ok_and(|way| way.joint.factors[0].1[0].causes == wish.moves[0].1.causes)
                });
                ways
            }
            _ => Vec::new(),
        };
        let steps = ways.into_iter().flatten().map(|transition| likest(transition, Some(wish)));
        Ok(steps.rev().max_by_key(|step| likeness(&step.moves[0].1, &wish.moves[0].1)))
    }

    /// A step without which time cannot pass.
    fn required(
        &mut self,
        obstacles: &mut Vec<Obstacle>,
    ) -> Result<Option<Transition<Move>>, Fault> {
        let mut ready = self.cursor.nodes.ready().to_vec();
        ready.sort_unstable();
        for ip in ready {
            if let Some(found) = self
                .cursor
                .ways_of(ip, Solutions::Numbered(0))?
                .into_iter()
                .find_map(|way| way.map_err(|obstacle| obstacles.push(obstacle)).ok())
            {
                return Ok(Some(found));
            }
        }
        let script = &self.cursor.model.script;
        let closing = script
            .holds_up_time(self.cursor.moment())
            .filter(|&line| matches!(script.lines[line].when, When::Window { .. }));
        match closing.map(|line| self.cursor.line(line)).transpose()? {
            Some(Ok(transition)) => Ok(Some(transition)),
            blocked => {
                obstacles.extend(blocked.and_then(Result::err));
                self.cursor.way_out(obstacles)
            }
        }
    }
}

fn likest(transition: Transition<Move>, wish: Option<&Step>) -> Step {
    transition.choose(|ip, moves| {
        let wished = wish.and_then(|wish| wish.moves.iter().find(|(other, _)| *other == ip));
        let scores = moves.iter().map(|moved| wished.map(|(_, wished)| likeness(moved, wished)));
        scores.enumerate().rev().max_by_key(|(_, score)| *score).map_or(0, |(index, _)| index)
    })
}

/// Whether two moves come from the same prefixes, and in how many variables they then agree.
fn likeness(moved: &Move, wished: &Move) -> (bool, usize) {
    let agreeing = |place: usize| {
        let (one, other) = (&moved.target.processes[place], &wished.target.processes[place]);
        one.variables.iter().zip(other.variables.iter()).filter(|(one, other)| one == other).count()
    };
    (moved.causes == wished.causes, moved.causes.iter().map(|cause| agreeing(cause.place)).sum())
}
