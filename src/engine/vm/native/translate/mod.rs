//! Turns register code into one function of Cranelift's.
//!
//! The registers stay in memory, so that the interpreter can take over at any instruction. Where an
//! instruction has an uncommon case, such as a stack that is full, the function returns to the
//! interpreter before it has changed anything. `boundary` says which memory the code may touch.

mod instructions;
mod memory;

use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{
    AbiParam, Block, Function, InstBuilder, JumpTableData, SigRef, Signature, Type, Value,
};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use rustc_hash::FxHashMap;

use crate::engine::Code;
use crate::engine::vm::word::Word;
use crate::engine::vm::{Address, Instruction, Linked, Register};
use memory::Cell;

/// The addresses of the functions that native code calls.
#[derive(Clone, Copy)]
pub struct Callbacks {
    pub execute: usize,
    pub find: usize,
    pub narrow: usize,
}

struct Translator<'a> {
    builder: FunctionBuilder<'a>,
    code: &'a Code,
    callbacks: Callbacks,
    /// The parameters, in the order of `Base`.
    bases: [Value; 4],
    /// The instructions that begin a block, since several lead to them.
    blocks: FxHashMap<Address, Block>,
    chosen: &'a [bool],
    /// These take an address. One goes on there if it is an entry, and the other returns it.
    dispatch: Block,
    leave: Block,
    execute_signature: SigRef,
    look_up_signature: SigRef,
    constants: FxHashMap<Register, Word>,
    /// What has been read or written since the block began.
    known: FxHashMap<Cell, Value>,
    place: Address,
    /// The blocks that leave an instruction to the interpreter, which are filled in last.
    exits: Vec<(Address, Block)>,
}

/// Fills in the `function`, and says for each address whether it can begin there.
pub fn translate(
    code: &Code,
    chosen: &[bool],
    callbacks: Callbacks,
    isa: &dyn TargetIsa,
    function: &mut Function,
) -> Vec<bool> {
    let signature = |parameters: &[Type], result: Type| Signature {
        params: parameters.iter().copied().map(AbiParam::new).collect(),
        returns: vec![AbiParam::new(result)],
        call_conv: isa.default_call_conv(),
    };
    function.signature = signature(&[I64, I64, I64, I64, I32], I32);
    let mut context = FunctionBuilderContext::new();
    let mut builder = FunctionBuilder::new(function, &mut context);
    let [first, dispatch, leave] = [(); 3].map(|()| builder.create_block());
    builder.append_block_params_for_function_params(first);
    builder.append_block_param(dispatch, I32);
    builder.append_block_param(leave, I32);
    let &[window, vm, frame, registers, entry] = builder.block_params(first) else {
        unreachable!("the signature has five parameters")
    };
    builder.switch_to_block(first);
    builder.ins().jump(dispatch, &[entry.into()]);

    let (entries, leaders) = entries_and_leaders(code, chosen);
    let mut translator = Translator {
        blocks: leaders.iter().map(|&place| (place, builder.create_block())).collect(),
        execute_signature: builder.import_signature(signature(&[I64, I32], I32)),
        look_up_signature: builder.import_signature(signature(&[I64; 4], I64)),
        builder,
        code,
        callbacks,
        bases: [window, vm, frame, registers],
        chosen,
        dispatch,
        leave,
        constants: code.constants.iter().copied().collect(),
        known: FxHashMap::default(),
        place: 0,
        exits: Vec::new(),
    };
    translator.dispatcher(&entries);
    leaders.into_iter().for_each(|leader| translator.chain(leader));
    for (place, block) in std::mem::take(&mut translator.exits) {
        translator.builder.switch_to_block(block);
        let place = translator.address(place);
        translator.builder.ins().jump(leave, &[place.into()]);
    }
    translator.builder.seal_all_blocks();
    translator.builder.finalize(isa.frontend_config());
    entries
}

/// Whether an instruction can go on at its successor.
fn falls_through(instruction: Instruction) -> bool {
    use Instruction::*;
    !matches!(instruction, JumpBack { .. } | Call { .. } | Return { .. } | Decide | Halt | GiveUp)
}

/// For each address, whether code can come there from the interpreter or by a computed jump; and the
/// addresses at which a block has to begin.
fn entries_and_leaders(code: &Code, chosen: &[bool]) -> (Vec<bool>, Vec<Address>) {
    use Instruction::*;
    // The successor of the last instruction is one past the end.
    let size = code.instructions.len() + 2;
    let [mut is_entry, mut is_target] = [(); 2].map(|()| vec![false; size]);
    let mut predecessors = vec![0_u32; size];
    let starts = code.states.iter().flatten().filter_map(|state| state.entry);
    starts
        .chain(code.sites.iter().map(|site| site.commit))
        .for_each(|own| is_entry[own as usize] = true);
    for (place, &Linked { mut instruction, next }) in code.instructions.iter().enumerate() {
        // A loop that has returned to the interpreter is taken up again at its next turn.
        is_entry[place] |=
            matches!(instruction, Next { .. } | NextDistinct { .. } | NextNumber { .. });
        is_entry[next as usize] |= matches!(instruction, Call { .. });
        let is_computed = matches!(instruction, Call { .. } | Remember { .. });
        let is_successor = matches!(instruction, Jump { .. } | Gathered { .. });
        instruction.for_each_address(|target| {
            is_entry[*target as usize] |= is_computed;
            is_target[*target as usize] |= chosen[place] && !is_successor;
        });
        predecessors[next as usize] += u32::from(chosen[place] && falls_through(instruction));
    }
    let entries: Vec<bool> = (0..chosen.len())
        .map(|own| chosen[own] && (is_entry[own] || (predecessors[own] == 0 && !is_target[own])))
        .collect();
    let is_leader =
        |&own: &usize| entries[own] || (chosen[own] && (is_target[own] || predecessors[own] > 1));
    let leaders = (0..chosen.len()).filter(is_leader).map(|own| own as Address).collect();
    (entries, leaders)
}

impl Translator<'_> {
    fn dispatcher(&mut self, entries: &[bool]) {
        self.builder.switch_to_block(self.dispatch);
        let (address, elsewhere) =
            (self.builder.block_params(self.dispatch)[0], self.builder.create_block());
        let mut call = |block: Block| self.builder.func.dfg.block_call(block, &[]);
        let default = call(elsewhere);
        let used = entries.iter().rposition(|&is_entry| is_entry).map_or(0, |last| last + 1);
        let target = |place: usize| {
            if entries[place] { self.blocks[&(place as Address)] } else { elsewhere }
        };
        let targets: Vec<_> = (0..used).map(target).map(call).collect();
        let table = self.builder.create_jump_table(JumpTableData::new(default, &targets));
        self.builder.ins().br_table(address, table);
        self.builder.switch_to_block(elsewhere);
        self.builder.ins().jump(self.leave, &[address.into()]);
        self.builder.switch_to_block(self.leave);
        let address = self.builder.block_params(self.leave)[0];
        self.builder.ins().return_(&[address]);
    }

    /// Translates the instructions from a leader up to the next.
    fn chain(&mut self, leader: Address) {
        self.builder.switch_to_block(self.blocks[&leader]);
        self.known.clear();
        self.place = leader;
        loop {
            let Linked { instruction, next } = self.code.instructions[self.place as usize];
            self.instruction(instruction, next);
            if !falls_through(instruction) {
                return;
            } else if self.blocks.contains_key(&next)
                || self.chosen.get(next as usize) != Some(&true)
            {
                return self.jump(next);
            }
            self.place = next;
        }
    }
}
