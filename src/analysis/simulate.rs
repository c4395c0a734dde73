//! Many random walks, on several threads.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use rand::{Rng, SeedableRng};
use rayon::prelude::*;

use super::run::{self, End, OnViolation, Outcome, Verdict};
use super::trace::{Aim, Trace, keep_in, shrink};
use crate::scenario::Model;
use crate::syntax::{Diagnostic, Span};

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

/// The same whatever the number of threads, since walks are known by their numbers.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Campaign {
    /// The walks that were not interrupted.
    pub walks: u64,
    pub steps: u64,
    /// The walks that a default bound, or one on steps, cut short.
    pub cut_short: Tally,
    pub failed: Tally,
    /// In the order of the model's properties.
    pub properties: Vec<PropertyTally>,
    /// The faults and warnings by place, each as the first walk that met it had it.
    pub problems: BTreeMap<Option<Span>, (Tally, Diagnostic)>,
}

/// The seed with which `run` repeats a walk. Campaigns with nearby seeds share no walks.
pub fn seed_of_walk(campaign_seed: u64, walk: u64) -> u64 {
    let mix = |seed| rand_xoshiro::SplitMix64::seed_from_u64(seed).next_u64();
    // JSON readers keep 53 bits of a number.
    mix(mix(campaign_seed).wrapping_add(walk)) >> 16
}

/// `options.seed` is that of the campaign. `finished` is called after each walk.
pub fn simulate(
    model: &Model,
    options: &run::Options,
    walks: u64,
    finished: &(dyn Fn() + Sync),
) -> Campaign {
    let empty = || Campaign {
        properties: vec![PropertyTally::default(); model.properties.len()],
        ..Campaign::default()
    };
    let walk = |number: u64| {
        let options = run::Options {
            seed: seed_of_walk(options.seed, number),
            on_violation: OnViolation::DecideAll,
            ..options.clone()
        };
        let outcome = run::run(model, &options, &mut |_| ControlFlow::Continue(()));
        finished();
        (outcome.end != End::Interrupted).then(|| Campaign::of_walk(number, outcome))
    };
    (0..walks).into_par_iter().map(walk).while_some().reduce(empty, Campaign::join)
}

impl Tally {
    fn of(number: u64, counts: bool) -> Tally {
        Tally { count: counts.into(), first: counts.then_some(number) }
    }

    fn add(&mut self, other: Tally) {
        self.count += other.count;
        self.first = self.first.into_iter().chain(other.first).min();
    }
}

/// A longer walk is not kept in memory to be shrunk.
const MOST_STEPS_TO_SHRINK: u64 = 1_000_000;

impl Campaign {
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        self.problems.values().map(|(_, problem)| problem.clone()).collect()
    }

    /// The first walk that violates a property or else fails, shrunk, with the index of that
    /// property. It has a verdict for that property only.
    pub fn first_finding(
        &self,
        model: &Model,
        options: &run::Options,
    ) -> Option<(Option<usize>, Trace)> {
        let violated = self
            .properties
            .iter()
            .enumerate()
            .find_map(|(index, tally)| Some((Some(index), tally.violated.first?)));
        let (property, number) = violated.or(self.failed.first.map(|number| (None, number)))?;
        let model = model.with_only(property);
        let steps = Some(
            options.steps.map_or(MOST_STEPS_TO_SHRINK, |steps| steps.min(MOST_STEPS_TO_SHRINK)),
        );
        let options =
            run::Options { seed: seed_of_walk(options.seed, number), steps, ..options.clone() };
        let mut steps = Vec::new();
        let outcome = run::run(&model, &options, &mut keep_in(&mut steps));
        let aim = match &outcome.end {
            End::Failed(fault) if property.is_none() => Aim::Fault(fault.code, fault.span()),
            _ => property.map(|_| Aim::Property)?,
        };
        aim.is_met(&model, &outcome)
            .then(|| (property, shrink(&model, Trace { steps, outcome }, aim, &options)))
    }

    fn of_walk(
        number: u64,
        Outcome { end, verdicts, counts, mut warnings, .. }: Outcome,
    ) -> Campaign {
        let property = |verdict: &Verdict| PropertyTally {
            violated: Tally::of(number, matches!(verdict, Verdict::Violated(..))),
            reached: Tally::of(number, matches!(verdict, Verdict::Reached(_))),
            undecided: Tally::of(number, matches!(verdict, Verdict::Undecided)),
        };
        let (cut_short, failed) =
            (matches!(end, End::DefaultBound | End::StepBound), matches!(end, End::Failed(_)));
        if let End::Failed(fault) = end {
            warnings.push(*fault);
        }
        Campaign {
            walks: 1,
            steps: counts.steps,
            cut_short: Tally::of(number, cut_short),
            failed: Tally::of(number, failed),
            properties: verdicts.iter().map(property).collect(),
            problems: warnings
                .into_iter()
                .map(|problem| (problem.span(), (Tally::of(number, true), problem)))
                .collect(),
        }
    }

    fn join(mut self, other: Campaign) -> Campaign {
        self.walks += other.walks;
        self.steps += other.steps;
        self.cut_short.add(other.cut_short);
        self.failed.add(other.failed);
        for (own, other) in self.properties.iter_mut().zip(other.properties) {
            own.violated.add(other.violated);
            own.reached.add(other.reached);
            own.undecided.add(other.undecided);
        }
        for (place, (tally, problem)) in other.problems {
            let own =
                self.problems.entry(place).or_insert_with(|| (Tally::default(), problem.clone()));
            if tally.first < own.0.first {
                own.1 = problem;
            }
            own.0.add(tally);
        }
        self
    }
}
