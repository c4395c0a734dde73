//! Follows compiled formulas along a run.
//!
//! It keeps what the formulas last read of each node, in the heap of the machines. A new value is
//! compared with the old one, in the columns that are read, and only the cases that the difference
//! touches are evaluated. The first case that has a solution, or that depends on the time, ends this
//! for its formula, which is evaluated in full from then on.

use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::form::Types;
use super::formulas::{FormulaCode, Reach};
use super::machine::{Runtime, SharedRuntime};
use super::vm::word::Word;
use super::vm::{Address, Frame, Heap, Observations, Stop, Vm};
use super::{Code, Observable};
use crate::check::builtin::Builtin;
use crate::check::code::Observed;
use crate::check::program::TermId;
use crate::data::{Ip, Stability, Time, Value};
use crate::syntax::Span;

pub struct Monitor {
    code: Arc<Code>,
    runtime: SharedRuntime,
    nodes: u32,
    frame: Frame,
    formulas: Vec<Followed>,
}

struct Followed {
    /// Its place among the formulas of the code.
    index: usize,
    /// The state of each search, for as long as none has a solution.
    searches: Vec<SearchState>,
    is_changed: bool,
}

#[derive(Default)]
struct SearchState {
    /// The cases to look at, each with the node that has changed.
    doubtful: Vec<[u32; 2]>,
    /// The nodes at which all cases are doubtful.
    all_doubtful: Vec<u32>,
    /// For `Reach::Arcs`: where the arcs lead, by case and node.
    arcs: FxHashMap<[u32; 2], SmallVec<[u32; 2]>>,
    /// For `Reach::OwnValue`: the last few values that had no solution, with no words for none. A
    /// broadcast gives many nodes one value. The words mean the same only until the next collection.
    cleared: VecDeque<SmallVec<[Word; 2]>>,
    collections: u64,
}

const MOST_CLEARED: usize = 8;

impl Monitor {
    /// A monitor for nodes that are no machines. At first no node has any variable.
    pub fn new(code: &Arc<Code>, nodes: usize) -> Monitor {
        Monitor::within(Runtime::shared(code), nodes)
    }

    pub(super) fn within(shared: SharedRuntime, nodes: usize) -> Monitor {
        let mut runtime = shared.borrow_mut();
        let code = runtime.code.clone();
        let frame = Frame { first_table: runtime.vm.observed.len(), ..Frame::new(TermId(0), 0) };
        let table = |own: &Observable| Observations::new(code.types[own.ty].width(), nodes);
        runtime.vm.observed.extend(code.observed.iter().map(table));
        drop(runtime);
        Monitor { code, runtime: shared, nodes: nodes as u32, frame, formulas: Vec::new() }
    }

    /// Begins to follow the formula at this place of the text, if that is compiled, and returns its number.
    pub fn follow(&mut self, place: Span) -> Option<usize> {
        let index = self.code.formulas.iter().position(|own| own.place == place)?;
        let state = |&(reach, _): &(Reach, Address)| match reach {
            Reach::Arcs => {
                SearchState { all_doubtful: (0..self.nodes).collect(), ..SearchState::default() }
            }
            _ => SearchState {
                doubtful: (0..self.nodes).map(|node| [node; 2]).collect(),
                ..SearchState::default()
            },
        };
        let searches = self.code.formulas[index].searches.iter().map(state).collect();
        self.formulas.push(Followed { index, searches, is_changed: true });
        Some(self.formulas.len() - 1)
    }

    pub fn stop_following(&mut self, formula: usize) {
        self.formulas[formula].searches.clear();
    }

    /// What the formulas read, each with the number by which it is shown.
    pub fn observed(&self) -> Vec<(usize, Observed)> {
        let is_read = |what| {
            self.formulas.iter().any(|own| self.code.formulas[own.index].reads.contains(what))
        };
        let all = self.code.observed.iter().map(|own| &own.what).enumerate();
        all.filter(|(_, what)| is_read(what)).map(|(table, what)| (table, *what)).collect()
    }

    /// Whether something that the formula reads has changed since it was last evaluated.
    pub fn is_changed(&self, formula: usize) -> bool {
        self.formulas[formula].is_changed
    }

    pub fn see_value(&mut self, node: Ip, table: usize, value: Option<&Value>) -> Result<(), Stop> {
        let shared = self.runtime.clone();
        let (runtime, mut words) = (&mut *shared.borrow_mut(), Vec::new());
        runtime.collect_if_needed();
        if let Some(value) = value {
            let ty = self.code.observed[table].ty;
            runtime.vm.heap.load(&self.code.types, ty, value, &mut words)?;
        }
        self.see_words(&mut runtime.vm, node, table, value.map(|_| &words[..]));
        Ok(())
    }

    /// The `vm` must be that of its runtime, and nothing that the words lead to may change later.
    pub(super) fn see_words(&mut self, vm: &mut Vm, node: Ip, table: usize, new: Option<&[Word]>) {
        let observations = &mut vm.observed[self.frame.first_table + table];
        let old = observations.get(node.index());
        if old == new {
            return;
        }
        let code = self.code.clone();
        let (types, observable) = (&code.types, &code.observed[table]);
        let sets = old.zip(new).filter(|_| types[observable.ty].is_set());
        let sets = sets.map(|(old, new)| [old[0], new[0]]);
        let mut keys = SmallVec::<[Word; 8]>::new();
        let is_all = match (sets, old, new) {
            (Some(sets), ..) => {
                changed_keys(&vm.heap, types, observable, sets, &mut keys);
                false
            }
            (_, Some(old), Some(new)) => vm.heap.order_rows(types, observable.ty, old, new).is_ne(),
            (_, old, new) => old.is_some() != new.is_some(),
        };
        observations.set(node.index(), new);
        let mut formulas = std::mem::take(&mut self.formulas);
        for followed in formulas.iter_mut().filter(|_| is_all || !keys.is_empty()) {
            let formula = &code.formulas[followed.index];
            if !formula.reads.contains(&observable.what) {
                continue;
            }
            followed.is_changed = true;
            for (search, &(reach, entry)) in followed.searches.iter_mut().zip(&formula.searches) {
                match reach {
                    Reach::OwnRows(what) | Reach::OwnValue(what) if what != observable.what => {}
                    Reach::OwnRows(_)
                        if sets.is_some_and(|sets| {
                            self.new_rows_pass(vm, formula, entry, node, table, sets)
                        }) => {}
                    Reach::OwnNode | Reach::OwnRows(_) | Reach::OwnValue(_) => {
                        search.doubtful.push([node.0; 2])
                    }
                    _ if is_all => search.all_doubtful.push(node.0),
                    // A search that reads this table by keys has addresses in its first column.
                    _ => search.doubtful.extend(
                        keys.iter()
                            .filter(|&&key| (0..self.nodes.into()).contains(&key))
                            .map(|&key| [key as u32, node.0]),
                    ),
                }
            }
        }
        self.formulas = formulas;
    }

    /// Whether the case of a node has no solution among the rows that its table has gained. It is
    /// evaluated on a table of those rows alone.
    fn new_rows_pass(
        &mut self,
        vm: &mut Vm,
        formula: &FormulaCode,
        entry: Address,
        node: Ip,
        table: usize,
        [old, new]: [Word; 2],
    ) -> bool {
        let (code, own_table) = (&*self.code, self.frame.first_table + table);
        let ty = code.observed[table].ty;
        vm.heap.limit = u32::MAX as usize;
        let Ok(gained) = vm.heap.merge(&code.types, ty, Builtin::Difference, new, old) else {
            return false;
        };
        vm.observed[own_table].words[node.index()] = gained;
        vm.set(&formula.parameters, &[node.0.into(); 2]);
        let outcome = vm.evaluate(code, entry, &mut self.frame);
        vm.observed[own_table].words[node.index()] = new;
        let is_for_good = !self.frame.is_blurred && self.frame.stability == Stability::FOREVER;
        outcome.is_ok() && is_for_good && vm.stack[0] == 0
    }

    /// The truth of a formula, and for how long that holds while the nodes only wait.
    pub fn truth(&mut self, formula: usize, time: Time) -> Result<(bool, Stability), Stop> {
        let (code, shared) = (self.code.clone(), self.runtime.clone());
        let runtime = &mut *shared.borrow_mut();
        let compiled = &code.formulas[self.formulas[formula].index];
        let mut searches = std::mem::take(&mut self.formulas[formula].searches);
        self.formulas[formula].is_changed = false;
        self.frame.clock = time as Word;
        let mut each = searches.iter_mut().zip(&compiled.searches);
        if each.len() > 0
            && each.all(|(state, &search)| self.has_no_solution(runtime, compiled, search, state))
        {
            self.formulas[formula].searches = searches;
            return Ok((compiled.truth, Stability::FOREVER));
        }
        self.evaluate(runtime, compiled.whole)?;
        Ok((runtime.vm.stack.first() == Some(&1), self.frame.stability))
    }

    fn evaluate(&mut self, runtime: &mut Runtime, entry: Address) -> Result<(), Stop> {
        runtime.collect_if_needed();
        runtime.vm.evaluate(&self.code, entry, &mut self.frame)?;
        if self.frame.is_blurred { Err(Stop::GiveUp) } else { Ok(()) }
    }

    /// Whether a search certainly has no solution, now and while only time passes.
    fn has_no_solution(
        &mut self,
        runtime: &mut Runtime,
        formula: &FormulaCode,
        (reach, entry): (Reach, Address),
        state: &mut SearchState,
    ) -> bool {
        if let Reach::OwnValue(what) = reach {
            return self.values_pass(runtime, formula, (what, entry), state);
        }
        let SearchState { doubtful, all_doubtful, arcs, .. } = state;
        if doubtful.is_empty() && all_doubtful.is_empty() {
            return true;
        }
        all_doubtful.sort_unstable();
        all_doubtful.dedup();
        // Without arcs, a case reads all nodes, so one look at it does for all of them.
        all_doubtful.truncate(if reach == Reach::Arcs { usize::MAX } else { 1 });
        let nodes = self.nodes;
        let everywhere =
            all_doubtful.drain(..).flat_map(|node| (0..nodes).map(move |key| [key, node]));
        let mut new_arcs = Vec::new();
        for case in doubtful.drain(..).chain(everywhere) {
            runtime.vm.set(&formula.parameters, &case.map(Word::from));
            if self.evaluate(runtime, entry).is_err() || self.frame.stability != Stability::FOREVER
            {
                return false;
            }
            match (reach, runtime.vm.stack[0]) {
                (Reach::Arcs, 0) => _ = arcs.remove(&case),
                (Reach::Arcs, set) => {
                    let ends: SmallVec<[u32; 2]> =
                        runtime.vm.heap.rows(set, 1).iter().map(|&end| end as u32).collect();
                    if arcs.get(&case) != Some(&ends) {
                        arcs.insert(case, ends);
                        new_arcs.push(case);
                    }
                }
                (_, 0) => {}
                _ => return false,
            }
        }
        !new_arcs.into_iter().any(|start| is_on_a_cycle(arcs, start))
    }

    /// The same for a search whose cases depend only on the value of one variable.
    fn values_pass(
        &mut self,
        runtime: &mut Runtime,
        formula: &FormulaCode,
        (what, entry): (Observed, Address),
        state: &mut SearchState,
    ) -> bool {
        let table = self.code.observed.iter().position(|own| own.what == what);
        let table = self.frame.first_table + table.expect("the formula reads it");
        for [node, _] in state.doubtful.drain(..) {
            runtime.collect_if_needed();
            let vm = &mut runtime.vm;
            if std::mem::replace(&mut state.collections, vm.collections) != vm.collections {
                state.cleared.clear();
            }
            let words = vm.observed[table].get(node as usize).unwrap_or_default();
            if state.cleared.iter().any(|own| own.iter().eq(words)) {
                continue;
            }
            state.cleared.truncate(MOST_CLEARED - 1);
            state.cleared.push_front(words.into());
            vm.set(&formula.parameters, &[node.into(); 2]);
            let outcome = vm.evaluate(&self.code, entry, &mut self.frame);
            let is_for_good = !self.frame.is_blurred && self.frame.stability == Stability::FOREVER;
            if !(outcome.is_ok() && is_for_good && vm.stack[0] == 0) {
                return false;
            }
        }
        true
    }
}

/// Adds the first word of each row in which two tables differ, as far as its columns are read.
fn changed_keys(
    heap: &Heap,
    types: &Types,
    table: &Observable,
    sets: [Word; 2],
    keys: &mut SmallVec<[Word; 8]>,
) {
    let (row, stride) = (&types[types[table.ty].element], types[table.ty].stride);
    let is_read = |column: &usize| table.columns >> (*column).min(63) & 1 == 1;
    let columns: SmallVec<[usize; 8]> = (0..stride).filter(is_read).collect();
    let are_alike = |one: &[Word], other: &[Word]| {
        let is_equal = |ty, one, other| {
            one == other || (types[ty].is_pointer() && heap.equals(types, ty, one, other))
        };
        is_equal(row.columns[0], one[0], other[0])
            && columns.iter().all(|&at| is_equal(row.columns[at], one[at], other[at]))
    };
    let [mut old, mut new] = sets.map(|set| heap.rows(set, stride).chunks_exact(stride).peekable());
    loop {
        let changed = match (old.peek(), new.peek()) {
            (Some(one), Some(other)) if are_alike(one, other) => {
                old.next();
                new.next();
                continue;
            }
            // Taking the lesser row first brings the two tables into step again.
            (Some(one), Some(other)) if one[0] <= other[0] => old.next(),
            (_, Some(_)) => new.next(),
            _ => old.next(),
        };
        let Some(changed) = changed else { return };
        if keys.last() != Some(&changed[0]) {
            keys.push(changed[0]);
        }
    }
}

fn is_on_a_cycle(arcs: &FxHashMap<[u32; 2], SmallVec<[u32; 2]>>, [key, start]: [u32; 2]) -> bool {
    // A path with no branches is the usual case, and needs no record of where it has been.
    let mut node = start;
    for _ in 0..=arcs.len() {
        match arcs.get(&[key, node]).map(|ends| &ends[..]) {
            None => return false,
            Some(&[end]) if end == start => return true,
            Some(&[end]) => node = end,
            Some(_) => break,
        }
    }
    let (mut pending, mut seen) = (vec![start], rustc_hash::FxHashSet::default());
    while let Some(node) = pending.pop() {
        for &end in arcs.get(&[key, node]).into_iter().flatten() {
            if end == start {
                return true;
            }
            pending.extend(seen.insert(end).then_some(end));
        }
    }
    false
}
