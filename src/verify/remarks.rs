//! What a search has to say besides its verdicts, whichever way it has dealt with time.

use std::collections::BTreeSet;

use super::Conclusion;
use crate::check::program::{TermId, TermKind};
use crate::runs::trace::Trace;
use crate::scenario::Model;
use crate::syntax::ast::PropertyKind;
use crate::syntax::{Code, Diagnostic, Span};

/// A warning for each place where one of these runs leaves a process stuck. The shortest run is put first.
pub fn stuck_warnings(model: &Model, runs: &mut [Trace]) -> Vec<Diagnostic> {
    runs.sort_by_key(|trace| trace.steps.len());
    let mut warnings: Vec<Diagnostic> = runs
        .iter()
        .flat_map(|trace| model.stuck_processes(&trace.outcome.state, true).unwrap_or_default())
        .collect();
    warnings.sort_by_key(Diagnostic::span);
    warnings.dedup_by_key(|warning| warning.span());
    warnings
}

/// The warning for a property that holds and says nothing. `was_true` tells of a premise by its place.
pub fn vacuity(
    model: &Model,
    index: usize,
    conclusion: &Conclusion,
    some_run_ends: bool,
    was_true: impl Fn(Span) -> bool,
) -> Option<Diagnostic> {
    let property = &model.properties[index];
    let (place, label) = match (conclusion, property.kind) {
        (Conclusion::Holds, PropertyKind::Finally) if !some_run_ends => {
            (property.span, "no run ever ends")
        }
        (Conclusion::Holds, PropertyKind::Invariant | PropertyKind::Finally) => property
            .formula
            .premises()
            .into_iter()
            .find(|premise| !was_true(premise.span))
            .map(|premise| (premise.span, premise.complaint))?,
        (Conclusion::Holds | Conclusion::Reached(_), _)
            if model.initial.satisfies(model, &property.formula) == Ok(true) =>
        {
            (property.formula.expr.span, "this is true before anything has happened")
        }
        _ => return None,
    };
    Some(
        Diagnostic::warning(Code::Vacuous, format!("`{}` holds vacuously", property.name))
            .at(place, label),
    )
}

/// The prefixes that no run takes, though some run comes to the one before. The two ways in which a queue
/// receives are one to a reduced search, so queues are left out. They are named by node and place.
pub fn unreached(
    model: &Model,
    is_a_queue: impl Fn(usize, usize) -> bool,
    is_taken: impl Fn(TermId) -> bool,
    is_entered: impl Fn(TermId) -> bool,
) -> Vec<TermId> {
    let (program, mut pending) = (model.program(), Vec::new());
    for (index, node) in model.initial.nodes.iter().enumerate() {
        let processes = node.processes.iter().enumerate();
        pending.extend(processes.filter(|own| !is_a_queue(index, own.0)).map(|own| own.1.term));
    }
    let (mut seen, mut unreached) = (BTreeSet::new(), BTreeSet::new());
    while let Some(id) = pending.pop() {
        match &program.terms[id].kind {
            _ if !seen.insert(id) => {}
            TermKind::Call(call) => pending.push(program.processes[call.process].body),
            TermKind::Choice(summands) => pending.extend(summands),
            TermKind::Cast { next, failure, .. } if next != failure && is_taken(id) => {
                for branch in [*next, *failure] {
                    if is_entered(branch) {
                        pending.push(branch)
                    } else {
                        _ = unreached.insert(branch)
                    }
                }
            }
            kind if is_taken(id) => pending.extend(kind.subterms()),
            _ => _ = unreached.insert(id),
        }
    }
    unreached.into_iter().collect()
}
