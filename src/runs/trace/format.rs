//! The trace format, which the book describes. Files that users have stored must
//! keep opening, so a change to these types needs a new version and a migration.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub const NAME: &str = "tawn-trace";
/// Version 2 has `lost` and `reached` in the parts of a tick, where version 1 had steps whose source
/// is the channel.
pub const VERSION: u64 = 2;
/// A trace in which no channel has an effect is written with this version, so that every reader
/// of the first version goes on reading it.
pub const FIRST_VERSION: u64 = 1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct File {
    #[serde(flatten)]
    pub header: Header,
    pub steps: Vec<Step>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Header {
    pub format: String,
    pub version: u64,
    #[serde(flatten)]
    pub origin: Origin,
    pub network: String,
    pub nodes: Vec<String>,
    pub end: End,
    /// The places in the specification that steps refer to, by index.
    pub sites: Vec<Site>,
}

/// How the run was made.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Origin {
    pub file: String,
    /// Each as `NAME=EXPR`.
    pub settings: Vec<String>,
    /// As `--links` gave them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub links: Option<String>,
    pub until: Option<u64>,
    /// The seed that the scenario is drawn with.
    pub seed: u64,
    /// The properties that the run is about. None means all.
    pub properties: Option<Vec<String>>,
}

/// What the trace claims about the state after its last step.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum End {
    /// Nothing.
    Open,
    /// The run ends there: at the horizon, for lack of anything to do, or in a fault.
    Final,
    /// It is also the state after this many steps.
    Loop(usize),
}

/// A prefix of a process, given so that it can be found again after the layout has changed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Site {
    pub process: String,
    pub text: String,
    /// How many prefixes of the process with the same text come before it.
    pub occurrence: usize,
    /// `file:line`, for people only.
    pub place: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Step {
    /// The time after the step.
    pub time: u64,
    #[serde(flatten)]
    pub action: Action,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub source: Option<Source>,
    /// In a tick, only the processes that transmit.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub parts: Vec<Part>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "event", rename_all = "kebab-case")]
pub enum Action {
    Tau { node: String },
    Cast { node: String, to: Vec<String>, msg: String },
    Deliver { node: String, data: String },
    Newpkt { node: String, data: String, destination: String },
    Connect { node: String, peer: String },
    Disconnect { node: String, peer: String },
    Tick,
}

/// What lets an event of the environment happen.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Source {
    /// The event line of the network with this index.
    Line(usize),
    Changes,
    /// The timeline of the scenario.
    Scenario,
    /// Only in version 1: loss or approximation, for one tick and in one direction.
    Channel,
    Injected,
}

/// What one process does in a step.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Part {
    pub node: String,
    /// Its place in the node's chain, from the left.
    pub process: usize,
    pub rule: String,
    pub site: usize,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub changes: Changes,
    /// For a guard with very many solutions: which of them it takes, counted from 0.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub solution: Option<u64>,
    /// In a tick: the nodes in range that the channel keeps from hearing this transmission.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lost: Vec<String>,
    /// In a tick: the nodes out of range that the channel lets hear it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub reached: Vec<String>,
}

impl Part {
    pub fn has_channel_effects(&self) -> bool {
        !self.lost.is_empty() || !self.reached.is_empty()
    }
}

/// The earliest version that can hold these steps.
pub fn version_for(steps: &[Step]) -> u64 {
    let mut parts = steps.iter().flat_map(|step| &step.parts);
    let is_new = |part: &Part| part.has_channel_effects() || part.solution.is_some();
    if parts.any(is_new) { VERSION } else { FIRST_VERSION }
}

pub type Changes = BTreeMap<String, Change>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Change {
    Value(String),
    Elements { add: Vec<String>, remove: Vec<String> },
}

impl Action {
    pub fn node(&self) -> Option<&str> {
        use Action::*;
        match self {
            Tau { node }
            | Cast { node, .. }
            | Deliver { node, .. }
            | Newpkt { node, .. }
            | Connect { node, .. }
            | Disconnect { node, .. } => Some(node),
            Tick => None,
        }
    }
}

impl std::fmt::Display for Action {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Action::Tau { node } => write!(f, "{node}: τ"),
            Action::Cast { node, to, msg } => {
                write!(f, "{node}: cast {msg} to {{{}}}", to.join(", "))
            }
            Action::Deliver { node, data } => write!(f, "{node}: deliver({data})"),
            Action::Newpkt { node, data, destination } => {
                write!(f, "{node}:newpkt({data}, {destination})")
            }
            Action::Connect { node, peer } => write!(f, "connect({node}, {peer})"),
            Action::Disconnect { node, peer } => write!(f, "disconnect({node}, {peer})"),
            Action::Tick => f.write_str("tick"),
        }
    }
}
