//! Follows the packets of one walk from `newpkt` to `deliver`, knowing nothing of the protocol.
//!
//! A packet is known by its data. A message carries it if those data stand in an argument that is
//! declared as `DATA`, and all other messages are overhead.

use std::collections::{BTreeMap, VecDeque};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::hops::Copies;
use super::{Sample, Statistic};
use crate::check::program::{ConstructorId, NEWPKT, Payload, Program};
use crate::data::{Ip, Time, Value};
use crate::runs::cursor::Caused;
use crate::scenario::{Model, Step};
use crate::semantics::network::Label;
use crate::syntax::ast::Event;

const PERCENTILES: [u8; 3] = [50, 95, 99];

pub struct Packets<'m> {
    model: &'m Model,
    /// By their data, the oldest first.
    under_way: FxHashMap<Value, VecDeque<Packet>>,
    /// For each source and destination, the delay of the first packet, once that is delivered.
    flows: BTreeMap<(Ip, Ip), Option<Time>>,
    sent: u64,
    /// How many packets had each delay.
    delays: BTreeMap<Time, u64>,
    other_deliveries: u64,
    /// The sum of the hops, and the packets for which they are known.
    hops: (u64, u64),
    casts: BTreeMap<ConstructorId, u64>,
    all_casts: u64,
    casts_with_data: u64,
    /// For each node that is transmitting, the time at which it began.
    transmitting_since: Vec<Option<Time>>,
}

struct Packet {
    flow: (Ip, Ip),
    is_first: bool,
    sent: Time,
    copies: Copies,
}

impl<'m> Packets<'m> {
    pub fn new(model: &'m Model) -> Packets<'m> {
        let messages = (0..)
            .zip(&model.program().constructors)
            .filter(|(_, constructor)| constructor.is_message);
        let casts = messages.map(|(id, _)| (ConstructorId(id), 0)).collect();
        let (under_way, flows, delays) = Default::default();
        Packets {
            model,
            under_way,
            flows,
            sent: 0,
            delays,
            other_deliveries: 0,
            hops: (0, 0),
            casts,
            all_casts: 0,
            casts_with_data: 0,
            transmitting_since: vec![None; model.initial.nodes.len()],
        }
    }

    pub fn add(&mut self, time: Time, step: &Step<impl Caused>) {
        match &step.label {
            Label::Event(Event::Newpkt { node, data, destination }) => {
                let (flow, is_first) = (
                    (node.as_ip(), destination.as_ip()),
                    !self.flows.contains_key(&(node.as_ip(), destination.as_ip())),
                );
                self.flows.entry(flow).or_default();
                self.sent += 1;
                self.under_way.entry(data.clone()).or_default().push_back(Packet {
                    flow,
                    is_first,
                    sent: time,
                    copies: Copies::at(flow.0),
                });
            }
            Label::Cast(sender, cast) => {
                self.all_casts += 1;
                let listed = if let Value::List(list) = &cast.message { Some(list) } else { None };
                let messages =
                    listed.into_iter().flat_map(|list| list.iter()).chain([&cast.message]);
                let mut kinds: SmallVec<[ConstructorId; 2]> = messages
                    .filter_map(|own| if let Value::Data(id, _) = own { Some(*id) } else { None })
                    .collect();
                kinds.sort_unstable();
                kinds.dedup();
                kinds.into_iter().for_each(|id| *self.casts.entry(id).or_default() += 1);
                let mut carried = SmallVec::new();
                payload(self.model.program(), &cast.message, &Payload::Nowhere, &mut carried);
                self.casts_with_data += u64::from(!carried.is_empty());
                // A node that misses the message takes part by no rule of a process.
                let receivers = || {
                    step.moves[1..]
                        .iter()
                        .filter(|(_, moved)| moved.origin().is_some())
                        .map(|(ip, _)| *ip)
                };
                let end = if self.model.is_untimed() { self.all_casts } else { time };
                let start = self.transmitting_since[sender.index()].take().unwrap_or(end);
                // A message may have the same data in two places.
                carried.sort_unstable();
                carried.dedup();
                for data in carried {
                    for packet in self.under_way.get_mut(data).into_iter().flatten() {
                        packet.copies.pass_on(*sender, cast, [start, end], receivers());
                    }
                }
            }
            // Of the nodes, only those that transmit take part in the ticks of a walk.
            Label::Tick(ticks) => {
                for (ip, _) in &step.moves {
                    self.transmitting_since[ip.index()].get_or_insert(time - ticks);
                }
            }
            Label::Deliver(node, data) => self.deliver(time, *node, data),
            _ => {}
        }
    }

    fn deliver(&mut self, time: Time, node: Ip, data: &Value) {
        let waiting = self.under_way.get_mut(data);
        let Some(packet) = waiting.and_then(|waiting| {
            waiting.remove(waiting.iter().position(|packet| packet.flow.1 == node)?)
        }) else {
            return self.other_deliveries += 1;
        };
        if self.under_way[data].is_empty() {
            self.under_way.remove(data);
        }
        *self.delays.entry(time - packet.sent).or_default() += 1;
        if packet.is_first {
            self.flows.insert(packet.flow, Some(time - packet.sent));
        }
        if let Some(hops) = packet.copies.hops_to(node) {
            self.hops = (self.hops.0 + hops, self.hops.1 + 1);
        }
    }

    pub fn sample(&self, per_flow: bool) -> Sample {
        let ratio = |part: u64, whole: u64| (whole > 0).then(|| part as f64 / whole as f64);
        let (delivered, casts): (u64, u64) = (self.delays.values().sum(), self.all_casts);
        let may_carry = (0..)
            .zip(&self.model.program().constructors)
            .any(|(id, constructor)| id != NEWPKT.0 && constructor.payload != Payload::Nowhere);
        // Packets that arrive though no cast carried any have travelled as some other type.
        let tells_data = self.casts_with_data > 0 || (may_carry && self.hops.1 == delivered);
        let mut values = vec![
            (Statistic::Packets, Some(self.sent as f64)),
            (Statistic::Delivered, Some(delivered as f64)),
            (Statistic::DeliveryRatio, ratio(delivered, self.sent)),
            (Statistic::OtherDeliveries, Some(self.other_deliveries as f64)),
            (Statistic::Hops, ratio(self.hops.0, self.hops.1).filter(|_| tells_data)),
            (Statistic::Transmissions, Some(casts as f64)),
            (Statistic::TransmissionsPerDelivery, ratio(casts, delivered)),
            (
                Statistic::Overhead,
                ratio(casts - self.casts_with_data, delivered).filter(|_| tells_data),
            ),
        ];
        // Overloaded constructors count together, as the first of their name.
        let mut by_name = BTreeMap::new();
        for (&id, count) in &self.casts {
            by_name.entry(&self.model.program().constructors[id].name).or_insert((id, 0)).1 +=
                count;
        }
        values.extend(
            by_name
                .into_values()
                .map(|(id, count)| (Statistic::TransmissionsOf(id), Some(count as f64))),
        );
        if !self.model.is_untimed() {
            let total: f64 =
                self.delays.iter().map(|(delay, count)| *delay as f64 * *count as f64).sum();
            let firsts = || self.flows.iter().filter_map(|(flow, delay)| Some((*flow, (*delay)?)));
            values.push((Statistic::Delay, (delivered > 0).then(|| total / delivered as f64)));
            values.extend(PERCENTILES.map(|percent| {
                (Statistic::DelayPercentile(percent), self.percentile(percent, delivered))
            }));
            values.push((
                Statistic::FirstDelay,
                ratio(firsts().map(|(_, delay)| delay).sum(), firsts().count() as u64),
            ));
            values.extend(firsts().filter(|_| per_flow).map(|((source, destination), delay)| {
                (Statistic::FirstDelayOf(source, destination), Some(delay as f64))
            }));
        }
        values.into_iter().filter_map(|(statistic, value)| Some((statistic, value?))).collect()
    }

    /// The least delay that so many percent of the delivered packets stay within.
    fn percentile(&self, percent: u8, delivered: u64) -> Option<f64> {
        let mut within = 0;
        let mut delays = self.delays.iter().skip_while(|(_, count)| {
            within += **count;
            100 * within < u64::from(percent) * delivered
        });
        delays.next().map(|(delay, _)| *delay as f64)
    }
}

/// Whether its type has no room for a constructor.
fn is_plain(value: &Value) -> bool {
    match value {
        Value::Tuple(parts) => parts.iter().all(is_plain),
        _ => matches!(value, Value::Int(_) | Value::Ip(_) | Value::Bool(_)),
    }
}

/// Adds the data within a value, given where they are `declared`.
fn payload<'v>(
    program: &Program,
    value: &'v Value,
    declared: &Payload,
    found: &mut SmallVec<[&'v Value; 2]>,
) {
    let declared = match (declared, value) {
        (Payload::Whole, _) => return found.push(value),
        (_, Value::Int(_) | Value::Ip(_)) => return,
        // The elements of a set have one type, so the first shows whether any can hold a constructor.
        (Payload::Nowhere, Value::Set(set)) if set.first().is_none_or(is_plain) => return,
        (_, Value::Data(id, _)) => &program.constructors[*id].payload,
        _ => declared,
    };
    let add = |(place, part): (usize, &'v Value)| {
        let declared = match declared {
            Payload::Components(parts) => &parts[place],
            Payload::Elements(each) => each,
            _ => &Payload::Nowhere,
        };
        payload(program, part, declared, found)
    };
    match value {
        Value::Data(_, items) | Value::Tuple(items) => items.iter().enumerate().for_each(add),
        Value::Set(set) => set.iter().enumerate().for_each(add),
        Value::List(list) => list.iter().enumerate().for_each(add),
        _ => {}
    }
}
