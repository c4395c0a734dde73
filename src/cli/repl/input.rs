//! Lines from a terminal, with history and completion, or from a pipe.

use std::collections::BTreeSet;
use std::io::{BufRead, IsTerminal};
use std::path::PathBuf;

use rustyline::error::ReadlineError;
use rustyline::history::DefaultHistory;
use rustyline::{CompletionType, Config, Context, Editor};

use super::commands::COMMANDS;
use crate::check::builtin;
use crate::cli::Exit;
use crate::cli::console::Console;
use crate::scenario::{Model, Specification};
use crate::syntax::{Code, Diagnostic};

const PROMPT: &str = "tawn> ";

pub enum Input {
    Terminal(Box<Editor<Completer, DefaultHistory>>),
    Pipe,
}

impl Input {
    pub fn open(console: &mut Console) -> Result<Input, Exit> {
        if !std::io::stdin().is_terminal() {
            return Ok(Input::Pipe);
        }
        let config =
            Config::builder().completion_type(CompletionType::List).auto_add_history(true).build();
        let mut editor = Editor::with_config(config).map_err(|error| {
            console
                .refuse(Diagnostic::error(Code::Usage, format!("cannot use the terminal: {error}")))
        })?;
        // There is no history the first time.
        let _ = history_file().map(|path| editor.load_history(&path));
        Ok(Input::Terminal(Box::new(editor)))
    }

    pub fn is_piped(&self) -> bool {
        matches!(self, Input::Pipe)
    }

    pub fn complete_from(&mut self, specification: &Specification, model: &Model) {
        if let Input::Terminal(editor) = self {
            editor.set_helper(Some(Completer::new(specification, model)));
        }
    }

    /// Commands from a pipe are echoed, so that the output reads as a transcript.
    pub fn next_line(&mut self, console: &mut Console) -> Option<String> {
        console.flush();
        match self {
            _ if console.is_closed() => None,
            Input::Terminal(editor) => match editor.readline(PROMPT) {
                Ok(line) => {
                    // A session is of use even where its history cannot be kept.
                    let _ = history_file().map(|path| editor.append_history(&path));
                    Some(line)
                }
                Err(ReadlineError::Interrupted) => Some(String::new()),
                Err(_) => None,
            },
            Input::Pipe => {
                let mut bytes = Vec::new();
                std::io::stdin()
                    .lock()
                    .read_until(b'\n', &mut bytes)
                    .ok()
                    .filter(|&length| length > 0)?;
                let line = String::from_utf8_lossy(&bytes)
                    .trim_start_matches('\u{FEFF}')
                    .trim()
                    .to_owned();
                if !line.is_empty() {
                    console.print(&format!("{PROMPT}{line}\n"));
                }
                Some(line)
            }
        }
    }
}

fn history_file() -> Option<PathBuf> {
    Some(std::env::home_dir()?.join(".tawn_history"))
}

pub struct Completer {
    nodes: BTreeSet<String>,
    /// All that an expression can name.
    names: BTreeSet<String>,
}

impl Completer {
    fn new(specification: &Specification, model: &Model) -> Completer {
        let program = specification.program();
        let nodes: BTreeSet<String> =
            model.addresses().map(|ip| model.name_of(ip).to_owned()).collect();
        let built_in = builtin::NAMED.iter().map(|entry| entry.0).chain([
            "range",
            "delivered",
            "time",
            "connect",
            "disconnect",
        ]);
        let names = (program.names.iter().chain(&nodes))
            .chain(program.functions.iter().map(|function| &function.name))
            .chain(program.constants.iter().map(|constant| &constant.name))
            .chain(program.constructors.iter().map(|constructor| &constructor.name))
            .map(String::as_str)
            .chain(built_in);
        Completer { names: names.map(str::to_owned).collect(), nodes }
    }

    /// Where the word before the cursor begins, and what it can become.
    fn candidates(&self, typed: &str) -> (usize, Vec<String>) {
        let before = typed.trim_end_matches(|character: char| {
            character.is_alphanumeric() || "_'".contains(character)
        });
        let words: Vec<&str> = match before.trim() {
            "" | "help" => COMMANDS.iter().map(|command| command.name).collect(),
            context if context == "show" || context.ends_with('@') => {
                self.nodes.iter().map(String::as_str).collect()
            }
            _ => self.names.iter().map(String::as_str).collect(),
        };
        (
            before.len(),
            words
                .into_iter()
                .filter(|word| word.starts_with(&typed[before.len()..]))
                .map(str::to_owned)
                .collect(),
        )
    }
}

impl rustyline::completion::Completer for Completer {
    type Candidate = String;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<String>)> {
        Ok(self.candidates(&line[..cursor]))
    }
}

impl rustyline::hint::Hinter for Completer {
    type Hint = String;
}

impl rustyline::highlight::Highlighter for Completer {}
impl rustyline::validate::Validator for Completer {}
impl rustyline::Helper for Completer {}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scenario::Selection;
    use crate::syntax::Origin;

    #[test]
    fn completion_fits_the_place() {
        let text = "include aodv.awn NETWORK n: nodes alice, bob : AODV(self, 1, {}, {}, {})";
        let specification = Specification::load(&Origin::Text { name: "test", text }).unwrap();
        let completer =
            Completer::new(&specification, &specification.model(&Selection::default()).unwrap());
        assert_eq!(completer.candidates("rel"), (0, vec!["reload".to_owned()]));
        assert_eq!(completer.candidates("show a"), (5, vec!["alice".to_owned()]));
        assert_eq!(completer.candidates("eval ¬nho"), (7, vec!["nhop".to_owned()]));
        assert_eq!(completer.candidates("eval rt@").1, ["alice", "bob"]);
    }
}
