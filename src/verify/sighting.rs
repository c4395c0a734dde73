//! Tries the formulas on every combination of the classes that the nodes could be in.

use std::sync::MutexGuard;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::sight::{ClassId, Sight, ViewId};
use crate::data::{Fault, Time};
use crate::semantics::network::count_up;

const MOST_REMEMBERED: usize = 1 << 20;

type Numbers = SmallVec<[u32; 8]>;

/// What one thread has evaluated.
#[derive(Default)]
pub struct Memory {
    /// By the time if it matters, and by what the case can tell of each node, and the case.
    cases: FxHashMap<(Time, Numbers), Truth>,
    /// The formulas that are sighted, by the time if it matters, and by the views.
    formulas: FxHashMap<(Time, Numbers), SmallVec<[usize; 2]>>,
}

struct Truth {
    holds: Result<bool, Fault>,
    /// Whether all other combinations give the same, since the case looked at no node.
    is_universal: bool,
}

/// A class for each node under which a formula has the wanted value, or cannot be evaluated.
pub struct Sighting {
    pub classes: Vec<ClassId>,
    pub fault: Option<Fault>,
}

/// A class that a node could be in, and the number of what one case can tell of it.
#[derive(Clone, Copy)]
struct Choice {
    class: ClassId,
    told: u32,
}

impl Sight<'_> {
    fn memory(&self) -> MutexGuard<'_, Memory> {
        self.memories[rayon::current_thread_index().unwrap_or(0) % self.memories.len()]
            .lock()
            .expect("no thread panics")
    }

    /// The formulas of which there is a sighting. One that is `ignored` has to stay so.
    pub fn sighted(&self, time: Time, views: &[ViewId], ignored: &[bool]) -> SmallVec<[usize; 2]> {
        let views_now = match self.reads_time {
            true => views.iter().map(|&view| self.timed_view(view, time).value).collect(),
            false => SmallVec::from_slice(views),
        };
        let key = (if self.reads_time_directly { time } else { 0 }, views_now);
        let mut memory = self.memory();
        if let Some(known) = memory.formulas.get(&key) {
            return known.clone();
        }
        if memory.formulas.len() > MOST_REMEMBERED {
            memory.formulas.clear();
        }
        let is_sighted = |&formula: &usize| {
            let mut cases = self.formulas.cases.of_formula[formula].clone();
            cases.any(|case| self.find(&mut memory, case, time, views, true).is_some())
        };
        let sighted: SmallVec<_> =
            (0..ignored.len()).filter(|&formula| !ignored[formula]).filter(is_sighted).collect();
        memory.formulas.insert(key, sighted.clone());
        sighted
    }

    pub fn sighting(&self, formula: usize, time: Time, views: &[ViewId]) -> Option<Sighting> {
        let mut memory = self.memory();
        let mut cases = self.formulas.cases.of_formula[formula].clone();
        cases.find_map(|case| self.find(&mut memory, case, time, views, false))
    }

    /// The classes of one node that a case can tell apart at this time.
    fn choices(&self, case: usize, node: usize, view: ViewId, time: Time) -> SmallVec<[Choice; 4]> {
        let (group, position) = self.watched[case].groups[node];
        let mut choices = SmallVec::<[Choice; 4]>::new();
        for class in self.classes_in(view, group) {
            let told = match position == 0 && !self.reads_time {
                true => class,
                false => self.profiles.of_case(self.profile(class, time).value, position as usize),
            };
            if choices.iter().all(|choice| choice.told != told) {
                choices.push(Choice { class, told });
            }
        }
        choices
    }

    fn find(
        &self,
        memory: &mut Memory,
        case: usize,
        time: Time,
        views: &[ViewId],
        gives_up: bool,
    ) -> Option<Sighting> {
        let choices: SmallVec<[_; 8]> =
            (0..views.len()).map(|node| self.choices(case, node, views[node], time)).collect();
        let key_time = if self.case(case).reads_time_directly { time } else { 0 };
        let mut digits = SmallVec::<[usize; 8]>::from_elem(0, views.len());
        loop {
            if memory.cases.len() > MOST_REMEMBERED {
                memory.cases.clear();
            }
            let chosen = || choices.iter().zip(&digits).map(|(choices, &digit)| choices[digit]);
            let classes = || chosen().map(|choice| choice.class).collect::<Vec<_>>();
            let key = (key_time, chosen().map(|choice| choice.told).chain([case as u32]).collect());
            let truth =
                memory.cases.entry(key).or_insert_with(|| self.evaluate(case, time, &classes()));
            if truth.holds != Ok(false) {
                return Some(Sighting { classes: classes(), fault: truth.holds.clone().err() });
            }
            if truth.is_universal
                || !count_up(&mut digits, |node| choices[node].len())
                || (gives_up && (self.is_stopped)())
            {
                return None;
            }
        }
    }

    fn evaluate(&self, case: usize, time: Time, classes: &[ClassId]) -> Truth {
        let case = self.case(case);
        let observer = self.observer(|ip| &self.class(classes[ip.index()]).observation);
        let truth = self.formulas.truth(case, &observer, time);
        // A result that is kept for other times says nothing of other classes at those times.
        let is_for_this_time = case.reads_time_directly || !self.reads_time;
        Truth { holds: truth.holds, is_universal: is_for_this_time && !truth.has_observed }
    }
}
