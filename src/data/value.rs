//! Values: two words each, and cheap to copy, compare and hash.

use std::cmp::Ordering;
use std::hash::{BuildHasher, Hash, Hasher};

use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;
use triomphe::ThinArc;

use super::{List, Set};
use crate::check::program::ConstructorId;

/// The address of a node: its place in the network.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Ip(pub u32);

impl Ip {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The derived order is that of the language, since only values of one type meet.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Value {
    /// The slot of a variable that has no value.
    #[default]
    Unset,
    Bool(bool),
    MinusInfinity,
    Int(i64),
    Infinity,
    Ip(Ip),
    Data(ConstructorId, Items),
    Tuple(Items),
    Set(Set),
    List(List),
    /// A number that grows by `rate` at each tick. It exists only while an expression is being
    /// evaluated, and never inside another value: see `clock`.
    Drifting {
        rate: i32,
        value: i64,
    },
}

/// How much of a value there is, to bound the cost of comparing, printing and dropping it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extent {
    /// The number of values within, at any depth.
    pub size: u32,
    pub depth: u32,
}

impl Extent {
    #[inline]
    pub fn with(self, item: &Value) -> Extent {
        let inner = item.extent();
        Extent {
            size: self.size.saturating_add(inner.size).saturating_add(1),
            depth: self.depth.max(inner.depth + 1),
        }
    }
}

impl Value {
    /// Its share in the hash of a row, which is a sum so that one item can be exchanged.
    #[inline]
    fn hash_at(&self, position: usize) -> u64 {
        let own = match self {
            Value::Int(number) => *number as u64,
            Value::Ip(ip) => ip.0.into(),
            Value::Data(id, items) => items.cached_hash() ^ u64::from(id.0),
            Value::Tuple(items) => items.cached_hash(),
            Value::Set(set) => set.items().cached_hash(),
            other => FxBuildHasher.hash_one(other),
        };
        let product = u128::from(own ^ (position as u64 + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15))
            * 0xD6E8_FEB8_6659_FD93;
        (product >> 64) as u64 ^ product as u64
    }

    #[inline]
    pub fn extent(&self) -> Extent {
        match self {
            Value::Data(_, items) | Value::Tuple(items) => items.extent(),
            Value::Set(set) => set.items().extent(),
            Value::List(list) => list.extent(),
            _ => Extent::default(),
        }
    }

    pub fn is_true(&self) -> bool {
        matches!(self, Value::Bool(true))
    }

    pub fn as_ip(&self) -> Ip {
        match self {
            Value::Ip(ip) => *ip,
            other => ill_typed(other),
        }
    }

    #[inline]
    pub fn as_set(&self) -> &Set {
        match self {
            Value::Set(set) => set,
            other => ill_typed(other),
        }
    }

    pub fn as_list(&self) -> &List {
        match self {
            Value::List(list) => list,
            other => ill_typed(other),
        }
    }

    /// The components of a tuple, or the arguments of a constructor.
    #[inline]
    pub fn components(&self) -> &[Value] {
        match self {
            Value::Tuple(items) | Value::Data(_, items) => items,
            other => ill_typed(other),
        }
    }
}

#[cold]
pub fn ill_typed(value: &Value) -> ! {
    unreachable!("the checker let {value:?} through where it does not fit")
}

/// A shared row of values that knows its hash. The empty one allocates nothing.
#[derive(Clone, Default)]
pub struct Items(Option<ThinArc<Summary, Value>>);

struct Summary {
    hash: u64,
    extent: Extent,
}

impl Summary {
    fn of<'a>(items: impl Iterator<Item = &'a Value>) -> Summary {
        items.enumerate().fold(
            Summary { hash: 0, extent: Extent::default() },
            |summary, (position, item)| Summary {
                hash: summary.hash.wrapping_add(item.hash_at(position)),
                extent: summary.extent.with(item),
            },
        )
    }
}

impl Items {
    pub const EMPTY: Items = Items(None);

    fn new(summary: Summary, items: impl ExactSizeIterator<Item = Value>) -> Items {
        Items((items.len() > 0).then(|| ThinArc::from_header_and_iter(summary, items)))
    }

    /// Moves `values[from..]` into a new row.
    pub fn drain(values: &mut Vec<Value>, from: usize) -> Items {
        Items::new(Summary::of(values[from..].iter()), values.drain(from..))
    }

    /// Moves the values into a new row, and leaves them unset.
    #[inline]
    pub fn taken(values: &mut [Value]) -> Items {
        Items::new(Summary::of(values.iter()), values.iter_mut().map(std::mem::take))
    }

    pub fn copied(values: &[&Value]) -> Items {
        Items::new(Summary::of(values.iter().copied()), values.iter().copied().cloned())
    }

    /// Its depth may be overstated.
    fn summary_with(&self, position: usize, item: &Value) -> Summary {
        let (old, extent) = (&self[position], self.extent());
        let size = extent.size.saturating_sub(old.extent().size.saturating_add(1));
        let hash = self.cached_hash().wrapping_sub(old.hash_at(position));
        Summary {
            hash: hash.wrapping_add(item.hash_at(position)),
            extent: Extent { size, ..extent }.with(item),
        }
    }

    /// The row with another item at one position.
    pub fn with(&self, position: usize, item: &Value) -> Items {
        let items = self
            .iter()
            .enumerate()
            .map(|(place, own)| if place == position { item } else { own }.clone());
        Items::new(self.summary_with(position, item), items)
    }

    fn extent(&self) -> Extent {
        self.0.as_ref().map_or(Extent::default(), |row| row.header.header.extent)
    }

    fn cached_hash(&self) -> u64 {
        self.0.as_ref().map_or(0, |row| row.header.header.hash)
    }

    /// Whether the two are one in memory.
    pub fn is(&self, other: &Items) -> bool {
        self.0.as_ref().map(ThinArc::ptr) == other.0.as_ref().map(ThinArc::ptr)
    }
}

impl From<Vec<Value>> for Items {
    fn from(mut values: Vec<Value>) -> Items {
        Items::drain(&mut values, 0)
    }
}

impl FromIterator<Value> for Items {
    fn from_iter<I: IntoIterator<Item = Value>>(values: I) -> Items {
        let values = SmallVec::<[Value; 8]>::from_iter(values);
        Items::new(Summary::of(values.iter()), values.into_iter())
    }
}

impl std::ops::Deref for Items {
    type Target = [Value];

    #[inline]
    fn deref(&self) -> &[Value] {
        self.0.as_ref().map_or(&[], |row| &row.slice)
    }
}

impl PartialEq for Items {
    fn eq(&self, other: &Items) -> bool {
        self.is(other) || (self.cached_hash() == other.cached_hash() && **self == **other)
    }
}

impl Eq for Items {}

impl Ord for Items {
    fn cmp(&self, other: &Items) -> Ordering {
        if self.is(other) { Ordering::Equal } else { (**self).cmp(&**other) }
    }
}

impl PartialOrd for Items {
    fn partial_cmp(&self, other: &Items) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Items {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.cached_hash());
    }
}

impl std::fmt::Debug for Items {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        (**self).fmt(f)
    }
}
