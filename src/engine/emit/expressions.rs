//! The code of expressions. Each takes a label to jump to if it is undefined.

use smallvec::smallvec;

use super::{Binding, Emitter, Label, Operand, Operands};
use crate::engine::CLOCK;
use crate::engine::form::{Expr, Goal, Kind, Operation, Query, Source, Var};
use crate::engine::vm::{Instruction, Register};
use crate::syntax::with_deep_stack;

/// With wider rows, even one pass could fill the memory before the limit on size is looked at.
const WIDEST_UNTIDIED_ROW: usize = 8;

/// Emits the code for one of the values that an `if` can have.
pub(super) type Leaf<'a, 'f> = &'a mut dyn FnMut(&mut Emitter<'f>, &'f Expr);

impl<'f> Emitter<'f> {
    pub(super) fn emit_functions(&mut self) {
        for (index, function) in self.form.functions.iter().enumerate() {
            self.next_temporary = 0;
            self.span = function.body.span;
            self.place(self.functions[index]);
            for parameter in &function.parameters {
                let room = self.room_for(parameter.ty);
                self.bind(parameter.var, room);
            }
            let undefined = self.label();
            self.each_leaf(&function.body, undefined, &mut |this, leaf| {
                let result = this.value(leaf, undefined);
                this.push(&result);
                this.emit(Instruction::Return { is_defined: true });
            });
            self.place(undefined);
            self.emit(Instruction::Return { is_defined: false });
        }
    }

    /// Code that leaves the value of an expression on the stack, and halts. Each of the `parameters`
    /// is one word, in its register.
    pub fn entry(&mut self, expr: &'f Expr, parameters: &[(Var, Register)]) -> Label {
        self.next_temporary = 0;
        self.span = expr.span;
        self.is_tracking = true;
        for &(var, register) in parameters {
            self.bind(var, smallvec![Operand::Register(register)]);
        }
        let (entry, undefined) = (self.here(), self.label());
        let result = self.value(expr, undefined);
        self.push(&result);
        self.place(undefined);
        self.emit(Instruction::Halt);
        entry
    }

    /// Emits the tests of nested `if`s, and has `leaf` go on from each of their values. The code of a
    /// leaf must end in a jump. That spares copying the values to one place first.
    pub(super) fn each_leaf(&mut self, expr: &'f Expr, undefined: Label, leaf: Leaf<'_, 'f>) {
        match &expr.kind {
            Kind::If(query, otherwise) => with_deep_stack(|| {
                let (unsolved, loops) = (self.label(), self.loops);
                self.goals(&query.goals, unsolved);
                self.loops = loops;
                self.each_leaf(&query.head, undefined, leaf);
                self.place(unsolved);
                self.each_leaf(otherwise, undefined, leaf);
            }),
            Kind::Undefined => self.jump(undefined),
            _ => leaf(self, expr),
        }
    }

    pub(super) fn value(&mut self, expr: &'f Expr, undefined: Label) -> Operands {
        let outer = std::mem::replace(&mut self.span, expr.span);
        let value = match &expr.kind {
            Kind::Word(word) => smallvec![Operand::Register(self.constant(*word))],
            Kind::Constant(value) => {
                let mut words = Vec::new();
                match self.heap.load(self.types, expr.ty, value, &mut words) {
                    Ok(()) => words
                        .into_iter()
                        .map(|word| Operand::Register(self.constant(word)))
                        .collect(),
                    Err(_) => self.no_value(expr, Instruction::GiveUp),
                }
            }
            Kind::Undefined => self.no_value(expr, Instruction::Jump { target: undefined }),
            Kind::Var(var) => self.variable(*var, undefined),
            Kind::Clock => smallvec![Operand::Drifting { register: CLOCK, rate: 1 }],
            Kind::Apply(Operation::Compare(_) | Operation::Is(_), _) => {
                self.truth_value(expr, undefined)
            }
            Kind::Apply(operation, operands) => {
                self.operation(expr, *operation, operands, undefined)
            }
            Kind::If(query, otherwise) if matches!(otherwise.kind, Kind::Undefined) => {
                let loops = self.loops;
                self.goals(&query.goals, undefined);
                self.loops = loops;
                self.value(&query.head, undefined)
            }
            Kind::If(..) => {
                let (room, done) = (self.room_for(expr.ty), self.label());
                self.each_leaf(expr, undefined, &mut |this, leaf| {
                    let value = this.value(leaf, undefined);
                    this.copy(&room, &value);
                    this.jump(done);
                });
                self.place(done);
                room
            }
            Kind::Collect(query) => self.collect(expr, query),
            Kind::Best { greatest, query } => self.best(expr, query, *greatest, undefined),
        };
        self.span = outer;
        value
    }

    /// For an expression whose code does not come back.
    pub(super) fn no_value(&mut self, expr: &Expr, leave: Instruction) -> Operands {
        self.emit(leave);
        self.room_for(expr.ty)
    }

    /// The value of an expression of one word.
    pub(super) fn word(&mut self, expr: &'f Expr, undefined: Label) -> Register {
        let value = self.value(expr, undefined);
        self.pin(&value);
        self.register(value[0])
    }

    /// The words of all these, one after another.
    pub(super) fn values(&mut self, exprs: &'f [Expr], undefined: Label) -> Operands {
        exprs.iter().flat_map(|expr| self.value(expr, undefined)).collect()
    }

    fn variable(&mut self, var: Var, undefined: Label) -> Operands {
        let (expr, state, result) = match self.bindings[&var].clone() {
            Binding::Value(value) => return value,
            Binding::Lazy { expr, state, result } => (expr, state, result),
        };
        let (done, [zero, one, two]) = (self.label(), [0, 1, 2].map(|word| self.constant(word)));
        self.emit(Instruction::JumpIfEqual { left: state, right: one, target: done });
        self.emit(Instruction::JumpIfNotEqual { left: state, right: zero, target: undefined });
        self.emit(Instruction::Move { to: state, from: two });
        let value = self.value(expr, undefined);
        self.copy(&result, &value);
        self.emit(Instruction::Move { to: state, from: one });
        self.place(done);
        result
    }

    fn truth_value(&mut self, formula: &'f Expr, undefined: Label) -> Operands {
        let (to, done) = (self.temporary(), self.label());
        let [no, yes] = [0, 1].map(|word| self.constant(word));
        self.emit(Instruction::Move { to, from: no });
        self.branch(formula, false, done, undefined);
        self.emit(Instruction::Move { to, from: yes });
        self.place(done);
        smallvec![Operand::Register(to)]
    }

    /// Emits a query, and has `head` go on from each value of its head. Its label asks for the next.
    pub(super) fn each_head(
        &mut self,
        query: &'f Query,
        head: &mut dyn FnMut(&mut Self, Operands, Label),
    ) {
        let (done, loops) = (self.label(), self.loops);
        let next = self.goals(&query.goals, done);
        self.each_leaf(&query.head, next, &mut |this, leaf| {
            let value = this.value(leaf, next);
            head(this, value, next);
        });
        self.loops = loops;
        self.place(done);
    }

    fn collect(&mut self, set: &Expr, query: &'f Query) -> Operands {
        let (mark, ty) = (self.temporary(), set.ty);
        if let [Goal::Each(row, Source::Elements { collection, keys, .. })] = &query.goals[..]
            && query.head.is_var(*row)
            && keys.is_empty()
            && collection.is_total
        {
            let (done, stride) = (self.label(), self.types[ty].stride as u16);
            self.emit(Instruction::Open { mark });
            let of = self.word(collection, done);
            self.emit(Instruction::PushAll { of, stride });
            self.place(done);
            self.emit(Instruction::Close { to: mark, mark, ty });
            return smallvec![Operand::Register(mark)];
        }
        // One pass through a collection gathers no more rows than that has, so they need no tidying.
        let mut loops = query.goals.iter().filter(|goal| matches!(goal, Goal::Each(..)));
        let is_one_pass = matches!(
            (loops.next(), loops.next()),
            (None | Some(Goal::Each(_, Source::Elements { .. })), None)
        );
        self.emit(Instruction::Open { mark });
        self.each_head(query, &mut |this, row, target| {
            this.push(&row);
            this.emit(match is_one_pass && row.len() <= WIDEST_UNTIDIED_ROW {
                true => Instruction::Jump { target },
                false => Instruction::Gathered { mark, ty, target },
            });
        });
        self.emit(Instruction::Close { to: mark, mark, ty });
        smallvec![Operand::Register(mark)]
    }

    fn best(
        &mut self,
        expr: &Expr,
        query: &'f Query,
        greatest: bool,
        undefined: Label,
    ) -> Operands {
        let (best, found) = (self.room_for(expr.ty), self.temporary());
        let [no, yes] = [0, 1].map(|word| self.constant(word));
        self.emit(Instruction::Move { to: found, from: no });
        self.each_head(query, &mut |this, mut value, next| {
            this.pin(&value);
            value.iter_mut().for_each(freeze);
            let take = this.label();
            this.emit(Instruction::JumpIfEqual { left: found, right: no, target: take });
            let (lesser, greater) = if greatest { (&best, &value) } else { (&value, &best) };
            this.jump_if_ordered(expr.ty, greater, lesser, true, next);
            this.place(take);
            this.copy(&best, &value);
            this.emit(Instruction::Move { to: found, from: yes });
            this.jump(next);
        });
        self.emit(Instruction::JumpIfEqual { left: found, right: no, target: undefined });
        best
    }
}

/// Forgets the drift of a word that has been pinned.
pub(super) fn freeze(operand: &mut Operand) {
    if let Operand::Drifting { register, .. } = *operand {
        *operand = Operand::Register(register);
    }
}
