//! Infers the types of expressions.

use super::Scope;
use crate::check::Checker;
use crate::check::builtin::Builtin;
use crate::check::code::ExprKind as Leaf;
use crate::check::program::CodeId;
use crate::check::typed::{Kind, Operation, Typed, Unit};
use crate::check::types::Type;
use crate::syntax::ast::{Comparison, Expr, ExprKind, Name, Operator};
use crate::syntax::{Code, Diagnostic, Span};

impl Checker {
    /// Checks an expression that stands alone.
    pub(in crate::check) fn unit(&mut self, expr: &Expr, scope: &Scope, expected: &Type) -> CodeId {
        let body = self.expr(expr, scope, expected);
        self.add_unit(Unit { parameters: Vec::new(), body })
    }

    /// Adds `reason` to a type error at exactly `span` that `check` reports.
    pub(super) fn because<T>(
        &mut self,
        span: Span,
        check: impl FnOnce(&mut Checker) -> T,
        reason: impl FnOnce(&Checker) -> String,
    ) -> T {
        let before = self.diagnostics.len();
        let result = check(self);
        let unexplained = |error: &Diagnostic| {
            error.message.starts_with("expected")
                && error.span() == Some(span)
                && error.help.is_none()
        };
        if let Some(index) = self.diagnostics[before..].iter().position(unexplained) {
            self.diagnostics[before + index].help = Some(reason(self));
        }
        result
    }

    pub(super) fn expr(&mut self, expr: &Expr, scope: &Scope, expected: &Type) -> Typed {
        let (kind, found) = self.infer_kind(expr, scope, expected);
        self.expect(expr.span, &found, expected);
        if let (Kind::Variable(id), Some(error)) = (&kind, self.diagnostics.last_mut())
            && error.span() == Some(expr.span)
            && let Some((declaration, _)) =
                self.symbols.variables.get(&self.variables[*id].name.text)
        {
            error.labels.push((*declaration, "its name is declared with this type".into()));
        }
        Typed::new(kind, expr.span)
    }

    pub(super) fn formula(&mut self, formula: &Expr, scope: &Scope) -> Typed {
        let check = |checker: &mut Checker| checker.expr(formula, scope, &Type::Bool);
        self.because(formula.span, check, |_| {
            "a formula must stand here, which is true or false".into()
        })
    }

    /// `expected` is only a hint, which places an error at the innermost part that is wrong.
    fn infer_kind(&mut self, expr: &Expr, scope: &Scope, expected: &Type) -> (Kind, Type) {
        let span = expr.span;
        match &expr.kind {
            ExprKind::Bool(value) => (Kind::Leaf(Leaf::Bool(*value)), Type::Bool),
            ExprKind::Int(value) => (Kind::Leaf(Leaf::Int(*value)), Type::Int),
            ExprKind::Infinity => (Kind::Leaf(Leaf::Infinity), Type::Int),
            ExprKind::Undefined => (Kind::Leaf(Leaf::Undefined), expected.clone()),
            ExprKind::Wildcard => (Kind::Wildcard, expected.clone()),
            ExprKind::Name(text) => self.name(&Name { text: text.clone(), span }, scope),
            ExprKind::Observe(variable, node) => self.observe(variable, node, scope),
            ExprKind::Tuple(items) => self.tuple(items, scope, expected),
            ExprKind::List(items) => {
                self.collection(Operation::List, Type::list, items, scope, expected)
            }
            ExprKind::Set(items) => {
                self.collection(Operation::Set, Type::set, items, scope, expected)
            }
            ExprKind::Apply(callee, arguments) => self.application(callee, arguments, span, scope),
            ExprKind::Update(parts) => self.update(parts, span, scope),
            ExprKind::Not(operand) => {
                self.connective(Operation::Not, std::slice::from_ref(operand), scope)
            }
            ExprKind::And(operands) => self.connective(Operation::And, operands, scope),
            ExprKind::Or(operands) => self.connective(Operation::Or, operands, scope),
            ExprKind::Negate(operand) => {
                self.operator("-", &[Builtin::Negate], &[operand], span, scope)
            }
            ExprKind::Binary(operator, operands) => self.binary(*operator, operands, span, scope),
            ExprKind::Comprehension(parts) => self.comprehension(parts, scope, expected),
            ExprKind::Quantified { universal, pattern, domain, body } => {
                (self.quantified(*universal, pattern, domain.as_deref(), body, scope), Type::Bool)
            }
            ExprKind::Let(parts) => (self.let_in(parts, scope, expected), expected.clone()),
            ExprKind::If(parts) => (self.if_then_else(parts, scope, expected), expected.clone()),
        }
    }

    fn name(&mut self, name: &Name, scope: &Scope) -> (Kind, Type) {
        let Some((kind, ty)) = self.value_named(&name.text, scope) else {
            return self.failed(self.unknown_value(name, scope));
        };
        self.note_use(&kind);
        (kind, ty)
    }

    /// Reports an error, and stands in for the expression with one that fits anywhere.
    pub(super) fn failed(&mut self, error: Diagnostic) -> (Kind, Type) {
        self.report(error);
        (Kind::Leaf(Leaf::Undefined), self.types.fresh())
    }

    fn tuple(&mut self, items: &[Expr], scope: &Scope, expected: &Type) -> (Kind, Type) {
        let parts: Vec<Type> = items.iter().map(|_| self.types.fresh()).collect();
        let ty = Type::Tuple(parts.as_slice().into());
        self.types.unify(&ty, expected);
        let items = items.iter().zip(&parts).map(|(item, part)| self.expr(item, scope, part));
        (Kind::Apply(Operation::Tuple, items.collect()), ty)
    }

    fn collection(
        &mut self,
        operation: Operation,
        of: fn(&Type) -> Type,
        items: &[Expr],
        scope: &Scope,
        expected: &Type,
    ) -> (Kind, Type) {
        let element = self.types.fresh();
        self.types.unify(&of(&element), expected);
        let items = items.iter().map(|item| self.expr(item, scope, &element));
        (Kind::Apply(operation, items.collect()), of(&element))
    }

    fn connective(
        &mut self,
        operation: Operation,
        operands: &[Expr],
        scope: &Scope,
    ) -> (Kind, Type) {
        let operands = operands.iter().map(|operand| self.formula(operand, scope));
        (Kind::Apply(operation, operands.collect()), Type::Bool)
    }

    fn binary(
        &mut self,
        operator: Operator,
        operands: &[Expr; 2],
        span: Span,
        scope: &Scope,
    ) -> (Kind, Type) {
        let [left, right] = operands;
        match operator {
            Operator::Implies => {
                (implication(self.formula(left, scope), self.formula(right, scope)), Type::Bool)
            }
            Operator::Iff => self.connective(Operation::Iff, operands, scope),
            Operator::Compare(comparison) => self.comparison(comparison, operands, span, scope),
            _ => {
                let (symbol, meanings) = Builtin::of_operator(operator);
                self.operator(symbol, meanings, &[left, right], span, scope)
            }
        }
    }

    fn comparison(
        &mut self,
        comparison: Comparison,
        [left, right]: &[Expr; 2],
        span: Span,
        scope: &Scope,
    ) -> (Kind, Type) {
        let ty = self.types.fresh();
        // Without brackets, a comparison ends where its second operand does.
        if let ExprKind::Binary(Operator::Compare(_), inner) = &left.kind
            && inner[1].span.end == left.span.end
        {
            let error = Diagnostic::error(Code::Syntax, "comparisons do not chain")
                .at(span, "two comparisons in a row")
                .help("write `a < b & b < c`");
            return self.failed(error);
        }
        let left = self.expr(left, scope, &ty);
        let check = |checker: &mut Checker| checker.expr(right, scope, &ty);
        let right = self
            .because(right.span, check, |_| "both sides of a comparison have the same type".into());
        if !matches!(comparison, Comparison::Equal | Comparison::NotEqual) {
            self.inference.ordered.push((span, ty));
        }
        (Kind::Apply(Operation::Compare(comparison), vec![left, right]), Type::Bool)
    }
}

pub fn implication(premise: Typed, conclusion: Typed) -> Kind {
    let span = premise.span;
    Kind::Apply(Operation::Or, vec![Typed::apply(Operation::Not, vec![premise], span), conclusion])
}
