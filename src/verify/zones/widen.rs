//! Forgets what can no longer matter, so that a behaviour that repeats comes back to a stored state.
//!
//! Only differences are kept, so a state does not know what time it is. Beyond that:
//!
//! - An instant that is older than the memory of its site keeps only that fact. If the model compares
//!   old instants with each other, they also keep their order, and their distances up to some gap.
//! - Counters keep their order, their distances up to some gap, and their values up to some floor.
//!
//! Such variables are marked, and the solver lets no test depend on what they have lost. That is why this
//! adds no behaviour, though plain extrapolation would where stored instants are compared with each
//! other (Bouyer, "Forward Analysis of Updatable Timed Automata").

use super::halt::{Halt, Obstacle};
use super::instant::Explorer;
use super::linear::LARGEST_CONSTANT;
use super::mutation::Mutation;
use super::precision::Precision;
use super::state::{LAST_STEP_AT, Location, PRESENT_AT, State, ZERO_AT};
use super::symbolic::{Part, Role};
use super::zone::{Constraint, Knowledge, Point, UNBOUNDED, Variable, Zone};

/// The most values that a stored duration is split into once it has grown old.
const MOST_VALUES: i64 = 4096;
/// A zone costs the square of its points, and more to close.
const MOST_POINTS: usize = 500;

/// A state in which the network waits, with nothing forgotten yet.
pub struct Successor {
    pub location: Location,
    pub points: Vec<Point>,
    pub zone: Zone,
    /// Whether nothing but time has passed since the state before.
    pub is_idle: bool,
    fates: Vec<Fate>,
    /// The place of the point from which ages are measured.
    reference: usize,
}

/// What becomes of a point.
#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Kept,
    /// It is only known to be at least so old.
    Forgotten(Role, i64),
    Counter,
}

/// The points and the zone of a stored state. The variables of the constraints are places of points.
#[derive(PartialEq)]
pub struct Widened {
    /// For each point, the place of the first point that it is fixed to.
    pub leaders: Vec<u16>,
    /// For each point, its distance from its leader.
    pub offsets: Vec<i64>,
    /// For each point, what is known of its leader.
    pub knowledge: Vec<Knowledge>,
    pub constraints: Vec<Constraint>,
}

impl Successor {
    /// The zone is split wherever it leaves open something that forgetting has to keep.
    pub fn new(explorer: Explorer, state: &State, is_idle: bool) -> Result<Successor, Halt> {
        let (mut points, roles) = state.points(explorer.space);
        let (zone, precision) = (&state.zone, explorer.precision);
        expect_a_modest_size(zone, &points)?;
        let reference = if state.last_step.is_some() { LAST_STEP_AT } else { PRESENT_AT };
        let (now, zero) = (points[reference], points[ZERO_AT]);
        let error = Mutation::Forgetting.error(explorer.space.options);
        let fate_of = |point: Point, role: Role| {
            let memory =
                precision.memory(role.site).filter(|&age| zone.greatest(point, now) <= -age);
            memory.map_or(Fate::Kept, |age| Fate::Forgotten(role, age + error))
        };
        let mut fates = Vec::with_capacity(points.len());
        for (place, &role) in roles.iter().enumerate() {
            match role.part {
                Part::Fixture => fates.push(Fate::Kept),
                Part::Instant => fates.push(fate_of(points[place], role)),
                Part::Counter if precision.forgets_nothing() => fates.push(Fate::Kept),
                Part::Counter => fates.push(Fate::Counter),
                Part::Subtrahend => {}
                Part::Minuend => {
                    let ends = [points[place], points[place + 1]];
                    let mut own = ends.map(|end| fate_of(end, role));
                    if let Some(value) = zone.fixed(ends[0], ends[1]) {
                        points[place..place + 2].copy_from_slice(&[zero.plus(value), zero]);
                        own = [Fate::Kept; 2];
                    } else if own.contains(&Fate::Kept) {
                        own = [Fate::Kept; 2];
                    } else if let [plus, minus] = ends.map(|end| end.variable)
                        && zone.is_exact(plus)
                        && zone.is_exact(minus)
                        && zone.width(plus, minus).is_some_and(|width| width <= MOST_VALUES)
                    {
                        return Err(Halt::Split(zone.bisector(plus, minus)));
                    }
                    fates.extend(own);
                }
            }
        }
        if let Some(gap) = precision.order_gap() {
            expect_known_order(zone, &points, &fates, gap)?;
        }
        Ok(Successor {
            location: state.location(),
            points,
            zone: zone.clone(),
            is_idle,
            fates,
            reference,
        })
    }

    pub fn widened(&self, precision: &Precision) -> Widened {
        let (zone, points) = (&self.zone, &self.points);
        let leaders = self.leaders(precision);
        let offset =
            |(&point, &leader): (&Point, &u16)| zone.greatest(point, points[usize::from(leader)]);
        let knowledge = |&leader: &u16| match self.fates[usize::from(leader)] {
            Fate::Forgotten(role, _) => Knowledge::Forgotten(role.site),
            _ => zone.knowledge(points[usize::from(leader)].variable),
        };
        let mut widened = Widened {
            offsets: points.iter().zip(&leaders).map(offset).collect(),
            knowledge: leaders.iter().map(knowledge).collect(),
            leaders,
            constraints: Vec::new(),
        };
        let kept: Vec<usize> =
            widened.leading_places().filter(|&own| self.fates[own] == Fate::Kept).collect();
        for &plus in &kept {
            for &minus in &kept {
                let bound = zone.greatest(points[plus], points[minus]);
                let constraint =
                    Constraint { plus: plus as Variable, minus: minus as Variable, bound };
                widened
                    .constraints
                    .extend((plus != minus && bound != UNBOUNDED).then_some(constraint));
            }
        }
        for (place, &fate) in self.fates.iter().enumerate() {
            if let Fate::Forgotten(_, age) = fate {
                widened.add(place, self.reference, -age);
            }
            for other in (0..points.len()).filter(|_| fate != Fate::Kept) {
                let Some(gap) = self.gap_between(place, other, precision) else { continue };
                for (plus, minus) in [(place, other), (other, place)] {
                    let bound = zone.greatest(points[plus], points[minus]);
                    widened.add(
                        plus,
                        minus,
                        if bound > gap { UNBOUNDED } else { bound.max(-gap - 1) },
                    );
                }
            }
        }
        widened
    }

    /// Up to which distance a point that is not kept stays exactly apart from another, if at all.
    fn gap_between(&self, place: usize, other: usize, precision: &Precision) -> Option<i64> {
        match (self.fates[place], self.fates[other]) {
            (Fate::Counter, Fate::Counter) => Some(precision.counter_gap()),
            (Fate::Counter, _) => (other == ZERO_AT).then(|| precision.counter_floor()),
            (Fate::Forgotten(..), _) => precision.order_gap().filter(|_| other != self.reference),
            (Fate::Kept, _) => None,
        }
    }

    fn leaders(&self, precision: &Precision) -> Vec<u16> {
        let (zone, points) = (&self.zone, &self.points);
        let mut leaders: Vec<u16> = (0..points.len() as u16).collect();
        let mut kept: Vec<usize> = Vec::new();
        for (place, &point) in
            points.iter().enumerate().filter(|own| self.fates[own.0] == Fate::Kept)
        {
            let is_fixed_to = |&other: &usize| {
                zone.fixed(point, points[other]).is_some()
                    && zone.knowledge(point.variable) == zone.knowledge(points[other].variable)
            };
            match kept.iter().copied().find(is_fixed_to) {
                Some(leader) => leaders[place] = leader as u16,
                None => kept.push(place),
            }
        }
        // The other points form chains, in which each is within the gap of the next.
        let is_chained = |place: &usize| match self.fates[*place] {
            Fate::Forgotten(..) => precision.order_gap().is_some(),
            fate => fate == Fate::Counter,
        };
        for place in (0..points.len()).filter(is_chained) {
            for other in (0..place).filter(|other| is_chained(other) || *other == ZERO_AT) {
                if let Some(gap) = self.gap_between(place, other, precision)
                    && zone
                        .fixed(points[place], points[other])
                        .is_some_and(|apart| apart.abs() <= gap)
                {
                    let joined = [leaders[place], leaders[other]];
                    let members = leaders.iter_mut().filter(|leader| joined.contains(leader));
                    members.for_each(|leader| *leader = joined[0].min(joined[1]));
                }
            }
        }
        leaders
    }
}

fn expect_a_modest_size(zone: &Zone, points: &[Point]) -> Result<(), Halt> {
    let mut numbers =
        zone.constraints().map(|own| own.bound).chain(points.iter().map(|own| own.offset));
    let reason = if points.len() > MOST_POINTS {
        "a state holds too many times"
    } else if numbers.any(|number| number.abs() > LARGEST_CONSTANT) {
        "the times of a state are too far apart"
    } else {
        return Ok(());
    };
    Err(Halt::GiveUp(Obstacle { place: None, reason }))
}

/// Before an instant is forgotten, it has to be far from each other one or at a fixed distance.
fn expect_known_order(zone: &Zone, points: &[Point], fates: &[Fate], gap: i64) -> Result<(), Halt> {
    let exact = || points.iter().zip(fates).filter(|(point, _)| zone.is_exact(point.variable));
    for (&old, _) in exact().filter(|(_, fate)| **fate != Fate::Kept) {
        for (&other, _) in exact().skip(1).filter(|(other, _)| zone.fixed(old, **other).is_none()) {
            let far = [
                Constraint::between(old, other, -gap - 1),
                Constraint::between(other, old, -gap - 1),
            ];
            if far.iter().any(|&own| zone.decides(own) == Some(true)) {
                continue;
            }
            let open = far.into_iter().find(|&own| zone.decides(own).is_none());
            return Err(Halt::Split(
                open.unwrap_or_else(|| zone.bisector(old.variable, other.variable)),
            ));
        }
    }
    Ok(())
}

impl Widened {
    /// The places of the points that lead others or stand alone. Each becomes a variable.
    pub fn leading_places(&self) -> impl Iterator<Item = usize> {
        (0..self.leaders.len()).filter(|&place| usize::from(self.leaders[place]) == place)
    }

    /// Adds `plus - minus <= bound` for the points at two places.
    fn add(&mut self, plus: usize, minus: usize, bound: i64) {
        let point = |place: usize| Point {
            variable: self.leaders[place].into(),
            offset: self.offsets[place],
        };
        let new = Constraint::between(point(plus), point(minus), bound);
        if bound == UNBOUNDED || new.plus == new.minus {
            return;
        }
        match self.constraints.iter_mut().find(|own| (own.plus, own.minus) == (new.plus, new.minus))
        {
            Some(known) => known.bound = known.bound.min(new.bound),
            None => self.constraints.push(new),
        }
    }

    /// The points again, over a zone with one variable for each leader.
    pub fn unfolded(&self) -> (Vec<Point>, Zone) {
        let (mut variables, mut knowledge) = (vec![0; self.leaders.len()], Vec::new());
        for place in self.leading_places() {
            variables[place] = knowledge.len() as Variable;
            knowledge.push(self.knowledge[place]);
        }
        let mut zone = Zone::new(knowledge);
        for &Constraint { plus, minus, bound } in &self.constraints {
            zone.constrain(Constraint {
                plus: variables[plus as usize],
                minus: variables[minus as usize],
                bound,
            });
        }
        let each = self.leaders.iter().zip(&self.offsets);
        (
            each.map(|(&leader, &offset)| Point {
                variable: variables[usize::from(leader)],
                offset,
            })
            .collect(),
            zone,
        )
    }
}
