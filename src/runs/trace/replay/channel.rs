//! Gives the transmissions of a tick the audiences that a trace has for them.

use super::{Misfit, Replayer};
use crate::data::Set;
use crate::runs::cursor::Caused;
use crate::runs::trace::format::{self, Part};
use crate::scenario::{Channel, Step};

impl Replayer<'_> {
    /// `tick` has to fit `stored` in all other respects, and must not have been taken yet.
    pub(super) fn follow_channel(
        &self,
        tick: &mut Step,
        stored: &format::Step,
    ) -> Result<(), Misfit> {
        let model = self.cursor.model;
        for part in stored.parts.iter().filter(|part| part.has_channel_effects()) {
            let (lost, reached) = (self.nodes_named(&part.lost)?, self.nodes_named(&part.reached)?);
            let is_sender = |(ip, _): &&mut (_, _)| model.name_of(*ip) == part.node;
            let Some((sender, moved)) = tick.moves.iter_mut().find(is_sender) else { continue };
            let node = self.cursor.nodes.latest(*sender).state();
            let Some((cast, _)) = node.processes[part.process].transmission.as_deref() else {
                continue;
            };
            let goes_beyond_range = !reached.is_subset(&node.range);
            let is_possible = (model.surroundings.channel.as_ref()).is_some_and(|channel| {
                !goes_beyond_range || matches!(channel, Channel::Approximate(..))
            });
            if !is_possible {
                return Err(no_such_channel(part, goes_beyond_range));
            }
            let within_reach = node.range.difference(&lost).union(&reached);
            moved.set_audience(part.process, cast.destinations.intersection(&within_reach));
        }
        Ok(())
    }

    fn nodes_named(&self, names: &[String]) -> Result<Set, Misfit> {
        let address = |name: &String| {
            let known = self.addresses.get(name.as_str()).copied();
            known.ok_or_else(|| Misfit(format!("there is no node {name}"), Vec::new()))
        };
        names.iter().map(address).collect()
    }
}

fn no_such_channel(part: &Part, goes_beyond_range: bool) -> Misfit {
    let reason = match goes_beyond_range {
        true => "reaches a node out of range, and the network has no `approximate`",
        false => "is lost, and the network has no `loss`",
    };
    Misfit(format!("a message of {} {reason}", part.node), Vec::new())
}
