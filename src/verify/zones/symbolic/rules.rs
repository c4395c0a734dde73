//! Table 1 of the paper, for skeletons. It follows `semantics/sequential.rs`.
//!
//! Wait actions are left out: a network can tick exactly if it has no instantaneous step (Theorem 3).
//! Targets are simplified as in `verify/reduce.rs`, by entering calls and clearing dead variables.

use super::datum::{Datum, Shape};
use super::decision::{Inquiry, Outcome, Question, Stop};
use super::evaluate::{Evaluator, time};
use super::goals::Draw;
use super::skeleton::{Excerpt, Filled, Kind, Part, Recipe, Role, Site};
use super::tables::{Control, Lens, Tables};
use super::{FIRST_OWN, ORIGIN, PRESENT, ZERO};
use crate::check::code::{Observed, Slot};
use crate::check::program::{Call, CastKind, CodeId, Program, Target, TermId, TermKind};
use crate::data::Value;
use crate::semantics::Duration;
use crate::syntax::Span;
use crate::verify::zones::halt::Halt;
use crate::verify::zones::linear::Linear;
use crate::verify::zones::precision::{Lesson, Treatment};
use crate::verify::zones::solver::{Binding, Solver};
use crate::verify::zones::zone::Point;

pub enum Behaviour {
    /// The process stands at a call whose arguments do not change with time, and is this one.
    Enters(Filled),
    Offers(Offers),
}

pub struct Offers {
    /// For a process that transmits: the cast if it is heard, and the cast if it is not.
    pub steps: Vec<Step>,
    /// Whether an undefined expression holds up a summand.
    pub is_unvalued: bool,
    watched: Excerpt,
    read: Excerpt,
}

pub struct Step {
    pub action: Action,
    /// The prefix that the step comes from, and the term after it.
    pub origin: TermId,
    pub next: TermId,
    pub place: Span,
    /// The instants that the step chooses. The recipes of its target may mention them.
    pub draws: Vec<Draw>,
    pub target: Filled,
    /// Whether the formulas that are tried in every state surely see no change in the process.
    pub is_invisible: bool,
}

pub enum Action {
    Tau,
    /// The τ that starts a transmission, to the nodes that have a bit here.
    Transmit {
        destinations: u64,
        duration: Duration,
    },
    Cast(Filled),
    Deliver(Filled),
    Send(Filled),
    /// Unless the message is never read: its slot, and how many of the target's points come before it.
    Receive(Option<(Slot, usize)>),
}

impl Offers {
    pub fn view(&self, lens: Lens) -> &Excerpt {
        if lens == Lens::Watched { &self.watched } else { &self.read }
    }
}

impl Action {
    /// Whether the step needs no other process.
    pub fn is_internal(&self) -> bool {
        matches!(self, Action::Tau | Action::Transmit { .. } | Action::Deliver(_))
    }
}

impl Tables<'_> {
    /// What a process with this skeleton and these points can do in the solver's zone.
    pub fn behaviour(
        &self,
        skeleton: u32,
        points: &[Point],
        solver: &mut Solver,
    ) -> Result<&Behaviour, Halt> {
        self.controls.data(skeleton).behaviour.result(solver, Binding::of(points), |inquiry| {
            let process = self.with_symbols(skeleton);
            let program = self.model.program();
            let mut rules = Rules {
                tables: self,
                program,
                inquiry,
                skeleton,
                process: &process,
                steps: Vec::new(),
                is_unvalued: false,
            };
            rules.behaviour().map_err(|stop| match self.mistaken_numbers(skeleton, &stop) {
                Some(lesson) => Halt::Learn(lesson).into(),
                None => stop,
            })
        })
    }

    /// The roles of the points of a process that a form mentions, each with its coefficient.
    fn roles_in(&self, form: &Linear, skeleton: u32) -> impl Iterator<Item = (Role, i64)> {
        let roles = self.roles_in_control(skeleton);
        let role_of = |symbol: u32| roles.get(symbol.checked_sub(FIRST_OWN)? as usize).copied();
        form.terms().iter().filter_map(move |&(symbol, factor)| Some((role_of(symbol)?, factor)))
    }

    /// A drawn duration is kept as an instant that far ahead of the draw. If it is subtracted from the time,
    /// as the jitter in `now + PERIOD - jitter` is, only an instant that far back cancels out.
    fn subtracted_duration(&self, skeleton: u32, target: &Filled) -> Option<Site> {
        target.recipes.iter().find_map(|recipe| match recipe {
            Recipe::Point(form) if form.coefficient(PRESENT) > 0 => {
                let subtracted = self
                    .roles_in(form, skeleton)
                    .filter(|own| own.0.part == Part::Minuend && own.1 < 0);
                subtracted.map(|own| own.0.site).find(|site| !self.treatments.contains_key(site))
            }
            _ => None,
        })
    }

    /// A number that did not come from a clock is an instant all the same if it is compared with one, as
    /// `due` is in `[now >= due] P(due + PERIOD)`.
    fn mistaken_numbers(&self, skeleton: u32, stop: &Stop) -> Option<Lesson> {
        let Stop::Asks(question, _) = stop else { return None };
        let (Question::IsAtMostZero(form) | Question::Value(form)) = &**question else {
            return None;
        };
        let sites_of = |part: Part| -> Vec<Site> {
            let roles = self.roles_in(form, skeleton).filter(|own| own.0.part == part);
            roles.map(|own| own.0.site).collect()
        };
        let sites = sites_of(Part::Counter);
        match (form.coefficient(ORIGIN), form.coefficient(ZERO)) {
            (_, counters) if counters != 0 && matches!(**question, Question::Value(_)) => {
                Some(Lesson::AreData(sites))
            }
            (0, _) => None,
            (_, 0) => {
                // Such a duration is an instant only if it keeps growing, which `growth` looks for.
                sites_of(Part::Minuend)
                    .into_iter()
                    .for_each(|site| _ = self.compared_with_time.insert(site));
                None
            }
            (instants, counters) if instants == -counters => Some(Lesson::AreInstants(sites)),
            _ => Some(Lesson::AreData(sites)),
        }
    }
}

struct Rules<'a, 'i> {
    tables: &'a Tables<'a>,
    program: &'a Program,
    inquiry: &'a mut Inquiry<'i>,
    skeleton: u32,
    process: &'a Control,
    steps: Vec<Step>,
    is_unvalued: bool,
}

impl<'i> Rules<'_, 'i> {
    fn behaviour(&mut self) -> Outcome<Behaviour> {
        let process = self.process;
        let place = self.program.terms[process.term].span;
        let entered = self.entered(process.clone(), false)?;
        if entered.term != process.term {
            return Ok(Behaviour::Enters(self.tables.cut_control(&self.cleared(entered), place)?));
        }
        match process.message {
            Datum::Atom(Value::Unset) => self.term(process.term, &process.variables)?,
            _ => self.end_of_transmission()?,
        }
        let seen = self.entered(entered, true)?;
        let [watched, read] =
            [Lens::Watched, Lens::All].map(|lens| self.tables.excerpt(&self.view(&seen, lens)));
        let (steps, is_unvalued) = (std::mem::take(&mut self.steps), self.is_unvalued);
        steps.iter().for_each(|step| self.tables.work.steps.add(step.origin));
        Ok(Behaviour::Offers(Offers { steps, is_unvalued, watched, read }))
    }

    /// Adds the steps of a term under a valuation.
    fn term(&mut self, id: TermId, variables: &[Datum]) -> Outcome<()> {
        // Rule (w): an unvalued term only waits.
        macro_rules! valued {
            ($outcome:expr) => {
                match $outcome? {
                    Some(value) => value,
                    None => {
                        self.is_unvalued = true;
                        return Ok(());
                    }
                }
            };
        }
        let (tables, place) = (self.tables, self.program.terms[id].span);
        let lag = &self.process.lag;
        let at = |term| Control {
            term,
            variables: variables.to_vec(),
            lag: lag.clone(),
            message: Datum::UNSET,
        };
        match self.program.terms[id].kind {
            TermKind::Cast { kind, message, .. } => {
                let semantics = &tables.model.semantics;
                let (to, duration) = match kind {
                    CastKind::Broadcast => (None, semantics.broadcast),
                    CastKind::Groupcast(to) => {
                        (Some(valued!(self.evaluate(to, variables))), semantics.groupcast)
                    }
                    CastKind::Unicast(to) => {
                        (Some(valued!(self.evaluate(to, variables))), semantics.unicast)
                    }
                };
                let message = valued!(self.evaluate(message, variables));
                let action = Action::Transmit { destinations: self.destinations(to), duration };
                self.step(id, action, Control { message, ..at(id) }, Vec::new())
            }
            TermKind::Send { message, next } => {
                let message =
                    tables.cut_payload(&valued!(self.evaluate(message, variables)), place)?;
                self.step(id, Action::Send(message), at(next), Vec::new())
            }
            TermKind::Deliver { data, next } => {
                let data = valued!(self.evaluate(data, variables));
                let kept =
                    if tables.model.semantics.keeps_deliveries { data } else { Datum::UNSET };
                self.step(
                    id,
                    Action::Deliver(tables.cut_payload(&kept, place)?),
                    at(next),
                    Vec::new(),
                )
            }
            TermKind::Receive { variable, next } => self.receive(id, variable, at(next)),
            TermKind::Assign { target, value, next } => {
                let (value, mut after) = (valued!(self.evaluate(value, variables)), at(next));
                match target {
                    Target::Variable(slot) => after.variables[slot] = value,
                    Target::Now => after.lag = time_less(&value, place)?,
                }
                self.step(id, Action::Tau, after, Vec::new())
            }
            TermKind::Guard { formula, ref binds, next } => {
                let guard = &self.program.code[formula];
                let names = &self.program.processes[self.program.terms[id].process].variables;
                let treatment = |&slot: &Slot| tables.treatments.get(&Site::named(names[slot]));
                let draws_backwards =
                    binds.iter().any(|slot| treatment(slot) == Some(&Treatment::Subtracted));
                let mut evaluator = self.evaluator(variables, lag)?;
                evaluator.draws_backwards = draws_backwards;
                let (extensions, draws) = evaluator.extensions(guard)?;
                let mut seen = rustc_hash::FxHashSet::default();
                for extension in extensions.iter().filter(|&own| seen.insert(own)) {
                    let mut after = at(next);
                    for (&slot, value) in binds.iter().zip(extension.parts()) {
                        after.variables[slot] = value.clone();
                    }
                    self.step(id, Action::Tau, after, draws.clone())?;
                }
                Ok(())
            }
            TermKind::Call(ref call) => {
                let parameters = valued!(self.parameters(call, variables, lag));
                self.term(self.program.processes[call.process].body, &parameters)
            }
            TermKind::Choice(ref summands) => {
                summands.iter().try_for_each(|&summand| self.term(summand, variables))
            }
        }
    }

    /// A bit for each node that a cast is addressed to. A broadcast names none.
    fn destinations(&self, to: Option<Datum>) -> u64 {
        let nodes = self.tables.world().nodes.len();
        let bit = |address: &Datum| {
            let index = address.as_ip().index();
            if index < nodes { 1 << index } else { 0 }
        };
        match to {
            None => u64::MAX >> (64 - nodes),
            Some(Datum::Compound(_, group)) => group.iter().map(bit).sum(),
            Some(address) => bit(&address),
        }
    }

    fn end_of_transmission(&mut self) -> Outcome<()> {
        let (process, term) = (self.process, &self.program.terms[self.process.term]);
        let TermKind::Cast { next, failure, .. } = term.kind else {
            unreachable!("only a cast begins a transmission")
        };
        for branch in [next, failure] {
            let action = Action::Cast(self.tables.cut_payload(&process.message, term.span)?);
            let after = Control { term: branch, message: Datum::UNSET, ..process.clone() };
            self.step(process.term, action, after, Vec::new())?;
        }
        Ok(())
    }

    /// The target is left without its message, so it cannot enter a call yet.
    fn receive(&mut self, origin: TermId, slot: Slot, mut after: Control) -> Outcome<()> {
        let (next, place) = (after.term, self.program.terms[origin].span);
        // A hole is equal to no value, so it stands for a message that differs from what was there.
        after.variables[slot] = Datum::Hole(Kind::Instant);
        let is_invisible = self.is_invisible(&after);
        after.variables[slot] = Datum::UNSET;
        let mut after = self.cleared(after);
        let target = self.tables.cut_control(&after, place)?;
        after.variables[slot..].fill(Datum::UNSET);
        after.lag = Datum::UNSET;
        let before = self.tables.roles_in_control(self.tables.cut_control(&after, place)?.skeleton);
        let is_read = self.tables.matters[next.0 as usize][slot];
        let action = Action::Receive(is_read.then_some((slot, before.len())));
        self.steps.push(Step {
            action,
            origin,
            next,
            place,
            draws: Vec::new(),
            target,
            is_invisible,
        });
        Ok(())
    }

    fn step(
        &mut self,
        origin: TermId,
        action: Action,
        after: Control,
        draws: Vec<Draw>,
    ) -> Outcome<()> {
        let (next, place) = (after.term, self.program.terms[origin].span);
        // Questions about a drawn number have to wait until it is a point of the target.
        let after = if draws.is_empty() { self.entered(after, false)? } else { after };
        let is_invisible = self.is_invisible(&after);
        let target = self.tables.cut_control(&self.cleared(after), place)?;
        if let Some(site) = self.tables.subtracted_duration(self.skeleton, &target) {
            return Err(Halt::Learn(Lesson::IsSubtracted(site)).into());
        }
        self.steps.push(Step { action, origin, next, place, draws, target, is_invisible });
        Ok(())
    }

    fn is_invisible(&self, after: &Control) -> bool {
        let is_at_a_call =
            |own: &Control| matches!(self.program.terms[own.term].kind, TermKind::Call(_));
        !is_at_a_call(self.process)
            && !is_at_a_call(after)
            && self.view(self.process, Lens::Watched) == self.view(after, Lens::Watched)
    }

    /// The values of all that some formulas read, with unset ones for what the process does not have.
    fn view(&self, process: &Control, lens: Lens) -> Datum {
        let names = &self.program.processes[self.program.terms[process.term].process].variables;
        let value = |what: &Observed| match what {
            Observed::Variable(name) => {
                let mut named = names.iter().zip(&process.variables);
                let found = named.find(|(own, value)| *own == name && **value != Datum::UNSET);
                found.map_or(Datum::UNSET, |(_, value)| value.clone())
            }
            _ => time_less(&process.lag, Span::new(0, 0)).unwrap_or(Datum::UNSET),
        };
        Datum::compound(Shape::Tuple, self.tables.observed_by(lens).iter().map(value))
    }

    /// The process within the calls that it stands at. By (rec-w), arguments are read again after each
    /// tick, so a call whose arguments read `now` is entered only `for_the_moment`.
    fn entered(&mut self, mut process: Control, for_the_moment: bool) -> Outcome<Control> {
        while let TermKind::Call(call) = &self.program.terms[process.term].kind {
            if !for_the_moment
                && call.arguments.iter().any(|&own| self.program.code[own].reads_now())
            {
                break;
            }
            match self.parameters(call, &process.variables, &process.lag) {
                Ok(Some(parameters)) => process.variables = parameters,
                // The fault shows if the process ever comes to stand here.
                Ok(None) | Err(Stop::Halt(Halt::Fault)) => break,
                Err(stop) => return Err(stop),
            }
            process.term = self.program.processes[call.process].body;
        }
        Ok(process)
    }

    fn cleared(&self, mut process: Control) -> Control {
        let matters = |term: TermId| &self.tables.matters[term.0 as usize];
        let terms = match process.message {
            Datum::Atom(Value::Unset) => vec![process.term],
            _ => self.program.terms[process.term].kind.subterms(),
        };
        for (slot, variable) in process.variables.iter_mut().enumerate() {
            if !terms.iter().any(|&term| matters(term)[slot]) {
                *variable = Datum::UNSET;
            }
        }
        process
    }

    /// The valuation within a call, unless an argument is undefined.
    fn parameters(
        &mut self,
        call: &Call,
        variables: &[Datum],
        lag: &Datum,
    ) -> Outcome<Option<Vec<Datum>>> {
        let program = self.program;
        let mut evaluator = self.evaluator(variables, lag)?;
        let mut parameters = vec![Datum::UNSET; program.processes[call.process].variables.len()];
        for (parameter, &argument) in parameters.iter_mut().zip(&call.arguments) {
            let Some(value) = evaluator.evaluate(&program.code[argument])? else { return Ok(None) };
            *parameter = value;
        }
        Ok(Some(parameters))
    }

    fn evaluate(&mut self, code: CodeId, variables: &[Datum]) -> Outcome<Option<Datum>> {
        let (program, process) = (self.program, self.process);
        self.evaluator(variables, &process.lag)?.evaluate(&program.code[code])
    }

    fn evaluator<'e>(
        &'e mut self,
        variables: &'e [Datum],
        lag: &Datum,
    ) -> Outcome<Evaluator<'e, 'i>> {
        let clock = time_less(lag, self.program.terms[self.process.term].span)?;
        let mut evaluator = Evaluator::new(self.tables.world(), self.inquiry);
        evaluator.variables = variables;
        evaluator.clock = clock;
        Ok(evaluator)
    }
}

/// `time - number`, which turns a clock into its lag and a lag into its clock. An infinity stays as it is.
fn time_less(number: &Datum, place: Span) -> Result<Datum, Halt> {
    let Some(form) = number.linear() else { return Ok(number.clone()) };
    time().plus(-1, &form).map(Datum::number).ok_or(Halt::too_large(place))
}
