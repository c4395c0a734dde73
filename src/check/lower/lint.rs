//! What to tell the user about the variables of a formula. A misspelt name becomes one of them.

use super::Lowering;
use super::plan::Relation;
use crate::check::typed::{Kind, Operation, Typed, Variable, VariableId};
use crate::check::types::Type;
use crate::syntax::{Code, Diagnostic};

impl Lowering<'_> {
    fn hint_for(&self, variable: &Variable) -> Option<String> {
        self.checker.why_no_value(&variable.name, variable.implicit_in.as_ref()?)
    }

    pub(super) fn cannot_bind(&self, needed: &[VariableId]) -> Diagnostic {
        let variables = needed.iter().map(|&id| &self.checker.variables[id]);
        // The one that occurs least is the likeliest cause; the others may only depend on it.
        let variable = variables
            .min_by_key(|variable| variable.uses)
            .expect("planning is stuck on a variable");
        let name = &variable.name.text;
        let help = self.hint_for(variable).unwrap_or_else(|| {
            let origin = if variable.implicit_in.is_none() { "a quantifier or the head of a comprehension makes it a new variable; " } else { "" };
            format!("{origin}a formula finds one from `{name} = e`, `{name} in s` or a pattern, and tries only Bool, IP and enumerations in full")
        });
        Diagnostic::error(
            Code::Binding,
            format!("`{name}` has no value, and the formula cannot find one"),
        )
        .at(variable.name.span, "nothing here fixes its value")
        .help(help)
    }

    /// Warns of a new variable that is never used, where a comparison was probably meant.
    pub(super) fn lint_bindings(&mut self, formula: &Typed, variables: &[VariableId]) {
        let checker = self.checker;
        for &id in variables {
            let variable = &checker.variables[id];
            let name = &variable.name.text;
            let is_read_later = variable
                .kept_as
                .is_some_and(|kept| checker.variables[kept].uses > 0 || checker.is_observed(name));
            let Some(scope) = variable
                .implicit_in
                .as_ref()
                .filter(|_| variable.uses <= 1 && !is_read_later && !name.starts_with('_'))
            else {
                continue;
            };
            let is_like_a_constant = checker
                .similar_value(name, scope)
                .is_some_and(|meant| checker.symbols.values.contains_key(&meant));
            let is_like_a_node = *checker.types.outermost(&variable.ty) == Type::Ip
                && (name == "self" || checker.is_node_elsewhere(name));
            if is_like_a_constant || is_like_a_node || stands_alone(id, formula) {
                let warning = Diagnostic::warning(
                    Code::Binding,
                    format!("`{name}` is a new variable, and is never used"),
                )
                .at(variable.name.span, "this takes any value; nothing is compared")
                .help(
                    self.hint_for(variable).unwrap_or("write `_` if any value will do".to_owned()),
                );
                self.diagnostics.push(warning);
            }
        }
    }
}

/// Whether the variable is a whole side of a relation.
fn stands_alone(variable: VariableId, formula: &Typed) -> bool {
    match &formula.kind {
        Kind::Apply(Operation::And | Operation::Or | Operation::Not, parts) => {
            parts.iter().any(|part| stands_alone(variable, part))
        }
        _ => Relation::of(formula)
            .into_iter()
            .flat_map(Relation::readings)
            .any(|reading| matches!(reading.pattern.kind, Kind::Variable(id) if id == variable)),
    }
}
