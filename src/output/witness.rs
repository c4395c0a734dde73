//! Why a formula is true or false, in words.

use super::node::{is_map, named};
use crate::check::code::Observed;
use crate::data::{Fact, Value, Witness, World};
use crate::syntax::Sources;

/// A formula that reads more than this is not explained by listing it all.
const MOST_READS: usize = 8;

pub fn fact(world: &World, sources: &Sources, fact: &Fact) -> String {
    match fact {
        Fact::Binding(name, value) => format!("{name} = {}", world.show_briefly(value)),
        Fact::Formula(span, truth) => format!("`{}` is {truth}", sources.excerpt(*span)),
        Fact::Term(span, Some(value)) => {
            format!("{} = {}", sources.excerpt(*span), world.show_briefly(value))
        }
        Fact::Term(span, None) => format!("{} is undefined", sources.excerpt(*span)),
        Fact::Cycle(vertices) => {
            let around: Vec<String> = vertices
                .iter()
                .chain(vertices.first())
                .map(|vertex| world.show(vertex).to_string())
                .collect();
            format!("cycle: {}", around.join(" -> "))
        }
    }
}

/// The variables of nodes that a witness rests on, as `variable@node` with the value.
pub fn reads<'a>(
    world: &'a World,
    witness: &'a Witness,
) -> impl Iterator<Item = (String, &'a Value)> {
    let shown = if witness.reads.len() <= MOST_READS { witness.reads.as_slice() } else { &[] };
    shown.iter().map(|(node, what, value)| {
        let variable = match *what {
            Observed::Variable(name) => &world.program.names[name],
            Observed::Now => "now",
            Observed::Range => "range",
            Observed::Delivered => "delivered",
        };
        (format!("{variable}@{}", world.name_of(*node)), value)
    })
}

pub fn text(world: &World, sources: &Sources, witness: &Witness) -> String {
    let mut text: String =
        witness.facts.iter().map(|one| fact(world, sources, one) + "\n").collect();
    for (name, value) in reads(world, witness) {
        let is_told = text
            .lines()
            .any(|line| line.starts_with(&format!("{name} = ")) && !line.ends_with('…'));
        if !is_told {
            text += &match entries_in_question(witness, value) {
                Some(entries) => named(world, &name, &entries).replacen(" =", " includes", 1),
                None => named(world, &name, value),
            };
        }
    }
    text
}

/// Of a map, the entries whose keys the witness names, if that leaves some out.
fn entries_in_question(witness: &Witness, value: &Value) -> Option<Value> {
    let map = match value {
        Value::Set(set) if is_map(set) => set,
        _ => return None,
    };
    let is_named = |key: &Value| {
        witness.facts.iter().any(|fact| matches!(fact, Fact::Binding(_, value) if value == key))
    };
    let entries: Vec<Value> =
        map.iter().filter(|pair| is_named(&pair.components()[0])).cloned().collect();
    (!entries.is_empty() && entries.len() < map.len()).then(|| Value::Set(entries.into()))
}
