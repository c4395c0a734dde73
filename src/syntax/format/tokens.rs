//! The tokens of a file, how each is spelt, and the comments between them.

use super::{Pair, Rule};
use crate::syntax::scan::{Piece, pieces};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Notation {
    #[default]
    Ascii,
    Paper,
}

pub struct Tokens<'i> {
    /// The last one stands for the end of the file.
    pub all: Vec<Token<'i>>,
}

/// With what stands between it and the token before.
pub struct Token<'i> {
    pub rule: Rule,
    start: usize,
    /// The comments that begin on the line of the token before.
    pub trailing: Vec<&'i str>,
    /// The other comments, with "" for each run of empty lines.
    pub leading: Vec<&'i str>,
}

impl<'i> Tokens<'i> {
    pub fn new(text: &'i str, pairs: &[Pair<'i>]) -> Tokens<'i> {
        let within = |pair: &Pair<'i>| {
            std::iter::once(pair.clone()).chain(pair.clone().into_inner().flatten())
        };
        let leaves = pairs
            .iter()
            .flat_map(within)
            .filter(|pair| is_token(pair) && !pair.as_str().is_empty());
        let places =
            leaves.map(|leaf| (leaf.as_rule(), leaf.as_span().start(), word_of(&leaf).len()));
        let (mut all, mut end) = (Vec::new(), 0);
        for (rule, start, length) in places.chain([(Rule::EOI, text.len(), 0)]) {
            let mut token = Token { rule, start, trailing: Vec::new(), leading: Vec::new() };
            let (mut is_own_line, mut breaks) = (all.is_empty(), 0);
            for (_, piece) in pieces(&text[end..start]) {
                match piece {
                    Piece::Comment(comment) => {
                        if is_own_line { &mut token.leading } else { &mut token.trailing }
                            .push(comment.trim_end());
                        breaks = 0;
                    }
                    Piece::Other('\n') => {
                        (is_own_line, breaks) = (true, breaks + 1);
                        token.leading.extend((breaks == 2).then_some(""));
                    }
                    _ => {}
                }
            }
            all.push(token);
            end = start + length;
        }
        Tokens { all }
    }

    /// The number of the first token of a pair.
    pub fn first_of(&self, pair: &Pair) -> usize {
        self.all.partition_point(|token| token.start < pair.as_span().start())
    }

    pub fn has_comment_before(&self, pair: &Pair) -> bool {
        let token = &self.all[self.first_of(pair)];
        token.trailing.iter().chain(&token.leading).any(|comment| !comment.is_empty())
    }
}

pub fn is_token(pair: &Pair) -> bool {
    pair.clone().into_inner().next().is_none()
}

pub fn is_block_head(rule: Rule) -> bool {
    use Rule::*;
    let heads = [
        head_includes,
        head_types,
        head_variables,
        head_constants,
        head_functions,
        head_aliases,
        head_processes,
        head_properties,
    ];
    heads.contains(&rule)
}

/// The head of a block may have a comment before its colon.
fn word_of<'i>(token: &Pair<'i>) -> &'i str {
    let text = token.as_str();
    let end = text
        .find(|letter: char| !letter.is_ascii_uppercase())
        .filter(|_| is_block_head(token.as_rule()));
    &text[..end.unwrap_or(text.len())]
}

/// Arrows and dashes are others in a formula than in a type or a link.
pub fn spelling(token: &Pair, notation: Notation, is_in_formula: bool) -> String {
    use Rule::*;
    let [ascii, paper] = match token.as_rule() {
        rule if is_block_head(rule) => return format!("{}:", word_of(token)),
        name => match token.as_str().strip_prefix(['D', 'Δ', '\u{2206}']) {
            Some("B") => ["DB", "ΔB"],
            Some("G") => ["DG", "ΔG"],
            Some("U") => ["DU", "ΔU"],
            _ => [token.as_str(); 2],
        },
        decimal => return token.as_str().replace(['−', '–'], "-"),
        forall => ["forall ", "∀"],
        exists => ["exists ", "∃"],
        lambda => ["lambda ", "λ "],
        literal if ["∞", "infinity"].contains(&token.as_str()) => ["infinity", "∞"],
        not => ["!", "¬"],
        negate | minus if is_in_formula => ["-", "−"],
        minus => ["-"; 2],
        big_union => ["Union", "⋃"],
        iff if is_in_formula => ["<->", "⇔"],
        iff => ["<->", "↔"],
        arrow if is_in_formula => ["->", "⇒"],
        arrow => ["->", "→"],
        or if is_in_formula => ["|", "∨"],
        or => ["|"; 2],
        and => ["&", "∧"],
        ne => ["!=", "≠"],
        le => ["<=", "≤"],
        ge => [">=", "≥"],
        member if is_in_formula => ["in", "∈"],
        member => ["in"; 2],
        not_member => ["notin", "∉"],
        subset => ["subset", "⊆"],
        union => ["union", "∪"],
        inter => ["inter", "∩"],
        times => ["*", "·"],
        infinity => ["infinity", "∞"],
        empty_set => ["{}", "∅"],
        wildcard if token.as_str() != "_" => ["*"; 2],
        cross => ["x", "×"],
        partial_arrow => ["+->", "⇀"],
        otherwise => [">", "▶"],
        feeds => ["<<", "≪"],
        lassign => ["[[", "⟦"],
        rassign => ["]]", "⟧"],
        semicolon => [","; 2],
        quote => ["\""; 2],
        rest => ["...", "…"],
        _ => [token.as_str(); 2],
    };
    if notation == Notation::Paper { paper } else { ascii }.to_owned()
}
