//! Applies `override in P:`, which changes some lines of a process and keeps the rest.

mod carry;

use std::collections::{BTreeMap, BTreeSet};
use std::mem::discriminant;

use crate::syntax::ast::{
    Definition, Expr, ExprKind, Item, MAX_DEPTH, Patch, Placement, Prefix, PrefixKind, Process,
    Splice,
};
use crate::syntax::{Code, Diagnostic, Loaded, Span, listing};

/// The most prefixes that patches may copy. Each `...` beyond the first doubles what follows.
const MAX_GROWTH: usize = 1_000_000;

pub fn apply_all(items: &mut [Item], files: &Loaded) -> Result<(), Diagnostic> {
    let mut places = BTreeMap::new();
    let mut patches = Vec::new();
    for (index, item) in items.iter().enumerate() {
        match item {
            Item::Process(process)
                if process.overrides || !places.contains_key(&process.name.text) =>
            {
                places.insert(process.name.text.clone(), index);
            }
            Item::Patch(patch) => patches.push((index, patch.clone())),
            _ => {}
        }
    }
    let mut patcher = Patcher { items, places, growth: 0 };
    patches.iter().try_for_each(|(index, patch)| patcher.splice_all(*index, patch, files))?;
    // These come last, so that every call is written with the parameters that were declared.
    for (_, patch) in &patches {
        patch
            .carried
            .iter()
            .try_for_each(|(name, first)| patcher.carry(&patch.processes, name, first, files))?;
    }
    Ok(())
}

struct Patcher<'a> {
    items: &'a mut [Item],
    /// Where the definition of each process stands that counts.
    places: BTreeMap<String, usize>,
    growth: usize,
}

impl Patcher<'_> {
    fn definition(&mut self, place: usize) -> &mut Definition<Process> {
        let Item::Process(definition) = &mut self.items[place] else {
            unreachable!("only processes have places")
        };
        definition
    }

    fn splice_all(
        &mut self,
        index: usize,
        patch: &Patch,
        files: &Loaded,
    ) -> Result<(), Diagnostic> {
        let (mut targets, mut is_superseded) = (BTreeSet::new(), false);
        for name in &patch.processes {
            let Some(&place) = self.places.get(&name.text) else {
                let message = format!("there is no process `{}` to override", name.text);
                return Err(Diagnostic::error(Code::UnknownName, message)
                    .at(name.span, "unknown process")
                    .suggest(&name.text, self.places.keys().map(String::as_str)));
            };
            let definition = self.definition(place);
            if definition.overrides
                && place > index
                && !files.same_file(definition.name.span, name.span)
            {
                is_superseded = true;
            } else {
                targets.insert(place);
            }
        }
        for splice in &patch.splices {
            let mut splicer = Splicer { splice, matches: 0, growth: self.growth };
            targets
                .iter()
                .try_for_each(|&place| splicer.within(&mut self.definition(place).body))?;
            self.growth = splicer.growth;
            if splicer.matches == 0 && !is_superseded {
                let names =
                    listing(patch.processes.iter().map(|name| format!("`{}`", name.text)), "or");
                return Err(Diagnostic::error(Code::UnknownName, format!("there is no such line in {names}"))
                    .at(splice.span, "this matches nothing")
                    .help("write the line as it stands after earlier overrides; `_` matches any expression"));
            }
        }
        Ok(())
    }
}

struct Splicer<'a> {
    splice: &'a Splice,
    matches: usize,
    growth: usize,
}

impl Splicer<'_> {
    /// It goes backwards, so that it never looks at what it has put in.
    fn within(&mut self, process: &mut Process) -> Result<(), Diagnostic> {
        // Brackets around the rest of a sequence mean nothing.
        while let Process::Sequence(prefixes, end) = process
            && let Process::Sequence(more, last) = &mut **end
        {
            prefixes.append(more);
            **end = std::mem::replace(last, Process::Rest(self.splice.span));
        }
        process.branches_mut().into_iter().try_for_each(|branch| self.within(branch))?;
        let Process::Sequence(prefixes, end) = process else { return Ok(()) };
        let Splice { placement, pattern, body, span } = self.splice;
        let mut unseen = prefixes.len();
        while let Some(start) = prefixes[..unseen].windows(pattern.len()).rposition(|found| {
            pattern.iter().zip(found).all(|(wanted, found)| prefix_fits(&wanted.kind, &found.kind))
        }) {
            (unseen, self.matches) = (start, self.matches + 1);
            let cut = if *placement == Placement::Before { start } else { start + pattern.len() };
            let rest =
                joined(prefixes.split_off(cut), std::mem::replace(end, Process::Rest(*span)));
            let replaced = if *placement == Placement::Instead {
                prefixes.split_off(start)
            } else {
                Vec::new()
            };
            let failure = replaced.into_iter().rev().find_map(|prefix| match prefix.kind {
                PrefixKind::Unicast(_, _, failure) => failure,
                _ => None,
            });
            let mut filled = body.clone();
            self.fill(&mut filled, &rest, failure.as_deref().unwrap_or(&rest))?;
            if depth(&mut filled) > MAX_DEPTH {
                return Err(too_large(*span));
            }
            match filled {
                Process::Sequence(more, last) => (prefixes.extend(more), *end = last).0,
                other => **end = other,
            }
        }
        if prefixes.is_empty() {
            *process = std::mem::replace(end, Process::Rest(*span));
        }
        Ok(())
    }

    /// In the failure branch of a unicast, `...` is the failure branch of the one that is replaced.
    fn fill(
        &mut self,
        process: &mut Process,
        rest: &Process,
        failure: &Process,
    ) -> Result<(), Diagnostic> {
        match process {
            Process::Rest(_) => {
                *process = rest.clone();
                self.growth += size(process);
            }
            Process::Sequence(prefixes, end) => {
                for prefix in prefixes.iter_mut() {
                    if let PrefixKind::Unicast(_, _, Some(branch)) = &mut prefix.kind {
                        self.fill(branch, failure, failure)?;
                    }
                }
                self.fill(end, rest, failure)?;
                let end = std::mem::replace(&mut **end, Process::Rest(self.splice.span));
                *process = joined(std::mem::take(prefixes), end);
            }
            _ => process
                .branches_mut()
                .into_iter()
                .try_for_each(|branch| self.fill(branch, rest, failure))?,
        }
        if self.growth > MAX_GROWTH { Err(too_large(self.splice.span)) } else { Ok(()) }
    }
}

fn joined(mut prefixes: Vec<Prefix>, end: Process) -> Process {
    match end {
        _ if prefixes.is_empty() => end,
        Process::Sequence(more, end) => {
            prefixes.extend(more);
            Process::Sequence(prefixes, end)
        }
        _ => Process::Sequence(prefixes, Box::new(end)),
    }
}

fn size(process: &mut Process) -> usize {
    let own = if let Process::Sequence(prefixes, _) = process { prefixes.len() } else { 1 };
    own + process.branches_mut().into_iter().map(size).sum::<usize>()
}

fn depth(process: &mut Process) -> u32 {
    1 + process.branches_mut().into_iter().map(depth).max().unwrap_or(0)
}

fn too_large(place: Span) -> Diagnostic {
    Diagnostic::error(Code::Limit, "this override makes the process too large")
        .at(place, "each `...` is a copy of all that follows such a line")
        .help("call a process of its own for what the copies share")
}

fn prefix_fits(wanted: &PrefixKind, found: &PrefixKind) -> bool {
    use PrefixKind::*;
    match (wanted, found) {
        (Guard(wanted), Guard(found))
        | (Broadcast(wanted), Broadcast(found))
        | (Send(wanted), Send(found))
        | (Deliver(wanted), Deliver(found)) => fits(wanted, found),
        (Assign(name, wanted), Assign(own, found)) => name.text == own.text && fits(wanted, found),
        (Groupcast(to, wanted), Groupcast(own, found))
        | (Unicast(to, wanted, _), Unicast(own, found, _)) => fits(to, own) && fits(wanted, found),
        (Receive(name), Receive(own)) => name.text == own.text,
        _ => false,
    }
}

fn fits(wanted: &Expr, found: &Expr) -> bool {
    use ExprKind::*;
    let has_same_head = match (&wanted.kind, &found.kind) {
        (Wildcard, _) => return true,
        (Bool(one), Bool(other)) => one == other,
        (Int(one), Int(other)) => one == other,
        (Name(one), Name(other)) => one == other,
        (Observe(one, _), Observe(other, _)) => one.text == other.text,
        (Binary(one, _), Binary(other, _)) => one == other,
        (Quantified { quantifier: one, .. }, Quantified { quantifier: other, .. }) => one == other,
        (one, other) => discriminant(one) == discriminant(other),
    };
    let (wanted, found) = (wanted.kind.children(), found.kind.children());
    has_same_head
        && wanted.len() == found.len()
        && wanted.into_iter().zip(found).all(|(wanted, found)| fits(wanted, found))
}
