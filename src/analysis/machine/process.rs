//! Table 1 for a process that is changed in place.
//!
//! A call is entered as soon as the process stands at it. Where that would be wrong or hard, as
//! within a choice or with an argument that moves with the clock, the offers are borrowed from the rules.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::check::code::Slot;
use crate::check::program::{CastKind, CodeId, NameId, Target, TermId, TermKind};
use crate::data::{Edit, Environment, Fault, MAX_TIME, Memo, Set, Stability, Time, Value};
use crate::semantics::sequential::{Process, Step};
use crate::semantics::{Action, Cast, Duration, Semantics};

/// Beyond this, a clock may overflow before the run ends, and the rules say when.
const LAST_SAFE_READING: i64 = i64::MAX - 2 * MAX_TIME as i64;

pub struct Running {
    term: TermId,
    pub variables: Vec<Value>,
    pub now: Value,
    pub transmission: Option<(Cast, Duration)>,
    pub offers: Vec<Offer>,
    /// The steps of the rules, one for each offer, if the offers are borrowed.
    borrowed: Option<Vec<Step>>,
    /// Absent if the offers are out of date.
    pub stability: Option<Stability>,
    memo: Memo,
}

pub struct Offer {
    pub kind: Kind,
    pub origin: TermId,
    /// What is bound, sent, cast, delivered or assigned to the clock.
    value: Value,
    /// The destination of a unicast, or the set of those of a groupcast.
    to: Value,
    edit: Edit,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Tau,
    Cast,
    Deliver,
    Send,
    Receive,
}

impl Running {
    pub fn new(semantics: &Semantics, process: &Process) -> Running {
        let mut running = Running {
            term: process.term,
            variables: Vec::new(),
            now: Value::Unset,
            transmission: None,
            offers: Vec::new(),
            borrowed: None,
            stability: None,
            memo: Memo::default(),
        };
        running.load(process);
        running.enter_calls(semantics);
        running
    }

    fn load(&mut self, process: &Process) {
        (self.term, self.now, self.transmission) =
            (process.term, process.now.clone(), process.transmission.as_deref().cloned());
        self.variables.clear();
        self.variables.extend_from_slice(&process.variables);
    }

    pub fn process(&self) -> Process {
        Process {
            term: self.term,
            variables: self.variables.clone().into(),
            now: self.now.clone(),
            transmission: self.transmission.clone().map(Arc::new),
        }
    }

    pub fn is_at_a_call(&self, semantics: &Semantics) -> bool {
        matches!(semantics.world.program.terms[self.term].kind, TermKind::Call(_))
    }

    pub fn variable(&self, semantics: &Semantics, name: NameId) -> Option<&Value> {
        let program = &semantics.world.program;
        let mut named = program.processes[program.terms[self.term].process]
            .variables
            .iter()
            .zip(&self.variables);
        named
            .find(|(other, value)| **other == name && !matches!(value, Value::Unset))
            .map(|(_, value)| value)
    }

    #[inline]
    fn evaluate(
        &mut self,
        semantics: &Semantics,
        code: CodeId,
        stability: &mut Stability,
    ) -> Result<Option<Value>, Fault> {
        let environment =
            Environment { variables: &self.variables, clock: &self.now, observer: None };
        semantics.compiled(code).evaluate(
            &semantics.world,
            environment,
            stability,
            Some(&mut self.memo),
        )
    }

    #[inline]
    fn edit(
        &mut self,
        semantics: &Semantics,
        code: CodeId,
        slot: Slot,
        stability: &mut Stability,
    ) -> Result<Option<Edit>, Fault> {
        let environment =
            Environment { variables: &self.variables, clock: &self.now, observer: None };
        semantics.compiled(code).edit(
            &semantics.world,
            environment,
            stability,
            &mut self.memo,
            slot,
        )
    }

    #[inline]
    fn assign(&mut self, slot: Slot, edit: Edit) {
        match edit {
            Edit::Keep => {}
            Edit::Replace(value) => self.variables[slot] = value,
            Edit::Put(pair) => self.memo.put(self.variables[slot].as_set_mut(), pair),
        }
    }

    /// Takes up an internal offer, and further steps for as long as it has no choice and some are `left`.
    pub fn run_on(
        &mut self,
        semantics: &Semantics,
        mut offer: usize,
        range: &Set,
        left: &mut u64,
    ) -> Result<(), Fault> {
        loop {
            self.take(semantics, offer, None, range);
            *left -= 1;
            while *left > 0
                && !self.may_overflow()
                && let TermKind::Assign { target: Target::Variable(slot), value, next } =
                    semantics.world.program.terms[self.term].kind
                && let Some(edit) =
                    self.edit(semantics, value, slot, &mut { Stability::FOREVER })?
            {
                self.assign(slot, edit);
                self.go_to(semantics, next);
                *left -= 1;
            }
            if *left == 0 {
                return Ok(());
            }
            self.find_offers(semantics, range)?;
            if !matches!(self.offers[..], [Offer { kind: Kind::Tau, .. }]) {
                return Ok(());
            }
            offer = 0;
        }
    }

    fn may_overflow(&self) -> bool {
        matches!(self.now, Value::Int(now) if now > LAST_SAFE_READING)
    }

    #[inline]
    fn go_to(&mut self, semantics: &Semantics, term: TermId) {
        self.term = term;
        if self.is_at_a_call(semantics) {
            self.enter_calls(semantics);
        }
    }

    fn enter_calls(&mut self, semantics: &Semantics) {
        let program = &*semantics.world.program;
        while let TermKind::Call(call) = &program.terms[self.term].kind {
            let (callers, callee) = (self.variables.len(), &program.processes[call.process]);
            let mut moves: SmallVec<[(Slot, Slot); 16]> = SmallVec::new();
            for &argument in &call.arguments {
                let mut stability = Stability::FOREVER;
                if let Some(slot) = semantics.compiled(argument).variable() {
                    moves.push((slot, self.variables.len()));
                    self.variables.push(Value::Unset);
                } else if let Ok(Some(value)) = self.evaluate(semantics, argument, &mut stability)
                    && stability == Stability::FOREVER
                    && !value.drifts()
                {
                    self.variables.push(value);
                } else {
                    return self.variables.truncate(callers);
                }
            }
            // The caller has no more use for its variables, so they need no copy.
            for &(from, to) in &moves {
                if !matches!(self.variables[from], Value::Unset) {
                    self.variables.swap(from, to);
                } else if let Some(&(_, first)) = moves.iter().find(|other| other.0 == from) {
                    self.variables[to] = self.variables[first].clone();
                }
            }
            self.variables.drain(..callers);
            self.variables.resize_with(callee.variables.len(), Value::default);
            self.term = callee.body;
        }
    }

    pub fn find_offers(&mut self, semantics: &Semantics, range: &Set) -> Result<(), Fault> {
        self.offers.clear();
        self.borrowed = None;
        let mut stability = Stability::FOREVER;
        if self.may_overflow() {
            stability = semantics.behaviour(&self.process(), range)?.stability;
        }
        match self.transmission {
            Some((_, Duration { least: 0, .. })) => self.offer(Kind::Cast, self.term, Value::Unset),
            Some(_) => stability = Stability::THIS_TICK,
            None => {
                if !self.add_offers(semantics, self.term, &mut stability)? {
                    stability = self.borrow_offers(semantics, range)?;
                }
            }
        }
        self.stability = Some(stability);
        Ok(())
    }

    #[inline]
    fn offer(&mut self, kind: Kind, origin: TermId, value: Value) {
        self.offers.push(Offer { kind, origin, value, to: Value::Unset, edit: Edit::Keep });
    }

    /// Returns false if it meets a call.
    fn add_offers(
        &mut self,
        semantics: &Semantics,
        id: TermId,
        stability: &mut Stability,
    ) -> Result<bool, Fault> {
        // Rule (w): an unvalued term only waits.
        macro_rules! valued {
            ($code:expr) => {
                match self.evaluate(semantics, $code, stability)? {
                    Some(value) => stability.pin(value),
                    None => return Ok(true),
                }
            };
        }
        let (kind, value) = match semantics.world.program.terms[id].kind {
            TermKind::Call(_) => return Ok(false),
            TermKind::Choice(ref summands) => {
                for &summand in summands {
                    if !self.add_offers(semantics, summand, stability)? {
                        return Ok(false);
                    }
                }
                return Ok(true);
            }
            TermKind::Guard { formula, .. } => {
                match valued!(formula) {
                    Value::Bool(true) => self.offer(Kind::Tau, id, Value::Unset),
                    Value::Set(extensions) => extensions
                        .iter()
                        .for_each(|extension| self.offer(Kind::Tau, id, extension.clone())),
                    _ => {}
                }
                return Ok(true);
            }
            TermKind::Cast { kind, message, .. } => {
                let to = match kind {
                    CastKind::Broadcast => Value::Unset,
                    CastKind::Groupcast(to) | CastKind::Unicast(to) => valued!(to),
                };
                let (kind, value) = (
                    if semantics.options.untimed { Kind::Cast } else { Kind::Tau },
                    valued!(message),
                );
                self.offers.push(Offer { kind, origin: id, value, to, edit: Edit::Keep });
                return Ok(true);
            }
            TermKind::Assign { target: Target::Variable(slot), value, .. } => {
                if let Some(edit) = self.edit(semantics, value, slot, stability)? {
                    self.offers.push(Offer {
                        kind: Kind::Tau,
                        origin: id,
                        value: Value::Unset,
                        to: Value::Unset,
                        edit,
                    });
                }
                return Ok(true);
            }
            TermKind::Assign { value, .. } => (Kind::Tau, valued!(value)),
            TermKind::Send { message, .. } => (Kind::Send, valued!(message)),
            TermKind::Deliver { data, .. } => (Kind::Deliver, valued!(data)),
            TermKind::Receive { .. } => (Kind::Receive, Value::Unset),
        };
        self.offer(kind, id, value);
        Ok(true)
    }

    fn borrow_offers(&mut self, semantics: &Semantics, range: &Set) -> Result<Stability, Fault> {
        let mut behaviour = semantics.behaviour(&self.process(), range)?;
        behaviour.steps.retain(|step| step.action.wait().is_none());
        self.offers.clear();
        for step in &behaviour.steps {
            let (kind, value) = match &step.action {
                Action::Cast(_) => (Kind::Cast, Value::Unset),
                Action::Deliver(data) => (Kind::Deliver, data.clone()),
                Action::Send(message) => (Kind::Send, message.clone()),
                Action::Receive => (Kind::Receive, Value::Unset),
                _ => (Kind::Tau, Value::Unset),
            };
            self.offer(kind, step.origin, value);
        }
        self.borrowed = Some(behaviour.steps);
        Ok(behaviour.stability)
    }

    /// They have the clock and the range built in.
    pub fn forget_borrowed_offers(&mut self) {
        self.stability = self.stability.filter(|_| self.borrowed.is_none());
    }

    /// The action of an instantaneous offer.
    pub fn action(&self, semantics: &Semantics, index: usize, range: &Set) -> Action {
        let offer = &self.offers[index];
        match (&self.borrowed, offer.kind, &self.transmission) {
            (Some(steps), ..) => steps[index].action.clone(),
            (_, Kind::Deliver, _) => Action::Deliver(offer.value.clone()),
            (_, Kind::Cast, Some((cast, _))) => Action::Cast(cast.clone()),
            (_, Kind::Cast, None) => {
                let cast = semantics.cast(offer.value.clone(), &offer.to);
                Action::Cast(Cast { destinations: cast.destinations.intersection(range), ..cast })
            }
            _ => Action::Tau,
        }
    }

    /// Takes up an offer, with the `message` for a `receive`. Returns what is sent or delivered.
    pub fn take(
        &mut self,
        semantics: &Semantics,
        index: usize,
        message: Option<Value>,
        range: &Set,
    ) -> Value {
        let Offer { origin, mut value, to, edit, .. } = self.offers.swap_remove(index);
        self.stability = None;
        let next = match (self.borrowed.take(), &semantics.world.program.terms[origin].kind) {
            (Some(steps), _) => {
                self.load(&steps[index].target(semantics, message.as_ref()));
                self.term
            }
            (_, &TermKind::Assign { target, next, .. }) => {
                match target {
                    Target::Variable(slot) => self.assign(slot, edit),
                    Target::Now => self.now = std::mem::take(&mut value),
                }
                next
            }
            (_, TermKind::Guard { binds, next, .. }) => {
                if let Value::Tuple(extension) = &value {
                    binds
                        .iter()
                        .zip(extension.iter())
                        .for_each(|(slot, value)| self.variables[*slot] = value.clone());
                }
                *next
            }
            (_, &TermKind::Receive { variable, next }) => {
                self.variables[variable] = message.unwrap_or_default();
                next
            }
            (_, &TermKind::Cast { next, failure, .. }) => match self.transmission.take() {
                Some((cast, _)) if cast.destinations.is_empty() => failure,
                Some(_) => next,
                None if semantics.options.untimed => {
                    if matches!(to, Value::Ip(_)) && !range.contains(&to) { failure } else { next }
                }
                None => {
                    let cast = semantics.cast(std::mem::take(&mut value), &to);
                    let duration = semantics.duration_of(cast.mode);
                    self.transmission = Some((cast, duration));
                    origin
                }
            },
            (_, TermKind::Send { next, .. } | TermKind::Deliver { next, .. }) => *next,
            (_, TermKind::Call(_) | TermKind::Choice(_)) => {
                unreachable!("an offer comes from a prefix")
            }
        };
        self.go_to(semantics, next);
        value
    }

    pub fn tick(&mut self, range: &Set, is_optional: bool) {
        if let Some((cast, left)) = &mut self.transmission {
            cast.destinations = cast.destinations.intersection(range);
            *(if is_optional { &mut left.optional } else { &mut left.least }) -= 1;
        }
        self.age(1);
    }

    pub fn expect_room_to_age(&self, semantics: &Semantics, ticks: Time) -> Result<(), Fault> {
        if self.may_overflow() {
            semantics.aged(&self.process(), ticks as i64).map(drop)
        } else {
            Ok(())
        }
    }

    pub fn age(&mut self, ticks: Time) {
        if let Value::Int(now) = &mut self.now {
            *now += ticks as i64;
        }
        self.stability = self.stability.and_then(|stability| stability.after(ticks));
        self.forget_borrowed_offers();
    }
}
