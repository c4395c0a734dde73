//! The zone graph as far as it has been explored, and the work of adding to it.
//!
//! Threads *harvest* states while the graph stands still, and what they find is then *absorbed* in order.
//! So states get the same numbers on any number of threads.

use std::collections::BTreeSet;

use super::findings::{Finding, Route, Wanted};
use super::halt::Halt;
use super::instant::Explorer;
use super::precision::Precision;
use super::space::Space;
use super::state::{Location, PRESENT_AT, State};
use super::store::{Provenance, Store, Stored};
use super::widen::{Successor, Widened};
use super::zone::{Knowledge, Point, UNBOUNDED, Zone};
use crate::data::Time;

pub struct Graph<'s> {
    pub space: &'s Space<'s>,
    pub precision: &'s Precision,
    pub store: Store,
    /// Which formulas were looked for, at each stage of the search.
    epochs: Vec<Wanted>,
    /// The transitions between states that await an `eventually`.
    pub arcs: Vec<Transition>,
    /// The earliest time at which a state was dropped for one that the search had only reached later.
    /// The times that it has for what follows are then too late.
    pub misdated_from: Option<Time>,
}

#[derive(Clone, Copy)]
pub struct Transition {
    pub from: u32,
    pub to: u32,
    pub ordinal: u32,
    pub epoch: u32,
}

/// What one thread has found in one state.
#[derive(Default)]
pub struct Harvest {
    pub findings: BTreeSet<Finding>,
    pub transitions: u64,
    candidates: Vec<Candidate>,
    /// The ordinals of the successors that are stored already and await something, with their numbers.
    arcs: Vec<(u32, u32)>,
    misdated_from: Option<Time>,
    /// The earliest times of the variables of the state.
    dates: Vec<i64>,
}

/// A successor that was not in the store.
struct Candidate {
    ordinal: u32,
    successor: Successor,
    stored: Stored,
}

/// The state at the next tick after a stored one.
pub fn after_a_tick(space: &Space, location: &Location, points: &[Point], zone: Zone) -> State {
    let mut state = State::assembled(space, location, points, zone);
    state.landmarks.present = state.landmarks.present.plus(1);
    state
}

/// A time before which a point does not lie, given such times for the first variables of its zone.
fn earliest(point: Point, zone: &Zone, dates: &[i64]) -> i64 {
    let exact = zone.variables().zip(dates).filter(|own| zone.is_exact(own.0));
    let bounds = exact.map(|(variable, date)| date - zone.greatest(Point::at(variable), point));
    if zone.is_exact(point.variable) { bounds.max().unwrap_or(0).max(-UNBOUNDED / 4) } else { 0 }
}

fn earlier(one: Option<Time>, other: Option<Time>) -> Option<Time> {
    one.into_iter().chain(other).min()
}

impl<'s> Graph<'s> {
    pub fn new(space: &'s Space<'s>, precision: &'s Precision, wanted: Wanted) -> Graph<'s> {
        let (store, epochs) = (Store::new(space.options), vec![wanted]);
        Graph { space, precision, store, epochs, arcs: Vec::new(), misdated_from: None }
    }

    pub fn look_for(&mut self, wanted: Wanted) {
        if self.epochs.last() != Some(&wanted) {
            self.epochs.push(wanted);
        }
    }

    fn epoch(&self) -> u32 {
        self.epochs.len() as u32 - 1
    }

    /// A time up to which no run gets past a stored state.
    pub fn date_of(&self, number: u32) -> Time {
        self.store.get(number).earliest[PRESENT_AT].max(0) as Time
    }

    /// A stored state, or the initial one.
    pub fn state(&self, number: Option<u32>) -> Result<State, Halt> {
        let Some(number) = number else { return State::initial(self.space) };
        let (points, zone) = self.store.get(number).widened.unfolded();
        Ok(State::assembled(self.space, self.store.location(number), &points, zone))
    }

    /// Whether only an equal state can stand for one at this location. A cycle through a larger zone need
    /// not be one of the model.
    fn needs_equality(&self, location: &Location) -> bool {
        location.awaited != 0 && self.space.options.until.is_none()
    }

    /// Expands a stored state, or the initial one. There is no harvest if a later state includes it.
    pub fn harvest(&self, number: Option<u32>) -> Result<Harvest, Halt> {
        let (space, store, mut harvest) = (self.space, &self.store, Harvest::default());
        let (state, dates) = match number {
            None => (State::initial(space)?, vec![0]),
            Some(number) => {
                let (location, Stored { widened, earliest }) =
                    (store.location(number), store.get(number));
                let (points, zone) = widened.unfolded();
                // A hunt may never come to the later state.
                let is_later = |other| {
                    other > number
                        && !self.needs_equality(location)
                        && !self.precision.forgets_nothing()
                };
                if let Some(other) = store.including(location, (&points, &zone), is_later) {
                    harvest.misdated_from = self.misdating(other, (&points, &zone), &earliest);
                    return Ok(harvest);
                }
                (after_a_tick(space, location, &points, zone), earliest)
            }
        };
        let wanted = &self.epochs[self.epoch() as usize];
        let explorer = Explorer { space, precision: self.precision, wanted, keeps_logs: false };
        let expansion = explorer.expand(state)?;
        harvest.findings = expansion.findings;
        for (ordinal, successor) in (0..).zip(expansion.successors) {
            let (location, own) = (&successor.location, (&successor.points[..], &successor.zone));
            // To go on waiting in one zone is no transition.
            if successor.is_idle
                && store.including(location, own, |other| Some(other) == number).is_some()
            {
                continue;
            }
            harvest.transitions += 1;
            let widened = self.needs_equality(location).then(|| successor.widened(self.precision));
            if let Some(known) = self.standing_for(&successor, widened.as_ref()) {
                harvest.misdated_from =
                    earlier(harvest.misdated_from, self.misdating(known, own, &dates));
                harvest.arcs.extend(widened.map(|_| (ordinal, known)));
                continue;
            }
            let widened = widened.unwrap_or_else(|| successor.widened(self.precision));
            let date = |place: usize| earliest(own.0[place], own.1, &dates);
            let stored = Stored { earliest: widened.leading_places().map(date).collect(), widened };
            harvest.candidates.push(Candidate { ordinal, successor, stored });
        }
        harvest.dates = dates;
        Ok(harvest)
    }

    /// A stored state that can stand for a successor. `equal_to` is that successor widened.
    fn standing_for(&self, successor: &Successor, equal_to: Option<&Widened>) -> Option<u32> {
        let is_suitable =
            |number| equal_to.is_none_or(|own| self.store.get(number).widened == *own);
        let including = |location: &Location| {
            self.store.including(location, (&successor.points, &successor.zone), is_suitable)
        };
        including(&successor.location).or_else(|| {
            let richer =
                equal_to.is_none().then(|| successor.location.with_a_change_saved(self.space));
            richer.iter().flatten().find_map(including)
        })
    }

    /// The date of a state, if some point of it is earlier than in the stored one that stands for it.
    fn misdating(
        &self,
        number: u32,
        (points, zone): (&[Point], &Zone),
        dates: &[i64],
    ) -> Option<Time> {
        let date = earliest(points[PRESENT_AT], zone, dates).max(0) as Time;
        if self.space.options.until.is_some() || self.misdated_from.is_some_and(|from| from <= date)
        {
            return None;
        }
        let stored = self.store.get(number);
        let mut leaders = stored.widened.leading_places().zip(&stored.earliest);
        let is_too_late = |(place, &own): (usize, &i64)| {
            stored.widened.knowledge[place] == Knowledge::Exact
                && (!zone.is_exact(points[place].variable)
                    || earliest(points[place], zone, dates) < own)
        };
        leaders.any(is_too_late).then_some(date)
    }

    /// Stores the new successors of a state, unless that makes more than `most` states. Returns whether
    /// all had room. `on_new` gets each with its number.
    pub fn absorb(
        &mut self,
        parent: Option<u32>,
        harvest: Harvest,
        most: u64,
        mut on_new: impl FnMut(u32, &Successor),
    ) -> bool {
        let Harvest { candidates, mut arcs, dates, misdated_from, .. } = harvest;
        let depth = parent.map_or(0, |parent| self.store.provenance(parent).depth) + 1;
        let (epoch, mut has_room) = (self.epoch(), true);
        self.misdated_from = earlier(self.misdated_from, misdated_from);
        for Candidate { ordinal, successor, stored } in candidates {
            let equal_to = self.needs_equality(&successor.location).then_some(&stored.widened);
            let number = match self.standing_for(&successor, equal_to) {
                Some(known) => {
                    let misdating =
                        self.misdating(known, (&successor.points, &successor.zone), &dates);
                    self.misdated_from = earlier(self.misdated_from, misdating);
                    known
                }
                None if u64::from(self.store.len()) >= most => {
                    has_room = false;
                    continue;
                }
                None => {
                    on_new(self.store.len(), &successor);
                    self.store.insert(
                        successor.location,
                        &stored,
                        Provenance { parent, ordinal, epoch, depth },
                    )
                }
            };
            arcs.extend(equal_to.map(|_| (ordinal, number)));
        }
        if let Some(from) = parent {
            self.arcs.extend(arcs.into_iter().map(|(ordinal, to)| Transition {
                from,
                to,
                ordinal,
                epoch,
            }));
        }
        has_room
    }

    /// The route to a finding that the expansion of a state has just made.
    pub fn route_through(&self, number: Option<u32>) -> Route {
        let ancestry = self.store.ancestry(number).map(|own| self.store.provenance(own));
        let mut hops: Vec<_> =
            ancestry.map(|own| (self.epochs[own.epoch as usize].clone(), own.ordinal)).collect();
        hops.reverse();
        Route {
            precision: self.precision.clone(),
            hops,
            last: self.epochs.last().cloned(),
            cycle_start: None,
        }
    }

    /// The route to a cycle, and once round it.
    pub fn route_round(&self, cycle: &[Transition]) -> Route {
        let mut route = self.route_through(Some(cycle[0].from));
        route.cycle_start = Some(route.hops.len());
        route
            .hops
            .extend(cycle.iter().map(|own| (self.epochs[own.epoch as usize].clone(), own.ordinal)));
        Route { last: None, ..route }
    }
}
