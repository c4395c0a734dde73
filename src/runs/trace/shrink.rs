//! Makes a counterexample shorter, by trying it without some of its steps.
//!
//! Only what the network leaves free can go: the events of `changes` and `then`, and the steps
//! that nodes take after the last tick. The result is again a run of the model.

use super::{Guide, Trace, timed};
use crate::data::Time;
use crate::runs::run::{End, OnViolation, Options, Outcome, Verdict};
use crate::scenario::{DEFAULT_TICKS, Model, Step, When};
use crate::semantics::network::Label;
use crate::syntax::ast::PropertyKind;
use crate::syntax::{Code, Span};

/// The steps that all attempts together may take: a few seconds' worth.
const BUDGET: usize = 1_500_000;

/// What a run has to show.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Aim {
    /// The model's only property is violated, or reached if it is a `reachable`.
    Property,
    Fault(Code, Option<Span>),
}

impl Aim {
    pub fn is_met(self, model: &Model, outcome: &Outcome) -> bool {
        match (self, &outcome.end) {
            (Aim::Fault(code, place), End::Failed(fault)) => {
                (fault.code, fault.span()) == (code, place)
            }
            (Aim::Fault(..), _) => false,
            (Aim::Property, _) => match outcome.verdicts[0] {
                Verdict::Reached(_) => model.properties[0].kind == PropertyKind::Reachable,
                ref verdict => matches!(verdict, Verdict::Violated(..)),
            },
        }
    }

    /// The run that follows `steps`, and goes on to its end if the aim needs that.
    pub fn follow<'m>(
        self,
        model: &'m Model,
        steps: impl IntoIterator<Item = (Time, &'m Step)>,
        options: &Options,
    ) -> Trace {
        let is_about_a_state = self == Aim::Property
            && matches!(
                model.properties[0].kind,
                PropertyKind::Invariant | PropertyKind::Reachable
            );
        // A search by zones finds runs that go on beyond the default bound.
        let steps = Vec::from_iter(steps);
        let last_time = steps.last().map_or(0, |(time, _)| *time);
        let bound = match model.default_horizon() {
            usual if last_time < usual => usual,
            _ => last_time + DEFAULT_TICKS,
        };
        let horizon = (!is_about_a_state).then(|| options.until.unwrap_or(bound));
        Trace::of(
            &mut Guide::new(model, steps, horizon),
            &Options {
                on_violation: if self == Aim::Property {
                    OnViolation::AnyVerdict
                } else {
                    OnViolation::GoOn
                },
                ..options.clone()
            },
        )
    }
}

pub fn shrink(model: &Model, trace: Trace, aim: Aim, options: &Options) -> Trace {
    let options = Options { steps: Some(2 * trace.steps.len() as u64 + 1000), ..options.clone() };
    let mut shrinker = Shrinker { model, aim, options, best: trace, budget: BUDGET };
    loop {
        let before = cost(model, &shrinker.best.steps);
        // The channel's choices fit only the transmissions that they were made for.
        if model.surroundings.channel.is_none() {
            shrinker.drop_free_events();
        }
        shrinker.drop_last_steps();
        if cost(model, &shrinker.best.steps) == before {
            return shrinker.best;
        }
    }
}

fn is_free(model: &Model, step: &Step) -> bool {
    matches!(step.label, Label::Event(_))
        && step.line.is_none_or(|line| {
            matches!(model.script.lines[line].when, When::Then | When::Window { .. })
        })
}

/// Fewer events of the environment go before fewer steps.
fn cost(model: &Model, steps: &[Step]) -> (usize, usize) {
    (
        steps.iter().filter(|step| is_free(model, step)).count(),
        steps.iter().filter(|step| !matches!(step.label, Label::Tick(_))).count(),
    )
}

struct Shrinker<'m> {
    model: &'m Model,
    aim: Aim,
    options: Options,
    best: Trace,
    budget: usize,
}

impl Shrinker<'_> {
    fn places(&self, wanted: impl Fn(usize, &Step) -> bool) -> Vec<usize> {
        self.best
            .steps
            .iter()
            .enumerate()
            .filter(|(place, step)| wanted(*place, step))
            .map(|(place, _)| place)
            .collect()
    }

    /// Returns whether the run without the steps at these places, which are in order, is better.
    fn try_without(&mut self, places: &[usize]) -> bool {
        let Some(budget) = self
            .budget
            .checked_sub(self.best.steps.len())
            .filter(|_| !self.options.interrupt.is_raised())
        else {
            return false;
        };
        self.budget = budget;
        let kept = timed(&self.best.steps)
            .enumerate()
            .filter(|(place, _)| places.binary_search(place).is_err());
        let trace = self.aim.follow(self.model, kept.map(|(_, step)| step), &self.options);
        let is_better = self.aim.is_met(self.model, &trace.outcome)
            && cost(self.model, &trace.steps) < cost(self.model, &self.best.steps);
        if is_better {
            self.best = trace;
        }
        is_better
    }

    /// Stretches of every length and then single ones, and also any two, for a link that is cut
    /// and mended can often only be left alone as a whole.
    fn drop_free_events(&mut self) {
        let free = |this: &Shrinker| this.places(|_, step| is_free(this.model, step));
        let mut length = free(self).len();
        while length > 0 {
            let mut start = 0;
            while let Some(stretch) = free(self)
                .get(start..)
                .filter(|rest| !rest.is_empty())
                .map(|rest| rest[..length.min(rest.len())].to_vec())
            {
                start += if self.try_without(&stretch) { 0 } else { length };
            }
            length /= 2;
        }
        let places = free(self);
        let mut pairs = places
            .iter()
            .enumerate()
            .flat_map(|(index, &first)| {
                places[index + 1..].iter().map(move |&second| [first, second])
            })
            .take(500);
        pairs.any(|pair| self.try_without(&pair));
    }

    /// After the last tick, a node may stop at any point.
    fn drop_last_steps(&mut self) {
        for ip in self.model.addresses() {
            let own = |this: &Shrinker| {
                let last_tick =
                    this.best.steps.iter().rposition(|step| matches!(step.label, Label::Tick(_)));
                this.places(|place, step| {
                    Some(place) > last_tick
                        && !matches!(step.label, Label::Event(_))
                        && step.moves[0].0 == ip
                })
            };
            let mut length = own(self).len();
            while length > 0 {
                let places = own(self);
                if places.len() < length || !self.try_without(&places[places.len() - length..]) {
                    length /= 2;
                }
            }
        }
    }
}
