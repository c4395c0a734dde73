//! Compiles formulas. One with an undefined subterm is false.

use super::compiler::{Compiler, Inlined, Scope};
use super::frame::{Frame, Operand, Test, test};
use super::search::Condition;
use crate::check::builtin::Builtin;
use crate::check::code::{Expr, ExprKind};
use crate::data::Value;
use crate::syntax::ast::Comparison;

impl Compiler<'_> {
    pub fn formula(&mut self, expr: &Expr, scope: &Scope) -> Option<Test> {
        self.nested(1, |this| this.any_formula(expr, scope))
    }

    fn formulas(&mut self, exprs: &[Expr], scope: &Scope) -> Option<Vec<Test>> {
        exprs.iter().map(|expr| self.formula(expr, scope)).collect()
    }

    fn any_formula(&mut self, expr: &Expr, scope: &Scope) -> Option<Test> {
        let holds = |term: Operand| test(move |frame| term.get(frame).is_some_and(Value::is_true));
        Some(match &expr.kind {
            &ExprKind::Bool(truth) => test(move |_| truth),
            ExprKind::Not(operand) => {
                let operand = self.formula(operand, scope)?;
                test(move |frame| !operand(frame))
            }
            ExprKind::And(parts) => {
                let parts = self.formulas(parts, scope)?;
                test(move |frame| parts.iter().all(|part| part(frame)))
            }
            ExprKind::Or(parts) => {
                let parts = self.formulas(parts, scope)?;
                test(move |frame| parts.iter().any(|part| part(frame)))
            }
            ExprKind::Iff(sides) => {
                let sides = self.formulas(&**sides, scope)?;
                test(move |frame| sides[0](frame) == sides[1](frame))
            }
            ExprKind::Compare(comparison, sides) => {
                compare(*comparison, self.term(&sides[0], scope)?, self.term(&sides[1], scope)?)
            }
            ExprKind::Exists(search) => self.goals(&search.goals, scope, None)?,
            ExprKind::Builtin(builtin @ (Builtin::In | Builtin::NotIn), sides) => {
                self.has_element(&sides[0], &sides[1], *builtin == Builtin::In, scope)?
            }
            ExprKind::Builtin(builtin, operands) => holds(self.builtin(*builtin, operands, scope)?),
            ExprKind::Call(function, arguments) => {
                let Inlined { bindings, body, .. } =
                    self.inline(*function, arguments, scope, Compiler::formula)?;
                if bindings.is_empty() {
                    body
                } else {
                    test(move |frame| bindings.bind(frame).is_some() && body(frame))
                }
            }
            ExprKind::If(parts) => either(
                Condition::Test(self.formula(&parts[0], scope)?),
                self.formula(&parts[1], scope)?,
                self.formula(&parts[2], scope)?,
            ),
            ExprKind::Choose(search, parts) => either(
                self.least_solution(search, scope)?,
                self.formula(&parts[0], scope)?,
                self.formula(&parts[1], scope)?,
            ),
            _ => holds(self.term(expr, scope)?),
        })
    }
}

fn either(condition: Condition, yes: Test, no: Test) -> Test {
    test(move |frame| if condition.holds(frame) { yes(frame) } else { no(frame) })
}

fn compare(comparison: Comparison, left: Operand, right: Operand) -> Test {
    let if_less_equal_greater = match comparison {
        Comparison::Equal => [false, true, false],
        Comparison::NotEqual => [true, false, true],
        Comparison::Less => [true, false, false],
        Comparison::LessOrEqual => [true, true, false],
        Comparison::Greater => [false, false, true],
        Comparison::GreaterOrEqual => [false, true, true],
    };
    let needs_no_order = if_less_equal_greater[0] == if_less_equal_greater[2];
    let outcome = move |frame: &mut Frame| {
        let (left, right) = (left.get(frame)?, right.get(frame)?);
        if needs_no_order && !left.drifts() && !right.drifts() {
            return Some(if_less_equal_greater[usize::from(left.equals(right))]);
        }
        Some(if_less_equal_greater[(frame.stability.compare(left, right) as isize + 1) as usize])
    };
    test(move |frame| outcome(frame) == Some(true))
}
