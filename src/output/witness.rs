//! Why a formula is true or false, in words.

use super::node::named;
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
    for ((name, value), (_, what, _)) in reads(world, witness).zip(&witness.reads) {
        let is_told = text
            .lines()
            .any(|line| line.starts_with(&format!("{name} = ")) && !line.ends_with('…'));
        if !is_told {
            text += &match witness.part_in_question(*what, value) {
                part if part == *value || part.as_set().is_empty() => named(world, &name, value),
                part => named(world, &name, &part).replacen(" =", " includes", 1),
            };
        }
    }
    text
}
