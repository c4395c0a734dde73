//! Infers the types of functions, each when it is first needed.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{Place, Scope};
use crate::check::Checker;
use crate::check::program::FunctionId;
use crate::check::typed::{Unit, VariableId};
use crate::check::types::{Signature, Type};
use crate::syntax::ast::{Definition, Expr, Name};
use crate::syntax::{Span, with_deep_stack};

#[derive(Clone)]
pub enum Progress {
    Waiting(Arc<Definition<Expr>>, Signature),
    /// With the unknowns that the function is generic in: none while its body is being inferred.
    /// Then the places where it orders values of such a type, which each use has to allow.
    Typed(Vec<usize>, Vec<(Span, Type)>),
}

impl Checker {
    pub(super) fn await_functions(
        &mut self,
        functions: &[(FunctionId, &Definition<Expr>, Signature)],
    ) {
        for (id, definition, signature) in functions {
            self.inference
                .functions
                .insert(*id, Progress::Waiting(Arc::new((*definition).clone()), signature.clone()));
        }
    }

    /// The type of one use of a function.
    pub(super) fn function_type(&mut self, id: FunctionId, signature: &Signature) -> Signature {
        if signature
            .types()
            .any(|ty| self.types.unknowns(ty).is_some_and(|unknowns| !unknowns.is_empty()))
        {
            with_deep_stack(|| self.infer_function(id));
        }
        let Some(Progress::Typed(generic, ordered)) = self.inference.functions.get(&id) else {
            return signature.clone();
        };
        let mut own = signature.clone();
        own.parameters.extend(ordered.iter().map(|(_, ty)| ty.clone()));
        let mut own = self.types.instantiate(&own, generic);
        let types = own.parameters.split_off(signature.parameters.len());
        self.inference
            .ordered
            .extend(ordered.iter().zip(types).map(|((span, _), ty)| (*span, ty, None)));
        own
    }

    pub(super) fn infer_function(&mut self, id: FunctionId) {
        let Some(Progress::Waiting(definition, signature)) =
            self.inference.functions.get(&id).cloned()
        else {
            return;
        };
        self.inference.functions.insert(id, Progress::Typed(Vec::new(), Vec::new()));
        let ordered_before = self.inference.ordered.len();
        let fixed_before = self.inference.fixed.len();
        self.inference.fixed.extend(signature.types().cloned());

        let mut scope = Scope::new(Place::Function, None);
        let names = definition.parameters.iter().map(|parameter| &parameter.name);
        let parameters = self.bind_parameters(names.zip(&signature.parameters), &mut scope);
        let body = self.because(
            definition.body.span,
            |checker| checker.expr(&definition.body, &scope, &signature.result),
            |checker| {
                format!(
                    "`{}` has to give {}",
                    definition.name.text,
                    checker.show(&signature.result)
                )
            },
        );
        self.program.functions[id].body = Some(self.add_unit(Unit { parameters, body }));

        self.inference.fixed.truncate(fixed_before);
        let generic = self.generic_unknowns(&signature);
        let is_generic =
            |ty: &Type| matches!(ty, Type::Unknown(unknown) if generic.contains(unknown));
        let mut ordered: Vec<(Span, Type)> = Vec::new();
        for (span, ty, _) in &self.inference.ordered[ordered_before..] {
            let ty = self.types.outermost(ty);
            if is_generic(ty)
                && !self.is_shipped(*span)
                && ordered.iter().all(|(_, known)| known != ty)
            {
                ordered.push((*span, ty.clone()));
            }
        }
        self.inference.functions.insert(id, Progress::Typed(generic, ordered));
    }

    /// The parameters of a process get the first slots of its valuation.
    pub(super) fn bind_parameters<'a>(
        &mut self,
        parameters: impl Iterator<Item = (&'a Name, &'a Type)> + Clone,
        scope: &mut Scope,
    ) -> Vec<VariableId> {
        self.expect_distinct("parameter", parameters.clone().map(|(name, _)| name));
        let bind = |(slot, (name, ty)): (usize, (&Name, &Type))| {
            let id = self.bind(name, (scope.place == Place::Process).then_some(slot), scope);
            self.variables[id].ty = ty.clone();
            id
        };
        parameters.enumerate().map(bind).collect()
    }

    fn generic_unknowns(&mut self, signature: &Signature) -> Vec<usize> {
        if self.unknowns_in(signature.types()).is_empty() {
            return Vec::new();
        }
        self.narrow_choices();
        let observed = self.inference.observations.iter().map(|observation| &observation.ty);
        let fixed = self
            .unknowns_in(self.types_of_open_choices().chain(&self.inference.fixed).chain(observed));
        self.unknowns_in(signature.types()).difference(&fixed).copied().collect()
    }

    fn unknowns_in<'a>(&self, types: impl Iterator<Item = &'a Type>) -> BTreeSet<usize> {
        types.filter_map(|ty| self.types.unknowns(ty)).flatten().collect()
    }
}
