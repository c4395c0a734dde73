//! Shows, after a change at a node, that a search over all addresses still has no solution.
//!
//! `forall k in IP. φ` has one case for each address. If a case reads only the node `k`, or only the
//! entries for `k` in the tables of any node, then a change leaves nearly all cases as they were. A
//! sieve looks at the others. Where it has any doubt, the formula has to be evaluated in full.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{Compiled, Environment, Ip, Set, Stability, Value, World};
use crate::check::builtin::Builtin;
use crate::check::code::{Code, Expr, ExprKind, Finite, Goal, Match, Pattern, Search, Slot};

pub struct Sieve {
    /// The truth of the formula while the search has no solution.
    pub truth: bool,
    /// Its variables are the address of the case and, for `Arcs`, a node.
    case: Compiled,
    reach: Reach,
    /// The cases to look at, each with the node that has changed.
    doubtful: Vec<[Ip; 2]>,
}

enum Reach {
    OwnNode,
    Key,
    /// Keyed, and of the form `acyclic({(x, …) | x in IP & …})` with arcs that depend on `x` alone.
    /// A new cycle has to go through a new arc. These are the ends of the arcs, by case and node.
    Arcs(FxHashMap<[Ip; 2], Set>),
}

impl Sieve {
    pub fn new(world: &World, formula: &Code) -> Option<Sieve> {
        let (truth, search) = match &formula.expr.kind {
            ExprKind::Not(inner) if let ExprKind::Exists(search) = &inner.kind => (true, search),
            ExprKind::Exists(search) => (false, search),
            _ => return None,
        };
        let (key, rest) = over_all_nodes(search)?;
        let mut case =
            Expr { kind: ExprKind::Exists(given(&[key], rest, formula)), span: formula.expr.span };
        let mut reach = Reach::OwnNode;
        if !reads_only_node(world, &case, key) {
            reach = world.reads_only_key(&case, key).then_some(Reach::Key)?;
            if let Some(ends) = ends_of_arcs(world, formula, key, rest) {
                (case, reach) = (ends, Reach::Arcs(FxHashMap::default()));
            }
        }
        let case = Compiled::new(world, Code { expr: case, locals: formula.locals.clone() });
        Some(Sieve { truth, case, reach, doubtful: Vec::new() })
    }

    /// The first look, at all cases.
    pub fn passes_at_first(&mut self, world: &World, environment: Environment) -> bool {
        world.nodes.addresses().all(|node| {
            match self.reach {
                Reach::Arcs(_) => self.note(world, node, None, None),
                Reach::OwnNode | Reach::Key => self.doubtful.push([node, node]),
            }
            self.passes(world, environment)
        })
    }

    /// Takes note that a variable of a node has changed.
    pub fn note(&mut self, world: &World, node: Ip, old: Option<&Value>, new: Option<&Value>) {
        match (&self.reach, old, new) {
            (Reach::OwnNode, ..) => self.doubtful.push([node, node]),
            (_, Some(Value::Set(old)), Some(Value::Set(new))) => {
                for_each_changed_key(world, old, new, |key| {
                    if self.doubtful.last() != Some(&[key, node]) {
                        self.doubtful.push([key, node]);
                    }
                })
            }
            _ => self.doubtful.extend(world.nodes.addresses().map(|key| [key, node])),
        }
    }

    /// Whether the search certainly has no solution, now and while only time passes.
    pub fn passes(&mut self, world: &World, environment: Environment) -> bool {
        let mut new_arcs: SmallVec<[[Ip; 2]; 4]> = SmallVec::new();
        while let Some(doubt) = self.doubtful.pop() {
            let mut stability = Stability::FOREVER;
            let value = self.case.evaluate(
                world,
                Environment { variables: &doubt.map(Value::Ip), ..environment },
                &mut stability,
                None,
            );
            match (value, &mut self.reach) {
                _ if stability != Stability::FOREVER => return false,
                (Ok(Some(Value::Bool(false))), _) => {}
                (Ok(Some(Value::Set(ends))), Reach::Arcs(arcs)) if ends.is_empty() => {
                    _ = arcs.remove(&doubt)
                }
                (Ok(Some(Value::Set(ends))), Reach::Arcs(arcs)) => {
                    if arcs.get(&doubt) != Some(&ends) {
                        arcs.insert(doubt, ends);
                        new_arcs.push(doubt);
                    }
                }
                _ => return false,
            }
        }
        !matches!(&self.reach, Reach::Arcs(arcs) if new_arcs.iter().any(|&start| is_on_a_cycle(arcs, start)))
    }
}

/// The nodes that the first components of the changed tuples name.
pub(super) fn for_each_changed_key(world: &World, old: &Set, new: &Set, mut visit: impl FnMut(Ip)) {
    old.for_each_difference(new, |tuple| {
        if let Value::Tuple(components) = tuple
            && let Value::Ip(key) = components[0]
            && key.index() < world.nodes.len()
        {
            visit(key);
        }
    })
}

/// The `rest` of a search, with the variables of the environment in these slots.
fn given(slots: &[Slot], rest: &[Goal], formula: &Code) -> Box<Search> {
    let bind = |(variable, &slot)| {
        Goal::Match(Match {
            known: Vec::new(),
            pattern: Pattern::Bind(slot),
            subject: Expr { kind: ExprKind::Variable(variable), span: formula.expr.span },
            each_element: false,
            or_undefined: false,
        })
    };
    let goals = slots.iter().enumerate().map(bind).chain(rest.iter().cloned()).collect();
    Box::new(Search { variables: Vec::new(), goals })
}

/// Where the arcs of one node lead in one case, if they depend on that node alone.
pub(super) fn ends_of_arcs(
    world: &World,
    formula: &Code,
    key: Slot,
    rest: &[Goal],
) -> Option<Expr> {
    let (node, goals, end) = arcs_in(rest)?;
    let kind = ExprKind::Comprehension(given(&[key, node], goals, formula), Box::new(end.clone()));
    Some(Expr { kind, span: formula.expr.span }).filter(|ends| reads_only_node(world, ends, node))
}

fn is_on_a_cycle(arcs: &FxHashMap<[Ip; 2], Set>, [key, start]: [Ip; 2]) -> bool {
    let (mut pending, mut seen) = (vec![start], FxHashSet::default());
    while let Some(node) = pending.pop() {
        for end in arcs.get(&[key, node]).into_iter().flat_map(Set::addresses) {
            if end == start {
                return true;
            }
            pending.extend(seen.insert(end).then_some(end));
        }
    }
    false
}

/// The variable that a search first lets range over `IP`, and its other goals.
pub(super) fn over_all_nodes(search: &Search) -> Option<(Slot, &[Goal])> {
    match search.goals.split_first()? {
        (Goal::Enumerate(slot, Finite::Nodes, _), rest) => Some((*slot, rest)),
        (
            Goal::Match(Match {
                pattern: Pattern::Bind(slot),
                subject: Expr { kind: ExprKind::Nodes, .. },
                each_element: true,
                ..
            }),
            rest,
        ) => Some((*slot, rest)),
        _ => None,
    }
}

/// For the goal `!acyclic({(x, end) | x in IP & goals})`: `x`, `goals` and `end`.
fn arcs_in(goals: &[Goal]) -> Option<(Slot, &[Goal], &Expr)> {
    let [Goal::Test(Expr { kind: ExprKind::Not(acyclic), .. })] = goals else { return None };
    let ExprKind::Builtin(Builtin::Acyclic, graph) = &acyclic.kind else { return None };
    let ExprKind::Comprehension(search, arc) = &graph[0].kind else { return None };
    let (ExprKind::Tuple(ends), (node, goals)) = (&arc.kind, over_all_nodes(search)?) else {
        return None;
    };
    matches!(ends[0].kind, ExprKind::Local(slot) if slot == node).then_some((node, goals, &ends[1]))
}

fn reads_only_node(world: &World, expr: &Expr, node: Slot) -> bool {
    let program = &world.program;
    expr.descendants().all(|part| match &part.kind {
        ExprKind::Observe(_, subject) => {
            matches!(subject.kind, ExprKind::Local(slot) if slot == node)
        }
        ExprKind::Call(function, _) => program.uses(program.body_of(*function)).observed.is_empty(),
        _ => true,
    })
}
