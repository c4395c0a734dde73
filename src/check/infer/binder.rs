//! The forms that bind variables, and which variables each of them binds.

use super::Scope;
use super::choice::Choice;
use super::expr::implication;
use crate::check::Checker;
use crate::check::builtin::Builtin;
use crate::check::declare::{CallableKind, ValueSymbol, is_empty_collection};
use crate::check::typed::{Binder, Kind, Operation, Typed, VariableId};
use crate::check::types::{Signature, Type};
use crate::syntax::ast::{Comparison, Expr, ExprKind, Name, Operator, Quantifier};
use crate::syntax::{Code, Diagnostic};

impl Checker {
    pub(super) fn comprehension(
        &mut self,
        [head, formula]: &[Expr; 2],
        outer: &Scope,
        expected: &Type,
    ) -> (Kind, Type) {
        let mut scope = outer.clone();
        let mut variables = self.bind_unbound(&[head, formula], &mut scope);
        if head.as_name().is_some() || variables.is_empty() {
            for name in self.rebound_by(head, formula, outer) {
                variables.push(self.bind(&name, None, &mut scope));
            }
        } else {
            self.warn_of_idle_generators(head, formula, outer);
        }
        let element = self.types.fresh();
        self.types.unify(&Type::set(&element), expected);
        let parts = vec![self.formula(formula, &scope), self.expr(head, &scope, &element)];
        (Kind::Binder(Binder::Comprehension, variables, parts), Type::set(&element))
    }

    /// The names of the head that have a value already and get a new one. A variable that the head
    /// only passes to a function, like `rt` in `{(d, sqn(rt, d)) | d in s}`, keeps its value, and
    /// so does a constant or a node that the formula would not find.
    fn rebound_by(&self, head: &Expr, formula: &Expr, scope: &Scope) -> Vec<Name> {
        let mut in_head = Vec::new();
        let has_value = |name: &str| {
            name != "now" && !self.is_a_type(name, scope) && self.value_named(name, scope).is_some()
        };
        self.free_names(head, &mut Vec::new(), &mut in_head, &has_value);
        let (head_pattern, mut generated) = (self.pattern_names(head), Vec::new());
        self.found_by(formula, &mut generated);
        let among = |names: &[Name], name: &Name| names.iter().any(|other| other.text == name.text);
        let is_variable = |name: &Name| scope.variables.contains_key(&name.text);
        let is_found = |name: &Name| match (among(&head_pattern, name), among(&generated, name)) {
            (true, true) => true,
            (in_head, in_formula) => (in_head || in_formula) && is_variable(name),
        };
        let any_is_found = in_head.iter().any(is_found);
        in_head.retain(|name| if any_is_found { is_found(name) } else { is_variable(name) });
        in_head
    }

    /// In `{(ip, d) | ip in s & d in t}`, an `ip` with a value is only tested, which looks otherwise.
    fn warn_of_idle_generators(&mut self, head: &Expr, formula: &Expr, outer: &Scope) {
        let conjuncts = if let ExprKind::And(parts) = &formula.kind {
            parts
        } else {
            std::slice::from_ref(formula)
        };
        for conjunct in conjuncts {
            if let ExprKind::Binary(Operator::In, sides) = &conjunct.kind
                && let Some(name) = sides[0].as_name()
                && self.value_named(&name.text, outer).is_some()
                && self.pattern_names(head).iter().any(|other| other.text == name.text)
            {
                let warning = Diagnostic::warning(
                    Code::Shadowing,
                    format!("`{}` has a value already, and keeps it", name.text),
                )
                .at(conjunct.span, "this is only a test")
                .help("choose another name to range over the set");
                self.report(warning);
            }
        }
    }

    /// The names that `=` and `in` could give values to.
    fn found_by(&self, formula: &Expr, names: &mut Vec<Name>) {
        match &formula.kind {
            ExprKind::And(parts) | ExprKind::Or(parts) => {
                parts.iter().for_each(|part| self.found_by(part, names))
            }
            ExprKind::Binary(Operator::In, sides) => names.extend(self.pattern_names(&sides[0])),
            ExprKind::Binary(Operator::Compare(Comparison::Equal), sides) => {
                names.extend(sides.iter().flat_map(|side| self.pattern_names(side)));
            }
            ExprKind::Apply(callee, arguments)
                if callee.as_name().is_some_and(|name| name.text == "isElem") =>
            {
                names.extend(
                    arguments.iter().take(1).flat_map(|element| self.pattern_names(element)),
                );
            }
            _ => {}
        }
    }

    pub(super) fn quantified(
        &mut self,
        quantifier: Quantifier,
        [pattern, body]: [&Expr; 2],
        domain: Option<&Expr>,
        outer: &Scope,
        expected: &Type,
    ) -> (Kind, Type) {
        let mut scope = outer.clone();
        let variables = self.bind_pattern(pattern, &mut scope);
        if pattern.as_name().is_none() {
            self.warn_of_shadowing(&variables, outer);
            if domain.is_none() {
                let error = Diagnostic::error(Code::Syntax, "a pattern needs a set to range over");
                self.report(error.at(pattern.span, "expected `in` after this"));
            }
        }
        let (element, value) = (self.types.fresh(), self.types.fresh());
        if quantifier == Quantifier::Lambda {
            self.types.unify(&Type::map(&element, &value), expected);
        }
        let membership = domain.map(|domain| {
            let (span, collection) = (pattern.span.to(domain.span), self.types.fresh());
            let domain = self.expr(domain, outer, &collection);
            let used =
                Signature { parameters: vec![element.clone(), collection], result: Type::Bool };
            let meanings = self.builtin_meanings(Builtin::In);
            let choice = self.add_choice(Choice { name: "in".to_owned(), span, used, meanings });
            Typed::new(
                Kind::Overloaded(choice, vec![self.expr(pattern, &scope, &element), domain]),
                span,
            )
        });
        let whole = pattern.span.to(body.span);
        let (binder, formula) = match (quantifier, membership) {
            (Quantifier::Lambda, membership) => {
                let key = self.expr(pattern, &scope, &element);
                let all = Typed::new(Kind::AllOf(element.clone()), pattern.span);
                let range = membership.unwrap_or(Typed::apply(
                    Operation::Builtin(Builtin::In),
                    vec![key.clone(), all],
                    pattern.span,
                ));
                let pair = Typed::apply(
                    Operation::Tuple,
                    vec![key, self.expr(body, &scope, &value)],
                    whole,
                );
                return (
                    Kind::Binder(Binder::Comprehension, variables, vec![range, pair]),
                    Type::map(&element, &value),
                );
            }
            (Quantifier::Forall, None) => (Binder::Forall, self.formula(body, &scope)),
            (Quantifier::Exists, None) => (Binder::Exists, self.formula(body, &scope)),
            (Quantifier::Forall, Some(range)) => {
                (Binder::Forall, Typed::new(implication(range, self.formula(body, &scope)), whole))
            }
            (Quantifier::Exists, Some(range)) => (
                Binder::Exists,
                Typed::apply(Operation::And, vec![range, self.formula(body, &scope)], whole),
            ),
        };
        (Kind::Binder(binder, variables, vec![formula]), Type::Bool)
    }

    /// A guard would compare such a name, so a reader may well expect that here too.
    fn warn_of_shadowing(&mut self, variables: &[VariableId], outer: &Scope) {
        for &id in variables {
            let name = &self.variables[id].name;
            if self.value_named(&name.text, outer).is_some() {
                let warning = Diagnostic::warning(Code::Shadowing, format!("this `{}` is a new variable", name.text))
                    .at(name.span, "it is not compared with the one outside")
                    .help("a quantifier binds every name in its pattern; choose another name, and compare with `=` if that was meant");
                self.report(warning);
            }
        }
    }

    pub(super) fn let_in(
        &mut self,
        [pattern, value, body]: &[Expr; 3],
        outer: &Scope,
        expected: &Type,
    ) -> Kind {
        let (mut scope, ty) = (outer.clone(), self.types.fresh());
        let span = pattern.span.to(value.span);
        let value = self.expr(value, outer, &ty);
        let variables = self.bind_pattern(pattern, &mut scope);
        let sides = vec![self.expr(pattern, &scope, &ty), value];
        let equation = Typed::apply(Operation::Compare(Comparison::Equal), sides, span);
        Kind::Binder(Binder::Let, variables, vec![equation, self.expr(body, &scope, expected)])
    }

    pub(super) fn if_then_else(
        &mut self,
        [formula, yes, no]: &[Expr; 3],
        outer: &Scope,
        expected: &Type,
    ) -> Kind {
        let mut scope = outer.clone();
        let variables = self.bind_unbound(&[formula], &mut scope);
        let parts = vec![
            self.formula(formula, &scope),
            self.expr(yes, &scope, expected),
            self.expr(no, outer, expected),
        ];
        Kind::Binder(Binder::If, variables, parts)
    }

    /// Makes a variable of each name in `exprs` that means nothing yet.
    pub(super) fn bind_unbound(&mut self, exprs: &[&Expr], scope: &mut Scope) -> Vec<VariableId> {
        let (outer, mut names) = (scope.clone(), Vec::new());
        let is_unbound = |name: &str| {
            name != "now" && !is_empty_collection(name) && self.value_named(name, &outer).is_none()
        };
        exprs
            .iter()
            .for_each(|expr| self.free_names(expr, &mut Vec::new(), &mut names, &is_unbound));
        let bind = |name: &Name| {
            let id = self.bind(name, None, scope);
            self.variables[id].implicit_in = Some(outer.clone());
            id
        };
        names.iter().map(bind).collect()
    }

    fn bind_pattern(&mut self, pattern: &Expr, scope: &mut Scope) -> Vec<VariableId> {
        self.binding_names(pattern).iter().map(|name| self.bind(name, None, scope)).collect()
    }

    /// The variables of a pattern after a quantifier or `let`, each once.
    fn binding_names(&self, pattern: &Expr) -> Vec<Name> {
        let mut names =
            pattern.as_name().map_or_else(|| self.pattern_names(pattern), |name| vec![name]);
        let mut seen = std::collections::BTreeSet::new();
        names.retain(|name| seen.insert(name.text.clone()));
        names
    }

    /// The names that stand where a pattern can bind.
    fn pattern_names(&self, pattern: &Expr) -> Vec<Name> {
        let is_constructor = |callee: &Expr| {
            let callables =
                callee.as_name().and_then(|name| self.symbols.callables.get(&name.text));
            callables
                .into_iter()
                .flatten()
                .any(|callable| matches!(callable.kind, CallableKind::Constructor(_)))
        };
        let parts: &[Expr] = match &pattern.kind {
            ExprKind::Name(text)
                if matches!(
                    self.symbols.values.get(text),
                    Some((ValueSymbol::Constructor(_), _))
                ) =>
            {
                &[]
            }
            ExprKind::Name(_) => return pattern.as_name().into_iter().collect(),
            ExprKind::Tuple(parts) | ExprKind::List(parts) => parts,
            ExprKind::Binary(Operator::Cons, parts) => &**parts,
            ExprKind::Apply(callee, parts) if is_constructor(callee) => parts,
            _ => &[],
        };
        parts.iter().flat_map(|part| self.pattern_names(part)).collect()
    }

    /// Adds the `wanted` names that are free in `expr`, each once. A name that occurs only within
    /// a comprehension, or in the formula of an `if`, belongs to that.
    fn free_names(
        &self,
        expr: &Expr,
        bound: &mut Vec<Name>,
        found: &mut Vec<Name>,
        wanted: &dyn Fn(&str) -> bool,
    ) {
        let mut under = |names: Vec<Name>, parts: &[&Expr], found: &mut Vec<Name>| {
            let before = bound.len();
            bound.extend(names);
            parts.iter().for_each(|part| self.free_names(part, bound, found, wanted));
            bound.truncate(before);
        };
        match &expr.kind {
            ExprKind::Name(text) => {
                if wanted(text) && !bound.iter().chain(&*found).any(|name| name.text == *text) {
                    found.extend(expr.as_name());
                }
            }
            ExprKind::Comprehension(_) => {}
            ExprKind::If(parts) => {
                let mut own = Vec::new();
                self.free_names(&parts[0], &mut Vec::new(), &mut own, wanted);
                under(own, &[&parts[1]], found);
                under(Vec::new(), &[&parts[2]], found);
            }
            ExprKind::Quantified { pattern, domain, body, .. } => {
                under(Vec::new(), domain.as_deref().as_slice(), found);
                under(self.binding_names(pattern), &[pattern, body], found);
            }
            ExprKind::Let(parts) => {
                under(Vec::new(), &[&parts[1]], found);
                under(self.binding_names(&parts[0]), &[&parts[0], &parts[2]], found);
            }
            ExprKind::Apply(callee, arguments) if callee.as_name().is_some() => {
                under(Vec::new(), &arguments.iter().collect::<Vec<_>>(), found);
            }
            ExprKind::Update(parts)
                if parts[1]
                    .as_name()
                    .is_some_and(|key| !self.field_updates(&key.text).is_empty()) =>
            {
                under(Vec::new(), &[&parts[0], &parts[2]], found);
            }
            kind => under(Vec::new(), &kind.children(), found),
        }
    }
}
