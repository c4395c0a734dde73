//! The types of the typed form, and how their values are laid out in words.
//!
//! A value is a fixed number of 64-bit words. Tuples and records are flat: their words are those of
//! their components, one after another. So the rows of a table lie side by side in memory, and the
//! order of values is the order of their words, as long as those are scalars. A collection, or a value
//! of a type with several constructors, is one word that points into the heap.

use std::ops::Index;

use crate::check::program::ConstructorId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TypeId(pub u32);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    Bool,
    Int,
    Ip,
    /// Its constructors have no arguments, so the word is the number of one of them.
    Enumeration(Vec<ConstructorId>),
    /// A tuple, or a type with only this constructor.
    Record(Option<ConstructorId>, Vec<TypeId>),
    /// The word holds the number of the constructor, and points to its arguments.
    Variant(Vec<ConstructorId>),
    Set(TypeId),
    List(TypeId),
}

#[derive(Clone, Debug)]
pub struct Layout {
    pub shape: Shape,
    /// The type of each word.
    pub columns: Vec<TypeId>,
    /// The words that point into the heap, each with its place.
    pub pointers: Vec<(usize, TypeId)>,
    /// Whether it is a variant that can contain itself, and so can be of any depth.
    pub is_recursive: bool,
    /// For a collection, the type of its elements and their width. Otherwise, its own.
    pub element: TypeId,
    pub stride: usize,
    /// Whether it is a collection whose rows begin with a word that is no pointer.
    pub has_scalar_key: bool,
    /// Whether it is a collection whose rows have no pointer at all.
    pub has_scalar_rows: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Types {
    pub(super) layouts: Vec<Layout>,
    /// For each constructor of a variant that has arguments, the record that holds them.
    pub(super) arguments: Vec<Option<TypeId>>,
    /// For each assignment that may be put off, the record that holds what it reads.
    pub captures: Vec<TypeId>,
}

impl Index<TypeId> for Types {
    type Output = Layout;

    #[inline]
    fn index(&self, id: TypeId) -> &Layout {
        &self.layouts[id.0 as usize]
    }
}

impl Layout {
    #[inline]
    pub fn width(&self) -> usize {
        self.columns.len()
    }

    pub fn is_set(&self) -> bool {
        matches!(self.shape, Shape::Set(_))
    }

    pub fn is_pointer(&self) -> bool {
        matches!(self.shape, Shape::Variant(_) | Shape::Set(_) | Shape::List(_))
    }

    pub fn is_record(&self) -> bool {
        matches!(self.shape, Shape::Record(..))
    }

    pub fn fields(&self) -> &[TypeId] {
        if let Shape::Record(_, fields) = &self.shape { fields } else { &[] }
    }
}

impl Types {
    pub const BOOL: TypeId = TypeId(0);
    pub const INT: TypeId = TypeId(1);
    pub const IP: TypeId = TypeId(2);

    #[inline]
    pub fn arguments_of(&self, constructor: ConstructorId) -> Option<TypeId> {
        self.arguments.get(constructor.0 as usize).copied().flatten()
    }

    /// The type of this shape, whose parts must be known. It is added if it is new.
    pub fn of_shape(&mut self, shape: Shape) -> TypeId {
        let known = self.layouts.iter().position(|own| own.shape == shape);
        known.map_or_else(|| self.add(shape), |place| TypeId(place as u32))
    }

    pub(super) fn add(&mut self, shape: Shape) -> TypeId {
        let id = TypeId(self.layouts.len() as u32);
        let (mut columns, mut pointers) = (Vec::new(), Vec::new());
        match &shape {
            Shape::Record(_, fields) => {
                for field in fields.iter().map(|&field| &self[field]) {
                    pointers
                        .extend(field.pointers.iter().map(|&(at, ty)| (columns.len() + at, ty)));
                    columns.extend(&field.columns);
                }
            }
            Shape::Variant(_) | Shape::Set(_) | Shape::List(_) => {
                (columns, pointers) = (vec![id], vec![(0, id)])
            }
            _ => columns.push(id),
        }
        let (element, stride, has_scalar_key) = match shape {
            Shape::Set(element) | Shape::List(element) => {
                let row = &self[element];
                (element, row.width(), row.pointers.first().is_none_or(|&(column, _)| column > 0))
            }
            _ => (id, columns.len(), false),
        };
        let has_scalar_rows = has_scalar_key && self[element].pointers.is_empty();
        self.layouts.push(Layout {
            shape,
            columns,
            pointers,
            is_recursive: false,
            element,
            stride,
            has_scalar_key,
            has_scalar_rows,
        });
        id
    }

    /// Where the words of one field of a record begin.
    pub fn offset_of(&self, record: TypeId, field: usize) -> usize {
        self[record].fields()[..field].iter().map(|&own| self[own].width()).sum()
    }

    /// Whether a value of the type `whole` can have one of the type `part` strictly within it.
    pub fn can_hold(&self, whole: TypeId, part: TypeId) -> bool {
        let mut seen = vec![whole];
        let mut next = 0;
        while let Some(&outer) = seen.get(next) {
            let inner: Vec<TypeId> = match &self[outer].shape {
                Shape::Record(_, fields) => fields.clone(),
                Shape::Variant(all) => all.iter().filter_map(|&id| self.arguments_of(id)).collect(),
                Shape::Set(element) | Shape::List(element) => vec![*element],
                _ => Vec::new(),
            };
            if inner.contains(&part) {
                return true;
            }
            for own in inner {
                if !seen.contains(&own) {
                    seen.push(own);
                }
            }
            next += 1;
        }
        false
    }
}
