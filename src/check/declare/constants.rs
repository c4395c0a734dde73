//! Declares constants.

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
        let groups = by_name(declarations);
        let names: Vec<&str> = groups.iter().map(|group| group[0].name.text.as_str()).collect();
        groups.iter().filter_map(|group| self.declare_constant(group, &names, files)).collect()
    }

    fn declare_constant<'a>(
        &mut self,
        declarations: &[&'a ast::Constant],
        others: &[&str],
        files: &Loaded,
    ) -> Option<(ConstantId, &'a ast::Expr, Type)> {
        let name = &declarations[0].name;
        if name.text == "now" || name.text == "IP" {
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
