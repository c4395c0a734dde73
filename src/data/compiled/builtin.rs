//! Compiles the built-in functions, and membership.

use std::sync::Arc;

use super::compiler::{Compiler, Inlined, Scope};
use super::frame::{Frame, Operand, Test, computed, test};
use crate::check::builtin::Builtin;
use crate::check::code::{Expr, ExprKind};
use crate::data::Value;
use crate::data::builtin::{length, work_of};
use crate::data::number::NoNumber;

const LONGEST_RANGE: i64 = 100_000;

/// Whether a collection has the element, or `None` if it is undefined.
pub type Membership = Arc<dyn Fn(&mut Frame) -> Option<bool> + Send + Sync>;

fn membership(has: impl Fn(&mut Frame) -> Option<bool> + Send + Sync + 'static) -> Membership {
    Arc::new(has)
}

impl Compiler<'_> {
    pub fn builtin(
        &mut self,
        builtin: Builtin,
        operands: &[Expr],
        scope: &Scope,
    ) -> Option<Operand> {
        let operands = self.terms(operands, scope)?;
        let first = operands[0].clone();
        let [second, third] = [1, 2].map(|index| {
            operands.get(index).cloned().unwrap_or_else(|| self.constant(Value::Int(0)))
        });
        Some(match builtin {
            _ if builtin.is_on_numbers() => computed(move |frame| {
                let (left, right) = (first.get(frame)?, second.get(frame)?);
                match frame.stability.on_numbers(builtin, left, right) {
                    Ok(number) => Some(frame.keep(number)),
                    Err(NoNumber::Undefined) => None,
                    Err(NoNumber::Overflow) => frame.give_up(),
                }
            }),
            Builtin::LookUp => {
                computed(move |frame| first.get(frame)?.as_set().look_up(second.pinned(frame)?))
            }
            Builtin::Range => {
                computed(move |frame| match (first.pinned(frame)?, second.pinned(frame)?) {
                    (&Value::Int(low), &Value::Int(high))
                        if high.saturating_sub(low) < LONGEST_RANGE =>
                    {
                        let range = Value::Set((low..=high).map(Value::Int).collect());
                        let work = length(&range);
                        frame.made(range, work)
                    }
                    _ => frame.give_up(),
                })
            }
            Builtin::PowerSet => return None,
            _ => computed(move |frame| {
                let operands = [first.pinned(frame)?, second.pinned(frame)?, third.pinned(frame)?];
                let result = frame.world.on_collections(builtin, operands)?;
                frame.made(result, work_of(builtin, operands))
            }),
        })
    }

    /// `element in collection` if `wanted`, and else `notin`.
    pub fn has_element(
        &mut self,
        element: &Expr,
        collection: &Expr,
        wanted: bool,
        scope: &Scope,
    ) -> Option<Test> {
        let element = self.term(element, scope)?;
        if let ExprKind::Builtin(Builtin::Range, bounds) = &collection.kind {
            let (low, high) = (self.term(&bounds[0], scope)?, self.term(&bounds[1], scope)?);
            let is_within = move |frame: &mut Frame| {
                let (element, low, high) = (element.get(frame)?, low.get(frame)?, high.get(frame)?);
                Some(frame.stability.is_within(element, low, high))
            };
            return Some(test(move |frame| is_within(frame) == Some(wanted)));
        }
        let slot = self.slot()?;
        let has = self.membership(slot, collection, scope)?;
        Some(test(move |frame| {
            element.pinned(frame).is_some_and(|element| {
                frame.set(slot, element);
                has(frame) == Some(wanted)
            })
        }))
    }

    /// Looks for the value in the slot `element`, and builds as little of the collection as it can.
    pub fn membership(
        &mut self,
        element: usize,
        collection: &Expr,
        scope: &Scope,
    ) -> Option<Membership> {
        self.nested(1, |this| {
            Some(match &collection.kind {
                ExprKind::Call(function, arguments) => {
                    let Inlined { bindings, body, .. } =
                        this.inline(*function, arguments, scope, |this, body, scope| {
                            this.membership(element, body, scope)
                        })?;
                    if bindings.is_empty() {
                        body
                    } else {
                        membership(move |frame| bindings.bind(frame).and_then(|()| body(frame)))
                    }
                }
                ExprKind::Builtin(Builtin::Dom, map) => {
                    let map = this.term(&map[0], scope)?;
                    membership(move |frame| {
                        Some(!map.get(frame)?.as_set().range_of_key(frame.slot(element)).is_empty())
                    })
                }
                &ExprKind::Builtin(
                    operator @ (Builtin::Union | Builtin::Inter | Builtin::Difference),
                    ref sides,
                ) => {
                    let (left, right) = (
                        this.membership(element, &sides[0], scope)?,
                        this.membership(element, &sides[1], scope)?,
                    );
                    membership(move |frame| {
                        let (left, right) = (left(frame)?, right(frame)?);
                        Some(if operator == Builtin::Union {
                            left || right
                        } else {
                            left && right == (operator == Builtin::Inter)
                        })
                    })
                }
                _ if let Some((head, goals)) = this.world.search_for_one(collection) => {
                    let mut scope = scope.to_vec();
                    scope[head] = Operand::Slot(element);
                    let exists = this.goals(&goals, &scope, None)?;
                    membership(move |frame| Some(exists(frame)))
                }
                _ => {
                    let collection = this.term(collection, scope)?;
                    membership(move |frame| match collection.get(frame)? {
                        Value::Set(set) => Some(set.contains(frame.slot(element))),
                        list => frame
                            .spend(length(list))
                            .then(|| list.as_list().iter().any(|item| item == frame.slot(element))),
                    })
                }
            })
        })
    }
}
