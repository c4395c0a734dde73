//! What depends on what in a program.

use std::collections::{BTreeMap, BTreeSet};

use super::code::{Code, ExprKind, Finite, Goal, Observed};
use super::program::{ConstantId, FunctionId, ProcessId, Program, TermId, TermKind};
use crate::syntax::{self, Diagnostic, Span};

/// All that some expressions read, directly or through functions, each with one place of use.
#[derive(Debug, Default)]
pub struct Uses {
    pub functions: BTreeSet<FunctionId>,
    pub constants: BTreeMap<ConstantId, Span>,
    pub observed: BTreeMap<Observed, Span>,
    /// The same with the node, or `None` where that is computed.
    pub observed_at: BTreeMap<(Observed, Option<String>), Span>,
    pub nodes: BTreeMap<String, Span>,
}

impl Program {
    pub fn uses<'a>(&'a self, roots: impl IntoIterator<Item = &'a Code>) -> Uses {
        let mut uses = Uses::default();
        let mut pending: Vec<&Code> = roots.into_iter().collect();
        while let Some(code) = pending.pop() {
            for expr in code.expr.descendants() {
                for goal in expr.goals() {
                    if let Goal::Enumerate(_, Finite::Unlisted(id), span) = goal {
                        uses.constants.entry(*id).or_insert(*span);
                    }
                }
                match expr.kind {
                    ExprKind::Call(id, _) if uses.functions.insert(id) => {
                        pending.extend(self.body_of(id));
                    }
                    ExprKind::Constant(id) => _ = uses.constants.entry(id).or_insert(expr.span),
                    ExprKind::Node(ref name) => {
                        _ = uses.nodes.entry(name.clone()).or_insert(expr.span)
                    }
                    ExprKind::Observe(observed, ref node) => {
                        let node = if let ExprKind::Node(node) = &node.kind {
                            Some(node.clone())
                        } else {
                            None
                        };
                        uses.observed.entry(observed).or_insert(expr.span);
                        uses.observed_at.entry((observed, node)).or_insert(expr.span);
                    }
                    _ => {}
                }
            }
        }
        uses
    }

    /// The alternatives of a term, with choices within choices spread out.
    pub fn summands(&self, term: TermId) -> Vec<TermId> {
        match &self.terms[term].kind {
            TermKind::Choice(summands) => {
                summands.iter().flat_map(|&summand| self.summands(summand)).collect()
            }
            _ => vec![term],
        }
    }

    /// The terms that processes which begin at these can come to stand at, or within.
    pub fn terms_run_by(&self, first: impl IntoIterator<Item = TermId>) -> BTreeSet<TermId> {
        let mut reached = BTreeSet::new();
        let mut pending: Vec<TermId> = first.into_iter().collect();
        while let Some(id) = pending.pop() {
            if reached.insert(id) {
                match &self.terms[id].kind {
                    TermKind::Call(call) => pending.push(self.processes[call.process].body),
                    kind => pending.extend(kind.subterms()),
                }
            }
        }
        reached
    }

    pub fn processes_run_by(&self, first: impl IntoIterator<Item = TermId>) -> BTreeSet<ProcessId> {
        self.terms_run_by(first).into_iter().map(|id| self.terms[id].process).collect()
    }

    /// The constants, each after those that its value needs.
    pub fn constant_order<'a>(
        &'a self,
        value_of: impl Fn(ConstantId) -> Option<&'a Code>,
    ) -> Result<Vec<ConstantId>, Diagnostic> {
        let needs = |index: usize| {
            let uses = self.uses(value_of(ConstantId(index as u32)));
            uses.constants.into_iter().map(|(id, span)| (id.0 as usize, span)).collect()
        };
        match dependency_order(self.constants.len(), needs) {
            Ok(order) => Ok(order.into_iter().map(|index| ConstantId(index as u32)).collect()),
            Err(cycle) => {
                let name = |index: usize| &self.constants[index].name;
                let error = Diagnostic::error(
                    syntax::Code::Cycle,
                    format!("the constant `{}` is defined by itself", name(cycle[0].0)),
                );
                Err(cycle.iter().take(10).fold(error, |error, &(index, span)| {
                    error.at(span, format!("this needs `{}`", name(index)))
                }))
            }
        }
    }
}

/// Orders `0..count` so that each comes after what it needs, or else finds a cycle of needs.
pub fn dependency_order(
    count: usize,
    needs: impl Fn(usize) -> Vec<(usize, Span)>,
) -> Result<Vec<usize>, Vec<(usize, Span)>> {
    #[derive(Clone, Copy, PartialEq)]
    enum Mark {
        New,
        Open,
        Done,
    }
    let (mut marks, mut order) = (vec![Mark::New; count], Vec::new());
    // Each open item has its needs that are not yet met; the last of them is being followed.
    let mut path: Vec<(usize, Vec<(usize, Span)>)> = Vec::new();
    for root in 0..count {
        let mut next = Some(root).filter(|&root| marks[root] == Mark::New);
        loop {
            if let Some(item) = next.take() {
                marks[item] = Mark::Open;
                path.push((item, needs(item)));
            }
            let Some((item, unmet)) = path.last_mut() else { break };
            match unmet.last().map(|&(need, _)| (need, marks[need])) {
                Some((need, Mark::New)) => next = Some(need),
                Some((_, Mark::Done)) => drop(unmet.pop()),
                Some((need, Mark::Open)) => {
                    let cycle = path.iter().skip_while(|(item, _)| *item != need);
                    return Err(cycle.filter_map(|(_, unmet)| unmet.last().copied()).collect());
                }
                None => {
                    marks[*item] = Mark::Done;
                    order.push(*item);
                    path.pop();
                }
            }
        }
    }
    Ok(order)
}
