//! How much a search remembers, and how it learns that from its own failures.
//!
//! A search begins by forgetting all that it can. If a test of the model then has no certain outcome,
//! the search takes a *lesson* and begins again. So the last search has never had to guess, and
//! everything that it finds is true of some run. The bounds come from the tests that the model really
//! makes, and do not depend on how it spells them.

use std::collections::BTreeMap;

use super::symbolic::Site;

/// After so many lessons on one bound, it is at least doubled each time.
const LESSONS_BEFORE_DOUBLING: u32 = 4;
/// After so many, the search does without the abstraction that the bound belongs to.
const MOST_LESSONS: u32 = 14;
const MOST_DOUBTS: u32 = 2;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Lesson {
    /// The numbers at this site keep growing.
    Grows(Site),
    /// The durations at this site are subtracted from the time.
    IsSubtracted(Site),
    /// The numbers at these sites are compared with the time.
    AreInstants(Vec<Site>),
    /// The counters at these sites are used in arithmetic. With no site, it is not known which.
    AreData(Vec<Site>),
    /// The instants at this site matter for longer, by so many ticks if that is known.
    Remember { site: Site, further: Option<i64> },
    /// Old instants are compared with each other, up to this distance.
    KeepOrder { gap: i64 },
    /// Counters are compared with a constant as large as this.
    CountUpTo { value: i64 },
    /// Counters are compared with each other, up to this distance.
    CountApart { gap: i64 },
}

/// What the whole numbers at a site are taken for, if they do not come from a clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Treatment {
    Counter,
    Instant,
    /// They were tried as counters, and are left as they are.
    Data,
    /// They are left as they are too, and a guard that draws one draws it backwards in time.
    Subtracted,
}

pub type Treatments = BTreeMap<Site, Treatment>;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Bound {
    value: i64,
    lessons: u32,
}

impl Bound {
    fn raised_to(self, wanted: i64) -> Bound {
        let least =
            if self.lessons < LESSONS_BEFORE_DOUBLING { self.value } else { 2 * self.value };
        Bound { value: wanted.max(least + 1).min(1 << 56), lessons: self.lessons + 1 }
    }

    fn value(self) -> Option<i64> {
        (self.lessons <= MOST_LESSONS).then_some(self.value)
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Precision {
    pub treatments: Treatments,
    memory: BTreeMap<Site, Bound>,
    order: Option<Bound>,
    counter_floor: Bound,
    counter_gap: Bound,
    forgets_nothing: bool,
    /// How often some counter, which is not known, has turned out to be none.
    doubts: u32,
}

impl Precision {
    pub fn total() -> Precision {
        Precision { forgets_nothing: true, ..Precision::default() }
    }

    /// The age from which an instant at this site is forgotten, if it ever is.
    pub fn memory(&self, site: Site) -> Option<i64> {
        let own = self.memory.get(&site).map_or(Some(0), |bound| bound.value())?;
        let gap = self.order.map_or(Some(0), Bound::value)?;
        (!self.forgets_nothing).then_some(own + gap)
    }

    /// If old instants keep their order: the distance up to which they stay exactly apart.
    pub fn order_gap(&self) -> Option<i64> {
        self.order.map(|bound| bound.value)
    }

    /// How many times in a row a number has to rise to be taken for a counter.
    pub fn rises_of_a_counter(&self) -> u32 {
        3 << (2 * self.doubts)
    }

    pub fn forgets_nothing(&self) -> bool {
        self.forgets_nothing
    }

    /// The value up to which a counter is known exactly.
    pub fn counter_floor(&self) -> i64 {
        self.counter_floor.value
    }

    /// The distance up to which counters stay exactly apart.
    pub fn counter_gap(&self) -> i64 {
        self.counter_gap.value + 1
    }

    /// The precision after these lessons, which are in ascending order.
    pub fn after<'a>(&self, lessons: impl IntoIterator<Item = &'a Lesson>) -> Precision {
        let mut next = self.clone();
        for lesson in lessons {
            // The other lessons came from numbers that were taken for something else.
            let is_about_a_bound = *lesson > Lesson::Remember { site: Site::LEAST, further: None };
            if is_about_a_bound && next.treatments != self.treatments {
                break;
            }
            next.learn(self, lesson);
        }
        if next.counter_floor.value().is_none() || next.counter_gap.value().is_none() {
            next.reconsider_counters(&[], Treatment::Data);
        }
        if next.treatments != self.treatments {
            return Precision {
                treatments: next.treatments,
                doubts: next.doubts,
                ..Precision::default()
            };
        }
        next
    }

    /// Each bound is raised from what it was `before`, so many lessons on it count as the last one.
    fn learn(&mut self, before: &Precision, lesson: &Lesson) {
        match *lesson {
            Lesson::Grows(site) => _ = self.treatments.entry(site).or_insert(Treatment::Counter),
            Lesson::IsSubtracted(site) => {
                _ = self.treatments.entry(site).or_insert(Treatment::Subtracted)
            }
            // A number that only rose for a while does not pass a longer test, and a real counter does.
            Lesson::AreData(ref sites) if sites.is_empty() && before.doubts < MOST_DOUBTS => {
                self.treatments.retain(|_, own| *own != Treatment::Counter);
                self.doubts = before.doubts + 1;
            }
            Lesson::AreInstants(ref sites) => self.reconsider_counters(sites, Treatment::Instant),
            Lesson::AreData(ref sites) => self.reconsider_counters(sites, Treatment::Data),
            Lesson::Remember { site, further } => {
                let old = before.memory.get(&site).copied().unwrap_or_default();
                let wanted = old.value + further.unwrap_or(old.value + 1);
                self.memory.insert(site, old.raised_to(wanted));
            }
            Lesson::KeepOrder { gap } => {
                self.order = Some(before.order.unwrap_or_default().raised_to(gap));
            }
            Lesson::CountUpTo { value } => {
                self.counter_floor = before.counter_floor.raised_to(value)
            }
            Lesson::CountApart { gap } => self.counter_gap = before.counter_gap.raised_to(gap),
        }
    }

    /// If that changes nothing at these sites, their counters are copies from elsewhere, and all
    /// counters get the treatment.
    fn reconsider_counters(&mut self, sites: &[Site], treatment: Treatment) {
        let mut has_changed = false;
        for &site in sites {
            let own = self.treatments.entry(site).or_insert(Treatment::Counter);
            if *own == Treatment::Counter {
                *own = treatment;
                has_changed = true;
            }
        }
        if !has_changed {
            let counters = self.treatments.values_mut().filter(|own| **own == Treatment::Counter);
            counters.for_each(|own| *own = treatment);
        }
    }
}
