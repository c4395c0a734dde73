//! Checks a stored trace against a model, step by step.
//!
//! A step fits if the model has one with the same action, the same rules and the same changes to
//! the variables. The text of a prefix only chooses among such steps, so an edit shows where it
//! first makes a difference.

mod channel;
mod likeness;

use std::collections::BTreeMap;

use crate::data::{Fault, Ip, MAX_SIZE, MAX_TIME, Time, Value};
use crate::runs::Interrupt;
use crate::runs::cursor::{Cursor, Next, Runnable, Solutions, Stepper, Way};
use crate::runs::run::{self, Listener, OnViolation, Options, Outcome, drive};
use crate::runs::trace::format::{self, Action, End, File, Source};
use crate::runs::trace::record::{Sites, action};
use crate::scenario::{Model, Specification, State, Step, evaluate_event};
use crate::semantics::network::Label;
use crate::syntax::ast::Event;
use crate::syntax::{Code, Diagnostic, Span};

/// Where and why a model parts from a trace.
#[derive(Clone, Debug)]
pub struct Divergence {
    /// The number of steps that fit.
    pub fitting: usize,
    pub error: Diagnostic,
}

/// The run that the model takes along a trace, and where the two part if they do.
pub fn replay(
    specification: &Specification,
    model: &Model,
    file: &File,
    interrupt: Interrupt,
    listener: Listener,
) -> (Outcome, Option<Divergence>) {
    let options = Options {
        until: file.header.origin.until,
        steps: Some(u64::MAX),
        on_violation: OnViolation::GoOn,
        interrupt,
        ..Options::default()
    };
    let mut replayer = Replayer::new(specification, model, file);
    let outcome = drive(&mut replayer, &options, listener);
    // A fault before the end of the trace is no part of the run that was stored.
    if let (run::End::Failed(fault), true) = (&outcome.end, replayer.done < file.steps.len()) {
        replayer.diverge(Misfit(format!("it fails: {}", fault.message), Vec::new()));
    }
    (outcome, replayer.divergence)
}

struct Replayer<'m> {
    specification: &'m Specification,
    file: &'m File,
    cursor: Cursor<'m>,
    addresses: BTreeMap<&'m str, Ip>,
    sites: Sites<'m>,
    /// The number of stored steps that are done.
    done: usize,
    /// The state where the loop of the trace begins, and the steps taken to there.
    loop_start: Option<(State, usize)>,
    taken: usize,
    /// The first step that fitted although its text has changed.
    first_edit: Option<(Span, String)>,
    divergence: Option<Divergence>,
}

/// Why a stored step does not fit, and where in the model to look.
struct Misfit(String, Vec<(Span, String)>);

type Fit<T> = Result<Result<T, Misfit>, Fault>;

impl<'m> Stepper<'m> for Replayer<'m> {
    fn cursor(&self) -> &Cursor<'m> {
        &self.cursor
    }

    fn next(&mut self, pause: Option<Time>) -> Result<Next, Fault> {
        self.cursor.refresh()?;
        if self.file.header.end == End::Loop(self.done) && self.loop_start.is_none() {
            self.loop_start = Some((self.cursor.state()?, self.taken));
        }
        let fit = match self.file.steps.get(self.done) {
            Some(stored) => match self.fit(stored, pause)? {
                Ok(step) => {
                    let next = self.cursor.take(step)?;
                    self.taken += 1;
                    self.done += usize::from(self.cursor.time() == stored.time);
                    Ok(next)
                }
                Err(misfit) => Err(misfit),
            },
            None => self.ending(pause)?,
        };
        Ok(fit.unwrap_or_else(|misfit| self.diverge(misfit)))
    }

    fn is_quiet(&mut self) -> Result<bool, Fault> {
        Ok(false)
    }
}

impl<'m> Replayer<'m> {
    fn new(specification: &'m Specification, model: &'m Model, file: &'m File) -> Replayer<'m> {
        Replayer {
            specification,
            file,
            cursor: Cursor::new(model, &model.initial).on_engine(),
            addresses: model.addresses().map(|ip| (model.name_of(ip), ip)).collect(),
            sites: Sites::new(model),
            done: 0,
            loop_start: None,
            taken: 0,
            first_edit: None,
            divergence: None,
        }
    }

    fn diverge(&mut self, Misfit(reason, mut labels): Misfit) -> Next {
        let stored = self.file.steps.get(self.done);
        let place = stored.map_or("its end".to_owned(), |_| format!("step {}", self.done + 1));
        let mut error = Diagnostic::error(
            Code::Divergence,
            format!(
                "the model parts from the trace at {place}, time {}: {reason}",
                self.cursor.time()
            ),
        );
        labels.extend(
            self.first_edit.take().filter(|(span, _)| labels.iter().all(|label| label.0 != *span)),
        );
        error.labels = labels;
        error.help = stored.map(|stored| {
            let sites = stored.parts.iter().take(1).map(|part| &self.file.header.sites[part.site]);
            format!(
                "the trace has {}{}",
                stored.action,
                sites
                    .map(|site| format!(", by `{}` ({})", site.text, site.place))
                    .collect::<String>()
            )
        });
        self.divergence = Some(Divergence { fitting: self.done, error });
        Next::Done
    }

    fn fit(&mut self, stored: &format::Step, pause: Option<Time>) -> Fit<Step> {
        if stored.source != Some(Source::Injected)
            && let Some(Ok(due)) = self.cursor.due()?
        {
            if action(self.cursor.model, &due.joint.label) != stored.action {
                return Ok(Err(self.at_line(due.line, "an event is due first")));
            }
            return self.best(vec![Ok(due)], stored);
        }
        let ip = match stored.action.node().map(|name| (name, self.addresses.get(name))) {
            None => return self.ticks(stored, pause),
            Some((name, None)) => {
                return Ok(Err(Misfit(format!("there is no node {name}"), Vec::new())));
            }
            Some((_, Some(ip))) => *ip,
        };
        let ways = match stored.source {
            None => return self.step_of(ip, stored),
            Some(Source::Line(stored_line)) => {
                let mut open: Vec<usize> =
                    self.cursor.model.script.open(self.cursor.moment()).collect();
                open.sort_by_key(|&line| line != stored_line);
                open.into_iter().map(|line| self.cursor.line(line)).collect::<Result<_, _>>()?
            }
            Some(Source::Scenario | Source::Channel) => Vec::new(),
            Some(source) => match self.event(&stored.action) {
                Some(event) if source == Source::Injected || self.cursor.allows_change(&event) => {
                    vec![self.cursor.event(event, source == Source::Changes)?]
                }
                _ => Vec::new(),
            },
        };
        self.best(ways, stored)
    }

    fn step_of(&mut self, ip: Ip, stored: &format::Step) -> Fit<Step> {
        let solution = stored.parts.first().and_then(|part| part.solution);
        let ways = self.cursor.ways_of(ip, Solutions::Numbered(solution.unwrap_or(0)))?;
        if ways.is_empty() {
            return Ok(Err(Misfit(
                format!("{} only waits", self.cursor.model.name_of(ip)),
                self.positions(ip),
            )));
        }
        let (tried, count) = (ways.len(), self.cursor.nodes.latest(ip).move_count());
        match self.best(ways, stored)? {
            // The trace does not name the solution of a wide guard, or an edit has renumbered them.
            Err(_) if tried < count && count <= MAX_SIZE as usize => {
                let ways = self.cursor.ways_of(ip, Solutions::All)?;
                self.best(ways, stored)
            }
            fit => Ok(fit),
        }
    }

    fn event(&self, action: &Action) -> Option<Event<Value>> {
        let (model, address) = (self.cursor.model, |name: &String| {
            self.addresses.get(name.as_str()).map(|ip| Value::Ip(*ip))
        });
        match action {
            Action::Connect { node, peer } | Action::Disconnect { node, peer } if node != peer => {
                Some(Event::Link {
                    up: matches!(action, Action::Connect { .. }),
                    node: address(node)?,
                    peer: address(peer)?,
                })
            }
            _ => {
                let event = self
                    .specification
                    .event(model, &action.to_string(), &mut model.sources.clone())
                    .ok()?;
                evaluate_event(&model.semantics.world, &event.map(|code| code), self.cursor.time())
                    .ok()
            }
        }
    }

    fn ticks(&mut self, stored: &format::Step, pause: Option<Time>) -> Fit<Step> {
        if let Some(misfit) = self.what_must_happen()? {
            return Ok(Err(misfit));
        }
        if self.cursor.model.is_untimed() {
            return Ok(Err(Misfit("the network is untimed".to_owned(), Vec::new())));
        }
        let ticks = self.cursor.ticks(
            pause
                .filter(|&pause| pause > self.cursor.time())
                .map_or(stored.time, |pause| pause.min(stored.time)),
        )?;
        let tick = self.best(vec![Ok(ticks)], stored)?;
        Ok(tick.and_then(|mut tick| self.follow_channel(&mut tick, stored).map(|()| tick)))
    }

    fn what_must_happen(&mut self) -> Result<Option<Misfit>, Fault> {
        if let Some(&ip) = self.cursor.nodes.ready().iter().min() {
            return Ok(Some(Misfit(
                format!("{} has a step to take before time passes", self.cursor.model.name_of(ip)),
                self.positions(ip),
            )));
        }
        let line = self.cursor.model.script.holds_up_time(self.cursor.moment());
        Ok(line.map(|line| self.at_line(Some(line), "an event has to happen before time passes")))
    }

    /// Checks what the trace claims about its last state.
    fn ending(&mut self, pause: Option<Time>) -> Fit<Next> {
        let (model, time) = (self.cursor.model, self.cursor.time());
        match (self.file.header.end, &self.loop_start) {
            (End::Open, _) => return Ok(Ok(Next::Done)),
            (End::Loop(_), Some((state, taken))) if *state == self.cursor.state()? => {
                return Ok(Ok(Next::Loop(*taken)));
            }
            (End::Loop(_), _) => {
                return Ok(Err(Misfit("its loop does not close".to_owned(), Vec::new())));
            }
            (End::Final, _) => {}
        }
        let mut ways: Vec<Way> = self.cursor.due()?.into_iter().collect();
        for ip in self.cursor.nodes.ready().to_vec() {
            ways.extend(self.cursor.ways_of(ip, Solutions::Numbered(0))?);
        }
        let is_horizon = self.file.header.origin.until == Some(time) && !model.is_untimed();
        let required = model.script.holds_up_time(self.cursor.moment());
        for line in model
            .script
            .open(self.cursor.moment())
            .filter(|&line| !is_horizon || Some(line) == required)
            .collect::<Vec<_>>()
        {
            ways.push(self.cursor.line(line)?);
        }
        // The trace may have been cut off by a limit on steps, or the model may now go on.
        if let Some(Ok(way)) = ways.iter().find(|way| way.is_ok()) {
            if let (Label::Tau(_) | Label::Deliver(..), Some(step)) =
                (&way.joint.label, way.steps().next())
            {
                self.cursor.take(step)?;
            }
            return Ok(Ok(Next::Done));
        }
        if self
            .cursor
            .way_out(&ways.into_iter().filter_map(Result::err).collect::<Vec<_>>())?
            .is_some()
        {
            return Ok(Ok(Next::Done));
        }
        match [self.cursor.next_time(), pause]
            .into_iter()
            .flatten()
            .min()
            .filter(|_| !model.is_untimed())
        {
            _ if is_horizon => Ok(Ok(Next::Horizon)),
            None => Ok(Ok(Next::Quiet)),
            Some(_) if pause.is_none() && self.cursor.is_at_rest()? => Ok(Ok(Next::Quiet)),
            Some(next)
                if next
                    > (self.file.steps.last().map_or(0, |last| last.time)
                        + crate::scenario::DEFAULT_TICKS)
                        .min(MAX_TIME) =>
            {
                Ok(Ok(Next::Done))
            }
            Some(next) => {
                let step = self.cursor.ticks(next)?.choose(|_, _| 0);
                self.cursor.take(step).map(Ok)
            }
        }
    }

    fn positions(&self, ip: Ip) -> Vec<(Span, String)> {
        let (model, node) = (self.cursor.model, self.cursor.nodes.latest(ip).state());
        let term = model.semantics.entered_if_possible(&node.processes[0]).term;
        vec![(
            model.program().terms[model.program().summands(term)[0]].span,
            format!("{} stands here", model.name_of(ip)),
        )]
    }

    fn at_line(&self, line: Option<usize>, reason: &str) -> Misfit {
        Misfit(
            reason.to_owned(),
            line.map(|line| (self.cursor.model.script.lines[line].span, "this one".to_owned()))
                .into_iter()
                .collect(),
        )
    }
}
