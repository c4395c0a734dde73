//! What a search may leave out within one node.
//!
//! A step is safe if the processes in it have nothing else to do, now or after any step of others
//! at this time. Every run then takes it sooner or later, or could without harm, and it commutes
//! with all else. So the node takes its safe steps at once, and only the state where they end is
//! stored.

use std::collections::BTreeSet;

use crate::check::code::Observed;
use crate::check::program::{NameId, ProcessId, TermKind};
use crate::data::{Ip, List, Stability, Value};
use crate::scenario::{Model, When};
use crate::semantics::node::{Node, Offers};
use crate::semantics::sequential::Process;
use crate::semantics::{Action, parallel};

pub struct Reduction<'m> {
    model: &'m Model,
    /// For each term and each slot, whether the variable can still matter.
    matters: Vec<Vec<bool>>,
    /// The queues whose contents no formula reads.
    queues: BTreeSet<ProcessId>,
    /// Whether it makes a difference just when a node becomes able to receive.
    readiness_matters: bool,
}

impl<'m> Reduction<'m> {
    pub fn new(model: &'m Model, observed: &BTreeSet<Observed>) -> Reduction<'m> {
        let program = model.program();
        let is_observed = |name: &NameId| observed.contains(&Observed::Variable(*name));
        let mut matters = program.live_variables();
        for (term, slots) in program.terms.iter().zip(&mut matters) {
            slots
                .iter_mut()
                .zip(&program.processes[term.process].variables)
                .for_each(|(matters, name)| *matters |= is_observed(name));
        }
        let is_hidden_queue = |&id: &ProcessId| {
            program.is_queue(id) && !program.processes[id].variables.iter().any(is_observed)
        };
        let has_urgent_line =
            model.script.lines.iter().any(|line| matches!(line.when, When::AtOnce));
        Reduction {
            model,
            matters,
            queues: (0..program.processes.len() as u32)
                .map(ProcessId)
                .filter(is_hidden_queue)
                .collect(),
            readiness_matters: model.semantics.options.nonblocking || has_urgent_line,
        }
    }

    /// The node that stands for all that differ only in dead variables, or in calls to be entered.
    pub fn canonical(&self, mut node: Node) -> Node {
        node.processes.iter_mut().for_each(|process| self.simplify(process));
        node
    }

    fn simplify(&self, process: &mut Process) {
        let terms = &self.model.program().terms;
        let mut stability = Stability::FOREVER;
        let entered = matches!(terms[process.term].kind, TermKind::Call(_))
            .then(|| self.model.semantics.entered(process, &mut stability).ok())
            .flatten();
        // By (rec-w), the arguments are read again after each tick.
        let is_fixed = |variables: &[Value]| {
            self.model.is_untimed()
                || (stability == Stability::FOREVER && !variables.iter().any(Value::drifts))
        };
        let entered = entered.filter(|entered| is_fixed(&entered.variables));
        let (term, variables) =
            entered.as_ref().map_or((process.term, &*process.variables), |entered| {
                (entered.term, &entered.variables)
            });
        let matters = &self.matters[term.0 as usize];
        if entered.is_some()
            || variables
                .iter()
                .zip(matters)
                .any(|(value, matters)| !matters && *value != Value::Unset)
        {
            let kept = variables
                .iter()
                .zip(matters)
                .map(|(value, &matters)| if matters { value.frozen() } else { Value::Unset });
            (process.variables, process.term) = (kept.collect(), term);
        }
    }

    pub fn is_queue(&self, process: &Process) -> bool {
        let term = &self.model.program().terms[process.term];
        match &term.kind {
            // The first call counts only if its argument has a value that time does not change.
            TermKind::Call(_) if !self.queues.contains(&term.process) => {
                let mut entered = process.clone();
                self.simplify(&mut entered);
                self.queues.contains(&self.model.program().terms[entered.term].process)
            }
            _ => self.queues.contains(&term.process),
        }
    }

    /// A queue that has messages, as it would be with none.
    pub fn emptied(&self, queue: &Process) -> Option<Process> {
        let (program, mut variables) = (self.model.program(), queue.variables.to_vec());
        let id = program.terms[queue.term].process;
        let has_messages = matches!(variables.first(), Some(Value::List(list)) if !list.is_empty());
        (has_messages && self.queues.contains(&id)).then(|| {
            variables[0] = Value::List(List::default());
            Process {
                term: program.processes[id].body,
                variables: variables.into(),
                ..queue.clone()
            }
        })
    }

    /// Whether one process does all the work of this node. Its safe steps then have one order, so
    /// the states along them are all that the node could have been seen in.
    pub fn has_one_worker(&self, ip: Ip) -> bool {
        match &self.model.initial.node(ip).processes[..] {
            [_] => true,
            [_, right] => self.is_queue(right),
            _ => false,
        }
    }

    /// Whether a message that arrives at this node only goes to the end of a queue.
    pub fn is_buffered(&self, ip: Ip) -> bool {
        let processes = &self.model.initial.node(ip).processes;
        processes.len() > 1 && processes.last().is_some_and(|rightmost| self.is_queue(rightmost))
    }

    pub fn safe_steps<'o>(&self, offers: &'o Offers) -> impl Iterator<Item = &'o parallel::Step> {
        let is_bound_to_it = move |&(place, _): &(u32, u32)| {
            let place = place as usize;
            self.is_queue(&offers.node.processes[place])
                || (alternatives(offers, place) == 1
                    && !(self.readiness_matters && place + 1 == offers.behaviours.len()))
        };
        let is_local = move |step: &&parallel::Step| match step.action {
            Action::Tau => true,
            // Two processes of a node do not commute if the order of their deliveries is kept.
            Action::Deliver(_) => {
                !self.model.semantics.keeps_deliveries || self.has_one_worker(offers.ip)
            }
            _ => false,
        };
        offers
            .steps
            .iter()
            .filter(is_local)
            .filter(move |step| step.parts.iter().all(is_bound_to_it))
    }
}

/// The steps of a process other than waiting, those that need a partner included.
pub fn alternatives(offers: &Offers, place: usize) -> usize {
    offers.behaviours[place].steps.iter().filter(|step| step.action.wait().is_none()).count()
}
