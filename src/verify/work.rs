//! The work of a search, by the prefix of each step. It is counted only for `--profile`.
//!
//! A search has two costs. It works out each distinct step of a process once, and
//! it then combines these steps into the transitions between the states of the network.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::check::program::{Program, TermId};
use crate::syntax::Span;

/// What a search has counted, by the place of the prefix.
#[derive(Clone, Debug, Default)]
pub struct Work {
    /// The distinct steps that were worked out.
    pub steps: BTreeMap<Span, u64>,
    /// The moves of single nodes in the transitions that were explored.
    pub moves: BTreeMap<Span, u64>,
}

/// The same while the threads of a search add to it.
pub struct WorkCounters {
    pub steps: TermCounter,
    pub moves: TermCounter,
}

/// A count for each term, or none at all if nobody has asked for them.
pub struct TermCounter(Vec<AtomicU64>);

impl WorkCounters {
    pub fn new(program: &Program, is_wanted: bool) -> WorkCounters {
        let length = if is_wanted { program.terms.len() } else { 0 };
        let counter = || TermCounter((0..length).map(|_| AtomicU64::new(0)).collect());
        WorkCounters { steps: counter(), moves: counter() }
    }

    pub fn read(&self, program: &Program) -> Work {
        Work { steps: self.steps.by_place(program), moves: self.moves.by_place(program) }
    }
}

impl TermCounter {
    #[inline]
    pub fn add(&self, term: TermId) {
        if let Some(count) = self.0.get(term.0 as usize) {
            count.fetch_add(1, Ordering::Relaxed);
        }
    }

    fn by_place(&self, program: &Program) -> BTreeMap<Span, u64> {
        let mut places = BTreeMap::new();
        let counts = self.0.iter().map(|count| count.load(Ordering::Relaxed));
        for (term, count) in program.terms.iter().zip(counts).filter(|(_, count)| *count > 0) {
            *places.entry(term.span).or_default() += count;
        }
        places
    }
}
