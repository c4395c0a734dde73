//! Traces in the Informal Trace Format of Apalache's ADR-015.

use std::io::{self, Write};

use serde_json::{Map, Value as Json, json};

use super::{node, step};
use crate::analysis::trace::Trace;
use crate::data::{Value, World};
use crate::scenario::{Model, State};
use crate::semantics::sequential::Process;

/// One state a line: the initial one, and that after each step.
pub fn write(model: &Model, trace: &Trace, out: &mut dyn Write) -> io::Result<()> {
    let meta = json!({"format": "ITF", "description": format!("A run of the network {}, by tawn", model.name)});
    let looping = trace.loop_start().map(|start| format!("\"loop\":{start},")).unwrap_or_default();
    write!(
        out,
        "{{\"#meta\":{meta},\"vars\":[\"time\",\"action\",\"nodes\"],{looping}\"states\":[\n{}",
        state(model, 0, "", &model.initial)
    )?;
    // In ITF, the state after the last one of a loop is its first, so that is not given twice.
    let steps = &trace.steps[..trace.steps.len() - usize::from(trace.loop_start().is_some())];
    let mut current = model.initial.clone();
    for (index, step) in (1..).zip(steps) {
        current = current.after(model, step).map_err(|fault| io::Error::other(fault.message))?;
        let action =
            format!("{} {}", step::actor_name(model, &step.label), step::happening(model, step));
        write!(out, ",\n{}", state(model, index, action.trim_start(), &current))?;
    }
    writeln!(out, "\n]}}")
}

fn state(model: &Model, index: usize, action: &str, state: &State) -> Json {
    let world = &model.semantics.world;
    let process = |process: &Process| {
        let variables: Map<_, _> = model
            .semantics
            .variables(process)
            .iter()
            .map(|(name, own)| ((*name).to_owned(), value(world, own)))
            .collect();
        json!({"at": node::position(model, process), "now": value(world, &process.now), "variables": variables})
    };
    let node = |ip| {
        let node = state.node(ip);
        json!([model.name_of(ip), {"range": value(world, &Value::Set(node.range.clone())), "processes": node.processes.iter().map(process).collect::<Json>()}])
    };
    let nodes: Json = model.addresses().map(node).collect();
    json!({"#meta": {"index": index}, "time": {"#bigint": state.time.to_string()}, "action": action, "nodes": {"#map": nodes}})
}

fn value(world: &World, own: &Value) -> Json {
    let all = |items: &mut dyn Iterator<Item = &Value>| {
        items.map(|item| value(world, item)).collect::<Json>()
    };
    match own {
        Value::Bool(truth) => json!(truth),
        Value::Int(number) => json!({"#bigint": number.to_string()}),
        Value::Ip(ip) => json!(world.name_of(*ip)),
        Value::Tuple(items) => json!({"#tup": all(&mut items.iter())}),
        Value::Set(set) => json!({"#set": all(&mut set.iter())}),
        Value::List(list) => all(&mut list.iter()),
        Value::Data(id, arguments) => {
            let constructor = &world.program.constructors[*id];
            let fields = constructor
                .fields
                .iter()
                .flatten()
                .cloned()
                .zip(arguments.iter().map(|argument| value(world, argument)));
            let payload = if world.has_named_fields(*id) {
                fields.collect()
            } else {
                json!({"#tup": all(&mut arguments.iter())})
            };
            json!({"tag": constructor.name, "value": payload})
        }
        _ => json!({"#unserializable": world.show(own).to_string()}),
    }
}
