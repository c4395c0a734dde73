//! Evaluates expressions in which some numbers are unknown. It follows `data/eval.rs`, which has the
//! meaning of each form.

use std::cmp::Ordering;

use super::datum::{Datum, Shape};
use super::decision::{Inquiry, Outcome, Stop};
use super::goals::{Draw, Manner};
use super::probes::Observer;
use super::{ORIGIN, PRESENT};
use crate::check::code::{Code, Expr, ExprKind, Slot};
use crate::check::program::{FieldId, FunctionId};
use crate::data::{Value, World};
use crate::syntax::Span;
use crate::syntax::ast::Comparison;
use crate::verify::zones::halt::Halt;
use crate::verify::zones::linear::Linear;

/// These are far below the limits of the plain evaluator. A model that passes one is searched by ticks,
/// which finds out whether it fails.
const MOST_WORK: usize = 2_000_000;
const MOST_CALLS_DEEP: u32 = 2000;
const MOST_PARTS: usize = 20_000;

pub struct Evaluator<'a, 'i> {
    pub world: &'a World,
    pub inquiry: &'a mut Inquiry<'i>,
    /// Those of the process.
    pub variables: &'a [Datum],
    /// `now` in a process, and `time` elsewhere.
    pub clock: Datum,
    pub(super) observer: Observer<'a>,
    /// The local variables of the innermost call.
    pub(super) locals: Vec<Datum>,
    pub(super) draws: Vec<Draw>,
    /// Whether a duration is drawn as an instant that lies so far back, and not so far ahead.
    pub(super) draws_backwards: bool,
    pub(super) depth: u32,
    work: usize,
}

/// The value, or `None` if it is undefined.
pub fn if_defined<T>(outcome: Outcome<T>) -> Outcome<Option<T>> {
    match outcome {
        Ok(value) => Ok(Some(value)),
        Err(Stop::Undefined) => Ok(None),
        Err(stop) => Err(stop),
    }
}

/// The number of ticks since the start.
pub fn time() -> Linear {
    Linear::difference(PRESENT, ORIGIN)
}

impl<'a, 'i> Evaluator<'a, 'i> {
    /// An evaluator that reads no process and no node.
    pub fn new(world: &'a World, inquiry: &'a mut Inquiry<'i>) -> Evaluator<'a, 'i> {
        Evaluator {
            world,
            inquiry,
            variables: &[],
            clock: Datum::number(time()),
            observer: Observer::None,
            locals: Vec::new(),
            draws: Vec::new(),
            draws_backwards: false,
            depth: 0,
            work: 0,
        }
    }

    /// The value of an expression that stands alone, or `None` if it is undefined.
    pub fn evaluate(&mut self, code: &Code) -> Outcome<Option<Datum>> {
        self.locals = vec![Datum::UNSET; code.locals.len()];
        if_defined(self.value(&code.expr))
    }

    /// An atomic formula with an undefined subterm is false.
    pub(super) fn truth(&mut self, formula: &Expr) -> Outcome<bool> {
        Ok(if_defined(self.value(formula))?.is_some_and(|value| value.is_true()))
    }

    pub(super) fn value(&mut self, expr: &Expr) -> Outcome<Datum> {
        if let Some(probed) = self.probed(expr)? {
            return Ok(probed);
        }
        let place = expr.span;
        Ok(match &expr.kind {
            ExprKind::Bool(truth) => Datum::truth(*truth),
            ExprKind::Int(number) => Datum::int(*number),
            ExprKind::Infinity => Datum::Atom(Value::Infinity),
            ExprKind::Undefined => return Err(Stop::Undefined),
            ExprKind::Variable(slot) => self.variables[*slot].clone(),
            ExprKind::Local(slot) => self.local(*slot)?,
            ExprKind::Now | ExprKind::Time => self.clock.clone(),
            ExprKind::Constant(id) => match &self.world.constants[id.0 as usize] {
                Value::Unset => return Err(Halt::Fault.into()),
                value => Datum::of(value),
            },
            ExprKind::Node(name) => {
                Datum::Atom(Value::Ip(self.world.node(name, place).map_err(|_| Halt::Fault)?))
            }
            ExprKind::Nodes => Datum::compound(Shape::Set, self.world.nodes.iter().map(Datum::of)),
            ExprKind::Observe(what, node) => self.observe(*what, node, place)?,
            ExprKind::Tuple(items) => self.build(Shape::Tuple, items, place)?,
            ExprKind::Construct(id, items) => self.build(Shape::Data(*id), items, place)?,
            ExprKind::List(items) => self.build(Shape::List, items, place)?,
            ExprKind::Set(items) => {
                let items = self.values(items)?;
                self.set_of(items, place)?
            }
            ExprKind::Select(field, record) => {
                let record = self.value(record)?;
                record.parts()[self.position_of(*field, &record)?.1].clone()
            }
            ExprKind::Replace(field, operands) => {
                let (record, part) = (self.value(&operands[0])?, self.value(&operands[1])?);
                let (shape, position) = self.position_of(*field, &record)?;
                let mut parts = record.parts().to_vec();
                parts[position] = part;
                self.made(shape, parts, place)?
            }
            ExprKind::Call(function, arguments) => {
                self.call(*function, arguments, place, Evaluator::value)?
            }
            ExprKind::Builtin(builtin, operands) => match self.builtin(*builtin, operands, place) {
                Err(Stop::Undefined) if builtin.is_predicate() => Datum::truth(false),
                result => result?,
            },
            ExprKind::Comprehension(search, head) => {
                let elements = self.solutions(search, head, Manner::Every)?;
                self.set_of(elements, place)?
            }
            ExprKind::If(parts) => {
                let branch = if self.truth(&parts[0])? { 1 } else { 2 };
                self.value(&parts[branch])?
            }
            ExprKind::Choose(search, branches) => {
                let branch = if self.least_solution(search, place)? { 0 } else { 1 };
                self.value(&branches[branch])?
            }
            ExprKind::Compare(comparison, sides) => {
                Datum::truth(if_defined(self.comparison(*comparison, sides, place))? == Some(true))
            }
            ExprKind::Not(operand) => Datum::truth(!self.truth(operand)?),
            ExprKind::And(operands) => Datum::truth(!self.any_is(false, operands)?),
            ExprKind::Or(operands) => Datum::truth(self.any_is(true, operands)?),
            ExprKind::Iff(sides) => Datum::truth(self.truth(&sides[0])? == self.truth(&sides[1])?),
            ExprKind::Exists(search) => Datum::truth(self.exists(search, Manner::Every)?),
        })
    }

    fn local(&self, slot: Slot) -> Outcome<Datum> {
        match &self.locals[slot] {
            Datum::Atom(Value::Unset) => Err(Halt::Fault.into()),
            value => Ok(value.clone()),
        }
    }

    pub(super) fn values(&mut self, exprs: &[Expr]) -> Outcome<Vec<Datum>> {
        exprs.iter().map(|expr| self.value(expr)).collect()
    }

    fn any_is(&mut self, wanted: bool, formulas: &[Expr]) -> Outcome<bool> {
        for formula in formulas {
            if self.truth(formula)? == wanted {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn comparison(&mut self, kind: Comparison, sides: &[Expr; 2], at: Span) -> Outcome<bool> {
        let (left, right) = (self.value(&sides[0])?, self.value(&sides[1])?);
        Ok(match kind {
            Comparison::Equal => self.are_equal(&left, &right, at)?,
            Comparison::NotEqual => !self.are_equal(&left, &right, at)?,
            Comparison::Less => self.is_less(&left, &right, at)?,
            Comparison::Greater => self.is_less(&right, &left, at)?,
            Comparison::LessOrEqual => !self.is_less(&right, &left, at)?,
            Comparison::GreaterOrEqual => !self.is_less(&left, &right, at)?,
        })
    }

    /// For two numbers this takes one question, where `order` may take two.
    pub(super) fn is_less(&mut self, left: &Datum, right: &Datum, at: Span) -> Outcome<bool> {
        match unknown_difference(right, left, at)? {
            Some(excess) => Ok(!self.inquiry.is_at_most_zero(excess, at)?),
            None => Ok(self.order(left, right, at)?.is_lt()),
        }
    }

    pub(super) fn are_equal(&mut self, left: &Datum, right: &Datum, at: Span) -> Outcome<bool> {
        Ok(may_be_equal(left, right) && self.order(left, right, at)?.is_eq())
    }

    /// The order of the language.
    pub(super) fn order(&mut self, left: &Datum, right: &Datum, at: Span) -> Outcome<Ordering> {
        Ok(match (left, right) {
            (Datum::Atom(left), Datum::Atom(right)) => left.cmp(right),
            (Datum::Compound(one, _), Datum::Compound(other, _)) if one != other => one.cmp(other),
            (Datum::Compound(_, left), Datum::Compound(_, right)) => {
                for (left, right) in left.iter().zip(right.iter()) {
                    let order = self.order(left, right, at)?;
                    if order.is_ne() {
                        return Ok(order);
                    }
                }
                left.len().cmp(&right.len())
            }
            _ if left.linear().is_some() && right.linear().is_some() => {
                match self.is_less(left, right, at)? {
                    true => Ordering::Less,
                    false if self.is_less(right, left, at)? => Ordering::Greater,
                    false => Ordering::Equal,
                }
            }
            // All finite numbers compare alike with an infinity.
            (Datum::Atom(infinite), _) => infinite.cmp(&Value::Int(0)),
            (_, Datum::Atom(infinite)) => Value::Int(0).cmp(infinite),
            _ => unreachable!("only values of one type are compared"),
        })
    }

    fn build(&mut self, shape: Shape, items: &[Expr], place: Span) -> Outcome<Datum> {
        let parts = self.values(items)?;
        self.made(shape, parts, place)
    }

    fn position_of(&self, field: FieldId, record: &Datum) -> Outcome<(Shape, usize)> {
        let places = self.world.program.fields[field].places.iter();
        let mut places =
            places.map(|&(constructor, position)| (Shape::Data(constructor), position));
        places.find(|&(shape, _)| record.has_shape(shape)).ok_or(Stop::Undefined)
    }

    /// Binds the parameters of a function, and has `run` deal with its body.
    pub(super) fn call<T>(
        &mut self,
        function: FunctionId,
        arguments: &[Expr],
        place: Span,
        run: impl FnOnce(&mut Self, &Expr) -> Outcome<T>,
    ) -> Outcome<T> {
        let body = self.world.program.body_of(function).ok_or(Halt::Fault)?;
        if self.depth == MOST_CALLS_DEEP {
            return Err(Halt::give_up(place, "this recursion is too deep to follow").into());
        }
        self.spend(1, place)?;
        let mut locals = self.values(arguments)?;
        locals.resize(body.locals.len(), Datum::UNSET);
        let callers = std::mem::replace(&mut self.locals, locals);
        self.depth += 1;
        let result = stacker::maybe_grow(1 << 20, 16 << 20, || run(self, &body.expr));
        self.depth -= 1;
        self.locals = callers;
        result
    }

    /// Accounts for a new value.
    pub(super) fn made(&mut self, shape: Shape, parts: Vec<Datum>, at: Span) -> Outcome<Datum> {
        let (datum, mut allowance) = (Datum::Compound(shape, parts.into()), MOST_PARTS);
        if !datum.fits(&mut allowance) || is_deeper_than(&datum, 200) {
            return Err(Halt::give_up(at, "this value grows too large to follow").into());
        }
        self.spend(datum.parts().len(), at).map(|()| datum)
    }

    pub(super) fn spend(&mut self, work: usize, place: Span) -> Outcome<()> {
        self.work = self.work.saturating_add(work);
        match self.work > MOST_WORK {
            true => Err(Halt::give_up(place, "this takes too much work to follow").into()),
            false => Ok(()),
        }
    }
}

fn is_deeper_than(datum: &Datum, depth: u32) -> bool {
    datum.parts().iter().any(|part| depth == 0 || is_deeper_than(part, depth - 1))
}

/// `left - right`, if both are finite numbers and one is unknown.
fn unknown_difference(left: &Datum, right: &Datum, at: Span) -> Outcome<Option<Linear>> {
    if !matches!((left, right), (Datum::Symbolic(_), _) | (_, Datum::Symbolic(_))) {
        return Ok(None);
    }
    let (Some(left), Some(right)) = (left.linear(), right.linear()) else { return Ok(None) };
    Ok(Some(left.plus(-1, &right).ok_or(Halt::too_large(at))?))
}

/// Most values that differ do so in a known part, and then no question is needed.
fn may_be_equal(left: &Datum, right: &Datum) -> bool {
    match (left, right) {
        (Datum::Atom(left), Datum::Atom(right)) => left == right,
        (Datum::Compound(one, left), Datum::Compound(other, right)) => {
            one == other
                && left.len() == right.len()
                && left.iter().zip(right.iter()).all(|(left, right)| may_be_equal(left, right))
        }
        _ => true,
    }
}
