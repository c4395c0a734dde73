//! One run from the start to its end, with the properties checked along the way.

use std::ops::ControlFlow;

use super::Interrupt;
use super::walk::{Next, Walk};
use super::watch::Watch;
use crate::data::{Fault, Time, Witness};
use crate::scenario::{Model, State, Step};
use crate::semantics::network::Label;
use crate::syntax::Diagnostic;
use crate::syntax::ast::{Event, PropertyKind};

/// With no horizon given, a run may go on for this long after the last time that its script names.
pub const DEFAULT_TICKS: Time = 100_000;
/// With no bound given, an untimed run may take this many steps.
pub const DEFAULT_STEPS: u64 = 1_000_000;

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub seed: u64,
    pub until: Option<Time>,
    pub steps: Option<u64>,
    pub on_violation: OnViolation,
    pub interrupt: Interrupt,
    /// Has every node take every tick, which changes nothing but the cost.
    pub every_tick: bool,
}

/// What a run does when an invariant fails.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OnViolation {
    #[default]
    Stop,
    /// It goes on while some other property has no verdict.
    DecideAll,
    GoOn,
}

/// Why a run ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum End {
    Quiet,
    Horizon,
    DefaultBound,
    StepBound,
    Violation,
    Interrupted,
    Failed(Fault),
}

/// What one run says about a property.
#[derive(Clone, Debug)]
pub enum Verdict {
    /// An invariant throughout this run, or a `finally` at its end.
    Held,
    Reached(Time),
    /// A `reachable`, which another run may still reach.
    NotReached,
    Violated(Time, Witness),
    /// The run was cut short before it could tell.
    Undecided,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    /// The transitions other than ticks.
    pub steps: u64,
    pub packets: u64,
    pub deliveries: u64,
    pub casts: u64,
    pub link_changes: u64,
}

#[derive(Clone, Debug)]
pub struct Outcome {
    pub end: End,
    pub state: State,
    /// The time of the last step other than a tick.
    pub last_activity: Time,
    /// In the order of the model's properties.
    pub verdicts: Vec<Verdict>,
    pub counts: Counts,
    pub warnings: Vec<Diagnostic>,
}

/// What a run reports as it goes.
pub enum Happening<'a> {
    /// With the time after the step.
    Step(Time, &'a Step),
    /// The property with this index has been reached or violated.
    Verdict(usize, &'a Verdict),
}

pub type Listener<'a> = &'a mut dyn FnMut(Happening) -> ControlFlow<()>;

pub fn default_horizon(model: &Model) -> Time {
    (model.script.last_named_time() + DEFAULT_TICKS).min(crate::data::MAX_TIME)
}

/// If the listener breaks, the run ends as interrupted.
pub fn run(model: &Model, options: &Options, listener: Listener) -> Outcome {
    let mut walk = Walk::new(
        model,
        &model.initial,
        options.seed,
        options.until.unwrap_or_else(|| default_horizon(model)),
    );
    walk.skips_idle_time = !options.every_tick;
    let verdicts = vec![Verdict::Undecided; model.properties.len()];
    let mut runner = Runner {
        model,
        options,
        listener,
        walk,
        verdicts,
        counts: Counts::default(),
        last_activity: 0,
        warnings: Vec::new(),
    };
    let mut end = runner.go().unwrap_or_else(End::Failed);
    let time = if end == End::Quiet { runner.last_activity } else { runner.walk.time() };
    let state = runner.walk.state_at(time).unwrap_or_else(|_| model.initial.clone());
    if let Err(fault) = runner.conclude(&end, &state) {
        end = if let End::Failed(_) = end { end } else { End::Failed(fault) };
    }
    let Runner { last_activity, verdicts, counts, warnings, .. } = runner;
    Outcome { end, state, last_activity, verdicts, counts, warnings }
}

struct Runner<'a> {
    model: &'a Model,
    options: &'a Options,
    listener: Listener<'a>,
    walk: Walk<'a>,
    verdicts: Vec<Verdict>,
    counts: Counts,
    last_activity: Time,
    warnings: Vec<Diagnostic>,
}

impl Runner<'_> {
    fn go(&mut self) -> Result<End, Fault> {
        let (model, options) = (self.model, self.options);
        let watched: Vec<usize> = (0..model.properties.len())
            .filter(|&index| model.properties[index].kind != PropertyKind::Finally)
            .collect();
        let formulas: Vec<_> =
            watched.iter().map(|&index| &model.properties[index].formula).collect();
        let mut watch = Watch::new(model, &formulas, &self.walk)?;
        let max_steps = options.steps.or(model.is_untimed().then_some(DEFAULT_STEPS));
        loop {
            if let ControlFlow::Break(end) = self.judge(&mut watch, &watched)? {
                return Ok(end);
            }
            if options.interrupt.is_raised() {
                return Ok(End::Interrupted);
            }
            if max_steps.is_some_and(|max| self.counts.steps >= max) && !self.walk.is_quiet()? {
                return Ok(End::StepBound);
            }
            let step = match self
                .walk
                .next([watch.next_change(), options.until].into_iter().flatten().min())?
            {
                Next::Step(step) => step,
                Next::Horizon if options.until.is_some() => return Ok(End::Horizon),
                Next::Horizon if watch.next_change().is_some() || !self.walk.is_quiet()? => {
                    return Ok(End::DefaultBound);
                }
                Next::Horizon | Next::Quiet => return Ok(End::Quiet),
            };
            self.count(&step);
            if (self.listener)(Happening::Step(self.walk.time(), &step)).is_break() {
                return Ok(End::Interrupted);
            }
            watch.after(&self.walk, &step)?;
        }
    }

    fn count(&mut self, step: &Step) {
        match step.label {
            Label::Tick(_) => return,
            Label::Tau(_) => {}
            Label::Cast(..) => self.counts.casts += 1,
            Label::Deliver(..) => self.counts.deliveries += 1,
            Label::Event(Event::Newpkt { .. }) => self.counts.packets += 1,
            Label::Event(Event::Link { .. }) => self.counts.link_changes += 1,
        }
        self.counts.steps += 1;
        self.last_activity = self.walk.time();
    }

    /// Gives a verdict to each watched property that this state decides.
    fn judge(&mut self, watch: &mut Watch, watched: &[usize]) -> Result<ControlFlow<End>, Fault> {
        for (formula, &index) in watched.iter().enumerate() {
            let is_invariant = self.model.properties[index].kind == PropertyKind::Invariant;
            if matches!(self.verdicts[index], Verdict::Undecided)
                && watch.truth(formula) != is_invariant
            {
                watch.stop_following(formula);
                let verdict = if is_invariant {
                    self.violated(index, &self.walk.state()?)?
                } else {
                    Verdict::Reached(self.walk.time())
                };
                self.decide(index, verdict);
            }
        }
        let any = |wanted: fn(&Verdict) -> bool| self.verdicts.iter().any(wanted);
        let stops = any(|verdict| matches!(verdict, Verdict::Violated(..)))
            && match self.options.on_violation {
                OnViolation::Stop => true,
                OnViolation::DecideAll => !any(|verdict| matches!(verdict, Verdict::Undecided)),
                OnViolation::GoOn => false,
            };
        Ok(if stops { ControlFlow::Break(End::Violation) } else { ControlFlow::Continue(()) })
    }

    fn decide(&mut self, index: usize, verdict: Verdict) {
        if let Verdict::Violated(..) | Verdict::Reached(_) = verdict {
            // If the listener has gone, the next step finds that out.
            let _ = (self.listener)(Happening::Verdict(index, &verdict));
        }
        self.verdicts[index] = verdict;
    }

    fn violated(&self, index: usize, state: &State) -> Result<Verdict, Fault> {
        let (world, formula) = (&self.model.semantics.world, &self.model.properties[index].formula);
        Ok(Verdict::Violated(
            state.time,
            state.observed(self.model, |environment| world.explain(formula, environment))?,
        ))
    }

    fn conclude(&mut self, end: &End, state: &State) -> Result<(), Fault> {
        let is_whole = matches!(end, End::Quiet | End::Horizon);
        for (index, property) in self.model.properties.iter().enumerate() {
            let verdict = match property.kind {
                _ if !matches!(self.verdicts[index], Verdict::Undecided) => continue,
                _ if matches!(end, End::Failed(_)) => continue,
                PropertyKind::Invariant => Verdict::Held,
                PropertyKind::Reachable => Verdict::NotReached,
                _ if !is_whole => continue,
                PropertyKind::Finally if state.satisfies(self.model, &property.formula)? => {
                    Verdict::Held
                }
                PropertyKind::Finally | PropertyKind::Eventually => self.violated(index, state)?,
            };
            self.decide(index, verdict);
        }
        self.warnings = self.model.stuck_processes(state, true)?;
        if is_whole && let Some(obstacle) = state.blocked_event(self.model)? {
            self.warnings.push(self.model.event_never_happened(&obstacle));
        }
        Ok(())
    }
}
