//! The code of processes: Table 1 of the paper, for a process that is changed in place.
//!
//! Each term that a process can stand at has an entry, which works out its offers. An offer keeps the
//! words that its step needs, and has a second piece of code that commits it: that changes the
//! variables and falls into the entry of the next term. So a process with no choice runs from one
//! visible action to the next without leaving the code. Working out offers never changes a variable.
//!
//! Stepwise code halts after each step instead, at the term that the rules give, and changes no value
//! in place. So several steps can be taken from one frame.

use std::collections::BTreeMap;

use super::builtins::RowChange;
use super::expressions::freeze;
use super::{Emitter, Label, Operand, Operands};
use crate::check::code::Observed;
use crate::check::program::{Call, CastKind, NameId, Target, TermId, TermKind};
use crate::engine::form::{
    Expr, Goal, Kind, Operation, Query, Source, TypeId, Types, Var, Variable,
};
use crate::engine::notes::Shortcut;
use crate::engine::vm::{Instruction, Register};
use crate::engine::{CHOICE, CLOCK, Site, SiteKind, State, StateVariable};
use crate::syntax::with_deep_stack;

/// Calls within choices are unfolded, which can multiply the code. Beyond this, it is given up.
const MOST_INSTRUCTIONS: usize = 2_000_000;

/// The term whose offers are being worked out, and how the prefix at hand is reached from it.
struct Position<'a> {
    entries: &'a BTreeMap<TermId, Label>,
    inbox: &'a [Register],
    /// Whether the prefix is the term's only one.
    is_alone: bool,
    /// Whether it lies within a call, so that its variables are not yet in their own registers.
    is_within_call: bool,
}

/// Moves that are made as if all at once.
type Moves = Vec<(Register, Operand)>;

/// Emits the changes that a step makes, given the words that its offer has kept. It adds to the moves.
type Commit<'a, 'f> = &'a dyn Fn(&mut Emitter<'f>, &[Operand], Moves);

impl<'f> Emitter<'f> {
    /// A `receive` takes its message from the `inbox`. There are none if the code grows too large.
    pub fn processes(
        &mut self,
        first_terms: &[TermId],
        inbox: &[Register],
    ) -> Option<BTreeMap<TermId, State>> {
        let program = &self.world.program;
        let mut entries = BTreeMap::new();
        let next_terms = self.form.terms.keys().flat_map(|&id| match &program.terms[id].kind {
            TermKind::Call(call) => vec![program.processes[call.process].body],
            TermKind::Choice(_) => Vec::new(),
            prefix => prefix.subterms(),
        });
        for id in next_terms.chain(first_terms.iter().copied()) {
            entries.entry(id).or_insert_with(|| self.label());
        }
        let mut states = BTreeMap::new();
        for &id in self.form.terms.keys() {
            let mut state = self.state(id);
            if let Some(&entry) = entries.get(&id) {
                self.place(entry);
                state.entry = Some(entry);
                state.reads_clock_in_call = self.emit_entry(
                    id,
                    Position { entries: &entries, inbox, is_alone: true, is_within_call: false },
                );
            }
            states.insert(id, state);
        }
        (self.instructions.len() <= MOST_INSTRUCTIONS).then_some(states)
    }

    fn name_of(&self, term: TermId, slot: usize) -> NameId {
        let program = &self.world.program;
        program.processes[program.terms[term].process].variables[slot]
    }

    /// The variables that have values at a term, each with its slot.
    fn variables_at(&self, term: TermId) -> impl Iterator<Item = (usize, Variable)> + use<'f> {
        let scope = &self.form.terms[&term].scope;
        scope.iter().enumerate().filter_map(|(slot, variable)| Some((slot, (*variable)?)))
    }

    fn home(&mut self, term: TermId, slot: usize) -> Vec<Register> {
        let ty = self.form.terms[&term].scope[slot].expect("the variable has a value there").ty;
        let key = (self.name_of(term, slot), ty);
        if !self.homes.contains_key(&key) {
            let registers = (0..self.types[ty].width()).map(|_| self.permanent()).collect();
            self.homes.insert(key, registers);
        }
        self.homes[&key].clone()
    }

    fn state(&mut self, term: TermId) -> State {
        let mut state = State::default();
        for (slot, Variable { ty, .. }) in self.variables_at(term) {
            let offset = state.registers.len();
            state.variables.push(StateVariable {
                slot,
                name: self.name_of(term, slot),
                ty,
                offset,
            });
            state
                .pointers
                .extend(self.types[ty].pointers.iter().map(|&(column, ty)| (offset + column, ty)));
            state.registers.extend(self.home(term, slot));
        }
        let place_of = |what: &Observed| {
            let is_named = |own: &StateVariable| Observed::Variable(own.name) == *what;
            state.variables.iter().position(is_named).map(|place| place as u16)
        };
        state.observed = self.form.observed.keys().map(place_of).collect();
        state.is_call = matches!(self.world.program.terms[term].kind, TermKind::Call(_));
        state
    }

    /// Returns whether an offer keeps an argument that moves with the clock.
    fn emit_entry(&mut self, id: TermId, position: Position) -> bool {
        self.next_temporary = 0;
        self.span = self.world.program.terms[id].span;
        if !self.only_passes_variables_on(id) {
            self.emit(Instruction::Enter { term: id });
        }
        for (slot, variable) in self.variables_at(id) {
            let home = self.home(id, slot);
            self.bind(variable.var, home.into_iter().map(Operand::Register).collect());
        }
        let mut reads_clock = false;
        match &self.world.program.terms[id].kind {
            TermKind::Call(call) if !self.has_moving_argument(id) => {
                self.enter_call(id, call, &position)
            }
            kind => {
                if matches!(kind, TermKind::Call(_)) {
                    self.touch_if(!self.watched.is_empty());
                }
                reads_clock = self.offers(id, &position);
            }
        }
        self.emit(Instruction::Decide);
        reads_clock
    }

    /// Whether this is a call at which a process can neither wait nor fail.
    fn only_passes_variables_on(&self, id: TermId) -> bool {
        let is_at_hand = |argument: &Expr| matches!(argument.kind, Kind::Var(_) | Kind::Word(_));
        let term = &self.form.terms[&id];
        matches!(self.world.program.terms[id].kind, TermKind::Call(_))
            && term.forced.is_empty()
            && term.code.iter().all(is_at_hand)
    }

    fn has_moving_argument(&self, call: TermId) -> bool {
        self.form.is_timed && self.form.terms[&call].code.iter().any(Expr::reads_clock)
    }

    fn touch_if(&mut self, is_seen: bool) {
        if is_seen {
            self.emit(Instruction::Touch);
        }
    }

    fn is_watched(&self, term: TermId, slot: usize) -> bool {
        self.watched.contains_key(&Observed::Variable(self.name_of(term, slot)))
    }

    /// A call whose arguments stay as they are is entered at once, as it would be by its next step.
    fn enter_call(&mut self, id: TermId, call: &Call, position: &Position) {
        let (term, body) = (&self.form.terms[&id], self.world.program.processes[call.process].body);
        let unvalued = self.label();
        self.is_tracking = false;
        self.force_all(term);
        self.share(&term.scope, &term.code, &|_| true);
        let arguments = self.values(&term.code, unvalued);
        let homes: Vec<Register> =
            (0..term.code.len()).flat_map(|slot| self.home(body, slot)).collect();
        self.move_all(homes.into_iter().zip(arguments).collect());
        let watched = |term| {
            Vec::from_iter(self.variables_at(term).filter(|&(slot, _)| self.is_watched(term, slot)))
        };
        let (before, after) = (watched(id), watched(body));
        let is_passed_on = |&(slot, _): &(usize, Variable)| {
            let is_namesake = |own| self.name_of(id, own) == self.name_of(body, slot);
            before
                .iter()
                .any(|&(own, variable)| is_namesake(own) && term.code[slot].is_var(variable.var))
        };
        let is_unseen = before.len() == after.len() && after.iter().all(is_passed_on);
        self.touch_if(!is_unseen);
        self.jump(position.entries[&body]);
        self.place(unvalued);
    }

    /// Returns whether an offer keeps an argument that moves with the clock.
    fn offers(&mut self, id: TermId, position: &Position) -> bool {
        if self.instructions.len() > MOST_INSTRUCTIONS {
            return false;
        }
        let (program, term) = (&self.world.program, &self.form.terms[&id]);
        let done = self.label();
        self.span = program.terms[id].span;
        self.force_all(term);
        if (position.is_within_call || !position.is_alone) && term.code.iter().any(Expr::is_costly)
        {
            self.emit(Instruction::ForgetWork);
        }
        self.is_tracking = self.form.is_timed;
        let mut reads_clock = false;
        match &program.terms[id].kind {
            TermKind::Choice(summands) => {
                let bindings: Vec<_> = self
                    .variables_at(id)
                    .map(|(_, own)| (own.var, self.bindings[&own.var].clone()))
                    .collect();
                for &summand in summands {
                    self.bindings.extend(bindings.iter().cloned());
                    reads_clock |= self.offers(summand, &Position { is_alone: false, ..*position });
                }
            }
            TermKind::Call(call) => {
                let body = program.processes[call.process].body;
                self.share(&term.scope, &term.code, &|_| true);
                let arguments: Vec<Operands> =
                    term.code.iter().map(|own| self.value(own, done)).collect();
                self.variables_at(body)
                    .zip(arguments)
                    .for_each(|((_, own), value)| self.bind(own.var, value));
                let inner = Position { is_within_call: true, ..*position };
                reads_clock =
                    with_deep_stack(|| self.offers(body, &inner)) || self.has_moving_argument(id);
            }
            TermKind::Guard { binds, next, .. } if binds.is_empty() => {
                self.branch(&term.code[0], false, done, done);
                self.offer(id, SiteKind::Internal, &[], None, position, &|this, _, moves| {
                    this.go_on(moves, *next, position)
                });
            }
            TermKind::Guard { binds, next, .. } => {
                self.binding_guard(id, binds, *next, done, position)
            }
            &TermKind::Receive { variable, next } => {
                self.offer(id, SiteKind::Receive, &[], None, position, &|this, _, moves| {
                    if this.form.is_stepwise {
                        return this.halt_at(moves, id);
                    }
                    let message: Operands =
                        position.inbox.iter().copied().map(Operand::Register).collect();
                    this.assign_and_go_on(moves, &[variable], &message, next, position)
                })
            }
            &TermKind::Send { next, .. } => {
                self.share(&term.scope, &term.code, &|_| false);
                let message = self.value(&term.code[0], done);
                self.pin(&message);
                let kept = [(self.form.message, message)];
                self.offer(id, SiteKind::Send, &kept, None, position, &|this, _, moves| {
                    this.go_on(moves, next, position)
                });
            }
            _ => self.action_without_waiting(id, done, position),
        }
        self.place(done);
        reads_clock
    }

    /// An assignment, a cast or a delivery waits only if it is undefined, so its clock is not tracked.
    fn action_without_waiting(&mut self, id: TermId, done: Label, position: &Position) {
        let (term, unvalued) = (&self.form.terms[&id], self.label());
        self.is_tracking = false;
        let may_move_with_clock = self.form.is_timed
            && (position.is_within_call || term.code.iter().any(Expr::reads_clock));
        // A search keeps the target of a step for as long as its frame is stable.
        if may_move_with_clock && self.form.is_stepwise {
            self.emit(Instruction::Blur);
        }
        match self.world.program.terms[id].kind {
            TermKind::Assign { target: Target::Variable(slot), next, .. } => {
                let target = term.scope[slot].map(|own| own.var);
                self.share(&term.scope, &term.code, &|var| Some(var) == target);
                self.each_leaf(&term.code[0], unvalued, &mut |this, value| {
                    this.assignment(id, slot, value, next, unvalued, position);
                    this.jump(done);
                });
            }
            ref kind => {
                self.share(&term.scope, &term.code, &|_| false);
                let kept: Vec<(TypeId, Operands)> =
                    term.code.iter().map(|own| (own.ty, self.value(own, unvalued))).collect();
                let site = match kind {
                    TermKind::Cast { kind: CastKind::Broadcast, .. } => SiteKind::Cast { to: None },
                    TermKind::Cast { .. } => SiteKind::Cast { to: Some(term.code[0].ty) },
                    TermKind::Deliver { .. } => SiteKind::Deliver,
                    _ => SiteKind::Internal,
                };
                self.offer(
                    id,
                    site,
                    &kept,
                    None,
                    position,
                    &|this, words, mut moves| match *kind {
                        TermKind::Assign { next, .. } => {
                            moves.push((CLOCK, words[0]));
                            this.touch_if(this.watched.contains_key(&Observed::Now));
                            this.go_on(moves, next, position)
                        }
                        TermKind::Deliver { next, .. } => this.go_on(moves, next, position),
                        // The machine takes over here, and comes back when the cast is done.
                        _ => this.halt_at(moves, id),
                    },
                );
                self.jump(done);
            }
        }
        self.place(unvalued);
        if may_move_with_clock {
            self.emit(Instruction::Blur);
        }
    }

    fn assignment(
        &mut self,
        id: TermId,
        slot: usize,
        value: &'f Expr,
        next: TermId,
        unvalued: Label,
        position: &Position,
    ) {
        let own = self.form.terms[&id].scope[slot];
        let is_old_value = |expr: &Expr| own.is_some_and(|own| expr.is_var(own.var));
        match self.row_change(value) {
            _ if is_old_value(value) => {
                self.offer(id, SiteKind::Internal, &[], None, position, &|this, _, moves| {
                    this.go_on(moves, next, position)
                })
            }
            Some(RowChange { set, row, key }) if is_old_value(set) && !self.form.is_stepwise => {
                self.notes.applied(Shortcut::InPlace, value.span);
                let kept = [(self.types[value.ty].element, self.values(row, unvalued))];
                let columns = self.watched.get(&Observed::Variable(self.name_of(id, slot)));
                let (watched, set) =
                    (self.constant(columns.map_or(0, |&bits| bits as i64)), self.home(id, slot)[0]);
                self.offer(id, SiteKind::Internal, &kept, None, position, &|this, row, moves| {
                    this.push(row);
                    this.move_all(moves);
                    this.emit(Instruction::PutInPlace { set, key, watched, ty: value.ty });
                    this.jump(position.entries[&next]);
                });
            }
            _ => {
                let kept = [(value.ty, self.value(value, unvalued))];
                self.offer(id, SiteKind::Internal, &kept, None, position, &|this, words, moves| {
                    this.assign_and_go_on(moves, &[slot], words, next, position)
                });
            }
        }
    }

    /// The formula of such a guard is the set of its solutions, in whose order the rules give the steps.
    fn binding_guard(
        &mut self,
        id: TermId,
        binds: &[usize],
        next: TermId,
        done: Label,
        position: &Position,
    ) {
        let term = &self.form.terms[&id];
        let (solutions, one) = (&term.code[0], self.constant(1));
        let (element, stride) = (self.types[solutions.ty].element, self.types[solutions.ty].stride);
        self.share(&term.scope, &term.code, &|_| false);
        match &solutions.kind {
            Kind::Collect(query) if query.is_deterministic() => {
                self.goals(&query.goals, done);
                let kept = [(element, self.value(&query.head, done))];
                self.offer(id, SiteKind::Internal, &kept, None, position, &|this, words, moves| {
                    this.assign_and_go_on(moves, binds, words, next, position)
                });
            }
            Kind::Collect(query)
                if let Some((before, number, ends)) = self.range_to_draw_from(query) =>
            {
                self.notes.applied(Shortcut::RangeDraw, solutions.span);
                self.goals(before, done);
                let (ends, count) = (self.values(ends, done), self.temporary());
                let (least, _) = self.begin_range(&ends, done);
                let (left, right) = (self.register(ends[1]), self.register(least[0]));
                self.emit(Instruction::Subtract { to: count, left, right });
                self.emit(Instruction::Add { to: count, left: count, right: one });
                self.bind(number, least.clone());
                let solution = self.value(&query.head, done);
                let is_drawn: Vec<bool> = solution.iter().map(|word| *word == least[0]).collect();
                self.offer(
                    id,
                    SiteKind::Internal,
                    &[(element, solution)],
                    Some(count),
                    position,
                    &|this, words, moves| {
                        let mut words = Operands::from(words);
                        for (word, _) in
                            words.iter_mut().zip(&is_drawn).filter(|(_, is_drawn)| **is_drawn)
                        {
                            let (to, left) = (this.temporary(), this.register(*word));
                            this.emit(Instruction::Add { to, left, right: CHOICE });
                            *word = Operand::Register(to);
                        }
                        this.assign_and_go_on(moves, binds, &words, next, position)
                    },
                );
            }
            _ => {
                if solutions.query().is_some_and(|query| {
                    query.goals.iter().any(|goal| matches!(goal, Goal::Each(_, Source::Range(_))))
                }) {
                    self.notes.missed(Shortcut::RangeDraw, solutions.span, "the guard has further conditions or values that depend on the number, so its solutions are listed");
                }
                let (of, empty, count) =
                    (self.word(solutions, done), self.constant(0), self.temporary());
                self.emit(Instruction::JumpIfEqual { left: of, right: empty, target: done });
                self.emit(Instruction::Length { to: count, of });
                let kept = [(solutions.ty, [Operand::Register(of)].into_iter().collect())];
                self.offer(
                    id,
                    SiteKind::Internal,
                    &kept,
                    Some(count),
                    position,
                    &|this, set, moves| {
                        let (of, row) = (this.register(set[0]), this.temporary());
                        this.emit(Instruction::NthRow {
                            to: row,
                            of,
                            index: CHOICE,
                            stride: stride as u16,
                        });
                        this.assign_and_go_on(moves, binds, &this.row(row, element), next, position)
                    },
                );
            }
        }
    }

    /// If the solutions differ only in one number, which goes through a range: the goals before that,
    /// the number, and the ends of the range.
    fn range_to_draw_from(&self, query: &'f Query) -> Option<(&'f [Goal], Var, &'f [Expr])> {
        let (Goal::Each(number, Source::Range(ends)), before) = query.goals.split_last()? else {
            return None;
        };
        let parts = query.head.operands_of(Operation::Make(None))?;
        let is_plain = |part: &Expr| part.is_var(*number) || !part.mentions(&|var| var == *number);
        let applies = !before.iter().any(|goal| matches!(goal, Goal::Each(..)))
            && parts.iter().all(is_plain)
            && parts.iter().any(|part| part.is_var(*number) && part.ty == Types::INT);
        applies.then_some((before, *number, &**ends))
    }

    /// Emits an offer that keeps some values, for `count` steps or else for one, and the code that commits it.
    fn offer(
        &mut self,
        id: TermId,
        kind: SiteKind,
        values: &[(TypeId, Operands)],
        count: Option<Register>,
        position: &Position,
        commit: Commit<'_, 'f>,
    ) {
        let is_tracking = std::mem::replace(&mut self.is_tracking, false);
        let (mut kept, mut homes) = (values.to_vec(), Vec::new());
        for (slot, variable) in self.variables_at(id).filter(|_| position.is_within_call) {
            let super::Binding::Value(value) = &self.bindings[&variable.var] else {
                unreachable!("it is a parameter")
            };
            kept.push((variable.ty, value.clone()));
            homes.extend(self.home(id, slot));
        }
        let mut words: Operands =
            kept.iter().flat_map(|(_, words)| words.iter().copied()).collect();
        words.iter_mut().for_each(freeze);
        let emit_commit = |this: &mut Self, words: &[Operand]| {
            let (own, parameters) = words.split_at(words.len() - homes.len());
            this.touch_if(position.is_within_call && !this.watched.is_empty());
            commit(this, own, homes.iter().copied().zip(parameters.iter().copied()).collect());
        };
        let (direct, resumed, after) = (self.label(), self.label(), self.label());
        let steps_at_once = position.is_alone && kind == SiteKind::Internal && count.is_none();
        if steps_at_once {
            self.emit(Instruction::Step { commit: direct });
        }
        // A row of the heap may move before the offer is taken, so its words are kept instead.
        let payload: Vec<Register> = words.iter().map(|&word| self.register(word)).collect();
        let loaded: Operands = payload.iter().copied().map(Operand::Register).collect();
        let columns = kept.iter().flat_map(|(ty, _)| &self.types[*ty].columns);
        let pointers =
            columns.copied().enumerate().filter(|&(_, ty)| self.types[ty].is_pointer()).collect();
        let count = count.unwrap_or_else(|| self.constant(1));
        let is_visible = kind == SiteKind::Deliver
            || (matches!(kind, SiteKind::Cast { .. }) && !self.form.is_timed);
        self.emit(Instruction::Offer { site: self.sites.len() as u32 });
        let commit = resumed;
        self.sites.push(Site { kind, is_visible, term: id, count, payload, pointers, commit });
        self.jump(after);
        self.place(resumed);
        if steps_at_once && loaded != words {
            emit_commit(self, &loaded);
            self.place(direct);
            emit_commit(self, &words);
        } else {
            self.place(direct);
            emit_commit(self, &loaded);
        }
        self.place(after);
        self.is_tracking = is_tracking;
    }

    /// `words` are the values of the variables in these slots, one after another.
    fn assign_and_go_on(
        &mut self,
        mut moves: Moves,
        slots: &[usize],
        words: &[Operand],
        next: TermId,
        position: &Position,
    ) {
        let homes: Vec<Register> = slots.iter().flat_map(|&slot| self.home(next, slot)).collect();
        if slots.iter().any(|&slot| self.is_watched(next, slot)) {
            self.emit(Instruction::Touch);
        }
        moves.retain(|(to, _)| !homes.contains(to));
        moves.extend(homes.into_iter().zip(words.iter().copied()));
        self.go_on(moves, next, position);
    }

    fn go_on(&mut self, moves: Moves, next: TermId, position: &Position) {
        if self.form.is_stepwise {
            return self.halt_at(moves, next);
        }
        self.move_all(moves);
        self.jump(position.entries[&next]);
    }

    fn halt_at(&mut self, moves: Moves, term: TermId) {
        self.move_all(moves);
        self.emit(Instruction::Enter { term });
        self.emit(Instruction::Halt);
    }

    fn move_all(&mut self, mut moves: Moves) {
        moves.iter_mut().for_each(|(_, from)| freeze(from));
        moves.retain(|&(to, from)| from != Operand::Register(to));
        let targets: Vec<Operand> = moves.iter().map(|&(to, _)| Operand::Register(to)).collect();
        for (_, from) in moves.iter_mut().filter(|(_, from)| targets.contains(from)) {
            let copy = self.temporary();
            self.move_word(copy, *from);
            *from = Operand::Register(copy);
        }
        moves.into_iter().for_each(|(to, from)| self.move_word(to, from));
    }
}
