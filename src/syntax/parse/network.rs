//! Builds networks.

use super::scenario::split;
use super::{Builder, Pair, Parts, Rule};
use crate::syntax::ast::{
    Event, Expr, Link, Network, Nodes, Operator, Options, ScriptLine, Timing,
};

impl Builder {
    pub(super) fn network(&mut self, mut lines: Parts) -> Network {
        let mut network = Network {
            name: self.name(lines.pop()),
            nodes: Vec::new(),
            generated: Vec::new(),
            scenario: Vec::new(),
            measures: Vec::new(),
            links: Vec::new(),
            settings: Vec::new(),
            script: Vec::new(),
            changes: Vec::new(),
            options: Options::default(),
            properties: Vec::new(),
        };
        for line in lines {
            let (rule, span) = (line.as_rule(), self.span(&line));
            let mut parts = Parts::of(line);
            match rule {
                Rule::nodes => {
                    let first = parts.pop();
                    let processes = parts.map(|call| self.call(call)).collect();
                    match first.as_rule() {
                        Rule::names => {
                            network.nodes.push(Nodes { names: self.names(first), processes })
                        }
                        _ => network.generated.push((
                            self.span(&first),
                            self.generator(first),
                            processes,
                        )),
                    }
                }
                Rule::measure => network.measures.push(self.measure(parts)),
                Rule::links => parts.for_each(|chain| self.link_chain(chain, &mut network.links)),
                Rule::settings => network.settings.extend(parts.map(|pair| self.valued_name(pair))),
                Rule::changes => network.changes.push(self.expr(parts.pop())),
                Rule::nonblocking => network.options.nonblocking = true,
                Rule::directed => network.options.directed = true,
                Rule::untimed => network.options.untimed = true,
                Rule::property => network.properties.push(self.property(parts)),
                Rule::at_line | Rule::every_line | Rule::then_line | Rule::when_line => {
                    let timing = self.timing(rule, &mut parts);
                    let condition = parts.pop_if(Rule::expr).map(|formula| self.expr(formula));
                    network.script.push(ScriptLine {
                        timing,
                        condition,
                        event: self.event(parts.pop()),
                        span,
                    });
                }
                _ => network.scenario.extend(self.statements(rule, parts, span)),
            }
        }
        network
    }

    pub(super) fn link_chain(&self, chain: Pair, links: &mut Vec<Link>) {
        let mut parts = Parts::of(chain);
        let mut from = self.name(parts.pop());
        while let Some(kind) = parts.next() {
            let to = self.name(parts.pop());
            links.push(Link { from, to: to.clone(), both_ways: kind.as_rule() != Rule::arrow });
            from = to;
        }
    }

    fn timing(&mut self, line: Rule, parts: &mut Parts) -> Timing<Expr> {
        match line {
            Rule::at_line => match split(self.expr(parts.pop()), Operator::Range) {
                (from, Some(to)) => Timing::Window(from, to),
                (time, None) => Timing::At(time),
            },
            Rule::every_line => Timing::Every {
                period: self.expr(parts.pop()),
                from: self.optional(parts, Rule::from_time),
                to: self.optional(parts, Rule::to_time),
            },
            Rule::then_line => Timing::Then,
            _ => Timing::AtOnce,
        }
    }

    pub(super) fn event(&mut self, pair: Pair) -> Event<Expr> {
        let mut parts = Parts::of(Parts::of(pair).pop());
        let first = parts.pop();
        let (second, third) = (self.expr(parts.pop()), self.expr(parts.pop()));
        match first.as_rule() {
            Rule::event_node => {
                Event::Newpkt { node: self.expr(first), data: second, destination: third }
            }
            rule => Event::Link { up: rule == Rule::connect, node: second, peer: third },
        }
    }
}
