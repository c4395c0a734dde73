//! A set of pairs, read as the arcs of a directed graph.

use super::{Set, Value};

/// The vertices of some cycle, in order, if there is one.
pub fn find_cycle(arcs: &Set) -> Option<Vec<Value>> {
    #[derive(Clone, Copy, PartialEq)]
    enum Mark {
        New,
        Open,
        Done,
    }
    // A vertex is known by its first arc. One with no arc out is on no cycle.
    let mut marks = vec![Mark::New; arcs.len()];
    let mut path: Vec<(usize, std::ops::Range<usize>)> = Vec::new();
    for root in arcs.iter() {
        let mut vertex = Some(&root.components()[0]);
        loop {
            if let Some(out) =
                vertex.take().map(|vertex| arcs.range_of_key(vertex)).filter(|out| !out.is_empty())
            {
                match marks[out.start] {
                    Mark::New => {
                        marks[out.start] = Mark::Open;
                        path.push((out.start, out));
                    }
                    Mark::Open => {
                        let cycle = path.iter().skip_while(|(first, _)| *first != out.start);
                        return Some(
                            cycle.map(|(first, _)| arcs[*first].components()[0].clone()).collect(),
                        );
                    }
                    Mark::Done => {}
                }
            }
            let Some((first, unvisited)) = path.last_mut() else { break };
            match unvisited.next() {
                Some(arc) => vertex = Some(&arcs[arc].components()[1]),
                None => {
                    marks[*first] = Mark::Done;
                    path.pop();
                }
            }
        }
    }
    None
}
