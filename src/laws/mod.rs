//! Seeded property tests on random specifications: the paper's results about the rules, and the
//! agreement of every shortcut with those rules.

mod cases;
mod chains;
mod deadlines;
mod futures;
mod fuzz;
mod generate;
mod layouts;
mod machines;
mod programs;
mod queues;
mod searches;
mod stepwise;
mod theorems;
mod timers;
mod traces;
mod walks;
mod zones;

use crate::lts::explore;
use crate::output::diagnostic::render_all;
use crate::runs::Interrupt;
use crate::scenario::{Model, Selection, Specification, State};
use crate::syntax::Origin;
use generate::Shape;

fn load(text: &str) -> (Specification, Model) {
    Specification::load(&Origin::Text { name: "random.awn", text })
        .and_then(|specification| {
            Ok((specification.clone(), specification.model(&Selection::default())?))
        })
        .unwrap_or_else(|failure| {
            panic!("{}", render_all(&failure.diagnostics, &failure.sources, false))
        })
}

/// Runs `check` on one random model for each seed. If it fails, the model's text is shown.
fn for_random_models(shape: Shape, cases: u64, mut check: impl FnMut(&Model, u64)) {
    for_random_specifications(shape, cases, |_, model, seed| check(model, seed));
}

/// `TAWN_CASES` multiplies the number of cases, for a longer hunt.
fn cases(usual: u64) -> u64 {
    usual * std::env::var("TAWN_CASES").map_or(1, |factor| factor.parse().unwrap())
}

fn for_random_specifications(
    shape: Shape,
    cases: u64,
    mut check: impl FnMut(&Specification, &Model, u64),
) {
    for seed in 0..self::cases(cases) {
        let text = generate::specification(shape, seed);
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            let (specification, model) = load(&text);
            check(&specification, &model, seed)
        }));
        assert!(outcome.is_ok(), "with seed {seed}, on this specification:\n{text}");
    }
}

/// The states nearest to the initial one, and whether they are all there are.
fn some_states(model: &Model, until: u64, most: usize) -> (Vec<State>, bool) {
    let mut states = Vec::new();
    let whole =
        explore(model, until, most, &Interrupt::default(), |state| states.push(state.clone()))
            .is_ok();
    (states, whole)
}
