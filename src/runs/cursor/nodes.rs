//! The nodes of a run. Each is brought up to date only when it is needed.

use std::collections::BTreeSet;

use super::Runnable;
use crate::check::code::Observed;
use crate::data::{Fault, Ip, Stability, Time, Value};
use crate::engine::Monitor;
use crate::scenario::{Model, State};
use crate::semantics::network::{Moves, Nodes};
use crate::semantics::node::Node;
use crate::semantics::{Action, Semantics};

/// So many steps at one time count for one each, which saves weighing them.
const FEW: u64 = 1000;
/// Copying a set takes time, so a step counts once more for so many elements in the node's sets.
const ELEMENTS_PER_STEP: u64 = 100;

pub struct LazyNodes<'m, N> {
    semantics: &'m Semantics,
    pub time: Time,
    slots: Vec<Slot<N>>,
    /// The nodes with an instantaneous step.
    ready: Vec<Ip>,
    /// For each other node, the first time at which it might have one.
    alarms: BTreeSet<(Time, Ip)>,
    /// The nodes whose offers are out of date. They are looked at before the next step, so that
    /// the step which leads to a fault still counts as taken.
    changed: Vec<Ip>,
}

struct Slot<N> {
    /// As it is at time `as_of`.
    node: N,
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

impl<'m, N: Runnable> LazyNodes<'m, N> {
    pub fn new(model: &'m Model, state: &State) -> Self {
        let slot = |node| Slot {
            node,
            as_of: state.time,
            agenda: Agenda::Asleep,
            busy: (state.time, 0, 0),
        };
        let (semantics, slots) =
            (&model.semantics, N::for_all(model, state).into_iter().map(slot).collect());
        LazyNodes {
            semantics,
            time: state.time,
            slots,
            ready: Vec::new(),
            alarms: BTreeSet::new(),
            changed: model.addresses().collect(),
        }
    }

    pub fn at(&self, ip: Ip, time: Time) -> Result<Node, Fault> {
        let slot = &self.slots[ip.index()];
        self.semantics.idled(&slot.node.node(self.semantics)?, time as i64 - slot.as_of as i64)
    }

    pub fn monitor(&self) -> Option<Monitor> {
        N::monitor(self.slots.iter().map(|slot| &slot.node))
    }

    pub fn for_each_mut(&mut self, visit: impl FnMut(&mut N)) {
        self.slots.iter_mut().map(|slot| &mut slot.node).for_each(visit);
    }

    pub fn latest(&self, ip: Ip) -> &N {
        &self.slots[ip.index()].node
    }

    /// The offers of a waiting node at this time. They are of the same kinds as before.
    pub fn current(&mut self, ip: Ip) -> Result<&N, Fault> {
        if self.slots[ip.index()].as_of != self.time {
            self.recompute(ip)?;
        }
        Ok(self.latest(ip))
    }

    fn recompute(&mut self, ip: Ip) -> Result<(), Fault> {
        let slot = &mut self.slots[ip.index()];
        let ticks = self.time - std::mem::replace(&mut slot.as_of, self.time);
        slot.node.update(self.semantics, ticks)
    }

    pub fn observe(
        &self,
        ip: Ip,
        what: Observed,
        stability: &mut Stability,
    ) -> Result<Option<Value>, Fault> {
        let is_timeless = matches!(what, Observed::Range | Observed::Delivered);
        match is_timeless || self.slots[ip.index()].as_of == self.time {
            true => self.latest(ip).observe(self.semantics, what, stability),
            false => self.semantics.observe(&self.at(ip, self.time)?, what, stability),
        }
    }

    pub fn place_among_ready(&self, ip: Ip) -> Option<usize> {
        if let Agenda::Ready(place) = self.slots[ip.index()].agenda { Some(place) } else { None }
    }

    pub fn ready(&self) -> &[Ip] {
        &self.ready
    }

    pub fn first_alarm(&self) -> Option<Time> {
        self.alarms.first().map(|(time, _)| *time)
    }

    pub fn alarmed(&self) -> impl Iterator<Item = Ip> {
        self.alarms.iter().map(|(_, ip)| *ip)
    }

    fn alarms_at(&self, time: Time) -> impl Iterator<Item = Ip> {
        self.alarms.iter().take_while(move |alarm| alarm.0 <= time).map(|(_, ip)| *ip)
    }

    pub fn transmitting(&self) -> Vec<Ip> {
        self.alarms_at(self.time + 1)
            .filter(|&ip| {
                self.latest(ip).transmissions().any(|transmission| transmission.is_some())
            })
            .collect()
    }

    pub fn advance(&mut self, time: Time) {
        self.time = time;
        self.changed
            .extend(self.alarms.iter().take_while(|alarm| alarm.0 <= time).map(|(_, ip)| ip));
    }

    pub fn apply(&mut self, ip: Ip, moved: &N::Move) {
        let slot = &mut self.slots[ip.index()];
        slot.node.apply(self.semantics, moved);
        slot.as_of = self.time;
        self.changed.push(ip);
    }

    /// As `Runnable::run_on`, once the first step is counted.
    pub fn run_on(&mut self, ip: Ip, first: usize, left: &mut u64, is_watched: bool) {
        let slot = &mut self.slots[ip.index()];
        let allowed = (*left).min(1 + FEW.saturating_sub(slot.busy.1));
        let mut unused = allowed;
        slot.node.run_on(self.semantics, first, &mut unused, is_watched);
        let taken = allowed - unused;
        (slot.busy.1, slot.busy.2) = (slot.busy.1 + taken - 1, slot.busy.2 + taken - 1);
        *left -= taken;
        self.changed.push(ip);
    }

    /// Counts a step of a node, and returns its steps and its effort at this time. Where
    /// time does not matter, each step counts as the first.
    pub fn count_step(&mut self, ip: Ip, is_timed: bool) -> (u64, u64) {
        let slot = &mut self.slots[ip.index()];
        let (steps, effort) =
            if is_timed && slot.busy.0 == self.time { (slot.busy.1, slot.busy.2) } else { (0, 0) };
        slot.busy = (
            self.time,
            steps + 1,
            effort + if steps < FEW { 1 } else { 1 + slot.node.elements() / ELEMENTS_PER_STEP },
        );
        (slot.busy.1, slot.busy.2)
    }

    /// Works out anew what the changed nodes can do, and when they need looking at.
    pub fn refresh(&mut self) -> Result<(), Fault> {
        if self.changed.len() > 1 {
            self.changed.sort_unstable_by(|one, other| other.cmp(one));
            self.changed.dedup();
        }
        while let Some(ip) = self.changed.pop() {
            self.recompute(ip)?;
            let is_ready = self.latest(ip).move_count() > 0;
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
            self.slots[ip.index()].agenda = match self.latest(ip).stability().expiry(self.time) {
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

impl<N: Runnable> Nodes for LazyNodes<'_, N> {
    type Move = N::Move;

    fn instantaneous(&mut self, ip: Ip) -> Result<Vec<(Action, N::Move)>, Fault> {
        let semantics = self.semantics;
        let node = self.current(ip)?;
        Ok((0..node.move_count()).map(|index| node.nth_move(semantics, index)).collect())
    }

    fn arrive(&mut self, ip: Ip, message: &Value) -> Result<Moves<N::Move>, Fault> {
        let semantics = self.semantics;
        self.current(ip)?.arrive(semantics, message)
    }

    fn tick(&mut self, ip: Ip) -> Result<Moves<N::Move>, Fault> {
        let semantics = self.semantics;
        Ok(self.current(ip)?.tick(semantics))
    }

    fn link(&mut self, ip: Ip, peer: Ip, up: bool) -> Result<N::Move, Fault> {
        let semantics = self.semantics;
        Ok(self.current(ip)?.link(semantics, peer, up))
    }

    fn in_range(&self, ip: Ip, peer: Ip) -> bool {
        self.latest(ip).range().contains(&Value::Ip(peer))
    }
}
