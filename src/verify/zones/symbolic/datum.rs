//! Values in which some numbers are unknown.

use std::sync::Arc;

use super::skeleton::Kind;
use crate::check::program::ConstructorId;
use crate::data::{Ip, Set, Value};
use crate::verify::zones::linear::Linear;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Datum {
    /// A value that has no parts.
    Atom(Value),
    /// A finite number. Its form has symbols, and their coefficients add up to 0.
    Symbolic(Arc<Linear>),
    /// Where a skeleton has such a number. The evaluator never meets one.
    Hole(Kind),
    /// The elements of a set are in ascending order, under the answers that have led to it.
    Compound(Shape, Arc<[Datum]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Shape {
    Data(ConstructorId),
    Tuple,
    Set,
    List,
}

impl Datum {
    pub const UNSET: Datum = Datum::Atom(Value::Unset);

    pub fn of(value: &Value) -> Datum {
        match value {
            Value::Data(id, items) => {
                Datum::compound(Shape::Data(*id), items.iter().map(Datum::of))
            }
            Value::Tuple(items) => Datum::compound(Shape::Tuple, items.iter().map(Datum::of)),
            Value::Set(set) => Datum::compound(Shape::Set, set.iter().map(Datum::of)),
            Value::List(list) => Datum::compound(Shape::List, list.iter().map(Datum::of)),
            atom => Datum::Atom(atom.clone()),
        }
    }

    pub fn compound(shape: Shape, parts: impl IntoIterator<Item = Datum>) -> Datum {
        Datum::Compound(shape, parts.into_iter().collect())
    }

    pub fn truth(truth: bool) -> Datum {
        Datum::Atom(Value::Bool(truth))
    }

    pub fn int(number: i64) -> Datum {
        Datum::Atom(Value::Int(number))
    }

    pub fn number(form: Linear) -> Datum {
        if form.terms().is_empty() {
            Datum::int(form.constant)
        } else {
            Datum::Symbolic(form.into())
        }
    }

    /// The form of a finite number.
    pub fn linear(&self) -> Option<Linear> {
        match self {
            Datum::Atom(Value::Int(number)) => Some(Linear::constant(*number)),
            Datum::Symbolic(form) => Some(Linear::clone(form)),
            _ => None,
        }
    }

    pub fn is_true(&self) -> bool {
        matches!(self, Datum::Atom(Value::Bool(true)))
    }

    pub fn as_ip(&self) -> Ip {
        let Datum::Atom(value) = self else { unreachable!("{self:?} is no address") };
        value.as_ip()
    }

    pub fn parts(&self) -> &[Datum] {
        if let Datum::Compound(_, parts) = self { parts } else { &[] }
    }

    /// Its shape and its parts, unless it has none.
    pub fn with_parts(&self) -> Option<(Shape, &[Datum])> {
        match self {
            Datum::Compound(shape, parts) if !parts.is_empty() => Some((*shape, parts)),
            _ => None,
        }
    }

    pub fn has_shape(&self, wanted: Shape) -> bool {
        matches!(self, Datum::Compound(shape, _) if *shape == wanted)
    }

    /// Whether all its numbers are known.
    pub fn is_ground(&self) -> bool {
        matches!(self, Datum::Atom(_) | Datum::Compound(..))
            && self.parts().iter().all(Datum::is_ground)
    }

    /// Whether it has at most so many parts at all depths. They are taken off the allowance.
    pub fn fits(&self, allowance: &mut usize) -> bool {
        let left = allowance.checked_sub(self.parts().len());
        left.inspect(|&left| *allowance = left).is_some()
            && self.parts().iter().all(|part| part.fits(allowance))
    }

    /// The same with something else for each datum that has no parts, from left to right.
    pub fn map_leaves(&self, replace: &mut impl FnMut(&Datum) -> Datum) -> Datum {
        match self {
            Datum::Compound(shape, parts) => {
                Datum::compound(*shape, parts.iter().map(|part| part.map_leaves(replace)))
            }
            leaf => replace(leaf),
        }
    }

    /// The value, given those of its unknown numbers.
    pub fn to_value<E>(
        &self,
        value_of: &mut impl FnMut(&Linear) -> Result<i64, E>,
    ) -> Result<Value, E> {
        Ok(match self {
            Datum::Atom(value) => value.clone(),
            Datum::Symbolic(form) => Value::Int(value_of(form)?),
            Datum::Hole(_) => unreachable!("a skeleton is given symbols before it is used"),
            Datum::Compound(shape, parts) => {
                let parts = parts.iter().map(|part| part.to_value(value_of));
                let parts = parts.collect::<Result<Vec<Value>, E>>()?;
                match shape {
                    Shape::Data(id) => Value::Data(*id, parts.into()),
                    Shape::Tuple => Value::Tuple(parts.into()),
                    Shape::Set => Value::Set(Set::from(parts)),
                    Shape::List => Value::List(parts.into_iter().collect()),
                }
            }
        })
    }
}
