//! Reads the topology, movement and traffic files that networks name.
//!
//! Whatever a reader does not understand is an error, and whatever it leaves out a warning.

mod edge_list;
mod graph;
mod graphml;
mod movement;
mod node_link;
mod traffic;

use std::collections::BTreeMap;
use std::path::Path;

use crate::syntax::ast::{Item, Name};
use crate::syntax::scenario::{Generator, Kind};
use crate::syntax::{Code, Diagnostic, SourceFile, Sources, Span, files};

pub use graph::{Command, Graph, Itinerary};
pub use traffic::CbrFlow;

const MAX_IMPORT_SIZE: u64 = 256 << 20;

/// Each by the place where its file is named.
#[derive(Default)]
pub struct Imports {
    pub graphs: BTreeMap<Span, Graph>,
    pub traffic: BTreeMap<Span, Vec<CbrFlow>>,
}

type Read<T> = Result<T, Box<Diagnostic>>;

impl Imports {
    /// With the warnings.
    pub fn read(
        items: &[Item],
        sources: &mut Sources,
    ) -> Result<(Imports, Vec<Diagnostic>), Vec<Diagnostic>> {
        let (mut imports, mut warnings, mut errors) = (Imports::default(), Vec::new(), Vec::new());
        for item in items {
            let Item::Network(network) = item else { continue };
            for (_, generator, _) in &network.generated {
                if let Generator::File(path) = generator {
                    let graph = with_reader(path, sources, &mut warnings, read_graph);
                    errors.extend(graph.map(|graph| imports.graphs.insert(path.span, graph)).err());
                }
            }
            for statement in &network.scenario {
                if let Kind::Traffic(path) = &statement.kind {
                    let flows = with_reader(path, sources, &mut warnings, traffic::read);
                    errors
                        .extend(flows.map(|flows| imports.traffic.insert(path.span, flows)).err());
                }
            }
        }
        if errors.is_empty() {
            Ok((imports, warnings))
        } else {
            Err(errors.into_iter().map(|error| *error).collect())
        }
    }

    pub fn node_names(&self) -> BTreeMap<Span, Vec<String>> {
        self.graphs.iter().map(|(place, graph)| (*place, graph.names.clone())).collect()
    }
}

/// A path is relative to the file that names it.
fn with_reader<T>(
    path: &Name,
    sources: &mut Sources,
    warnings: &mut Vec<Diagnostic>,
    read: fn(&mut Reader) -> Read<T>,
) -> Read<T> {
    let full =
        Path::new(&sources.file_at(path.span.start).name).with_file_name("").join(&path.text);
    let unreadable = |reason: String| {
        Box::new(
            Diagnostic::error(Code::File, format!("cannot read `{}`: {reason}", full.display()))
                .at(path.span, "named here"),
        )
    };
    let text = files::read_text(&full, MAX_IMPORT_SIZE)
        .map_err(|error| unreadable(files::reason(&error)))?;
    if !sources.has_room_for(&text) {
        return Err(unreadable("the files together are too large".to_owned()));
    }
    let file = sources.add(&full.display().to_string(), &text);
    let mut reader = Reader { file: &file, text: &file.text, warnings: BTreeMap::new() };
    let result = read(&mut reader);
    warnings.extend(reader.warnings.into_iter().map(|(message, (place, times))| {
        let label = if times == 1 { "here".to_owned() } else { format!("the first of {times}") };
        Diagnostic::warning(Code::Import, message).at(place, label)
    }));
    result
}

/// The formats are told apart by their content.
fn read_graph(reader: &mut Reader) -> Read<Graph> {
    let text = reader.text.trim_start();
    let has_line = |test: fn(&str) -> bool| text.lines().map(str::trim_start).any(test);
    match text.chars().next() {
        Some('<') => graphml::read(reader),
        Some('{' | '[') => node_link::read(reader),
        _ if has_line(|line| line.starts_with('$') || line.starts_with("set ")) => {
            movement::read(reader)
        }
        _ if reader.file.name.ends_with(".tgf")
            || has_line(|line| {
                line.ends_with(['[', '{']) || line.starts_with("*Vertices") || line.contains(" -- ")
            }) =>
        {
            Err(reader
                .error(text.lines().next().unwrap_or(text), "this format is not supported")
                .help(FORMATS)
                .into())
        }
        _ => edge_list::read(reader),
    }
}

const FORMATS: &str =
    "a topology is GraphML, node-link JSON such as NetJSON, an edge list, or an ns-2 movement file";

struct Reader<'a> {
    file: &'a SourceFile,
    text: &'a str,
    /// By message: the first place, and how often.
    warnings: BTreeMap<&'static str, (Span, usize)>,
}

impl<'a> Reader<'a> {
    /// `part` has to be a slice of the text.
    fn span(&self, part: &str) -> Span {
        let start = self.file.base + (part.as_ptr() as usize - self.text.as_ptr() as usize);
        Span::new(start, start + part.len())
    }

    /// The character at a position of the text, or the nearest one.
    fn at(&self, position: usize) -> &'a str {
        let start = self
            .text
            .floor_char_boundary(position.min(self.text.trim_end().len().saturating_sub(1)));
        &self.text[start..self.text.ceil_char_boundary(start + 1)]
    }

    fn error(&self, part: &str, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(Code::Import, message).at(self.span(part), "here")
    }

    fn warn(&mut self, part: &str, message: &'static str) {
        let place = self.span(part);
        self.warnings.entry(message).or_insert((place, 0)).1 += 1;
    }

    /// The lines that are neither blank nor comments, trimmed.
    fn lines(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.text
            .lines()
            .map(str::trim)
            .filter(|line| !line.is_empty() && !line.starts_with(['#', '%']))
    }

    /// The words of a line of Tcl as the generators write it, without quotes and a final comment.
    fn tcl_words(&self, line: &'a str) -> Read<Vec<&'a str>> {
        let code = line.split('#').next().unwrap_or(line);
        if code.matches(['"', '“', '”', '{', '}']).count() % 2 == 1 {
            return Err(self.error(line, "a quotation mark or brace is not closed").into());
        }
        Ok(code
            .split(|character: char| character.is_whitespace() || "\"“”[]{};".contains(character))
            .filter(|word| !word.is_empty())
            .collect())
    }

    fn number(&self, word: &str) -> Read<f64> {
        let number =
            word.replace(['−', '–'], "-").parse::<f64>().ok().filter(|number| number.abs() < 1e12);
        number.ok_or_else(|| self.error(word, format!("expected a number, found `{word}`")).into())
    }

    /// Seconds or metres a second.
    fn amount(&self, word: &str) -> Read<f64> {
        Some(self.number(word)?)
            .filter(|&number| number >= 0.0)
            .ok_or_else(|| self.error(word, "this cannot be negative").into())
    }
}

/// The 7 of `$node_(7)`.
fn tcl_node(word: &str) -> Option<&str> {
    word.strip_prefix("$node_(")?.strip_suffix(')').filter(|id| !id.is_empty())
}
