//! Compiles searches. Each goal calls the next for each way in which it succeeds.

use std::ptr;

use super::builtin::Membership;
use super::compiler::{Compiler, Scope, slot_of};
use super::frame::{EMPTY_SET, Frame, Operand, Test, computed, test};
use crate::check::builtin::Builtin;
use crate::check::code::{Expr, ExprKind, Goal, Match, Pattern, Search, Slot};
use crate::check::program::ConstructorId;
use crate::data::{Set, Value};

/// The slots in which a goal leaves the collection that it goes through, and its present element.
#[derive(Clone, Copy)]
struct Marks {
    collection: usize,
    element: usize,
}

impl Compiler<'_> {
    /// With nothing to be done `then`, the first solution stops the search.
    pub fn goals(&mut self, goals: &[Goal], scope: &Scope, then: Option<Test>) -> Option<Test> {
        self.marked_goals(goals, scope, then, None)
    }

    fn marked_goals(
        &mut self,
        goals: &[Goal],
        scope: &Scope,
        then: Option<Test>,
        marks: Option<Marks>,
    ) -> Option<Test> {
        self.nested(goals.len(), |this| {
            let mut rest = then;
            for (index, goal) in goals.iter().enumerate().rev() {
                rest = Some(this.nested(1, |this| {
                    this.goal(goal, scope, rest, marks.filter(|_| index == 0))
                })?);
            }
            Some(rest.unwrap_or_else(|| test(|_| true)))
        })
    }

    fn goal(
        &mut self,
        goal: &Goal,
        scope: &Scope,
        rest: Option<Test>,
        marks: Option<Marks>,
    ) -> Option<Test> {
        Some(match goal {
            Goal::Test(formula) => match (self.formula(formula, scope)?, rest) {
                (formula, None) => formula,
                (formula, Some(rest)) => test(move |frame| formula(frame) && rest(frame)),
            },
            Goal::Match(matching) if matching.each_element => {
                self.each_element(matching, scope, rest, marks)?
            }
            Goal::Match(matching) => {
                let (subject, shape) = (
                    self.subject(matching, &matching.subject, scope)?,
                    Shape::of(&matching.pattern, scope)?,
                );
                test(move |frame| {
                    subject.get(frame).is_some_and(|value| shape.matches(frame, value))
                        && go_on(&rest, frame)
                })
            }
            Goal::Enumerate(local, finite, _) => {
                let values = self.constant(Value::Tuple(self.world.values_of(finite)?));
                let each = Each {
                    shape: Shape::Bind(slot_of(scope, *local)?),
                    filter: None,
                    marks: None,
                    rest,
                };
                test(move |frame| {
                    values.get(frame).is_some_and(|values| each.try_all(frame, values.components()))
                })
            }
            Goal::Any(branches, _) => {
                let branches: Vec<Test> = branches
                    .iter()
                    .map(|branch| self.goals(branch, scope, rest.clone()))
                    .collect::<Option<_>>()?;
                test(move |frame| branches.iter().any(|branch| !frame.spend(1) || branch(frame)))
            }
        })
    }

    fn subject(&mut self, matching: &Match, subject: &Expr, scope: &Scope) -> Option<Subject> {
        let known = matching
            .known
            .iter()
            .map(|(local, part)| Some((slot_of(scope, *local)?, self.term(part, scope)?)))
            .collect::<Option<_>>()?;
        Some(Subject {
            known,
            term: self.term(subject, scope)?,
            may_drift: matches!(matching.pattern, Pattern::Bind(_)),
            or_undefined: matching.or_undefined,
        })
    }

    fn each_element(
        &mut self,
        matching: &Match,
        scope: &Scope,
        rest: Option<Test>,
        marks: Option<Marks>,
    ) -> Option<Test> {
        // To go through `A inter B` or `A - B`, it is enough to ask B about the elements of A.
        let (collection, filter) = match &matching.subject.kind {
            ExprKind::Builtin(operator @ (Builtin::Inter | Builtin::Difference), sides)
                if !matching.or_undefined && !self.world.may_fail(&sides[1]) =>
            {
                let slot = self.slot()?;
                (
                    &sides[0],
                    Some((
                        slot,
                        self.membership(slot, &sides[1], scope)?,
                        *operator == Builtin::Inter,
                    )),
                )
            }
            _ => (&matching.subject, None),
        };
        let key = match &matching.pattern {
            Pattern::Tuple(parts) if let Pattern::Same(local) = parts[0] => {
                Some(scope[local].clone())
            }
            _ => None,
        };
        let (subject, each) = (
            self.subject(matching, collection, scope)?,
            Each { shape: Shape::of(&matching.pattern, scope)?, filter, marks, rest },
        );
        Some(test(move |frame| {
            let Some(collection) = subject.get(frame) else { return false };
            if let Some(marks) = marks {
                frame.set(marks.collection, collection);
            }
            match (collection, key.as_ref().and_then(|key| key.get(frame))) {
                (Value::Set(set), Some(key)) => each.try_all(frame, &set[set.range_of_key(key)]),
                (Value::Set(set), None) => each.try_all(frame, set.iter()),
                (list, _) => each.try_all(frame, list.as_list().iter()),
            }
        }))
    }

    /// If there is a solution, the variables keep the least.
    pub fn least_solution(&mut self, search: &Search, scope: &Scope) -> Option<Condition> {
        if let [Goal::Match(matching)] = &search.goals[..]
            && let Some(local) = only_binds(matching)
        {
            return Some(Condition::Bind(
                slot_of(scope, local)?,
                self.term(&matching.subject, scope)?,
            ));
        }
        if !search.branches() || search.variables.is_empty() {
            return self.goals(&search.goals, scope, None).map(Condition::Test);
        }
        let slots: Vec<usize> =
            search.variables.iter().map(|&local| slot_of(scope, local)).collect::<Option<_>>()?;
        let variables: Vec<Operand> = slots.iter().copied().map(Operand::Slot).collect();
        let solve = self.goals(
            &search.goals,
            scope,
            Some(test(move |frame| frame.push_all(&variables).is_none())),
        )?;
        Some(Condition::Test(test(move |frame| {
            let start = frame.parts.len();
            solve(frame);
            let least = frame.parts[start..].chunks(slots.len()).min().map(<[_]>::to_vec);
            frame.parts.truncate(start);
            least
                .map(|least| {
                    slots.iter().zip(least).for_each(|(slot, value)| frame.set(*slot, value))
                })
                .is_some()
        })))
    }

    /// Many a comprehension gives back most elements of the set that it goes through, or all. They
    /// are then shared, which also lets later comparisons end at once.
    pub fn comprehension(
        &mut self,
        search: &Search,
        head: &Expr,
        scope: &Scope,
    ) -> Option<Operand> {
        let goes_through_a_set =
            matches!(search.goals.first(), Some(Goal::Match(Match { each_element: true, .. })));
        let marks = if goes_through_a_set {
            Some(Marks { collection: self.slot()?, element: self.slot()? })
        } else {
            None
        };
        let head = self.nested(search.goals.len(), |this| match (&head.kind, marks) {
            (ExprKind::Tuple(items), Some(marks)) => {
                Some(tuple_like(this.terms(items, scope)?, marks.element))
            }
            _ => this.term(head, scope),
        })?;
        let add = test(move |frame| {
            if let Some(element) = head.pinned(frame) {
                frame.parts.push(element);
            }
            false
        });
        let solve = self.marked_goals(&search.goals, scope, Some(add), marks)?;
        Some(computed(move |frame| {
            let start = frame.parts.len();
            solve(frame);
            let elements = &frame.parts[start..];
            if elements.is_empty() {
                return Some(&EMPTY_SET);
            }
            let source = marks
                .map(|marks| frame.slot(marks.collection))
                .filter(|source| matches!(source, Value::Set(set) if are_those_of(elements, set)));
            let set = source.ok_or_else(|| Set::copied(elements));
            frame.parts.truncate(start);
            set.map_or_else(|set| frame.made(Value::Set(set), 0), Some)
        }))
    }
}

/// What an `if` or a `let` depends on. Most only give a value a name, which needs no call.
pub enum Condition {
    Bind(usize, Operand),
    Test(Test),
}

impl Condition {
    #[inline(always)]
    pub fn holds(&self, frame: &mut Frame) -> bool {
        match self {
            Condition::Bind(slot, term) => {
                term.get(frame).map(|value| frame.set(*slot, value)).is_some()
            }
            Condition::Test(test) => test(frame),
        }
    }
}

fn only_binds(matching: &Match) -> Option<Slot> {
    match matching {
        Match {
            known,
            pattern: Pattern::Bind(local),
            each_element: false,
            or_undefined: false,
            ..
        } if known.is_empty() => Some(*local),
        _ => None,
    }
}

#[inline(always)]
fn go_on(rest: &Option<Test>, frame: &mut Frame) -> bool {
    rest.as_ref().is_none_or(|rest| rest(frame))
}

fn are_those_of(parts: &[&Value], row: &[Value]) -> bool {
    parts.len() == row.len() && parts.iter().zip(row).all(|(part, item)| ptr::eq(*part, item))
}

/// A tuple, which is the one in the slot `model` if it is made of that one's components.
fn tuple_like(items: Vec<Operand>, model: usize) -> Operand {
    computed(move |frame| {
        let (start, model) = (frame.push_all(&items)?, frame.slot(model));
        if matches!(model, Value::Tuple(components) if are_those_of(&frame.parts[start..], components))
        {
            frame.parts.truncate(start);
            return Some(model);
        }
        let tuple = Value::Tuple(frame.take_parts(start));
        frame.made(tuple, items.len())
    })
}

struct Subject {
    known: Vec<(usize, Operand)>,
    term: Operand,
    may_drift: bool,
    or_undefined: bool,
}

impl Subject {
    #[inline]
    fn get<'a>(&self, frame: &mut Frame<'a>) -> Option<&'a Value> {
        let known = self
            .known
            .iter()
            .try_for_each(|(slot, part)| part.pinned(frame).map(|value| frame.set(*slot, value)));
        let value = known.and_then(|()| {
            if self.may_drift { self.term.get(frame) } else { self.term.pinned(frame) }
        });
        if value.is_none() && self.or_undefined { frame.give_up() } else { value }
    }
}

/// What is done with each element of a collection.
struct Each {
    shape: Shape,
    /// The slot for the element, a second collection, and whether that has to have it.
    filter: Option<(usize, Membership, bool)>,
    marks: Option<Marks>,
    rest: Option<Test>,
}

impl Each {
    #[inline]
    fn try_all<'a>(
        &self,
        frame: &mut Frame<'a>,
        elements: impl IntoIterator<Item = &'a Value>,
    ) -> bool {
        for element in elements {
            if !frame.spend(1) {
                return true;
            }
            if let Some((slot, has, wanted)) = &self.filter {
                frame.set(*slot, element);
                if has(frame) != Some(*wanted) {
                    continue;
                }
            }
            if let Some(marks) = self.marks {
                frame.set(marks.element, element);
            }
            if self.shape.matches(frame, element) && go_on(&self.rest, frame) {
                return true;
            }
        }
        false
    }
}

/// A pattern, with the places of its variables.
enum Shape {
    Any,
    Bind(usize),
    Same(Operand),
    Row(Option<ConstructorId>, Vec<Shape>),
    List(Vec<Shape>),
    Cons(Vec<Shape>),
}

impl Shape {
    fn of(pattern: &Pattern, scope: &Scope) -> Option<Shape> {
        let all = |parts: &[Pattern]| {
            parts.iter().map(|part| Shape::of(part, scope)).collect::<Option<_>>()
        };
        Some(match pattern {
            Pattern::Any => Shape::Any,
            Pattern::Bind(local) => Shape::Bind(slot_of(scope, *local)?),
            Pattern::Same(local) => Shape::Same(scope[*local].clone()),
            Pattern::Tuple(parts) => Shape::Row(None, all(parts)?),
            Pattern::Construct(id, parts) => Shape::Row(Some(*id), all(parts)?),
            Pattern::List(parts) => Shape::List(all(parts)?),
            Pattern::Cons(parts) => Shape::Cons(all(&**parts)?),
        })
    }

    #[inline(always)]
    fn matches<'a>(&self, frame: &mut Frame<'a>, value: &'a Value) -> bool {
        match (self, value) {
            (Shape::Row(None, parts), Value::Tuple(items)) => {
                Shape::all_match(parts, frame, items.iter())
            }
            _ => self.any_matches(frame, value),
        }
    }

    fn any_matches<'a>(&self, frame: &mut Frame<'a>, value: &'a Value) -> bool {
        match (self, value) {
            (Shape::Row(Some(wanted), _), Value::Data(constructor, _)) if wanted != constructor => {
                false
            }
            (Shape::Row(_, parts), _) => Shape::all_match(parts, frame, value.components()),
            (Shape::Any, _) => true,
            (Shape::Bind(slot), _) => {
                frame.set(*slot, value);
                true
            }
            (Shape::Same(known), _) => known.get(frame).is_some_and(|known| known.equals(value)),
            (Shape::List(parts), _) => {
                parts.len() == value.as_list().len()
                    && Shape::all_match(parts, frame, value.as_list().iter())
            }
            (Shape::Cons(parts), _) => {
                value.as_list().head().zip(value.as_list().tail()).is_some_and(|(head, tail)| {
                    let tail = frame.keep(Value::List(tail));
                    Shape::all_match(parts, frame, [head, tail])
                })
            }
        }
    }

    #[inline]
    fn all_match<'a>(
        parts: &[Shape],
        frame: &mut Frame<'a>,
        values: impl IntoIterator<Item = &'a Value>,
    ) -> bool {
        parts.iter().zip(values).all(|(part, value)| match part {
            Shape::Bind(slot) => {
                frame.set(*slot, value);
                true
            }
            _ => part.any_matches(frame, value),
        })
    }
}
