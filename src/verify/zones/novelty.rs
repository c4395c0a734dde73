//! Whether a state is new to a hunt, and how unlikely the way to it is.
//!
//! A *feature* is a small fact about a state, such as one row of a table that a formula reads. Most
//! violations come of a few such facts meeting, with their instants in the wrong order: a route outlives the
//! entry that it relies on. So a state is *novel* if it has three features, in an order, that no earlier state
//! had with as many free events left. This follows the novelty of Lipovetzky and Geffner, "Width and
//! Serialization of Classical Planning Problems". Pairs are too few to lead to the loops of AODV.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::space::Space;
use super::state::State;
use super::symbolic::Site;
use super::widen::Successor;
use super::zone::{Point, Variable, Zone};
use crate::scenario::Progress;

const SLOTS: usize = 1 << 22;
/// Triples cost their cube, so a state with more features is judged by some of them.
const MOST_FEATURES: usize = 24;
/// States that have used more free changes than this count alike.
const MOST_CHANGES: usize = 3;
/// Two instants coincide if their distance is known to within so many transmissions.
const TRANSMISSIONS: u64 = 16;

/// A hash, and the first instant in what it is made of.
type Feature = (u64, Option<Point>);

/// The triples of features that a round has seen. Those whose hashes collide count as one.
pub struct Census {
    /// For each triple and each number of free changes, the fewest free lines that it was seen after.
    fewest_lines: Vec<[u8; MOST_CHANGES + 1]>,
    /// Known numbers are no part of a feature, but for those at the sites that this seed picks.
    seed: Option<u64>,
}

impl Census {
    pub fn new(seed: Option<u64>) -> Census {
        Census { fewest_lines: vec![[u8::MAX; MOST_CHANGES + 1]; SLOTS], seed }
    }

    /// Takes in a state, and returns whether it is novel.
    pub fn admits(&mut self, space: &Space, state: &State) -> bool {
        let features = self.features(space, state);
        let changes = (space.model.script.changes - state.progress.changes_left) as usize;
        let lines = free_lines(space, &state.progress).min(u32::from(u8::MAX) - 1) as u8;
        let tolerance = tolerance(space);
        let is_later = |one: Option<Point>, other: Option<Point>| {
            one.zip(other).is_some_and(|(one, other)| state.zone.greatest(one, other) > tolerance)
        };
        let pair = |one: &Feature, other: &Feature| {
            FxBuildHasher.hash_one((
                one.0,
                other.0,
                is_later(one.1, other.1),
                is_later(other.1, one.1),
            ))
        };
        let mut is_novel = false;
        for (index, first) in features.iter().enumerate() {
            for (place, second) in features[..=index].iter().enumerate() {
                for third in &features[..=place] {
                    let pairs = (pair(first, second), pair(first, third), pair(second, third));
                    let slot = FxBuildHasher.hash_one(pairs) as usize % SLOTS;
                    for fewest in &mut self.fewest_lines[slot][changes.min(MOST_CHANGES)..] {
                        is_novel |= lines < *fewest;
                        *fewest = lines.min(*fewest);
                    }
                }
            }
        }
        is_novel
    }

    fn features(&self, space: &Space, state: &State) -> Vec<Feature> {
        let counts = |site: Site| {
            self.seed.is_some_and(|seed| FxBuildHasher.hash_one((site, seed)) >> 20 & 1 == 0)
        };
        let mut features = Vec::new();
        for (seat, process) in state.processes.iter().enumerate() {
            for (hash, place) in space.tables.features(process.skeleton, counts) {
                let instant = place.map(|place| process.points[place]);
                let is_ahead =
                    instant.map(|own| state.zone.greatest(own, state.landmarks.present) > 0);
                features.push((FxBuildHasher.hash_one((seat, hash, is_ahead)), instant));
            }
        }
        for (index, node) in state.nodes.iter().enumerate() {
            let deliveries = space.tables.number_of_deliveries(node.delivered);
            let seen = (space.watches_range.then_some(node.range), deliveries);
            features
                .extend((seen != (None, 0)).then(|| (FxBuildHasher.hash_one((index, seen)), None)));
        }
        features.sort_by_key(|feature| feature.0);
        features.truncate(MOST_FEATURES);
        features
    }
}

fn tolerance(space: &Space) -> i64 {
    let semantics = &space.model.semantics;
    (TRANSMISSIONS * semantics.broadcast.least.max(semantics.unicast.least)) as i64
}

/// How many lines of the script have happened at free moments.
pub fn free_lines(space: &Space, progress: &Progress) -> u32 {
    let script = &space.model.script;
    script.free_events(progress) + progress.changes_left - script.changes
}

/// How many things have to coincide for a state to have a successor: a free event with a transmission, say,
/// or a message with the very tick at which an entry expires. Most violations need none or one.
pub fn coincidences(space: &Space, state: &State, successor: &Successor) -> u32 {
    let tolerance = tolerance(space);
    let clusters = |zone: &Zone| {
        let is_near = |one, other| zone.width(one, other).is_some_and(|width| width <= tolerance);
        let leads = |&own: &Variable| !(0..own).any(|other| is_near(own, other));
        state.zone.variables().filter(leads).count() as u32
    };
    let joined = clusters(&state.zone).saturating_sub(clusters(&successor.zone));
    let events =
        free_lines(space, &successor.location.progress) - free_lines(space, &state.progress);
    // A silence ends at one instant or another, which is no coincidence.
    let is_silent = state.processes.iter().all(|process| process.transmission.is_none());
    (joined + events).saturating_sub(is_silent.into())
}
