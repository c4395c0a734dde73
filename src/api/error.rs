//! Errors of the library.

use std::fmt;

use crate::output::diagnostic::render_all;
use crate::scenario::Failure;
use crate::syntax::{Diagnostic, Sources};

/// A bad or unreadable file, a bad choice of network or property, or a trace that does not fit.
///
/// It displays as the command prints it: every mistake with its place in the source.
#[derive(Clone)]
pub struct Error(pub(super) Failure);

impl Error {
    pub(super) fn new(diagnostics: Vec<Diagnostic>, sources: &Sources) -> Error {
        Error(Failure { diagnostics, sources: sources.clone() })
    }

    pub(super) fn without_place(error: Diagnostic) -> Error {
        Error::new(vec![error], &Sources::default())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&render_all(&self.0.diagnostics, &self.0.sources, false))
    }
}

/// The same as `Display`, since that is what `main` and `unwrap` show.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
