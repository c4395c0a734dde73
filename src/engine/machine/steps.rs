//! Takes the moves of a machine, by running the code of the processes that take part.

use super::{Change, Machine, Part, Runtime, TickDetails};
use crate::check::program::{TermId, TermKind};
use crate::data::{Ip, Value};
use crate::engine::form::Types;
use crate::engine::vm::{Budget, Frame, Stop, Tally, Vm};
use crate::engine::{Code, SiteKind};
use crate::semantics::node::relinked;
use crate::semantics::{CastMode, Semantics};

impl Machine {
    pub fn apply(&mut self, semantics: &Semantics, change: &Change) {
        let shared = self.runtime.clone();
        let runtime = &mut *shared.borrow_mut();
        runtime.vm.budget.is_watched = false;
        self.take(semantics, runtime, change, 0);
    }

    /// Takes the internal move with the index `first`, and further ones for as long as it has no
    /// choice and some are `left`. If it `is_watched`, it stops after a change that a formula may see.
    pub fn run_on(
        &mut self,
        semantics: &Semantics,
        first: usize,
        left: &mut u64,
        is_watched: bool,
    ) {
        let shared = self.runtime.clone();
        let runtime = &mut *shared.borrow_mut();
        let (mut change, revision) = (self.change_at(runtime, first as u64), self.revision);
        runtime.vm.budget.is_watched = is_watched;
        loop {
            *left -= 1 + self.take(semantics, runtime, &change, *left - 1);
            if *left == 0 || self.stop.is_some() || (is_watched && self.revision != revision) {
                return;
            }
            self.count_moves(runtime);
            if !self.is_all_internal || self.move_count != 1 {
                return;
            }
            change = self.change_at(runtime, 0);
        }
    }

    /// The process that moves may take so many `further` steps that it has no choice about, if no other
    /// process of the node has a move. Returns how many it took.
    #[inline]
    fn take(
        &mut self,
        semantics: &Semantics,
        runtime: &mut Runtime,
        change: &Change,
        further: u64,
    ) -> u64 {
        runtime.collect_if_needed();
        self.has_current_moves = false;
        match *change {
            Change::Own(part, choice) => {
                let tally = runtime.frames[self.first + part.place as usize].tally;
                let further = if self.move_count == tally.own { further } else { 0 };
                return self.take_own(semantics, runtime, part, choice, further);
            }
            Change::Handover(receive, send) => {
                return self.hand_over(runtime, receive, send, further);
            }
            Change::Arrival(part, ref message) => {
                runtime.load_message(message).expect("it was loaded when the move was found");
                runtime.fill_inbox();
                self.commit(runtime, part, 0, 0);
            }
            Change::Miss => {}
            Change::Tick(ref details) => {
                self.transmit(semantics, details.as_deref());
                self.age(runtime, 1);
            }
            Change::Link(peer, up) => {
                self.range = relinked(&self.range, peer, up);
                self.revision += u64::from(runtime.code.watches_range);
            }
        }
        0
    }

    fn hand_over(&mut self, runtime: &mut Runtime, receive: Part, send: u32, further: u64) -> u64 {
        let (receiver, revision) = (self.first + receive.place as usize, self.revision);
        let Runtime { code, vm, frames, .. } = runtime;
        vm.set(&code.inbox, frames[receiver + 1].payload(send as usize));
        self.commit(runtime, Part { place: receive.place + 1, offer: send, ..receive }, 0, 0);
        runtime.frames[receiver].tally = Tally::default();
        self.count_moves(runtime);
        let is_seen = runtime.vm.budget.is_watched && self.revision != revision;
        let is_alone = self.move_count == 0 && self.stop.is_none() && !is_seen;
        self.commit(runtime, receive, 0, if is_alone { further } else { 0 })
    }

    /// Spends one tick on each transmission.
    fn transmit(&mut self, semantics: &Semantics, details: Option<&TickDetails>) {
        for (place, status) in self.processes.iter_mut().enumerate() {
            let Some((cast, left)) = &mut status.transmission else { continue };
            let audience = details.and_then(|own| own.audience(place)).unwrap_or(&self.range);
            let is_to_all = cast.mode == CastMode::Broadcast
                && cast.destinations.len() == semantics.world.nodes.len();
            if is_to_all {
                cast.destinations = audience.clone();
            } else if !cast.destinations.is_subset(audience) {
                cast.destinations = cast.destinations.intersection(audience);
            }
            match details.is_some_and(|own| own.prolongs(place)) {
                true => left.optional -= 1,
                false => left.least -= 1,
            }
        }
    }

    #[inline]
    fn take_own(
        &mut self,
        semantics: &Semantics,
        runtime: &mut Runtime,
        part: Part,
        choice: u64,
        further: u64,
    ) -> u64 {
        let (place, frame) = (part.place as usize, self.first + part.place as usize);
        if let Some((cast, _)) = self.processes[place].transmission.take() {
            return self.end_cast(semantics, runtime, part, cast.destinations.is_empty());
        }
        match runtime.kind(frame, part.offer) {
            SiteKind::Deliver if semantics.keeps_deliveries => {
                self.delivered.push_back(runtime.data(frame, part.offer));
                self.revision += 1;
            }
            SiteKind::Cast { to } if semantics.options.untimed => {
                let is_unicast = to == Some(Types::IP);
                let peer = Ip(runtime.frames[frame].payload(part.offer as usize)[0] as u32);
                let fails = is_unicast && !self.range.contains(&Value::Ip(peer));
                self.commit(runtime, part, 0, 0);
                return self.end_cast(semantics, runtime, part, fails);
            }
            SiteKind::Cast { .. } => {
                let cast = runtime.cast(semantics, frame, part.offer);
                let duration = semantics.duration_of(cast.mode);
                self.processes[place].transmission = Some((cast, duration));
            }
            _ => {}
        }
        self.commit(runtime, part, choice, further)
    }

    fn end_cast(
        &mut self,
        semantics: &Semantics,
        runtime: &mut Runtime,
        part: Part,
        fails: bool,
    ) -> u64 {
        let TermKind::Cast { next, failure, .. } = semantics.world.program.terms[part.origin].kind
        else {
            unreachable!("only a cast begins a transmission")
        };
        self.go_to(runtime, part.place as usize, if fails { failure } else { next }, 0)
    }

    /// The term has the variables that the process has.
    pub(super) fn go_to(
        &mut self,
        runtime: &mut Runtime,
        place: usize,
        term: TermId,
        further: u64,
    ) -> u64 {
        let entry = runtime.code.state(term).entry.expect("a process can stand there");
        self.run(runtime, place, further, |vm, code, frame| vm.resume(code, entry, frame))
    }

    #[inline]
    fn commit(&mut self, runtime: &mut Runtime, part: Part, choice: u64, further: u64) -> u64 {
        self.run(runtime, part.place as usize, further, |vm, code, frame| {
            vm.commit(code, frame, part.offer as usize, choice)
        })
    }

    #[inline]
    fn run(
        &mut self,
        runtime: &mut Runtime,
        place: usize,
        further: u64,
        run: impl FnOnce(&mut Vm, &Code, &mut Frame) -> Result<(), Stop>,
    ) -> u64 {
        let Runtime { code, vm, frames, .. } = runtime;
        let frame = &mut frames[self.first + place];
        vm.budget = Budget { allowed: further, taken: 0, ..vm.budget };
        if let Err(stop) = run(vm, code, frame) {
            self.stop.get_or_insert(stop);
        }
        self.revision += std::mem::take(&mut frame.revision);
        self.processes[place].has_current_offers = true;
        self.has_current_moves = false;
        vm.budget.taken
    }
}
