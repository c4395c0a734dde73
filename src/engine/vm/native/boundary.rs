//! Calls native code, and is called back by it. This is the only module with `unsafe` code.
//!
//! The native function is sound to call because `translate` makes it touch only this memory:
//!
//! - The registers, by a 16-bit number, of which a machine has one for each.
//! - Whole fields of the `Vm`, the `Frame` and the `Window` that are plain numbers, by `offset_of!`.
//!   It writes only 0 to a `bool`.
//! - The heap, the stack and the offers, through the `Window`. It compares each index with the length
//!   or the capacity there, and returns to the interpreter if that is too great. It raises a length
//!   only over items that it has written. It reads the window anew after each call of `execute`, which
//!   is the only thing that can move these buffers.
//!
//! So faulty register code can give a wrong value or a panic, as it can on the interpreter, and no
//! more. While native code runs, the `Vm` and the `Frame` are reached only through the pointers that
//! `run` has made from its exclusive borrows, and each callback ends its own borrows before it returns.

use std::mem::ManuallyDrop;
use std::sync::Mutex;

use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};

use super::translate::{Callbacks, translate};
use crate::engine::Code;
use crate::engine::vm::interpret::ONE;
use crate::engine::vm::word::{self, Word};
use crate::engine::vm::{Address, Frame, Stop, Vm, file};

/// What the native function returns if the code is not to go on. No instruction has this address.
pub const ENDED: Address = Address::MAX;

/// The parts of the machine's vectors that native code uses, since those have no fixed layout.
#[repr(C)]
pub struct Window {
    pub heap: *const Word,
    pub heap_length: usize,
    pub stack: *mut Word,
    pub stack_length: usize,
    pub stack_capacity: usize,
    pub offered: *mut u32,
    pub offered_length: usize,
    pub offered_capacity: usize,
    vm: *mut Vm,
    frame: *mut Frame,
    code: *const Code,
    stop: Option<Stop>,
}

/// It is given the registers and the address to begin at, and returns the one to go on at.
type Function =
    unsafe extern "C" fn(*mut Window, *mut Vm, *mut Frame, *mut Word, Address) -> Address;

pub struct NativeCode {
    function: Function,
    /// For each address, whether the function can begin there.
    entries: Vec<bool>,
    /// It owns the memory of the function.
    module: ManuallyDrop<Mutex<JITModule>>,
}

impl NativeCode {
    /// The code of the `chosen` instructions. There is none if Cranelift or the system refuses.
    pub(super) fn new(code: &Code, chosen: &[bool]) -> Option<NativeCode> {
        let verifies = if cfg!(debug_assertions) { "true" } else { "false" };
        let flags = [("enable_verifier", verifies), ("unwind_info", "false")];
        let mut module =
            JITModule::new(JITBuilder::with_flags(&flags, default_libcall_names()).ok()?);
        let mut context = module.make_context();
        let callbacks = Callbacks {
            execute: execute as *const () as usize,
            find: find as *const () as usize,
            narrow: narrow as *const () as usize,
        };
        let entries = translate(code, chosen, callbacks, module.isa(), &mut context.func);
        let id = module.declare_anonymous_function(&context.func.signature).ok()?;
        module.define_function(id, &mut context).ok()?;
        module.finalize_definitions().ok()?;
        let address = module.get_finalized_function(id);
        // SAFETY: `translate` has given the function these parameters and the platform's C convention.
        let function = unsafe { std::mem::transmute::<*const u8, Function>(address) };
        Some(NativeCode { function, entries, module: ManuallyDrop::new(Mutex::new(module)) })
    }

    pub fn entries(&self) -> &[bool] {
        &self.entries
    }

    /// Runs from an entry until the code halts, or else says where the interpreter has to go on.
    #[inline]
    pub fn run(
        &self,
        vm: &mut Vm,
        code: &Code,
        entry: Address,
        frame: &mut Frame,
    ) -> Result<Option<Address>, Stop> {
        let registers = file(&mut vm.registers).as_mut_ptr();
        let mut window = Window::onto(vm, frame, code);
        let (vm, frame) = (window.vm, window.frame);
        // SAFETY: The header of this module has the argument. `self` keeps the function's memory.
        let next = unsafe { (self.function)(&raw mut window, vm, frame, registers, entry) };
        // SAFETY: The native code has returned, so nothing else uses the machine.
        unsafe { window.machine() };
        window.stop.map_or(Ok(Some(next).filter(|&next| next != ENDED)), Err)
    }
}

impl Drop for NativeCode {
    fn drop(&mut self) {
        // SAFETY: The field is not used again.
        if let Ok(module) = unsafe { ManuallyDrop::take(&mut self.module) }.into_inner() {
            // SAFETY: The function runs only within `run`, which borrows `self`.
            unsafe { module.free_memory() }
        }
    }
}

impl Window {
    #[inline(always)]
    fn onto(vm: &mut Vm, frame: *mut Frame, code: *const Code) -> Window {
        Window {
            heap: vm.heap.words.as_ptr(),
            heap_length: vm.heap.words.len(),
            stack: vm.stack.as_mut_ptr(),
            stack_length: vm.stack.len(),
            stack_capacity: vm.stack.capacity(),
            offered: vm.offered.as_mut_ptr(),
            offered_length: vm.offered.len(),
            offered_capacity: vm.offered.capacity(),
            vm,
            frame,
            code,
            stop: None,
        }
    }

    /// The machine, with the lengths that native code has given its vectors.
    ///
    /// # Safety
    /// Nothing else may use the machine while the result lives.
    #[inline(always)]
    unsafe fn machine<'v>(&self) -> &'v mut Vm {
        // SAFETY: Native code keeps each length within its capacity, and over written items.
        unsafe {
            let vm = &mut *self.vm;
            vm.stack.set_len(self.stack_length);
            vm.offered.set_len(self.offered_length);
            vm
        }
    }
}

/// Has the interpreter run one instruction, and returns the address of the next.
unsafe extern "C" fn execute(window: *mut Window, place: Address) -> Address {
    // SAFETY: Native code passes on the window of `run`, and waits until this returns.
    let window = unsafe { &mut *window };
    let (vm, frame, code) = unsafe { (window.machine(), &mut *window.frame, &*window.code) };
    let outcome = vm.interpret::<ONE>(code, place, frame, &[]);
    *window = Window::onto(vm, window.frame, code);
    window.stop = outcome.err();
    outcome.ok().flatten().unwrap_or(ENDED)
}

/// The row that `Instruction::Find` gives, or -1 if there is none.
unsafe extern "C" fn find(vm: *const Vm, set: Word, stride: usize, key: Word) -> Word {
    // SAFETY: Native code passes on the machine of `run`, and waits until this returns.
    let heap = unsafe { &(*vm).heap };
    heap.find(set, stride, key).map_or(-1, |row| row as Word)
}

/// The set that `Instruction::Narrow` gives.
unsafe extern "C" fn narrow(vm: *const Vm, set: Word, stride: usize, key: Word) -> Word {
    // SAFETY: As in `find`.
    let heap = unsafe { &(*vm).heap };
    let rows = heap.rows_with_first(set, stride, key);
    word::collection(word::start(set) + rows.start * stride, rows.len())
}
