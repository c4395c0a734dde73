//! The pieces of native code that read and write memory, and that jump.
//!
//! Every access that native code makes is in this file, which is what `boundary` relies on.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I32, I64};
use cranelift_codegen::ir::{Block, BlockArg, InstBuilder, MemFlagsData, Value};

use super::Translator;
use crate::check::program::TermId;
use crate::data::Stability;
use crate::engine::vm::native::boundary::Window;
use crate::engine::vm::word::Word;
use crate::engine::vm::{Address, Frame, Register, Vm};

const FLAGS: MemFlagsData = MemFlagsData::trusted();

/// A place in memory that holds a number: one of the function's parameters, and an offset.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Cell(Base, usize);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Base {
    Window,
    Vm,
    Frame,
    Registers,
}

const HEAP: Cell = Cell(Base::Window, offset_of!(Window, heap));
pub const HEAP_LENGTH: Cell = Cell(Base::Window, offset_of!(Window, heap_length));
const STACK: Cell = Cell(Base::Window, offset_of!(Window, stack));
pub const STACK_LENGTH: Cell = Cell(Base::Window, offset_of!(Window, stack_length));
const STACK_CAPACITY: Cell = Cell(Base::Window, offset_of!(Window, stack_capacity));
const OFFERED: Cell = Cell(Base::Window, offset_of!(Window, offered));
pub const OFFERED_LENGTH: Cell = Cell(Base::Window, offset_of!(Window, offered_length));
const OFFERED_CAPACITY: Cell = Cell(Base::Window, offset_of!(Window, offered_capacity));
pub const WORK: Cell = Cell(Base::Vm, offset_of!(Vm, heap.work));
pub const MOST_WORK: Cell = Cell(Base::Vm, offset_of!(Vm, most_work));
pub const COLLECT_AT: Cell = Cell(Base::Vm, offset_of!(Vm, collect_at));
pub const STEPS_ALLOWED: Cell = Cell(Base::Vm, offset_of!(Vm, budget.allowed));
pub const STEPS_TAKEN: Cell = Cell(Base::Vm, offset_of!(Vm, budget.taken));
const STABILITY: Cell = Cell(Base::Frame, offset_of!(Frame, stability));

// These two are written as the numbers that they wrap.
const _: () = assert!(size_of::<TermId>() == 4 && size_of::<Stability>() == 8);

/// The two sides of a comparison, and how they are compared.
pub type Test = (IntCC, Value, Value);

impl Translator<'_> {
    pub fn number(&mut self, number: impl TryInto<Word>) -> Value {
        self.builder.ins().iconst(I64, number.try_into().ok().expect("it fits in a word"))
    }

    pub fn address(&mut self, address: Address) -> Value {
        self.builder.ins().iconst(I32, i64::from(address))
    }

    pub fn plus(&mut self, value: Value, number: impl TryInto<Word>) -> Value {
        let number = self.number(number);
        self.builder.ins().iadd(value, number)
    }

    pub fn read(&mut self, cell: Cell) -> Value {
        let (base, builder) = (self.bases[cell.0 as usize], &mut self.builder);
        *self
            .known
            .entry(cell)
            .or_insert_with(|| builder.ins().load(I64, FLAGS, base, cell.1 as i32))
    }

    pub fn write(&mut self, cell: Cell, value: Value) {
        self.builder.ins().store(FLAGS, value, self.bases[cell.0 as usize], cell.1 as i32);
        self.known.insert(cell, value);
    }

    pub fn get(&mut self, register: Register) -> Value {
        match self.constants.get(&register) {
            Some(&word) => self.number(word),
            None => self.read(Cell(Base::Registers, usize::from(register) * size_of::<Word>())),
        }
    }

    pub fn set(&mut self, register: Register, value: Value) {
        self.write(Cell(Base::Registers, usize::from(register) * size_of::<Word>()), value);
    }

    /// The address of an item of one of the window's buffers, whose items have `1 << shift` bytes.
    fn item(&mut self, buffer: Cell, index: Value, shift: u8) -> Value {
        let (buffer, shift) = (self.read(buffer), self.number(shift));
        let offset = self.builder.ins().ishl(index, shift);
        self.builder.ins().iadd(buffer, offset)
    }

    /// So many words of the heap, from `offset` words after the place `row`.
    pub fn heap_words(&mut self, row: Value, offset: Word, count: u16) -> Vec<Value> {
        let (first, length) = (self.plus(row, offset), self.read(HEAP_LENGTH));
        self.leave_if((IntCC::UnsignedGreaterThanOrEqual, first, length));
        if count > 1 {
            let end = self.plus(first, count);
            self.leave_if((IntCC::UnsignedGreaterThan, end, length));
        }
        let address = self.item(HEAP, first, 3);
        (0..count.into())
            .map(|word: i32| self.builder.ins().load(I64, FLAGS, address, 8 * word))
            .collect()
    }

    pub fn push(&mut self, words: &[Value]) {
        let (length, capacity) = (self.read(STACK_LENGTH), self.read(STACK_CAPACITY));
        let longer = self.plus(length, words.len());
        self.leave_if((IntCC::UnsignedGreaterThan, longer, capacity));
        let address = self.item(STACK, length, 3);
        for (place, &word) in (0..).zip(words) {
            self.builder.ins().store(FLAGS, word, address, 8 * place);
        }
        self.write(STACK_LENGTH, longer);
    }

    pub fn pop(&mut self, count: u16) -> Vec<Value> {
        let (length, wanted) = (self.read(STACK_LENGTH), self.number(count));
        self.leave_if((IntCC::UnsignedLessThan, length, wanted));
        let shorter = self.builder.ins().isub(length, wanted);
        self.write(STACK_LENGTH, shorter);
        let address = self.item(STACK, shorter, 3);
        (0..count.into())
            .map(|word: i32| self.builder.ins().load(I64, FLAGS, address, 8 * word))
            .collect()
    }

    pub fn offer(&mut self, site: u32) {
        let (length, capacity) = (self.read(OFFERED_LENGTH), self.read(OFFERED_CAPACITY));
        self.leave_if((IntCC::UnsignedGreaterThanOrEqual, length, capacity));
        let (address, site) = (self.item(OFFERED, length, 2), self.address(site));
        self.builder.ins().store(FLAGS, site, address, 0);
        let longer = self.plus(length, 1);
        self.write(OFFERED_LENGTH, longer);
    }

    /// The site of the only offer. Unless there is just one, the code goes on at `otherwise`.
    pub fn only_offer(&mut self, otherwise: Address) -> Value {
        let (length, one) = (self.read(OFFERED_LENGTH), self.number(1));
        self.jump_if((IntCC::NotEqual, length, one), otherwise);
        let offered = self.read(OFFERED);
        self.builder.ins().load(I32, FLAGS, offered, 0)
    }

    /// As `Frame::enter`, with no offers and no work yet.
    pub fn enter(&mut self, term: TermId) {
        let (frame, term) = (self.bases[Base::Frame as usize], self.address(term.0));
        self.builder.ins().store(FLAGS, term, frame, offset_of!(Frame, term) as i32);
        let no = self.builder.ins().iconst(I8, 0);
        self.builder.ins().store(FLAGS, no, frame, offset_of!(Frame, is_blurred) as i32);
        let (forever, zero) = (self.number(Stability::FOREVER.as_word()), self.number(0));
        self.write(STABILITY, forever);
        self.write(OFFERED_LENGTH, zero);
        self.write(WORK, zero);
    }

    /// Has the interpreter run the instruction at hand, and gives the address that comes next.
    pub fn execute(&mut self) -> Value {
        let (function, place) = (self.number(self.callbacks.execute), self.address(self.place));
        let arguments = [self.bases[Base::Window as usize], place];
        let call = self.builder.ins().call_indirect(self.execute_signature, function, &arguments);
        self.known.clear();
        self.builder.inst_results(call)[0]
    }

    /// Calls a function that looks for a key in a set, and changes nothing.
    pub fn look_up(&mut self, function: usize, set: Register, stride: u16, key: Register) -> Value {
        let arguments =
            [self.bases[Base::Vm as usize], self.get(set), self.number(stride), self.get(key)];
        let function = self.number(function);
        let call = self.builder.ins().call_indirect(self.look_up_signature, function, &arguments);
        // Reading a word again is cheaper than keeping it across a call.
        self.known.clear();
        self.builder.inst_results(call)[0]
    }

    /// The block for an address, which is one that returns it if it has not been translated.
    fn destination(&mut self, target: Address) -> (Block, Vec<BlockArg>) {
        match self.blocks.get(&target) {
            Some(&block) => (block, Vec::new()),
            None => (self.leave, vec![self.address(target).into()]),
        }
    }

    pub fn jump(&mut self, target: Address) {
        let (block, arguments) = self.destination(target);
        self.builder.ins().jump(block, &arguments);
    }

    pub fn jump_to_computed(&mut self, address: Value) {
        self.builder.ins().jump(self.dispatch, &[address.into()]);
    }

    pub fn jump_if(&mut self, test: Test, target: Address) {
        let (block, arguments) = self.destination(target);
        self.branch(test, block, &arguments);
    }

    /// Leaves the instruction at hand to the interpreter if the test holds.
    pub fn leave_if(&mut self, test: Test) {
        if self.exits.last().is_none_or(|&(place, _)| place != self.place) {
            let block = self.builder.create_block();
            self.builder.set_cold_block(block);
            self.exits.push((self.place, block));
        }
        let (_, block) = self.exits[self.exits.len() - 1];
        self.branch(test, block, &[]);
    }

    pub fn branch(&mut self, (order, left, right): Test, block: Block, arguments: &[BlockArg]) {
        let (holds, otherwise) =
            (self.builder.ins().icmp(order, left, right), self.builder.create_block());
        self.builder.ins().brif(holds, block, arguments, otherwise, &[]);
        self.builder.switch_to_block(otherwise);
    }
}
