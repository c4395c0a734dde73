//! Tries formulas on the views of a network.
//!
//! A *view* is what formulas can read of one process, or of a node's range or deliveries. The reduction
//! leaves out most states within an instant, but each of those is a combination of views that the
//! processes have passed through. So a formula that has no wanted value in any combination has none in a
//! state. If it has one, the instant is explored again, with each state that the formulas can tell apart.

use smallvec::SmallVec;

use super::halt::Halt;
use super::solver::{Binding, Landmarks, Points, Solver};
use super::space::Space;
use super::state::members;
use super::symbolic::{Branches, Formula, Inquiry, Lens, Node, NodeView, Question, Tree};
use super::zone::{Point, Zone};
use crate::data::Value;

/// The most combinations of the views of one node. Each has a bit in a mask.
const MOST_COMBINATIONS: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Source {
    /// By its seat.
    Process(u32),
    Deliveries,
    Range,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct View {
    pub node: u32,
    pub source: Source,
    /// The number of an excerpt or a skeleton, or the bits of a range.
    pub contents: u64,
    pub points: Points,
}

impl View {
    pub fn key(&self) -> (u32, Source) {
        (self.node, self.source)
    }
}

/// For each node, the ways in which the formulas may find it: the number of a view, and its points.
pub struct Scene(Vec<SmallVec<[(u32, Points); 2]>>);

/// The part of a zone in which a formula has the wanted value, or fails.
pub struct Sighting {
    pub zone: Zone,
    pub fails: bool,
}

impl Scene {
    /// All combinations of views that are in the order of their sources, unless there are too many.
    pub fn new(space: &Space, lens: Lens, mut views: &[View]) -> Option<Scene> {
        let mut nodes = Vec::with_capacity(space.chains.len());
        for node in 0..space.chains.len() as u32 {
            let own = views.split_off(..views.partition_point(|view| view.node == node))?;
            let sources = || own.chunk_by(|one, next| one.source == next.source);
            let count = sources().fold(1_usize, |count, views| count.saturating_mul(views.len()));
            if count > MOST_COMBINATIONS {
                return None;
            }
            let combination = |mut digits: usize| {
                let mut whole =
                    NodeView { lens, processes: SmallVec::new(), delivered: None, range: 0 };
                let mut points = Points::new();
                for views in sources() {
                    let view = &views[digits % views.len()];
                    digits /= views.len();
                    points.extend_from_slice(&view.points);
                    match view.source {
                        Source::Process(_) => whole.processes.push(view.contents as u32),
                        Source::Deliveries => whole.delivered = Some(view.contents as u32),
                        Source::Range => whole.range = view.contents,
                    }
                }
                (space.probes.number_of(whole), points)
            };
            nodes.push((0..count).map(combination).collect());
        }
        Some(Scene(nodes))
    }

    /// The scene of one state.
    pub fn single(space: &Space, lens: Lens, views: &[View]) -> Scene {
        Scene::new(space, lens, views).expect("a state has one view from each source")
    }

    /// The value of a formula in the scene of one state.
    pub fn value<'f>(
        &self,
        space: &Space,
        formula: &'f Formula,
        solver: &mut Solver,
    ) -> Result<&'f Option<Value>, Halt> {
        let compute =
            |inquiry: &mut Inquiry| space.probes.compute(&space.tables, formula, false, inquiry);
        let (mut tree, mut answers, mut points) = (&formula.whole, Vec::new(), Vec::new());
        loop {
            let (question, place, branches) = match tree.node(&answers, compute) {
                Node::Leaf(leaf) => return leaf.as_ref().map_err(Halt::clone),
                Node::Asks(question, place, branches) => (question, *place, branches),
            };
            let answer = match *question {
                Question::Probe(probe) => {
                    let (answer, own) = self.read(space, probe, 0, solver)?;
                    points.extend(own);
                    answer
                }
                _ => question.answer_by(solver, Binding::of(&points), place)?,
            };
            answers.push(answer);
            tree = branches.get(answer, Tree::default);
        }
    }

    pub fn satisfies(
        &self,
        space: &Space,
        formula: &Formula,
        solver: &mut Solver,
    ) -> Result<bool, Halt> {
        Ok(self.value(space, formula, solver)?.as_ref().is_some_and(Value::is_true))
    }

    /// Looks for the wanted value of a formula anywhere in a zone. `by_cases` is much faster, and may
    /// find a fault in a case that an evaluation of the whole formula does not come to.
    pub fn sighting(
        &self,
        space: &Space,
        formula: &Formula,
        by_cases: bool,
        solver: &Solver,
    ) -> Result<Option<Sighting>, Halt> {
        let mut walk = Walk {
            space,
            scene: self,
            formula,
            by_cases,
            landmarks: solver.landmarks,
            answers: SmallVec::new(),
            points: SmallVec::new(),
            candidates: self.0.iter().map(|own| u64::MAX >> (64 - own.len())).collect(),
        };
        walk.from(if by_cases { &formula.cases } else { &formula.whole }, solver.zone)
    }

    /// The answer to a probe in one of the ways to find its node, and the points that come with it.
    fn read(
        &self,
        space: &Space,
        probe: u32,
        way: usize,
        solver: &mut Solver,
    ) -> Result<(i64, Points), Halt> {
        let (view, points) = &self.0[space.probes.node_of(probe).index()][way];
        let excerpt = space.probes.read(&space.tables, probe, (*view, points), solver)?;
        Ok((excerpt.datum.into(), excerpt.places.iter().map(|&place| points[place]).collect()))
    }
}

/// A depth-first search of the tree of a formula, over all cases, views and parts of a zone.
struct Walk<'a> {
    space: &'a Space<'a>,
    scene: &'a Scene,
    formula: &'a Formula<'a>,
    by_cases: bool,
    landmarks: Landmarks,
    answers: SmallVec<[i64; 16]>,
    /// Those that the probes on the way have brought in.
    points: SmallVec<[Point; 8]>,
    /// For each node, a bit for each of its combinations that fits the answers on the way.
    candidates: SmallVec<[u64; 8]>,
}

type Found = Result<Option<Sighting>, Halt>;
type Subtrees = Branches<Tree<Option<Value>>>;

impl Walk<'_> {
    fn from(&mut self, tree: &Tree<Option<Value>>, zone: &Zone) -> Found {
        let (space, formula, by_cases) = (self.space, self.formula, self.by_cases);
        let compute =
            |inquiry: &mut Inquiry| space.probes.compute(&space.tables, formula, by_cases, inquiry);
        let outcome = match tree.node(&self.answers, compute) {
            Node::Leaf(Ok(value)) => {
                let is_wanted =
                    value.as_ref().is_some_and(Value::is_true) == (by_cases || formula.wanted);
                return Ok(is_wanted.then(|| Sighting { zone: zone.clone(), fails: false }));
            }
            Node::Leaf(Err(Halt::GiveUp(_))) if by_cases => Err(Halt::Fault),
            Node::Leaf(Err(halt)) => Err(halt.clone()),
            Node::Asks(Question::Case(_), ..) if space.is_stopped() => Err(Halt::Stopped),
            Node::Asks(Question::Case(cases), _, branches) => {
                let mut each = (0..*cases as i64).map(|case| self.follow(branches, case, zone));
                return each.find(|found| !matches!(found, Ok(None))).unwrap_or(Ok(None));
            }
            Node::Asks(Question::Probe(probe), _, branches) => self.probe(*probe, branches, zone),
            Node::Asks(question, place, branches) => {
                let mut solver = Solver::new(zone, self.landmarks);
                let answer = question.answer_by(&mut solver, Binding::of(&self.points), *place);
                answer.and_then(|answer| self.follow(branches, answer, zone))
            }
        };
        match outcome {
            Err(Halt::Fault) => Ok(Some(Sighting { zone: zone.clone(), fails: true })),
            Err(Halt::Split(_)) if space.is_stopped() => Err(Halt::Stopped),
            Err(Halt::Split(constraint)) => {
                for side in [constraint, constraint.negated()] {
                    let mut part = zone.clone();
                    part.constrain(side);
                    let found = stacker::maybe_grow(1 << 20, 16 << 20, || self.from(tree, &part))?;
                    if found.is_some() {
                        return Ok(found);
                    }
                }
                Ok(None)
            }
            other => other,
        }
    }

    fn follow(&mut self, branches: &Subtrees, answer: i64, zone: &Zone) -> Found {
        self.answers.push(answer);
        let found = self.from(branches.get(answer, Tree::default), zone);
        self.answers.pop();
        found
    }

    /// The combinations of a node that give one answer are followed together.
    fn probe(&mut self, probe: u32, branches: &Subtrees, zone: &Zone) -> Found {
        let node = self.space.probes.node_of(probe).index();
        let (candidates, known_points) = (self.candidates[node], self.points.len());
        let mut groups = SmallVec::<[((i64, Points), u64); 2]>::new();
        for way in members(candidates) {
            let answer =
                self.scene.read(self.space, probe, way, &mut Solver::new(zone, self.landmarks))?;
            match groups.iter_mut().find(|group| group.0 == answer) {
                Some(group) => group.1 |= 1 << way,
                None => groups.push((answer, 1 << way)),
            }
        }
        for ((answer, points), ways) in groups {
            self.candidates[node] = ways;
            self.points.extend(points);
            let found = self.follow(branches, answer, zone);
            self.points.truncate(known_points);
            self.candidates[node] = candidates;
            if !matches!(found, Ok(None)) {
                return found;
            }
        }
        Ok(None)
    }
}
