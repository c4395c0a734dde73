//! Formulas, as decision trees over what they read of each node.
//!
//! A *probe* is a largest part of a formula that reads one node only, such as `nhop(rt@ip, dip)` for given
//! `ip` and `dip`. A probe has a tree for each view of its node, and a formula has one tree whose
//! questions are probes. So a new combination of known views costs no evaluation.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::FIRST_OWN;
use super::datum::{Datum, Shape};
use super::decision::{Branches, Inquiry, Outcome, Stop, Tree};
use super::evaluate::{Evaluator, if_defined};
use super::skeleton::{Excerpt, renumbered, with_symbols};
use super::tables::{Lens, Tables};
use crate::check::code::{Code, Expr, ExprKind, Goal, Observed, Pattern, Slot};
use crate::check::program::{FunctionId, Program};
use crate::data::{Ip, Value};
use crate::syntax::Span;
use crate::verify::table::Numbering;
use crate::verify::zones::halt::Halt;
use crate::verify::zones::linear::Symbol;
use crate::verify::zones::solver::{Binding, Solver};
use crate::verify::zones::zone::Point;

/// What formulas can see of a node.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct NodeView {
    pub lens: Lens,
    /// The excerpts of its processes, leftmost first. Their points follow each other in this order.
    pub processes: SmallVec<[u32; 2]>,
    /// The skeleton of its deliveries, whose points come last.
    pub delivered: Option<u32>,
    /// A bit for each node in its range.
    pub range: u64,
}

/// A formula or another expression about the network, with its decision trees.
pub struct Formula<'c> {
    pub code: &'c Code,
    /// The truth value that `cases` looks for.
    pub wanted: bool,
    /// Its leaves have the value, or `None` where that is undefined.
    pub whole: Tree<Option<Value>>,
    /// Its leaves say whether the case that leads there has the wanted value.
    pub cases: Tree<Option<Value>>,
}

/// Where `variable@node` looks.
#[derive(Clone, Copy)]
pub enum Observer<'a> {
    None,
    /// It asks for the values of probes.
    Probing(&'a Probes<'a>, &'a Tables<'a>),
    /// Within a probe: all that can be read of its node.
    Node(&'a [(Observed, Datum)]),
}

/// An expression that reads one node only.
struct Reader<'c> {
    expr: &'c Expr,
    /// The expression that names the node.
    node: &'c Expr,
    free_slots: Vec<Slot>,
    frame_size: usize,
}

#[derive(PartialEq, Eq, Hash)]
struct Probe {
    node: Ip,
    subject: Subject,
}

#[derive(PartialEq, Eq, Hash)]
enum Subject {
    /// A reader, by its address, with the values of its free variables.
    Reader(usize, Vec<Datum>),
    /// One variable, where the expression round it reads more or has unknown numbers from outside.
    Variable(u32),
}

pub struct Probes<'c> {
    /// By the address of the expression.
    readers: FxHashMap<usize, Reader<'c>>,
    observed: Vec<Observed>,
    probes: Numbering<Probe>,
    /// For each view, the tree of each probe. An undefined value is an unset one.
    views: Numbering<NodeView, Branches<Tree<Excerpt>>>,
}

fn address(expr: &Expr) -> usize {
    std::ptr::from_ref(expr) as usize
}

impl<'c> Formula<'c> {
    pub fn new(code: &'c Code, wanted: bool) -> Formula<'c> {
        Formula { code, wanted, whole: Tree::default(), cases: Tree::default() }
    }
}

impl<'c> Probes<'c> {
    pub fn new(program: &'c Program, formulas: &[&'c Code]) -> Probes<'c> {
        let uses = program.uses(formulas.iter().copied());
        let observes = |function: &FunctionId| {
            program.body_of(*function).is_some_and(|body| !program.uses([body]).observed.is_empty())
        };
        let observing: BTreeSet<FunctionId> =
            uses.functions.iter().copied().filter(observes).collect();
        let bodies = observing.iter().filter_map(|&function| program.body_of(function));
        let mut readers = FxHashMap::default();
        for code in formulas.iter().copied().chain(bodies) {
            let own = code.expr.descendants().filter_map(|expr| reader(expr, code, &observing));
            readers.extend(own.map(|reader| (address(reader.expr), reader)));
        }
        let observed = uses.observed.into_keys().collect();
        Probes { readers, observed, probes: Numbering::default(), views: Numbering::default() }
    }

    pub fn number_of(&self, view: NodeView) -> u32 {
        self.views.number(view)
    }

    pub fn node_of(&self, probe: u32) -> Ip {
        self.probes.key(probe).node
    }

    /// Runs the computation behind one of the trees of a formula.
    pub fn compute(
        &self,
        tables: &Tables,
        formula: &Formula,
        by_cases: bool,
        inquiry: &mut Inquiry,
    ) -> Outcome<Option<Value>> {
        let expr = &formula.code.expr;
        let mut evaluator = Evaluator::new(tables.world(), inquiry);
        evaluator.observer = Observer::Probing(self, tables);
        if by_cases {
            evaluator.locals = vec![Datum::UNSET; formula.code.locals.len()];
            return Ok(Some(Value::Bool(evaluator.has_a_case_that_is(formula.wanted, expr)?)));
        }
        let value = evaluator.evaluate(formula.code)?;
        value.map(|value| value.to_value(&mut |form| inquiry.value(form, expr.span))).transpose()
    }

    /// The value of a probe in a view of its node that has these points.
    pub fn read(
        &self,
        tables: &Tables,
        probe: u32,
        (view, points): (u32, &[Point]),
        solver: &mut Solver,
    ) -> Result<&Excerpt, Halt> {
        let tree = self.views.data(view).get(probe.into(), Tree::default);
        tree.result(solver, Binding::of(points), |inquiry| {
            let contents = contents(tables, self.views.key(view));
            let mut evaluator = Evaluator::new(tables.world(), inquiry);
            evaluator.observer = Observer::Node(&contents);
            let value = match &self.probes.key(probe).subject {
                Subject::Variable(index) => look_up(&contents, self.observed[*index as usize]),
                Subject::Reader(address, values) => {
                    let reader = &self.readers[address];
                    evaluator.locals = vec![Datum::UNSET; reader.frame_size];
                    for (&slot, value) in reader.free_slots.iter().zip(values) {
                        evaluator.locals[slot] = value.clone();
                    }
                    evaluator.value(reader.expr)
                }
            };
            Ok(tables.excerpt(&if_defined(value)?.unwrap_or(Datum::UNSET)))
        })
    }
}

/// All that can be read of a node, with the leftmost process first.
fn contents(tables: &Tables, view: &NodeView) -> Vec<(Observed, Datum)> {
    let (mut contents, mut next) = (Vec::new(), FIRST_OWN);
    for &process in &view.processes {
        let values = excerpt_from(tables, process, next);
        next += tables.symbols_in_excerpt(process);
        let named = tables.observed_by(view.lens).iter().zip(values.parts());
        let set = named.filter(|(_, value)| **value != Datum::UNSET);
        contents.extend(set.map(|(&what, value)| (what, value.clone())));
    }
    if let Some(delivered) = view.delivered {
        contents.push((Observed::Delivered, with_symbols(tables.payload(delivered), &mut next)));
    }
    let peers = (0..u64::BITS).filter(|peer| view.range >> peer & 1 == 1);
    let range = Datum::compound(Shape::Set, peers.map(|peer| Datum::Atom(Value::Ip(Ip(peer)))));
    contents.push((Observed::Range, range));
    contents
}

/// The datum of an excerpt, with its own symbols numbered from `first`.
fn excerpt_from(tables: &Tables, excerpt: u32, first: Symbol) -> Datum {
    renumbered(tables.datum_of_excerpt(excerpt), |symbol| symbol - FIRST_OWN + first)
}

fn look_up(contents: &[(Observed, Datum)], what: Observed) -> Outcome<Datum> {
    contents.iter().find(|own| own.0 == what).map(|own| own.1.clone()).ok_or(Stop::Undefined)
}

/// An expression is a reader if it names its one node by a name or by a variable from outside.
fn reader<'c>(expr: &'c Expr, code: &Code, observing: &BTreeSet<FunctionId>) -> Option<Reader<'c>> {
    let (mut node, mut read, mut bound) = (None::<&Expr>, BTreeSet::new(), BTreeSet::new());
    for part in expr.descendants() {
        match &part.kind {
            ExprKind::Call(function, _) if observing.contains(function) => return None,
            ExprKind::Local(slot) => _ = read.insert(*slot),
            ExprKind::Observe(_, own) => match (&node.get_or_insert(own).kind, &own.kind) {
                (ExprKind::Local(one), ExprKind::Local(other)) if one == other => {}
                (ExprKind::Constant(one), ExprKind::Constant(other)) if one == other => {}
                (ExprKind::Node(one), ExprKind::Node(other)) if one == other => {}
                _ => return None,
            },
            _ => {}
        }
        bound.extend(part.bound_slots());
        for goal in part.goals() {
            if let Goal::Match(matching) = goal {
                add_compared_slots(&matching.pattern, &mut read);
            }
        }
    }
    let node =
        node.filter(|node| !matches!(node.kind, ExprKind::Local(slot) if bound.contains(&slot)))?;
    let free_slots = read.difference(&bound).copied().collect();
    Some(Reader { expr, node, free_slots, frame_size: code.locals.len() })
}

fn add_compared_slots(pattern: &Pattern, slots: &mut BTreeSet<Slot>) {
    let parts: &[Pattern] = match pattern {
        Pattern::Same(slot) => return slots.extend([*slot]),
        Pattern::Any | Pattern::Bind(_) => &[],
        Pattern::Tuple(parts) | Pattern::List(parts) | Pattern::Construct(_, parts) => parts,
        Pattern::Cons(parts) => &**parts,
    };
    parts.iter().for_each(|part| add_compared_slots(part, slots));
}

impl Evaluator<'_, '_> {
    pub(super) fn is_a_probe(&self, expr: &Expr) -> bool {
        matches!(self.observer, Observer::Probing(probes, _) if probes.readers.contains_key(&address(expr)))
    }

    /// The value of an expression, if it can be had as one probe.
    pub(super) fn probed(&mut self, expr: &Expr) -> Outcome<Option<Datum>> {
        let Observer::Probing(probes, _) = self.observer else { return Ok(None) };
        let Some(reader) = probes.readers.get(&address(expr)) else { return Ok(None) };
        let values: Vec<Datum> =
            reader.free_slots.iter().map(|&own| self.locals[own].clone()).collect();
        if !values.iter().all(|value| value.is_ground() && *value != Datum::UNSET) {
            return Ok(None);
        }
        let node = self.value(reader.node)?.as_ip();
        if node.index() >= self.world.nodes.len() {
            return Ok(None);
        }
        self.ask(Probe { node, subject: Subject::Reader(address(expr), values) }, expr.span)
            .map(Some)
    }

    pub(super) fn observe(&mut self, what: Observed, node: &Expr, at: Span) -> Outcome<Datum> {
        let node = self.value(node)?.as_ip();
        match self.observer {
            Observer::Node(contents) => look_up(contents, what),
            Observer::Probing(probes, _) if node.index() < self.world.nodes.len() => {
                let index = probes.observed.partition_point(|&own| own < what) as u32;
                self.ask(Probe { node, subject: Subject::Variable(index) }, at)
            }
            _ => Err(Stop::Undefined),
        }
    }

    fn ask(&mut self, probe: Probe, at: Span) -> Outcome<Datum> {
        let Observer::Probing(probes, tables) = self.observer else { return Err(Stop::Undefined) };
        let symbols = |excerpt| tables.symbols_in_excerpt(excerpt);
        let (excerpt, first) = self.inquiry.probe(probes.probes.number(probe), at, symbols)?;
        let value = excerpt_from(tables, excerpt, first);
        if value == Datum::UNSET { Err(Stop::Undefined) } else { Ok(value) }
    }
}
