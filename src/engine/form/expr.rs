//! The expressions of the typed form.
//!
//! There is one construct for control, the query: a list of goals, and a head that is evaluated under
//! their solutions. `let`, `if`, the connectives, the quantifiers and patterns are all queries, so
//! spellings that differ only in those come to the same form. Each variable is bound in one place.

use std::ops::Range;

use super::types::{TypeId, Types};
use crate::check::builtin::Builtin;
use crate::check::code::Observed;
use crate::check::program::ConstructorId;
use crate::data::Value;
use crate::syntax::ast::Comparison;
use crate::syntax::{Span, with_deep_stack};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var(pub u32);

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: Kind,
    pub ty: TypeId,
    pub span: Span,
    /// Whether it is certain to be defined.
    pub is_total: bool,
}

#[derive(Clone, Debug)]
pub enum Kind {
    /// A scalar, a constructor with no arguments, or as 0 an empty collection.
    Word(i64),
    Constant(Value),
    Undefined,
    Var(Var),
    /// `now` in a process, and `time` in a formula.
    Clock,
    /// It is undefined if one of the operands is.
    Apply(Operation, Vec<Expr>),
    /// The head under the first solution, or else the second expression. If the goals can have
    /// several solutions, the head does not depend on which.
    If(Box<Query>, Box<Expr>),
    /// The set of the heads that are defined.
    Collect(Box<Query>),
    /// The least or the greatest of that set.
    Best {
        greatest: bool,
        query: Box<Query>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operation {
    /// Builds a tuple, or applies a constructor.
    Make(Option<ConstructorId>),
    /// A component, or an argument of a value that is known to have this constructor.
    Part(Option<ConstructorId>, usize),
    Is(ConstructorId),
    /// The set or list of the operands.
    Literal,
    Compare(Comparison),
    Builtin(Builtin),
    /// The only pair of a map that has a key.
    Find,
    /// The least number in one column of a set, or infinity if that is empty.
    Floor(usize),
    /// A call of a recursive function. All others are inlined.
    Call(usize),
    /// The value of the assignment with this number, which may be put off. It is given what that reads.
    Defer(usize),
    Observe(Observed),
    /// Something that only the plain rules can do or report.
    GiveUp,
}

#[derive(Clone, Debug)]
pub struct Query {
    pub goals: Vec<Goal>,
    pub head: Expr,
}

/// A goal has no solution if an expression in it is undefined.
#[derive(Clone, Debug)]
pub enum Goal {
    Test(Expr),
    Bind(Var, Expr),
    /// The expression is evaluated when the variable is first read, and undefined only there.
    Lazy(Var, Expr),
    Each(Var, Source),
}

#[derive(Clone, Debug)]
pub enum Source {
    Elements {
        collection: Expr,
        /// Only the rows that begin with the words of these are visited.
        keys: Vec<Expr>,
        /// If so many leading words are all that is read of a row, each such prefix is visited once.
        distinct: Option<usize>,
    },
    Range(Box<[Expr; 2]>),
    /// The heads of all these queries.
    Either(Vec<Query>),
}

impl Source {
    pub fn elements(collection: Expr) -> Source {
        Source::Elements { collection, keys: Vec::new(), distinct: None }
    }
}

impl Expr {
    pub fn new(kind: Kind, ty: TypeId, span: Span) -> Expr {
        let is_total = match &kind {
            Kind::Undefined | Kind::Best { .. } => false,
            Kind::Apply(operation, operands) => {
                operation.is_total() && operands.iter().all(|operand| operand.is_total)
            }
            Kind::If(query, otherwise) => {
                query.head.is_total && (otherwise.is_total || query.goals.iter().all(Goal::is_sure))
            }
            _ => true,
        };
        Expr { kind, ty, span, is_total }
    }

    pub fn var(var: Var, ty: TypeId, span: Span) -> Expr {
        Expr::new(Kind::Var(var), ty, span)
    }

    pub fn truth(value: bool, span: Span) -> Expr {
        Expr::new(Kind::Word(value.into()), Types::BOOL, span)
    }

    pub fn apply(operation: Operation, operands: Vec<Expr>, ty: TypeId, span: Span) -> Expr {
        Expr::new(Kind::Apply(operation, operands), ty, span)
    }

    pub fn compare(comparison: Comparison, left: Expr, right: Expr) -> Expr {
        let span = left.span;
        Expr::apply(Operation::Compare(comparison), vec![left, right], Types::BOOL, span)
    }

    pub fn choice(goals: Vec<Goal>, head: Expr, otherwise: Expr, span: Span) -> Expr {
        let ty = head.ty;
        Expr::new(Kind::If(Box::new(Query { goals, head }), Box::new(otherwise)), ty, span)
    }

    /// The `head`, which is undefined unless the goals have a solution.
    pub fn given(goals: Vec<Goal>, head: Expr) -> Expr {
        if goals.is_empty() {
            return head;
        }
        let (undefined, span) = (Expr::new(Kind::Undefined, head.ty, head.span), head.span);
        Expr::choice(goals, head, undefined, span)
    }

    pub fn exists(goals: Vec<Goal>, span: Span) -> Expr {
        Expr::choice(goals, Expr::truth(true, span), Expr::truth(false, span), span)
    }

    pub fn exists_no(goals: Vec<Goal>, span: Span) -> Expr {
        Expr::choice(goals, Expr::truth(false, span), Expr::truth(true, span), span)
    }

    /// True also where the formula is undefined.
    pub fn negated(self) -> Expr {
        let span = self.span;
        Expr::exists_no(vec![Goal::Test(self)], span)
    }

    pub fn collect(goals: Vec<Goal>, head: Expr, ty: TypeId, span: Span) -> Expr {
        Expr::new(Kind::Collect(Box::new(Query { goals, head })), ty, span)
    }

    pub fn word(&self) -> Option<i64> {
        if let Kind::Word(word) = self.kind { Some(word) } else { None }
    }

    pub fn is_var(&self, var: Var) -> bool {
        matches!(self.kind, Kind::Var(own) if own == var)
    }

    pub fn operands_of(&self, wanted: Operation) -> Option<&[Expr]> {
        match &self.kind {
            Kind::Apply(operation, operands) if *operation == wanted => Some(operands),
            _ => None,
        }
    }

    /// Whether it costs nothing to evaluate, so that it may be copied.
    pub fn is_atom(&self, types: &Types) -> bool {
        match &self.kind {
            Kind::Word(_) | Kind::Constant(_) | Kind::Var(_) | Kind::Clock => self.is_total,
            Kind::Apply(Operation::Part(..), whole) => whole[0].is_atom(types),
            Kind::Apply(Operation::Make(_), parts) => {
                types[self.ty].is_record() && parts.iter().all(|part| part.is_atom(types))
            }
            _ => false,
        }
    }

    /// Whether the two are written alike. It is false for all that has a query.
    pub fn is_same(&self, other: &Expr) -> bool {
        match (&self.kind, &other.kind) {
            (Kind::Word(one), Kind::Word(other)) => one == other,
            (Kind::Var(one), Kind::Var(other)) => one == other,
            (Kind::Clock, Kind::Clock) => true,
            (Kind::Apply(one, own), Kind::Apply(another, others)) => {
                // Only its type tells a set from the list of the same operands.
                one == another
                    && self.ty == other.ty
                    && own.len() == others.len()
                    && own.iter().zip(others).all(|(own, other)| own.is_same(other))
            }
            _ => false,
        }
    }

    /// For a variable or a part of its own words: the variable, and which of its words these are.
    pub fn columns(&self, types: &Types) -> Option<(Var, Range<usize>)> {
        let (var, start) = match &self.kind {
            Kind::Var(var) => (*var, 0),
            Kind::Apply(Operation::Part(_, field), whole) if types[whole[0].ty].is_record() => {
                let (var, outer) = whole[0].columns(types)?;
                (var, outer.start + types.offset_of(whole[0].ty, *field))
            }
            _ => return None,
        };
        Some((var, start..start + types[self.ty].width()))
    }

    /// Calls `visit` with each part of a variable that this reads.
    pub fn for_each_read(&self, types: &Types, visit: &mut dyn FnMut(Var, Range<usize>)) {
        match self.columns(types) {
            Some((var, columns)) => visit(var, columns),
            None => self.for_each_child(&mut |child| child.for_each_read(types, visit)),
        }
    }

    pub fn query(&self) -> Option<&Query> {
        match &self.kind {
            Kind::If(query, _) | Kind::Collect(query) | Kind::Best { query, .. } => Some(query),
            _ => None,
        }
    }

    pub fn for_each_child<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr)) {
        match &self.kind {
            Kind::Apply(_, operands) => operands.iter().for_each(visit),
            Kind::If(query, otherwise) => with_deep_stack(|| {
                query.for_each_expr(visit);
                visit(otherwise)
            }),
            Kind::Collect(query) | Kind::Best { query, .. } => query.for_each_expr(visit),
            _ => {}
        }
    }

    pub fn for_each_child_mut(&mut self, visit: &mut dyn FnMut(&mut Expr)) {
        match &mut self.kind {
            Kind::Apply(_, operands) => operands.iter_mut().for_each(visit),
            Kind::If(query, otherwise) => with_deep_stack(|| {
                query.for_each_expr_mut(visit);
                visit(otherwise)
            }),
            Kind::Collect(query) | Kind::Best { query, .. } => query.for_each_expr_mut(visit),
            _ => {}
        }
    }

    /// Whether this expression, or one within it, is `wanted`.
    pub fn any(&self, wanted: &dyn Fn(&Expr) -> bool) -> bool {
        let mut found = wanted(self);
        self.for_each_child(&mut |child| found = found || child.any(wanted));
        found
    }

    pub fn mentions(&self, wanted: &dyn Fn(Var) -> bool) -> bool {
        self.any(&|part| matches!(part.kind, Kind::Var(var) if wanted(var)))
    }

    pub fn reads_clock(&self) -> bool {
        self.any(&|part| matches!(part.kind, Kind::Clock))
    }

    /// Whether it reads some node, other than within a recursive function.
    pub fn observes(&self) -> bool {
        self.any(&|part| matches!(part.kind, Kind::Apply(Operation::Observe(_), _)))
    }

    pub fn calls_a_function(&self) -> bool {
        self.any(&|part| matches!(part.kind, Kind::Apply(Operation::Call(_), _)))
    }

    /// Whether it reads no variables but those that it binds itself and those that are `allowed`.
    pub fn reads_only(&self, allowed: &[Var]) -> bool {
        let mut known = allowed.to_vec();
        self.add_bound(&mut known);
        !self.mentions(&|var| !known.contains(&var))
    }

    /// Whether its cost grows with the size of a collection, or with a recursion.
    pub fn is_costly(&self) -> bool {
        use Builtin::*;
        self.any(&|part| match &part.kind {
            Kind::Apply(Operation::Call(_), _) => true,
            Kind::Apply(Operation::Builtin(own), _) => {
                matches!(
                    own,
                    Union
                        | Inter
                        | Difference
                        | PowerSet
                        | Acyclic
                        | Put
                        | Concat
                        | Reverse
                        | Range
                )
            }
            _ => part.query().is_some_and(|query| !query.is_deterministic()),
        })
    }

    /// Adds the variables that are bound within it.
    pub fn add_bound(&self, bound: &mut Vec<Var>) {
        self.query().iter().flat_map(|query| &query.goals).for_each(|goal| goal.add_own(bound));
        self.for_each_child(&mut |child| child.add_bound(bound));
    }

    /// Puts `new` in the place of each part that is `wanted`.
    pub fn replace(&mut self, wanted: &dyn Fn(&Expr) -> bool, new: &Kind) {
        match wanted(self) {
            true => self.kind = new.clone(),
            false => self.for_each_child_mut(&mut |child| child.replace(wanted, new)),
        }
    }

    /// Takes it out, and leaves an undefined expression.
    pub fn take(&mut self) -> Expr {
        std::mem::replace(self, Expr::new(Kind::Undefined, self.ty, self.span))
    }
}

impl Operation {
    pub(super) fn is_total(self) -> bool {
        use crate::check::builtin::Arithmetic::{Divide, Power, Remainder};
        use Builtin::*;
        !matches!(
            self,
            Operation::Find
                | Operation::Call(_)
                | Operation::Observe(_)
                | Operation::GiveUp
                | Operation::Builtin(
                    Number(Divide | Remainder | Power) | Min | Max | Head | Last | Tail
                )
        )
    }
}

impl Query {
    /// Whether it has at most one solution.
    pub fn is_deterministic(&self) -> bool {
        !self.goals.iter().any(|goal| matches!(goal, Goal::Each(..)))
    }

    pub fn for_each_expr<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr)) {
        self.goals.iter().for_each(|goal| goal.for_each_expr(visit));
        visit(&self.head);
    }

    pub fn for_each_expr_mut(&mut self, visit: &mut dyn FnMut(&mut Expr)) {
        self.goals.iter_mut().for_each(|goal| goal.for_each_expr_mut(visit));
        visit(&mut self.head);
    }

    /// The variables that are bound from the goal at `first` on, at any depth.
    pub fn bound_from(&self, first: usize) -> Vec<Var> {
        let mut bound = Vec::new();
        for goal in &self.goals[first..] {
            goal.add_own(&mut bound);
            goal.for_each_expr(&mut |expr| expr.add_bound(&mut bound));
        }
        self.head.add_bound(&mut bound);
        bound
    }
}

impl Goal {
    /// Whether it has exactly one solution.
    fn is_sure(&self) -> bool {
        matches!(self, Goal::Bind(_, value) if value.is_total) || matches!(self, Goal::Lazy(..))
    }

    pub fn var(&self) -> Option<Var> {
        match self {
            Goal::Test(_) => None,
            Goal::Bind(var, _) | Goal::Lazy(var, _) | Goal::Each(var, _) => Some(*var),
        }
    }

    fn add_own(&self, bound: &mut Vec<Var>) {
        bound.extend(self.var());
        if let Goal::Each(_, Source::Either(branches)) = self {
            branches.iter().flat_map(|branch| &branch.goals).for_each(|goal| goal.add_own(bound));
        }
    }

    pub fn any(&self, wanted: &dyn Fn(&Expr) -> bool) -> bool {
        let mut found = false;
        self.for_each_expr(&mut |expr| found = found || wanted(expr));
        found
    }

    pub fn is_costly(&self) -> bool {
        matches!(self, Goal::Each(..)) || self.any(&Expr::is_costly)
    }

    pub fn for_each_expr<'a>(&'a self, visit: &mut dyn FnMut(&'a Expr)) {
        match self {
            Goal::Test(expr) | Goal::Bind(_, expr) | Goal::Lazy(_, expr) => visit(expr),
            Goal::Each(_, Source::Elements { collection, keys, .. }) => {
                std::iter::once(collection).chain(keys).for_each(visit)
            }
            Goal::Each(_, Source::Range(ends)) => ends.iter().for_each(visit),
            Goal::Each(_, Source::Either(branches)) => {
                branches.iter().for_each(|branch| branch.for_each_expr(visit))
            }
        }
    }

    pub fn for_each_expr_mut(&mut self, visit: &mut dyn FnMut(&mut Expr)) {
        match self {
            Goal::Test(expr) | Goal::Bind(_, expr) | Goal::Lazy(_, expr) => visit(expr),
            Goal::Each(_, Source::Elements { collection, keys, .. }) => {
                std::iter::once(collection).chain(keys).for_each(visit)
            }
            Goal::Each(_, Source::Range(ends)) => ends.iter_mut().for_each(visit),
            Goal::Each(_, Source::Either(branches)) => {
                branches.iter_mut().for_each(|branch| branch.for_each_expr_mut(visit))
            }
        }
    }
}
