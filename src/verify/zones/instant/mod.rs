//! Explores one instant: from a tick, through all steps that take no time, to the next wait.
//!
//! Only the states in which the network waits are stored. Each stands for all the time that it can wait
//! without any test of a process, the script or a formula having another outcome. Whenever a step depends
//! on the times, the branch is split in two, and both parts try the step again.

mod formulas;
mod waiting;

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use rustc_hash::FxHashSet;

use super::branch::{Branch, Record};
use super::findings::Finding;
use super::halt::{Halt, Obstacle};
use super::moves::{Chooser, Move};
use super::mutation::Mutation;
use super::precision::Precision;
use super::space::{Purpose, Space};
use super::state::State;
use super::watch::View;
use super::widen::Successor;
use super::zone::{Point, Zone};

/// The most moves on one way through an instant, and the most states that are kept within one.
const MOST_MOVES: u32 = 20_000;
const MOST_VISITED: usize = 300_000;
const MOST_VISITED_QUICKLY: usize = 50_000;
/// So many branches of an instant are followed however low the limit on states is.
const LEAST_BRANCHES: u64 = 1000;

/// How the instants of a search are explored.
#[derive(Clone, Copy)]
pub struct Explorer<'s> {
    pub space: &'s Space<'s>,
    pub precision: &'s Precision,
    /// For each formula, whether it is still looked for.
    pub wanted: &'s [bool],
    pub keeps_logs: bool,
}

/// The moves of an instant up to some point, and the state there.
#[derive(Clone)]
pub struct Episode {
    pub records: Vec<Record>,
    pub state: State,
    /// When the moves happen. The present of the state may be later.
    pub instant: Point,
}

/// What follows from a state. The order is always the same.
#[derive(Default)]
pub struct Expansion {
    pub successors: Vec<Successor>,
    pub findings: BTreeSet<Finding>,
    /// If logs are kept: one for each successor, and the first for each finding.
    pub episodes: Vec<Episode>,
    pub evidence: Vec<(Finding, Episode)>,
}

/// What a branch has to do next.
#[derive(Clone)]
enum Task<'s> {
    Choose,
    Take(Move<'s>),
    /// No step is left that has to happen in this instant.
    Close,
    /// A run ends in this state.
    Judge,
    /// Free changes may still happen to the pairs of nodes from this one on.
    Relink((usize, usize), Vec<Point>),
    /// The network waits, at most until the earliest of these.
    Wait(Vec<Point>),
    Store {
        instant: Point,
    },
}

struct Instant<'s> {
    explorer: Explorer<'s>,
    space: &'s Space<'s>,
    /// Whether each state that the formulas can tell apart is visited.
    is_thorough: bool,
    needs_another_pass: bool,
    pending: Vec<(Branch<'s>, Task<'s>)>,
    visited: FxHashSet<(State, Vec<View>, u32)>,
    expansion: Expansion,
}

impl<'s> Explorer<'s> {
    /// Explores the instant in which a state is.
    pub fn expand(self, mut state: State) -> Result<Expansion, Halt> {
        for (own, _) in self.space.formulas.iter().zip(self.wanted).filter(|own| !own.1) {
            if let Purpose::Awaited(property) = own.0 {
                state.awaited &= !(1 << property);
            }
        }
        let start = Branch::new(self.space, state, self.keeps_logs);
        // A thorough pass is costly, so it ends as soon as it has found something, and a quick one is tried
        // again without that formula.
        let mut found = Expansion::default();
        loop {
            if let ControlFlow::Break(whole) = self.pass(start.clone(), false, &found)? {
                return Ok(whole);
            }
            match self.pass(start.clone(), true, &found)? {
                ControlFlow::Break(whole) => return Ok(whole),
                ControlFlow::Continue(part) => found = part,
            }
        }
    }

    /// It takes over the findings of an earlier pass, and goes on with its own if it is cut short.
    fn pass(
        self,
        start: Branch<'s>,
        is_thorough: bool,
        earlier: &Expansion,
    ) -> Result<ControlFlow<Expansion, Expansion>, Halt> {
        let (findings, evidence) = (earlier.findings.clone(), earlier.evidence.clone());
        let mut instant = Instant {
            explorer: self,
            space: self.space,
            is_thorough,
            needs_another_pass: false,
            pending: vec![(start, Task::Choose)],
            visited: FxHashSet::default(),
            expansion: Expansion { findings, evidence, ..Expansion::default() },
        };
        // One instant can have more branches than the whole search may have states.
        let mut allowance = self.space.monitor.max_states().max(LEAST_BRANCHES);
        while let Some((branch, task)) = instant.pending.pop() {
            allowance -= 1;
            if self.space.is_stopped() || allowance == 0 {
                return Err(Halt::Stopped);
            }
            instant.follow(branch, task)?;
            if instant.needs_another_pass {
                return Ok(ControlFlow::Continue(instant.expansion));
            }
        }
        Ok(ControlFlow::Break(instant.expansion))
    }
}

impl<'s> Instant<'s> {
    /// Goes on with one branch until it ends, and leaves the others that it meets for later.
    fn follow(&mut self, mut branch: Branch<'s>, mut task: Task<'s>) -> Result<(), Halt> {
        loop {
            match self.perform(&mut branch, &task) {
                Ok(Some(next)) => task = next,
                Ok(None) => return Ok(()),
                Err(Halt::Split(constraint)) => {
                    let mut far_side = constraint.negated();
                    far_side.bound -= Mutation::Split.error(self.space.options);
                    if branch.state.zone.decides(far_side) != Some(false) {
                        let mut other = branch.clone();
                        other.state.zone.constrain(far_side);
                        self.pending.push((other, task.clone()));
                    }
                    branch.state.zone.constrain(constraint);
                }
                Err(Halt::Fault) => {
                    // A formula may be decided on the way here, or a `when` may get in the way.
                    self.needs_another_pass |= !self.is_thorough;
                    self.note(Finding::Fault, &branch, None);
                    return Ok(());
                }
                Err(halt) => return Err(halt),
            }
        }
    }

    /// Returns the next task of the branch, if it has one.
    fn perform(
        &mut self,
        branch: &mut Branch<'s>,
        task: &Task<'s>,
    ) -> Result<Option<Task<'s>>, Halt> {
        match task {
            Task::Choose => self.choose(branch),
            Task::Take(chosen) => {
                branch.take(self.space, chosen)?;
                self.count(chosen);
                Ok(Some(Task::Choose))
            }
            Task::Close => self.close(branch),
            Task::Judge => self.judge(branch).map(|()| None),
            Task::Relink(first, limits) => self.relink(branch, *first, limits),
            Task::Wait(limits) => Ok(Some(self.wait(branch, limits))),
            Task::Store { instant } => {
                let successor = Successor::new(self.explorer, &branch.state, branch.moves == 0)?;
                self.expansion.successors.push(successor);
                self.expansion.episodes.extend(episode(branch, *instant));
                Ok(None)
            }
        }
    }

    fn note(&mut self, finding: Finding, branch: &Branch, zone: Option<Zone>) {
        if self.expansion.findings.insert(finding.clone())
            && let Some(mut episode) = episode(branch, branch.state.landmarks.present)
        {
            episode.state.zone = zone.unwrap_or(episode.state.zone);
            self.expansion.evidence.push((finding, episode));
        }
    }

    /// Notes a move for `--coverage` and `--profile`.
    fn count(&mut self, chosen: &Move) {
        let options = self.space.options;
        if options.coverage || options.profile {
            let (first, others) = match chosen {
                Move::Steps(turn, receivers) => (Some(turn), &receivers[..]),
                Move::Line(_, _, receiver) => (receiver.as_ref(), &[][..]),
                Move::Change(_) => return,
            };
            for step in first.into_iter().chain(others).map(|turn| turn.step) {
                self.space.tables.work.moves.add(step.origin);
                self.expansion.findings.insert(Finding::Taken(step.origin, step.next));
            }
        }
    }

    fn choose(&mut self, branch: &mut Branch<'s>) -> Result<Option<Task<'s>>, Halt> {
        let space = self.space;
        branch.bring_up_to_date(space)?;
        if self.is_thorough && branch.has_news {
            self.watch_state(branch)?;
            branch.has_news = false;
        }
        let choice = Chooser { space, branch, is_thorough: self.is_thorough }.choice()?;
        if branch.moves > MOST_MOVES || self.visited.len() > MOST_VISITED {
            let place = choice.moves.iter().find_map(|own| match own {
                Move::Steps(turn, _) => Some(turn.step.place),
                _ => None,
            });
            return Err(Halt::GiveUp(Obstacle {
                place,
                reason: "too many steps happen at one time",
            }));
        }
        // Branches with other views do not rejoin in a quick pass, and there may be one for each order.
        self.needs_another_pass |= !self.is_thorough && self.visited.len() > MOST_VISITED_QUICKLY;
        // The number of moves is part of the key, so steps that go round in a circle meet the limit.
        if choice.may_rejoin {
            let views = if self.is_thorough { Vec::new() } else { branch.views.clone() };
            if !self.visited.insert((branch.state.clone(), views, branch.moves)) {
                return Ok(None);
            }
        }
        let mut tasks = choice.may_tick.then_some(Task::Close).into_iter();
        let mut tasks = tasks.by_ref().chain(choice.moves.into_iter().map(Task::Take));
        let first = tasks.next();
        self.pending.extend(tasks.rev().map(|task| (branch.clone(), task)));
        Ok(first)
    }
}

fn episode(branch: &Branch, instant: Point) -> Option<Episode> {
    Some(Episode { records: branch.log.clone()?, state: branch.state.clone(), instant })
}
