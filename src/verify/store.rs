//! The states that a search has found, each once and in full, in the order of their finding.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::space::Space;
use super::table::widened;

pub struct Store {
    /// The words of a state.
    width: usize,
    words: Vec<u32>,
    parents: Vec<u32>,
    /// The hashes are kept, since a key takes a look-up for each node.
    index: HashTable<(Hash, u32)>,
}

/// The hash of the key of a state.
pub type Hash = u32;

impl Store {
    pub fn new(space: &Space) -> Store {
        let (initial, _) = space.initial();
        let mut store = Store {
            width: initial.len(),
            words: Vec::new(),
            parents: Vec::new(),
            index: HashTable::new(),
        };
        store.insert(space, &initial, Store::hash_of(space, &initial), 0);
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

    pub fn hash_of(space: &Space, state: &[u32]) -> Hash {
        FxBuildHasher.hash_one(&*space.key(state)) as Hash
    }

    pub fn find(&self, space: &Space, state: &[u32], hash: Hash) -> Option<u32> {
        let is_it = |&(own, number): &(Hash, u32)| {
            let stored = || self.state(number);
            own == hash && (stored() == state || space.key(stored()) == space.key(state))
        };
        self.index.find(widened(hash), is_it).map(|&(_, number)| number)
    }

    /// Adds a state, unless one with its key is there.
    pub fn insert(&mut self, space: &Space, state: &[u32], hash: Hash, parent: u32) {
        if self.find(space, state, hash).is_none() {
            let entry = (hash, self.len());
            self.index.insert_unique(widened(hash), entry, |&(own, _)| widened(own));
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
