//! How long the result of an evaluation stays the same while time passes.
//!
//! A clock enters an evaluation as a drifting number. Sums and multiples of it still drift, and a
//! comparison notes the first tick at which it could turn. Any other use pins the number down and
//! makes the result good for this tick only.

use std::cmp::Ordering;

use super::Value::{self, Drifting, Int};
use super::number::{self, NoNumber};
use crate::check::builtin::{Arithmetic, Builtin};

/// A number of ticks.
pub type Time = u64;

/// No run goes on beyond this time.
pub const MAX_TIME: Time = 1_000_000_000_000_000;

/// The number of ticks after which something may be different.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Stability(Time);

impl Stability {
    pub const FOREVER: Stability = Stability(Time::MAX);
    pub const THIS_TICK: Stability = Stability(1);

    /// The first time at which something may be different, for an evaluation made at `time`.
    pub fn expiry(self, time: Time) -> Option<Time> {
        (self != Stability::FOREVER).then(|| time + self.0)
    }

    /// What is left of it some ticks later, if anything.
    pub fn after(self, ticks: Time) -> Option<Stability> {
        if self == Stability::FOREVER {
            Some(self)
        } else {
            (ticks < self.0).then(|| Stability(self.0 - ticks))
        }
    }

    #[inline]
    fn limit(&mut self, ticks: u128) {
        if ticks <= MAX_TIME.into() {
            self.0 = self.0.min(ticks as Time);
        }
    }

    /// A number that goes up by one at each tick, as a clock does.
    pub fn clock(&mut self, reading: &Value) -> Value {
        match *reading {
            Int(value) => self.drifting(value, 1),
            ref infinite => infinite.clone(),
        }
    }

    /// A drifting number must be looked at again before it overflows.
    fn drifting(&mut self, value: i64, rate: i32) -> Value {
        let room = value.abs_diff(if rate > 0 { i64::MAX } else { i64::MIN });
        match if rate == 1 { Some(room) } else { room.checked_div(rate.unsigned_abs().into()) } {
            Some(ticks) => self.limit(ticks.max(1).into()),
            None => return Int(value),
        }
        Drifting { rate, value }
    }

    /// The value as it is now, for a use that is not tracked.
    #[inline]
    pub fn pin(&mut self, value: Value) -> Value {
        match value {
            Drifting { value, .. } => {
                *self = Stability::THIS_TICK;
                Int(value)
            }
            fixed => fixed,
        }
    }

    #[inline(always)]
    pub fn compare(&mut self, left: &Value, right: &Value) -> Ordering {
        match (left, right) {
            (Int(left), Int(right)) => left.cmp(right),
            (&Int(deadline), &Drifting { rate: 1, value }) => {
                if deadline >= value {
                    self.limit(deadline.abs_diff(value).max(1).into());
                }
                deadline.cmp(&value)
            }
            _ => self.compare_any(left, right),
        }
    }

    /// `element in low..high`.
    pub fn is_within(&mut self, element: &Value, low: &Value, high: &Value) -> bool {
        !matches!(element, Value::Infinity | Value::MinusInfinity)
            && self.compare(low, element).is_le()
            && self.compare(element, high).is_le()
    }

    /// A built-in function of numbers. If it has one operand, `right` is 0.
    #[inline]
    pub fn on_numbers(
        &mut self,
        builtin: Builtin,
        left: &Value,
        right: &Value,
    ) -> Result<Value, NoNumber> {
        match builtin {
            Builtin::Number(operation) => self.arithmetic(operation, left, right),
            Builtin::Negate => self.arithmetic(Arithmetic::Subtract, right, left),
            _ => match (builtin, self.compare(left, right).is_lt()) {
                (Builtin::Abs, true) => self.arithmetic(Arithmetic::Subtract, right, left),
                (Builtin::Lesser, false) | (Builtin::Greater, true) => Ok(right.clone()),
                _ => Ok(left.clone()),
            },
        }
    }

    fn compare_any(&mut self, left: &Value, right: &Value) -> Ordering {
        if !left.drifts() && !right.drifts() {
            return left.cmp(right);
        }
        if let (Some((left, left_rate)), Some((right, right_rate))) = (linear(left), linear(right))
        {
            self.compare_linear(left, right, left_rate - right_rate);
        }
        left.frozen().cmp(&right.frozen())
    }

    /// Takes in a comparison of two finite numbers whose difference grows by `rate` at each tick.
    #[inline]
    pub fn compare_linear(&mut self, left: i64, right: i64, rate: i64) {
        if rate != 0 && left.cmp(&right) != rate.cmp(&0) {
            self.limit(left.abs_diff(right).div_ceil(rate.unsigned_abs()).max(1).into());
        }
    }

    #[inline]
    fn arithmetic(
        &mut self,
        operation: Arithmetic,
        left: &Value,
        right: &Value,
    ) -> Result<Value, NoNumber> {
        if !left.drifts() && !right.drifts() {
            return number::apply(operation, left, right);
        }
        let rate = match (operation, linear(left), linear(right)) {
            (Arithmetic::Add, Some((_, left)), Some((_, right))) => Some(left + right),
            (Arithmetic::Subtract, Some((_, left)), Some((_, right))) => Some(left - right),
            (Arithmetic::Add | Arithmetic::Subtract, ..) => Some(0),
            (Arithmetic::Multiply, Some((factor, 0)), Some((_, rate)))
            | (Arithmetic::Multiply, Some((_, rate)), Some((factor, 0))) => {
                factor.checked_mul(rate)
            }
            _ => None,
        };
        let rate = rate.and_then(|rate| i32::try_from(rate).ok());
        if rate.is_none() {
            *self = Stability::THIS_TICK;
        }
        Ok(match (number::apply(operation, &left.frozen(), &right.frozen())?, rate) {
            (Int(value), Some(rate)) => self.drifting(value, rate),
            (result, _) => result,
        })
    }
}

/// The value and the rate of a finite number.
fn linear(number: &Value) -> Option<(i64, i64)> {
    match *number {
        Int(value) => Some((value, 0)),
        Drifting { rate, value } => Some((value, rate.into())),
        _ => None,
    }
}

impl Value {
    #[inline(always)]
    pub fn drifts(&self) -> bool {
        matches!(self, Drifting { .. })
    }

    /// The value as it is now, for a use that does not outlast this tick.
    pub fn frozen(&self) -> Value {
        match *self {
            Drifting { value, .. } => Int(value),
            ref fixed => fixed.clone(),
        }
    }

    /// The value some ticks later, within the stability of the evaluation that gave it.
    pub fn drifted(&self, ticks: Time) -> Value {
        match *self {
            Drifting { rate, value } => Drifting {
                rate,
                value: (i128::from(value) + i128::from(rate) * i128::from(ticks)) as i64,
            },
            ref fixed => fixed.clone(),
        }
    }
}
