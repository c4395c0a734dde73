//! `tawn check`.

use serde_json::json;

use super::common::{Common, Format};
use super::console::Console;
use super::{Exit, Exited};
use crate::output::json;
use crate::scenario::{Failure, Selection, Specification};
use crate::syntax::{Code, Diagnostic, Origin, Severity, Sources, count};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    common: Common,

    /// The form of the result
    #[arg(long, value_enum, default_value_t)]
    format: Format,
}

#[derive(serde::Serialize)]
struct Size {
    name: String,
    nodes: usize,
    /// At time 0.
    links: usize,
    flows: usize,
}

pub fn main(Arguments { common, format }: &Arguments, console: &mut Console) -> Exited {
    let mut networks = Vec::new();
    let (diagnostics, sources, contents) = match Specification::load(&Origin::File(&common.file)) {
        Ok(specification) => {
            let (diagnostics, sources) =
                check_networks(&specification, &common.selection(), &mut networks);
            (diagnostics, sources, contents(&specification))
        }
        Err(Failure { diagnostics, sources }) => (diagnostics, sources, String::new()),
    };
    let errors = diagnostics.iter().filter(|diagnostic| diagnostic.is_error()).count();
    let exit = if errors == 0 { Exit::Done } else { Exit::BadInput };
    if *format == Format::Json {
        console.print_result(
            json!({"ok": errors == 0, "networks": networks, "diagnostics": json::diagnostics(&diagnostics, &sources)}),
            exit,
        );
        return Ok(exit);
    }
    console.report(&diagnostics, &sources);
    let warnings = Some(diagnostics.len() - errors).filter(|&warnings| warnings > 0);
    let warnings =
        warnings.map(|warnings| format!(", {}", count(warnings, "warning"))).unwrap_or_default();
    match errors {
        0 => {
            console.print(&format!("{}: no errors{warnings} ({contents})\n", common.file.display()))
        }
        _ => console.note(&format!(
            "\n{}: {}{warnings}\n",
            common.file.display(),
            count(errors, "error")
        )),
    }
    for Size { name, nodes, links, flows } in networks.iter().filter(|_| errors == 0) {
        console.print(&format!(
            "  network {name}: {}, {}, {}\n",
            count(*nodes, "node"),
            count(*links, "link"),
            count(*flows, "flow")
        ));
    }
    Ok(exit)
}

/// Sets up the network that the flags choose, or else all, since some faults need the constants.
fn check_networks(
    specification: &Specification,
    selection: &Selection,
    sizes: &mut Vec<Size>,
) -> (Vec<Diagnostic>, Sources) {
    let (mut diagnostics, mut sources) =
        (specification.all_warnings(), specification.sources.clone());
    let is_chosen = selection.network.is_some()
        || selection.links.is_some()
        || !selection.settings.is_empty()
        || selection.properties.iter().flatten().next().is_some();
    let networks = match is_chosen {
        true => vec![selection.network.clone()],
        false => specification
            .program()
            .networks
            .iter()
            .map(|network| Some(network.name.clone()))
            .collect(),
    };
    for network in networks {
        let found;
        (found, sources) = match specification.model(&Selection { network, ..selection.clone() }) {
            Ok(model) => {
                sizes.push(Size {
                    nodes: model.initial.nodes.len(),
                    links: model.links(),
                    flows: model.surroundings.flows(),
                    name: model.name,
                });
                (model.warnings, model.sources)
            }
            Err(failure) => (failure.diagnostics, failure.sources),
        };
        for mut diagnostic in found {
            // Another file or `--set` may yet supply what is missing.
            if diagnostic.code == Code::Incomplete {
                diagnostic.severity = Severity::Warning;
            }
            if !diagnostics.contains(&diagnostic) {
                diagnostics.push(diagnostic);
            }
        }
    }
    (diagnostics, sources)
}

fn contents(specification: &Specification) -> String {
    let program = specification.program();
    let processes = program.processes.iter().filter(|process| !process.is_node_line);
    let properties = program.properties.len()
        + program.networks.iter().map(|network| network.properties.len()).sum::<usize>();
    let counts = [
        (processes.count(), "process"),
        (program.functions.len(), "function"),
        (program.networks.len(), "network"),
        (properties, "property"),
    ];
    counts.map(|(number, noun)| count(number, noun)).join(", ")
}
