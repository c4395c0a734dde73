//! Answers questions about linear forms from a zone.
//!
//! A zone bounds differences of two variables. A form with more, such as `now + (ltime - sent)`, is first
//! brought down to two by replacing one variable with another at a fixed distance. If no distance is
//! fixed, the zone is split until the narrowest one is.
//!
//! Only exact variables are ever split on. A question that the zone leaves open because it has
//! forgotten something gives a lesson, so the search never guesses.

use super::halt::Halt;
use super::linear::{LARGEST_CONSTANT, Linear, Symbol};
use super::precision::Lesson;
use super::symbolic::{FIRST_DRAWN, FIRST_OWN, ORIGIN, PRESENT, Recipe, ZERO};
use super::zone::{Constraint, Knowledge, Point, UNBOUNDED, Variable, Zone};
use crate::syntax::Span;

/// The most values that a difference may be split into.
const MOST_VALUES: i64 = 1 << 16;

pub type Points = smallvec::SmallVec<[Point; 4]>;

/// The three points that every form can mention.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Landmarks {
    pub present: Point,
    /// The instant at which the run began.
    pub origin: Point,
    /// Where counters are counted from.
    pub zero: Point,
}

/// What the other symbols of a form stand for.
#[derive(Clone, Copy, Default)]
pub struct Binding<'a> {
    pub own: &'a [Point],
    pub drawn: &'a [Point],
}

impl Binding<'_> {
    pub fn of(own: &[Point]) -> Binding<'_> {
        Binding { own, drawn: &[] }
    }
}

/// An answer stays the same as time passes, for as long as `rate * present + rest <= 0`.
#[derive(Clone, Debug)]
pub struct Deadline {
    pub rate: i64,
    /// Its symbols are variables of the zone.
    pub rest: Linear,
    pub place: Span,
}

pub struct Solver<'z> {
    pub zone: &'z Zone,
    pub landmarks: Landmarks,
    /// If this is set, it collects the deadlines of all answers.
    pub deadlines: Option<Vec<Deadline>>,
}

impl<'z> Solver<'z> {
    pub fn new(zone: &'z Zone, landmarks: Landmarks) -> Solver<'z> {
        Solver { zone, landmarks, deadlines: None }
    }

    #[inline]
    fn point_of(&self, symbol: Symbol, binding: Binding) -> Point {
        match symbol {
            PRESENT => self.landmarks.present,
            ORIGIN => self.landmarks.origin,
            ZERO => self.landmarks.zero,
            FIRST_DRAWN.. => binding.drawn[(symbol - FIRST_DRAWN) as usize],
            _ => binding.own[(symbol - FIRST_OWN) as usize],
        }
    }

    /// The same form over the variables of the zone.
    fn substituted(&self, form: &Linear, binding: Binding, place: Span) -> Result<Linear, Halt> {
        let mut sum = Linear::constant(form.constant);
        for &(symbol, coefficient) in form.terms() {
            add_point(&mut sum, coefficient, self.point_of(symbol, binding), place)?;
        }
        Ok(sum)
    }

    /// Whether `form <= 0`.
    pub fn is_at_most_zero(
        &mut self,
        form: &Linear,
        binding: Binding,
        place: Span,
    ) -> Result<bool, Halt> {
        let holds = match *form.terms() {
            [(plus, 1), (minus, -1)] | [(minus, -1), (plus, 1)] => {
                let (plus, minus) = (self.point_of(plus, binding), self.point_of(minus, binding));
                self.decide(Constraint::between(plus, minus, -form.constant), form)?
            }
            _ => match self.constraint(self.substituted(form, binding, place)?, place)? {
                Ok(constraint) => self.decide(constraint, form)?,
                Err(holds) => holds,
            },
        };
        if self.deadlines.is_some() {
            self.note_deadline(
                if holds { form.clone() } else { form.complement() },
                binding,
                place,
            )?;
        }
        Ok(holds)
    }

    /// Whether the present is `instant` or later.
    pub fn has_come(&mut self, instant: Point, place: Span) -> Result<bool, Halt> {
        let remaining = Linear::difference(FIRST_OWN, PRESENT);
        self.is_at_most_zero(&remaining, Binding::of(&[instant]), place)
    }

    /// Takes in that `form <= 0` is true now.
    fn note_deadline(&mut self, form: Linear, binding: Binding, place: Span) -> Result<(), Halt> {
        let rate = form.coefficient(PRESENT);
        if rate > 0 {
            let rest = self.substituted(&form.with(PRESENT, -rate), binding, place)?;
            self.deadlines.iter_mut().for_each(|deadlines| {
                deadlines.push(Deadline { rate, rest: rest.clone(), place });
            });
        }
        Ok(())
    }

    /// The last instant before a deadline runs out.
    pub fn last_instant(&self, deadline: &Deadline) -> Result<Point, Halt> {
        let rest = self.reduced(deadline.rest.clone(), 1, deadline.place)?;
        let [(variable, _)] = *rest.terms() else { unreachable!("the coefficients add up to 0") };
        let last = Point { variable, offset: (-rest.constant).div_euclid(deadline.rate) };
        match self.zone.knowledge(variable) {
            Knowledge::Forgotten(site) => {
                Err(Halt::Learn(Lesson::Remember { site, further: None }))
            }
            _ => Ok(last),
        }
    }

    pub fn value(&mut self, form: &Linear, binding: Binding, place: Span) -> Result<i64, Halt> {
        let value = self.reduced(self.substituted(form, binding, place)?, 0, place)?.constant;
        if self.deadlines.is_some() {
            let mut excess = form.clone();
            excess.constant -= value;
            let mut shortfall = excess.complement();
            shortfall.constant -= 1;
            self.note_deadline(excess, binding, place)?;
            self.note_deadline(shortfall, binding, place)?;
        }
        Ok(value)
    }

    /// The point that a form stands for whose coefficients add up to 1.
    #[inline]
    pub fn point(&self, form: &Linear, binding: Binding, place: Span) -> Result<Point, Halt> {
        let point = match *form.terms() {
            [(symbol, _)] => self.point_of(symbol, binding).plus(form.constant),
            _ => {
                let sum = self.reduced(self.substituted(form, binding, place)?, 1, place)?;
                Point { variable: sum.terms()[0].0, offset: sum.constant }
            }
        };
        if point.offset.abs() > LARGEST_CONSTANT { Err(Halt::too_large(place)) } else { Ok(point) }
    }

    /// The points that fill the holes of a skeleton.
    pub fn cook(&self, recipes: &[Recipe], binding: Binding, place: Span) -> Result<Points, Halt> {
        let mut points = Points::with_capacity(recipes.len());
        for recipe in recipes {
            match recipe {
                Recipe::Point(form) => points.push(self.point(form, binding, place)?),
                Recipe::Difference(form) => points.extend(self.ends_of(form, binding, place)?),
            }
        }
        Ok(points)
    }

    /// Two points whose difference is a form whose coefficients add up to 0.
    fn ends_of(&self, form: &Linear, binding: Binding, place: Span) -> Result<[Point; 2], Halt> {
        let mut sum = self.reduced(self.substituted(form, binding, place)?, 2, place)?;
        if let [(plus, 1), (minus, -1)] | [(minus, -1), (plus, 1)] = *sum.terms()
            && self.zone.width(plus, minus) != Some(0)
            && self.zone.knowledge(plus) != Knowledge::Counted
        {
            return Ok([Point { variable: plus, offset: sum.constant }, Point::at(minus)]);
        }
        sum = self.reduced(sum, 0, place)?;
        Ok([self.landmarks.zero.plus(sum.constant), self.landmarks.zero])
    }

    /// `sum <= 0` as a constraint, or its truth if it has no variables.
    fn constraint(&self, sum: Linear, place: Span) -> Result<Result<Constraint, bool>, Halt> {
        let sum = self.reduced(sum, 2, place)?;
        Ok(match *sum.terms() {
            [(plus, factor @ 1..), (minus, _)] | [(minus, _), (plus, factor)] => {
                Ok(Constraint { plus, minus, bound: (-sum.constant).div_euclid(factor) })
            }
            _ => Err(sum.constant <= 0),
        })
    }

    /// `written` is the test as the model makes it.
    #[inline]
    fn decide(&self, constraint: Constraint, written: &Linear) -> Result<bool, Halt> {
        self.zone.decides(constraint).ok_or_else(|| self.undecided(constraint, written))
    }

    #[cold]
    fn undecided(&self, constraint: Constraint, written: &Linear) -> Halt {
        let (zone, gap) = (self.zone, written.constant.abs() + 1);
        // With a longer memory, the forgotten instant would have been known to be this early.
        let remember = |site, is_early: Constraint| match zone.bound(is_early.plus, is_early.minus)
        {
            UNBOUNDED => Lesson::KeepOrder { gap },
            bound => Lesson::Remember { site, further: Some(bound - is_early.bound) },
        };
        Halt::Learn(match (zone.knowledge(constraint.plus), zone.knowledge(constraint.minus)) {
            (Knowledge::Exact, Knowledge::Exact) => return Halt::Split(constraint),
            (Knowledge::Forgotten(site), Knowledge::Exact) => remember(site, constraint),
            (Knowledge::Exact, Knowledge::Forgotten(site)) => remember(site, constraint.negated()),
            (Knowledge::Forgotten(_), Knowledge::Forgotten(_)) => Lesson::KeepOrder { gap },
            _ if written.coefficient(ZERO) != 0 => Lesson::CountUpTo { value: gap },
            _ => Lesson::CountApart { gap },
        })
    }

    /// An equal form with at most so many variables.
    fn reduced(&self, mut sum: Linear, most: usize, place: Span) -> Result<Linear, Halt> {
        while sum.terms().len() > most {
            let (width, replaced, kept) = self.narrowest_pair(&sum).ok_or_else(|| {
                let lesson =
                    sum.symbols().find_map(|variable| match self.zone.knowledge(variable) {
                        Knowledge::Exact => None,
                        Knowledge::Forgotten(site) => {
                            Some(Lesson::Remember { site, further: None })
                        }
                        Knowledge::Counted => Some(Lesson::AreData(Vec::new())),
                    });
                let reason = "this needs the value of a span of time that has too many to try";
                lesson.map_or(Halt::give_up(place, reason), Halt::Learn)
            })?;
            if width > 0 {
                return Err(Halt::Split(self.zone.bisector(replaced, kept)));
            }
            let coefficient = sum.coefficient(replaced);
            sum.add(replaced, -coefficient);
            let same = Point { variable: kept, offset: self.zone.bound(replaced, kept) };
            add_point(&mut sum, coefficient, same, place)?;
        }
        Ok(sum)
    }

    /// Of the pairs of variables that are fixed to each other or may be split on, that which has the
    /// fewest distances. It comes after its width.
    fn narrowest_pair(&self, sum: &Linear) -> Option<(i64, Variable, Variable)> {
        let pairs = sum.symbols().flat_map(|one| {
            sum.symbols().filter(move |&other| other < one).map(move |other| (one, other))
        });
        let usable = pairs.filter_map(|(one, other)| {
            let width = self.zone.width(one, other)?;
            let may_split = self.zone.is_exact(one) && self.zone.is_exact(other);
            (width == 0 || (may_split && width <= MOST_VALUES)).then_some((width, one, other))
        });
        usable.min()
    }
}

fn add_point(sum: &mut Linear, coefficient: i64, point: Point, place: Span) -> Result<(), Halt> {
    let constant = i128::from(sum.constant) + i128::from(coefficient) * i128::from(point.offset);
    if constant.abs() > 4 * i128::from(LARGEST_CONSTANT) {
        return Err(Halt::too_large(place));
    }
    sum.constant = constant as i64;
    sum.add(point.variable, coefficient);
    Ok(())
}
