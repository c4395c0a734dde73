//! The stored states, and the search among them for one that includes a new state.
//!
//! One location can have thousands of zones, most of which fix some distances to other values than a new
//! zone does. So the zones of a location are grouped by *which* points they fix to each other, and within
//! a group they are hashed by those distances. Only the few that agree are compared bound by bound.

use std::hash::{BuildHasher, Hasher};

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHasher};
use smallvec::SmallVec;

use super::mutation::Mutation;
use super::state::Location;
use super::symbolic::Site;
use super::widen::Widened;
use super::zone::{Constraint, Knowledge, Point, Zone};
use crate::verify::Options;

const NONE: u32 = u32::MAX;

/// How a state was first reached.
#[derive(Clone, Copy)]
pub struct Provenance {
    /// `None` for the successors of the initial state, which is not stored.
    pub parent: Option<u32>,
    /// Its place among the successors of its parent.
    pub ordinal: u32,
    /// Which formulas were looked for when its parent was expanded.
    pub epoch: u32,
    pub depth: u32,
}

struct Entry {
    location: u32,
    partition: u32,
    /// The entry before it with the same location, partition and hash of offsets.
    earlier: u32,
    provenance: Provenance,
    /// Numbers of varying length: the constraints, the offsets, and for each leader its knowledge and its
    /// earliest time.
    bytes: Box<[u8]>,
}

#[derive(Default)]
pub struct Store {
    entries: Vec<Entry>,
    /// Each with the partitions that its zones have.
    locations: Vec<(Location, SmallVec<[u32; 4]>)>,
    by_location: HashTable<u32>,
    /// Each is the leaders of the points of a zone.
    partitions: Vec<Box<[u16]>>,
    by_leaders: FxHashMap<Box<[u16]>, u32>,
    /// The latest entry for each hash of a location, a partition and offsets.
    latest: FxHashMap<u64, u32>,
    /// That of `Mutation::Inclusion`.
    error: i64,
}

/// A stored state, but for its location.
pub struct Stored {
    pub widened: Widened,
    /// For each leader, a time before which it does not lie in any run that the search has followed here.
    pub earliest: Vec<i64>,
}

impl Store {
    pub fn new(options: &Options) -> Store {
        Store { error: Mutation::Inclusion.error(options), ..Store::default() }
    }

    pub fn len(&self) -> u32 {
        self.entries.len() as u32
    }

    pub fn location(&self, number: u32) -> &Location {
        &self.locations[self.location_number(number) as usize].0
    }

    pub fn location_number(&self, number: u32) -> u32 {
        self.entries[number as usize].location
    }

    pub fn provenance(&self, number: u32) -> Provenance {
        self.entries[number as usize].provenance
    }

    /// A state and those before it on the way from the start.
    pub fn ancestry(&self, number: Option<u32>) -> impl Iterator<Item = u32> {
        std::iter::successors(number, |&number| self.provenance(number).parent)
    }

    fn find_location(&self, location: &Location) -> Option<u32> {
        let is_it = |&number: &u32| self.locations[number as usize].0 == *location;
        self.by_location.find(FxBuildHasher.hash_one(location), is_it).copied()
    }

    pub fn insert(&mut self, location: Location, stored: &Stored, provenance: Provenance) -> u32 {
        let Stored { widened, earliest } = stored;
        let location = self.find_location(&location).unwrap_or_else(|| {
            let (number, hash) = (self.locations.len() as u32, FxBuildHasher.hash_one(&location));
            self.locations.push((location, SmallVec::new()));
            let rehash = |&own: &u32| FxBuildHasher.hash_one(&self.locations[own as usize].0);
            *self.by_location.insert_unique(hash, number, rehash).get()
        });
        let partition = self.by_leaders.get(&widened.leaders[..]).copied().unwrap_or_else(|| {
            self.partitions.push(widened.leaders[..].into());
            *self
                .by_leaders
                .entry(widened.leaders[..].into())
                .or_insert(self.partitions.len() as u32 - 1)
        });
        let known = &mut self.locations[location as usize].1;
        if !known.contains(&partition) {
            known.push(partition);
        }
        let mut bytes = Vec::with_capacity(128);
        write(&mut bytes, widened.constraints.len() as i64);
        for own in &widened.constraints {
            [own.plus.into(), own.minus.into(), own.bound]
                .into_iter()
                .for_each(|own| write(&mut bytes, own));
        }
        widened.offsets.iter().for_each(|&offset| write(&mut bytes, offset));
        for (place, &time) in widened.leading_places().zip(earliest) {
            write(
                &mut bytes,
                match widened.knowledge[place] {
                    Knowledge::Exact => -1,
                    Knowledge::Counted => -2,
                    Knowledge::Forgotten(site) => site.0.into(),
                },
            );
            write(&mut bytes, time);
        }
        let hash = hash_of(location, partition, &widened.offsets);
        let earlier = self.latest.insert(hash, self.len()).unwrap_or(NONE);
        self.entries.push(Entry { location, partition, earlier, provenance, bytes: bytes.into() });
        self.len() - 1
    }

    pub fn get(&self, number: u32) -> Stored {
        let entry = &self.entries[number as usize];
        let (mut reader, leaders) =
            (Reader(&entry.bytes), self.partitions[entry.partition as usize].to_vec());
        let constraints = (0..reader.number()).map(|_| reader.constraint()).collect();
        let offsets = leaders.iter().map(|_| reader.number()).collect();
        let (mut knowledge, mut earliest) =
            (Vec::<Knowledge>::with_capacity(leaders.len()), Vec::new());
        for (place, &leader) in leaders.iter().enumerate() {
            if usize::from(leader) < place {
                knowledge.push(knowledge[usize::from(leader)]);
                continue;
            }
            knowledge.push(match reader.number() {
                -1 => Knowledge::Exact,
                -2 => Knowledge::Counted,
                site => Knowledge::Forgotten(Site(site as u32)),
            });
            earliest.push(reader.number());
        }
        Stored { widened: Widened { leaders, offsets, knowledge, constraints }, earliest }
    }

    /// A stored state that has all valuations of these points, and that `is_suitable`.
    pub fn including(
        &self,
        location: &Location,
        (points, zone): (&[Point], &Zone),
        is_suitable: impl Fn(u32) -> bool,
    ) -> Option<u32> {
        let location = self.find_location(location)?;
        let mut offsets = Vec::with_capacity(points.len());
        'partitions: for &partition in &self.locations[location as usize].1 {
            offsets.clear();
            for (&point, &leader) in points.iter().zip(&self.partitions[partition as usize]) {
                let Some(offset) = zone.fixed(point, points[usize::from(leader)]) else {
                    continue 'partitions;
                };
                offsets.push(offset);
            }
            let mut number =
                self.latest.get(&hash_of(location, partition, &offsets)).copied().unwrap_or(NONE);
            while let Some(entry) = self.entries.get(number as usize) {
                let mut reader = Reader(&entry.bytes);
                let holds = |own: Constraint| {
                    zone.greatest(points[own.plus as usize], points[own.minus as usize])
                        <= own.bound + self.error
                };
                if (entry.location, entry.partition) == (location, partition)
                    && (0..reader.number()).all(|_| holds(reader.constraint()))
                    && offsets.iter().all(|&offset| reader.number() == offset)
                    && is_suitable(number)
                {
                    return Some(number);
                }
                number = entry.earlier;
            }
        }
        None
    }
}

fn hash_of(location: u32, partition: u32, offsets: &[i64]) -> u64 {
    let mut hasher = FxHasher::default();
    hasher.write_u32(location);
    hasher.write_u32(partition);
    offsets.iter().for_each(|&offset| hasher.write_i64(offset));
    hasher.finish()
}

/// Seven bits to a byte, with the sign in the lowest, so small numbers take one byte.
fn write(bytes: &mut Vec<u8>, number: i64) {
    let mut bits = ((number << 1) ^ (number >> 63)) as u64;
    while bits >= 0x80 {
        bytes.push(bits as u8 | 0x80);
        bits >>= 7;
    }
    bytes.push(bits as u8);
}

struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    #[inline]
    fn number(&mut self) -> i64 {
        let (mut bits, mut shift) = (0, 0);
        while let Some(&byte) = self.0.split_off_first() {
            bits |= u64::from(byte & 0x7F) << shift;
            shift += 7;
            if byte < 0x80 {
                break;
            }
        }
        (bits >> 1) as i64 ^ -((bits & 1) as i64)
    }

    fn constraint(&mut self) -> Constraint {
        Constraint { plus: self.number() as u32, minus: self.number() as u32, bound: self.number() }
    }
}
