//! Single expressions on the engine, which read the nodes through an `Observer`.

use std::sync::Arc;

use super::emit::Emitter;
use super::form::{Expr, Form, Planner, TypeId, Var};
use super::vm::word::{self, GiveUp, Word};
use super::vm::{Address, Frame, Observations, Register, Stop};
use super::workspace::{Lease, Workspace};
use super::{Code, Notes};
use crate::check::program::TermId;
use crate::data::{Environment, Ip, MAX_WORK, Stability, Value, World};

/// Compiled expressions, by number. They have the same parameters, which are addresses.
pub struct Expressions {
    code: Arc<Code>,
    entries: Vec<(Address, TypeId)>,
    parameters: Vec<Register>,
}

/// The expressions in one state.
pub struct Evaluator<'e> {
    expressions: &'e Expressions,
    workspace: Lease,
    frame: Frame,
}

impl Expressions {
    /// The expressions must be normalised in this `form`. There are none if the code is too large.
    pub(super) fn new(
        world: &World,
        mut form: Form,
        mut expressions: Vec<Expr>,
        parameters: &[Var],
    ) -> Option<Expressions> {
        let mut notes = Notes::default();
        let mut planner = Planner {
            types: &form.types,
            variables: &mut form.variables,
            notes: &mut notes,
            tests_partners: true,
        };
        form.functions.iter_mut().for_each(|function| planner.plan(&mut function.body));
        expressions.iter_mut().for_each(|expr| planner.plan(expr));

        let mut emitter = Emitter::new(world, &form, notes);
        let parameters: Vec<(Var, Register)> =
            parameters.iter().map(|&var| (var, emitter.permanent())).collect();
        let labels: Vec<Address> =
            expressions.iter().map(|expr| emitter.entry(expr, &parameters)).collect();
        if emitter.is_out_of_registers() {
            return None;
        }
        let addresses = emitter.resolve_labels();
        let entry = |(&label, expr): (&Address, &Expr)| (addresses[label as usize], expr.ty);
        Some(Expressions {
            entries: labels.iter().zip(&expressions).map(entry).collect(),
            code: Arc::new(Code::emitted(&form, emitter)),
            parameters: parameters.into_iter().map(|(_, register)| register).collect(),
        })
    }

    /// Takes the clock and the observations from `environment`. The expressions that are then
    /// evaluated must read no other nodes than these.
    pub fn at(
        &self,
        nodes: impl Iterator<Item = Ip>,
        environment: Environment,
    ) -> Result<Evaluator<'_>, Stop> {
        let (code, mut workspace) = (&self.code, Workspace::lease(&self.code));
        for observable in &code.observed[workspace.vm.observed.len()..] {
            let width = code.types[observable.ty].width();
            workspace.vm.observed.push(Observations::new(width, code.nodes));
        }
        let mut words = std::mem::take(&mut workspace.vm.stack);
        for node in nodes {
            for (table, observable) in code.observed.iter().enumerate() {
                let value = environment.observer.and_then(|own| own.observe(observable.what, node));
                words.clear();
                if let Some(value) = &value {
                    workspace.load(observable.ty, value, &mut words)?;
                }
                workspace.vm.observed[table].set(node.index(), value.map(|_| &words[..]));
            }
        }
        workspace.vm.stack = words;
        workspace.vm.most_work = MAX_WORK;
        let clock = match environment.clock {
            Value::Unset => 0,
            clock => word::of_scalar(clock).ok_or(GiveUp)?,
        };
        Ok(Evaluator { expressions: self, workspace, frame: Frame::new(TermId(0), clock) })
    }
}

impl Evaluator<'_> {
    /// Has each evaluation stop after less work than the language allows.
    pub fn with_most_work(mut self, work: u64) -> Self {
        self.workspace.vm.most_work = work;
        self
    }

    /// Evaluates an expression, leaves its value as words, and returns the work that it took.
    pub(super) fn run(&mut self, expression: usize, arguments: &[Ip]) -> Result<u64, Stop> {
        let Expressions { code, entries, parameters, .. } = self.expressions;
        for (&register, argument) in parameters.iter().zip(arguments) {
            self.workspace.vm.set(&[register], &[Word::from(argument.0)]);
        }
        self.workspace.vm.evaluate(code, entries[expression].0, &mut self.frame)?;
        Ok(self.workspace.vm.heap.work)
    }

    /// It is `None` if the expression is undefined.
    pub fn value(&mut self, expression: usize, arguments: &[Ip]) -> Result<Option<Value>, Stop> {
        self.run(expression, arguments)?;
        Ok(self.workspace.result(self.expressions.entries[expression].1))
    }

    /// For how long the last value stays as it is, while only time passes.
    pub fn stability(&self) -> Stability {
        if self.frame.is_blurred { Stability::THIS_TICK } else { self.frame.stability }
    }

    /// Whether the last evaluation has looked at some node.
    pub fn has_observed(&self) -> bool {
        self.frame.has_observed
    }
}
