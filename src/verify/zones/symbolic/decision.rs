//! Decision trees that grow as they are walked, and that all threads share without locks.
//!
//! A tree stands for a computation that asks questions. To grow a node, the computation is run from its
//! start with the answers that lead there, until it asks a new question or has its result.

use std::sync::OnceLock;

use smallvec::SmallVec;

use super::{FIRST_DRAWN, FIRST_OWN};
use crate::syntax::Span;
use crate::verify::zones::halt::Halt;
use crate::verify::zones::linear::{Linear, Symbol};
use crate::verify::zones::solver::{Binding, Solver};

/// The most questions on one way through a tree.
const MOST_QUESTIONS: usize = 1000;

#[derive(Clone, Debug, PartialEq)]
pub enum Question {
    /// The answer is 1 for yes and 0 for no.
    IsAtMostZero(Linear),
    Value(Linear),
    /// Which of so many cases to try. Every answer is right.
    Case(usize),
    /// The value of the probe with this number, as the number of an excerpt.
    Probe(u32),
}

/// Why an evaluation has no value.
#[derive(Debug)]
pub enum Stop {
    Undefined,
    /// The question has no answer yet.
    Asks(Box<Question>, Span),
    /// A number that a guard has drawn is tested there, so its values have to be tried one by one.
    TestsADraw,
    Halt(Halt),
}

impl From<Halt> for Stop {
    fn from(halt: Halt) -> Stop {
        Stop::Halt(halt)
    }
}

pub type Outcome<T> = Result<T, Stop>;

/// The questions of one run of a computation.
pub struct Inquiry<'a> {
    answers: &'a [i64],
    /// Each with the first symbol that its answer may bring in.
    asked: Vec<(Question, Symbol)>,
    next_symbol: Symbol,
}

impl Inquiry<'_> {
    /// The place of a question among those that have been asked.
    fn place_of(&mut self, question: Question, place: Span) -> Outcome<usize> {
        let is_a_choice = matches!(question, Question::Case(_));
        if let Some(known) = self.asked.iter().position(|own| !is_a_choice && own.0 == question) {
            return Ok(known);
        }
        if let Question::IsAtMostZero(form) | Question::Value(form) = &question
            && form.symbols().any(|symbol| symbol >= FIRST_DRAWN)
        {
            return Err(Stop::TestsADraw);
        }
        if self.asked.len() == MOST_QUESTIONS {
            return Err(Halt::give_up(place, "this makes too many comparisons of times").into());
        }
        if self.asked.len() == self.answers.len() {
            return Err(Stop::Asks(Box::new(question), place));
        }
        self.asked.push((question, self.next_symbol));
        Ok(self.asked.len() - 1)
    }

    fn answer(&mut self, question: Question, place: Span) -> Outcome<i64> {
        Ok(self.answers[self.place_of(question, place)?])
    }

    pub fn is_at_most_zero(&mut self, form: Linear, place: Span) -> Outcome<bool> {
        // A test and its negation are asked in the same words.
        match form.terms().first() {
            None => Ok(form.constant <= 0),
            Some((_, 1..)) => Ok(self.answer(Question::IsAtMostZero(form), place)? == 1),
            Some(_) => Ok(self.answer(Question::IsAtMostZero(form.complement()), place)? == 0),
        }
    }

    pub fn value(&mut self, form: &Linear, place: Span) -> Outcome<i64> {
        self.answer(Question::Value(form.clone()), place)
    }

    /// One of so many cases, if there are any.
    pub fn case(&mut self, cases: usize, place: Span) -> Outcome<Option<usize>> {
        match cases {
            0 | 1 => Ok(cases.checked_sub(1)),
            _ => Ok(Some(self.answer(Question::Case(cases), place)? as usize)),
        }
    }

    /// The answer to a probe, and the first of the symbols that it brings in.
    pub fn probe(
        &mut self,
        probe: u32,
        place: Span,
        symbols_of: impl Fn(u32) -> Symbol,
    ) -> Outcome<(u32, Symbol)> {
        let before = self.asked.len();
        let index = self.place_of(Question::Probe(probe), place)?;
        let answer = self.answers[index] as u32;
        if index == before {
            self.next_symbol += symbols_of(answer);
        }
        Ok((answer, self.asked[index].1))
    }
}

pub struct Tree<L>(OnceLock<Box<Node<L>>>);

pub enum Node<L> {
    Leaf(Result<L, Halt>),
    Asks(Question, Span, Branches<Tree<L>>),
}

impl<L> Default for Tree<L> {
    fn default() -> Tree<L> {
        Tree(OnceLock::new())
    }
}

impl<L> Tree<L> {
    /// The root of this tree, which these answers lead to from the root of the whole.
    #[inline]
    pub fn node(&self, answers: &[i64], compute: impl Fn(&mut Inquiry) -> Outcome<L>) -> &Node<L> {
        self.0.get().unwrap_or_else(|| {
            let mut inquiry = Inquiry { answers, asked: Vec::new(), next_symbol: FIRST_OWN };
            let node = match compute(&mut inquiry) {
                Ok(leaf) => Node::Leaf(Ok(leaf)),
                Err(Stop::Halt(halt)) => Node::Leaf(Err(halt)),
                Err(Stop::Asks(question, place)) => {
                    Node::Asks(*question, place, Branches::default())
                }
                Err(stop) => unreachable!("{stop:?} ends within a computation"),
            };
            self.0.get_or_init(|| Box::new(node))
        })
    }

    /// The result in a zone, of a computation that asks only about numbers.
    pub fn result(
        &self,
        solver: &mut Solver,
        binding: Binding,
        compute: impl Fn(&mut Inquiry) -> Outcome<L>,
    ) -> Result<&L, Halt> {
        let (mut tree, mut answers) = (self, SmallVec::<[i64; 16]>::new());
        loop {
            match tree.node(&answers, &compute) {
                Node::Leaf(leaf) => return leaf.as_ref().map_err(Halt::clone),
                Node::Asks(question, place, branches) => {
                    let answer = question.answer_by(solver, binding, *place)?;
                    answers.push(answer);
                    tree = branches.get(answer, Tree::default);
                }
            }
        }
    }
}

impl Question {
    /// The answer to a question about numbers.
    #[inline]
    pub fn answer_by(&self, solver: &mut Solver, binding: Binding, at: Span) -> Result<i64, Halt> {
        match self {
            Question::IsAtMostZero(form) => {
                solver.is_at_most_zero(form, binding, at).map(i64::from)
            }
            Question::Value(form) => solver.value(form, binding, at),
            _ => unreachable!("only formulas have cases and probes"),
        }
    }
}

/// A map that only grows: a digital search tree, in which each bit of a key picks a branch.
pub struct Branches<T>(OnceLock<Box<Branch<T>>>);

struct Branch<T> {
    key: i64,
    value: T,
    others: [Branches<T>; 2],
}

impl<T> Default for Branches<T> {
    fn default() -> Branches<T> {
        Branches(OnceLock::new())
    }
}

impl<T> Branches<T> {
    #[inline]
    pub fn get(&self, key: i64, make: impl Fn() -> T) -> &T {
        let (mut branches, mut bits) = (self, key as u64);
        loop {
            let new = || Box::new(Branch { key, value: make(), others: Default::default() });
            let branch = branches.0.get_or_init(new);
            if branch.key == key {
                return &branch.value;
            }
            branches = &branch.others[(bits & 1) as usize];
            bits >>= 1;
        }
    }
}
