//! The engine: processes and formulas compiled to register code, which runs on flat, typed values.
//!
//! `form` brings a network to one typed, normalised form, `emit` turns that into code, and `vm` runs
//! it. A `Machine` is one node that runs so, and a `Monitor` follows formulas along a run. For those
//! who keep states, a `Stepper` gives each step with its target, and `Cases` are a search's formulas.
//!
//! The plain rules of `semantics` are the definition, and the engine must give the same steps in the
//! same order. It shares none of their evaluation. Whatever it cannot do, and whatever fails, it
//! hands back to them, so it never has to word an error but that of the limit on work.

mod emit;
mod expressions;
mod foresight;
mod form;
mod formulas;
mod machine;
mod monitor;
mod notes;
mod profile;
mod stepwise;
mod vm;
mod workspace;

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

pub use foresight::DryRuns;
#[cfg(test)]
pub use foresight::work_of;
pub use formulas::{Case, Cases, NextHops, NoNextHops, Probe};
pub use machine::{Change, Machine};
pub use monitor::Monitor;
pub use notes::{Notes, Shortcut};
pub use stepwise::{Family, Listing, Stepper};
pub use vm::Stop;

use crate::check::code::{self, Observed};
use crate::check::program::{NameId, TermId, TermKind};
use crate::data::World;
use crate::syntax::{Span, with_deep_stack};
use emit::Emitter;
use form::{Deferral, Form, Planner, TypeId, Types};
use formulas::{Formula, FormulaCode};
use profile::Profile;
use vm::word::Word;
use vm::{Address, Heap, Linked, Register};

/// The register of `now` in a process, and of `time` in a formula.
const CLOCK: Register = Register::MAX;
/// Which of the solutions of a guard is taken.
const CHOICE: Register = Register::MAX - 1;

/// The code of one network, which is compiled when it is first needed.
#[derive(Debug)]
pub struct Engine {
    request: Request,
    code: OnceLock<Result<Arc<Code>, Unsupported>>,
    stepwise_code: OnceLock<Option<Arc<Code>>>,
}

/// What there is to compile.
#[derive(Clone, Debug)]
pub struct Request {
    /// The calls that the nodes begin with.
    pub first_terms: Vec<TermId>,
    /// The data of the packets of the script, which may use constructors that no process names.
    pub packet_data: Vec<code::Code>,
    /// The formulas that are followed along a run.
    pub formulas: Vec<code::Code>,
    pub is_timed: bool,
}

/// Why a whole network is left to the plain rules.
#[derive(Clone, Copy, Debug)]
pub struct Unsupported {
    pub place: Option<Span>,
    pub reason: &'static str,
}

pub struct Code {
    types: Types,
    instructions: Vec<Linked>,
    spans: Vec<Span>,
    /// What the registers hold at first.
    constants: Vec<(Register, Word)>,
    /// It holds the constants that are no scalars.
    heap: Heap,
    /// By the number of the term.
    states: Vec<Option<State>>,
    sites: Vec<Site>,
    /// Each with the entry that makes it.
    deferrals: Vec<(Deferral, Address)>,
    /// The registers from which a `receive` takes its message.
    inbox: Vec<Register>,
    message: TypeId,
    data: TypeId,
    formulas: Vec<FormulaCode>,
    observed: Vec<Observable>,
    watches_range: bool,
    /// The number of nodes in the network.
    nodes: usize,
    pub notes: Notes,
    pub profile: Profile,
}

/// A term, as a process can stand at it.
#[derive(Default)]
struct State {
    /// A term that is only a summand has none.
    entry: Option<Address>,
    variables: Vec<StateVariable>,
    /// Those of all words of its variables.
    registers: Vec<Register>,
    /// The places among these words that point into the heap.
    pointers: Vec<(usize, TypeId)>,
    /// For each thing that formulas read, the variable here that it names, by its place.
    observed: Vec<Option<u16>>,
    is_call: bool,
    /// If so, its offers have to be worked out again after every tick.
    reads_clock_in_call: bool,
}

struct StateVariable {
    slot: usize,
    name: NameId,
    ty: TypeId,
    offset: usize,
}

/// A place in the code at which a process offers a step.
struct Site {
    kind: SiteKind,
    /// Whether the step is one that the process takes alone, and that is no τ.
    is_visible: bool,
    term: TermId,
    /// It holds the number of the steps, which differ in the solution of a guard.
    count: Register,
    /// The registers that the offer keeps. What is cast, sent or delivered comes first.
    payload: Vec<Register>,
    pointers: Vec<(usize, TypeId)>,
    commit: Address,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum SiteKind {
    Internal,
    /// With the type of the address or the set that it goes to, unless it is a broadcast.
    Cast {
        to: Option<TypeId>,
    },
    Deliver,
    Send,
    Receive,
}

/// Something that compiled formulas read of each node.
struct Observable {
    what: Observed,
    ty: TypeId,
    /// If it is a table, the columns that are read, as bits.
    columns: u64,
}

impl Engine {
    pub fn new(request: Request) -> Engine {
        Engine { request, code: OnceLock::new(), stepwise_code: OnceLock::new() }
    }

    /// `world` must be the same at each call.
    pub fn code(&self, world: &World) -> Result<&Arc<Code>, Unsupported> {
        let compile = || {
            let (mut form, mut notes) = (Form::new(world, &self.request)?, Notes::default());
            form.defer_assignments(&world.program, &mut notes);
            Code::new(world, &self.request, form, notes).map(Arc::new)
        };
        let code = self.code.get_or_init(|| with_deep_stack(compile));
        code.as_ref().map_err(|unsupported| *unsupported)
    }

    /// The code for a `Stepper`. There is none if the network is left to the plain rules.
    pub fn stepwise_code(&self, world: &World) -> Option<&Arc<Code>> {
        let compile = || {
            let request = Request { formulas: Vec::new(), ..self.request.clone() };
            let form = Form { is_stepwise: true, ..Form::new(world, &request).ok()? };
            Code::new(world, &request, form, Notes::default()).ok().map(Arc::new)
        };
        self.stepwise_code.get_or_init(|| with_deep_stack(compile)).as_ref()
    }
}

impl Code {
    fn new(
        world: &World,
        request: &Request,
        mut form: Form,
        mut notes: Notes,
    ) -> Result<Code, Unsupported> {
        let mut planner = Planner {
            types: &form.types,
            variables: &mut form.variables,
            notes: &mut notes,
            tests_partners: true,
        };
        form.terms.values_mut().flat_map(|term| &mut term.code).for_each(|code| planner.plan(code));
        form.functions.iter_mut().for_each(|function| planner.plan(&mut function.body));
        planner.tests_partners = false;
        let formulas: Vec<Formula> =
            (std::mem::take(&mut form.formulas).into_iter().zip(&request.formulas))
                .map(|(formula, written)| {
                    Formula::new(formula, written.expr.span, world, &form.functions, &mut planner)
                })
                .collect();

        let mut emitter = Emitter::new(world, &form, notes);
        let moving = moving_variables(world, &form);
        let mut compiled = Vec::new();
        for (formula, written) in formulas.iter().zip(&request.formulas) {
            let reads = world.program.uses([written]).observed;
            let code = match reads.keys().any(|what| moving.contains(what)) {
                true => None,
                false => formula.emit(&mut emitter),
            };
            if code.is_none() {
                let reason = "it uses a clock in a way that only the plain evaluator follows";
                emitter.notes.missed(Shortcut::Incremental, written.expr.span, reason);
            }
            for &what in reads.keys() {
                let columns = if code.is_some() { formula.columns_of(what) } else { u64::MAX };
                *emitter.watched.entry(what).or_default() |= columns;
            }
            compiled.extend(code);
        }
        let inbox: Vec<Register> =
            (0..form.types[form.message].width()).map(|_| emitter.permanent()).collect();
        let mut deferred = emitter.entries_of_deferrals();
        let states = emitter
            .processes(&request.first_terms, &inbox)
            .filter(|_| !emitter.is_out_of_registers());
        let mut states =
            states.ok_or(Unsupported { place: None, reason: "its code would be too large" })?;
        let addresses = emitter.resolve_labels();
        let address = |label: &mut Address| *label = addresses[*label as usize];
        states.values_mut().filter_map(|state| state.entry.as_mut()).for_each(address);
        compiled.iter_mut().flat_map(FormulaCode::entries).chain(&mut deferred).for_each(address);

        let all_terms = (0..world.program.terms.len() as u32).map(TermId);
        Ok(Code {
            states: all_terms.map(|id| states.remove(&id)).collect(),
            deferrals: form.deferrals.iter().cloned().zip(deferred).collect(),
            inbox,
            formulas: compiled,
            ..Code::emitted(&form, emitter)
        })
    }

    /// What an emitter has made, as yet with no process and no formula that leads into it.
    fn emitted(form: &Form, emitter: Emitter) -> Code {
        let observable = |(&what, &ty)| Observable {
            what,
            ty,
            columns: emitter.watched.get(&what).copied().unwrap_or(0),
        };
        Code {
            observed: form.observed.iter().map(observable).collect(),
            watches_range: emitter.watched.contains_key(&Observed::Range),
            nodes: emitter.world.nodes.len(),
            states: Vec::new(),
            instructions: emitter.linked,
            spans: emitter.spans,
            constants: (emitter.constants.iter().map(|(&word, &place)| (place, word)))
                .chain(emitter.weights.iter().map(|&place| (place, 0)))
                .collect(),
            deferrals: Vec::new(),
            heap: emitter.heap,
            sites: emitter.sites,
            notes: emitter.notes,
            inbox: Vec::new(),
            message: form.message,
            data: form.data,
            formulas: Vec::new(),
            profile: Profile::default(),
            types: form.types.clone(),
        }
    }

    #[inline]
    fn state(&self, term: TermId) -> &State {
        self.states[term.0 as usize]
            .as_ref()
            .expect("a process stands only at terms that it can come to")
    }
}

impl std::fmt::Debug for Code {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.instructions
            .iter()
            .enumerate()
            .try_for_each(|(place, own)| writeln!(f, "{place} {own:?}"))
    }
}

/// What a formula may see change while a node only waits: the clock, and the parameters of a waiting
/// call whose arguments move with it.
fn moving_variables(world: &World, form: &Form) -> BTreeSet<Observed> {
    let (program, mut moving) = (&world.program, BTreeSet::from([Observed::Now]));
    for (&id, term) in form.terms.iter().filter(|_| form.is_timed) {
        let TermKind::Call(call) = &program.terms[id].kind else { continue };
        let mut callee = &program.processes[call.process];
        let names =
            callee.variables.iter().zip(&term.code).filter(|(_, argument)| argument.reads_clock());
        let mut names: Vec<NameId> = names.map(|(name, _)| *name).collect();
        while let TermKind::Call(next) = &program.terms[callee.body].kind
            && !names.is_empty()
        {
            callee = &program.processes[next.process];
            names.extend(&callee.variables[..next.arguments.len()]);
        }
        moving.extend(names.into_iter().map(Observed::Variable));
    }
    moving
}
