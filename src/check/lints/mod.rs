//! Warnings about a program that is sound, for `check` and editors to show.

mod receiving;
mod unused;

pub use receiving::{compared_in_patterns, deaf_nodes};
pub use unused::{Declarations, unused};
