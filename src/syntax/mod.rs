//! From text to syntax trees: sources, the parser, includes and diagnostics.

pub mod ast;
mod diagnostic;
pub mod files;
pub mod format;
mod include;
pub mod library;
mod parse;
pub mod scan;
pub mod scenario;
mod source;

pub use diagnostic::{Code, Diagnostic, Severity, closest, count, listing, shortened};
pub use include::{Loaded, Origin, load};
pub use parse::{keywords, parse_event, parse_expr, parse_links, parse_setting};
pub use source::{SourceFile, Sources, Span};

/// Runs `work` with stack enough to walk the deepest tree that the parser lets through.
pub fn with_deep_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(16 << 20, 64 << 20, work)
}
