//! The states of the network in a search, and what follows from each.
//!
//! A state is a row of numbers: a header, the state of each node, and the view of each node.

use std::sync::Mutex;

use smallvec::SmallVec;

use super::Options;
use super::cached::Cached;
use super::chain::Lag;
use super::formulas::Formulas;
use super::futures::Futures;
use super::local::{Edge, LocalId, Locals};
use super::missed::MissedReduction;
use super::setup::{Lessons, Role, dates_the_end, locals, watched_formulas};
use super::sight::{Stop, ViewId};
use super::table::Numbering;
use crate::check::premises::Premise;
use crate::check::program::TermId;
use crate::data::{Fault, Ip, Time};
use crate::scenario::{Model, Moment, Progress, State, Transition, When};
use crate::semantics::network::Label;
use crate::syntax::ast::{Event, PropertyKind};

pub type Row = SmallVec<[u32; 20]>;

/// What a state has besides its nodes.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Header {
    pub time: Time,
    pub progress: Progress,
    /// The `eventually` properties that no earlier state of the run satisfied.
    pub awaited: SmallVec<[usize; 2]>,
    /// The time of the last step other than a tick, if the end of a run depends on it.
    last_activity: Option<Time>,
}

/// How a run can end in a state.
#[derive(Clone, Copy)]
pub struct Ending {
    /// It is at the horizon, or nothing more has to happen.
    pub ends: bool,
    /// Besides, no formula can still turn as time passes.
    pub is_final: bool,
    pub meets_default_bound: bool,
}

/// One transition out of a state.
pub struct Successor<'a> {
    pub label: &'a Label,
    pub line: Option<usize>,
    pub edges: &'a [(Ip, &'a Edge)],
    /// The nodes that do not run ahead after it.
    pub held: &'a Held,
    pub row: &'a [u32],
}

/// The nodes that may not run ahead in a state.
#[derive(Clone, PartialEq)]
pub enum Held {
    All,
    Only(Vec<Ip>),
}

impl Held {
    pub const NONE: Held = Held::Only(Vec::new());

    pub fn includes(&self, ip: Ip) -> bool {
        match self {
            Held::All => true,
            Held::Only(nodes) => nodes.contains(&ip),
        }
    }
}

pub struct Expansion {
    pub awaited: SmallVec<[usize; 2]>,
    pub ending: Ending,
}

pub struct Space<'m> {
    pub model: &'m Model,
    pub options: &'m Options,
    pub locals: Locals<'m>,
    futures: Option<Futures>,
    pub roles: Vec<Role>,
    /// The `finally` properties, each with its premises.
    pub final_properties: Vec<(usize, Vec<Premise>)>,
    headers: Numbering<Header>,
    pub horizon: Time,
    /// Whether a run that comes to rest has to be looked at as of its last step.
    dates_the_end: bool,
    pub missed: Vec<MissedReduction>,
    obstacle_to_lag: Mutex<Option<TermId>>,
}

impl<'m> Space<'m> {
    pub fn new(
        model: &'m Model,
        options: &'m Options,
        lessons: Lessons,
        is_stopped: Stop<'m>,
    ) -> Space<'m> {
        let (roles, formulas) = watched_formulas(model);
        let uses_engine = !options.unreduced && !lessons.needs_plain_formulas;
        let formulas = Formulas::new(model, formulas, uses_engine);
        let (locals, mut missed) =
            locals(model, options, formulas, lessons.obstacle_to_lag, is_stopped);
        let mut futures = None;
        match Futures::new(model, &locals) {
            _ if options.unreduced => missed.clear(),
            Ok(own) => futures = Some(own),
            Err(reason) => missed.push(reason),
        }
        let horizon = model.horizon(options.until);
        let finals = model
            .properties
            .iter()
            .enumerate()
            .filter(|(_, property)| property.kind == PropertyKind::Finally);
        let final_properties =
            finals.map(|(index, property)| (index, property.formula.premises())).collect();
        Space {
            model,
            options,
            futures,
            locals,
            roles,
            final_properties,
            headers: Numbering::default(),
            horizon,
            dates_the_end: dates_the_end(model, options),
            missed,
            obstacle_to_lag: Mutex::new(None),
        }
    }

    /// What the states expanded so far have shown to be impossible. If there is anything, some of
    /// their successors are of no use, and the search has to begin again.
    pub fn lessons(&self) -> Lessons {
        Lessons {
            obstacle_to_lag: *self.obstacle_to_lag.lock().expect("no thread panics"),
            needs_plain_formulas: self.locals.sight().formulas.has_given_up(),
        }
    }

    pub fn header(&self, row: &[u32]) -> &Header {
        self.headers.key(row[0])
    }

    pub fn nodes<'r>(&self, row: &'r [u32]) -> &'r [LocalId] {
        &row[1..=row.len() / 2]
    }

    pub fn views<'r>(&self, row: &'r [u32]) -> &'r [ViewId] {
        &row[row.len() / 2 + 1..]
    }

    /// Of the states with one key, only the first is stored.
    pub fn key(&self, row: &[u32]) -> Row {
        let mut key = Row::from_slice(row);
        // While an event is due, the steps of a queue decide what can happen before it.
        let is_due = || self.header(row).progress.next_due.is_some();
        if let Some(futures) = self.futures.as_ref().filter(|_| !is_due()) {
            key[1..=row.len() / 2]
                .iter_mut()
                .for_each(|id| *id = futures.number(&self.locals, *id));
        }
        key
    }

    pub fn state(&self, row: &[u32]) -> State {
        let Header { time, progress, .. } = self.header(row).clone();
        State {
            time,
            progress,
            nodes: self.nodes(row).iter().map(|&id| self.locals.node(id, time)).collect(),
        }
    }

    /// The state in which a run ends that comes to rest here, or is at the horizon.
    pub fn end_state(&self, row: &[u32]) -> Result<State, Fault> {
        let mut state = self.state(row);
        if let Some(last) = self.header(row).last_activity {
            state.nodes = state
                .nodes
                .iter()
                .map(|node| self.model.semantics.idled(node, last as i64 - state.time as i64))
                .collect::<Result<_, _>>()?;
            state.time = last;
        }
        Ok(state)
    }

    /// The formulas of which there is a sighting in a state.
    pub fn sighted(&self, row: &[u32], ignored: &[bool]) -> SmallVec<[usize; 2]> {
        self.locals.sight().sighted(self.header(row).time, self.views(row), ignored)
    }

    /// With the nodes that have not run ahead in it. If that fails none has, and it fails again
    /// when the state is expanded.
    pub fn initial(&self) -> (Row, Held) {
        let (model, initial) = (self.model, &self.model.initial);
        let awaited = (0..model.properties.len())
            .filter(|&index| model.properties[index].kind == PropertyKind::Eventually)
            .collect();
        let mut row = Row::from_slice(&[self.headers.number(Header {
            time: 0,
            progress: initial.progress.clone(),
            awaited,
            last_activity: self.dates_the_end.then_some(0),
        })]);
        row.extend(model.addresses().map(|ip| self.locals.number(ip, initial.node(ip), 0)));
        row.extend(row[1..].iter().map(|&id| self.locals.view(id, 0)).collect::<Row>());
        let mut ahead = row.clone();
        match self.run_ahead(&mut ahead, model.addresses()) {
            Ok(held) => (ahead, held),
            Err(_) => (row, Held::All),
        }
    }

    /// An event that is due goes before all steps of the nodes, unless its node cannot receive it
    /// yet. The steps of the nodes that get a packet at this time then decide what can come before
    /// it. The safe steps of all other nodes are possible and have no bearing on that.
    pub fn held(&self, row: &[u32]) -> Result<Held, Fault> {
        let Header { time, progress, .. } = self.header(row);
        let script = &self.model.script;
        let moment = Moment { time: *time, progress, met: &self.met(row)? };
        let Some(first) = script.due(moment) else { return Ok(Held::NONE) };
        let mut nodes = Cached { locals: &self.locals, ids: self.nodes(row), time: *time };
        // With a plain `when`, any step may make another event due.
        if !matches!(self.model.attempt_line(&mut nodes, first, moment), Ok(Err(_)))
            || script.lines.iter().any(|line| matches!(line.when, When::AtOnce))
        {
            return Ok(Held::All);
        }
        let mut receivers = Vec::new();
        let mut later = progress.clone();
        while let Some(line) = script.due(Moment { progress: &later, ..moment }) {
            let moment = Moment { progress: &later, ..moment };
            match script.event(&self.model.semantics.world, line, moment) {
                Ok((Event::Newpkt { node, .. }, _)) => receivers.push(node.as_ip()),
                Ok(_) => {}
                Err(_) => return Ok(Held::All),
            }
            later = script.after(&later, line);
        }
        Ok(Held::Only(receivers))
    }

    /// Lets some nodes run ahead, but for those that are held. Returns all that are.
    fn run_ahead(&self, row: &mut Row, nodes: impl Iterator<Item = Ip>) -> Result<Held, Fault> {
        let (header, size) = (self.header(row), row.len() / 2);
        let held = if self.locals.processes.is_reduced() { self.held(row)? } else { Held::All };
        for place in nodes.filter(|&ip| !held.includes(ip)).map(|ip| 1 + ip.index()) {
            let ahead = self.locals.ahead(row[place], header.time)?;
            if ahead.steps > 0 {
                if header.last_activity.is_some() {
                    row[0] = self
                        .headers
                        .number(Header { last_activity: Some(header.time), ..header.clone() });
                }
                (row[place], row[size + place]) =
                    (ahead.end, self.locals.sight().continued(row[size + place], ahead.view));
            }
        }
        Ok(held)
    }

    /// The lines of the script that are still to happen, and whose conditions are true.
    fn met(&self, row: &[u32]) -> Result<SmallVec<[usize; 2]>, Fault> {
        let (header, mut met) = (self.header(row), SmallVec::new());
        for (formula, role) in self
            .roles
            .iter()
            .enumerate()
            .skip(self.roles.len() - self.model.script.conditions.len())
        {
            if let Role::Condition(line) = *role
                && !self.model.script.is_done(&header.progress, line)
                && let Some(sighting) =
                    self.locals.sight().sighting(formula, header.time, self.views(row))
            {
                sighting.fault.map_or(Ok(()), Err)?;
                met.push(line);
            }
        }
        Ok(met)
    }

    /// Gives each transition to `visit`, for as long as that returns true.
    pub fn expand(
        &self,
        row: &[u32],
        ignored: &[bool],
        visit: &mut dyn FnMut(Successor) -> bool,
    ) -> Result<Expansion, Fault> {
        let (model, header, met) = (self.model, self.header(row), self.met(row)?);
        let sighted =
            if header.awaited.is_empty() { SmallVec::new() } else { self.sighted(row, ignored) };
        let is_satisfied = |property: usize| {
            sighted.iter().any(
                |&formula| matches!(self.roles[formula], Role::Property(own) if own == property),
            )
        };
        let awaited: SmallVec<_> =
            header.awaited.iter().copied().filter(|&property| !is_satisfied(property)).collect();

        let moment = Moment { time: header.time, progress: &header.progress, met: &met };
        self.nodes(row).iter().try_for_each(|&id| self.locals.steps(id, header.time).map(drop))?;
        let mut nodes = Cached { locals: &self.locals, ids: self.nodes(row), time: header.time };
        let mut enabled = model.enabled(&mut nodes, moment)?;
        let mut tick = enabled.transitions.pop_if(|last| last.joint.label == Label::Tick(1));
        let is_idle = enabled.transitions.iter().all(Transition::is_a_change);
        if let Some(obstacle) =
            model.fatal_obstacle(moment, &enabled.blocked).filter(|_| is_idle && tick.is_none())
        {
            return Err(model.time_deadlock(&self.state(row), obstacle).into());
        }
        let ends = model.is_untimed() && is_idle;
        let mut ending = Ending { ends, is_final: ends, meets_default_bound: false };
        if let Some(passing) = tick.take() {
            (tick, ending) =
                self.pass_time(row, passing, is_idle, enabled.transitions.is_empty(), &awaited)?;
        }

        // If no node can run ahead here, then only those that move can do so afterwards.
        let mut ahead = Row::from_slice(row);
        let held = self.run_ahead(&mut ahead, model.addresses());
        let is_settled = held == Ok(Held::NONE) && *ahead == *row;
        for transition in enabled.transitions.iter().chain(&tick) {
            let ticks = if let Label::Tick(ticks) = transition.joint.label { ticks } else { 0 };
            let next = Header {
                time: header.time + ticks,
                progress: transition.progress.clone(),
                awaited: awaited.clone(),
                last_activity: header
                    .last_activity
                    .map(|last| if ticks > 0 { last } else { header.time }),
            };
            let number = if next == *header { row[0] } else { self.headers.number(next) };
            for edges in transition.joint.combinations() {
                let mut after = Row::from_slice(row);
                after[0] = number;
                edges
                    .iter()
                    .for_each(|(ip, edge)| self.take(&mut after, *ip, edge, header.time + ticks));
                // If running ahead fails, that is reported from the state that it begins in.
                let before = Row::from_slice(&after);
                let held = match is_settled {
                    true => self.run_ahead(&mut after, edges.iter().map(|(ip, _)| *ip)),
                    false => self.run_ahead(&mut after, model.addresses()),
                };
                let held = held.unwrap_or_else(|_| {
                    after = before;
                    Held::All
                });
                if !visit(Successor {
                    label: &transition.joint.label,
                    line: transition.line,
                    edges: &edges,
                    held: &held,
                    row: &after,
                }) {
                    return Ok(Expansion { awaited, ending });
                }
            }
        }
        held?;
        Ok(Expansion { awaited, ending })
    }

    /// Moves one node of a state, which is at `time` afterwards.
    fn take(&self, row: &mut Row, ip: Ip, edge: &Edge, time: Time) {
        let (node, view) = (1 + ip.index(), 1 + row.len() / 2 + ip.index());
        let own = self.locals.view(edge.target, time);
        let seen = match edge.lag {
            Lag::Ends => own,
            Lag::Continues | Lag::Unknown => self.locals.sight().continued(row[view], own),
        };
        if edge.lag == Lag::Unknown && seen != own {
            let leftmost = || self.locals.node(row[node], time).processes[0].term;
            let term = edge.places()[0].unwrap_or_else(leftmost);
            let mut obstacle = self.obstacle_to_lag.lock().expect("no thread panics");
            *obstacle = Some(obstacle.map_or(term, |other| other.min(term)));
        }
        (row[node], row[view]) = (edge.target, seen);
        self.locals.mark_taken(edge);
    }

    /// For a state in which time can pass: the ticks to take, and how a run can end here.
    /// If the state `is_idle`, only link changes can happen instead.
    fn pass_time(
        &self,
        row: &[u32],
        mut tick: Transition<Edge>,
        is_idle: bool,
        is_alone: bool,
        awaited: &[usize],
    ) -> Result<(Option<Transition<Edge>>, Ending), Fault> {
        let (model, header) = (self.model, self.header(row));
        let (time, is_last) = (header.time, header.time >= self.horizon);
        if self.options.until.is_some() && is_last {
            return Ok((None, Ending { ends: true, is_final: true, meets_default_bound: false }));
        }
        let (mut next_action, mut next_turn) = (Some(time + 1), Some(time + 1));
        if is_idle {
            let alarms = self
                .nodes(row)
                .iter()
                .map(|&id| self.locals.alarm(id, time, self.options.until.unwrap_or(Time::MAX)))
                .collect::<Result<SmallVec<[_; 8]>, _>>()?;
            next_action = alarms
                .into_iter()
                .flatten()
                .chain(model.script.next_time(&header.progress, time))
                .min();
        }
        if next_action != Some(time + 1) {
            next_turn = None;
        }
        if next_turn.is_none() && self.needs_next_turn(row, next_action, is_alone) {
            let state = self.state(row);
            for (role, formula) in self.roles.iter().zip(&self.locals.sight().formulas.all) {
                let next = match *role {
                    Role::Condition(line) if model.script.is_done(&header.progress, line) => {
                        continue;
                    }
                    Role::Property(property)
                        if !formula.anywhere && !awaited.contains(&property) =>
                    {
                        continue;
                    }
                    Role::Condition(_) => &mut next_action,
                    _ => &mut next_turn,
                };
                let expiry = state
                    .stability(model, &formula.code)
                    .map_or(Some(time + 1), |stability| stability.expiry(time));
                *next = expiry.into_iter().chain(*next).min();
            }
        }
        let rests = self.options.until.is_none() && next_action.is_none();
        let goes_on = !rests || next_turn.is_some() || !is_alone;
        let ending = Ending {
            ends: rests,
            is_final: rests && next_turn.is_none(),
            meets_default_bound: is_last && goes_on,
        };
        let next = [next_action, next_turn].into_iter().flatten().fold(self.horizon, Time::min);
        if is_alone && next > time + 1 && self.locals.processes.is_reduced() {
            tick.joint.label = Label::Tick(next - time);
            for ((_, edges), &id) in tick.joint.factors.iter_mut().zip(self.nodes(row)) {
                *edges = smallvec::smallvec![self.locals.idled(id, time, next - time)?];
            }
        }
        Ok((Some(tick).filter(|_| goes_on && !is_last), ending))
    }

    /// Whether the time at which a formula can next turn may change how time passes in a state.
    /// It can cut a jump short, or keep a run from its rest.
    fn needs_next_turn(&self, row: &[u32], next_action: Option<Time>, is_alone: bool) -> bool {
        let may_rest = self.options.until.is_none() && next_action.is_none();
        let latest = match next_action {
            _ if may_rest => Time::MAX,
            _ if !is_alone => return false,
            Some(action) => action.min(self.horizon),
            None => self.horizon,
        };
        self.nodes(row).iter().any(|&id| self.locals.is_dated(id))
            || self.locals.sight().constant_until(self.header(row).time, self.views(row)) < latest
    }
}
