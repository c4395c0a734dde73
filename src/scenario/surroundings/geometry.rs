//! When moving nodes come into and go out of each other's range.
//!
//! Nodes move in straight lines, so the square of the distance between two is a quadratic in time
//! for as long as neither turns. Its roots tell the few ticks that are worth looking at.

use super::MAX_EVENTS;
use crate::data::Time;

pub type Point = [f64; 2];

/// The way of one node. Times are in ticks, and need not be whole.
#[derive(Clone, Debug)]
pub struct Track(Vec<Leg>);

#[derive(Clone, Copy, Debug)]
struct Leg {
    start: f64,
    from: Point,
    /// In metres a tick.
    velocity: Point,
}

/// From this tick on, two nodes are in range or are not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Crossing {
    pub time: Time,
    pub nodes: [u32; 2],
    pub in_range: bool,
}

impl Track {
    pub fn new(start: Point) -> Track {
        Track(vec![Leg { start: 0.0, from: start, velocity: [0.0; 2] }])
    }

    fn leg_at(&self, time: f64) -> usize {
        self.0.partition_point(|leg| leg.start <= time).max(1) - 1
    }

    pub fn position(&self, time: f64) -> Point {
        self.0[self.leg_at(time)].position(time)
    }

    /// Whatever the node was doing, it stands at this point from now on.
    pub fn put(&mut self, time: f64, point: Point) {
        self.0.truncate(self.leg_at(time) + 1);
        self.0.push(Leg { start: time, from: point, velocity: [0.0; 2] });
    }

    /// Returns the time of arrival. With a speed of 0 the node stays where it is.
    pub fn head_for(&mut self, time: f64, to: Point, speed: f64) -> f64 {
        let from = self.position(time);
        self.put(time, from);
        let duration = squared([to[0] - from[0], to[1] - from[1]]).sqrt() / speed;
        if !duration.is_normal() {
            return time;
        }
        self.0.pop();
        self.0.push(Leg {
            start: time,
            from,
            velocity: [0, 1].map(|axis| (to[axis] - from[axis]) / duration),
        });
        self.0.push(Leg { start: time + duration, from: to, velocity: [0.0; 2] });
        time + duration
    }

    fn end(&self) -> f64 {
        self.0[self.0.len() - 1].start
    }

    /// The time and the place of both ends of each leg.
    pub fn waypoints(&self, horizon: f64) -> Vec<[f64; 3]> {
        let legs = &self.0[..=self.leg_at(horizon)];
        let ends = legs.iter().skip(1).map(|leg| leg.start).chain([horizon]);
        let both = legs
            .iter()
            .zip(ends)
            .flat_map(|(leg, end)| [leg.start, end].map(|time| (time, leg.position(time))));
        let mut points: Vec<_> = both
            .map(|(time, [x, y])| [time, x, y].map(|part| (part * 100.0).round() / 100.0))
            .collect();
        points.dedup();
        points
    }

    pub fn moves_after(&self, time: Time) -> bool {
        self.end() > time as f64
    }

    /// The times within a stretch at which it turns.
    fn turns(&self, from: f64, to: f64) -> &[Leg] {
        &self.0[self.leg_at(from) + 1..=self.leg_at(to)]
    }

    /// The corners of a box that the node stays in.
    fn bounds(&self, from: f64, to: f64) -> [Point; 2] {
        let first = self.leg_at(from);
        let around_turns = self.0[first..]
            .iter()
            .zip(self.turns(from, to))
            .flat_map(|(before, leg)| [before.position(leg.start), leg.from]);
        let start = self.position(from);
        around_turns.chain([self.position(to)]).fold([start; 2], |[low, high], point| {
            [
                [0, 1].map(|axis| low[axis].min(point[axis])),
                [0, 1].map(|axis| high[axis].max(point[axis])),
            ]
        })
    }
}

impl Leg {
    fn position(&self, time: f64) -> Point {
        [0, 1].map(|axis| self.from[axis] + self.velocity[axis] * (time - self.start))
    }
}

fn squared(vector: Point) -> f64 {
    vector[0] * vector[0] + vector[1] * vector[1]
}

fn gap(one: &Track, other: &Track, time: f64) -> Point {
    let (one, other) = (one.position(time), other.position(time));
    [one[0] - other[0], one[1] - other[1]]
}

/// As in ns-2, a node at exactly the range is out of it.
fn is_in_range(one: &Track, other: &Track, range: f64, time: Time) -> bool {
    squared(gap(one, other, time as f64)) < range * range
}

/// In order, beginning with the pairs in range at time 0. There are none if there are too many.
pub fn crossings(tracks: &[Option<Track>], range: f64, horizon: Time) -> Option<Vec<Crossing>> {
    let placed: Vec<(u32, &Track)> =
        (0..).zip(tracks).filter_map(|(node, track)| Some((node, track.as_ref()?))).collect();
    let legs = || placed.iter().flat_map(|(_, track)| &track.0);
    let end = horizon.min(legs().map(|leg| leg.start).fold(0.0, f64::max).ceil() as Time);
    // Within a slice no node gets far, so only those near each other need be compared.
    let fastest = legs().map(|leg| squared(leg.velocity).sqrt()).fold(0.0, f64::max);
    let most_slices = (4 * legs().count() / placed.len().max(1)).max(64) as Time;
    let slice = ((range / fastest) as Time).max(end / most_slices).max(1);

    let (mut found, mut from) = (Vec::new(), 0);
    loop {
        let to = end.min(slice.saturating_add(from));
        let mut boxes: Vec<_> = placed
            .iter()
            .map(|&(node, track)| (track.bounds(from as f64, to as f64), node, track))
            .collect();
        boxes.sort_by(|one, other| one.0[0][0].total_cmp(&other.0[0][0]));
        for (place, &([low, high], node, track)) in boxes.iter().enumerate() {
            let beside = boxes[place + 1..]
                .iter()
                .take_while(|(bounds, ..)| bounds[0][0] <= high[0] + range);
            for &(_, peer, other) in beside.filter(|(bounds, ..)| {
                bounds[0][1] <= high[1] + range && low[1] <= bounds[1][1] + range
            }) {
                let mut in_range = from > 0 && is_in_range(track, other, range, from);
                for time in telling_ticks(track, other, range, from, to) {
                    if is_in_range(track, other, range, time) != in_range {
                        in_range = !in_range;
                        found.push(Crossing {
                            time,
                            nodes: [node.min(peer), node.max(peer)],
                            in_range,
                        });
                    }
                }
            }
            if found.len() > MAX_EVENTS {
                return None;
            }
        }
        if to == end {
            found.sort_unstable();
            return Some(found);
        }
        from = to;
    }
}

/// In order, the ticks at which being in range can differ from the tick before.
fn telling_ticks(one: &Track, other: &Track, range: f64, from: Time, to: Time) -> Vec<Time> {
    if from == to {
        return vec![to];
    }
    let turns = [one, other]
        .into_iter()
        .flat_map(|track| track.turns(from as f64, to as f64))
        .map(|leg| leg.start);
    let mut moments = Vec::new();
    for start in turns.chain([from as f64]) {
        let (gap, [own, theirs]) = (
            gap(one, other, start),
            [one, other].map(|track| track.0[track.leg_at(start)].velocity),
        );
        let closing = [own[0] - theirs[0], own[1] - theirs[1]];
        let (a, half_b, c) = (
            squared(closing),
            gap[0] * closing[0] + gap[1] * closing[1],
            squared(gap) - range * range,
        );
        let spread = (half_b * half_b - a * c).sqrt();
        moments.extend(
            [start, start + (-half_b - spread) / a, start + (-half_b + spread) / a]
                .into_iter()
                .filter(|moment| moment.is_finite()),
        );
    }
    // Rounding may have put a root on the wrong side of a tick.
    let near = |moment: f64| (0..3).map(move |later| (moment as Time).saturating_add(later));
    let mut ticks: Vec<Time> = moments
        .into_iter()
        .flat_map(near)
        .chain([to])
        .filter(|tick| (from..=to).contains(tick))
        .collect();
    ticks.sort_unstable();
    ticks.dedup();
    ticks
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;

    #[test]
    fn crossings_are_those_of_looking_at_every_pair_at_every_tick() {
        let mut total = 0;
        for seed in 0..40 {
            let random = &mut super::super::stream(seed, "test", 0);
            let point = |random: &mut crate::scenario::Random| {
                [0, 1].map(|_| f64::from(random.random_range(0..40)) * 25.0)
            };
            let mut track = |_| {
                let (mut track, mut time) = (Track::new(point(random)), 0.0);
                while time < 900.0 {
                    let (to, speed) =
                        (point(random), [0.0, 0.5, 5.0, 25.0, 400.0][random.random_range(0..5)]);
                    if random.random_range(0..8) == 0 {
                        track.put(time, to)
                    } else {
                        _ = track.head_for(time, to, speed)
                    }
                    time += f64::from(random.random_range(0..800)) / 4.0;
                }
                Some(track)
            };
            let tracks: Vec<Option<Track>> = (0..8).map(&mut track).collect();
            let mut polled = Vec::new();
            for (time, node, peer) in (0..=1000).flat_map(|time| {
                (0..8).flat_map(move |node| (node + 1..8).map(move |peer| (time, node, peer)))
            }) {
                let at = |time| {
                    is_in_range(
                        tracks[node as usize].as_ref().unwrap(),
                        tracks[peer as usize].as_ref().unwrap(),
                        250.0,
                        time,
                    )
                };
                polled.extend((at(time) != (time > 0 && at(time - 1))).then(|| Crossing {
                    time,
                    nodes: [node, peer],
                    in_range: at(time),
                }));
            }
            assert_eq!(crossings(&tracks, 250.0, 1000).unwrap(), polled, "seed {seed}");
            total += polled.len();
        }
        assert!(total > 2000);
    }
}
