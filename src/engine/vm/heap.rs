//! The heap: one array of words, in which new values are put at the end.
//!
//! Values have no headers and no counts of references. What a word points to follows from its type,
//! which the code knows. Garbage is left behind, and `copy` now and then moves the rest to a new heap.

use std::cmp::Ordering;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::word::{self, GiveUp, OWNED, Word, length, start};
use crate::check::program::ConstructorId;
use crate::data::{MAX_SIZE, MAX_VALUE_DEPTH};
use crate::engine::form::{Shape, TypeId, Types};

/// The words before an owned table: its capacity in rows, a column, and a lower bound of that column.
pub(super) const HEADER: usize = 3;

#[derive(Clone, Debug)]
pub struct Heap {
    pub words: Vec<Word>,
    /// The constants of the program come first. They are the same in every heap, and never move.
    pub constants: usize,
    /// The work of the evaluation that is under way.
    pub work: u64,
    /// The heap may not grow beyond this while that lasts.
    pub limit: usize,
}

const FEW: usize = 6;

/// What has been copied to a new heap, so that shared values stay shared.
pub type Forwarding = FxHashMap<Word, Word>;

/// As `extend_from_slice`, whose call of `memcpy` costs more than it saves on a few words.
#[inline(always)]
pub(super) fn push_words(to: &mut Vec<Word>, words: &[Word]) {
    if words.len() > FEW {
        return to.extend_from_slice(words);
    }
    for &word in words {
        to.push(word);
    }
}

impl Heap {
    /// Copies some of its words to its end. As in `push_words`, a few are copied one by one.
    #[inline(always)]
    pub(super) fn repeat(&mut self, words: Range<usize>) {
        if words.len() > FEW {
            return self.words.extend_from_within(words);
        }
        for place in words {
            self.words.push(self.words[place]);
        }
    }

    pub fn new() -> Heap {
        // No value begins at 0, so that word can stand for the empty collection.
        Heap { words: vec![0], constants: 1, work: 0, limit: u32::MAX as usize }
    }

    /// A heap with only the constants of this one, and room for so many words.
    pub fn emptied(&self, capacity: usize) -> Heap {
        let mut words = Vec::with_capacity(capacity.max(self.constants));
        words.extend_from_slice(&self.words[..self.constants]);
        Heap { words, ..*self }
    }

    #[inline]
    pub fn rows(&self, collection: Word, stride: usize) -> &[Word] {
        &self.words[start(collection)..][..length(collection) * stride]
    }

    /// The collection of the rows from `first` to the end of the heap.
    #[inline]
    pub(super) fn seal(&mut self, first: usize, stride: usize) -> Result<Word, GiveUp> {
        let collection = self.seal_uncounted(first, stride)?;
        self.work += length(collection) as u64;
        Ok(collection)
    }

    /// The same, where the rows do not count as work.
    #[inline]
    pub(super) fn seal_uncounted(&self, first: usize, stride: usize) -> Result<Word, GiveUp> {
        let size = self.words.len() - first;
        // Each word is at least one value, so the plain rules would refuse this too.
        if size > MAX_SIZE as usize || self.words.len() > self.limit {
            return Err(GiveUp);
        }
        let rows = if stride == 1 { size } else { (size as u32 / stride as u32) as usize };
        Ok(word::collection(first, rows))
    }

    pub fn construct(
        &mut self,
        types: &Types,
        variant: TypeId,
        id: ConstructorId,
        arguments: &[Word],
    ) -> Result<Word, GiveUp> {
        // Only a recursive type can grow without bound by sharing, so only that keeps its extent.
        if types[variant].is_recursive {
            let record = types.arguments_of(id).ok_or(GiveUp)?;
            let (size, depth) = self.extent_of_row(types, record, arguments);
            if size > MAX_SIZE.into() || depth >= MAX_VALUE_DEPTH.into() {
                return Err(GiveUp);
            }
            self.words.push(word::pointer(size as usize, depth as usize + 1));
        }
        let first = self.words.len();
        push_words(&mut self.words, arguments);
        if first > self.limit { Err(GiveUp) } else { Ok(word::pointer(first, id.0 as usize)) }
    }

    /// The size and the depth, which are at most those that the plain rules count.
    fn extent_of_row(&self, types: &Types, ty: TypeId, row: &[Word]) -> (u64, u64) {
        let (mut size, mut depth) = (row.len() as u64, 0);
        let mut add = |(own_size, own_depth): (u64, u64)| {
            size += own_size;
            depth = depth.max(own_depth);
        };
        for &(column, ty) in types[ty].pointers.iter().filter(|(column, _)| start(row[*column]) > 0)
        {
            let (layout, value) = (&types[ty], row[column]);
            if layout.is_recursive {
                let extent = self.words[start(value) - 1];
                add((start(extent) as u64, length(extent) as u64));
            } else if let Some((element, rows)) = self.contents(types, ty, value) {
                match types[element].pointers.is_empty() {
                    true => add((rows.len() as u64, 1)),
                    false => rows
                        .chunks(types[element].width())
                        .for_each(|row| add(self.extent_of_row(types, element, row))),
                }
            }
        }
        (size, depth)
    }

    /// The rows that a pointer of this type leads to, with their type. A variant has one, or none.
    #[inline]
    pub(super) fn contents(
        &self,
        types: &Types,
        ty: TypeId,
        value: Word,
    ) -> Option<(TypeId, &[Word])> {
        let layout = &types[ty];
        match layout.shape {
            _ if start(value) == 0 => None,
            Shape::Variant(_) => {
                let record = types.arguments_of(ConstructorId(length(value) as u32))?;
                Some((record, &self.words[start(value)..][..types[record].width()]))
            }
            _ => Some((layout.element, self.rows(value, layout.stride))),
        }
    }

    /// The order of the language, on two pointers of one type.
    pub fn order(&self, types: &Types, ty: TypeId, one: Word, other: Word) -> Ordering {
        let layout = &types[ty];
        if layout.has_scalar_rows {
            return self.rows(one, layout.stride).cmp(self.rows(other, layout.stride));
        }
        let is_variant = matches!(layout.shape, Shape::Variant(_));
        if one == other || (is_variant && length(one) != length(other)) {
            return length(one).cmp(&length(other));
        }
        let (Some((element, own)), Some((_, others))) =
            (self.contents(types, ty, one), self.contents(types, ty, other))
        else {
            return length(one).cmp(&length(other));
        };
        if types[element].pointers.is_empty() {
            return own.cmp(others);
        }
        let width = types[element].width();
        let mut orders = own
            .chunks(width)
            .zip(others.chunks(width))
            .map(|(own, other)| self.order_rows(types, element, own, other));
        orders.find(|order| order.is_ne()).unwrap_or(own.len().cmp(&others.len()))
    }

    #[inline]
    pub fn equals(&self, types: &Types, ty: TypeId, one: Word, other: Word) -> bool {
        one == other || (length(one) == length(other) && self.order(types, ty, one, other).is_eq())
    }

    /// Compares two rows of the type `ty`, as far as the shorter goes.
    #[inline]
    pub fn order_rows(&self, types: &Types, ty: TypeId, one: &[Word], other: &[Word]) -> Ordering {
        for (column, (&own, &other)) in one.iter().zip(other).enumerate() {
            if own != other {
                let ty = types[ty].columns[column];
                let order = if types[ty].is_pointer() {
                    self.order(types, ty, own, other)
                } else {
                    own.cmp(&other)
                };
                if order.is_ne() {
                    return order;
                }
            }
        }
        Ordering::Equal
    }

    /// A set with the rows that a table has now, whatever is later changed in place.
    pub fn snapshot(&mut self, table: Word, stride: usize) -> Word {
        let first = self.words.len();
        self.words.extend_from_within(start(table)..start(table) + length(table) * stride);
        word::collection(first, length(table))
    }

    /// Copies what a pointer leads to from another heap with the same constants.
    pub fn copy(
        &mut self,
        from: &Heap,
        types: &Types,
        ty: TypeId,
        value: Word,
        forwarding: &mut Forwarding,
    ) -> Word {
        /// Looking a value up costs more than copying so many words.
        const WORTH_SHARING: usize = 12;
        let contents = match word::deferral(value) {
            _ if start(value) < self.constants => None,
            Some(deferral) => {
                let record = types.captures[deferral];
                Some((record, &from.words[start(value)..][..types[record].width()]))
            }
            None => from.contents(types, ty, value),
        };
        let Some((element, rows)) = contents else { return value };
        let (row, is_owned) = (&types[element], value & OWNED != 0);
        let is_large = rows.len() > WORTH_SHARING || !row.pointers.is_empty();
        let is_shared = !is_owned && is_large;
        if let Some(&copied) = is_shared.then(|| forwarding.get(&value)).flatten() {
            return copied;
        }
        let header = if is_owned { HEADER } else { usize::from(types[ty].is_recursive) };
        push_words(&mut self.words, &from.words[start(value) - header..start(value) + rows.len()]);
        let first = self.words.len() - rows.len();
        if is_owned {
            self.words[first - HEADER] = length(value) as Word;
        }
        for &(column, ty) in &row.pointers {
            for place in (first + column..first + rows.len()).step_by(row.width()) {
                if self.words[place] != 0 {
                    self.words[place] = self.copy(from, types, ty, self.words[place], forwarding);
                }
            }
        }
        let copied = word::pointer(first, length(value)) | value & OWNED;
        if is_shared {
            forwarding.insert(value, copied);
        }
        copied
    }
}
