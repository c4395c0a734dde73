//! The meaning of the built-in functions and operators.

use super::eval::{Evaluation, Outcome, Rounding, Stop};
use super::graph::find_cycle;
use super::number::NoNumber;
use super::{List, Set, Value, World};
use crate::check::builtin::{Arithmetic, Builtin};
use crate::check::code::{Expr, ExprKind};
use crate::check::program::is_generated_name;
use crate::syntax::{Code, Diagnostic, Span};

impl Evaluation<'_> {
    pub fn builtin(&mut self, builtin: Builtin, operands: &[Expr], span: Span) -> Outcome {
        match builtin {
            _ if builtin.is_on_numbers() => self.on_numbers(builtin, operands, span),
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
                let result = match builtin {
                    Builtin::Range => self.range(&values[0], &values[1], span)?,
                    Builtin::PowerSet => self.power_set(values[0].as_set(), span)?,
                    _ => self
                        .world
                        .on_collections(builtin, values.each_ref())
                        .ok_or(Stop::Undefined)?,
                };
                self.made(result, work_of(builtin, values.each_ref()), span)
            }
        }
    }

    /// These follow the drift of a clock.
    fn on_numbers(&mut self, builtin: Builtin, operands: &[Expr], span: Span) -> Outcome {
        let left = self.drifting(&operands[0])?;
        let right = operands.get(1).map_or(Ok(Value::Int(0)), |operand| self.drifting(operand))?;
        let result = self.stability.on_numbers(builtin, &left, &right);
        if self.watched_divisions.contains(&span)
            && builtin == Builtin::Number(Arithmetic::Divide)
            && let (Value::Int(dividend), Value::Int(divisor)) = (left.frozen(), right.frozen())
            && let Ok(Value::Int(quotient)) = result.as_ref().map(Value::frozen)
            && dividend % divisor != 0
        {
            self.rounding.get_or_insert(Rounding { place: span, dividend, divisor, quotient });
        }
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
            return Ok(self.stability.is_within(&element, &low, &high));
        }
        let element = self.value(element)?;
        match self.value(collection)? {
            Value::Set(set) => Ok(set.contains(&element)),
            list => self
                .spend(list.as_list().len(), collection.span)
                .map(|()| list.as_list().iter().any(|item| *item == element)),
        }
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

impl World {
    /// The built-in functions whose result is no larger than their operands together.
    pub fn on_collections(
        &self,
        builtin: Builtin,
        [first, second, third]: [&Value; 3],
    ) -> Option<Value> {
        let column = |index: usize| match first.as_set() {
            pairs if pairs.is_empty() => Value::Set(Set::EMPTY),
            pairs => {
                Value::Set(pairs.iter().map(|pair| pair.components()[index].clone()).collect())
            }
        };
        Some(match builtin {
            Builtin::Subset => Value::Bool(first.as_set().is_subset(second.as_set())),
            Builtin::Union => Value::Set(first.as_set().union(second.as_set())),
            Builtin::Inter => Value::Set(first.as_set().intersection(second.as_set())),
            Builtin::Difference => Value::Set(first.as_set().difference(second.as_set())),
            Builtin::BigUnion => Value::Set(
                first.as_set().iter().flat_map(|set| set.as_set().iter().cloned()).collect(),
            ),
            Builtin::Size => Value::Int(length(first) as i64),
            Builtin::Min => if let Value::Set(set) = first {
                set.first()
            } else {
                first.as_list().iter().min()
            }?
            .clone(),
            Builtin::Max => {
                if let Value::Set(set) = first { set.last() } else { first.as_list().iter().max() }?
                    .clone()
            }
            Builtin::Acyclic => Value::Bool(find_cycle(first.as_set()).is_none()),
            Builtin::Put => Value::Set(first.as_set().put(second, third)),
            Builtin::NodeNumber => {
                if let Value::Int(number @ 0..) = *first {
                    self.node_numbered(number as usize)
                } else {
                    None
                }?
            }
            Builtin::Dom => column(0),
            Builtin::Ran => column(1),
            Builtin::Head => first.as_list().head()?.clone(),
            Builtin::Last => first.as_list().last()?.clone(),
            Builtin::Tail => Value::List(first.as_list().tail()?),
            Builtin::Cons => extended(second, |list| list.push_front(first.clone())),
            Builtin::Append => extended(second, |list| list.push_back(first.clone())),
            Builtin::Concat => extended(first, |list| {
                second.as_list().iter().for_each(|item| list.push_back(item.clone()))
            }),
            Builtin::Reverse => Value::List(first.as_list().iter().rev().cloned().collect()),
            Builtin::Elems => Value::Set(first.as_list().iter().cloned().collect()),
            _ => unreachable!("{builtin:?} is evaluated elsewhere"),
        })
    }

    /// The map that `node(k)` looks in.
    pub fn numbered_nodes(&self) -> Set {
        let pair = |number: usize| {
            Some(Value::Tuple(vec![Value::Int(number as i64), self.node_numbered(number)?].into()))
        };
        let in_names =
            self.addresses.iter().filter_map(|name| name.strip_prefix('n')?.parse().ok());
        (0..self.nodes.len()).chain(in_names).filter_map(pair).collect()
    }

    /// Where nodes have numbers for names, `node(k)` goes by them, and otherwise by their order.
    fn node_numbered(&self, number: usize) -> Option<Value> {
        match self.addresses.first().is_some_and(|name| is_generated_name(name)) {
            true => self.node_by_name.get(&format!("n{number}")).copied().map(Value::Ip),
            false => self.nodes.get(number).cloned(),
        }
    }
}

pub(super) fn work_of(builtin: Builtin, [first, second, _]: [&Value; 3]) -> usize {
    match builtin {
        Builtin::Size
        | Builtin::Head
        | Builtin::Last
        | Builtin::Tail
        | Builtin::Cons
        | Builtin::Append => 1,
        Builtin::BigUnion => first.as_set().iter().map(|set| 1 + length(set)).sum(),
        _ => length(first) + length(second),
    }
}

pub(super) fn length(collection: &Value) -> usize {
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
