//! Declarations of what is built in, which models written for other tools begin with.

use crate::check::Checker;
use crate::check::program::{Constructor, ConstructorId, Payload};
use crate::check::types::Type;
use crate::syntax::{Code, Diagnostic, ast};

fn is_numeral(name: &str) -> bool {
    name == "infinity" || name.bytes().all(|byte| byte.is_ascii_digit())
}

pub fn is_built_in_value(name: &str) -> bool {
    is_numeral(name) || ["true", "false", "now"].contains(&name)
}

/// These stand for `{}` and `[]` at every type, unless a file gives them a value.
pub fn is_empty_collection(name: &str) -> bool {
    ["emptySet", "emptyList"].contains(&name)
}

impl Checker {
    /// A numeral of an open type is one of its constructors.
    pub(super) fn declare_again(&mut self, ast::Constant { name, ty, value, .. }: &ast::Constant) {
        let Some(ty) = ty.as_ref().filter(|_| value.is_none()).map(|ty| self.resolve_type(ty))
        else {
            let error = Diagnostic::error(Code::Duplicate, format!("`{}` is built in", name.text));
            return self.report(error.at(name.span, "it cannot be given a value"));
        };
        let (ty, any) = (self.types.outermost(&ty).clone(), self.types.fresh());
        let own = match (&*name.text, &ty) {
            (numeral, &Type::Data(owner)) if is_numeral(numeral) && self.is_open(&ty) => {
                let known = self.symbols.numerals.entry(name.text.clone()).or_default();
                if known.iter().all(|(_, other)| *other != ty) {
                    let constructor = Constructor {
                        name: name.text.clone(),
                        fields: Vec::new(),
                        is_message: false,
                        may_get_a_body: false,
                        payload: Payload::Nowhere,
                    };
                    let id = ConstructorId::push(&mut self.program.constructors, constructor);
                    known.push((id, ty));
                    self.symbols.data_types[owner].constructors.push(id);
                    self.symbols.data_types[owner].has_numerals = true;
                }
                return;
            }
            ("true" | "false", _) => Type::Bool,
            ("emptySet", _) => Type::set(&any),
            ("emptyList", _) => Type::list(&any),
            _ => Type::Int,
        };
        self.expect_same_type(name, &ty, None, &own);
    }
}
