//! The search by zones against the search by ticks, on random timed specifications.

use std::collections::{BTreeMap, BTreeSet};
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::searches::{LOOPING, SMALL, WIDE};
use super::{Shape, cases, generate, load, timers};
use crate::data::Time;
use crate::scenario::{Model, Specification};
use crate::syntax::ast::PropertyKind;
use crate::syntax::{Code, Span};
use crate::verify::{Conclusion, Extent, Method, Mutation, Options, Verification, verify};

const OUTCOMES: [&str; 4] = ["(n@a, n@b)", "(n@a, t@a - t@b)", "(n@b, time)", "(delivered@a, t@b)"];

/// How often each sort of case was compared.
type Tally = BTreeMap<String, u32>;

struct Case {
    specification: Specification,
    model: Model,
    options: Options,
}

impl Case {
    /// With `coverage`, a search does not stop when it has its verdicts.
    fn new(text: &str, seed: u64) -> Case {
        let (specification, mut model) = load(text);
        let outcomes = OUTCOMES
            .get(seed as usize % 8)
            .map(|own| specification.outcomes(&mut model, own).unwrap());
        Case {
            specification,
            model,
            options: Options { outcomes, coverage: true, ..Options::default() },
        }
    }

    fn by_ticks(&self, until: Option<Time>) -> Verification {
        let options = Options {
            until,
            method: Some(Method::Ticks),
            max_states: Some(2000),
            ..self.options.clone()
        };
        verify(&self.model, &options, &|_| ())
    }

    /// There is none if zones cannot follow the model. A finding that does not replay is no such reason.
    fn by_zones(&self, until: Option<Time>, tally: &mut Tally) -> Option<Verification> {
        let options = Options {
            until,
            method: Some(Method::Zones),
            max_states: Some(400),
            ..self.options.clone()
        };
        let result = verify(&self.model, &options, &|_| ());
        if result.method == Method::Ticks {
            let reason = &result.missed_reductions.last().unwrap().reason;
            assert!(!reason.contains("replayed"), "{reason}");
            count(tally, &format!("by ticks: {reason}"));
            return None;
        }
        super::traces::assert_findings_replay(&self.specification, &self.model, until, &result);
        Some(result)
    }

    /// Both searches have ended by themselves, and have to say the same in every respect.
    fn assert_same(&self, zones: &Verification, ticks: &Verification, tally: &mut Tally) {
        assert_eq!(zones.failure.is_some(), ticks.failure.is_some(), "whether the model fails");
        if let Some(failure) = &zones.failure {
            return count(tally, failure.outcome.fault().unwrap().code.name());
        }
        for (index, property) in self.model.properties.iter().enumerate() {
            let [one, other] = [zones, ticks].map(|own| own.conclusions[index].is_violation());
            assert_eq!(one, other, "whether {} is violated", property.name);
            count(tally, &format!("{} {}", property.kind, !one));
        }
        assert_eq!(zones.outcomes, ticks.outcomes);
        assert_eq!(zones.unreached, ticks.unreached);
        assert_eq!(zones.stuck.is_some(), ticks.stuck.is_some(), "whether a process is stuck");
        assert_eq!(vacuous(zones), vacuous(ticks));
        count(tally, "complete");
    }

    /// The search by ticks has stopped early, and all that it has found is true for all time.
    fn assert_finds_as_much(&self, zones: &Verification, ticks: &Verification, tally: &mut Tally) {
        assert!(ticks.failure.is_none() || zones.failure.is_some(), "the model fails");
        for (index, property) in
            self.model.properties.iter().enumerate().filter(|_| zones.failure.is_none())
        {
            let is_about_a_state =
                matches!(property.kind, PropertyKind::Invariant | PropertyKind::Reachable);
            match (&zones.conclusions[index], &ticks.conclusions[index]) {
                (
                    Conclusion::Holds | Conclusion::Unreachable,
                    Conclusion::Violated(_) | Conclusion::Reached(_),
                ) if is_about_a_state => panic!("{} is missed", property.name),
                (Conclusion::Violated(_), Conclusion::Holds)
                    if property.kind == PropertyKind::Eventually =>
                {
                    panic!("{} is met in every run", property.name)
                }
                (own, _) => {
                    count(tally, &format!("for ever: {} {}", property.kind, !own.is_violation()))
                }
            }
        }
    }

    fn compare_up_to(&self, until: Time, tally: &mut Tally) {
        let ticks = self.by_ticks(Some(until));
        if !ticks.is_inconclusive()
            && let Some(zones) =
                self.by_zones(Some(until), tally).filter(|own| !own.is_inconclusive())
        {
            self.assert_same(&zones, &ticks, tally);
        }
    }

    fn compare_for_all_time(&self, tally: &mut Tally) {
        let Some(zones) = self.by_zones(None, tally) else { return };
        if zones.is_inconclusive() {
            return self.assert_complete_as_claimed(&zones, tally);
        }
        let ticks = self.by_ticks(None);
        if !ticks.is_inconclusive() {
            return self.assert_same(&zones, &ticks, tally);
        }
        self.assert_finds_as_much(&zones, &self.by_ticks(ticks.complete_until), tally);
        self.assert_eventualities_are_met_in_time(&zones, tally);
    }

    /// Time is discrete, so what every run meets, every run meets by some time. These models are small
    /// enough for that time to be early.
    fn assert_eventualities_are_met_in_time(&self, zones: &Verification, tally: &mut Tally) {
        let is_claimed = |&index: &usize| {
            self.model.properties[index].kind == PropertyKind::Eventually
                && matches!(zones.conclusions[index], Conclusion::Holds)
        };
        for index in (0..zones.conclusions.len()).filter(is_claimed) {
            let ticks = [12, 80].map(|until| self.by_ticks(Some(until)));
            let is_late = |own: &Verification| own.conclusions[index].is_violation();
            assert!(!ticks.iter().all(is_late), "some run does not meet the `eventually`");
            count(tally, "met in time");
        }
    }

    fn assert_complete_as_claimed(&self, zones: &Verification, tally: &mut Tally) {
        let Some(time) = zones.complete_until else { return };
        let ticks = self.by_ticks(Some(time));
        for (own, other) in zones.conclusions.iter().zip(&ticks.conclusions) {
            if let Conclusion::HoldsUntil(_) = own {
                assert!(!other.is_violation(), "up to time {time}");
                count(tally, "complete up to a time");
            }
        }
    }
}

fn count(tally: &mut Tally, sort: &str) {
    *tally.entry(sort.to_owned()).or_default() += 1;
}

fn vacuous(result: &Verification) -> BTreeSet<Option<Span>> {
    result.warnings.iter().filter(|own| own.code == Code::Vacuous).map(|own| own.span()).collect()
}

/// Compares the searches on one specification for each seed, and shows its text if they differ.
fn compare(seeds: u64, text: impl Fn(u64) -> String, check: impl Fn(&Case, &mut Tally)) -> Tally {
    let mut tally = Tally::new();
    for seed in 0..cases(seeds) {
        let text = text(seed);
        let outcome = catch_unwind(AssertUnwindSafe(|| check(&Case::new(&text, seed), &mut tally)));
        assert!(outcome.is_ok(), "with seed {seed}, on this specification:\n{text}");
    }
    tally
}

fn assert_each_kind_holds_and_fails(tally: &Tally, prefix: &str, kinds: &[&str]) {
    for sort in
        kinds.iter().flat_map(|kind| [true, false].map(|holds| format!("{prefix}{kind} {holds}")))
    {
        assert!(tally.get(&sort).is_some_and(|&count| count >= 10), "few of `{sort}`: {tally:#?}");
    }
}

const KINDS: [&str; 4] = ["invariant", "reachable", "finally", "eventually"];

#[test]
fn zones_and_ticks_agree_up_to_a_horizon() {
    let text = |seed| timers::specification(seed % 2 == 0, seed / 2);
    let tally = compare(1000, text, |case, tally| case.compare_up_to(7, tally));
    assert_each_kind_holds_and_fails(&tally, "", &KINDS);
    assert!(tally["complete"] > 300 && tally["time-deadlock"] > 10);
}

#[test]
fn they_agree_on_protocols_that_come_to_rest() {
    let tally = compare(600, |seed| timers::specification(false, seed), Case::compare_for_all_time);
    assert_each_kind_holds_and_fails(&tally, "", &KINDS);
}

#[test]
fn zones_miss_nothing_that_ticks_find_in_protocols_that_never_stop() {
    let tally = compare(400, |seed| timers::specification(true, seed), Case::compare_for_all_time);
    assert_each_kind_holds_and_fails(
        &tally,
        "for ever: ",
        &["invariant", "reachable", "eventually"],
    );
    assert!(tally["met in time"] > 10);
}

#[test]
fn they_agree_on_every_construct_of_the_algebra() {
    let text = |seed| {
        let shape = [SMALL, WIDE, LOOPING][seed as usize % 3];
        // Zones would leave nearly all of these to ticks for their remainders of `now`.
        let text = generate::specification(Shape { untimed: 0, ..shape }, seed);
        let plainer = [
            ("(now, n)", "(t, n)"),
            ("now % 3", "n"),
            ("now % 4", "n"),
            ("time % 3", "1"),
            ("time % 5", "time"),
            ("now * now", "now"),
            ("now / 2", "t"),
        ];
        plainer
            .iter()
            .filter(|_| seed % 10 > 0)
            .fold(text, |text, (old, new)| text.replace(old, new))
    };
    let tally = compare(300, text, |case, tally| {
        case.compare_up_to(4, tally);
        case.compare_for_all_time(tally);
    });
    assert_each_kind_holds_and_fails(&tally, "", &KINDS);
}

/// A mutant that loses behaviours has to be caught giving a wrong answer. It is not enough that it shows a run
/// which does not replay.
#[test]
fn a_bound_that_is_off_by_one_is_noticed() {
    use Mutation::{Draw, Forgetting, Inclusion, Split, Transmission, Wait};
    for mutation in [Split, Wait, Transmission, Draw, Forgetting, Inclusion] {
        let is_noticed = |seed: u64| {
            let mut case = Case::new(&timers::specification(false, seed), seed);
            case.options.mutation = Some(mutation);
            let failure =
                catch_unwind(AssertUnwindSafe(|| case.compare_for_all_time(&mut Tally::new())))
                    .err();
            if mutation == Wait {
                return failure.is_some();
            }
            let message = failure.and_then(|panic| panic.downcast::<String>().ok());
            message.is_some_and(|message| {
                message.starts_with("assertion `left == right`") || message.ends_with("is missed")
            })
        };
        assert!((0..700).any(is_noticed), "{mutation:?} is not noticed");
    }
}

#[test]
fn neither_threads_nor_a_hunt_change_what_is_found() {
    let pools = [1, 3].map(|threads| crate::work::thread_pool(Some(threads)).unwrap());
    let tally = compare(
        60,
        |seed| timers::specification(false, seed),
        |case, tally| {
            let [search, hunt] = [None, Some(7)].map(|hunt| {
                let options = Options { hunt, max_states: Some(1000), ..Options::default() };
                let [one, three] = [0, 1].map(|pool| {
                    let mut result = pools[pool].install(|| verify(&case.model, &options, &|_| ()));
                    (result.progress.elapsed, result.progress.memory) = Default::default();
                    result
                });
                assert!(format!("{one:?}") == format!("{three:?}"));
                one
            });
            assert!(
                !hunt
                    .conclusions
                    .iter()
                    .any(|own| matches!(own, Conclusion::Holds | Conclusion::HoldsUntil(_)))
            );
            let has_a_run = |own: &Verification| {
                own.failure.is_some() || own.conclusions.iter().any(|own| matches!(own, Conclusion::Violated(trace) if trace.loop_start().is_none()))
            };
            if has_a_run(&search) && !matches!(hunt.extent, Extent::Stopped(_)) {
                assert!(
                    hunt.failure.is_some() || hunt.conclusions.iter().any(Conclusion::is_violation)
                );
                count(tally, "hunted down");
            }
        },
    );
    assert!(tally["hunted down"] > 20);
}
