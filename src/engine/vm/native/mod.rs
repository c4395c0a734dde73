//! Native code for the part of the register code that runs most.
//!
//! All code begins on the interpreter, which counts how often it runs each instruction. Once it has
//! spent about as long on some as translating them would take, they become one native function.
//! That function does the simple instructions itself, has the interpreter do the others one at a
//! time, and returns to it wherever the code goes on at an instruction that was not translated.

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[expect(unsafe_code, reason = "native code cannot be called without it; see the module's header")]
mod boundary;
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
#[path = "unavailable.rs"]
mod boundary;
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
mod translate;

use std::sync::{Arc, Mutex};

pub use boundary::NativeCode;

use crate::engine::Code;

/// An instruction is translated if it has run so often.
const HOT: u64 = 16;
/// Translating an instruction takes about as long as interpreting it so many times.
const COST_OF_TRANSLATING: u64 = 1000;
/// The time of a translation grows faster than its size, so larger code stays on the interpreter.
const MOST_TRANSLATED: usize = 20_000;

/// What all machines that run one code have counted, and what has been made of that.
#[derive(Default)]
pub struct Tiers(Mutex<Heat>);

#[derive(Default)]
struct Heat {
    /// For each instruction, how often it has been interpreted.
    counts: Vec<u64>,
    /// The instructions that have been interpreted since the last translation.
    interpreted: u64,
    translated: usize,
    native: Option<Arc<NativeCode>>,
}

impl Tiers {
    /// Takes in the `counts` of one machine and clears them. Gives the latest native code, unless
    /// another thread is busy here.
    pub(super) fn report(&self, code: &Code, counts: &mut [u32]) -> Option<Arc<NativeCode>> {
        let mut guard = self.0.try_lock().ok()?;
        let heat = &mut *guard;
        heat.counts.resize(counts.len(), 0);
        for (sum, own) in heat.counts.iter_mut().zip(counts) {
            *sum += u64::from(*own);
            heat.interpreted += u64::from(std::mem::take(own));
        }
        let hot = heat.counts.iter().filter(|&&count| count >= HOT).count();
        let is_worth_it = heat.interpreted > COST_OF_TRANSLATING * hot as u64;
        if is_worth_it && hot > heat.translated && hot <= MOST_TRANSLATED && is_wanted() {
            let is_hot: Vec<bool> = heat.counts.iter().map(|&count| count >= HOT).collect();
            heat.native = NativeCode::new(code, &is_hot).map(Arc::new);
            // If the system gives no memory for code, it is not asked again.
            heat.translated = if heat.native.is_some() { hot } else { usize::MAX };
            heat.interpreted = 0;
        }
        heat.native.clone()
    }

    pub(super) fn latest(&self) -> Option<Arc<NativeCode>> {
        self.0.try_lock().ok()?.native.clone()
    }
}

fn is_wanted() -> bool {
    std::env::var_os("TAWN_INTERPRET").is_none()
}
