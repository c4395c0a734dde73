//! One network of a program, ready to run.

use std::sync::Arc;

use super::constants::{Definitions, natural, transmission_time};
use super::import::Imports;
use super::relink::{has_relays, relay_terms};
use super::surroundings::{Surroundings, Topology};
use super::warnings::warnings;
use super::{Script, State};
use crate::check::Uses;
use crate::check::code::{Code, Observed};
use crate::check::program::{
    self, CodeId, ConstantId, Network, Program, TRANSMISSION_TIMES, TermId,
};
use crate::data::{Fault, Ip, List, MAX_TIME, Set, Time, Value};
use crate::engine::{self, Engine, Request, Unsupported};
use crate::semantics::node::Node;
use crate::semantics::sequential::Process;
use crate::semantics::{Duration, Semantics};
use crate::syntax::ast::{Event, PropertyKind};
use crate::syntax::scenario::{self, Quantity};
use crate::syntax::{self, Diagnostic, Sources, Span};

/// With no horizon given, a run may go on for this long after the last time that its network names.
pub const DEFAULT_TICKS: Time = 100_000;

#[derive(Clone, Debug)]
pub struct Model {
    pub name: String,
    pub sources: Sources,
    pub semantics: Semantics,
    pub script: Script,
    pub surroundings: Arc<Surroundings>,
    pub initial: State,
    /// Those that are to be checked.
    pub properties: Vec<Property>,
    pub measures: Vec<Measure>,
    pub warnings: Vec<Diagnostic>,
    pub engine: Arc<Engine>,
}

#[derive(Clone, Debug)]
pub struct Measure {
    pub name: String,
    /// With none, it is taken at the end of a run.
    pub period: Option<Time>,
    pub value: Quantity<CodeId>,
}

#[derive(Clone, Debug)]
pub struct Property {
    pub name: String,
    pub span: Span,
    pub kind: PropertyKind,
    pub formula: Code,
}

/// What a model is made from.
pub struct Ingredients<'a> {
    pub program: &'a Arc<Program>,
    pub sources: &'a Sources,
    pub imports: &'a Imports,
    pub network: &'a Network,
    /// Those that are to be checked.
    pub properties: &'a [&'a program::Property],
}

impl Model {
    /// Its scenario is still to be drawn: see `instance`.
    pub fn new(ingredients: &Ingredients) -> Result<Model, Vec<Diagnostic>> {
        let Ingredients { program, network, properties, .. } = *ingredients;
        let definitions = Definitions::new(program, network);
        let mut needed = code_of(program, network);
        needed.extend(properties.iter().map(|property| property.formula));
        let times = (0..TRANSMISSION_TIMES.len() as u32)
            .filter_map(|place| definitions.code(ConstantId(place)));
        let needed: Vec<&Code> =
            needed.iter().map(|&code| &program.code[code]).chain(times).collect();
        let missing = definitions.missing(needed.clone());
        if !missing.is_empty() {
            return Err(missing);
        }
        Model::complete(ingredients, &definitions, program.uses(needed))
            .map_err(|fault| vec![*fault])
    }

    fn complete(
        ingredients: &Ingredients,
        definitions: &Definitions,
        uses: Uses,
    ) -> Result<Model, Fault> {
        let Ingredients { program, network, properties, imports, .. } = *ingredients;
        let topology = Topology::new(network, imports, || definitions.world(program, Vec::new()))?;
        let world = definitions.world(program, topology.names.clone())?;
        uses.nodes.iter().try_for_each(|(name, place)| world.node(name, *place).map(drop))?;
        let duration = |place| -> Result<Duration, Fault> {
            Ok(Duration {
                least: transmission_time(definitions, &world, place)?,
                optional: transmission_time(definitions, &world, place + 1)?,
            })
        };
        let (broadcast, groupcast, unicast) = (duration(0)?, duration(2)?, duration(4)?);
        let mut script = Script::new(&world, network)?;
        let initial = State { time: 0, nodes: initial_nodes(&topology), progress: script.start() };
        let surroundings =
            Arc::new(Surroundings::new(&world, network, imports, topology, &mut script)?);
        let property = |&&program::Property { ref name, span, kind, formula }| Property {
            name: name.clone(),
            span,
            kind,
            formula: program.code[formula].clone(),
        };
        let measure = |measure: &scenario::Measure<CodeId>| -> Result<Measure, Fault> {
            let period =
                measure.period.map(|period| natural(&world, period, 1, "a period")).transpose()?;
            Ok(Measure { name: measure.name.text.clone(), period, value: measure.value.clone() })
        };
        let measures = network.measures.iter().map(measure).collect::<Result<_, _>>()?;
        let keeps_deliveries = uses.observed.contains_key(&Observed::Delivered);
        let followed = properties
            .iter()
            .filter(|own| own.kind != PropertyKind::Finally)
            .map(|own| own.formula);
        let packet_data = network.script.iter().filter_map(|line| match line.event {
            Event::Newpkt { data, .. } => Some(data),
            Event::Link { .. } => None,
        });
        let code = |id: CodeId| program.code[id].clone();
        let request = Request {
            first_terms: network.first_terms().collect(),
            packet_data: packet_data.map(code).collect(),
            formulas: followed
                .chain(script.conditions.iter().map(|&(_, formula)| formula))
                .map(code)
                .collect(),
            is_timed: !network.options.untimed,
        };
        let mut model = Model {
            engine: Arc::new(Engine::new(request)),
            name: network.name.clone(),
            sources: ingredients.sources.clone(),
            initial,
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
            surroundings,
            warnings: Vec::new(),
            properties: properties.iter().map(property).collect(),
            measures,
        };
        if network.has_only_listed_links {
            model.expect_no_positions()?;
        }
        model.warnings = warnings(&model, network, definitions);
        if network.has_only_listed_links && has_relays(network) {
            model.warnings.extend(model.borrowed_address());
        }
        Ok(model)
    }

    /// The model with the links and the events that its scenario has under this seed, up to a horizon.
    pub fn instance(&self, seed: u64, until: Option<Time>) -> Result<Model, Fault> {
        let mut model = self.clone();
        let horizon = self.horizon(until);
        let (ranges, timeline) =
            self.surroundings.draw(&self.semantics.world, &self.script, seed, horizon)?;
        model.initial.nodes.iter_mut().zip(ranges).for_each(|(node, range)| node.range = range);
        model.script.timeline = Arc::new(timeline);
        Ok(model)
    }

    pub fn horizon(&self, until: Option<Time>) -> Time {
        until.unwrap_or_else(|| self.default_horizon())
    }

    /// Where a run stops if no horizon is given.
    pub fn default_horizon(&self) -> Time {
        (self.script.last_named_time().max(self.surroundings.last_named_time()) + DEFAULT_TICKS)
            .min(MAX_TIME)
    }

    /// Only random walks know the channel.
    pub fn expect_no_channel(&self) -> Result<(), Fault> {
        let Some(line) = self.script.channel_line else { return Ok(()) };
        let error = Diagnostic::error(
            syntax::Code::Usage,
            "a channel with probabilities can be run and simulated, but not searched",
        );
        Err(error
            .at(self.script.lines[line].span, "this line")
            .help("to let a search lose messages, allow it some `changes`")
            .into())
    }

    /// The range would link such nodes, whatever links a topology gives them.
    pub fn expect_no_positions(&self) -> Result<(), Fault> {
        let Some(line) = self.surroundings.position_line() else { return Ok(()) };
        let error = Diagnostic::error(
            syntax::Code::Usage,
            "a network with positions cannot be put on another topology",
        );
        Err(error
            .at(self.script.lines[line].span, "the range decides which of these nodes are linked")
            .help(
                "give the network `links` and no positions; a sweep with only `--vary` keeps them",
            )
            .into())
    }

    /// The pairs of nodes with a link at first, in one direction or both.
    pub fn links(&self) -> usize {
        let has = |from: Ip, to: Ip| self.initial.node(from).range.contains(&Value::Ip(to));
        self.addresses()
            .map(|ip| {
                self.initial
                    .node(ip)
                    .range
                    .addresses()
                    .filter(|&peer| ip < peer || !has(peer, ip))
                    .count()
            })
            .sum()
    }

    pub(super) fn network(&self) -> &Network {
        let network = self.program().networks.iter().find(|network| network.name == self.name);
        network.expect("a model is of one of the networks")
    }

    /// Those that are not to be checked too.
    pub fn all_properties(&self) -> impl Iterator<Item = &program::Property> {
        self.program().properties.iter().chain(&self.network().properties)
    }

    /// What a relay that `--links` adds would begin with.
    pub fn relay_terms(&self) -> Vec<TermId> {
        relay_terms(self.network())
    }

    /// The same model with one of its properties, or none. It keeps deliveries as before.
    pub fn with_only(&self, property: Option<usize>) -> Model {
        Model {
            properties: property.iter().map(|&index| self.properties[index].clone()).collect(),
            ..self.clone()
        }
    }

    /// The compiled code of its processes and formulas, unless they are left to the plain rules.
    pub fn code(&self) -> Result<&Arc<engine::Code>, Unsupported> {
        self.engine.code(&self.semantics.world)
    }

    /// The code that gives each step with its target, unless the network is left to the plain rules.
    pub fn stepwise_code(&self) -> Option<&Arc<engine::Code>> {
        self.engine.stepwise_code(&self.semantics.world)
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
pub(super) fn code_of(program: &Program, network: &Network) -> Vec<CodeId> {
    let mut code: Vec<CodeId> = program
        .terms_run_by(network.first_terms())
        .into_iter()
        .flat_map(|id| program.terms[id].kind.code())
        .collect();
    for line in &network.script {
        line.timing.map(|&time| code.push(time));
        line.event.map(|&part| code.push(part));
        code.extend(line.condition);
    }
    code.extend(network.changes);
    network
        .generated
        .iter()
        .for_each(|(_, generator, _)| _ = generator.map(|&size| code.push(size)));
    network
        .scenario
        .iter()
        .for_each(|statement| _ = statement.map(&mut |_, &part| code.push(part)));
    network.measures.iter().for_each(|measure| _ = measure.map(|&part| code.push(part)));
    code
}

fn initial_nodes(topology: &Topology) -> im::Vector<Node> {
    let node = |(address, first_terms): (u32, &Vec<TermId>)| {
        let process = |&term| Process {
            term,
            variables: vec![Value::Ip(Ip(address))].into(),
            now: Value::Int(0),
            transmission: None,
        };
        Node {
            processes: first_terms.iter().map(process).collect(),
            range: Set::default(),
            delivered: List::default(),
        }
    };
    (0..).zip(&topology.processes).map(node).collect()
}
