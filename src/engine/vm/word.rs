//! What one 64-bit word can hold.
//!
//! A number is itself, and the two infinities are the extreme words, so that numbers compare as
//! words do. A collection has the place of its first row in the high half and its length in the low
//! half, and the empty one is 0. A variant has the number of its constructor where the length would be.

use crate::check::builtin::Arithmetic;
use crate::data::{NoNumber, Value, arithmetic, finite_arithmetic};

pub type Word = i64;

pub const INFINITY: Word = Word::MAX;
pub const MINUS_INFINITY: Word = Word::MIN;
/// These mark the free room before and after a list.
pub const FREE_BEFORE: Word = Word::MIN + 1;
pub const FREE_AFTER: Word = Word::MIN + 2;
/// The four words above are not free for the numbers that they would be. A node that comes to hold
/// one of those is left to the plain rules.
const FINITE: std::ops::Range<Word> = FREE_AFTER + 1..INFINITY;

/// Set in a table that nothing else points into, and that may therefore be changed in place.
pub const OWNED: Word = 1 << 31;

/// Set in place of a collection whose assignment is put off. The word then points to what that
/// assignment reads, and has the number of the assignment where the length would be.
pub const DEFERRED: Word = 1 << 30;

/// The engine cannot go on, and the plain rules have to say what happens.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GiveUp;

#[inline(always)]
pub fn pointer(start: usize, length: usize) -> Word {
    ((start as u64) << 32 | length as u64) as Word
}

#[inline(always)]
pub fn collection(start: usize, length: usize) -> Word {
    if length == 0 { 0 } else { pointer(start, length) }
}

pub fn deferred(start: usize, deferral: usize) -> Word {
    pointer(start, deferral) | DEFERRED
}

/// The number of the assignment that a pointer stands for, if that is put off.
#[inline(always)]
pub fn deferral(pointer: Word) -> Option<usize> {
    (pointer & DEFERRED != 0).then_some((pointer & (DEFERRED - 1)) as usize)
}

#[inline(always)]
pub fn start(word: Word) -> usize {
    (word as u64 >> 32) as usize
}

#[inline(always)]
pub fn length(word: Word) -> usize {
    (word & (OWNED - 1)) as usize
}

/// Whether both numbers are far enough from the extremes to be added with no further check.
#[inline(always)]
pub fn are_small(one: Word, other: Word) -> bool {
    const HALF: Word = 1 << 61;
    (one.wrapping_add(HALF) | other.wrapping_add(HALF)) as u64 >> 62 == 0
}

/// Whether both numbers are natural and have at most 30 bits, so that their product is still small.
#[inline(always)]
pub fn are_short(one: Word, other: Word) -> bool {
    (one | other) as u64 >> 30 == 0
}

pub fn is_infinite(number: Word) -> bool {
    number == INFINITY || number == MINUS_INFINITY
}

pub fn of_scalar(value: &Value) -> Option<Word> {
    match *value {
        Value::Bool(truth) => Some(truth.into()),
        Value::Int(number) => FINITE.contains(&number).then_some(number),
        Value::Infinity => Some(INFINITY),
        Value::MinusInfinity => Some(MINUS_INFINITY),
        Value::Ip(ip) => Some(ip.0.into()),
        _ => None,
    }
}

pub fn number(word: Word) -> Value {
    match word {
        INFINITY => Value::Infinity,
        MINUS_INFINITY => Value::MinusInfinity,
        _ => Value::Int(word),
    }
}

pub fn is_representable(value: &Value) -> bool {
    match value {
        Value::Data(_, items) | Value::Tuple(items) => items.iter().all(is_representable),
        Value::Set(set) => set.iter().all(is_representable),
        Value::List(list) => list.iter().all(is_representable),
        _ => of_scalar(value).is_some(),
    }
}

/// The result of an operation, or `None` if it is undefined.
#[inline]
pub fn calculate(operation: Arithmetic, left: Word, right: Word) -> Result<Option<Word>, GiveUp> {
    let result = if is_infinite(left) || is_infinite(right) {
        arithmetic(operation, &number(left), &number(right)).map(|result| of_scalar(&result))
    } else {
        finite_arithmetic(operation, left, right).map(|own| FINITE.contains(&own).then_some(own))
    };
    match result {
        Ok(word) => word.map(Some).ok_or(GiveUp),
        Err(NoNumber::Undefined) => Ok(None),
        Err(NoNumber::Overflow) => Err(GiveUp),
    }
}
