//! The code of assignments that may be put off. `form::deferral` says which those are, and why.

use super::{Binding, Emitter, Label, Operand};
use crate::check::program::ConstructorId;
use crate::engine::CHOICE;
use crate::engine::form::{Expr, Term};
use crate::engine::vm::word::{self, Word};
use crate::engine::vm::{Instruction, Register};

/// An assignment is put off only once it has taken this much work in one run. So one that always
/// fails is still reported where the rules report it, and a cheap one is left alone.
const WORK_BEFORE_DEFERRING: Word = if cfg!(test) { 4 } else { 20_000 };

impl<'f> Emitter<'f> {
    /// Puts the value of an assignment into `to`, or else what is needed to work it out later.
    pub(super) fn defer(&mut self, to: Register, index: usize, captured: &'f [Expr], fails: Label) {
        let (later, done) = (self.label(), self.label());
        let (total, enough) = (self.weights[index], self.constant(WORK_BEFORE_DEFERRING));
        let words = self.values(captured, fails);
        self.emit(Instruction::JumpIfLess { left: enough, right: total, target: later });
        self.push(&words);
        self.call(self.form.deferrals[index].function, to, to, fails);
        self.emit(Instruction::Weigh { total });
        self.jump(done);
        self.place(later);
        for table in captured.iter().filter(|own| self.types[own.ty].is_set()) {
            let set = self.word(table, fails);
            self.emit(Instruction::Share { set });
        }
        self.push(&words);
        self.emit(Instruction::Defer { to, deferral: index as u16, words: words.len() as u16 });
        self.place(done);
    }

    /// Makes the assignments that were put off, if the first step of this term reads their variables.
    pub(super) fn force_all(&mut self, term: &Term) {
        for &(var, index) in &term.forced {
            if let Some(Binding::Value(value)) = self.bindings.get(&var)
                && let Operand::Register(register) = value[0]
            {
                self.force(register, index);
            }
        }
    }

    /// For each assignment, code that makes it from the word in `CHOICE`, and leaves the value on the stack.
    pub fn entries_of_deferrals(&mut self) -> Vec<Label> {
        let count = self.weights.len();
        let entry = |index: usize| {
            self.next_temporary = 0;
            let entry = self.here();
            self.force(CHOICE, index);
            self.emit(Instruction::Push { from: CHOICE });
            self.emit(Instruction::Halt);
            entry
        };
        (0..count).map(entry).collect()
    }

    fn force(&mut self, value: Register, index: usize) {
        let (row, done, fails) = (self.temporary(), self.label(), self.label());
        // Such a word has the layout of a variant, with a number that no constructor has.
        let constructor = ConstructorId(word::deferred(0, index) as u32);
        let count = self.types[self.types.captures[index]].width() as u16;
        self.emit(Instruction::JumpUnlessIs { value, constructor, target: done });
        self.emit(Instruction::Start { to: row, of: value });
        self.emit(Instruction::PushRow { row, offset: 0, count });
        self.emit(Instruction::ForgetWork);
        self.call(self.form.deferrals[index].function, row, value, fails);
        self.emit(Instruction::ForgetWork);
        self.jump(done);
        self.place(fails);
        self.emit(Instruction::GiveUp);
        self.place(done);
    }
}
