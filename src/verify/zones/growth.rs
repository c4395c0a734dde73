//! Notices numbers that keep growing, such as sequence numbers, while the rest of a state repeats.
//!
//! This is only a guess. Taking numbers for counters is sound whatever they are, and the search learns
//! soon enough if they are used in a way that counters cannot be.

use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};

use rustc_hash::FxHasher;

use super::graph::Graph;
use super::precision::Lesson;
use super::symbolic::{Part, Site};

/// How far back the way to a state is looked at.
const MOST_ANCESTORS: usize = 2000;

/// A lesson for each site whose numbers have grown along the way to a stored state.
pub fn lessons(graph: &Graph, number: u32) -> Vec<Lesson> {
    let (space, store) = (graph.space, &graph.store);
    // For each outline and site: the greatest number at the state seen last, and how often it has risen.
    let mut trends: BTreeMap<(u64, Site), (i64, u32)> = BTreeMap::new();
    let mut growing = Vec::new();
    for ancestor in store.ancestry(Some(number)).take(MOST_ANCESTORS) {
        let location = store.location(ancestor);
        let (mut outline, mut greatest) = (FxHasher::default(), BTreeMap::new());
        (&location.words, &location.progress).hash(&mut outline);
        for (&skeleton, seat) in location.skeletons.iter().zip(&space.seats) {
            space.tables.survey(skeleton, &mut outline, greatest.entry(seat.node).or_default());
        }
        let mut sums: BTreeMap<Site, i64> = BTreeMap::new();
        for (site, own) in greatest.into_values().flatten() {
            let sum = sums.entry(site).or_default();
            *sum = sum.saturating_add(own);
        }
        let durations = durations_compared_with_time(graph, ancestor);
        for (&site, &earlier) in
            durations.iter().chain(sums.iter().filter(|own| !durations.contains_key(own.0)))
        {
            let (later, rises) = trends.entry((outline.finish(), site)).or_insert((earlier, 0));
            *rises = if earlier > *later { 0 } else { *rises + u32::from(earlier < *later) };
            *later = earlier;
            if *rises == graph.precision.rises_of_a_counter()
                && !space.tables.treatments.contains_key(&site)
            {
                let is_an_instant = durations.contains_key(&site);
                growing.push(if is_an_instant {
                    Lesson::AreInstants(vec![site])
                } else {
                    Lesson::Grows(site)
                });
            }
        }
    }
    growing
}

/// For each site of such durations, the sum of their greatest values in a stored state. A first deadline
/// that is drawn from a range, and then raised by a period again and again, is one.
fn durations_compared_with_time(graph: &Graph, number: u32) -> BTreeMap<Site, i64> {
    let (sites, mut sums) = (&graph.space.tables.compared_with_time, BTreeMap::<Site, i64>::new());
    if let Some(Ok(state)) = (!sites.is_empty()).then(|| graph.state(Some(number))) {
        let (points, roles) = state.points(graph.space);
        for (place, role) in roles.iter().enumerate() {
            if role.part == Part::Minuend && sites.contains(&role.site) {
                let sum = sums.entry(role.site).or_default();
                *sum = sum.saturating_add(state.zone.greatest(points[place], points[place + 1]));
            }
        }
    }
    sums
}
