//! Between the words of the engine and the values of the plain rules.

use smallvec::SmallVec;

use super::heap::Heap;
use super::word::{self, GiveUp, Word, length};
use crate::check::program::ConstructorId;
use crate::data::{Ip, Items, Set, Value};
use crate::engine::form::{Shape, TypeId, Types};

/// Remembers which words stand for which compound values, so that few are converted twice.
pub trait Memo {
    fn pointer_to(&mut self, _: TypeId, _: &Value) -> Option<Word> {
        None
    }

    fn value_of(&self, _: TypeId, _: &[Word]) -> Option<Value> {
        None
    }

    /// A set of this type that is likely to have most of the rows of one with so many, and its pointer.
    fn set_like(&self, _: TypeId, _rows: usize) -> Option<(Word, Set)> {
        None
    }

    fn note(&mut self, _: &Types, _: TypeId, _: &[Word], _: &Value) {}
}

/// It remembers nothing.
impl Memo for () {}

impl Heap {
    /// Adds the words of a value to `words`. A variable with no value gets zeros, which lead nowhere.
    pub fn load(
        &mut self,
        types: &Types,
        ty: TypeId,
        value: &Value,
        words: &mut Vec<Word>,
    ) -> Result<(), GiveUp> {
        self.load_with(&mut (), types, ty, value, words)
    }

    pub fn load_with(
        &mut self,
        memo: &mut impl Memo,
        types: &Types,
        ty: TypeId,
        value: &Value,
        words: &mut Vec<Word>,
    ) -> Result<(), GiveUp> {
        self.limit = u32::MAX as usize;
        Loader { heap: self, memo, types, words }.load(ty, value)
    }

    /// The value that begins at the first of these `words`.
    pub fn value(&self, types: &Types, ty: TypeId, words: &[Word]) -> Value {
        self.value_with(&mut (), types, ty, words)
    }

    #[inline(always)]
    pub fn value_with(
        &self,
        memo: &mut impl Memo,
        types: &Types,
        ty: TypeId,
        words: &[Word],
    ) -> Value {
        match types[ty].shape {
            Shape::Bool => Value::Bool(words[0] != 0),
            Shape::Int => word::number(words[0]),
            Shape::Ip => Value::Ip(Ip(words[0] as u32)),
            Shape::Enumeration(_) => Value::Data(ConstructorId(words[0] as u32), Items::EMPTY),
            _ => self.compound(memo, types, ty, &words[..types[ty].width()]),
        }
    }

    fn compound(&self, memo: &mut impl Memo, types: &Types, ty: TypeId, words: &[Word]) -> Value {
        if let Some(known) = memo.value_of(ty, words) {
            return known;
        }
        let layout = &types[ty];
        let value = match layout.shape {
            Shape::Record(None, _) => Value::Tuple(self.items(memo, types, ty, words)),
            Shape::Record(Some(id), _) => Value::Data(id, self.items(memo, types, ty, words)),
            Shape::Variant(_) => {
                let items = match self.contents(types, ty, words[0]) {
                    Some((record, row)) => self.items(memo, types, record, row),
                    None => Items::EMPTY,
                };
                Value::Data(ConstructorId(length(words[0]) as u32), items)
            }
            Shape::Set(_) if let Some(older) = memo.set_like(ty, length(words[0])) => {
                Value::Set(self.set_after(memo, types, ty, words[0], older))
            }
            _ => {
                let rows = self.rows(words[0], layout.stride).chunks(layout.stride);
                let elements = rows.map(|row| self.value_with(memo, types, layout.element, row));
                match layout.is_set() {
                    true => Value::Set(Set::of_sorted(elements.collect())),
                    false => Value::List(elements.collect()),
                }
            }
        };
        memo.note(types, ty, words, &value);
        value
    }

    /// The value of a set, which takes from an older one the elements that the two have in common.
    fn set_after(
        &self,
        memo: &mut impl Memo,
        types: &Types,
        ty: TypeId,
        set: Word,
        (older, elements): (Word, Set),
    ) -> Set {
        let (element, stride) = (types[ty].element, types[ty].stride);
        let mut known = self.rows(older, stride).chunks(stride).zip(elements.iter()).peekable();
        let value_of = |row: &[Word]| {
            let order = |other: &[Word]| self.order_rows(types, element, other, row);
            while known.next_if(|(other, _)| order(other).is_lt()).is_some() {}
            match known.next_if(|(other, _)| order(other).is_eq()) {
                Some((_, value)) => value.clone(),
                None => self.value_with(memo, types, element, row),
            }
        };
        Set::of_sorted(self.rows(set, stride).chunks(stride).map(value_of).collect())
    }

    fn items(&self, memo: &mut impl Memo, types: &Types, record: TypeId, words: &[Word]) -> Items {
        let (mut items, mut offset) = (SmallVec::<[Value; 8]>::new(), 0);
        for &ty in types[record].fields() {
            items.push(self.value_with(memo, types, ty, &words[offset..]));
            offset += types[ty].width();
        }
        Items::taken(&mut items)
    }
}

struct Loader<'a, M> {
    heap: &'a mut Heap,
    memo: &'a mut M,
    types: &'a Types,
    words: &'a mut Vec<Word>,
}

impl<M: Memo> Loader<'_, M> {
    fn load(&mut self, ty: TypeId, value: &Value) -> Result<(), GiveUp> {
        let (layout, first) = (&self.types[ty], self.words.len());
        match (&layout.shape, value) {
            (_, Value::Unset) => self.words.resize(first + layout.width(), 0),
            (Shape::Bool, Value::Bool(_))
            | (Shape::Ip, Value::Ip(_))
            | (Shape::Int, Value::Int(_) | Value::Infinity | Value::MinusInfinity) => {
                self.words.push(word::of_scalar(value).ok_or(GiveUp)?)
            }
            (Shape::Enumeration(all), Value::Data(id, _)) if all.contains(id) => {
                self.words.push(id.0.into())
            }
            _ if layout.is_pointer()
                && let Some(pointer) = self.memo.pointer_to(ty, value) =>
            {
                self.words.push(pointer)
            }
            _ => {
                self.load_compound(ty, value)?;
                if layout.is_pointer() {
                    self.memo.note(self.types, ty, &self.words[first..], value);
                }
            }
        }
        Ok(())
    }

    fn load_compound(&mut self, ty: TypeId, value: &Value) -> Result<(), GiveUp> {
        let (types, first) = (self.types, self.words.len());
        let pointer = match (&types[ty].shape, value) {
            (Shape::Record(None, fields), Value::Tuple(items)) if fields.len() == items.len() => {
                return self.load_all(fields, items);
            }
            (Shape::Record(Some(own), fields), Value::Data(id, items)) if own == id => {
                return self.load_all(fields, items);
            }
            (Shape::Variant(all), Value::Data(id, items)) if all.contains(id) => {
                match types.arguments_of(*id) {
                    None => id.0.into(),
                    Some(record) => {
                        self.load_all(types[record].fields(), items)?;
                        self.heap.construct(types, ty, *id, &self.words[first..])?
                    }
                }
            }
            (Shape::Set(element), Value::Set(set)) => self.load_rows(*element, set.iter())?,
            (Shape::List(element), Value::List(list)) => self.load_rows(*element, list.iter())?,
            _ => return Err(GiveUp),
        };
        self.words.truncate(first);
        self.words.push(pointer);
        Ok(())
    }

    fn load_all(&mut self, fields: &[TypeId], items: &[Value]) -> Result<(), GiveUp> {
        fields.iter().zip(items).try_for_each(|(&ty, item)| self.load(ty, item))
    }

    fn load_rows<'v>(
        &mut self,
        element: TypeId,
        mut items: impl Iterator<Item = &'v Value>,
    ) -> Result<Word, GiveUp> {
        let first_word = self.words.len();
        items.try_for_each(|item| self.load(element, item))?;
        let first = self.heap.words.len();
        self.heap.words.extend_from_slice(&self.words[first_word..]);
        self.heap.seal(first, self.types[element].width())
    }
}
