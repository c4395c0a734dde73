//! Takes the user's own measures along a walk.

use super::{Sample, Statistic};
use crate::analysis::cursor::{Cursor, Next, Stepper};
use crate::analysis::machine::{Change, Machine};
use crate::analysis::walk::Walk;
use crate::data::{Fault, Ip, Time, Value};
use crate::scenario::{Measure, Model, State};
use crate::syntax::{Code, Diagnostic};

/// The most times at which one measure is taken in a walk.
const MAX_SAMPLES: Time = 100_000;

/// A walk that stops at each time when a measure is due, once all steps of that time are taken.
pub struct Sampler<'m> {
    walk: Walk<'m, Machine>,
    horizon: Time,
    /// For each measure that is taken regularly: its index, and when it is next due.
    due: Vec<(usize, Time)>,
    sample: Sample,
}

impl<'m> Stepper<'m, Machine> for Sampler<'m> {
    fn cursor(&self) -> &Cursor<'m, Machine> {
        &self.walk.cursor
    }

    fn next(&mut self, pause: Option<Time>) -> Result<Next<Change>, Fault> {
        loop {
            self.walk.horizon =
                self.due.iter().map(|(_, time)| *time).fold(self.horizon, Time::min);
            let next = self.walk.next(pause)?;
            if !matches!(next, Next::Horizon | Next::Quiet) {
                return Ok(next);
            }
            self.take_due()?;
            if matches!(next, Next::Quiet) || self.walk.cursor.time() == self.horizon {
                return Ok(next);
            }
        }
    }

    fn hurry(&mut self, count: &mut u64, most: u64) -> Result<Option<Ip>, Fault> {
        self.walk.hurry(count, most)
    }

    fn is_quiet(&mut self) -> Result<bool, Fault> {
        self.walk.is_quiet()
    }
}

impl<'m> Sampler<'m> {
    pub fn new(walk: Walk<'m, Machine>) -> Sampler<'m> {
        let measures = walk.cursor.model.measures.iter().enumerate();
        let due = measures
            .filter(|(_, measure)| measure.period.is_some())
            .map(|(index, _)| (index, 0))
            .collect();
        Sampler { horizon: walk.horizon, walk, due, sample: Sample::new() }
    }

    fn take_due(&mut self) -> Result<(), Fault> {
        let (model, time) = (self.walk.cursor.model, self.walk.cursor.time());
        let mut state = None;
        for (index, due) in self.due.iter_mut().filter(|(_, due)| *due == time) {
            let (measure, period) =
                (&model.measures[*index], model.measures[*index].period.unwrap_or(1));
            if time / period > MAX_SAMPLES {
                let error = Diagnostic::error(
                    Code::Limit,
                    format!("`{}` would be taken more than {MAX_SAMPLES} times", measure.name),
                );
                return Err(error
                    .at(
                        model.program().code[measure.value.numerator].expr.span,
                        "give it a longer period",
                    )
                    .into());
            }
            if state.is_none() {
                state = Some(self.walk.cursor.state()?);
            }
            let value = state.as_ref().map_or(Ok(None), |state| value_of(model, measure, state))?;
            self.sample.extend(value.map(|value| (Statistic::MeasureAt(*index, time), value)));
            *due += period;
        }
        Ok(())
    }

    /// All measures, given the state in which the walk ends.
    pub fn finish(self, last: &State) -> Result<Sample, Fault> {
        let (model, mut sample) = (self.walk.cursor.model, self.sample);
        for (index, measure) in model.measures.iter().enumerate() {
            let series: Vec<f64> = sample.iter().filter(|(statistic, _)| matches!(statistic, Statistic::MeasureAt(own, _) if *own == index)).map(|entry| entry.1).collect();
            let value = match measure.period {
                None => value_of(model, measure, last)?,
                Some(_) => {
                    (!series.is_empty()).then(|| series.iter().sum::<f64>() / series.len() as f64)
                }
            };
            sample.extend(value.map(|value| (Statistic::Measure(index), value)));
        }
        Ok(sample)
    }
}

/// A warning for each measure that a walk gave no value for.
pub fn missing_measures(model: &Model, sample: &Sample) -> Vec<Diagnostic> {
    let is_missing = |(index, _): &(usize, &Measure)| {
        !sample.iter().any(|(statistic, _)| *statistic == Statistic::Measure(*index))
    };
    let warning = |(_, measure): (usize, &Measure)| {
        Diagnostic::warning(Code::Unvalued, format!("`{}` is undefined or infinite", measure.name))
            .at(
                model.program().code[measure.value.numerator].expr.span,
                "such walks are left out of its mean",
            )
    };
    model.measures.iter().enumerate().filter(is_missing).map(warning).collect()
}

/// There is none where it is undefined or infinite.
fn value_of(model: &Model, measure: &Measure, state: &State) -> Result<Option<f64>, Fault> {
    let part = |code| -> Result<f64, Fault> {
        Ok(if let Some(Value::Int(number)) = state.evaluate(model, &model.program().code[code])? {
            number as f64
        } else {
            f64::NAN
        })
    };
    Ok(Some(part(measure.value.numerator)? / measure.value.denominator.map_or(Ok(1.0), part)?)
        .filter(|value| value.is_finite()))
}
