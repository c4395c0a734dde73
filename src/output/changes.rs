//! What has changed in a node, in as few words as will do.

use std::collections::BTreeMap;

use super::node::is_map;
use crate::data::{Set, Value, World};
use crate::scenario::Model;
use crate::semantics::node::Node;

/// One line for each variable that is new or different, or for each such entry of a set or map.
/// A variable that has only gone out of scope is left out.
pub fn between(model: &Model, before: &Node, after: &Node) -> Vec<String> {
    let world = &model.semantics.world;
    let mut lines = Vec::new();
    for (old, new) in before.processes.iter().zip(&after.processes) {
        let known: BTreeMap<&str, Value> = model.semantics.variables(old).into_iter().collect();
        for (name, value) in model.semantics.variables(new) {
            lines.extend(of_variable(world, name, known.get(name), &value));
        }
    }
    lines
}

pub fn of_variable(world: &World, name: &str, old: Option<&Value>, new: &Value) -> Vec<String> {
    match (old, new) {
        (Some(old), _) if old == new => Vec::new(),
        (Some(Value::Set(old)), Value::Set(new)) if is_map(old) && is_map(new) => {
            of_map(world, name, old, new)
        }
        (Some(Value::Set(old)), Value::Set(new)) => {
            let parts = [("gains", new.difference(old)), ("loses", old.difference(new))];
            let line = |(verb, part): (&str, Set)| {
                let elements: Vec<String> =
                    part.iter().map(|element| world.show(element).to_string()).collect();
                (!part.is_empty()).then(|| format!("{name} {verb} {}", elements.join(", ")))
            };
            parts.into_iter().filter_map(line).collect()
        }
        _ => vec![format!("{name} := {}", with_field_names(world, new))],
    }
}

fn of_map(world: &World, name: &str, old: &Set, new: &Set) -> Vec<String> {
    let touched: Set = old
        .difference(new)
        .union(&new.difference(old))
        .iter()
        .map(|pair| pair.components()[0].clone())
        .collect();
    let line = |key: &Value| {
        let entry = format!("{name}({})", world.show(key));
        match (old.look_up(key), new.look_up(key)) {
            (_, None) => format!("{entry} is erased"),
            (Some(Value::Data(was, old)), Some(Value::Data(is, new)))
                if was == is && world.has_named_fields(*is) =>
            {
                let fields = world.program.constructors[*is]
                    .fields
                    .iter()
                    .flatten()
                    .zip(old.iter().zip(new.iter()));
                let changed = fields
                    .filter(|(_, (old, new))| old != new)
                    .map(|(field, (_, new))| format!("{field} := {}", world.show(new)));
                format!("{entry}: {}", changed.collect::<Vec<_>>().join(", "))
            }
            (_, Some(value)) => format!("{entry} := {}", with_field_names(world, value)),
        }
    };
    touched.iter().map(line).collect()
}

fn with_field_names(world: &World, value: &Value) -> String {
    match value {
        Value::Data(id, arguments) if world.has_named_fields(*id) => {
            let constructor = &world.program.constructors[*id];
            let fields = constructor
                .fields
                .iter()
                .flatten()
                .zip(arguments.iter())
                .map(|(field, value)| format!("{field}: {}", world.show(value)));
            format!("{}({})", constructor.name, fields.collect::<Vec<_>>().join(", "))
        }
        _ => world.show(value).to_string(),
    }
}
