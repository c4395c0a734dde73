//! What has to be true somewhere for a formula to say anything.

use super::builtin::Builtin;
use super::code::{Code, Expr, ExprKind, Goal, Search};
use crate::syntax::Span;
use crate::syntax::ast::Comparison;

#[derive(Clone, Debug)]
pub struct Premise {
    pub span: Span,
    /// What it means if the formula is never true.
    pub complaint: &'static str,
    pub formula: Code,
}

impl Code {
    /// Outermost first.
    pub fn premises(&self) -> Vec<Premise> {
        let premise = |(span, complaint, expr)| Premise {
            span,
            complaint,
            formula: Code { expr, locals: self.locals.clone() },
        };
        premises(&self.expr).into_iter().take(16).map(premise).collect()
    }
}

fn premises(formula: &Expr) -> Vec<(Span, &'static str, Expr)> {
    let span = formula.span;
    let under = |inner: &Expr, wrap: &dyn Fn(Expr) -> ExprKind| {
        let wrapped = premises(inner).into_iter().take(16).map(|(place, complaint, premise)| {
            (place, complaint, Expr { kind: wrap(premise), span })
        });
        wrapped.collect::<Vec<_>>()
    };
    match &formula.kind {
        ExprKind::And(parts) => parts.iter().flat_map(premises).collect(),
        // A negation with the span of its operand was not written, so this was `p -> q`.
        ExprKind::Or(parts)
            if let [Expr { kind: ExprKind::Not(premise), span }, conclusion] = &parts[..]
                && premise.span == *span =>
        {
            let own = (*span, "this premise is never true", (**premise).clone());
            [vec![own], under(conclusion, &|inner| ExprKind::And(vec![(**premise).clone(), inner]))]
                .concat()
        }
        ExprKind::Not(operand)
            if let ExprKind::Exists(search) = &operand.kind
                && operand.span == span =>
        {
            let Some((Goal::Test(counterexample), range)) = search.goals.split_last() else {
                return Vec::new();
            };
            let exists = |tests: &[Expr]| {
                let goals =
                    range.iter().cloned().chain(tests.iter().cloned().map(Goal::Test)).collect();
                ExprKind::Exists(Box::new(Search { variables: search.variables.clone(), goals }))
            };
            let own =
                (span, "this never has anything to range over", Expr { kind: exists(&[]), span });
            let inner = if let ExprKind::Not(body) = &counterexample.kind {
                under(body, &|inner| exists(&[inner]))
            } else {
                Vec::new()
            };
            [vec![own], inner].concat()
        }
        ExprKind::Builtin(Builtin::Acyclic, arcs) => {
            let sides = Box::new([arcs[0].clone(), Expr { kind: ExprKind::Set(Vec::new()), span }]);
            vec![(
                arcs[0].span,
                "there never are any arcs",
                Expr { kind: ExprKind::Compare(Comparison::NotEqual, sides), span },
            )]
        }
        _ => Vec::new(),
    }
}
