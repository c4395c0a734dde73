//! Declares constants.

use super::literals::{is_built_in_value, is_empty_collection};
use super::{ValueSymbol, by_name, duplicate};
use crate::check::Checker;
use crate::check::program::{Constant, ConstantId, ConstantValue, TRANSMISSION_TIMES};
use crate::check::types::{Signature, Type};
use crate::syntax::{Code, Diagnostic, Loaded, Span, ast};

impl Checker {
    pub(super) fn declare_constants<'a>(
        &mut self,
        declarations: impl Iterator<Item = &'a ast::Constant>,
        files: &Loaded,
    ) -> Vec<(ConstantId, &'a ast::Expr, Type)> {
        for (name, default) in TRANSMISSION_TIMES {
            self.add_constant(name, None, ConstantValue::Default(default), Type::Int);
        }
        let is_again = |own: &&ast::Constant| {
            is_built_in_value(&own.name.text)
                || (is_empty_collection(&own.name.text) && own.value.is_none())
        };
        let (again, new): (Vec<_>, Vec<_>) = declarations.partition(is_again);
        again.into_iter().for_each(|declaration| self.declare_again(declaration));
        let groups = by_name(new.into_iter());
        let names: Vec<&str> = groups.iter().map(|group| group[0].name.text.as_str()).collect();
        let valued =
            groups.iter().filter_map(|group| self.declare_constant(group, &names, files)).collect();

        let mut unlisted = |name: &str| {
            let constant = Constant {
                name: format!("the values of {name}"),
                span: None,
                value: ConstantValue::Unlisted,
            };
            Some(ConstantId::push(&mut self.program.constants, constant))
        };
        self.symbols.infinitely_many = unlisted("this type");
        for open in self.symbols.data_types.iter_mut().filter(|own| own.open && own.name != "MSG") {
            open.all_values = unlisted(&format!("`{}`", open.name));
        }
        valued
    }

    fn declare_constant<'a>(
        &mut self,
        declarations: &[&'a ast::Constant],
        others: &[&str],
        files: &Loaded,
    ) -> Option<(ConstantId, &'a ast::Expr, Type)> {
        let name = &declarations[0].name;
        if name.text == "IP" {
            let error = Diagnostic::error(Code::Duplicate, format!("`{}` is built in", name.text));
            self.report(error.at(name.span, "it cannot be a constant"));
            return None;
        }
        let known = self.symbols.values.get(&name.text).cloned();
        let ty = known.as_ref().map_or_else(|| self.types.fresh(), |(_, ty)| ty.clone());
        let mut typed_at = self.symbols.value_spans.get(&name.text).copied();
        for declaration in declarations {
            if let Some(written) = &declaration.ty {
                let written = self.resolve_type(written);
                self.expect_same_type(&declaration.name, &written, typed_at, &ty);
                typed_at.get_or_insert(declaration.name.span);
            }
        }

        let valued: Vec<_> = declarations
            .iter()
            .copied()
            .filter(|declaration| declaration.value.is_some())
            .collect();
        let declared = known.is_some() || valued.len() < declarations.len();
        let winner = self.settle("constant", &valued, declared, others, files);
        let id = match (known, winner) {
            (Some((ValueSymbol::Constant(id), _)), _) => id,
            (Some(_), None) => return None,
            (Some(_), Some(winner)) => {
                self.report(duplicate(
                    "constructor",
                    &winner.name,
                    self.symbols.value_spans[&name.text],
                ));
                return None;
            }
            (None, None) if self.is_open(&ty) => {
                let signature = Signature { parameters: Vec::new(), result: ty };
                self.add_constructor(&name.text, Some(name.span), signature, Vec::new());
                return None;
            }
            (None, _) => {
                let is_address = *self.types.outermost(&ty) == Type::Ip;
                let value =
                    if is_address { ConstantValue::Address } else { ConstantValue::Missing };
                self.add_constant(&name.text, Some(name.span), value, ty.clone())
            }
        };
        self.program.constants[id].span = Some(winner?.name.span);
        Some((id, winner?.value.as_ref()?, ty))
    }

    fn add_constant(
        &mut self,
        name: &str,
        span: Option<Span>,
        value: ConstantValue,
        ty: Type,
    ) -> ConstantId {
        let id = ConstantId::push(
            &mut self.program.constants,
            Constant { name: name.to_owned(), span, value },
        );
        if self.symbols.values.contains_key(name) {
            let error =
                Diagnostic::error(Code::Duplicate, format!("`{name}` is a built-in constant"));
            self.report(error.at(self.symbols.value_spans[name], "it cannot be a constructor"));
        }
        self.symbols.values.insert(name.to_owned(), (ValueSymbol::Constant(id), ty));
        id
    }
}
