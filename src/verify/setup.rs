//! Decides, before a search begins, which formulas it watches and which reductions it uses.

use super::Options;
use super::chain::Survey;
use super::formulas::{Formula, Formulas};
use super::local::Locals;
use super::missed::{MissedReduction, Technique};
use super::processes::Processes;
use super::reduce::Simplifier;
use super::sight::{Sight, Stop, allows_lag};
use super::work::WorkCounters;
use crate::check::code::Observed;
use crate::check::premises::Premise;
use crate::check::program::{TermId, TermKind};
use crate::scenario::Model;
use crate::syntax::ast::PropertyKind;

/// What an earlier search of the same model has found that it must do without.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Lessons {
    /// A step after which it is unknown how far a node could lag. Only nodes with one worker then may.
    pub obstacle_to_lag: Option<TermId>,
    /// Whether the engine could not finish a formula.
    pub needs_plain_formulas: bool,
}

impl Lessons {
    pub fn is_empty(self) -> bool {
        self == Lessons::default()
    }

    pub fn and(self, later: Lessons) -> Lessons {
        Lessons {
            obstacle_to_lag: self.obstacle_to_lag.or(later.obstacle_to_lag),
            needs_plain_formulas: self.needs_plain_formulas || later.needs_plain_formulas,
        }
    }
}

/// Why a formula is watched.
pub enum Role {
    Property(usize),
    Premise(usize, Premise),
    Condition(usize),
}

/// The formulas that are tried in every state. The conditions of the script come last.
pub fn watched_formulas(model: &Model) -> (Vec<Role>, Vec<Formula>) {
    let (program, mut watched) = (model.program(), Vec::new());
    for (index, property) in model
        .properties
        .iter()
        .enumerate()
        .filter(|(_, property)| property.kind != PropertyKind::Finally)
    {
        let (wanted, anywhere) =
            (property.kind != PropertyKind::Invariant, property.kind != PropertyKind::Eventually);
        watched.push((
            Role::Property(index),
            Formula { code: property.formula.clone(), wanted, anywhere },
        ));
        for premise in property
            .formula
            .premises()
            .into_iter()
            .filter(|_| property.kind == PropertyKind::Invariant)
        {
            let code = premise.formula.clone();
            watched.push((
                Role::Premise(index, premise),
                Formula { code, wanted: true, anywhere: true },
            ));
        }
    }
    for &(line, formula) in &model.script.conditions {
        watched.push((
            Role::Condition(line),
            Formula { code: program.code[formula].clone(), wanted: true, anywhere: false },
        ));
    }
    watched.into_iter().unzip()
}

/// The table of the states of nodes, and the reductions that the nodes and `formulas` miss.
pub fn locals<'m>(
    model: &'m Model,
    options: &Options,
    formulas: Formulas<'m>,
    obstacle_to_lag: Option<TermId>,
    is_stopped: Stop<'m>,
) -> (Locals<'m>, Vec<MissedReduction>) {
    let program = model.program();
    let in_every_state = || formulas.all.iter().map(|formula| &formula.code);
    let properties = model.properties.iter().map(|property| &property.formula);
    let read = program.uses(in_every_state().chain(properties).chain(&options.outcomes)).observed;
    let watched = program.uses(in_every_state()).observed;
    let live = program.live_variables();
    let mut survey = Survey::new(model, &live, &read, &watched, obstacle_to_lag);
    let chains = model.addresses().map(|ip| survey.chain(ip)).collect();
    let mut missed = survey.missed;
    for formula in formulas.all.iter().filter(|formula| !allows_lag(model, formula)) {
        let reason = match formula.anywhere {
            true => "this formula reads `range` while links can change",
            false => "the order of states matters to this formula",
        };
        let place = Some(formula.code.expr.span);
        missed.push(MissedReduction::new(Technique::Lag, place, reason.to_owned()));
    }
    let simplifier =
        (!options.unreduced).then(|| Simplifier::new(model, &read, dates_the_end(model, options)));
    let sight = Sight::new(model, formulas, is_stopped);
    let work = WorkCounters::new(model.program(), options.profile);
    (Locals::new(model, Processes::new(model, chains, simplifier, sight, work)), missed)
}

/// Whether the state at the end of a run has to be turned back to the time of its last activity.
pub fn dates_the_end(model: &Model, options: &Options) -> bool {
    options.until.is_none() && !model.is_untimed() && finals_may_read_a_clock(model, options)
}

fn finals_may_read_a_clock(model: &Model, options: &Options) -> bool {
    let program = model.program();
    let finals = || {
        model
            .properties
            .iter()
            .filter(|property| property.kind == PropertyKind::Finally)
            .map(|property| &property.formula)
            .chain(&options.outcomes)
    };
    let calls = program.terms.iter().filter(|term| matches!(term.kind, TermKind::Call(_)));
    let arguments_move =
        calls.flat_map(|call| call.kind.code()).any(|code| program.code[code].reads_now());
    let observed = program.uses(finals()).observed;
    finals().any(|formula| formula.reads_time())
        || observed.contains_key(&Observed::Now)
        || (arguments_move && !observed.is_empty())
}
