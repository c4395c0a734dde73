//! Sets, and maps as sets of pairs. They are sorted rows, for most have a handful of elements.

use std::cmp::Ordering;

use smallvec::SmallVec;

use super::{Ip, Items, Value};

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Set(Items);

impl Set {
    pub const EMPTY: Set = Set(Items::EMPTY);

    /// The elements must be in ascending order, with none repeated.
    pub fn of_sorted(elements: Items) -> Set {
        debug_assert!(elements.is_sorted_by(|one, next| one < next));
        Set(elements)
    }

    pub fn copied(elements: &[&Value]) -> Set {
        match elements.is_sorted_by(|one, next| one < next) {
            true => Set(Items::copied(elements)),
            false => {
                let mut sorted: SmallVec<[&Value; 8]> = elements.into();
                sorted.sort_unstable();
                sorted.dedup();
                Set(Items::copied(&sorted))
            }
        }
    }

    /// Visits the elements that only one of two sets has.
    pub fn for_each_difference(&self, other: &Set, mut visit: impl FnMut(&Value)) {
        let (mut left, mut right): (&[Value], &[Value]) = (self, other);
        while let (Some(one), Some(another)) = (left.first(), right.first()) {
            let order = one.cmp(another);
            if order.is_ne() {
                visit(if order.is_lt() { one } else { another });
            }
            left = &left[usize::from(order.is_le())..];
            right = &right[usize::from(order.is_ge())..];
        }
        left.iter().chain(right).for_each(visit);
    }

    pub fn items(&self) -> &Items {
        &self.0
    }

    pub fn contains(&self, element: &Value) -> bool {
        self.0.binary_search(element).is_ok()
    }

    pub fn addresses(&self) -> impl Iterator<Item = Ip> {
        self.iter().map(Value::as_ip)
    }

    pub fn is_subset(&self, other: &Set) -> bool {
        self.len() <= other.len() && self.iter().all(|element| other.contains(element))
    }

    pub fn union(&self, other: &Set) -> Set {
        if other.is_subset(self) {
            return self.clone();
        }
        let mut merged = Vec::with_capacity(self.len() + other.len());
        let (mut left, mut right): (&[Value], &[Value]) = (self, other);
        while let (Some(one), Some(another)) = (left.first(), right.first()) {
            let order = one.cmp(another);
            merged.push(if order == Ordering::Greater { another } else { one }.clone());
            left = &left[usize::from(order.is_le())..];
            right = &right[usize::from(order.is_ge())..];
        }
        merged.extend_from_slice(left);
        merged.extend_from_slice(right);
        Set(merged.into())
    }

    pub fn intersection(&self, other: &Set) -> Set {
        let (small, large) = if self.len() <= other.len() { (self, other) } else { (other, self) };
        small.filter(|element| large.contains(element))
    }

    pub fn difference(&self, other: &Set) -> Set {
        self.filter(|element| !other.contains(element))
    }

    fn filter(&self, keep: impl Fn(&Value) -> bool) -> Set {
        match self.iter().position(|element| !keep(element)) {
            None => self.clone(),
            Some(first) => {
                let rest = self[first + 1..].iter().filter(|element| keep(element));
                Set(self[..first].iter().chain(rest).cloned().collect())
            }
        }
    }

    /// Where the tuples stand whose first component is `key`.
    #[inline]
    pub fn range_of_key(&self, key: &Value) -> std::ops::Range<usize> {
        match *key {
            Value::Ip(key) => self.range_by(key, |tuple| match tuple {
                Value::Tuple(items) if let [Value::Ip(own), ..] = **items => own,
                // An explanation tries any value as a key, and no node has this address.
                _ => Ip(u32::MAX),
            }),
            _ => self.range_by(key, |tuple| &tuple.components()[0]),
        }
    }

    #[inline]
    fn range_by<'a, K: Ord>(
        &'a self,
        key: K,
        key_of: impl Fn(&'a Value) -> K,
    ) -> std::ops::Range<usize> {
        let tuples: &[Value] = self;
        let (mut start, mut end) = (0, tuples.len());
        while start < end {
            let middle = start.midpoint(end);
            if key_of(&tuples[middle]) < key { start = middle + 1 } else { end = middle }
        }
        while tuples.get(end).is_some_and(|tuple| key_of(tuple) == key) {
            end += 1;
        }
        start..end
    }

    /// `m(k)`, which is defined if exactly one pair has this key.
    pub fn look_up(&self, key: &Value) -> Option<&Value> {
        match &self[self.range_of_key(key)] {
            [pair] => Some(&pair.components()[1]),
            _ => None,
        }
    }

    /// `m[k := v]`.
    pub fn put(&self, key: &Value, value: &Value) -> Set {
        let pair = Value::Tuple(Items::copied(&[key, value]));
        let range = self.range_of_key(key);
        match &self[range.clone()] {
            [only] if *only == pair => self.clone(),
            [_] => Set(self.0.with(range.start, &pair)),
            _ => {
                let pairs = self[..range.start].iter().chain([&pair]).chain(&self[range.end..]);
                Set(pairs.cloned().collect())
            }
        }
    }
}

impl From<Vec<Value>> for Set {
    fn from(mut elements: Vec<Value>) -> Set {
        if !elements.is_sorted_by(|one, next| one < next) {
            elements.sort_unstable();
            elements.dedup();
        }
        Set(elements.into())
    }
}

impl FromIterator<Value> for Set {
    fn from_iter<I: IntoIterator<Item = Value>>(elements: I) -> Set {
        Vec::from_iter(elements).into()
    }
}

impl FromIterator<Ip> for Set {
    fn from_iter<I: IntoIterator<Item = Ip>>(addresses: I) -> Set {
        addresses.into_iter().map(Value::Ip).collect()
    }
}

impl std::ops::Deref for Set {
    type Target = [Value];

    fn deref(&self) -> &[Value] {
        &self.0
    }
}
