//! Tables that all threads of a search share.

use std::hash::{BuildHasher, Hash};
use std::sync::RwLock;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

const SHARDS: usize = 64;

pub type Cache<K, V> = dashmap::DashMap<K, V, FxBuildHasher>;

/// The value for a key, which is worked out with no lock held if it is not there yet.
pub fn cached<K: Eq + Hash, V: Clone>(
    cache: &Cache<K, V>,
    key: K,
    compute: impl FnOnce() -> V,
) -> V {
    if let Some(known) = cache.get(&key) {
        return known.clone();
    }
    let value = compute();
    cache.entry(key).or_insert(value).clone()
}

/// Numbers distinct keys, and keeps some data with each. Numbers depend on the timing of threads,
/// so no result may depend on their order.
pub struct Numbering<K, D = ()> {
    entries: boxcar::Vec<(K, D)>,
    shards: Vec<RwLock<HashTable<(u64, u32)>>>,
}

impl<K: Eq + Hash, D> Default for Numbering<K, D> {
    fn default() -> Numbering<K, D> {
        Numbering {
            entries: boxcar::Vec::new(),
            shards: (0..SHARDS).map(|_| RwLock::default()).collect(),
        }
    }
}

impl<K: Eq + Hash, D> Numbering<K, D> {
    pub fn number_with(&self, key: K, data: impl FnOnce() -> D) -> u32 {
        let hash = FxBuildHasher.hash_one(&key);
        let shard = &self.shards[(hash >> 32) as usize % SHARDS];
        let is_key = |&(other, number): &(u64, u32)| other == hash && *self.key(number) == key;
        if let Some(&(_, number)) = shard.read().expect("no thread panics").find(hash, is_key) {
            return number;
        }
        let mut shard = shard.write().expect("no thread panics");
        if let Some(&(_, number)) = shard.find(hash, is_key) {
            return number;
        }
        let number = self.entries.push((key, data())) as u32;
        shard.insert_unique(hash, (hash, number), |entry| entry.0);
        number
    }

    pub fn number(&self, key: K) -> u32
    where
        D: Default,
    {
        self.number_with(key, D::default)
    }

    pub fn key(&self, number: u32) -> &K {
        &self.entries[number as usize].0
    }

    pub fn data(&self, number: u32) -> &D {
        &self.entries[number as usize].1
    }
}
