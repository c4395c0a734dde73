//! The native code of each instruction. The interpreter says what they mean.

use cranelift_codegen::ir::condcodes::CondCode;
use cranelift_codegen::ir::condcodes::IntCC::{self, *};
use cranelift_codegen::ir::types::I32;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::memory::{
    COLLECT_AT, HEAP_LENGTH, MOST_WORK, STACK_LENGTH, STEPS_ALLOWED, STEPS_TAKEN, Test, WORK,
};
use super::{Translator, falls_through};
use crate::engine::vm::interpret::FIRST_TIDYING;
use crate::engine::vm::native::boundary::ENDED;
use crate::engine::vm::word::{OWNED, Word};
use crate::engine::vm::{Address, Instruction, Linked, Register};
use crate::engine::{CHOICE, SiteKind};

/// Longer rows are copied by the interpreter, which keeps the code small.
const LONGEST_ROW: u16 = 12;
/// A choice among more sites is left to the interpreter, which does not try them in turn.
const MOST_SITES: usize = 8;

impl Translator<'_> {
    /// The code goes on at the successor `next` in the current block, if the instruction can do so.
    pub fn instruction(&mut self, instruction: Instruction, next: Address) {
        let is_translated = self.move_words(instruction)
            || self.control(instruction)
            || self.calculate(instruction)
            || self.go_through(instruction, next)
            || self.step(instruction);
        if !is_translated {
            self.interpret(instruction, next);
        }
    }

    /// Calls the interpreter for this instruction, and goes on where that says.
    fn interpret(&mut self, instruction: Instruction, next: Address) {
        let address = self.execute();
        let expected = match instruction {
            Instruction::Call { function, .. } => function,
            _ if falls_through(instruction) => next,
            _ => return self.jump_to_computed(address),
        };
        let test = (NotEqual, address, self.address(expected));
        self.branch(test, self.dispatch, &[address.into()]);
        if expected != next || !falls_through(instruction) {
            self.jump(expected);
        }
    }

    /// If the test holds, does what `quick` makes and goes on at `next`. Otherwise it interprets.
    fn unless_quick(
        &mut self,
        instruction: Instruction,
        next: Address,
        test: Test,
        quick: impl FnOnce(&mut Self),
    ) {
        let [slow, done] = [(); 2].map(|()| self.builder.create_block());
        self.branch((test.0.complement(), test.1, test.2), slow, &[]);
        quick(self);
        self.builder.ins().jump(done, &[]);
        self.builder.switch_to_block(slow);
        self.interpret(instruction, next);
        self.builder.ins().jump(done, &[]);
        self.builder.switch_to_block(done);
    }

    fn copy(&mut self, to: Register, from: Register) {
        let value = self.get(from);
        self.set(to, value);
    }

    fn load(&mut self, to: Register, row: Register, offset: u16) {
        let row = self.get(row);
        let word = self.heap_words(row, offset.into(), 1)[0];
        self.set(to, word);
    }

    fn move_words(&mut self, instruction: Instruction) -> bool {
        use Instruction::*;
        match instruction {
            Move { to, from } => self.copy(to, from),
            MoveThree { moves } => {
                let real = moves.into_iter().filter(|[to, from]| to != from);
                real.for_each(|[to, from]| self.copy(to, from))
            }
            Load { to, row, offset } => self.load(to, row, offset),
            Push { from } => {
                let word = self.get(from);
                self.push(&[word])
            }
            PushSeveral { from, count } => {
                let words: Vec<Value> =
                    from[..count.into()].iter().map(|&own| self.get(own)).collect();
                self.push(&words)
            }
            PushRow { row, offset, count: count @ 1..=LONGEST_ROW } => {
                let row = self.get(row);
                let words = self.heap_words(row, offset.into(), count);
                self.push(&words)
            }
            Pop { to, count: count @ ..=LONGEST_ROW } => {
                (to..=Register::MAX).zip(self.pop(count)).for_each(|(to, word)| self.set(to, word))
            }
            Open { mark } => {
                let height = self.read(STACK_LENGTH);
                self.set(mark, height)
            }
            Reserve { mark } => {
                let size = self.read(HEAP_LENGTH);
                self.set(mark, size)
            }
            _ => return false,
        }
        true
    }

    fn compare(&mut self, order: IntCC, left: Register, right: Register, target: Address) {
        let test = (order, self.get(left), self.get(right));
        self.jump_if(test, target);
    }

    fn control(&mut self, instruction: Instruction) -> bool {
        use Instruction::*;
        match instruction {
            Jump { .. } => {}
            JumpIfEqual { left, right, target } => self.compare(Equal, left, right, target),
            JumpIfNotEqual { left, right, target } => self.compare(NotEqual, left, right, target),
            JumpIfLess { left, right, target } => self.compare(SignedLessThan, left, right, target),
            JumpIfAtMost { left, right, target } => {
                self.compare(SignedLessThanOrEqual, left, right, target)
            }
            LoadAndCompare { to, row, offset, other, orders, target } => {
                let by_bits = [
                    SignedLessThan,
                    Equal,
                    SignedLessThanOrEqual,
                    SignedGreaterThan,
                    NotEqual,
                    SignedGreaterThanOrEqual,
                ];
                self.load(to, row, offset);
                self.compare(by_bits[usize::from(orders) - 1], to, other, target)
            }
            JumpUnlessIs { value, constructor, target } => {
                let value = self.get(value);
                let test =
                    (NotEqual, self.builder.ins().ireduce(I32, value), self.address(constructor.0));
                self.jump_if(test, target)
            }
            Remember { to, target } => {
                let target = self.number(target);
                self.set(to, target)
            }
            JumpBack { from } => {
                let target = self.get(from);
                let target = self.builder.ins().ireduce(I32, target);
                self.jump_to_computed(target)
            }
            Halt => self.jump(ENDED),
            _ => return false,
        }
        true
    }

    fn start(&mut self, of: Register) -> Value {
        let (pointer, half) = (self.get(of), self.number(32));
        self.builder.ins().ushr(pointer, half)
    }

    fn masked(&mut self, of: Register, mask: Word) -> Value {
        let (word, mask) = (self.get(of), self.number(mask));
        self.builder.ins().band(word, mask)
    }

    /// The place of the row with this index.
    fn row(&mut self, of: Register, index: Value, stride: u16) -> Value {
        let (start, factor) = (self.start(of), self.number(stride));
        let offset = if stride == 1 { index } else { self.builder.ins().imul(index, factor) };
        self.builder.ins().iadd(start, offset)
    }

    /// Both words, or else the instruction is left to the interpreter. This is `word::are_small`.
    fn small_words(&mut self, registers: [Register; 2]) -> [Value; 2] {
        const HALF: Word = 1 << 61;
        registers.map(|register| {
            let word = self.get(register);
            if !self.constants.get(&register).is_some_and(|own| (-HALF..HALF).contains(own)) {
                let test =
                    (UnsignedGreaterThanOrEqual, self.plus(word, HALF), self.number(2 * HALF));
                self.leave_if(test);
            }
            word
        })
    }

    fn calculate(&mut self, instruction: Instruction) -> bool {
        use Instruction::*;
        let (to, value) = match instruction {
            Add { to, left, right } => {
                let [left, right] = self.small_words([left, right]);
                (to, self.builder.ins().iadd(left, right))
            }
            Subtract { to, left, right } => {
                let [left, right] = self.small_words([left, right]);
                (to, self.builder.ins().isub(left, right))
            }
            Length { to, of } => (to, self.masked(of, OWNED - 1)),
            Start { to, of } => (to, self.start(of)),
            NthRow { to, of, index, stride } => {
                let index = self.get(index);
                (to, self.row(of, index, stride))
            }
            LastRow { to, of, stride } => {
                let length = self.masked(of, OWNED - 1);
                let index = self.plus(length, -1);
                (to, self.row(of, index, stride))
            }
            Tail { to, of, stride } => {
                let (length, list) = (self.masked(of, OWNED - 1), self.masked(of, !OWNED));
                let (tail, empty) =
                    (self.plus(list, (Word::from(stride) << 32) - 1), self.number(0));
                let rest = self.plus(length, -1);
                (to, self.builder.ins().select(rest, tail, empty))
            }
            Share { set } => (set, self.masked(set, !OWNED)),
            Narrow { to, set, key, stride } => {
                (to, self.look_up(self.callbacks.narrow, set, stride, key))
            }
            Find { to, set, key, stride, missing } => {
                let row = self.look_up(self.callbacks.find, set, stride, key);
                let test = (SignedLessThan, row, self.number(0));
                self.jump_if(test, missing);
                (to, row)
            }
            _ => return false,
        };
        self.set(to, value);
        true
    }

    /// Counts one step of work. The interpreter reports the one that is too many.
    fn spend(&mut self) {
        let (work, most) = (self.read(WORK), self.read(MOST_WORK));
        self.leave_if((UnsignedGreaterThanOrEqual, work, most));
        let more = self.plus(work, 1);
        self.write(WORK, more);
    }

    /// Adds to a register, and jumps if it is then in this order to the register after it.
    fn advance(&mut self, register: Register, by: u16, order: IntCC, done: Address) {
        self.spend();
        let before = self.get(register);
        let after = self.plus(before, by);
        self.set(register, after);
        self.compare(order, register, register.wrapping_add(1), done);
    }

    fn go_through(&mut self, instruction: Instruction, next: Address) -> bool {
        use Instruction::*;
        match instruction {
            Begin { row, of, stride, empty } => {
                let test = (Equal, self.get(of), self.number(0));
                self.jump_if(test, empty);
                let (start, length) = (self.start(of), self.masked(of, OWNED - 1));
                let end = self.row(of, length, stride);
                self.set(row, start);
                self.set(row.wrapping_add(1), end)
            }
            Next { row, stride, done } => self.advance(row, stride, Equal, done),
            NextNumber { number, done } => self.advance(number, 1, SignedGreaterThan, done),
            Gathered { mark, .. } => {
                let mark = self.get(mark);
                let test = (
                    SignedLessThanOrEqual,
                    self.read(STACK_LENGTH),
                    self.plus(mark, FIRST_TIDYING),
                );
                self.unless_quick(instruction, next, test, |_| ())
            }
            Close { to, mark, .. } => {
                let test = (Equal, self.get(mark), self.read(STACK_LENGTH));
                self.unless_quick(instruction, next, test, |this| {
                    let empty = this.number(0);
                    this.set(to, empty)
                })
            }
            Floor { to, set, column, exact: false, .. } => {
                // An owned table has a column and its lower bound just before its rows.
                let [slow, done] = [(); 2].map(|()| self.builder.create_block());
                let test = (Equal, self.masked(set, OWNED), self.number(0));
                self.branch(test, slow, &[]);
                let start = self.start(set);
                let header = self.heap_words(start, -2, 2);
                let test = (NotEqual, header[0], self.number(column));
                self.branch(test, slow, &[]);
                self.set(to, header[1]);
                self.builder.ins().jump(done, &[]);
                self.builder.switch_to_block(slow);
                self.interpret(instruction, next);
                self.builder.ins().jump(done, &[]);
                self.builder.switch_to_block(done)
            }
            _ => return false,
        }
        true
    }

    /// Counts a step of the process and does what `taken` makes, which must end in a jump, unless the
    /// process has to stop.
    fn if_may_step(&mut self, taken: impl FnOnce(&mut Self)) {
        let (stops, known) = (self.builder.create_block(), self.known.clone());
        let (steps, allowed) = (self.read(STEPS_TAKEN), self.read(STEPS_ALLOWED));
        self.branch((UnsignedGreaterThanOrEqual, steps, allowed), stops, &[]);
        let test = (UnsignedGreaterThan, self.read(HEAP_LENGTH), self.read(COLLECT_AT));
        self.branch(test, stops, &[]);
        let more = self.plus(steps, 1);
        self.write(STEPS_TAKEN, more);
        taken(self);
        self.builder.switch_to_block(stops);
        self.known = known;
    }

    fn step(&mut self, instruction: Instruction) -> bool {
        use Instruction::*;
        match instruction {
            Enter { term } => self.enter(term),
            Step { commit } => self.if_may_step(|this| this.jump(commit)),
            StepAndEnter { term, entered } => self.if_may_step(|this| {
                this.enter(term);
                this.jump(entered)
            }),
            Offer { site } => self.offer(site),
            Decide => self.decide(),
            ForgetWork => {
                let none = self.number(0);
                self.write(WORK, none)
            }
            _ => return false,
        }
        true
    }

    fn decide(&mut self) {
        // The offers of a term stand between its `Decide` and that of the term before.
        let earlier = self.code.instructions[..self.place as usize].iter().zip(self.chosen).rev();
        let own = earlier.take_while(|(own, _)| !matches!(own.instruction, Instruction::Decide));
        let site = |(own, _): (&Linked, _)| match own.instruction {
            Instruction::Offer { site } => Some(site),
            _ => None,
        };
        let mut sites: Vec<u32> =
            own.filter(|(_, is_chosen)| **is_chosen).filter_map(site).collect();
        sites.truncate(MOST_SITES);
        let only = self.only_offer(ENDED);
        for number in sites {
            let (site, other) = (&self.code.sites[number as usize], self.builder.create_block());
            let (test, known) = ((NotEqual, only, self.address(number)), self.known.clone());
            self.branch(test, other, &[]);
            if site.kind == SiteKind::Internal {
                let test = (NotEqual, self.get(site.count), self.number(1));
                self.jump_if(test, ENDED);
                self.if_may_step(|this| {
                    let first = this.number(0);
                    this.set(CHOICE, first);
                    this.jump(site.commit)
                });
            }
            self.jump(ENDED);
            self.builder.switch_to_block(other);
            self.known = known;
        }
        self.interpret(Instruction::Decide, ENDED);
    }
}
