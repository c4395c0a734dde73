//! The states that a search has found, each once and in full, in the order of their finding.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

pub struct Store {
    /// The words of a state.
    width: usize,
    words: Vec<u32>,
    parents: Vec<u32>,
    index: HashTable<u32>,
}

impl Store {
    pub fn new(initial: &[u32]) -> Store {
        let mut store = Store {
            width: initial.len(),
            words: Vec::new(),
            parents: Vec::new(),
            index: HashTable::new(),
        };
        store.insert(initial, 0);
        store
    }

    pub fn len(&self) -> u32 {
        self.parents.len() as u32
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn state(&self, number: u32) -> &[u32] {
        &self.words[number as usize * self.width..][..self.width]
    }

    pub fn find(&self, state: &[u32]) -> Option<u32> {
        self.index
            .find(FxBuildHasher.hash_one(state), |&number| self.state(number) == state)
            .copied()
    }

    pub fn insert(&mut self, state: &[u32], parent: u32) {
        let (words, width) = (&self.words, self.width);
        let stored = |number: &u32| &words[*number as usize * width..][..width];
        let entry = self.index.entry(
            FxBuildHasher.hash_one(state),
            |number| stored(number) == state,
            |number| FxBuildHasher.hash_one(stored(number)),
        );
        if let hashbrown::hash_table::Entry::Vacant(entry) = entry {
            entry.insert(self.parents.len() as u32);
            self.words.extend_from_slice(state);
            self.parents.push(parent);
        }
    }

    /// A shortest path from the initial state.
    pub fn path_to(&self, number: u32) -> Vec<u32> {
        let mut path: Vec<u32> = std::iter::successors(Some(number), |&number| {
            (number > 0).then(|| self.parents[number as usize])
        })
        .collect();
        path.reverse();
        path
    }
}
