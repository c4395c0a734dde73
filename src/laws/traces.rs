//! Every run that tawn shows can be stored and replayed, and shrinking keeps what it shows.

use std::ops::ControlFlow;

use super::for_random_specifications;
use super::walks::{SHAPE, plain_states, record};
use crate::data::Time;
use crate::runs::Interrupt;
use crate::runs::run::{End, OnViolation, Options, Outcome};
use crate::runs::trace::{self, Aim, Trace, format, timed};
use crate::scenario::{Model, Specification};
use crate::simulate::{Finding, Plan, seed_of_walk, simulate_alone};
use crate::verify::{Conclusion, Verification};

/// Through JSON and back, and through the plain rules.
fn replayed(
    specification: &Specification,
    model: &Model,
    until: Option<Time>,
    trace: &Trace,
) -> Outcome {
    let stored = trace::record(
        model,
        &trace.steps,
        format::End::of(&trace.outcome),
        format::Origin { until, ..Default::default() },
    );
    let stored = serde_json::from_str(&serde_json::to_string(&stored).unwrap()).unwrap();
    let (outcome, divergence) =
        trace::replay(specification, model, &stored, Interrupt::default(), &mut |_| {
            ControlFlow::Continue(())
        });
    assert!(divergence.is_none(), "{divergence:?}");
    if trace.outcome.state.time < 500 {
        plain_states(
            model,
            &timed(&trace.steps).map(|(time, step)| (time, step.clone())).collect::<Vec<_>>(),
        );
    }
    assert_eq!(outcome.state, trace.outcome.state);
    outcome
}

pub fn assert_findings_replay(
    specification: &Specification,
    model: &Model,
    until: Option<Time>,
    result: &Verification,
) {
    for (index, conclusion) in result.conclusions.iter().enumerate() {
        if let Conclusion::Violated(trace) | Conclusion::Reached(trace) = conclusion {
            let model = model.with_only(Some(index));
            let again = replayed(specification, &model, until, trace);
            // A timed run that goes on for ever is stored up to the end of its first round.
            let is_unending = trace.outcome.end == End::Done && trace.loop_start().is_some();
            assert!(
                Aim::Property.is_met(&model, &again)
                    || (is_unending && again.state == trace.outcome.state),
                "{}",
                model.properties[0].name
            );
        }
    }
    if let Some(trace) = &result.failure {
        let end = replayed(specification, model, until, trace).end;
        assert!(
            matches!(end, End::Failed(_)) && end == trace.outcome.end,
            "{end:?} and {:?}",
            trace.outcome.end
        );
    }
}

#[test]
fn a_random_walk_replays_to_the_same_end() {
    for_random_specifications(SHAPE, 320, |specification, model, seed| {
        let options = Options {
            seed,
            until: Some(50),
            steps: Some(300),
            on_violation: OnViolation::GoOn,
            ..Options::default()
        };
        let (steps, outcome) = record(model, &options);
        let trace = Trace { steps: steps.into_iter().map(|(_, step)| step).collect(), outcome };
        let again = replayed(specification, model, options.until, &trace);
        assert_eq!(format!("{:?}", again.verdicts), format!("{:?}", trace.outcome.verdicts));
        assert_eq!(
            again.end,
            if trace.outcome.end == End::StepBound { End::Done } else { trace.outcome.end }
        );
    });
}

#[test]
fn a_shrunk_walk_is_a_run_that_still_fails() {
    let (mut before, mut after) = (0, 0);
    for_random_specifications(SHAPE, 120, |specification, model, seed| {
        let options = Options { seed, until: Some(30), steps: Some(300), ..Options::default() };
        let plan = Plan::new(options.clone(), 4);
        let campaign = simulate_alone(model, &plan);
        let finding = campaign.first_finding(model, &plan);
        assert_eq!(
            finding.is_some(),
            campaign.failed.count > 0
                || campaign.properties.iter().any(|tally| tally.violated.count > 0)
        );
        let Some(Finding { property, trace, .. }) = finding else { return };
        let model = property.map_or(model.clone(), |_| model.with_only(property));
        let again = replayed(specification, &model, options.until, &trace);
        assert!(if property.is_some() {
            Aim::Property.is_met(&model, &again)
        } else {
            matches!(again.end, End::Failed(_))
        });
        let walk = property
            .map_or(campaign.failed, |index| campaign.properties[index].violated)
            .first
            .unwrap();
        before +=
            record(&model, &Options { seed: seed_of_walk(seed, walk), ..options }).1.counts.steps;
        after += trace.outcome.counts.steps;
    });
    assert!(after < before, "{after} of {before} steps are left");
}
