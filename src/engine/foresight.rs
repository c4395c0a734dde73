//! Tells the plain evaluator early that an expression will meet the limit on work.
//!
//! The plain evaluator needs half a minute to count up to that limit. The engine is several times as
//! fast and never counts more work for an expression, so what it refuses would be refused there too.
//! Only a refusal is taken from here: every value still comes from the plain evaluator.

use std::sync::Mutex;

use super::expressions::Expressions;
use super::form::Form;
use super::vm::Stop;
use crate::check::code;
use crate::data::{Environment, Foresight, Value, World};
use crate::syntax::{Span, with_deep_stack};

/// Runs expressions on the engine only to see whether they meet the limit.
#[derive(Debug, Default)]
pub struct DryRuns {
    /// A failing run is repeated to shrink it and to show it, and meets this refusal each time.
    last_refusal: Mutex<Option<(Question, Span)>>,
}

/// All that the value of an expression depends on, unless it reads other nodes.
#[derive(Debug, PartialEq)]
struct Question {
    /// Copies of a text have one span and may mean different things, so the address counts too.
    expression: (Span, usize),
    variables: Vec<Value>,
    clock: Value,
}

impl Foresight for DryRuns {
    fn meets_work_limit(
        &self,
        world: &World,
        expression: &code::Code,
        environment: Environment,
    ) -> Option<Span> {
        let question = Question {
            expression: (expression.expr.span, std::ptr::from_ref(expression).addr()),
            variables: environment.variables.to_vec(),
            clock: environment.clock.clone(),
        };
        let last_refusal = || self.last_refusal.lock().expect("no thread panics");
        if let Some((_, place)) = last_refusal().as_ref().filter(|(last, _)| *last == question) {
            return Some(*place);
        }
        let place = dry_run(world, expression, environment)?;
        if environment.observer.is_none() {
            *last_refusal() = Some((question, place));
        }
        Some(place)
    }
}

/// The place at which the engine meets the limit, if it does.
fn dry_run(world: &World, expression: &code::Code, environment: Environment) -> Option<Span> {
    let compiled = compile(world, expression, environment)?;
    match compiled.at(world.nodes.addresses(), environment).and_then(|mut own| own.run(0, &[])) {
        Err(Stop::TooMuchWork(place)) => Some(place),
        Ok(_) | Err(Stop::GiveUp) => None,
    }
}

/// The work that the engine counts for an expression, if it comes to its end.
#[cfg(test)]
pub fn work_of(world: &World, expression: &code::Code, environment: Environment) -> Option<u64> {
    let compiled = compile(world, expression, environment)?;
    compiled.at(world.nodes.addresses(), environment).and_then(|mut own| own.run(0, &[])).ok()
}

/// Code for one expression, in which the variables have become constants.
fn compile(
    world: &World,
    expression: &code::Code,
    environment: Environment,
) -> Option<Expressions> {
    with_deep_stack(|| {
        let mut form = Form::of_expression(world, expression, environment).ok()?;
        let formulas = std::mem::take(&mut form.formulas);
        Expressions::new(world, form, formulas, &[])
    })
}
