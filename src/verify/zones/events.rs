//! The script of a network, when the present is a point of a zone. It follows `scenario/script.rs`.

use smallvec::SmallVec;

use super::halt::Halt;
use super::solver::{Binding, Solver};
use super::state::State;
use super::symbolic::{Branches, Datum, Evaluator, Filled, Outcome, Shape, Tables, Tree};
use crate::check::program::NEWPKT;
use crate::data::{Environment, Stability, Time, Value};
use crate::scenario::{Model, Progress, When};
use crate::syntax::ast::Event;

pub type Lines = SmallVec<[usize; 2]>;

/// A change of the link from `node` to `peer`, and of that back unless it is `one_way`.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub up: bool,
    pub node: usize,
    pub peer: usize,
    pub one_way: bool,
}

pub enum Occurrence {
    Link(Link),
    Packet { node: usize, message: Filled },
}

pub struct Events<'m> {
    model: &'m Model,
    /// For each line, its event by the time or by the number of the scenario's entry, or by -1 where
    /// the time is left symbolic.
    trees: Vec<Branches<Tree<Occurrence>>>,
    reads_time: Vec<bool>,
    /// For each line, a bit for each node that may get its packet.
    targets: Vec<u64>,
}

impl<'m> Events<'m> {
    pub fn new(model: &'m Model) -> Events<'m> {
        let (lines, code) = (&model.script.lines, &model.program().code);
        let reads_time = lines.iter().map(|line| {
            let mut reads = false;
            line.event
                .iter()
                .for_each(|event| _ = event.map(|&own| reads |= code[own].reads_time()));
            reads
        });
        let trees = lines.iter().map(|_| Branches::default()).collect();
        let targets = lines.iter().map(|line| {
            let Some(Event::Newpkt { node, .. }) = line.event else { return 0 };
            let evaluate = || {
                model
                    .semantics
                    .world
                    .evaluate(&code[node], Environment::EMPTY, &mut { Stability::FOREVER })
            };
            match (!code[node].reads_time()).then(evaluate) {
                Some(Ok(Some(Value::Ip(node)))) => 1_u64.checked_shl(node.0).unwrap_or(0),
                _ => u64::MAX,
            }
        });
        Events { model, trees, reads_time: reads_time.collect(), targets: targets.collect() }
    }

    fn has_come(&self, time: Time, line: usize, solver: &mut Solver) -> Result<bool, Halt> {
        solver
            .has_come(solver.landmarks.origin.plus(time as i64), self.model.script.lines[line].span)
    }

    /// The line that has to happen before anything else. `met` has those whose conditions are true.
    pub fn due(
        &self,
        state: &State,
        met: &[usize],
        solver: &mut Solver,
    ) -> Result<Option<usize>, Halt> {
        let script = &self.model.script;
        let is_urgent = |&line: &usize| matches!(script.lines[line].when, When::AtOnce);
        let mut first = met.iter().copied().filter(is_urgent).min();
        if let (Some(due), Some(instant)) = (state.progress.next_due, state.due)
            && solver.has_come(instant, script.lines[due.line].span)?
        {
            first = Some(first.map_or(due.line, |urgent| urgent.min(due.line)));
        }
        match script.next_of_scenario(&state.progress).filter(|_| first.is_none()) {
            Some((_, entry)) if self.has_come(entry.time, entry.line as usize, solver)? => {
                Ok(Some(entry.line as usize))
            }
            _ => Ok(first),
        }
    }

    /// The lines that may happen now, and whether one of them has to before time passes.
    pub fn open(
        &self,
        state: &State,
        met: &[usize],
        solver: &mut Solver,
    ) -> Result<(Lines, bool), Halt> {
        let script = &self.model.script;
        let (mut open, mut is_closing) = (Lines::new(), false);
        for line in script.pending(&state.progress) {
            let is_open = match script.lines[line].when {
                When::Window { from, to } if self.has_come(from, line, solver)? => {
                    is_closing |= self.has_come(to, line, solver)?;
                    true
                }
                When::Then => script.lines[line].condition.is_none() || met.contains(&line),
                _ => false,
            };
            open.extend(is_open.then_some(line));
        }
        Ok((open, is_closing))
    }

    /// A bit for each node at which a free line may still submit a packet.
    pub fn free_targets(&self, state: &State) -> u64 {
        let (script, mut targets) = (&self.model.script, 0);
        for (index, line) in script.lines.iter().enumerate() {
            let is_free = matches!(line.when, When::Then | When::Window { .. });
            if is_free && !script.is_done(&state.progress, index) {
                targets |= self.targets[index];
            }
        }
        targets
    }

    /// A bit for each node that may get a packet of a line that is due now.
    pub fn due_targets(&self, state: &State) -> u64 {
        let script = &self.model.script;
        // With a plain `when`, any step may make another event due.
        if script.lines.iter().any(|line| matches!(line.when, When::AtOnce | When::Scenario)) {
            return u64::MAX;
        }
        let (mut later, mut targets) = (state.progress.clone(), 0);
        let time = later.next_due.map(|due| due.time);
        while let Some(due) = later.next_due.filter(|due| Some(due.time) == time) {
            targets |= self.targets[due.line];
            later = script.after(&later, due.line);
        }
        targets
    }

    /// What a line does if it happens now.
    pub fn occurrence(
        &self,
        tables: &Tables,
        line: usize,
        progress: &Progress,
        solver: &mut Solver,
    ) -> Result<&Occurrence, Halt> {
        let (script, own) = (&self.model.script, &self.model.script.lines[line]);
        let entry = script.next_of_scenario(progress).filter(|_| own.event.is_none());
        let has_a_known_time =
            self.reads_time[line] && matches!(own.when, When::Due { .. }) && !own.when.is_endless();
        let time = progress.next_due.filter(|_| has_a_known_time).map(|due| due.time as i64);
        let key = entry.map(|(played, _)| played.into()).or(time).unwrap_or(-1);
        self.trees[line].get(key, Tree::default).result(solver, Binding::default(), |inquiry| {
            let (event, one_way) = match (&own.event, entry) {
                (Some(event), _) => {
                    let mut evaluator = Evaluator::new(tables.world(), inquiry);
                    evaluator.clock = time.map_or(evaluator.clock, Datum::int);
                    let mut value = |code| -> Outcome<Datum> {
                        Ok(evaluator
                            .evaluate(&self.model.program().code[code])?
                            .ok_or(Halt::Fault)?)
                    };
                    let event = match *event {
                        Event::Newpkt { node, data, destination } => Event::Newpkt {
                            node: value(node)?,
                            data: value(data)?,
                            destination: value(destination)?,
                        },
                        Event::Link { up, node, peer } => {
                            Event::Link { up, node: value(node)?, peer: value(peer)? }
                        }
                    };
                    (event, false)
                }
                (None, entry) => {
                    let (event, one_way) = entry.expect("a line of the scenario is due").1.event();
                    (event.map(Datum::of), one_way)
                }
            };
            Ok(self.checked(tables, line, event, one_way)?)
        })
    }

    fn checked(
        &self,
        tables: &Tables,
        line: usize,
        event: Event<Datum>,
        one_way: bool,
    ) -> Result<Occurrence, Halt> {
        match event {
            Event::Newpkt { node, data, destination } => {
                let mut message = Datum::compound(Shape::Data(NEWPKT), [data, destination]);
                if self.model.program().are_messages_lists {
                    message = Datum::compound(Shape::List, [message]);
                }
                let message = tables.cut_payload(&message, self.model.script.lines[line].span)?;
                Ok(Occurrence::Packet { node: self.node(&node)?, message })
            }
            Event::Link { node, peer, .. } if node == peer => Err(Halt::Fault),
            Event::Link { up, node, peer } => {
                let one_way = one_way || self.model.semantics.options.directed;
                Ok(Occurrence::Link(Link {
                    up,
                    node: self.node(&node)?,
                    peer: self.node(&peer)?,
                    one_way,
                }))
            }
        }
    }

    fn node(&self, address: &Datum) -> Result<usize, Halt> {
        let index = address.as_ip().index();
        if index < self.model.initial.nodes.len() { Ok(index) } else { Err(Halt::Fault) }
    }

    /// Notes in a state that a line has happened.
    pub fn advance(&self, state: &mut State, line: usize) {
        let script = &self.model.script;
        let after = script.after(&state.progress, line);
        let gap =
            after.next_due.zip(state.progress.next_due).map(|(next, last)| next.time - last.time);
        state.due = state.due.zip(gap).map(|(instant, gap)| instant.plus(gap as i64));
        state.progress = script.rewound(after);
    }

    /// The free changes that would change something, in the order of their pairs of nodes.
    pub fn changes(&self, state: &State) -> Vec<Link> {
        let (one_way, mut changes) = (self.model.semantics.options.directed, Vec::new());
        let nodes = 0..if state.progress.changes_left > 0 { state.nodes.len() } else { 0 };
        let has = |node: usize, peer: usize| state.nodes[node].range >> peer & 1 == 1;
        for node in nodes.clone() {
            for peer in nodes.clone().filter(|&peer| node < peer || (one_way && node != peer)) {
                let differs =
                    |&up: &bool| has(node, peer) != up || (!one_way && has(peer, node) != up);
                let ways = [true, false].into_iter().filter(differs);
                changes.extend(ways.map(|up| Link { up, node, peer, one_way }));
            }
        }
        changes
    }
}

impl Link {
    /// Each node whose range changes, with the other.
    pub fn ends(self) -> impl Iterator<Item = (usize, usize)> {
        [(self.node, self.peer), (self.peer, self.node)].into_iter().take(if self.one_way {
            1
        } else {
            2
        })
    }
}
