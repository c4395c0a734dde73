//! The nodes of a run. Each is brought up to date only when it is needed.

use std::collections::BTreeSet;

use crate::data::{Fault, Ip, Time, Value};
use crate::scenario::State;
use crate::semantics::network::Nodes;
use crate::semantics::node::{Move, Node, Offers};
use crate::semantics::{Action, Semantics};

pub struct LazyNodes<'m> {
    semantics: &'m Semantics,
    pub time: Time,
    slots: Vec<Slot>,
    /// The nodes with an instantaneous step.
    ready: Vec<Ip>,
    /// For each other node, the first time at which it might have one.
    alarms: BTreeSet<(Time, Ip)>,
    /// The nodes whose offers are out of date. They are looked at before the next step, so that
    /// the step which leads to a fault still counts as taken.
    changed: Vec<Ip>,
}

struct Slot {
    /// Its node is the one at time `as_of`.
    offers: Offers,
    as_of: Time,
    agenda: Agenda,
    /// The time of its last step, how many it took then, and what they cost.
    busy: (Time, u64, u64),
}

#[derive(Clone, Copy)]
enum Agenda {
    /// With its place in `ready`.
    Ready(usize),
    Alarm(Time),
    Asleep,
}

impl<'m> LazyNodes<'m> {
    pub fn new(semantics: &'m Semantics, state: &State) -> LazyNodes<'m> {
        let addresses = || semantics.world.nodes.addresses();
        let slot = |ip| {
            let offers = Offers {
                ip,
                node: state.node(ip).clone(),
                behaviours: Vec::new(),
                steps: Vec::new(),
            };
            Slot { offers, as_of: state.time, agenda: Agenda::Asleep, busy: (state.time, 0, 0) }
        };
        let slots = addresses().map(slot).collect();
        LazyNodes {
            semantics,
            time: state.time,
            slots,
            ready: Vec::new(),
            alarms: BTreeSet::new(),
            changed: addresses().collect(),
        }
    }

    pub fn at(&self, ip: Ip, time: Time) -> Result<Node, Fault> {
        let slot = &self.slots[ip.index()];
        self.semantics.idled(&slot.offers.node, time as i64 - slot.as_of as i64)
    }

    pub fn last_offers(&self, ip: Ip) -> &Offers {
        &self.slots[ip.index()].offers
    }

    /// The offers of a waiting node at this time. They are of the same kinds as before.
    pub fn current(&mut self, ip: Ip) -> Result<&Offers, Fault> {
        if self.slots[ip.index()].as_of != self.time {
            self.recompute(ip)?;
        }
        Ok(self.last_offers(ip))
    }

    fn recompute(&mut self, ip: Ip) -> Result<(), Fault> {
        let offers = self.semantics.offers(ip, self.at(ip, self.time)?)?;
        let slot = &mut self.slots[ip.index()];
        (slot.offers, slot.as_of) = (offers, self.time);
        Ok(())
    }

    pub fn ready(&self) -> &[Ip] {
        &self.ready
    }

    pub fn first_alarm(&self) -> Option<Time> {
        self.alarms.first().map(|(time, _)| *time)
    }

    fn alarms_at(&self, time: Time) -> impl Iterator<Item = Ip> {
        self.alarms.range(..=(time, Ip(u32::MAX))).map(|(_, ip)| *ip)
    }

    pub fn transmitting(&self) -> Vec<Ip> {
        self.alarms_at(self.time + 1).filter(|&ip| self.last_offers(ip).is_transmitting()).collect()
    }

    pub fn advance(&mut self, time: Time) {
        self.time = time;
        self.changed = self.alarms_at(time).collect();
    }

    pub fn replace(&mut self, ip: Ip, node: Node) {
        let slot = &mut self.slots[ip.index()];
        (slot.offers.node, slot.as_of) = (node, self.time);
        self.changed.push(ip);
    }

    /// Counts a step of a node, and returns its steps and its effort at this time.
    pub fn count_step(&mut self, ip: Ip) -> (u64, u64) {
        let slot = &mut self.slots[ip.index()];
        let (steps, effort) =
            if slot.busy.0 == self.time { (slot.busy.1, slot.busy.2) } else { (0, 0) };
        slot.busy = (self.time, steps + 1, effort + super::effort_of_a_step(&slot.offers.node));
        (slot.busy.1, slot.busy.2)
    }

    /// Works out anew what the changed nodes can do, and when they need looking at.
    pub fn refresh(&mut self) -> Result<(), Fault> {
        self.changed.sort_unstable_by(|one, other| other.cmp(one));
        self.changed.dedup();
        while let Some(ip) = self.changed.pop() {
            self.recompute(ip)?;
            let offers = self.last_offers(ip);
            let (is_ready, alarm) =
                (offers.instantaneous().next().is_some(), offers.stability().expiry(self.time));
            match self.slots[ip.index()].agenda {
                Agenda::Ready(_) if is_ready => continue,
                Agenda::Ready(place) => {
                    self.ready.swap_remove(place);
                    if let Some(moved) = self.ready.get(place) {
                        self.slots[moved.index()].agenda = Agenda::Ready(place);
                    }
                }
                Agenda::Alarm(time) => _ = self.alarms.remove(&(time, ip)),
                Agenda::Asleep => {}
            }
            self.slots[ip.index()].agenda = match alarm {
                _ if is_ready => {
                    self.ready.push(ip);
                    Agenda::Ready(self.ready.len() - 1)
                }
                Some(time) => {
                    self.alarms.insert((time, ip));
                    Agenda::Alarm(time)
                }
                None => Agenda::Asleep,
            };
        }
        Ok(())
    }
}

impl Nodes for LazyNodes<'_> {
    type Move = Move;

    fn instantaneous(&mut self, ip: Ip) -> Result<Vec<(Action, Move)>, Fault> {
        let (semantics, offers) = (self.semantics, self.current(ip)?);
        Ok(offers
            .instantaneous()
            .map(|step| (step.action.clone(), semantics.act(offers, step)))
            .collect())
    }

    fn arrive(&mut self, ip: Ip, message: &Value) -> Result<Vec<Move>, Fault> {
        Ok(self.semantics.arrive(self.current(ip)?, message))
    }

    fn tick(&mut self, ip: Ip) -> Result<Vec<Move>, Fault> {
        Ok(self.semantics.tick(self.current(ip)?))
    }

    fn link(&mut self, ip: Ip, peer: Ip, up: bool) -> Result<Move, Fault> {
        Ok(self.semantics.link(ip, &self.at(ip, self.time)?, peer, up))
    }

    fn in_range(&self, ip: Ip, peer: Ip) -> bool {
        self.last_offers(ip).node.range.contains(&Value::Ip(peer))
    }
}
