//! What all topology and movement files come to.

use std::collections::{BTreeMap, BTreeSet};

use super::{FORMATS, Read, Reader};
use crate::scenario::surroundings::MAX_NODES;

#[derive(Clone, Debug, Default)]
pub struct Graph {
    pub names: Vec<String>,
    /// Each says that the second node is in the range of the first.
    pub arcs: BTreeSet<(u32, u32)>,
    /// For each node, if the file has movement: its first position, and its commands by time.
    pub movement: Vec<([f64; 2], Itinerary)>,
}

/// Commands, each with its time.
pub type Itinerary = Vec<(f64, Command)>;

/// In metres and seconds.
#[derive(Clone, Copy, Debug)]
pub enum Command {
    Head { to: [f64; 2], speed: f64 },
    Jump { axis: usize, to: f64 },
}

/// An identifier that begins with a letter is the name; before any other comes an `n`.
pub fn name_of(id: &str) -> String {
    let name: String = id
        .chars()
        .map(|character| if character.is_alphanumeric() { character } else { '_' })
        .collect();
    if name.starts_with(char::is_alphabetic) { name } else { format!("n{name}") }
}

#[derive(Default)]
pub struct Builder {
    pub graph: Graph,
    by_id: BTreeMap<String, u32>,
    id_of_name: BTreeMap<String, String>,
}

impl Builder {
    /// With these nodes, in the order of their numbers if all have one, and else as they come.
    pub fn with_nodes<'a>(
        reader: &Reader,
        mentions: impl IntoIterator<Item = (String, &'a str)>,
    ) -> Read<Builder> {
        let mut seen = BTreeSet::new();
        let mut ids: Vec<(String, &str)> =
            mentions.into_iter().filter(|(id, _)| seen.insert(id.clone())).collect();
        if ids.iter().all(|(id, _)| id.parse::<u64>().is_ok()) {
            ids.sort_by_key(|(id, _)| id.parse::<u64>().ok());
        }
        let mut builder = Builder::default();
        ids.into_iter().try_for_each(|(id, place)| builder.node(reader, &id, place))?;
        Ok(builder)
    }

    pub fn node(&mut self, reader: &Reader, id: &str, place: &str) -> Read<()> {
        let name = name_of(id);
        let problem = match self.id_of_name.insert(name.clone(), id.to_owned()) {
            Some(other) if other == id => format!("the node `{id}` is declared twice"),
            Some(other) => format!("the nodes `{other}` and `{id}` would both be named {name}"),
            None if self.graph.names.len() == MAX_NODES => {
                format!("a network can have at most {MAX_NODES} nodes")
            }
            None => {
                self.by_id.insert(id.to_owned(), self.graph.names.len() as u32);
                self.graph.names.push(name);
                return Ok(());
            }
        };
        Err(reader.error(place, problem).into())
    }

    pub fn index(&self, reader: &Reader, id: &str, place: &str) -> Read<u32> {
        self.by_id
            .get(id)
            .copied()
            .ok_or_else(|| reader.error(place, format!("the file declares no node `{id}`")).into())
    }

    pub fn link(
        &mut self,
        reader: &mut Reader,
        [from, to]: [&str; 2],
        both_ways: bool,
        place: &str,
    ) -> Read<()> {
        let (from, to) = (self.index(reader, from, place)?, self.index(reader, to, place)?);
        if from == to {
            reader.warn(place, "a link from a node to itself is left out");
        } else if !(self.graph.arcs.insert((from, to))
            | (both_ways && self.graph.arcs.insert((to, from))))
        {
            reader.warn(place, "a link that is given again counts once");
        }
        Ok(())
    }

    pub fn finish(self, reader: &Reader) -> Read<Graph> {
        if self.graph.names.is_empty() {
            Err(reader.error(reader.at(0), "this file has no nodes").help(FORMATS).into())
        } else {
            Ok(self.graph)
        }
    }
}
