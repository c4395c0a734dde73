//! Carries out the searches of formulas on data with unknown numbers. It follows `data/solve.rs`.

use super::datum::{Datum, Shape};
use super::decision::{Outcome, Stop};
use super::evaluate::{Evaluator, if_defined};
use super::{FIRST_DRAWN, ORIGIN, PRESENT, ZERO};
use crate::check::builtin::Builtin;
use crate::check::code::{Code, Expr, ExprKind, Goal, Match, Pattern, Search};
use crate::syntax::Span;
use crate::verify::zones::halt::Halt;
use crate::verify::zones::linear::Linear;

const MOST_DRAWS: usize = 8;
/// A formula is split into cases only so many calls deep, and only along sets of this size.
const DEEPEST_CASE: u32 = 3;
const MOST_CASES: usize = 256;
/// The plain rules list every solution of a guard, so they could not confirm a run with a wider draw.
const WIDEST_DRAW: i64 = 1_900_000;

/// How a search goes through its candidates.
#[derive(Clone, Copy, PartialEq)]
pub enum Manner {
    Every,
    /// As `Every`, but one new unknown stands for all numbers of a range.
    Drawing,
    /// It tries one candidate, and asks which.
    OneCase,
}

/// An instant that a guard chooses freely between two others.
#[derive(Clone, Debug)]
pub struct Draw {
    pub earliest: Linear,
    pub latest: Linear,
    /// How many values it has, if that is known, and otherwise 1.
    values: i64,
}

/// Called at each solution, with the variables in their slots. It returns whether to stop.
type Found<'f, 'a, 'i> = &'f mut dyn FnMut(&mut Evaluator<'a, 'i>) -> Outcome<bool>;

impl<'a, 'i> Evaluator<'a, 'i> {
    /// The tuples of values that a guard can bind, and the draws that they mention.
    pub(super) fn extensions(&mut self, guard: &Code) -> Outcome<(Vec<Datum>, Vec<Draw>)> {
        let ExprKind::Comprehension(search, head) = &guard.expr.kind else {
            let tuples = match self.evaluate(guard)? {
                Some(truth) if truth.is_true() => vec![Datum::compound(Shape::Tuple, [])],
                other => other.map_or(Vec::new(), |set| set.parts().to_vec()),
            };
            return Ok((tuples, Vec::new()));
        };
        self.locals = vec![Datum::UNSET; guard.locals.len()];
        match self.solutions(search, head, Manner::Drawing) {
            Err(Stop::TestsADraw) => {
                self.draws.clear();
                Ok((self.solutions(search, head, Manner::Every)?, Vec::new()))
            }
            tuples => Ok((tuples?, std::mem::take(&mut self.draws))),
        }
    }

    pub(super) fn exists(&mut self, search: &Search, manner: Manner) -> Outcome<bool> {
        self.solve(&search.goals, manner, &mut |_| Ok(true))
    }

    /// If there is a solution, the variables keep the least.
    pub(super) fn least_solution(&mut self, search: &Search, at: Span) -> Outcome<bool> {
        if !search.branches() {
            return self.exists(search, Manner::Every);
        }
        let mut least: Option<Datum> = None;
        self.solve(&search.goals, Manner::Every, &mut |this| {
            let values = search.variables.iter().map(|&slot| this.locals[slot].clone());
            let solution = Datum::compound(Shape::Tuple, values);
            if solution.parts().contains(&Datum::UNSET) {
                return Err(Halt::give_up(at, "a variable here can take any value").into());
            }
            if least.as_ref().map_or(Ok(true), |least| this.is_less(&solution, least, at))? {
                least = Some(solution);
            }
            Ok(false)
        })?;
        let Some(least) = least else { return Ok(false) };
        for (&slot, value) in search.variables.iter().zip(least.parts()) {
            self.locals[slot] = value.clone();
        }
        Ok(true)
    }

    /// The values of the head under all solutions, in the order in which they are found.
    pub(super) fn solutions(
        &mut self,
        search: &Search,
        head: &Expr,
        manner: Manner,
    ) -> Outcome<Vec<Datum>> {
        let mut values = Vec::new();
        self.solve(&search.goals, manner, &mut |this| {
            values.extend(if_defined(this.value(head))?);
            Ok(false)
        })?;
        Ok(values)
    }

    /// Returns whether `found` asked to stop.
    fn solve(&mut self, goals: &[Goal], manner: Manner, found: Found<'_, 'a, 'i>) -> Outcome<bool> {
        let Some((goal, rest)) = goals.split_first() else { return found(self) };
        stacker::maybe_grow(1 << 20, 16 << 20, || match goal {
            Goal::Test(test) => {
                let passes = match manner {
                    Manner::OneCase => self.has_a_case_that_is(true, test)?,
                    _ => self.truth(test)?,
                };
                Ok(passes && self.solve(rest, manner, found)?)
            }
            Goal::Match(matching) => self.solve_match(matching, rest, manner, found),
            Goal::Enumerate(slot, finite, at) => {
                let values = self.world.values_of(finite).ok_or(Halt::Fault)?;
                let values: Vec<Datum> = values.iter().map(Datum::of).collect();
                self.try_each(&values, &Pattern::Bind(*slot), *at, rest, manner, found)
            }
            Goal::Any(branches, at) => {
                for branch in self.candidates(branches, manner, *at)? {
                    if self.solve(branch, manner, &mut |this| this.solve(rest, manner, found))? {
                        return Ok(true);
                    }
                }
                Ok(false)
            }
        })
    }

    fn solve_match(
        &mut self,
        matching: &Match,
        rest: &[Goal],
        manner: Manner,
        found: Found<'_, 'a, 'i>,
    ) -> Outcome<bool> {
        let (pattern, at) = (&matching.pattern, matching.subject.span);
        match if_defined(self.subject(matching, manner))? {
            Some(subject) if matching.each_element => {
                self.try_each(subject.parts(), pattern, at, rest, manner, found)
            }
            Some(subject) => {
                Ok(self.matches(pattern, &subject, at)? && self.solve(rest, manner, found)?)
            }
            None if matching.or_undefined => {
                pattern.bound().into_iter().for_each(|slot| self.locals[slot] = Datum::UNSET);
                self.solve(rest, manner, found)
            }
            None => Ok(false),
        }
    }

    fn subject(&mut self, matching: &Match, manner: Manner) -> Outcome<Datum> {
        for (slot, part) in &matching.known {
            self.locals[*slot] = self.value(part)?;
        }
        if manner == Manner::Drawing
            && matching.each_element
            && let Some(drawn) = self.draw(&matching.subject)?
        {
            return Ok(Datum::compound(Shape::Set, [drawn]));
        }
        self.value(&matching.subject)
    }

    /// One unknown for any element of a set, if that is a range of several instants or durations.
    fn draw(&mut self, set: &Expr) -> Outcome<Option<Datum>> {
        let ExprKind::Builtin(Builtin::Range, ends) = &set.kind else { return Ok(None) };
        let (low, high) = (self.value(&ends[0])?, self.value(&ends[1])?);
        let (Some(first), Some(last)) = (low.linear(), high.linear()) else { return Ok(None) };
        let Some(width) = last.plus(-1, &first) else { return Ok(None) };
        let base = match [&first, &last].map(|end| (end.coefficient(ORIGIN), end.coefficient(ZERO)))
        {
            [(-1, 0), (-1, 0)] => ORIGIN,
            // A duration is drawn as the instant that lies so far ahead.
            [(0, 0), (0, 0)] => PRESENT,
            _ => return Ok(None),
        };
        let is_huge = first.plus(0, &first).is_none();
        let values = if width.terms().is_empty() { width.constant + 1 } else { 1 };
        let solutions = self.draws.iter().fold(values, |all, own| all.saturating_mul(own.values));
        if is_huge || solutions > WIDEST_DRAW || self.draws.len() == MOST_DRAWS {
            return Ok(None);
        }
        if low == high || self.is_less(&high, &low, set.span)? {
            return Ok(None);
        }
        let symbol = FIRST_DRAWN + self.draws.len() as u32;
        if base == PRESENT && self.draws_backwards {
            let ago = |duration| {
                Linear::symbol(PRESENT, 0).plus(-1, duration).ok_or(Halt::too_large(set.span))
            };
            self.draws.push(Draw { earliest: ago(&last)?, latest: ago(&first)?, values });
            return Ok(Some(Datum::number(Linear::difference(PRESENT, symbol))));
        }
        self.draws.push(Draw { earliest: first.with(base, 1), latest: last.with(base, 1), values });
        Ok(Some(Datum::number(Linear::difference(symbol, base))))
    }

    fn candidates<'c, T>(&mut self, all: &'c [T], manner: Manner, at: Span) -> Outcome<&'c [T]> {
        self.spend(all.len(), at)?;
        Ok(match manner {
            Manner::OneCase => {
                self.inquiry.case(all.len(), at)?.map_or(&[], |case| &all[case..=case])
            }
            _ => all,
        })
    }

    fn try_each(
        &mut self,
        elements: &[Datum],
        pattern: &Pattern,
        at: Span,
        rest: &[Goal],
        manner: Manner,
        found: Found<'_, 'a, 'i>,
    ) -> Outcome<bool> {
        let manner = if manner == Manner::OneCase && elements.len() > MOST_CASES {
            Manner::Every
        } else {
            manner
        };
        for element in self.candidates(elements, manner, at)? {
            if self.matches(pattern, element, at)? && self.solve(rest, manner, found)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn matches(&mut self, pattern: &Pattern, value: &Datum, at: Span) -> Outcome<bool> {
        let parts = value.parts();
        match pattern {
            Pattern::Any => Ok(true),
            Pattern::Bind(slot) => {
                self.locals[*slot] = value.clone();
                Ok(true)
            }
            Pattern::Same(slot) => {
                let bound = self.locals[*slot].clone();
                Ok(bound != Datum::UNSET && self.are_equal(&bound, value, at)?)
            }
            Pattern::Construct(wanted, _) if !value.has_shape(Shape::Data(*wanted)) => Ok(false),
            Pattern::List(patterns) if patterns.len() != parts.len() => Ok(false),
            Pattern::Tuple(patterns)
            | Pattern::Construct(_, patterns)
            | Pattern::List(patterns) => self.all_match(patterns, parts, at),
            Pattern::Cons(patterns) => {
                let Some((head, tail)) = parts.split_first() else { return Ok(false) };
                let tail = Datum::compound(Shape::List, tail.iter().cloned());
                self.all_match(&**patterns, &[head.clone(), tail], at)
            }
        }
    }

    fn all_match(&mut self, patterns: &[Pattern], values: &[Datum], at: Span) -> Outcome<bool> {
        for (pattern, value) in patterns.iter().zip(values) {
            if !self.matches(pattern, value, at)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether one case of a formula, which the answers choose, gives the whole formula this truth
    /// value. If the formula has that value, some choice shows it. Each case reads far less than the
    /// whole, so its decision tree is far smaller.
    pub(super) fn has_a_case_that_is(&mut self, wanted: bool, formula: &Expr) -> Outcome<bool> {
        let at = formula.span;
        match (&formula.kind, wanted) {
            _ if self.is_a_probe(formula) => Ok(self.truth(formula)? == wanted),
            (ExprKind::Not(operand), _) => self.has_a_case_that_is(!wanted, operand),
            (ExprKind::And(operands), false) | (ExprKind::Or(operands), true) => {
                let case = self.inquiry.case(operands.len(), at)?;
                case.map_or(Ok(false), |case| self.has_a_case_that_is(wanted, &operands[case]))
            }
            (ExprKind::And(operands) | ExprKind::Or(operands), _) => {
                for operand in operands {
                    if !self.has_a_case_that_is(wanted, operand)? {
                        return Ok(false);
                    }
                }
                Ok(true)
            }
            (ExprKind::Exists(search), true) => self.exists(search, Manner::OneCase),
            // A case leaves out the tests before it, and those may be what ends a recursion.
            (ExprKind::Call(function, arguments), _) if self.depth < DEEPEST_CASE => {
                let in_body = |this: &mut Self, body: &Expr| this.has_a_case_that_is(wanted, body);
                Ok(if_defined(self.call(*function, arguments, at, in_body))?.unwrap_or(!wanted))
            }
            _ => Ok(self.truth(formula)? == wanted),
        }
    }
}
