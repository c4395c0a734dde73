//! The end of an instant: whether a run ends there, and for how long the network then waits.

use super::{Instant, Task};
use crate::syntax::Span;
use crate::verify::zones::branch::Branch;
use crate::verify::zones::findings::Finding;
use crate::verify::zones::halt::Halt;
use crate::verify::zones::moves::{Chooser, Move};
use crate::verify::zones::mutation::Mutation;
use crate::verify::zones::solver::{Deadline, Solver};
use crate::verify::zones::space::Purpose;
use crate::verify::zones::state::members;
use crate::verify::zones::symbolic::Lens;
use crate::verify::zones::watch::Scene;
use crate::verify::zones::zone::{Constraint, Point};

impl<'s> Instant<'s> {
    pub(super) fn close(&mut self, branch: &mut Branch<'s>) -> Result<Option<Task<'s>>, Halt> {
        let space = self.space;
        let (state, nowhere) = (&branch.state, Span::new(0, 0));
        let horizon = space.options.until.map(|until| state.landmarks.origin.plus(until as i64));
        let is_at_horizon =
            horizon.map_or(Ok(false), |own| state.solver().has_come(own, nowhere))?;
        if !self.is_thorough {
            self.watch_instant(branch)?;
            if self.needs_another_pass {
                return Ok(None);
            }
        }
        let outlook = self.outlook(branch)?;
        let solver = branch.state.solver();
        let limits = outlook.deadlines.iter().map(|deadline| solver.last_instant(deadline));
        let mut limits = limits.collect::<Result<Vec<Point>, Halt>>()?;
        limits.extend(horizon.map(|horizon| horizon.plus(-1)));

        let rests = horizon.is_none() && outlook.is_still && !outlook.has_events;
        for &(seat, for_good) in &outlook.stuck {
            if for_good || rests || is_at_horizon {
                self.note(
                    Finding::Stuck(space.tables.term(branch.state.processes[seat].skeleton)),
                    branch,
                    None,
                );
            }
        }
        if is_at_horizon || limits.is_empty() {
            for property in members(branch.state.awaited) {
                let ends = rests || is_at_horizon;
                self.note(
                    if ends { Finding::Decided(property) } else { Finding::PutOff(property) },
                    branch,
                    None,
                );
            }
        }
        if rests || is_at_horizon {
            self.note(Finding::End, branch, None);
            if outlook.has_blocked_events {
                self.note(Finding::MissedEvent, branch, None);
            }
            if space.formulas.iter().any(|own| own.0.is_for_the_end()) {
                let mut end = branch.clone();
                if let Some(last_step) = end.state.last_step {
                    end.state.landmarks.present = last_step;
                    end.forget_offers();
                }
                self.pending.push((end, Task::Judge));
            }
        }
        Ok((!is_at_horizon).then_some(Task::Relink((0, 0), limits)))
    }

    /// Repeats all tests that keep the network waiting, to find out when they can turn.
    fn outlook(&self, branch: &Branch<'s>) -> Result<Outlook, Halt> {
        let (space, state) = (self.space, &branch.state);
        let mut solver = Solver { deadlines: Some(Vec::new()), ..state.solver() };
        let count = |solver: &Solver| solver.deadlines.as_ref().map_or(0, Vec::len);
        let mut outlook = Outlook::default();
        for (seat, process) in state.processes.iter().enumerate() {
            let (offers, before) = (branch.offers(seat), count(&solver));
            space.tables.behaviour(process.skeleton, &process.points, &mut solver)?;
            if let Some(transmission) = process.transmission {
                solver.has_come(transmission.end, offers.steps[0].place)?;
            }
            let for_good = count(&solver) == before;
            let refuses =
                || space.model.message_to_sort(space.tables.term(process.skeleton)).is_some();
            if offers.steps.is_empty() && (offers.is_unvalued || (for_good && refuses())) {
                outlook.stuck.push((seat, for_good));
            }
        }
        space.events.due(state, &branch.met, &mut solver)?;
        let chooser = Chooser { space, branch, is_thorough: self.is_thorough };
        for line in space.events.open(state, &branch.met, &mut solver)?.0 {
            let is_blocked = chooser.ways_of_line(line, &mut solver)?.is_empty();
            outlook.has_blocked_events |= is_blocked;
            outlook.has_events |= !is_blocked;
        }
        outlook.is_still = count(&solver) == 0;
        let mut scene = None;
        for (purpose, formula) in self.watched(state) {
            if !matches!(purpose, Purpose::Anywhere(_)) {
                let views = || branch.current_views(space, Lens::Watched);
                let scene =
                    scene.get_or_insert_with(|| Scene::single(space, Lens::Watched, &views()));
                let before = count(&solver);
                scene.value(space, formula, &mut solver)?;
                outlook.is_still &=
                    count(&solver) == before || matches!(purpose, Purpose::Awaited(_));
            }
        }
        outlook.deadlines = solver.deadlines.unwrap_or_default();
        Ok(outlook)
    }

    /// A free change commutes with everything but the ticks of a transmission over its link. So it is
    /// put off until just before one of those.
    pub(super) fn relink(
        &mut self,
        branch: &mut Branch<'s>,
        first: (usize, usize),
        limits: &[Point],
    ) -> Result<Option<Task<'s>>, Halt> {
        let (space, state) = (self.space, &branch.state);
        let is_in_use = |(node, peer): (usize, usize)| {
            let mut transmissions =
                space.chains[node].clone().filter_map(|seat| state.processes[seat].transmission);
            transmissions.any(|own| own.hearers >> peer & 1 == 1)
        };
        let changes = if space.defers_changes { space.events.changes(state) } else { Vec::new() };
        for link in changes.into_iter().rev() {
            if (link.node, link.peer) >= first && link.ends().any(is_in_use) {
                let mut changed = branch.clone();
                changed.take(space, &Move::Change(link))?;
                self.pending
                    .push((changed, Task::Relink((link.node, link.peer + 1), limits.to_vec())));
            }
        }
        Ok(Some(Task::Wait(limits.to_vec())))
    }

    pub(super) fn wait(&self, branch: &mut Branch, limits: &[Point]) -> Task<'s> {
        let state = &mut branch.state;
        for (process, seat) in state.processes.iter_mut().zip(&self.space.seats) {
            process
                .transmission
                .iter_mut()
                .for_each(|own| own.hearers &= state.nodes[seat.node].range);
        }
        let instant = state.landmarks.present;
        if !limits.iter().any(|&limit| state.zone.greatest(limit, instant) <= 0) {
            let present = state.zone.add_variable_from(instant);
            for &limit in limits {
                let error = Mutation::Wait.error(self.space.options);
                state.zone.constrain(Constraint::between(present, limit, error));
            }
            state.landmarks.present = present;
        }
        Task::Store { instant }
    }
}

/// What is ahead of a network that waits.
#[derive(Default)]
struct Outlook {
    deadlines: Vec<Deadline>,
    /// Whether no node and no line can get a step by waiting.
    is_still: bool,
    /// Whether some open line can happen, and whether one cannot.
    has_events: bool,
    has_blocked_events: bool,
    /// The seats of the processes that are stuck, each with whether time cannot change that.
    stuck: Vec<(usize, bool)>,
}
