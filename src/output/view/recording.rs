//! Puts a run, step by step, into the form that the page reads.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use serde_json::{Value as Json, json};

use super::values::{Stored, Values};
use crate::check::code::Observed;
use crate::check::program::TermId;
use crate::data::{Environment, Ip, Observer, Set, Stability, Time, Value};
use crate::engine::NextHops;
use crate::output::{diagnostic, json as as_json, outcome, step};
use crate::runs::run::{Happening, Outcome, Verdict};
use crate::scenario::{Model, Step};
use crate::semantics::CastMode;
use crate::semantics::network::Label;
use crate::semantics::node::Node;
use crate::syntax::ast::Event;

/// After so many events, the internal steps that a node takes in a row are one event.
const FINE_EVENTS: usize = 20_000;
/// A page with more would not load.
pub const MAX_EVENTS: usize = 1_000_000;

pub struct Recording<'m> {
    model: &'m Model,
    next_hops: Option<NextHops>,
    values: Values,
    nodes: Vec<Shown>,
    /// The terms that processes stand at, each with its number.
    sites: BTreeMap<TermId, usize>,
    events: Vec<Json>,
    /// Internal steps that are not written yet: their time, their node, and what it has become.
    pending: Option<(Time, Ip, Node)>,
    verdicts: Vec<Json>,
}

/// A node as the events so far leave it.
#[derive(Clone, Default)]
struct Shown {
    processes: Vec<(Option<TermId>, BTreeMap<String, Stored>)>,
    /// When each process began its transmission.
    since: Vec<Time>,
    /// What the next hops depend on.
    read: Vec<Option<Value>>,
    next_hops: BTreeMap<Ip, Set>,
}

impl<'m> Recording<'m> {
    pub fn new(model: &'m Model, next_hops: Option<NextHops>) -> Recording<'m> {
        let blank = |node: &Node| Shown {
            processes: vec![Default::default(); node.processes.len()],
            since: vec![0; node.processes.len()],
            ..Shown::default()
        };
        let (nodes, (values, sites, events, verdicts)) =
            (model.initial.nodes.iter().map(blank).collect(), Default::default());
        let mut recording =
            Recording { model, next_hops, values, nodes, sites, events, pending: None, verdicts };
        recording.add_event(
            json!({"time": 0, "kind": "start"}),
            0,
            model.addresses().zip(&model.initial.nodes),
        );
        recording
    }

    pub fn is_full(&self) -> bool {
        self.events.len() >= MAX_EVENTS
    }

    pub fn add(&mut self, happening: Happening) -> ControlFlow<()> {
        match happening {
            Happening::Step(time, step) => self.add_step(time, step),
            Happening::Verdict(index, verdict) => self.add_verdict(index, verdict),
        }
        if self.is_full() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn add_step(&mut self, time: Time, step: &Step) {
        if !matches!((&step.label, &self.pending), (Label::Tau(ip), Some((_, other, _))) if ip == other && self.events.len() >= FINE_EVENTS)
        {
            self.flush();
        }
        let place = step
            .moves
            .first()
            .and_then(|(_, moved)| moved.causes.first())
            .map_or(0, |cause| cause.place);
        let mut number = |value| self.values.number(&self.model.semantics.world, value);
        let event = match &step.label {
            Label::Tick(_) => return,
            Label::Tau(ip) => {
                self.nodes[ip.index()].since[place] = time;
                return self.pending = Some((time, *ip, step.moves[0].1.target.clone()));
            }
            Label::Cast(ip, cast) => {
                let (mode, peer) = match cast.mode {
                    CastMode::Broadcast => ("broadcast", None),
                    CastMode::Groupcast => ("groupcast", None),
                    CastMode::Unicast(peer) => ("unicast", Some(peer.0)),
                };
                let missed = step::missed_by(step);
                let to = cast.destinations.addresses().filter(|ip| !missed.contains(ip));
                let failed = missed
                    .iter()
                    .map(|ip| ip.0)
                    .chain(peer.filter(|_| cast.destinations.is_empty()));
                json!({
                    "kind": mode, "node": ip.0, "start": self.nodes[ip.index()].since[place], "value": number(&cast.message),
                    "to": to.map(|ip| ip.0).collect::<Json>(), "failed": failed.collect::<Json>(),
                })
            }
            Label::Deliver(ip, data) => {
                json!({"kind": "deliver", "node": ip.0, "value": number(data)})
            }
            Label::Event(Event::Newpkt { node, data, destination }) => {
                json!({"kind": "newpkt", "node": node.as_ip().0, "value": number(data), "peer": destination.as_ip().0})
            }
            Label::Event(Event::Link { up, node, peer }) => {
                json!({"kind": step::link_verb(*up), "node": node.as_ip().0, "peer": peer.as_ip().0, "both": step.moves.len() > 1})
            }
        };
        let moved = step.moves.iter().map(|(ip, moved)| (*ip, &moved.target));
        self.add_event(as_json::merged(json!({"time": time}), event), time, moved);
    }

    fn flush(&mut self) {
        if let Some((time, ip, node)) = self.pending.take() {
            self.add_event(
                json!({"time": time, "kind": "internal", "node": ip.0}),
                time,
                [(ip, &node)].into_iter(),
            );
        }
    }

    fn add_verdict(&mut self, index: usize, verdict: &Verdict) {
        self.flush();
        let property = &self.model.properties[index];
        let (time, why) = match verdict {
            Verdict::Violated(time, witness) => {
                (time, Some(outcome::why(self.model, property, *time, witness).trim().to_owned()))
            }
            Verdict::Reached(time) => (time, None),
            _ => return,
        };
        self.verdicts.push(json!({"event": self.events.len() - 1, "time": time, "property": property.name, "violation": why}));
    }

    fn add_event<'n>(
        &mut self,
        mut event: Json,
        time: Time,
        moved: impl Iterator<Item = (Ip, &'n Node)>,
    ) {
        let (mut changes, mut hops) = (Vec::new(), Vec::new());
        for (ip, node) in moved {
            changes
                .extend((0..node.processes.len()).filter_map(|place| self.change(ip, node, place)));
            self.add_hops(ip, node, time, &mut hops);
        }
        for (name, items) in [("changes", changes), ("hops", hops)]
            .into_iter()
            .filter(|(_, items)| !items.is_empty())
        {
            event[name] = items.into();
        }
        self.events.push(event);
    }

    fn change(&mut self, ip: Ip, node: &Node, place: usize) -> Option<Json> {
        let (semantics, process) = (&self.model.semantics, &node.processes[place]);
        let (term, variables) =
            (semantics.entered_if_possible(process).term, semantics.variables(process));
        let (old_term, old) = &mut self.nodes[ip.index()].processes[place];
        let mut changed = serde_json::Map::new();
        old.retain(|name, _| {
            let stays = variables.iter().any(|(own, _)| own == name);
            changed.extend((!stays).then(|| (name.clone(), Json::Null)));
            stays
        });
        for (name, value) in variables {
            if old.get(name).is_none_or(|stored| stored.value != value) {
                let stored = self.values.successor(&semantics.world, old.get(name), value);
                changed.insert(name.to_owned(), stored.number.into());
                old.insert(name.to_owned(), stored);
            }
        }
        let next = self.sites.len();
        (old_term.replace(term) != Some(term) || !changed.is_empty())
            .then(|| json!([ip.0, place, *self.sites.entry(term).or_insert(next), changed]))
    }

    fn add_hops(&mut self, ip: Ip, node: &Node, time: Time, hops: &mut Vec<Json>) {
        let Some(next_hops) = &self.next_hops else { return };
        let (world, shown, glance) =
            (&self.model.semantics.world, &mut self.nodes[ip.index()], Glance(self.model, node));
        let read: Vec<Option<Value>> =
            next_hops.reads.iter().map(|&what| glance.observe(what, ip)).collect();
        let environment = Environment {
            variables: &[],
            clock: &Value::Int(time as i64),
            observer: Some(&glance),
        };
        let affected = next_hops.affected(world, &shown.read, &read);
        shown.read = read;
        for (destination, ends) in next_hops.towards(affected, ip, environment) {
            if shown.next_hops.get(&destination).unwrap_or(&Set::EMPTY) != &ends {
                hops.push(
                    [ip, destination].into_iter().chain(ends.addresses()).map(|ip| ip.0).collect(),
                );
                shown.next_hops.insert(destination, ends);
            }
        }
    }

    /// `seed` is that of the scenario.
    pub fn finish(mut self, title: &str, result: &Outcome, seed: u64) -> Json {
        self.flush();
        let (model, mut files) = (self.model, Vec::new());
        let mut sites = vec![Json::Null; self.sites.len()];
        for (&id, &number) in &self.sites {
            let term = &model.program().terms[id];
            let file = model.sources.file_at(term.span.start);
            let place = files.iter().position(|&base| base == file.base).unwrap_or_else(|| {
                files.push(file.base);
                files.len() - 1
            });
            // A choice stands at the first line of each alternative.
            let summands =
                model.program().summands(id).into_iter().map(|own| model.program().terms[own].span);
            let lines = summands
                .filter(|span| file.span().contains(*span))
                .map(|span| file.line_of(span.start) + 1);
            sites[number] = json!({"process": model.program().processes[term.process].name, "file": place, "lines": lines.collect::<Json>()});
        }
        let file = |base: usize| {
            let file = model.sources.file_at(base as u32);
            json!({"name": file.name.rsplit(['/', '\\']).next(), "text": file.text})
        };
        let constructors = model
            .program()
            .constructors
            .iter()
            .map(|own| json!({"name": own.name, "fields": own.fields}));
        let ranges = model
            .initial
            .nodes
            .iter()
            .map(|node| node.range.addresses().map(|ip| ip.0).collect::<Json>());
        let mut data = json!({
            "kind": "run", "title": title, "heading": outcome::heading(model), "summary": outcome::summary(model, result),
            "problems": diagnostic::render_all(&result.diagnostics(), &model.sources, false),
            "timed": !model.is_untimed(), "end": result.state.time, "repeats": result.loop_start.is_some(),
            "addresses": *model.semantics.world.addresses, "ranges": ranges.collect::<Json>(),
            "hasNextHops": self.next_hops.is_some(),
            "constructors": constructors.collect::<Json>(), "files": files.into_iter().map(file).collect::<Json>(),
            "sites": sites, "verdicts": self.verdicts,
        });
        let routes = model.surroundings.routes(seed, result.state.time);
        let routes = || routes.iter().map(Option::as_ref);
        data["tracks"] = routes().map(|route| json!(route.map(|own| &own.waypoints))).collect();
        if routes().flatten().any(|route| !route.absences.is_empty()) {
            data["absences"] =
                routes().map(|route| json!(route.map(|own| &own.absences))).collect();
        }
        (data["values"], data["events"]) = (self.values.table.into(), self.events.into());
        data
    }
}

/// Shows a formula one node, whichever it asks for.
struct Glance<'a>(&'a Model, &'a Node);

impl Observer for Glance<'_> {
    fn observe(&self, what: Observed, _: Ip) -> Option<Value> {
        Some(self.0.semantics.observe(self.1, what, &mut { Stability::FOREVER }).ok()??.frozen())
    }
}
