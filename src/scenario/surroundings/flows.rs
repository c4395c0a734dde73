//! Flows of packets. Times are in ticks, and are rounded only when a packet is put on the timeline.

use rand::RngExt;

use super::topology::distinct_numbers;
use super::{Entry, EntryKind, MAX_EVENTS, Random, stream};
use crate::data::{Ip, Time};

#[derive(Debug, Default)]
pub struct Traffic(pub Vec<Flows>);

/// One flow, or several alike between random nodes.
#[derive(Debug)]
pub struct Flows {
    pub ends: Ends,
    pub gaps: Gaps,
    /// The mean gap between two packets.
    pub gap: f64,
    /// The earliest and the latest start.
    pub start: [f64; 2],
    /// No packet comes after this.
    pub end: Option<f64>,
    pub most_packets: Option<u64>,
    pub line: u32,
}

#[derive(Clone, Copy, Debug)]
pub enum Ends {
    Given([Ip; 2]),
    Random(u64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gaps {
    Constant,
    /// Uniform from a half of the mean to one and a half times it.
    Jittered,
    Exponential,
}

impl Traffic {
    pub fn is_random(&self) -> bool {
        self.0.iter().any(|flows| {
            matches!(flows.ends, Ends::Random(_))
                || flows.gaps != Gaps::Constant
                || flows.start[0] < flows.start[1]
        })
    }

    pub fn count(&self) -> usize {
        self.0
            .iter()
            .map(|flows| if let Ends::Random(pairs) = flows.ends { pairs as usize } else { 1 })
            .sum()
    }

    pub fn last_named_time(&self) -> Time {
        self.0
            .iter()
            .map(|flows| flows.end.unwrap_or(flows.start[1]).ceil() as Time)
            .max()
            .unwrap_or(0)
    }

    /// Returns whether some flow goes on after the horizon, or else the line with too many packets.
    pub fn add_packets(
        &self,
        entries: &mut Vec<Entry>,
        nodes: usize,
        seed: u64,
        horizon: Time,
    ) -> Result<bool, u32> {
        let (mut goes_on, mut number) = (false, 0);
        for (index, flows) in self.0.iter().enumerate() {
            let pairs = flows.ends.pairs(nodes as u64, &mut stream(seed, "pairs", index));
            // Chance cannot make up a tenth of so many, so there is no need to fill the memory first.
            if flows.usual_packets(horizon) * pairs.len() as f64 > 1.1 * MAX_EVENTS as f64 {
                return Err(flows.line);
            }
            for ends in pairs {
                number += 1;
                for time in flows.times(stream(seed, "flow", number)) {
                    goes_on |= time > horizon;
                    if time > horizon {
                        break;
                    }
                    if entries.len() >= MAX_EVENTS {
                        return Err(flows.line);
                    }
                    entries.push(Entry {
                        time,
                        line: flows.line,
                        ends,
                        kind: EntryKind::Packet { number: 0 },
                    });
                }
            }
        }
        Ok(goes_on)
    }
}

impl Ends {
    fn pairs(self, nodes: u64, random: &mut Random) -> Vec<[Ip; 2]> {
        let pair = |number: u64| {
            [number / (nodes - 1), (number / (nodes - 1) + 1 + number % (nodes - 1)) % nodes]
                .map(|node| Ip(node as u32))
        };
        match self {
            Ends::Given(ends) => vec![ends],
            Ends::Random(pairs) => {
                distinct_numbers(pairs, nodes * (nodes - 1), random).into_iter().map(pair).collect()
            }
        }
    }
}

impl Flows {
    /// For one of them, if it starts last.
    fn usual_packets(&self, horizon: Time) -> f64 {
        let end = self.end.map_or(horizon as f64, |end| end.min(horizon as f64));
        ((end - self.start[1]) / self.gap).min(self.most_packets.unwrap_or(u64::MAX) as f64)
    }

    /// A Poisson flow has its first packet a gap after its start, and any other at its start.
    fn times(&self, mut random: Random) -> impl Iterator<Item = Time> {
        let start = self.start[0] + (self.start[1] - self.start[0]) * random.random::<f64>();
        // The gaps so far, in units of the mean, so that a constant flow gathers no rounding error.
        let mut elapsed = 0.0;
        let times = (0..self.most_packets.unwrap_or(u64::MAX)).map(move |packet| {
            elapsed += match self.gaps {
                Gaps::Exponential => -libm::log(1.0 - random.random::<f64>()),
                _ if packet == 0 => 0.0,
                Gaps::Constant => 1.0,
                Gaps::Jittered => 0.5 + random.random::<f64>(),
            };
            start + self.gap * elapsed
        });
        times
            .take_while(|&time| self.end.is_none_or(|end| time.round() <= end.round()))
            .map(|time| time.round() as Time)
    }
}
