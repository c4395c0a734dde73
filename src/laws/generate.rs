//! Random specifications that use every construct of the algebra, on small data.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

#[derive(Clone, Copy)]
pub struct Shape {
    /// The most nodes, and the most processes on one of them besides a queue.
    pub nodes: u32,
    pub chain: u32,
    /// How deep the body of a process is.
    pub depth: u32,
    /// The size of the delays in guards and events.
    pub delays: u32,
    /// Whether each process waits or communicates before it calls another.
    pub well_timed: bool,
    /// In how many cases out of ten the network is untimed.
    pub untimed: u32,
}

const PROCESSES: u32 = 3;

struct Generator {
    random: Xoshiro256PlusPlus,
    shape: Shape,
    nodes: u32,
    untimed: bool,
    has_a_queue: bool,
}

pub fn specification(shape: Shape, seed: u64) -> String {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
    let (nodes, untimed) =
        (random.random_range(2..=shape.nodes), random.random_range(0..10) < shape.untimed);
    let mut generator = Generator { random, shape, nodes, untimed, has_a_queue: false };
    let mut text = "include qmsg.awn\nCONSTANTS: IP a, b, c\nFUNCTIONS:\n  m: Int -> MSG\n  late(clock, t) := clock >= t\n".to_owned();
    text += "proc STOP(n) := receive(msg). STOP(n)\n";
    for index in 0..PROCESSES {
        // Parameters: n is small data, t a time, and f limits how much a process does by itself.
        text += &format!("proc P{index}(n, t, f) :=\n  {}\n", generator.body(index));
    }
    text + &generator.network()
}

impl Generator {
    fn below(&mut self, bound: u32) -> u32 {
        self.random.random_range(0..bound)
    }

    fn pick(&mut self, choices: &[&str]) -> String {
        let text = choices[self.below(choices.len() as u32) as usize];
        let mut filled = String::new();
        for character in text.chars() {
            match character {
                '#' => filled += &self.below(3).to_string(),
                '$' => filled += &self.below(self.shape.delays).to_string(),
                '?' => filled.push(self.node()),
                other => filled.push(other),
            }
        }
        filled
    }

    fn node(&mut self) -> char {
        char::from(b'a' + self.below(self.nodes) as u8)
    }

    fn data(&mut self) -> String {
        match self.below(30) {
            0 => self.pick(&["head([])", "2 / n", "2 / (now - $) % 3"]),
            _ => self.pick(&["#", "n", "n", "(n + 1) % 3", "(n + 1) % 3", "now % 3"]),
        }
    }

    fn guard(&mut self) -> String {
        let atom = |this: &mut Generator| {
            this.pick(&[
                "n = #",
                "n != #",
                "true",
                "now >= t",
                "now > t",
                "now = t",
                "now < t",
                "now >= $",
                "now != t",
                "2 * now - t > $",
                "t - now <= -$",
                "late(now, t + $)",
                "max(now, $) > t + #",
                "abs(now - t) = #",
                "now in t..t + $",
                "now % 4 = #",
                "(now, n) in {($, #), ($, #)}",
                "now * now > $",
                "now - now = #",
                "exists j in {$, $}. now = j",
                "(let u := now + #. u > t + $)",
                "!(head([]) = now)",
            ])
        };
        match self.below(6) {
            0 => format!("({}) & ({})", atom(self), atom(self)),
            1 => format!("({}) | ({})", atom(self), atom(self)),
            _ => atom(self),
        }
    }

    fn body(&mut self, index: u32) -> String {
        let summands = (0..=self.below(2)).map(|_| match self.below(5) {
            // Only a later process may be called without a guard, so that there is no cycle.
            0 if index + 1 < PROCESSES => format!(
                "P{}(n, {}, f)",
                index + 1,
                self.pick(&["t", "now", "2 * now - t", "now / 2"])
            ),
            1 | 2 => format!("receive(msg). {}", self.after_receive(self.shape.depth)),
            _ if self.shape.well_timed => format!(
                "[f > 0 & ({})] [[f := f - 1]] {}",
                self.guard(),
                self.term(self.shape.depth)
            ),
            _ => self.prefixed(self.shape.depth),
        });
        summands.collect::<Vec<_>>().join("\n  + ")
    }

    fn after_receive(&mut self, depth: u32) -> String {
        // A fresh name for each depth, since a guard would compare one that has a value.
        let keep = format!("[msg = m(k{depth}) | msg = newpkt(k{depth}, _)] [[n := k{depth} % 3]]");
        match self.shape.well_timed {
            true => format!(
                "{keep} ([f > 0] [[f := f - 1]] {} + [f = 0] {})",
                self.term(depth),
                self.call()
            ),
            false => format!("{keep} {}", self.term(depth)),
        }
    }

    fn call(&mut self) -> String {
        match self.below(8) {
            0 => "STOP(n)".to_owned(),
            _ => format!(
                "P{}({}, {}, f)",
                self.below(PROCESSES),
                self.data(),
                self.pick(&["t", "t", "$", "now"])
            ),
        }
    }

    fn term(&mut self, depth: u32) -> String {
        match self.below(6) {
            _ if depth == 0 => self.call(),
            0 => format!("({} + {})", self.prefixed(depth), self.term(depth - 1)),
            _ => self.prefixed(depth),
        }
    }

    fn prefixed(&mut self, depth: u32) -> String {
        let data = self.data();
        let prefix = match self.below(13) {
            0 | 1 => format!("[{}]", self.guard()),
            2 => format!("[j{depth} in {{0, n}}] [[n := j{depth}]]"),
            3 => format!("[[n := {data}]]"),
            4 => self.pick(&["[[t := now + $]]", "[[t := now + $]] [now >= t]", "[[now := #]]"]),
            5 | 6 => format!("broadcast(m({data}))."),
            7 => format!("groupcast({}, m({data})).", self.pick(&["{}", "{?, ?}"])),
            8 => {
                return format!(
                    "(unicast({}, m({data})). {} > {})",
                    self.node(),
                    self.term(depth - 1),
                    self.term(depth - 1)
                );
            }
            9 => format!("send(m({data}))."),
            10 => return format!("receive(msg). {}", self.after_receive(depth - 1)),
            _ => format!("deliver({data})."),
        };
        format!("{prefix} {}", self.term(depth - 1))
    }

    fn network(&mut self) -> String {
        let mut lines = vec!["NETWORK random:".to_owned()];
        let nonblocking = self.below(4) == 0;
        for node in ['a', 'b', 'c'].into_iter().take(self.nodes as usize) {
            let mut chain: Vec<String> = (0..=self.below(self.shape.chain))
                .map(|_| self.pick(&["P#(#, $, 1)", "P#(#, $, 2)"]))
                .collect();
            if self.below(10) < if nonblocking { 3 } else { 9 } {
                self.has_a_queue = true;
                chain.push("QMSG([])".to_owned());
            }
            lines.push(format!("node {node} : {}", chain.join(" << ")));
        }
        let links = if self.nodes == 2 {
            &["a - b", "a - b", "a -> b"]
        } else {
            &["a - b - c", "a - b - c - a", "a -> b, b - c"]
        };
        lines.push(format!("links {}", self.pick(links)));
        lines.push(self.pick(&[
            "",
            "",
            "set DB := 1",
            "set LB := 2, DU := 2",
            "set LU := 2, DG := 1",
        ]));
        for _ in 0..self.below(4) {
            let timings: &[&str] = if self.untimed {
                &["at 0", "then"]
            } else {
                &["at 0", "at $", "at 1..1 + $", "then", "every 1 + $ from # to 2 + $"]
            };
            let event = self.pick(&[
                "?:newpkt(#, ?)",
                "?:newpkt(time % 3, ?)",
                "disconnect(a, b)",
                "connect(b, a)",
            ]);
            let timing = match self.below(8) {
                0 => format!("when {}", self.formula()),
                1 => format!("then when {}", self.formula()),
                _ => self.pick(timings),
            };
            lines.push(format!("{timing} {event}"));
        }
        let options = [
            (nonblocking, "nonblocking"),
            (self.untimed, "untimed"),
            (self.below(4) == 0, "directed"),
            (self.below(6) == 0, "changes 1"),
        ];
        lines.extend(options.iter().filter(|option| option.0).map(|option| option.1.to_owned()));
        for (index, kind) in
            ["invariant", "reachable", "finally", "eventually"].into_iter().enumerate()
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
                "n@? != n@?",
                "n@a + n@b = # + #",
                "(forall ip in IP. n@ip > 0)",
                "f@? = 0",
                "(n@a = # & b in range@a)",
                if this.has_a_queue { "(n@a != # & size(msgs@a) > 0)" } else { "n@a != #" },
                if this.has_a_queue { "(msg@b = m(#) & n@b != #)" } else { "n@b != #" },
                "time < $",
                "(exists ip, ip2 in IP. n@ip = 1 & n@ip2 = 2)",
                "(exists ip in IP. n@ip = 2)",
                "size(delivered@?) > #",
                "time > $",
                "now@? = $",
                "time % 5 = #",
                "? in range@?",
            ])
        };
        match self.below(3) {
            0 => format!("({})", atom(self)),
            _ => format!("({} {} {})", atom(self), self.pick(&["&", "&", "|"]), atom(self)),
        }
    }
}
