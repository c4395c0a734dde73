//! The breadth-first search.
//!
//! The threads expand a batch of states while the store stands still, and what they find is then
//! added in order. So states get the same numbers, and counterexamples are the same, on any number
//! of threads.

use std::ops::Range;

use rayon::prelude::*;

use super::divergence::Watchdog;
use super::findings::Findings;
use super::limits::Monitor;
use super::space::Space;
use super::store::{Hash, Store};
use super::{Limit, cycles};
use crate::data::Time;

const BATCH: u32 = 1 << 14;
const CHUNK: u32 = 32;

pub struct Search {
    pub store: Store,
    pub findings: Findings,
    /// What stopped it before it was done.
    pub limit: Option<Limit>,
    /// The least time of a state that it has met and not explored. Time never goes back along a run, so
    /// it has explored all earlier states.
    pub unexplored_from: Option<Time>,
}

impl Search {
    fn leave_unexplored(&mut self, time: Time) {
        self.unexplored_from = Some(self.unexplored_from.map_or(time, |own| own.min(time)));
    }
}

/// What one thread found in some consecutive states.
struct Harvest {
    findings: Findings,
    /// The successors that were not in the store, one row after another, and their origins.
    rows: Vec<u32>,
    origins: Vec<Origin>,
    transitions: u64,
    /// The states that a limit has kept it from exploring in full.
    left: Range<u32>,
}

struct Origin {
    parent: u32,
    hash: Hash,
}

pub fn search(space: &Space, monitor: &Monitor) -> Search {
    let (store, findings) = (Store::new(space), Findings::default());
    let mut search = Search { store, findings, limit: None, unexplored_from: None };
    let (mut expanded, mut level_end) = (0, 1);
    let mut watchdog = Watchdog::new();
    while expanded < search.store.len()
        && space.lessons().is_empty()
        && search.limit.is_none()
        && !search.findings.is_enough(space)
    {
        let (store, ignored) = (&search.store, search.findings.settled_formulas(space));
        let end = level_end.min(expanded + BATCH);
        let starts: Vec<u32> = (expanded..end).step_by(CHUNK as usize).collect();
        let harvests: Vec<Harvest> = starts
            .into_par_iter()
            .map(|start| harvest(space, store, start..end.min(start + CHUNK), &ignored, monitor))
            .collect();
        let transitions: u64 = harvests.iter().map(|harvest| harvest.transitions).sum();
        for harvest in harvests {
            search.findings.add(harvest.findings);
            search.limit = search.limit.or(monitor.limit().filter(|_| !harvest.left.is_empty()));
            for number in harvest.left {
                search.leave_unexplored(space.header(search.store.state(number)).time);
            }
            let rows = harvest.rows.chunks(search.store.width());
            for (row, &Origin { parent, hash }) in rows.zip(&harvest.origins) {
                if u64::from(search.store.len()) < monitor.max_states() {
                    search.store.insert(space, row, hash, parent);
                } else if search.store.find(space, row, hash).is_none() {
                    search.limit.get_or_insert(Limit::States);
                    search.leave_unexplored(space.header(row).time);
                }
            }
        }
        if search.limit.is_none()
            && !search.findings.is_enough(space)
            && let Err(fault) = watchdog.check(space, search.store.state(end - 1), end - expanded)
        {
            search.findings.note_fault(end - 1, fault);
        }
        expanded = end;
        let goes_deeper = expanded == level_end && search.store.len() > level_end;
        if goes_deeper {
            level_end = search.store.len();
        }
        monitor.update(|progress| {
            (progress.states, progress.violations) =
                (search.store.len().into(), search.findings.violations(space));
            progress.transitions += transitions;
            progress.depth += u64::from(goes_deeper);
        });
    }
    search.findings.is_partial = expanded < search.store.len();
    for number in expanded..search.store.len() {
        search.leave_unexplored(space.header(search.store.state(number)).time);
    }
    if !search.findings.is_enough(space)
        && space.lessons().is_empty()
        && !cycles::find(space, &search.store, expanded, &mut search.findings, monitor)
    {
        search.limit = search.limit.or(monitor.limit());
    }
    search
}

fn harvest(
    space: &Space,
    store: &Store,
    states: Range<u32>,
    ignored: &[bool],
    monitor: &Monitor,
) -> Harvest {
    let mut harvest = Harvest {
        findings: Findings::default(),
        rows: Vec::new(),
        origins: Vec::new(),
        transitions: 0,
        left: 0..0,
    };
    for number in states.clone() {
        let expansion = space.expand(store.state(number), ignored, &mut |successor| {
            harvest.transitions += 1;
            if space.options.profile {
                successor.edges.iter().for_each(|(_, edge)| space.locals.count_move(edge));
            }
            let hash = Store::hash_of(space, successor.row);
            if store.find(space, successor.row, hash).is_none() {
                harvest.rows.extend_from_slice(successor.row);
                harvest.origins.push(Origin { parent: number, hash });
            }
            monitor.limit().is_none()
        });
        harvest.findings.note(space, number, store.state(number), ignored, expansion);
        if monitor.limit().is_some() {
            harvest.left = number..states.end;
            break;
        }
    }
    harvest
}
