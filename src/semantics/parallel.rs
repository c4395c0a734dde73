//! Table 2: the processes of one node, `P << Q`.

use smallvec::{SmallVec, smallvec};

use super::sequential::Behaviour;
use super::{Action, Proof, Rule, Semantics, Subject};
use crate::data::Value;

#[derive(Clone, Debug)]
pub struct Step {
    pub action: Action,
    /// Each process that takes part, by its place in the chain, with the index of its own step.
    pub parts: SmallVec<[(u32, u32); 2]>,
    /// The message that rule (p-a) hands over.
    pub passed: Option<Value>,
    pub proof: Proof,
}

impl Semantics {
    /// The steps of `P1 << P2 << …`, bracketed to the left. Any bracketing gives the same.
    pub fn chain(&self, behaviours: &[Behaviour]) -> Vec<Step> {
        let each = (0..).zip(behaviours).map(|(place, behaviour)| alone(place, behaviour));
        each.reduce(|left, right| self.compose(&left, &right)).unwrap_or_default()
    }

    /// The steps of `P << Q`, from those of P and Q.
    pub fn compose(&self, left: &[Step], right: &[Step]) -> Vec<Step> {
        let mut steps = Vec::new();
        let mut conclude = |rule, action: Action, passed: Option<&Value>, premises: &[&Step]| {
            let parts = premises.iter().flat_map(|step| step.parts.iter().copied()).collect();
            let proof = self.derive(
                rule,
                || Subject::Parallel(action.clone()),
                premises.iter().map(|step| &step.proof),
            );
            steps.push(Step { action, parts, passed: passed.cloned(), proof });
        };
        for p in left.iter().filter(|p| p.action != Action::Receive && p.action.wait().is_none()) {
            conclude(Rule::PAl, p.action.clone(), p.passed.as_ref(), &[p]);
        }
        for q in right
            .iter()
            .filter(|q| !matches!(q.action, Action::Send(_)) && q.action.wait().is_none())
        {
            conclude(Rule::PAr, q.action.clone(), q.passed.as_ref(), &[q]);
        }
        for p in left.iter().filter(|p| p.action == Action::Receive || p.action.wait().is_some()) {
            for q in right {
                let (rule, action) = match (&p.action, &q.action) {
                    (Action::Receive, Action::Send(message)) => {
                        conclude(Rule::PA, Action::Tau, Some(message), &[p, q]);
                        continue;
                    }
                    (Action::Wait(w1), Action::Wait(w2)) => {
                        (Rule::PW, w1.fed_by(*w2).map(Action::Wait))
                    }
                    (Action::Transmit(w1), Action::Wait(w2)) => {
                        (Rule::PTl, w1.fed_by(*w2).map(Action::Transmit))
                    }
                    (Action::Wait(w1), Action::Transmit(w2)) => {
                        (Rule::PTr, w1.fed_by(*w2).map(Action::Transmit))
                    }
                    (Action::Transmit(w1), Action::Transmit(w2)) => {
                        (Rule::PT, w1.fed_by(*w2).map(Action::Transmit))
                    }
                    _ => continue,
                };
                if let Some(action) = action {
                    conclude(rule, action, None, &[p, q]);
                }
            }
        }
        steps
    }
}

/// A sequential process as a parallel one.
pub fn alone(place: u32, behaviour: &Behaviour) -> Vec<Step> {
    let steps = (0..).zip(&behaviour.steps);
    steps
        .map(|(index, step)| Step {
            action: step.action.clone(),
            parts: smallvec![(place, index)],
            passed: None,
            proof: step.proof.clone(),
        })
        .collect()
}
