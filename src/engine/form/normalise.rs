//! Brings the typed form to a normal form, so that what follows does not depend on spelling.
//!
//! One round rebuilds an expression from the leaves up. It folds constants, flattens nested queries,
//! takes apart tuples that were only built to be taken apart, and moves a value that is used once to
//! its use. `queries` has the rules for sets. No rule changes a value or whether it is defined, but one
//! may leave out a part whose value cannot matter, and with it an overflow in that part.

use rustc_hash::FxHashMap;

use super::expr::{Expr, Goal, Kind, Operation, Query, Source, Var};
use super::types::{Shape, TypeId, Types};
use crate::check::builtin::Builtin;
use crate::check::program::ConstructorId;
use crate::data::Value;
use crate::engine::vm::word;
use crate::syntax::ast::Comparison;
use crate::syntax::{Span, with_deep_stack};

/// The first round turns parameters into their arguments, and the later ones see what that uncovers.
const ROUNDS: usize = 3;

pub struct Normaliser<'a> {
    pub(super) types: &'a Types,
    variables: &'a mut u32,
    replacements: FxHashMap<Var, Expr>,
    uses: FxHashMap<Var, Uses>,
    /// The variables that are bound to the head or the tail of a list, each with that list.
    pub(super) parts_of_lists: FxHashMap<Var, (Builtin, Expr)>,
    /// The number of loops around the expression at hand.
    pub(super) loops: u32,
}

#[derive(Clone, Copy, Default)]
struct Uses {
    /// A use within a further loop counts for many.
    count: u32,
    /// The uses as the map of a look-up, which count in `count` too.
    look_ups: u32,
    /// The number of places in the text, within loops or not.
    places: u32,
    loops_at_binding: u32,
}

pub fn normalise(mut expr: Expr, types: &Types, variables: &mut u32) -> Expr {
    let mut normaliser = Normaliser {
        types,
        variables,
        replacements: FxHashMap::default(),
        uses: FxHashMap::default(),
        parts_of_lists: FxHashMap::default(),
        loops: 0,
    };
    for _ in 0..ROUNDS {
        if expr.is_atom(types) && !expr.any(&|part| matches!(part.kind, Kind::Constant(_))) {
            break;
        }
        normaliser.replacements.clear();
        normaliser.uses.clear();
        normaliser.parts_of_lists.clear();
        normaliser.count_uses(&expr, 0);
        expr = normaliser.expr(expr);
    }
    expr
}

impl Normaliser<'_> {
    fn count_uses(&mut self, expr: &Expr, loops: u32) {
        match &expr.kind {
            Kind::Var(var) => {
                if let Some(uses) = self.uses.get_mut(var) {
                    uses.count += if loops > uses.loops_at_binding { 2 } else { 1 };
                    uses.places += 1;
                }
            }
            Kind::Apply(Operation::Find, sides) => {
                if let Kind::Var(map) = sides[0].kind {
                    self.uses.entry(map).and_modify(|uses| uses.look_ups += 1);
                }
                sides.iter().for_each(|own| self.count_uses(own, loops))
            }
            Kind::Apply(_, operands) => operands.iter().for_each(|own| self.count_uses(own, loops)),
            Kind::If(query, otherwise) => {
                with_deep_stack(|| self.count_uses_in(query, loops, true));
                self.count_uses(otherwise, loops);
            }
            Kind::Collect(query) | Kind::Best { query, .. } => {
                self.count_uses_in(query, loops, false)
            }
            _ => {}
        }
    }

    fn count_uses_in(&mut self, query: &Query, outer: u32, stops_at_first: bool) {
        let mut loops = outer;
        for goal in &query.goals {
            match goal {
                Goal::Each(_, Source::Either(branches)) => {
                    branches.iter().for_each(|branch| self.count_uses_in(branch, loops, false))
                }
                _ => goal.for_each_expr(&mut |expr| self.count_uses(expr, loops)),
            }
            loops += u32::from(matches!(goal, Goal::Each(..)));
            let unused = Uses { loops_at_binding: loops, ..Uses::default() };
            self.uses.extend(goal.var().map(|var| (var, unused)));
        }
        self.count_uses(&query.head, if stops_at_first { outer } else { loops });
    }

    pub(super) fn fresh(&mut self) -> Var {
        *self.variables += 1;
        Var(*self.variables - 1)
    }

    fn expr(&mut self, expr: Expr) -> Expr {
        let Expr { kind, ty, span, .. } = expr;
        match kind {
            Kind::Var(var) => match self.replacements.get(&var) {
                Some(value) if value.is_atom(self.types) => Expr { span, ..value.clone() },
                Some(_) => self.replacements.remove(&var).expect("it is there"),
                None => Expr { kind, ..expr },
            },
            Kind::Constant(value) => Expr::new(constant(value, &self.types[ty].shape), ty, span),
            Kind::Apply(operation, operands) => {
                let operands = operands.into_iter().map(|operand| self.expr(operand)).collect();
                self.apply(operation, operands, ty, span)
            }
            Kind::If(query, otherwise) => with_deep_stack(|| {
                let (query, otherwise) = (self.query(*query, true), self.expr(*otherwise));
                self.choice(query, otherwise, span)
            }),
            Kind::Collect(query) => {
                let query = self.query(*query, false);
                self.collect(query, ty, span)
            }
            Kind::Best { greatest, query } => match self.query(*query, false) {
                query if fails(&query.goals) => Expr::new(Kind::Undefined, ty, span),
                query if query.is_deterministic() => {
                    self.choice(query, Expr::new(Kind::Undefined, ty, span), span)
                }
                query => Expr::new(Kind::Best { greatest, query: Box::new(query) }, ty, span),
            },
            Kind::Word(_) | Kind::Undefined | Kind::Clock => Expr::new(kind, ty, span),
        }
    }

    /// Unless it `stops_at_first`, a solution with an undefined head counts as none.
    fn query(&mut self, Query { goals: given, head }: Query, stops_at_first: bool) -> Query {
        let outer = self.loops;
        let last_costly = match !stops_at_first && head.is_costly() {
            _ if !given.iter().any(|goal| matches!(goal, Goal::Each(..))) => None,
            true => Some(given.len()),
            false => given.iter().rposition(Goal::is_costly),
        };
        let mut goals = Vec::new();
        for (place, goal) in given.into_iter().enumerate() {
            match goal {
                Goal::Test(formula) => {
                    let formula = self.expr(formula);
                    self.test(formula, &mut goals)
                }
                Goal::Bind(var, value) | Goal::Lazy(var, value) => {
                    let value = self.expr(value);
                    self.bind(var, value, &mut goals)
                }
                Goal::Each(var, source) => {
                    self.source(var, source, last_costly > Some(place), &mut goals);
                    self.loops += 1;
                }
            }
        }
        if stops_at_first {
            self.loops = outer;
        }
        let mut head = self.expr(head);
        self.loops = outer;
        if !stops_at_first {
            head = unwrap_given(head, &mut goals);
        }
        Query { goals, head }
    }

    fn source(&mut self, var: Var, source: Source, is_rest_costly: bool, goals: &mut Vec<Goal>) {
        match source {
            Source::Elements { collection, .. } => {
                let collection = self.expr(collection);
                let element = self.each(collection, is_rest_costly, goals);
                // The loop may now have another variable, or be gone.
                match element.columns(self.types) {
                    Some(_) => _ = self.replacements.insert(var, element),
                    None => self.bind(var, element, goals),
                }
            }
            Source::Range(ends) => {
                let ends = ends.map(|end| self.expr(end));
                goals.push(Goal::Each(var, Source::Range(Box::new(ends))));
            }
            Source::Either(branches) => {
                let mut branches: Vec<Query> =
                    branches.into_iter().map(|own| self.query(own, false)).collect();
                let first = branches.iter().position(|branch| !fails(&branch.goals)).unwrap_or(0);
                let mut places = 0..;
                branches.retain(|branch| places.next() == Some(first) || !fails(&branch.goals));
                match branches.pop_if(|_| true) {
                    Some(only) if branches.is_empty() => {
                        goals.extend(only.goals);
                        self.bind(var, only.head, goals);
                    }
                    Some(last) if exclude_each_other(branches.iter().chain([&last])) => {
                        let span = last.head.span;
                        let mut value = Expr::given(last.goals, last.head);
                        for branch in branches.into_iter().rev() {
                            value = Expr::choice(branch.goals, branch.head, value, span);
                        }
                        self.bind(var, value, goals);
                    }
                    last => goals.push(Goal::Each(
                        var,
                        Source::Either(branches.into_iter().chain(last).collect()),
                    )),
                }
            }
        }
    }

    pub(super) fn test(&mut self, formula: Expr, goals: &mut Vec<Goal>) {
        match formula.kind {
            Kind::Word(1) => {}
            Kind::Undefined => goals.push(Goal::Test(Expr::truth(false, formula.span))),
            Kind::If(query, otherwise)
                if matches!(otherwise.kind, Kind::Word(0) | Kind::Undefined)
                    && query.is_deterministic() =>
            {
                goals.extend(query.goals);
                self.test(query.head, goals);
            }
            // Tuples are compared part by part, where a look-up can use the first parts.
            Kind::Apply(Operation::Compare(Comparison::Equal), sides)
                if self.types[sides[0].ty].is_record()
                    && sides
                        .iter()
                        .any(|side| matches!(side.kind, Kind::Apply(Operation::Make(_), _))) =>
            {
                let Shape::Record(constructor, fields) = &self.types[sides[0].ty].shape else {
                    return;
                };
                let sides: Vec<Expr> =
                    sides.into_iter().map(|side| self.atom(side, goals)).collect();
                for (place, &ty) in fields.iter().enumerate() {
                    let part = Operation::Part(*constructor, place);
                    let parts = sides
                        .iter()
                        .map(|side| self.apply(part, vec![side.clone()], ty, side.span));
                    let parts = parts.collect();
                    let equal = self.apply(
                        Operation::Compare(Comparison::Equal),
                        parts,
                        Types::BOOL,
                        formula.span,
                    );
                    self.test(equal, goals);
                }
            }
            kind => goals.push(Goal::Test(Expr { kind, ..formula })),
        }
    }

    fn bind(&mut self, var: Var, value: Expr, goals: &mut Vec<Goal>) {
        let value = unwrap_given(value, goals);
        // A map whose rows can be worked out one by one is not built to be looked into, even in a loop.
        let is_used_once = self.uses.get(&var).is_some_and(|uses| {
            uses.count <= 1 || (uses.places == 1 && uses.look_ups == 1 && self.is_view(&value))
        });
        let is_taken_apart = match value.kind {
            Kind::Apply(Operation::Make(_), _) => self.types[value.ty].is_record(),
            Kind::Apply(Operation::Part(..), _) => true,
            _ => false,
        };
        if value.is_atom(self.types) || (value.is_total && is_used_once) {
            self.replacements.insert(var, value);
        } else if is_taken_apart {
            let atom = self.atom(value, goals);
            self.replacements.insert(var, atom);
        } else {
            if let Kind::Apply(Operation::Builtin(part @ (Builtin::Head | Builtin::Tail)), list) =
                &value.kind
                && list[0].is_atom(self.types)
            {
                self.parts_of_lists.insert(var, (*part, list[0].clone()));
            }
            goals.push(Goal::Bind(var, value));
        }
    }

    /// An expression for the same value that may be copied, with the goals that it needs.
    pub(super) fn atom(&mut self, value: Expr, goals: &mut Vec<Goal>) -> Expr {
        let value = unwrap_given(value, goals);
        let Expr { ty, span, .. } = value;
        match value.kind {
            _ if value.is_atom(self.types) => value,
            Kind::Apply(operation, operands)
                if matches!(operation, Operation::Part(..))
                    || (matches!(operation, Operation::Make(_)) && self.types[ty].is_record()) =>
            {
                let atoms = operands.into_iter().map(|operand| self.atom(operand, goals)).collect();
                self.apply(operation, atoms, ty, span)
            }
            kind => {
                let var = self.fresh();
                goals.push(Goal::Bind(var, Expr { kind, ..value }));
                Expr::var(var, ty, span)
            }
        }
    }

    pub(super) fn choice(
        &mut self,
        Query { mut goals, head }: Query,
        otherwise: Expr,
        span: Span,
    ) -> Expr {
        if fails(&goals) {
            return otherwise;
        } else if goals.is_empty() || (head.is_atom(self.types) && head.is_same(&otherwise)) {
            return head;
        }
        let is_deterministic = !goals.iter().any(|goal| matches!(goal, Goal::Each(..)));
        match (&mut goals[..], &head.kind, &otherwise.kind) {
            // The test of a quantifier, or of a negation, is that of its own goals.
            ([Goal::Test(Expr { kind: Kind::If(inner, negative), .. })], ..)
                if inner
                    .head
                    .word()
                    .zip(negative.word())
                    .is_some_and(|(one, other)| one != other) =>
            {
                let (head, otherwise) =
                    if negative.word() == Some(0) { (head, otherwise) } else { (otherwise, head) };
                Expr::choice(std::mem::take(&mut inner.goals), head, otherwise, span)
            }
            ([Goal::Test(formula)], Kind::Word(1), Kind::Word(0))
                if formula.is_total && head.ty == Types::BOOL =>
            {
                formula.take()
            }
            (_, _, Kind::Undefined) if is_deterministic => {
                let head = unwrap_given(head, &mut goals);
                match fails(&goals) {
                    true => otherwise,
                    false => Expr::choice(goals, head, otherwise, span),
                }
            }
            _ => Expr::choice(goals, head, otherwise, span),
        }
    }

    pub(super) fn apply(
        &mut self,
        operation: Operation,
        operands: Vec<Expr>,
        ty: TypeId,
        span: Span,
    ) -> Expr {
        let mut goals = Vec::new();
        let operands =
            operands.into_iter().map(|operand| unwrap_given(operand, &mut goals)).collect();
        let head = match fails(&goals) {
            true => return Expr::new(Kind::Undefined, ty, span),
            false => self.fold(operation, operands, ty, span, &mut goals),
        };
        self.choice(Query { goals, head }, Expr::new(Kind::Undefined, ty, span), span)
    }

    /// What the result needs is added to the `goals`.
    fn fold(
        &mut self,
        operation: Operation,
        mut operands: Vec<Expr>,
        ty: TypeId,
        span: Span,
        goals: &mut Vec<Goal>,
    ) -> Expr {
        let word = |word: i64| Expr::new(Kind::Word(word), ty, span);
        let shape = operands.first().map(|first| &self.types[first.ty].shape);
        match (operation, &mut operands[..]) {
            (Operation::Make(Some(id)), []) => return word(id.0.into()),
            (Operation::Literal, []) => return word(0),
            (Operation::Make(constructor), parts) => {
                let whole = |(place, part): (usize, &Expr)| {
                    part.operands_of(Operation::Part(constructor, place))
                        .map(|whole| whole[0].clone())
                };
                if let Some(first) =
                    whole((0, &parts[0])).filter(|own| own.ty == ty && own.is_atom(self.types))
                    && parts
                        .iter()
                        .enumerate()
                        .all(|part| whole(part).is_some_and(|own| own.is_same(&first)))
                {
                    return first;
                }
            }
            (
                Operation::Part(wanted, place),
                [Expr { kind: Kind::Apply(Operation::Make(own), parts), is_total: true, .. }],
            ) if wanted == *own => {
                return parts.swap_remove(place);
            }
            (Operation::Is(id), [value]) => match (shape, &value.kind) {
                (Some(Shape::Record(..)), _) if value.is_total => return word(1),
                (_, Kind::Word(own)) => return word((*own == i64::from(id.0)).into()),
                (_, Kind::Apply(Operation::Make(own), _)) if value.is_total => {
                    return word((*own == Some(id)).into());
                }
                _ => {}
            },
            (Operation::Compare(comparison), [left, right]) => {
                if let (Some(left), Some(right)) = (left.word(), right.word()) {
                    return word(comparison.holds(left.cmp(&right)).into());
                }
            }
            (Operation::Builtin(Builtin::Number(arithmetic)), [left, right]) => {
                if let (Some(left), Some(right)) = (left.word(), right.word())
                    && let Ok(Some(result)) = word::calculate(arithmetic, left, right)
                {
                    return word(result);
                }
            }
            _ => {}
        }
        self.on_collections(operation, operands, ty, span, goals)
    }
}

fn constant(value: Value, shape: &Shape) -> Kind {
    match (&value, shape) {
        (Value::Data(id, items), _) if items.is_empty() => Kind::Word(id.0.into()),
        (Value::Set(set), _) if set.is_empty() => Kind::Word(0),
        (Value::List(list), _) if list.is_empty() => Kind::Word(0),
        _ => word::of_scalar(&value).map_or(Kind::Constant(value), Kind::Word),
    }
}

/// Whether the branches have at most one solution together, since each tests one value for another
/// constructor. That is how a protocol tells its messages apart.
fn exclude_each_other<'q>(branches: impl Iterator<Item = &'q Query>) -> bool {
    let mut tests: Vec<(ConstructorId, &Expr)> = Vec::new();
    for branch in branches {
        let Some(Goal::Test(Expr { kind: Kind::Apply(Operation::Is(id), value), .. })) =
            branch.goals.first().filter(|_| branch.is_deterministic())
        else {
            return false;
        };
        if tests.iter().any(|(other, same)| other == id || !same.is_same(&value[0])) {
            return false;
        }
        tests.push((*id, &value[0]));
    }
    true
}

/// Whether the goals are known to have no solution.
pub fn fails(goals: &[Goal]) -> bool {
    goals.iter().any(|goal| matches!(goal, Goal::Test(formula) if formula.word() == Some(0)))
}

/// Moves the goals without which a value is undefined to the end of `goals`.
pub(super) fn unwrap_given(value: Expr, goals: &mut Vec<Goal>) -> Expr {
    match value.kind {
        Kind::If(query, otherwise)
            if matches!(otherwise.kind, Kind::Undefined) && query.is_deterministic() =>
        {
            goals.extend(query.goals);
            unwrap_given(query.head, goals)
        }
        Kind::Undefined => {
            goals.push(Goal::Test(Expr::truth(false, value.span)));
            value
        }
        kind => Expr { kind, ..value },
    }
}
