//! The files that the editor has open, which count as they are there and not as they are saved.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use lsp_server::Notification;

use crate::editor::{Names, Survey};
use crate::syntax::{Diagnostic, Origin, SourceFile, Sources};

#[derive(Default)]
pub struct Workspace {
    /// By their URIs.
    pub documents: BTreeMap<String, Document>,
    is_stale: bool,
    closed: Vec<String>,
}

pub struct Document {
    /// Canonical, as far as the file exists. One that was never saved has a made-up name.
    pub path: PathBuf,
    pub file: Arc<SourceFile>,
    pub sources: Sources,
    pub diagnostics: Vec<Diagnostic>,
    /// From the last time that all its files parsed.
    pub names: Option<Names>,
}

impl Workspace {
    pub fn take_in(&mut self, Notification { method, params }: &Notification) {
        let Some(uri) = params["textDocument"]["uri"].as_str() else { return };
        let changed = params["contentChanges"].as_array().and_then(|changes| changes.last());
        match (&**method, changed.unwrap_or(&params["textDocument"])["text"].as_str()) {
            ("textDocument/didOpen" | "textDocument/didChange", Some(text)) => {
                let path = url::Url::parse(uri).ok().and_then(|url| url.to_file_path().ok());
                let path = path.map_or(uri.replace('/', "_").into(), |path| {
                    path.canonicalize().unwrap_or(path)
                });
                let (file, names) = (
                    Sources::default().add(uri, text),
                    self.documents.remove(uri).and_then(|old| old.names),
                );
                let document = Document {
                    path,
                    file,
                    sources: Sources::default(),
                    diagnostics: Vec::new(),
                    names,
                };
                self.documents.insert(uri.to_owned(), document);
            }
            ("textDocument/didClose", _) => {
                self.closed.extend(self.documents.remove(uri).map(|_| uri.to_owned()))
            }
            _ => {}
        }
        self.is_stale = true;
    }

    /// Checks every document, since any may include the one that has changed. Returns those that have news.
    pub fn refresh(&mut self) -> Vec<String> {
        if !std::mem::take(&mut self.is_stale) {
            return Vec::new();
        }
        let open: BTreeMap<PathBuf, String> =
            self.documents.values().map(|own| (own.path.clone(), own.file.text.clone())).collect();
        for document in self.documents.values_mut() {
            let Survey { sources, diagnostics, names } =
                Survey::of(&Origin::Editor { path: &document.path, open: &open });
            (document.sources, document.diagnostics) = (sources, diagnostics);
            document.names = names.or(document.names.take());
        }
        self.closed.drain(..).chain(self.documents.keys().cloned()).collect()
    }
}
