//! Lowers the searches of the checker. A pattern becomes bindings and tests.

use super::expr::{Expr, Goal, Kind, Operation, Query, Source};
use super::lower::{Lowering, Scope};
use super::types::Types;
use crate::check::builtin::Builtin;
use crate::check::code::{self, Finite, Match, Pattern, Slot};
use crate::data::Value;
use crate::syntax::Span;
use crate::syntax::ast::Comparison;

impl Lowering<'_> {
    /// The variables that the goals bind are left in the scope.
    pub(super) fn goals(&mut self, goals: &[code::Goal], scope: &mut Scope) -> Vec<Goal> {
        let mut lowered = Vec::new();
        for goal in goals {
            match goal {
                code::Goal::Test(formula) => lowered.push(self.test(formula, scope)),
                code::Goal::Match(matching) if matching.or_undefined => {
                    self.match_or_undefined(matching, scope, &mut lowered)
                }
                code::Goal::Match(matching) => self.matching(matching, scope, &mut lowered),
                code::Goal::Enumerate(slot, finite, span) => {
                    let values = match (finite, self.world.values_of(finite)) {
                        (Finite::Nodes, _) => self.nodes(*span),
                        (_, Some(values)) => self.value(Value::Set(values.to_vec().into()), *span),
                        (_, None) => self.give_up(*span),
                    };
                    scope.locals[*slot] = Some(self.each(values, &mut lowered));
                }
                code::Goal::Any(branches, span) => {
                    self.either(branches, *span, scope, &mut lowered)
                }
            }
        }
        lowered
    }

    fn matching(&mut self, matching: &Match, scope: &mut Scope, goals: &mut Vec<Goal>) {
        let subject = self.subject(matching, scope, goals);
        let value = match matching.each_element {
            true => self.each(subject, goals),
            false => self.bind(subject, goals),
        };
        self.pattern(&matching.pattern, value, scope, goals);
    }

    fn subject(&mut self, matching: &Match, scope: &mut Scope, goals: &mut Vec<Goal>) -> Expr {
        for (slot, known) in &matching.known {
            let known = self.expr(known, scope);
            scope.locals[*slot] = Some(self.bind(known, goals));
        }
        self.expr(&matching.subject, scope)
    }

    /// With an undefined side, every value of the pattern's variables is a solution. That can be
    /// followed here only if the pattern has none.
    fn match_or_undefined(&mut self, matching: &Match, scope: &mut Scope, goals: &mut Vec<Goal>) {
        let span = matching.subject.span;
        let mut defined = Vec::new();
        let subject = self.subject(matching, scope, &mut defined);
        self.bind(subject, &mut defined);
        if matching.pattern.bound().is_empty() {
            let mut matches = Vec::new();
            self.matching(matching, scope, &mut matches);
            let is_undefined = Expr::exists_no(defined, span);
            goals.push(Goal::Test(Expr::choice(
                matches,
                Expr::truth(true, span),
                is_undefined,
                span,
            )));
        } else {
            // The normaliser may drop or move any goal that cannot change the solutions. So the case that
            // is left to the rules has to be a solution too, whose values the engine does not know.
            let mut matches = Vec::new();
            self.matching(matching, scope, &mut matches);
            let slots = matching.pattern.bound();
            let values = slots.iter().filter_map(|&slot| scope.locals[slot].clone()).collect();
            let head = self.tuple(values, span);
            let unknown = Expr::apply(Operation::GiveUp, Vec::new(), head.ty, span);
            let is_undefined = vec![Goal::Test(Expr::exists_no(defined, span))];
            let branches =
                vec![Query { goals: matches, head }, Query { goals: is_undefined, head: unknown }];
            self.one_of(branches, slots, span, scope, goals);
        }
    }

    /// `value` is a variable or a part of one.
    fn pattern(
        &mut self,
        pattern: &Pattern,
        value: Expr,
        scope: &mut Scope,
        goals: &mut Vec<Goal>,
    ) {
        let (patterns, parts): (&[Pattern], Vec<Expr>) = match pattern {
            Pattern::Any => return,
            Pattern::Bind(slot) => return scope.locals[*slot] = Some(value),
            Pattern::Same(slot) => {
                let known = scope.locals[*slot].clone().unwrap_or_else(|| self.give_up(value.span));
                self.types.unify(known.ty, value.ty);
                return goals.push(Goal::Test(Expr::compare(Comparison::Equal, value, known)));
            }
            Pattern::Tuple(patterns) => (patterns, self.components(&value, patterns.len())),
            Pattern::Construct(id, patterns) => {
                let (test, arguments) = self.take_apart(&value, *id);
                goals.push(test);
                (patterns, arguments)
            }
            Pattern::Cons(patterns) => (&**patterns, self.head_and_tail(value, goals).into()),
            Pattern::List(patterns) => {
                let (mut items, mut rest) = (Vec::new(), value);
                for _ in patterns {
                    let [head, tail] = self.head_and_tail(rest, goals);
                    items.push(head);
                    rest = tail;
                }
                let empty = Expr::new(Kind::Word(0), rest.ty, rest.span);
                goals.push(Goal::Test(Expr::compare(Comparison::Equal, rest, empty)));
                (patterns, items)
            }
        };
        for (pattern, part) in patterns.iter().zip(parts) {
            self.pattern(pattern, part, scope, goals);
        }
    }

    fn head_and_tail(&mut self, list: Expr, goals: &mut Vec<Goal>) -> [Expr; 2] {
        [Builtin::Head, Builtin::Tail].map(|builtin| {
            let part = self.builtin(builtin, vec![list.clone()], list.span);
            self.bind(part, goals)
        })
    }

    /// The branches hand on, as one tuple, the variables that all of them bind.
    fn either(
        &mut self,
        branches: &[Vec<code::Goal>],
        span: Span,
        scope: &mut Scope,
        goals: &mut Vec<Goal>,
    ) {
        let mut lowered = Vec::new();
        for branch in branches {
            let mut own = Scope { process: scope.process, locals: scope.locals.clone() };
            lowered.push((self.goals(branch, &mut own), own.locals));
        }
        let slots = bound_by_all(branches);
        let ty = self.types.unknown();
        let mut queries = Vec::new();
        for (goals, locals) in lowered {
            let values: Vec<Expr> = slots.iter().filter_map(|&slot| locals[slot].clone()).collect();
            let head =
                if slots.is_empty() { Expr::truth(true, span) } else { self.tuple(values, span) };
            self.types.unify(head.ty, ty);
            queries.push(Query { goals, head });
        }
        self.one_of(queries, slots, span, scope, goals);
    }

    /// Adds a goal that has the solutions of all `branches`, whose heads are the values of these slots.
    fn one_of(
        &mut self,
        branches: Vec<Query>,
        slots: Vec<Slot>,
        span: Span,
        scope: &mut Scope,
        goals: &mut Vec<Goal>,
    ) {
        let ty = branches.first().map_or(Types::BOOL, |branch| branch.head.ty);
        let var = self.variable(ty).var;
        goals.push(Goal::Each(var, Source::Either(branches)));
        if !slots.is_empty() {
            let values = self.components(&Expr::var(var, ty, span), slots.len());
            slots
                .into_iter()
                .zip(values)
                .for_each(|(slot, value)| scope.locals[slot] = Some(value));
        }
    }
}

/// The slots that have values after any one of these branches.
fn bound_by_all(branches: &[Vec<code::Goal>]) -> Vec<usize> {
    let of_goal = |goal: &code::Goal| match goal {
        code::Goal::Test(_) => Vec::new(),
        code::Goal::Match(matching) => matching.pattern.bound(),
        code::Goal::Enumerate(slot, ..) => vec![*slot],
        code::Goal::Any(inner, _) => bound_by_all(inner),
    };
    let each = branches.iter().map(|branch| branch.iter().flat_map(of_goal).collect::<Vec<_>>());
    let common = |all: Vec<usize>, own: Vec<usize>| {
        all.into_iter().filter(|slot| own.contains(slot)).collect()
    };
    each.reduce(common).unwrap_or_default()
}
