//! Builds sequential process expressions.

use super::{Builder, Pair, Parts, Rule, nesting_error};
use crate::syntax::ast::{
    Call, Expr, ExprKind, MAX_DEPTH, Patch, Placement, Prefix, PrefixKind, Process, Splice,
};
use crate::syntax::{Code, Diagnostic, Span};

impl Builder {
    pub(super) fn process(&mut self, pair: Pair) -> Process {
        self.check_indentation(&pair);
        let span = self.span(&pair);
        let summands = Parts::of(pair).filter(|part| part.as_rule() == Rule::summand);
        match <[Process; 1]>::try_from(summands.map(|pair| self.summand(pair)).collect::<Vec<_>>())
        {
            Ok([only]) => only,
            Err(summands) => Process::Choice(summands, span),
        }
    }

    pub(super) fn patch(&mut self, parts: Parts) -> Patch {
        let mut patch = Patch { processes: Vec::new(), splices: Vec::new(), carried: Vec::new() };
        for part in parts {
            match part.as_rule() {
                Rule::names => patch.processes = self.names(part),
                Rule::splice => patch.splices.push(self.splice(Parts::of(part))),
                Rule::carried => {
                    patch.carried.extend(Parts::of(part).map(|pair| self.valued_name(pair)))
                }
                _ => {}
            }
        }
        patch
    }

    fn splice(&mut self, mut parts: Parts) -> Splice {
        let placement = match parts.pop().as_rule() {
            Rule::before => Placement::Before,
            Rule::after => Placement::After,
            _ => Placement::Instead,
        };
        let lines = parts.pop();
        let span = self.span(&lines);
        let pattern = Parts::of(lines).map(|line| self.process_prefix(line)).collect();
        let body = parts.next().map_or(Process::Rest(span), |body| self.process(body));
        Splice { placement, pattern, body, span }
    }

    /// Gives each `>` to the nearest unicast before it that has none yet.
    fn summand(&mut self, pair: Pair) -> Process {
        // Each sequence but the first is the failure branch of a unicast in the one below it.
        let mut open: Vec<OpenSequence> = Vec::new();
        for part in pair.into_inner() {
            if part.as_rule() == Rule::sequence {
                open.push(self.sequence(part));
                continue;
            }
            while open.len() > 1 && open.last().is_some_and(|top| top.unicasts.is_empty()) {
                close_top(&mut open);
            }
            let span = self.span(&part);
            if open.len() > MAX_DEPTH as usize {
                self.errors.push(nesting_error(span));
                break;
            }
            if open[0].unicasts.is_empty() {
                self.errors.push(stray_failure_branch(span));
                break;
            }
        }
        while open.len() > 1 {
            close_top(&mut open);
        }
        open.remove(0).finish()
    }

    fn sequence(&mut self, pair: Pair) -> OpenSequence {
        let (mut prefixes, mut unicasts) = (Vec::new(), Vec::new());
        for part in Parts::of(pair) {
            let end = match part.as_rule() {
                Rule::rest => Process::Rest(self.span(&part)),
                Rule::call => Process::Call(self.call(part)),
                Rule::process_group => self.process(Parts::of(part).pop()),
                rule => {
                    if rule == Rule::unicast {
                        unicasts.push(prefixes.len());
                    }
                    prefixes.push(self.process_prefix(part));
                    continue;
                }
            };
            return OpenSequence { prefixes, end, unicasts };
        }
        unreachable!("a sequence ends in a call or a group")
    }

    pub(super) fn call(&mut self, pair: Pair) -> Call {
        let span = self.span(&pair);
        let mut parts = Parts::of(pair);
        Call { name: self.name(parts.pop()), arguments: self.exprs(parts.pop()), span }
    }

    fn process_prefix(&mut self, pair: Pair) -> Prefix {
        let (rule, span) = (pair.as_rule(), self.span(&pair));
        let mut parts = Parts::of(pair);
        let kind = match rule {
            Rule::guard => PrefixKind::Guard(self.expr(parts.pop())),
            Rule::assignment => self.assignment(parts),
            Rule::broadcast => PrefixKind::Broadcast(self.expr(parts.pop())),
            Rule::groupcast => {
                PrefixKind::Groupcast(self.expr(parts.pop()), self.expr(parts.pop()))
            }
            Rule::unicast => {
                PrefixKind::Unicast(self.expr(parts.pop()), self.expr(parts.pop()), None)
            }
            Rule::send => PrefixKind::Send(self.expr(parts.pop())),
            Rule::receive => PrefixKind::Receive(self.name(parts.pop())),
            Rule::deliver => PrefixKind::Deliver(self.expr(parts.pop())),
            rule => unreachable!("{rule:?} is no prefix"),
        };
        Prefix { kind, span }
    }

    /// `v[k] := e` is short for `v := v[k := e]`.
    fn assignment(&mut self, mut parts: Parts) -> PrefixKind {
        let variable = self.name(parts.pop());
        let Some(index) = parts.pop_if(Rule::index) else {
            return PrefixKind::Assign(variable, self.expr(parts.pop()));
        };
        let (key, value) = (self.expr(Parts::of(index).pop()), self.expr(parts.pop()));
        let span = variable.span.to(value.span);
        let update = ExprKind::Update(Box::new([Expr::name(&variable), key, value]));
        PrefixKind::Assign(variable, self.node(update, span))
    }
}

struct OpenSequence {
    prefixes: Vec<Prefix>,
    end: Process,
    /// The places in `prefixes` of the unicasts with no failure branch yet.
    unicasts: Vec<usize>,
}

impl OpenSequence {
    fn finish(self) -> Process {
        if self.prefixes.is_empty() {
            self.end
        } else {
            Process::Sequence(self.prefixes, Box::new(self.end))
        }
    }
}

fn close_top(open: &mut Vec<OpenSequence>) {
    if let (Some(branch), Some(owner)) = (open.pop(), open.last_mut())
        && let Some(at) = owner.unicasts.pop()
        && let PrefixKind::Unicast(_, _, failure) = &mut owner.prefixes[at].kind
    {
        *failure = Some(Box::new(branch.finish()));
    }
}

fn stray_failure_branch(span: Span) -> Diagnostic {
    Diagnostic::error(Code::Syntax, "this failure branch belongs to no unicast")
        .at(span, "no unicast before this is without one")
        .help("`+` binds more weakly than `>`, so a choice needs brackets: `unicast(d, m). (P + Q) > R`")
}
