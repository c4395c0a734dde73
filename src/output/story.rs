//! A counterexample as a story: the events that led to it, and what they changed of what matters.

use std::collections::{BTreeMap, BTreeSet};

use super::log::{Detail, Log};
use super::{changes, outcome, step};
use crate::check::code::Observed;
use crate::data::{Ip, Stability, Value, Witness};
use crate::runs::run::{End, Verdict};
use crate::runs::trace::{Trace, timed};
use crate::scenario::{Model, Property, Step};
use crate::semantics::network::Label;
use crate::semantics::node::Node;
use crate::syntax::ast::PropertyKind;
use crate::syntax::count;

/// A longer story loses its middle. `tawn replay` has it all.
const MOST_LINES: usize = 160;

/// `property` is the one that the trace is about, unless it ends in a fault.
pub fn tell(model: &Model, property: Option<&Property>, trace: &Trace) -> String {
    let witness = match (property, trace.outcome.verdicts.first()) {
        (Some(_), Some(Verdict::Violated(_, witness))) => witness.clone(),
        (Some(property), _) => {
            trace.outcome.state.explain(model, &property.formula).unwrap_or_default()
        }
        (None, _) => Witness::default(),
    };
    // That something has not happened by the end can have its cause anywhere.
    let is_about_a_state = property.is_some_and(|property| {
        matches!(property.kind, PropertyKind::Invariant | PropertyKind::Reachable)
    });
    let witnesses: BTreeSet<Ip> = witness.reads.iter().map(|read| read.0).collect();
    let has_bearing = if is_about_a_state && !witnesses.is_empty() {
        causes(&trace.steps, witnesses)
    } else {
        vec![true; trace.steps.len()]
    };

    let mut focus = Focus::new(model, property, &witness);
    let (mut log, mut lines, mut left_out) =
        (Log::new(model, &model.initial, Detail::Events), Vec::new(), 0);
    let loop_start = trace.loop_start();
    // A cycle in which time stands still, or which has no time, may consist of nothing else.
    let shows_taus = trace.outcome.end != End::Done;
    for (index, (time, step)) in timed(&trace.steps).enumerate() {
        if loop_start == Some(index) {
            lines.push(log.line("", "", "-- from here on, the run repeats --"));
        }
        if shows_taus
            && loop_start.is_some_and(|start| index >= start)
            && matches!(step.label, Label::Tau(_))
        {
            lines.push(log.line(
                time,
                step::actor_name(model, &step.label),
                &step::provenance(model, step).join("  "),
            ));
        } else if step::is_visible(step) {
            if has_bearing[index] { lines.push(log.entry(time, step)) } else { left_out += 1 }
        }
        for (ip, moved) in &step.moves {
            lines.extend(
                focus
                    .changes(*ip, &moved.target)
                    .iter()
                    .map(|change| log.line(time, model.name_of(*ip), &format!("  {change}"))),
            );
        }
    }
    if loop_start == Some(trace.steps.len()) {
        lines.push(log.line(
            "",
            "",
            "-- from here on, only time passes: the next event is put off for ever --",
        ));
    }
    if lines.len() > MOST_LINES {
        let folded =
            log.line("", "", &format!("… {} …", count(lines.len() - MOST_LINES, "more line")));
        lines.splice(MOST_LINES / 4..lines.len() - MOST_LINES * 3 / 4, [folded]);
    }
    let mut text = if lines.is_empty() {
        "  (no event is needed)\n".to_owned()
    } else {
        log.header() + &lines.concat()
    };
    if left_out > 0 {
        text += &format!(
            "Left out, since nothing here depends on them: {}.\n",
            count(left_out, "event")
        );
    }
    if matches!(trace.outcome.end, End::Quiet | End::Horizon) {
        text += &format!("{}\n", outcome::ending(model, &trace.outcome));
    }
    let why =
        property.map(|property| outcome::why(model, property, trace.outcome.state.time, &witness));
    text + &why.unwrap_or_default()
}

/// For each step, whether the last states of these nodes depend on it.
fn causes(steps: &[Step], mut nodes: BTreeSet<Ip>) -> Vec<bool> {
    let is_a_cause = |step: &Step| {
        let is_one = step.moves.iter().any(|(ip, _)| nodes.contains(ip));
        nodes.extend(step::actor(&step.label).filter(|_| is_one));
        is_one
    };
    let mut backwards: Vec<bool> = steps.iter().rev().map(is_a_cause).collect();
    backwards.reverse();
    backwards
}

/// The variables that the witness rests on, as they were last told.
struct Focus<'a> {
    model: &'a Model,
    witness: &'a Witness,
    told: BTreeMap<(Ip, Observed), Option<Value>>,
}

impl<'a> Focus<'a> {
    fn new(model: &'a Model, property: Option<&Property>, witness: &'a Witness) -> Focus<'a> {
        let mut variables: Vec<(Ip, Observed)> =
            witness.reads.iter().map(|read| (read.0, read.1)).collect();
        if variables.is_empty() {
            let observed =
                model.program().uses(property.map(|property| &property.formula)).observed_at;
            variables.extend(observed.into_keys().flat_map(|(what, node)| {
                model
                    .addresses()
                    .filter(move |ip| node.as_ref().is_none_or(|node| node == model.name_of(*ip)))
                    .map(move |ip| (ip, what))
            }));
        }
        let mut focus = Focus { model, witness, told: BTreeMap::new() };
        // Events tell of ranges, clocks and deliveries.
        for (ip, what) in
            variables.into_iter().filter(|(_, what)| matches!(what, Observed::Variable(_)))
        {
            focus.told.insert((ip, what), focus.read(model.initial.node(ip), what));
        }
        focus
    }

    fn read(&self, node: &Node, what: Observed) -> Option<Value> {
        let value =
            self.model.semantics.observe(node, what, &mut { Stability::FOREVER }).ok()??;
        Some(self.witness.part_in_question(what, &value.frozen()))
    }

    fn changes(&mut self, ip: Ip, node: &Node) -> Vec<String> {
        let mut lines = Vec::new();
        let variables: Vec<Observed> =
            self.told.keys().filter(|key| key.0 == ip).map(|key| key.1).collect();
        for what in variables {
            if let (Some(new), Observed::Variable(name)) = (self.read(node, what), what) {
                let old = self.told.insert((ip, what), Some(new.clone())).flatten();
                lines.extend(changes::of_variable(
                    &self.model.semantics.world,
                    &self.model.program().names[name],
                    old.as_ref(),
                    &new,
                ));
            }
        }
        lines
    }
}
