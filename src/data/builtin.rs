//! The meaning of the built-in functions and operators.

use super::eval::{Evaluation, Outcome, Stop};
use super::graph::find_cycle;
use super::number::NoNumber;
use super::{List, Set, Value};
use crate::check::builtin::{Arithmetic, Builtin};
use crate::check::code::{Expr, ExprKind};
use crate::syntax::{Code, Diagnostic, Span};

impl Evaluation<'_> {
    pub fn builtin(&mut self, builtin: Builtin, operands: &[Expr], span: Span) -> Outcome {
        match builtin {
            Builtin::Number(_)
            | Builtin::Negate
            | Builtin::Abs
            | Builtin::Lesser
            | Builtin::Greater => self.on_numbers(builtin, operands, span),
            Builtin::In | Builtin::NotIn => Ok(Value::Bool(
                self.is_member(&operands[0], &operands[1])? == (builtin == Builtin::In),
            )),
            Builtin::LookUp => {
                let (map, key) = (self.value(&operands[0])?, self.value(&operands[1])?);
                map.as_set().look_up(&key).cloned().ok_or(Stop::Undefined)
            }
            _ => {
                let mut values: [Value; 3] = Default::default();
                for (value, operand) in values.iter_mut().zip(operands) {
                    *value = self.value(operand)?;
                }
                self.on_collections(builtin, values, span)
            }
        }
    }

    /// These follow the drift of a clock.
    fn on_numbers(&mut self, builtin: Builtin, operands: &[Expr], span: Span) -> Outcome {
        let left = self.drifting(&operands[0])?;
        let right = operands.get(1).map_or(Ok(Value::Int(0)), |operand| self.drifting(operand))?;
        let stability = &mut self.stability;
        let result = match builtin {
            Builtin::Number(operation) => stability.arithmetic(operation, &left, &right),
            Builtin::Negate => stability.arithmetic(Arithmetic::Subtract, &right, &left),
            _ => match (builtin, stability.compare(&left, &right).is_lt()) {
                (Builtin::Abs, true) => stability.arithmetic(Arithmetic::Subtract, &right, &left),
                (Builtin::Lesser, false) | (Builtin::Greater, true) => return Ok(right),
                _ => return Ok(left),
            },
        };
        result.map_err(|failure| match failure {
            NoNumber::Undefined => Stop::Undefined,
            NoNumber::Overflow => {
                let shown =
                    [left, right].map(|operand| self.world.show(&operand.frozen()).to_string());
                let label = if operands.len() == 1 {
                    format!("the operand is {}", shown[0])
                } else {
                    format!("the operands are {} and {}", shown[0], shown[1])
                };
                self.fail(
                    Diagnostic::error(Code::Overflow, "the result does not fit in 64 bits")
                        .at(span, label),
                )
            }
        })
    }

    fn is_member(&mut self, element: &Expr, collection: &Expr) -> Outcome<bool> {
        if let ExprKind::Builtin(Builtin::Range, bounds) = &collection.kind {
            let (element, low, high) =
                (self.drifting(element)?, self.drifting(&bounds[0])?, self.drifting(&bounds[1])?);
            let is_finite = !matches!(element, Value::Infinity | Value::MinusInfinity);
            return Ok(is_finite
                && self.stability.compare(&low, &element).is_le()
                && self.stability.compare(&element, &high).is_le());
        }
        let element = self.value(element)?;
        match self.value(collection)? {
            Value::Set(set) => Ok(set.contains(&element)),
            list => self
                .spend(list.as_list().len(), collection.span)
                .map(|()| list.as_list().iter().any(|item| *item == element)),
        }
    }

    fn on_collections(
        &mut self,
        builtin: Builtin,
        [first, second, third]: [Value; 3],
        span: Span,
    ) -> Outcome {
        let defined = |value: Option<&Value>| value.cloned().ok_or(Stop::Undefined);
        let column = |index: usize| {
            Value::Set(first.as_set().iter().map(|pair| pair.components()[index].clone()).collect())
        };
        let is_quick = matches!(
            builtin,
            Builtin::Size
                | Builtin::Head
                | Builtin::Last
                | Builtin::Tail
                | Builtin::Cons
                | Builtin::Append
        );
        let work = if is_quick { 1 } else { length(&first) + length(&second) };
        let result = match builtin {
            Builtin::Range => self.range(&first, &second, span)?,
            Builtin::Subset => Value::Bool(first.as_set().is_subset(second.as_set())),
            Builtin::Union => Value::Set(first.as_set().union(second.as_set())),
            Builtin::Inter => Value::Set(first.as_set().intersection(second.as_set())),
            Builtin::Difference => Value::Set(first.as_set().difference(second.as_set())),
            Builtin::BigUnion => {
                self.spend(first.as_set().iter().map(length).sum(), span)?;
                Value::Set(
                    first.as_set().iter().flat_map(|set| set.as_set().iter().cloned()).collect(),
                )
            }
            Builtin::PowerSet => self.power_set(first.as_set(), span)?,
            Builtin::Size => Value::Int(length(&first) as i64),
            Builtin::Min => defined(if let Value::Set(set) = &first {
                set.first()
            } else {
                first.as_list().iter().min()
            })?,
            Builtin::Max => defined(if let Value::Set(set) = &first {
                set.last()
            } else {
                first.as_list().iter().max()
            })?,
            Builtin::Acyclic => Value::Bool(find_cycle(first.as_set()).is_none()),
            Builtin::Put => Value::Set(first.as_set().put(&second, &third)),
            Builtin::Dom => column(0),
            Builtin::Ran => column(1),
            Builtin::Head => defined(first.as_list().head())?,
            Builtin::Last => defined(first.as_list().last())?,
            Builtin::Tail => Value::List(first.as_list().tail().ok_or(Stop::Undefined)?),
            Builtin::Cons => extended(&second, |list| list.push_front(first)),
            Builtin::Append => extended(&second, |list| list.push_back(first)),
            Builtin::Concat => extended(&first, |list| {
                second.as_list().iter().for_each(|item| list.push_back(item.clone()))
            }),
            Builtin::Reverse => Value::List(first.as_list().iter().rev().cloned().collect()),
            Builtin::Elems => Value::Set(first.as_list().iter().cloned().collect()),
            _ => unreachable!("{builtin:?} is evaluated elsewhere"),
        };
        self.made(result, work, span)
    }

    fn range(&mut self, low: &Value, high: &Value, span: Span) -> Outcome {
        let (low, high) = match (low, high) {
            (Value::Int(low), Value::Int(high)) => (*low, *high),
            _ if low >= high => (1, 0),
            _ => (i64::MIN, i64::MAX),
        };
        let size = (i128::from(high) - i128::from(low) + 1).max(0) as u128;
        self.expect_size(size, span)?;
        self.spend(size as usize, span)?;
        Ok(Value::Set((low..=high).map(Value::Int).collect()))
    }

    fn power_set(&mut self, set: &Set, span: Span) -> Outcome {
        let subsets = 1_u128 << set.len().min(64);
        let size = subsets + subsets / 2 * u128::from(Value::Set(set.clone()).extent().size);
        self.expect_size(size, span)?;
        self.spend(size as usize, span)?;
        let subset = |bits: u128| {
            let chosen = set.iter().enumerate().filter(|(index, _)| bits >> index & 1 == 1);
            Value::Set(chosen.map(|(_, element)| element.clone()).collect())
        };
        Ok(Value::Set((0..subsets).map(subset).collect()))
    }
}

fn length(collection: &Value) -> usize {
    match collection {
        Value::Set(set) => set.len(),
        Value::List(list) => list.len(),
        _ => 0,
    }
}

fn extended(list: &Value, extend: impl FnOnce(&mut List)) -> Value {
    let mut list = list.as_list().clone();
    extend(&mut list);
    Value::List(list)
}
