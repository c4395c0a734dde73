//! Names the moves that a machine can make, in the order in which the rules give them.

use smallvec::SmallVec;

use super::{Change, Machine, Part, Runtime, Status, TickDetails};
use crate::data::Value;
use crate::engine::vm::Frame;
use crate::engine::{Code, SiteKind, Stop};
use crate::semantics::{Action, Cast, Duration, Semantics};

impl Status {
    fn ends_transmission(&self) -> bool {
        matches!(self.transmission, Some((_, Duration { least: 0, .. })))
    }
}

/// The place among the offers of a frame of the one with this `index` among those of one kind.
fn nth_of_kind(code: &Code, frame: &Frame, kind: SiteKind, index: u64) -> usize {
    let mut offers = (0..frame.offers.len()).filter(|&own| frame.site(code, own).kind == kind);
    offers.nth(index as usize).expect("the tally has counted it")
}

impl Machine {
    #[inline]
    pub(super) fn count_moves(&mut self, runtime: &Runtime) {
        let (mut count, mut receives, mut is_all_internal) = (0_u64, 0, true);
        for (status, frame) in self.processes.iter().zip(&runtime.frames[self.first..]) {
            let (tally, ends) = (frame.tally, status.ends_transmission());
            let handovers = receives * u64::from(tally.sends);
            count = count.saturating_add(tally.own).saturating_add(u64::from(ends) + handovers);
            is_all_internal &= !ends && !tally.has_visible_step;
            receives = tally.receives.into();
        }
        self.move_count = count;
        self.is_all_internal = is_all_internal;
        self.has_current_moves = true;
    }

    /// The number of its instantaneous moves.
    pub fn move_count(&self) -> usize {
        self.move_count as usize
    }

    pub fn is_all_internal(&self) -> bool {
        self.is_all_internal
    }

    pub fn nth_change(&self, index: usize) -> Change {
        self.change_at(&self.runtime.borrow(), index as u64)
    }

    /// Each process has its own moves first, and then the handovers to the process on its left.
    #[inline]
    pub(super) fn change_at(&self, runtime: &Runtime, mut index: u64) -> Change {
        let (code, frames) = (&*runtime.code, &runtime.frames[self.first..]);
        let part = |place: usize, offer: usize| Part {
            place: place as u32,
            offer: offer as u32,
            origin: frames[place].site(code, offer).term,
        };
        let mut receives = 0;
        for (place, (status, frame)) in self.processes.iter().zip(frames).enumerate() {
            if status.ends_transmission() {
                if index == 0 {
                    return Change::Own(
                        Part { place: place as u32, offer: 0, origin: frame.term },
                        0,
                    );
                }
                index -= 1;
            }
            if index < frame.tally.own {
                for (offer, own) in frame.offers.iter().enumerate() {
                    match code.sites[own.site as usize].kind {
                        SiteKind::Receive | SiteKind::Send => {}
                        _ if index < own.count => return Change::Own(part(place, offer), index),
                        _ => index -= own.count,
                    }
                }
            }
            index -= frame.tally.own;
            let sends = u64::from(frame.tally.sends);
            if index < receives * sends {
                let (row, column) =
                    if index == 0 { (0, 0) } else { (index / sends, index % sends) };
                let receive = nth_of_kind(code, &frames[place - 1], SiteKind::Receive, row);
                let send = nth_of_kind(code, frame, SiteKind::Send, column);
                return Change::Handover(part(place - 1, receive), send as u32);
            }
            index -= receives * sends;
            receives = frame.tally.receives.into();
        }
        unreachable!("there are so many moves")
    }

    /// The action of an instantaneous move.
    pub fn action(&self, semantics: &Semantics, change: &Change) -> Action {
        let &Change::Own(Part { place, offer, .. }, _) = change else { return Action::Tau };
        let (mut runtime, frame) = (self.runtime.borrow_mut(), self.first + place as usize);
        let cast = match &self.processes[place as usize].transmission {
            Some((cast, _)) => cast.clone(),
            None => match runtime.kind(frame, offer) {
                SiteKind::Deliver => return Action::Deliver(runtime.data(frame, offer)),
                SiteKind::Cast { .. } if semantics.options.untimed => {
                    let cast = runtime.cast(semantics, frame, offer);
                    Cast { destinations: cast.destinations.intersection(&self.range), ..cast }
                }
                _ => return Action::Tau,
            },
        };
        runtime.announce(frame, &cast.message);
        Action::Cast(cast)
    }

    /// Visits each way to take in a message. It fails if the message has no words.
    pub fn arrive(&self, message: &Value, mut visit: impl FnMut(Change)) -> Result<(), Stop> {
        let (mut runtime, place) = (self.runtime.borrow_mut(), self.processes.len() - 1);
        runtime.load_message(message)?;
        for (offer, own) in (0..).zip(&runtime.frames[self.first + place].offers) {
            let site = &runtime.code.sites[own.site as usize];
            if site.kind == SiteKind::Receive {
                visit(Change::Arrival(
                    Part { place: place as u32, offer, origin: site.term },
                    message.clone(),
                ));
            }
        }
        Ok(())
    }

    /// Visits each way to take a tick.
    pub fn ticks(&self, mut visit: impl FnMut(Change)) {
        let may_prolong = |place: &usize| {
            self.processes[*place].transmission.as_ref().is_some_and(|(_, left)| left.optional > 0)
        };
        visit(Change::Tick(None));
        let mut choices: Vec<SmallVec<[u16; 4]>> = Vec::new();
        for place in (0..self.processes.len()).filter(may_prolong) {
            let earlier = [SmallVec::new()].into_iter().chain(choices.clone());
            choices.extend(earlier.map(|own| own.into_iter().chain([place as u16]).collect()));
        }
        for prolonged in choices {
            visit(Change::Tick(Some(Box::new(TickDetails { prolonged, audiences: Vec::new() }))));
        }
    }
}
