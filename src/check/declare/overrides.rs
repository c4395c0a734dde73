//! Decides which of several definitions of one name counts.

use super::{by_name, duplicate};
use crate::check::Checker;
use crate::syntax::ast::{Constant, Definition, Name, Property};
use crate::syntax::{Code, Diagnostic, Loaded};

/// A definition that lays claim to a name.
pub trait Claim {
    fn name(&self) -> &Name;
    fn overrides(&self) -> bool;
}

macro_rules! claim {
    ($($body:ident)?; $definition:ty) => {
        impl<$($body)?> Claim for $definition {
            fn name(&self) -> &Name {
                &self.name
            }

            fn overrides(&self) -> bool {
                self.overrides
            }
        }
    };
}
claim!(Body; Definition<Body>);
claim!(; Constant);
claim!(; Property);

impl Checker {
    pub(super) fn settle_by_name<'a, T: Claim>(
        &mut self,
        what: &str,
        definitions: impl Iterator<Item = &'a T>,
        files: &Loaded,
    ) -> Vec<&'a T> {
        let groups = by_name(definitions);
        let names: Vec<&str> = groups.iter().map(|group| group[0].name().text.as_str()).collect();
        groups.iter().filter_map(|claims| self.settle(what, claims, false, &names, files)).collect()
    }

    /// The claim that counts. `declared` says that there is a declaration to override, even if
    /// no definition; `others` are the names that a misspelt override may have meant.
    pub(super) fn settle<'a, T: Claim>(
        &mut self,
        what: &str,
        claims: &[&'a T],
        declared: bool,
        others: &[&str],
        files: &Loaded,
    ) -> Option<&'a T> {
        let (overriding, plain): (Vec<&T>, Vec<&T>) =
            claims.iter().partition(|claim| claim.overrides());
        for again in plain.iter().skip(1) {
            let help = format!("write `override` before a {what} that replaces an included one");
            self.report(duplicate(what, again.name(), plain[0].name().span).help(help));
        }
        let Some(&last) = overriding.last() else { return plain.first().copied() };
        let name = last.name();
        if plain.is_empty() && !declared {
            let error = Diagnostic::error(
                Code::UnknownName,
                format!("there is no {what} `{}` to override", name.text),
            )
            .at(name.span, "nothing else defines this")
            .help("include the file that defines it, or drop `override`");
            self.report(error.suggest(&name.text, others.iter().copied()));
        }
        // Files come after those that they include, so only the last can include all the others.
        for rival in overriding.iter().rev().skip(1).map(|rival| rival.name().span) {
            let settled = files.includes(name.span, rival) && !files.includes(rival, name.span);
            if !settled {
                let error = Diagnostic::error(
                    Code::Duplicate,
                    format!("the {what} `{}` is overridden twice", name.text),
                )
                .at(name.span, "here")
                .at(rival, "and here")
                .help(
                    "an override replaces another only from a file that includes the other's file",
                );
                self.report(error);
            }
        }
        Some(last)
    }
}
