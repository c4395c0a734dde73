//! Looks for runs that go on for ever without meeting an `eventually`.
//!
//! Each transition of the zone graph takes at least one tick, and among states that await a property only
//! equal ones are merged. So a cycle there can be gone round any number of times, while time passes.

use super::findings::{Finding, Findings};
use super::graph::{Graph, Transition};
use super::state::members;

#[derive(Clone, Copy, PartialEq)]
enum Mark {
    New,
    Open,
    Done,
}

/// A depth-first search. All states of a cycle await the same properties.
pub fn find(graph: &mut Graph, findings: &mut Findings) {
    graph.arcs.sort_by_key(|arc| arc.from);
    let (graph, arcs) = (&*graph, &graph.arcs);
    let first_arc_of = |state: u32| arcs.partition_point(|arc| arc.from < state);
    let mut marks = vec![Mark::New; if arcs.is_empty() { 0 } else { graph.store.len() as usize }];
    for root in arcs.iter().map(|arc| arc.from) {
        // Each state on the path, with the place of the next arc to try.
        let mut path =
            Vec::from_iter((marks[root as usize] == Mark::New).then(|| (root, first_arc_of(root))));
        while let Some((state, next)) = path.last_mut() {
            let Some(arc) = arcs.get(*next).filter(|arc| arc.from == *state) else {
                marks[*state as usize] = Mark::Done;
                path.pop();
                continue;
            };
            marks[*state as usize] = Mark::Open;
            *next += 1;
            match marks[arc.to as usize] {
                Mark::New => path.push((arc.to, first_arc_of(arc.to))),
                Mark::Open => {
                    let route = || {
                        let round = path.iter().skip_while(|own| own.0 != arc.to);
                        graph.route_round(
                            &round.map(|own| arcs[own.1 - 1]).collect::<Vec<Transition>>(),
                        )
                    };
                    for property in members(graph.store.location(arc.to).awaited) {
                        findings.note(Finding::Recurs(property), route);
                    }
                }
                Mark::Done => {}
            }
        }
    }
}
