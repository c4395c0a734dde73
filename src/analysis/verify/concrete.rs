//! Turns a path of stored states into a run by the plain rules.

use rustc_hash::FxHashMap;

use super::local::Edge;
use super::sight::ViewId;
use super::space::Space;
use super::store::Store;
use crate::analysis::cursor::{Cursor, Next, Stepper};
use crate::analysis::run::{self, End, OnViolation};
use crate::analysis::trace::{Aim, Trace, shrink, timed};
use crate::data::{Fault, Ip, Time};
use crate::scenario::{Model, State, Step};
use crate::semantics::Action;
use crate::semantics::network::Label;

/// Where in the store something was found.
#[derive(Clone, Debug)]
pub enum Place {
    State(u32),
    /// In a state that this one stands for, with some nodes lagging: the sighting of a formula.
    Sighting(u32, usize),
    Cycle(Vec<u32>),
}

const PLAIN: &str = "every transition of the search is one of the plain rules";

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
    let aim = fault.map_or(Aim::Property, |fault| Aim::Fault(fault.code, fault.span()));
    let mut trace = for_aim(space, store, space.model, place, aim);
    if let Some(fault) = fault.filter(|_| !matches!(trace.outcome.end, End::Failed(_))) {
        let (Place::State(number) | Place::Sighting(number, _)) = *place else {
            unreachable!("a cycle comes with no fault")
        };
        trace = to_state(space, store, number);
        trace.outcome.end = End::Failed(fault.clone());
    }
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
        space.locals.sight.sighting(formula, space.header(row).time, space.views(row))
    });
    let mut left_out = Vec::new();
    for (lag, class) in
        unfolding.lags.iter().zip(sighting.iter().flat_map(|sighting| &sighting.classes))
    {
        // A class that the node may not lag in is the one that it is in now, and has been all along.
        let first = lag
            .iter()
            .position(|(view, _)| space.locals.sight.includes(*view, *class))
            .unwrap_or(lag.len());
        left_out.extend(lag.iter().skip(first + 1).filter_map(|(_, step)| *step));
    }
    left_out.sort_unstable();
    let kept = timed(&unfolding.steps)
        .enumerate()
        .filter(|(index, _)| left_out.binary_search(index).is_err())
        .map(|(_, step)| step);
    let options = run::Options {
        until: space.options.until,
        steps: Some(unfolding.steps.len() as u64 + 10_000),
        ..run::Options::default()
    };
    let trace = aim.follow(model, kept, &options);
    if aim.is_met(model, &trace.outcome) { shrink(model, trace, aim, &options) } else { trace }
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
            .map(|ip| vec![(space.locals.sight.view(ip, model.initial.node(ip)), None)])
            .collect();
        let mut unfolding =
            Unfolding { space, state: model.initial.clone(), steps: Vec::new(), lags };
        if space.initial().1 {
            unfolding.run_ahead();
        }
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
                    Some((successor.label.clone(), successor.line, edges, successor.runs_ahead));
            }
            found.is_none()
        });
        let (label, line, edges, runs_ahead) =
            found.expect("a stored state follows from its parent");
        let step = match label {
            Label::Tick(2..) => Step {
                label,
                moves: Default::default(),
                line,
                progress: self.state.progress.clone(),
            },
            _ => {
                let enabled = self.state.enabled(space.model).expect(PLAIN);
                let mut alike = enabled.transitions.into_iter().filter(|transition| {
                    transition.joint.label == label && transition.line == line
                });
                let pick = |place: usize, moves: &[crate::semantics::node::Move]| {
                    moves.iter().position(|moved| {
                        space.locals.canonical(moved.target.clone())
                            == *space.locals.node(edges[place].1.target)
                    })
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
        for (ip, edge) in edges.iter().filter(|(_, edge)| !edge.allows_lag) {
            self.lags[ip.index()] = vec![(space.locals.view(edge.target), None)];
        }
        if runs_ahead {
            self.run_ahead();
        }
    }

    fn run_ahead(&mut self) {
        let (model, locals) = (self.space.model, &self.space.locals);
        for ip in model.addresses() {
            let id = locals.number(ip, self.state.node(ip).clone());
            let mut view = locals.view(id);
            for _ in 0..locals.ahead(id).expect(PLAIN).steps {
                let offers = model.semantics.offers(ip, self.state.node(ip).clone()).expect(PLAIN);
                let (action, moved, after) = locals.step_ahead(&offers, view).expect(PLAIN);
                let label = if let Action::Deliver(data) = action {
                    Label::Deliver(ip, data)
                } else {
                    Label::Tau(ip)
                };
                view = after;
                self.lags[ip.index()].push((view, Some(self.steps.len())));
                self.take(Step {
                    label,
                    moves: [(ip, moved)].into(),
                    line: None,
                    progress: self.state.progress.clone(),
                });
            }
        }
    }

    fn take(&mut self, step: Step) {
        self.state = self.state.after(self.space.model, &step).expect(PLAIN);
        self.steps.push(step);
    }
}

/// The run of exactly these steps, which may end in the state after the first `loop_start` of them.
fn exactly(model: &Model, steps: Vec<Step>, loop_start: Option<usize>) -> Trace {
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
        &mut Exact(Cursor::new(model, &model.initial), steps.into_iter(), loop_start),
        &options,
    )
}
