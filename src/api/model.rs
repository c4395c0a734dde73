//! Running, simulating, verifying and replaying.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::{Error, Finding, Options, Report, Trace, Verdict};
use crate::output::{campaign, itf, json, mermaid, outcome, verification};
use crate::runs::Interrupt;
use crate::runs::run::{self, Happening, Outcome};
use crate::runs::trace::{self, Recorder, format};
use crate::scenario::{self, Selection};
use crate::simulate::{Plan, PropertyTally, simulate_alone};
use crate::syntax::ast::PropertyKind;
use crate::syntax::{Code, Diagnostic};
use crate::verify::{Conclusion, verify};
use crate::work::thread_pool;

/// One network of a specification, ready to run.
#[derive(Clone)]
pub struct Model {
    specification: Arc<scenario::Specification>,
    inner: scenario::Model,
    origin: format::Origin,
}

impl Model {
    pub(super) fn new(
        specification: Arc<scenario::Specification>,
        inner: scenario::Model,
        file: &str,
        selection: &Selection,
    ) -> Model {
        let origin = format::Origin {
            file: file.to_owned(),
            settings: selection.settings.clone(),
            links: selection.links.clone(),
            until: None,
            seed: 0,
            properties: selection.properties.clone(),
        };
        Model { specification, inner, origin }
    }

    /// One seeded random run, which stops where an invariant fails. The report has its trace.
    pub fn run(&self, options: &Options) -> Result<Report, Error> {
        let model = self.instance(options.run.seed, options.run.until)?;
        let mut recorder = Recorder::new(&model);
        let outcome = run::run(&model, &options.run, &mut |happening| {
            if let Happening::Step(time, step) = happening {
                recorder.add(time, step);
            }
            ControlFlow::Continue(())
        });
        let trace = Trace(recorder.finish(format::End::of(&outcome), self.origin(options)));
        Ok(self.report_of_run(&outcome, Some(options.run.seed), Some(trace)))
    }

    /// So many random walks, or fewer if a precision is reached. The report has their statistics,
    /// and the first counterexample, shrunk.
    pub fn simulate(&self, walks: u64, options: &Options) -> Result<Report, Error> {
        let model = &self.instance(options.run.seed, options.run.until)?;
        let plan = Plan { precision: options.precision, ..Plan::new(options.run.clone(), walks) };
        let result = pool(options)?.install(|| simulate_alone(model, &plan));
        let finding = result.first_finding(model, &plan);
        let verdict = |(property, tally): (&scenario::Property, &PropertyTally)| match property.kind
        {
            _ if tally.violated.count > 0 => Verdict::Violated,
            PropertyKind::Reachable if tally.reached.count > 0 => Verdict::Holds,
            _ => Verdict::Unknown,
        };
        Ok(Report {
            status: result.status(model, &plan),
            findings: self.findings(model.properties.iter().zip(&result.properties).map(verdict)),
            text: campaign::summary(model, &plan, &result, finding.as_ref())
                + &self.rendered(&result.diagnostics()),
            json: json::campaign(model, &plan, &result, finding.as_ref()),
            trace: finding.map(|found| {
                self.stored(&options.clone().seed(found.seed), found.property, &found.trace)
            }),
        })
    }

    /// Explores every behaviour. The report has the first counterexample, or else the first run
    /// that it shows.
    pub fn verify(&self, options: &Options) -> Result<Report, Error> {
        let (mut model, mut search) =
            (self.instance(options.run.seed, options.run.until)?, options.search.clone());
        model.expect_no_channel().map_err(|fault| Error::new(vec![*fault], &model.sources))?;
        let outcomes = options
            .outcomes
            .as_ref()
            .map(|text| self.specification.outcomes(&mut model, text))
            .transpose();
        search.outcomes = outcomes.map_err(|errors| Error::new(errors, &model.sources))?;
        let result = pool(options)?.install(|| verify(&model, &search, &|_| ()));
        let verdict = |conclusion: &Conclusion| match conclusion {
            Conclusion::Holds if result.is_inconclusive() => Verdict::Unknown,
            Conclusion::Holds | Conclusion::Reached(_) => Verdict::Holds,
            Conclusion::Violated(_) | Conclusion::Unreachable => Verdict::Violated,
            Conclusion::HoldsUntil(_) | Conclusion::Unknown => Verdict::Unknown,
        };
        let with_sources = Model { inner: model.clone(), ..self.clone() };
        Ok(Report {
            status: result.status(),
            findings: self.findings(result.conclusions.iter().map(verdict)),
            text: verification::summary(&model, &search, &result)
                + &with_sources.rendered(&verification::diagnostics(&result)),
            json: verification::as_json(&model, &search, &result),
            trace: result
                .first_finding()
                .map(|(property, found)| self.stored(options, property, found)),
        })
    }

    /// Checks each step of a trace against this model, and the properties along it. The error says
    /// where and why the two part.
    pub fn replay(&self, trace: &Trace) -> Result<Report, Error> {
        Ok(self.report_of_run(&self.follow(trace)?.outcome, None, None))
    }

    /// Every state of a trace, in Apalache's Informal Trace Format.
    pub fn itf(&self, trace: &Trace) -> Result<String, Error> {
        let mut bytes = Vec::new();
        itf::write(
            &self.instance(trace.0.header.origin.seed, trace.0.header.origin.until)?,
            &self.follow(trace)?,
            &mut bytes,
        )
        .map_err(|error| {
            Error::without_place(Diagnostic::error(Code::Overflow, error.to_string()))
        })?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }

    /// A trace as a Mermaid sequence chart.
    pub fn mermaid(&self, trace: &Trace) -> Result<String, Error> {
        Ok(mermaid::chart(&self.inner, &self.follow(trace)?))
    }

    fn follow(&self, stored: &Trace) -> Result<trace::Trace, Error> {
        let mut steps = Vec::new();
        let (outcome, divergence) = trace::replay(
            &self.specification,
            &self.instance(stored.0.header.origin.seed, stored.0.header.origin.until)?,
            &stored.0,
            Interrupt::default(),
            &mut trace::keep_in(&mut steps),
        );
        divergence.map_or(Ok(trace::Trace { steps, outcome }), |parted| {
            Err(Error::new(vec![parted.error], &self.inner.sources))
        })
    }

    fn instance(&self, seed: u64, until: Option<u64>) -> Result<scenario::Model, Error> {
        self.inner
            .instance(seed, until)
            .map_err(|fault| Error::new(vec![*fault], &self.inner.sources))
    }

    fn origin(&self, options: &Options) -> format::Origin {
        format::Origin { until: options.run.until, seed: options.run.seed, ..self.origin.clone() }
    }

    fn stored(&self, options: &Options, property: Option<usize>, found: &trace::Trace) -> Trace {
        Trace(trace::record_finding(&self.inner, property, found, self.origin(options)))
    }

    fn findings(&self, verdicts: impl Iterator<Item = Verdict>) -> Vec<Finding> {
        self.inner
            .properties
            .iter()
            .zip(verdicts)
            .map(|(property, verdict)| Finding { property: property.name.clone(), verdict })
            .collect()
    }

    fn rendered(&self, diagnostics: &[Diagnostic]) -> String {
        Error::new([&self.inner.warnings, diagnostics].concat(), &self.inner.sources).to_string()
    }

    fn report_of_run(&self, outcome: &Outcome, seed: Option<u64>, trace: Option<Trace>) -> Report {
        let verdict = |(property, verdict): (&scenario::Property, &run::Verdict)| match verdict {
            run::Verdict::Violated(..) => Verdict::Violated,
            run::Verdict::Reached(_) if property.kind == PropertyKind::Reachable => Verdict::Holds,
            _ => Verdict::Unknown,
        };
        Report {
            status: outcome.status(),
            findings: self
                .findings(self.inner.properties.iter().zip(&outcome.verdicts).map(verdict)),
            text: outcome::summary(&self.inner, outcome) + &self.rendered(&outcome.diagnostics()),
            json: json::end(&self.inner, seed, outcome),
            trace,
        }
    }
}

fn pool(options: &Options) -> Result<rayon::ThreadPool, Error> {
    thread_pool(options.threads).map_err(Error::without_place)
}

impl std::fmt::Debug for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Model").field("network", &self.inner.name).finish_non_exhaustive()
    }
}
