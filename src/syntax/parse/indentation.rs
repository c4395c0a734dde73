//! Layout means nothing to the grammar, but it does to a reader.

use super::{Builder, Pair, Rule};
use crate::syntax::{Code, Diagnostic};

fn column(pair: &Pair) -> usize {
    let before = &pair.get_input()[..pair.as_span().start()];
    let line = &before[before.rfind('\n').map_or(0, |end| end + 1)..];
    line.chars().fold(
        0,
        |column, character| if character == '\t' { column / 8 * 8 + 8 } else { column + 1 },
    )
}

fn begins_its_line(pair: &Pair) -> bool {
    pair.get_input()[..pair.as_span().start()].trim_end_matches([' ', '\t']).ends_with('\n')
}

impl Builder {
    /// Warns of a `+` that stands deeper than the alternative before it, as if under one of its prefixes.
    pub(super) fn check_indentation(&mut self, choice: &Pair) {
        let parts: Vec<Pair> = choice.clone().into_inner().collect();
        for (index, plus) in parts
            .iter()
            .enumerate()
            .filter(|(_, part)| part.as_rule() == Rule::plus && begins_its_line(part))
        {
            let earlier_plus = index
                .checked_sub(2)
                .map(|at| &parts[at])
                .filter(|earlier| begins_its_line(earlier));
            let first = parts[index - 1].clone().into_inner().flat_map(Pair::into_inner).next();
            if let Some(prefix) = first.filter(|first| {
                !matches!(first.as_rule(), Rule::call | Rule::process_group | Rule::rest)
            }) && column(plus) > column(earlier_plus.unwrap_or(&prefix))
            {
                self.warnings.push(
                    Diagnostic::warning(Code::Layout, "this `+` is indented as if it were under a prefix, but it is not")
                        .at(self.span(plus), "this begins an alternative of its own")
                        .at(self.span(&prefix), "which does not come after this")
                        .help("`+` binds weakest; put brackets round the choice, as in `[φ] (P + Q)`, or move the `+` to the left"),
                );
            }
        }
    }
}
