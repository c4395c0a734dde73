//! Lists. They serve as queues, which can grow long, so both ends are cheap to change.

use std::cmp::Ordering;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::Arc;

use rustc_hash::FxBuildHasher;

use super::Value;
use super::value::Extent;

/// The empty list allocates nothing.
#[derive(Clone, Debug, Default)]
pub struct List(Option<Arc<Body>>);

#[derive(Clone, Debug, Default)]
struct Body {
    items: im::Vector<Value>,
    /// Its depth is an upper bound, for taking an item off does not lower it.
    extent: Extent,
    /// The sum of `hash(items[i]) * BASE^i`, which can be kept up at both ends.
    hash: u64,
}

const BASE: u64 = 0x9E37_79B9_7F4A_7C15;
/// Modulo 2^64.
const INVERSE_OF_BASE: u64 = 0xF1DE_83E1_9937_733D;
const _: () = assert!(BASE.wrapping_mul(INVERSE_OF_BASE) == 1);

impl List {
    pub fn len(&self) -> usize {
        self.0.as_ref().map_or(0, |body| body.items.len())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Value> {
        self.0.iter().flat_map(|body| &body.items)
    }

    pub fn head(&self) -> Option<&Value> {
        self.0.as_ref()?.items.front()
    }

    pub fn last(&self) -> Option<&Value> {
        self.0.as_ref()?.items.back()
    }

    pub fn tail(&self) -> Option<List> {
        if self.len() == 1 {
            return Some(List::default());
        }
        let mut body = Body::clone(self.0.as_ref()?);
        let head = body.items.pop_front()?;
        body.extent.size = body.extent.size.saturating_sub(head.extent().size.saturating_add(1));
        body.hash =
            body.hash.wrapping_sub(FxBuildHasher.hash_one(&head)).wrapping_mul(INVERSE_OF_BASE);
        Some(List(Some(Arc::new(body))))
    }

    pub fn push_front(&mut self, item: Value) {
        let body = self.making_room_for(&item);
        body.hash = body.hash.wrapping_mul(BASE).wrapping_add(FxBuildHasher.hash_one(&item));
        body.items.push_front(item);
    }

    pub fn push_back(&mut self, item: Value) {
        let body = self.making_room_for(&item);
        let weight = BASE.wrapping_pow(body.items.len() as u32);
        body.hash = body.hash.wrapping_add(FxBuildHasher.hash_one(&item).wrapping_mul(weight));
        body.items.push_back(item);
    }

    fn making_room_for(&mut self, item: &Value) -> &mut Body {
        let body = Arc::make_mut(self.0.get_or_insert_default());
        body.extent = body.extent.with(item);
        body
    }

    pub(super) fn extent(&self) -> Extent {
        self.0.as_ref().map_or(Extent::default(), |body| body.extent)
    }

    fn cached_hash(&self) -> u64 {
        self.0.as_ref().map_or(0, |body| body.hash)
    }

    fn is(&self, other: &List) -> bool {
        self.0.as_ref().map(Arc::as_ptr) == other.0.as_ref().map(Arc::as_ptr)
    }
}

impl FromIterator<Value> for List {
    fn from_iter<I: IntoIterator<Item = Value>>(items: I) -> List {
        let mut list = List::default();
        items.into_iter().for_each(|item| list.push_back(item));
        list
    }
}

impl PartialEq for List {
    fn eq(&self, other: &List) -> bool {
        self.is(other)
            || (self.cached_hash() == other.cached_hash() && self.iter().eq(other.iter()))
    }
}

impl Eq for List {}

impl Ord for List {
    fn cmp(&self, other: &List) -> Ordering {
        if self.is(other) { Ordering::Equal } else { self.iter().cmp(other.iter()) }
    }
}

impl PartialOrd for List {
    fn partial_cmp(&self, other: &List) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for List {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.cached_hash());
    }
}
