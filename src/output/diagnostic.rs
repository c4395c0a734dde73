//! Renders diagnostics, through miette.

use miette::{
    GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteError, MietteSpanContents,
    SourceSpan, SpanContents,
};

use crate::syntax::{Diagnostic, Severity, Sources, Span, count};

/// More at once would scroll the first, which matters most, out of sight.
const MOST_SHOWN: usize = 25;
/// A label is given by its place alone if its lines are longer than this.
const LONGEST_LINE: usize = 400;
const MOST_LINES: usize = 12;

pub fn render_all(diagnostics: &[Diagnostic], sources: &Sources, colour: bool) -> String {
    let mut shown: Vec<&Diagnostic> = diagnostics.iter().collect();
    if shown.len() > MOST_SHOWN {
        shown.sort_by_key(|diagnostic| !diagnostic.is_error());
    }
    let mut texts: Vec<String> = shown
        .iter()
        .take(MOST_SHOWN)
        .map(|diagnostic| render(diagnostic, sources, colour))
        .collect();
    if shown.len() > MOST_SHOWN {
        texts.push(format!("… and {}\n", count(shown.len() - MOST_SHOWN, "more problem")));
    }
    texts.join("\n")
}

pub fn render(diagnostic: &Diagnostic, sources: &Sources, colour: bool) -> String {
    let theme = if colour { GraphicalTheme::unicode() } else { GraphicalTheme::unicode_nocolor() };
    let handler = GraphicalReportHandler::new_themed(theme)
        .with_width(100)
        .with_links(false)
        .with_context_lines(1)
        .with_break_words(false);
    let mut report =
        Report { diagnostic, sources, message: diagnostic.message.clone(), labels: Vec::new() };
    for (span, label) in &diagnostic.labels {
        match shown_part(*span, sources) {
            Some(part) => {
                let text = Some(label.clone()).filter(|label| !label.is_empty());
                let place = SourceSpan::from(part.start as usize..part.end as usize);
                let is_first = report.labels.is_empty();
                report.labels.push(if is_first {
                    LabeledSpan::new_primary_with_span(text, place)
                } else {
                    LabeledSpan::new_with_span(text, place)
                });
            }
            None => {
                let place = sources.locate(*span);
                report.message += &format!("\n{place}:{}: {label}", place.column);
            }
        }
    }
    let mut text = String::new();
    handler.render_report(&mut text, &report).expect("writing to a string succeeds");
    text.lines()
        .filter(|line| !line.is_empty())
        .map(|line| format!("{}\n", line.trim_end()))
        .collect()
}

/// The part of a span to underline, or `None` if its surroundings are not fit to show.
fn shown_part(span: Span, sources: &Sources) -> Option<Span> {
    let file = sources.file_at(span.start);
    let (first, last) = (file.line_of(span.start), file.line_of(span.end));
    let part = if last - first < MOST_LINES {
        span
    } else {
        Span { end: file.lines(first, first).end - 1, ..span }
    };
    let around = file.slice(file.lines(first.saturating_sub(1), file.line_of(part.end) + 1));
    let is_fit = |line: &str| {
        line.len() <= LONGEST_LINE && !line.contains(|c: char| c.is_control() && c != '\t')
    };
    (!file.text.is_empty() && around.lines().all(is_fit)).then_some(part)
}

#[derive(Debug)]
struct Report<'a> {
    diagnostic: &'a Diagnostic,
    sources: &'a Sources,
    message: String,
    labels: Vec<LabeledSpan>,
}

impl std::fmt::Display for Report<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Report<'_> {}

impl miette::Diagnostic for Report<'_> {
    fn code(&self) -> Option<Box<dyn std::fmt::Display + '_>> {
        let severity = if self.diagnostic.is_error() { "error" } else { "warning" };
        Some(Box::new(format!("{severity}[{}]", self.diagnostic.code.name())))
    }

    fn severity(&self) -> Option<miette::Severity> {
        Some(match self.diagnostic.severity {
            Severity::Error => miette::Severity::Error,
            Severity::Warning => miette::Severity::Warning,
        })
    }

    fn help(&self) -> Option<Box<dyn std::fmt::Display + '_>> {
        Some(Box::new(self.diagnostic.help.as_ref()?))
    }

    fn source_code(&self) -> Option<&dyn miette::SourceCode> {
        Some(self)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        Some(Box::new(self.labels.iter().cloned()))
    }
}

impl miette::SourceCode for Report<'_> {
    /// Refuses a span that crosses from one file into the next, which keeps their snippets apart.
    fn read_span<'a>(
        &'a self,
        span: &SourceSpan,
        before: usize,
        after: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let span = Span::new(span.offset(), span.offset() + span.len());
        let file = self.sources.file_at(span.start);
        if !file.span().contains(span) {
            return Err(MietteError::OutOfBounds);
        }
        let (first, last) =
            (file.line_of(span.start).saturating_sub(before), file.line_of(span.end) + after);
        let (shown, column) = match before + after {
            0 => (span, self.sources.locate(span).column - 1),
            _ => (file.lines(first, last), 0),
        };
        let place = (shown.start as usize..shown.end as usize).into();
        Ok(Box::new(MietteSpanContents::new_named(
            file.name.clone(),
            file.slice(shown).as_bytes(),
            place,
            first,
            column,
            last - first + 1,
        )))
    }
}
