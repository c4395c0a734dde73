//! Finds how little of each node a case of a formula reads.
//!
//! A *probe* is an expression that reads one node, and perhaps the time. The probes of a case together
//! settle its value, so two states of a node in which they agree need not both be tried.
//!
//! Within a query, the goals that depend only on one node form a group. The other goals and the head
//! use that group's variables through some expressions. The probe is the set of the values of those
//! expressions, under all solutions of the group. This is what a database does when it pushes a
//! selection and a projection down to one side of a join.

use std::collections::BTreeSet;

use crate::check::code::Observed;
use crate::data::{Ip, World};
use crate::engine::form::{Expr, Form, Goal, Kind, Operation, Query, Shape, Source, Types, Var};
use crate::syntax::with_deep_stack;

pub struct Found {
    /// The node that it reads, or none if it stands for a probe of each node.
    pub node: Option<Ip>,
    pub reading: Reading,
}

pub enum Reading {
    Whole(Observed),
    /// If it is for each node, that is the value of the parameter.
    Term(Expr),
}

pub struct Prober<'a> {
    world: &'a World,
    form: &'a mut Form,
    parameter: Var,
    pub found: Vec<Found>,
    /// Whether the case reads the time outside all probes.
    pub reads_time_directly: bool,
}

/// The goals of one query that depend only on one node.
struct Group {
    /// The address, as the case has it.
    subject: Expr,
    goals: Vec<Goal>,
    /// Their variables, and the parameter.
    variables: Vec<Var>,
    /// The expressions through which the rest uses them, each with the variable that now stands for it.
    outputs: Vec<(Expr, Var)>,
}

/// What is read, and the address of the node.
fn observation(expr: &Expr) -> Option<(Observed, &Expr)> {
    match &expr.kind {
        Kind::Apply(Operation::Observe(what), node) => Some((*what, &node[0])),
        _ => None,
    }
}

pub fn add_observed(expr: &Expr, observed: &mut BTreeSet<Observed>) {
    observed.extend(observation(expr).map(|(what, _)| what));
    expr.for_each_child(&mut |child| add_observed(child, observed));
}

fn first_subject(expr: &Expr) -> Option<&Expr> {
    let mut found = observation(expr).map(|(_, node)| node);
    expr.for_each_child(&mut |child| found = found.or_else(|| first_subject(child)));
    found
}

fn fixed_node(subject: &Expr) -> Option<Ip> {
    subject.word().map(|word| Ip(word as u32))
}

impl<'a> Prober<'a> {
    pub fn new(world: &'a World, form: &'a mut Form, parameter: Var) -> Prober<'a> {
        Prober { world, form, parameter, found: Vec::new(), reads_time_directly: false }
    }

    /// Covers all that a normalised expression reads of the nodes with probes, each as large as it can be.
    pub fn cover(&mut self, expr: Expr) {
        if let Some(found) = self.as_one_probe(&expr) {
            return self.found.push(found);
        }
        match expr.kind {
            Kind::Clock => self.reads_time_directly = true,
            Kind::Apply(operation, operands) => {
                match operation {
                    Operation::Observe(what) => self.read_whole(fixed_node(&operands[0]), what),
                    Operation::Call(_) => self.cover_functions(),
                    _ => {}
                }
                operands.into_iter().for_each(|operand| self.cover(operand));
            }
            Kind::If(query, otherwise) => with_deep_stack(|| {
                self.cover_query(*query);
                self.cover(*otherwise)
            }),
            Kind::Collect(query) | Kind::Best { query, .. } => self.cover_query(*query),
            Kind::Word(_) | Kind::Constant(_) | Kind::Undefined | Kind::Var(_) => {}
        }
    }

    fn read_whole(&mut self, node: Option<Ip>, what: Observed) {
        self.found.push(Found { node, reading: Reading::Whole(what) });
    }

    /// A recursive function is not looked into, so it may read any node in full.
    fn cover_functions(&mut self) {
        let mut observed = BTreeSet::new();
        for function in &self.form.functions {
            add_observed(&function.body, &mut observed);
            self.reads_time_directly |= function.body.reads_clock();
        }
        observed.into_iter().for_each(|what| self.read_whole(None, what));
    }

    fn as_one_probe(&self, expr: &Expr) -> Option<Found> {
        // A group can tell that it gives a whole variable, which a search has a use for.
        let is_given =
            matches!(&expr.kind, Kind::If(_, other) if matches!(other.kind, Kind::Undefined));
        let subject =
            first_subject(expr).filter(|own| !is_given && own.is_atom(&self.form.types))?;
        let mut bound = Vec::new();
        expr.add_bound(&mut bound);
        // A probe is read only at nodes, so for any other address it would not show time passing.
        let nodes = self.world.nodes.len();
        let is_surely_a_node = fixed_node(subject)
            .map_or(self.world.addresses.len() == nodes, |ip| ip.index() < nodes);
        if subject.mentions(&|var| bound.contains(&var))
            || (!is_surely_a_node && expr.reads_clock())
        {
            return None;
        }
        let term = self.localised(expr, &self.group_for(subject))?;
        Some(Found { node: fixed_node(subject), reading: Reading::Term(term) })
    }

    fn group_for(&self, subject: &Expr) -> Group {
        let (goals, outputs) = (Vec::new(), Vec::new());
        Group { subject: subject.clone(), goals, variables: vec![self.parameter], outputs }
    }

    /// The expression with the parameter for the subject, if it can be evaluated within the group.
    fn localised(&self, expr: &Expr, group: &Group) -> Option<Expr> {
        let mut local = expr.clone();
        let node = fixed_node(&group.subject);
        if node.is_none() {
            local.replace(&|part| part.is_same(&group.subject), &Kind::Var(self.parameter));
        }
        // A link can change between any two steps of a node, so its range stays a probe by itself.
        let reads_more = |part: &Expr| {
            observation(part).is_some_and(|(what, own)| {
                let is_subject =
                    node.map_or(own.is_var(self.parameter), |_| fixed_node(own) == node);
                what == Observed::Range || !is_subject
            })
        };
        let calls_read_more = local.calls_a_function()
            && self.form.functions.iter().any(|own| own.body.observes() || own.body.reads_clock());
        let mut tests: Vec<&Expr> = group.goals.iter().filter_map(tested).collect();
        let is_local = local.reads_only(&group.variables)
            && !local.any(&reads_more)
            && !calls_read_more
            && tests_its_constructors(&local, &self.form.types, &mut tests);
        is_local.then_some(local)
    }

    fn cover_query(&mut self, mut query: Query) {
        let mut passed_over = 0;
        // A group that is taken out still uses its subject, which a later group may work out.
        let mut subjects: Vec<Expr> = Vec::new();
        while let Some(subject) = self.nth_subject(&query.goals, passed_over) {
            let mut group = self.group_for(&subject);
            query.goals.retain(|goal| !self.join(goal, &mut group));
            if group.goals.is_empty() {
                passed_over += 1;
                continue;
            }
            query.for_each_expr_mut(&mut |expr| self.take_outputs(expr, &mut group));
            subjects.iter_mut().for_each(|earlier| self.take_outputs(earlier, &mut group));
            subjects.push(subject);
            self.add_group(group);
        }
        for goal in query.goals {
            match goal {
                Goal::Each(_, Source::Either(branches)) => {
                    branches.into_iter().for_each(|branch| self.cover_query(branch))
                }
                mut goal => goal.for_each_expr_mut(&mut |expr| self.cover(expr.take())),
            }
        }
        self.cover(query.head);
    }

    /// One of the nodes without which these goals have no solution.
    fn nth_subject<'g>(&self, goals: &'g [Goal], index: usize) -> Option<Expr> {
        let subject = |goal: &'g Goal| match goal {
            Goal::Bind(_, value) => observation(value).filter(|(what, _)| *what != Observed::Range),
            _ => None,
        };
        let subjects = goals.iter().filter_map(subject).map(|(_, node)| node);
        // A part of a constant is not the same as anything, so its uses could not be found.
        let is_name = |node: &&Expr| node.is_atom(&self.form.types) && node.is_same(node);
        subjects.filter(is_name).nth(index).cloned()
    }

    /// Adds a goal to the group, if it belongs there.
    fn join(&self, goal: &Goal, group: &mut Group) -> bool {
        let alone = Expr::exists(vec![goal.clone()], group.subject.span);
        let is_related = alone.observes() || alone.mentions(&|var| group.variables.contains(&var));
        let Some(Expr { kind: Kind::If(query, _), .. }) =
            is_related.then(|| self.localised(&alone, group)).flatten()
        else {
            return false;
        };
        group.variables.extend(goal.var());
        group.goals.extend(query.goals);
        true
    }

    /// Replaces the largest parts that depend only on the group by variables.
    fn take_outputs(&mut self, expr: &mut Expr, group: &mut Group) {
        if !expr.mentions(&|var| group.variables.contains(&var)) {
            return;
        }
        let Some(output) = self.localised(expr, group) else {
            return expr.for_each_child_mut(&mut |child| self.take_outputs(child, group));
        };
        let known = group.outputs.iter().find(|(own, _)| own.is_same(&output)).map(|own| own.1);
        let var = known.unwrap_or_else(|| {
            let var = Var(self.form.variables);
            self.form.variables += 1;
            group.outputs.push((output, var));
            var
        });
        *expr = Expr::var(var, expr.ty, expr.span);
    }

    fn add_group(&mut self, Group { subject, goals, outputs, .. }: Group) {
        let (node, span, types) = (fixed_node(&subject), subject.span, &mut self.form.types);
        if let [Goal::Bind(var, value)] = &goals[..]
            && let Some((what, _)) = observation(value)
            && outputs.iter().any(|(output, _)| output.is_var(*var))
        {
            // The other outputs follow from the whole value, unless they read more.
            let is_all = outputs.iter().all(|(own, _)| !own.observes() && !own.reads_clock());
            if is_all {
                return self.read_whole(node, what);
            }
        }
        let term = if outputs.is_empty() {
            Expr::exists(goals, span)
        } else {
            // An output that may be undefined becomes a set of at most one element.
            let component = |(output, _): (Expr, Var)| match output.is_total {
                true => output,
                false => {
                    let ty = types.of_shape(Shape::Set(output.ty));
                    Expr::collect(Vec::new(), output, ty, span)
                }
            };
            let components: Vec<Expr> = outputs.into_iter().map(component).collect();
            let row =
                types.of_shape(Shape::Record(None, components.iter().map(|own| own.ty).collect()));
            let head = Expr::apply(Operation::Make(None), components, row, span);
            Expr::collect(goals, head, types.of_shape(Shape::Set(row)), span)
        };
        self.found.push(Found { node, reading: Reading::Term(term) });
    }
}

fn tested(goal: &Goal) -> Option<&Expr> {
    if let Goal::Test(formula) = goal { Some(formula) } else { None }
}

/// Whether each argument of a constructor is read only after a test for that constructor, which may be
/// one of the earlier `tests`. Otherwise the expression cannot be evaluated on its own.
fn tests_its_constructors<'e>(expr: &'e Expr, types: &Types, tests: &mut Vec<&'e Expr>) -> bool {
    let mut is_safe = true;
    match &expr.kind {
        Kind::Apply(operation, operands) => {
            if let Operation::Part(Some(id), _) = *operation
                && !types[operands[0].ty].is_record()
            {
                let mut tested =
                    tests.iter().filter_map(|test| test.operands_of(Operation::Is(id)));
                is_safe = tested.any(|value| value[0].is_same(&operands[0]));
            }
            is_safe &= operands.iter().all(|own| tests_its_constructors(own, types, tests));
        }
        Kind::If(query, otherwise) => with_deep_stack(|| {
            is_safe = query_tests_its_constructors(query, types, tests)
                && tests_its_constructors(otherwise, types, tests)
        }),
        Kind::Collect(query) | Kind::Best { query, .. } => {
            is_safe = query_tests_its_constructors(query, types, tests)
        }
        _ => {}
    }
    is_safe
}

fn query_tests_its_constructors<'e>(
    query: &'e Query,
    types: &Types,
    tests: &mut Vec<&'e Expr>,
) -> bool {
    let (outer, mut is_safe) = (tests.len(), true);
    for goal in &query.goals {
        match goal {
            Goal::Each(_, Source::Either(branches)) => {
                is_safe &=
                    branches.iter().all(|own| query_tests_its_constructors(own, types, tests))
            }
            _ => {
                goal.for_each_expr(&mut |own| is_safe &= tests_its_constructors(own, types, tests))
            }
        }
        tests.extend(tested(goal));
    }
    is_safe &= tests_its_constructors(&query.head, types, tests);
    tests.truncate(outer);
    is_safe
}
