//! Lays out processes: each alternative on one line if it fits, and otherwise each prefix on its own.

use pretty::DocAllocator;

use super::layout::{Doc, Layout, parts};
use super::{Pair, Rule};
use crate::syntax::with_deep_stack;

impl<'a> Layout<'a> {
    /// `opening` stands above the plus signs.
    pub fn choice(&self, summands: &[Pair], opening: Doc<'a>) -> Doc<'a> {
        if let [only] = summands {
            return self.summand(only);
        }
        let later = summands[1..].chunks(2).map(|pair| {
            self.arena.hardline() + self.token(&pair[0]) + " " + self.summand(&pair[1])
        });
        (opening + self.summand(&summands[0]) + self.arena.concat(later)).align()
    }

    pub fn group_of_processes(&self, own: &[Pair]) -> Doc<'a> {
        let (open, summands, close) = (self.token(&own[0]), parts(&own[1]), self.token(&own[2]));
        match &summands[..] {
            [only] => open + self.summand(only) + close,
            _ => self.choice(&summands, open + " ") + " " + close,
        }
    }

    pub fn pattern_of_lines(&self, own: &[Pair]) -> Doc<'a> {
        let line = |(index, part): (usize, &Pair)| match part.as_rule() {
            Rule::dot => self.spelt(part, ""),
            _ if index == 0 => self.pair(part),
            _ => self.line_before(part) + self.pair(part),
        };
        self.arena.concat(own.iter().enumerate().map(line)).align().group()
    }

    fn summand(&self, pair: &Pair) -> Doc<'a> {
        let own = parts(pair);
        self.sequence(&parts(&own[0]), &mut own[1..].chunks(2)).align().group()
    }

    /// The last unicast takes the first of the `failures`, each of which is a `>` and a sequence.
    fn sequence(&self, own: &[Pair], failures: &mut std::slice::Chunks<Pair>) -> Doc<'a> {
        let mut doc = self.arena.nil();
        for (index, part) in own.iter().enumerate() {
            let previous = index.checked_sub(1).map(|before| own[before].as_rule());
            doc += match (part.as_rule(), previous) {
                (Rule::dot, Some(Rule::guard | Rule::assignment)) => self.spelt(part, ""),
                (Rule::dot, Some(Rule::unicast)) if failures.len() > 0 => {
                    let after = &own[index + 1..];
                    let success = self.line_before(&after[0])
                        + with_deep_stack(|| self.sequence(after, failures));
                    return doc
                        + self.token(part)
                        + match failures.next() {
                            None => success,
                            Some(failure) => {
                                let branch =
                                    self.sequence(&parts(&failure[1]), failures).align().group();
                                success.nest(2)
                                    + self.line_before(&failure[0])
                                    + self.token(&failure[0])
                                    + " "
                                    + branch
                            }
                        };
                }
                (Rule::dot, _) | (_, None) => self.pair(part),
                _ => self.line_before(part) + self.pair(part),
            };
        }
        doc
    }
}
