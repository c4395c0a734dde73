//! The transitions of a network, as far as its script allows them.

use super::{Model, Moment, Progress};
use crate::data::{Fault, Ip, Value};
use crate::semantics::network::{Attempt, Blocked, Joint, Label, Nodes};
use crate::syntax::ast::Event;

#[derive(Clone, Debug)]
pub struct Transition<M> {
    pub joint: Joint<M>,
    /// The line of the script that an event comes from.
    pub line: Option<usize>,
    pub progress: Progress,
}

#[derive(Clone, Debug)]
pub struct Enabled<M> {
    /// The steps of the nodes, then the script's events, then further link changes, then time.
    pub transitions: Vec<Transition<M>>,
    /// With the line of the script, for an event.
    pub blocked: Vec<(Blocked, Option<usize>)>,
}

impl<M> Transition<M> {
    /// Whether it is one of the link changes that `changes` allows.
    pub fn is_a_change(&self) -> bool {
        self.line.is_none() && matches!(self.joint.label, Label::Event(Event::Link { .. }))
    }
}

impl<M> Enabled<M> {
    fn add(
        &mut self,
        attempt: Attempt<M>,
        line: Option<usize>,
        progress: impl FnOnce() -> Progress,
    ) -> Result<(), Fault> {
        match attempt? {
            Ok(joint) => self.transitions.push(Transition { joint, line, progress: progress() }),
            Err(blocked) => self.blocked.push((blocked, line)),
        }
        Ok(())
    }
}

impl Model {
    pub fn enabled<N: Nodes>(
        &self,
        nodes: &mut N,
        moment: Moment,
    ) -> Result<Enabled<N::Move>, Fault> {
        let (semantics, script, progress) = (&self.semantics, &self.script, moment.progress);
        let mut enabled = Enabled { transitions: Vec::new(), blocked: Vec::new() };
        if let Some(line) = script.due(moment) {
            enabled.add(self.attempt_line(nodes, line, moment), Some(line), || {
                script.after(progress, line)
            })?;
            if !enabled.transitions.is_empty() {
                return Ok(enabled);
            }
        }
        for ip in self.addresses() {
            for (action, own) in nodes.instantaneous(ip)? {
                enabled
                    .add(semantics.complete(nodes, ip, action, own), None, || progress.clone())?;
            }
        }
        for line in script.open(moment) {
            enabled.add(self.attempt_line(nodes, line, moment), Some(line), || {
                script.after(progress, line)
            })?;
        }
        if progress.changes_left > 0 {
            let directed = semantics.options.directed;
            for ip in self.addresses() {
                for peer in self.addresses().filter(|&peer| ip < peer || (directed && ip != peer)) {
                    for event in self.link_changes(nodes, ip, peer) {
                        enabled.add(semantics.event(nodes, event, false), None, || {
                            progress.after_a_change()
                        })?;
                    }
                }
            }
        }
        if !self.is_untimed() && script.holds_up_time(moment).is_none() {
            let tick = semantics.tick_all(nodes)?;
            enabled.transitions.extend(tick.map(|joint| Transition {
                joint,
                line: None,
                progress: progress.clone(),
            }));
        }
        Ok(enabled)
    }

    pub fn attempt_line<N: Nodes>(
        &self,
        nodes: &mut N,
        line: usize,
        moment: Moment,
    ) -> Attempt<N::Move> {
        let (event, one_way) = self.script.event(&self.semantics.world, line, moment)?;
        self.semantics.event(nodes, event, one_way)
    }

    /// The events between two nodes that would change something.
    pub fn link_changes<N: Nodes>(&self, nodes: &N, ip: Ip, peer: Ip) -> Vec<Event<Value>> {
        let there = nodes.in_range(ip, peer);
        let back = if self.semantics.options.directed { there } else { nodes.in_range(peer, ip) };
        let changes = [true, false].into_iter().filter(|&up| there != up || back != up);
        changes.map(|up| Event::Link { up, node: Value::Ip(ip), peer: Value::Ip(peer) }).collect()
    }
}
