//! What a search by zones notes on its way, and how to get there again.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::precision::Precision;
use super::space::{Purpose, Space};
use crate::check::program::TermId;
use crate::data::Value;
use crate::syntax::Span;
use crate::syntax::ast::PropertyKind;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Finding {
    /// The property with this index is violated, or reached if it is a `reachable`.
    Decided(usize),
    /// This `eventually` is never met in a run that puts an event off for ever.
    PutOff(usize),
    /// This `eventually` is never met in a run that goes round a cycle for ever.
    Recurs(usize),
    /// The premise of a property that stands at this place is true.
    Premise(usize, Span),
    Fault,
    /// A process that stands at this term is stuck.
    Stuck(TermId),
    /// A run ends while an event waits for its node to receive.
    MissedEvent,
    /// Some run ends.
    End,
    /// `None` stands for undefined.
    Outcome(Option<Value>),
    /// A step of this prefix has led to this term.
    Taken(TermId, TermId),
}

/// For each formula, whether it is still looked for.
pub type Wanted = Arc<[bool]>;

/// A way from the initial state. Expansions are deterministic, so it takes only their settings, and the
/// place of each next state among the successors.
#[derive(Clone)]
pub struct Route {
    pub precision: Precision,
    pub hops: Vec<(Wanted, u32)>,
    /// The setting of the expansion in which the finding is made. A cycle has none.
    pub last: Option<Wanted>,
    /// For a cycle: the number of hops before it.
    pub cycle_start: Option<usize>,
}

/// Each finding, with the first route to it if a run is shown for it.
#[derive(Default)]
pub struct Findings(pub BTreeMap<Finding, Option<Route>>);

impl Finding {
    /// All findings that decide a property, with the one that gives the clearest run first.
    pub fn all_that_decide(property: usize) -> [Finding; 3] {
        [Finding::Decided(property), Finding::PutOff(property), Finding::Recurs(property)]
    }
}

impl Findings {
    pub fn note(&mut self, finding: Finding, route: impl FnOnce() -> Route) {
        let is_shown = !matches!(
            finding,
            Finding::Premise(..) | Finding::End | Finding::Outcome(_) | Finding::Taken(..)
        );
        self.0.entry(finding).or_insert_with(|| is_shown.then(route));
    }

    pub fn add(&mut self, later: Findings) {
        later.0.into_iter().for_each(|(finding, route)| _ = self.0.entry(finding).or_insert(route));
    }

    pub fn has(&self, finding: &Finding) -> bool {
        self.0.contains_key(finding)
    }

    pub fn decides(&self, property: usize) -> bool {
        Finding::all_that_decide(property).iter().any(|finding| self.has(finding))
    }

    pub fn wanted(&self, space: &Space) -> Wanted {
        let is_wanted = |purpose: &Purpose| match purpose {
            Purpose::Anywhere(Finding::Premise(property, _))
            | Purpose::AtTheEnd(Finding::Premise(property, _))
                if self.decides(*property) || space.options.hunt.is_some() =>
            {
                false
            }
            Purpose::Anywhere(finding) | Purpose::AtTheEnd(finding) => !self.has(finding),
            Purpose::Awaited(property) => !self.decides(*property),
            Purpose::Condition(_) | Purpose::Outcome => true,
        };
        space.formulas.iter().map(|(purpose, _)| is_wanted(purpose)).collect()
    }

    /// Whether more states could tell nothing that was asked for.
    pub fn is_enough(&self, space: &Space) -> bool {
        let (options, properties) = (space.options, space.model.properties.len());
        let needs_all = options.coverage || options.outcomes.is_some() || properties == 0;
        self.has(&Finding::Fault) || (!needs_all && (0..properties).all(|own| self.decides(own)))
    }

    pub fn violations(&self, space: &Space) -> u64 {
        let kinds = space.model.properties.iter().map(|property| property.kind).enumerate();
        kinds.filter(|&(own, kind)| kind != PropertyKind::Reachable && self.decides(own)).count()
            as u64
    }
}
