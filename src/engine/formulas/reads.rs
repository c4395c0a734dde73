//! Finds which nodes, rows and columns a planned expression reads.

use std::collections::BTreeMap;

use crate::check::builtin::Builtin;
use crate::check::code::Observed;
use crate::engine::form::{Expr, Goal, Kind, Operation, Source, Types, Var};

pub struct Reads<'t> {
    types: &'t Types,
    key: Option<Var>,
    /// The variables that hold an observed value, and those that hold a row of one.
    tables: BTreeMap<Var, Observed>,
    rows: BTreeMap<Var, Observed>,
    /// The node of each observation, if that is a variable.
    pub nodes: Vec<Option<Var>>,
    pub columns: BTreeMap<Observed, u64>,
    /// Whether it reads only rows that begin with the `key`.
    pub is_keyed: bool,
}

impl<'t> Reads<'t> {
    pub fn new(types: &'t Types, key: Option<Var>) -> Reads<'t> {
        let (tables, rows, columns) = Default::default();
        Reads { types, key, tables, rows, nodes: Vec::new(), columns, is_keyed: true }
    }

    fn table(&self, expr: &Expr) -> Option<Observed> {
        let Kind::Var(var) = expr.kind else { return None };
        self.tables.get(&var).copied().filter(|_| self.types[expr.ty].is_set())
    }

    fn read(&mut self, what: Observed, columns: std::ops::Range<usize>) {
        let bits = columns.fold(0, |bits, column| bits | 1 << column.min(63));
        *self.columns.entry(what).or_default() |= bits;
    }

    /// Takes in a look-up of the rows that begin with these `keys`.
    fn look_up(&mut self, what: Observed, keys: &[Expr]) {
        let mut first = keys.first();
        while let Some(parts) = first.and_then(|own| own.operands_of(Operation::Make(None))) {
            first = parts.first();
        }
        self.is_keyed &= first.zip(self.key).is_some_and(|(first, key)| first.is_var(key));
        self.read(what, 0..keys.iter().map(|key| self.types[key.ty].width()).sum());
        keys.iter().for_each(|key| self.expr(key));
    }

    pub fn expr(&mut self, expr: &Expr) {
        if let Some((var, columns)) = expr.columns(self.types) {
            if let Some(&what) = self.rows.get(&var) {
                self.read(what, columns);
            } else if let Some(&what) = self.tables.get(&var) {
                self.is_keyed = false;
                self.read(what, 0..64);
            }
            return;
        }
        match &expr.kind {
            Kind::Apply(Operation::Builtin(Builtin::In), sides)
                if let Some(what) = self.table(&sides[1]) =>
            {
                self.look_up(what, &sides[..1])
            }
            Kind::Apply(Operation::Observe(what), node) => {
                self.is_keyed = false;
                self.nodes.push(None);
                self.read(*what, 0..64);
                self.expr(&node[0]);
            }
            _ => match expr.query() {
                Some(query) => {
                    query.goals.iter().for_each(|goal| self.goal(goal));
                    self.expr(&query.head);
                    if let Kind::If(_, otherwise) = &expr.kind {
                        self.expr(otherwise);
                    }
                }
                None => expr.for_each_child(&mut |child| self.expr(child)),
            },
        }
    }

    fn goal(&mut self, goal: &Goal) {
        match goal {
            Goal::Bind(var, Expr { kind: Kind::Apply(Operation::Observe(what), node), .. }) => {
                self.tables.insert(*var, *what);
                self.nodes.push(if let Kind::Var(node) = node[0].kind { Some(node) } else { None });
                self.read(*what, 0..0);
                self.expr(&node[0]);
            }
            Goal::Bind(row, Expr { kind: Kind::Apply(Operation::Find, sides), .. })
                if let Some(what) = self.table(&sides[0]) =>
            {
                self.rows.insert(*row, what);
                self.look_up(what, &sides[1..]);
            }
            Goal::Each(row, Source::Elements { collection, keys, .. })
                if let Some(what) = self.table(collection) =>
            {
                self.rows.insert(*row, what);
                self.look_up(what, keys);
            }
            Goal::Each(_, Source::Either(branches)) => {
                for branch in branches {
                    branch.goals.iter().for_each(|goal| self.goal(goal));
                    self.expr(&branch.head);
                }
            }
            _ => goal.for_each_expr(&mut |expr| self.expr(expr)),
        }
    }
}
