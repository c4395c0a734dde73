//! Turns timed episodes into a run by the plain rules.
//!
//! Each recorded move is looked for among the steps that the plain rules allow in the plain state. So a run
//! that comes out of here is one of the model, whatever the search by zones has got wrong.

use super::branch::{Actor, Record};
use super::space::Space;
use super::state::{Process, members};
use super::timing::Timed;
use crate::data::{Ip, Time, Value};
use crate::scenario::{State, Step, Transition};
use crate::semantics::Rule;
use crate::semantics::network::Label;
use crate::semantics::node::Move;
use crate::syntax::ast::Event;

pub struct Run<'s> {
    space: &'s Space<'s>,
    pub state: State,
    pub steps: Vec<Step>,
    /// For each seat, when its latest transmission ends.
    ends: Vec<Time>,
}

impl<'s> Run<'s> {
    pub fn new(space: &'s Space<'s>) -> Run<'s> {
        Run {
            space,
            state: space.model.initial.clone(),
            steps: Vec::new(),
            ends: vec![0; space.seats.len()],
        }
    }

    /// Fails if the plain rules do not have one of the steps.
    pub fn extend(&mut self, episodes: &[Timed]) -> Option<()> {
        for timed in episodes {
            self.wait_until(timed.value(timed.episode.instant) as Time)?;
            timed.episode.records.iter().try_for_each(|record| self.repeat(record, timed))?;
        }
        Some(())
    }

    fn take(&mut self, step: Step) -> Option<()> {
        self.state = self.state.after(self.space.model, &step).ok()?;
        self.steps.push(step);
        Some(())
    }

    fn seat(&self, ip: Ip, place: usize) -> usize {
        self.space.chains[ip.index()].start + place
    }

    pub fn wait_until(&mut self, time: Time) -> Option<()> {
        let model = self.space.model;
        while self.state.time < time {
            let (now, offers) = (self.state.time, self.state.offers(model).ok()?);
            let mut changes: Vec<Option<Time>> =
                offers.iter().map(|own| own.stability().expiry(now)).collect();
            changes.push(model.script.next_time(&self.state.progress, now));
            for &(line, condition) in &model.script.conditions {
                if !model.script.is_done(&self.state.progress, line) {
                    changes.push(
                        self.state
                            .stability(model, &model.program().code[condition])
                            .ok()?
                            .expiry(now),
                    );
                }
            }
            let mut transitions = self.state.enabled_by(model, offers).ok()?.transitions;
            let tick = transitions.pop_if(|last| last.joint.label == Label::Tick(1))?;
            let step = match changes.into_iter().flatten().fold(time, Time::min) - now {
                1 => self.first_fitting(tick, |ip, moved| self.keeps_its_length(ip, moved))?,
                ticks => Step {
                    label: Label::Tick(ticks),
                    moves: Default::default(),
                    line: None,
                    progress: tick.progress,
                },
            };
            self.take(step)?;
        }
        Some(())
    }

    /// Whether a tick of a node takes an optional tick just for those transmissions that need one.
    fn keeps_its_length(&self, ip: Ip, tick: &Move) -> bool {
        tick.causes.iter().all(|cause| {
            let transmission = self.state.node(ip).processes[cause.place].transmission.as_deref();
            let end = self.ends[self.seat(ip, cause.place)];
            transmission.is_none_or(|(_, left)| {
                (cause.rule == Rule::TrO) == (self.state.time + left.least < end)
            })
        })
    }

    fn first_fitting(
        &self,
        transition: Transition<Move>,
        fits: impl Fn(Ip, &Move) -> bool,
    ) -> Option<Step> {
        let factors = transition.joint.factors.iter();
        let picks = factors.map(|(ip, moves)| moves.iter().position(|moved| fits(*ip, moved)));
        let mut picks = picks.collect::<Option<Vec<usize>>>()?.into_iter();
        Some(transition.choose(|_, _| picks.next().unwrap_or(0)))
    }

    fn repeat(&mut self, record: &Record, timed: &Timed) -> Option<()> {
        let fits = |ip: Ip, moved: &Move| {
            let recorded =
                record.moved.iter().filter(|own| self.space.seats[own.0].node == ip.index());
            recorded.count() == moved.causes.len()
                && moved.causes.iter().all(|cause| {
                    let own = record.moved.iter().find(|own| own.0 == self.seat(ip, cause.place));
                    own.is_some_and(|own| {
                        self.is_the_same(&own.1, timed, &moved.target.processes[cause.place])
                    })
                })
        };
        let transitions = self.state.enabled(self.space.model).ok()?.transitions.into_iter();
        let mut alike = transitions.filter(|own| self.has_actor(own, &record.actor, timed));
        let step = alike.find_map(|transition| self.first_fitting(transition, fits))?;
        for (seat, process) in &record.moved {
            process
                .transmission
                .iter()
                .for_each(|own| self.ends[*seat] = timed.value(own.end) as Time);
        }
        self.take(step)
    }

    fn has_actor(&self, transition: &Transition<Move>, actor: &Actor, timed: &Timed) -> bool {
        match (actor, &transition.joint.label) {
            (Actor::Line(line), _) => transition.line == Some(*line),
            (Actor::Tau(node), Label::Tau(ip)) | (Actor::Cast(node), Label::Cast(ip, _)) => {
                ip.index() == *node
            }
            (Actor::Deliver(node, skeleton, points), Label::Deliver(ip, data)) => {
                let recorded = self.space.tables.concrete_payload(*skeleton, &timed.values(points));
                ip.index() == *node && (recorded == Value::Unset || recorded == *data)
            }
            (Actor::Change(link), Label::Event(Event::Link { up, node, peer })) => {
                transition.line.is_none()
                    && (*up, node.as_ip().index(), peer.as_ip().index())
                        == (link.up, link.node, link.peer)
            }
            _ => false,
        }
    }

    /// Whether a plain process is the recorded one, but for dead variables and calls still to be entered.
    fn is_the_same(
        &self,
        recorded: &Process,
        timed: &Timed,
        plain: &crate::semantics::sequential::Process,
    ) -> bool {
        let (space, points) = (self.space, timed.values(&recorded.points));
        let (own, message) =
            space.tables.concrete_process(recorded.skeleton, &points, self.state.time);
        let transmits_the_same = match (recorded.transmission, plain.transmission.as_deref()) {
            (Some(own), Some((cast, _))) => {
                let nodes = cast
                    .destinations
                    .addresses()
                    .map(Ip::index)
                    .filter(|&own| own < space.chains.len());
                cast.message == message && nodes.eq(members(own.hearers))
            }
            (own, other) => own.is_none() && other.is_none(),
        };
        let [one, other] =
            [&own, plain].map(|process| space.model.semantics.entered_if_possible(process));
        let mut variables = one.variables.iter().zip(&other.variables);
        transmits_the_same
            && (one.term, &own.now) == (other.term, &plain.now)
            && variables.all(|(one, other)| *one == Value::Unset || one.frozen() == other.frozen())
    }
}
