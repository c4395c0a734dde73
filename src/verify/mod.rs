//! The model checker. A timed network is searched with symbolic times, by `zones`, where that applies and
//! helps. The rest is the search by ticks: a breadth-first search of every behaviour, with exact storage.
//!
//! `processes` and `local` keep the distinct states of each process and node with their steps, and
//! `space` combines them into network states by the rules of Table 4. `concrete` turns a path back
//! into steps by the plain rules. All other steps come from the engine, by way of `processes`, and
//! `formulas` has it evaluate the properties. An unreduced search uses the plain rules throughout.
//!
//! `reduce` says which steps a node may take at once, and `ahead` takes them. `queue` proves that a
//! process is a queue, and `chain` says what part each process of a node plays. `sight` lets the
//! properties see all the states that are passed over, and `futures` says which states need not
//! both be stored.

mod ahead;
mod cached;
mod chain;
mod concrete;
mod cycles;
mod divergence;
mod findings;
mod formulas;
mod futures;
mod limits;
mod local;
mod missed;
mod processes;
mod profiles;
mod queue;
mod reduce;
mod remarks;
mod search;
mod setup;
mod sight;
mod sighting;
mod space;
mod store;
mod table;
mod work;
mod zones;

use std::collections::BTreeSet;
use std::time::Duration;

use crate::check::code::Code;
use crate::check::program::TermId;
use crate::data::{Time, Value};
use crate::runs::Interrupt;
use crate::runs::trace::Trace;
use crate::scenario::Model;
use crate::syntax::Diagnostic;

pub use missed::MissedReduction;
#[cfg(test)]
pub use processes::terms_that_pass_on_the_clock;
use setup::Lessons;
pub use work::Work;
pub use zones::Mutation;

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub until: Option<Time>,
    /// Takes the plain steps one by one, which changes no verdict.
    pub unreduced: bool,
    /// How to deal with time. By default, in the way that suits the model.
    pub method: Option<Method>,
    /// With this seed, it only looks for violations.
    pub hunt: Option<u64>,
    /// A deliberate error in the search by zones, which has an effect only in tests.
    pub mutation: Option<Mutation>,
    pub max_states: Option<u64>,
    pub max_time: Option<Duration>,
    /// In bytes. By default, most of what is free.
    pub max_memory: Option<u64>,
    pub coverage: bool,
    /// Counts the work by the prefix of each step.
    pub profile: bool,
    /// An expression whose values at the ends of runs are collected.
    pub outcomes: Option<Code>,
    pub interrupt: Interrupt,
    /// Leaves the states in memory, for a program that ends next. Freeing them one by one is slow.
    pub skips_cleanup: bool,
}

/// How a search deals with time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Each state has its time. An untimed network is searched in this way too.
    Ticks,
    /// Each state stands for a zone of times.
    Zones,
}

/// How far a search has come.
#[derive(Clone, Copy, Debug, Default)]
pub struct Progress {
    pub states: u64,
    pub transitions: u64,
    /// The number of transitions from the initial state that all explored states are within.
    pub depth: u64,
    pub violations: u64,
    pub memory: u64,
    pub elapsed: Duration,
}

/// How much of the behaviour was explored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    /// All of it, up to the horizon if there is one.
    Complete,
    /// All up to this time, at which some run still goes on.
    DefaultBound(Time),
    /// Enough to decide every property.
    Decided,
    /// A hunt has found a violation, or has nowhere left to look.
    Hunted,
    Failed,
    Stopped(Limit),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    States,
    Time,
    /// With the limit, in bytes.
    Memory(u64),
    Interrupt,
}

#[derive(Clone, Debug)]
pub enum Conclusion {
    /// Of all that was explored, which is all up to some time at least.
    Holds,
    /// An invariant, in a search that met a limit and had explored everything up to this time.
    HoldsUntil(Time),
    Reached(Box<Trace>),
    Violated(Box<Trace>),
    Unreachable,
    Unknown,
}

#[derive(Clone, Debug)]
pub struct Verification {
    pub method: Method,
    pub extent: Extent,
    /// If a timed search has met a limit: the time up to which it had explored every behaviour.
    pub complete_until: Option<Time>,
    /// The same for a search by zones: how many free events the runs that it had all explored may have.
    pub complete_free_events: Option<u32>,
    pub progress: Progress,
    /// In the order of the model's properties. A trace has a verdict for its own property only.
    pub conclusions: Vec<Conclusion>,
    /// A run that ends in a fault.
    pub failure: Option<Trace>,
    /// A run to a process that is stuck for good.
    pub stuck: Option<Trace>,
    /// These include the warnings of the major reductions that were missed.
    pub warnings: Vec<Diagnostic>,
    /// Empty for an unreduced search.
    pub missed_reductions: Vec<MissedReduction>,
    /// Empty unless a profile is asked for.
    pub work: Work,
    /// If asked for: the prefixes that no run takes, though some run comes to the one before.
    pub unreached: Option<Vec<TermId>>,
    /// If asked for. `None` among them stands for undefined.
    pub outcomes: Option<BTreeSet<Option<Value>>>,
}

impl Conclusion {
    pub fn is_violation(&self) -> bool {
        matches!(self, Conclusion::Violated(_) | Conclusion::Unreachable)
    }
}

impl Verification {
    /// The run that is most worth keeping, with the index of its property if it has one.
    pub fn first_finding(&self) -> Option<(Option<usize>, &Trace)> {
        let each = || self.conclusions.iter().enumerate();
        let violated = each().find_map(|(index, conclusion)| {
            if let Conclusion::Violated(trace) = conclusion {
                Some((Some(index), &**trace))
            } else {
                None
            }
        });
        let reached = each().find_map(|(index, conclusion)| {
            if let Conclusion::Reached(trace) = conclusion {
                Some((Some(index), &**trace))
            } else {
                None
            }
        });
        violated
            .or(self.failure.as_ref().map(|trace| (None, trace)))
            .or(reached)
            .or(self.stuck.as_ref().map(|trace| (None, trace)))
    }

    /// A hunt says only what it has found, even where it has had to be a search by ticks.
    fn withdraw_proofs(&mut self) {
        for conclusion in &mut self.conclusions {
            if !matches!(conclusion, Conclusion::Violated(_) | Conclusion::Reached(_)) {
                *conclusion = Conclusion::Unknown;
            }
        }
        if matches!(self.extent, Extent::Complete | Extent::DefaultBound(_)) {
            self.extent = Extent::Hunted;
        }
        self.complete_until = None;
        self.warnings.retain(|warning| warning.code != crate::syntax::Code::Vacuous);
    }

    pub fn is_inconclusive(&self) -> bool {
        matches!(self.extent, Extent::DefaultBound(_) | Extent::Stopped(_) | Extent::Hunted)
    }
}

/// Uses the threads of the current pool. `report` is called now and then, from another thread.
pub fn verify(
    model: &Model,
    options: &Options,
    report: &(dyn Fn(&Progress) + Sync),
) -> Verification {
    let monitor = limits::Monitor::new(options);
    let (verification, progress) = monitor.watch(report, || {
        let obstacle =
            match tries_zones(model, options).then(|| zones::verify(model, options, &monitor)) {
                Some(Ok(verification)) => return verification,
                attempt => attempt.and_then(Result::err),
            };
        monitor.update(|progress| *progress = Progress::default());
        let mut verification = by_ticks(model, options, &monitor);
        if let Some(missed) = obstacle.map(MissedReduction::of_zones) {
            verification.warnings.extend(missed.warning());
            verification.missed_reductions.push(missed);
        }
        if options.hunt.is_some() {
            verification.withdraw_proofs();
        }
        verification
    });
    Verification { progress, ..verification }
}

fn tries_zones(model: &Model, options: &Options) -> bool {
    let by_default = || options.hunt.is_some() || zones::are_promising(model, options);
    !model.is_untimed()
        && !options.unreduced
        && options.method.map_or_else(by_default, |method| method == Method::Zones)
}

fn by_ticks(model: &Model, options: &Options, monitor: &limits::Monitor) -> Verification {
    let is_stopped = || monitor.limit().is_some();
    let mut lessons = Lessons::default();
    let (space, search) = loop {
        let space = space::Space::new(model, options, lessons, &is_stopped);
        let search = search::search(&space, monitor);
        let learnt = space.lessons();
        let is_decided = search.findings.is_enough(&space) && !learnt.needs_plain_formulas;
        if learnt.is_empty() || is_decided {
            break (space, search);
        }
        assert!(lessons.and(learnt) != lessons, "no search meets the same obstacle twice");
        lessons = lessons.and(learnt);
        monitor.update(|progress| *progress = Progress::default());
    };
    let search::Search { store, findings, limit, unexplored_from } = search;
    let verification = findings.conclude(&space, &store, limit, unexplored_from);
    if options.skips_cleanup {
        std::mem::forget(space);
    }
    verification
}

/// Those warnings of a search that are known before it begins.
pub fn early_warnings(model: &Model, options: &Options) -> Vec<Diagnostic> {
    let missed = match tries_zones(model, options)
        && zones::obstacle_at_the_outset(model, options).is_none()
    {
        true => zones::missed_reductions(model, options),
        false => space::Space::new(model, options, Lessons::default(), &|| false).missed,
    };
    missed.iter().filter_map(MissedReduction::warning).collect()
}
