//! Looks for violations where a complete search is out of reach.
//!
//! A *round* is a search of its own that stores a bounded number of states and forgets nothing about their
//! times. It follows each burst of transmissions to its end. Of the silent states between bursts, it takes
//! first those that need few coincidences and are novel (see `novelty`), and among them those that are
//! furthest in the script and have most changes left. So it tries each order of expiries with a few classes of times, and does not drown
//! in the many ways to the same thing.
//!
//! Rounds differ in what they count as novel, in how many coincidences they allow, and in whether they let
//! new links come. That is the swarm of Holzmann, Joshi and Groce, "Swarm Verification Techniques".

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::atomic::{AtomicU64, Ordering};

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

use super::findings::{Finding, Findings, Wanted};
use super::graph::Graph;
use super::halt::Halt;
use super::novelty::{Census, coincidences, free_lines};
use super::precision::Precision;
use super::search::{Setback, expect_no_setback};
use super::space::Space;

/// A round expands at least so many states, if there are any, and then only novel ones up to its length.
const SHORTEST_ROUND: u32 = 2000;
/// In a burst that is longer than this, a state is judged as if the network were silent.
const LONGEST_BURST: u32 = 16;
/// Each further change multiplies the states of a burst.
const MOST_CHANGES_IN_A_BURST: u32 = 2;

/// Some rounds that run side by side. Their number is fixed, so that no result depends on the threads.
#[derive(Clone, Copy)]
pub struct Volley {
    pub seed: u64,
    pub number: u64,
    pub rounds: u64,
    /// The most states that one round expands.
    pub length: u32,
}

/// What some rounds have found.
#[derive(Default)]
pub struct Bag {
    pub findings: Findings,
    pub states: u64,
    pub transitions: u64,
    pub depth: u32,
    /// Whether one of them ran out of states to expand.
    pub is_exhausted: bool,
}

/// A state that waits to be expanded. The least comes first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Lead {
    /// Its coincidences, new links and changes in one burst, beyond what the round allows.
    excess: u32,
    is_stale: bool,
    /// The free lines and the free changes that it has used.
    lines: Reverse<u32>,
    changes: u32,
    lot: u32,
    number: u32,
}

#[derive(Clone, Copy, Default)]
struct History {
    coincidences: u32,
    /// The states since the last that was judged.
    burst: u32,
    /// The free changes since then.
    changes: u32,
}

struct Round<'s> {
    graph: Graph<'s>,
    random: Xoshiro256PlusPlus,
    census: Census,
    allowed_coincidences: u32,
    allows_new_links: bool,
    /// For each stored state.
    histories: Vec<History>,
    /// The states within bursts, which are expanded before any lead.
    bursts: Vec<u32>,
    leads: BinaryHeap<Reverse<Lead>>,
    bag: Bag,
}

impl Bag {
    pub fn has_a_catch(&self, space: &Space) -> bool {
        self.findings.violations(space) > 0 || self.findings.has(&Finding::Fault)
    }
}

impl Volley {
    /// The rounds after the first that ends the hunt do not count, so they stop as soon as that is known.
    pub fn fire<'s>(self, space: &'s Space<'s>, wanted: &Wanted) -> Result<Bag, Setback> {
        let (precision, last_that_counts) = (Precision::total(), AtomicU64::new(u64::MAX));
        let run = |index: u64| {
            let is_called_off = || last_that_counts.load(Ordering::Relaxed) < index;
            if is_called_off() || space.is_stopped() {
                return (index, Err(Halt::Stopped));
            }
            let round = Round::new(Graph::new(space, &precision, wanted.clone()), self.seed, index);
            let bag = round.run(self.length, is_called_off);
            let is_last = |bag: &Bag| {
                bag.has_a_catch(space)
                    || bag.is_exhausted
                    || bag.states >= space.monitor.max_states()
            };
            if bag.as_ref().map_or(true, is_last) {
                last_that_counts.fetch_min(index, Ordering::Relaxed);
            }
            (index, bag)
        };
        let rounds = self.number * self.rounds..(self.number + 1) * self.rounds;
        let mut bags: Vec<(u64, Result<Bag, Halt>)> = rounds.par_bridge().map(run).collect();
        bags.sort_by_key(|own| own.0);
        bags.retain(|own| own.0 <= last_that_counts.load(Ordering::Relaxed));
        expect_no_setback(bags.iter().filter_map(|own| own.1.as_ref().err()))?;
        let mut all = Bag::default();
        for bag in bags.into_iter().flat_map(|own| own.1) {
            all.findings.add(bag.findings);
            all.states += bag.states;
            all.transitions += bag.transitions;
            all.depth = all.depth.max(bag.depth);
            all.is_exhausted |= bag.is_exhausted;
        }
        Ok(all)
    }
}

impl<'s> Round<'s> {
    fn new(graph: Graph<'s>, seed: u64, index: u64) -> Round<'s> {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed.rotate_left(32) ^ index);
        Round {
            graph,
            census: Census::new((index % 3 == 2).then(|| random.random())),
            random,
            // The wider rounds are far larger, so they are fewer.
            allowed_coincidences: [0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 1, 0, 2][index as usize % 14],
            allows_new_links: index % 5 == 3,
            histories: Vec::new(),
            bursts: Vec::new(),
            leads: BinaryHeap::new(),
            bag: Bag::default(),
        }
    }

    fn run(mut self, length: u32, is_called_off: impl Fn() -> bool) -> Result<Bag, Halt> {
        let (space, mut next) = (self.graph.space, None);
        for expanded in 1..=length {
            let known = self.graph.store.len();
            let outcome = self.expand(next);
            if space.options.hunt.is_some() {
                let new = u64::from(self.graph.store.len() - known);
                space.monitor.update(|progress| progress.states += new);
            }
            match outcome {
                Ok(true) if !self.bag.has_a_catch(space) && !is_called_off() => {}
                Ok(_) | Err(Halt::Stopped) => break,
                Err(halt) => return Err(halt),
            }
            next = self.next_state(expanded < SHORTEST_ROUND)?;
            if next.is_none() {
                break;
            }
        }
        self.bag.states = self.graph.store.len().into();
        Ok(self.bag)
    }

    fn next_state(&mut self, takes_any: bool) -> Result<Option<u32>, Halt> {
        if let Some(number) = self.bursts.pop() {
            return Ok(Some(number));
        }
        while let Some(Reverse(lead)) = self.leads.pop() {
            if lead.is_stale || lead.excess > 0 {
                return Ok(takes_any.then_some(lead.number));
            } else if self.census.admits(self.graph.space, &self.graph.state(Some(lead.number))?) {
                return Ok(Some(lead.number));
            }
            self.leads.push(Reverse(Lead { is_stale: true, ..lead }));
        }
        self.bag.is_exhausted = true;
        Ok(None)
    }

    /// Returns whether all successors had room.
    fn expand(&mut self, number: Option<u32>) -> Result<bool, Halt> {
        let (space, state) = (self.graph.space, self.graph.state(number)?);
        let mut harvest = self.graph.harvest(number)?;
        for finding in std::mem::take(&mut harvest.findings) {
            self.bag.findings.note(finding, || self.graph.route_through(number));
        }
        self.bag.transitions += harvest.transitions;
        self.bag.depth =
            self.bag.depth.max(number.map_or(0, |own| self.graph.store.provenance(own).depth));
        let before = number.map_or(History::default(), |own| self.histories[own as usize]);
        Ok(self.graph.absorb(number, harvest, space.monitor.max_states(), |number, successor| {
            let location = &successor.location;
            let coincidences = before.coincidences + coincidences(space, &state, successor);
            let has_a_new_link = !self.allows_new_links && location.has_a_link_by_change(space);
            let changes =
                before.changes + state.progress.changes_left - location.progress.changes_left;
            let excess = changes.saturating_sub(MOST_CHANGES_IN_A_BURST)
                + coincidences.saturating_sub(self.allowed_coincidences)
                + u32::from(has_a_new_link);
            let is_in_a_burst =
                excess == 0 && location.has_a_transmission(space) && before.burst < LONGEST_BURST;
            self.histories.push(History {
                changes: if is_in_a_burst { changes } else { 0 },
                coincidences,
                burst: if is_in_a_burst { before.burst + 1 } else { 0 },
            });
            if is_in_a_burst {
                self.bursts.push(number);
            } else {
                let changes = space.model.script.changes - location.progress.changes_left;
                let (lines, lot) =
                    (Reverse(free_lines(space, &location.progress)), self.random.random());
                self.leads.push(Reverse(Lead {
                    excess,
                    is_stale: false,
                    lines,
                    changes,
                    lot,
                    number,
                }));
            }
        }))
    }
}
