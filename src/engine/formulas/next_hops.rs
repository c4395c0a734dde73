//! The next hops of any protocol, read off a formula which says that they lead round in no circle.

use std::collections::BTreeSet;

use super::incremental::{ends_of_arcs, searches, without_a_loop};
use super::reads::Reads;
use crate::check::code::{Code, Observed};
use crate::data::{Environment, Ip, Set, Value, World};
use crate::engine::expressions::Expressions;
use crate::engine::form::{Expr, Form, Goal, Planner, Var};
use crate::engine::{Engine, Notes};
use crate::syntax::with_deep_stack;

pub struct NextHops {
    /// Its only expression gives the next hops, for a destination and a node.
    ends: Expressions,
    pub reads: Vec<Observed>,
    /// Whether only a node's entries for a destination matter to it.
    is_keyed: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NoNextHops {
    /// The formula has no arcs at all, or is beyond the engine.
    NothingToShow,
    OtherShape,
}

impl NextHops {
    /// The formula has to mean `forall d in IP. acyclic({(n, hop) | n in IP & …})`, where the hops of
    /// a node depend on no other node.
    pub fn new(engine: &Engine, world: &World, formula: &Code) -> Result<NextHops, NoNextHops> {
        with_deep_stack(|| {
            let formulas = std::slice::from_ref(formula);
            let mut form = Form::of_formulas(world, &engine.request, formulas)
                .map_err(|_| NoNextHops::NothingToShow)?;
            let searches = searches(&form.formulas[0], true);
            let arcs = searches.iter().find_map(|goals| local_arcs(goals, world, &mut form));
            let (parameters, ends, is_keyed) = arcs.ok_or(match form.formulas[0].observes() {
                false if !form.formulas[0].calls_a_function() => NoNextHops::NothingToShow,
                _ => NoNextHops::OtherShape,
            })?;
            let reads = form.observed.keys().copied().collect();
            let ends = Expressions::new(world, form, vec![ends], &parameters);
            Ok(NextHops { ends: ends.ok_or(NoNextHops::NothingToShow)?, reads, is_keyed })
        })
    }

    /// The destinations to look at again once what it `reads` of a node has gone from `old` to `new`.
    pub fn affected(
        &self,
        world: &World,
        old: &[Option<Value>],
        new: &[Option<Value>],
    ) -> BTreeSet<Ip> {
        let (mut keys, mut is_all) = (BTreeSet::new(), old.len() < new.len() || new.is_empty());
        for (old, new) in old.iter().zip(new).filter(|(old, new)| old != new) {
            match (old, new) {
                (Some(Value::Set(old)), Some(Value::Set(new))) if self.is_keyed => {
                    old.for_each_difference(new, |row| keys.extend(first_address(row)))
                }
                _ => is_all = true,
            }
        }
        keys.retain(|key| key.index() < world.nodes.len());
        if is_all { world.nodes.addresses().collect() } else { keys }
    }

    /// The next hops of a node for each of the `destinations`. There are none where the formula fails.
    pub fn towards(
        &self,
        destinations: BTreeSet<Ip>,
        node: Ip,
        environment: Environment,
    ) -> Vec<(Ip, Set)> {
        let nodes = Some(node).filter(|_| !destinations.is_empty());
        let mut evaluator = self.ends.at(nodes.into_iter(), environment).ok();
        let ends = |destination: Ip| match evaluator
            .as_mut()
            .map(|own| own.value(0, &[destination, node]))
        {
            Some(Ok(Some(Value::Set(ends)))) => (destination, ends),
            _ => (destination, Set::EMPTY),
        };
        destinations.into_iter().map(ends).collect()
    }
}

/// For a search for a cycle: the variables of the destination and of the node, the ends of that node's
/// arcs, and whether they depend only on its rows for the destination.
fn local_arcs(goals: &[Goal], world: &World, form: &mut Form) -> Option<([Var; 2], Expr, bool)> {
    let place = form.formulas[0].span;
    let hides_reads = form.formulas[0].calls_a_function()
        && form.functions.iter().any(|function| function.body.observes());
    without_a_loop(goals, world).filter(|_| !hides_reads).find_map(|(key, _, rest)| {
        let (node, ends) = ends_of_arcs(&rest, world, place)?;
        let (mut planned, notes) = (ends.clone(), &mut Notes::default());
        let (types, variables) = (&form.types, &mut form.variables);
        Planner { types, variables, notes, tests_partners: false }.plan(&mut planned);
        let mut reads = Reads::new(types, Some(key));
        reads.expr(&planned);
        let is_keyed = reads.is_keyed && !ends.reads_clock();
        reads.nodes.iter().all(|own| *own == Some(node)).then_some(([key, node], ends, is_keyed))
    })
}

/// The address that a row begins with, if it does.
fn first_address(row: &Value) -> Option<Ip> {
    match row {
        Value::Ip(ip) => Some(*ip),
        Value::Tuple(parts) | Value::Data(_, parts) => first_address(parts.first()?),
        _ => None,
    }
}
