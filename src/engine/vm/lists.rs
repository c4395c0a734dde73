//! Lists. They serve as queues, so both ends are cheap to change.
//!
//! A list is a stretch of rows, and its tail is a shorter stretch of the same rows. When a list is
//! copied to make it longer, marked room is left beside it. The first list to grow into that room takes
//! it, and any other that ends there finds it taken and is copied. No row that a list has ever changes.

use super::heap::{Heap, push_words};
use super::word::{self, FREE_AFTER, FREE_BEFORE, GiveUp, Word, length, start};
use crate::data::MAX_SIZE;

impl Heap {
    pub fn append(&mut self, list: Word, row: &[Word]) -> Result<Word, GiveUp> {
        let (stride, rows) = (row.len(), length(list));
        let end = start(list) + rows * stride;
        if let Some(room) = self.words.get_mut(end..end + stride)
            && room[0] == FREE_AFTER
            && rows * stride < MAX_SIZE as usize
        {
            room.copy_from_slice(row);
            return Ok(list + 1);
        }
        let first = self.words.len();
        self.repeat(start(list)..end);
        push_words(&mut self.words, row);
        let longer = self.seal_one_longer(first, stride);
        self.words.resize(self.words.len() + rows / 2 * stride, FREE_AFTER);
        longer
    }

    pub fn prepend(&mut self, list: Word, row: &[Word]) -> Result<Word, GiveUp> {
        let (stride, rows) = (row.len(), length(list));
        if let Some(before) = start(list).checked_sub(stride)
            && self.words[start(list) - 1] == FREE_BEFORE
            && rows * stride < MAX_SIZE as usize
        {
            self.words[before..start(list)].copy_from_slice(row);
            return Ok(word::pointer(before, rows + 1));
        }
        let first = self.words.len() + rows / 2 * stride;
        self.words.resize(first, FREE_BEFORE);
        push_words(&mut self.words, row);
        self.repeat(start(list)..start(list) + rows * stride);
        self.seal_one_longer(first, stride)
    }

    /// The plain rules count one step for adding an item, and the engine must not count more.
    fn seal_one_longer(&mut self, first: usize, stride: usize) -> Result<Word, GiveUp> {
        self.work += 1;
        self.seal_uncounted(first, stride)
    }

    pub fn concat(&mut self, front: Word, back: Word, stride: usize) -> Result<Word, GiveUp> {
        let first = self.words.len();
        for list in [front, back] {
            self.repeat(start(list)..start(list) + length(list) * stride);
        }
        self.seal(first, stride)
    }

    pub fn reverse(&mut self, list: Word, stride: usize) -> Result<Word, GiveUp> {
        let first = self.words.len();
        self.repeat(start(list)..start(list) + length(list) * stride);
        self.words[first..].reverse();
        if stride > 1 {
            self.words[first..].chunks_mut(stride).for_each(<[Word]>::reverse);
        }
        self.seal(first, stride)
    }
}
