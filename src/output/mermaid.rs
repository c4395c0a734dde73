//! Traces as Mermaid sequence charts.

use super::step;
use crate::analysis::run::Verdict;
use crate::analysis::trace::{Trace, timed};
use crate::data::Ip;
use crate::scenario::Model;
use crate::semantics::CastMode;
use crate::semantics::network::Label;
use crate::syntax::ast::Event;

/// Nodes go by number, since a name such as `end` would be a keyword.
pub fn chart(model: &Model, trace: &Trace) -> String {
    let mut lines: Vec<String> = model
        .addresses()
        .map(|ip| format!("participant n{} as {}", ip.0, escaped(model.name_of(ip))))
        .collect();
    let note = |from: Ip, to: Ip, text: &str| match from == to {
        true => format!("Note over n{}: {}", from.0, escaped(text)),
        false => format!("Note over n{},n{}: {}", from.min(to).0, from.max(to).0, escaped(text)),
    };
    let across = |text: &str| note(Ip(0), Ip(model.initial.nodes.len() as u32 - 1), text);
    for (index, (time, step)) in timed(&trace.steps).enumerate() {
        if trace.loop_start() == Some(index) {
            lines.push(across("from here on, the run repeats"));
        }
        let at = |text: String| if model.is_untimed() { text } else { format!("t={time} {text}") };
        let (action, missed) = (at(step::action(model, &step.label)), step::missed_by(step));
        match &step.label {
            Label::Tau(_) | Label::Tick(_) => {}
            _ if model.is_blip(step) => {}
            Label::Cast(from, cast) => {
                let message = escaped(&at(model.semantics.world.show(&cast.message).to_string()));
                let arrow = |to: Ip, arrives: bool| {
                    format!(
                        "n{}{}n{}: {message}",
                        from.0,
                        if arrives { "->>" } else { "--x" },
                        to.0
                    )
                };
                match cast.mode {
                    _ if !cast.destinations.is_empty() => lines.extend(
                        cast.destinations.addresses().map(|to| arrow(to, !missed.contains(&to))),
                    ),
                    CastMode::Unicast(to) if to.index() < model.initial.nodes.len() => {
                        lines.push(arrow(to, false))
                    }
                    _ => lines.push(note(*from, *from, &action)),
                }
            }
            Label::Deliver(ip, _) => lines.push(note(*ip, *ip, &action)),
            Label::Event(Event::Newpkt { node, .. }) => {
                lines.push(note(node.as_ip(), node.as_ip(), &action))
            }
            Label::Event(Event::Link { node, peer, .. }) => {
                lines.push(note(node.as_ip(), peer.as_ip(), &action))
            }
        }
    }
    let violated = model
        .properties
        .iter()
        .zip(&trace.outcome.verdicts)
        .filter(|(_, verdict)| matches!(verdict, Verdict::Violated(..)));
    lines.extend(violated.map(|(property, _)| across(&format!("{} is violated", property.name))));
    lines.extend(trace.outcome.fault().map(|fault| across(&fault.message)));
    format!("sequenceDiagram\n{}", super::indented(&lines.join("\n"), 2))
}

/// Whatever Mermaid might read as markup becomes one of its entities.
fn escaped(text: &str) -> String {
    let escape = |character: char| {
        if "#;<>&%:\"`".contains(character) {
            format!("#{};", character as u32)
        } else {
            character.to_string()
        }
    };
    text.chars().map(escape).collect()
}
