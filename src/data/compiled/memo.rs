//! The last call that a process made of each function that goes through a set.
//!
//! A timed protocol purges its tables at every turn, mostly to find that nothing has run out. The
//! result holds for as long as the arguments stay, except for clocks, and no comparison has turned.

use smallvec::SmallVec;

use super::frame::{Frame, Operand};
use super::purge::Purge;
use crate::check::program::FunctionId;
use crate::data::{Set, Stability, Time, Value};

/// With fewer values in its arguments, a call is quicker to make than to look up.
const LEAST_SIZE: u32 = 16;

/// After more changes to a table, a whole pass is as quick.
const MOST_CHANGES: usize = 8;

#[derive(Default)]
pub struct Memo(Vec<Call>);

struct Call {
    function: FunctionId,
    arguments: SmallVec<[Value; 3]>,
    result: Outcome,
    stability: Stability,
}

enum Outcome {
    Value(Value),
    /// A purge gave back its table. That argument has since followed the changes to the table.
    Table {
        place: usize,
        changed_keys: Vec<Value>,
        old_entries: Vec<Value>,
    },
}

/// An inlined call that is worth remembering.
pub struct Pass {
    pub function: FunctionId,
    pub parameters: Vec<Operand>,
    pub body: Operand,
    pub purge: Option<Purge>,
}

impl Memo {
    /// Puts a pair into a map. That needs no copy if only this memo shares the map.
    pub fn put(&mut self, map: &mut Set, pair: Value) {
        let key = pair.components()[0].clone();
        let mut followers: SmallVec<[_; 2]> = SmallVec::new();
        for Call { arguments, result, .. } in &mut self.0 {
            if let Outcome::Table { place, changed_keys, old_entries } = result
                && changed_keys.len() < MOST_CHANGES
                && arguments[*place].as_set().items().is(map.items())
            {
                arguments[*place] = Value::Unset;
                followers.push((&mut arguments[*place], changed_keys, old_entries));
            }
        }
        let replaced = map.insert_pair(pair);
        for (table, changed_keys, old_entries) in followers {
            *table = Value::Set(map.clone());
            if let Some(replaced) = replaced.as_ref().filter(|_| !changed_keys.contains(&key)) {
                changed_keys.push(key.clone());
                old_entries.extend_from_slice(replaced);
            }
        }
    }
}

impl Call {
    /// For how much longer the result holds, if the arguments are these some ticks later.
    fn stability_for(&self, arguments: &[&Value]) -> Option<Stability> {
        let mut elapsed: Option<Time> = None;
        for (old, &new) in self.arguments.iter().zip(arguments) {
            match (old, new) {
                (&Value::Drifting { rate, value: old }, &Value::Drifting { value, .. }) => {
                    let ticks =
                        Time::try_from(value.checked_sub(old)?.checked_div(rate.into())?).ok()?;
                    (Value::Drifting { rate, value: old }.drifted(*elapsed.get_or_insert(ticks))
                        == *new)
                        .then_some(())?;
                }
                _ => (old == new).then_some(())?,
            }
        }
        self.stability.after(elapsed.unwrap_or(0))
    }
}

impl Pass {
    pub fn remembered<'a>(&self, frame: &mut Frame<'a>) -> Option<&'a Value> {
        let mut arguments: SmallVec<[&Value; 4]> = SmallVec::new();
        for parameter in &self.parameters {
            arguments.push(parameter.get(frame)?);
        }
        let is_large = arguments.iter().any(|argument| argument.extent().size >= LEAST_SIZE);
        let Some(memo) = frame.memo.take_if(|_| is_large) else {
            return self.body.get(frame);
        };
        let outer = std::mem::replace(&mut frame.stability, Stability::FOREVER);
        let place = memo.0.iter().position(|call| call.function == self.function);
        let mut result = place.and_then(|place| self.recall(frame, &mut memo.0[place], &arguments));
        if result.is_none() {
            frame.stability = Stability::FOREVER;
            result = self.body.get(frame);
            if let Some(result) = result.filter(|_| !frame.has_given_up()) {
                let call = self.record(&arguments, result, frame.stability);
                match place {
                    Some(place) => memo.0[place] = call,
                    None => {
                        memo.0.reserve_exact(1);
                        memo.0.push(call);
                    }
                }
            }
        }
        (frame.stability, frame.memo) = (outer.min(frame.stability), Some(memo));
        result
    }

    fn recall<'a>(
        &self,
        frame: &mut Frame<'a>,
        call: &mut Call,
        arguments: &[&'a Value],
    ) -> Option<&'a Value> {
        frame.stability = call.stability_for(arguments)?;
        let (table, changed_keys, old_entries) = match &mut call.result {
            Outcome::Value(result) => return Some(frame.keep(result.clone())),
            Outcome::Table { place, changed_keys, old_entries } => {
                (arguments[*place], changed_keys, old_entries)
            }
        };
        if !changed_keys.is_empty() {
            let entries = table.as_set();
            let new = changed_keys.iter().flat_map(|key| &entries[entries.range_of_key(key)]);
            let [old, new] = [old_entries.iter().collect(), new.collect()]
                .map(|part: SmallVec<[&Value; MOST_CHANGES]>| Value::Set(Set::copied(&part)));
            let (old, new) = (frame.keep(old), frame.keep(new));
            let holds = self.purge.as_ref()?.still_holds(frame, old, new);
            (holds && !frame.has_given_up()).then_some(())?;
            changed_keys.clear();
            old_entries.clear();
            call.stability = frame.stability;
            let clocks = call.arguments.iter_mut().zip(arguments).filter(|(_, new)| new.drifts());
            clocks.for_each(|(old, &new)| *old = new.clone());
        }
        Some(table)
    }

    fn record(&self, arguments: &[&Value], result: &Value, stability: Stability) -> Call {
        let table = self.purge.as_ref().map(|purge| purge.table);
        let result = match table.filter(|&place| std::ptr::eq(result, arguments[place])) {
            Some(place) => {
                Outcome::Table { place, changed_keys: Vec::new(), old_entries: Vec::new() }
            }
            None => Outcome::Value(result.clone()),
        };
        let arguments = arguments.iter().copied().cloned().collect();
        Call { function: self.function, arguments, result, stability }
    }
}
