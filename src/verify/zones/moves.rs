//! Which steps are tried next within an instant: a partial-order reduction by persistent sets.
//!
//! A set of steps is *persistent* if no sequence of other steps can interfere with it (Godefroid,
//! "Partial-Order Methods for the Verification of Concurrent Systems"). Trying only those loses no way
//! for an instant to end, and no sequence of states of any one process. Three kinds of set are used:
//!
//! 1. The safe steps of one process, or of two neighbours, as in `verify/reduce.rs`.
//! 2. Casts that share receivers. A transmission takes a tick, so all casts of an instant are possible
//!    from its start, and a queue takes a message whatever else its node does.
//! 3. Once no cast is left, the steps within one node.
//!
//! The last two also hold the open events, if one of those could still submit a packet there.

use smallvec::{SmallVec, smallvec};

use super::branch::Branch;
use super::events::{Link, Occurrence};
use super::halt::Halt;
use super::solver::Solver;
use super::space::Space;
use super::state::members;
use super::symbolic::{Action, Step};

/// The step of the process in one seat.
#[derive(Clone, Copy)]
pub struct Turn<'s> {
    pub seat: usize,
    pub step: &'s Step,
}

pub type Turns<'s> = SmallVec<[Turn<'s>; 3]>;

#[derive(Clone)]
pub enum Move<'s> {
    /// A step of one process, and the `receive` of each process that gets its message.
    Steps(Turn<'s>, Turns<'s>),
    /// A line of the script, with the `receive` that takes its packet unless that is missed.
    Line(usize, &'s Occurrence, Option<Turn<'s>>),
    Change(Link),
}

type Moves<'s> = SmallVec<[Move<'s>; 2]>;

#[derive(Default)]
pub struct Choice<'s> {
    pub moves: Moves<'s>,
    pub may_tick: bool,
    /// Whether several orders of these moves are likely to lead to one state.
    pub may_rejoin: bool,
}

/// Works out the choice in one branch, whose processes all have their offers.
pub struct Chooser<'a, 's> {
    pub space: &'s Space<'s>,
    pub branch: &'a Branch<'s>,
    /// Whether every order of the steps that the formulas see has to be tried.
    pub is_thorough: bool,
}

impl<'s> Chooser<'_, 's> {
    pub fn choice(&self) -> Result<Choice<'s>, Halt> {
        let (space, state) = (self.space, &self.branch.state);
        let mut solver = state.solver();
        let due = space.events.due(state, &self.branch.met, &mut solver)?;
        let mut held = 0;
        if let Some(line) = due {
            let moves = self.ways_of_line(line, &mut solver)?;
            if !moves.is_empty() {
                return Ok(Choice { moves, ..Choice::default() });
            }
            // The steps of the nodes that it waits for decide what can come before it.
            held = space.events.due_targets(state);
        }
        let mut free_seats =
            (0..space.seats.len()).filter(|&own| held >> space.seats[own].node & 1 == 0);
        if let Some(moves) = free_seats.find_map(|seat| self.safe_steps(seat)) {
            return Ok(Choice { may_rejoin: moves.len() > 1, moves, may_tick: false });
        }
        self.among_unsafe_steps(due.is_some(), &mut solver)
    }

    fn among_unsafe_steps(&self, is_due: bool, solver: &mut Solver) -> Result<Choice<'s>, Halt> {
        let (space, state) = (self.space, &self.branch.state);
        let casts = self.casts(solver)?;
        let (open, is_closing) = space.events.open(state, &self.branch.met, solver)?;
        // Within an instant, only a line that is open can open another.
        let targets = if open.is_empty() { 0 } else { space.events.free_targets(state) };
        let hearers = casts.iter().fold(0, |all, cast| all | cast.1);
        let nodes = u64::MAX >> (64 - state.nodes.len());
        let may_reduce =
            !self.is_thorough && !is_due && (hearers | targets) & nodes & !space.buffered == 0;

        let mut moves = Moves::new();
        let mut needs_events = true;
        if may_reduce && let Some(first) = casts.first() {
            let shared = closure(first.1, &casts);
            needs_events = shared & targets != 0;
            let chosen =
                casts.iter().filter(|own| needs_events || own.0 == first.0 || own.1 & shared != 0);
            chosen.for_each(|&(seat, hearers)| self.add_cast(seat, hearers, &mut moves));
        } else {
            casts.iter().for_each(|&(seat, hearers)| self.add_cast(seat, hearers, &mut moves));
            for node in 0..state.nodes.len() {
                self.add_steps_within(node, &mut moves);
                if may_reduce && !moves.is_empty() {
                    needs_events = targets >> node & 1 == 1;
                    break;
                }
            }
        }
        let may_tick = moves.is_empty() && casts.is_empty() && !is_due && !is_closing;
        if needs_events {
            for line in open {
                moves.extend(self.ways_of_line(line, solver)?);
            }
            // A network in which only links can change and time cannot pass is in a time deadlock.
            if moves.is_empty() && !may_tick {
                return Err(Halt::Fault);
            }
            if !space.defers_changes {
                moves.extend(space.events.changes(state).into_iter().map(Move::Change));
            }
        }
        let may_rejoin = moves.len() > if may_reduce { 2 } else { 1 };
        Ok(Choice { moves, may_tick, may_rejoin })
    }

    fn steps(&self, seat: usize) -> &'s [Step] {
        match self.branch.state.processes[seat].transmission {
            Some(_) => &[],
            None => &self.branch.offers(seat).steps,
        }
    }

    /// The steps of one kind that a process offers. All those of a queue come to the same.
    fn turns(
        &self,
        seat: usize,
        wanted: fn(&Action) -> bool,
    ) -> impl Iterator<Item = Turn<'s>> + use<'s> {
        let most = if self.space.seats[seat].member.is_queue { 1 } else { usize::MAX };
        let steps = self.steps(seat).iter().filter(move |step| wanted(&step.action));
        steps.take(most).map(move |step| Turn { seat, step })
    }

    /// Whether a process has a step of this kind, will take one sooner or later, and may do so at once.
    fn is_bound_to(&self, seat: usize, wanted: fn(&Action) -> bool) -> bool {
        let (own, steps) = (self.space.seats[seat], self.steps(seat));
        if own.member.is_queue {
            return steps.iter().any(|step| wanted(&step.action));
        }
        let is_safe = |step: &Step| {
            let delivers = matches!(step.action, Action::Deliver(_));
            let is_seen = (own.member.is_watched && !step.is_invisible)
                || (delivers && self.space.watches_deliveries);
            wanted(&step.action)
                && (!delivers || own.deliveries_commute)
                && !(self.is_thorough && is_seen)
        };
        !steps.is_empty() && !own.member.readiness_matters && steps.iter().all(is_safe)
    }

    /// Those of one process alone, or with the process on its right.
    fn safe_steps(&self, seat: usize) -> Option<Moves<'s>> {
        let mut moves = Moves::new();
        if self.is_bound_to(seat, Action::is_internal) {
            self.add_internal_steps(seat, &mut moves);
        } else if !self.space.seats[seat].is_rightmost
            && self.is_bound_to(seat + 1, is_a_send)
            && self.is_bound_to(seat, is_a_receive)
        {
            self.add_handovers(seat, &mut moves);
        }
        (!moves.is_empty()).then_some(moves)
    }

    fn add_internal_steps(&self, seat: usize, moves: &mut Moves<'s>) {
        moves.extend(
            self.turns(seat, Action::is_internal).map(|turn| Move::Steps(turn, Turns::new())),
        );
    }

    fn add_handovers(&self, receiver: usize, moves: &mut Moves<'s>) {
        for send in self.turns(receiver + 1, is_a_send) {
            let receives = self.turns(receiver, is_a_receive);
            moves.extend(receives.map(|receive| Move::Steps(send, smallvec![receive])));
        }
    }

    fn add_steps_within(&self, node: usize, moves: &mut Moves<'s>) {
        for seat in self.space.chains[node].clone() {
            self.add_internal_steps(seat, moves);
            if !self.space.seats[seat].is_rightmost {
                self.add_handovers(seat, moves);
            }
        }
    }

    /// The seats whose transmissions end now, each with its hearers.
    fn casts(&self, solver: &mut Solver) -> Result<SmallVec<[(usize, u64); 4]>, Halt> {
        let mut casts = SmallVec::new();
        for (seat, process) in self.branch.state.processes.iter().enumerate() {
            if let Some(transmission) = process.transmission
                && solver.has_come(transmission.end, self.branch.offers(seat).steps[0].place)?
            {
                casts.push((seat, transmission.hearers));
            }
        }
        Ok(casts)
    }

    /// Adds nothing if the cast is blocked.
    fn add_cast(&self, seat: usize, hearers: u64, moves: &mut Moves<'s>) {
        let cast = Turn { seat, step: &self.branch.offers(seat).steps[usize::from(hearers == 0)] };
        let mut combinations = vec![Turns::new()];
        for node in members(hearers) {
            let ways = self.arrivals(node);
            let extended = combinations.iter().flat_map(|others| {
                ways.iter().map(move |&way| others.iter().copied().chain(way).collect())
            });
            combinations = extended.collect();
        }
        moves.extend(combinations.into_iter().map(|receivers| Move::Steps(cast, receivers)));
    }

    /// The ways in which a message can arrive at a node. `None` among them is that it is missed.
    fn arrivals(&self, node: usize) -> SmallVec<[Option<Turn<'s>>; 1]> {
        let mut ways: SmallVec<_> =
            self.turns(self.space.entrance(node), is_a_receive).map(Some).collect();
        if ways.is_empty() && self.space.model.semantics.options.nonblocking {
            ways.push(None);
        }
        ways
    }

    /// There is none if the line is blocked.
    pub fn ways_of_line(&self, line: usize, solver: &mut Solver) -> Result<Moves<'s>, Halt> {
        let (space, progress) = (self.space, &self.branch.state.progress);
        Ok(match space.events.occurrence(&space.tables, line, progress, solver)? {
            link @ Occurrence::Link(_) => smallvec![Move::Line(line, link, None)],
            packet @ Occurrence::Packet { node, .. } => {
                self.arrivals(*node).into_iter().map(|way| Move::Line(line, packet, way)).collect()
            }
        })
    }
}

fn is_a_send(action: &Action) -> bool {
    matches!(action, Action::Send(_))
}

fn is_a_receive(action: &Action) -> bool {
    matches!(action, Action::Receive(_))
}

/// These hearers, and those of all casts that are joined to them by shared hearers.
fn closure(mut hearers: u64, casts: &[(usize, u64)]) -> u64 {
    while let Some(cast) = casts.iter().find(|own| own.1 & hearers != 0 && own.1 & !hearers != 0) {
        hearers |= cast.1;
    }
    hearers
}
