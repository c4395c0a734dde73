//! The reductions that do not apply to a model, each with a place and a reason.

use super::zones::Obstacle;
use crate::syntax::{Code, Diagnostic, Span};

/// A way in which a search is made smaller.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Technique {
    /// The steps of a queue are not interleaved with others.
    Queue,
    /// A process that has no choice takes its steps at once.
    SafeSteps,
    /// It does so even where a formula sees those steps.
    Lag,
    /// States whose nodes have the same futures count as one.
    Futures,
    /// One state stands for a zone of times.
    Zones,
}

/// A reduction that a search had to do without. No verdict depends on it.
#[derive(Clone, Debug, PartialEq)]
pub struct MissedReduction {
    pub technique: Technique,
    /// What stands in its way, unless that is the network as a whole.
    pub place: Option<Span>,
    pub reason: String,
    /// The process that misses it, and the call by which a node starts that process.
    pub process: Option<(String, Span)>,
    /// Whether the loss is likely to be both large and unexpected.
    pub is_major: bool,
}

impl Technique {
    pub fn name(self) -> &'static str {
        match self {
            Technique::Queue => "queue",
            Technique::SafeSteps => "safe-steps",
            Technique::Lag => "lag",
            Technique::Futures => "futures",
            Technique::Zones => "zones",
        }
    }
}

impl MissedReduction {
    pub(super) fn new(technique: Technique, place: Option<Span>, reason: String) -> Self {
        MissedReduction { technique, place, reason, process: None, is_major: false }
    }

    pub(super) fn of_zones(Obstacle { place, reason }: Obstacle) -> Self {
        MissedReduction::new(Technique::Zones, place, reason.to_owned()).major_if(true)
    }

    pub(super) fn of_process(self, name: &str, call: Span) -> Self {
        MissedReduction { process: Some((name.to_owned(), call)), ..self }
    }

    pub(super) fn major_if(self, is_major: bool) -> Self {
        MissedReduction { is_major, ..self }
    }

    /// The warning that a major loss gets.
    pub fn warning(&self) -> Option<Diagnostic> {
        if self.technique == Technique::Zones {
            let message = "time cannot be kept symbolic here, so the search goes by ticks";
            let warning = match self.place {
                Some(place) => {
                    Diagnostic::warning(Code::Reduction, message).at(place, &self.reason)
                }
                None => Diagnostic::warning(Code::Reduction, format!("{message}: {}", self.reason)),
            };
            return Some(warning.help("the verdicts stay exact, but the search grows with the timeouts and may need --until; --ticks chooses it outright"));
        }
        let place = self.place.filter(|_| self.is_major)?;
        let warning = |loss: String| {
            Diagnostic::warning(Code::Reduction, format!("the search may be much larger, {loss}"))
                .at(place, &self.reason)
        };
        Some(match &self.process {
            Some((name, call)) => warning(format!("since it cannot treat `{name}` as a queue"))
                .at(*call, "it is started here")
                .help("the verdicts stay exact; a search is smallest with queues that always receive, send in order, and are read by no formula"),
            None => warning("since it has to store each step that a formula sees".to_owned())
                .help("the verdicts stay exact; a `finally` property has no such cost"),
        })
    }
}
