//! Actions, the names of the rules, and derivations.

use std::sync::Arc;

use super::{Semantics, Wait};
use crate::check::program::TermId;
use crate::data::{Ip, Set, Value};

/// An action of a sequential or a parallel process.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Action {
    Tau,
    Cast(Cast),
    Deliver(Value),
    Send(Value),
    /// It stands for `receive(m)` with every message m.
    Receive,
    Wait(Wait),
    /// `R:w`, for the one range R that rule (n-t) lets through.
    Transmit(Wait),
}

/// `dsts:*cast(m)`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Cast {
    pub destinations: Set,
    pub message: Value,
    pub mode: CastMode,
}

/// How a cast began. No rule looks at it; it is kept for people to read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum CastMode {
    Broadcast,
    Groupcast,
    Unicast(Ip),
}

impl Action {
    /// The paper's "instantaneous non-blocking" actions, which go before time passes.
    pub fn is_instantaneous(&self) -> bool {
        matches!(self, Action::Tau | Action::Cast(_) | Action::Deliver(_))
    }

    /// The wait action within an action that takes time.
    pub fn wait(&self) -> Option<Wait> {
        match self {
            Action::Wait(wait) | Action::Transmit(wait) => Some(*wait),
            _ => None,
        }
    }
}

macro_rules! rules {
    ($($rule:ident $name:literal)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Rule { $($rule),* }

        impl Rule {
            /// Its name in the paper.
            pub fn name(self) -> &'static str {
                match self { $(Rule::$rule => $name),* }
            }
        }
    };
}

rules! {
    // Table 1
    Bc "bc"  Gc "gc"  Uc "uc"  Tr "tr"  TrO "tr-o"  Sc "sc"  NotSc "¬sc"  Snd "snd"  Ws "ws"
    Del "del"  Rcv "rcv"  Wr "wr"  Ass "ass"  W "w"  Rec "rec"  RecW "rec-w"  Grd "grd"
    NotGrd "¬grd"  AltL "alt-l"  AltR "alt-r"  AltW "alt-w"
    // Table 2
    PAl "p-al"  PAr "p-ar"  PA "p-a"  PW "p-w"  PTl "p-tl"  PTr "p-tr"  PT "p-t"
    // Table 3, and the optional rule, which has no name in the paper
    NSc "n-sc"  NRcv "n-rcv"  NDel "n-del"  NDis "n-dis"  NTau "n-τ"  NW "n-w"  NT "n-t"
    Con "con"  Dis "dis"  NMiss "n-miss"
    // Table 4
    NwTl "nw-tl/nw-tr"  Arr "arr"  Tck "tck"  NwA "nw-al/nw-ar"  EA "e-a"  ETck "e-tck"
    ESc "e-sc"  ENp "e-np"
    // Untimed AWN
    AwnCast "awn-cast"  AwnFail "awn-¬unicast"
}

/// What takes a step.
#[derive(Clone, Debug)]
pub enum Subject {
    Term(TermId, Action),
    Parallel(Action),
    Node(Ip),
    Nodes(Vec<Ip>),
    Network,
}

/// A step, with the steps of the parts that a rule derives it from.
#[derive(Clone, Debug)]
pub struct Derivation {
    pub rule: Rule,
    pub subject: Subject,
    pub premises: Vec<Arc<Derivation>>,
}

/// Absent unless the semantics `derives`.
pub type Proof = Option<Arc<Derivation>>;

impl Semantics {
    #[inline]
    pub(super) fn derive<'a>(
        &self,
        rule: Rule,
        subject: impl FnOnce() -> Subject,
        premises: impl IntoIterator<Item = &'a Proof>,
    ) -> Proof {
        let premises = || premises.into_iter().flatten().cloned().collect();
        self.derives
            .then(|| Arc::new(Derivation { rule, subject: subject(), premises: premises() }))
    }
}
