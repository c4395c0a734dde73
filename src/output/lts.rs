//! Transition systems in the Aldebaran format of CADP and mCRL2, for Graphviz, and as JSON.

use std::io::{self, Write};

use super::json::value;
use super::step;
use crate::analysis::lts::Lts;
use crate::scenario::Model;
use crate::semantics::network::Label;
use crate::syntax::ast::Event;

/// The action as the encapsulated network shows it. No name or value can contain a quote.
pub fn action(model: &Model, label: &Label) -> String {
    let show = |shown| value(model, shown);
    match label {
        Label::Tau(_) | Label::Cast(..) => "tau".to_owned(),
        Label::Tick(_) => "tick".to_owned(),
        Label::Deliver(ip, data) => format!("{}:deliver({})", model.name_of(*ip), show(data)),
        Label::Event(Event::Newpkt { node, data, destination }) => {
            format!("{}:newpkt({},{})", show(node), show(data), show(destination))
        }
        Label::Event(Event::Link { up, node, peer }) => {
            format!("{}({},{})", step::link_verb(*up), show(node), show(peer))
        }
    }
}

pub fn aut(model: &Model, lts: &Lts, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "des (0,{},{})", lts.transitions.len(), lts.times.len())?;
    lts.transitions.iter().try_for_each(|(from, label, to)| {
        writeln!(out, "({from},\"{}\",{to})", action(model, label))
    })
}

pub fn dot(model: &Model, lts: &Lts, out: &mut dyn Write) -> io::Result<()> {
    writeln!(
        out,
        "digraph \"{}\" {{\n  node [shape=circle];\n  0 [shape=doublecircle];",
        model.name
    )?;
    for (from, label, to) in &lts.transitions {
        let style = match label {
            Label::Tick(_) => ", style=dashed".to_owned(),
            Label::Tau(_) => ", color=gray50, fontcolor=gray50".to_owned(),
            Label::Cast(ip, _) => {
                format!(", tooltip=\"{} {}\"", model.name_of(*ip), step::action(model, label))
            }
            _ => ", penwidth=2".to_owned(),
        };
        writeln!(out, "  {from} -> {to} [label=\"{}\"{style}];", action(model, label))?;
    }
    writeln!(out, "}}")
}

pub fn json(model: &Model, lts: &Lts) -> serde_json::Value {
    let transitions: Vec<_> =
        lts.transitions.iter().map(|(from, label, to)| (from, action(model, label), to)).collect();
    serde_json::json!({"network": model.name, "states": lts.times.len(), "times": lts.times, "transitions": transitions})
}
