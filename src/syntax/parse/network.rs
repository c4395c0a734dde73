//! Builds networks.

use super::{Builder, Pair, Parts, Rule};
use crate::syntax::ast::{
    Event, Expr, ExprKind, Link, Network, Nodes, Operator, Options, ScriptLine, Timing,
};

impl Builder {
    pub(super) fn network(&mut self, mut lines: Parts) -> Network {
        let mut network = Network {
            name: self.name(lines.pop()),
            nodes: Vec::new(),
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
                    let names = self.names(parts.pop());
                    let processes = parts.map(|call| self.call(call)).collect();
                    network.nodes.push(Nodes { names, processes });
                }
                Rule::links => parts.for_each(|chain| self.link_chain(chain, &mut network.links)),
                Rule::settings => network.settings.extend(parts.map(|pair| self.valued_name(pair))),
                Rule::changes => network.changes.push(self.expr(parts.pop())),
                Rule::nonblocking => network.options.nonblocking = true,
                Rule::directed => network.options.directed = true,
                Rule::untimed => network.options.untimed = true,
                Rule::property => network.properties.push(self.property(parts)),
                _ => {
                    let timing = self.timing(rule, &mut parts);
                    let condition = parts.pop_if(Rule::expr).map(|formula| self.expr(formula));
                    network.script.push(ScriptLine {
                        timing,
                        condition,
                        event: self.event(parts.pop()),
                        span,
                    });
                }
            }
        }
        network
    }

    fn link_chain(&self, chain: Pair, links: &mut Vec<Link>) {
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
            Rule::at_line => match self.expr(parts.pop()) {
                Expr { kind: ExprKind::Binary(Operator::Range, bounds), .. } => {
                    let [from, to] = *bounds;
                    Timing::Window(from, to)
                }
                time => Timing::At(time),
            },
            Rule::every_line => {
                let period = self.expr(parts.pop());
                let mut bound =
                    |rule| parts.pop_if(rule).map(|pair| self.expr(Parts::of(pair).pop()));
                Timing::Every { period, from: bound(Rule::every_from), to: bound(Rule::every_to) }
            }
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
