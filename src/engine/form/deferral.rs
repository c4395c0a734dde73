//! Finds the assignments that may be put off until their variable is read.
//!
//! A link-state protocol works out its routes after every advertisement, and reads them only when a
//! packet comes. Most of those tables are never looked at. So such an assignment only keeps what it
//! reads, and the first step that needs the variable evaluates it. That changes no step, provided that
//! the value is sure to be defined and that no formula follows the variable.

use std::collections::{BTreeMap, BTreeSet};

use super::expr::{Expr, Goal, Kind, Operation, Var};
use super::types::{Shape, Types};
use super::{Form, Function, Variable};
use crate::check::code::{Observed, Slot};
use crate::check::program::{Program, Target, TermId, TermKind};
use crate::engine::notes::{Notes, Shortcut};

#[derive(Clone)]
pub struct Deferral {
    pub term: TermId,
    /// Gives the value from what was captured.
    pub function: usize,
    /// The variables that it reads, in the order of that function's parameters. `None` is the clock.
    pub captured: Vec<Option<Slot>>,
}

/// Where the value of an assignment can go before it is read.
#[derive(Default)]
struct Flow {
    /// The terms that read it first, each with the slot that holds it there.
    reads: BTreeSet<(TermId, Slot)>,
    may_be_dropped: bool,
    is_observed: bool,
}

impl Form {
    /// It must come before planning, since it moves each such expression into a function.
    pub fn defer_assignments(&mut self, program: &Program, notes: &mut Notes) {
        let total_functions = self.total_functions();
        let mut chosen = BTreeMap::new();
        for (&id, term) in &self.terms {
            let TermKind::Assign { target: Target::Variable(slot), next, .. } =
                program.terms[id].kind
            else {
                continue;
            };
            let value = &term.code[0];
            let reads_itself =
                term.scope[slot].is_some_and(|own| value.mentions(&|var| var == own.var));
            let is_collection =
                matches!(self.types[value.ty].shape, Shape::Set(_) | Shape::List(_));
            if !is_collection || reads_itself || !value.is_costly() {
                continue;
            }
            let flow = self.flow_from(program, next, slot);
            if !flow.may_be_dropped || chosen.len() == usize::from(u16::MAX) {
                continue;
            } else if flow.is_observed {
                let reason = "a formula follows the variable, so each of its values is worked out";
                notes.missed(Shortcut::Deferral, value.span, reason);
            } else if !is_total(value, &total_functions) || self.may_give_up(value) {
                let reason =
                    "the value might be undefined, and the process would then have to wait";
                notes.missed(Shortcut::Deferral, value.span, reason);
            } else {
                notes.applied(Shortcut::Deferral, value.span);
                chosen.insert(id, flow.reads);
            }
        }
        for (id, reads) in chosen {
            let index = self.deferrals.len();
            self.defer(id);
            for (reader, slot) in reads {
                let term = self.terms.get_mut(&reader).expect("the process comes there");
                term.forced.extend(term.scope[slot].map(|own| (own.var, index)));
            }
        }
    }

    fn defer(&mut self, id: TermId) {
        let term = self.terms.get_mut(&id).expect("it was found among the terms");
        let mut body = term.code[0].take();
        let (mut parameters, mut captured, mut operands) = (Vec::new(), Vec::new(), Vec::new());
        for (slot, &variable) in term.scope.iter().enumerate() {
            if let Some(own) = variable.filter(|own| body.mentions(&|var| var == own.var)) {
                parameters.push(own);
                captured.push(Some(slot));
                operands.push(Expr::var(own.var, own.ty, body.span));
            }
        }
        if body.reads_clock() {
            let clock = Variable { var: Var(self.variables), ty: Types::INT };
            self.variables += 1;
            body.replace(&|part| matches!(part.kind, Kind::Clock), &Kind::Var(clock.var));
            parameters.push(clock);
            captured.push(None);
            operands.push(Expr::new(Kind::Clock, Types::INT, body.span));
        }
        let record = Shape::Record(None, parameters.iter().map(|own| own.ty).collect());
        let record = self.types.of_shape(record);
        self.types.captures.push(record);
        let operation = Operation::Defer(self.deferrals.len());
        term.code[0] = Expr::apply(operation, operands, body.ty, body.span);
        self.deferrals.push(Deferral { term: id, function: self.functions.len(), captured });
        self.functions.push(Function { parameters, body });
    }

    /// Follows a value that a process has in this slot at this term.
    fn flow_from(&self, program: &Program, first: TermId, slot: Slot) -> Flow {
        let (mut flow, mut seen) = (Flow::default(), BTreeSet::new());
        let mut pending = vec![(first, slot)];
        while let Some((id, slot)) = pending.pop() {
            if !seen.insert((id, slot)) {
                continue;
            }
            let (term, written) = (&self.terms[&id], &program.terms[id]);
            let name = program.processes[written.process].variables[slot];
            flow.is_observed |= self.observed.contains_key(&Observed::Variable(name));
            let var = term.scope[slot].expect("the variable has a value there").var;
            let is_call = matches!(written.kind, TermKind::Call(_));
            let is_passed_on = |code: &Expr| is_call && code.is_var(var);
            let reads = |code: &Expr| !is_passed_on(code) && code.mentions(&|own| own == var);
            if term.code.iter().any(reads) {
                flow.reads.insert((id, slot));
                continue;
            }
            match &written.kind {
                TermKind::Call(call) => {
                    let body = program.processes[call.process].body;
                    let places = (0..term.code.len()).filter(|&own| is_passed_on(&term.code[own]));
                    pending.extend(places.map(|place| (body, place)));
                    flow.may_be_dropped |= !term.code.iter().any(is_passed_on);
                }
                kind if assigns(kind, slot) => flow.may_be_dropped = true,
                kind => pending.extend(kind.subterms().into_iter().map(|next| (next, slot))),
            }
        }
        flow
    }

    /// For each recursive function, whether it has a value whenever its recursion ends.
    fn total_functions(&self) -> Vec<bool> {
        let mut are_total = vec![true; self.functions.len()];
        loop {
            let next: Vec<bool> =
                self.functions.iter().map(|own| is_total(&own.body, &are_total)).collect();
            if next == std::mem::replace(&mut are_total, next.clone()) {
                return are_total;
            }
        }
    }

    /// Whether it may come to something that the rules report, such as a function with no body.
    fn may_give_up(&self, expr: &Expr) -> bool {
        let gives_up = |part: &Expr| matches!(part.kind, Kind::Apply(Operation::GiveUp, _));
        expr.any(&gives_up)
            || (expr.calls_a_function() && self.functions.iter().any(|own| own.body.any(&gives_up)))
    }
}

fn assigns(prefix: &TermKind, slot: Slot) -> bool {
    match prefix {
        TermKind::Assign { target: Target::Variable(own), .. }
        | TermKind::Receive { variable: own, .. } => *own == slot,
        TermKind::Guard { binds, .. } => binds.contains(&slot),
        _ => false,
    }
}

/// As `Expr::is_total`, if the functions are taken to be total that this says are.
fn is_total(expr: &Expr, functions: &[bool]) -> bool {
    let is_sure = |goal: &Goal| matches!(goal, Goal::Bind(_, value) if is_total(value, functions));
    match &expr.kind {
        _ if expr.is_total => true,
        Kind::Apply(operation, operands) => {
            let is_defined = match *operation {
                Operation::Call(index) => functions[index],
                _ => operation.is_total(),
            };
            is_defined && operands.iter().all(|own| is_total(own, functions))
        }
        Kind::If(query, otherwise) => {
            is_total(&query.head, functions)
                && (is_total(otherwise, functions) || query.goals.iter().all(is_sure))
        }
        _ => false,
    }
}
