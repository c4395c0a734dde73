//! Sets, as rows in ascending order. A map is a set of pairs, so its keys are the first columns.

use std::cmp::Ordering;
use std::ops::Range;

use super::heap::{HEADER, Heap, push_words};
use super::word::{self, GiveUp, INFINITY, OWNED, Word, length, start};
use crate::check::builtin::Builtin;
use crate::data::MAX_SIZE;
use crate::engine::form::{TypeId, Types};

const NO_COLUMN: Word = -1;

/// The first of the rows whose first word is at least `key`.
#[inline(always)]
fn lower_bound(rows: &[Word], count: usize, stride: usize, key: Word) -> usize {
    // In a table with a row for every node, the address is the place.
    let guess = key as usize;
    if guess.wrapping_sub(1) < count.saturating_sub(1)
        && rows[guess * stride] == key
        && rows[(guess - 1) * stride] < key
    {
        return guess;
    }
    let (mut low, mut left) = (0, count);
    while left > 1 {
        let half = left / 2;
        low =
            std::hint::select_unpredictable(rows[(low + half - 1) * stride] < key, low + half, low);
        left -= half;
    }
    low + usize::from(left == 1 && rows[low * stride] < key)
}

/// The rows, of so many that are sorted, for which `order` gives `Equal`.
#[inline(always)]
fn equal_range(count: usize, order: impl Fn(usize) -> Ordering) -> Range<usize> {
    let (mut first, mut end) = (0, count);
    while first < end {
        let middle = first.midpoint(end);
        if order(middle).is_lt() { first = middle + 1 } else { end = middle }
    }
    while end < count && order(end).is_eq() {
        end += 1;
    }
    first..end
}

impl Heap {
    /// The place in the heap of the only row whose first word is the scalar `key`.
    #[inline(always)]
    pub fn find(&self, set: Word, stride: usize, key: Word) -> Option<usize> {
        let rows = self.rows(set, stride);
        let place = lower_bound(rows, length(set), stride, key) * stride;
        (rows.get(place) == Some(&key) && rows.get(place + stride) != Some(&key))
            .then_some(start(set) + place)
    }

    /// The rows whose first word is the scalar `key`.
    #[inline(always)]
    pub fn rows_with_first(&self, set: Word, stride: usize, key: Word) -> Range<usize> {
        let rows = self.rows(set, stride);
        let first = lower_bound(rows, length(set), stride, key);
        let mut end = first;
        while rows.get(end * stride) == Some(&key) {
            end += 1;
        }
        first..end
    }

    /// The rows that begin with these words. If there are none, it is where they would be.
    pub fn rows_with_prefix(
        &self,
        types: &Types,
        ty: TypeId,
        set: Word,
        prefix: &[Word],
    ) -> Range<usize> {
        let (element, stride) = (types[ty].element, types[ty].stride);
        let rows = self.rows(set, stride);
        let is_scalar =
            types[element].pointers.first().is_none_or(|&(column, _)| column >= prefix.len());
        if let ([key], true) = (prefix, is_scalar) {
            return self.rows_with_first(set, stride, *key);
        } else if let (&[one, other], true) = (prefix, is_scalar) {
            let order =
                |row: usize| [rows[row * stride], rows[row * stride + 1]].cmp(&[one, other]);
            return equal_range(length(set), order);
        }
        equal_range(length(set), |row| {
            self.order_rows(types, element, &rows[row * stride..], prefix)
        })
    }

    /// Sorts rows and drops the repeated ones. Returns the number of words that are left.
    pub fn sort_rows(&self, types: &Types, element: TypeId, rows: &mut [Word]) -> usize {
        fn sort_scalars<const WIDTH: usize>(rows: &mut [Word]) {
            rows.as_chunks_mut::<WIDTH>().0.sort_unstable();
        }
        let width = types[element].width();
        if width == 1 && types[element].pointers.is_empty() {
            return sort_words(rows);
        }
        let order = |one: &[Word], other: &[Word]| self.order_rows(types, element, one, other);
        if rows.chunks_exact(width).is_sorted_by(|one, next| order(one, next).is_lt()) {
            return rows.len();
        }
        match (types[element].pointers.is_empty(), width) {
            (true, 2) => sort_scalars::<2>(rows),
            (true, 3) => sort_scalars::<3>(rows),
            (true, 4) => sort_scalars::<4>(rows),
            _ => {
                let mut sorted: Vec<&[Word]> = rows.chunks_exact(width).collect();
                sorted.sort_by(|one, other| order(one, other));
                let sorted = sorted.concat();
                rows.copy_from_slice(&sorted);
            }
        }
        let mut kept = width;
        for row in (width..rows.len()).step_by(width) {
            if order(&rows[kept - width..kept], &rows[row..row + width]).is_ne() {
                (0..width).for_each(|column| rows[kept + column] = rows[row + column]);
                kept += width;
            }
        }
        kept
    }

    /// The set or the list of these rows.
    #[inline]
    pub fn gather(&mut self, types: &Types, ty: TypeId, rows: &mut [Word]) -> Result<Word, GiveUp> {
        let layout = &types[ty];
        let is_in_order = !layout.is_set() || rows.len() <= layout.stride;
        let size = if is_in_order {
            rows.len()
        } else if layout.has_scalar_rows && layout.stride == 1 {
            sort_words(rows)
        } else {
            self.sort_rows(types, layout.element, rows)
        };
        let first = self.words.len();
        push_words(&mut self.words, &rows[..size]);
        // The loop that found the rows has been counted already.
        self.seal_uncounted(first, layout.stride)
    }

    /// The union, the intersection or the difference of two sets. It is one of them if it can be.
    pub fn merge(
        &mut self,
        types: &Types,
        ty: TypeId,
        builtin: Builtin,
        left: Word,
        right: Word,
    ) -> Result<Word, GiveUp> {
        let (element, stride) = (types[ty].element, types[ty].stride);
        let keeps_left = builtin != Builtin::Inter;
        let (keeps_right, keeps_both) = (builtin == Builtin::Union, builtin != Builtin::Difference);
        if right == 0 || left == 0 {
            return Ok(if keeps_left { left } else { 0 } | if keeps_right { right } else { 0 });
        }
        let first = self.words.len();
        // The rows of the left set are copied in runs. Until one is added or dropped, none is.
        let mut run = start(left);
        let mut next = start(left);
        let end = start(left) + length(left) * stride;
        let mut is_changed = !keeps_left;
        for other in (start(right)..start(right) + length(right) * stride).step_by(stride) {
            let order = |row: usize| {
                self.order_rows(
                    types,
                    element,
                    &self.words[row..row + stride],
                    &self.words[other..other + stride],
                )
            };
            let found;
            (next, found) = gallop(next, end, stride, order);
            match (found, keeps_left) {
                (true, false) => self.repeat(next..next + stride),
                (true, true) if !keeps_both => {
                    self.repeat(run..next);
                    (run, is_changed) = (next + stride, true);
                }
                (false, _) if keeps_right => {
                    self.repeat(run..next);
                    self.repeat(other..other + stride);
                    (run, is_changed) = (next, true);
                }
                _ => {}
            }
            next += if found { stride } else { 0 };
        }
        if !is_changed {
            self.work += length(right) as u64;
            return Ok(left);
        } else if keeps_left {
            self.repeat(run..end);
        }
        self.seal(first, stride)
    }

    /// The set with `row` in place of those that have its first `key` words.
    pub fn put(
        &mut self,
        types: &Types,
        ty: TypeId,
        set: Word,
        key: usize,
        row: &[Word],
    ) -> Result<Word, GiveUp> {
        let replaced = self.rows_with_prefix(types, ty, set, &row[..key]);
        if self.is_only_row(types, ty, set, &replaced, row) {
            return Ok(set);
        }
        let first = self.words.len();
        self.copy_with(set, replaced, row);
        self.seal(first, row.len())
    }

    fn is_only_row(
        &self,
        types: &Types,
        ty: TypeId,
        set: Word,
        rows: &Range<usize>,
        row: &[Word],
    ) -> bool {
        let old = &self.words[start(set) + rows.start * row.len()..];
        rows.len() == 1 && self.order_rows(types, types[ty].element, old, row).is_eq()
    }

    fn copy_with(&mut self, set: Word, replaced: Range<usize>, row: &[Word]) {
        let place = |index: usize| start(set) + index * row.len();
        self.repeat(place(0)..place(replaced.start));
        push_words(&mut self.words, row);
        self.repeat(place(replaced.end)..place(length(set)));
    }

    /// As `put`, for the variable that holds `set`. The first change makes a copy that the variable
    /// owns, and later ones are made in that. It says whether one of the `watched` columns, which are
    /// given as bits, has changed.
    pub fn put_in_place(
        &mut self,
        types: &Types,
        ty: TypeId,
        set: &mut Word,
        key: usize,
        row: &[Word],
        watched: u64,
    ) -> bool {
        let stride = row.len();
        let replaced = match key == 1 && types[ty].has_scalar_key {
            true => self.rows_with_first(*set, stride, row[0]),
            false => self.rows_with_prefix(types, ty, *set, &row[..key]),
        };
        let place = start(*set) + replaced.start * stride;
        let mut is_seen = watched != 0;
        if replaced.len() == 1 && (is_seen || *set & OWNED == 0) {
            let columns = self.words[place..place + stride].iter().zip(row).enumerate();
            let mut changed = columns.filter(|(_, (old, new))| old != new).peekable();
            if changed.peek().is_none() {
                return false;
            }
            is_seen = changed.any(|(column, _)| watched >> column.min(63) & 1 == 1);
        }
        let rows = length(*set) + 1 - replaced.len();
        if *set & OWNED == 0 || rows > self.words[start(*set) - HEADER] as usize {
            let capacity = rows + rows / 4 + 1;
            self.words.extend([capacity as Word, NO_COLUMN, 0]);
            let first = self.words.len();
            self.copy_with(*set, replaced, row);
            self.words.resize(first + capacity * stride, 0);
            *set = word::pointer(first, rows) | OWNED;
            return is_seen;
        }
        let first = start(*set);
        if replaced.len() != 1 {
            self.words.copy_within(
                first + replaced.end * stride..first + length(*set) * stride,
                place + stride,
            );
            *set = word::pointer(first, rows) | OWNED;
        }
        self.words[place..place + stride].copy_from_slice(row);
        if let Some(&value) = row.get(self.words[first - 2] as usize) {
            self.words[first - 1] = self.words[first - 1].min(value);
        }
        is_seen
    }

    /// A lower bound of the numbers in one column. It is the least of them if that has to be
    /// `exact`, and otherwise an owned table answers from its header.
    #[inline]
    pub fn floor(&mut self, set: Word, stride: usize, column: usize, exact: bool) -> Word {
        let is_owned = set & OWNED != 0;
        if is_owned && !exact && self.words[start(set) - 2] == column as Word {
            return self.words[start(set) - 1];
        }
        let (rows, mut least) = (self.rows(set, stride), INFINITY);
        let mut place = column;
        while let Some(&own) = rows.get(place) {
            least = least.min(own);
            place += stride;
        }
        if is_owned {
            self.words[start(set) - 2..start(set)].copy_from_slice(&[column as Word, least]);
        }
        least
    }

    pub fn power_set(&mut self, types: &Types, ty: TypeId, set: Word) -> Result<Word, GiveUp> {
        let stride = types[types[ty].element].stride;
        if length(set) > MAX_SIZE.ilog2() as usize - 3 {
            return Err(GiveUp);
        }
        let mut subsets = Vec::new();
        for bits in 0..1_usize << length(set) {
            let first = self.words.len();
            for row in (0..length(set)).filter(|row| bits >> row & 1 == 1) {
                self.repeat(start(set) + row * stride..start(set) + (row + 1) * stride);
            }
            subsets.push(self.seal(first, stride)?);
        }
        self.gather(types, ty, &mut subsets)
    }
}

/// As `sort_rows`, for the common case of a set of addresses or numbers.
fn sort_words(words: &mut [Word]) -> usize {
    match words {
        [one, other] => (*one, *other) = ((*one).min(*other), (*one).max(*other)),
        _ => words.sort_unstable(),
    }
    let mut kept = words.len().min(1);
    for place in 1..words.len() {
        words[kept] = words[place];
        kept += usize::from(words[kept] != words[kept - 1]);
    }
    kept
}

/// The first row from `next` on that is not less than what `order` compares with, and whether it is
/// equal. Steps that double make a small set cheap to merge into a large one.
fn gallop(
    next: usize,
    end: usize,
    stride: usize,
    order: impl Fn(usize) -> Ordering,
) -> (usize, bool) {
    let (mut low, mut high, mut step) = (0, (end - next) / stride, 1);
    while low < high {
        let probe = if step > 0 { (low + step - 1).min(high - 1) } else { low.midpoint(high) };
        match order(next + probe * stride) {
            Ordering::Equal => return (next + probe * stride, true),
            Ordering::Less => (low, step) = (probe + 1, 2 * step),
            Ordering::Greater => (high, step) = (probe, 0),
        }
    }
    (next + low * stride, false)
}
