//! The public face of the library. It is small, since it has to keep working.

mod error;
mod model;
mod options;
mod report;
mod specification;
mod trace;

pub use error::Error;
pub use model::Model;
pub use options::{Options, Setup};
pub use report::{Finding, Report, Verdict};
pub use specification::Specification;
pub use trace::Trace;
