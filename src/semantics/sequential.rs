//! Table 1: sequential processes.

use std::cell::OnceCell;
use std::sync::Arc;

use super::{Action, Cast, CastMode, Duration, Proof, Rule, Semantics, Subject, Wait};
use crate::check::code::Slot;
use crate::check::program::{Call, CastKind, CodeId, Target, TermId, TermKind};
use crate::data::{Environment, Fault, Items, Set, Stability, Value};
use crate::syntax::{Code, Diagnostic};

/// The paper's `ξ, p`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Process {
    pub term: TermId,
    pub variables: Items,
    pub now: Value,
    /// With this, the term is a cast, and the process is `dsts:*cast(m)[n, o].p ▶ q`.
    pub transmission: Option<Arc<(Cast, Duration)>>,
}

#[derive(Clone, Debug)]
pub struct Step {
    pub action: Action,
    /// The axiom that the step comes from, and the term that it applies to.
    pub rule: Rule,
    pub origin: TermId,
    /// For `receive`, the message is still to be put in.
    target: Process,
    pub proof: Proof,
}

/// All that a process can do now.
#[derive(Clone, Debug)]
pub struct Behaviour {
    pub steps: Vec<Step>,
    /// For how long a waiting process offers the same kinds of action.
    pub stability: Stability,
    /// The first expression that holds up a summand by being undefined, and its valuation.
    pub unvalued: Option<(CodeId, Items)>,
}

impl Step {
    /// A step that has been found some other way than by these rules.
    pub fn underived(action: Action, rule: Rule, origin: TermId, target: Process) -> Step {
        Step { action, rule, origin, target, proof: None }
    }

    /// The state after this step, where `message` is what a `receive` gets.
    pub fn target(&self, semantics: &Semantics, message: Option<&Value>) -> Process {
        match (&semantics.world.program.terms[self.origin].kind, &self.action, message) {
            (TermKind::Receive { variable, .. }, Action::Receive, Some(message)) => Process {
                variables: assigned(&self.target.variables, [(*variable, message)]),
                ..self.target.clone()
            },
            _ => self.target.clone(),
        }
    }
}

impl Semantics {
    /// The steps of a process on a node with the given range.
    pub fn behaviour(&self, process: &Process, range: &Set) -> Result<Behaviour, Fault> {
        let behaviour =
            Behaviour { steps: Vec::new(), stability: Stability::FOREVER, unvalued: None };
        let mut rules = Rules { semantics: self, process, range, behaviour };
        let valuation =
            Valuation { variables: &process.variables, stored: process.variables.clone().into() };
        if let Some(transmission) = &process.transmission {
            rules.transmit(transmission, &valuation)?;
        } else if let Some((wait, rule, proof)) =
            rules.term(process.term, &valuation)?.filter(|_| !self.options.untimed)
        {
            // Every rule for a wait action has this same target (Proposition 1).
            let target = self.aged(process, 1)?;
            rules.behaviour.stability.clock(&target.now);
            rules.behaviour.steps.push(Step {
                action: Action::Wait(wait),
                rule,
                origin: process.term,
                target,
                proof,
            });
        }
        Ok(rules.behaviour)
    }

    /// A cast as it begins: `to` one address, to a set of them, or to all if that is unset.
    pub fn cast(&self, message: Value, to: &Value) -> Cast {
        let (mode, destinations) = match to {
            Value::Ip(ip) => (CastMode::Unicast(*ip), Set::copied(&[to])),
            Value::Unset => (CastMode::Broadcast, self.world.nodes.clone()),
            group => (CastMode::Groupcast, group.as_set().clone()),
        };
        Cast { destinations, message, mode }
    }

    /// `ξ[now++]`, `ticks` times over.
    pub fn aged(&self, process: &Process, ticks: i64) -> Result<Process, Fault> {
        let now = match process.now {
            Value::Int(now) => Value::Int(now.checked_add(ticks).ok_or_else(|| {
                Diagnostic::error(Code::Overflow, "`now` does not fit in 64 bits after this tick")
                    .at(self.world.program.terms[process.term].span, "the process stands here")
            })?),
            ref infinite => infinite.clone(),
        };
        Ok(Process { now, ..process.clone() })
    }

    /// `∅[var_i := ξ(exp_i)]`, or the first argument that is undefined.
    pub(super) fn enter(
        &self,
        call: &Call,
        caller: Environment,
        stability: &mut Stability,
    ) -> Result<Result<Vec<Value>, CodeId>, Fault> {
        let program = &self.world.program;
        let mut variables = vec![Value::Unset; program.processes[call.process].variables.len()];
        for (variable, &argument) in variables.iter_mut().zip(&call.arguments) {
            match self.world.evaluate_drifting(&program.code[argument], caller, stability)? {
                Some(value) => *variable = value,
                None => return Ok(Err(argument)),
            }
        }
        Ok(Ok(variables))
    }
}

/// ξ, without `now`, which is the same in every premise.
struct Valuation<'a> {
    /// Within a call, these may drift.
    variables: &'a [Value],
    stored: OnceCell<Items>,
}

impl Valuation<'_> {
    fn stored(&self) -> Items {
        self.stored.get_or_init(|| assigned(self.variables, [])).clone()
    }
}

fn assigned<'a>(
    variables: &[Value],
    changes: impl IntoIterator<Item = (Slot, &'a Value)>,
) -> Items {
    let mut variables: Vec<Value> = variables.iter().map(Value::frozen).collect();
    changes.into_iter().for_each(|(slot, value)| variables[slot] = value.clone());
    variables.into()
}

/// The wait action of a term, if it has one, with the last rule that derives it.
type Waits = Option<(Wait, Rule, Proof)>;

struct Rules<'a> {
    semantics: &'a Semantics,
    process: &'a Process,
    range: &'a Set,
    behaviour: Behaviour,
}

impl Rules<'_> {
    /// Adds the steps of a term that take no time, and returns how it can wait.
    fn term(&mut self, id: TermId, valuation: &Valuation) -> Result<Waits, Fault> {
        // Rule (w): an unvalued term only waits.
        macro_rules! valued {
            ($code:expr) => {
                match self.evaluate($code, valuation)? {
                    Some(value) => value,
                    None => return Ok(self.unvalued(id, $code, valuation)),
                }
            };
        }
        let semantics = self.semantics;
        match semantics.world.program.terms[id].kind {
            TermKind::Cast { kind, message, next, failure } => {
                let (rule, to) = match kind {
                    CastKind::Broadcast => (Rule::Bc, Value::Unset),
                    CastKind::Groupcast(to) => (Rule::Gc, valued!(to)),
                    CastKind::Unicast(to) => (Rule::Uc, valued!(to)),
                };
                let cast = semantics.cast(valued!(message), &to);
                if semantics.options.untimed {
                    self.untimed_cast(id, cast, next, failure, valuation);
                } else {
                    let duration = semantics.duration_of(cast.mode);
                    let transmission = Some(Arc::new((cast, duration)));
                    self.step(
                        rule,
                        id,
                        Action::Tau,
                        Process { transmission, ..self.at(id, valuation.stored()) },
                    );
                }
                Ok(None)
            }
            TermKind::Send { message, next } => {
                let message = valued!(message);
                self.step(Rule::Snd, id, Action::Send(message), self.at(next, valuation.stored()));
                Ok(self.waits(Rule::Ws, id, Wait::WS, []))
            }
            TermKind::Deliver { data, next } => {
                let data = valued!(data);
                self.step(Rule::Del, id, Action::Deliver(data), self.at(next, valuation.stored()));
                Ok(None)
            }
            TermKind::Receive { next, .. } => {
                self.step(Rule::Rcv, id, Action::Receive, self.at(next, valuation.stored()));
                Ok(self.waits(Rule::Wr, id, Wait::WR, []))
            }
            TermKind::Assign { target, value, next } => {
                let value = valued!(value);
                let target = match target {
                    Target::Variable(slot) => {
                        self.at(next, assigned(valuation.variables, [(slot, &value)]))
                    }
                    Target::Now => Process { now: value, ..self.at(next, valuation.stored()) },
                };
                self.step(Rule::Ass, id, Action::Tau, target);
                Ok(None)
            }
            TermKind::Guard { formula, ref binds, next } => {
                self.guard(id, formula, binds, next, valuation)
            }
            TermKind::Call(ref call) => self.call(id, call, valuation),
            TermKind::Choice(ref summands) => self.choice(id, summands, valuation),
        }
    }

    fn guard(
        &mut self,
        id: TermId,
        formula: CodeId,
        binds: &[Slot],
        next: TermId,
        valuation: &Valuation,
    ) -> Result<Waits, Fault> {
        match self.evaluate(formula, valuation)? {
            Some(Value::Bool(true)) => {
                self.step(Rule::Grd, id, Action::Tau, self.at(next, valuation.stored()))
            }
            Some(Value::Set(extensions)) if !extensions.is_empty() => {
                for extension in extensions.iter() {
                    let variables = assigned(
                        valuation.variables,
                        binds.iter().copied().zip(extension.components()),
                    );
                    self.step(Rule::Grd, id, Action::Tau, self.at(next, variables));
                }
            }
            _ => return Ok(self.waits(Rule::NotGrd, id, Wait::W, [])),
        }
        Ok(None)
    }

    fn call(&mut self, id: TermId, call: &Call, valuation: &Valuation) -> Result<Waits, Fault> {
        let caller = Environment {
            variables: valuation.variables,
            clock: &self.process.now,
            observer: None,
        };
        let variables = match self.semantics.enter(call, caller, &mut self.behaviour.stability)? {
            Ok(variables) => variables,
            Err(undefined) => return Ok(self.unvalued(id, undefined, valuation)),
        };
        let first = self.behaviour.steps.len();
        let body = self.semantics.world.program.processes[call.process].body;
        let waits =
            self.term(body, &Valuation { variables: &variables, stored: OnceCell::new() })?;
        self.inherit(Rule::Rec, id, first);
        Ok(waits.and_then(|(wait, _, proof)| self.waits(Rule::RecW, id, wait, [&proof])))
    }

    /// The summands of `p + q + r` are taken at once, as `p + (q + r)` with the brackets left out.
    fn choice(
        &mut self,
        id: TermId,
        summands: &[TermId],
        valuation: &Valuation,
    ) -> Result<Waits, Fault> {
        let (mut all_wait, mut premises) = (Some(Wait::W), Vec::new());
        for (index, &summand) in summands.iter().enumerate() {
            let first = self.behaviour.steps.len();
            let waits = self.term(summand, valuation)?;
            self.inherit(if index == 0 { Rule::AltL } else { Rule::AltR }, id, first);
            all_wait = all_wait.zip(waits.as_ref()).map(|(all, (wait, ..))| all.and(*wait));
            premises.extend(waits.map(|(.., proof)| proof).filter(Option::is_some));
        }
        Ok(all_wait.and_then(|wait| self.waits(Rule::AltW, id, wait, &premises)))
    }

    /// The rules for `dsts:*cast(m)[n, o].p ▶ q`.
    fn transmit(
        &mut self,
        (cast, Duration { least, optional }): &(Cast, Duration),
        valuation: &Valuation,
    ) -> Result<(), Fault> {
        let id = self.process.term;
        let TermKind::Cast { next, failure, .. } = self.semantics.world.program.terms[id].kind
        else {
            unreachable!("only a cast begins a transmission")
        };
        if *least == 0 {
            let (rule, term) = if cast.destinations.is_empty() {
                (Rule::NotSc, failure)
            } else {
                (Rule::Sc, next)
            };
            self.step(rule, id, Action::Cast(cast.clone()), self.at(term, valuation.stored()));
            return Ok(());
        }
        self.behaviour.stability = Stability::THIS_TICK;
        let cast =
            Cast { destinations: cast.destinations.intersection(self.range), ..cast.clone() };
        let aged = self.semantics.aged(self.process, 1)?;
        let leaving = |least, optional| Process {
            transmission: Some(Arc::new((cast.clone(), Duration { least, optional }))),
            ..aged.clone()
        };
        self.step(Rule::Tr, id, Action::Transmit(Wait::W), leaving(least - 1, *optional));
        if *optional > 0 {
            self.step(Rule::TrO, id, Action::Transmit(Wait::W), leaving(*least, optional - 1));
        }
        Ok(())
    }

    /// In AWN a cast is one step, to those of its destinations that are in range.
    fn untimed_cast(
        &mut self,
        id: TermId,
        cast: Cast,
        next: TermId,
        failure: TermId,
        valuation: &Valuation,
    ) {
        let destinations = cast.destinations.intersection(self.range);
        let fails = destinations.is_empty() && matches!(cast.mode, CastMode::Unicast(_));
        let (rule, term) = if fails { (Rule::AwnFail, failure) } else { (Rule::AwnCast, next) };
        self.step(
            rule,
            id,
            Action::Cast(Cast { destinations, ..cast }),
            self.at(term, valuation.stored()),
        );
    }

    fn evaluate(&mut self, code: CodeId, valuation: &Valuation) -> Result<Option<Value>, Fault> {
        let world = &self.semantics.world;
        let environment = Environment {
            variables: valuation.variables,
            clock: &self.process.now,
            observer: None,
        };
        world.evaluate(&world.program.code[code], environment, &mut self.behaviour.stability)
    }

    fn at(&self, term: TermId, variables: Items) -> Process {
        Process { term, variables, now: self.process.now.clone(), transmission: None }
    }

    fn step(&mut self, rule: Rule, origin: TermId, action: Action, target: Process) {
        let proof = self.semantics.derive(rule, || Subject::Term(origin, action.clone()), []);
        self.behaviour.steps.push(Step { action, rule, origin, target, proof });
    }

    /// The steps from `first` on are also steps of the term `id`, by `rule`.
    fn inherit(&mut self, rule: Rule, id: TermId, first: usize) {
        for step in &mut self.behaviour.steps[first..] {
            step.proof = self.semantics.derive(
                rule,
                || Subject::Term(id, step.action.clone()),
                [&step.proof],
            );
        }
    }

    fn waits<'p>(
        &self,
        rule: Rule,
        id: TermId,
        wait: Wait,
        premises: impl IntoIterator<Item = &'p Proof>,
    ) -> Waits {
        Some((
            wait,
            rule,
            self.semantics.derive(rule, || Subject::Term(id, Action::Wait(wait)), premises),
        ))
    }

    fn unvalued(&mut self, id: TermId, undefined: CodeId, valuation: &Valuation) -> Waits {
        self.behaviour.unvalued.get_or_insert_with(|| (undefined, valuation.stored()));
        self.waits(Rule::W, id, Wait::W, [])
    }
}
