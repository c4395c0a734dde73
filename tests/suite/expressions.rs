//! The values of expressions, through the REPL's `eval`.

use crate::support::{Folder, STOP};

const DECLARATIONS: &str = "
TYPES:
  K = kno | unk
  R = route(hops: Nat, dsk: K)
  TREE = leaf | fork(left: TREE, right: TREE)
  NS
CONSTANTS:
  NS down, up
  IP away
  TIME RTT := 4
  TIMEOUT: TIME := 3 * RTT
ALIASES:
  pair := \"1, 2\"
  twice := \"double + double\"
  double := \"2 * k\"
FUNCTIONS:
  hello: Int -> MSG
  bye: IP x K -> MSG
  size: [Int] -> Nat
  second(l) := head(tail(l))
  even(n) := if n = 0 then true else odd(n - 1)
  odd(n) := if n = 0 then false else even(n - 1)
  weight: K -> Int
  weight(k) := if k = kno then 1 else 0
  weight: R -> Int
  weight(r) := 10 * hops(r)
  last(l) := 42
  2hs(k') := k' + 2
NETWORK n: nodes a, b, c : STOP() links a - b
";

/// Each line is an expression, ` ==> `, and its value.
#[track_caller]
fn assert_values(cases: &str) {
    let cases: Vec<(&str, &str)> =
        cases.lines().filter_map(|line| line.trim().split_once(" ==> ")).collect();
    let input: String = cases.iter().map(|case| format!("eval {}\n", case.0)).collect();
    let run =
        Folder::with(&format!("{STOP}{DECLARATIONS}")).run(&["repl", "test.awn"], &input).exits(0);
    let answers: Vec<_> = run
        .out
        .split("tawn> eval ")
        .skip(1)
        .map(|answer| answer.trim().split_once('\n').unwrap())
        .collect();
    assert_eq!(answers.len(), cases.len());
    answers.iter().zip(&cases).for_each(|(answer, case)| assert_eq!(answer, case));
}

#[test]
fn precedence() {
    assert_values(
        "1 + 2 * 3 ^ 2 ==> 19
        2 ^ 3 ^ 2 ==> 512
        10 - 3 - 2 ==> 5
        -2 ^ 2 ==> -4
        1 : 2 : [3] ==> [1, 2, 3]
        1..1 + 2 ==> {1, 2, 3}
        {1} union {2} inter {3} ==> {1}
        !1 = 2 ==> true
        true | true & false ==> true
        false -> false -> false ==> true
        false & true <-> false ==> true
        1 + if false then 0 else 2 + 3 ==> 6
        true & forall k in {1}. false | k = 1 ==> true",
    );
}

#[test]
fn division_rounds_down() {
    assert_values(
        "(7 / 2, -7 / 2, 7 / -2, -7 / -2, -8 / 2) ==> (3, -4, -4, 3, -4)
        (7 % 2, -7 % 2, 7 % -2, -7 % -2, -8 % 2) ==> (1, 1, -1, -1, 0)
        1 / 0 ==> undefined
        1 % 0 ==> undefined
        2 ^ -1 ==> undefined
        (-1) ^ 1000000000001 ==> -1
        9223372036854775806 + 1 ==> 9223372036854775807
        (-9223372036854775807 - 1) % -1 ==> 0",
    );
}

#[test]
fn infinity() {
    assert_values(
        "(infinity - 5, infinity - infinity, 5 - infinity) ==> (infinity, infinity, -infinity)
        (0 * infinity, infinity * 0, -2 * infinity) ==> (0, 0, -infinity)
        (infinity / 2, 7 / infinity, 2 ^ infinity) ==> (infinity, 0, infinity)
        infinity / infinity ==> undefined
        infinity / 0 ==> undefined
        {infinity, 9223372036854775807, -infinity} ==> {-infinity, 9223372036854775807, infinity}
        5 in 1..infinity ==> true",
    );
}

#[test]
fn an_atom_with_an_undefined_subterm_is_false() {
    assert_values(
        "(head([]) = 1, head([]) != 1, !(head([]) = 1)) ==> (false, false, true)
        (undefined in {1}, undefined notin {1}, undefined = undefined) ==> (false, false, false)
        (undefined subset {1}, acyclic(undefined)) ==> (false, false)
        (undefined, *) notin {(1, 2)} ==> false
        {1, head([])} ==> undefined
        if even(head([])) then 1 else 2 ==> 2
        {6 / k | k in 0..2} ==> {3, 6}
        (forall k in undefined. k = 1, exists k in undefined. k = 1) ==> (true, false)
        forall i. head([]) != hello(i) ==> false
        let k := head([]). 1 ==> undefined",
    );
}

#[test]
fn sets_maps_lists_and_records() {
    assert_values(
        "({1, 2} - {2, 3}, {2} subset {1, 2}, size({1, 1})) ==> ({1}, true, 1)
        (Pow({1, 2}), Union({{1}, {2}})) ==> ({{}, {1}, {1, 2}, {2}}, {1, 2})
        (min({2, 1}), max([1, 3, 2]), min(1, 2), abs(-3)) ==> (1, 3, 1, 3)
        max({}) ==> undefined
        {(1, a), (2, b)}[1 := c, 3 := a] ==> {(1, c), (2, b), (3, a)}
        ({(1, a)}(1), {((1, 2), b)}(1, 2)) ==> (a, b)
        {(1, a), (1, b)}(1) ==> undefined
        (dom({(1, a)}), ran({(1, a)})) ==> ({1}, {a})
        (append(3, [1]), concat([1], [2]), reverse([1, 2]), elems([1, 1])) ==> ([1, 3], [1, 2], [2, 1], {1})
        (2 in [1, 2], isElem(3, {1}), tail([1])) ==> (true, false, [])
        route(1, kno)[hops := 2, dsk := unk] ==> route(2, unk)
        let hops := 5. (hops(route(1, kno)[hops := hops]), {(5, 0)}[hops := 1]) ==> (5, {(5, 1)})
        left(leaf) ==> undefined
        (acyclic({(1, 2), (1, 3), (2, 3)}), acyclic({(1, 1)}), acyclic({(0, 1), (1, 2), (2, 1)})) ==> (true, false, false)
        (IP, away in IP, a < b, range@b) ==> ({a, b, c}, false, true, {a})",
    );
}

#[test]
fn formulas_bind_in_whatever_order_works() {
    assert_values(
        "{w | w = k + 1 & k > 1 & k in 1..3} ==> {3, 4}
        {k | hello(7) = hello(k) | k = 2} ==> {2, 7}
        {(p, q) | (p = 1 & q > p | p = 2) & q = p + 1} ==> {(1, 2), (2, 3)}
        {k | (k + 1, k) in {(2, 1), (2, 2)}} ==> {1}
        {k | (k, k) in {(2, 1), (2, 2)}} ==> {2}
        {(h, t) | h : t = [1, 2]} ==> {(1, [2])}
        {k | [k, _] in {[1], [2, 3]}} ==> {2}
        {n | bye(n, kno) in {bye(a, kno), bye(b, unk), hello(1)}} ==> {a}
        {n | n != a} ==> {b, c}
        {(p, s) | p & s != up} ==> {(true, down)}
        {(n, k) | n = a | k = kno} ==> {(a, kno), (a, unk), (b, kno), (c, kno)}
        {k | exists j in {1, 2}. k = 10 * j} ==> {10, 20}
        if (k, j) in {(2, 1), (1, 5), (1, 3)} then j else 0 ==> 3
        if k = 9 | k = 4 then k else 0 ==> 4
        ((1, *) in {(1, 2)}, (1, *) notin {(1, 2)}, hello(1) != bye(_, _)) ==> (true, false, true)",
    );
}

#[test]
fn quantifiers_need_no_enumeration() {
    assert_values(
        "forall v. (isElem(v, {1, 2}) -> v > 0) ==> true
        forall v. (v in {1, 2} -> v > 1) ==> false
        (forall i. hello(3) != hello(i), forall i. bye(a, kno) != hello(i)) ==> (false, true)
        exists i. hello(3) = hello(i) & i > 2 ==> true
        forall p, q in {1, 2}. p + q < 4 ==> false
        forall n. n in range@a -> n = b ==> true
        exists route(h, unk) in {route(1, kno)}. h = 1 ==> false",
    );
}

#[test]
fn a_comprehension_rebinds_its_head() {
    assert_values(
        "let k := 1. {k | k in {5, 6}} ==> {5, 6}
        let k := 1. {k | (k, j) in {(5, 6)} & j > 0} ==> {5}
        let (k, j) := (1, 2). {(k, j) | (k, j) in {(5, 6)}} ==> {(5, 6)}
        let k := 1. {(k, j) | (k, j) in {(1, 2), (5, 6)}} ==> {(1, 2)}
        let (k, m) := (1, {(5, 6)}). {(k, m(k)) | k in dom(m)} ==> {(5, 6)}
        ({a | a in IP}, {RTT | RTT in 1..2}, {RTT | true}) ==> ({a, b, c}, {1, 2}, {4})
        {(a, b) | a in IP & b in range@a} ==> {(a, b), (b, a)}",
    );
}

#[test]
fn functions_are_generic_overloaded_and_recursive() {
    assert_values(
        "(second([1, 2]), second([a, b])) ==> (2, b)
        (even(10), odd(10)) ==> (true, false)
        (weight(kno), weight(route(2, unk))) ==> (1, 20)
        (size([1, 2]), last([1])) ==> (2, 42)
        (2hs(1), TIMEOUT) ==> (3, 12)
        ([pair, 3], let k := 2. twice) ==> ([1, 2, 3], 8)",
    );
}

#[test]
fn the_symbols_of_the_paper() {
    assert_values(
        "(1 ≠ 2 ∧ 1 ≤ 2 ∧ 2 ≥ 1, false ∨ ¬true) ==> (true, false)
        (false ⇒ false, true → false, true ⇔ true) ==> (true, false, true)
        (1 ∈ {1}, 1 ∉ {1}, ∅ ⊆ {1}) ==> (true, false, true)
        ({1} ∪ {2} ∩ {2}, ⋃{{1}, {2}}, ⋃({{3}})) ==> ({1, 2}, {1, 2}, {3})
        (∀k ∈ {1}. k < ∞, ∃k ∈ {1}. k = 2·3 − 5) ==> (true, true)
        (ΔB, ΔG, ΔU, let αβ := 1. αβ) ==> (0, 0, 0, 1)",
    );
}
