//! Binding analysis: an order in which a formula can find the values of its variables.
//!
//! The parts of a conjunction are taken as written, each as soon as it can be tested or can bind.
//! When none can, the rest is tried under each branch of a disjunction, and as a last resort a
//! variable of a finite type takes all its values.

use im::OrdSet;

use super::Lowering;
use crate::check::builtin::Builtin;
use crate::check::code::{Finite, Goal, Match, Pattern, Slot};
use crate::check::typed::{Binder, Kind, Operation, Typed, VariableId};
use crate::check::types::{DataType, Type};
use crate::syntax::ast::Comparison;
use crate::syntax::{Code, Diagnostic, with_deep_stack};

/// The steps that planning may take. Disjunctions that depend on each other multiply them.
pub const BUDGET: usize = 2_000_000;

type Unbound = OrdSet<VariableId>;
type Plan<'t> = Vec<Goal<Part<'t>>>;

#[derive(Clone, Copy)]
pub enum Part<'t> {
    Holds(&'t Typed),
    Fails(&'t Typed),
    /// What a match has put in the slot equals a term that it could not take apart.
    Equals(Slot, &'t Typed),
}

enum Shape<'t> {
    /// With the variables that are existentially bound within.
    All(Vec<Part<'t>>, &'t [VariableId]),
    Any(Vec<Part<'t>>),
    Atom,
}

enum Stuck {
    On(Vec<VariableId>),
    OutOfBudget,
}

impl<'t> Part<'t> {
    fn new(formula: &'t Typed, holds: bool) -> Part<'t> {
        match &formula.kind {
            Kind::Apply(Operation::Not, operand) => Part::new(&operand[0], !holds),
            _ if holds => Part::Holds(formula),
            _ => Part::Fails(formula),
        }
    }

    pub fn typed(self) -> &'t Typed {
        let (Part::Holds(typed) | Part::Fails(typed) | Part::Equals(_, typed)) = self;
        typed
    }

    fn shape(self) -> Shape<'t> {
        let holds = matches!(self, Part::Holds(_));
        let parts = |operands: &'t [Typed]| {
            operands.iter().map(|operand| Part::new(operand, holds)).collect()
        };
        match (&self.typed().kind, self) {
            (_, Part::Equals(..)) => Shape::Atom,
            (Kind::Apply(Operation::Not, operand), _) => {
                Shape::All(vec![Part::new(&operand[0], !holds)], &[])
            }
            (Kind::Apply(Operation::And, operands), Part::Holds(_))
            | (Kind::Apply(Operation::Or, operands), Part::Fails(_)) => {
                Shape::All(parts(operands), &[])
            }
            (Kind::Apply(Operation::And | Operation::Or, operands), _) => {
                Shape::Any(parts(operands))
            }
            (Kind::Binder(Binder::Exists | Binder::Let, inner, operands), Part::Holds(_))
            | (Kind::Binder(Binder::Forall, inner, operands), Part::Fails(_)) => {
                Shape::All(parts(operands), inner)
            }
            _ => Shape::Atom,
        }
    }

    /// This atom as a match that gives a value to some variable, if it can be read so.
    fn binding_relation(self, unbound: &Unbound) -> Option<Relation<'t>> {
        let relation = match self {
            Part::Holds(atom) => Relation::of(atom).filter(|relation| !relation.negated),
            Part::Fails(atom) => Relation::of(atom).filter(|relation| relation.negated),
            Part::Equals(..) => None,
        };
        relation?.readings().find(|reading| reading.binds(unbound))
    }

    /// Whether some atom within can bind a variable now.
    fn could_bind(self, unbound: &Unbound) -> bool {
        let any =
            |parts: Vec<Part>, unbound: &Unbound| parts.iter().any(|part| part.could_bind(unbound));
        !is_closed(self.typed(), unbound)
            && match self.shape() {
                Shape::All(parts, inner) => {
                    any(parts, &inner.iter().fold(unbound.clone(), |all, &id| all.update(id)))
                }
                Shape::Any(parts) => any(parts, unbound),
                Shape::Atom => self.binding_relation(unbound).is_some(),
            }
    }
}

/// `=`, `!=`, `in` or `notin`, read as a pattern and what it is matched against.
#[derive(Clone, Copy)]
pub struct Relation<'t> {
    pub pattern: &'t Typed,
    pub subject: &'t Typed,
    pub each_element: bool,
    pub negated: bool,
}

impl<'t> Relation<'t> {
    pub fn of(atom: &'t Typed) -> Option<Relation<'t>> {
        let Kind::Apply(operation, sides) = &atom.kind else { return None };
        let (each_element, negated) = match operation {
            Operation::Compare(Comparison::Equal) => (false, false),
            Operation::Compare(Comparison::NotEqual) => (false, true),
            Operation::Builtin(Builtin::In) => (true, false),
            Operation::Builtin(Builtin::NotIn) => (true, true),
            _ => return None,
        };
        Some(Relation { pattern: &sides[0], subject: &sides[1], each_element, negated })
    }

    /// An equation can be read from either side.
    pub fn readings(self) -> impl Iterator<Item = Relation<'t>> {
        let turned = Relation { pattern: self.subject, subject: self.pattern, ..self };
        [self, turned].into_iter().take(if self.each_element { 1 } else { 2 })
    }

    pub fn with_wildcard(self) -> Option<Relation<'t>> {
        self.readings().find(|reading| reading.pattern.has_wildcard())
    }

    /// Whether a match would give a value to some variable.
    fn binds(self, unbound: &Unbound) -> bool {
        let mut leaves = vec![self.pattern];
        let (mut binds, mut leaves_a_rest) = (false, false);
        while let Some(leaf) = leaves.pop() {
            match leaf.components() {
                _ if is_closed(leaf, unbound) => {}
                Some((_, parts)) => leaves.extend(parts),
                None if matches!(leaf.kind, Kind::Variable(_)) => binds = true,
                None => leaves_a_rest = true,
            }
        }
        // A rest that is undefined would make a negated relation fail in a way that no match finds.
        binds && is_closed(self.subject, unbound) && !(self.negated && leaves_a_rest)
    }
}

fn is_closed(typed: &Typed, unbound: &Unbound) -> bool {
    !typed.free.iter().any(|variable| unbound.contains(variable))
}

impl Lowering<'_> {
    pub(super) fn plan<'t>(
        &mut self,
        formula: Part<'t>,
        variables: &[VariableId],
        wanted: &[VariableId],
    ) -> Plan<'t> {
        let error = match self.conjunction(
            vec![formula],
            variables.iter().copied().collect(),
            wanted,
            true,
        ) {
            Ok(plan) => return plan,
            Err(Stuck::On(variables)) => self.cannot_bind(&variables),
            Err(Stuck::OutOfBudget) => {
                Diagnostic::error(Code::Limit, "this formula has too many cases to solve")
                    .at(formula.typed().span, "its disjunctions multiply")
                    .help("bind each variable with `=` or `in` before the disjunctions that use it")
            }
        };
        self.diagnostics.push(error);
        Vec::new()
    }

    fn conjunction<'t>(
        &mut self,
        parts: Vec<Part<'t>>,
        mut unbound: Unbound,
        wanted: &[VariableId],
        last_resorts: bool,
    ) -> Result<Plan<'t>, Stuck> {
        let mut parts = std::collections::VecDeque::from(parts);
        let (mut plan, mut index) = (Vec::new(), 0);
        loop {
            self.budget = self.budget.checked_sub(1).ok_or(Stuck::OutOfBudget)?;
            if let Some(&part) = parts.get(index) {
                match self.advance(part, &mut unbound, &mut plan)? {
                    Some(replacement) => {
                        parts.remove(index);
                        replacement.into_iter().rev().for_each(|part| parts.insert(index, part));
                        index = 0;
                    }
                    None => index += 1,
                }
                continue;
            }
            let mentioned = parts.iter().flat_map(|part| &part.typed().free).chain(wanted);
            let needed: Vec<VariableId> =
                mentioned.filter(|variable| unbound.contains(*variable)).copied().collect();
            if needed.is_empty() {
                return Ok(plan);
            }
            if !last_resorts {
                return Err(Stuck::On(needed));
            }
            let disjunction = parts.iter().enumerate().find_map(|(at, part)| match part.shape() {
                Shape::Any(branches) if part.could_bind(&unbound) => Some((at, branches)),
                _ => None,
            });
            if let Some((at, branches)) = disjunction {
                let span = parts[at].typed().span;
                let under = |branch| {
                    parts[at] = branch;
                    with_deep_stack(|| {
                        self.conjunction(parts.clone().into(), unbound.clone(), wanted, true)
                    })
                };
                plan.push(Goal::Any(
                    branches.into_iter().map(under).collect::<Result<_, _>>()?,
                    span,
                ));
                return Ok(plan);
            }
            let with_values = |&variable: &VariableId| {
                Some((variable, self.finite_type(&self.checker.variables[variable].ty)?))
            };
            let finite = needed
                .iter()
                .filter_map(with_values)
                .min_by_key(|(_, own)| matches!(own, Finite::Unlisted(_)));
            let (variable, values) = finite.ok_or(Stuck::On(needed))?;
            plan.push(Goal::Enumerate(
                self.slot(variable),
                values,
                self.checker.variables[variable].name.span,
            ));
            unbound.remove(&variable);
            index = 0;
        }
    }

    /// Takes up one part if that is possible now, and returns the parts that take its place.
    fn advance<'t>(
        &mut self,
        part: Part<'t>,
        unbound: &mut Unbound,
        plan: &mut Plan<'t>,
    ) -> Result<Option<Vec<Part<'t>>>, Stuck> {
        let typed = part.typed();
        if is_closed(typed, unbound) {
            plan.push(Goal::Test(part));
            return Ok(Some(Vec::new()));
        }
        match part.shape() {
            Shape::All(parts, inner) => {
                unbound.extend(inner.iter().copied());
                Ok(Some(parts))
            }
            Shape::Any(branches) => {
                let alone =
                    |branch| self.conjunction(vec![branch], unbound.clone(), &typed.free, false);
                match branches.into_iter().map(alone).collect() {
                    Ok(branches) => plan.push(Goal::Any(branches, typed.span)),
                    Err(Stuck::On(_)) => return Ok(None),
                    Err(stuck) => return Err(stuck),
                }
                typed.free.iter().for_each(|variable| _ = unbound.remove(variable));
                Ok(Some(Vec::new()))
            }
            Shape::Atom => Ok(part.binding_relation(unbound).map(|relation| {
                let (matching, rest) = self.matching(relation, unbound);
                plan.push(Goal::Match(matching));
                rest
            })),
        }
    }

    /// Binds the variables of the pattern, and returns with the match what remains to be tested.
    pub(super) fn matching<'t>(
        &mut self,
        relation: Relation<'t>,
        unbound: &mut Unbound,
    ) -> (Match<Part<'t>>, Vec<Part<'t>>) {
        let Relation { pattern, subject, each_element, negated } = relation;
        let (mut known, mut rest) = (Vec::new(), Vec::new());
        let pattern = self.pattern(pattern, &unbound.clone(), unbound, &mut known, &mut rest);
        (
            Match {
                known,
                pattern,
                subject: Part::Holds(subject),
                each_element,
                or_undefined: negated,
            },
            rest,
        )
    }

    fn pattern<'t>(
        &mut self,
        typed: &'t Typed,
        before: &Unbound,
        unbound: &mut Unbound,
        known: &mut Vec<(Slot, Part<'t>)>,
        rest: &mut Vec<Part<'t>>,
    ) -> Pattern {
        if is_closed(typed, before) && !typed.has_wildcard() {
            let slot = self.temporary();
            known.push((slot, Part::Holds(typed)));
            return Pattern::Same(slot);
        }
        if let Some((form, parts)) = typed.components() {
            let parts: Vec<Pattern> =
                parts.iter().map(|part| self.pattern(part, before, unbound, known, rest)).collect();
            return match form {
                Operation::Tuple => Pattern::Tuple(parts),
                Operation::List => Pattern::List(parts),
                Operation::Construct(id) => Pattern::Construct(id, parts),
                _ => Pattern::Cons(parts.try_into().expect("`:` has two operands")),
            };
        }
        match typed.kind {
            Kind::Wildcard => Pattern::Any,
            Kind::Variable(id) if unbound.remove(&id).is_some() => Pattern::Bind(self.slot(id)),
            Kind::Variable(id) => Pattern::Same(self.slot(id)),
            _ => {
                let slot = self.temporary();
                rest.push(Part::Equals(slot, typed));
                Pattern::Bind(slot)
            }
        }
    }

    pub(super) fn finite_type(&self, ty: &Type) -> Option<Finite> {
        let checker = self.checker;
        match checker.types.outermost(ty) {
            Type::Bool => Some(Finite::Bool),
            Type::Ip => Some(Finite::Nodes),
            Type::Data(id) => {
                let DataType { constructors, has_numerals, all_values, .. } =
                    &checker.symbols.data_types[*id];
                let plain = constructors
                    .iter()
                    .all(|&id| checker.program.constructors[id].fields.is_empty());
                let listed = (plain && !constructors.is_empty() && !has_numerals)
                    .then(|| constructors.clone());
                // Another file may yet define an open type.
                listed.map(Finite::Enumeration).or(all_values.map(Finite::Unlisted))
            }
            _ => None,
        }
    }
}
