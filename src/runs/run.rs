//! One run from the start to its end, with the properties checked along the way.

mod progress;

use std::ops::ControlFlow;

use super::Interrupt;
use super::cursor::{
    Caused, CompiledMove, CompiledNode, Next, Runnable, Stepper, Watch, WholeNode,
};
use super::pace::endless_steps;
use super::walk::Walk;
use crate::data::{Fault, Ip, Time, Witness};
use crate::scenario::{Model, Property, State, Step};
use crate::semantics::network::Label;
use crate::semantics::node::Move;
use crate::syntax::ast::{Event, PropertyKind};
use crate::syntax::{Code, Diagnostic};
use progress::Reporter;
pub use progress::{Board, Position};

/// With no bound given, an untimed run may take this many steps.
pub const DEFAULT_STEPS: u64 = 1_000_000;

/// After so many steps, a run looks whether it is interrupted.
const UNINTERRUPTED_STEPS: u64 = 100_000;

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
    /// It goes on while some other property has no verdict, and then for so many steps.
    DecideAll {
        further_steps: u64,
    },
    /// It stops, and also where a `reachable` is reached.
    AnyVerdict,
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
    /// The steps that were to be followed are used up.
    Done,
    /// The run is back in an earlier state, and can go round for ever.
    Loop,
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
    /// If the run has come back to a state: after how many steps it was there.
    pub loop_start: Option<usize>,
    /// In the order of the model's properties.
    pub verdicts: Vec<Verdict>,
    pub counts: Counts,
    pub warnings: Vec<Diagnostic>,
}

impl Outcome {
    /// The warnings, and the fault if the run failed.
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        self.warnings.iter().chain(self.fault()).cloned().collect()
    }

    pub fn fault(&self) -> Option<&Diagnostic> {
        if let End::Failed(fault) = &self.end { Some(fault) } else { None }
    }
}

/// What a run reports as it goes.
pub enum Happening<'a, M = Move> {
    /// With the time after the step.
    Step(Time, &'a Step<M>),
    /// The property with this index has been reached or violated.
    Verdict(usize, &'a Verdict),
}

pub type Listener<'a, M = Move> = &'a mut dyn FnMut(Happening<M>) -> ControlFlow<()>;

/// A random run, with each step spelt out. If the listener breaks, it ends as interrupted.
pub fn run(model: &Model, options: &Options, listener: Listener) -> Outcome {
    let mut walk = walk::<WholeNode>(model, options);
    walk.cursor = walk.cursor.on_engine();
    drive(&mut walk, options, listener)
}

/// The same run on machines, which is much faster. The listener misses most internal steps.
pub fn run_compiled(model: &Model, options: &Options, listener: Listener<CompiledMove>) -> Outcome {
    drive(&mut walk::<CompiledNode>(model, options), options, listener)
}

pub fn walk<'m, N: Runnable>(model: &'m Model, options: &Options) -> Walk<'m, N> {
    let mut walk = Walk::new(model, &model.initial, options.seed, model.horizon(options.until));
    walk.cursor.skips_idle_time = !options.every_tick;
    walk
}

/// The run that a stepper takes from the initial state. The listener misses the steps that it hurries.
pub fn drive<'m, N: Runnable>(
    stepper: &mut dyn Stepper<'m, N>,
    options: &Options,
    listener: Listener<N::Move>,
) -> Outcome {
    let model = stepper.cursor().model;
    let verdicts = vec![Verdict::Undecided; model.properties.len()];
    let mut runner = Runner {
        model,
        options,
        listener,
        stepper,
        verdicts,
        counts: Counts::default(),
        last_activity: 0,
        loop_start: None,
        last_allowed_step: None,
        warnings: Vec::new(),
    };
    let mut end = runner.go().unwrap_or_else(End::Failed);
    let cursor = runner.stepper.cursor();
    let last_time = if end == End::Quiet { runner.last_activity } else { cursor.time() };
    let state = cursor.state_at(last_time).unwrap_or_else(|fault| {
        // An assignment that was put off fails only here, if nothing has read its variable.
        if !matches!(end, End::Failed(_) | End::Interrupted) {
            end = End::Failed(fault);
        }
        model.initial.clone()
    });
    if let Err(fault) = runner.conclude(&end, &state) {
        // A run that was cut off must not pass for a whole one that failed.
        end = if let End::Failed(_) | End::Interrupted = end { end } else { End::Failed(fault) };
    }
    let Runner { last_activity, loop_start, verdicts, counts, warnings, .. } = runner;
    Outcome { end, state, last_activity, loop_start, verdicts, counts, warnings }
}

struct Runner<'a, 'm, 'l, N: Runnable> {
    model: &'m Model,
    options: &'a Options,
    listener: Listener<'l, N::Move>,
    stepper: &'a mut dyn Stepper<'m, N>,
    verdicts: Vec<Verdict>,
    counts: Counts,
    last_activity: Time,
    loop_start: Option<usize>,
    /// Set once all properties have verdicts, if the run is to stop some steps after that.
    last_allowed_step: Option<u64>,
    warnings: Vec<Diagnostic>,
}

impl<N: Runnable> Runner<'_, '_, '_, N> {
    fn time(&self) -> Time {
        self.stepper.cursor().time()
    }

    fn go(&mut self) -> Result<End, Fault> {
        let (model, options) = (self.model, self.options);
        let watched: Vec<usize> = (0..model.properties.len())
            .filter(|&index| model.properties[index].kind != PropertyKind::Finally)
            .collect();
        let formulas: Vec<_> =
            watched.iter().map(|&index| &model.properties[index].formula).collect();
        let mut watch = Watch::new(model, &formulas, &self.stepper.cursor().nodes)?;
        let max_steps = options.steps.or(model.is_untimed().then_some(DEFAULT_STEPS));
        let mut last_step: Option<Step<N::Move>> = None;
        let mut reporter = Reporter::new(options.interrupt.board());
        loop {
            if let ControlFlow::Break(end) = self.judge(&mut watch, &watched)? {
                return Ok(end);
            }
            if options.interrupt.is_raised() {
                return Ok(End::Interrupted);
            }
            if reporter.pass(self.counts.steps) {
                let steps = self.counts.steps;
                reporter.report(Position { seed: options.seed, time: self.time(), steps });
            }
            let most = self.last_allowed_step.into_iter().chain(max_steps).min();
            let before = self.counts.steps;
            if let Some(ip) = self.hurry(watch.is_following(), most)? {
                watch.update(&self.stepper.cursor().nodes, [ip])?;
                continue;
            } else if self.counts.steps == before + UNINTERRUPTED_STEPS {
                continue;
            }
            if max_steps.is_some_and(|max| self.counts.steps >= max) && !self.stepper.is_quiet()? {
                return Ok(End::StepBound);
            }
            let step = match self
                .stepper
                .next([watch.next_change(), options.until].into_iter().flatten().min())?
            {
                Next::Step(step) => last_step.insert(step),
                Next::Horizon if options.until.is_some() => return Ok(End::Horizon),
                Next::Horizon
                    if watch.may_still_change(&self.stepper.cursor().nodes)?
                        || !self.stepper.is_quiet()? =>
                {
                    return Ok(End::DefaultBound);
                }
                Next::Horizon | Next::Quiet => return Ok(End::Quiet),
                Next::Done => return Ok(End::Done),
                Next::Loop(start) => return self.looping(start, last_step),
            };
            self.count(step);
            if (self.listener)(Happening::Step(self.stepper.cursor().time(), step)).is_break() {
                return Ok(End::Interrupted);
            }
            watch.after(&self.stepper.cursor().nodes, step)?;
        }
    }

    fn hurry(&mut self, is_watched: bool, max_steps: Option<u64>) -> Result<Option<Ip>, Fault> {
        let before = self.counts.steps;
        let result = self.stepper.hurry(
            &mut self.counts.steps,
            max_steps.unwrap_or(u64::MAX).min(before + UNINTERRUPTED_STEPS),
            is_watched,
        );
        if self.counts.steps > before {
            self.last_activity = self.time();
        }
        result
    }

    /// A timed run can only come back to a state if time stands still.
    fn looping(&mut self, start: usize, last_step: Option<Step<N::Move>>) -> Result<End, Fault> {
        self.loop_start = Some(start);
        match last_step
            .as_ref()
            .and_then(|step| step.moves.first())
            .and_then(|(ip, moved)| Some((ip, moved.origin()?)))
            .filter(|_| !self.model.is_untimed())
        {
            Some((ip, term)) => Err(endless_steps(
                self.model,
                *ip,
                Some(self.time()),
                None,
                self.model.program().terms[term].span,
            )
            .into()),
            None => Ok(End::Loop),
        }
    }

    fn count(&mut self, step: &Step<N::Move>) {
        match step.label {
            Label::Tick(_) => return,
            Label::Tau(_) => {}
            Label::Cast(..) => self.counts.casts += 1,
            Label::Deliver(..) => self.counts.deliveries += 1,
            Label::Event(Event::Newpkt { .. }) => self.counts.packets += 1,
            Label::Event(Event::Link { .. }) => self.counts.link_changes += 1,
        }
        self.counts.steps += 1;
        self.last_activity = self.time();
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
                    self.violated(index, &self.stepper.cursor().state()?)?
                } else {
                    Verdict::Reached(self.time())
                };
                self.decide(index, verdict);
            }
        }
        let any = |wanted: fn(&Verdict) -> bool| self.verdicts.iter().any(wanted);
        let is_violated = any(|verdict| matches!(verdict, Verdict::Violated(..)));
        let is_reached = |(property, verdict): (&Property, &Verdict)| {
            property.kind == PropertyKind::Reachable && matches!(verdict, Verdict::Reached(_))
        };
        let stops = match self.options.on_violation {
            OnViolation::Stop => is_violated,
            OnViolation::DecideAll { further_steps } => {
                let steps = self.counts.steps;
                is_violated
                    && !any(|verdict| matches!(verdict, Verdict::Undecided))
                    && steps >= *self.last_allowed_step.get_or_insert(steps + further_steps)
            }
            OnViolation::AnyVerdict => {
                is_violated || self.model.properties.iter().zip(&self.verdicts).any(is_reached)
            }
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
        Ok(Verdict::Violated(
            state.time,
            state.explain(self.model, &self.model.properties[index].formula)?,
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
                PropertyKind::Eventually if matches!(end, End::Loop) => {
                    self.violated(index, state)?
                }
                _ if !is_whole => continue,
                PropertyKind::Finally if state.satisfies(self.model, &property.formula)? => {
                    Verdict::Held
                }
                PropertyKind::Finally | PropertyKind::Eventually => self.violated(index, state)?,
            };
            self.decide(index, verdict);
        }
        // Looking for stuck processes would meet the same limit again, and take as long.
        if matches!(end, End::Failed(fault) if fault.code == Code::Limit) {
            return Ok(());
        }
        self.warnings =
            self.model.stuck_processes(state, !matches!(end, End::Done | End::Violation))?;
        if is_whole && let Some(obstacle) = state.blocked_event(self.model)? {
            self.warnings.push(self.model.event_never_happened(&obstacle));
        }
        Ok(())
    }
}
