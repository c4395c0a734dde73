//! What a search may leave out within one node.
//!
//! A step is safe if the processes in it have nothing else to do, now or after any step of others
//! at this time. Every run then takes it sooner or later, or could without harm, and it commutes
//! with all else. So the node takes its safe steps at once, and only the state where they end is
//! stored. The steps of a queue are safe although it has others, for the reasons in `queue`.

use super::chain::{Chain, Member, Reads};
use super::processes::terms_that_pass_on_the_clock;
use crate::check::code::Observed;
use crate::check::program::TermKind;
use crate::data::{Stability, Value};
use crate::scenario::Model;
use crate::semantics::node::Offers;
use crate::semantics::sequential::Process;
use crate::semantics::{Action, parallel};

/// Takes processes for one that differ only in dead variables, or in calls still to be entered.
pub struct Simplifier<'m> {
    model: &'m Model,
    /// For each term and each slot, whether the variable can still matter.
    matters: Vec<Vec<bool>>,
    /// For each term, whether it is a call that has to be left as it is.
    is_kept: Vec<bool>,
}

impl<'m> Simplifier<'m> {
    /// If clocks are ever `turned_back`, no call is entered whose arguments read them, since that
    /// could not be undone.
    pub fn new(model: &'m Model, read: &Reads, turned_back: bool) -> Simplifier<'m> {
        let program = model.program();
        let matters =
            program.variables_that_matter(|name| read.contains_key(&Observed::Variable(name)));
        let mut is_kept = terms_that_pass_on_the_clock(program);
        is_kept.iter_mut().for_each(|is_kept| *is_kept &= turned_back);
        Simplifier { model, matters, is_kept }
    }

    pub fn simplify(&self, process: &mut Process) {
        let terms = &self.model.program().terms;
        let mut stability = Stability::FOREVER;
        let is_call = matches!(terms[process.term].kind, TermKind::Call(_));
        let entered = (is_call && !self.is_kept[process.term.0 as usize])
            .then(|| self.model.semantics.entered(process, &mut stability).ok())
            .flatten();
        // By (rec-w), the arguments are read again after each tick.
        let is_fixed = |variables: &[Value]| {
            self.model.is_untimed()
                || (stability == Stability::FOREVER && !variables.iter().any(Value::drifts))
        };
        let entered = entered.filter(|entered| is_fixed(&entered.variables));
        let (term, variables) =
            entered.as_ref().map_or((process.term, &*process.variables), |entered| {
                (entered.term, &entered.variables)
            });
        let matters = &self.matters[term.0 as usize];
        if entered.is_some()
            || variables
                .iter()
                .zip(matters)
                .any(|(value, matters)| !matters && *value != Value::Unset)
        {
            let kept = variables
                .iter()
                .zip(matters)
                .map(|(value, &matters)| if matters { value.frozen() } else { Value::Unset });
            (process.variables, process.term) = (kept.collect(), term);
        }
    }
}

/// The steps of a process other than waiting, those that need a partner included.
pub fn alternatives(offers: &Offers, place: usize) -> usize {
    offers.behaviours[place].steps.iter().filter(|step| step.action.wait().is_none()).count()
}

/// The steps that a process is bound to, given its `offers` as a node of its own. Such a step is
/// safe if it is internal, or if it hands over a message and the partner is bound to it as well.
pub fn committed_steps(member: Member, offers: &Offers) -> &[parallel::Step] {
    let is_committed =
        member.is_queue || (alternatives(offers, 0) == 1 && !member.readiness_matters);
    if is_committed { &offers.steps } else { &[] }
}

/// Whether an action concerns no other process.
pub fn is_internal(chain: &Chain, action: &Action) -> bool {
    match action {
        Action::Tau => true,
        Action::Deliver(_) => chain.deliveries_commute,
        _ => false,
    }
}
