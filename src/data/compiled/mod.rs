//! A faster way to the value of an expression: closures that borrow values and copy none.
//!
//! Functions are inlined, and a set that is only asked for one element is not built. The plain
//! evaluator stays the definition. It takes over whatever is recursive, very large or about to
//! fail, and in a debug build it checks every result.

mod builtin;
mod compiler;
mod formula;
mod frame;
mod memo;
mod purge;
mod search;
mod term;

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::eval::with_stack;
use super::{Environment, Fault, Stability, Value, World};
use crate::check::code::{Code, Slot};
use compiler::Compiler;
use frame::{Frame, Operand, Store};

pub use memo::Memo;

/// An expression, prepared for one world.
pub struct Compiled {
    code: Code,
    root: Option<Operand>,
    constants: Vec<Value>,
    reads_clock: bool,
}

/// What an assignment does to its variable.
pub enum Edit {
    Keep,
    Replace(Value),
    /// A pair goes into the map.
    Put(Value),
}

impl Compiled {
    pub fn new(world: &World, code: Code) -> Compiled {
        let mut compiler = Compiler::new(world);
        let root = with_stack(|| compiler.whole(&code));
        Compiled {
            code,
            root,
            constants: compiler.constants,
            reads_clock: compiler.state_reads > 0,
        }
    }

    /// Whether it runs without the plain evaluator, as long as nothing fails.
    #[cfg(test)]
    pub fn is_fast(&self) -> bool {
        self.root.is_some()
    }

    /// The variable that it consists of, if it does.
    pub fn variable(&self) -> Option<Slot> {
        if let Some(Operand::Variable(slot)) = self.root { Some(slot) } else { None }
    }

    /// As `World::evaluate_drifting`, but the result may be known to last longer or less long.
    #[inline]
    pub fn evaluate(
        &self,
        world: &World,
        environment: Environment,
        stability: &mut Stability,
        memo: Option<&mut Memo>,
    ) -> Result<Option<Value>, Fault> {
        if let Some(slot) = self.variable() {
            return Ok(Some(environment.variables[slot].clone()));
        }
        match self.run(world, environment, stability, memo, whole_value) {
            Some(value) => Ok(value),
            None => world.evaluate_drifting(&self.code, environment, stability),
        }
    }

    pub fn is_true(
        &self,
        world: &World,
        environment: Environment,
        stability: &mut Stability,
    ) -> Result<bool, Fault> {
        Ok(self.evaluate(world, environment, stability, None)?.is_some_and(|value| value.is_true()))
    }

    /// The value, as a change to the variable `target`.
    #[inline]
    pub fn edit(
        &self,
        world: &World,
        environment: Environment,
        stability: &mut Stability,
        memo: &mut Memo,
        target: Slot,
    ) -> Result<Option<Edit>, Fault> {
        let edit = self.run(world, environment, stability, Some(memo), |value, pair| match pair {
            Some((variable, pair)) if variable == target => Edit::Put(pair),
            None if std::ptr::eq(value, &environment.variables[target]) => Edit::Keep,
            _ => Edit::Replace(whole_value(value, pair)),
        });
        let edit = match edit {
            Some(edit) => edit,
            None => world.evaluate_drifting(&self.code, environment, stability)?.map(Edit::Replace),
        };
        Ok(match edit {
            Some(Edit::Replace(value)) => Some(Edit::Replace(stability.pin(value))),
            other => other,
        })
    }

    /// Gives `None` if the plain evaluator has to take over.
    #[inline]
    fn run<T>(
        &self,
        world: &World,
        environment: Environment,
        stability: &mut Stability,
        memo: Option<&mut Memo>,
        finish: impl FnOnce(&Value, Option<(Slot, Value)>) -> T,
    ) -> Option<Option<T>> {
        let (root, store, mut so_far) = (self.root.as_ref()?, Store::default(), *stability);
        let clock = if self.reads_clock { so_far.clock(environment.clock) } else { Value::Unset };
        let drifting = Environment { clock: &clock, ..environment };
        let mut frame = Frame::new(world, drifting, &self.constants, so_far, memo, &store);
        let value = root.get(&mut frame);
        if frame.has_given_up() {
            return None;
        }
        if cfg!(debug_assertions) {
            let value = value.map(|value| whole_value(value, frame.pair.clone()));
            assert!(
                self.agrees(world, environment, &value),
                "{value:?} is not the value of {self:?}"
            );
        }
        *stability = frame.stability;
        Some(value.map(|value| finish(value, frame.pair.take())))
    }

    /// The plain evaluator does more work, so it may meet its limit where this one does not.
    fn agrees(&self, world: &World, environment: Environment, value: &Option<Value>) -> bool {
        match world.evaluate_drifting(&self.code, environment, &mut { Stability::FOREVER }) {
            // To compare them in full would make each step on a long queue take long.
            Ok(Some(plain)) if plain.extent().size > 1000 => {
                FxBuildHasher.hash_one(Some(plain)) == FxBuildHasher.hash_one(value)
            }
            Ok(plain) => plain == *value,
            Err(fault) => fault.code == crate::syntax::Code::Limit,
        }
    }
}

#[inline]
fn whole_value(value: &Value, pair: Option<(Slot, Value)>) -> Value {
    let mut value = value.clone();
    if let Some((_, pair)) = pair {
        value.as_set_mut().insert_pair(pair);
    }
    value
}

impl std::fmt::Debug for Compiled {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.code.fmt(f)
    }
}
