//! The registers, the heap and the frames, which all nodes and monitors of a run have in common.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use super::recent::RecentValues;
use crate::check::program::TermKind;
use crate::data::{Environment, Fault, Set, Stability, Value, World};
use crate::engine::form::TypeId;
use crate::engine::vm::word::{self, GiveUp, Word};
use crate::engine::vm::{Frame, Vm};
use crate::engine::{CHOICE, Code, SiteKind};
use crate::semantics::sequential::Process;
use crate::semantics::{Cast, CastMode, Semantics};

pub type SharedRuntime = Rc<RefCell<Runtime>>;

/// What the machines of one run share.
pub struct Runtime {
    pub(in crate::engine) code: Arc<Code>,
    pub(in crate::engine) vm: Vm,
    pub(super) frames: Vec<Frame>,
    /// The message that arrived last, since a cast brings it to several nodes.
    message: Value,
    /// The words of that message, and then for each frame those of the message that it transmits.
    messages: Vec<Word>,
    /// The destinations of a unicast to each node, from when they are first needed.
    singletons: Vec<Set>,
    recent_values: RecentValues,
}

impl Runtime {
    pub fn shared(code: &Arc<Code>) -> SharedRuntime {
        Rc::new(RefCell::new(Runtime {
            code: code.clone(),
            vm: Vm::new(code),
            frames: Vec::new(),
            message: Value::Unset,
            messages: vec![0; code.inbox.len()],
            singletons: Vec::new(),
            recent_values: RecentValues::default(),
        }))
    }

    pub(super) fn add_frame(&mut self, process: &Process) -> Result<(), GiveUp> {
        let Runtime { code, vm, messages, .. } = self;
        let mut frame = Frame::new(process.term, word::of_scalar(&process.now).ok_or(GiveUp)?);
        let state = code.states[process.term.0 as usize].as_ref().ok_or(GiveUp)?;
        for variable in &state.variables {
            let value = &process.variables[variable.slot];
            vm.heap.load(&code.types, variable.ty, value, &mut frame.words)?;
        }
        let message = process.transmission.as_ref().map_or(&Value::Unset, |own| &own.0.message);
        vm.heap.load(&code.types, code.message, message, messages)?;
        self.frames.push(frame);
        Ok(())
    }

    /// Makes this the message that arrived last.
    pub(super) fn load_message(&mut self, message: &Value) -> Result<(), GiveUp> {
        if self.message != *message {
            let mut words = Vec::new();
            self.vm.heap.load(&self.code.types, self.code.message, message, &mut words)?;
            self.messages[..words.len()].copy_from_slice(&words);
            self.message = message.clone();
        }
        Ok(())
    }

    /// The same for the message that a frame transmits, whose words are at hand.
    pub(super) fn announce(&mut self, frame: usize, message: &Value) {
        let width = self.code.inbox.len();
        for column in 0..width {
            self.messages[column] = self.messages[(1 + frame) * width + column];
        }
        self.message = message.clone();
    }

    /// Lets the next `receive` take the message that arrived last.
    pub(super) fn fill_inbox(&mut self) {
        self.vm.set(&self.code.inbox, &self.messages);
    }

    #[inline(always)]
    pub(in crate::engine) fn collect_if_needed(&mut self) {
        if self.vm.needs_collection() {
            self.collect();
        }
    }

    #[cold]
    fn collect(&mut self) {
        self.recent_values = RecentValues::default();
        let Runtime { code, vm, frames, messages, .. } = self;
        vm.collect(|mut visit| {
            frames.iter_mut().for_each(|frame| frame.for_each_pointer(code, &mut visit));
            for message in messages.chunks_mut(code.inbox.len()) {
                let pointers = &code.types[code.message].pointers;
                pointers.iter().for_each(|&(column, ty)| visit(ty, &mut message[column]));
            }
        });
    }

    pub(super) fn kind(&self, frame: usize, offer: u32) -> SiteKind {
        self.frames[frame].site(&self.code, offer as usize).kind
    }

    pub(super) fn data(&self, frame: usize, offer: u32) -> Value {
        let words = self.frames[frame].payload(offer as usize);
        self.vm.heap.value(&self.code.types, self.code.data, words)
    }

    /// The cast that an offer begins. The words of its message are kept for `announce`.
    pub(super) fn cast(&mut self, semantics: &Semantics, frame: usize, offer: u32) -> Cast {
        let SiteKind::Cast { to } = self.kind(frame, offer) else {
            unreachable!("it is the offer of a cast")
        };
        let Runtime { code, vm, frames, messages, singletons, recent_values, .. } = self;
        let (payload, width) = (frames[frame].payload(offer as usize), code.inbox.len());
        let words = &payload[usize::from(to.is_some())..][..width];
        messages[(1 + frame) * width..][..width].copy_from_slice(words);
        let message = vm.heap.value_with(recent_values, &code.types, code.message, words);
        match to.map_or(Value::Unset, |ty| vm.heap.value(&code.types, ty, payload)) {
            Value::Ip(ip) => {
                if singletons.len() <= ip.index() {
                    singletons.resize(ip.index() + 1, Set::EMPTY);
                }
                let destinations = &mut singletons[ip.index()];
                if destinations.is_empty() {
                    *destinations = Set::from_iter([ip]);
                }
                Cast { destinations: destinations.clone(), message, mode: CastMode::Unicast(ip) }
            }
            to => semantics.cast(message, &to),
        }
    }

    /// The variables of a frame by slot. An assignment that was put off is made now, and may fail.
    pub(super) fn variables(&mut self, world: &World, frame: usize) -> Result<Vec<Value>, Fault> {
        let (code, term) = (self.code.clone(), self.frames[frame].term);
        let process = &world.program.processes[world.program.terms[term].process];
        let mut variables = vec![Value::Unset; process.variables.len()];
        for variable in &code.state(term).variables {
            let words = &self.frames[frame].words[variable.offset..];
            variables[variable.slot] = match word::deferral(words[0]) {
                Some(index) if code.types[variable.ty].is_pointer() => {
                    self.forced(world, variable.ty, index, words[0])?
                }
                _ => self.vm.heap.value(&code.types, variable.ty, words),
            };
        }
        Ok(variables)
    }

    fn forced(
        &mut self,
        world: &World,
        ty: TypeId,
        index: usize,
        deferred: Word,
    ) -> Result<Value, Fault> {
        let Runtime { code, vm, .. } = self;
        let (deferral, entry) = &code.deferrals[index];
        let size = vm.heap.words.len();
        vm.set(&[CHOICE], &[deferred]);
        let made = vm.evaluate(code, *entry, &mut Frame::new(deferral.term, 0));
        let value = made.map(|()| vm.heap.value(&code.types, ty, &vm.stack));
        vm.heap.words.truncate(size);
        if let Ok(value) = value {
            return Ok(value);
        }
        // The plain evaluator either gets further or words the error.
        let term = &world.program.terms[deferral.term];
        let TermKind::Assign { value, .. } = term.kind else { unreachable!("it is an assignment") };
        let words = &vm.heap.words[word::start(deferred)..];
        let captured = vm.heap.value(&code.types, code.types.captures[index], words);
        let mut variables =
            vec![Value::Unset; world.program.processes[term.process].variables.len()];
        let mut clock = Value::Unset;
        for (slot, value) in deferral.captured.iter().zip(captured.components()) {
            *slot.map_or(&mut clock, |slot| &mut variables[slot]) = value.clone();
        }
        let environment = Environment { variables: &variables, clock: &clock, observer: None };
        let value =
            world.evaluate(&world.program.code[value], environment, &mut { Stability::FOREVER })?;
        Ok(value.expect("only an assignment that is sure to be defined is put off"))
    }
}
