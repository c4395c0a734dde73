//! Compiles terms.

use super::compiler::{Compiler, Inlined, Scope};
use super::frame::{Operand, computed, truth_value};
use super::memo::Pass;
use crate::check::builtin::Builtin;
use crate::check::code::{Expr, ExprKind};
use crate::check::program::{ConstructorId, FieldId, FunctionId};
use crate::data::{Items, Value};

impl Compiler<'_> {
    pub fn term(&mut self, expr: &Expr, scope: &Scope) -> Option<Operand> {
        self.branch(false, expr, scope)
    }

    /// With `is_result`, the value of this term is that of the whole expression.
    pub fn branch(&mut self, is_result: bool, expr: &Expr, scope: &Scope) -> Option<Operand> {
        self.nested(1, |this| this.any_term(is_result, expr, scope))
    }

    pub fn terms(&mut self, exprs: &[Expr], scope: &Scope) -> Option<Vec<Operand>> {
        exprs.iter().map(|expr| self.term(expr, scope)).collect()
    }

    fn any_term(&mut self, is_result: bool, expr: &Expr, scope: &Scope) -> Option<Operand> {
        Some(match &expr.kind {
            ExprKind::Bool(value) => self.constant(Value::Bool(*value)),
            ExprKind::Int(value) => self.constant(Value::Int(*value)),
            ExprKind::Infinity => self.constant(Value::Infinity),
            ExprKind::Undefined => computed(|_| None),
            ExprKind::Variable(slot) => Operand::Variable(*slot),
            ExprKind::Local(slot) => scope[*slot].clone(),
            ExprKind::Now | ExprKind::Time => {
                self.state_reads += 1;
                Operand::Clock
            }
            ExprKind::Constant(id) => match &self.world.constants[id.0 as usize] {
                Value::Unset => return None,
                value => self.constant(value.clone()),
            },
            ExprKind::Node(name) => self.constant(Value::Ip(*self.world.node_by_name.get(name)?)),
            ExprKind::Nodes => self.constant(Value::Set(self.world.nodes.clone())),
            &ExprKind::Observe(what, ref node) => {
                self.state_reads += 1;
                let node = self.term(node, scope)?;
                computed(move |frame| {
                    let node = Some(node.get(frame)?.as_ip())
                        .filter(|node| node.index() < frame.world.nodes.len())?;
                    let value = frame.environment.observer?.observe(what, node)?;
                    Some(frame.keep(value))
                })
            }
            ExprKind::Tuple(items) => self.built(items, scope, Value::Tuple)?,
            &ExprKind::Construct(id, ref items) => {
                self.built(items, scope, move |items| Value::Data(id, items))?
            }
            ExprKind::List(items) => {
                self.built(items, scope, |items| Value::List(items.iter().cloned().collect()))?
            }
            ExprKind::Set(items) => {
                self.built(items, scope, |items| Value::Set(items.iter().cloned().collect()))?
            }
            ExprKind::Select(field, record) => {
                let (places, record) = (self.places(*field), self.term(record, scope)?);
                if let (&[(constructor, position)], Operand::Slot(slot)) = (&places.0[..], &record)
                {
                    return Some(Operand::Field {
                        slot: *slot as u8,
                        constructor,
                        position: position as u32,
                    });
                }
                computed(move |frame| {
                    let (_, items, position) = places.within(record.get(frame)?)?;
                    items.get(position)
                })
            }
            ExprKind::Replace(field, parts) => self.replace(*field, parts, scope)?,
            ExprKind::Call(function, arguments) => {
                self.call(is_result, *function, arguments, scope)?
            }
            ExprKind::Builtin(Builtin::Put, operands)
                if is_result && let Some(variable) = variable_in(&operands[0], scope) =>
            {
                self.put_later(variable, &operands[1..], scope)?
            }
            ExprKind::Builtin(builtin, operands) if !builtin.is_predicate() => {
                self.builtin(*builtin, operands, scope)?
            }
            ExprKind::Comprehension(search, head) => self.comprehension(search, head, scope)?,
            ExprKind::If(parts) => {
                let (condition, yes, no) = (
                    self.formula(&parts[0], scope)?,
                    self.branch(is_result, &parts[1], scope)?,
                    self.branch(is_result, &parts[2], scope)?,
                );
                computed(move |frame| if condition(frame) { yes.get(frame) } else { no.get(frame) })
            }
            ExprKind::Choose(search, parts) => {
                let (is_solved, yes, no) = (
                    self.least_solution(search, scope)?,
                    self.branch(is_result, &parts[0], scope)?,
                    self.branch(is_result, &parts[1], scope)?,
                );
                computed(
                    move |frame| {
                        if is_solved.holds(frame) { yes.get(frame) } else { no.get(frame) }
                    },
                )
            }
            ExprKind::Builtin(..)
            | ExprKind::Compare(..)
            | ExprKind::Not(_)
            | ExprKind::And(_)
            | ExprKind::Or(_)
            | ExprKind::Iff(_)
            | ExprKind::Exists(_) => {
                let formula = self.formula(expr, scope)?;
                computed(move |frame| Some(truth_value(formula(frame))))
            }
        })
    }

    fn built(
        &mut self,
        items: &[Expr],
        scope: &Scope,
        make: impl Fn(Items) -> Value + Send + Sync + 'static,
    ) -> Option<Operand> {
        if items.is_empty() {
            return Some(self.constant(make(Items::default())));
        }
        let items = self.terms(items, scope)?;
        Some(computed(move |frame| {
            let start = frame.push_all(&items)?;
            let value = make(frame.take_parts(start));
            frame.made(value, items.len())
        }))
    }

    fn places(&self, field: FieldId) -> Places {
        Places(self.world.program.fields[field].places.iter().copied().collect())
    }

    fn replace(
        &mut self,
        field: FieldId,
        [record, value]: &[Expr; 2],
        scope: &Scope,
    ) -> Option<Operand> {
        let (places, record, value) =
            (self.places(field), self.term(record, scope)?, self.term(value, scope)?);
        Some(computed(move |frame| {
            let (record, value) = (record.get(frame)?, value.pinned(frame)?);
            let (constructor, items, position) = places.within(record)?;
            if items[position] == *value {
                return Some(record);
            }
            frame.made(Value::Data(constructor, items.with(position, value)), 1)
        }))
    }

    /// `m[k := v]` for a variable `m` leaves the pair with the caller, who may own the map.
    fn put_later(&mut self, variable: usize, pair: &[Expr], scope: &Scope) -> Option<Operand> {
        let (key, value) = (self.term(&pair[0], scope)?, self.term(&pair[1], scope)?);
        Some(computed(move |frame| {
            let map = frame.environment.variables.get(variable)?;
            let (key, value) = (key.pinned(frame)?, value.pinned(frame)?);
            let pair = Value::Tuple(Items::copied(&[key, value]));
            frame.afford(map.extent().with(&pair), 1)?;
            frame.pair = Some((variable, pair));
            Some(map)
        }))
    }

    fn call(
        &mut self,
        is_result: bool,
        function: FunctionId,
        arguments: &[Expr],
        scope: &Scope,
    ) -> Option<Operand> {
        let Inlined { bindings, parameters, body: (mut body, worth_remembering) } =
            self.inline(function, arguments, scope, |this, body, scope| {
                let reads = this.state_reads;
                let compiled = this.branch(is_result, body, scope)?;
                let is_a_pass = this.calls == 1
                    && this.state_reads == reads
                    && matches!(body.kind, ExprKind::Comprehension(..));
                Some((compiled, is_a_pass.then(|| this.purge(body, arguments.len(), scope))))
            })?;
        if let Some(purge) = worth_remembering {
            let pass = Pass { function, parameters, body, purge };
            body = computed(move |frame| pass.remembered(frame));
        }
        if bindings.is_empty() {
            return Some(body);
        }
        Some(computed(move |frame| {
            bindings.bind(frame)?;
            body.get(frame)
        }))
    }
}

fn variable_in(expr: &Expr, scope: &Scope) -> Option<usize> {
    match expr.kind {
        ExprKind::Variable(slot) => Some(slot),
        ExprKind::Local(local) if let Operand::Variable(slot) = scope[local] => Some(slot),
        _ => None,
    }
}

/// The position of a field in each constructor that has it.
struct Places(smallvec::SmallVec<[(ConstructorId, usize); 1]>);

impl Places {
    #[inline(always)]
    fn within<'a>(&self, record: &'a Value) -> Option<(ConstructorId, &'a Items, usize)> {
        let Value::Data(constructor, items) = record else { return None };
        self.0.iter().find(|place| place.0 == *constructor).map(|place| (place.0, items, place.1))
    }
}
