//! One scenario on many topologies or under many constants, each verified or simulated.

mod graphs;
mod topologies;

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::scenario::{Model, Selection, Specification};
use crate::simulate::{Plan, simulate_alone};
use crate::status::Status;
use crate::syntax::ast::PropertyKind;
use crate::syntax::{Code, Diagnostic};
use crate::verify::{self, Conclusion, Extent, Limit, verify};
use crate::work::{Job, Work};
pub use topologies::{Asymmetry, Topologies};

const MAX_CASES: usize = 1_000_000;

/// One file under one choice of constants.
pub struct Variant<'a> {
    pub title: &'a str,
    pub specification: &'a Specification,
    pub selection: Selection,
    /// On the network's own links.
    pub model: &'a Model,
}

pub enum Method {
    Verify(verify::Options),
    Simulate(Plan),
}

pub struct Sweep<'a> {
    pub variants: Vec<Variant<'a>>,
    /// With none, each variant has its own links.
    pub topologies: Option<Topologies>,
    pub method: Method,
}

/// What one case comes to. It is stored: see `work::journal`.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Outcome {
    pub properties: BTreeMap<String, Verdict>,
    /// The states of a search, or the steps of the walks.
    pub size: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failure: Option<String>,
    /// Whether some run goes on past the default bound.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub cut_short: bool,
    /// Whether the search met a limit on states, time or memory.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub stopped: bool,
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub warnings: BTreeSet<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Verdict {
    /// Of walks: none violates it, or one reaches it.
    Passes,
    Violated,
    Unknown,
}

impl Sweep<'_> {
    /// Each variant has so many cases.
    pub fn width(&self) -> usize {
        self.topologies.as_ref().map_or(1, Topologies::len)
    }

    pub fn jobs(&self) -> Result<Vec<Job>, Diagnostic> {
        let cases = self.variants.len() * self.width();
        if cases > MAX_CASES {
            let message =
                format!("a sweep can have at most {MAX_CASES} cases, and this has {cases}");
            return Err(Diagnostic::error(Code::Limit, message));
        }
        Ok((0..cases).map(|case| (case / self.width(), (case % self.width()) as u64)).collect())
    }

    pub fn links(&self, (_, topology): Job) -> Option<String> {
        self.topologies.as_ref().map(|all| all.links(topology as usize))
    }
}

impl Work for Sweep<'_> {
    type Result = Outcome;
    const MOST_AT_ONCE: usize = 1;

    fn name(&self, job: Job) -> String {
        let title = self.variants[job.0].title;
        self.links(job).map_or(title.to_owned(), |links| format!("{title} on {links}"))
    }

    fn perform(&self, job: Job) -> Option<Outcome> {
        let interrupt = match &self.method {
            Method::Verify(options) => &options.interrupt,
            Method::Simulate(plan) => &plan.run.interrupt,
        };
        if interrupt.is_raised() {
            return None;
        }
        let Variant { specification, selection, .. } = &self.variants[job.0];
        let links = self.links(job).or(selection.links.clone());
        match (specification.model(&Selection { links, ..selection.clone() }), &self.method) {
            (Ok(model), Method::Verify(options)) => verified(&model, options),
            (Ok(model), Method::Simulate(plan)) => simulated(&model, plan),
            (Err(failure), _) => {
                let error = failure.diagnostics.into_iter().find(Diagnostic::is_error);
                Some(Outcome { failure: error.map(|error| error.message), ..Outcome::default() })
            }
        }
    }

    fn is_final(outcome: &Outcome) -> bool {
        !outcome.stopped
    }
}

fn verified(model: &Model, options: &verify::Options) -> Option<Outcome> {
    let result = verify(model, options, &|_| ());
    let verdict = |conclusion: &Conclusion| match conclusion {
        Conclusion::Holds if !result.is_inconclusive() => Verdict::Passes,
        Conclusion::Reached(_) => Verdict::Passes,
        Conclusion::Violated(_) | Conclusion::Unreachable => Verdict::Violated,
        Conclusion::Holds | Conclusion::HoldsUntil(_) | Conclusion::Unknown => Verdict::Unknown,
    };
    let names = model.properties.iter().map(|property| property.name.clone());
    (result.extent != Extent::Stopped(Limit::Interrupt)).then(|| Outcome {
        properties: names.zip(result.conclusions.iter().map(verdict)).collect(),
        size: result.progress.states,
        failure: result.failure.as_ref().map(|trace| {
            trace.outcome.fault().map_or("the model fails", |fault| &fault.message).to_owned()
        }),
        cut_short: matches!(result.extent, Extent::DefaultBound(_)),
        stopped: matches!(result.extent, Extent::Stopped(_)),
        warnings: result.warnings.iter().map(|warning| warning.message.clone()).collect(),
    })
}

fn simulated(model: &Model, plan: &Plan) -> Option<Outcome> {
    let campaign = simulate_alone(model, plan);
    let verdicts = model.properties.iter().zip(&campaign.properties).map(|(property, tally)| {
        let verdict = match property.kind {
            _ if tally.violated.count > 0 => Verdict::Violated,
            PropertyKind::Reachable if tally.reached.count > 0 => Verdict::Passes,
            PropertyKind::Reachable => Verdict::Unknown,
            _ if tally.undecided.count > 0 => Verdict::Unknown,
            _ => Verdict::Passes,
        };
        (property.name.clone(), verdict)
    });
    let (errors, warnings): (Vec<_>, Vec<_>) =
        campaign.diagnostics().into_iter().partition(Diagnostic::is_error);
    (!campaign.is_interrupted).then(|| Outcome {
        properties: verdicts.collect(),
        size: campaign.steps,
        failure: errors.into_iter().next().map(|error| error.message),
        cut_short: campaign.cut_short.count > 0,
        stopped: false,
        warnings: warnings.into_iter().map(|warning| warning.message).collect(),
    })
}

/// A case that was interrupted has no outcome.
pub fn status(outcomes: &[Option<Outcome>], method: &Method) -> Status {
    let of_case = |outcome: &Option<Outcome>| {
        let Some(outcome) = outcome else { return Status::Inconclusive };
        let has = |verdict| outcome.properties.values().any(|own| *own == verdict);
        let is_partial =
            outcome.stopped || (outcome.cut_short && matches!(method, Method::Verify(_)));
        Status::of(
            outcome.failure.is_some(),
            has(Verdict::Violated),
            is_partial || has(Verdict::Unknown),
        )
    };
    Status::worst(outcomes.iter().map(of_case))
}
