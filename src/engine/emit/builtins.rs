//! The code of the operations of the typed form.

use smallvec::smallvec;

use super::expressions::freeze;
use super::{Emitter, Label, Operand, Operands};
use crate::check::builtin::{Arithmetic, Builtin};
use crate::engine::form::{Expr, Function, Operation};
use crate::engine::vm::{Instruction, Register};

/// A number that drifts faster could overflow within the longest run, from a start that looks harmless.
const GREATEST_RATE: i64 = 1000;

fn one(register: Register) -> Operands {
    smallvec![Operand::Register(register)]
}

/// A change of one row of a set: `set[key := value]`, or the union with a single element.
pub(super) struct RowChange<'f> {
    pub set: &'f Expr,
    /// The parts of the new row.
    pub row: &'f [Expr],
    /// The number of words by which the rows that it replaces are found.
    pub key: u16,
}

impl<'f> Emitter<'f> {
    pub(super) fn operation(
        &mut self,
        expr: &'f Expr,
        operation: Operation,
        operands: &'f [Expr],
        undefined: Label,
    ) -> Operands {
        let (ty, to) = (expr.ty, self.temporary());
        match operation {
            Operation::Make(constructor) => {
                let mut words = self.values(operands, undefined);
                let Some(constructor) = constructor.filter(|_| !self.types[ty].is_record()) else {
                    self.pin(&words);
                    words.iter_mut().for_each(freeze);
                    return words;
                };
                self.push(&words);
                self.emit(Instruction::Construct { to, constructor, ty });
            }
            Operation::Part(constructor, field) => {
                let (mut whole, mut record) = (self.value(&operands[0], undefined), operands[0].ty);
                if let Some(arguments) = constructor.and_then(|id| self.types.arguments_of(id)) {
                    let of = self.register(whole[0]);
                    self.emit(Instruction::Start { to, of });
                    (whole, record) = (self.row(to, arguments), arguments);
                }
                return whole[self.types.offset_of(record, field)..][..self.types[ty].width()]
                    .into();
            }
            Operation::Literal => {
                let rows = self.values(operands, undefined);
                self.emit(Instruction::Open { mark: to });
                self.push(&rows);
                self.emit(Instruction::Close { to, mark: to, ty });
            }
            Operation::Find => {
                let (set, key) =
                    (self.word(&operands[0], undefined), self.value(&operands[1], undefined));
                self.find(to, set, &operands[0], &key, undefined);
                return self.row(to, ty);
            }
            Operation::Call(index) => {
                let arguments = self.values(operands, undefined);
                self.blur(&arguments);
                self.push(&arguments);
                let result = self.room_for(ty);
                let first = self.register(result[0]);
                self.call(index, to, first, undefined);
                return result;
            }
            Operation::Defer(deferral) => self.defer(to, deferral, operands, undefined),
            Operation::Observe(what) => {
                let (node, value) = (self.word(&operands[0], undefined), self.room_for(ty));
                let (to, table) =
                    (self.register(value[0]), self.form.observed.range(..what).count() as u16);
                self.emit(Instruction::Observe { to, node, table, missing: undefined });
                return value;
            }
            Operation::Builtin(Builtin::Number(operation)) => {
                return self.arithmetic(to, operation, operands, undefined);
            }
            Operation::Builtin(builtin) => {
                return self.builtin(to, expr, builtin, operands, undefined);
            }
            Operation::GiveUp => return self.no_value(expr, Instruction::GiveUp),
            Operation::Floor(_) | Operation::Compare(_) | Operation::Is(_) => {
                unreachable!("these are emitted with their tests")
            }
        }
        one(to)
    }

    /// Calls a function whose arguments are on the stack. The registers below `saved` are kept, and
    /// the words of the result come into those from `to` on.
    pub(super) fn call(&mut self, index: usize, saved: Register, to: Register, undefined: Label) {
        let Function { parameters, body } = &self.form.functions[index];
        let arguments = parameters.iter().map(|own| self.types[own.ty].width() as u16).sum();
        self.emit(Instruction::Call {
            saved,
            arguments,
            function: self.functions[index],
            undefined,
        });
        self.emit(Instruction::Pop { to, count: self.types[body.ty].width() as u16 });
    }

    fn find(&mut self, to: Register, set: Register, map: &Expr, key: &[Operand], missing: Label) {
        if let Some(key) = self.scalar_key(map.ty, key) {
            return self.emit(Instruction::Find {
                to,
                set,
                key,
                stride: self.types[map.ty].stride as u16,
                missing,
            });
        }
        let (of, right) = (self.narrow(set, map.ty, key), self.constant(1));
        self.emit(Instruction::Length { to, of });
        self.emit(Instruction::JumpIfNotEqual { left: to, right, target: missing });
        self.emit(Instruction::Start { to, of });
    }

    fn arithmetic(
        &mut self,
        to: Register,
        operation: Arithmetic,
        operands: &'f [Expr],
        undefined: Label,
    ) -> Operands {
        let sides = self.values(operands, undefined);
        let [own, other] = [0, 1].map(|side| {
            if let Operand::Drifting { rate, .. } = sides[side] { rate.into() } else { 0_i64 }
        });
        let (left, right) = (self.register(sides[0]), self.register(sides[1]));
        // Whether a quotient is defined may change with the clock too, so this comes first.
        if matches!(operation, Arithmetic::Divide | Arithmetic::Remainder | Arithmetic::Power) {
            self.pin(&sides);
        }
        self.emit(match operation {
            Arithmetic::Add => Instruction::Add { to, left, right },
            Arithmetic::Subtract => Instruction::Subtract { to, left, right },
            _ => Instruction::Calculate { operation, to, left, right, undefined },
        });
        let rate = match (operation, operands[0].word(), operands[1].word()) {
            (Arithmetic::Add, ..) => Some(own + other),
            (Arithmetic::Subtract, ..) => Some(own - other),
            (Arithmetic::Multiply, Some(factor), _) => factor.checked_mul(other),
            (Arithmetic::Multiply, _, Some(factor)) => factor.checked_mul(own),
            (Arithmetic::Multiply, ..) => None,
            _ => Some(0),
        };
        match rate.filter(|rate| (-GREATEST_RATE..=GREATEST_RATE).contains(rate)) {
            Some(0) => {}
            Some(rate) => return smallvec![Operand::Drifting { register: to, rate: rate as i16 }],
            None => self.blur(&sides),
        }
        one(to)
    }

    pub(super) fn row_change(&self, expr: &'f Expr) -> Option<RowChange<'f>> {
        if let Some([set, row @ ..]) = expr.operands_of(Operation::Builtin(Builtin::Put)) {
            return Some(RowChange { set, row, key: self.types[row[0].ty].width() as u16 });
        }
        let sides = expr.operands_of(Operation::Builtin(Builtin::Union))?;
        [0, 1].into_iter().find_map(|side| {
            let row =
                sides[1 - side].operands_of(Operation::Literal).filter(|items| items.len() == 1)?;
            Some(RowChange { set: &sides[side], row, key: self.types[expr.ty].stride as u16 })
        })
    }

    fn builtin(
        &mut self,
        to: Register,
        expr: &'f Expr,
        builtin: Builtin,
        operands: &'f [Expr],
        undefined: Label,
    ) -> Operands {
        use Builtin::*;
        let ty = expr.ty;
        if let Some(RowChange { set, row, key }) = self.row_change(expr) {
            let (of, row) = (self.word(set, undefined), self.values(row, undefined));
            self.push(&row);
            self.emit(Instruction::WithRow { builtin: Put, to, of, key, ty });
            return one(to);
        }
        match builtin {
            Range => {
                let (ends, done) = (self.values(operands, undefined), self.label());
                self.emit(Instruction::Open { mark: to });
                let (number, target) = self.begin_range(&ends, done);
                self.push(&number);
                self.emit(Instruction::Gathered { mark: to, ty, target });
                self.place(done);
                self.emit(Instruction::Close { to, mark: to, ty });
            }
            In | Append | Cons => {
                let (row, of) =
                    (self.value(&operands[0], undefined), self.word(&operands[1], undefined));
                let ty = operands[1].ty;
                if self.types[ty].is_set() {
                    let of = self.narrow(of, ty, &row);
                    self.emit(Instruction::Length { to, of });
                } else {
                    self.push(&row);
                    self.emit(Instruction::WithRow { builtin, to, of, key: 0, ty });
                }
            }
            Size => {
                let of = self.word(&operands[0], undefined);
                self.emit(Instruction::Length { to, of });
            }
            Head | Min | Last | Max | Tail => {
                let (of, empty) = (self.word(&operands[0], undefined), self.constant(0));
                let stride = self.types[operands[0].ty].stride as u16;
                self.emit(Instruction::JumpIfEqual { left: of, right: empty, target: undefined });
                self.emit(match builtin {
                    Head | Min => Instruction::Start { to, of },
                    Last | Max => Instruction::LastRow { to, of, stride },
                    _ => Instruction::Tail { to, of, stride },
                });
                if builtin != Tail {
                    return self.row(to, ty);
                }
            }
            _ => {
                let left = self.word(&operands[0], undefined);
                let right = operands.get(1).map_or(left, |right| self.word(right, undefined));
                let ty = if builtin == Acyclic { operands[0].ty } else { ty };
                self.emit(Instruction::Combine { builtin, to, left, right, ty });
            }
        }
        one(to)
    }
}
