//! Why a computation on a zone has no single result.

use super::precision::Lesson;
use super::zone::Constraint;
use crate::syntax::Span;

#[derive(Clone, Debug, PartialEq)]
pub enum Halt {
    /// The result is not the same throughout the zone. The caller has to try again on both sides of
    /// this constraint, so a computation changes nothing until it can no longer halt in this way.
    Split(Constraint),
    /// The model fails. The plain rules say how, once the run has real times.
    Fault,
    /// The search has abstracted from something that matters, and has to begin again.
    Learn(Lesson),
    /// Zones cannot follow the model.
    GiveUp(Obstacle),
    /// The search has met a limit.
    Stopped,
}

/// What keeps a model from being searched by zones.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Obstacle {
    /// What stands in the way, unless that is the network as a whole.
    pub place: Option<Span>,
    pub reason: &'static str,
}

impl Halt {
    pub fn give_up(place: Span, reason: &'static str) -> Halt {
        Halt::GiveUp(Obstacle { place: Some(place), reason })
    }

    pub fn too_large(place: Span) -> Halt {
        Halt::give_up(place, "this combines a time with a number that is too large")
    }
}
