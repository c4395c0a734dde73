//! What the formulas see of the states in a search, and of those that it passes over.
//!
//! The states of a node that one case of a formula cannot tell apart form a class. A node that has
//! run ahead through safe steps could have lagged behind at any of them, whatever the others did
//! meanwhile. So it carries a view: all classes that it has been in since its last other step. An
//! invariant or a `reachable` is tried on every combination of them. For other formulas the order
//! of states matters, so a step that changes their class is not taken ahead.

use std::ops::Range;
use std::sync::Mutex;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::table::{Cache, Numbering, cached};
use crate::check::code::{Code, Observed};
use crate::data::{Case, Environment, Fault, Ip, Observer, Stability, Time, Value};
use crate::scenario::Model;
use crate::semantics::node::Node;

const MOST_CASES: usize = 256;
/// The combinations grow with this to the power of the number of nodes.
const MOST_CLASSES_TO_LAG_IN: usize = 8;
const MOST_REMEMBERED: usize = 1 << 20;

pub type ClassId = u32;
pub type ViewId = u32;

/// The values of all that some formula reads, at one node.
type Observation = Box<[Option<Value>]>;

pub struct Formula {
    pub code: Code,
    /// The truth value that is looked for.
    pub wanted: bool,
    /// Whether it only matters if some state has that value.
    pub anywhere: bool,
}

pub struct Sight<'m> {
    model: &'m Model,
    observed: Vec<Observed>,
    /// Each with whether a node may lag in it.
    cases: Vec<(Case, bool)>,
    cases_of_formula: Vec<Range<usize>>,
    reads_time: bool,
    /// Once a limit is reached, not all combinations of lagging nodes are tried any more.
    is_stopped: Stop<'m>,
    /// By case, node and what the case can tell; with one observation of the class.
    classes: Numbering<(usize, Ip, Observation, bool), Observation>,
    /// Classes in order of their cases.
    views: Numbering<Box<[(u32, ClassId)]>>,
    view_of: Cache<(Ip, Observation), ViewId>,
    continued: Cache<(ViewId, ViewId), ViewId>,
    /// For each thread, the truth of cases under classes, and of formulas under views.
    memories: Vec<Mutex<Memory>>,
}

pub type Stop<'a> = &'a (dyn Fn() -> bool + Sync);

type Key = (Time, SmallVec<[u32; 8]>);

#[derive(Default)]
struct Memory {
    cases: FxHashMap<Key, Result<bool, Fault>>,
    formulas: FxHashMap<Key, SmallVec<[usize; 2]>>,
}

/// A class for each node under which a formula has the wanted value, or cannot be evaluated.
pub struct Sighting {
    pub classes: Vec<ClassId>,
    pub fault: Option<Fault>,
}

impl<'m> Sight<'m> {
    pub fn new(
        model: &'m Model,
        formulas: &[Formula],
        splits: bool,
        is_stopped: Stop<'m>,
    ) -> Sight<'m> {
        let (program, mut cases, mut cases_of_formula) = (model.program(), Vec::new(), Vec::new());
        for formula in formulas {
            // A link changes a range however far the node lags.
            let may_lag = formula.anywhere
                && !(model.script.may_change_links()
                    && program.uses([&formula.code]).observed.contains_key(&Observed::Range));
            let own = model.semantics.world.cases(
                &formula.code,
                formula.wanted,
                if splits { MOST_CASES } else { 0 },
            );
            cases_of_formula.push(cases.len()..cases.len() + own.len());
            cases.extend(own.into_iter().map(|case| (case, may_lag)));
        }
        Sight {
            model,
            observed: program
                .uses(formulas.iter().map(|formula| &formula.code))
                .observed
                .into_keys()
                .collect(),
            cases,
            cases_of_formula,
            reads_time: formulas.iter().any(|formula| formula.code.reads_time()),
            is_stopped,
            classes: Numbering::default(),
            views: Numbering::default(),
            view_of: Cache::default(),
            continued: Cache::default(),
            memories: (0..rayon::current_num_threads()).map(|_| Mutex::default()).collect(),
        }
    }

    /// The view of a node that has just come to this state. If it cannot be read, it has no steps
    /// either, and the search reports that.
    pub fn view(&self, ip: Ip, node: &Node) -> ViewId {
        let observation = self.observation(node);
        cached(&self.view_of, (ip, observation.clone()), || {
            let observer = Glance { observed: &self.observed, of_node: &|_| &observation };
            let class = |(index, (case, _)): (usize, &(Case, bool))| {
                let environment = Environment { observer: Some(&observer), ..Environment::EMPTY };
                let told = case.probe(&self.model.semantics.world, ip, environment);
                let is_opaque = told.is_none();
                (
                    index as u32,
                    self.classes.number_with(
                        (index, ip, told.map_or(observation.clone(), Vec::into), is_opaque),
                        || observation.clone(),
                    ),
                )
            };
            self.views.number(self.cases.iter().enumerate().map(class).collect())
        })
    }

    fn lags(&self, &(case, _): &(u32, ClassId)) -> bool {
        self.cases[case as usize].1
    }

    /// The view of a node that may still be as it is in `earlier`.
    pub fn continued(&self, earlier: ViewId, later: ViewId) -> ViewId {
        if earlier == later {
            return later;
        }
        cached(&self.continued, (earlier, later), || {
            let mut classes: Vec<_> = self
                .views
                .key(earlier)
                .iter()
                .filter(|class| self.lags(class))
                .chain(self.views.key(later))
                .copied()
                .collect();
            classes.sort_unstable();
            classes.dedup();
            self.views.number(classes.into())
        })
    }

    /// Whether two views of single states differ only in what a node may lag in.
    pub fn differ_only_in_lag(&self, one: ViewId, other: ViewId) -> bool {
        one == other
            || self
                .views
                .key(one)
                .iter()
                .zip(self.views.key(other))
                .all(|(one, other)| one == other || self.lags(one))
    }

    pub fn is_too_wide(&self, view: ViewId) -> bool {
        self.views
            .key(view)
            .windows(MOST_CLASSES_TO_LAG_IN + 1)
            .any(|run| run[0].0 == run[MOST_CLASSES_TO_LAG_IN].0)
    }

    /// Whether a move leaves all that formulas can read as it is, whatever else the node does.
    pub fn is_blind_to(&self, before: &Node, after: &Node) -> bool {
        let alone = |node: &Node, place: usize| Node {
            processes: [node.processes[place].clone()].into_iter().collect(),
            ..node.clone()
        };
        let changed = (0..before.processes.len())
            .filter(|&place| before.processes[place] != after.processes[place]);
        changed.into_iter().all(|place| {
            self.observation(&alone(before, place)) == self.observation(&alone(after, place))
        })
    }

    fn observation(&self, node: &Node) -> Observation {
        let read = |&what| {
            self.model
                .semantics
                .observe(node, what, &mut { Stability::FOREVER })
                .ok()
                .flatten()
                .map(|value| value.frozen())
        };
        self.observed.iter().map(read).collect()
    }

    pub fn includes(&self, view: ViewId, class: ClassId) -> bool {
        self.views.key(view).iter().any(|entry| entry.1 == class)
    }

    fn memory(&self) -> std::sync::MutexGuard<'_, Memory> {
        self.memories[rayon::current_thread_index().unwrap_or(0) % self.memories.len()]
            .lock()
            .expect("no thread panics")
    }

    /// The formulas of which there is a sighting. One that is `ignored` has to stay so.
    pub fn sighted(&self, time: Time, views: &[ViewId], ignored: &[bool]) -> SmallVec<[usize; 2]> {
        let (mut memory, key) =
            (self.memory(), (if self.reads_time { time } else { 0 }, SmallVec::from_slice(views)));
        if let Some(known) = memory.formulas.get(&key) {
            return known.clone();
        }
        if memory.formulas.len() > MOST_REMEMBERED {
            memory.formulas.clear();
        }
        let sighted: SmallVec<_> = (0..ignored.len())
            .filter(|&formula| {
                !ignored[formula]
                    && self
                        .find(
                            &mut memory,
                            formula,
                            key.0,
                            views,
                            self.cases[self.cases_of_formula[formula].clone()]
                                .iter()
                                .any(|case| case.1),
                        )
                        .is_some()
            })
            .collect();
        memory.formulas.insert(key, sighted.clone());
        sighted
    }

    pub fn sighting(&self, formula: usize, time: Time, views: &[ViewId]) -> Option<Sighting> {
        self.find(&mut self.memory(), formula, if self.reads_time { time } else { 0 }, views, false)
    }

    fn find(
        &self,
        memory: &mut Memory,
        formula: usize,
        time: Time,
        views: &[ViewId],
        gives_up: bool,
    ) -> Option<Sighting> {
        self.cases_of_formula[formula].clone().find_map(|case| {
            let of_case = |&view: &ViewId| {
                let all = self.views.key(view);
                &all[all.partition_point(|entry| entry.0 < case as u32)
                    ..all.partition_point(|entry| entry.0 <= case as u32)]
            };
            let choices: SmallVec<[&[(u32, ClassId)]; 8]> = views.iter().map(of_case).collect();
            let mut digits = SmallVec::<[usize; 8]>::from_elem(0, views.len());
            let mut found: Option<Sighting> = None;
            loop {
                if memory.cases.len() > MOST_REMEMBERED {
                    memory.cases.clear();
                }
                let classes: SmallVec<[ClassId; 8]> =
                    choices.iter().zip(&digits).map(|(choices, &digit)| choices[digit].1).collect();
                match memory
                    .cases
                    .entry((time, classes.clone()))
                    .or_insert_with(|| self.evaluate(case, time, &classes))
                {
                    Ok(false) => {}
                    result => {
                        found = Some(Sighting {
                            classes: classes.to_vec(),
                            fault: result.clone().err(),
                        })
                    }
                }
                if found.is_some()
                    || (gives_up && (self.is_stopped)())
                    || !crate::semantics::network::count_up(&mut digits, |place| {
                        choices[place].len()
                    })
                {
                    return found;
                }
            }
        })
    }

    fn evaluate(&self, case: usize, time: Time, classes: &[ClassId]) -> Result<bool, Fault> {
        let observer = Glance {
            observed: &self.observed,
            of_node: &|ip| self.classes.data(classes[ip.index()]),
        };
        let environment = Environment {
            variables: &[],
            clock: &Value::Int(time as i64),
            observer: Some(&observer),
        };
        self.cases[case].0.holds(&self.model.semantics.world, environment)
    }
}

struct Glance<'a, 'o> {
    observed: &'a [Observed],
    of_node: &'a dyn Fn(Ip) -> &'o Observation,
}

impl Observer for Glance<'_, '_> {
    fn observe(&self, what: Observed, node: Ip) -> Option<Value> {
        (self.of_node)(node)[self.observed.binary_search(&what).ok()?].clone()
    }
}
