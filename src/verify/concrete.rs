//! Turns a path of stored states into a run by the plain rules.

use rustc_hash::FxHashMap;

use super::ahead::Leg;
use super::chain::Lag;
use super::local::Edge;
use super::sight::ViewId;
use super::space::{Held, Space};
use super::store::Store;
use crate::check::program::TermKind;
use crate::data::{Fault, Ip, Time};
use crate::engine::{self, Listing};
use crate::runs::cursor::{Cursor, Next, Stepper};
use crate::runs::run::{self, End, OnViolation};
use crate::runs::trace::{Aim, Trace, shrink, timed};
use crate::scenario::{Model, State, Step};
use crate::semantics::network::Label;
use crate::semantics::node::{Move, Node, Offers};
use crate::semantics::{Action, Rule, parallel};
use crate::syntax::Code;

/// Where in the store something was found.
#[derive(Clone, Debug)]
pub enum Place {
    State(u32),
    /// In a state that this one stands for, with some nodes lagging: the sighting of a formula.
    Sighting(u32, usize),
    Cycle(Vec<u32>),
}

const PLAIN: &str = "every transition of the search is one of the plain rules";

/// The offers of a node by the plain rules. Where those fail in a part that the engine leaves out, the
/// search has gone on, and so must the run that shows what it found.
fn offers(model: &Model, ip: Ip, node: &Node) -> Offers {
    let on_engine = || {
        let mut stepper = engine::Stepper::new(model.stepwise_code()?, &model.semantics);
        Some(stepper.offers(ip, node.clone(), Listing::All).ok()?.0)
    };
    model.semantics.offers(ip, node.clone()).ok().or_else(on_engine).expect(PLAIN)
}

/// There is none if the run meets a fault first, which the search has then found too.
pub fn for_property(
    space: &Space,
    store: &Store,
    index: usize,
    place: &Place,
) -> Option<Box<Trace>> {
    let model = space.model.with_only(Some(index));
    let trace = Box::new(for_aim(space, store, &model, place, Aim::Property));
    if Aim::Property.is_met(&model, &trace.outcome) {
        return Some(trace);
    }
    assert!(
        trace.outcome.fault().is_some(),
        "the run of a counterexample shows what the search found"
    );
    None
}

pub fn for_fault(space: &Space, store: &Store, place: &Place, fault: Option<&Fault>) -> Trace {
    let Some(fault) = fault else {
        return for_aim(space, store, space.model, place, Aim::Property);
    };
    // A trace keeps every state of its run, which endless steps would make very large.
    if fault.code != Code::EndlessSteps {
        let trace = for_aim(space, store, space.model, place, Aim::Fault(fault.code, fault.span()));
        if matches!(trace.outcome.end, End::Failed(_)) {
            return trace;
        }
    }
    let (Place::State(number) | Place::Sighting(number, _)) = *place else {
        unreachable!("a cycle comes with no fault")
    };
    let mut trace = to_state(space, store, number);
    trace.outcome.end = End::Failed(fault.clone());
    trace
}

pub fn to_state(space: &Space, store: &Store, number: u32) -> Trace {
    let steps = Unfolding::along(space, store, &store.path_to(number)).steps;
    exactly(&space.model.with_only(None), steps, None)
}

fn for_aim(space: &Space, store: &Store, model: &Model, place: &Place, aim: Aim) -> Trace {
    let (number, formula) = match place {
        Place::Cycle(cycle) => return lasso(space, store, model, cycle),
        Place::State(number) => (*number, None),
        Place::Sighting(number, formula) => (*number, Some(*formula)),
    };
    let (unfolding, row) =
        (Unfolding::along(space, store, &store.path_to(number)), store.state(number));
    let sighting = formula.and_then(|formula| {
        space.locals.sight().sighting(formula, space.header(row).time, space.views(row))
    });
    let mut stops = Vec::new();
    for (lag, class) in
        unfolding.lags.iter().zip(sighting.iter().flat_map(|sighting| &sighting.classes))
    {
        // A class that the node may not lag in is the one that it is in now, and has been all along.
        let first = lag.iter().position(|(view, _)| space.locals.sight().includes(*view, *class));
        stops.push(first.and_then(|first| lag.get(first + 1)?.1));
    }
    shortened(model, &lagging(space.model, &unfolding.steps, &stops), aim, space.options.until)
}

/// The run that follows some steps, without those that it does not need to meet its aim.
pub fn shortened(model: &Model, steps: &[Step], aim: Aim, until: Option<Time>) -> Trace {
    let most = Some(steps.len() as u64 + 10_000);
    let options = run::Options { until, steps: most, ..run::Options::default() };
    let trace = aim.follow(model, timed(steps), &options);
    if aim.is_met(model, &trace.outcome) { shrink(model, trace, aim, &options) } else { trace }
}

/// The run in which each node that has a stop takes no steps of its own from that step on. It
/// still ends its transmissions, and its queue still takes messages.
fn lagging(model: &Model, steps: &[Step], stops: &[Option<usize>]) -> Vec<Step> {
    let has_stopped =
        |ip: Ip, index| stops.get(ip.index()).copied().flatten().is_some_and(|stop| stop <= index);
    let mut nodes: Vec<Node> = model.initial.nodes.iter().cloned().collect();
    let mut kept = Vec::new();
    for (index, step) in steps.iter().enumerate() {
        if matches!(step.label, Label::Tau(ip) | Label::Deliver(ip, _) if has_stopped(ip, index)) {
            continue;
        }
        let mut step = step.clone();
        if let Label::Tick(ticks) = step.label {
            for node in &mut nodes {
                *node = model.semantics.idled(node, ticks as i64).expect(PLAIN);
            }
        }
        for (ip, moved) in &mut step.moves {
            let node = &mut nodes[ip.index()];
            if !has_stopped(*ip, index) {
                *node = moved.target.clone();
            } else if moved.causes.first().is_some_and(|cause| cause.rule == Rule::Rcv) {
                let mut moves = moves_to_receive(model, *ip, node, moved);
                *moved = moves.pop().expect("the last move is the arrival");
                *node = moved.target.clone();
                kept.extend(moves.into_iter().map(|moved| Step {
                    label: Label::Tau(*ip),
                    moves: [(*ip, moved)].into(),
                    line: None,
                    progress: step.progress.clone(),
                }));
            }
        }
        kept.push(step);
    }
    kept
}

/// The τ steps that the queue of a node needs to take the message of an `arrival`, and the move by
/// which it then does.
fn moves_to_receive(model: &Model, ip: Ip, node: &Node, arrival: &Move) -> Vec<Move> {
    let semantics = &model.semantics;
    let cause = arrival.causes[0];
    let TermKind::Receive { variable, .. } = model.program().terms[cause.term].kind else {
        unreachable!("a message arrives at a `receive`")
    };
    let message = &arrival.target.processes[cause.place].variables[variable];
    let mut moves: Vec<Move> = Vec::new();
    loop {
        let node = moves.last().map_or(node, |moved| &moved.target);
        let offers = offers(model, ip, node);
        if let Some(moved) = semantics.arrive(&offers, message).into_iter().next() {
            moves.push(moved);
            return moves;
        }
        let step = offers.instantaneous().find(|step| has_parts(step, &[cause.place]));
        moves.push(semantics.act(&offers, step.expect("a queue comes to a `receive` by itself")));
    }
}

/// Whether just the processes at these places take part in a step.
fn has_parts(step: &parallel::Step, places: &[usize]) -> bool {
    step.parts.iter().map(|part| part.0 as usize).eq(places.iter().copied())
}

/// Dead variables may differ after one round, so it goes round until a plain state comes back.
fn lasso(space: &Space, store: &Store, model: &Model, cycle: &[u32]) -> Trace {
    let mut unfolding = Unfolding::along(space, store, &store.path_to(cycle[0]));
    let (mut state, mut seen) = (model.initial.clone(), FxHashMap::default());
    for taken in 0.. {
        if let Some(start) = seen.insert(state.clone(), taken) {
            unfolding.steps.truncate(taken);
            return exactly(model, unfolding.steps, Some(start));
        }
        if taken == unfolding.steps.len() {
            let round = cycle.iter().zip(cycle.iter().cycle().skip(1));
            round.for_each(|(&from, &to)| unfolding.cross(store.state(from), store.state(to)));
        }
        state = state.after(model, &unfolding.steps[taken]).expect(PLAIN);
    }
    unreachable!("there are finitely many plain states for each stored one")
}

struct Unfolding<'a, 'm> {
    space: &'a Space<'m>,
    state: State,
    steps: Vec<Step>,
    /// For each node, the views that it could lag in, each with the step that led there.
    lags: Vec<Vec<(ViewId, Option<usize>)>>,
}

impl<'a, 'm> Unfolding<'a, 'm> {
    fn along(space: &'a Space<'m>, store: &Store, path: &[u32]) -> Unfolding<'a, 'm> {
        let model = space.model;
        let lags = model
            .addresses()
            .map(|ip| vec![(space.locals.sight().view(ip, model.initial.node(ip)), None)])
            .collect();
        let mut unfolding =
            Unfolding { space, state: model.initial.clone(), steps: Vec::new(), lags };
        unfolding.run_ahead(&space.initial().1);
        path.windows(2)
            .for_each(|pair| unfolding.cross(store.state(pair[0]), store.state(pair[1])));
        unfolding
    }

    fn cross(&mut self, from: &[u32], to: &[u32]) {
        let (space, mut found) = (self.space, None);
        let _ = space.expand(from, &vec![false; space.roles.len()], &mut |successor| {
            if successor.row == to {
                let edges: Vec<(Ip, Edge)> =
                    successor.edges.iter().map(|(ip, edge)| (*ip, **edge)).collect();
                found =
                    Some((successor.label.clone(), successor.line, edges, successor.held.clone()));
            }
            found.is_none()
        });
        let (label, line, edges, held) = found.expect("a stored state follows from its parent");
        let time = space.header(to).time;
        let step = match label {
            Label::Tick(2..) => Step {
                label,
                moves: Default::default(),
                line,
                progress: self.state.progress.clone(),
            },
            _ => {
                let (model, state) = (space.model, &self.state);
                let all = model.addresses().map(|ip| offers(model, ip, state.node(ip))).collect();
                let enabled = state.enabled_by(model, all).expect(PLAIN);
                let mut alike = enabled.transitions.into_iter().filter(|transition| {
                    transition.joint.label == label && transition.line == line
                });
                let pick = |place: usize, moves: &[Move]| {
                    let (ip, edge) = edges[place];
                    let number = |moved: &Move| space.locals.number(ip, &moved.target, time);
                    moves.iter().position(|moved| number(moved) == edge.target)
                };
                let picked = alike.find_map(|transition| {
                    let picks: Option<Vec<usize>> = transition
                        .joint
                        .factors
                        .iter()
                        .enumerate()
                        .map(|(place, (_, moves))| pick(place, moves))
                        .collect();
                    let mut picks = picks?.into_iter();
                    Some(transition.choose(|_, _| picks.next().unwrap_or(0)))
                });
                picked.expect(PLAIN)
            }
        };
        self.take(step);
        for (ip, edge) in edges.iter().filter(|(_, edge)| edge.lag != Lag::Continues) {
            self.lags[ip.index()] = vec![(space.locals.view(edge.target, time), None)];
        }
        self.run_ahead(&held);
    }

    fn run_ahead(&mut self, held: &Held) {
        let locals = &self.space.locals;
        let time = self.state.time;
        for ip in self.space.model.addresses().filter(|&ip| !held.includes(ip)) {
            let id = locals.number(ip, self.state.node(ip), time);
            let mut legs = Vec::new();
            if locals.run_ahead(id, time, &mut |leg| legs.push(leg)).expect(PLAIN).steps == 0 {
                continue;
            }
            for leg in legs {
                match leg {
                    Leg::Internal { place, steps } => {
                        (0..steps).for_each(|_| self.take_safe_step(ip, &[place]));
                    }
                    Leg::Handover { receiver } => {
                        self.take_safe_step(ip, &[receiver, receiver + 1])
                    }
                }
            }
        }
    }

    /// Takes the first step that the processes at these places of a node have together.
    fn take_safe_step(&mut self, ip: Ip, places: &[usize]) {
        let semantics = &self.space.model.semantics;
        let offers = offers(self.space.model, ip, self.state.node(ip));
        let step = offers.instantaneous().find(|step| has_parts(step, places)).expect(PLAIN);
        let label = match &step.action {
            Action::Deliver(data) => Label::Deliver(ip, data.clone()),
            _ => Label::Tau(ip),
        };
        let moved = semantics.act(&offers, step);
        let view = self.space.locals.sight().view(ip, &moved.target);
        self.lags[ip.index()].push((view, Some(self.steps.len())));
        let progress = self.state.progress.clone();
        self.take(Step { label, moves: [(ip, moved)].into(), line: None, progress });
    }

    fn take(&mut self, step: Step) {
        self.state = self.state.after(self.space.model, &step).expect(PLAIN);
        self.steps.push(step);
    }
}

/// The run of exactly these steps, which may end in the state after the first `loop_start` of them.
pub fn exactly(model: &Model, steps: Vec<Step>, loop_start: Option<usize>) -> Trace {
    struct Exact<'m>(Cursor<'m>, std::vec::IntoIter<Step>, Option<usize>);

    impl<'m> Stepper<'m> for Exact<'m> {
        fn cursor(&self) -> &Cursor<'m> {
            &self.0
        }

        fn next(&mut self, _: Option<Time>) -> Result<Next, Fault> {
            self.0.refresh()?;
            self.1
                .next()
                .map_or(Ok(self.2.map_or(Next::Done, Next::Loop)), |step| self.0.take(step))
        }

        fn is_quiet(&mut self) -> Result<bool, Fault> {
            Ok(false)
        }
    }
    let options = run::Options {
        steps: Some(u64::MAX),
        on_violation: OnViolation::GoOn,
        ..run::Options::default()
    };
    Trace::of(
        &mut Exact(Cursor::new(model, &model.initial).on_engine(), steps.into_iter(), loop_start),
        &options,
    )
}
