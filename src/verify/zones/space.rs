//! All that stays the same throughout a search by zones.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use super::events::Events;
use super::findings::Finding;
use super::precision::Treatments;
use super::symbolic::{Formula, Probes, Tables};
use crate::check::code::{Code, Observed};
use crate::scenario::Model;
use crate::syntax::ast::PropertyKind;
use crate::verify::Options;
use crate::verify::chain::{Member, Survey};
use crate::verify::limits::Monitor;
use crate::verify::missed::{MissedReduction, Technique};
use crate::verify::setup::dates_the_end;
use crate::verify::work::WorkCounters;

/// Why a formula is evaluated.
#[derive(Clone)]
pub enum Purpose {
    /// If it has the wanted value in some state, that is this finding.
    Anywhere(Finding),
    /// The same for a state in which a run ends.
    AtTheEnd(Finding),
    /// It is the `eventually` with this index.
    Awaited(usize),
    /// It is the condition of this line of the script.
    Condition(usize),
    Outcome,
}

/// A formula of the model, with the truth value that is looked for.
pub struct Inquest {
    pub purpose: Purpose,
    code: Code,
    wanted: bool,
}

/// One process of one node.
#[derive(Clone, Copy)]
pub struct Seat {
    pub node: usize,
    pub member: Member,
    pub is_rightmost: bool,
    pub deliveries_commute: bool,
}

pub struct Space<'a> {
    pub model: &'a Model,
    pub options: &'a Options,
    pub monitor: &'a Monitor<'a>,
    pub tables: Tables<'a>,
    pub probes: Probes<'a>,
    pub formulas: Vec<(&'a Purpose, Formula<'a>)>,
    pub events: Events<'a>,
    /// The processes of all nodes, in order.
    pub seats: Vec<Seat>,
    /// For each node, the places of its processes in `seats`.
    pub chains: Vec<Range<usize>>,
    /// A bit for each node at which a message only goes to the end of a queue.
    pub buffered: u64,
    pub watches_range: bool,
    pub watches_deliveries: bool,
    /// Whether nothing can tell when a free link change happened, but a transmission over that link.
    pub defers_changes: bool,
    /// Whether a run that comes to rest has to be looked at as of its last step.
    pub dates_the_end: bool,
    pub missed: Vec<MissedReduction>,
    /// Whether the search is over, and parts of it are only repeated to show what it has found.
    pub is_concluding: AtomicBool,
}

/// All formulas that a search of the model evaluates.
pub fn inquests(model: &Model, options: &Options) -> Vec<Inquest> {
    let mut all = Vec::new();
    for (index, property) in model.properties.iter().enumerate() {
        let purpose = |finding| match property.kind {
            PropertyKind::Invariant | PropertyKind::Reachable => Purpose::Anywhere(finding),
            PropertyKind::Finally => Purpose::AtTheEnd(finding),
            PropertyKind::Eventually => Purpose::Awaited(index),
        };
        let is_universal = matches!(property.kind, PropertyKind::Invariant | PropertyKind::Finally);
        let code = property.formula.clone();
        all.push(Inquest {
            purpose: purpose(Finding::Decided(index)),
            code,
            wanted: !is_universal,
        });
        for premise in property.formula.premises().into_iter().filter(|_| is_universal) {
            let purpose = purpose(Finding::Premise(index, premise.span));
            all.push(Inquest { purpose, code: premise.formula, wanted: true });
        }
    }
    let conditions = model.script.conditions.iter();
    let conditions =
        conditions.map(|&(line, code)| (Purpose::Condition(line), &model.program().code[code]));
    let outcomes = options.outcomes.iter().map(|code| (Purpose::Outcome, code));
    let others = conditions.chain(outcomes);
    all.extend(others.map(|(purpose, code)| Inquest { purpose, code: code.clone(), wanted: true }));
    all
}

impl Purpose {
    pub fn is_for_the_end(&self) -> bool {
        matches!(self, Purpose::AtTheEnd(_) | Purpose::Outcome)
    }
}

impl<'a> Space<'a> {
    pub fn new(
        model: &'a Model,
        options: &'a Options,
        monitor: &'a Monitor<'a>,
        inquests: &'a [Inquest],
        treatments: Treatments,
    ) -> Space<'a> {
        let program = model.program();
        let codes: Vec<&Code> = inquests.iter().map(|inquest| &inquest.code).collect();
        let in_every_state = inquests.iter().filter(|inquest| !inquest.purpose.is_for_the_end());
        let watched = program.uses(in_every_state.map(|inquest| &inquest.code)).observed;
        let read = program.uses(codes.iter().copied()).observed;

        let live = program.live_variables();
        let mut survey = Survey::new(model, &live, &read, &watched, None);
        let (mut seats, mut chains, mut buffered) = (Vec::new(), Vec::new(), 0);
        for ip in model.addresses() {
            let (chain, first) = (survey.chain(ip), seats.len());
            seats.extend(chain.members.iter().enumerate().map(|(place, &member)| Seat {
                node: ip.index(),
                member,
                is_rightmost: place + 1 == chain.members.len(),
                deliveries_commute: chain.deliveries_commute,
            }));
            chains.push(first..seats.len());
            buffered |= u64::from(chain.is_buffered()) << ip.index();
        }
        // The formulas are tried on all combinations of views, however many processes they read.
        let mut missed = survey.missed;
        missed.retain(|own| own.technique != Technique::Lag);

        let dates_the_end = dates_the_end(model, options);
        let work = WorkCounters::new(program, options.profile);
        let formula = |own: &'a Inquest| (&own.purpose, Formula::new(&own.code, own.wanted));
        Space {
            model,
            options,
            monitor,
            tables: Tables::new(model, (&watched, &read), treatments, work),
            probes: Probes::new(program, &codes),
            formulas: inquests.iter().map(formula).collect(),
            events: Events::new(model),
            seats,
            chains,
            buffered,
            watches_range: watched.contains_key(&Observed::Range),
            watches_deliveries: watched.contains_key(&Observed::Delivered),
            defers_changes: !read.contains_key(&Observed::Range)
                && !dates_the_end
                && model.script.timeline.entries.is_empty(),
            dates_the_end,
            missed,
            is_concluding: AtomicBool::new(false),
        }
    }

    /// Whether the work in hand has to be dropped, because the search has met a limit.
    pub fn is_stopped(&self) -> bool {
        self.monitor.limit().is_some() && !self.is_concluding.load(Ordering::Relaxed)
    }

    /// The process of a node at which messages arrive.
    pub fn entrance(&self, node: usize) -> usize {
        self.chains[node].end - 1
    }
}
