//! The values that messages have lately been made of.
//!
//! Each cast needs its message as a plain value, for the statistics. A message is often one that was
//! received, or has a table with the rows that it had in the last. Those are not made again.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use crate::data::Value;
use crate::engine::form::{TypeId, Types};
use crate::engine::vm::Memo;
use crate::engine::vm::word::Word;

const PLACES: usize = 1 << 10;
const WIDEST: usize = 4;

/// Only values of a few words are kept, and one that has the place of another replaces it. They must
/// be forgotten at each collection, after which a pointer means something else.
#[derive(Default)]
pub struct RecentValues(Vec<Option<(TypeId, [Word; WIDEST], Value)>>);

fn place_of(words: &[Word]) -> usize {
    FxBuildHasher
        .hash_one(words.iter().fold(0, |sum: Word, &own| sum.wrapping_mul(1021).wrapping_add(own)))
        as usize
        % PLACES
}

impl Memo for RecentValues {
    #[inline]
    fn value_of(&self, ty: TypeId, words: &[Word]) -> Option<Value> {
        let (own_type, own, value) = self.0.get(place_of(words))?.as_ref()?;
        (*own_type == ty && own.iter().zip(words).all(|(one, other)| one == other))
            .then(|| value.clone())
    }

    fn note(&mut self, _: &Types, ty: TypeId, words: &[Word], value: &Value) {
        if words.len() <= WIDEST {
            let mut padded = [0; WIDEST];
            padded[..words.len()].copy_from_slice(words);
            self.0.resize(PLACES, None);
            self.0[place_of(words)] = Some((ty, padded, value.clone()));
        }
    }
}
