//! The complete search of the zone graph.
//!
//! With a horizon it is breadth first. Without one, it finishes all runs with some number of free events
//! before it allows one more, so that it has proved something if it meets a limit. Deep violations would
//! then come last, so a large search spends a share of its work on hunting for them.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use rayon::prelude::*;

use super::findings::Findings;
use super::graph::{Graph, Harvest};
use super::halt::{Halt, Obstacle};
use super::hunt::Volley;
use super::precision::{Lesson, Precision};
use super::space::Space;
use super::{cycles, growth};
use crate::data::Time;
use crate::verify::Limit;

const BATCH: usize = 512;
/// A run that has not repeated by the default bound is still followed for so many instants, so that
/// long timeouts do not end a search.
pub const LEAST_DEPTH: u32 = 1000;
const STATES_BEFORE_A_HUNT: u64 = 500_000;
/// The most states that a round of a hunt expands.
pub const ROUND_LENGTH: u32 = 500_000;

/// How a search has ended.
#[derive(Default)]
pub struct Search {
    pub findings: Findings,
    pub limit: Option<Limit>,
    /// Whether some run goes on past the default bound without coming back to a stored state.
    pub meets_default_bound: bool,
    /// Whether some states were left unexplored.
    pub is_partial: bool,
    /// If so: the time, and the number of free events, up to which every run was explored.
    pub complete_until: Option<Time>,
    pub complete_free_events: Option<u32>,
}

/// Why a search has to begin again, or cannot go on at all.
pub enum Setback {
    Lessons(BTreeSet<Lesson>),
    Obstacle(Obstacle),
}

struct Searcher<'s> {
    graph: Graph<'s>,
    search: Search,
    /// The states to be expanded, by the number of free events before them.
    layers: BTreeMap<u32, VecDeque<u32>>,
    /// Those that a bound or a limit has kept the search from expanding in full. `None` is the initial one.
    abandoned: Vec<Option<u32>>,
    hunts: u64,
    next_survey: u32,
}

pub fn search<'s>(space: &'s Space<'s>, precision: &'s Precision) -> Result<Search, Setback> {
    let search = Search::default();
    let graph = Graph::new(space, precision, search.findings.wanted(space));
    let mut searcher = Searcher {
        graph,
        search,
        layers: BTreeMap::new(),
        abandoned: Vec::new(),
        hunts: 0,
        next_survey: 8,
    };
    let mut batch = vec![None];
    while !batch.is_empty() {
        searcher.expand(&batch)?;
        if searcher.search.limit.is_some() || searcher.search.findings.is_enough(space) {
            break;
        }
        searcher.survey_growth()?;
        searcher.hunt_if_due();
        batch = searcher.next_batch();
    }
    Ok(searcher.finish())
}

impl Searcher<'_> {
    fn next_batch(&mut self) -> Vec<Option<u32>> {
        let (space, mut batch) = (self.graph.space, Vec::new());
        let bound = space.options.until.is_none().then(|| space.model.default_horizon());
        while batch.is_empty()
            && let Some(mut layer) = self.layers.first_entry()
        {
            let count = layer.get().len().min(BATCH);
            for number in layer.get_mut().drain(..count) {
                let is_deep = self.graph.store.provenance(number).depth > LEAST_DEPTH;
                if is_deep && bound.is_some_and(|bound| self.graph.date_of(number) >= bound) {
                    self.search.meets_default_bound = true;
                    self.abandoned.push(Some(number));
                } else {
                    batch.push(Some(number));
                }
            }
            if layer.get().is_empty() {
                layer.remove();
            }
        }
        batch
    }

    fn free_events(&self, number: u32) -> u32 {
        self.graph.space.model.script.free_events(&self.graph.store.location(number).progress)
    }

    fn expand(&mut self, batch: &[Option<u32>]) -> Result<(), Setback> {
        let (space, known) = (self.graph.space, self.graph.store.len());
        self.graph.look_for(self.search.findings.wanted(space));
        let graph = &self.graph;
        let harvests: Vec<Result<Harvest, Halt>> =
            batch.par_iter().with_min_len(4).map(|&number| graph.harvest(number)).collect();
        expect_no_setback(harvests.iter().filter_map(|harvest| harvest.as_ref().err()))?;
        let mut transitions = 0;
        for (&number, harvest) in batch.iter().zip(harvests) {
            let Ok(mut harvest) = harvest else {
                self.search.limit =
                    self.search.limit.or(space.monitor.limit()).or(Some(Limit::States));
                self.abandoned.push(number);
                continue;
            };
            for finding in std::mem::take(&mut harvest.findings) {
                self.search.findings.note(finding, || self.graph.route_through(number));
            }
            transitions += harvest.transitions;
            if !self.graph.absorb(number, harvest, space.monitor.max_states(), |_, _| ()) {
                self.search.limit.get_or_insert(Limit::States);
                self.abandoned.push(number);
            }
        }
        let mut depth = 0;
        for number in known..self.graph.store.len() {
            let layer = if space.options.until.is_some() { 0 } else { self.free_events(number) };
            self.layers.entry(layer).or_default().push_back(number);
            depth = depth.max(self.graph.store.provenance(number).depth);
        }
        space.monitor.update(|progress| {
            progress.states = self.graph.store.len().into();
            progress.violations = self.search.findings.violations(space);
            progress.transitions += transitions;
            progress.depth = progress.depth.max(depth.into());
        });
        Ok(())
    }

    /// Looks for growing numbers each time that the search has become a little deeper.
    fn survey_growth(&mut self) -> Result<(), Setback> {
        let Some(latest) = self.graph.store.len().checked_sub(1) else { return Ok(()) };
        let depth = self.graph.store.provenance(latest).depth;
        if depth < self.next_survey || self.graph.space.options.until.is_some() {
            return Ok(());
        }
        self.next_survey = depth + 2 + depth / 16;
        let samples = (0..8).map(|step| latest.saturating_sub(step * step * 3));
        let lessons: BTreeSet<Lesson> =
            samples.flat_map(|own| growth::lessons(&self.graph, own)).collect();
        if lessons.is_empty() { Ok(()) } else { Err(Setback::Lessons(lessons)) }
    }

    fn hunt_if_due(&mut self) {
        let (space, findings) = (self.graph.space, &mut self.search.findings);
        let is_open = (0..space.model.properties.len()).any(|property| !findings.decides(property));
        // The hunts get further apart, so that they take an ever smaller share of a long search.
        if is_open
            && u64::from(self.graph.store.len()) > STATES_BEFORE_A_HUNT * (self.hunts + 1).pow(2)
        {
            let length = ROUND_LENGTH.min(self.graph.store.len() / 2);
            let volley = Volley { seed: 0, number: self.hunts, rounds: 2, length };
            // What a hunt cannot follow, the search will meet by itself.
            volley
                .fire(space, &findings.wanted(space))
                .into_iter()
                .for_each(|bag| findings.add(bag.findings));
            self.hunts += 1;
        }
    }

    fn finish(mut self) -> Search {
        if !self.search.findings.is_enough(self.graph.space) {
            cycles::find(&mut self.graph, &mut self.search.findings);
        }
        let waiting = self.layers.values().flatten().map(|&number| Some(number));
        let unexplored = || waiting.clone().chain(self.abandoned.iter().copied());
        self.search.is_partial = unexplored().next().is_some();
        // The initial state counts as less than any other.
        let date =
            unexplored().map(|own| own.map(|number| self.graph.date_of(number))).min().flatten();
        self.search.complete_until =
            date.map(|date| date.min(self.graph.misdated_from.unwrap_or(date)));
        let events = unexplored().map(|own| own.map_or(0, |number| self.free_events(number))).min();
        self.search.complete_free_events = events.and_then(|events| events.checked_sub(1));
        self.search
    }
}

/// An obstacle may come of what the lessons beside it put right.
pub fn expect_no_setback<'h>(halts: impl Iterator<Item = &'h Halt>) -> Result<(), Setback> {
    let (mut lessons, mut obstacle) = (BTreeSet::new(), None);
    for halt in halts {
        match halt {
            Halt::Learn(lesson) => _ = lessons.insert(lesson.clone()),
            Halt::GiveUp(own) => _ = obstacle.get_or_insert(*own),
            Halt::Stopped => {}
            Halt::Split(_) | Halt::Fault => unreachable!("an instant deals with {halt:?} itself"),
        }
    }
    match obstacle {
        _ if !lessons.is_empty() => Err(Setback::Lessons(lessons)),
        Some(obstacle) => Err(Setback::Obstacle(obstacle)),
        None => Ok(()),
    }
}
