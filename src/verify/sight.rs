//! What the formulas see of the states in a search, and of those that it passes over.
//!
//! The states of a node that one case of a formula cannot tell apart form a class. A node that has
//! run ahead through safe steps could have lagged behind at any of them, whatever the others did
//! meanwhile. So it carries a view: all classes that it has been in since its last other step. An
//! invariant or a `reachable` is tried on every combination of them. For other formulas the order
//! of states matters, so a step that changes their class is not taken ahead.
//!
//! If one case reads whole variables of a node, and another reads only from those, then the first
//! one's class settles the second one's. Such cases form a *group*, and a view has classes for
//! groups only.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Mutex;

use smallvec::SmallVec;

use super::formulas::{Formula, Formulas};
use super::profiles::{Class, Group, ProfileId, Profiles};
use super::sighting::Memory;
use super::table::{Cache, During, FirstResult, Numbering, Timetable, cached};
use crate::check::code::Observed;
use crate::data::{Ip, Observer, Stability, Time, Value};
use crate::engine::Case;
use crate::scenario::Model;
use crate::semantics::node::Node;

/// The combinations grow with this to the power of the number of nodes.
const MOST_CLASSES_TO_LAG_IN: usize = 8;

pub type ClassId = u32;
pub type ViewId = u32;

/// The values of all that some formula reads, at one node.
pub type Observation = SmallVec<[Option<Value>; 2]>;

/// Says whether the search has reached a limit.
pub type Stop<'a> = &'a (dyn Fn() -> bool + Sync);

/// How a case of one of the formulas is watched.
pub struct Watched {
    pub allows_lag: bool,
    /// For each node, the group that the case belongs to and its position there.
    pub groups: Vec<(u32, u32)>,
}

/// What the first case of a group can tell about a node.
#[derive(PartialEq, Eq, Hash)]
enum Told {
    Values(Vec<Option<Value>>),
    /// A probe fails, so all that the case reads of the node is taken to matter.
    Opaque(Observation),
}

pub struct Sight<'m> {
    pub model: &'m Model,
    pub observed: Vec<Observed>,
    pub formulas: Formulas<'m>,
    /// For each case.
    pub watched: Vec<Watched>,
    pub groups: Vec<Group>,
    groups_of_node: Vec<Range<usize>>,
    pub reads_time: bool,
    /// Whether some case reads the time other than through its probes.
    pub reads_time_directly: bool,
    /// Once a limit is reached, not all combinations of lagging nodes are tried any more.
    pub is_stopped: Stop<'m>,
    classes: Numbering<(u32, Told), Class>,
    pub profiles: Profiles,
    /// Classes in order of their groups.
    views: Numbering<Box<[(u32, ClassId)]>, FirstResult<u32>>,
    /// The profiles of the classes of a view, and which they are at each time.
    timed_views: Numbering<SmallVec<[ProfileId; 4]>>,
    timetable: Timetable<u32>,
    view_of: Cache<(Ip, Observation), ViewId>,
    continued: Cache<(ViewId, ViewId), ViewId>,
    /// One for each thread.
    pub memories: Vec<Mutex<Memory>>,
}

/// Whether a node may lag in a formula. A link changes a range however far the node lags.
pub fn allows_lag(model: &Model, formula: &Formula) -> bool {
    let reads_range = model.program().uses([&formula.code]).observed.contains_key(&Observed::Range);
    formula.anywhere && !(reads_range && model.script.may_change_links())
}

/// Puts the cases into groups for one node, and adds those to `groups`.
fn add_groups(cases: &[Case], watched: &mut [Watched], ip: Ip, groups: &mut Vec<Group>) {
    let whole: Vec<BTreeSet<Observed>> = cases.iter().map(|own| own.whole_reads(ip)).collect();
    let mut order: Vec<usize> = (0..cases.len()).collect();
    order.sort_by_key(|&case| std::cmp::Reverse(whole[case].len()));
    let first = groups.len();
    for case in order {
        let reads = cases[case].reads(ip);
        let settles_it = |&group: &usize| {
            let leader = groups[group].cases[0];
            watched[leader].allows_lag == watched[case].allows_lag
                && reads.is_subset(&whole[leader])
        };
        let group = (first..groups.len()).find(settles_it).unwrap_or_else(|| {
            groups.push(Group { ip, cases: Vec::new() });
            groups.len() - 1
        });
        watched[case].groups.push((group as u32, groups[group].cases.len() as u32));
        groups[group].cases.push(case);
    }
}

impl<'m> Sight<'m> {
    pub fn new(model: &'m Model, formulas: Formulas<'m>, is_stopped: Stop<'m>) -> Sight<'m> {
        let (cases, mut watched) = (&formulas.cases.cases, Vec::new());
        for (formula, own) in formulas.all.iter().zip(&formulas.cases.of_formula) {
            let allows_lag = allows_lag(model, formula);
            watched.extend(own.clone().map(|_| Watched { allows_lag, groups: Vec::new() }));
        }
        let mut groups = Vec::new();
        let mut groups_of_node = Vec::new();
        for ip in model.addresses() {
            let first = groups.len();
            add_groups(cases, &mut watched, ip, &mut groups);
            groups_of_node.push(first..groups.len());
        }
        let codes = || formulas.all.iter().map(|formula| &formula.code);
        let has_time = !model.is_untimed();
        Sight {
            model,
            observed: model.program().uses(codes()).observed.into_keys().collect(),
            reads_time: has_time && codes().any(|code| code.reads_time()),
            reads_time_directly: has_time && cases.iter().any(|own| own.reads_time_directly),
            profiles: Profiles::default(),
            formulas,
            watched,
            groups,
            groups_of_node,
            is_stopped,
            classes: Numbering::default(),
            views: Numbering::default(),
            timed_views: Numbering::default(),
            timetable: Timetable::default(),
            view_of: Cache::default(),
            continued: Cache::default(),
            memories: (0..rayon::current_num_threads()).map(|_| Mutex::default()).collect(),
        }
    }

    pub fn case(&self, number: usize) -> &Case {
        &self.formulas.cases.cases[number]
    }

    /// Whether some formula reads `now@…`.
    pub fn reads_clocks(&self) -> bool {
        self.observed.contains(&Observed::Now)
    }

    /// The view of a node that has just come to this state. If it cannot be read, it has no steps
    /// either, and the search reports that.
    pub fn view(&self, ip: Ip, node: &Node) -> ViewId {
        self.view_of(ip, &self.observation(node))
    }

    pub fn view_of(&self, ip: Ip, observation: &Observation) -> ViewId {
        cached(&self.view_of, (ip, observation.clone()), || {
            let class = |group: usize| {
                let key = (group as u32, self.told(&self.groups[group], observation));
                let class =
                    self.classes.number_with(key, || Class::new(group, observation.clone()));
                (group as u32, class)
            };
            self.views.number(self.groups_of_node[ip.index()].clone().map(class).collect())
        })
    }

    fn told(&self, group: &Group, observation: &Observation) -> Told {
        let case = self.case(group.cases[0]);
        let observer = self.observer(|_| observation);
        let (values, _) = self.formulas.read(case.probes_at(group.ip), group.ip, &observer, 0);
        if let Ok(values) = values.into_iter().collect() {
            return Told::Values(values);
        }
        let reads = case.reads(group.ip);
        let read = self.observed.iter().zip(observation).filter(|(what, _)| reads.contains(what));
        Told::Opaque(read.map(|(_, value)| value.clone()).collect())
    }

    /// Shows a formula the observation that `of_node` gives for each node.
    pub fn observer<'o>(&self, of_node: impl Fn(Ip) -> &'o Observation) -> impl Observer {
        Observations { observed: &self.observed, of_node }
    }

    fn lags(&self, &(group, _): &(u32, ClassId)) -> bool {
        self.watched[self.groups[group as usize].cases[0]].allows_lag
    }

    /// The view of a node that may still be as it is in `earlier`.
    pub fn continued(&self, earlier: ViewId, later: ViewId) -> ViewId {
        if earlier == later {
            return later;
        }
        cached(&self.continued, (earlier, later), || {
            let lagging = self.views.key(earlier).iter().filter(|class| self.lags(class));
            let mut classes: Vec<_> = lagging.chain(self.views.key(later)).copied().collect();
            classes.sort_unstable();
            classes.dedup();
            self.views.number(classes.into())
        })
    }

    /// Whether two views have the same classes wherever a node may not lag.
    pub fn differ_only_in_lag(&self, one: ViewId, other: ViewId) -> bool {
        let fixed = |view| self.views.key(view).iter().filter(|class| !self.lags(class));
        one == other || fixed(one).eq(fixed(other))
    }

    pub fn is_too_wide(&self, view: ViewId) -> bool {
        self.views
            .key(view)
            .windows(MOST_CLASSES_TO_LAG_IN + 1)
            .any(|run| run[0].0 == run[MOST_CLASSES_TO_LAG_IN].0)
    }

    pub fn observation(&self, node: &Node) -> Observation {
        self.observed.iter().map(|&what| self.read(node, what)).collect()
    }

    fn read(&self, node: &Node, what: Observed) -> Option<Value> {
        let value = self.model.semantics.observe(node, what, &mut { Stability::FOREVER });
        value.ok().flatten().map(|value| value.frozen())
    }

    pub fn includes(&self, view: ViewId, class: ClassId) -> bool {
        self.views.key(view).iter().any(|entry| entry.1 == class)
    }

    /// The classes that a view has for one group.
    pub fn classes_in(&self, view: ViewId, group: u32) -> impl Iterator<Item = ClassId> {
        let all = self.views.key(view);
        let own = all[all.partition_point(|entry| entry.0 < group)..].iter();
        own.take_while(move |entry| entry.0 == group).map(|entry| entry.1)
    }

    pub fn class(&self, id: ClassId) -> &Class {
        self.classes.data(id)
    }

    pub fn profile(&self, class: ClassId, time: Time) -> &During<ProfileId> {
        self.profiles.of_class(self, class, time)
    }

    /// A number that is the same for views whose classes have the same profiles at their times.
    pub fn timed_view(&self, view: ViewId, time: Time) -> &During<u32> {
        self.timetable.get(self.views.data(view), view, time, || {
            let mut times = 0..Time::MAX;
            let mut profiles = SmallVec::new();
            for &(_, class) in self.views.key(view) {
                let profile = self.profile(class, time);
                times = times.start.max(profile.times.start)..times.end.min(profile.times.end);
                profiles.push(profile.value);
            }
            profiles.sort_unstable();
            profiles.dedup();
            During { times, value: self.timed_views.number(profiles) }
        })
    }

    /// A time before which no formula can turn, if nodes that are not dated only wait.
    pub fn constant_until(&self, time: Time, views: &[ViewId]) -> Time {
        match (self.reads_time_directly, self.reads_time) {
            (true, _) => time + 1,
            (_, true) => {
                let ends = views.iter().map(|&view| self.timed_view(view, time).times.end);
                ends.min().unwrap_or(Time::MAX)
            }
            _ => Time::MAX,
        }
    }
}

struct Observations<'a, F> {
    observed: &'a [Observed],
    of_node: F,
}

impl<'o, F: Fn(Ip) -> &'o Observation> Observer for Observations<'_, F> {
    fn observe(&self, what: Observed, node: Ip) -> Option<Value> {
        (self.of_node)(node)[self.observed.binary_search(&what).ok()?].clone()
    }
}
