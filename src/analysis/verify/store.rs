//! The states that a search has found, each once and in full, in the order of their finding.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::space::Space;

pub struct Store {
    /// The words of a state.
    width: usize,
    words: Vec<u32>,
    parents: Vec<u32>,
    index: HashTable<u32>,
}

impl Store {
    pub fn new(space: &Space) -> Store {
        let (initial, _) = space.initial();
        let mut store = Store {
            width: initial.len(),
            words: Vec::new(),
            parents: Vec::new(),
            index: HashTable::new(),
        };
        store.insert(space, &initial, 0);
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

    pub fn find(&self, space: &Space, state: &[u32]) -> Option<u32> {
        let key = space.key(state);
        let is_it =
            |&number: &u32| self.state(number) == state || space.key(self.state(number)) == key;
        self.index.find(FxBuildHasher.hash_one(&key), is_it).copied()
    }

    pub fn insert(&mut self, space: &Space, state: &[u32], parent: u32) {
        let (words, width, key) = (&self.words, self.width, space.key(state));
        let stored = |number: &u32| &words[*number as usize * width..][..width];
        let entry = self.index.entry(
            FxBuildHasher.hash_one(&key),
            |number| stored(number) == state || space.key(stored(number)) == key,
            |number| FxBuildHasher.hash_one(space.key(stored(number))),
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
