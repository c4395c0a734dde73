//! The rules of normalisation for sets: one is never built only to be tested, gone through, or asked
//! for its least element.

use super::expr::{Expr, Goal, Kind, Operation, Query, Source};
use super::normalise::{Normaliser, fails, unwrap_given};
use super::types::{TypeId, Types};
use crate::check::builtin::Builtin::{self, Difference, In, Inter, Max, Min, Range, Size, Union};
use crate::engine::vm::word;
use crate::syntax::Span;
use crate::syntax::ast::Comparison;

/// Whether a set would have to be built from other sets.
fn is_derived(set: &Expr) -> bool {
    match &set.kind {
        Kind::Collect(_) => true,
        Kind::Apply(Operation::Builtin(Union | Inter | Difference), sides) => {
            sides.iter().any(is_derived)
        }
        _ => false,
    }
}

/// Whether an earlier round has left a map with only the pairs for this key.
fn is_narrowed(map: &Expr, key: &Expr) -> bool {
    let tests_key = |goal: &Goal| {
        let Goal::Test(test) = goal else { return false };
        let sides = test.operands_of(Operation::Compare(Comparison::Equal));
        sides.is_some_and(|sides| sides[1].is_same(key))
    };
    map.query().is_some_and(|query| query.goals.last().is_some_and(tests_key))
}

impl Normaliser<'_> {
    pub(super) fn collect(&mut self, mut query: Query, ty: TypeId, span: Span) -> Expr {
        match &mut query.goals[..] {
            goals if fails(goals) => Expr::new(Kind::Word(0), ty, span),
            [Goal::Each(var, Source::Elements { collection, .. })]
                if query.head.is_var(*var) && collection.ty == ty && collection.is_total =>
            {
                collection.take()
            }
            _ => Expr::new(Kind::Collect(Box::new(query)), ty, span),
        }
    }

    /// What the result needs is added to the `goals`.
    pub(super) fn on_collections(
        &mut self,
        operation: Operation,
        mut operands: Vec<Expr>,
        ty: TypeId,
        span: Span,
        goals: &mut Vec<Goal>,
    ) -> Expr {
        match (operation, &mut operands[..]) {
            (Operation::Builtin(In), [element, set]) if self.types[set.ty].is_set() => {
                let element = self.atom(element.take(), goals);
                let set = self.total(set.take(), goals);
                return self.member(&element, set, span);
            }
            (Operation::Find, [map, key]) if self.is_view(map) && !is_narrowed(map, key) => {
                *key = self.atom(key.take(), goals);
                self.narrow(map, key);
            }
            (Operation::Builtin(extreme @ (Min | Max)), [all])
                if is_derived(all) || !self.types[all.ty].is_set() =>
            {
                let mut goals = Vec::new();
                let head = self.each(all.take(), false, &mut goals);
                let query = Box::new(Query { goals, head });
                return Expr::new(Kind::Best { greatest: extreme == Max, query }, ty, span);
            }
            (Operation::Builtin(builtin @ (Inter | Difference)), [left, right])
                if (is_derived(left) || is_derived(right)) && self.is_cheap_to_probe(right) =>
            {
                let sides = vec![self.total(left.take(), goals), self.total(right.take(), goals)];
                let mut own = Vec::new();
                let head = self.each(
                    Expr::apply(Operation::Builtin(builtin), sides, ty, span),
                    false,
                    &mut own,
                );
                return self.collect(Query { goals: own, head }, ty, span);
            }
            (Operation::Builtin(Union), [empty, other] | [other, empty])
                if empty.word() == Some(0) =>
            {
                return other.take();
            }
            (Operation::Builtin(Difference), [other, empty]) if empty.word() == Some(0) => {
                return other.take();
            }
            (
                Operation::Builtin(Builtin::Concat),
                [list, Expr { kind: Kind::Apply(Operation::Literal, items), .. }],
            ) if items.len() == 1 => {
                return Expr::apply(
                    Operation::Builtin(Builtin::Append),
                    vec![items[0].take(), list.take()],
                    ty,
                    span,
                );
            }
            // A list that a pattern has taken apart is not put together again.
            (
                Operation::Builtin(Builtin::Cons),
                [Expr { kind: Kind::Var(head), .. }, Expr { kind: Kind::Var(tail), .. }],
            ) if let Some((Builtin::Head, list)) = self.parts_of_lists.get(head)
                && let Some((Builtin::Tail, same)) = self.parts_of_lists.get(tail)
                && list.is_same(same) =>
            {
                return list.clone();
            }
            (Operation::Compare(comparison), [left, right]) => {
                if let Some((set, if_empty)) = asks_if_empty(comparison, left, right) {
                    let set = self.total(set, goals);
                    let mut own = Vec::new();
                    let element = self.each(set, false, &mut own);
                    self.total(element, &mut own);
                    let query = Query { goals: own, head: Expr::truth(!if_empty, span) };
                    return self.choice(query, Expr::truth(if_empty, span), span);
                }
            }
            _ => {}
        }
        Expr::apply(operation, operands, ty, span)
    }

    /// An expression for the same value that is defined once the `goals` have a solution.
    fn total(&mut self, value: Expr, goals: &mut Vec<Goal>) -> Expr {
        let value = unwrap_given(value, goals);
        let Expr { ty, span, .. } = value;
        match value.kind {
            _ if value.is_total => value,
            Kind::Apply(
                operation @ Operation::Builtin(Union | Inter | Difference | Range),
                sides,
            ) => {
                let sides = sides.into_iter().map(|side| self.total(side, goals)).collect();
                Expr::apply(operation, sides, ty, span)
            }
            kind => self.atom(Expr { kind, ..value }, goals),
        }
    }

    /// Whether asking a set for one element comes to a few look-ups.
    fn is_cheap_to_probe(&self, set: &Expr) -> bool {
        match &set.kind {
            Kind::Collect(query) => self.is_keyed_by_head(query),
            Kind::Apply(Operation::Builtin(Union | Inter | Difference), sides) => {
                sides.iter().all(|side| self.is_cheap_to_probe(side))
            }
            _ => true,
        }
    }

    /// Whether a map is made from a stored one row by row, with the same keys and at little cost.
    pub(super) fn is_view(&self, map: &Expr) -> bool {
        let Kind::Collect(query) = &map.kind else { return false };
        let is_cheap = |goal: &Goal| matches!(goal, Goal::Each(..)) || !goal.is_costly();
        let is_pair = |parts: &[Expr]| parts[0].is_atom(self.types);
        !query.is_deterministic()
            && self.is_keyed_by_head(query)
            && query.goals.iter().all(is_cheap)
            && !query.head.is_costly()
            && query.head.operands_of(Operation::Make(None)).is_some_and(is_pair)
    }

    /// Leaves a view with only the pairs for this key, which is an atom.
    fn narrow(&mut self, view: &mut Expr, key: &Expr) {
        let Kind::Collect(query) = &mut view.kind else { return };
        let Some([own, _]) = query.head.operands_of(Operation::Make(None)) else { return };
        let test = Expr::compare(Comparison::Equal, own.clone(), key.clone());
        self.test(test, &mut query.goals);
    }

    /// Whether a query goes through one stored set, and its head begins with the first words of the row.
    fn is_keyed_by_head(&self, query: &Query) -> bool {
        let mut loops = query.goals.iter().filter(|goal| matches!(goal, Goal::Each(..)));
        let (Some(Goal::Each(row, Source::Elements { collection, .. })), None) =
            (loops.next(), loops.next())
        else {
            return query.is_deterministic();
        };
        let mut first = &query.head;
        while let (Kind::Apply(Operation::Make(_), parts), true) =
            (&first.kind, self.types[first.ty].is_record())
        {
            first = &parts[0];
        }
        self.types[collection.ty].is_set()
            && !collection.is_costly()
            && first
                .columns(self.types)
                .is_some_and(|(var, columns)| var == *row && columns.start == 0)
    }

    /// `element in set`, where the element is an atom and the set is total.
    fn member(&mut self, element: &Expr, set: Expr, span: Span) -> Expr {
        let mut goals = Vec::new();
        let mut otherwise = Expr::truth(false, span);
        let mut require = |this: &mut Self, comparison, left: Expr, right: Expr| {
            let test =
                this.apply(Operation::Compare(comparison), vec![left, right], Types::BOOL, span);
            this.test(test, &mut goals);
        };
        match set.kind {
            Kind::Word(_) => return otherwise,
            // Within a loop, a set that is slow to probe is better built once.
            Kind::Collect(query) if self.loops == 0 || self.is_keyed_by_head(&query) => {
                require(self, Comparison::Equal, query.head, element.clone());
                goals.splice(..0, query.goals);
            }
            Kind::Apply(Operation::Literal, items) if items.len() == 1 => items
                .into_iter()
                .for_each(|item| require(self, Comparison::Equal, element.clone(), item)),
            Kind::Apply(Operation::Builtin(Range), ends) => {
                for (comparison, end) in
                    [Comparison::GreaterOrEqual, Comparison::LessOrEqual].into_iter().zip(ends)
                {
                    require(self, comparison, element.clone(), end);
                }
                for infinite in [word::INFINITY, word::MINUS_INFINITY] {
                    require(
                        self,
                        Comparison::NotEqual,
                        element.clone(),
                        Expr::new(Kind::Word(infinite), Types::INT, span),
                    );
                }
            }
            Kind::Apply(Operation::Builtin(builtin @ (Union | Inter | Difference)), sides) => {
                let mut each = sides.into_iter().map(|side| self.member(element, side, span));
                let (Some(left), Some(right)) = (each.next(), each.next()) else {
                    unreachable!("there are two sides")
                };
                self.test(left, &mut goals);
                match builtin {
                    Union => otherwise = right,
                    Inter => self.test(right, &mut goals),
                    _ => self.test_not(right, &mut goals),
                }
            }
            kind => {
                let operands = vec![element.clone(), Expr { kind, ..set }];
                return Expr::apply(Operation::Builtin(In), operands, Types::BOOL, span);
            }
        }
        self.choice(Query { goals, head: Expr::truth(true, span) }, otherwise, span)
    }

    fn test_not(&mut self, formula: Expr, goals: &mut Vec<Goal>) {
        let (span, mut own) = (formula.span, Vec::new());
        self.test(formula, &mut own);
        let negation = self.choice(
            Query { goals: own, head: Expr::truth(false, span) },
            Expr::truth(true, span),
            span,
        );
        self.test(negation, goals);
    }

    /// Adds goals that go through a collection, and returns its element, which is undefined for
    /// a solution that gives none. An element may come several times, unless `is_rest_costly`.
    pub(super) fn each(
        &mut self,
        collection: Expr,
        is_rest_costly: bool,
        goals: &mut Vec<Goal>,
    ) -> Expr {
        let collection = unwrap_given(collection, goals);
        let (ty, span) = (self.types[collection.ty].element, collection.span);
        let source = match collection.kind {
            Kind::Word(_) | Kind::Undefined => {
                goals.push(Goal::Test(Expr::truth(false, span)));
                return Expr::new(Kind::Undefined, ty, span);
            }
            Kind::Collect(query) if !is_rest_costly || self.is_keyed_by_head(&query) => {
                goals.extend(query.goals);
                return query.head;
            }
            Kind::Apply(Operation::Literal, mut items) if items.len() == 1 => {
                return items.remove(0);
            }
            Kind::Apply(Operation::Builtin(Range), ends) => {
                Source::Range(ends.try_into().expect("a range has two ends"))
            }
            Kind::Apply(Operation::Builtin(builtin @ (Inter | Difference)), mut sides)
                if self.is_cheap_to_probe(&sides[1]) =>
            {
                let right = self.total(sides.remove(1), goals);
                let element = self.each(sides.remove(0), is_rest_costly, goals);
                let element = self.atom(element, goals);
                let test = self.member(&element, right, span);
                if builtin == Inter {
                    self.test(test, goals)
                } else {
                    self.test_not(test, goals)
                }
                return element;
            }
            Kind::Apply(Operation::Builtin(Union), sides)
                if !is_rest_costly && sides.iter().any(is_derived) =>
            {
                let sides: Vec<Expr> =
                    sides.into_iter().map(|side| self.total(side, goals)).collect();
                let branch = |side| {
                    let mut goals = Vec::new();
                    let head = self.each(side, false, &mut goals);
                    Query { goals, head }
                };
                Source::Either(sides.into_iter().map(branch).collect())
            }
            kind => Source::elements(Expr { kind, ..collection }),
        };
        let var = self.fresh();
        goals.push(Goal::Each(var, source));
        Expr::var(var, ty, span)
    }
}

/// If a comparison only asks whether a derived set is empty: that set, and the answer if it is.
fn asks_if_empty(
    comparison: Comparison,
    left: &mut Expr,
    right: &mut Expr,
) -> Option<(Expr, bool)> {
    let (side, number, is_mirrored) = match (left.word(), right.word()) {
        (None, Some(number)) => (left, number, false),
        (Some(number), None) => (right, number, true),
        _ => return None,
    };
    let for_size = |size: i64| {
        comparison.holds(if is_mirrored { number.cmp(&size) } else { size.cmp(&number) })
    };
    let is_about_emptiness =
        (0..=1).contains(&number) && for_size(0) != for_size(1) && for_size(1) == for_size(2);
    let set = match &mut side.kind {
        Kind::Apply(Operation::Builtin(Size), sized) => &mut sized[0],
        _ => side,
    };
    (is_about_emptiness && is_derived(set)).then(|| (set.take(), for_size(0)))
}
