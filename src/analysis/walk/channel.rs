//! Message loss and topology approximation, as changes of links.
//!
//! Just before a tick in which a node transmits, its range is set to those that are to hear it, and
//! just after the tick it is set back. Only the direction from the sender changes, so the other
//! direction is lost or not independently. A trace has these blips like any other step.

use std::collections::VecDeque;

use rand::RngExt;

use crate::analysis::cursor::{Cursor, Runnable};
use crate::data::{Ip, Set, Value};
use crate::scenario::{Channel, Random};
use crate::semantics::CastMode;
use crate::syntax::ast::Event;

/// What is still to be done around one tick.
#[derive(Default)]
pub struct Blips(VecDeque<Blip>);

pub enum Blip {
    Link(Event<Value>),
    Tick,
}

impl Blips {
    pub fn plan<N: Runnable>(cursor: &Cursor<N>, channel: Channel, random: &mut Random) -> Blips {
        let mut changes = Vec::new();
        for ip in cursor.nodes.transmitting() {
            let (up, peers) = changed_peers(cursor, ip, channel, random);
            changes.extend(peers.addresses().map(|peer| (ip, peer, up)));
        }
        let blip = |undo: bool| {
            changes.iter().map(move |&(ip, peer, up)| {
                Blip::Link(Event::Link {
                    up: up != undo,
                    node: Value::Ip(ip),
                    peer: Value::Ip(peer),
                })
            })
        };
        Blips(if changes.is_empty() {
            VecDeque::new()
        } else {
            blip(false).chain([Blip::Tick]).chain(blip(true)).collect()
        })
    }

    pub fn pop(&mut self) -> Option<Blip> {
        self.0.pop_front()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

/// Whether links come or go, and to which nodes. A transmission is decided at its first tick.
fn changed_peers<N: Runnable>(
    cursor: &Cursor<N>,
    ip: Ip,
    channel: Channel,
    random: &mut Random,
) -> (bool, Set) {
    let (semantics, node) = (&cursor.model.semantics, cursor.nodes.latest(ip));
    let mut peers = Vec::new();
    for (cast, left) in node.transmissions().flatten() {
        let is_first_tick = *left == semantics.duration_of(cast.mode);
        match channel {
            Channel::Lossy(loss) if is_first_tick => {
                peers.extend(
                    cast.destinations
                        .intersection(node.range())
                        .addresses()
                        .filter(|_| random.random_bool(loss)),
                );
            }
            Channel::Lossy(_) => {}
            Channel::Approximate(reach, loss) => {
                let arrives = if cast.mode == CastMode::Broadcast {
                    reach * (1.0 - loss)
                } else {
                    1.0 - loss
                };
                let others = cast
                    .destinations
                    .addresses()
                    .filter(|&peer| peer != ip && peer.index() < semantics.world.nodes.len());
                peers.extend(others.filter(|_| !is_first_tick || random.random_bool(arrives)));
            }
        }
    }
    (matches!(channel, Channel::Approximate(..)), peers.into_iter().collect())
}
