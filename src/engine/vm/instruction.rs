//! The register code.
//!
//! A register holds one word. A value of several words is in several registers, or still in the heap
//! at a row that a register points to. Operations that take a whole row take it from a stack. An
//! undefined result is a jump, so there is no value that stands for it.

use crate::check::builtin::{Arithmetic, Builtin};
use crate::check::program::{ConstructorId, TermId};
use crate::engine::form::TypeId;

pub type Register = u16;
/// The place of an instruction. While code is being emitted, it is the number of a label.
pub type Address = u32;

/// An instruction with the address at which the code goes on, so that no plain jump has to be run.
#[derive(Clone, Copy, Debug)]
pub struct Linked {
    pub instruction: Instruction,
    pub next: Address,
}

#[derive(Clone, Copy, Debug)]
pub enum Instruction {
    Move {
        to: Register,
        from: Register,
    },
    Load {
        to: Register,
        row: Register,
        offset: u16,
    },
    Push {
        from: Register,
    },
    PushRow {
        row: Register,
        offset: u16,
        count: u16,
    },
    /// Pushes all rows of a collection.
    PushAll {
        of: Register,
        stride: u16,
    },
    /// Takes so many words off the stack, into consecutive registers.
    Pop {
        to: Register,
        count: u16,
    },

    Jump {
        target: Address,
    },
    JumpIfEqual {
        left: Register,
        right: Register,
        target: Address,
    },
    JumpIfNotEqual {
        left: Register,
        right: Register,
        target: Address,
    },
    JumpIfLess {
        left: Register,
        right: Register,
        target: Address,
    },
    JumpIfAtMost {
        left: Register,
        right: Register,
        target: Address,
    },
    JumpUnlessIs {
        value: Register,
        constructor: ConstructorId,
        target: Address,
    },
    /// Puts an address in a register, for `JumpBack`.
    Remember {
        to: Register,
        target: Address,
    },
    JumpBack {
        from: Register,
    },
    /// Takes the arguments from the stack. The `saved` lowest registers are kept for the caller.
    Call {
        saved: u16,
        arguments: u16,
        function: Address,
        undefined: Address,
    },
    /// The result is on the stack, if there is one.
    Return {
        is_defined: bool,
    },

    Add {
        to: Register,
        left: Register,
        right: Register,
    },
    Subtract {
        to: Register,
        left: Register,
        right: Register,
    },
    Calculate {
        operation: Arithmetic,
        to: Register,
        left: Register,
        right: Register,
        undefined: Address,
    },
    /// Gives -1, 0 or 1 for two pointers.
    Order {
        to: Register,
        left: Register,
        right: Register,
        ty: TypeId,
    },
    /// Gives 0 for two pointers to equal values, and otherwise 1.
    Differ {
        to: Register,
        left: Register,
        right: Register,
        ty: TypeId,
    },

    Length {
        to: Register,
        of: Register,
    },
    /// Where the rows of a collection begin, or the arguments of a variant.
    Start {
        to: Register,
        of: Register,
    },
    NthRow {
        to: Register,
        of: Register,
        index: Register,
        stride: u16,
    },
    LastRow {
        to: Register,
        of: Register,
        stride: u16,
    },
    Tail {
        to: Register,
        of: Register,
        stride: u16,
    },
    /// The only row whose first word is a scalar key.
    Find {
        to: Register,
        set: Register,
        key: Register,
        stride: u16,
        missing: Address,
    },
    /// The rows whose first word is a scalar key, as a set.
    Narrow {
        to: Register,
        set: Register,
        key: Register,
        stride: u16,
    },
    /// The same for so many words on the stack.
    NarrowBy {
        to: Register,
        set: Register,
        words: u16,
        ty: TypeId,
    },
    Floor {
        to: Register,
        set: Register,
        stride: u16,
        column: u16,
        exact: bool,
    },

    /// Begins a loop with `row` and the register after it. It goes on after the `Next` that follows.
    Begin {
        row: Register,
        of: Register,
        stride: u16,
        empty: Address,
    },
    Next {
        row: Register,
        stride: u16,
        done: Address,
    },
    /// Goes to the next row that differs in its first `words`.
    NextDistinct {
        row: Register,
        stride: u16,
        words: u16,
        done: Address,
    },
    /// `number` and the register after it hold the ends. It goes on after the `NextNumber` that follows.
    BeginRange {
        number: Register,
        empty: Address,
    },
    NextNumber {
        number: Register,
        done: Address,
    },

    /// Notes the height of the stack, above which the rows of a collection are then pushed.
    Open {
        mark: Register,
    },
    /// A row has been pushed. Keeps the stack from filling with repeated ones, and jumps.
    Gathered {
        mark: Register,
        ty: TypeId,
        target: Address,
    },
    Close {
        to: Register,
        mark: Register,
        ty: TypeId,
    },
    Construct {
        to: Register,
        constructor: ConstructorId,
        ty: TypeId,
    },
    /// A function of one or two collections. `ty` is the type of the result, or for a predicate of the operand.
    Combine {
        builtin: Builtin,
        to: Register,
        left: Register,
        right: Register,
        ty: TypeId,
    },
    /// A function of a collection and of the row on the stack. `Put` replaces the rows with its first `key` words.
    WithRow {
        builtin: Builtin,
        to: Register,
        of: Register,
        key: u16,
        ty: TypeId,
    },
    /// `Put` on a variable. It acts as `Touch` if it changes one of the columns in the bits of `watched`.
    PutInPlace {
        set: Register,
        key: u16,
        watched: Register,
        ty: TypeId,
    },
    /// Takes so many words off the stack, and keeps them for an assignment that is put off.
    Defer {
        to: Register,
        deferral: u16,
        words: u16,
    },
    /// Another expression begins, which may take as much work as any.
    ForgetWork,
    /// Adds the work of this expression to `total`, less what it would have cost to put that off.
    Weigh {
        total: Register,
    },
    /// The table in this register is about to get a second pointer.
    Share {
        set: Register,
    },
    /// Notes the size of the heap, so that `Release` can drop all that is made from here on.
    Reserve {
        mark: Register,
    },
    Release {
        mark: Register,
    },

    /// Two numbers are compared whose difference grows by `rate` at each tick.
    Track {
        left: Register,
        right: Register,
        rate: i16,
    },
    /// A number that moves with the clock is stored, so the result holds for this tick only.
    Pin,
    /// Such a number is used in a way that is not followed. The plain rules may know better than `Pin`.
    Blur,

    Observe {
        to: Register,
        node: Register,
        table: u16,
        missing: Address,
    },

    /// The process now stands at this term.
    Enter {
        term: TermId,
    },
    /// The process has one step, which is internal. If it may go on, it takes that and jumps.
    Step {
        commit: Address,
    },
    /// The registers of the site's payload keep their words until the code halts.
    Offer {
        site: u32,
    },
    /// Takes the only offer, if that is internal and the process may go on. Otherwise it halts.
    Decide,
    /// Something has changed that a formula reads, so the process must stop before its next step.
    Touch,
    Halt,
    GiveUp,

    // The linker makes the rest from instructions that often follow one another.
    /// Three moves, one after another. Each is the register to write and the one to read.
    MoveThree {
        moves: [[Register; 2]; 3],
    },
    PushSeveral {
        from: [Register; 6],
        count: u8,
    },
    /// A `Load`, and a jump if the word is in one of these `orders` to the `other`: bit 0 stands for
    /// less, bit 1 for equal and bit 2 for greater.
    LoadAndCompare {
        to: Register,
        row: Register,
        offset: u16,
        other: Register,
        orders: u8,
        target: Address,
    },
    /// A `Step` that changes nothing, and the `Enter` that it leads to.
    StepAndEnter {
        term: TermId,
        entered: Address,
    },
}

impl Instruction {
    pub fn for_each_address(&mut self, mut visit: impl FnMut(&mut Address)) {
        use Instruction::*;
        match self {
            Call { function, undefined, .. } => [function, undefined].into_iter().for_each(visit),
            Jump { target }
            | JumpIfEqual { target, .. }
            | JumpIfNotEqual { target, .. }
            | JumpIfLess { target, .. }
            | JumpIfAtMost { target, .. }
            | JumpUnlessIs { target, .. }
            | Remember { target, .. }
            | Gathered { target, .. }
            | Calculate { undefined: target, .. }
            | Find { missing: target, .. }
            | Observe { missing: target, .. }
            | Begin { empty: target, .. }
            | BeginRange { empty: target, .. }
            | Next { done: target, .. }
            | NextDistinct { done: target, .. }
            | NextNumber { done: target, .. }
            | Step { commit: target } => visit(target),
            _ => {}
        }
    }
}
