//! The checks that need the whole program.

use std::collections::BTreeSet;

use super::Checker;
use super::code::Code as Lowered;
use super::lints::receding_deadlines;
use super::program::{CodeId, ConstantId, ConstantValue, Program, Term, TermId, TermKind};
use super::uses::dependency_order;
use crate::syntax::ast::MAX_DEPTH;
use crate::syntax::{Code, Diagnostic};

/// The most alternatives that a process may offer at once, through all its unguarded calls.
const MAX_ALTERNATIVES: u64 = 100_000;

impl Checker {
    pub(super) fn check_whole(&mut self) {
        let program = &self.program;
        let value_of = |id: ConstantId| match program.constants[id].value {
            ConstantValue::Code(code) => Some(&program.code[code]),
            _ => None,
        };
        let observers = program
            .networks
            .iter()
            .flat_map(|network| &network.properties)
            .chain(&program.properties);
        let may_observe: BTreeSet<CodeId> = observers
            .map(|property| property.formula)
            .chain(
                program
                    .networks
                    .iter()
                    .flat_map(|network| &network.script)
                    .filter_map(|line| line.condition),
            )
            .chain(
                program
                    .networks
                    .iter()
                    .flat_map(|network| &network.measures)
                    .flat_map(|measure| [Some(measure.value.numerator), measure.value.denominator])
                    .flatten(),
            )
            .chain(program.functions.iter().filter_map(|function| function.body))
            .collect();
        let others = (0..)
            .zip(&program.code)
            .filter(|(id, _)| !may_observe.contains(&CodeId(*id)))
            .map(|(_, code)| code);
        let errors = [
            program.constant_order(value_of).err(),
            check_guardedness(program).err(),
            check_local(program, others).err(),
        ];
        self.diagnostics.extend(errors.into_iter().flatten().chain(receding_deadlines(program)));
    }
}

/// Nothing but a property may look into a node.
pub fn check_local<'a>(
    program: &'a Program,
    code: impl IntoIterator<Item = &'a Lowered>,
) -> Result<(), Diagnostic> {
    match program.uses(code).observed.into_values().min() {
        Some(span) => Err(Diagnostic::error(
            Code::Misplaced,
            "only properties, measures and `when` can read the variables of a node",
        )
        .at(span, "a process, an event or a constant depends on this")
        .help("processes share no variables; they learn of each other through messages")),
        None => Ok(()),
    }
}

/// Footnote 7 of the paper: recursion passes a guard, an assignment or an action.
fn check_guardedness(program: &Program) -> Result<(), Diagnostic> {
    let unguarded_calls = |process: usize| {
        let summands = program
            .summands(program.processes[process].body)
            .into_iter()
            .map(|id| &program.terms[id]);
        let callee = |term: &Term| {
            if let TermKind::Call(call) = &term.kind {
                Some((call.process.0 as usize, term.span))
            } else {
                None
            }
        };
        summands.filter_map(callee).collect()
    };
    let order = dependency_order(program.processes.len(), unguarded_calls).map_err(|cycle| {
        let name = &program.processes[cycle[cycle.len() - 1].0].name;
        let error = Diagnostic::error(
            Code::Unguarded,
            format!("`{name}` can call itself without taking a step"),
        )
        .help("put a guard, an assignment or an action before one of these calls");
        cycle
            .iter()
            .take(10)
            .fold(error, |error, (_, span)| error.at(*span, "nothing guards this call"))
    })?;

    // Unfolding must also end soon, since the rules do it at every step.
    let mut extents = vec![Extent::default(); program.processes.len()];
    for process in order {
        extents[process] = extent(program, program.processes[process].body, &extents);
        if extents[process].depth > MAX_DEPTH || extents[process].alternatives > MAX_ALTERNATIVES {
            let process = &program.processes[process];
            return Err(Diagnostic::error(Code::Limit, format!("`{}` unfolds too far before it takes a step", process.name))
                .at(program.terms[process.body].span, "its unguarded calls begin here")
                .help(format!("the limits are {MAX_DEPTH} nested calls and choices, and {MAX_ALTERNATIVES} alternatives")));
        }
    }
    Ok(())
}

#[derive(Clone, Copy, Default)]
struct Extent {
    depth: u32,
    alternatives: u64,
}

fn extent(program: &Program, term: TermId, of_process: &[Extent]) -> Extent {
    let inner = match &program.terms[term].kind {
        TermKind::Call(call) => of_process[call.process.0 as usize],
        TermKind::Choice(summands) => summands
            .iter()
            .map(|&summand| extent(program, summand, of_process))
            .fold(Extent::default(), |all, one| Extent {
                depth: all.depth.max(one.depth),
                alternatives: all.alternatives + one.alternatives,
            }),
        _ => Extent { depth: 0, alternatives: 1 },
    };
    Extent { depth: inner.depth + 1, ..inner }
}
