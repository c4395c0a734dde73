//! A virtual machine for code that is given plain values and has to give such values back.
//!
//! A search stores values, and asks for the same tables again and again with one row changed. So each
//! thread keeps a few machines, each with a dictionary between its words and those values. Nothing in
//! their heaps is changed in place, and nothing is collected: a heap that is full begins anew.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Code;
use super::form::{TypeId, Types};
use super::vm::word::{GiveUp, Word};
use super::vm::{Memo, Vm};
use crate::data::{Set, Value};

const MOST_IDLE: usize = 4;
/// A run goes from node to node, so the dictionary should hold the tables of all, within these bounds.
const ENTRIES_FOR_A_NODE: usize = 7 << 4;
const ENTRIES: RangeInclusive<usize> = 7 << 10..=7 << 16;
const WORDS_FOR_AN_ENTRY: usize = 24;
const MOST_RECENT: usize = 6;

thread_local! {
    /// The most recently used comes last.
    #[expect(clippy::vec_box, reason = "a workspace is large, and is moved at each lease")]
    static IDLE: RefCell<Vec<Box<Workspace>>> = const { RefCell::new(Vec::new()) };
}

pub struct Workspace {
    pub code: Arc<Code>,
    pub vm: Vm,
    dictionary: Dictionary,
}

/// A workspace that goes back to its thread when it is dropped. Its words mean nothing after that.
pub struct Lease(Option<Box<Workspace>>);

#[derive(Default)]
struct Dictionary {
    most_entries: usize,
    pointers: FxHashMap<(TypeId, Value), Word>,
    values: FxHashMap<(TypeId, SmallVec<[Word; 8]>), Value>,
    /// The sets that were used last, the latest first. A new table is mostly one of them with a change.
    recent: VecDeque<(TypeId, Word, Set)>,
}

impl Dictionary {
    fn note_use(&mut self, ty: TypeId, pointer: Word, value: &Value) {
        let Value::Set(set) = value else { return };
        // The sets of addresses within the rows of a table would crowd the tables out.
        let has_rows = set.first().is_some_and(|first| first.extent().size > 0);
        if has_rows && self.recent.front().is_none_or(|latest| latest.1 != pointer) {
            self.recent.truncate(MOST_RECENT - 1);
            self.recent.push_front((ty, pointer, set.clone()));
        }
    }
}

impl Memo for Dictionary {
    fn pointer_to(&mut self, ty: TypeId, value: &Value) -> Option<Word> {
        let pointer = *self.pointers.get(&(ty, value.clone()))?;
        self.note_use(ty, pointer, value);
        Some(pointer)
    }

    fn set_like(&self, ty: TypeId, rows: usize) -> Option<(Word, Set)> {
        let is_near = |set: &Set| set.len().abs_diff(rows) <= rows / 2;
        let (_, pointer, set) = self.recent.iter().find(|own| own.0 == ty && is_near(&own.2))?;
        Some((*pointer, set.clone()))
    }

    fn value_of(&self, ty: TypeId, words: &[Word]) -> Option<Value> {
        self.values.get(&(ty, SmallVec::from_slice(words))).cloned()
    }

    fn note(&mut self, types: &Types, ty: TypeId, words: &[Word], value: &Value) {
        self.note_use(ty, words[0], value);
        if self.values.len() >= self.most_entries {
            return;
        }
        self.values.insert((ty, SmallVec::from_slice(words)), value.clone());
        if types[ty].is_pointer() {
            self.pointers.insert((ty, value.clone()), words[0]);
        }
    }
}

impl Workspace {
    pub fn lease(code: &Arc<Code>) -> Lease {
        let idle = IDLE.with_borrow_mut(|idle| {
            let place = idle.iter().rposition(|own| Arc::ptr_eq(&own.code, code))?;
            Some(idle.remove(place))
        });
        let most_entries =
            (ENTRIES_FOR_A_NODE * code.nodes).clamp(*ENTRIES.start(), *ENTRIES.end());
        let fresh = || Workspace {
            code: code.clone(),
            vm: Vm::new(code),
            dictionary: Dictionary { most_entries, ..Dictionary::default() },
        };
        Lease(Some(idle.unwrap_or_else(|| Box::new(fresh()))))
    }

    pub fn load(&mut self, ty: TypeId, value: &Value, words: &mut Vec<Word>) -> Result<(), GiveUp> {
        self.vm.heap.load_with(&mut self.dictionary, &self.code.types, ty, value, words)
    }

    pub fn value(&mut self, ty: TypeId, words: &[Word]) -> Value {
        self.vm.heap.value_with(&mut self.dictionary, &self.code.types, ty, words)
    }

    /// The value that an evaluation has left on the stack, if it is defined.
    pub fn result(&mut self, ty: TypeId) -> Option<Value> {
        let Workspace { code, vm, dictionary } = self;
        (!vm.stack.is_empty()).then(|| vm.heap.value_with(dictionary, &code.types, ty, &vm.stack))
    }

    fn empty_if_full(&mut self) {
        let (heap, dictionary) = (&mut self.vm.heap, &mut self.dictionary);
        let most_words = WORDS_FOR_AN_ENTRY * dictionary.most_entries;
        // Room is kept for one more step, so that its unchanged values are still found.
        if heap.words.len() > heap.constants + most_words
            || dictionary.values.len() > dictionary.most_entries / 4 * 3
        {
            heap.words.truncate(heap.constants);
            heap.words.shrink_to(heap.constants + 2 * most_words);
            dictionary.pointers.clear();
            dictionary.values.clear();
            dictionary.recent.clear();
        }
    }
}

impl std::ops::Deref for Lease {
    type Target = Workspace;

    fn deref(&self) -> &Workspace {
        self.0.as_ref().expect("it is there until the lease is dropped")
    }
}

impl std::ops::DerefMut for Lease {
    fn deref_mut(&mut self) -> &mut Workspace {
        self.0.as_mut().expect("it is there until the lease is dropped")
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        let Some(mut workspace) = self.0.take() else { return };
        workspace.empty_if_full();
        IDLE.with_borrow_mut(|idle| {
            if idle.len() == MOST_IDLE {
                idle.remove(0);
            }
            idle.push(workspace);
        });
    }
}
