//! Prints a file in one canonical layout. It works on the pairs of the grammar, so it needs only
//! the syntax, and keeps every bracket and comment.

mod expr;
mod latex;
mod layout;
mod lines;
mod process;
mod tokens;

use pest::Parser as _;

use super::parse::{Grammar, Pair, Rule, parse_file};
use super::{Code, Diagnostic, SourceFile, Sources, with_deep_stack};
use layout::Layout;
pub use tokens::Notation;
use tokens::Tokens;

/// This leaves room for a short comment within 100 columns.
const WIDTH: usize = 90;
const WIDTH_IN_PRINT: usize = 86;
/// A comment that has moved to the end of its line can move a break in the next round.
const MOST_ROUNDS: usize = 8;

type Formatted = Result<String, Vec<Diagnostic>>;

pub fn format(file: &SourceFile, notation: Notation) -> Formatted {
    with_deep_stack(|| {
        let (meaning, mut text) = (meaning_of(file)?, file.text.clone());
        for _ in 0..MOST_ROUNDS {
            let Some(next) = once(&text, notation) else { break };
            if next == text {
                let is_faithful =
                    meaning_of(&Sources::default().add("", &text)).is_ok_and(|own| own == meaning);
                return if is_faithful { Ok(text) } else { break };
            }
            text = next;
        }
        let message =
            format!("`{}` cannot be laid out anew without changing its meaning", file.name);
        Err(vec![Diagnostic::error(Code::Syntax, message)
            .help("an `x` that is a name, or a product sign, can depend on the layout; use another name, or `×`")])
    })
}

/// What a new layout would hide.
pub fn misleading_layout(file: &SourceFile) -> Vec<Diagnostic> {
    parse_file(file).map(|(_, warnings)| warnings).unwrap_or_default()
}

/// The definition of a process, and the file's changes to its lines, as a LaTeX listing.
pub fn latex(file: &SourceFile, process: &str) -> Formatted {
    parse_file(file)?;
    with_deep_stack(|| {
        let pairs = pairs_of(&file.text).unwrap_or_default();
        let wanted: Vec<Pair> =
            pairs.iter().filter(|pair| processes_of(pair).contains(&process)).cloned().collect();
        if wanted.is_empty() {
            let error = Diagnostic::error(
                Code::UnknownName,
                format!("`{}` has no process `{process}`", file.name),
            )
            .help("name the file that defines it; one of the library needs no path");
            return Err(vec![error.suggest(process, pairs.iter().flat_map(processes_of))]);
        }
        let tokens = Tokens::new(&file.text, &pairs);
        Ok(latex::listing(
            &Layout::lines(&tokens, &wanted, Notation::Paper, WIDTH_IN_PRINT),
            &tokens,
        ))
    })
}

fn processes_of<'i>(pair: &Pair<'i>) -> Vec<&'i str> {
    let names = |pair: Pair<'i>| {
        pair.into_inner().filter(|part| part.as_rule() == Rule::name).map(|name| name.as_str())
    };
    match pair.as_rule() {
        Rule::keyword_process | Rule::listed_process => names(pair.clone()).collect(),
        Rule::patch => pair
            .clone()
            .into_inner()
            .filter(|part| part.as_rule() == Rule::names)
            .flat_map(names)
            .collect(),
        _ => Vec::new(),
    }
}

fn pairs_of(text: &str) -> Option<Vec<Pair<'_>>> {
    Some(
        Grammar::parse(Rule::file, text).ok()?.filter(|pair| pair.as_rule() != Rule::EOI).collect(),
    )
}

fn once(text: &str, notation: Notation) -> Option<String> {
    let pairs = pairs_of(text)?;
    let tokens = Tokens::new(text, &pairs);
    Some(lines::with_comments(&Layout::lines(&tokens, &pairs, notation, WIDTH), &tokens))
}

/// The syntax tree without its places.
fn meaning_of(file: &SourceFile) -> Formatted {
    let shown = format!("{:?}", parse_file(file)?.0);
    Ok(shown
        .split("Span { start")
        .map(|part| part.split_once('}').map_or(part, |(_, rest)| rest))
        .collect())
}
