//! Tells the user why a network or a process does not get on.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use super::{Model, Moment, State};
use crate::check::code::{ExprKind, Slot};
use crate::check::program::{TermId, TermKind};
use crate::data::{Environment, Fact, Fault, Ip, Stability};
use crate::semantics::Action;
use crate::semantics::network::{Blocked, Label};
use crate::semantics::node::Offers;
use crate::syntax::{Code, Diagnostic, Span, listing};

/// An action that cannot happen, with the line of the script if it is an event.
pub type Obstacle = (Blocked, Option<usize>);

impl Model {
    /// One that nothing can get past: a cast, or an event that has to happen now.
    pub fn fatal_obstacle<'a>(
        &self,
        moment: Moment,
        obstacles: &'a [Obstacle],
    ) -> Option<&'a Obstacle> {
        let required = if self.is_untimed() {
            self.script.due(moment)
        } else {
            self.script.holds_up_time(moment)
        };
        // The least is named, whatever the order in which they were found.
        let cast = |label: &'a Label| {
            if let Label::Cast(sender, cast) = label { Some((*sender, cast)) } else { None }
        };
        obstacles
            .iter()
            .filter(|(_, line)| line.is_none() || *line == required)
            .min_by_key(|(blocked, _)| cast(&blocked.label))
    }

    /// The error for a state whose only ways on are blocked.
    pub fn time_deadlock(&self, state: &State, (blocked, line): &Obstacle) -> Diagnostic {
        let (world, receiver) = (&self.semantics.world, self.name_of(blocked.receiver));
        let kind = if self.is_untimed() {
            "deadlock".to_owned()
        } else {
            format!("time deadlock at time {}", state.time)
        };
        let (what, place) = match (&blocked.label, line) {
            (Label::Cast(sender, cast), _) => {
                let name = self.name_of(*sender);
                let what = format!("{} from {name}", world.show_briefly(&cast.message));
                (
                    what,
                    self.cast_of(state, *sender)
                        .map(|span| (span, format!("{name} is held up here"))),
                )
            }
            (_, line) => (
                "a new packet".to_owned(),
                line.map(|line| {
                    (self.script.lines[line].span, "time waits for this event".to_owned())
                }),
            ),
        };
        let mut error = Diagnostic::error(
            Code::TimeDeadlock,
            format!("{kind}: {receiver} cannot receive {what}"),
        );
        error.labels.extend(place);
        let rightmost =
            state.node(blocked.receiver).processes.last().expect("a node has a process");
        let entered = self.semantics.entered_if_possible(rightmost).term;
        error
            .at(self.program().terms[entered].span, format!("{receiver} stands here, and offers no `receive`"))
            .help("put a queue on the right of the node, as in `P() << QMSG([])`, or make the network `nonblocking`")
    }

    fn cast_of(&self, state: &State, sender: Ip) -> Option<Span> {
        let offers = self.semantics.offers(sender, state.node(sender).clone()).ok()?;
        let mut steps = offers.behaviours.iter().flat_map(|behaviour| &behaviour.steps);
        steps
            .find(|step| matches!(step.action, Action::Cast(_)))
            .map(|step| self.program().terms[step.origin].span)
    }

    pub fn event_never_happened(&self, (blocked, line): &Obstacle) -> Diagnostic {
        let mut warning = Diagnostic::warning(
            Code::Network,
            format!(
                "an event never happened, for {} cannot receive",
                self.name_of(blocked.receiver)
            ),
        );
        warning.labels.extend(
            line.map(|line| (self.script.lines[line].span, "still waiting at the end".to_owned())),
        );
        warning
    }

    /// A warning for each place where a process is stuck for good. `at_the_end` of a run,
    /// those count too of which that is not certain.
    pub fn stuck_processes(
        &self,
        state: &State,
        at_the_end: bool,
    ) -> Result<Vec<Diagnostic>, Fault> {
        let mut warnings = BTreeMap::new();
        for offers in state.offers(self)? {
            for (place, for_good) in
                self.stuck(&offers).filter(|(_, for_good)| *for_good || at_the_end)
            {
                let undefined = offers.behaviours[place].unvalued.as_ref().map(|(code, _)| *code);
                let cause = undefined.ok_or(offers.node.processes[place].term);
                if let Entry::Vacant(entry) = warnings.entry(cause) {
                    entry.insert(match cause {
                        Ok(_) => self.unvalued_warning(&offers, place, for_good)?,
                        Err(_) => self.unaccepted_warning(&offers, place),
                    });
                }
            }
        }
        Ok(warnings.into_values().collect())
    }

    /// The places of the processes that can do nothing, and wait on an undefined term or hold a
    /// message that no guard accepts. Each comes with whether time is known not to change that.
    pub fn stuck<'a>(
        &'a self,
        offers: &'a Offers,
    ) -> impl Iterator<Item = (usize, bool)> + use<'a> {
        let untimed = self.is_untimed();
        offers.behaviours.iter().enumerate().filter_map(move |(place, behaviour)| {
            let only_waits =
                || behaviour.steps.iter().all(|step| matches!(step.action, Action::Wait(_)));
            let for_good = untimed || behaviour.stability == Stability::FOREVER;
            let refuses =
                || for_good && self.message_to_sort(offers.node.processes[place].term).is_some();
            (only_waits() && (behaviour.unvalued.is_some() || refuses()))
                .then_some((place, for_good))
        })
    }

    /// The variable that has just been received, if all that this term offers are guards that read it.
    pub fn message_to_sort(&self, id: TermId) -> Option<Slot> {
        let program = self.program();
        // A prefix stands just before the term that follows it.
        let mut earlier = program.terms.as_slice()[..id.0 as usize].iter().rev();
        let last = earlier.find(|term| !matches!(term.kind, TermKind::Assign { .. }))?;
        let TermKind::Receive { variable, .. } = last.kind else { return None };
        let reads_it = |summand: TermId| {
            matches!(program.terms[summand].kind, TermKind::Guard { formula, .. }
                if program.code[formula].expr.descendants().any(|part| matches!(part.kind, ExprKind::Variable(slot) if slot == variable)))
        };
        program.summands(id).into_iter().all(reads_it).then_some(variable)
    }

    fn unaccepted_warning(&self, offers: &Offers, place: usize) -> Diagnostic {
        let process = &offers.node.processes[place];
        let slot = self.message_to_sort(process.term).expect("the process holds a message");
        let what = self.semantics.world.show_briefly(&process.variables[slot]);
        let message = format!(
            "a process of {} is stuck for good: no guard accepts {what}",
            self.name_of(offers.ip)
        );
        Diagnostic::warning(Code::Unaccepted, message)
            .at(self.program().terms[process.term].span, "it takes no further message")
            .help("add an alternative for such messages, if only to drop them")
    }

    fn unvalued_warning(
        &self,
        offers: &Offers,
        place: usize,
        for_good: bool,
    ) -> Result<Diagnostic, Fault> {
        let (world, process) = (&self.semantics.world, &offers.node.processes[place]);
        let (code, variables) =
            offers.behaviours[place].unvalued.as_ref().expect("the process is unvalued");
        let code = &world.program.code[*code];
        let facts = world.explain_undefined(
            code,
            Environment { variables, clock: &process.now, observer: None },
        )?;
        let mut terms = facts.iter().filter_map(|fact| {
            if let Fact::Term(span, value) = fact { Some((*span, value)) } else { None }
        });
        let culprit = terms.next().map_or(code.expr.span, |(span, _)| span);
        let values: Vec<String> = terms
            .filter_map(|(span, value)| {
                Some(format!(
                    "{} = {}",
                    self.sources.excerpt(span),
                    world.show_briefly(value.as_ref()?)
                ))
            })
            .collect();

        let (node, term) = (self.name_of(offers.ip), self.sources.excerpt(culprit));
        let how_long = if for_good { "for good" } else { "where the run ends" };
        let message = format!("a process of {node} is stuck {how_long}: `{term}` is undefined");
        let label = if values.is_empty() {
            "undefined".to_owned()
        } else {
            format!("undefined, with {}", listing(values, "and"))
        };
        Ok(Diagnostic::warning(Code::Unvalued, message)
            .at(culprit, label)
            .help("an unvalued process only lets time pass; guard this step, so that it is reached only where the term has a value"))
    }
}
