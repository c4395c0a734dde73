//! Takes two states of a node for one if they have the same future.
//!
//! While a node waits to cast, messages queue up at it in every order, and most orders come to the
//! same. With no time, fixed links and a queue at every node, a cast always has the same outcome,
//! and what arrives later changes nothing of what the node does first. So two states are bisimilar
//! if they lead through the same casts, showing the formulas the same on the way, to one state.

use smallvec::SmallVec;

use super::local::{LocalId, Locals};
use super::sight::ViewId;
use super::table::Numbering;
use crate::check::program::TermId;
use crate::scenario::Model;
use crate::semantics::Action;
use crate::syntax::ast::PropertyKind;

/// A node may go on casting for ever.
const MOST_CASTS: usize = 32;

/// A cast and where it stands, with the views before it, just after it, and on the way to the next.
type Stage = (Action, [Option<TermId>; 2], [ViewId; 3]);

#[derive(Default)]
pub struct Futures(Numbering<(Box<[Stage]>, LocalId)>);

impl Futures {
    /// A cycle has to be one of real states, so a search that looks for cycles has none.
    pub fn new(model: &Model, locals: &Locals) -> Option<Futures> {
        let reduction = locals.reduction.as_ref()?;
        let applies = model.is_untimed()
            && !model.script.may_change_links()
            && model
                .addresses()
                .all(|ip| reduction.has_one_worker(ip) && reduction.is_buffered(ip))
            && model.properties.iter().all(|own| own.kind != PropertyKind::Eventually);
        applies.then(Futures::default)
    }

    /// The same for states with the same future.
    pub fn number(&self, locals: &Locals, id: LocalId) -> u32 {
        *locals.future(id).get_or_init(|| {
            let (mut stages, mut last) = (SmallVec::<[Stage; 4]>::new(), id);
            while stages.len() < MOST_CASTS
                && let Some((cast, edge)) =
                    locals.steps(last).ok().and_then(|steps| steps.only_cast())
                && let Ok(ahead) = locals.ahead(edge.target)
            {
                let views = [locals.view(last), locals.view(edge.target), ahead.view];
                stages.push((cast.clone(), edge.places(), views));
                last = ahead.end;
            }
            self.0.number((stages.into_boxed_slice(), last))
        })
    }
}
