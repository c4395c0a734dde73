//! Cuts the unknown numbers out of data, and puts symbols back in.
//!
//! What a number is shows in its form. An *instant* is a point less the origin of time, a *counter* is a
//! point less the zero of counters, and a *duration* is one point less another. So the route
//! `route(2, now + 10)` has the skeleton `route(2, □)`, and the recipe `PRESENT + 10` for its hole.

use std::hash::{BuildHasher, Hash};

use rustc_hash::FxBuildHasher;

use super::datum::{Datum, Shape};
use super::{FIRST_OWN, ORIGIN, ZERO};
use crate::data::Value;
use crate::syntax::Span;
use crate::verify::zones::halt::Halt;
use crate::verify::zones::linear::{LARGEST_CONSTANT, Linear, Symbol};
use crate::verify::zones::precision::{Lesson, Treatment, Treatments};

/// A place where numbers are kept: a field of a constructor, or a variable's name with the positions in
/// the tuples within it. It is a hash. Two sites that collide are only treated alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Site(pub u32);

impl Site {
    pub const LEAST: Site = Site(0);
    pub const ORIGIN: Site = Site(1);
    pub const CLOCK: Site = Site(2);
    /// That of deliveries, and of messages outside their constructors.
    pub const PAYLOAD: Site = Site(3);

    pub fn named(name: impl Hash) -> Site {
        Site((FxBuildHasher.hash_one((u32::MAX, name)) >> 20) as u32)
    }

    fn of_part(self, shape: Shape, position: usize) -> Site {
        match shape {
            Shape::Data(constructor) => Site::named((constructor, position)),
            Shape::Tuple => Site::named((self, position, shape)),
            Shape::Set | Shape::List => self,
        }
    }

    /// Visits each datum that has no parts with its site, from left to right.
    pub fn visit(self, datum: &Datum, visitor: &mut impl FnMut(Site, &Datum)) {
        let Some((shape, parts)) = datum.with_parts() else { return visitor(self, datum) };
        for (position, part) in parts.iter().enumerate() {
            self.of_part(shape, position).visit(part, visitor);
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Instant,
    Duration,
    Counter,
}

/// What a point is to the number that it belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Instant,
    /// The two points of a duration, which always come in this order.
    Minuend,
    Subtrahend,
    Counter,
    /// A point that is never forgotten, such as the present.
    Fixture,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Role {
    pub part: Part,
    pub site: Site,
}

/// How the points of one hole follow from the symbols of the process that makes it.
#[derive(Clone, Debug)]
pub enum Recipe {
    Point(Linear),
    /// It gives two points.
    Difference(Linear),
}

/// The number of a skeleton, with a recipe for each of its holes.
#[derive(Clone, Debug)]
pub struct Filled {
    pub skeleton: u32,
    pub recipes: Vec<Recipe>,
}

/// A part of a process that keeps its forms, so that `now` in it still moves with the present.
#[derive(Clone, Debug)]
pub struct Excerpt {
    /// The number of the datum, whose own symbols are numbered by first occurrence.
    pub datum: u32,
    /// For each of those, its place among the points of the process.
    pub places: Vec<usize>,
}

/// The roles of the points of a skeleton are added to `roles`.
pub fn add_roles(skeleton: &Datum, site: Site, roles: &mut Vec<Role>) {
    site.visit(skeleton, &mut |site, leaf| {
        let parts: &[Part] = match leaf {
            Datum::Hole(Kind::Instant) => &[Part::Instant],
            Datum::Hole(Kind::Duration) => &[Part::Minuend, Part::Subtrahend],
            Datum::Hole(Kind::Counter) => &[Part::Counter],
            _ => &[],
        };
        roles.extend(parts.iter().map(|&part| Role { part, site }));
    });
}

/// The datum that a skeleton stands for, with the symbols from `next` on for its points.
pub fn with_symbols(skeleton: &Datum, next: &mut Symbol) -> Datum {
    skeleton.map_leaves(&mut |leaf| {
        let Datum::Hole(kind) = leaf else { return leaf.clone() };
        let point = *next;
        let (base, points) = match kind {
            Kind::Instant => (ORIGIN, 1),
            Kind::Counter => (ZERO, 1),
            Kind::Duration => (point + 1, 2),
        };
        *next += points;
        Datum::number(Linear::difference(point, base))
    })
}

/// The same datum with other numbers for its own symbols.
pub fn renumbered(datum: &Datum, mut rename: impl FnMut(Symbol) -> Symbol) -> Datum {
    datum.map_leaves(&mut |leaf| match leaf {
        Datum::Symbolic(form) => {
            Datum::number(form.renamed(|own| if own < FIRST_OWN { own } else { rename(own) }))
        }
        other => other.clone(),
    })
}

/// Makes skeletons, and collects the recipes of their holes.
pub struct Cutter<'a> {
    pub treatments: &'a Treatments,
    pub place: Span,
    pub recipes: Vec<Recipe>,
}

impl Cutter<'_> {
    pub fn cut(&mut self, datum: &Datum, site: Site) -> Result<Datum, Halt> {
        if let Datum::Compound(shape, parts) = datum {
            let each = parts.iter().enumerate();
            let parts = each.map(|(position, part)| self.cut(part, site.of_part(*shape, position)));
            return Ok(Datum::Compound(*shape, parts.collect::<Result<_, _>>()?));
        }
        let Some(form) = datum.linear() else { return Ok(datum.clone()) };
        let is_known = matches!(datum, Datum::Atom(Value::Int(_)));
        let treatment = self.treatments.get(&site);
        let (kind, recipe) = match (form.coefficient(ORIGIN), form.coefficient(ZERO), treatment) {
            _ if form.constant.unsigned_abs() > LARGEST_CONSTANT as u64 => return Ok(datum.clone()),
            (-1, 0, _) | (0, 0, Some(Treatment::Instant)) => {
                (Kind::Instant, Recipe::Point(form.with(ORIGIN, 1)))
            }
            (0, -1, _) => (Kind::Counter, Recipe::Point(form.with(ZERO, 1))),
            (0, 0, Some(Treatment::Counter)) if is_known => {
                (Kind::Counter, Recipe::Point(form.with(ZERO, 1)))
            }
            (0, 0, _) if is_known => return Ok(datum.clone()),
            // The time that is left until a constant one is a duration too.
            (0 | 1, 0, _) => (Kind::Duration, Recipe::Difference(form)),
            (_, 0, _) => {
                let reason = "this keeps a multiple of a time, which is no instant and no duration";
                return Err(Halt::give_up(self.place, reason));
            }
            _ => return Err(Halt::Learn(Lesson::AreData(Vec::new()))),
        };
        self.recipes.push(recipe);
        Ok(Datum::Hole(kind))
    }
}
