//! What is kept of a process while it is not running.

use smallvec::SmallVec;

use super::word::{OWNED, Word};
use crate::check::program::{NameId, TermId};
use crate::data::Stability;
use crate::engine::form::TypeId;
use crate::engine::{Code, Site};

/// One process while it is not running, or the result of one formula.
#[derive(Clone, Debug)]
pub struct Frame {
    pub term: TermId,
    pub clock: Word,
    /// The words of the variables that have values at the term, in the order of their slots, and
    /// then the payloads of the offers.
    pub words: Vec<Word>,
    pub offers: SmallVec<[Offer; 2]>,
    pub tally: Tally,
    pub stability: Stability,
    /// Whether `stability` is not known, and has to be asked of the plain rules.
    pub is_blurred: bool,
    /// Counts the changes that a formula may see.
    pub revision: u64,
    /// For a formula: where its tables begin among the observations, and whether it has read one.
    pub first_table: usize,
    pub has_observed: bool,
}

/// Some steps that a process can take by one prefix. They differ in the solution of a guard.
#[derive(Clone, Copy, Debug)]
pub struct Offer {
    pub site: u32,
    /// Where its payload begins among the words of the frame.
    pub payload: u32,
    pub count: u64,
}

/// The numbers of the steps that a process offers.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    /// Those that need no partner.
    pub own: u64,
    pub receives: u32,
    pub sends: u32,
    /// Whether one of its own steps is no τ.
    pub has_visible_step: bool,
}

impl Frame {
    pub fn new(term: TermId, clock: Word) -> Frame {
        Frame {
            term,
            clock,
            words: Vec::new(),
            offers: SmallVec::new(),
            tally: Tally::default(),
            stability: Stability::FOREVER,
            is_blurred: false,
            revision: 0,
            first_table: 0,
            has_observed: false,
        }
    }

    #[inline(always)]
    pub(super) fn enter(&mut self, term: TermId) {
        self.term = term;
        self.stability = Stability::FOREVER;
        self.is_blurred = false;
    }

    /// The type and the words of the variable with this name, if it has a value.
    pub fn variable(&self, code: &Code, name: NameId) -> Option<(TypeId, &[Word])> {
        let variable = code.state(self.term).variables.iter().find(|own| own.name == name)?;
        Some((variable.ty, &self.words[variable.offset..][..code.types[variable.ty].width()]))
    }

    #[inline]
    pub fn site<'c>(&self, code: &'c Code, offer: usize) -> &'c Site {
        &code.sites[self.offers[offer].site as usize]
    }

    /// The words that an offer has kept, and those after them.
    #[inline]
    pub fn payload(&self, offer: usize) -> &[Word] {
        &self.words[self.offers[offer].payload as usize..]
    }

    /// Whether the table that a pointer leads to may still be changed in place. A variable that has
    /// given up its claim for one offer gets it back if an earlier offer is taken.
    pub fn may_change_in_place(&self, code: &Code, pointer: Word) -> bool {
        let has_claim = |offer: usize| {
            let mut kept = self.site(code, offer).pointers.iter();
            kept.any(|&(place, _)| self.payload(offer)[place] == pointer | OWNED)
        };
        pointer & OWNED != 0 || (0..self.offers.len()).any(has_claim)
    }

    /// Calls `visit` with each of its words that points into the heap.
    pub fn for_each_pointer(&mut self, code: &Code, visit: &mut impl FnMut(TypeId, &mut Word)) {
        for &(place, ty) in &code.state(self.term).pointers {
            visit(ty, &mut self.words[place]);
        }
        for offer in &self.offers {
            for &(place, ty) in &code.sites[offer.site as usize].pointers {
                visit(ty, &mut self.words[offer.payload as usize + place]);
            }
        }
    }
}
