//! Tables that all threads of a search share.

use std::hash::{BuildHasher, Hash};
use std::ops::Range;
use std::sync::{OnceLock, RwLock};

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use crate::data::{Stability, Time};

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

/// A table takes its slot from the low bits of a hash, and a tag from the high ones.
pub fn widened(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

/// Numbers distinct keys, and keeps some data with each. Numbers depend on the timing of threads,
/// so no result may depend on their order.
pub struct Numbering<K, D = ()> {
    entries: boxcar::Vec<(K, D)>,
    shards: Vec<RwLock<HashTable<(u32, u32)>>>,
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
        let full = FxBuildHasher.hash_one(&key);
        let (shard, short) = (&self.shards[(full >> 32) as usize % SHARDS], full as u32);
        let hash = widened(short);
        let is_key = |&(other, number): &(u32, u32)| other == short && *self.key(number) == key;
        if let Some(&(_, number)) = shard.read().expect("no thread panics").find(hash, is_key) {
            return number;
        }
        let mut shard = shard.write().expect("no thread panics");
        if let Some(&(_, number)) = shard.find(hash, is_key) {
            return number;
        }
        let number = self.entries.push((key, data())) as u32;
        shard.insert_unique(hash, (short, number), |entry| widened(entry.0));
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

/// A result that is good from one time up to, but not including, another.
pub struct During<T> {
    pub times: Range<Time>,
    pub value: T,
}

impl<T> During<T> {
    /// A result for `time`, which stays good for as long as `stability` says.
    pub fn stable(time: Time, stability: Stability, value: T) -> During<T> {
        During { times: time..stability.expiry(time).unwrap_or(Time::MAX), value }
    }
}

/// Where the first result for a numbered thing is kept, beside that thing.
pub type FirstResult<T> = OnceLock<Box<During<T>>>;

/// Results that depend on the time. The first for each thing usually serves all later times at
/// which it is needed, so only the others take a look-up here.
pub struct Timetable<T> {
    results: boxcar::Vec<During<T>>,
    places: Cache<(u32, Time), usize>,
}

impl<T> Default for Timetable<T> {
    fn default() -> Timetable<T> {
        Timetable { results: boxcar::Vec::new(), places: Cache::default() }
    }
}

impl<T> Timetable<T> {
    /// The result for a thing at a time. No lock is held while it is worked out.
    #[inline]
    pub fn get<'a>(
        &'a self,
        first: &'a FirstResult<T>,
        number: u32,
        time: Time,
        compute: impl Fn() -> During<T>,
    ) -> &'a During<T> {
        let known = first.get().unwrap_or_else(|| {
            let result = Box::new(compute());
            first.get_or_init(|| result)
        });
        if known.times.contains(&time) {
            return known;
        }
        &self.results[cached(&self.places, (number, time), || self.results.push(compute()))]
    }
}
