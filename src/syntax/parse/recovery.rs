//! Finds further syntax errors after the first, by parsing on from the next entry.

use pest::Parser as _;

use super::error::{explain, position};
use super::{Grammar, Rule};
use crate::syntax::Diagnostic;
use crate::syntax::source::SourceFile;

const MOST_ERRORS: usize = 20;

/// The word that opens each block, and the text that puts the parser back inside it.
const BLOCKS: [(&str, &str); 13] = [
    ("INCLUDES", ""),
    ("TYPES", "TYPES:\n"),
    ("VARIABLES", "VARIABLES:\n"),
    ("CONSTANTS", "CONSTANTS:\n"),
    ("FUNCTIONS", "FUNCTIONS:\n"),
    ("ALIASES", "ALIASES:\n"),
    ("PROCESSES", "PROCESSES:\n"),
    ("PROPERTIES", "PROPERTIES:\n"),
    ("NETWORK", "NETWORK n:\n"),
    ("proc", ""),
    ("override proc", ""),
    ("override in", ""),
    ("include", ""),
];

/// Every error that the grammar finds, or `None` if it accepts the file.
pub fn all_errors(file: &SourceFile) -> Option<Vec<Diagnostic>> {
    let mut errors = Vec::new();
    let mut last_error = None;
    let mut resume = Some((0, ""));
    while let Some((start, opening)) = resume.filter(|_| errors.len() < MOST_ERRORS) {
        let text = format!("{opening}{}", &file.text[start..]);
        let Err(error) = Grammar::parse(Rule::file, &text) else { break };
        let shift = start as isize - opening.len() as isize;
        let at = position(&error).saturating_add_signed(shift);
        // An entry at whose first word the last error was is tried once more, for faults of its own.
        if last_error.replace(at) != Some(at) {
            errors.push(explain(&error, &text, file.base as isize + shift));
        }
        let open_comment = ["/*", "{*"].iter().any(|mark| file.text[at..].starts_with(mark));
        resume = next_entry(&file.text, start, at).filter(|_| !open_comment);
    }
    (!errors.is_empty()).then_some(errors)
}

/// The first line after an error that begins a block, or that is indented no more than the
/// first entry of the current one. Layout means nothing to the grammar, but is a good guess here.
fn next_entry(text: &str, parsed_from: usize, error: usize) -> Option<(usize, &'static str)> {
    let (mut opening, mut entry_indent) = ("", None);
    let mut start = 0;
    for line in text.split_inclusive('\n') {
        let code = line.trim_start();
        let indent = line.len() - code.len();
        let opens = |word: &str| {
            code.strip_prefix(word).is_some_and(|rest| rest.starts_with([' ', ':', '\t']))
        };
        if let Some((_, reopen)) = BLOCKS.iter().find(|(word, _)| opens(word)) {
            if start + indent >= error && start > parsed_from {
                return Some((start, ""));
            }
            (opening, entry_indent) = (reopen, None);
        } else if code.starts_with(char::is_alphanumeric) {
            let is_entry = indent <= *entry_indent.get_or_insert(indent);
            if start + indent >= error && start > parsed_from && is_entry && !opening.is_empty() {
                return Some((start, opening));
            }
        }
        start += line.len();
    }
    None
}
