//! Random programs that are rich in data, to try the engine's layouts and rewritings on.
//!
//! `generate` makes networks with interesting timing and little data. These have one kind of node,
//! whose variables of many types are changed by random expressions.

use rand::{RngExt, SeedableRng};

use crate::scenario::Random;

const PRELUDE: &str = "include qmsg.awn
TYPES:
  SHAPE = dot | box(w: Int, h: Int) | bar(w: Int) | pair(SHAPE, SHAPE)
  ENTRY = entry(via: Int, tags: Pow(Int), due: Int)
  FLAG = off | on
VARIABLES:
  Int i, j
  Pow(Int) s, s2
  Int +-> Int m, m2
  Int +-> ENTRY t
  [Int] l
  SHAPE f
  Pow([Int]) ls
  Pow(Int x FLAG x Pow(Int)) ts
ALIASES:
  state := \"i, j, s, s2, m, m2, t, l, f, ls, ts\"
FUNCTIONS:
  snapshot: Int x Int x Pow(Int) x Pow(Int) x (Int +-> Int) x (Int +-> Int) x (Int +-> ENTRY) x [Int] x SHAPE x Pow([Int]) x Pow(Int x FLAG x Pow(Int)) -> MSG
  same(v) := v
  sum(l) := if l = first : rest then first + sum(rest) else 0
  upto(n) := if n <= 0 | n > 9 then [] else append(n, upto(n - 1))
  closure(s, m) := let more := s union {v | (k, v) in m & k in s}. if more = s then s else closure(more, m)
  even(n) := if n <= 0 | n > 9 then true else odd(n - 1)
  odd(n) := if n <= 0 | n > 9 then undefined else even(n - 1)
  area(f) := if f = pair(one, other) then area(one) + area(other) else w(f) * h(f)
  fresh(t, clock) := {(k, e) | (k, e) in t & due(e) > clock}
  alive(t, k, clock) := if e = t(k) then due(e) + 1 >= clock else true
  aged(t, clock) := {(k, if due(e) > clock & alive(t, via(e), clock) then e else if via(e) > 1 then e[via := 0, due := clock + 9] else undefined) | (k, e) in t}
  keys(t) := {k | (k, e) in t & via(e) != 2}
";

/// For each type, the letter that stands for it in a form, its variables, and the forms of its
/// expressions. `$I` is an expression of a type, and `#1` a new variable. After a colon, as in `$I:1`,
/// stand the new variables that an expression may use.
const FORMS: [(char, &[&str], &[&str]); 10] = [
    (
        'I',
        &["i", "j", "0", "1", "2", "3", "5", "now", "-1"],
        &[
            "($I + $I)",
            "($I - $I)",
            "(2 * $I % 7)",
            "($I * $I % 5)",
            "($I / $I)",
            "min($I, $I)",
            "max($I, $I)",
            "abs($I)",
            "size($S)",
            "size($M)",
            "size($L)",
            "size($R)",
            "min($S)",
            "max($S)",
            "min($L)",
            "head($L)",
            "last($L)",
            "(let #1 := $M. #1($I))",
            "m($I)",
            "(let #1 := {(#2, via(e#2)) | (#2, e#2) in $T}. min({#1(k#2) | k#2 in $S}))",
            "via(t($I))",
            "due(t($I))",
            "w($F)",
            "h($F)",
            "area($F)",
            "sum($L)",
            "same($I)",
            "(if $B then $I else $I)",
            "(let #1 := $I. $I:1)",
            "(if #1 = m($I) then $I:1 else $I)",
            "(if (#1, #2) in $M & $B:12 then $I:12 else $I)",
            "(if #1 in $S | #1 in $L then $I:1 else $I)",
            "(if #1 : _ = $L then $I:1 else $I)",
            "(if [#1, #2] = $L then $I:12 else $I)",
            "(if box(#1, #2) = $F then $I:12 else $I)",
            "(let g#1 := $F. if g#1 = box(#1, 3) | g#1 = bar(#1) then $I:1 else $I)",
            "(let g#1 := $F. if g#1 = box(#1, _) | g#1 = box(_, #1) | g#1 = bar(#1) then #1 else $I)",
            "(let (#1, #2) := max($M). $I:12)",
            "(if $B then infinity else $I)",
            "max({0} union {same($I:1) | #1 in $S})",
            "size(max($Q))",
        ],
    ),
    (
        'B',
        &["true", "false", "i < j", "now >= i"],
        &[
            "$I < $I",
            "$I <= $I",
            "$I = $I",
            "$I != $I",
            "now + $I > $I",
            "$I - now >= $I",
            "!($B)",
            "($B & $B)",
            "($B | $B)",
            "($B -> $B)",
            "(($B) <-> ($B))",
            "$I in $S",
            "$I notin $S",
            "$I in $L",
            "$I notin $L",
            "($I, $I) in $M",
            "($I, _) in $M",
            "(_, $I) notin $M",
            "$S = $S",
            "$S != {}",
            "size($S) > 0",
            "1 <= size($S)",
            "size($M) = 0",
            "$S subset $S",
            "$M = $M",
            "$T != $T",
            "$L < $L",
            "$F <= $F",
            "($I, $S) = ($I, $S)",
            "($I, $L) > ($I, $L)",
            "$L in $Q",
            "($I, on, _) in $R",
            "($I, off, $S) in $R",
            "$F = dot",
            "$F != bar(_)",
            "(forall #1 in $S. $B:1)",
            "(exists (#1, #2) in $M. $B:12)",
            "(exists #1 in $L. $B:1)",
            "acyclic($M)",
            "even($I)",
            "$I in $I..$I",
            "(exists (_, #1) in $M. #1 <= now)",
            "(forall #1. $F != bar(#1) | $B:1)",
            "$S in Pow($S inter (0..3))",
        ],
    ),
    (
        'S',
        &["s", "s2", "{}", "{i}", "{1, 2}"],
        &[
            "{$I, $I}",
            "($S union $S)",
            "($S union {$I})",
            "($S inter $S)",
            "($S - $S)",
            "($S - {$I})",
            "dom($M)",
            "ran($M)",
            "keys($T)",
            "elems($L)",
            "(($I % 5)..($I % 7))",
            "{#1 | #1 in $S & $B:1}",
            "{same($I:1) | #1 in $S}",
            "{#1 | (#1, #2) in $M & $B:12}",
            "{#1 | ($I, #1) in $M}",
            "{same($I:12) | #1 in $S & #2 in $S:1 & $B:12}",
            "{#1 | (#1 in $S | #1 = $I) & $B:1}",
            "{same($I:1) | #1 in 0..3 & $B:1}",
            "Union({same($S:1) | #1 in $S})",
            "tags(t($I))",
            "closure($S, $M)",
            "(if $B then $S else $S)",
            "{#1 | #1 in $S & #1 = min($S)}",
            "{#1 | (#1, #2) in m & #2 + 2 <= now}",
            "same($S)",
        ],
    ),
    (
        'M',
        &["m", "m2", "{}", "{(1, 2), (2, 3)}"],
        &[
            "$M[$I := $I]",
            "m[$I := $I]",
            "m[$I % 6 := now + $I]",
            "($M union {($I, $I)})",
            "($M union $M)",
            "($M - $M)",
            "($M inter $M)",
            "{(#1, $I:1) | #1 in $S}",
            "{(#1, #2) | (#1, #2) in $M & $B:12}",
            "{(#2, #1) | (#1, #2) in $M}",
            "{(#1, #2) | (#1, #2) in m & #2 > now}",
            "{(#1, #2) | (#1, #2) in m & !(now - #2 >= $I)}",
            "(m - {(#1, #2) | (#1, #2) in m & #2 < now})",
            "(if $B then $M else $M)",
            "{(#1, min({#2 | (#1, #2) in $M})) | #1 in dom($M) - $S}",
        ],
    ),
    (
        'T',
        &["t", "t", "{}"],
        &[
            "t[$I % 6 := $E]",
            "$T[$I := $E]",
            "fresh($T, now)",
            "aged($T, now)",
            "aged(t, $I)",
            "(if $B then $T else $T)",
            "($T union $T)",
        ],
    ),
    (
        'E',
        &["entry(i, s, now + 9)", "entry(2, {}, now + 4)"],
        &["entry($I, $S, now + $I)", "t($I)", "$E[tags := $S]", "$E[due := $I]"],
    ),
    (
        'L',
        &["l", "[]", "[i, j]"],
        &[
            "append($I, $L)",
            "($I : $L)",
            "tail($L)",
            "(if #1 : #2 : r#1 = $L then #2 : r#1 else $L)",
            "(if #1 : #2 : r#1 = $L then #1 : r#1 else $L)",
            "reverse($L)",
            "concat($L, [$I])",
            "concat($L, tail($L))",
            "upto($I)",
            "min($Q)",
            "(if $B then $L else $L)",
        ],
    ),
    ('F', &["f", "dot", "bar(i)"], &["box($I, $I)", "pair($F, $F)", "$F[w := $I]", "max($F, $F)"]),
    (
        'Q',
        &["ls", "{l}"],
        &["($Q union {$L})", "($Q - $Q)", "{append(#1, $L) | #1 in $S}", "($Q union $Q)"],
    ),
    (
        'R',
        &["ts"],
        &[
            "($R union {($I, on, $S)})",
            "({($I, off, $S)} union $R)",
            "($R - {($I, on, $S)})",
            "{(#1, on, $S:1) | #1 in $S}",
        ],
    ),
];

/// The variables that are assigned, each with its type and with what keeps its values small.
const TARGETS: [(&str, char, &str); 11] = [
    ("i", 'I', "min(99, max(-99, $I))"),
    ("j", 'I', "min(99, max(-99, $I))"),
    ("s", 'S', "$S"),
    ("s2", 'S', "$S"),
    ("m", 'M', "$M"),
    ("m2", 'M', "$M"),
    ("t", 'T', "$T"),
    ("l", 'L', "$L"),
    ("f", 'F', "$F"),
    ("ls", 'Q', "$Q"),
    ("ts", 'R', "$R"),
];

struct Writer {
    random: Random,
    variables: usize,
}

impl Writer {
    fn new(seed: u64) -> Writer {
        Writer { random: Random::seed_from_u64(seed), variables: 0 }
    }

    fn pick<'a, T>(&mut self, choices: &'a [T]) -> &'a T {
        &choices[self.random.random_range(0..choices.len())]
    }

    /// `numbers` are the bound variables that may be used.
    fn expr(&mut self, ty: char, depth: u32, numbers: &[String]) -> String {
        let (_, leaves, forms) = FORMS.iter().find(|own| own.0 == ty).unwrap();
        match depth == 0 || self.random.random_ratio(1, 4) {
            true if ty == 'I' && !numbers.is_empty() && self.random.random() => {
                self.pick(numbers).clone()
            }
            true => (*self.pick(leaves)).to_owned(),
            false => {
                let form = *self.pick(forms);
                self.fill(form, depth - 1, numbers)
            }
        }
    }

    fn fill(&mut self, form: &str, depth: u32, numbers: &[String]) -> String {
        let first = self.variables;
        self.variables += 2;
        let name = |digit: char| format!("v{}", first + digit.to_digit(10).unwrap() as usize);
        let (mut text, mut characters) = (String::new(), form.chars().peekable());
        while let Some(character) = characters.next() {
            match character {
                '#' => text += &name(characters.next().unwrap()),
                '$' => {
                    let (ty, mut visible) = (characters.next().unwrap(), numbers.to_vec());
                    if characters.next_if_eq(&':').is_some() {
                        visible.extend(
                            std::iter::from_fn(|| characters.next_if(char::is_ascii_digit))
                                .map(name),
                        );
                    }
                    text += &self.expr(ty, depth, &visible);
                }
                _ => text.push(character),
            }
        }
        text
    }

    /// One summand. An undefined assignment only disables it, since it stands first.
    fn summand(&mut self) -> String {
        let &(target, ty, form) = self.pick(&TARGETS);
        let arguments =
            TARGETS.map(|(own, ..)| if own == target { format!("${ty}") } else { own.to_owned() });
        let form = match self.random.random_range(0..12) {
            0 => "[$B] deliver(1). WAIT(state)".to_owned(),
            1 => "[(#1, #2) in $M & $B:12] deliver(#1 - #2). WAIT(state)".to_owned(),
            2 => "[#1 in ($I % 3)..($I % 9)] deliver(#1). WAIT(state)".to_owned(),
            3 if ty != 'I' => format!("WAIT({})", arguments.join(", ")),
            5 => "[f = box(#1, _) | f = bar(#1) & $B:1] deliver(#1). WAIT(state)".to_owned(),
            4 => "[#1 = $I | #1 in $S] deliver(#1). WAIT(state)".to_owned(),
            _ => format!("[[{target} := {form}]] WAIT(state)"),
        };
        self.fill(&form, 3, &[])
    }
}

/// Each tick, a node takes one of several random steps. Now and then it waits for a random condition,
/// shows all its variables, or takes over some of another node's.
pub fn program(seed: u64, has_properties: bool) -> String {
    let mut writer = Writer::new(seed);
    let summands: Vec<String> = (0..10).map(|_| writer.summand()).collect();
    let chain = writer.fill("[[m[now % 5] := now + 3]] [[t[now % 7] := entry(now % 3, s2, now + 6)]] [[s := s union {now % 9}]]", 0, &[]);
    let (condition, formula) = (writer.expr('B', 2, &[]), writer.expr('B', 2, &[]));
    let seen = ["i", "j", "s", "s2", "m2", "l", "f", "ls", "ts"]
        .map(|own| format!("let {own} := {own}@ip."));
    let properties = format!(
        "  invariant random := forall ip in IP. {} let m := m@ip. let t := t@ip. {}
  reachable keyed := exists ip in IP. via((t@ip)(3)) = 1 & 4 in dom(m@ip)
",
        seen.join(" "),
        formula.replace("now", "time"),
    );
    format!(
        "{PRELUDE}proc P(state) :=
    {}
  + [true] {chain} WAIT(state)
  + [true] [[late := now + 9]] ([{condition}] deliver(2). WAIT(state) + [now >= late] WAIT(state))
  + [true] broadcast(snapshot(state)). WAIT(state)
proc WAIT(state) := [[next := now + 1]]
  ( [now >= next & size(l) + size(m) + size(m2) + size(s) + size(s2) + size(ls) + size(ts) < 60] P(state)
  + receive(msg). [msg = snapshot(_, _, s3, _, m3, _, t3, _, _, _, _)] WAIT(i, j, s3, s3, m, m3, t3, l, f, ls, ts) )
NETWORK n:
  nodes a, b : P(1, 2, {{1, 3}}, {{}}, {{(0, 1), (1, 3), (1, 4), (2, 0)}}, {{}}, {{}}, [2, 1], box(2, 3), {{[]}}, {{}}) << QMSG([])
  links a - b
{}",
        summands.join("\n  + "),
        if has_properties { &properties } else { "" },
    )
}

/// A formula about both nodes of a `program`. Each variable in it is read at one of them, at a node
/// that is quantified over, or at one that depends on the state.
pub fn formula(seed: u64) -> String {
    let mut writer = Writer::new(seed);
    let shape = *writer.pick(&[
        "forall p, q in IP. $B",
        "exists p in IP. let q := if i@p > 1 then a else b. $B & $B",
        "forall p in IP. forall q in IP - {p}. ($B -> $B) & $B",
        "forall q in IP. let p := if (i@q + j@a) % 2 = 0 then a else b. $I <= $I | $B",
        "let q := a. forall p in (if i@a < j@a then {a} else {b}). $S != $S & $B",
        "let p := a. let q := b. (forall #1 in 0..2. $B:1) & ($B | $B)",
        "forall p, q in IP. forall (#1, #2) in m. #1 = #2 | $B:12",
        "exists p, q in IP. exists #1, #2. box(#1, #2) = f & ($B:12 | #1 in s)",
    ]);
    let text = writer.fill(shape, 2, &[]);
    let is_in_name = |character: char| character.is_alphanumeric() || character == '_';
    let words = text
        .as_bytes()
        .chunk_by(|one, next| is_in_name((*one).into()) && is_in_name((*next).into()));
    let words: Vec<&str> = words.map(|word| std::str::from_utf8(word).unwrap()).collect();
    let located = |(place, word): (usize, &&str)| match *word {
        "now" => "time".to_owned(),
        _ if words.get(place + 1) != Some(&"@") && TARGETS.iter().any(|own| own.0 == *word) => {
            format!("({word}@{})", writer.pick(&["p", "p", "p", "q", "q", "a"]))
        }
        _ => (*word).to_owned(),
    };
    words.iter().enumerate().map(located).collect()
}

/// An expression over the variables of a `program`, in a process of which it is the first step.
pub fn expression(seed: u64) -> String {
    let mut writer = Writer::new(seed);
    let ty = writer.pick(&FORMS).0;
    format!(
        "{PRELUDE}proc P(state) := [[result := {}]] P(state)
NETWORK n: node a : P(1, 2, 0..40, 20..90, {{(k, k * k % 9) | k in 0..50}}, {{(1, 2)}}, {{(k, entry(k % 3, 0..k, k)) | k in 0..30}}, upto(9), box(2, 3), {{upto(k) | k in 0..9}}, {{}})",
        writer.expr(ty, 3, &[])
    )
}
