//! Symbolic states: skeletons, the points that fill them, and a zone for those points.

use smallvec::SmallVec;

use super::halt::Halt;
use super::solver::{Binding, Landmarks, Points, Solver};
use super::space::Space;
use super::symbolic::{Part, Role, Site};
use super::zone::{Knowledge, Point, Zone};
use crate::data::Set;
use crate::scenario::{Progress, When};
use crate::syntax::ast::PropertyKind;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct State {
    pub zone: Zone,
    pub landmarks: Landmarks,
    /// When the next line of the script is due. The time in `progress` may have been rewound.
    pub due: Option<Point>,
    /// The instant of the last step other than a tick, if the end of a run depends on it.
    pub last_step: Option<Point>,
    /// One for each seat.
    pub processes: Vec<Process>,
    pub nodes: Vec<Node>,
    pub progress: Progress,
    /// A bit for each `eventually` that no earlier state of the run satisfied.
    pub awaited: u64,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Process {
    pub skeleton: u32,
    pub points: Points,
    pub transmission: Option<Transmission>,
}

/// Its length is chosen when it begins, which nothing can see before it ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Transmission {
    /// A bit for each destination that has been in range so far.
    pub hearers: u64,
    pub end: Point,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    /// A bit for each node in range.
    pub range: u64,
    /// The skeleton of the list of its deliveries.
    pub delivered: u32,
    pub points: Points,
}

/// All of a state but its points and its zone.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Location {
    pub skeletons: SmallVec<[u32; 8]>,
    /// The range and the deliveries of each node, and then the hearers of each transmission.
    pub words: SmallVec<[u64; 10]>,
    pub progress: Progress,
    pub awaited: u64,
}

/// The places of the landmarks among the points of a state.
pub const PRESENT_AT: usize = 0;
pub const ZERO_AT: usize = 1;
pub const ORIGIN_AT: usize = 2;
/// That of the last step, if the state has one.
pub const LAST_STEP_AT: usize = 3;

impl Location {
    pub fn has_a_transmission(&self, space: &Space) -> bool {
        self.words.len() > 2 * space.chains.len()
    }

    /// Whether a free change has been used, and there is a link that was not there at first.
    pub fn has_a_link_by_change(&self, space: &Space) -> bool {
        let mut nodes = space.model.initial.nodes.iter().zip(self.words.iter().step_by(2));
        self.progress.changes_left < space.model.script.changes
            && nodes.any(|(first, range)| range & !bits_of(&first.range) != 0)
    }

    /// Locations that can do all that this one can, because they have more free changes left, and at most
    /// one of those makes up for the difference in their links.
    pub fn with_a_change_saved(&self, space: &Space) -> Vec<Location> {
        let (nodes, is_directed) = (space.chains.len(), space.model.semantics.options.directed);
        let used = if space.defers_changes {
            space.model.script.changes - self.progress.changes_left
        } else {
            0
        };
        let saving = |changes: u32| {
            let mut richer = self.clone();
            richer.progress.changes_left += changes;
            richer
        };
        let mut all: Vec<Location> = (1..=used.min(2)).map(saving).collect();
        let has = |node: usize, peer: usize| self.words[2 * node] >> peer & 1 == 1;
        for node in (0..nodes).filter(|_| used > 0) {
            // An undirected change leaves a link the same in both directions.
            let can_be_made = |&peer: &usize| {
                if is_directed {
                    peer != node
                } else {
                    peer > node && has(node, peer) == has(peer, node)
                }
            };
            for peer in (0..nodes).filter(can_be_made) {
                let mut richer = saving(1);
                richer.words[2 * node] ^= 1 << peer;
                richer.words[2 * peer] ^= u64::from(!is_directed) << node;
                all.push(richer);
            }
        }
        all
    }
}

fn bits_of(nodes: &Set) -> u64 {
    nodes.addresses().map(|node| 1 << node.index()).sum()
}

/// The indices of the bits that are set.
pub fn members(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(lowest)
    })
}

impl State {
    pub fn initial(space: &Space) -> Result<State, Halt> {
        let model = space.model;
        let zone = Zone::new(vec![Knowledge::Exact, Knowledge::Counted]);
        let origin = Point::at(0);
        let landmarks = Landmarks { present: origin, origin, zero: Point::at(1) };
        let mut processes = Vec::new();
        for process in model.initial.nodes.iter().flat_map(|node| &node.processes) {
            let filled = space.tables.initial(process)?;
            let place = model.program().terms[process.term].span;
            let points =
                Solver::new(&zone, landmarks).cook(&filled.recipes, Binding::default(), place)?;
            processes.push(Process { skeleton: filled.skeleton, points, transmission: None });
        }
        let nodes = model.initial.nodes.iter().map(|node| Node {
            range: bits_of(&node.range),
            delivered: space.tables.no_deliveries(),
            points: Points::new(),
        });
        let kinds = model.properties.iter().map(|property| property.kind).enumerate();
        let awaited = kinds.filter(|own| own.1 == PropertyKind::Eventually).map(|own| 1 << own.0);
        let progress = model.initial.progress.clone();
        Ok(State {
            zone,
            landmarks,
            due: progress.next_due.map(|due| origin.plus(due.time as i64)),
            last_step: space.dates_the_end.then_some(origin),
            processes,
            nodes: nodes.collect(),
            progress,
            awaited: awaited.sum(),
        })
    }

    pub fn solver(&self) -> Solver<'_> {
        Solver::new(&self.zone, self.landmarks)
    }

    pub fn location(&self) -> Location {
        let of_nodes = self.nodes.iter().flat_map(|node| [node.range, node.delivered.into()]);
        let transmissions = self.processes.iter().filter_map(|process| process.transmission);
        Location {
            skeletons: self.processes.iter().map(|process| process.skeleton).collect(),
            words: of_nodes.chain(transmissions.map(|own| own.hearers)).collect(),
            progress: self.progress.clone(),
            awaited: self.awaited,
        }
    }

    /// All its points with their roles, in an order that depends only on its location.
    pub fn points(&self, space: &Space) -> (Vec<Point>, Vec<Role>) {
        let fixture = Role { part: Part::Fixture, site: Site::ORIGIN };
        let Landmarks { present, origin, zero } = self.landmarks;
        let mut points = Vec::with_capacity(32);
        points.extend([present, zero, origin].into_iter().chain(self.last_step).chain(self.due));
        let mut roles = Vec::with_capacity(32);
        roles.resize(points.len(), fixture);
        if !self.awaits_a_named_time(space) {
            roles[ORIGIN_AT].part = Part::Instant;
        }
        for process in &self.processes {
            points.extend(
                process.points.iter().copied().chain(process.transmission.map(|own| own.end)),
            );
            roles.extend(space.tables.roles_in_control(process.skeleton));
            roles.resize(points.len(), fixture);
        }
        for node in &self.nodes {
            points.extend(&node.points);
            roles.extend(space.tables.roles_in_payload(node.delivered));
        }
        (points, roles)
    }

    /// Whether the horizon, a window or an event of the scenario is still ahead.
    fn awaits_a_named_time(&self, space: &Space) -> bool {
        let script = &space.model.script;
        let is_a_window = |line: usize| matches!(script.lines[line].when, When::Window { .. });
        space.options.until.is_some()
            || script.next_of_scenario(&self.progress).is_some()
            || script.pending(&self.progress).any(is_a_window)
    }

    /// The inverse of `location` and `points`.
    pub fn assembled(space: &Space, location: &Location, points: &[Point], zone: Zone) -> State {
        let tables = &space.tables;
        let (present, zero, origin) = (points[PRESENT_AT], points[ZERO_AT], points[ORIGIN_AT]);
        let mut points = points[LAST_STEP_AT..].iter().copied();
        let last_step = if space.dates_the_end { points.next() } else { None };
        let due = location.progress.next_due.and_then(|_| points.next());
        let (of_nodes, hearers) = location.words.split_at(2 * space.chains.len());
        let mut hearers = hearers.iter().copied();
        let mut processes = Vec::with_capacity(location.skeletons.len());
        for &skeleton in &location.skeletons {
            let own = points.by_ref().take(tables.roles_in_control(skeleton).len()).collect();
            let mut transmission =
                || Some(Transmission { hearers: hearers.next()?, end: points.next()? });
            let transmission = if tables.is_transmitting(skeleton) { transmission() } else { None };
            processes.push(Process { skeleton, points: own, transmission });
        }
        let nodes = of_nodes.chunks(2).map(|words| {
            let delivered = words[1] as u32;
            let points = points.by_ref().take(tables.roles_in_payload(delivered).len()).collect();
            Node { range: words[0], delivered, points }
        });
        State {
            zone,
            landmarks: Landmarks { present, origin, zero },
            due,
            last_step,
            processes,
            nodes: nodes.collect(),
            progress: location.progress.clone(),
            awaited: location.awaited,
        }
    }
}
