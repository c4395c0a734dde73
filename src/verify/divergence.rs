//! Notices a node that goes on without end and without waiting, before its states fill the memory.
//!
//! Such a loop is refused after `MAX_STEPS_AT_ONCE`. Where it has choices, or the formulas see its
//! steps, a search would store each of its states on the way to that limit. So now and then the
//! nodes of one stored state take their steps in a trial, which stores nothing. The trial is a run
//! of the network, so a fault that it meets is real.

use super::local::Locals;
use super::space::{Held, Space};
use crate::check::builtin::Builtin;
use crate::check::code::{Expr, ExprKind};
use crate::check::program::{Program, TermId};
use crate::data::{Fault, Ip, Value};
use crate::runs::pace::{MAX_STEPS_AT_ONCE, effort_of_a_step, endless_steps, longest_within};
use crate::scenario::{Model, When};
use crate::semantics::node::Node;
use crate::semantics::{Action, parallel};

/// Measures steps as runs do. Long lists count as well, if the program has a way to copy them.
pub struct Effort {
    copies_lists: bool,
}

impl Effort {
    /// So many items of a list take about as long to copy as one step takes.
    const ITEMS_FOR_A_STEP: u64 = 10;

    pub fn new(program: &Program) -> Effort {
        let copies = |expr: &Expr| match &expr.kind {
            ExprKind::Builtin(Builtin::Concat, lists) => {
                !matches!(lists[1].kind, ExprKind::List(_))
            }
            other => matches!(other, ExprKind::Builtin(Builtin::Reverse | Builtin::Elems, _)),
        };
        let mut exprs = program.code.iter().flat_map(|code| code.expr.descendants());
        Effort { copies_lists: exprs.any(copies) }
    }

    pub fn of_a_step(&self, node: &Node) -> u64 {
        let length = |value: &Value| if let Value::List(list) = value { list.len() } else { 0 };
        let items: u64 = match self.copies_lists {
            true => node.variables().map(|value| longest_within(value, length)).sum(),
            false => 0,
        };
        effort_of_a_step(node.variables()) + items / Effort::ITEMS_FOR_A_STEP
    }
}

/// The fault of a node that has taken too many steps, the last of them at `term`.
pub fn fault(model: &Model, ip: Ip, steps: u32, term: TermId) -> Fault {
    endless_steps(model, ip, None, Some(steps.into()), model.program().terms[term].span).into()
}

/// Fails if a node passes the limit when it always takes its first own step, or always its last.
pub fn expect_an_end(locals: &Locals, ip: Ip, node: &Node) -> Result<(), Fault> {
    // The event of a plain `when` could come between the steps, and put an end to them.
    if locals.model.script.lines.iter().any(|line| matches!(line.when, When::AtOnce)) {
        return Ok(());
    }
    [false, true].into_iter().try_for_each(|takes_last| trial(locals, ip, node.clone(), takes_last))
}

fn trial(locals: &Locals, ip: Ip, mut node: Node, takes_last: bool) -> Result<(), Fault> {
    let semantics = &locals.model.semantics;
    let is_own = |step: &&parallel::Step| matches!(step.action, Action::Tau | Action::Deliver(_));
    let mut landmark = node.clone();
    let mut effort = 0;
    for steps in 1_u32.. {
        // Other faults, and cycles, are left for the search to find.
        let Ok(offers) = locals.processes.offers(ip, node) else { break };
        let mut own = offers.steps.iter().filter(is_own);
        let Some(step) = (if takes_last { own.next_back() } else { own.next() }) else { break };
        let moved = semantics.act(&offers, step);
        node = moved.target;
        if node == landmark {
            break;
        }
        if steps.is_power_of_two() {
            landmark = node.clone();
        }
        effort += locals.processes.effort.of_a_step(&node);
        if effort > MAX_STEPS_AT_ONCE {
            return Err(fault(locals.model, ip, steps, moved.causes[0].term));
        }
    }
    Ok(())
}

/// Holds a trial each time that the estimated effort of a search has doubled.
pub struct Watchdog {
    effort: u64,
    next_trial: u64,
}

impl Watchdog {
    /// Without time, endless steps are no fault in themselves. Only a node whose steps take this
    /// much effort each is then tried, for the search would soon run out of memory.
    const LARGE_STEP: u64 = 10;

    pub fn new() -> Watchdog {
        Watchdog { effort: 0, next_trial: 1 << 14 }
    }

    /// Accounts for so many states, of which `row` is the latest.
    pub fn check(&mut self, space: &Space, row: &[u32], states: u32) -> Result<(), Fault> {
        let locals = &space.locals;
        let time = space.header(row).time;
        let nodes: Vec<Node> = space.nodes(row).iter().map(|&id| locals.node(id, time)).collect();
        let effort = |node: &Node| locals.processes.effort.of_a_step(node);
        self.effort += u64::from(states) * nodes.iter().map(effort).max().unwrap_or(1);
        if self.effort < self.next_trial || space.held(row) != Ok(Held::NONE) {
            return Ok(());
        }
        self.next_trial = 2 * self.effort;
        for (ip, node) in space.model.addresses().zip(&nodes) {
            if !space.model.is_untimed() || effort(node) >= Watchdog::LARGE_STEP {
                expect_an_end(locals, ip, node)?;
            }
        }
        Ok(())
    }
}
