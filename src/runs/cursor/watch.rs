//! Follows the truth of some formulas along a run.
//!
//! A formula is evaluated again only when something that it reads has changed, or when enough time
//! has passed for a comparison with a clock to turn. The engine's monitor follows the formulas that are
//! compiled. The plain evaluator follows the others, and all once the monitor has given up.

use std::collections::BTreeSet;

use super::Runnable;
use super::nodes::LazyNodes;
use crate::check::code::{Code, Observed};
use crate::data::{Environment, Fault, Ip, Observer, Stability, Time, Value, too_much_work};
use crate::engine::{Monitor, Stop};
use crate::scenario::{Model, Step};
use crate::semantics::network::Label;

pub struct Watch<'a> {
    model: &'a Model,
    formulas: Vec<Formula>,
    monitor: Option<Monitor>,
    views: Views,
    /// When the view of a node has to be taken again, though the node has not moved.
    alarms: BTreeSet<(Time, Ip)>,
}

struct Formula {
    code: Code,
    /// Its number in the monitor.
    monitored: Option<usize>,
    /// Places in `Views::observed`, if it is not monitored.
    reads: Vec<usize>,
    truth: bool,
    expiry: Option<Time>,
    followed: bool,
}

/// What the formulas can see of the nodes.
struct Views {
    observed: Vec<Observed>,
    /// For each of these, the monitor's number for it.
    tables: Vec<Option<usize>>,
    /// For each, whether the plain evaluator reads it.
    is_plain: Vec<bool>,
    of_node: Vec<View>,
    time: Time,
}

#[derive(Clone)]
struct View {
    /// A value is not kept here if the node could show it to the monitor itself.
    values: Vec<Option<Value>>,
    as_of: Time,
    expiry: Option<Time>,
    revision: Option<u64>,
}

impl Views {
    fn value(&self, node: Ip, place: usize) -> Option<Value> {
        let view = &self.of_node[node.index()];
        view.values[place].as_ref().map(|value| value.drifted(self.time - view.as_of))
    }
}

impl Observer for Views {
    fn observe(&self, what: Observed, node: Ip) -> Option<Value> {
        self.value(node, self.observed.binary_search(&what).ok()?)
    }
}

impl<'a> Watch<'a> {
    pub fn new<N: Runnable>(
        model: &'a Model,
        formulas: &[&Code],
        nodes: &LazyNodes<N>,
    ) -> Result<Watch<'a>, Fault> {
        let code = model.code().ok().filter(|_| !formulas.is_empty());
        let of_its_own = |code| Monitor::new(code, model.initial.nodes.len());
        let monitor = code.map(|code| nodes.monitor().unwrap_or_else(|| of_its_own(code)));
        let mut watch = Watch::unstarted(model, formulas, monitor);
        watch.update(nodes, model.addresses())?;
        Ok(watch)
    }

    fn unstarted(model: &'a Model, formulas: &[&Code], mut monitor: Option<Monitor>) -> Watch<'a> {
        let program = model.program();
        let observed: Vec<Observed> =
            program.uses(formulas.iter().copied()).observed.into_keys().collect();
        let formula = |&code: &&Code| {
            let monitored = monitor.as_mut().and_then(|monitor| monitor.follow(code.expr.span));
            let read = program.uses(monitored.is_none().then_some(code)).observed;
            let reads = read.keys().filter_map(|what| observed.binary_search(what).ok()).collect();
            Formula {
                code: code.clone(),
                monitored,
                reads,
                truth: false,
                expiry: Some(0),
                followed: true,
            }
        };
        let formulas: Vec<Formula> = formulas.iter().map(formula).collect();
        let shown = monitor.as_ref().map(Monitor::observed).unwrap_or_default();
        let table =
            |what: &Observed| shown.iter().find(|(_, own)| own == what).map(|(table, _)| *table);
        let is_plain = |place| formulas.iter().any(|formula| formula.reads.contains(&place));
        // No node has the value `Unset`, so the first look at each finds a change.
        let blank = View {
            values: vec![Some(Value::Unset); observed.len()],
            as_of: 0,
            expiry: None,
            revision: None,
        };
        let views = Views {
            tables: observed.iter().map(table).collect(),
            is_plain: (0..observed.len()).map(is_plain).collect(),
            observed,
            of_node: vec![blank; model.initial.nodes.len()],
            time: 0,
        };
        Watch { model, formulas, monitor, views, alarms: BTreeSet::new() }
    }

    pub fn is_following(&self) -> bool {
        self.formulas.iter().any(|formula| formula.followed)
    }

    pub fn truth(&self, formula: usize) -> bool {
        self.formulas[formula].truth
    }

    pub fn stop_following(&mut self, formula: usize) {
        self.formulas[formula].followed = false;
        if let Some((monitor, number)) = self.monitor.as_mut().zip(self.formulas[formula].monitored)
        {
            monitor.stop_following(number);
        }
    }

    /// The first time at which a formula might turn, if the nodes only wait.
    pub fn next_change(&self) -> Option<Time> {
        let followed = || self.formulas.iter().filter(|formula| formula.followed);
        let alarm =
            self.alarms.first().filter(|_| followed().next().is_some()).map(|(time, _)| *time);
        followed().filter_map(|formula| formula.expiry).chain(alarm).min()
    }

    /// Takes in the step that has just been taken.
    pub fn after<N: Runnable>(
        &mut self,
        nodes: &LazyNodes<N>,
        step: &Step<N::Move>,
    ) -> Result<(), Fault> {
        if !self.is_following() {
            return Ok(());
        }
        if let Label::Tick(_) = step.label {
            let expired: Vec<Ip> =
                self.alarms.range(..(nodes.time + 1, Ip(0))).map(|(_, ip)| *ip).collect();
            expired.iter().for_each(|ip| self.views.of_node[ip.index()].revision = None);
            return self.update(nodes, expired);
        }
        self.update(nodes, step.moves.iter().map(|(ip, _)| *ip))
    }

    /// Takes in steps of the `changed` nodes.
    pub fn update<N: Runnable>(
        &mut self,
        nodes: &LazyNodes<N>,
        changed: impl IntoIterator<Item = Ip>,
    ) -> Result<(), Fault> {
        self.views.time = nodes.time;
        let mut looks = changed.into_iter().map(|ip| self.look_at(nodes, ip));
        let outcome = match looks.find(|outcome| !matches!(outcome, Ok(Ok(())))) {
            Some(failure) => failure?,
            None => self.evaluate(nodes.time)?,
        };
        match outcome {
            Ok(()) => Ok(()),
            Err(Stop::TooMuchWork(place)) => Err(too_much_work(place).into()),
            Err(Stop::GiveUp) => {
                if let Ok(code) = self.model.code() {
                    code.profile.count_hand_back(|counts| counts.formulas += 1);
                }
                self.go_on_without_monitor(nodes)
            }
        }
    }

    /// Whether some formula might still turn, if the nodes only wait. Verdicts depend on this, and
    /// the monitor may look again needlessly, so the plain evaluator has the last word.
    pub fn may_still_change<N: Runnable>(&mut self, nodes: &LazyNodes<N>) -> Result<bool, Fault> {
        if self.monitor.is_some() && self.next_change().is_some() {
            self.go_on_without_monitor(nodes)?;
        }
        Ok(self.next_change().is_some())
    }

    #[cold]
    fn go_on_without_monitor<N: Runnable>(&mut self, nodes: &LazyNodes<N>) -> Result<(), Fault> {
        let codes: Vec<&Code> = self.formulas.iter().map(|formula| &formula.code).collect();
        let mut plain = Watch::unstarted(self.model, &codes, None);
        for (new, old) in plain.formulas.iter_mut().zip(&self.formulas) {
            (new.followed, new.truth) = (old.followed, old.truth);
        }
        *self = plain;
        self.update(nodes, Vec::from_iter(self.model.addresses()))
    }

    /// The inner error says that the monitor cannot go on.
    fn evaluate(&mut self, time: Time) -> Result<Result<(), Stop>, Fault> {
        for formula in self.formulas.iter_mut().filter(|formula| formula.followed) {
            let is_due = formula.expiry.is_some_and(|expiry| expiry <= time);
            let mut stability = Stability::FOREVER;
            match self.monitor.as_mut().zip(formula.monitored) {
                Some((monitor, number)) if is_due || monitor.is_changed(number) => {
                    match monitor.truth(number, time) {
                        Ok(result) => (formula.truth, stability) = result,
                        Err(stop) => return Ok(Err(stop)),
                    }
                }
                None if is_due => {
                    let clock = &Value::Int(time as i64);
                    let environment =
                        Environment { variables: &[], clock, observer: Some(&self.views) };
                    let value = self.model.semantics.world.evaluate(
                        &formula.code,
                        environment,
                        &mut stability,
                    )?;
                    formula.truth = value.is_some_and(|value| value.is_true());
                }
                _ => continue,
            }
            formula.expiry = stability.expiry(time);
        }
        Ok(Ok(()))
    }

    /// The inner error says that the monitor cannot go on.
    fn look_at<N: Runnable>(
        &mut self,
        nodes: &LazyNodes<N>,
        ip: Ip,
    ) -> Result<Result<(), Stop>, Fault> {
        let (time, node, mut stability) = (nodes.time, nodes.latest(ip), Stability::FOREVER);
        let seen = std::mem::replace(&mut self.views.of_node[ip.index()].revision, node.revision());
        if seen.is_some() && seen == node.revision() {
            return Ok(Ok(()));
        }
        for place in 0..self.views.observed.len() {
            let mut monitor = self.monitor.as_mut().zip(self.views.tables[place]);
            let is_shown =
                monitor.as_mut().is_some_and(|(monitor, table)| node.show(*table, monitor));
            if !self.views.is_plain[place] && (is_shown || monitor.is_none()) {
                self.views.of_node[ip.index()].values[place] = Some(Value::Unset);
                continue;
            }
            let value = nodes.observe(ip, self.views.observed[place], &mut stability)?;
            let stored = &self.views.of_node[ip.index()].values[place];
            if value == *stored && !stored.as_ref().is_some_and(Value::drifts) {
                continue;
            }
            if let Some((monitor, table)) = monitor.filter(|_| !is_shown)
                && let Err(stop) = monitor.see_value(ip, table, value.as_ref())
            {
                return Ok(Err(stop));
            }
            if value != self.views.value(ip, place) {
                let affected =
                    self.formulas.iter_mut().filter(|formula| formula.reads.contains(&place));
                affected.for_each(|formula| formula.expiry = Some(time));
            }
            self.views.of_node[ip.index()].values[place] = value;
        }
        let view = &mut self.views.of_node[ip.index()];
        if let Some(old) = std::mem::replace(&mut view.expiry, stability.expiry(time)) {
            self.alarms.remove(&(old, ip));
        }
        self.alarms.extend(view.expiry.map(|expiry| (expiry, ip)));
        view.as_of = time;
        Ok(Ok(()))
    }
}
