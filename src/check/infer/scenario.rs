//! Infers the lines of a network that describe its surroundings.

use super::{Place, Scope};
use crate::check::Checker;
use crate::check::program::{CodeId, TermId};
use crate::check::types::Type;
use crate::syntax::ast::{Expr, Network};
use crate::syntax::scenario::{Generator, Kind, Measure, Operand, Statement};
use crate::syntax::{Code, Diagnostic, Span, listing};

/// The generators, with their parameters.
const SHAPES: [(&str, &[&str]); 6] = [
    ("line", &["n"]),
    ("ring", &["n"]),
    ("complete", &["n"]),
    ("grid", &["columns", "rows"]),
    ("random", &["n", "mean degree"]),
    ("scattered", &["n", "width", "height"]),
];

impl Checker {
    pub(super) fn generated(
        &mut self,
        network: &Network,
        index: usize,
    ) -> Option<(Span, Generator<CodeId>, Vec<TermId>)> {
        let (span, generator, calls) = network.generated.first()?;
        if let Some((second, ..)) = network.generated.get(1) {
            let error = Diagnostic::error(
                Code::Duplicate,
                "a network has one generated or imported topology",
            );
            self.report(error.at(*second, "another").at(*span, "the first"));
        }
        if let Generator::Shape(name, sizes) = generator {
            let written =
                |(name, parameters): &(&str, &[&str])| format!("{name}({})", parameters.join(", "));
            match SHAPES.iter().find(|shape| shape.0 == name.text) {
                Some(shape) if shape.1.len() == sizes.len() => {}
                Some(shape) => self.report(
                    Diagnostic::error(
                        Code::Type,
                        format!("this topology is written `{}`", written(shape)),
                    )
                    .at(*span, "here"),
                ),
                None => self.report(
                    Diagnostic::error(
                        Code::UnknownName,
                        format!("there is no topology `{}`", name.text),
                    )
                    .at(name.span, "unknown topology")
                    .help(format!(
                        "there are {}, and file(\"…\")",
                        listing(SHAPES.iter().map(written), "and")
                    ))
                    .suggest(&name.text, SHAPES.map(|shape| shape.0)),
                ),
            }
        }
        let generator =
            generator.map(|size| self.unit(size, &Scope::new(Place::Constant, None), &Type::Int));
        Some((*span, generator, self.first_calls(calls, index)))
    }

    pub(super) fn statement(
        &mut self,
        statement: &Statement<Expr>,
        network: usize,
    ) -> Statement<CodeId> {
        let outer = Scope::new(Place::Constant, Some(network));
        let (mut scope, mut element) = (outer.clone(), Type::Int);
        if let Kind::Flow(flow) = &statement.kind
            && let Some((name, _)) = &flow.each
        {
            let variable = self.bind(name, Some(0), &mut scope);
            element = self.variables[variable].ty.clone();
        }
        let makes_packets = matches!(statement.kind, Kind::Flow(_) | Kind::Traffic(_));
        if makes_packets {
            self.expect_packets_to_be_messages(statement.span);
        }
        if makes_packets && self.data_type() != Type::Int {
            let error = Diagnostic::error(
                Code::Type,
                "the data of a flow are the numbers of its packets, but DATA is not Int",
            );
            self.report(
                error
                    .at(statement.span, "this flow")
                    .help("use `every … a:newpkt(d, b)` to give the data yourself"),
            );
        }
        statement.map(&mut |operand, expr| match operand {
            Operand::Number => self.unit(expr, &scope, &Type::Int),
            Operand::Node => self.unit(expr, &scope, &Type::Ip),
            Operand::Domain => self.unit(expr, &outer, &Type::set(&element)),
        })
    }

    /// Those for every network are checked anew for each, since their types may differ.
    pub(super) fn measures(
        &mut self,
        shared: &[&Measure<Expr>],
        network: &Network,
        index: usize,
    ) -> Vec<Measure<CodeId>> {
        let all = || shared.iter().copied().chain(&network.measures);
        self.expect_distinct("measure", all().map(|measure| &measure.name));
        let measure = |measure: &Measure<Expr>| {
            let reason = "a measure is a number; count a formula with `if φ then 1 else 0`";
            Measure {
                name: measure.name.clone(),
                period: measure.period.as_ref().map(|period| {
                    self.unit(period, &Scope::new(Place::Constant, Some(index)), &Type::Int)
                }),
                value: measure.value.map(|part| {
                    self.operand(
                        part,
                        &Scope::new(Place::Property, Some(index)),
                        &Type::Int,
                        reason,
                    )
                }),
            }
        };
        all().map(measure).collect()
    }
}
