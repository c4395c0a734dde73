//! Where the compiler used a shortcut, and where it could not and why. `--profile` reports this.

use std::collections::BTreeMap;

use crate::syntax::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shortcut {
    /// The rows with a known beginning are found by bisection.
    LookUp,
    /// What a loop does not change is worked out once.
    Hoisting,
    /// A pass over a table is skipped until its earliest expiry.
    Expiry,
    /// An assignment changes one row of a table without copying the others.
    InPlace,
    /// One solution of a guard is drawn from a range that is not listed.
    RangeDraw,
    /// A costly assignment is put off until its variable is read.
    Deferral,
    /// Of a formula, only the cases that a change touches are evaluated again.
    Incremental,
}

impl Shortcut {
    pub fn name(self) -> &'static str {
        match self {
            Shortcut::LookUp => "look-up by key",
            Shortcut::Hoisting => "hoisting out of a loop",
            Shortcut::Expiry => "skipping until the first expiry",
            Shortcut::InPlace => "change in place",
            Shortcut::RangeDraw => "draw from a range",
            Shortcut::Deferral => "lazy assignment",
            Shortcut::Incremental => "incremental check",
        }
    }

    /// What the author of a specification can do to get it, as the end of a sentence.
    pub fn advice(self) -> &'static str {
        match self {
            Shortcut::LookUp => {
                "put the known part first in the tuples, or keep a second table in that order"
            }
            Shortcut::Hoisting => "give the value a name before the loop",
            Shortcut::Expiry => "leave each row as it is until one of its times has passed",
            Shortcut::InPlace => "assign the changed table to the variable that held it",
            Shortcut::RangeDraw => {
                "fold the conditions on the number into the ends of the range, and calculate with it after the guard"
            }
            Shortcut::Deferral => "work the value out in the step that needs it",
            Shortcut::Incremental => {
                "quantify over the addresses, and let each case read only that node or the rows for that address"
            }
        }
    }
}

/// For each shortcut and place, nothing if it applies, and otherwise the reason.
#[derive(Clone, Debug, Default)]
pub struct Notes(pub BTreeMap<(Span, Shortcut), Option<&'static str>>);

/// A shortcut that did not apply.
pub struct Miss {
    pub shortcut: Shortcut,
    pub place: Span,
    pub reason: &'static str,
}

impl Notes {
    pub fn misses(&self) -> impl Iterator<Item = Miss> {
        self.0.iter().filter_map(|(&(place, shortcut), &reason)| {
            Some(Miss { shortcut, place, reason: reason? })
        })
    }

    /// An inlined function may get a shortcut at one call and miss it at another. The miss is kept.
    pub fn applied(&mut self, shortcut: Shortcut, place: Span) {
        self.0.entry((place, shortcut)).or_default();
    }

    pub fn missed(&mut self, shortcut: Shortcut, place: Span, reason: &'static str) {
        self.0.insert((place, shortcut), Some(reason));
    }
}
