//! Formulas about the network, taken apart so that little of them has to be evaluated.
//!
//! A run follows a formula by the cases of `incremental`. A search tries the cases of `split` on
//! combinations of nodes, which it tells apart by `probes`. The viewer draws `next_hops`.

mod cases;
mod incremental;
mod next_hops;
mod probes;
mod reads;
mod split;

pub use cases::{Case, Cases, Probe};
pub(super) use incremental::{Formula, FormulaCode, Reach};
pub use next_hops::{NextHops, NoNextHops};
