//! When the events of the environment may and must happen.

use std::sync::Arc;

use smallvec::SmallVec;

use super::constants::{constant, defined, natural};
use super::surroundings::{Entry, Timeline, expect_order};
use crate::check::code::Code;
use crate::check::program::{CodeId, Network};
use crate::data::{Environment, Fault, MAX_TIME, Time, Value, World};
use crate::syntax::ast::{Event, ScriptLine, Timing};
use crate::syntax::{self, Diagnostic, Span};

const MAX_CHANGES: Time = 100_000;

#[derive(Clone, Debug)]
pub struct Script {
    pub lines: Vec<Line>,
    /// How many link changes of any kind the environment may add.
    pub changes: u32,
    /// The lines that are due once, in the order in which they are.
    once: Vec<Due>,
    periodic: Vec<usize>,
    /// The lines that happen once, at a moment that the script does not fix.
    free: Vec<usize>,
    /// The windows among them by the time at which they open, and by that at which they close.
    window_edges: [Vec<Due>; 2],
    /// Those that have a condition.
    pub conditions: Vec<(usize, CodeId)>,
    /// The events of the scenario, each due after the written ones of its time.
    pub timeline: Arc<Timeline>,
    /// The `loss` or `approximate` line.
    pub channel_line: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct Line {
    pub when: When,
    pub condition: Option<CodeId>,
    /// Absent if the line is one of the scenario.
    pub event: Option<Event<CodeId>>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug)]
pub enum When {
    /// At `first`, and then every `period` ticks up to and including `last`.
    Due {
        first: Time,
        period: Time,
        last: Time,
    },
    Window {
        from: Time,
        to: Time,
    },
    Then,
    /// Due in the first state where the condition is true.
    AtOnce,
    /// Whenever the timeline or the channel says.
    Scenario,
}

/// One occurrence of a line. They happen in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Due {
    pub time: Time,
    pub line: usize,
}

/// How far the script has come.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Progress {
    pub next_due: Option<Due>,
    /// A bit for each free line that has happened.
    done: SmallVec<[u64; 1]>,
    pub changes_left: u32,
    /// How many entries of the timeline have happened.
    played: u32,
}

/// All that the script needs to know of a state.
#[derive(Clone, Copy)]
pub struct Moment<'a> {
    pub time: Time,
    pub progress: &'a Progress,
    /// The lines whose conditions are true.
    pub met: &'a [usize],
}

impl Script {
    pub fn new(world: &World, network: &Network) -> Result<Script, Fault> {
        let mut script = Script {
            lines: Vec::new(),
            changes: 0,
            once: Vec::new(),
            periodic: Vec::new(),
            free: Vec::new(),
            window_edges: Default::default(),
            conditions: Vec::new(),
            timeline: Arc::default(),
            channel_line: None,
        };
        for (index, line) in network.script.iter().enumerate() {
            let when = when(world, line)?;
            match when {
                When::Due { first, last, .. } if first == last => {
                    script.once.push(Due { time: first, line: index })
                }
                When::Due { .. } => script.periodic.push(index),
                _ => script.free.push(index),
            }
            if let When::Window { from, to } = when {
                for (edges, time) in script.window_edges.iter_mut().zip([from, to]) {
                    edges.push(Due { time, line: index });
                }
            }
            if network.options.untimed
                && matches!(when, When::Due { last: 1.., .. } | When::Window { from: 1.., .. })
            {
                let error = Diagnostic::error(
                    syntax::Code::Network,
                    "in an untimed network, time stays at 0",
                );
                return Err(error
                    .at(line.span, "this time never comes")
                    .help("order the events with `then`")
                    .into());
            }
            script.conditions.extend(line.condition.map(|formula| (index, formula)));
            script.lines.push(Line {
                when,
                condition: line.condition,
                event: Some(line.event.clone()),
                span: line.span,
            });
            // Most faults of an event show at its first time, and so before any run.
            if let When::Due { first, .. } | When::Window { from: first, .. } = when {
                script.written_event(world, index, first)?;
            }
        }
        script.once.sort_unstable();
        script.window_edges.iter_mut().for_each(|edges| edges.sort_unstable());
        if let Some(code) = network.changes {
            let changes = natural(world, code, 0, "the number of changes")?;
            if changes > MAX_CHANGES {
                let error = Diagnostic::error(
                    syntax::Code::Limit,
                    format!("a network can have at most {MAX_CHANGES} changes"),
                );
                return Err(error.at(world.program.code[code].expr.span, "too many").into());
            }
            script.changes = changes as u32;
        }
        Ok(script)
    }

    pub fn start(&self) -> Progress {
        Progress {
            next_due: self.due_after(None),
            done: SmallVec::from_elem(0, self.free.len().div_ceil(64)),
            changes_left: self.changes,
            played: 0,
        }
    }

    pub(super) fn due_after(&self, previous: Option<Due>) -> Option<Due> {
        let once = self.once.get(self.once.partition_point(|&due| Some(due) <= previous)).copied();
        let periodic = self.periodic.iter().filter_map(|&line| {
            let When::Due { first, period, last } = self.lines[line].when else { return None };
            let earliest =
                previous.map_or(0, |previous| previous.time + Time::from(line <= previous.line));
            let time = first + earliest.saturating_sub(first).next_multiple_of(period);
            (time <= last).then_some(Due { time, line })
        });
        periodic.chain(once).min()
    }

    /// Whether two packets may be due at one time. It errs towards yes.
    pub fn may_have_packets_due_together(&self) -> bool {
        let is_packet = |line: usize| matches!(self.lines[line].event, Some(Event::Newpkt { .. }));
        let once = self.once.iter().filter(|due| is_packet(due.line));
        let times: Vec<Time> = once.map(|due| due.time).collect();
        let periodic = self.periodic.iter().filter(|&&line| is_packet(line)).count();
        !self.timeline.entries.is_empty()
            || (periodic > 0 && periodic + times.len() > 1)
            || times.windows(2).any(|pair| pair[0] == pair[1])
    }

    /// The line that has to happen before anything else, as soon as it can.
    pub fn due(&self, Moment { time, progress, met }: Moment) -> Option<usize> {
        let by_time = progress.next_due.filter(|due| due.time <= time).map(|due| due.line);
        let is_urgent = |&line: &usize| {
            matches!(self.lines[line].when, When::AtOnce) && !self.is_done(progress, line)
        };
        let of_scenario =
            self.timeline.entries.get(progress.played as usize).filter(|entry| entry.time <= time);
        met.iter()
            .copied()
            .filter(is_urgent)
            .chain(by_time)
            .min()
            .or(of_scenario.map(|entry| entry.line as usize))
    }

    pub fn is_done(&self, progress: &Progress, line: usize) -> bool {
        match (self.lines[line].when, self.free.binary_search(&line)) {
            (When::Due { last, .. }, _) => {
                progress.next_due.is_none_or(|due| due > Due { time: last, line })
            }
            (_, bit) => bit.is_ok_and(|bit| progress.done[bit / 64] >> (bit % 64) & 1 == 1),
        }
    }

    fn is_pending(&self, progress: &Progress, line: usize) -> bool {
        let follows = matches!(self.lines[line].when, When::Then) && line > 0;
        !self.is_done(progress, line) && (!follows || self.is_done(progress, line - 1))
    }

    /// The free lines that are still to happen and wait for no other line.
    pub fn pending<'a>(&'a self, progress: &'a Progress) -> impl Iterator<Item = usize> + 'a {
        self.free.iter().copied().filter(move |&line| self.is_pending(progress, line))
    }

    /// Whether a line may happen now, but need not happen first.
    pub fn is_open(&self, Moment { time, progress, met }: Moment, line: usize) -> bool {
        let is_allowed = match self.lines[line] {
            Line { when: When::Window { from, .. }, .. } => from <= time,
            Line { when: When::Then, condition, .. } => condition.is_none() || met.contains(&line),
            _ => false,
        };
        is_allowed && self.is_pending(progress, line)
    }

    pub fn open<'a>(&'a self, moment: Moment<'a>) -> impl Iterator<Item = usize> + 'a {
        self.free.iter().copied().filter(move |&line| self.is_open(moment, line))
    }

    /// Of some edges of windows, the first from `time` on whose line is still to happen.
    fn next_edge(&self, edges: &[Due], progress: &Progress, time: Time) -> Option<Due> {
        let later = &edges[edges.partition_point(|edge| edge.time < time)..];
        later.iter().copied().find(|edge| !self.is_done(progress, edge.line))
    }

    /// A line without which time cannot pass. No window has closed unused, for that reason.
    pub fn holds_up_time(&self, moment: Moment) -> Option<usize> {
        let closing = || self.next_edge(&self.window_edges[1], moment.progress, moment.time);
        self.due(moment)
            .or_else(|| closing().filter(|edge| edge.time == moment.time).map(|edge| edge.line))
    }

    /// The next time after `time` at which a line is due, or a window opens or closes.
    pub fn next_time(&self, progress: &Progress, time: Time) -> Option<Time> {
        let of_scenario = self
            .timeline
            .entries
            .get(progress.played as usize)
            .map(|entry| entry.time)
            .or(self.timeline.cut_at);
        self.window_edges
            .iter()
            .filter_map(|edges| self.next_edge(edges, progress, time + 1))
            .chain(progress.next_due)
            .map(|due| due.time)
            .chain(of_scenario)
            .min()
    }

    pub fn after(&self, progress: &Progress, line: usize) -> Progress {
        let mut after = progress.clone();
        match self.free.binary_search(&line) {
            Ok(bit) => after.done[bit / 64] |= 1 << (bit % 64),
            Err(_) if matches!(self.lines[line].when, When::Scenario) => after.played += 1,
            Err(_) => after.next_due = self.due_after(progress.next_due),
        }
        after
    }

    /// The next event of the scenario, with the number of those before it.
    pub fn next_of_scenario(&self, progress: &Progress) -> Option<(u32, &Entry)> {
        Some((progress.played, self.timeline.entries.get(progress.played as usize)?))
    }

    /// How many events have happened at moments that the script leaves free.
    pub fn free_events(&self, progress: &Progress) -> u32 {
        let is_free = |&&line: &&usize| !matches!(self.lines[line].when, When::AtOnce);
        let done = self.free.iter().filter(is_free).filter(|&&line| self.is_done(progress, line));
        done.count() as u32 + self.changes - progress.changes_left
    }

    /// The same progress a whole number of cycles earlier, once only lines without an end are left.
    /// So a script that goes on for ever has finitely many of these.
    pub fn rewound(&self, mut progress: Progress) -> Progress {
        let mut periods = self.lines.iter().filter(|line| line.when.is_endless());
        let cycle = periods.try_fold(1, |cycle: Time, line| {
            let When::Due { period, .. } = line.when else { return None };
            (cycle / greatest_common_divisor(cycle, period)).checked_mul(period)
        });
        if let (Some(cycle), Some(due)) = (cycle, &mut progress.next_due) {
            let beyond = due.time.saturating_sub(self.last_named_time() + 1);
            due.time -= beyond - beyond % cycle;
        }
        progress
    }

    /// Whether some event may be put off for as long as time goes on.
    pub fn has_free_times(&self) -> bool {
        self.changes > 0 || self.lines.iter().any(|line| matches!(line.when, When::Then))
    }

    pub fn may_change_links(&self) -> bool {
        self.changes > 0
            || self.lines.iter().any(|line| !matches!(line.event, Some(Event::Newpkt { .. })))
    }

    /// The last time that a line names. One that goes on for ever counts with its first.
    pub fn last_named_time(&self) -> Time {
        let named = |line: &Line| match line.when {
            When::Due { first, .. } if line.when.is_endless() => first,
            When::Due { last, .. } | When::Window { to: last, .. } => last,
            When::Then | When::AtOnce | When::Scenario => 0,
        };
        self.lines.iter().map(named).max().unwrap_or(0)
    }

    /// The event of a line at this moment, and whether it changes a link in one direction only.
    pub fn event(
        &self,
        world: &World,
        line: usize,
        moment: Moment,
    ) -> Result<(Event<Value>, bool), Fault> {
        Ok(match self.written_event(world, line, moment.time)? {
            Some(event) => (event, false),
            None => self.timeline.entries[moment.progress.played as usize].event(),
        })
    }

    pub(super) fn written_event(
        &self,
        world: &World,
        line: usize,
        time: Time,
    ) -> Result<Option<Event<Value>>, Fault> {
        let evaluate = |event: &Event<CodeId>| {
            evaluate_event(world, &event.map(|&code| &world.program.code[code]), time)
        };
        self.lines[line].event.as_ref().map(evaluate).transpose()
    }

    /// Adds a line that events of the scenario are put down to, and returns its index.
    pub(super) fn add_scenario_line(&mut self, span: Span) -> u32 {
        self.lines.push(Line { when: When::Scenario, condition: None, event: None, span });
        self.lines.len() as u32 - 1
    }
}

impl When {
    /// Whether a line is due again and again for ever.
    pub fn is_endless(self) -> bool {
        matches!(self, When::Due { period, last, .. } if last + period > MAX_TIME)
    }
}

fn greatest_common_divisor(one: Time, other: Time) -> Time {
    if other == 0 { one } else { greatest_common_divisor(other, one % other) }
}

fn when(world: &World, line: &ScriptLine<CodeId>) -> Result<When, Fault> {
    let time = |code| natural(world, code, 0, "a time");
    let in_order = |from, to| expect_order(from, Some(to), line.span);
    Ok(match line.timing {
        Timing::At(at) => time(at).map(|at| When::Due { first: at, period: 1, last: at })?,
        Timing::Every { period, from, to } => {
            let period = natural(world, period, 1, "a period")?;
            let first = from.map_or(Ok(0), time)?;
            let end = match to {
                Some(to) if constant(world, to)? != Value::Infinity => time(to)?,
                _ => MAX_TIME,
            };
            in_order(first, end)?;
            When::Due { first, period, last: end - (end - first) % period }
        }
        Timing::Window(from, to) => {
            let (from, to) = (time(from)?, time(to)?);
            in_order(from, to)?;
            When::Window { from, to }
        }
        Timing::Then => When::Then,
        Timing::AtOnce => When::AtOnce,
    })
}

pub fn evaluate_event(
    world: &World,
    event: &Event<&Code>,
    time: Time,
) -> Result<Event<Value>, Fault> {
    let value = |code: &Code| {
        defined(world, code, Environment { clock: &Value::Int(time as i64), ..Environment::EMPTY })
    };
    let invalid = |message: String, code: &Code| {
        Box::new(
            Diagnostic::error(syntax::Code::Network, message)
                .at(code.expr.span, format!("at time {time}")),
        )
    };
    let node = |code: &Code| match value(code)? {
        node if world.nodes.contains(&node) => Ok(node),
        address => {
            Err(invalid(format!("`{}` is no node of this network", world.show(&address)), code))
        }
    };
    match *event {
        Event::Newpkt { node: at, data, destination } => Ok(Event::Newpkt {
            node: node(at)?,
            data: value(data)?,
            destination: value(destination)?,
        }),
        Event::Link { up, node: from, peer: to } => match (node(from)?, node(to)?) {
            (node, peer) if node == peer => {
                Err(invalid("a node cannot be linked to itself".to_owned(), to))
            }
            (node, peer) => Ok(Event::Link { up, node, peer }),
        },
    }
}

impl Progress {
    pub fn after_a_change(&self) -> Progress {
        Progress { changes_left: self.changes_left - 1, ..self.clone() }
    }
}
