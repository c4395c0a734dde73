//! The code of goals. A goal that fails jumps back to the innermost loop, for its next row.

use smallvec::smallvec;

use super::{Binding, Emitter, Label, Operand, Operands};
use crate::check::builtin::Builtin;
use crate::engine::form::{Expr, Goal, Kind, Operation, Query, Source, TypeId, Var};
use crate::engine::vm::{Instruction, Register};

impl<'f> Emitter<'f> {
    /// The code goes on at each solution, and jumps to `unsolved` when there are no more. The result
    /// is the label that asks for the next one.
    pub(super) fn goals(&mut self, goals: &'f [Goal], unsolved: Label) -> Label {
        if let [
            Goal::Bind(var, Expr { kind: Kind::Apply(Operation::Floor(column), table), .. }),
            tests @ ..,
        ] = goals
        {
            return self.floor_and_tests(*var, *column, &table[0], tests, unsolved);
        }
        let mut next = unsolved;
        for goal in goals {
            match goal {
                Goal::Test(formula) if self.loops > 0 && self.leaves_only_garbage(formula) => {
                    self.test_and_release(formula, next)
                }
                Goal::Test(formula) => self.branch(formula, false, next, next),
                Goal::Bind(var, expr) => {
                    let value = self.value(expr, next);
                    self.bind(*var, value);
                }
                Goal::Lazy(var, expr) => {
                    let (state, from, result) =
                        (self.temporary(), self.constant(0), self.room_for(expr.ty));
                    self.emit(Instruction::Move { to: state, from });
                    self.bindings.insert(*var, Binding::Lazy { expr, state, result });
                }
                Goal::Each(var, source) => {
                    let element;
                    (element, next) = self.begin_loop(source, next);
                    self.bind(*var, element);
                    self.loops += 1;
                }
            }
        }
        next
    }

    /// The bound that a table keeps may be out of date, since raising a row does not raise it. So if
    /// the tests fail on that, they are tried again on the exact one.
    fn floor_and_tests(
        &mut self,
        var: Var,
        column: usize,
        table: &'f Expr,
        tests: &'f [Goal],
        unsolved: Label,
    ) -> Label {
        let (set, to) = (self.word(table, unsolved), self.temporary());
        let (stride, column) = (self.types[table.ty].stride as u16, column as u16);
        let (again, solved) = (self.label(), self.label());
        self.bind(var, smallvec![Operand::Register(to)]);
        self.emit(Instruction::Floor { to, set, stride, column, exact: false });
        self.goals(tests, again);
        self.jump(solved);
        self.place(again);
        self.emit(Instruction::Floor { to, set, stride, column, exact: true });
        self.goals(tests, unsolved);
        self.place(solved);
        unsolved
    }

    /// Whether a formula builds values, none of which is needed after it.
    fn leaves_only_garbage(&self, formula: &Expr) -> bool {
        let builds = |part: &Expr| match &part.kind {
            Kind::Collect(_) | Kind::Apply(Operation::Call(_) | Operation::Literal, _) => true,
            Kind::Apply(Operation::Builtin(builtin), _) => {
                self.types[part.ty].is_pointer()
                    && !matches!(builtin, Builtin::Head | Builtin::Last | Builtin::Tail)
            }
            _ => false,
        };
        formula.any(&builds)
            && !formula
                .mentions(&|var| matches!(self.bindings.get(&var), Some(Binding::Lazy { .. })))
    }

    fn test_and_release(&mut self, formula: &'f Expr, unsolved: Label) {
        let (mark, fails, holds) = (self.temporary(), self.label(), self.label());
        self.emit(Instruction::Reserve { mark });
        self.branch(formula, true, holds, fails);
        self.place(fails);
        self.emit(Instruction::Release { mark });
        self.jump(unsolved);
        self.place(holds);
        self.emit(Instruction::Release { mark });
    }

    /// Returns the element, and the label that goes on to the next.
    fn begin_loop(&mut self, source: &'f Source, done: Label) -> (Operands, Label) {
        match source {
            Source::Elements { collection, keys, distinct } => {
                let layout = &self.types[collection.ty];
                let (of, prefix) = (self.word(collection, done), self.values(keys, done));
                let of = self.narrow(of, collection.ty, &prefix);
                let outer = std::mem::replace(&mut self.span, collection.span);
                let (row, stride) = (self.temporaries(2), layout.stride as u16);
                self.emit(Instruction::Begin { row, of, stride, empty: done });
                let next = self.here();
                self.emit(match *distinct {
                    Some(words) => {
                        Instruction::NextDistinct { row, stride, words: words as u16, done }
                    }
                    None => Instruction::Next { row, stride, done },
                });
                self.span = outer;
                (self.row(row, layout.element), next)
            }
            Source::Range(ends) => {
                let ends = self.values(&**ends, done);
                self.begin_range(&ends, done)
            }
            Source::Either(branches) => self.begin_branches(branches, done),
        }
    }

    pub(super) fn begin_range(&mut self, ends: &[Operand], done: Label) -> (Operands, Label) {
        let number = self.temporaries(2);
        self.pin(ends);
        self.move_word(number, ends[0]);
        self.move_word(number.wrapping_add(1), ends[1]);
        self.emit(Instruction::BeginRange { number, empty: done });
        let next = self.here();
        self.emit(Instruction::NextNumber { number, done });
        (smallvec![Operand::Register(number)], next)
    }

    /// The branches share the code that follows, and each leaves the address to come back to.
    fn begin_branches(&mut self, branches: &'f [Query], done: Label) -> (Operands, Label) {
        let (element, back) = (self.room_for(branches[0].head.ty), self.temporary());
        let (body, next) = (self.label(), self.label());
        for branch in branches {
            self.each_head(branch, &mut |this, value, target| {
                this.copy(&element, &value);
                this.emit(Instruction::Remember { to: back, target });
                this.jump(body);
            });
        }
        self.jump(done);
        self.place(next);
        self.emit(Instruction::JumpBack { from: back });
        self.place(body);
        (element, next)
    }

    /// The rows of a set that begin with these words.
    pub(super) fn narrow(&mut self, set: Register, ty: TypeId, prefix: &[Operand]) -> Register {
        if prefix.is_empty() {
            return set;
        }
        let to = self.temporary();
        match self.scalar_key(ty, prefix) {
            Some(key) => self.emit(Instruction::Narrow {
                to,
                set,
                key,
                stride: self.types[ty].stride as u16,
            }),
            None => {
                self.push(prefix);
                self.emit(Instruction::NarrowBy { to, set, words: prefix.len() as u16, ty });
            }
        }
        to
    }

    /// The register of a key for sets of this type, if it is one word that is no pointer.
    pub(super) fn scalar_key(&mut self, ty: TypeId, prefix: &[Operand]) -> Option<Register> {
        (prefix.len() == 1 && self.types[ty].has_scalar_key).then(|| {
            self.pin(prefix);
            self.register(prefix[0])
        })
    }
}
