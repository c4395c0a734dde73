//! The state of a node: where its processes stand, and their variables.

use super::indented;
use super::step::names;
use super::table::columns;
use crate::check::program::TermId;
use crate::data::{Ip, Set, Value, World};
use crate::scenario::{Model, State};
use crate::semantics::sequential::Process;

/// The name of the process that it is in, and its place there.
pub fn position(model: &Model, process: &Process) -> String {
    let term = &model.program().terms[model.semantics.entered_if_possible(process).term];
    format!(
        "{} at {}",
        model.program().processes[term.process].name,
        model.sources.locate(term.span)
    )
}

/// One line for each node.
pub fn overview(model: &Model, state: &State) -> String {
    let row = |ip: Ip| {
        let node = state.node(ip);
        let positions: Vec<String> =
            node.processes.iter().map(|process| position(model, process)).collect();
        vec![
            model.name_of(ip).to_owned(),
            format!("range {{{}}}", names(model, node.range.addresses())),
            positions.join(" << "),
        ]
    };
    columns(&model.addresses().map(row).collect::<Vec<_>>())
}

pub fn in_full(model: &Model, state: &State, ip: Ip) -> String {
    let (world, node) = (&model.semantics.world, state.node(ip));
    let mut text =
        format!("node {}, range {{{}}}", model.name_of(ip), names(model, node.range.addresses()));
    if !node.delivered.is_empty() {
        text += &format!(", delivered {}", world.show(&Value::List(node.delivered.clone())));
    }
    for process in &node.processes {
        text += &format!("\n{}\n", position(model, process));
        let mut details: String =
            first_prefixes(model, model.semantics.entered_if_possible(process).term)
                .iter()
                .map(|prefix| format!("> {prefix}\n"))
                .collect();
        if let Some((cast, duration)) = process.transmission.as_deref() {
            let left = if duration.least == 0 || duration.optional == 0 {
                duration.least.to_string()
            } else {
                format!("{} to {}", duration.least, duration.least + duration.optional)
            };
            let to = names(
                model,
                cast.destinations
                    .addresses()
                    .filter(|peer| node.range.contains(&Value::Ip(*peer)) || duration.least == 0),
            );
            details += &format!(
                "transmitting {} to {{{to}}}, ticks left: {left}\n",
                world.show(&cast.message)
            );
        }
        for (name, value) in
            [("now", process.now.clone())].into_iter().chain(model.semantics.variables(process))
        {
            details += &named(world, name, &value);
        }
        text += indented(&details, 2).trim_end();
    }
    text + "\n"
}

fn first_prefixes(model: &Model, term: TermId) -> Vec<String> {
    let program = model.program();
    program
        .summands(term)
        .into_iter()
        .map(|id| model.sources.excerpt(program.terms[id].span))
        .collect()
}

/// `name = value`, with the value as a table below the name if it is a set of records.
pub fn named(world: &World, name: &str, value: &Value) -> String {
    match table(world, value) {
        Some(table) => format!("{name} =\n{}", indented(&table, 2)),
        None => format!("{name} = {}\n", world.show(value)),
    }
}

pub fn table(world: &World, value: &Value) -> Option<String> {
    let Value::Set(set) = value else { return None };
    let mut rows: Vec<Vec<(&str, String)>> =
        set.iter().map(|element| cells(world, element)).collect();
    let header: Vec<&str> = rows.first()?.iter().map(|cell| cell.0).collect();
    if header.iter().all(|name| name.is_empty())
        || rows.iter().any(|row| !row.iter().map(|cell| &cell.0).eq(&header))
    {
        return None;
    }
    rows.insert(0, header.iter().map(|name| ("", (*name).to_owned())).collect());
    Some(columns(
        &rows
            .into_iter()
            .map(|row| row.into_iter().map(|cell| cell.1).collect())
            .collect::<Vec<_>>(),
    ))
}

/// The cells of one row, each with the name of its field, if it has one.
fn cells<'w>(world: &'w World, value: &Value) -> Vec<(&'w str, String)> {
    match value {
        Value::Tuple(items) => items.iter().flat_map(|item| cells(world, item)).collect(),
        Value::Data(id, arguments) if world.has_named_fields(*id) => {
            let fields =
                world.program.constructors[*id].fields.iter().flatten().map(String::as_str);
            fields.zip(arguments.iter().map(|argument| world.show(argument).to_string())).collect()
        }
        _ => vec![("", world.show(value).to_string())],
    }
}

/// Whether a set consists of pairs with different keys.
pub fn is_map(set: &Set) -> bool {
    set.iter().all(|element| matches!(element, Value::Tuple(pair) if pair.len() == 2))
        && set.windows(2).all(|pairs| pairs[0].components()[0] != pairs[1].components()[0])
}
