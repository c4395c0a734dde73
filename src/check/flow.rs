//! Facts about processes that let a search tell fewer states apart.

use super::code::ExprKind;
use super::program::{NameId, Program, Target, TermKind};

impl Program {
    /// As `live_variables`, with those too that something `reads` from outside.
    pub fn variables_that_matter(&self, reads: impl Fn(NameId) -> bool) -> Vec<Vec<bool>> {
        let mut matters = self.live_variables();
        for (term, slots) in self.terms.iter().zip(&mut matters) {
            for (matters, &name) in slots.iter_mut().zip(&self.processes[term.process].variables) {
                *matters |= reads(name);
            }
        }
        matters
    }

    /// For each term and each slot, whether the variable may be read before it gets a new value.
    pub fn live_variables(&self) -> Vec<Vec<bool>> {
        let mut live: Vec<Vec<bool>> = vec![Vec::new(); self.terms.len()];
        // A term comes before its subterms.
        for (index, term) in self.terms.iter().enumerate().rev() {
            let subterms = term.kind.subterms();
            let is_needed_later =
                |slot: usize| subterms.iter().any(|next| live[next.0 as usize][slot]);
            let mut own: Vec<bool> =
                (0..self.processes[term.process].variables.len()).map(is_needed_later).collect();
            match &term.kind {
                TermKind::Guard { binds, .. } => binds.iter().for_each(|&slot| own[slot] = false),
                TermKind::Assign { target: Target::Variable(slot), .. }
                | TermKind::Receive { variable: slot, .. } => own[*slot] = false,
                _ => {}
            }
            for expr in
                term.kind.code().into_iter().flat_map(|code| self.code[code].expr.descendants())
            {
                if let ExprKind::Variable(slot) = expr.kind {
                    own[slot] = true;
                }
            }
            live[index] = own;
        }
        live
    }
}
