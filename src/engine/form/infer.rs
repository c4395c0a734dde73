//! Recovers the types that the checker has erased, by unification.
//!
//! The program is known to be well typed, so this only has to find out which type each part has. A
//! generic function needs no type scheme, because its body is lowered anew at each call. Until `solve`
//! is called, a `TypeId` is the number of an unknown.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::types::{Shape, TypeId, Types};
use crate::check::program::ConstructorId;
use crate::data::Value;
use crate::syntax::with_deep_stack;

/// Instructions have 16 bits for the offset of a word within a value.
const WIDEST_VALUE: usize = 4096;
const DEEPEST_TYPE: usize = 2000;

#[derive(Clone)]
enum Term {
    Unknown,
    Same(TypeId),
    Scalar,
    Tuple(Vec<TypeId>),
    /// Its constructors are those whose own type has been unified with it.
    Data,
    /// `size` and `in` serve sets and lists, so which one it is may be found out later.
    Collection {
        is_list: Option<bool>,
        element: TypeId,
    },
}

pub struct Inference {
    terms: Vec<Term>,
    /// The type of each constructor that is used, and those of its arguments.
    constructors: BTreeMap<ConstructorId, (TypeId, Vec<TypeId>)>,
    has_conflict: bool,
}

impl Inference {
    pub fn new() -> Inference {
        // The first three are `Types::BOOL`, `INT` and `IP`.
        let terms = vec![Term::Scalar; 3];
        Inference { terms, constructors: BTreeMap::new(), has_conflict: false }
    }

    fn add(&mut self, term: Term) -> TypeId {
        self.terms.push(term);
        TypeId(self.terms.len() as u32 - 1)
    }

    pub fn unknown(&mut self) -> TypeId {
        self.add(Term::Unknown)
    }

    pub fn tuple(&mut self, components: Vec<TypeId>) -> TypeId {
        self.add(Term::Tuple(components))
    }

    pub fn set(&mut self, element: TypeId) -> TypeId {
        self.add(Term::Collection { is_list: Some(false), element })
    }

    pub fn list(&mut self, element: TypeId) -> TypeId {
        self.add(Term::Collection { is_list: Some(true), element })
    }

    /// The type of the elements of a set or a list.
    pub fn element(&mut self, collection: TypeId) -> TypeId {
        let element = self.unknown();
        let either = self.add(Term::Collection { is_list: None, element });
        self.unify(collection, either);
        element
    }

    pub fn components(&mut self, tuple: TypeId, length: usize) -> Vec<TypeId> {
        let components: Vec<TypeId> = (0..length).map(|_| self.unknown()).collect();
        let wanted = self.tuple(components.clone());
        self.unify(tuple, wanted);
        components
    }

    /// The type that a constructor makes, and those of its arguments.
    pub fn constructor(&mut self, id: ConstructorId, arity: usize) -> (TypeId, Vec<TypeId>) {
        if !self.constructors.contains_key(&id) {
            let signature = (self.add(Term::Data), (0..arity).map(|_| self.unknown()).collect());
            self.constructors.insert(id, signature);
        }
        self.constructors[&id].clone()
    }

    /// Makes `ty` the type of a value.
    pub fn admit(&mut self, ty: TypeId, value: &Value) {
        match value {
            Value::Bool(_) => self.unify(ty, Types::BOOL),
            Value::Ip(_) => self.unify(ty, Types::IP),
            Value::Tuple(items) => {
                let components = self.components(ty, items.len());
                components.into_iter().zip(&**items).for_each(|(ty, item)| self.admit(ty, item));
            }
            Value::Data(id, items) => {
                let (own, arguments) = self.constructor(*id, items.len());
                self.unify(ty, own);
                arguments.into_iter().zip(&**items).for_each(|(ty, item)| self.admit(ty, item));
            }
            Value::Set(set) => self.admit_all(ty, false, set.iter()),
            Value::List(list) => self.admit_all(ty, true, list.iter()),
            _ => self.unify(ty, Types::INT),
        }
    }

    fn admit_all<'v>(&mut self, ty: TypeId, is_list: bool, items: impl Iterator<Item = &'v Value>) {
        let element = self.unknown();
        let own = self.add(Term::Collection { is_list: Some(is_list), element });
        self.unify(ty, own);
        items.for_each(|item| self.admit(element, item));
    }

    fn root(&mut self, ty: TypeId) -> TypeId {
        let mut root = ty;
        while let Term::Same(other) = self.terms[root.0 as usize] {
            root = other;
        }
        if root != ty {
            self.terms[ty.0 as usize] = Term::Same(root);
        }
        root
    }

    pub fn unify(&mut self, one: TypeId, other: TypeId) {
        let (one, other) = (self.root(one), self.root(other));
        if one == other {
            return;
        }
        // The older term stays the root, so the scalars keep their numbers.
        let (kept, merged) = (one.min(other), one.max(other));
        let lost = std::mem::replace(&mut self.terms[merged.0 as usize], Term::Same(kept));
        match (self.terms[kept.0 as usize].clone(), lost) {
            (_, Term::Unknown) | (Term::Data, Term::Data) => {}
            (Term::Unknown, known) => self.terms[kept.0 as usize] = known,
            (Term::Tuple(own), Term::Tuple(others)) if own.len() == others.len() => {
                own.into_iter().zip(others).for_each(|(own, other)| self.unify(own, other))
            }
            (
                Term::Collection { is_list, element },
                Term::Collection { is_list: other_is_list, element: other },
            ) => {
                self.has_conflict |= is_list.zip(other_is_list).is_some_and(|(a, b)| a != b);
                let is_list = is_list.or(other_is_list);
                self.terms[kept.0 as usize] = Term::Collection { is_list, element };
                self.unify(element, other);
            }
            _ => self.has_conflict = true,
        }
    }

    /// The final types, and the one that each unknown stands for. There are none if the parts of the
    /// program use one thing at two types, as a formula can that reads variables by their names.
    pub fn solve(mut self) -> Option<(Types, Vec<TypeId>)> {
        if self.has_conflict {
            return None;
        }
        let mut classes: BTreeMap<TypeId, Vec<ConstructorId>> = BTreeMap::new();
        for (id, (ty, _)) in self.constructors.clone() {
            classes.entry(self.root(ty)).or_default().push(id);
        }
        let unknowns = self.terms.len() as u32;
        let mut solver = Solver {
            inference: self,
            classes,
            types: Types::default(),
            known: FxHashMap::default(),
            solved: FxHashMap::default(),
        };
        for scalar in [Shape::Bool, Shape::Int, Shape::Ip] {
            solver.intern(scalar)?;
        }
        let solutions =
            (0..unknowns).map(|unknown| solver.solve(TypeId(unknown), 0)).collect::<Option<_>>()?;
        Some((solver.types, solutions))
    }
}

struct Solver {
    inference: Inference,
    /// The constructors of each data type.
    classes: BTreeMap<TypeId, Vec<ConstructorId>>,
    types: Types,
    known: FxHashMap<Shape, TypeId>,
    solved: FxHashMap<TypeId, TypeId>,
}

impl Solver {
    fn solve(&mut self, unknown: TypeId, depth: usize) -> Option<TypeId> {
        let root = self.inference.root(unknown);
        if let Some(&solution) = self.solved.get(&root) {
            return Some(solution);
        } else if depth > DEEPEST_TYPE {
            return None;
        }
        let solution = with_deep_stack(|| match self.inference.terms[root.0 as usize].clone() {
            Term::Scalar => Some(root),
            // No value of such a type is ever made.
            Term::Unknown | Term::Same(_) => Some(Types::INT),
            Term::Tuple(components) => self.record(None, &components, depth),
            Term::Collection { is_list, element } => {
                let element = self.solve(element, depth + 1)?;
                self.intern(if is_list == Some(true) { Shape::List } else { Shape::Set }(element))
            }
            Term::Data => self.data(root, depth),
        })?;
        self.solved.insert(root, solution);
        Some(solution)
    }

    fn record(
        &mut self,
        id: Option<ConstructorId>,
        parts: &[TypeId],
        depth: usize,
    ) -> Option<TypeId> {
        let fields =
            parts.iter().map(|&part| self.solve(part, depth + 1)).collect::<Option<_>>()?;
        self.intern(Shape::Record(id, fields))
    }

    fn arguments(&self, id: ConstructorId) -> Vec<TypeId> {
        self.inference.constructors[&id].1.clone()
    }

    fn data(&mut self, root: TypeId, depth: usize) -> Option<TypeId> {
        let constructors = self.classes[&root].clone();
        let is_recursive = self.is_recursive(root);
        if constructors.iter().all(|&id| self.arguments(id).is_empty()) {
            return self.intern(Shape::Enumeration(constructors));
        } else if let ([only], false) = (&constructors[..], is_recursive) {
            return self.record(Some(*only), &self.arguments(*only), depth);
        }
        let variant = self.intern(Shape::Variant(constructors.clone()))?;
        self.types.layouts[variant.0 as usize].is_recursive = is_recursive;
        self.solved.insert(root, variant);
        for id in constructors {
            let (arguments, place) = (self.arguments(id), id.0 as usize);
            if !arguments.is_empty() {
                let record = self.record(None, &arguments, depth)?;
                let table = &mut self.types.arguments;
                table.resize(table.len().max(place + 1), None);
                table[place] = Some(record);
            }
        }
        Some(variant)
    }

    fn is_recursive(&mut self, data: TypeId) -> bool {
        let (mut pending, mut seen) = (vec![data], FxHashSet::default());
        while let Some(outer) = pending.pop() {
            let inner = match &self.inference.terms[outer.0 as usize] {
                Term::Tuple(components) => components.clone(),
                Term::Collection { element, .. } => vec![*element],
                Term::Data => {
                    self.classes[&outer].iter().flat_map(|&id| self.arguments(id)).collect()
                }
                _ => Vec::new(),
            };
            let roots = inner.into_iter().map(|part| self.inference.root(part));
            pending.extend(roots.filter(|&root| seen.insert(root)));
        }
        seen.contains(&data)
    }

    fn intern(&mut self, shape: Shape) -> Option<TypeId> {
        if let Some(&id) = self.known.get(&shape) {
            return Some(id);
        }
        let id = self.types.add(shape.clone());
        self.known.insert(shape, id);
        Some(id).filter(|&id| self.types[id].width() <= WIDEST_VALUE)
    }
}
