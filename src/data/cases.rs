//! Splits a formula about the network into cases, and finds how little of each node a case reads.
//!
//! `forall dip in IP. acyclic({(ip, nhop(rt@ip, dip)) | …})` fails if it does for one `dip`, and
//! that case depends on a node only through its next hop for `dip`. Most changes to a routing
//! table leave that as it is.

use std::collections::BTreeSet;

use super::{Environment, Fault, Ip, Stability, Value, World};
use crate::check::code::{Code, Expr, ExprKind, Goal, Observed, Search, Slot};

#[derive(Clone, Debug)]
pub struct Case {
    formula: Code,
    /// The values of the variables that were quantified away, by slot.
    fixed: Vec<Value>,
    probes: Vec<Probe>,
}

/// A part of a case that reads one node and nothing else of the state.
#[derive(Clone, Debug)]
enum Probe {
    Term(Code, Subject),
    /// A whole variable of any node.
    Variable(Observed),
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Subject {
    Node(Ip),
    /// Whichever node this local variable names.
    Any(Slot),
}

impl World {
    /// The formula has the truth value `wanted` exactly if one of the cases is true. A quantifier
    /// is only spread out as far as that gives at `most` so many cases.
    pub fn cases(&self, formula: &Code, wanted: bool, most: usize) -> Vec<Case> {
        let mut cases = Vec::new();
        self.split(
            formula,
            &formula.expr,
            wanted,
            vec![Value::Unset; formula.locals.len()],
            most,
            &mut cases,
        );
        cases
    }

    fn split(
        &self,
        whole: &Code,
        expr: &Expr,
        wanted: bool,
        fixed: Vec<Value>,
        most: usize,
        cases: &mut Vec<Case>,
    ) {
        let code =
            |kind| Code { expr: Expr { kind, span: expr.span }, locals: whole.locals.clone() };
        match (&expr.kind, wanted) {
            (ExprKind::Not(operand), _) => {
                return self.split(whole, operand, !wanted, fixed, most, cases);
            }
            (ExprKind::And(parts), false) | (ExprKind::Or(parts), true) if parts.len() <= most => {
                return parts.iter().for_each(|part| {
                    self.split(whole, part, wanted, fixed.clone(), most / parts.len(), cases)
                });
            }
            (ExprKind::Exists(search), true) => {
                let exists = |goals: &[Goal]| {
                    ExprKind::Exists(Box::new(Search {
                        variables: Vec::new(),
                        goals: goals.to_vec(),
                    }))
                };
                let is_static =
                    |goal: &&Goal| !self.reads_state(&code(exists(std::slice::from_ref(goal))));
                let (range, rest) =
                    search.goals.split_at(search.goals.iter().take_while(is_static).count());
                if let Some(solutions) =
                    self.solutions(whole, range, &fixed, most).filter(|_| !range.is_empty())
                {
                    let rest = if let [Goal::Test(only)] = rest {
                        only.clone()
                    } else {
                        code(exists(rest)).expr
                    };
                    let most = most / solutions.len().max(1);
                    return solutions
                        .into_iter()
                        .for_each(|fixed| self.split(whole, &rest, true, fixed, most, cases));
                }
            }
            _ => {}
        }
        let formula =
            code(if wanted { expr.kind.clone() } else { ExprKind::Not(Box::new(expr.clone())) });
        let mut probes = Vec::new();
        self.add_probes(&formula, &formula.expr, &fixed, &mut probes);
        cases.push(Case { formula, fixed, probes });
    }

    fn reads_state(&self, code: &Code) -> bool {
        !self.program.uses([code]).observed.is_empty() || code.reads_time()
    }

    /// The local variables under each solution, unless there are too many or the search fails.
    fn solutions(
        &self,
        code: &Code,
        goals: &[Goal],
        fixed: &[Value],
        most: usize,
    ) -> Option<Vec<Vec<Value>>> {
        let mut solutions = Vec::new();
        let too_many = self.with_evaluation(
            code,
            Environment::EMPTY,
            &mut { Stability::FOREVER },
            |evaluation| {
                evaluation.stack.clone_from_slice(fixed);
                evaluation.solve(goals, &mut |evaluation| {
                    solutions.push(evaluation.stack[..fixed.len()].to_vec());
                    Ok(solutions.len() > most)
                })
            },
        );
        // Under a disjunction, a slot may be left over from the branch of an earlier solution.
        let is_plain = !goals.iter().any(|goal| matches!(goal, Goal::Any(..)));
        (too_many == Ok(Some(false)) && is_plain).then_some(solutions)
    }

    fn add_probes(&self, whole: &Code, expr: &Expr, fixed: &[Value], probes: &mut Vec<Probe>) {
        if let Some(subject) = self.only_subject(expr, fixed) {
            return probes.push(Probe::Term(
                Code { expr: expr.clone(), locals: whole.locals.clone() },
                subject,
            ));
        }
        match expr.kind {
            ExprKind::Observe(what, _) => probes.push(Probe::Variable(what)),
            ExprKind::Call(function, _) => {
                let body = self.program.body_of(function);
                probes.extend(self.program.uses(body).observed.into_keys().map(Probe::Variable));
            }
            _ => {}
        }
        expr.children().into_iter().for_each(|child| self.add_probes(whole, child, fixed, probes));
    }

    /// The one node that an expression reads, if its value depends on nothing else that varies.
    fn only_subject(&self, expr: &Expr, fixed: &[Value]) -> Option<Subject> {
        let own: BTreeSet<Slot> = expr.descendants().flat_map(Expr::bound_slots).collect();
        let (mut subjects, mut free) = (Vec::new(), Vec::new());
        for part in expr.descendants() {
            match &part.kind {
                // A link can change between any two steps of the node, and with it what they show.
                ExprKind::Observe(Observed::Range, _) if !std::ptr::eq(part, expr) => return None,
                ExprKind::Observe(_, node) => subjects.push(match node.kind {
                    ExprKind::Node(ref name) => Subject::Node(self.node(name, node.span).ok()?),
                    ExprKind::Constant(id) if let Value::Ip(ip) = self.constants[id.0 as usize] => {
                        Subject::Node(ip)
                    }
                    ExprKind::Local(slot) if own.contains(&slot) => return None,
                    ExprKind::Local(slot) if let Value::Ip(ip) = fixed[slot] => Subject::Node(ip),
                    ExprKind::Local(slot) => Subject::Any(slot),
                    _ => return None,
                }),
                ExprKind::Local(slot) if !own.contains(slot) && fixed[*slot] == Value::Unset => {
                    free.push(Subject::Any(*slot))
                }
                ExprKind::Call(function, _) => {
                    let body = self.program.body_of(*function);
                    self.program.uses(body).observed.is_empty().then_some(())?;
                }
                ExprKind::Time => return None,
                _ => {}
            }
        }
        let subject = *subjects.first()?;
        subjects.iter().chain(&free).all(|other| *other == subject).then_some(subject)
    }
}

impl Case {
    pub fn holds(&self, world: &World, environment: Environment) -> Result<bool, Fault> {
        let stability = &mut { Stability::FOREVER };
        let truth = world.with_evaluation(&self.formula, environment, stability, |evaluation| {
            evaluation.stack.clone_from_slice(&self.fixed);
            evaluation.truth(&self.formula.expr)
        });
        Ok(truth? == Some(true))
    }

    /// All that this case can tell about one node. It is `None` if finding that out fails, which
    /// the case itself need not.
    pub fn probe(
        &self,
        world: &World,
        node: Ip,
        environment: Environment,
    ) -> Option<Vec<Option<Value>>> {
        let stability = &mut { Stability::FOREVER };
        let mut results = Vec::new();
        for probe in &self.probes {
            results.push(match probe {
                Probe::Term(_, Subject::Node(other)) if *other != node => continue,
                Probe::Term(term, subject) => {
                    let value = world.with_evaluation(term, environment, stability, |evaluation| {
                        evaluation.stack.clone_from_slice(&self.fixed);
                        if let Subject::Any(slot) = subject {
                            evaluation.stack[*slot] = Value::Ip(node);
                        }
                        evaluation.value(&term.expr)
                    });
                    value.ok()?
                }
                Probe::Variable(what) => {
                    environment.observer?.observe(*what, node).map(|value| stability.pin(value))
                }
            });
        }
        Some(results)
    }
}
