//! The next hops of any protocol, read off a formula `forall d in IP. acyclic({(n, hop) | n in IP & …})`.

use std::collections::BTreeSet;

use super::sieve::{ends_of_arcs, for_each_changed_key, over_all_nodes};
use super::{Compiled, Environment, Ip, Set, Stability, Value, World};
use crate::check::code::{Code, ExprKind, Observed};

pub struct NextHops {
    /// Its variables are the destination and the node.
    ends: Compiled,
    pub reads: Vec<Observed>,
    /// Whether only a node's entries for a destination matter to it.
    is_keyed: bool,
}

impl NextHops {
    pub fn new(world: &World, formula: &Code) -> Option<NextHops> {
        let ExprKind::Not(inner) = &formula.expr.kind else { return None };
        let ExprKind::Exists(search) = &inner.kind else { return None };
        let (key, rest) = over_all_nodes(search)?;
        let code =
            Code { expr: ends_of_arcs(world, formula, key, rest)?, locals: formula.locals.clone() };
        Some(NextHops {
            reads: world.program.uses([&code]).observed.into_keys().collect(),
            is_keyed: world.reads_only_key(&code.expr, key) && !code.reads_time(),
            ends: Compiled::new(world, code),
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
                    for_each_changed_key(world, old, new, |key| _ = keys.insert(key))
                }
                _ => is_all = true,
            }
        }
        if is_all { world.nodes.addresses().collect() } else { keys }
    }

    /// There are none where the formula fails.
    pub fn towards(
        &self,
        world: &World,
        environment: Environment,
        destination: Ip,
        node: Ip,
    ) -> Set {
        let environment =
            Environment { variables: &[destination, node].map(Value::Ip), ..environment };
        match self.ends.evaluate(world, environment, &mut { Stability::FOREVER }, None) {
            Ok(Some(Value::Set(ends))) => ends,
            _ => Set::EMPTY,
        }
    }
}
