//! One way through an instant, and what a move does to it. It follows Tables 2 to 4 of the paper.

use smallvec::SmallVec;

use super::events::{Lines, Link, Occurrence};
use super::halt::Halt;
use super::moves::{Move, Turn};
use super::mutation::Mutation;
use super::solver::{Binding, Points};
use super::space::Space;
use super::state::{Process, State, Transmission};
use super::symbolic::{Action, Behaviour, Lens, Offers};
use super::watch::{Source, View};
use super::zone::Point;

#[derive(Clone)]
pub struct Branch<'s> {
    pub state: State,
    /// For each seat. A process that has just moved has none yet.
    offers: Vec<Option<&'s Offers>>,
    /// All that the formulas could have seen in this instant, in the order of its sources.
    pub views: Vec<View>,
    /// Whether the formulas may see something new since they were last tried.
    pub has_news: bool,
    /// The lines of the script that are still to happen, and whose conditions are true.
    pub met: Lines,
    /// The number of moves in this instant.
    pub moves: u32,
    /// The instants that the move under way has drawn.
    drawn: Points,
    /// The moves, if a run is being put together.
    pub log: Option<Vec<Record>>,
}

/// A move, in as much detail as it takes to find it among the plain steps.
#[derive(Clone)]
pub struct Record {
    pub actor: Actor,
    /// Each seat that took part, with its process afterwards.
    pub moved: SmallVec<[(usize, Process); 2]>,
}

#[derive(Clone)]
pub enum Actor {
    Tau(usize),
    Cast(usize),
    /// With the skeleton and the points of what is delivered.
    Deliver(usize, u32, Points),
    Line(usize),
    Change(Link),
}

impl<'s> Branch<'s> {
    pub fn new(space: &Space, state: State, keeps_log: bool) -> Branch<'s> {
        let mut branch = Branch {
            offers: vec![None; state.processes.len()],
            state,
            views: Vec::new(),
            has_news: true,
            met: Lines::new(),
            moves: 0,
            drawn: Points::new(),
            log: keeps_log.then(Vec::new),
        };
        (0..space.chains.len()).for_each(|node| branch.show_node(space, node));
        branch
    }

    pub fn offers(&self, seat: usize) -> &'s Offers {
        self.offers[seat].expect("the branch has been brought up to date")
    }

    /// Has the offers of all processes worked out anew, for the present has moved.
    pub fn forget_offers(&mut self) {
        self.offers.fill(None);
    }

    /// Works out the offers of the processes that have moved.
    pub fn bring_up_to_date(&mut self, space: &'s Space<'s>) -> Result<(), Halt> {
        while let Some(seat) = self.offers.iter().position(Option::is_none) {
            let (process, mut solver) = (&self.state.processes[seat], self.state.solver());
            match space.tables.behaviour(process.skeleton, &process.points, &mut solver)? {
                Behaviour::Enters(callee) => {
                    let place =
                        space.model.program().terms[space.tables.term(process.skeleton)].span;
                    let points =
                        solver.cook(&callee.recipes, Binding::of(&process.points), place)?;
                    self.state.processes[seat] =
                        Process { skeleton: callee.skeleton, points, transmission: None };
                }
                Behaviour::Offers(offers) => {
                    self.offers[seat] = Some(offers);
                    if space.seats[seat].member.is_watched {
                        self.show(self.view_of_process(space, seat, Lens::Watched));
                    }
                }
            }
        }
        Ok(())
    }

    fn view_of_process(&self, space: &Space, seat: usize, lens: Lens) -> View {
        let (excerpt, points) = (self.offers(seat).view(lens), &self.state.processes[seat].points);
        View {
            node: space.seats[seat].node as u32,
            source: Source::Process(seat as u32),
            contents: excerpt.datum.into(),
            points: excerpt.places.iter().map(|&place| points[place]).collect(),
        }
    }

    fn views_of_node(
        &self,
        space: &Space,
        node: usize,
        lens: Lens,
    ) -> impl Iterator<Item = View> + use<> {
        let own = &self.state.nodes[node];
        let view = |source, contents, points| View { node: node as u32, source, contents, points };
        let delivered = (lens == Lens::All || space.watches_deliveries)
            .then(|| view(Source::Deliveries, own.delivered.into(), own.points.clone()));
        let range = (lens == Lens::All || space.watches_range)
            .then(|| view(Source::Range, own.range, Points::new()));
        delivered.into_iter().chain(range)
    }

    /// What some formulas see now, in the order of its sources.
    pub fn current_views(&self, space: &Space, lens: Lens) -> Vec<View> {
        let mut views = Vec::new();
        for (node, seats) in space.chains.iter().enumerate() {
            let seen = seats
                .clone()
                .filter(|&seat| lens == Lens::All || space.seats[seat].member.is_watched);
            views.extend(seen.map(|seat| self.view_of_process(space, seat, lens)));
            views.extend(self.views_of_node(space, node, lens));
        }
        views
    }

    fn show(&mut self, view: View) {
        let place = self.views.partition_point(|own| own.key() <= view.key());
        let mut earlier =
            self.views[..place].iter().rev().take_while(|own| own.key() == view.key());
        if !earlier.any(|own| *own == view) {
            self.views.insert(place, view);
        }
    }

    fn show_node(&mut self, space: &Space, node: usize) {
        self.views_of_node(space, node, Lens::Watched).for_each(|view| self.show(view));
    }

    pub fn take(&mut self, space: &'s Space<'s>, chosen: &Move<'s>) -> Result<(), Halt> {
        let mut moved = SmallVec::<[(usize, Process); 2]>::new();
        let actor = match *chosen {
            Move::Steps(turn, ref receivers) => {
                self.take_steps(space, turn, receivers, &mut moved)?
            }
            Move::Line(line, occurrence, receiver) => {
                match (occurrence, receiver) {
                    (Occurrence::Link(link), _) => self.relink(space, *link),
                    (Occurrence::Packet { message, .. }, Some(receiver)) => {
                        let place = space.model.script.lines[line].span;
                        let points = self.state.solver().cook(
                            &message.recipes,
                            Binding::default(),
                            place,
                        )?;
                        moved.push(self.after_receiving(
                            space,
                            receiver,
                            message.skeleton,
                            &points,
                        )?);
                    }
                    (Occurrence::Packet { .. }, None) => {}
                }
                space.events.advance(&mut self.state, line);
                self.has_news = true;
                Actor::Line(line)
            }
            Move::Change(link) => {
                self.relink(space, link);
                self.state.progress = self.state.progress.after_a_change();
                Actor::Change(link)
            }
        };
        if let Some(log) = &mut self.log {
            log.push(Record { actor, moved: moved.clone() });
        }
        for (seat, process) in moved {
            self.state.processes[seat] = process;
            self.offers[seat] = None;
        }
        self.moves += 1;
        self.drawn.clear();
        self.state.last_step = self.state.last_step.map(|_| self.state.landmarks.present);
        Ok(())
    }

    fn take_steps(
        &mut self,
        space: &Space,
        Turn { seat, step }: Turn,
        receivers: &[Turn],
        moved: &mut SmallVec<[(usize, Process); 2]>,
    ) -> Result<Actor, Halt> {
        for draw in &step.draws[self.drawn.len()..] {
            let end = |form| self.state.solver().point(form, self.binding(seat), step.place);
            let (earliest, latest) = (end(&draw.earliest)?, end(&draw.latest)?);
            let is_wide = self.state.zone.greatest(earliest, latest) < 0;
            let latest = latest.plus(-i64::from(is_wide) * Mutation::Draw.error(space.options));
            self.drawn.push(self.state.zone.add_point_between(earliest, latest));
        }
        let (solver, node) = (self.state.solver(), space.seats[seat].node);
        let cook = |recipes| solver.cook(recipes, self.binding(seat), step.place);
        let mut after = Process {
            skeleton: step.target.skeleton,
            points: cook(&step.target.recipes)?,
            transmission: None,
        };
        let mut actor = Actor::Tau(node);
        match &step.action {
            Action::Send(message) | Action::Cast(message) => {
                let points = cook(&message.recipes)?;
                for &receiver in receivers {
                    moved.push(self.after_receiving(space, receiver, message.skeleton, &points)?);
                }
                if let Action::Cast(_) = step.action {
                    actor = Actor::Cast(node);
                }
            }
            Action::Deliver(data) => {
                let points = cook(&data.recipes)?;
                if space.model.semantics.keeps_deliveries {
                    let own = &mut self.state.nodes[node];
                    own.delivered =
                        space.tables.appended(own.delivered, data.skeleton, step.place)?;
                    own.points.extend_from_slice(&points);
                    self.show_node(space, node);
                    self.has_news = true;
                }
                actor = Actor::Deliver(node, data.skeleton, points);
            }
            Action::Transmit { destinations, duration } => {
                let earliest = self.state.landmarks.present.plus(duration.least as i64);
                let latest = earliest.plus(
                    (duration.optional as i64 - Mutation::Transmission.error(space.options)).max(0),
                );
                let end = self.state.zone.add_point_between(earliest, latest);
                after.transmission = Some(Transmission { hearers: *destinations, end });
            }
            Action::Tau | Action::Receive(_) => {}
        }
        let is_seen =
            |turn: &Turn| space.seats[turn.seat].member.is_watched && !turn.step.is_invisible;
        self.has_news |= receivers.iter().chain([&Turn { seat, step }]).any(is_seen);
        moved.push((seat, after));
        Ok(actor)
    }

    fn binding(&self, seat: usize) -> Binding<'_> {
        Binding { own: &self.state.processes[seat].points, drawn: &self.drawn }
    }

    fn after_receiving(
        &self,
        space: &Space,
        Turn { seat, step }: Turn,
        message: u32,
        of_message: &[Point],
    ) -> Result<(usize, Process), Halt> {
        let mut skeleton = step.target.skeleton;
        let mut points =
            self.state.solver().cook(&step.target.recipes, self.binding(seat), step.place)?;
        if let Action::Receive(Some((slot, points_before))) = step.action {
            skeleton = space.tables.after_receiving(skeleton, slot, message)?;
            points.insert_from_slice(points_before, of_message);
        }
        Ok((seat, Process { skeleton, points, transmission: None }))
    }

    fn relink(&mut self, space: &Space, link: Link) {
        for (node, peer) in link.ends() {
            let range = &mut self.state.nodes[node].range;
            *range = *range & !(1 << peer) | u64::from(link.up) << peer;
            self.show_node(space, node);
        }
        self.has_news = true;
    }
}
