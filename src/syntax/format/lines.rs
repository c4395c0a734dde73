//! Collects the lines of a layout, and puts the comments and empty lines back among them.

use std::convert::Infallible;

use super::Rule;
use super::tokens::Tokens;

const MARGIN: usize = 100;

/// Pieces of text, each with its token if it is one.
#[derive(Default)]
pub struct Line(pub Vec<(Option<usize>, String)>);

impl Line {
    pub fn tokens(&self) -> impl Iterator<Item = usize> {
        self.0.iter().filter_map(|(token, _)| *token)
    }

    pub fn text(&self) -> String {
        self.0.iter().map(|(_, text)| &**text).collect()
    }

    pub fn trailing<'i>(&self, tokens: &Tokens<'i>) -> Vec<&'i str> {
        self.tokens().flat_map(|token| &tokens.all[token + 1].trailing).copied().collect()
    }

    /// Empty lines count only where a line begins.
    pub fn leading<'i>(&self, tokens: &Tokens<'i>) -> Vec<&'i str> {
        let each = self.tokens().enumerate().flat_map(|(place, token)| {
            tokens.all[token]
                .leading
                .iter()
                .filter(move |comment| place == 0 || !comment.is_empty())
        });
        each.copied().collect()
    }
}

#[derive(Default)]
pub struct Lines {
    done: Vec<Line>,
    last: Line,
    is_in_a_token: bool,
}

impl Lines {
    pub fn finish(mut self) -> Vec<Line> {
        self.done.push(self.last);
        self.done.retain(|line| line.tokens().next().is_some());
        self.done
    }
}

impl pretty::Render for Lines {
    type Error = Infallible;

    fn write_str(&mut self, text: &str) -> Result<usize, Infallible> {
        let before = self.last.0.iter().rev().find_map(|(_, text)| text.chars().last());
        // These would begin a comment.
        let gap = matches!(
            (before, text.chars().next()),
            (Some('-'), Some('-')) | (Some('{'), Some('*'))
        );
        match (text.strip_prefix('\n'), self.last.0.last_mut()) {
            (Some(indent), _) => self
                .done
                .push(std::mem::replace(&mut self.last, Line(vec![(None, indent.to_owned())]))),
            (_, Some((_, own))) if self.is_in_a_token => {
                *own += &format!("{}{text}", if gap { " " } else { "" })
            }
            _ => self.last.0.push((None, text.to_owned())),
        }
        Ok(text.len())
    }

    fn fail_doc(&self) -> Infallible {
        unreachable!("no layout is made to fail")
    }
}

impl pretty::RenderAnnotated<'_, usize> for Lines {
    fn push_annotation(&mut self, token: &usize) -> Result<(), Infallible> {
        self.last.0.push((Some(*token), String::new()));
        self.is_in_a_token = true;
        Ok(())
    }

    fn pop_annotation(&mut self) -> Result<(), Infallible> {
        self.is_in_a_token = false;
        Ok(())
    }
}

#[derive(Default)]
struct Row {
    code: String,
    comment: String,
    /// The comments of one group are lined up: those of a process, or of a paragraph elsewhere.
    group: usize,
    /// A process has its comments in a margin, to the right of all its code.
    is_of_a_process: bool,
}

pub fn with_comments(lines: &[Line], tokens: &Tokens) -> String {
    let (mut rows, mut group, mut block) = (Vec::new(), 0, Rule::EOI);
    let mut displaced: Vec<&str> = Vec::new();
    for line in lines {
        let (code, mut above) =
            (line.text(), [std::mem::take(&mut displaced), line.leading(tokens)].concat());
        let indent = &code[..code.len() - code.trim_start().len()];
        let first = line.tokens().next().map_or(Rule::EOI, |token| tokens.all[token].rule);
        if indent.is_empty() {
            let follows_its_like = first == block && first == Rule::kw_include;
            if !above.contains(&"") && !follows_its_like && !rows.is_empty() {
                above.insert(0, "");
            }
            block = first;
        }
        let is_of_a_process = matches!(block, Rule::kw_proc | Rule::kw_override);
        group += usize::from(indent.is_empty() || (above.contains(&"") && !is_of_a_process));
        rows.extend(above.iter().map(|comment| Row {
            code: format!("{indent}{comment}"),
            group,
            ..Row::default()
        }));
        // Nothing can follow a line comment on its line.
        let mut trailing = line.trailing(tokens);
        displaced = trailing.split_off(
            trailing
                .iter()
                .position(|own| own.starts_with("--"))
                .map_or(trailing.len(), |at| at + 1),
        );
        rows.push(Row { comment: trailing.join(" "), code, group, is_of_a_process });
    }
    let last = displaced.iter().chain(tokens.all.last().into_iter().flat_map(|end| &end.leading));
    rows.extend(last.map(|comment| Row { code: (*comment).to_owned(), ..Row::default() }));

    let (width, mut text) = (|text: &str| text.chars().count(), String::new());
    for group in rows.chunk_by(|one, other| one.group == other.group) {
        let column = group
            .iter()
            .filter(|row| row.is_of_a_process || !row.comment.is_empty())
            .map(|row| width(&row.code))
            .max()
            .unwrap_or(0)
            + 2;
        for Row { code, comment, .. } in group {
            let gap = column
                .min(MARGIN.saturating_sub(width(comment)))
                .saturating_sub(width(code))
                .max(2);
            text += format!("{code}{}{comment}", " ".repeat(gap)).trim_end();
            text.push('\n');
        }
    }
    Some(text.trim_matches('\n'))
        .filter(|text| !text.is_empty())
        .map_or(String::new(), |text| format!("{text}\n"))
}
