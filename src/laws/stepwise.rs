//! The steps and targets that the engine gives for one process, against those of the rules.

use rand::{RngExt, SeedableRng};

use super::walks::{SHAPE, record};
use super::{Shape, cases, for_random_models, load, programs};
use crate::check::program::{Target, TermId, TermKind};
use crate::data::{Environment, Ip, Stability, Value};
use crate::engine::{self, Listing, Stepper};
use crate::runs::run::{OnViolation, Options};
use crate::scenario::{Model, Random};
use crate::semantics::node::{Node, Offers};
use crate::semantics::sequential::{Process, Step};
use crate::semantics::{Action, Rule};

const FUNCTIONS: &str = "TYPES:
  SHAPE = dot | box(w: Int, h: Int) | bar(w: Int)
FUNCTIONS:
  big(m) := {k | (k, v) in m & v > 2}
  next(m) := {k | (k, v) in m & v * 4611686018427387904 > 0}
  fresh(m, t) := {(k, v) | (k, v) in m & v + 3 > t}
  aged(m, t, u) := {(k, if v > t & u > k then v else 0) | (k, v) in m}
  shape(i) := if i = 0 then dot else if i < 3 then box(i, 2) else bar(i)
  has(m, k) := m(k) > 1
";

/// Over a set of pairs `m`, a set `s`, a list `l` and a number `i`.
const EXPRESSIONS: [&str; 44] = [
    "i in big(m)",
    "i notin big(m)",
    "m(i) in big(m) - s",
    "i notin {m(i)} union s",
    "i in dom(m) inter big(m)",
    "i in next(m)",
    "now in big(m)",
    "{k | k in s inter big(m)}",
    "{k | k in s - {m(i)}}",
    "{k | k in dom(m) - next(m)}",
    "fresh(m, now)",
    "fresh(m, now - i)",
    "fresh(m, 2 * now)",
    "fresh(m, 9 - now)",
    "aged(m, now, 2 * now)",
    "aged(m, i, now)",
    "{(v, k) | (k, v) in m}",
    "{(k, v) | (k, v) in m & k != i}",
    "{v | (i, v) in m}",
    "{k | k in l}",
    "{(k, j) | k in s & (k, j) in m | k in l & j = 0}",
    "{m(k) | k in 0..i}",
    "if (k, v) in m & v > i then k + v else -1",
    "if k in l & k > now then k else 0",
    "if v = m(i) then v else now",
    "if k : rest = l then (k, rest) else (0, [])",
    "if [j, k] = l then j - k else i",
    "m[i := 3]",
    "m[i := now]",
    "w(shape(i))",
    "h(shape(i))",
    "shape(i)[w := 2]",
    "shape(i)[h := now]",
    "has(m, i)",
    "!has(m, i)",
    "has(m, i) <-> i in l",
    "forall (k, v) in m. k in s | v < now",
    "forall k. (i, k) notin m | k > 1",
    "max(now, i) - abs(i - now)",
    "now in i..m(i)",
    "6 / i + now % 3",
    "(min(s), max(l), size(m))",
    "concat(tail(l), reverse(append(i, l)))",
    "Union({s, ran(m)}) = elems(l) | acyclic(m)",
];

fn random_variables(random: &mut Random) -> Vec<Value> {
    let mut numbers = |most: usize| -> Vec<Value> {
        (0..random.random_range(0..=most)).map(|_| Value::Int(random.random_range(0..6))).collect()
    };
    let pairs =
        numbers(24).chunks_exact(2).map(|pair| Value::Tuple(pair.to_vec().into())).collect();
    vec![
        Value::Set(pairs),
        Value::Set(numbers(4).into()),
        Value::List(numbers(3).into_iter().collect()),
        numbers(9).pop().unwrap_or(Value::Int(0)),
    ]
}

/// Each step of each process with its target, whose clock is taken back by so many ticks.
fn steps_in(model: &Model, offers: &Offers, ticks: i64) -> Vec<(Action, Rule, TermId, Process)> {
    let steps = offers.behaviours.iter().flat_map(|behaviour| &behaviour.steps);
    let with_target = |step: &Step| {
        let target = model.semantics.aged(&step.target(&model.semantics, None), -ticks).unwrap();
        (step.action.clone(), step.rule, step.origin, target)
    };
    steps.map(with_target).collect()
}

/// Asserts that the engine gives the steps of the rules, and that they stay the same for as long as it
/// says. Returns whether the engine worked out the offers of the first process by itself.
fn assert_same_steps(model: &Model, ip: Ip, node: &Node) -> bool {
    let semantics = &model.semantics;
    let mut stepper = Stepper::new(model.stepwise_code().unwrap(), semantics);
    let Ok(plain) = semantics.offers(ip, node.clone()) else { return false };
    let (offers, _) = stepper.offers(ip, node.clone(), Listing::All).unwrap();
    assert_eq!(steps_in(model, &offers, 0), steps_in(model, &plain, 0), "{node:?}");
    // A search knows by itself that the parameters of a waiting call, and a clock that is set, move.
    let terms = crate::verify::terms_that_pass_on_the_clock(model.program());
    let moves = node.processes.iter().any(|process| terms[process.term.0 as usize]);
    let mut steps = plain.behaviours.iter().flat_map(|behaviour| &behaviour.steps);
    let sets_clock = steps.any(|step| {
        matches!(
            model.program().terms[step.origin].kind,
            TermKind::Assign { target: Target::Now, .. }
        )
    });
    let end = offers.stability().expiry(0).unwrap_or(12).min(12) as i64;
    for ticks in (1..end).filter(|_| !moves && !sets_clock && !model.is_untimed()) {
        let later = semantics.offers(ip, semantics.idled(node, ticks).unwrap()).unwrap();
        assert_eq!(
            steps_in(model, &later, ticks),
            steps_in(model, &plain, 0),
            "{ticks} ticks later"
        );
    }
    stepper.load(&node.processes[0]).is_some_and(|loaded| loaded.has_offers())
}

/// Compares the steps in each state of one walk, and counts those that came from the engine.
fn compare_along_a_walk(model: &Model, seed: u64) -> usize {
    let on_violation = OnViolation::GoOn;
    let options =
        Options { seed, until: Some(40), steps: Some(60), on_violation, ..Options::default() };
    let (steps, _) = record(model, &options);
    let moves = steps.iter().flat_map(|(_, step)| &step.moves);
    moves.filter(|(ip, moved)| assert_same_steps(model, *ip, &moved.target)).count()
}

#[test]
fn the_engine_gives_the_steps_of_the_rules() {
    let mut compared = 0;
    for shape in [Shape { untimed: 3, ..SHAPE }, Shape { well_timed: false, ..SHAPE }] {
        for_random_models(shape, 150, |model, seed| compared += compare_along_a_walk(model, seed));
    }
    assert!(compared > 4000, "only {compared} states were compared");
}

#[test]
fn so_it_does_for_programs_that_are_rich_in_data() {
    let mut compared = 0;
    for seed in 1000..1000 + cases(100) {
        let text = programs::program(seed, false);
        compared += std::panic::catch_unwind(|| compare_along_a_walk(&load(&text).1, seed))
            .unwrap_or_else(|_| panic!("with seed {seed}, on this specification:\n{text}"));
    }
    assert!(compared > 3000, "only {compared} states were compared");
}

#[test]
fn so_it_does_for_chosen_expressions_on_random_values() {
    let mut random = Random::seed_from_u64(1);
    for text in EXPRESSIONS {
        let (_, model) = load(&format!(
            "{FUNCTIONS}proc P(m, s, l, i) := [result = ({text})] P(m, s, l, i) + receive(msg). P(m, s, l, i)
            NETWORK n: node a : P({{(1, 1)}}, {{1}}, [1], 1)"
        ));
        let mut node = model.initial.nodes[0].clone();
        let entered = model.semantics.entered_if_possible(&node.processes[0]);
        node.processes[0].term = entered.term;
        let mut compared = 0;
        for now in [0, 1, 2, 4, 5, 3, 9].repeat(30) {
            let mut variables = random_variables(&mut random);
            variables.resize(entered.variables.len(), Value::Unset);
            (node.processes[0].variables, node.processes[0].now) =
                (variables.into(), Value::Int(now));
            compared += usize::from(assert_same_steps(&model, Ip(0), &node));
        }
        assert!(compared > 0, "{text}");
    }
}

/// The plain evaluator refuses an expression early if the engine meets the limit on work with it.
#[test]
fn the_engine_counts_little_more_work_than_the_plain_evaluator() {
    let mut costly = 0;
    for seed in 0..cases(1500) {
        let text = programs::expression(seed);
        let (_, model) = load(&text);
        let (world, process) = (&model.semantics.world, &model.initial.nodes[0].processes[0]);
        let entered = model.semantics.entered(process, &mut { Stability::FOREVER }).unwrap();
        let code = &world.program.code[world.program.terms[entered.term].kind.code()[0]];
        let environment =
            Environment { variables: &entered.variables, clock: &process.now, observer: None };
        if let Some((plain, own)) =
            world.work_of(code, environment).zip(engine::work_of(world, code, environment))
        {
            assert!(
                own <= plain + 20,
                "{own} for {plain} in {}",
                text.split("proc P").last().unwrap()
            );
            costly += usize::from(own > 100);
        }
    }
    assert!(costly > 50, "only {costly} expressions took some work");
}
