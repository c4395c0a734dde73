//! Table 1 of the paper on the engine, for those who need each step with its whole target.
//!
//! A search, a trace and the viewer keep states, so they cannot use a `Machine`, which changes in place.
//! They get the `Behaviour` that the rules would give, and the rules for nodes and networks go on from
//! there. The rules also answer for a process that transmits, is stuck, or is beyond the engine.

use std::sync::Arc;

use smallvec::SmallVec;

use super::vm::word::{self, Word};
use super::vm::{Frame, Stop};
use super::workspace::{Lease, Workspace};
use super::{Code, SiteKind};
use crate::check::code::Observed;
use crate::check::program::{CastKind, TermId, TermKind};
use crate::data::{Fault, Ip, Items, MAX_SIZE, Set, Stability, Value, too_much_work};
use crate::semantics::node::{Node, Offers};
use crate::semantics::sequential::{Behaviour, Process, Step};
use crate::semantics::{Action, Cast, CastMode, Rule, Semantics, Wait};

/// Each step would copy a list that the rules change at one end, so longer ones are left to them.
const LONGEST_LIST: usize = 256;

pub struct Stepper<'s> {
    semantics: &'s Semantics,
    code: Arc<Code>,
    workspace: Lease,
}

/// A process in the words of one stepper.
pub struct Loaded {
    /// It stands where the rules have it stand.
    standing: Frame,
    /// It has entered its calls, and has worked out its offers.
    offering: Result<Frame, Stop>,
}

/// Which solutions of a guard get a step of their own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Listing {
    All,
    /// The others are named by a `Family`.
    First,
}

/// The steps of one guard, of which only the first is listed.
#[derive(Clone, Copy)]
pub struct Family {
    /// The place of the process in its node, and that of the step in its behaviour.
    pub part: (u32, u32),
    pub count: u64,
}

#[cfg(test)]
impl Loaded {
    pub fn has_offers(&self) -> bool {
        self.offering.as_ref().is_ok_and(|frame| !frame.offers.is_empty())
    }
}

impl<'s> Stepper<'s> {
    /// The `code` must be stepwise.
    pub fn new(code: &Arc<Code>, semantics: &'s Semantics) -> Stepper<'s> {
        Stepper { semantics, code: code.clone(), workspace: Workspace::lease(code) }
    }

    /// As `Semantics::offers`, with the families of the steps that are not listed.
    pub fn offers(
        &mut self,
        ip: Ip,
        node: Node,
        listing: Listing,
    ) -> Result<(Offers, Vec<Family>), Fault> {
        let (mut behaviours, mut families) = (Vec::with_capacity(node.processes.len()), Vec::new());
        for (place, process) in (0..).zip(&node.processes) {
            let loaded = self.load(process);
            let frame = self.usable_offers(loaded.as_ref(), listing)?;
            for (offer, own) in (0..).zip(frame.iter().flat_map(|frame| &frame.offers)) {
                let is_family = listing == Listing::First && own.count > 1;
                families
                    .extend(is_family.then_some(Family { part: (place, offer), count: own.count }));
            }
            behaviours.push(self.behaviour_from(frame, process, &node.range, listing)?);
        }
        let steps = self.semantics.chain(&behaviours);
        Ok((Offers { ip, node, steps, behaviours }, families))
    }

    /// The same for a node with one process, which may be `loaded` already.
    pub fn offers_of(
        &mut self,
        ip: Ip,
        node: Node,
        loaded: Option<&Loaded>,
    ) -> Result<Offers, Fault> {
        let frame = self.usable_offers(loaded, Listing::All)?;
        let behaviour =
            self.behaviour_from(frame, &node.processes[0], &node.range, Listing::All)?;
        let behaviours = vec![behaviour];
        Ok(Offers { ip, node, steps: self.semantics.chain(&behaviours), behaviours })
    }

    /// Gives the target of each step of a family of this process, by its index.
    pub fn targets(
        mut self,
        process: &Process,
        family: Family,
    ) -> impl FnMut(u64) -> Process + use<'s> {
        let frame = self.load(process).and_then(|loaded| loaded.offering.ok());
        let frame = frame.expect("the engine has worked out these offers before");
        move |index| {
            let target = self.commit(&frame, family.part.1 as usize, index);
            self.process_in(&target)
        }
    }

    /// There is none if the rules have to answer for this process.
    pub fn load(&mut self, process: &Process) -> Option<Loaded> {
        let clock = word::of_scalar(&process.now).filter(|_| process.transmission.is_none())?;
        let state = self.code.states[process.term.0 as usize].as_ref()?;
        let mut frame = Frame::new(process.term, clock);
        frame.words.reserve(state.registers.len());
        for variable in &state.variables {
            let value =
                Some(&process.variables[variable.slot]).filter(|own| !has_long_list(own))?;
            self.workspace.load(variable.ty, value, &mut frame.words).ok()?;
        }
        Some(self.with_offers(frame))
    }

    fn with_offers(&mut self, standing: Frame) -> Loaded {
        // The rules know when a clock overflows that is not small.
        let is_in_bounds = word::are_small(standing.clock, 0) || word::is_infinite(standing.clock);
        let entry = self.code.state(standing.term).entry.filter(|_| is_in_bounds);
        let mut frame = standing.clone();
        let outcome = entry.map(|entry| self.workspace.vm.resume(&self.code, entry, &mut frame));
        Loaded { standing, offering: outcome.unwrap_or(Err(Stop::GiveUp)).map(|()| frame) }
    }

    pub fn process(&mut self, loaded: &Loaded) -> Process {
        self.process_in(&loaded.standing)
    }

    /// Takes the first step that only changes variables, and gives its prefix too. Unless the process
    /// `may_choose`, it must have no other step.
    pub fn silent_step(&mut self, from: &Loaded, may_choose: bool) -> Option<(TermId, Loaded)> {
        let frame = from.offering.as_ref().ok()?;
        let is_silent = |&offer: &usize| frame.site(&self.code, offer).kind == SiteKind::Internal;
        let offer = (0..frame.offers.len()).find(is_silent)?;
        if !may_choose && (frame.offers.len() > 1 || frame.tally.own > 1) {
            return None;
        }
        let (prefix, target) = (frame.site(&self.code, offer).term, self.commit(frame, offer, 0));
        Some((prefix, self.with_offers(target)))
    }

    /// Whether it is certain that a formula which reads the `observed` cannot tell these two apart.
    pub fn look_alike(&self, one: &Loaded, other: &Loaded, observed: &[Observed]) -> bool {
        let (Ok(one), Ok(other)) = (&one.offering, &other.offering) else { return false };
        let is_entered = |frame: &Frame| !self.code.state(frame.term).is_call;
        let is_alike = |what: &Observed| match *what {
            Observed::Now => one.clock == other.clock,
            Observed::Variable(name) => {
                one.variable(&self.code, name) == other.variable(&self.code, name)
            }
            Observed::Range | Observed::Delivered => true,
        };
        is_entered(one) && is_entered(other) && observed.iter().all(is_alike)
    }

    /// The frame with the offers of a process, unless the rules have to answer for it.
    fn usable_offers<'l>(
        &self,
        loaded: Option<&'l Loaded>,
        listing: Listing,
    ) -> Result<Option<&'l Frame>, Fault> {
        let frame = match loaded.map(|loaded| &loaded.offering) {
            Some(Ok(frame)) => frame,
            Some(Err(Stop::TooMuchWork(place))) => return Err(too_much_work(*place).into()),
            Some(Err(Stop::GiveUp)) | None => return Ok(None),
        };
        // Only the rules say why a process has no step, and for how long a blurred one waits.
        let needs_rules = frame.offers.is_empty()
            || (frame.is_blurred && frame.tally.own == 0)
            || (listing == Listing::All && frame.tally.own > MAX_SIZE.into());
        Ok(Some(frame).filter(|_| !needs_rules))
    }

    fn behaviour_from(
        &mut self,
        frame: Option<&Frame>,
        process: &Process,
        range: &Set,
        listing: Listing,
    ) -> Result<Behaviour, Fault> {
        let semantics = self.semantics;
        let Some(frame) = frame else { return semantics.behaviour(process, range) };
        let mut steps = Vec::with_capacity(frame.offers.len() + 1);
        for (offer, own) in frame.offers.iter().enumerate() {
            let count = if listing == Listing::All { own.count } else { 1 };
            steps.extend((0..count).map(|choice| self.step(frame, offer, choice, range)));
        }
        if frame.tally.own == 0 && !semantics.options.untimed {
            let wait = Wait { receive: frame.tally.receives > 0, send: frame.tally.sends > 0 };
            let rule = match semantics.world.program.terms[process.term].kind {
                TermKind::Call(_) => Rule::RecW,
                TermKind::Choice(_) => Rule::AltW,
                TermKind::Send { .. } => Rule::Ws,
                _ => Rule::Wr,
            };
            let target = semantics.aged(process, 1)?;
            steps.push(Step::underived(Action::Wait(wait), rule, process.term, target));
        }
        let stability = if frame.is_blurred { Stability::THIS_TICK } else { frame.stability };
        Ok(Behaviour { steps, stability, unvalued: None })
    }

    fn step(&mut self, frame: &Frame, offer: usize, choice: u64, range: &Set) -> Step {
        let (origin, payload) = (frame.site(&self.code, offer).term, frame.payload(offer));
        let target = self.commit(frame, offer, choice);
        let mut target = self.process_in(&target);
        let (rule, action) = match self.semantics.world.program.terms[origin].kind {
            TermKind::Guard { .. } => (Rule::Grd, Action::Tau),
            TermKind::Assign { .. } => (Rule::Ass, Action::Tau),
            TermKind::Deliver { .. } => {
                (Rule::Del, Action::Deliver(self.workspace.value(self.code.data, payload)))
            }
            TermKind::Send { .. } => {
                (Rule::Snd, Action::Send(self.workspace.value(self.code.message, payload)))
            }
            TermKind::Receive { next, .. } => {
                target.term = next;
                (Rule::Rcv, Action::Receive)
            }
            TermKind::Cast { kind, next, failure, .. } => {
                let cast = self.cast(frame.site(&self.code, offer).kind, payload);
                if self.semantics.options.untimed {
                    let destinations = cast.destinations.intersection(range);
                    let fails =
                        destinations.is_empty() && matches!(cast.mode, CastMode::Unicast(_));
                    target.term = if fails { failure } else { next };
                    let rule = if fails { Rule::AwnFail } else { Rule::AwnCast };
                    (rule, Action::Cast(Cast { destinations, ..cast }))
                } else {
                    let duration = self.semantics.duration_of(cast.mode);
                    target.transmission = Some(Arc::new((cast, duration)));
                    (rule_that_begins(kind), Action::Tau)
                }
            }
            TermKind::Call(_) | TermKind::Choice(_) => unreachable!("only a prefix has a site"),
        };
        Step::underived(action, rule, origin, target)
    }

    fn cast(&mut self, kind: SiteKind, payload: &[Word]) -> Cast {
        let SiteKind::Cast { to } = kind else { unreachable!("it is the offer of a cast") };
        let message =
            self.workspace.value(self.code.message, &payload[usize::from(to.is_some())..]);
        self.semantics
            .cast(message, &to.map_or(Value::Unset, |ty| self.workspace.value(ty, payload)))
    }

    fn commit(&mut self, frame: &Frame, offer: usize, choice: u64) -> Frame {
        let mut target = frame.clone();
        let outcome = self.workspace.vm.commit(&self.code, &mut target, offer, choice);
        outcome.expect("stepwise code only moves words when it takes a step");
        target
    }

    fn process_in(&mut self, frame: &Frame) -> Process {
        let program = &self.semantics.world.program;
        let slots = program.processes[program.terms[frame.term].process].variables.len();
        let mut variables = SmallVec::<[Value; 24]>::from_elem(Value::Unset, slots);
        for variable in &self.code.state(frame.term).variables {
            variables[variable.slot] =
                self.workspace.value(variable.ty, &frame.words[variable.offset..]);
        }
        let variables = Items::taken(&mut variables);
        Process { term: frame.term, variables, now: word::number(frame.clock), transmission: None }
    }
}

fn rule_that_begins(cast: CastKind) -> Rule {
    match cast {
        CastKind::Broadcast => Rule::Bc,
        CastKind::Groupcast(_) => Rule::Gc,
        CastKind::Unicast(_) => Rule::Uc,
    }
}

fn has_long_list(value: &Value) -> bool {
    match value {
        _ if value.extent().size as usize <= LONGEST_LIST => false,
        Value::List(list) => list.len() > LONGEST_LIST || list.iter().any(has_long_list),
        Value::Set(set) => set.iter().any(has_long_list),
        compound => compound.components().iter().any(has_long_list),
    }
}
