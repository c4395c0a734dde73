//! Splits a formula about the network into cases that a change at one node mostly leaves alone.
//!
//! `forall k in IP. φ` is true while a search for a counterexample has no solution, and that search has
//! one case for each address. If a case reads only the node `k`, or only the rows for `k` in the tables
//! of any node, then few cases need another look after a change. This works on the planned form, where
//! the keys of each loop are explicit.

use std::collections::BTreeMap;

use super::reads::Reads;
use crate::check::builtin::Builtin;
use crate::check::code::Observed;
use crate::data::{Value, World};
use crate::engine::emit::Emitter;
use crate::engine::form::{Expr, Function, Goal, Kind, Operation, Planner, Source, Types, Var};
use crate::engine::notes::Shortcut;
use crate::engine::vm::{Address, Register};
use crate::syntax::Span;

/// What one case of a search reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    /// The node whose address it is for.
    OwnNode,
    /// One variable of that node, and not the address itself. So it is the same case at all nodes.
    OwnValue(Observed),
    /// One table of that node, in one loop, so that a new solution needs a new row.
    OwnRows(Observed),
    /// The rows for its address, at any node.
    Key,
    /// The same, and the search is for a cycle among arcs that each depend on the node that they
    /// leave. The code then gives the ends of one node's arcs, since a new cycle needs a new arc.
    Arcs,
}

pub struct Formula {
    place: Span,
    whole: Expr,
    /// The truth of the formula while none of the searches has a solution.
    truth: bool,
    /// There are none if it has to be evaluated in full.
    searches: Vec<Search>,
    columns: BTreeMap<Observed, u64>,
}

struct Search {
    reach: Reach,
    /// The address of the case, and for `Arcs` then the node.
    parameters: Vec<Var>,
    case: Expr,
}

pub struct FormulaCode {
    pub place: Span,
    pub whole: Address,
    pub truth: bool,
    pub searches: Vec<(Reach, Address)>,
    pub parameters: [Register; 2],
    pub reads: Vec<Observed>,
}

impl FormulaCode {
    pub fn entries(&mut self) -> impl Iterator<Item = &mut Address> {
        self.searches.iter_mut().map(|(_, entry)| entry).chain([&mut self.whole])
    }
}

impl Formula {
    /// `whole` is normalised, and the `functions` are planned.
    pub fn new(
        mut whole: Expr,
        place: Span,
        world: &World,
        functions: &[Function],
        planner: &mut Planner,
    ) -> Formula {
        let recursion_observes =
            whole.calls_a_function() && functions.iter().any(|own| own.body.observes());
        let split = [true, false].into_iter().filter(|_| !recursion_observes).find_map(|truth| {
            let each = searches(&whole, truth)
                .into_iter()
                .map(|goals| Search::new(goals, world, place, planner));
            Some((truth, each.collect::<Option<Vec<_>>>()?))
        });
        let is_quantified = whole.any(&|part| {
            part.query().is_some_and(|query| {
                query.goals.iter().any(|goal| over_nodes(goal, world).is_some())
            })
        });
        match split {
            Some(_) => planner.notes.applied(Shortcut::Incremental, place),
            None if is_quantified => planner.notes.missed(Shortcut::Incremental, place, "it has no case for each address that reads only that node, or only the rows for that address, so each change evaluates all of it"),
            None => {}
        }
        planner.plan(&mut whole);
        let mut reads = Reads::new(planner.types, None);
        reads.expr(&whole);
        functions.iter().filter(|_| recursion_observes).for_each(|own| reads.expr(&own.body));
        let (truth, searches) = split.unwrap_or_default();
        Formula { place, columns: reads.columns, whole, truth, searches }
    }

    /// The columns of a table that it reads, as bits.
    pub fn columns_of(&self, what: Observed) -> u64 {
        self.columns.get(&what).copied().unwrap_or(0)
    }

    /// There is no code if it would lose track of the time.
    pub fn emit<'f>(&'f self, emitter: &mut Emitter<'f>) -> Option<FormulaCode> {
        let parameters = [emitter.permanent(), emitter.permanent()];
        emitter.has_blurred = false;
        let entry = |search: &'f Search| {
            let registers = Vec::from_iter(search.parameters.iter().copied().zip(parameters));
            (search.reach, emitter.entry(&search.case, &registers))
        };
        let searches = self.searches.iter().map(entry).collect();
        let (whole, reads) =
            (emitter.entry(&self.whole, &[]), self.columns.keys().copied().collect());
        (!emitter.has_blurred).then_some(FormulaCode {
            place: self.place,
            whole,
            truth: self.truth,
            searches,
            parameters,
            reads,
        })
    }
}

/// Searches that all have no solution exactly if the formula has this truth value.
pub(super) fn searches(formula: &Expr, truth: bool) -> Vec<Vec<Goal>> {
    let is = |expr: &Expr, wanted: bool| expr.word() == Some(wanted.into());
    let tests = |goals: &[Goal]| -> Option<Vec<Expr>> {
        goals
            .iter()
            .map(|goal| if let Goal::Test(own) = goal { Some(own.clone()) } else { None })
            .collect()
    };
    match &formula.kind {
        Kind::If(query, otherwise) if is(otherwise, truth) && is(&query.head, !truth) => {
            match &query.goals[..] {
                [Goal::Test(only)] => searches(only, false),
                goals => vec![goals.to_vec()],
            }
        }
        Kind::If(query, otherwise)
            if is(otherwise, !truth)
                && is(&query.head, truth)
                && let Some(all) = tests(&query.goals) =>
        {
            all.iter().flat_map(|own| searches(own, true)).collect()
        }
        Kind::If(query, otherwise) if is(otherwise, truth) && query.is_deterministic() => {
            searches(&query.head, truth)
                .into_iter()
                .map(|goals| [query.goals.clone(), goals].concat())
                .collect()
        }
        _ => {
            vec![vec![Goal::Test(if truth { formula.clone().negated() } else { formula.clone() })]]
        }
    }
}

/// If a goal goes through all nodes: its variable, and that set.
fn over_nodes<'g>(goal: &'g Goal, world: &World) -> Option<(Var, &'g Expr)> {
    let Goal::Each(var, Source::Elements { collection, .. }) = goal else { return None };
    matches!(&collection.kind, Kind::Constant(Value::Set(set)) if *set == world.nodes)
        .then_some((*var, collection))
}

/// Each way to take a loop through all nodes out of some goals.
pub(super) fn without_a_loop<'g>(
    goals: &'g [Goal],
    world: &'g World,
) -> impl Iterator<Item = (Var, &'g Expr, Vec<Goal>)> {
    goals.iter().enumerate().filter_map(|(place, goal)| {
        let (var, nodes) = over_nodes(goal, world)?;
        Some((var, nodes, [&goals[..place], &goals[place + 1..]].concat()))
    })
}

impl Search {
    fn new(goals: Vec<Goal>, world: &World, place: Span, planner: &mut Planner) -> Option<Search> {
        for (key, _, rest) in without_a_loop(&goals, world) {
            let mut candidates = Vec::from_iter(
                ends_of_arcs(&rest, world, place)
                    .map(|(node, ends)| (Reach::Arcs, vec![key, node], ends)),
            );
            let case = Expr::exists(rest, place);
            candidates
                .extend([Reach::OwnNode, Reach::Key].map(|reach| (reach, vec![key], case.clone())));
            for (reach, parameters, mut case) in candidates {
                planner.plan(&mut case);
                let mut reads = Reads::new(planner.types, Some(key));
                reads.expr(&case);
                let is_local = reads.nodes.iter().all(|node| *node == parameters.last().copied());
                if (reach == Reach::Key || is_local) && (reach == Reach::OwnNode || reads.is_keyed)
                {
                    let by_rows =
                        only_loop_through_a_table(&case, planner.types).map(Reach::OwnRows);
                    let only_observes = count(&case, &|part| part.is_var(key)) == reads.nodes.len();
                    let by_value = (reads.columns.keys().next().copied())
                        .filter(|_| only_observes && reads.columns.len() == 1)
                        .map(Reach::OwnValue);
                    let narrower = by_rows.or(by_value).filter(|_| reach == Reach::OwnNode);
                    return Some(Search { reach: narrower.unwrap_or(reach), parameters, case });
                }
            }
        }
        None
    }
}

fn count(expr: &Expr, wanted: &dyn Fn(&Expr) -> bool) -> usize {
    let mut found = usize::from(wanted(expr));
    expr.for_each_child(&mut |child| found += count(child, wanted));
    found
}

/// The table that a search goes through, if that loop is all that it reads of the nodes.
fn only_loop_through_a_table(case: &Expr, types: &Types) -> Option<Observed> {
    let goals = &case.query()?.goals;
    let (table, what) = goals.iter().find_map(|goal| match goal {
        Goal::Bind(var, Expr { kind: Kind::Apply(Operation::Observe(what), _), ty, .. }) => {
            types[*ty].is_set().then_some((*var, *what))
        }
        _ => None,
    })?;
    let is_the_loop = |goal: &Goal| matches!(goal, Goal::Each(_, Source::Elements { collection, .. }) if collection.is_var(table));
    let observes = |part: &Expr| matches!(part.kind, Kind::Apply(Operation::Observe(_), _));
    let is_read_once = count(case, &observes) == 1 && count(case, &|part| part.is_var(table)) == 1;
    (is_read_once && goals.iter().any(is_the_loop)).then_some(what)
}

/// For goals that end in `!acyclic({(x, end) | x in IP & …})`: `x`, and the set of the ends.
pub(super) fn ends_of_arcs(goals: &[Goal], world: &World, place: Span) -> Option<(Var, Expr)> {
    let (Goal::Test(Expr { kind: Kind::If(negation, otherwise), .. }), before) =
        goals.split_last()?
    else {
        return None;
    };
    let ([Goal::Test(acyclic)], Some(0), Some(1)) =
        (&negation.goals[..], negation.head.word(), otherwise.word())
    else {
        return None;
    };
    let Kind::Collect(arcs) = &acyclic.operands_of(Operation::Builtin(Builtin::Acyclic))?[0].kind
    else {
        return None;
    };
    let [from, end] = arcs.head.operands_of(Operation::Make(None))? else { return None };
    let (node, nodes, rest) =
        without_a_loop(&arcs.goals, world).find(|(var, ..)| from.is_var(*var))?;
    // With a loop before it there would be several graphs, whose arcs must not be mixed.
    let is_one_graph = !before.iter().any(|goal| matches!(goal, Goal::Each(..)));
    is_one_graph
        .then(|| (node, Expr::collect([before, &rest].concat(), end.clone(), nodes.ty, place)))
}
