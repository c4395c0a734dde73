//! Movement files of ns-2, as setdest, BonnMotion and SUMO write them.

use super::graph::Builder;
use super::{Command, Graph, Read, Reader, tcl_node};

const FORMS: &str = "a movement file has lines like `$node_(0) set X_ 150.0` and `$ns_ at 2.0 \"$node_(0) setdest 80.0 554.0 4.9\"`";

pub fn read(reader: &mut Reader) -> Read<Graph> {
    // With the node, the line, and the time unless it is a first position.
    let mut entries: Vec<(&str, &str, Option<f64>, Command)> = Vec::new();
    let mut with_height = Vec::new();
    for line in reader.lines() {
        let words = reader.tcl_words(line)?;
        let (time, command) = match words[..] {
            ["$ns_" | "$ns", "at", time, ref command @ ..] => (Some(reader.amount(time)?), command),
            ref command => (None, command),
        };
        let (node, command) = match *command {
            // The hop counts for ns-2's oracle follow from the positions.
            ["$god_", "set-dist", _, _, _] | ["set", "god_", _, _] => continue,
            [node, "set", "Z_", height] if tcl_node(node).is_some() => {
                if reader.number(height)? != 0.0 {
                    reader.warn(height, "heights are left out: the nodes move on a plane");
                }
                with_height.extend(tcl_node(node).map(|id| (id.to_owned(), line)));
                continue;
            }
            [node, "set", axis @ ("X_" | "Y_"), to] => {
                (node, Command::Jump { axis: usize::from(axis == "Y_"), to: reader.number(to)? })
            }
            [node, "setdest", x, y, speed] if time.is_some() => (
                node,
                Command::Head {
                    to: [reader.number(x)?, reader.number(y)?],
                    speed: reader.amount(speed)?,
                },
            ),
            _ if line.contains("Agent/") => {
                return Err(reader
                    .error(line, "this is traffic, not movement")
                    .help("read it with `traffic file(\"…\")`")
                    .into());
            }
            _ => return Err(reader.error(line, "this line is no movement").help(FORMS).into()),
        };
        entries.push((
            tcl_node(node)
                .ok_or_else(|| reader.error(node, "expected a node, such as `$node_(0)`"))?,
            line,
            time,
            command,
        ));
    }

    let mut builder = Builder::with_nodes(
        reader,
        entries
            .iter()
            .map(|entry| (entry.0.to_owned(), entry.1))
            .chain(with_height.iter().cloned()),
    )?;
    let mut nodes = vec![([None; 2], Vec::new(), reader.text); builder.graph.names.len()];
    for (id, line) in &with_height {
        nodes[builder.index(reader, id, line)? as usize].2 = line;
    }
    for &(id, line, time, command) in &entries {
        let (start, commands, mention) = &mut nodes[builder.index(reader, id, line)? as usize];
        *mention = line;
        match (time, command) {
            (None, Command::Jump { axis, to }) => {
                if start[axis].replace(to).is_some_and(|earlier| earlier != to) {
                    reader.warn(
                        line,
                        "a first position that is given again replaces the earlier one",
                    );
                }
            }
            _ => commands.push((time.unwrap_or(0.0), command)),
        }
    }
    for (start, mut commands, mention) in nodes {
        let [Some(x), Some(y)] = start else {
            return Err(reader
                .error(mention, "this node has no first position")
                .help(FORMS)
                .into());
        };
        commands.sort_by(|one, other| one.0.total_cmp(&other.0));
        builder.graph.movement.push(([x, y], commands));
    }
    builder.finish(reader)
}
