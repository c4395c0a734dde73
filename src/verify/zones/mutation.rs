//! Bounds that the tests put off by one, to see that the comparison with the search by ticks notices.
//!
//! All but `Wait` lose behaviours, which is the kind of error that no replay of a counterexample can catch.

use crate::verify::Options;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mutation {
    /// A split leaves out the first value on its far side.
    Split,
    /// A network that waits for several ticks may wait for one more than it can.
    Wait,
    /// A transmission never takes its last optional tick.
    Transmission,
    /// A draw never gives its last value.
    Draw,
    /// A forgotten instant is taken to be a tick older than it is known to be.
    Forgetting,
    /// A zone counts as included in one that is a tick too small.
    Inclusion,
}

impl Mutation {
    /// The error in the bound: 1 in a test that asks for this mutation, and otherwise 0.
    #[inline]
    pub fn error(self, options: &Options) -> i64 {
        i64::from(cfg!(test) && options.mutation == Some(self))
    }
}
