//! Zones: the sets of valuations that bounds on differences describe.
//!
//! A zone is kept as a difference-bound matrix, closed under shortest paths (Bengtsson and Yi, "Timed
//! Automata: Semantics, Algorithms and Tools"). Time is discrete, so every bound is a whole number
//! and none is strict. No variable is special: only differences have a meaning.

use super::symbolic::Site;

pub type Variable = u32;

/// The bound of a difference that has none. Two of these can be added without overflow.
pub const UNBOUNDED: i64 = 1 << 61;

/// `variable + offset`: an instant, or the value of a counter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Point {
    pub variable: Variable,
    pub offset: i64,
}

impl Point {
    pub fn at(variable: Variable) -> Point {
        Point { variable, offset: 0 }
    }

    pub fn plus(self, offset: i64) -> Point {
        Point { offset: self.offset + offset, ..self }
    }
}

/// `plus - minus <= bound`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Constraint {
    pub plus: Variable,
    pub minus: Variable,
    pub bound: i64,
}

impl Constraint {
    /// `plus - minus <= bound`, for two points.
    pub fn between(plus: Point, minus: Point, bound: i64) -> Constraint {
        let bound = bound - plus.offset + minus.offset;
        Constraint { plus: plus.variable, minus: minus.variable, bound }
    }

    pub fn negated(self) -> Constraint {
        Constraint { plus: self.minus, minus: self.plus, bound: -self.bound - 1 }
    }
}

/// How much a zone knows of a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Knowledge {
    /// An instant. Each valuation of the exact variables occurs in some run.
    Exact,
    /// An instant whose age was forgotten while it was kept at this site. Its bounds are true of all
    /// runs, but allow more.
    Forgotten(Site),
    /// The value of a counter. Its bounds are also true of all runs, and allow more.
    Counted,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Zone {
    knowledge: Vec<Knowledge>,
    /// Row by row, the least upper bound of each difference.
    bounds: Vec<i64>,
}

impl Zone {
    /// The zone that has all valuations.
    pub fn new(knowledge: Vec<Knowledge>) -> Zone {
        let size = knowledge.len();
        let mut bounds = vec![UNBOUNDED; size * size];
        bounds.iter_mut().step_by(size + 1).for_each(|diagonal| *diagonal = 0);
        Zone { knowledge, bounds }
    }

    pub fn variables(&self) -> std::ops::Range<Variable> {
        0..self.knowledge.len() as Variable
    }

    pub fn knowledge(&self, variable: Variable) -> Knowledge {
        self.knowledge[variable as usize]
    }

    pub fn is_exact(&self, variable: Variable) -> bool {
        self.knowledge(variable) == Knowledge::Exact
    }

    #[inline]
    pub fn bound(&self, plus: Variable, minus: Variable) -> i64 {
        self.bounds[plus as usize * self.knowledge.len() + minus as usize]
    }

    /// The greatest value of `plus - minus`.
    #[inline]
    pub fn greatest(&self, plus: Point, minus: Point) -> i64 {
        match self.bound(plus.variable, minus.variable) {
            UNBOUNDED => UNBOUNDED,
            bound => bound + plus.offset - minus.offset,
        }
    }

    /// The value of `plus - minus`, if it has only one.
    #[inline]
    pub fn fixed(&self, plus: Point, minus: Point) -> Option<i64> {
        let bound = self.bound(plus.variable, minus.variable);
        (bound == -self.bound(minus.variable, plus.variable))
            .then(|| bound + plus.offset - minus.offset)
    }

    /// By how much the greatest value of a difference exceeds its least, if it has both.
    pub fn width(&self, one: Variable, other: Variable) -> Option<i64> {
        let (above, below) = (self.bound(one, other), self.bound(other, one));
        (above != UNBOUNDED && below != UNBOUNDED).then(|| above + below)
    }

    /// The constraint that halves the range of a difference, which must be bounded.
    pub fn bisector(&self, plus: Variable, minus: Variable) -> Constraint {
        let bound = (self.bound(plus, minus) - self.bound(minus, plus)).div_euclid(2);
        Constraint { plus, minus, bound }
    }

    /// Whether a constraint holds, if that is the same throughout the zone.
    #[inline]
    pub fn decides(&self, Constraint { plus, minus, bound }: Constraint) -> Option<bool> {
        if self.bound(plus, minus) <= bound {
            Some(true)
        } else {
            (self.bound(minus, plus) < -bound).then_some(false)
        }
    }

    /// Keeps the valuations that satisfy a constraint. There must be some.
    pub fn constrain(&mut self, constraint: Constraint) {
        if let Some(holds) = self.decides(constraint) {
            assert!(holds, "no zone is empty");
            return;
        }
        let size = self.knowledge.len();
        let (plus, minus) = (constraint.plus as usize, constraint.minus as usize);
        for from in 0..size {
            let to_plus = self.bounds[from * size + plus];
            let to_minus = to_plus + constraint.bound;
            if to_plus == UNBOUNDED || to_minus >= self.bounds[from * size + minus] {
                continue;
            }
            for to in 0..size {
                let onwards = self.bounds[minus * size + to];
                if onwards != UNBOUNDED {
                    let bound = &mut self.bounds[from * size + to];
                    *bound = (*bound).min(to_minus + onwards);
                }
            }
        }
    }

    /// Adds an exact variable that is at least `earliest`.
    pub fn add_variable_from(&mut self, earliest: Point) -> Point {
        let size = self.knowledge.len();
        let mut bounds = Vec::with_capacity((size + 1) * (size + 1));
        for (variable, row) in (0..).zip(self.bounds.chunks(size)) {
            bounds.extend_from_slice(row);
            bounds.push(self.greatest(Point::at(variable), earliest));
        }
        bounds.extend(std::iter::repeat_n(UNBOUNDED, size));
        bounds.push(0);
        self.bounds = bounds;
        self.knowledge.push(Knowledge::Exact);
        Point::at(size as Variable)
    }

    /// A point that can be anywhere from `earliest` to `latest`.
    pub fn add_point_between(&mut self, earliest: Point, latest: Point) -> Point {
        if earliest == latest {
            return earliest;
        }
        let point = self.add_variable_from(earliest);
        self.constrain(Constraint::between(point, latest, 0));
        point
    }

    /// All bounds that the zone has.
    pub fn constraints(&self) -> impl Iterator<Item = Constraint> {
        let pairs = self.variables().flat_map(|plus| self.variables().map(move |to| (plus, to)));
        pairs
            .map(|(plus, minus)| Constraint { plus, minus, bound: self.bound(plus, minus) })
            .filter(|own| own.plus != own.minus && own.bound != UNBOUNDED)
    }
}
