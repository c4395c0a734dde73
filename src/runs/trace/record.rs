//! Puts steps into the form in which they are stored.

use std::collections::BTreeMap;

use super::Trace;
use super::format::{self, Action, Change, Changes, Part, Site, Source};
use crate::check::program::TermId;
use crate::data::{Ip, Set, Time, Value};
use crate::runs::run::{End, Outcome};
use crate::scenario::{Model, Step};
use crate::semantics::Rule;
use crate::semantics::network::Label;
use crate::semantics::node::{Move, Node};
use crate::semantics::sequential::Process;
use crate::syntax::ast::Event;

/// Takes the steps of a run from the initial state, one by one.
pub struct Recorder<'m> {
    model: &'m Model,
    /// Each node as its last step left it, and the time then.
    nodes: Vec<(Node, Time)>,
    changes_left: u32,
    sites: Sites<'m>,
    steps: Vec<format::Step>,
}

pub fn record(
    model: &Model,
    steps: &[Step],
    end: format::End,
    origin: format::Origin,
) -> format::File {
    let mut recorder = Recorder::new(model);
    super::timed(steps).for_each(|(time, step)| recorder.add(time, step));
    recorder.finish(end, origin)
}

/// A run that is about one property, or else about all that were checked.
pub fn record_finding(
    model: &Model,
    property: Option<usize>,
    trace: &Trace,
    origin: format::Origin,
) -> format::File {
    let properties = property
        .map(|index| vec![model.properties[index].name.clone()])
        .or(origin.properties.clone());
    record(
        model,
        &trace.steps,
        format::End::of(&trace.outcome),
        format::Origin { properties, ..origin },
    )
}

impl format::End {
    pub fn of(outcome: &Outcome) -> format::End {
        match (outcome.loop_start, &outcome.end) {
            // A timed run repeats only up to a shift in time, which a replay does not check.
            (Some(_), End::Done) => format::End::Open,
            (Some(start), _) => format::End::Loop(start),
            (None, End::Quiet | End::Horizon | End::Failed(_)) => format::End::Final,
            (None, _) => format::End::Open,
        }
    }
}

impl<'m> Recorder<'m> {
    pub fn new(model: &'m Model) -> Recorder<'m> {
        let nodes = model.initial.nodes.iter().map(|node| (node.clone(), 0)).collect();
        Recorder {
            model,
            nodes,
            changes_left: model.initial.progress.changes_left,
            sites: Sites::new(model),
            steps: Vec::new(),
        }
    }

    /// `time` is that after the step.
    pub fn add(&mut self, time: Time, step: &Step) {
        let mut parts = Vec::new();
        for (ip, moved) in &step.moves {
            let (node, then) =
                std::mem::replace(&mut self.nodes[ip.index()], (moved.target.clone(), time));
            let before = self.model.semantics.idled(&node, (time - then) as i64).unwrap_or(node);
            parts.extend(self.sites.parts(
                *ip,
                &before,
                moved,
                matches!(step.label, Label::Tick(_)),
            ));
        }
        let source = matches!(step.label, Label::Event(_)).then(|| match step.line {
            Some(line) if self.model.script.lines[line].event.is_none() => Source::Scenario,
            Some(line) => Source::Line(line),
            None if step.progress.changes_left < self.changes_left => Source::Changes,
            None => Source::Injected,
        });
        self.changes_left = step.progress.changes_left;
        self.steps.push(format::Step {
            time,
            action: action(self.model, &step.label),
            source,
            parts,
        });
    }

    pub fn finish(self, end: format::End, origin: format::Origin) -> format::File {
        let nodes = self.model.addresses().map(|ip| self.model.name_of(ip).to_owned()).collect();
        let (format, network) = (format::NAME.to_owned(), self.model.name.clone());
        let header = format::Header {
            format,
            version: format::version_for(&self.steps),
            origin,
            network,
            nodes,
            end,
            sites: self.sites.table,
        };
        format::File { header, steps: self.steps }
    }
}

pub fn action(model: &Model, label: &Label) -> Action {
    let (name, show) = (
        |ip: Ip| model.name_of(ip).to_owned(),
        |value| model.semantics.world.show_compactly(value),
    );
    match label {
        Label::Tau(ip) => Action::Tau { node: name(*ip) },
        Label::Cast(ip, cast) => Action::Cast {
            node: name(*ip),
            to: cast.destinations.addresses().map(name).collect(),
            msg: show(&cast.message),
        },
        Label::Deliver(ip, data) => Action::Deliver { node: name(*ip), data: show(data) },
        Label::Event(Event::Newpkt { node, data, destination }) => {
            Action::Newpkt { node: show(node), data: show(data), destination: show(destination) }
        }
        Label::Event(Event::Link { up: true, node, peer }) => {
            Action::Connect { node: show(node), peer: show(peer) }
        }
        Label::Event(Event::Link { up: false, node, peer }) => {
            Action::Disconnect { node: show(node), peer: show(peer) }
        }
        Label::Tick(_) => Action::Tick,
    }
}

/// The table of sites, filled as they are met.
pub struct Sites<'m> {
    model: &'m Model,
    pub table: Vec<Site>,
    index_of: BTreeMap<TermId, usize>,
}

impl<'m> Sites<'m> {
    pub fn new(model: &'m Model) -> Sites<'m> {
        Sites { model, table: Vec::new(), index_of: BTreeMap::new() }
    }

    pub fn parts(&mut self, ip: Ip, before: &Node, moved: &Move, is_tick: bool) -> Vec<Part> {
        let causes = moved
            .causes
            .iter()
            .filter(|cause| !is_tick || matches!(cause.rule, Rule::Tr | Rule::TrO));
        let model = self.model;
        let names = |nodes: Set| nodes.addresses().map(|ip| model.name_of(ip).to_owned()).collect();
        let mut parts = Vec::new();
        for cause in causes {
            let old = &before.processes[cause.place];
            let new = &moved.target.processes[cause.place];
            let mut part = Part {
                node: model.name_of(ip).to_owned(),
                process: cause.place,
                rule: cause.rule.name().to_owned(),
                site: self.index(cause.term),
                changes: if is_tick { Changes::new() } else { changes(model, old, new) },
                solution: moved.solution,
                lost: Vec::new(),
                reached: Vec::new(),
            };
            if let (Some(old), Some(new)) = (&old.transmission, &new.transmission) {
                let in_range = old.0.destinations.intersection(&before.range);
                part.lost = names(in_range.difference(&new.0.destinations));
                part.reached = names(new.0.destinations.difference(&in_range));
            }
            parts.push(part);
        }
        parts
    }

    fn index(&mut self, id: TermId) -> usize {
        let (program, sources) = (self.model.program(), &self.model.sources);
        *self.index_of.entry(id).or_insert_with(|| {
            let term = &program.terms[id];
            let (process, text) = (&program.processes[term.process], sources.excerpt(term.span));
            let occurrence = (process.body.0..id.0)
                .filter(|&earlier| sources.excerpt(program.terms[TermId(earlier)].span) == text)
                .count();
            self.table.push(Site {
                process: process.name.clone(),
                text,
                occurrence,
                place: sources.locate(term.span).to_string(),
            });
            self.table.len() - 1
        })
    }
}

/// The variables that are new or different once the process has entered the calls that it stands at.
fn changes(model: &Model, before: &Process, after: &Process) -> Changes {
    let with_clock = |process: &Process| {
        model.semantics.variables(process).into_iter().chain([("now", process.now.clone())])
    };
    let old: BTreeMap<&str, Value> = with_clock(before).collect();
    let elements = |set: Set| {
        set.iter().map(|element| model.semantics.world.show_compactly(element)).collect()
    };
    let change = |(name, new): (&str, Value)| {
        let change = match (old.get(name), &new) {
            (Some(old), new) if old == new => return None,
            (Some(Value::Set(old)), Value::Set(new)) => Change::Elements {
                add: elements(new.difference(old)),
                remove: elements(old.difference(new)),
            },
            _ => Change::Value(model.semantics.world.show_compactly(&new)),
        };
        Some((name.to_owned(), change))
    };
    with_clock(after).filter_map(change).collect()
}
