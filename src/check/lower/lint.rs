//! What to tell the user about the variables of a formula. A misspelt name becomes one of them.

use super::Lowering;
use super::plan::Relation;
use crate::check::typed::{Kind, Operation, Typed, Variable, VariableId};
use crate::syntax::{Code, Diagnostic};

impl Lowering<'_> {
    fn meant_by(&self, variable: &Variable) -> Option<String> {
        self.checker.similar_value(&variable.name.text, variable.implicit_in.as_ref()?)
    }

    pub(super) fn cannot_bind(&self, needed: &[VariableId]) -> Diagnostic {
        let variables = needed.iter().map(|&id| &self.checker.variables[id]);
        // The one that occurs least is the likeliest cause; the others may only depend on it.
        let variable = variables
            .min_by_key(|variable| variable.uses)
            .expect("planning is stuck on a variable");
        let name = &variable.name.text;
        let help = match self.meant_by(variable) {
            Some(meant) => format!("did you mean `{meant}`?"),
            None => format!(
                "a formula finds a variable from `{name} = e`, `{name} in s` or a pattern; \
                 only Bool, IP and enumerations are tried in full"
            ),
        };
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
            if variable.implicit_in.is_none()
                || variable.uses > 1
                || is_read_later
                || name.starts_with('_')
            {
                continue;
            }
            let meant = self.meant_by(variable);
            let is_like_a_constant =
                meant.as_ref().is_some_and(|meant| checker.symbols.values.contains_key(meant));
            if is_like_a_constant || stands_alone(id, formula) {
                let warning = Diagnostic::warning(
                    Code::Binding,
                    format!("`{name}` is a new variable, and is never used"),
                )
                .at(variable.name.span, "this takes any value; nothing is compared")
                .help(
                    meant.map_or("write `_` if any value will do".to_owned(), |meant| {
                        format!("did you mean `{meant}`?")
                    }),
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
