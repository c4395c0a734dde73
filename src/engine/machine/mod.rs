//! Tables 2 and 3 of the paper, for a node whose processes are compiled and changed in place.
//!
//! The rules make a new node for each step that could be taken. A machine only names its steps, in the
//! order in which the rules give them, so one seed takes the same walk on both.

mod moves;
mod recent;
mod runtime;
mod steps;

use std::sync::Arc;

use smallvec::SmallVec;

use super::vm::word::{self, GiveUp, Word};
use super::vm::{Frame, Stop};
use super::{Code, Monitor};
use crate::check::code::Observed;
use crate::check::program::TermId;
use crate::data::{Fault, Ip, List, Set, Stability, Time, Value, World};
use crate::semantics::node::Node;
use crate::semantics::sequential::Process;
use crate::semantics::{Cast, Duration, Semantics};
pub(super) use runtime::{Runtime, SharedRuntime};

pub struct Machine {
    runtime: SharedRuntime,
    /// The place among the frames of its leftmost process.
    first: usize,
    processes: SmallVec<[Status; 2]>,
    range: Set,
    delivered: List,
    /// The number of its instantaneous moves.
    move_count: u64,
    /// Whether nothing has happened since those were counted.
    has_current_moves: bool,
    is_all_internal: bool,
    /// Why a process could not go on.
    stop: Option<Stop>,
    stability: Stability,
    /// Counts the changes that a formula may see.
    revision: u64,
}

#[derive(Default)]
struct Status {
    transmission: Option<(Cast, Duration)>,
    has_current_offers: bool,
}

#[derive(Clone, Debug)]
pub enum Change {
    /// With the number of the solution that a guard takes.
    Own(Part, u64),
    /// The receiver, and the offer of the process to its right.
    Handover(Part, u32),
    Arrival(Part, Value),
    Miss,
    Tick(Option<Box<TickDetails>>),
    Link(Ip, bool),
}

/// What a few ticks do besides bringing each transmission nearer to its end.
#[derive(Clone, Debug, Default)]
pub struct TickDetails {
    /// The places of the processes that prolong their transmissions.
    prolonged: SmallVec<[u16; 4]>,
    /// The destinations that a channel leaves to the transmissions of some processes.
    pub audiences: Vec<(usize, Set)>,
}

impl TickDetails {
    pub fn prolongs(&self, place: usize) -> bool {
        self.prolonged.contains(&(place as u16))
    }

    fn audience(&self, place: usize) -> Option<&Set> {
        self.audiences.iter().find(|(own, _)| *own == place).map(|(_, nodes)| nodes)
    }
}

/// One offer of one process.
#[derive(Clone, Copy, Debug)]
pub struct Part {
    place: u32,
    offer: u32,
    pub origin: TermId,
}

impl Machine {
    /// A machine for each node, unless one holds a value that has no words.
    pub fn for_all<'n>(
        code: &Arc<Code>,
        nodes: impl Iterator<Item = &'n Node>,
    ) -> Option<Vec<Machine>> {
        let runtime = Runtime::shared(code);
        let machine = |node: &Node| {
            let first = runtime.borrow().frames.len();
            node.processes
                .iter()
                .try_for_each(|process| runtime.borrow_mut().add_frame(process))
                .ok()?;
            let status = |process: &Process| Status {
                transmission: process.transmission.as_deref().cloned(),
                has_current_offers: false,
            };
            Some(Machine {
                runtime: runtime.clone(),
                first,
                processes: node.processes.iter().map(status).collect(),
                range: node.range.clone(),
                delivered: node.delivered.clone(),
                move_count: 0,
                has_current_moves: false,
                is_all_internal: true,
                stop: None,
                stability: Stability::FOREVER,
                revision: 0,
            })
        };
        nodes.map(machine).collect()
    }

    fn process(
        &self,
        world: &World,
        runtime: &mut Runtime,
        place: usize,
    ) -> Result<Process, Fault> {
        let variables = runtime.variables(world, self.first + place)?.into();
        let frame = &runtime.frames[self.first + place];
        let transmission = self.processes[place].transmission.clone().map(Arc::new);
        Ok(Process { term: frame.term, variables, now: word::number(frame.clock), transmission })
    }

    /// The node as the plain rules have it, but with the calls entered whose arguments do not move.
    /// It fails if an assignment does that was put off.
    pub fn node(&self, world: &World) -> Result<Node, Fault> {
        let runtime = &mut *self.runtime.borrow_mut();
        let process = |place| self.process(world, runtime, place);
        Ok(Node {
            processes: (0..self.processes.len()).map(process).collect::<Result<_, _>>()?,
            range: self.range.clone(),
            delivered: self.delivered.clone(),
        })
    }

    /// A monitor that shares the heap of the machines of this run.
    pub fn monitor(&self, nodes: usize) -> Monitor {
        Monitor::within(self.runtime.clone(), nodes)
    }

    pub fn range(&self) -> &Set {
        &self.range
    }

    pub fn delivered(&self) -> &List {
        &self.delivered
    }

    pub fn transmission(&self, place: usize) -> Option<&(Cast, Duration)> {
        self.processes[place].transmission.as_ref()
    }

    pub fn process_count(&self) -> usize {
        self.processes.len()
    }

    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// It is known only while the machine has no instantaneous move.
    pub fn stability(&self) -> Stability {
        self.stability
    }

    /// The number of elements in its variables that are sets.
    pub fn elements(&self) -> u64 {
        let runtime = self.runtime.borrow();
        let of_frame = |frame: &Frame| {
            let sets = runtime
                .code
                .state(frame.term)
                .variables
                .iter()
                .filter(|own| runtime.code.types[own.ty].is_set());
            let made = sets.map(|own| frame.words[own.offset]);
            let made = made.filter(|&set| word::deferral(set).is_none());
            made.map(|set| word::length(set) as u64).sum::<u64>()
        };
        runtime.frames[self.first..][..self.processes.len()].iter().map(of_frame).sum()
    }

    /// Shows a monitor of this run one of its variables. It cannot while a process waits at a call.
    pub fn show(&self, ip: Ip, table: usize, monitor: &mut Monitor) -> bool {
        let Runtime { code, vm, frames, .. } = &mut *self.runtime.borrow_mut();
        let mut found = None;
        for frame in &frames[self.first..][..self.processes.len()] {
            let state = code.state(frame.term);
            if state.is_call {
                return false;
            }
            found =
                found.or(state.observed[table].map(|own| (frame, &state.variables[own as usize])));
        }
        let Some((frame, variable)) = found else {
            let is_variable = matches!(code.observed[table].what, Observed::Variable(_));
            if is_variable {
                monitor.see_words(vm, ip, table, None);
            }
            return is_variable;
        };
        let layout = &code.types[variable.ty];
        let words = &frame.words[variable.offset..][..layout.width()];
        if layout.is_set() && frame.may_change_in_place(code, words[0]) {
            let snapshot = vm.heap.snapshot(words[0], layout.stride);
            monitor.see_words(vm, ip, table, Some(&[snapshot]));
        } else {
            monitor.see_words(vm, ip, table, Some(words));
        }
        true
    }

    /// Lets it wait for so many ticks, and then works out what it can do. If that fails, it has waited.
    #[inline]
    pub fn update(&mut self, semantics: &Semantics, ticks: Time) -> Result<(), Stop> {
        let is_ready = self.has_current_moves && self.move_count > 0 && self.stop.is_none();
        if ticks == 0 && is_ready { Ok(()) } else { self.work_out_moves(semantics, ticks) }
    }

    fn work_out_moves(&mut self, semantics: &Semantics, ticks: Time) -> Result<(), Stop> {
        let shared = self.runtime.clone();
        let runtime = &mut *shared.borrow_mut();
        if ticks > 0 {
            self.age(runtime, ticks);
        }
        self.stability = Stability::FOREVER;
        let mut is_blurred = false;
        for place in 0..self.processes.len() {
            let status = &self.processes[place];
            if status.transmission.is_some() {
                self.stability = Stability::THIS_TICK;
                continue;
            } else if !status.has_current_offers && self.stop.is_none() {
                runtime.collect_if_needed();
                self.go_to(runtime, place, runtime.frames[self.first + place].term, 0);
            }
            let frame = &runtime.frames[self.first + place];
            is_blurred |= frame.is_blurred;
            self.stability = self.stability.min(frame.stability);
            // The plain rules know when such a clock overflows.
            if !word::are_small(frame.clock, 0) && !word::is_infinite(frame.clock) {
                self.stop.get_or_insert(Stop::GiveUp);
            }
        }
        if let Some(stop) = self.stop {
            return Err(stop);
        }
        if !self.has_current_moves {
            self.count_moves(runtime);
        }
        if is_blurred && self.move_count == 0 {
            self.ask_for_stability(semantics, runtime)
        } else {
            Ok(())
        }
    }

    #[cold]
    fn ask_for_stability(
        &mut self,
        semantics: &Semantics,
        runtime: &mut Runtime,
    ) -> Result<(), Stop> {
        for place in 0..self.processes.len() {
            if runtime.frames[self.first + place].is_blurred {
                let behaviour = (self.process(&semantics.world, runtime, place))
                    .and_then(|process| semantics.behaviour(&process, &self.range));
                let frame = &mut runtime.frames[self.first + place];
                (frame.stability, frame.is_blurred) =
                    (behaviour.map_err(|_| GiveUp)?.stability, false);
                self.stability = self.stability.min(frame.stability);
            }
        }
        Ok(())
    }

    fn age(&mut self, runtime: &mut Runtime, ticks: Time) {
        for (status, frame) in self.processes.iter_mut().zip(&mut runtime.frames[self.first..]) {
            if !word::is_infinite(frame.clock) {
                frame.clock += ticks as Word;
            }
            match frame.stability.after(ticks) {
                Some(left)
                    if !frame.is_blurred && !runtime.code.state(frame.term).reads_clock_in_call =>
                {
                    frame.stability = left
                }
                _ => status.has_current_offers = false,
            }
        }
    }
}
