//! The values of a run, each written once.

use rustc_hash::FxHashMap;
use serde_json::{Value as Json, json};

use crate::data::{Value, World};

/// The page follows so many edits, at most, to get at a set.
const MOST_EDITS_IN_A_ROW: u32 = 40;

#[derive(Default)]
pub struct Values {
    pub table: Vec<Json>,
    numbers: FxHashMap<Value, usize>,
}

/// The value of a variable, as the page has it.
#[derive(Clone)]
pub struct Stored {
    pub value: Value,
    pub number: usize,
    edits: u32,
}

impl Values {
    pub fn number(&mut self, world: &World, value: &Value) -> usize {
        if let Some(&number) = self.numbers.get(value) {
            return number;
        }
        let mut row = |head: Json, items: &mut dyn Iterator<Item = &Value>| -> Json {
            std::iter::once(head).chain(items.map(|item| self.number(world, item).into())).collect()
        };
        let entry = match value {
            Value::Tuple(items) => row("tuple".into(), &mut items.iter()),
            Value::Set(set) => row("set".into(), &mut set.iter()),
            Value::List(list) => row("list".into(), &mut list.iter()),
            Value::Data(id, items) => row(id.0.into(), &mut items.iter()),
            atom => world.show(atom).to_string().into(),
        };
        self.table.push(entry);
        self.numbers.insert(value.clone(), self.table.len() - 1);
        self.table.len() - 1
    }

    /// A table that has changed a little is written as an edit of the old one.
    pub fn successor(&mut self, world: &World, old: Option<&Stored>, value: Value) -> Stored {
        let (
            Some(Stored {
                value: Value::Set(before),
                number,
                edits: edits @ ..MOST_EDITS_IN_A_ROW,
            }),
            Value::Set(after),
        ) = (old, &value)
        else {
            return Stored { number: self.number(world, &value), value, edits: 0 };
        };
        let (mut removed, mut added) = (Vec::new(), Vec::new());
        before.for_each_difference(after, |element| match before.binary_search(element) {
            Ok(place) => removed.push(place),
            Err(_) => added.push([
                after.partition_point(|other| other < element),
                self.number(world, element),
            ]),
        });
        self.table.push(json!(["edit", number, removed, added]));
        Stored { number: self.table.len() - 1, edits: edits + 1, value }
    }
}
