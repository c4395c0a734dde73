//! The built-in functions on data with unknown numbers. They follow `data/builtin.rs`.

use std::cmp::Ordering;

use super::datum::{Datum, Shape};
use super::decision::{Outcome, Stop};
use super::evaluate::Evaluator;
use super::{ORIGIN, ZERO};
use crate::check::builtin::{Arithmetic, Builtin};
use crate::check::code::{Expr, ExprKind};
use crate::data::{NoNumber, Value, arithmetic};
use crate::syntax::Span;
use crate::verify::zones::halt::Halt;
use crate::verify::zones::linear::Linear;

impl Evaluator<'_, '_> {
    pub(super) fn builtin(&mut self, builtin: Builtin, exprs: &[Expr], at: Span) -> Outcome<Datum> {
        if let Builtin::In | Builtin::NotIn = builtin {
            let is_member = self.is_member(&exprs[0], &exprs[1], at)?;
            return Ok(Datum::truth(is_member == (builtin == Builtin::In)));
        }
        let operands = self.values(exprs)?;
        let zero = Datum::int(0);
        let (first, second) = (&operands[0], operands.get(1).unwrap_or(&zero));
        match builtin {
            Builtin::Number(operation) => self.arithmetic(operation, first, second, at),
            Builtin::Abs if !self.is_less(first, &zero, at)? => Ok(first.clone()),
            Builtin::Abs | Builtin::Negate => {
                self.arithmetic(Arithmetic::Subtract, &zero, first, at)
            }
            Builtin::Lesser | Builtin::Greater => {
                let takes_first = self.is_less(first, second, at)? == (builtin == Builtin::Lesser);
                Ok(if takes_first { first } else { second }.clone())
            }
            Builtin::Range => self.range(first, second, at),
            Builtin::Put => self.put(first, second, &operands[2], at),
            Builtin::Acyclic | Builtin::NodeNumber => {
                let known = self.known(first, at)?;
                let result =
                    self.world.on_collections(builtin, [&known, &Value::Unset, &Value::Unset]);
                result.as_ref().map(Datum::of).ok_or(Stop::Undefined)
            }
            _ => self.on_collections(builtin, first, second, at),
        }
    }

    fn on_collections(
        &mut self,
        builtin: Builtin,
        first: &Datum,
        second: &Datum,
        at: Span,
    ) -> Outcome<Datum> {
        let (items, others) = (first.parts(), second.parts());
        let column = |index: usize| items.iter().map(|pair| pair.parts()[index].clone()).collect();
        let alone = std::slice::from_ref(first);
        match builtin {
            Builtin::Subset => {
                Ok(Datum::truth(self.filtered(items, others, false, at)?.is_empty()))
            }
            Builtin::Union => self.set_of([items, others].concat(), at),
            Builtin::Inter | Builtin::Difference => {
                let kept = self.filtered(items, others, builtin == Builtin::Inter, at)?;
                self.made(Shape::Set, kept, at)
            }
            Builtin::BigUnion => {
                self.set_of(items.iter().flat_map(Datum::parts).cloned().collect(), at)
            }
            Builtin::PowerSet => self.power_set(items, at),
            Builtin::Size => Ok(Datum::int(items.len() as i64)),
            Builtin::Min | Builtin::Max if first.has_shape(Shape::List) => {
                let mut best = items.first().ok_or(Stop::Undefined)?;
                for item in &items[1..] {
                    if self.is_less(item, best, at)? == (builtin == Builtin::Min) {
                        best = item;
                    }
                }
                Ok(best.clone())
            }
            Builtin::Min | Builtin::Head => items.first().cloned().ok_or(Stop::Undefined),
            Builtin::Max | Builtin::Last => items.last().cloned().ok_or(Stop::Undefined),
            Builtin::LookUp => match self.with_key(items, second, true, at)?[..] {
                [ref pair] => Ok(pair.parts()[1].clone()),
                _ => Err(Stop::Undefined),
            },
            Builtin::Dom => self.set_of(column(0), at),
            Builtin::Ran => self.set_of(column(1), at),
            Builtin::Elems => self.set_of(items.to_vec(), at),
            Builtin::Tail => {
                self.made(Shape::List, items.get(1..).ok_or(Stop::Undefined)?.to_vec(), at)
            }
            Builtin::Cons => self.made(Shape::List, [alone, others].concat(), at),
            Builtin::Append => self.made(Shape::List, [others, alone].concat(), at),
            Builtin::Concat => self.made(Shape::List, [items, others].concat(), at),
            Builtin::Reverse => self.made(Shape::List, items.iter().rev().cloned().collect(), at),
            _ => unreachable!("{builtin:?} is evaluated elsewhere"),
        }
    }

    /// Sums and multiples stay linear. Anything else needs the values of its operands.
    pub(super) fn arithmetic(
        &mut self,
        operation: Arithmetic,
        left: &Datum,
        right: &Datum,
        at: Span,
    ) -> Outcome<Datum> {
        let is_sum = matches!(operation, Arithmetic::Add | Arithmetic::Subtract);
        let linear = |form: Option<Linear>| Ok(Datum::number(form.ok_or(Halt::too_large(at))?));
        let (left, right) = match (left, right, left.linear().zip(right.linear())) {
            (Datum::Atom(left), Datum::Atom(right), _) => (left.clone(), right.clone()),
            (_, _, Some((left, right))) if is_sum => {
                return linear(
                    left.plus(if operation == Arithmetic::Add { 1 } else { -1 }, &right),
                );
            }
            (Datum::Atom(Value::Int(factor)), Datum::Symbolic(form), _)
            | (Datum::Symbolic(form), Datum::Atom(Value::Int(factor)), _)
                if operation == Arithmetic::Multiply =>
            {
                return linear(Linear::default().plus(*factor, form));
            }
            // A sum with an infinity does not depend on its finite operand.
            (Datum::Atom(infinite), _, None) if is_sum => (infinite.clone(), Value::Int(0)),
            (_, Datum::Atom(infinite), None) if is_sum => (Value::Int(0), infinite.clone()),
            _ => (self.known(left, at)?, self.known(right, at)?),
        };
        match arithmetic(operation, &left, &right) {
            Ok(result) => Ok(Datum::Atom(result)),
            Err(NoNumber::Undefined) => Err(Stop::Undefined),
            Err(NoNumber::Overflow) => Err(Halt::Fault.into()),
        }
    }

    /// The value itself. A duration has few enough to try them all, but a time has a new one again
    /// and again. If this asks for the value of a counter, the search learns that it is none.
    fn known(&mut self, datum: &Datum, at: Span) -> Outcome<Value> {
        datum.to_value(&mut |form| match (form.coefficient(ORIGIN), form.coefficient(ZERO)) {
            (instants, counters) if instants == 0 || counters != 0 => self.inquiry.value(form, at),
            _ => {
                let reason = "this does more with a time than to add to it, subtract or compare";
                Err(Halt::give_up(at, reason).into())
            }
        })
    }

    fn range(&mut self, low: &Datum, high: &Datum, at: Span) -> Outcome<Datum> {
        if self.is_less(high, low, at)? {
            return Ok(Datum::compound(Shape::Set, []));
        }
        let Some(first) = low.linear().filter(|_| high.linear().is_some()) else {
            return if low == high {
                Ok(Datum::compound(Shape::Set, []))
            } else {
                Err(Halt::Fault.into())
            };
        };
        let width = self.arithmetic(Arithmetic::Subtract, high, low, at)?;
        let Value::Int(width) = self.known(&width, at)? else {
            unreachable!("both ends are finite")
        };
        self.spend(width as usize, at)?;
        let element = |step: i64| {
            let mut form = first.clone();
            form.constant += step;
            Datum::number(form)
        };
        self.made(Shape::Set, (0..=width).map(element).collect(), at)
    }

    fn is_member(&mut self, element: &Expr, collection: &Expr, at: Span) -> Outcome<bool> {
        let element = self.value(element)?;
        if let ExprKind::Builtin(Builtin::Range, bounds) = &collection.kind {
            let (low, high) = (self.value(&bounds[0])?, self.value(&bounds[1])?);
            return Ok(element.linear().is_some()
                && !self.is_less(&element, &low, at)?
                && !self.is_less(&high, &element, at)?);
        }
        let collection = self.value(collection)?;
        self.contains(collection.parts(), &element, at)
    }

    fn contains(&mut self, items: &[Datum], element: &Datum, at: Span) -> Outcome<bool> {
        self.spend(items.len(), at)?;
        if items.contains(element) {
            return Ok(true);
        }
        for item in items {
            if self.are_equal(item, element, at)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The items that are among the others, or those that are not.
    fn filtered(
        &mut self,
        items: &[Datum],
        others: &[Datum],
        are_among: bool,
        at: Span,
    ) -> Outcome<Vec<Datum>> {
        let mut kept = Vec::new();
        for item in items {
            if self.contains(others, item, at)? == are_among {
                kept.push(item.clone());
            }
        }
        Ok(kept)
    }

    /// The pairs that have this key, or those that do not.
    fn with_key(
        &mut self,
        pairs: &[Datum],
        key: &Datum,
        have: bool,
        at: Span,
    ) -> Outcome<Vec<Datum>> {
        let mut kept = Vec::new();
        for pair in pairs {
            if self.are_equal(&pair.parts()[0], key, at)? == have {
                kept.push(pair.clone());
            }
        }
        Ok(kept)
    }

    fn put(&mut self, map: &Datum, key: &Datum, value: &Datum, at: Span) -> Outcome<Datum> {
        let mut pairs = self.with_key(map.parts(), key, false, at)?;
        pairs.push(Datum::compound(Shape::Tuple, [key.clone(), value.clone()]));
        self.set_of(pairs, at)
    }

    fn power_set(&mut self, items: &[Datum], at: Span) -> Outcome<Datum> {
        let subsets = 1_usize << items.len().min(30);
        self.spend(subsets, at)?;
        let subset = |bits: usize| {
            let chosen = items.iter().enumerate().filter(|(index, _)| bits >> index & 1 == 1);
            Datum::compound(Shape::Set, chosen.map(|(_, item)| item.clone()))
        };
        self.set_of((0..subsets).map(subset).collect(), at)
    }

    /// Sorts by insertion. Most elements come in order, so the last place is tried first.
    pub(super) fn set_of(&mut self, elements: Vec<Datum>, at: Span) -> Outcome<Datum> {
        let mut sorted: Vec<Datum> = Vec::with_capacity(elements.len());
        'elements: for element in elements {
            let (mut low, mut high) = (0, sorted.len());
            let mut probe = high.saturating_sub(1);
            while low < high {
                match self.order(&element, &sorted[probe], at)? {
                    Ordering::Equal => continue 'elements,
                    Ordering::Less => high = probe,
                    Ordering::Greater => low = probe + 1,
                }
                probe = low.midpoint(high);
            }
            sorted.insert(low, element);
        }
        self.made(Shape::Set, sorted, at)
    }
}
