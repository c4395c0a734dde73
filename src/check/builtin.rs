//! The built-in functions and operators, and their types. `data::builtin` has their meaning.

use super::types::{Signature, Type, Unifier};
use crate::syntax::ast::Operator;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Builtin {
    Number(Arithmetic),
    Negate,
    Abs,
    Lesser,
    Greater,
    Range,
    In,
    NotIn,
    Subset,
    Union,
    Inter,
    Difference,
    BigUnion,
    PowerSet,
    Size,
    Min,
    Max,
    Acyclic,
    LookUp,
    Put,
    Dom,
    Ran,
    Cons,
    Head,
    Tail,
    Last,
    Append,
    Concat,
    Reverse,
    Elems,
    NodeNumber,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
}

/// The built-ins that are called by name.
pub const NAMED: [(&str, Builtin); 20] = [
    ("abs", Builtin::Abs),
    ("acyclic", Builtin::Acyclic),
    ("append", Builtin::Append),
    ("concat", Builtin::Concat),
    ("dom", Builtin::Dom),
    ("elems", Builtin::Elems),
    ("head", Builtin::Head),
    ("isElem", Builtin::In),
    ("last", Builtin::Last),
    ("max", Builtin::Greater),
    ("max", Builtin::Max),
    ("min", Builtin::Lesser),
    ("min", Builtin::Min),
    ("node", Builtin::NodeNumber),
    ("Pow", Builtin::PowerSet),
    ("ran", Builtin::Ran),
    ("reverse", Builtin::Reverse),
    ("size", Builtin::Size),
    ("tail", Builtin::Tail),
    ("Union", Builtin::BigUnion),
];

impl Builtin {
    pub fn named(name: &str) -> impl Iterator<Item = Builtin> {
        NAMED.iter().filter(move |entry| entry.0 == name).map(|entry| entry.1)
    }

    /// Whether it makes an atomic formula, which is never undefined.
    pub fn is_predicate(self) -> bool {
        matches!(self, Builtin::In | Builtin::NotIn | Builtin::Subset | Builtin::Acyclic)
    }

    pub fn is_on_numbers(self) -> bool {
        matches!(
            self,
            Builtin::Number(_)
                | Builtin::Negate
                | Builtin::Abs
                | Builtin::Lesser
                | Builtin::Greater
        )
    }

    /// What an operator can mean. Connectives and comparisons are not here.
    pub fn of_operator(operator: Operator) -> &'static [Builtin] {
        use Arithmetic::*;
        use Builtin::Number;
        match operator {
            Operator::In => &[Builtin::In],
            Operator::NotIn => &[Builtin::NotIn],
            Operator::Subset => &[Builtin::Subset],
            Operator::Cons => &[Builtin::Cons],
            Operator::Range => &[Builtin::Range],
            Operator::Plus => &[Number(Add)],
            Operator::Minus => &[Number(Subtract), Builtin::Difference],
            Operator::Union => &[Builtin::Union],
            Operator::Times => &[Number(Multiply)],
            Operator::Divide => &[Number(Divide)],
            Operator::Remainder => &[Number(Remainder)],
            Operator::Inter => &[Builtin::Inter],
            Operator::Power => &[Number(Power)],
            Operator::Implies | Operator::Iff | Operator::Compare(_) => &[],
        }
    }

    /// Fresh instances of its types. Where a use fits several, the first is meant.
    pub fn signatures(self, types: &mut Unifier) -> Vec<Signature> {
        use Builtin::*;
        let (a, b) = (&types.fresh(), &types.fresh());
        let (int, truth) = (&Type::Int, &Type::Bool);
        let (set, list, map) = (&Type::set(a), &Type::list(a), &Type::map(a, b));
        let of = |parameters: &[&Type], result: &Type| Signature {
            parameters: parameters.iter().copied().cloned().collect(),
            result: result.clone(),
        };
        match self {
            Number(_) => vec![of(&[int, int], int)],
            Negate | Abs => vec![of(&[int], int)],
            Lesser | Greater => vec![of(&[a, a], a)],
            Range => vec![of(&[int, int], &Type::set(int))],
            In | NotIn => vec![of(&[a, set], truth), of(&[a, list], truth)],
            Subset => vec![of(&[set, set], truth)],
            Union | Inter | Difference => vec![of(&[set, set], set)],
            BigUnion => vec![of(&[&Type::set(set)], set)],
            PowerSet => vec![of(&[set], &Type::set(set))],
            Size => vec![of(&[set], int), of(&[list], int)],
            Min | Max => vec![of(&[set], a), of(&[list], a)],
            Acyclic => vec![of(&[&Type::map(a, a)], truth)],
            LookUp => vec![of(&[map, a], b)],
            Put => vec![of(&[map, a, b], map)],
            Dom => vec![of(&[map], set)],
            Ran => vec![of(&[map], &Type::set(b))],
            Cons | Append => vec![of(&[a, list], list)],
            Head | Last => vec![of(&[list], a)],
            Tail | Reverse => vec![of(&[list], list)],
            Concat => vec![of(&[list, list], list)],
            Elems => vec![of(&[list], set)],
            NodeNumber => vec![of(&[int], &Type::Ip)],
        }
    }
}
