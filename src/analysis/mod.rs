//! What can be found out about a model: by one run, by many, or from its whole transition system.

mod interrupt;
pub mod lts;
pub mod run;
pub mod simulate;
pub mod walk;
pub mod watch;

pub use interrupt::Interrupt;

/// Threads with stack enough to evaluate without growing it. By default, one for each core.
pub fn thread_pool(
    threads: Option<usize>,
) -> Result<rayon::ThreadPool, rayon::ThreadPoolBuildError> {
    rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).stack_size(16 << 20).build()
}
