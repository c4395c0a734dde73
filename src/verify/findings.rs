//! What a search notes on its way, and the verdicts that come of it.

use std::collections::{BTreeMap, BTreeSet};

use super::concrete::{self, Place};
use super::remarks::{stuck_warnings, unreached, vacuity};
use super::setup::Role;
use super::space::{Ending, Expansion, Space};
use super::store::Store;
use super::{Conclusion, Extent, Limit, Method, MissedReduction, Progress, Verification};
use crate::check::program::TermId;
use crate::data::{Fault, Ip, Time, Value};
use crate::scenario::Property;
use crate::syntax::ast::PropertyKind;
use crate::syntax::{Diagnostic, Span};

/// Of each thing, the first place where it was found.
#[derive(Default)]
pub struct Findings {
    /// By property: where it is violated, or reached if it is a `reachable`.
    decided: BTreeMap<usize, Place>,
    /// The premises that have been true, by property and place.
    premises: BTreeSet<(usize, Span)>,
    /// With no fault, the place is a cycle in which time stands still.
    failure: Option<(Place, Option<Fault>)>,
    stuck: BTreeMap<TermId, u32>,
    outcomes: BTreeSet<Option<Value>>,
    missed_event: Option<Diagnostic>,
    has_end: bool,
    meets_default_bound: bool,
    /// Whether some stored states have not been expanded.
    pub is_partial: bool,
}

impl Findings {
    /// `later` has to be of states with higher numbers.
    pub fn add(&mut self, later: Findings) {
        later
            .decided
            .into_iter()
            .for_each(|(property, place)| _ = self.decided.entry(property).or_insert(place));
        later
            .stuck
            .into_iter()
            .for_each(|(term, state)| _ = self.stuck.entry(term).or_insert(state));
        self.premises.extend(later.premises);
        self.failure = self.failure.take().or(later.failure);
        self.outcomes.extend(later.outcomes);
        self.missed_event = self.missed_event.take().or(later.missed_event);
        self.has_end |= later.has_end;
        self.meets_default_bound |= later.meets_default_bound;
    }

    /// What the state shows counts even if nothing can follow from it.
    pub fn note(
        &mut self,
        space: &Space,
        number: u32,
        row: &[u32],
        ignored: &[bool],
        expansion: Result<Expansion, Fault>,
    ) {
        self.note_sightings(space, number, row, ignored);
        if let Err(fault) =
            expansion.and_then(|expansion| self.note_expansion(space, number, row, &expansion))
        {
            self.note_fault(number, fault);
        }
    }

    pub fn note_fault(&mut self, number: u32, fault: Fault) {
        self.failure.get_or_insert((Place::State(number), Some(fault)));
    }

    fn note_sightings(&mut self, space: &Space, number: u32, row: &[u32], ignored: &[bool]) {
        let model = space.model;
        for formula in space.sighted(row, ignored) {
            match &space.roles[formula] {
                Role::Premise(property, premise) => {
                    _ = self.premises.insert((*property, premise.span))
                }
                Role::Property(property) => {
                    let sighting = space.locals.sight().sighting(
                        formula,
                        space.header(row).time,
                        space.views(row),
                    );
                    if let Some(fault) = sighting.and_then(|sighting| sighting.fault) {
                        self.failure.get_or_insert((Place::Sighting(number, formula), Some(fault)));
                    } else if model.properties[*property].kind != PropertyKind::Eventually {
                        self.decided.entry(*property).or_insert(Place::Sighting(number, formula));
                    }
                }
                Role::Condition(_) => {}
            }
        }
    }

    fn note_expansion(
        &mut self,
        space: &Space,
        number: u32,
        row: &[u32],
        expansion: &Expansion,
    ) -> Result<(), Fault> {
        let Ending { ends, is_final, meets_default_bound } = expansion.ending;
        for &id in space.nodes(row) {
            for &(term, _) in space
                .locals
                .steps(id, space.header(row).time)?
                .stuck
                .iter()
                .filter(|(_, for_good)| *for_good || ends || meets_default_bound)
            {
                self.stuck.entry(term).or_insert(number);
            }
        }
        self.meets_default_bound |= meets_default_bound;
        if is_final {
            expansion.awaited.iter().for_each(|&property| {
                _ = self.decided.entry(property).or_insert(Place::State(number))
            });
        }
        if ends {
            self.note_end(space, number, row)?;
        }
        Ok(())
    }

    fn note_end(&mut self, space: &Space, number: u32, row: &[u32]) -> Result<(), Fault> {
        let (model, state) = (space.model, space.end_state(row)?);
        self.has_end = true;
        if self.missed_event.is_none() {
            self.missed_event =
                state.blocked_event(model)?.map(|obstacle| model.event_never_happened(&obstacle));
        }
        for (index, premises) in &space.final_properties {
            if !state.satisfies(model, &model.properties[*index].formula)? {
                self.decided.entry(*index).or_insert(Place::State(number));
            }
            let met = premises
                .iter()
                .filter(|premise| state.satisfies(model, &premise.formula).unwrap_or(true));
            self.premises.extend(met.map(|premise| (*index, premise.span)));
        }
        if let Some(expression) = &space.options.outcomes {
            self.outcomes.insert(state.evaluate(model, expression)?);
        }
        Ok(())
    }

    pub fn note_cycle(&mut self, space: &Space, row: &[u32], cycle: impl Fn() -> Vec<u32>) {
        if !space.model.is_untimed() {
            self.failure.get_or_insert_with(|| (Place::Cycle(cycle()), None));
        }
        for &property in space.header(row).awaited.iter().filter(|_| space.model.is_untimed()) {
            self.decided.entry(property).or_insert_with(|| Place::Cycle(cycle()));
        }
    }

    /// Whether more states could tell nothing that was asked for.
    pub fn is_enough(&self, space: &Space) -> bool {
        let needs_all = space.options.coverage
            || space.options.outcomes.is_some()
            || space.model.properties.is_empty();
        self.failure.is_some() || (!needs_all && self.decided.len() == space.model.properties.len())
    }

    /// For each formula, whether there is no need to look for it any more.
    pub fn settled_formulas(&self, space: &Space) -> Vec<bool> {
        let is_settled = |role: &Role| match role {
            Role::Property(property) => {
                self.decided.contains_key(property)
                    && space.model.properties[*property].kind != PropertyKind::Eventually
            }
            Role::Premise(property, premise) => self.premises.contains(&(*property, premise.span)),
            Role::Condition(_) => true,
        };
        space.roles.iter().map(is_settled).collect()
    }

    pub fn violations(&self, space: &Space) -> u64 {
        self.decided
            .keys()
            .filter(|&&property| space.model.properties[property].kind != PropertyKind::Reachable)
            .count() as u64
    }

    pub fn conclude(
        self,
        space: &Space,
        store: &Store,
        limit: Option<Limit>,
        unexplored_from: Option<Time>,
    ) -> Verification {
        let model = space.model;
        // The counts are read first, because making the traces would add to them.
        let work = space.locals.processes.work.read(model.program());
        let extent = match limit {
            _ if self.failure.is_some() => Extent::Failed,
            _ if self.is_enough(space)
                && (self.is_partial || limit.is_some() || self.meets_default_bound) =>
            {
                Extent::Decided
            }
            Some(limit) => Extent::Stopped(limit),
            None if self.meets_default_bound => Extent::DefaultBound(space.horizon),
            None => Extent::Complete,
        };
        let complete_until = (unexplored_from.and_then(|time| time.checked_sub(1)))
            .filter(|_| matches!(extent, Extent::Stopped(_)));
        let conclusion = |(index, property): (usize, &Property)| match (
            self.decided.get(&index),
            property.kind,
            extent,
        ) {
            (Some(place), PropertyKind::Reachable, _) => {
                concrete::for_property(space, store, index, place)
                    .map_or(Conclusion::Unknown, Conclusion::Reached)
            }
            (Some(place), ..) => concrete::for_property(space, store, index, place)
                .map_or(Conclusion::Unknown, Conclusion::Violated),
            (None, PropertyKind::Reachable, Extent::Complete) => Conclusion::Unreachable,
            (None, _, Extent::Complete)
            | (None, PropertyKind::Invariant, Extent::DefaultBound(_)) => Conclusion::Holds,
            (None, PropertyKind::Invariant, _) => {
                complete_until.map_or(Conclusion::Unknown, Conclusion::HoldsUntil)
            }
            (None, ..) => Conclusion::Unknown,
        };
        let conclusions: Vec<Conclusion> =
            model.properties.iter().enumerate().map(conclusion).collect();

        let mut stuck: Vec<_> =
            self.stuck.values().map(|&number| concrete::to_state(space, store, number)).collect();
        let mut warnings = stuck_warnings(model, &mut stuck);
        warnings.extend(self.missed_event.clone());
        for (index, conclusion) in conclusions.iter().enumerate() {
            let was_true = |premise| self.premises.contains(&(index, premise));
            warnings.extend(vacuity(model, index, conclusion, self.has_end, was_true));
        }
        warnings.extend(space.missed.iter().filter_map(MissedReduction::warning));
        Verification {
            method: Method::Ticks,
            extent,
            complete_until,
            complete_free_events: None,
            progress: Progress::default(),
            conclusions,
            failure: self
                .failure
                .as_ref()
                .map(|(place, fault)| concrete::for_fault(space, store, place, fault.as_ref())),
            stuck: stuck.into_iter().next(),
            warnings,
            missed_reductions: space.missed.clone(),
            work,
            unreached: space.options.coverage.then(|| {
                let locals = &space.locals;
                let is_a_queue = |node, place: usize| {
                    locals.chain(Ip(node as u32)).members[place].is_proved_a_queue
                };
                unreached(
                    model,
                    is_a_queue,
                    |term| locals.processes.taken.has(term),
                    |term| locals.is_entered(term),
                )
            }),
            outcomes: space.options.outcomes.is_some().then_some(self.outcomes),
        }
    }
}
