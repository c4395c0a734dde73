//! Many random walks, on several threads.

mod record;

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::convert::Infallible;
use std::ops::Range;

use rand::{Rng, SeedableRng};
use rayon::prelude::*;

use super::run::{self, End, OnViolation};
use super::statistics::{Estimate, Statistic, Statistics, exact_interval};
use super::trace::{Aim, Trace, keep_in, shrink};
use super::work::{Job, Work};
use crate::data::Fault;
use crate::scenario::Model;
use crate::syntax::ast::PropertyKind;
use crate::syntax::{Diagnostic, Span};
pub use record::{Record, Walks};

/// A longer walk is not kept in memory to be shrunk.
const MOST_STEPS_TO_SHRINK: u64 = 1_000_000;
/// The spread of fewer walks is too uncertain to stop on.
const LEAST_WALKS_FOR_PRECISION: u64 = 30;
const BATCH: u64 = 4096;

#[derive(Clone, Debug)]
pub struct Plan {
    /// Its seed is that of the campaign.
    pub run: run::Options,
    /// With a precision, the most.
    pub walks: u64,
    pub precision: Option<f64>,
    pub confidence: f64,
    pub per_flow: bool,
}

/// How many walks had some result, and the first of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub count: u64,
    pub first: Option<u64>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PropertyTally {
    pub violated: Tally,
    pub reached: Tally,
    pub undecided: Tally,
}

/// The same whatever the number of threads, since walks are added in the order of their numbers.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Campaign {
    pub walks: u64,
    pub is_interrupted: bool,
    pub steps: u64,
    /// The walks that a default bound, or one on steps, cut short.
    pub cut_short: Tally,
    pub failed: Tally,
    /// In the order of the model's properties.
    pub properties: Vec<PropertyTally>,
    /// Of the walks that neither failed nor stopped at a violation.
    pub statistics: Statistics,
    /// The faults and warnings by place, each as the first walk that met it had it.
    pub problems: BTreeMap<Option<Span>, (Tally, Diagnostic)>,
}

/// A run that is worth showing.
pub struct Finding {
    /// The property that it is about, which is then the only one that it has a verdict for.
    pub property: Option<usize>,
    pub trace: Trace,
    /// The seed that its scenario is drawn with.
    pub seed: u64,
}

/// The seed with which `run` repeats a walk. Campaigns with nearby seeds share no walks.
pub fn seed_of_walk(campaign_seed: u64, walk: u64) -> u64 {
    let mix = |seed| rand_xoshiro::SplitMix64::seed_from_u64(seed).next_u64();
    // JSON readers keep 53 bits of a number.
    mix(mix(campaign_seed).wrapping_add(walk)) >> 16
}

impl Plan {
    pub fn new(run: run::Options, walks: u64) -> Plan {
        Plan { run, walks, precision: None, confidence: 0.95, per_flow: false }
    }

    /// The model and the options of one walk. A timed one goes on after a violation, so that its
    /// statistics are of a whole run.
    fn of_walk<'m>(
        &self,
        model: &'m Model,
        number: u64,
    ) -> Result<(Cow<'m, Model>, run::Options), Fault> {
        let on_violation =
            if model.is_untimed() { OnViolation::DecideAll } else { OnViolation::GoOn };
        let options = run::Options {
            seed: seed_of_walk(self.run.seed, number),
            on_violation,
            ..self.run.clone()
        };
        let model = if model.surroundings.is_random() {
            Cow::Owned(model.instance(options.seed, options.until)?)
        } else {
            Cow::Borrowed(model)
        };
        Ok((model, options))
    }
}

/// A campaign for each model. `perform` gives the records of some walks, in their order.
pub fn simulate<E>(
    walks: &Walks,
    mut perform: impl FnMut(&[Job]) -> Result<Vec<Option<Record>>, E>,
) -> Result<Vec<Campaign>, E> {
    let begin = |(_, model): &(&str, &Model)| Campaign {
        properties: vec![PropertyTally::default(); model.properties.len()],
        ..Campaign::default()
    };
    let mut campaigns: Vec<Campaign> = walks.models.iter().map(begin).collect();
    loop {
        let mut jobs = Vec::new();
        for (index, (campaign, (_, model))) in campaigns.iter().zip(&walks.models).enumerate() {
            if (jobs.len() as u64) < BATCH {
                jobs.extend(campaign.next_batch(model, walks.plan).map(|walk| (index, walk)));
            }
        }
        if jobs.is_empty() {
            return Ok(campaigns);
        }
        for (&(index, _), record) in jobs.iter().zip(perform(&jobs)?) {
            // Keeping walks after an interrupted one would favour the short ones.
            match record.filter(|_| !campaigns[index].is_interrupted) {
                Some(record) => campaigns[index].add(walks.models[index].1, record),
                None => campaigns[index].is_interrupted = true,
            }
        }
    }
}

/// One model, on the threads of the current pool.
pub fn simulate_alone(model: &Model, plan: &Plan) -> Campaign {
    let walks = Walks { models: vec![("", model)], plan };
    let perform = |jobs: &[Job]| {
        Ok::<_, Infallible>(jobs.par_iter().map(|&job| walks.perform(job)).collect())
    };
    let Ok(mut campaigns) = simulate(&walks, perform);
    campaigns.remove(0)
}

impl Tally {
    fn add_if(&mut self, counts: bool, walk: u64) {
        self.count += u64::from(counts);
        self.first = self.first.or(counts.then_some(walk));
    }
}

impl Campaign {
    fn next_batch(&self, model: &Model, plan: &Plan) -> Range<u64> {
        let batch = match plan.precision {
            _ if self.is_interrupted || self.is_precise(model, plan) => 0,
            Some(_) => (self.walks / 8).clamp(LEAST_WALKS_FOR_PRECISION, BATCH),
            None => BATCH,
        };
        self.walks..plan.walks.min(self.walks + batch)
    }

    fn add(&mut self, model: &Model, record: Record) {
        let walk = self.walks;
        self.walks += 1;
        self.steps = self.steps.saturating_add(record.steps);
        self.cut_short.add_if(record.cut_short, walk);
        self.failed.add_if(record.failed, walk);
        for (tally, property) in self.properties.iter_mut().zip(&model.properties) {
            tally.violated.add_if(record.violated.contains(&property.name), walk);
            tally.reached.add_if(record.reached.contains(&property.name), walk);
            tally.undecided.add_if(record.undecided.contains(&property.name), walk);
        }
        for problem in record.problems {
            let problem = problem.into_diagnostic(&model.sources);
            let (tally, _) =
                self.problems.entry(problem.span()).or_insert((Tally::default(), problem));
            tally.add_if(true, walk);
        }
        let known = |(key, value): (String, f64)| Some((Statistic::with_key(model, &key)?, value));
        self.statistics.add(record.statistics.into_iter().filter_map(known).collect());
    }

    /// The chance that a walk satisfies a property, among those that decide it.
    pub fn probability(&self, model: &Model, property: usize, confidence: f64) -> Option<Estimate> {
        let tally = &self.properties[property];
        let decided = self.walks - tally.undecided.count;
        let satisfied = if model.properties[property].kind == PropertyKind::Reachable {
            tally.reached.count
        } else {
            decided - tally.violated.count
        };
        exact_interval(satisfied, decided, confidence)
    }

    /// Whether a precision is asked for and reached: outright for probabilities and the delivery
    /// ratio, and as a share of the mean for the delay and the measures.
    pub fn is_precise(&self, model: &Model, plan: &Plan) -> bool {
        let Some(precision) = plan.precision.filter(|_| self.walks >= LEAST_WALKS_FOR_PRECISION)
        else {
            return false;
        };
        let is_within = |estimate: Estimate, bound: f64| {
            estimate.margin().is_some_and(|margin| margin <= bound)
        };
        let mut probabilities = (0..self.properties.len())
            .filter_map(|property| self.probability(model, property, plan.confidence));
        probabilities.all(|estimate| is_within(estimate, precision))
            && self.statistics.estimates(plan.confidence).all(|(statistic, estimate)| {
                match statistic {
                    Statistic::DeliveryRatio => is_within(estimate, precision),
                    Statistic::Delay | Statistic::Measure(_) => {
                        is_within(estimate, precision * estimate.value.abs())
                    }
                    _ => true,
                }
            })
    }

    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        self.problems.values().map(|(_, problem)| problem.clone()).collect()
    }

    /// The first walk that violates a property or else fails, shrunk.
    pub fn first_finding(&self, model: &Model, plan: &Plan) -> Option<Finding> {
        let violated = self
            .properties
            .iter()
            .enumerate()
            .find_map(|(index, tally)| Some((Some(index), tally.violated.first?)));
        let (property, number) = violated.or(self.failed.first.map(|number| (None, number)))?;
        let (model, mut options) = plan.of_walk(model, number).ok()?;
        let model =
            property.map_or(model.clone(), |index| Cow::Owned(model.with_only(Some(index))));
        options.steps = Some(
            options.steps.map_or(MOST_STEPS_TO_SHRINK, |steps| steps.min(MOST_STEPS_TO_SHRINK)),
        );
        options.on_violation =
            if property.is_some() { OnViolation::Stop } else { OnViolation::GoOn };
        let mut steps = Vec::new();
        let outcome = run::run(&model, &options, &mut keep_in(&mut steps));
        let aim = match &outcome.end {
            End::Failed(fault) if property.is_none() => Aim::Fault(fault.code, fault.span()),
            _ => property.map(|_| Aim::Property)?,
        };
        aim.is_met(&model, &outcome).then(|| Finding {
            property,
            trace: shrink(&model, Trace { steps, outcome }, aim, &options),
            seed: options.seed,
        })
    }
}
