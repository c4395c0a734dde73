//! What the cases of the formulas can tell about a node at one time.
//!
//! The classes of `sight` are good for all times, so a case that compares a table with `time` puts
//! each table in a class of its own. At any one time it can tell much less: `live(rt@a, time)` has
//! few values, and keeps each until some deadline passes. The *profile* of a class is the values of
//! such terms. It is worked out once for as long as they stay the same, and a case is evaluated
//! once for each combination of the values that it reads.

use super::sight::{ClassId, Observation, Sight};
use super::table::{During, FirstResult, Numbering, Timetable};
use crate::data::{Ip, Time, Value};
use crate::engine::Probe;

pub type ProfileId = u32;

/// The value of a probe.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Reading {
    Value(Option<Value>),
    /// The probe fails, which its case need not. Nothing else is then taken to be the same.
    Failure(ClassId, Time),
}

type Readings = Box<[Reading]>;

/// A class of `sight`, as far as it is needed here.
pub struct Class {
    group: usize,
    /// One of the observations in it.
    pub observation: Observation,
    profile: FirstResult<ProfileId>,
}

impl Class {
    pub fn new(group: usize, observation: Observation) -> Class {
        Class { group, observation, profile: FirstResult::new() }
    }
}

/// The cases that go by the classes of one case at one node.
pub struct Group {
    pub ip: Ip,
    /// The case whose classes these are, and then those that can tell no more than it does.
    pub cases: Vec<usize>,
}

#[derive(Default)]
pub struct Profiles {
    /// The readings of one case. Equal numbers for all nodes give the case the same value.
    readings: Numbering<Readings>,
    /// The readings of a group of cases by its number, with the number of each case's own.
    profiles: Numbering<(usize, Readings), Box<[u32]>>,
    timetable: Timetable<ProfileId>,
}

impl Profiles {
    pub fn of_class<'a>(&'a self, sight: &'a Sight, id: ClassId, time: Time) -> &'a During<u32> {
        let class = sight.class(id);
        self.timetable.get(&class.profile, id, time, || {
            let group = &sight.groups[class.group];
            let probes_of = |case: usize| {
                sight.case(case).timed_probes.iter().filter(|probe| probe.applies_to(group.ip))
            };
            let mut probes: Vec<&Probe> = group.cases.iter().copied().flat_map(probes_of).collect();
            probes.sort_unstable();
            probes.dedup();

            let observer = sight.observer(|_| &class.observation);
            let (values, stability) =
                sight.formulas.read(probes.iter().copied(), group.ip, &observer, time);
            let readings: Readings = values
                .into_iter()
                .map(|value| value.map_or(Reading::Failure(id, time), Reading::Value))
                .collect();

            let reading =
                |probe: &Probe| readings[probes.partition_point(|own| *own < probe)].clone();
            let of_case =
                |&case: &usize| self.readings.number(probes_of(case).map(reading).collect());
            let by_case = || group.cases.iter().map(of_case).collect();
            let profile = self.profiles.number_with((class.group, readings.clone()), by_case);
            During::stable(time, stability, profile)
        })
    }

    /// The number of the readings of the case that has this position in its group.
    pub fn of_case(&self, profile: ProfileId, position: usize) -> u32 {
        self.profiles.data(profile)[position]
    }
}
