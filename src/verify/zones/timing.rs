//! Gives real times to a route through the zone graph.
//!
//! The route is explored again, with logs. Every variable that is born on the way becomes a variable of one
//! system of difference constraints, and each zone adds its bounds to it. What a state has forgotten is
//! still there from the zones before. The least solution is the run in which everything happens as early as
//! it can.

use super::findings::{Finding, Route};
use super::graph::after_a_tick;
use super::instant::{Episode, Explorer};
use super::space::Space;
use super::state::State;
use super::zone::{Constraint, Point, Variable, Zone};

/// An episode, with a value for each variable of its zone.
pub struct Timed {
    pub episode: Episode,
    values: Vec<i64>,
}

impl Timed {
    pub fn value(&self, point: Point) -> i64 {
        self.values[point.variable as usize] + point.offset
    }

    pub fn values(&self, points: &[Point]) -> Vec<i64> {
        points.iter().map(|&point| self.value(point)).collect()
    }
}

/// Variable 0 is the origin of time, and also the zero of counters.
struct System {
    variables: Variable,
    constraints: Vec<Constraint>,
}

/// The episodes of a route up to a finding, if they can all be timed.
pub fn timed<'s>(space: &'s Space<'s>, route: &'s Route, finding: &Finding) -> Option<Vec<Timed>> {
    let explorer =
        |wanted| Explorer { space, precision: &route.precision, wanted, keeps_logs: true };
    let mut system = System { variables: 1, constraints: Vec::new() };
    let mut state = State::initial(space).ok()?;
    // For each variable of the current zone, its point in the system.
    let mut names = vec![Point::at(0); state.zone.variables().len()];
    let mut episodes = Vec::new();
    for (wanted, ordinal) in &route.hops {
        let mut expansion = explorer(wanted).expand(state).ok()?;
        let episode = expansion.episodes.swap_remove(*ordinal as usize);
        let successor = &expansion.successors[*ordinal as usize];
        system.add(&successor.zone, &mut names);
        let widened = successor.widened(&route.precision);
        let next =
            widened.leading_places().map(|place| named(successor.points[place], &names)).collect();
        episodes.push((episode, std::mem::replace(&mut names, next)));
        let (points, zone) = widened.unfolded();
        state = after_a_tick(space, &successor.location, &points, zone);
    }
    if let Some(wanted) = &route.last {
        let evidence = explorer(wanted).expand(state).ok()?.evidence;
        let (_, episode) = evidence.into_iter().find(|own| own.0 == *finding)?;
        system.add(&episode.state.zone, &mut names);
        episodes.push((episode, names));
    }
    let solution = system.least_solution()?;
    let value = |name: &Point| solution[name.variable as usize] + name.offset;
    let timed = |(episode, names): (Episode, Vec<Point>)| Timed {
        episode,
        values: names.iter().map(value).collect(),
    };
    Some(episodes.into_iter().map(timed).collect())
}

fn named(point: Point, names: &[Point]) -> Point {
    names[point.variable as usize].plus(point.offset)
}

impl System {
    /// Adds the bounds of a zone, and names those of its variables that are new.
    fn add(&mut self, zone: &Zone, names: &mut Vec<Point>) {
        while names.len() < zone.variables().len() {
            names.push(Point::at(self.variables));
            self.variables += 1;
        }
        let renamed = |own: Constraint| {
            Constraint::between(names[own.plus as usize], names[own.minus as usize], own.bound)
        };
        self.constraints.extend(zone.constraints().map(renamed));
    }

    /// By the algorithm of Bellman and Ford. The passes alternate in direction, since a bound late in a run
    /// can push up a chain of earlier instants.
    fn least_solution(mut self) -> Option<Vec<i64>> {
        let mut values = vec![None; self.variables as usize];
        values[0] = Some(0);
        for _ in 0..=self.variables {
            let mut has_changed = false;
            for &Constraint { plus, minus, bound } in &self.constraints {
                let least = values[plus as usize].map(|value: i64| value - bound);
                if least > values[minus as usize] {
                    values[minus as usize] = least;
                    has_changed = true;
                }
            }
            if !has_changed {
                return values
                    .into_iter()
                    .collect::<Option<Vec<i64>>>()
                    .filter(|values| values[0] == 0);
            }
            self.constraints.reverse();
        }
        None
    }
}
