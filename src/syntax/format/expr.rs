//! Lays out expressions. A line breaks before the weakest operator.

use pretty::DocAllocator;

use super::layout::{Doc, Layout, parts};
use super::tokens::{Notation, spelling};
use super::{Pair, Rule};
use crate::syntax::with_deep_stack;

/// The weakest first. It only chooses the breaks; the parser has the table that gives the meaning.
fn strength(rule: Rule) -> Option<u8> {
    use Rule::*;
    Some(match rule {
        arrow | iff => 0,
        or => 1,
        and => 2,
        eq | ne | le | lt | ge | gt | member | not_member | subset => 3,
        cons => 4,
        range => 5,
        plus | minus | union => 6,
        times | divide | remainder | inter => 7,
        _ => return None,
    })
}

fn is_binder(part: &Pair) -> bool {
    matches!(part.as_rule(), Rule::quantifier | Rule::let_binding | Rule::condition)
}

impl<'a> Layout<'a> {
    fn operator(&self, token: &Pair) -> Doc<'a> {
        self.spelt(token, spelling(token, self.notation, true))
    }

    pub fn expression(&self, pair: &Pair) -> Doc<'a> {
        let own = parts(pair);
        // Between braces, a bar would begin a comprehension.
        let needs_brackets = pair.as_rule() == Rule::element
            && self.notation == Notation::Ascii
            && own.iter().any(|part| part.as_rule() == Rule::or);
        if needs_brackets { self.chain(&own).parens() } else { self.chain(&own) }
    }

    pub fn set(&self, own: &[Pair]) -> Doc<'a> {
        match own {
            [open, close] if self.notation == Notation::Paper => {
                self.spelt(open, "∅") + self.spelt(close, "")
            }
            [open, head, bar, formula, close] if bar.as_rule() == Rule::such_that => {
                let inside = self.pair(head)
                    + self.line_before(bar)
                    + self.token(bar)
                    + " "
                    + self.pair(formula);
                self.token(open) + inside.align().group() + self.token(close)
            }
            _ => self.bracketed(own),
        }
    }

    fn chain(&self, own: &[Pair]) -> Doc<'a> {
        // A binder reaches to the end, so the operators after it are its own.
        let outside = own.iter().position(is_binder).unwrap_or(own.len());
        let Some(weakest) = own[..outside].iter().filter_map(|part| strength(part.as_rule())).min()
        else {
            return self.operand(own);
        };
        let mut starts: Vec<usize> =
            (0..outside).filter(|&at| strength(own[at].as_rule()) == Some(weakest)).collect();
        let mut items = vec![(&own[0], self.chain(&own[..starts[0]]))];
        starts.push(own.len());
        for ends in starts.windows(2) {
            let (operator, operand) =
                (&own[ends[0]], with_deep_stack(|| self.chain(&own[ends[0] + 1..ends[1]])));
            match items.last_mut() {
                Some((_, last)) if operator.as_rule() == Rule::range => {
                    *last += self.operator(operator) + operand
                }
                _ => items.push((operator, self.operator(operator) + " " + operand)),
            }
        }
        self.filled(items).align().group()
    }

    fn operand(&self, own: &[Pair]) -> Doc<'a> {
        let mut doc = self.arena.nil();
        for (index, part) in own.iter().enumerate() {
            let rest = &own[index + 1..];
            doc += match part.as_rule() {
                _ if is_binder(part) => return doc + self.binder(part, rest).align().group(),
                Rule::big_union if self.notation == Notation::Ascii && !is_one_bracket(rest) => {
                    return doc
                        + self.operator(part)
                        + with_deep_stack(|| self.chain(rest)).parens();
                }
                Rule::not | Rule::negate | Rule::big_union => self.operator(part),
                Rule::power => self.arena.space() + self.operator(part) + " ",
                _ => self.pair(part),
            };
        }
        doc
    }

    /// A row of `let`s, or of `else if`s, breaks as one.
    fn binder(&self, binder: &Pair, body: &[Pair]) -> Doc<'a> {
        let own = parts(binder);
        let rest = |alike: bool| {
            with_deep_stack(|| {
                if alike { self.binder(&body[0], &body[1..]) } else { self.chain(body) }
            })
        };
        let is_alike = body[0].as_rule() == binder.as_rule();
        match &own[..] {
            [word, formula, then, yes, otherwise] if binder.as_rule() == Rule::condition => {
                let test = self.token(word) + " " + self.pair(formula) + " " + self.token(then);
                let no = if is_alike {
                    self.arena.space() + rest(true)
                } else {
                    self.hanging(&body[0], rest(false))
                };
                test + self.hanging(yes, self.pair(yes))
                    + self.line_before(otherwise)
                    + self.token(otherwise)
                    + no
            }
            [word, pattern, define, value, dot] if binder.as_rule() == Rule::let_binding => {
                let head = self.token(word) + " " + self.pair(pattern) + " " + self.token(define);
                head + self.hanging(value, self.pair(value))
                    + self.token(dot)
                    + self.line_before(&body[0])
                    + rest(is_alike)
            }
            [word, bindings @ .., dot] => {
                let head = self.token(word) + self.words(bindings, Rule::names) + self.token(dot);
                head + self.hanging(&body[0], rest(false))
            }
            _ => unreachable!("a binder has a word and more"),
        }
    }
}

fn is_one_bracket(operand: &[Pair]) -> bool {
    match operand {
        [only] if only.as_rule() == Rule::tuple => parts(only).len() == 3,
        [first, ..] => first.as_rule() == Rule::set,
        [] => false,
    }
}
