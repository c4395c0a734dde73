//! Between spans and the protocol's positions, whose columns count UTF-16 units.

use std::path::{Path, PathBuf};

use serde_json::{Value as Json, json};

use super::workspace::Workspace;
use crate::syntax::{SourceFile, Sources, Span, files, library};

fn position(file: &SourceFile, offset: u32) -> Json {
    let line = file.line_of(offset);
    let before = file.slice(Span { start: file.lines(line, line).start, end: offset });
    json!({"line": line, "character": before.encode_utf16().count()})
}

pub fn range(file: &SourceFile, span: Span) -> Json {
    json!({"start": position(file, span.start), "end": position(file, span.end.clamp(span.start, file.span().end))})
}

/// A position past the end of a line or of the file means that end.
pub fn offset(file: &SourceFile, position: &Json) -> Option<u32> {
    let (line, mut units) = (position["line"].as_u64()? as usize, position["character"].as_u64()?);
    if line > file.line_of(file.span().end) {
        return Some(file.span().end);
    }
    let span = file.lines(line, line);
    let before = file.slice(span).chars().take_while(|&character| {
        character != '\n'
            && units
                .checked_sub(character.len_utf16() as u64)
                .inspect(|left| units = *left)
                .is_some()
    });
    Some(span.start + before.map(|character| character.len_utf8() as u32).sum::<u32>())
}

pub fn location(workspace: &Workspace, sources: &Sources, span: Span) -> Option<Json> {
    let file = sources.file_at(span.start);
    let path = Path::new(&file.name);
    let path = match library::text(&file.name) {
        Some(text) => copy_of_shipped(&file.name, text)?,
        None => path.canonicalize().unwrap_or_else(|_| path.to_owned()),
    };
    let open = workspace
        .documents
        .iter()
        .find(|(_, document)| document.path == path)
        .map(|(uri, _)| uri.clone());
    let uri = open.or_else(|| Some(url::Url::from_file_path(path).ok()?.into()))?;
    Some(json!({"uri": uri, "range": range(file, span)}))
}

/// An editor can only open what is on disk, so a file of the library goes to the user's cache.
fn copy_of_shipped(name: &str, text: &str) -> Option<PathBuf> {
    let set =
        |variable| std::env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute());
    let cache = set("XDG_CACHE_HOME")
        .or(set("LOCALAPPDATA"))
        .or(std::env::home_dir().map(|home| home.join(".cache")))?;
    let path = cache.join(concat!("tawn/", env!("CARGO_PKG_VERSION"))).join(name);
    files::keep_copy(&path, text).and_then(|()| path.canonicalize()).ok()
}
