//! One network of a program, ready to run.

use std::sync::Arc;

use super::constants::{Definitions, transmission_time};
use super::{Script, State};
use crate::check::code::{Code, Observed};
use crate::check::program::{self, CodeId, ConstantId, Network, Program, TRANSMISSION_TIMES};
use crate::data::{Fault, Ip, List, Value};
use crate::semantics::node::Node;
use crate::semantics::sequential::Process;
use crate::semantics::{Duration, Semantics};
use crate::syntax::ast::PropertyKind;
use crate::syntax::{self, Diagnostic, Sources, Span};

#[derive(Clone, Debug)]
pub struct Model {
    pub name: String,
    pub sources: Sources,
    pub semantics: Semantics,
    pub script: Script,
    pub initial: State,
    /// Those that are to be checked.
    pub properties: Vec<Property>,
    pub warnings: Vec<Diagnostic>,
}

#[derive(Clone, Debug)]
pub struct Property {
    pub name: String,
    pub span: Span,
    pub kind: PropertyKind,
    pub formula: Code,
}

impl Model {
    /// `properties` are those of the program that are to be checked.
    pub fn new(
        program: &Arc<Program>,
        sources: &Sources,
        network: &Network,
        properties: &[&program::Property],
    ) -> Result<Model, Vec<Diagnostic>> {
        let definitions = Definitions::new(program, network);
        let mut needed = code_of(program, network);
        needed.extend(properties.iter().map(|property| property.formula));
        let times = (0..TRANSMISSION_TIMES.len() as u32)
            .filter_map(|place| definitions.code(ConstantId(place)));
        let missing = definitions
            .missing(needed.iter().map(|&code| &program.code[code]).chain(times).collect());
        if !missing.is_empty() {
            return Err(missing);
        }
        Model::complete(program, sources, network, properties, &definitions)
            .map_err(|fault| vec![*fault])
    }

    fn complete(
        program: &Arc<Program>,
        sources: &Sources,
        network: &Network,
        properties: &[&program::Property],
        definitions: &Definitions,
    ) -> Result<Model, Fault> {
        let world = definitions.world(program, network)?;
        let duration = |place| -> Result<Duration, Fault> {
            Ok(Duration {
                least: transmission_time(definitions, &world, place)?,
                optional: transmission_time(definitions, &world, place + 1)?,
            })
        };
        let (broadcast, groupcast, unicast) = (duration(0)?, duration(2)?, duration(4)?);
        let script = Script::new(&world, network)?;
        let properties: Vec<Property> = (properties.iter())
            .map(|&&program::Property { ref name, span, kind, formula }| Property {
                name: name.clone(),
                span,
                kind,
                formula: program.code[formula].clone(),
            })
            .collect();
        let keeps_deliveries = program
            .uses(
                properties
                    .iter()
                    .map(|property| &property.formula)
                    .chain(script.conditions.iter().map(|&(_, formula)| &program.code[formula])),
            )
            .observed
            .contains_key(&Observed::Delivered);
        Ok(Model {
            name: network.name.clone(),
            sources: sources.clone(),
            initial: State { time: 0, nodes: initial_nodes(network), progress: script.start() },
            semantics: Semantics {
                world,
                options: network.options,
                broadcast,
                groupcast,
                unicast,
                keeps_deliveries,
                derives: false,
            },
            script,
            warnings: blind_properties(program, network, &properties),
            properties,
        })
    }

    /// The same model with one of its properties, or none. It keeps deliveries as before.
    pub fn with_only(&self, property: Option<usize>) -> Model {
        Model {
            properties: property.iter().map(|&index| self.properties[index].clone()).collect(),
            ..self.clone()
        }
    }

    pub fn program(&self) -> &Program {
        &self.semantics.world.program
    }

    pub fn addresses(&self) -> impl Iterator<Item = Ip> + use<> {
        (0..self.initial.nodes.len() as u32).map(Ip)
    }

    pub fn name_of(&self, ip: Ip) -> &str {
        self.semantics.world.name_of(ip)
    }

    pub fn is_untimed(&self) -> bool {
        self.semantics.options.untimed
    }
}

/// All that running the network may evaluate.
fn code_of(program: &Program, network: &Network) -> Vec<CodeId> {
    let mut code: Vec<CodeId> = program
        .terms_run_by(&network.nodes)
        .into_iter()
        .flat_map(|id| program.terms[id].kind.code())
        .collect();
    for line in &network.script {
        line.timing.map(|&time| code.push(time));
        line.event.map(|&part| code.push(part));
        code.extend(line.condition);
    }
    code.extend(network.changes);
    code
}

fn initial_nodes(network: &Network) -> im::Vector<Node> {
    let mut ranges = vec![Vec::new(); network.nodes.len()];
    network.arcs.iter().for_each(|&(from, to)| ranges[from as usize].push(Value::Ip(Ip(to))));
    let node = |(address, (node, range)): (u32, (&program::Node, Vec<Value>))| {
        let process = |&term| Process {
            term,
            variables: vec![Value::Ip(Ip(address))].into(),
            now: Value::Int(0),
            transmission: None,
        };
        Node {
            processes: node.processes.iter().map(process).collect(),
            range: range.into(),
            delivered: List::default(),
        }
    };
    (0..).zip(network.nodes.iter().zip(ranges)).map(node).collect()
}

/// Warns of each property that reads a variable where none of that name can be.
fn blind_properties(
    program: &Program,
    network: &Network,
    properties: &[Property],
) -> Vec<Diagnostic> {
    let warning = |property: &Property| {
        program.uses([&property.formula]).observed_at.into_iter().find_map(
            |((observed, node), span)| {
                let Observed::Variable(name) = observed else { return None };
                let nodes = node.map_or(&network.nodes[..], |node| {
                    std::slice::from_ref(&network.nodes[node as usize])
                });
                let is_there = program
                    .processes_run_by(nodes)
                    .into_iter()
                    .any(|id| program.processes[id].variables.contains(&name));
                let lacking = if node.is_some() {
                    format!("{} never has", nodes[0].name)
                } else {
                    format!("no node of `{}` has", network.name)
                };
                let message =
                    format!("`{}` reads `{}`, which {lacking}", property.name, program.names[name]);
                (!is_there).then(|| {
                    Diagnostic::warning(syntax::Code::Vacuous, message)
                        .at(span, "always undefined, so the verdict says little")
                })
            },
        )
    };
    properties.iter().filter_map(warning).collect()
}
