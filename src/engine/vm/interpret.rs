//! The loop that runs the register code.

use super::heap::{Heap, push_words};
use super::instruction::{Address, Instruction, Linked};
use super::word::{self, GiveUp, OWNED, Word, length, start};
use super::{Frame, Stop, Vm, file};
use crate::check::builtin::{Arithmetic, Builtin};
use crate::data::{MAX_CALL_DEPTH, MAX_SIZE, Stability, find_cycle};
use crate::engine::form::{TypeId, Types};
use crate::engine::{CHOICE, Code, SiteKind};

/// One evaluation may leave so many words of garbage. The plain rules free theirs as they go.
const MOST_GARBAGE: usize = 1 << 24;
/// When a set has gathered so many words, its repeated rows are dropped for the first time.
const FIRST_TIDYING: usize = 1 << 12;
/// An assignment that takes less work than this is quicker to make than to put off.
const WORK_OF_DEFERRING: Word = if cfg!(test) { 0 } else { 32 };

impl Vm {
    /// Runs from `entry` until it halts. If it is `PROFILED`, the work is counted for each instruction.
    pub(super) fn interpret<const PROFILED: bool>(
        &mut self,
        code: &Code,
        entry: Address,
        frame: &mut Frame,
    ) -> Result<(), Stop> {
        use Instruction::*;
        let Vm { registers, heap, stack, calls, offered, observed, profile, budget, .. } = self;
        let collect_at = self.collect_at;
        let most_work = self.most_work;
        let (registers, types, instructions) =
            (file(registers), &code.types, &code.instructions[..]);
        macro_rules! at {
            ($register:expr) => {
                registers[$register as usize]
            };
        }
        let mut next = entry as usize;
        let mut place: usize;
        macro_rules! jump_if {
            ($condition:expr, $target:expr) => {
                if $condition {
                    // This makes it a branch, which is predicted, where a conditional move would wait.
                    std::hint::cold_path();
                    next = $target as usize;
                }
            };
        }
        macro_rules! spend {
            () => {
                heap.work += 1;
                if heap.work > most_work {
                    return Err(Stop::TooMuchWork(code.spans[place]));
                }
            };
        }
        macro_rules! enter {
            ($term:expr) => {{
                frame.enter($term);
                offered.clear();
                heap.work = 0;
            }};
        }
        // A process stops for a collection, which can only be made while no register is in use.
        macro_rules! may_step {
            () => {
                heap.words.len() <= collect_at && budget.spend()
            };
        }
        heap.work = 0;
        heap.limit = heap.words.len() + MOST_GARBAGE;
        stack.clear();
        calls.clear();
        let mut depth = 0;
        let mut tidy_at = FIRST_TIDYING;
        loop {
            let work = heap.work;
            place = next;
            let Linked { instruction, next: successor } = &instructions[place];
            next = *successor as usize;
            match *instruction {
                Move { to, from } => at!(to) = at!(from),
                Load { to, row, offset } => {
                    at!(to) = heap.words[at!(row) as usize + usize::from(offset)]
                }
                Push { from } => stack.push(at!(from)),
                PushRow { row, offset, count } => {
                    let words =
                        &heap.words[at!(row) as usize + usize::from(offset)..][..count.into()];
                    push_words(stack, words);
                }
                PushAll { of, stride } => {
                    heap.work += length(at!(of)) as u64;
                    push_words(stack, heap.rows(at!(of), stride.into()));
                }
                Pop { to, count } => pop_into(stack, &mut registers[to.into()..][..count.into()]),

                MoveThree { moves } => moves.iter().for_each(|&[to, from]| at!(to) = at!(from)),
                PushSeveral { from, count } => {
                    stack.extend(from[..count.into()].iter().map(|&own| at!(own)))
                }
                LoadAndCompare { to, row, offset, other, orders, target } => {
                    at!(to) = heap.words[at!(row) as usize + usize::from(offset)];
                    jump_if!(orders >> (at!(to).cmp(&at!(other)) as i8 + 1) & 1 == 1, target);
                }

                Jump { .. } => {}
                JumpIfEqual { left, right, target } => jump_if!(at!(left) == at!(right), target),
                JumpIfNotEqual { left, right, target } => jump_if!(at!(left) != at!(right), target),
                JumpIfLess { left, right, target } => jump_if!(at!(left) < at!(right), target),
                JumpIfAtMost { left, right, target } => jump_if!(at!(left) <= at!(right), target),
                JumpUnlessIs { value, constructor, target } => {
                    jump_if!(at!(value) as u32 != constructor.0, target)
                }
                Remember { to, target } => at!(to) = target.into(),
                JumpBack { from } => next = at!(from) as usize,
                Call { saved, arguments, function, .. } => {
                    spend!();
                    depth += 1;
                    if depth > MAX_CALL_DEPTH {
                        return Err(Stop::GiveUp);
                    }
                    push_words(calls, &registers[..saved.into()]);
                    calls.push(place as Word);
                    pop_into(stack, &mut registers[..arguments.into()]);
                    next = function as usize;
                }
                Return { is_defined } => {
                    let call = instructions[calls.pop().expect("a function was called") as usize];
                    let Call { saved, undefined, .. } = call.instruction else {
                        unreachable!("a call was here")
                    };
                    pop_into(calls, &mut registers[..saved.into()]);
                    depth -= 1;
                    next = if is_defined { call.next } else { undefined } as usize;
                }

                Add { to, left, right } if word::are_small(at!(left), at!(right)) => {
                    at!(to) = at!(left) + at!(right)
                }
                Subtract { to, left, right } if word::are_small(at!(left), at!(right)) => {
                    at!(to) = at!(left) - at!(right)
                }
                Add { to, left, right } => {
                    at!(to) = calculate(Arithmetic::Add, at!(left), at!(right), frame)?
                        .ok_or(Stop::GiveUp)?
                }
                Subtract { to, left, right } => {
                    at!(to) = calculate(Arithmetic::Subtract, at!(left), at!(right), frame)?
                        .ok_or(Stop::GiveUp)?
                }
                Calculate { operation: Arithmetic::Multiply, to, left, right, .. }
                    if word::are_short(at!(left), at!(right)) =>
                {
                    at!(to) = at!(left) * at!(right)
                }
                Calculate { operation: Arithmetic::Remainder, to, left, right, .. }
                    if word::are_short(at!(left), at!(right)) && at!(right) > 0 =>
                {
                    at!(to) = (at!(left) as u32 % at!(right) as u32).into()
                }
                Calculate { operation, to, left, right, undefined } => {
                    match calculate(operation, at!(left), at!(right), frame)? {
                        Some(result) => at!(to) = result,
                        None => next = undefined as usize,
                    }
                }
                Order { to, left, right, ty } => {
                    at!(to) = heap.order(types, ty, at!(left), at!(right)) as Word
                }
                Differ { to, left, right, ty } => {
                    at!(to) = (!heap.equals(types, ty, at!(left), at!(right))).into()
                }

                Length { to, of } => at!(to) = length(at!(of)) as Word,
                Start { to, of } => at!(to) = start(at!(of)) as Word,
                NthRow { to, of, index, stride } => {
                    at!(to) = start(at!(of)) as Word + at!(index) * Word::from(stride)
                }
                LastRow { to, of, stride } => {
                    at!(to) = (start(at!(of)) + (length(at!(of)) - 1) * usize::from(stride)) as Word
                }
                Tail { to, of, stride } => {
                    at!(to) =
                        word::collection(start(at!(of)) + usize::from(stride), length(at!(of)) - 1)
                }
                Find { to, set, key, stride, missing } => {
                    match heap.find(at!(set), stride.into(), at!(key)) {
                        Some(row) => at!(to) = row as Word,
                        None => next = missing as usize,
                    }
                }
                Narrow { to, set, key, stride } => {
                    let rows = heap.rows_with_first(at!(set), stride.into(), at!(key));
                    at!(to) = word::collection(
                        start(at!(set)) + rows.start * usize::from(stride),
                        rows.len(),
                    );
                }
                NarrowBy { to, set, words, ty } => {
                    let prefix = stack.len() - usize::from(words);
                    let rows = heap.rows_with_prefix(types, ty, at!(set), &stack[prefix..]);
                    stack.truncate(prefix);
                    at!(to) = word::collection(
                        start(at!(set)) + rows.start * types[ty].stride,
                        rows.len(),
                    );
                }
                Floor { to, set, stride, column, exact } => {
                    at!(to) = heap.floor(at!(set), stride.into(), column.into(), exact)
                }

                Begin { of, empty, .. } if at!(of) == 0 => next = empty as usize,
                Begin { row, of, stride, .. } => {
                    let rows = at!(of);
                    at!(row) = start(rows) as Word;
                    at!(row.wrapping_add(1)) =
                        (start(rows) + length(rows) * usize::from(stride)) as Word;
                }
                Next { row, stride, done } => {
                    spend!();
                    at!(row) += Word::from(stride);
                    jump_if!(at!(row) == at!(row.wrapping_add(1)), done);
                }
                NextDistinct { row, stride, words, done } => {
                    spend!();
                    let (last, end) = (at!(row) as usize, at!(row.wrapping_add(1)) as usize);
                    let is_same = |row: usize| {
                        (0..words.into())
                            .all(|column| heap.words[row + column] == heap.words[last + column])
                    };
                    let mut other = if words == 0 { end } else { last + usize::from(stride) };
                    while other < end && is_same(other) {
                        other += usize::from(stride);
                    }
                    at!(row) = other as Word;
                    jump_if!(other == end, done);
                }
                BeginRange { number, empty } => {
                    let (low, high) = (at!(number), at!(number.wrapping_add(1)));
                    let is_finite = !word::is_infinite(low) && !word::is_infinite(high);
                    match is_finite {
                        true if low <= high => {}
                        false if low < high => return Err(Stop::GiveUp),
                        _ => next = empty as usize,
                    }
                }
                NextNumber { number, done } => {
                    spend!();
                    at!(number) += 1;
                    jump_if!(at!(number) > at!(number.wrapping_add(1)), done);
                }

                Open { mark } => at!(mark) = stack.len() as Word,
                Gathered { mark, ty, .. } => {
                    let first = at!(mark) as usize;
                    if stack.len() - first > tidy_at {
                        drop_repeated_rows(heap, types, ty, stack, first)?;
                        tidy_at = tidy_at.max(2 * (stack.len() - first));
                    }
                }
                Close { to, mark, ty } => {
                    let first = at!(mark) as usize;
                    at!(to) = if first == stack.len() {
                        0
                    } else {
                        heap.gather(types, ty, &mut stack[first..])?
                    };
                    stack.truncate(first);
                }
                Construct { to, constructor, ty } => {
                    let first = stack.len()
                        - types.arguments_of(constructor).map_or(0, |record| types[record].width());
                    at!(to) = heap.construct(types, ty, constructor, &stack[first..])?;
                    stack.truncate(first);
                }
                Combine { builtin, to, left, right, ty } => {
                    at!(to) = combine(heap, types, ty, builtin, at!(left), at!(right))?
                }
                WithRow { builtin, to, of, key, ty } => {
                    let first = stack.len() - types[ty].stride;
                    at!(to) =
                        with_row(heap, types, ty, builtin, at!(of), key.into(), &stack[first..])?;
                    stack.truncate(first);
                }
                PutInPlace { set, key, watched, ty } => {
                    let first = stack.len() - types[ty].stride;
                    let (row, columns) = (&stack[first..], at!(watched) as u64);
                    if heap.put_in_place(types, ty, &mut at!(set), key.into(), row, columns) {
                        budget.touch(frame);
                    }
                    stack.truncate(first);
                }
                Defer { to, deferral, words } => {
                    let first = stack.len() - usize::from(words);
                    at!(to) = word::deferred(heap.words.len(), deferral.into());
                    push_words(&mut heap.words, &stack[first..]);
                    stack.truncate(first);
                }
                ForgetWork => heap.work = 0,
                Weigh { total } => {
                    at!(total) = (at!(total) + heap.work as Word - WORK_OF_DEFERRING).max(0)
                }
                Share { set } => at!(set) &= !OWNED,
                Reserve { mark } => at!(mark) = heap.words.len() as Word,
                Release { mark } => heap.words.truncate(at!(mark) as usize),

                Track { left, right, rate } => {
                    if !word::is_infinite(at!(left)) && !word::is_infinite(at!(right)) {
                        frame.stability.compare_linear(at!(left), at!(right), rate.into());
                    }
                }
                Pin => frame.stability = Stability::THIS_TICK,
                Blur => frame.is_blurred = true,

                Observe { to, node, table, missing } => {
                    frame.has_observed = true;
                    match observed[frame.first_table + usize::from(table)].get(at!(node) as usize) {
                        Some(words) => registers[to.into()..][..words.len()].copy_from_slice(words),
                        None => next = missing as usize,
                    }
                }

                Enter { term } => enter!(term),
                Step { commit } => jump_if!(may_step!(), commit),
                StepAndEnter { term, entered } => {
                    if may_step!() {
                        enter!(term);
                        next = entered as usize;
                    }
                }
                Offer { site } => offered.push(site),
                Decide => {
                    let &[only] = &offered[..] else { return Ok(()) };
                    let site = &code.sites[only as usize];
                    if !(site.kind == SiteKind::Internal && at!(site.count) == 1 && may_step!()) {
                        return Ok(());
                    }
                    at!(CHOICE) = 0;
                    next = site.commit as usize;
                }
                Touch => budget.touch(frame),
                Halt => return Ok(()),
                Instruction::GiveUp => return Err(Stop::GiveUp),
            }
            if PROFILED {
                profile[place] += 1 + heap.work.saturating_sub(work);
            }
        }
    }
}

#[inline(always)]
fn pop_into(stack: &mut Vec<Word>, registers: &mut [Word]) {
    // These are a few words, for which a call of `memcpy` costs more than it saves.
    for register in registers.iter_mut().rev() {
        *register = stack.pop().unwrap_or_default();
    }
}

fn calculate(
    operation: Arithmetic,
    left: Word,
    right: Word,
    frame: &mut Frame,
) -> Result<Option<Word>, GiveUp> {
    let result = word::calculate(operation, left, right)?;
    // So large a number may overflow as the clock moves it, and the plain rules know when.
    frame.is_blurred |=
        result.is_some_and(|own| !word::are_small(own, 0) && !word::is_infinite(own));
    Ok(result)
}

#[cold]
fn drop_repeated_rows(
    heap: &Heap,
    types: &Types,
    ty: TypeId,
    stack: &mut Vec<Word>,
    first: usize,
) -> Result<(), GiveUp> {
    let size = heap.sort_rows(types, types[ty].element, &mut stack[first..]);
    stack.truncate(first + size);
    if size > MAX_SIZE as usize { Err(GiveUp) } else { Ok(()) }
}

fn combine(
    heap: &mut Heap,
    types: &Types,
    ty: TypeId,
    builtin: Builtin,
    left: Word,
    right: Word,
) -> Result<Word, GiveUp> {
    match builtin {
        Builtin::Concat => heap.concat(left, right, types[ty].stride),
        Builtin::Reverse => heap.reverse(left, types[ty].stride),
        Builtin::PowerSet => heap.power_set(types, ty, left),
        Builtin::Acyclic => {
            Ok(find_cycle(heap.value(types, ty, &[left]).as_set()).is_none().into())
        }
        _ => heap.merge(types, ty, builtin, left, right),
    }
}

fn with_row(
    heap: &mut Heap,
    types: &Types,
    ty: TypeId,
    builtin: Builtin,
    of: Word,
    key: usize,
    row: &[Word],
) -> Result<Word, GiveUp> {
    match builtin {
        Builtin::Append => heap.append(of, row),
        Builtin::Cons => heap.prepend(of, row),
        Builtin::In => {
            heap.work += length(of) as u64;
            let mut items = heap.rows(of, row.len()).chunks_exact(row.len());
            Ok(items
                .any(|item| heap.order_rows(types, types[ty].element, item, row).is_eq())
                .into())
        }
        _ => heap.put(types, ty, of, key, row),
    }
}
