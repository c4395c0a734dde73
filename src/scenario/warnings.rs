//! What in a network is legal, and would make a result say something else than its reader thinks.

use super::constants::{Definitions, defined};
use super::{Model, Property};
use crate::check::builtin::{Arithmetic, Builtin};
use crate::check::code::{Code as Lowered, Expr, ExprKind, Observed};
use crate::check::program::{CodeId, Network};
use crate::data::{Environment, Value};
use crate::syntax::scenario::{Kind, Operand};
use crate::syntax::{Code, Diagnostic};

const DIVIDE: Builtin = Builtin::Number(Arithmetic::Divide);

pub fn warnings(model: &Model, network: &Network, definitions: &Definitions) -> Vec<Diagnostic> {
    let mut numbers: Vec<CodeId> = Vec::new();
    for statement in &network.scenario {
        statement.map(&mut |operand, &code| {
            numbers.extend((operand == Operand::Number).then_some(code))
        });
    }
    let mut measured: Vec<CodeId> = Vec::new();
    network.measures.iter().for_each(|measure| _ = measure.value.map(|&code| measured.push(code)));
    numbers.extend(&measured);
    for statement in &network.scenario {
        if let Kind::Loss(real) | Kind::Approximate(real) = &statement.kind {
            real.map(|&code| measured.push(code));
        }
    }
    let code = |id: &CodeId| &model.program().code[*id];
    let constants = model.program().uses(numbers.iter().map(code)).constants;
    (model.properties.iter().filter_map(|property| blindness(model, property)))
        .chain(measured.iter().filter_map(|id| rounding_in_a_real(&code(id).expr)))
        .chain(constants.into_keys().filter_map(|id| lost_fraction(model, definitions.code(id)?)))
        .chain(idle_movement(model, network))
        .collect()
}

/// A warning if the property reads a variable where none of that name can be.
fn blindness(model: &Model, property: &Property) -> Option<Diagnostic> {
    let program = model.program();
    program.uses([&property.formula]).observed_at.into_iter().find_map(
        |((observed, node), span)| {
            let Observed::Variable(name) = observed else { return None };
            let nodes = model
                .addresses()
                .filter(|&ip| node.as_ref().is_none_or(|node| node == model.name_of(ip)));
            let first_terms = nodes
                .flat_map(|ip| model.initial.node(ip).processes.iter().map(|process| process.term));
            let is_there = program
                .processes_run_by(first_terms)
                .into_iter()
                .any(|id| program.processes[id].variables.contains(&name));
            let lacking = node.map_or(format!("no node of `{}` has", model.name), |node| {
                format!("{node} never has")
            });
            let message =
                format!("`{}` reads `{}`, which {lacking}", property.name, program.names[name]);
            (!is_there).then(|| {
                Diagnostic::warning(Code::Vacuous, message)
                    .at(span, "always undefined, so the verdict says little")
            })
        },
    )
}

/// The outermost divisions of a real number are gone by now, since they are exact.
fn rounding_in_a_real(real: &Expr) -> Option<Diagnostic> {
    match &real.kind {
        ExprKind::Builtin(DIVIDE, _) => Some(
            Diagnostic::warning(Code::Rounding, "this division rounds down")
                .at(real.span, "only the outermost arithmetic of a real number is exact")
                .help("divide last, as in `(if φ then n else 0) / 20`; to round on purpose, divide in a function"),
        ),
        ExprKind::If(parts) => parts[1..].iter().find_map(rounding_in_a_real),
        ExprKind::Choose(_, branches) => branches.iter().find_map(rounding_in_a_real),
        ExprKind::Builtin(
            Builtin::Number(_) | Builtin::Negate | Builtin::Abs | Builtin::Lesser | Builtin::Greater,
            operands,
        ) => operands.iter().find_map(rounding_in_a_real),
        _ => None,
    }
}

/// Of a constant such as `30 / 100`: a fraction that is written out, or of which nothing is left.
fn lost_fraction(model: &Model, constant: &Lowered) -> Option<Diagnostic> {
    let ExprKind::Builtin(DIVIDE, operands) = &constant.expr.kind else { return None };
    let number = |expr: &Expr| {
        let code = Lowered { expr: expr.clone(), locals: constant.locals.clone() };
        match defined(&model.semantics.world, &code, Environment::EMPTY) {
            Ok(Value::Int(number)) => Some(number),
            _ => None,
        }
    };
    let quotient = number(&constant.expr)?;
    let is_written_out = operands.iter().all(|operand| matches!(operand.kind, ExprKind::Int(_)));
    let is_exact = number(&operands[0])?.checked_rem(number(&operands[1])?)? == 0;
    (!is_exact && (quotient == 0 || is_written_out)).then(|| {
        Diagnostic::warning(
            Code::Rounding,
            format!("constants are whole numbers, so this is {quotient}"),
        )
        .at(constant.expr.span, "the scenario or a measure uses it")
        .help("keep a percentage, and divide where it is used: `loss PERCENT / 100`")
    })
}

fn idle_movement(model: &Model, network: &Network) -> Option<Diagnostic> {
    let (topology, ..) = network.generated.as_ref()?;
    let moving = network.scenario.iter().find(|line| matches!(line.kind, Kind::Waypoint { .. }))?;
    (network.links.is_empty() && model.surroundings.has_fixed_links()).then(|| {
        Diagnostic::warning(
            Code::Network,
            "the links of this topology stay, however its nodes move",
        )
        .at(*topology, "these links are fixed")
        .at(moving.span, "this can only add links")
        .help("`nodes scattered(n, width, height)` gives nodes whose links follow from the range")
    })
}
