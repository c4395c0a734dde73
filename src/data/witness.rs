//! Says why a formula is true or false, and why a term is undefined.

use std::cell::RefCell;
use std::collections::BTreeSet;

use super::eval::{Evaluation, Outcome, Stop};
use super::graph::find_cycle;
use super::{Environment, Fault, Ip, Observer, Set, Stability, Value, World};
use crate::check::builtin::Builtin;
use crate::check::code::{Code, Expr, ExprKind, Goal, Observed, Search};
use crate::syntax::Span;

/// More would be no explanation.
const MOST_FACTS: usize = 16;
const DEEPEST_CALL: u32 = 3;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fact {
    /// The value that a quantifier or a call gave to a variable.
    Binding(String, Value),
    Formula(Span, bool),
    /// With no value if it is undefined.
    Term(Span, Option<Value>),
    Cycle(Vec<Value>),
}

#[derive(Clone, Debug, Default)]
pub struct Witness {
    pub facts: Vec<Fact>,
    /// The variables of nodes that the facts rest on, with their values.
    pub reads: Vec<(Ip, Observed, Value)>,
    /// The tables of which the entries for the values of the bindings give the same facts.
    narrowed: Vec<Observed>,
}

impl Witness {
    /// The part of a variable's value that the facts rest on.
    pub fn part_in_question(&self, what: Observed, value: &Value) -> Value {
        if self.narrowed.contains(&what) { self.named_entries(value) } else { None }
            .map_or_else(|| value.clone(), Value::Set)
    }

    fn named_entries(&self, table: &Value) -> Option<Set> {
        let Value::Set(table) = table else { return None };
        let is_named = |key: &Value| {
            self.facts.iter().any(|fact| matches!(fact, Fact::Binding(_, value) if value == key))
        };
        let is_named = |entry: &&Value| matches!(entry, Value::Tuple(pair) if pair.len() == 2 && is_named(&pair[0]));
        Some(table.iter().filter(is_named).cloned().collect())
    }
}

impl World {
    /// It evaluates more than the formula needs, and leaves out what fails then.
    pub fn explain(&self, formula: &Code, environment: Environment) -> Witness {
        let mut witness = self.explain_within(formula, environment, None);
        let has_named_entries =
            |value: &Value| witness.named_entries(value).is_some_and(|entries| !entries.is_empty());
        let tables: BTreeSet<Observed> = witness
            .reads
            .iter()
            .filter(|read| has_named_entries(&read.2))
            .map(|read| read.1)
            .collect();
        for table in tables {
            witness.narrowed.push(table);
            if self.explain_within(formula, environment, Some(&witness)).facts != witness.facts {
                witness.narrowed.pop();
            }
        }
        witness
    }

    /// With a `witness`, the nodes have only the parts that are in question there.
    fn explain_within(
        &self,
        formula: &Code,
        environment: Environment,
        witness: Option<&Witness>,
    ) -> Witness {
        let recorder =
            Recorder { observer: environment.observer, witness, reads: RefCell::default() };
        let environment = Environment { observer: Some(&recorder), ..environment };
        let mut explainer = Explainer { witness: Witness::default(), recorder: &recorder };
        let _ =
            self.with_evaluation(formula, environment, &mut { Stability::FOREVER }, |evaluation| {
                explainer.explain(evaluation, &formula.expr, formula)
            });
        let mut witness = explainer.witness;
        witness.reads.sort();
        witness.reads.dedup();
        witness
    }

    /// The smallest part of an undefined expression that is undefined, then its operands.
    pub fn explain_undefined(
        &self,
        code: &Code,
        environment: Environment,
    ) -> Result<Vec<Fact>, Fault> {
        let facts =
            self.with_evaluation(code, environment, &mut { Stability::FOREVER }, |evaluation| {
                let mut culprit = &code.expr;
                loop {
                    let operands = operands(culprit);
                    // Like the evaluator, it goes no further than the first that is undefined.
                    let mut values = Vec::new();
                    while values.len() < operands.len() && !values.contains(&None) {
                        values.push(value_of(evaluation, operands[values.len()])?);
                    }
                    match values.iter().position(Option::is_none) {
                        Some(undefined) => culprit = operands[undefined],
                        None => {
                            let shown = operands
                                .iter()
                                .zip(values)
                                .filter(|(operand, _)| !is_literal(operand));
                            let operands =
                                shown.map(|(operand, value)| Fact::Term(operand.span, value));
                            return Ok([Fact::Term(culprit.span, None)]
                                .into_iter()
                                .chain(operands)
                                .collect());
                        }
                    }
                }
            });
        Ok(facts?.unwrap_or_default())
    }
}

/// The subexpressions that are always evaluated, and in the same scope.
fn operands(expr: &Expr) -> Vec<&Expr> {
    match expr.kind {
        ExprKind::Not(_)
        | ExprKind::Exists(_)
        | ExprKind::Comprehension(..)
        | ExprKind::If(_)
        | ExprKind::Choose(..) => Vec::new(),
        _ => expr.children(),
    }
}

fn value_of(evaluation: &mut Evaluation, term: &Expr) -> Outcome<Option<Value>> {
    match evaluation.value(term) {
        Err(Stop::Undefined) => Ok(None),
        result => result.map(Some),
    }
}

/// Whether its text says its value.
fn is_literal(expr: &Expr) -> bool {
    use ExprKind::*;
    expr.descendants().all(|part| {
        matches!(
            part.kind,
            Bool(_) | Int(_) | Infinity | Node(_) | Tuple(_) | List(_) | Set(_) | Construct(..)
        )
    })
}

struct Recorder<'a> {
    observer: Option<&'a dyn Observer>,
    witness: Option<&'a Witness>,
    reads: RefCell<Vec<(Ip, Observed, Value)>>,
}

impl Observer for Recorder<'_> {
    fn observe(&self, what: Observed, node: Ip) -> Option<Value> {
        let value = self.observer?.observe(what, node)?;
        let value =
            self.witness.map(|witness| witness.part_in_question(what, &value)).unwrap_or(value);
        self.reads.borrow_mut().push((node, what, value.frozen()));
        Some(value)
    }
}

struct Explainer<'r> {
    witness: Witness,
    recorder: &'r Recorder<'r>,
}

impl Explainer<'_> {
    fn add(&mut self, fact: Fact) {
        if self.witness.facts.len() < MOST_FACTS && !self.witness.facts.contains(&fact) {
            self.witness.facts.push(fact);
        }
    }

    fn explain(&mut self, evaluation: &mut Evaluation, formula: &Expr, code: &Code) -> Outcome<()> {
        if self.witness.facts.len() == MOST_FACTS {
            return Ok(());
        }
        let truth = evaluation.truth(formula)?;
        match &formula.kind {
            // `forall` and `notin` with a wildcard are negations that the user did not write.
            ExprKind::Not(operand)
                if operand.span == formula.span
                    && !has_solution(operand, !truth)
                    && matches!(operand.kind, ExprKind::Exists(_)) =>
            {
                self.atom(evaluation, formula, truth)
            }
            ExprKind::Not(operand) => self.explain(evaluation, operand, code),
            ExprKind::Iff(sides) => {
                sides.iter().try_for_each(|side| self.explain(evaluation, side, code))
            }
            ExprKind::And(parts) | ExprKind::Or(parts) => {
                let one_decides = truth == matches!(formula.kind, ExprKind::Or(_));
                for part in parts {
                    if evaluation.truth(part)? == truth {
                        self.explain(evaluation, part, code)?;
                        if one_decides {
                            break;
                        }
                    }
                }
                Ok(())
            }
            ExprKind::Exists(search) if has_solution(formula, truth) => {
                self.solution(evaluation, search, code)
            }
            ExprKind::If(parts) => {
                self.explain(evaluation, &parts[0], code)?;
                let branch = if evaluation.truth(&parts[0])? { 1 } else { 2 };
                self.explain(evaluation, &parts[branch], code)
            }
            ExprKind::Choose(search, branches) if evaluation.least_solution(search)? => {
                self.bindings(evaluation, search.variables.iter().copied(), code);
                self.explain(evaluation, &branches[0], code)
            }
            ExprKind::Call(function, arguments) if evaluation.depth < DEEPEST_CALL => {
                let inside =
                    evaluation.call(*function, arguments, formula.span, |evaluation, body| {
                        self.bindings(evaluation, 0..arguments.len(), body);
                        self.explain(evaluation, &body.expr, body)
                    });
                if inside == Err(Stop::Undefined) {
                    self.atom(evaluation, formula, truth)
                } else {
                    inside
                }
            }
            _ => self.atom(evaluation, formula, truth),
        }
    }

    /// The variables are in their slots, since the search has just stopped at this solution.
    fn solution(
        &mut self,
        evaluation: &mut Evaluation,
        search: &Search,
        code: &Code,
    ) -> Outcome<()> {
        self.bindings(evaluation, search.variables.iter().copied(), code);
        for goal in &search.goals {
            match goal {
                Goal::Test(test) => self.explain(evaluation, test, code)?,
                Goal::Match(matching) => {
                    self.bindings(evaluation, matching.pattern.bound(), code);
                    if self.reading(evaluation, &matching.subject)?.is_none() {
                        self.add(Fact::Term(matching.subject.span, None));
                    }
                }
                Goal::Enumerate(slot, ..) => self.bindings(evaluation, [*slot], code),
                Goal::Any(..) => {}
            }
        }
        Ok(())
    }

    fn bindings(
        &mut self,
        evaluation: &mut Evaluation,
        slots: impl IntoIterator<Item = usize>,
        code: &Code,
    ) {
        for slot in slots {
            if let Some(name) = &code.locals[slot]
                && *evaluation.local(slot) != Value::Unset
            {
                self.add(Fact::Binding(name.clone(), evaluation.local(slot).frozen()));
            }
        }
    }

    /// Evaluates a term, and keeps what it reads of the nodes.
    fn reading(&mut self, evaluation: &mut Evaluation, term: &Expr) -> Outcome<Option<Value>> {
        self.recorder.reads.borrow_mut().clear();
        let value = value_of(evaluation, term);
        self.witness.reads.append(&mut self.recorder.reads.borrow_mut());
        value
    }

    fn atom(&mut self, evaluation: &mut Evaluation, atom: &Expr, truth: bool) -> Outcome<()> {
        let reads_before = self.witness.reads.len();
        if let ExprKind::Builtin(Builtin::Acyclic, arcs) = &atom.kind
            && let Some(cycle) =
                self.reading(evaluation, &arcs[0])?.and_then(|arcs| find_cycle(arcs.as_set()))
        {
            let mut reads = self.witness.reads.split_off(reads_before);
            reads.retain(|(node, ..)| cycle.iter().any(|vertex| mentions(vertex, *node)));
            self.witness.reads.extend(reads);
            self.add(Fact::Cycle(cycle));
            return Ok(());
        }
        if !is_literal(atom) {
            self.add(Fact::Formula(atom.span, truth));
        }
        self.reading(evaluation, atom)?;
        for operand in operands(atom)
            .into_iter()
            .filter(|operand| !is_literal(operand) && !matches!(operand.kind, ExprKind::Local(_)))
        {
            // Its ends say more of a range than its elements, which may be too many to list.
            let terms = match &operand.kind {
                ExprKind::Builtin(Builtin::Range, ends) => {
                    ends.iter().filter(|end| !is_literal(end)).collect()
                }
                _ => vec![operand],
            };
            for term in terms {
                let value = value_of(evaluation, term)?;
                self.add(Fact::Term(term.span, value));
            }
        }
        Ok(())
    }
}

fn mentions(value: &Value, node: Ip) -> bool {
    match value {
        Value::Tuple(items) | Value::Data(_, items) => {
            items.iter().any(|item| mentions(item, node))
        }
        _ => *value == Value::Ip(node),
    }
}

/// Whether this is a search that has found values for some variables.
fn has_solution(formula: &Expr, truth: bool) -> bool {
    truth && matches!(&formula.kind, ExprKind::Exists(search) if !search.variables.is_empty())
}
