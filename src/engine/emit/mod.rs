//! Turns the planned form into register code.
//!
//! Registers are handed out from both ends. Constants and the variables of processes keep theirs, at
//! the top. Temporaries come from the bottom, and are free again at each term. A field of a row is
//! not loaded until it is needed, so naming a record or passing it to an inlined function costs nothing.

mod builtins;
mod deferrals;
mod expressions;
mod formulas;
mod link;
mod loops;
mod processes;
mod sharing;

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::form::{Expr, Form, TypeId, Types, Var};
use super::notes::Notes;
use super::vm::word::Word;
use super::vm::{Address, Heap, Instruction, Linked, Register};
use super::{CHOICE, Site};
use crate::check::code::Observed;
use crate::check::program::NameId;
use crate::data::World;
use crate::syntax::Span;

/// The number of a label.
pub type Label = Address;

/// Where one word of a value is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    Register(Register),
    /// In the heap, after the place that a register holds.
    Field {
        row: Register,
        offset: u16,
    },
    /// A number that grows by `rate` at each tick. See `data::clock` for why that matters.
    Drifting {
        register: Register,
        rate: i16,
    },
}

pub type Operands = SmallVec<[Operand; 4]>;

#[derive(Clone)]
enum Binding<'f> {
    Value(Operands),
    /// `state` is 0 before the expression is evaluated, and then 1 if it is defined, or 2 if not.
    Lazy {
        expr: &'f Expr,
        state: Register,
        result: Operands,
    },
}

pub struct Emitter<'f> {
    pub world: &'f World,
    form: &'f Form,
    types: &'f Types,
    pub notes: Notes,
    instructions: Vec<Instruction>,
    /// It is empty until the labels are resolved.
    pub linked: Vec<Linked>,
    /// The part of the text that each instruction comes from.
    pub spans: Vec<Span>,
    pub sites: Vec<Site>,
    pub heap: Heap,
    pub constants: BTreeMap<Word, Register>,
    /// For each assignment that may be put off, the register that adds up its work. It begins at 0.
    pub weights: Vec<Register>,
    /// The registers of the variables of processes. Those of one name and type share them, so that
    /// passing a variable on in a call takes no instruction.
    homes: BTreeMap<(NameId, TypeId), Vec<Register>>,
    /// For each variable that a formula reads, the columns that it reads, as bits.
    pub watched: BTreeMap<Observed, u64>,
    labels: Vec<Address>,
    /// The last address that a label has been put at.
    labelled: usize,
    functions: Vec<Label>,
    bindings: FxHashMap<Var, Binding<'f>>,
    next_temporary: usize,
    most_temporaries: usize,
    lowest_permanent: usize,
    span: Span,
    /// Whether the code has to find out for how long its result holds.
    is_tracking: bool,
    /// Whether some code so far has lost track of that.
    pub has_blurred: bool,
    /// The number of loops around the code at hand.
    loops: u32,
}

impl<'f> Emitter<'f> {
    pub fn new(world: &'f World, form: &'f Form, notes: Notes) -> Emitter<'f> {
        let mut emitter = Emitter {
            world,
            form,
            types: &form.types,
            notes,
            instructions: Vec::new(),
            linked: Vec::new(),
            spans: Vec::new(),
            sites: Vec::new(),
            heap: Heap::new(),
            constants: BTreeMap::new(),
            weights: Vec::new(),
            homes: BTreeMap::new(),
            watched: BTreeMap::new(),
            labels: Vec::new(),
            labelled: 0,
            functions: Vec::new(),
            bindings: FxHashMap::default(),
            next_temporary: 0,
            most_temporaries: 0,
            lowest_permanent: CHOICE.into(),
            span: Span::new(0, 0),
            is_tracking: false,
            has_blurred: false,
            loops: 0,
        };
        emitter.functions = form.functions.iter().map(|_| emitter.label()).collect();
        emitter.weights = form.deferrals.iter().map(|_| emitter.permanent()).collect();
        emitter.emit_functions();
        emitter
    }

    /// Whether the temporaries have run into the other registers, which makes the code worthless.
    pub fn is_out_of_registers(&self) -> bool {
        self.most_temporaries >= self.lowest_permanent
    }

    /// Replaces the labels in the code by addresses and links it. Returns the address of each label.
    pub fn resolve_labels(&mut self) -> Vec<Address> {
        /// Only a process that never steps could jump in a circle, but the bound costs nothing.
        const MOST_JUMPS: usize = 8;
        let destination = |address: Address| {
            (0..MOST_JUMPS).fold(address, |address, _| {
                match self.instructions.get(address as usize) {
                    Some(&Instruction::Jump { target }) => self.labels[target as usize],
                    _ => address,
                }
            })
        };
        let addresses: Vec<Address> = self.labels.iter().copied().map(destination).collect();
        let mut resolved = self.instructions.clone();
        for instruction in &mut resolved {
            instruction.for_each_address(|label| *label = addresses[*label as usize]);
        }
        self.linked = link::link(&resolved, destination);
        self.sites.iter_mut().for_each(|site| site.commit = addresses[site.commit as usize]);
        self.heap.constants = self.heap.words.len();
        addresses
    }

    fn emit(&mut self, instruction: Instruction) {
        self.instructions.push(instruction);
        self.spans.push(self.span);
    }

    fn label(&mut self) -> Label {
        self.labels.push(Address::MAX);
        self.labels.len() as Label - 1
    }

    fn place(&mut self, label: Label) {
        if matches!(self.instructions.last(), Some(&Instruction::Jump { target }) if target == label)
            && self.labelled < self.instructions.len()
        {
            self.instructions.pop();
            self.spans.pop();
        }
        self.labelled = self.instructions.len();
        self.labels[label as usize] = self.labelled as Address;
    }

    fn here(&mut self) -> Label {
        let label = self.label();
        self.place(label);
        label
    }

    fn jump(&mut self, target: Label) {
        self.emit(Instruction::Jump { target });
    }

    /// The first of so many consecutive temporaries.
    fn temporaries(&mut self, count: usize) -> Register {
        let first = self.next_temporary;
        self.next_temporary += count;
        self.most_temporaries = self.most_temporaries.max(self.next_temporary);
        first as Register
    }

    fn temporary(&mut self) -> Register {
        self.temporaries(1)
    }

    /// Fresh temporaries for a value of this type.
    fn room_for(&mut self, ty: TypeId) -> Operands {
        let width = self.types[ty].width();
        let first = self.temporaries(width);
        (0..width as u16).map(|word| Operand::Register(first.wrapping_add(word))).collect()
    }

    pub fn permanent(&mut self) -> Register {
        self.lowest_permanent = self.lowest_permanent.saturating_sub(1);
        self.lowest_permanent as Register
    }

    fn constant(&mut self, word: Word) -> Register {
        if !self.constants.contains_key(&word) {
            let register = self.permanent();
            self.constants.insert(word, register);
        }
        self.constants[&word]
    }

    /// The words of a value of this type, at the row that a register points to.
    fn row(&self, row: Register, ty: TypeId) -> Operands {
        (0..self.types[ty].width() as u16).map(|offset| Operand::Field { row, offset }).collect()
    }

    /// A register with the word as it is now, for a use that keeps track of its drift.
    fn register(&mut self, operand: Operand) -> Register {
        match operand {
            Operand::Register(register) | Operand::Drifting { register, .. } => register,
            Operand::Field { row, offset } => {
                let to = self.temporary();
                self.emit(Instruction::Load { to, row, offset });
                to
            }
        }
    }

    /// Notes that these words are stored or looked up, as the plain rules note it.
    fn pin(&mut self, operands: &[Operand]) {
        if self.drifts(operands) {
            self.emit(Instruction::Pin);
        }
    }

    /// Notes that the drift of these words is lost, where the plain rules would follow it.
    fn blur(&mut self, operands: &[Operand]) {
        if self.drifts(operands) {
            self.has_blurred = true;
            self.emit(Instruction::Blur);
        }
    }

    fn drifts(&self, operands: &[Operand]) -> bool {
        self.is_tracking
            && operands.iter().any(|operand| matches!(operand, Operand::Drifting { .. }))
    }

    fn push(&mut self, operands: &[Operand]) {
        self.pin(operands);
        let are_neighbours = |one: &Operand, next: &Operand| match (*one, *next) {
            (Operand::Field { row, offset }, next) => {
                next == Operand::Field { row, offset: offset + 1 }
            }
            _ => false,
        };
        for run in operands.chunk_by(are_neighbours) {
            self.emit(match run[0] {
                Operand::Field { row, offset } => {
                    Instruction::PushRow { row, offset, count: run.len() as u16 }
                }
                Operand::Register(from) | Operand::Drifting { register: from, .. } => {
                    Instruction::Push { from }
                }
            });
        }
    }

    fn move_word(&mut self, to: Register, operand: Operand) {
        match operand {
            Operand::Field { row, offset } => self.emit(Instruction::Load { to, row, offset }),
            Operand::Register(from) | Operand::Drifting { register: from, .. } if from != to => {
                self.emit(Instruction::Move { to, from })
            }
            _ => {}
        }
    }

    /// Copies a value into the registers of `room`, which none of its words is in.
    fn copy(&mut self, room: &[Operand], value: &[Operand]) {
        self.blur(value);
        for (&to, &operand) in room.iter().zip(value) {
            let to = self.register(to);
            self.move_word(to, operand);
        }
    }

    fn bind(&mut self, var: Var, value: Operands) {
        self.bindings.insert(var, Binding::Value(value));
    }
}
