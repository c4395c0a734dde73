//! The formulas of a search, as cases that are compiled together with their probes.

use std::collections::BTreeSet;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::probes::{Found, Prober, Reading, add_observed};
use super::split::Splitter;
use crate::check::code::{Code, Observed};
use crate::data::{Ip, World};
use crate::engine::Engine;
use crate::engine::expressions::Expressions;
use crate::engine::form::{Expr, Form, Goal, Kind, Source, Var};
use crate::syntax::{Span, with_deep_stack};

const MOST_CASES: usize = 256;

pub struct Cases {
    pub cases: Vec<Case>,
    /// For each formula, the cases of which one is true exactly if it has the wanted value.
    pub of_formula: Vec<Range<usize>>,
    /// There are none if each formula is one case, for the plain evaluator.
    pub expressions: Option<Expressions>,
}

pub struct Case {
    /// The number of its expression, or else that of its formula.
    pub test: usize,
    /// Their values at all nodes, and the time, settle the value of the case.
    pub probes: Vec<Probe>,
    /// The same with larger parts, which may read the time too.
    pub timed_probes: Vec<Probe>,
    /// Whether the time matters apart from the values of the timed probes.
    pub reads_time_directly: bool,
}

/// A part of a case that reads one node and nothing else of the state. Equal probes have one value.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Probe {
    /// The number of its expression, whose argument is the node. With none, it is one whole variable.
    pub expression: Option<usize>,
    pub reads: BTreeSet<Observed>,
    /// With none, it applies to each node.
    node: Option<Ip>,
}

impl Probe {
    fn whole(what: Observed, node: Option<Ip>) -> Probe {
        Probe { expression: None, reads: [what].into(), node }
    }

    pub fn applies_to(&self, node: Ip) -> bool {
        self.node.is_none_or(|own| own == node)
    }
}

impl Case {
    pub fn probes_at(&self, node: Ip) -> impl Iterator<Item = &Probe> {
        self.probes.iter().filter(move |probe| probe.applies_to(node))
    }

    /// All that this case reads of one node.
    pub fn reads(&self, node: Ip) -> BTreeSet<Observed> {
        self.probes_at(node).flat_map(|probe| &probe.reads).copied().collect()
    }

    /// That of which its probes give the whole value.
    pub fn whole_reads(&self, node: Ip) -> BTreeSet<Observed> {
        let whole = self.probes_at(node).filter(|probe| probe.expression.is_none());
        whole.flat_map(|probe| &probe.reads).copied().collect()
    }
}

impl Cases {
    /// Each formula is one case, which reads whole variables.
    pub fn plain(world: &World, formulas: &[Code]) -> Cases {
        let case = |(test, formula): (usize, &Code)| {
            let observed = world.program.uses([formula]).observed.into_keys();
            let probes: Vec<Probe> = observed.map(|what| Probe::whole(what, None)).collect();
            let reads_time_directly = formula.reads_time();
            Case { test, timed_probes: probes.clone(), probes, reads_time_directly }
        };
        Cases {
            cases: formulas.iter().enumerate().map(case).collect(),
            of_formula: (0..formulas.len()).map(|formula| formula..formula + 1).collect(),
            expressions: None,
        }
    }

    /// For each formula, `wanted` has the truth value that is looked for.
    pub fn compiled(
        engine: &Engine,
        world: &World,
        formulas: &[Code],
        wanted: &[bool],
    ) -> Option<Cases> {
        with_deep_stack(|| {
            let mut form = Form::of_formulas(world, &engine.request, formulas).ok()?;
            let parameter = Var(form.variables);
            form.variables += 1;
            let (mut cases, mut of_formula, mut terms) = (Vec::new(), Vec::new(), Terms::default());
            for (formula, &wanted) in std::mem::take(&mut form.formulas).into_iter().zip(wanted) {
                let (types, variables, place) = (&form.types, &mut form.variables, formula.span);
                let mut splitter = Splitter { types, variables, place, cases: Vec::new() };
                splitter.split(formula, wanted, MOST_CASES);
                of_formula.push(cases.len()..cases.len() + splitter.cases.len());
                for case in splitter.cases {
                    let mut prober = Prober::new(world, &mut form, parameter);
                    prober.cover(case.clone());
                    cases.push(terms.case(case, prober.found, prober.reads_time_directly));
                }
            }
            let expressions = Some(Expressions::new(world, form, terms.all, &[parameter])?);
            Some(Cases { cases, of_formula, expressions })
        })
    }
}

/// The expressions to compile. Those that are written alike get one number.
#[derive(Default)]
struct Terms {
    all: Vec<Expr>,
    numbers: FxHashMap<String, usize>,
}

impl Terms {
    fn case(&mut self, test: Expr, found: Vec<Found>, reads_time_directly: bool) -> Case {
        let (mut probes, mut timed_probes) = (BTreeSet::new(), BTreeSet::new());
        for Found { node, reading } in found {
            let (probe, reads_time) = match reading {
                Reading::Whole(what) => (Probe::whole(what, node), false),
                Reading::Term(term) => {
                    let (mut reads, reads_time) = (BTreeSet::new(), term.reads_clock());
                    add_observed(&term, &mut reads);
                    (Probe { expression: Some(self.number(term)), reads, node }, reads_time)
                }
            };
            match reads_time {
                true => probes.extend(probe.reads.iter().map(|&what| Probe::whole(what, node))),
                false => _ = probes.insert(probe.clone()),
            }
            timed_probes.insert(probe);
        }
        Case {
            test: self.number(test),
            probes: probes.into_iter().collect(),
            timed_probes: timed_probes.into_iter().collect(),
            reads_time_directly,
        }
    }

    fn number(&mut self, term: Expr) -> usize {
        let (mut canonical, mut bound) = (term.clone(), Vec::new());
        term.add_bound(&mut bound);
        anonymise(&mut canonical, &bound);
        *self.numbers.entry(format!("{canonical:?}")).or_insert_with(|| {
            self.all.push(term);
            self.all.len() - 1
        })
    }
}

/// Forgets the places in the text, and numbers the `bound` variables by their order.
fn anonymise(expr: &mut Expr, bound: &[Var]) {
    fn renumber(var: &mut Var, bound: &[Var]) {
        var.0 = bound.iter().position(|own| own == var).map_or(u32::MAX, |place| place as u32);
    }
    fn renumber_goals(goals: &mut [Goal], bound: &[Var]) {
        for goal in goals {
            if let Goal::Each(_, Source::Either(branches)) = goal {
                branches.iter_mut().for_each(|branch| renumber_goals(&mut branch.goals, bound));
            }
            if let Goal::Bind(var, _) | Goal::Lazy(var, _) | Goal::Each(var, _) = goal {
                renumber(var, bound);
            }
        }
    }
    expr.span = Span::new(0, 0);
    match &mut expr.kind {
        Kind::Var(var) => renumber(var, bound),
        Kind::If(query, _) | Kind::Collect(query) | Kind::Best { query, .. } => {
            renumber_goals(&mut query.goals, bound)
        }
        _ => {}
    }
    expr.for_each_child_mut(&mut |child| anonymise(child, bound));
}
