//! Evaluates the cases of a search's formulas and their probes.
//!
//! The engine does that, unless the search is unreduced. If it cannot finish a case, the search has to
//! begin again with the plain evaluator, which takes each formula whole and words the errors.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::check::code::{Code, Observed};
use crate::data::{Environment, Fault, Ip, Observer, Stability, Time, Value};
use crate::engine::{Case, Cases, Probe, Stop};
use crate::scenario::Model;

/// A probe is evaluated even where its case would not come to it, so a costly one is given up early.
const MOST_WORK_OF_A_PROBE: u64 = 100_000;

#[derive(Clone)]
pub struct Formula {
    pub code: Code,
    /// The truth value that is looked for.
    pub wanted: bool,
    /// Whether it only matters if some state has that value.
    pub anywhere: bool,
}

pub struct Formulas<'m> {
    model: &'m Model,
    pub all: Vec<Formula>,
    pub cases: Cases,
    has_given_up: AtomicBool,
}

/// The value of a case under some observations.
pub struct Truth {
    pub holds: Result<bool, Fault>,
    pub has_observed: bool,
}

/// The engine could not finish a probe, which says nothing of its case.
#[derive(Clone, Copy)]
pub struct Unreadable;

impl<'m> Formulas<'m> {
    pub fn new(model: &'m Model, all: Vec<Formula>, uses_engine: bool) -> Formulas<'m> {
        let world = &model.semantics.world;
        let (codes, wanted): (Vec<Code>, Vec<bool>) =
            all.iter().map(|formula| (formula.code.clone(), formula.wanted)).unzip();
        let compiled = (uses_engine && !all.is_empty())
            .then(|| Cases::compiled(&model.engine, world, &codes, &wanted));
        let cases = compiled.flatten().unwrap_or_else(|| Cases::plain(world, &codes));
        Formulas { model, all, cases, has_given_up: AtomicBool::new(false) }
    }

    /// If so, some case has been taken to be false that need not be, and no result can be used.
    pub fn has_given_up(&self) -> bool {
        self.has_given_up.load(Ordering::Relaxed)
    }

    pub fn truth(&self, case: &Case, observer: &dyn Observer, time: Time) -> Truth {
        let clock = &Value::Int(time as i64);
        let Some(expressions) = &self.cases.expressions else {
            let (formula, observer) = (&self.all[case.test], Noting(observer, Cell::new(false)));
            let environment = Environment { variables: &[], clock, observer: Some(&observer) };
            let world = &self.model.semantics.world;
            let value = world.evaluate(&formula.code, environment, &mut { Stability::FOREVER });
            let holds = value.map(|value| value.is_some_and(|own| own.is_true()) == formula.wanted);
            return Truth { holds, has_observed: observer.1.get() };
        };
        let environment = Environment { variables: &[], clock, observer: Some(observer) };
        let evaluated = expressions.at(self.model.addresses(), environment).and_then(|mut own| {
            let holds = own.value(case.test, &[])?.is_some_and(|value| value.is_true());
            Ok(Truth { holds: Ok(holds), has_observed: own.has_observed() })
        });
        evaluated.unwrap_or_else(|_| {
            self.has_given_up.store(true, Ordering::Relaxed);
            Truth { holds: Ok(false), has_observed: false }
        })
    }

    /// The values of some probes at one node, and for how long they stay so while it only waits.
    pub fn read<'p>(
        &self,
        probes: impl Iterator<Item = &'p Probe>,
        node: Ip,
        observer: &dyn Observer,
        time: Time,
    ) -> (Vec<Result<Option<Value>, Unreadable>>, Stability) {
        let clock = &Value::Int(time as i64);
        let environment = Environment { variables: &[], clock, observer: Some(observer) };
        let (mut evaluator, mut stability) = (None, Stability::FOREVER);
        let read = |probe: &Probe| {
            let Some((number, all)) = probe.expression.zip(self.cases.expressions.as_ref()) else {
                return Ok(probe.reads.first().and_then(|&what| observer.observe(what, node)));
            };
            let evaluator = evaluator.get_or_insert_with(|| {
                Ok(all.at([node].into_iter(), environment)?.with_most_work(MOST_WORK_OF_A_PROBE))
            });
            let evaluator = evaluator.as_mut().map_err(|_: &mut Stop| Unreadable)?;
            let value = evaluator.value(number, &[node]).map_err(|_| Unreadable)?;
            stability = stability.min(evaluator.stability());
            Ok(value)
        };
        let values: Vec<_> = probes.map(read).collect();
        let is_readable = values.iter().all(Result::is_ok);
        (values, if is_readable { stability } else { Stability::THIS_TICK })
    }
}

/// Notes whether it is asked anything.
struct Noting<'a>(&'a dyn Observer, Cell<bool>);

impl Observer for Noting<'_> {
    fn observe(&self, what: Observed, node: Ip) -> Option<Value> {
        self.1.set(true);
        self.0.observe(what, node)
    }
}
