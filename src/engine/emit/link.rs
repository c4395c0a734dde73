//! Links emitted code: gives each instruction its successor, and joins those that often go together.
//!
//! Every instruction keeps its address. One that is joined to its predecessor stays where it is, for
//! the jumps that lead to it.

use crate::engine::vm::{Address, Instruction, Linked, Register};

const LESS: u8 = 1;
const EQUAL: u8 = 2;
const GREATER: u8 = 4;

/// The addresses in the `instructions` must already lead past plain jumps, as `destination` does.
pub fn link(instructions: &[Instruction], destination: impl Fn(Address) -> Address) -> Vec<Linked> {
    let with_successor = |(place, &instruction): (Address, &Instruction)| {
        let next = match instruction {
            Instruction::Jump { target } | Instruction::Gathered { target, .. } => target,
            Instruction::Begin { .. } | Instruction::BeginRange { .. } => destination(place + 2),
            _ => destination(place + 1),
        };
        Linked { instruction, next }
    };
    let single: Vec<Linked> = (0..).zip(instructions).map(with_successor).collect();
    single.iter().map(|&first| joined(first, &single).unwrap_or(first)).collect()
}

fn joined(first: Linked, code: &[Linked]) -> Option<Linked> {
    let following = std::iter::successors(Some(first), |own| code.get(own.next as usize).copied());
    match first.instruction {
        Instruction::Move { to, .. } => {
            let moved = |own: Linked| match own.instruction {
                Instruction::Move { to, from } => Some(([to, from], own.next)),
                _ => None,
            };
            let (moves, _, next) = run_of([to, to], following.map_while(moved))?;
            Some(Linked { instruction: Instruction::MoveThree { moves }, next })
        }
        Instruction::Push { from } => {
            let pushed = |own: Linked| match own.instruction {
                Instruction::Push { from } => Some((from, own.next)),
                _ => None,
            };
            let (from, count, next) = run_of(from, following.map_while(pushed))?;
            Some(Linked { instruction: Instruction::PushSeveral { from, count }, next })
        }
        Instruction::Load { to, row, offset } => {
            let second = code.get(first.next as usize)?;
            let (other, orders, target) = comparison_of(to, second.instruction)?;
            let instruction =
                Instruction::LoadAndCompare { to, row, offset, other, orders, target };
            Some(Linked { instruction, next: second.next })
        }
        Instruction::Step { commit } => {
            let second = code[commit as usize];
            let Instruction::Enter { term } = second.instruction else { return None };
            let instruction = Instruction::StepAndEnter { term, entered: second.next };
            Some(Linked { instruction, ..first })
        }
        _ => None,
    }
}

/// The operands of the first instructions of a run, if there are several: as many as fit, padded with
/// `filler`. They come with their number, and with the successor of the last.
fn run_of<T: Copy, const MOST: usize>(
    filler: T,
    run: impl Iterator<Item = (T, Address)>,
) -> Option<([T; MOST], u8, Address)> {
    let (mut operands, mut count, mut next) = ([filler; MOST], 0, 0);
    for (operand, own) in operands.iter_mut().zip(run) {
        (*operand, next) = own;
        count += 1;
    }
    (count > 1).then_some((operands, count, next))
}

/// For a jump that compares `register`: the other side, the orders in which it jumps, and its target.
fn comparison_of(register: Register, jump: Instruction) -> Option<(Register, u8, Address)> {
    let (left, right, orders, mirrored, target) = match jump {
        Instruction::JumpIfEqual { left, right, target } => (left, right, EQUAL, EQUAL, target),
        Instruction::JumpIfNotEqual { left, right, target } => {
            (left, right, LESS | GREATER, LESS | GREATER, target)
        }
        Instruction::JumpIfLess { left, right, target } => (left, right, LESS, GREATER, target),
        Instruction::JumpIfAtMost { left, right, target } => {
            (left, right, LESS | EQUAL, GREATER | EQUAL, target)
        }
        _ => return None,
    };
    match register {
        _ if register == left => Some((right, orders, target)),
        _ if register == right => Some((left, mirrored, target)),
        _ => None,
    }
}
