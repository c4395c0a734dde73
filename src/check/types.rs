//! Types and their unification.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::program::{ConstantId, ConstructorId, index};

/// The most parts that a type may have. A few lines can double a type again and again.
pub const MAX_TYPE_SIZE: usize = 2000;

index!(TypeId => DataType);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Type {
    Unknown(usize),
    Bool,
    Int,
    Ip,
    Data(TypeId),
    Tuple(Arc<[Type]>),
    Set(Arc<Type>),
    List(Arc<Type>),
}

/// A type whose values are made by constructors.
#[derive(Clone, Debug)]
pub struct DataType {
    pub name: String,
    /// Whether bodiless constants and functions add constructors to it.
    pub open: bool,
    pub constructors: Vec<ConstructorId>,
    /// Then its constructors are only some of its values.
    pub has_numerals: bool,
    /// If it is open: the constant that stands for all its values where they are not known.
    pub all_values: Option<ConstantId>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Signature {
    pub parameters: Vec<Type>,
    pub result: Type,
}

impl Signature {
    pub fn types(&self) -> impl Iterator<Item = &Type> {
        self.parameters.iter().chain([&self.result])
    }
}

impl Type {
    pub fn set(element: &Type) -> Type {
        Type::Set(Arc::new(element.clone()))
    }

    pub fn list(element: &Type) -> Type {
        Type::List(Arc::new(element.clone()))
    }

    /// A map is a set of pairs.
    pub fn map(key: &Type, value: &Type) -> Type {
        Type::set(&Type::Tuple([key.clone(), value.clone()].into()))
    }

    fn parts(&self) -> &[Type] {
        match self {
            Type::Tuple(parts) => parts,
            Type::Set(element) | Type::List(element) => std::slice::from_ref(element),
            _ => &[],
        }
    }
}

/// What is known so far about each unknown type.
#[derive(Clone, Debug, Default)]
pub struct Unifier {
    solutions: Vec<Option<Type>>,
    /// The unknowns solved since the last attempt began, so that it can be undone.
    trail: Vec<usize>,
}

impl Unifier {
    pub fn fresh(&mut self) -> Type {
        self.solutions.push(None);
        Type::Unknown(self.solutions.len() - 1)
    }

    /// The type with its outermost layer filled in.
    pub fn outermost<'a>(&'a self, mut ty: &'a Type) -> &'a Type {
        while let Type::Unknown(unknown) = ty
            && let Some(solution) = &self.solutions[*unknown]
        {
            ty = solution;
        }
        ty
    }

    /// The unknowns in a type, or `None` if it is too large.
    pub fn unknowns(&self, ty: &Type) -> Option<BTreeSet<usize>> {
        let (mut found, mut pending) = (BTreeSet::new(), vec![ty]);
        for _ in 0..=MAX_TYPE_SIZE {
            match pending.pop().map(|ty| self.outermost(ty)) {
                None => return Some(found),
                Some(Type::Unknown(unknown)) => drop(found.insert(*unknown)),
                Some(ty) => pending.extend(ty.parts()),
            }
        }
        None
    }

    /// Makes the two types equal, or else changes nothing.
    pub fn unify(&mut self, one: &Type, other: &Type) -> bool {
        self.attempt([(one, other)], true)
    }

    /// Whether all pairs can be made equal. They stay so only if `keep` is set.
    pub fn attempt<'a>(
        &mut self,
        pairs: impl IntoIterator<Item = (&'a Type, &'a Type)>,
        keep: bool,
    ) -> bool {
        self.trail.clear();
        let fits =
            pairs.into_iter().all(|(one, other)| self.equate(one, other, &mut { MAX_TYPE_SIZE }));
        if !(fits && keep) {
            for &unknown in &self.trail {
                self.solutions[unknown] = None;
            }
        }
        fits
    }

    fn equate(&mut self, one: &Type, other: &Type, budget: &mut usize) -> bool {
        let Some(rest) = budget.checked_sub(1) else { return false };
        *budget = rest;
        match (self.outermost(one).clone(), self.outermost(other).clone()) {
            (Type::Unknown(one), Type::Unknown(other)) if one == other => true,
            // The younger unknown points to the older, which keeps chains short.
            (Type::Unknown(one), Type::Unknown(other)) => {
                self.solve(one.max(other), Type::Unknown(one.min(other)))
            }
            (Type::Unknown(unknown), ty) | (ty, Type::Unknown(unknown)) => {
                self.unknowns(&ty).is_some_and(|inside| !inside.contains(&unknown))
                    && self.solve(unknown, ty)
            }
            (Type::Set(one), Type::Set(other)) | (Type::List(one), Type::List(other)) => {
                self.equate(&one, &other, budget)
            }
            (Type::Tuple(one), Type::Tuple(other)) => {
                one.len() == other.len()
                    && one.iter().zip(&*other).all(|(one, other)| self.equate(one, other, budget))
            }
            (one, other) => one == other,
        }
    }

    fn solve(&mut self, unknown: usize, solution: Type) -> bool {
        self.solutions[unknown] = Some(solution);
        self.trail.push(unknown);
        true
    }

    /// A copy of a signature with fresh unknowns for the `generic` ones.
    pub fn instantiate(&mut self, signature: &Signature, generic: &[usize]) -> Signature {
        let fresh: Vec<_> = generic.iter().map(|&unknown| (unknown, self.fresh())).collect();
        let copy = |ty: &Type| match self.unknowns(ty) {
            Some(unknowns) if !unknowns.is_empty() => self.substitute(ty, &fresh),
            _ => ty.clone(),
        };
        Signature {
            parameters: signature.parameters.iter().map(copy).collect(),
            result: copy(&signature.result),
        }
    }

    fn substitute(&self, ty: &Type, fresh: &[(usize, Type)]) -> Type {
        match self.outermost(ty) {
            ty @ Type::Unknown(unknown) => {
                fresh.iter().find(|entry| entry.0 == *unknown).map_or(ty, |entry| &entry.1).clone()
            }
            Type::Tuple(parts) => {
                Type::Tuple(parts.iter().map(|part| self.substitute(part, fresh)).collect())
            }
            Type::Set(element) => Type::set(&self.substitute(element, fresh)),
            Type::List(element) => Type::list(&self.substitute(element, fresh)),
            simple => simple.clone(),
        }
    }

    /// A type in the language's own syntax, with `_` for what is unknown.
    pub fn show(&self, ty: &Type, data_types: &Vec<DataType>) -> String {
        if self.unknowns(ty).is_none() {
            return "a very large type".to_owned();
        }
        let factor = |part: &Type| match self.outermost(part) {
            Type::Tuple(_) => format!("({})", self.show(part, data_types)),
            _ => self.show(part, data_types),
        };
        match self.outermost(ty) {
            Type::Unknown(_) => "_".to_owned(),
            Type::Bool => "Bool".to_owned(),
            Type::Int => "Int".to_owned(),
            Type::Ip => "IP".to_owned(),
            Type::Data(id) => data_types[*id].name.clone(),
            Type::Tuple(parts) => parts.iter().map(factor).collect::<Vec<_>>().join(" x "),
            Type::Set(element) => format!("Pow({})", self.show(element, data_types)),
            Type::List(element) => format!("[{}]", self.show(element, data_types)),
        }
    }
}
