//! The skeletons that a search has met, each with a number and with what is known of it.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::hash::{BuildHasher, Hash, Hasher};

use dashmap::DashSet;
use rustc_hash::{FxBuildHasher, FxHasher};

use super::datum::{Datum, Shape};
use super::decision::{Branches, Tree};
use super::rules::Behaviour;
use super::skeleton::{
    Cutter, Excerpt, Filled, Kind, Role, Site, add_roles, renumbered, with_symbols,
};
use super::{FIRST_OWN, ORIGIN, ZERO};
use crate::check::code::{Observed, Slot};
use crate::check::program::TermId;
use crate::data::{Time, Value, World};
use crate::scenario::Model;
use crate::semantics::sequential::Process;
use crate::syntax::Span;
use crate::verify::chain::Reads;
use crate::verify::table::Numbering;
use crate::verify::work::WorkCounters;
use crate::verify::zones::halt::Halt;
use crate::verify::zones::linear::{Linear, Symbol};
use crate::verify::zones::precision::Treatments;

/// The most parts in one skeleton. Each step copies them, so data that keep growing cost their square.
const MOST_PARTS: usize = 3000;

/// Which formulas look at a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Lens {
    /// Those that are tried in every state.
    Watched,
    /// Those too that are tried where a run ends.
    All,
}

/// A sequential process, as a skeleton or with symbols.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Control {
    pub term: TermId,
    pub variables: Vec<Datum>,
    /// `time - now`, which only an assignment to `now` changes. If `now` is infinite, this is `now`.
    pub lag: Datum,
    /// The message of a transmission under way, or else unset.
    pub message: Datum,
}

pub(super) struct KnownOfControl {
    roles: Vec<Role>,
    pub behaviour: Tree<Behaviour>,
    /// The skeleton after a message has been received, by the slot and the message.
    receptions: Branches<Result<u32, Halt>>,
}

pub struct Tables<'m> {
    pub(super) model: &'m Model,
    pub treatments: Treatments,
    /// For each term and each slot, whether the variable can still matter.
    pub(super) matters: Vec<Vec<bool>>,
    watched: Vec<Observed>,
    read: Vec<Observed>,
    pub(super) controls: Numbering<Control, KnownOfControl>,
    /// Messages, delivered data, and lists of those.
    payloads: Numbering<Datum, Vec<Role>>,
    /// Each with the number of its own symbols.
    excerpts: Numbering<Datum, Symbol>,
    /// The sites of durations that a process has compared with the time.
    pub compared_with_time: DashSet<Site>,
    pub work: WorkCounters,
}

impl<'m> Tables<'m> {
    pub fn new(
        model: &'m Model,
        (watched, read): (&Reads, &Reads),
        treatments: Treatments,
        work: WorkCounters,
    ) -> Tables<'m> {
        let in_processes = |reads: &Reads| {
            let all = reads.keys().copied();
            all.filter(|what| matches!(what, Observed::Variable(_) | Observed::Now)).collect()
        };
        Tables {
            model,
            treatments,
            matters: model
                .program()
                .variables_that_matter(|name| read.contains_key(&Observed::Variable(name))),
            watched: in_processes(watched),
            read: in_processes(read),
            controls: Numbering::default(),
            payloads: Numbering::default(),
            excerpts: Numbering::default(),
            compared_with_time: DashSet::new(),
            work,
        }
    }

    pub fn world(&self) -> &'m World {
        &self.model.semantics.world
    }

    pub(super) fn observed_by(&self, lens: Lens) -> &[Observed] {
        if lens == Lens::Watched { &self.watched } else { &self.read }
    }

    /// The parts of a process that hold data, each with its site.
    fn sites<'c>(&self, control: &'c Control) -> impl Iterator<Item = (Site, &'c Datum)> {
        let program = self.model.program();
        let names = &program.processes[program.terms[control.term].process].variables;
        let variables = names.iter().map(Site::named).zip(&control.variables);
        variables.chain([(Site::CLOCK, &control.lag), (Site::PAYLOAD, &control.message)])
    }

    fn number_of_control(&self, skeleton: Control, place: Span) -> Result<u32, Halt> {
        expect_small(&skeleton.variables, place)?;
        let mut roles = Vec::new();
        self.sites(&skeleton).for_each(|(site, datum)| add_roles(datum, site, &mut roles));
        let (behaviour, receptions) = Default::default();
        Ok(self.controls.number_with(skeleton, || KnownOfControl { roles, behaviour, receptions }))
    }

    /// The skeleton of a process.
    pub(super) fn cut_control(&self, control: &Control, place: Span) -> Result<Filled, Halt> {
        let mut cutter = Cutter { treatments: &self.treatments, place, recipes: Vec::new() };
        let parts = self.sites(control).map(|(site, datum)| cutter.cut(datum, site));
        let mut variables = parts.collect::<Result<Vec<Datum>, Halt>>()?;
        let (Some(message), Some(lag)) = (variables.pop(), variables.pop()) else {
            unreachable!("these are the last two parts")
        };
        let skeleton = Control { term: control.term, variables, lag, message };
        Ok(Filled { skeleton: self.number_of_control(skeleton, place)?, recipes: cutter.recipes })
    }

    /// The skeleton of a process that has not taken a step yet.
    pub fn initial(&self, process: &Process) -> Result<Filled, Halt> {
        let variables = process.variables.iter().map(Datum::of).collect();
        let control =
            Control { term: process.term, variables, lag: Datum::int(0), message: Datum::UNSET };
        self.cut_control(&control, self.model.program().terms[process.term].span)
    }

    pub(super) fn with_symbols(&self, skeleton: u32) -> Control {
        let (control, mut next) = (self.controls.key(skeleton), FIRST_OWN);
        let mut fill = |datum: &Datum| with_symbols(datum, &mut next);
        let variables = control.variables.iter().map(&mut fill).collect();
        let lag = fill(&control.lag);
        Control { term: control.term, variables, lag, message: fill(&control.message) }
    }

    pub fn term(&self, skeleton: u32) -> TermId {
        self.controls.key(skeleton).term
    }

    pub fn is_transmitting(&self, skeleton: u32) -> bool {
        self.controls.key(skeleton).message != Datum::UNSET
    }

    pub fn roles_in_control(&self, skeleton: u32) -> &[Role] {
        &self.controls.data(skeleton).roles
    }

    /// The skeleton of a process once this variable of it has a message.
    pub fn after_receiving(&self, skeleton: u32, slot: Slot, message: u32) -> Result<u32, Halt> {
        let receive = || {
            let mut control = self.controls.key(skeleton).clone();
            control.variables[slot] = self.payload(message).clone();
            let place = self.model.program().terms[control.term].span;
            self.number_of_control(control, place)
        };
        let key = (slot as i64) << 32 | i64::from(message);
        self.controls.data(skeleton).receptions.get(key, receive).clone()
    }

    pub fn cut_payload(&self, datum: &Datum, place: Span) -> Result<Filled, Halt> {
        let mut cutter = Cutter { treatments: &self.treatments, place, recipes: Vec::new() };
        let skeleton = self.number_of_payload(cutter.cut(datum, Site::PAYLOAD)?, place)?;
        Ok(Filled { skeleton, recipes: cutter.recipes })
    }

    fn number_of_payload(&self, skeleton: Datum, place: Span) -> Result<u32, Halt> {
        expect_small(std::slice::from_ref(&skeleton), place)?;
        let mut roles = Vec::new();
        add_roles(&skeleton, Site::PAYLOAD, &mut roles);
        Ok(self.payloads.number_with(skeleton, || roles))
    }

    pub(super) fn payload(&self, skeleton: u32) -> &Datum {
        self.payloads.key(skeleton)
    }

    pub fn roles_in_payload(&self, skeleton: u32) -> &[Role] {
        self.payloads.data(skeleton)
    }

    pub fn no_deliveries(&self) -> u32 {
        self.payloads.number(Datum::compound(Shape::List, []))
    }

    /// The skeleton of a list of deliveries with one more.
    pub fn appended(&self, list: u32, item: u32, place: Span) -> Result<u32, Halt> {
        let items = self.payload(list).parts().iter().chain([self.payload(item)]);
        self.number_of_payload(Datum::compound(Shape::List, items.cloned()), place)
    }

    pub(super) fn excerpt(&self, datum: &Datum) -> Excerpt {
        let mut places: Vec<usize> = Vec::new();
        let renumbered = renumbered(datum, |symbol| {
            let place = (symbol - FIRST_OWN) as usize;
            if !places.contains(&place) {
                places.push(place);
            }
            FIRST_OWN + places.iter().take_while(|&&own| own != place).count() as Symbol
        });
        Excerpt { datum: self.excerpts.number_with(renumbered, || places.len() as Symbol), places }
    }

    pub(super) fn datum_of_excerpt(&self, excerpt: u32) -> &Datum {
        self.excerpts.key(excerpt)
    }

    pub(super) fn symbols_in_excerpt(&self, excerpt: u32) -> Symbol {
        *self.excerpts.data(excerpt)
    }

    /// Adds to `outline` all of a process but its known whole numbers, and notes the greatest magnitude of those
    /// at each site.
    pub fn survey(
        &self,
        skeleton: u32,
        outline: &mut FxHasher,
        greatest: &mut BTreeMap<Site, i64>,
    ) {
        let control = self.controls.key(skeleton);
        control.term.hash(outline);
        for (site, datum) in self.sites(control) {
            site.visit(datum, &mut |site, leaf| match leaf {
                Datum::Atom(Value::Int(number)) => {
                    outline.write_u32(site.0);
                    let known = greatest.entry(site).or_default();
                    *known = number.saturating_abs().max(*known);
                }
                other => other.hash(outline),
            });
        }
    }

    /// A hash for each variable of a process that a formula reads, or for each row and the size if it is a
    /// table. Each comes with the place of its first instant among the points. A known number is
    /// part of it only at a site that `counts`.
    pub fn features(
        &self,
        skeleton: u32,
        counts: impl Fn(Site) -> bool,
    ) -> Vec<(u64, Option<usize>)> {
        let (control, program) = (self.controls.key(skeleton), self.model.program());
        let names = &program.processes[program.terms[control.term].process].variables;
        let (mut features, mut points) = (Vec::new(), 0);
        for (&name, datum) in names.iter().zip(&control.variables) {
            let is_read = self.read.contains(&Observed::Variable(name)) && *datum != Datum::UNSET;
            let is_a_table = datum.has_shape(Shape::Set);
            let rows = if is_a_table { datum.parts() } else { std::slice::from_ref(datum) };
            for row in rows {
                let (mut hasher, mut instant) = (FxHasher::default(), None);
                name.hash(&mut hasher);
                Site::named(name).visit(row, &mut |site, leaf| match leaf {
                    Datum::Hole(kind) => {
                        instant = instant.or((*kind == Kind::Instant).then_some(points));
                        points += if *kind == Kind::Duration { 2 } else { 1 };
                    }
                    Datum::Atom(Value::Int(_)) if !counts(site) => {}
                    _ => leaf.hash(&mut hasher),
                });
                features.extend(is_read.then(|| (hasher.finish(), instant)));
            }
            // The size of a table tells that a row is missing.
            features.extend(
                (is_read && is_a_table).then(|| (FxBuildHasher.hash_one((name, rows.len())), None)),
            );
        }
        features
    }

    pub fn number_of_deliveries(&self, skeleton: u32) -> usize {
        self.payload(skeleton).parts().len()
    }

    /// The plain process for a skeleton at a time, given the values of its points. A transmission is
    /// left out, and its message comes second.
    pub fn concrete_process(&self, skeleton: u32, points: &[i64], time: Time) -> (Process, Value) {
        let control = self.with_symbols(skeleton);
        let now = match concrete(&control.lag, points) {
            Value::Int(lag) => Value::Int(time as i64 - lag),
            infinite => infinite,
        };
        let variables = control.variables.iter().map(|datum| concrete(datum, points)).collect();
        let process = Process { term: control.term, variables, now, transmission: None };
        (process, concrete(&control.message, points))
    }

    pub fn concrete_payload(&self, skeleton: u32, points: &[i64]) -> Value {
        concrete(&with_symbols(self.payload(skeleton), &mut { FIRST_OWN }), points)
    }
}

/// Both the origin of time and the zero of counters are at 0.
fn concrete(datum: &Datum, points: &[i64]) -> Value {
    let of_symbol = |symbol| match symbol {
        ORIGIN | ZERO => 0,
        _ => points[(symbol - FIRST_OWN) as usize],
    };
    let mut of_form = |form: &Linear| -> Result<i64, Infallible> {
        let terms = form.terms().iter().map(|&(symbol, factor)| factor * of_symbol(symbol));
        Ok(form.constant + terms.sum::<i64>())
    };
    let Ok(value) = datum.to_value(&mut of_form);
    value
}

fn expect_small(data: &[Datum], place: Span) -> Result<(), Halt> {
    let mut allowance = MOST_PARTS;
    match data.iter().all(|datum| datum.fits(&mut allowance)) {
        true => Ok(()),
        false => Err(Halt::give_up(place, "the data here grow too large to follow")),
    }
}
