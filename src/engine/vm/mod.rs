//! The virtual machine: registers, a heap, and the frames of the processes that share them.

mod convert;
mod frame;
mod heap;
mod instruction;
mod interpret;
mod lists;
mod sets;
pub mod word;

use std::cell::RefCell;
use std::sync::Arc;

pub use convert::Memo;
pub use frame::{Frame, Offer, Tally};
use heap::Forwarding;
pub use heap::Heap;
pub use instruction::{Address, Instruction, Linked, Register};
use word::{GiveUp, Word};

use super::form::TypeId;
use super::{CHOICE, CLOCK, Code, SiteKind};
use crate::data::MAX_WORK;
use crate::syntax::Span;

/// A heap is not collected before it has grown by so many words.
const LEAST_GARBAGE: usize = 1 << 15;

pub struct Vm {
    registers: Vec<Word>,
    pub heap: Heap,
    pub stack: Vec<Word>,
    /// The saved registers and the return address of each active call.
    calls: Vec<Word>,
    /// The sites of the offers that have been made since the last term was entered.
    offered: Vec<u32>,
    /// What formulas can read: one table for each observed variable, for each monitor.
    pub observed: Vec<Observations>,
    pub budget: Budget,
    /// The most work that one expression may take.
    pub most_work: u64,
    collect_at: usize,
    /// The number of collections so far. A pointer keeps its meaning only until the next.
    pub collections: u64,
    /// The work of each instruction. It is empty unless a profile is asked for.
    profile: Vec<u64>,
    code: Arc<Code>,
}

/// Why the code stopped before its end. The variables of the process are then as at its last term.
#[derive(Clone, Copy, Debug)]
pub enum Stop {
    GiveUp,
    TooMuchWork(Span),
}

impl From<GiveUp> for Stop {
    fn from(_: GiveUp) -> Stop {
        Stop::GiveUp
    }
}

/// The internal steps that a process may take without stopping.
#[derive(Clone, Copy, Default)]
pub struct Budget {
    pub allowed: u64,
    pub taken: u64,
    /// Whether it has to stop where it changes what a formula reads.
    pub is_watched: bool,
}

/// The value of one variable at each node.
pub struct Observations {
    pub width: usize,
    pub words: Vec<Word>,
    pub is_set: Vec<bool>,
}

/// There is a register for every number, so that no access needs a check.
type RegisterFile = [Word; 1 << Register::BITS];

thread_local! {
    /// Clearing so many registers would take longer than a short walk does, so they are used again.
    static SPARE_REGISTERS: RefCell<Vec<Vec<Word>>> = const { RefCell::new(Vec::new()) };
}

#[inline(always)]
fn file(registers: &mut [Word]) -> &mut RegisterFile {
    registers.try_into().expect("there is a register for every number")
}

impl Budget {
    #[inline(always)]
    fn spend(&mut self) -> bool {
        let may_step = self.taken < self.allowed;
        self.taken += u64::from(may_step);
        may_step
    }

    fn touch(&mut self, frame: &mut Frame) {
        frame.revision += 1;
        if self.is_watched {
            self.allowed = self.taken;
        }
    }
}

impl Observations {
    /// At first no node has the variable.
    pub fn new(width: usize, nodes: usize) -> Observations {
        Observations { width, words: vec![0; nodes * width], is_set: vec![false; nodes] }
    }

    pub fn set(&mut self, node: usize, value: Option<&[Word]>) {
        self.is_set[node] = value.is_some();
        let words = &mut self.words[node * self.width..][..self.width];
        match value {
            Some(value) => words.copy_from_slice(value),
            None => words.fill(0),
        }
    }

    pub fn get(&self, node: usize) -> Option<&[Word]> {
        self.is_set.get(node)?.then(|| &self.words[node * self.width..][..self.width])
    }
}

impl Vm {
    pub fn new(code: &Arc<Code>) -> Vm {
        let fresh = || vec![0; 1 << Register::BITS];
        let mut registers = SPARE_REGISTERS.with_borrow_mut(Vec::pop).unwrap_or_else(fresh);
        for &(register, word) in &code.constants {
            registers[usize::from(register)] = word;
        }
        Vm {
            registers,
            heap: code.heap.clone(),
            stack: Vec::new(),
            calls: Vec::new(),
            offered: Vec::new(),
            observed: Vec::new(),
            budget: Budget::default(),
            most_work: MAX_WORK,
            collect_at: code.heap.words.len() + LEAST_GARBAGE,
            collections: 0,
            profile: vec![0; if code.profile.is_on() { code.instructions.len() } else { 0 }],
            code: code.clone(),
        }
    }

    #[inline]
    pub fn set(&mut self, registers: &[Register], words: &[Word]) {
        let file = file(&mut self.registers);
        for (&register, &word) in registers.iter().zip(words) {
            file[usize::from(register)] = word;
        }
    }

    fn run(&mut self, code: &Code, entry: Address, frame: &mut Frame) -> Result<(), Stop> {
        self.registers[usize::from(CLOCK)] = frame.clock;
        match self.profile.is_empty() {
            true => self.interpret::<false>(code, entry, frame),
            false => self.interpret::<true>(code, entry, frame),
        }
    }

    /// Evaluates an expression, whose words are left on the stack. There are none if it is undefined.
    pub fn evaluate(&mut self, code: &Code, entry: Address, frame: &mut Frame) -> Result<(), Stop> {
        frame.enter(frame.term);
        frame.has_observed = false;
        self.run(code, entry, frame)
    }

    /// Has a process go on at `entry`, which must be for a term with the variables that it has.
    #[inline]
    pub fn resume(&mut self, code: &Code, entry: Address, frame: &mut Frame) -> Result<(), Stop> {
        self.set(&code.state(frame.term).registers, &frame.words);
        self.run_process(code, entry, frame)
    }

    /// Has a process take one of the steps of an offer.
    #[inline]
    pub fn commit(
        &mut self,
        code: &Code,
        frame: &mut Frame,
        offer: usize,
        choice: u64,
    ) -> Result<(), Stop> {
        let site = frame.site(code, offer);
        self.set(&code.state(frame.term).registers, &frame.words);
        self.set(&site.payload, frame.payload(offer));
        self.set(&[CHOICE], &[choice as Word]);
        self.run_process(code, site.commit, frame)
    }

    /// Runs a process, and keeps in its frame what the registers then hold of it.
    fn run_process(&mut self, code: &Code, entry: Address, frame: &mut Frame) -> Result<(), Stop> {
        let result = self.run(code, entry, frame);
        if result.is_err() {
            frame.enter(frame.term);
            self.offered.clear();
        }
        let registers = &*file(&mut self.registers);
        let word = |register: &Register| registers[usize::from(*register)];
        frame.clock = word(&CLOCK);
        frame.words.clear();
        frame.words.extend(code.state(frame.term).registers.iter().map(word));
        frame.offers.clear();
        let mut tally = Tally::default();
        for &number in &self.offered {
            let site = &code.sites[number as usize];
            let count = word(&site.count) as u64;
            frame.offers.push(Offer { site: number, payload: frame.words.len() as u32, count });
            frame.words.extend(site.payload.iter().map(word));
            match site.kind {
                SiteKind::Receive => tally.receives += 1,
                SiteKind::Send => tally.sends += 1,
                _ => {
                    tally.own = tally.own.saturating_add(count);
                    tally.has_visible_step |= site.is_visible;
                }
            }
        }
        frame.tally = tally;
        result
    }

    #[inline]
    pub fn needs_collection(&self) -> bool {
        self.heap.words.len() > self.collect_at
    }

    /// Drops the garbage. `roots` has to visit every pointer that is used afterwards, but for those of
    /// the observations.
    pub fn collect(&mut self, roots: impl FnOnce(&mut dyn FnMut(TypeId, &mut Word))) {
        let mut heap = self.heap.emptied(self.collect_at + LEAST_GARBAGE / 2);
        let (types, mut forwarding) = (&self.code.types, Forwarding::default());
        let mut visit = |ty: TypeId, word: &mut Word| {
            *word = heap.copy(&self.heap, types, ty, *word, &mut forwarding)
        };
        roots(&mut visit);
        for (table, observable) in self.observed.iter_mut().zip(self.code.observed.iter().cycle()) {
            let pointers = &types[observable.ty].pointers;
            for row in table.words.chunks_mut(table.width) {
                pointers.iter().for_each(|&(column, ty)| visit(ty, &mut row[column]));
            }
        }
        self.heap = heap;
        self.collections += 1;
        self.collect_at = 3 * self.heap.words.len() + LEAST_GARBAGE;
        self.heap.words.reserve_exact(self.collect_at + LEAST_GARBAGE / 2 - self.heap.words.len());
    }
}

impl Drop for Vm {
    fn drop(&mut self) {
        self.code.profile.add(&self.profile);
        // While a thread ends, its spare registers may be gone already.
        let registers = std::mem::take(&mut self.registers);
        _ = SPARE_REGISTERS.try_with(|spare| spare.borrow_mut().push(registers));
    }
}
