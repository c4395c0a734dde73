//! Infers networks and properties.

use std::collections::{BTreeMap, BTreeSet};

use super::{Place, Scope};
use crate::check::Checker;
use crate::check::declare::{CallableKind, Definitions, ValueSymbol};
use crate::check::program::{
    CodeId, ConstantId, NEWPKT, Network, Node, Process, ProcessId, Property, TermId,
    is_generated_name,
};
use crate::check::types::Type;
use crate::syntax::ast::{self, Event, Expr, Name, ScriptLine};
use crate::syntax::scenario::Generator;
use crate::syntax::{Code, Diagnostic, Span};

/// The names of a network's nodes, as far as they are known before its constants are.
#[derive(Clone, Default)]
pub struct NodeNames {
    pub known: BTreeSet<String>,
    /// Whether there are also `n0`, `n1`, and so on.
    is_generated: bool,
}

impl NodeNames {
    pub fn of(network: &ast::Network, imported: &BTreeMap<Span, Vec<String>>) -> NodeNames {
        let mut names = NodeNames::default();
        names.known.extend(
            network.nodes.iter().flat_map(|line| &line.names).map(|name| name.text.clone()),
        );
        for (_, generator, _) in &network.generated {
            match generator {
                Generator::File(path) => names.known.extend(imported[&path.span].iter().cloned()),
                Generator::Shape(..) => names.is_generated = true,
            }
        }
        names
    }

    pub fn may_have(&self, name: &str) -> bool {
        self.known.contains(name) || (self.is_generated && is_generated_name(name))
    }
}

impl Checker {
    pub(super) fn infer_network(&mut self, network: &ast::Network, shared: &Definitions) {
        let index = self.program.networks.len();
        let names = || network.nodes.iter().flat_map(|line| &line.names);
        self.expect_distinct("node", names());
        names().for_each(|name| self.expect_free_for_node(name));
        if network.nodes.is_empty() && network.generated.is_empty() {
            let error = Diagnostic::error(
                Code::Network,
                format!("the network `{}` has no nodes", network.name.text),
            );
            self.report(
                error
                    .at(network.name.span, "empty network")
                    .help("add a line like `nodes a, b : P(self)`"),
            );
        }
        self.expect_distinct("setting", network.settings.iter().map(|(name, _)| name));
        self.expect_distinct(
            "property",
            shared
                .properties
                .iter()
                .copied()
                .chain(&network.properties)
                .map(|property| &property.name),
        );
        if let [first, second, ..] = network.changes.as_slice() {
            let error = Diagnostic::error(Code::Duplicate, "a network has one `changes` line");
            self.report(error.at(second.span, "another").at(first.span, "the first"));
        }

        let constant = Scope::new(Place::Constant, Some(index));
        let number = |checker: &mut Checker, expr: &Expr| checker.unit(expr, &constant, &Type::Int);
        let checked = Network {
            name: network.name.text.clone(),
            nodes: network.nodes.iter().flat_map(|line| self.nodes(line, index)).collect(),
            generated: self.generated(network, index),
            has_only_listed_links: false,
            links: network
                .links
                .iter()
                .inspect(|link| self.check_link(link, index))
                .cloned()
                .collect(),
            scenario: network
                .scenario
                .iter()
                .map(|statement| self.statement(statement, index))
                .collect(),
            measures: Vec::new(),
            settings: network
                .settings
                .iter()
                .filter_map(|(name, value)| self.setting(name, value, index))
                .collect(),
            script: Vec::new(),
            changes: network.changes.first().map(|limit| number(self, limit)),
            options: network.options,
            properties: Vec::new(),
        };
        // What the nodes run gives `variable@node` its type, so these come last.
        self.program.networks.push(checked);
        let line = |line: &ScriptLine<Expr>| ScriptLine {
            timing: line.timing.map(|time| number(self, time)),
            condition: line.condition.as_ref().map(|formula| {
                self.unit(formula, &Scope::new(Place::Property, Some(index)), &Type::Bool)
            }),
            event: self.event(&line.event, index),
            span: line.span,
        };
        self.program.networks[index].script = network.script.iter().map(line).collect();
        self.program.networks[index].measures = self.measures(&shared.measures, network, index);
        let properties =
            network.properties.iter().map(|property| self.infer_property(property, Some(index)));
        self.program.networks[index].properties = properties.collect();
    }

    /// A constant of type IP with no value is the node of its name. Any other would be hidden.
    fn expect_free_for_node(&mut self, name: &Name) {
        use crate::check::program::ConstantValue::Address;
        let taken = match self.symbols.values.get(&name.text) {
            Some((ValueSymbol::Constant(id), _)) => {
                !matches!(self.program.constants[*id].value, Address)
            }
            other => other.is_some() || ["self", "time", "now", "IP"].contains(&name.text.as_str()),
        };
        if taken {
            let error = Diagnostic::error(
                Code::Duplicate,
                format!("`{}` has a meaning already", name.text),
            );
            self.report(
                error
                    .at(name.span, "so it cannot name a node")
                    .help("choose another name for the node"),
            );
        }
    }

    fn nodes(&mut self, line: &ast::Nodes, network: usize) -> Vec<Node> {
        let processes = self.first_calls(&line.processes, network);
        line.names
            .iter()
            .map(|name| Node { name: name.clone(), processes: processes.clone() })
            .collect()
    }

    pub(super) fn first_calls(&mut self, calls: &[ast::Call], network: usize) -> Vec<TermId> {
        let own = Process {
            name: "node".to_owned(),
            variables: vec![self.name_id("self")],
            body: self.next_term(),
            is_node_line: true,
        };
        let own = ProcessId::push(&mut self.program.processes, own);
        let mut scope = Scope::new(Place::Node, Some(network));
        let address =
            self.bind(&Name { text: "self".to_owned(), span: calls[0].span }, Some(0), &mut scope);
        self.variables[address].ty = Type::Ip;
        let call = |call: &ast::Call| {
            let kind = self.call(call, &scope);
            self.add_term(kind, call.span, own)
        };
        calls.iter().map(call).collect()
    }

    fn check_link(&mut self, link: &ast::Link, network: usize) {
        for name in [&link.from, &link.to] {
            let nodes = &self.inference.node_names[network];
            if !nodes.may_have(&name.text) {
                let error = Diagnostic::error(
                    Code::UnknownName,
                    format!("this network has no node `{}`", name.text),
                )
                .at(name.span, "unknown node")
                .help("declare it in a `node` line")
                .suggest(&name.text, nodes.known.iter().map(String::as_str));
                self.report(error);
            }
        }
        if link.from.text == link.to.text {
            let error = Diagnostic::error(Code::Network, "a node cannot be linked to itself");
            self.report(error.at(link.from.span.to(link.to.span), "both ends are the same"));
        }
    }

    pub(in crate::check) fn setting(
        &mut self,
        name: &Name,
        value: &Expr,
        network: usize,
    ) -> Option<(ConstantId, CodeId)> {
        let Some((ValueSymbol::Constant(id), ty)) = self.symbols.values.get(&name.text).cloned()
        else {
            let error = Diagnostic::error(
                Code::UnknownName,
                format!("there is no constant `{}` to set", name.text),
            )
            .at(name.span, "unknown constant")
            .suggest(
                &name.text,
                self.program.constants.iter().map(|constant| constant.name.as_str()),
            );
            self.report(error);
            return None;
        };
        let reason = format!("`{}` is {}", name.text, self.show(&ty));
        Some((id, self.operand(value, &Scope::new(Place::Constant, Some(network)), &ty, &reason)))
    }

    pub(super) fn expect_packets_to_be_messages(&mut self, place: Span) {
        if !matches!(
            self.symbols.callables.get("newpkt").map(|all| all[0].kind),
            Some(CallableKind::Constructor(NEWPKT))
        ) {
            let message = format!(
                "a new packet is no message, for MSG is {}",
                self.show(&self.message_type())
            );
            let help = "packets need a MSG that has constructors, or is a list of such a type";
            self.report(
                Diagnostic::error(Code::Type, message).at(place, "this makes packets").help(help),
            );
        }
    }

    pub(in crate::check) fn event(&mut self, event: &Event<Expr>, network: usize) -> Event<CodeId> {
        let scope = Scope::new(Place::Event, Some(network));
        match event {
            Event::Newpkt { node, data, destination } => {
                self.expect_packets_to_be_messages(node.span);
                let reason = "the event is `node:newpkt(data, destination)`";
                Event::Newpkt {
                    node: self.operand(node, &scope, &Type::Ip, reason),
                    data: self.operand(data, &scope, &self.data_type(), reason),
                    destination: self.operand(destination, &scope, &Type::Ip, reason),
                }
            }
            Event::Link { up, node, peer } => {
                let mut end = |end| self.operand(end, &scope, &Type::Ip, "a link joins two nodes");
                Event::Link { up: *up, node: end(node), peer: end(peer) }
            }
        }
    }

    pub(super) fn infer_property(
        &mut self,
        property: &ast::Property,
        network: Option<usize>,
    ) -> Property {
        let scope = Scope::new(Place::Property, network);
        let formula = self.operand(
            &property.formula,
            &scope,
            &Type::Bool,
            "a property is a formula, which is true or false",
        );
        Property {
            name: property.name.text.clone(),
            span: property.name.span,
            kind: property.kind,
            formula,
        }
    }
}
