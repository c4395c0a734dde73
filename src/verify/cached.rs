//! Table 3 of the paper, answered from what a search knows of the nodes in one state.

use super::local::{Edge, LocalId, Locals};
use crate::data::{Fault, Ip, Time, Value};
use crate::semantics::Action;
use crate::semantics::network::{Moves, Nodes};

pub struct Cached<'a, 'm> {
    pub locals: &'a Locals<'m>,
    pub ids: &'a [LocalId],
    pub time: Time,
}

impl Nodes for Cached<'_, '_> {
    type Move = Edge;

    fn instantaneous(&mut self, ip: Ip) -> Result<Vec<(Action, Edge)>, Fault> {
        Ok(self.locals.steps(self.ids[ip.index()], self.time)?.instantaneous.to_vec())
    }

    fn arrive(&mut self, ip: Ip, message: &Value) -> Result<Moves<Edge>, Fault> {
        Ok(self
            .locals
            .arrive(self.ids[ip.index()], message, self.time, self.locals.chain(ip))?
            .iter()
            .cloned()
            .collect())
    }

    fn tick(&mut self, ip: Ip) -> Result<Moves<Edge>, Fault> {
        Ok(self.locals.steps(self.ids[ip.index()], self.time)?.ticks().collect())
    }

    fn link(&mut self, ip: Ip, peer: Ip, up: bool) -> Result<Edge, Fault> {
        Ok(self.locals.link(self.ids[ip.index()], peer, up))
    }

    fn in_range(&self, ip: Ip, peer: Ip) -> bool {
        self.locals.is_in_range(self.ids[ip.index()], peer)
    }
}
