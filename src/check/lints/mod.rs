//! Warnings about a program that is sound.

mod clock;
mod receiving;
mod unused;

pub use clock::receding_deadlines;
pub use receiving::{compared_in_patterns, deaf_nodes};
pub use unused::{Declarations, unread_assignments, unused};
