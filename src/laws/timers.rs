//! Random timed protocols, which use time as real ones do: in timers, deadlines, tables and messages.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const PROCESSES: u32 = 2;
/// Small data, two instants, a table of instants, a sequence number, and the fuel that is left.
const STATE: &str = "n, t, u, seen, sn, f";

struct Generator {
    random: Xoshiro256PlusPlus,
    nodes: u32,
    is_endless: bool,
}

/// A protocol that `is_endless` has timers that never stop. Any other runs out of fuel, and comes to rest.
pub fn specification(is_endless: bool, seed: u64) -> String {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let nodes = if random.random_range(0..5) == 0 { 3 } else { 2 };
    let mut generator = Generator { random, nodes, is_endless };
    let mut text = "include qmsg.awn\nCONSTANTS: IP a, b, c\nFUNCTIONS:\n".to_owned();
    text += "  m: Int x Int x Int x Int -> MSG\n";
    text += "  fresh(seen, t) := {(k, e) | (k, e) in seen & e > t}\n";
    text += "  soonest(seen) := min({infinity} union ran(seen))\n";
    for index in 0..PROCESSES {
        text += &format!("proc P{index}({STATE}) :=\n    {}\n", generator.body());
    }
    text + &generator.network()
}

impl Generator {
    fn below(&mut self, bound: u32) -> u32 {
        self.random.random_range(0..bound)
    }

    /// `#` is a small datum, `$` a delay, `~` a comparison and `?` a node.
    fn pick(&mut self, choices: &[&str]) -> String {
        let mut filled = String::new();
        for character in choices[self.below(choices.len() as u32) as usize].chars() {
            match character {
                '#' => filled += &self.below(2).to_string(),
                '$' => filled += &self.below(4).to_string(),
                '~' => filled += ["<", "<=", "=", "!=", ">=", ">"][self.below(6) as usize],
                '?' => filled.push(char::from(b'a' + self.below(self.nodes) as u8)),
                other => filled.push(other),
            }
        }
        filled
    }

    fn test(&mut self) -> String {
        self.pick(&[
            "n = #",
            "now ~ u",
            "now ~ u + $",
            "now - u ~ $",
            "now ~ 1 + $ + $",
            "t ~ u + $",
            "u ~ $",
            "abs(now - u) ~ $",
            "now in u..u + $",
            "seen(#) ~ now",
            "seen(0) ~ seen(1)",
            "soonest(seen) + $ ~ now",
            "size(fresh(seen, now - $)) = #",
            "(#, u) in seen",
            "sn ~ $",
        ])
    }

    /// Each timer is set anew when it fires, or uses up fuel, so time always passes.
    fn body(&mut self) -> String {
        let timer = match self.is_endless {
            true => self.pick(&[
                "[now >= t] [[t := now + 1 + $]]",
                "[now > t] [[t := now + $]]",
                "[now >= t] [[t := t + 2 + $]]",
                "[now >= t] [d in 2..2 + $] [[t := now + d]]",
                "[now >= t] [d in 0..$] [[t := now + 5 - d]]",
                "[now >= t] [w in now + 2..now + 3] [[t := w]]",
            ]),
            false => self.pick(&[
                "[f > 0 & now >= t] [[f := f - 1]] [[t := now + $]]",
                "[f > 0 & now = t + $] [[f := f - 1]]",
                "[f > 0 & now >= t] [[f := f - 1]] [d in #..$ & d != 2] [[t := now + d]]",
                "[f > 0 & now > t] [[f := f - 1]] [d in 0..$] [[t := now + d]]",
                "[f > 0 & now > t] [[f := f - 1]] [d in #..$] [[t := now + 3 - d]]",
            ]),
        };
        let mut summands = vec![format!("{timer} {}", self.term(2, true))];
        if self.below(2) == 0 {
            let (test, then) = (self.test(), self.term(1, true));
            summands.push(format!("[f > 0 & {test}] [[f := f - 1]] {then}"));
        }
        if self.below(10) > 0 {
            let uses = self.pick(&[
                "[[n := k]]",
                "[[u := now + $]]",
                "[[u := stamp]]",
                "[[u := max(u, stamp + $)]]",
                "[[u := now + left]]",
                "[[seen[k] := now + $]]",
                "[[seen[k] := stamp]] [[seen := fresh(seen, now - $)]]",
                "[[n := if number > sn then 1 else 0]] [[sn := max(sn, number)]]",
                "[[n := if now - stamp > 1 then 1 else 0]]",
                "[[n := if left > # then 1 else 0]]",
            ]);
            let (quietly, loudly) = (self.term(1, false), self.term(1, true));
            let packet = self.pick(&[
                "[[n := k]]",
                "[[u := now + $]]",
                "[[t := now + $]]",
                "[[seen[k] := now]]",
            ]);
            summands.push(format!(
                "receive(msg).\n    ( [msg = m(k, stamp, left, number)] {uses} {quietly}\n    + [msg = newpkt(k, _)] {packet} {loudly} )"
            ));
        }
        summands.join("\n  + ")
    }

    fn message(&mut self) -> String {
        let stamp = self.pick(&["now", "now + $", "u", "t"]);
        format!(
            "m(n, {stamp}, {}, sn)",
            self.pick(&["$", "$", "min(3, max(0, u - now))", "min(3, max(0, t - now))"])
        )
    }

    fn term(&mut self, depth: u32, may_cast: bool) -> String {
        if depth == 0 {
            let second = if self.below(25) == 0 { "now" } else { "u" };
            return format!("P{}(n, t, {second}, seen, sn, f)", self.below(PROCESSES));
        }
        let next = |this: &mut Generator| this.term(depth - 1, may_cast);
        match self.below(if may_cast { 12 } else { 6 }) {
            0 | 1 => {
                let test = self.test();
                format!(
                    "([{test}] [[n := 1]] {} + [!({test})] [[n := 0]] {})",
                    next(self),
                    next(self)
                )
            }
            2 => format!(
                "{} {}",
                self.pick(&["[[u := now + $]]", "[[u := t]]", "[[u := $]]", "[[u := infinity]]"]),
                next(self)
            ),
            3 => format!(
                "{} {}",
                self.pick(&[
                    "[[n := 1 - n]]",
                    "[[seen := fresh(seen, now)]]",
                    "[[seen[n] := now + $]]"
                ]),
                next(self)
            ),
            4 if !self.is_endless => {
                let rare = self.pick(&[
                    "deliver(n).",
                    "deliver(now).",
                    "[[now := $]]",
                    "[now >= u]",
                    "[[u := seen(#)]]",
                ]);
                format!("{rare} {}", next(self))
            }
            4 | 5 => format!("([true] [[n := 0]] {} + [true] {})", next(self), self.term(0, false)),
            6 | 7 => format!("[[sn := sn + 1]] broadcast({}). {}", self.message(), next(self)),
            8 | 9 => format!("broadcast({}). {}", self.message(), next(self)),
            _ => {
                let (to, message) = (self.pick(&["?"]), self.message());
                format!(
                    "(unicast({to}, {message}). [[n := 1]] {} > [[n := 0]] {})",
                    next(self),
                    next(self)
                )
            }
        }
    }

    fn network(&mut self) -> String {
        let mut lines = vec!["NETWORK random:".to_owned()];
        let is_nonblocking = self.below(5) == 0;
        for node in ['a', 'b', 'c'].into_iter().take(self.nodes as usize) {
            let has_a_queue = self.below(10) < if is_nonblocking { 3 } else { 9 };
            let process = self.pick(&["P#(#, $, $, {}, 0, 1)", "P#(0, $ + $, 0, {}, 1, 2)"]);
            lines.push(format!(
                "node {node} : {process}{}",
                if has_a_queue { " << QMSG([])" } else { "" }
            ));
        }
        let links: &[&str] = if self.nodes == 2 {
            &["a - b", "a - b", "a -> b"]
        } else {
            &["a - b - c", "a - b - c - a"]
        };
        lines.push(format!("links {}", self.pick(links)));
        lines.push(self.pick(&["", "", "set DB := 1", "set LB := 2, DU := 2", "set LU := 3"]));
        for _ in 0..self.below(3) {
            let event = self.pick(&[
                "?:newpkt(#, ?)",
                "?:newpkt(#, ?)",
                "disconnect(a, b)",
                "connect(b, a)",
            ]);
            let periodic =
                if self.is_endless { "every 5 + $ from $" } else { "every 1 + $ from # to 2 + $" };
            let timing = match self.below(10) {
                0 => format!("when {}", self.formula()),
                1 => format!("then when {}", self.formula()),
                _ => self.pick(&[
                    "at $",
                    "at $ + $ + $",
                    "at 1..1 + $",
                    "at 4..5 + $",
                    "then",
                    periodic,
                ]),
            };
            lines.push(format!("{timing} {event}"));
        }
        lines.extend(is_nonblocking.then(|| "nonblocking".to_owned()));
        lines.extend((self.below(6) == 0).then(|| "directed".to_owned()));
        lines.extend((self.below(4) == 0).then(|| self.pick(&["changes 1", "changes 1 + #"])));
        for (index, kind) in
            ["invariant", "reachable", "reachable", "finally", "eventually"].into_iter().enumerate()
        {
            if self.below(4) > 0 {
                lines.push(format!(
                    "{kind} p{index} := {}{}",
                    if index == 0 { "!" } else { "" },
                    self.formula()
                ));
            }
        }
        lines.join("\n  ") + "\n"
    }

    fn formula(&mut self) -> String {
        let atom = |this: &mut Generator| {
            this.pick(&[
                "n@? = #",
                "n@? = #",
                "n@a != n@b",
                "f@? = #",
                "u@? ~ time + $",
                "time - u@? = $ + $",
                "t@a - t@b = $",
                "u@a ~ u@b + $",
                "now@? ~ t@? + $",
                "time ~ $ + $ + $",
                "time = 3 + $ + $",
                "sn@a ~ sn@b + #",
                "sn@? = 2 + $ + $",
                "(exists ip in IP. soonest(seen@ip) + $ = time)",
                "(forall ip in IP. size(fresh(seen@ip, time)) = #)",
                "size(delivered@?) > #",
                "? in range@?",
            ])
        };
        match self.below(4) {
            0 => format!("({})", atom(self)),
            _ => format!("({} {} {})", atom(self), self.pick(&["&", "&", "&", "|"]), atom(self)),
        }
    }
}
