//! Splits a formula into cases, of which one is true exactly if the formula has a given truth value.
//!
//! `forall dip in IP. acyclic({(ip, nhop(rt@ip, dip)) | …})` fails if it does for one `dip`, and
//! that case depends on a node only through its next hop for `dip`. Most changes to a routing
//! table leave that as it is.

use crate::data::Value;
use crate::engine::form::{Expr, Goal, Kind, Operation, Query, Source, Types, normalise};
use crate::syntax::Span;

pub struct Splitter<'a> {
    pub types: &'a Types,
    pub variables: &'a mut u32,
    pub place: Span,
    /// Normalised formulas, none of which is ever undefined.
    pub cases: Vec<Expr>,
}

impl Splitter<'_> {
    /// Adds the cases in which a normalised formula is `wanted`, where undefined counts as false. It is
    /// taken apart only as far as that gives at `most` so many.
    pub fn split(&mut self, formula: Expr, wanted: bool, most: usize) {
        let is = |expr: &Expr, truth: bool| match expr.kind {
            Kind::Undefined => !truth,
            _ => expr.word() == Some(truth.into()),
        };
        let as_wanted = |expr: Expr| Goal::Test(if wanted { expr } else { expr.negated() });
        match formula.kind {
            _ if is(&formula, !wanted) => {}
            Kind::If(query, otherwise) if is(&query.head, wanted) && is(&otherwise, !wanted) => {
                self.with_solution(query.goals, most)
            }
            Kind::If(query, otherwise) if is(&query.head, !wanted) && is(&otherwise, wanted) => {
                self.with_no_solution(query.goals, most)
            }
            Kind::If(query, otherwise) if is(&query.head, wanted) && most > 1 => {
                self.with_solution(query.goals, most / 2);
                self.split(*otherwise, wanted, most / 2);
            }
            Kind::If(query, otherwise)
                if (is(&otherwise, !wanted) || (is(&otherwise, wanted) && most > 1))
                    && query.is_deterministic() =>
            {
                let Query { mut goals, head } = *query;
                let is_also_unsolved = is(&otherwise, wanted);
                if is_also_unsolved {
                    self.with_no_solution(goals.clone(), 1);
                }
                goals.push(as_wanted(head));
                let formula = self.normalised(goals);
                match formula.kind {
                    Kind::If(query, otherwise)
                        if is(&query.head, true) && is(&otherwise, false) =>
                    {
                        self.with_solution(query.goals, most - usize::from(is_also_unsolved))
                    }
                    kind => self.add(vec![Goal::Test(Expr { kind, ..formula })]),
                }
            }
            kind => self.add(vec![as_wanted(Expr { kind, ..formula })]),
        }
    }

    fn normalised(&mut self, goals: Vec<Goal>) -> Expr {
        normalise(Expr::exists(goals, self.place), self.types, self.variables)
    }

    fn add(&mut self, goals: Vec<Goal>) {
        let case = self.normalised(goals);
        self.cases.extend(Some(case).filter(|case| case.word() != Some(0)));
    }

    /// A test that reads no variable of the other goals can fail on its own. That of a constructor has
    /// to stay with the goals that read its arguments.
    fn with_no_solution(&mut self, goals: Vec<Goal>, most: usize) {
        let stands_alone = |test: &Expr| {
            test.reads_only(&[]) && !matches!(test.kind, Kind::Apply(Operation::Is(_), _))
        };
        let is_closed = |goal: &Goal| matches!(goal, Goal::Test(test) if stands_alone(test));
        let closed = goals.iter().filter(|goal| is_closed(goal)).count();
        let parts = closed + usize::from(closed < goals.len());
        let mut rest = Vec::new();
        for goal in goals {
            match goal {
                Goal::Test(test) if parts <= most && stands_alone(&test) => {
                    self.split(test, false, most / parts)
                }
                other => rest.push(other),
            }
        }
        if !rest.is_empty() {
            self.add(vec![Goal::Test(Expr::exists_no(rest, self.place))]);
        }
    }

    /// A loop through a constant collection gives a case for each element.
    fn with_solution(&mut self, goals: Vec<Goal>, most: usize) {
        let mut goals = flattened(goals);
        let spread = goals.iter().enumerate().find_map(|(place, goal)| match goal {
            Goal::Each(var, source) => Some((place, *var, self.elements(source, most)?)),
            _ => None,
        });
        if let Some((place, var, elements)) = spread {
            let most = most / elements.len().max(1);
            for element in elements {
                goals[place] = Goal::Bind(var, element);
                let case = self.normalised(goals.clone());
                self.split(case, true, most);
            }
            return;
        }
        match &mut goals[..] {
            [Goal::Test(only)] => self.split(only.take(), true, most),
            _ => self.add(goals),
        }
    }

    /// The elements of a source, if they are constants and at `most` so many.
    fn elements(&self, source: &Source, most: usize) -> Option<Vec<Expr>> {
        let collection = match source {
            Source::Elements { collection, .. } => collection,
            Source::Range(ends) => {
                let numbers = ends[0].word()?..=ends[1].word()?;
                let is_small = |end: &i64| end.unsigned_abs() < 1 << 60;
                let is_short = is_small(numbers.start())
                    && is_small(numbers.end())
                    && numbers.end() - numbers.start() < most as i64;
                let number = |number| Expr::new(Kind::Word(number), Types::INT, self.place);
                return is_short.then(|| numbers.map(number).collect());
            }
            Source::Either(_) => return None,
        };
        let ty = self.types[collection.ty].element;
        let constant = |value: &Value| Expr::new(Kind::Constant(value.clone()), ty, self.place);
        match &collection.kind {
            Kind::Constant(Value::Set(set)) if set.len() <= most => {
                Some(set.iter().map(constant).collect())
            }
            Kind::Constant(Value::List(list)) if list.len() <= most => {
                Some(list.iter().map(constant).collect())
            }
            Kind::Apply(Operation::Literal, items) if items.len() <= most => {
                let is_constant = |item: &Expr| item.is_atom(self.types) && item.reads_only(&[]);
                items.iter().all(is_constant).then(|| items.clone())
            }
            _ => None,
        }
    }
}

/// The goals, with each test that some goals have a solution replaced by those.
fn flattened(goals: Vec<Goal>) -> Vec<Goal> {
    let flat = |goal: Goal| match goal {
        Goal::Test(Expr { kind: Kind::If(query, otherwise), .. })
            if query.head.word() == Some(1) && otherwise.word() == Some(0) =>
        {
            flattened(query.goals)
        }
        other => vec![other],
    };
    goals.into_iter().flat_map(flat).collect()
}
