//! The evaluator.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::fmt::Debug;
use std::panic::RefUnwindSafe;

use super::value::ill_typed;
use super::{Fault, Ip, Items, Stability, Value, World};
use crate::check::code::{Code, Expr, ExprKind, Observed, Slot};
use crate::check::program::{ConstantId, ConstructorId, FieldId, FunctionId};
use crate::syntax::ast::Comparison;
use crate::syntax::{self, Diagnostic, Span};

/// The most values that one value may hold, at any depth.
pub const MAX_SIZE: u32 = 4_000_000;
pub const MAX_VALUE_DEPTH: u32 = 1000;
pub const MAX_CALL_DEPTH: u32 = 100_000;
/// The most work that one expression may take, in calls, candidates tried and elements made.
pub const MAX_WORK: u64 = 200_000_000;
/// After so much work the world's `Foresight` is asked whether the limit will be met.
const WORK_BEFORE_FORESIGHT: u64 = 2_000_000;

/// Where `variable@node` looks.
pub trait Observer {
    /// The value, which may drift, or `None` if the node has no such variable now.
    fn observe(&self, what: Observed, node: Ip) -> Option<Value>;
}

/// Something that finds out sooner than this evaluator that an expression takes too much work.
pub trait Foresight: Debug + Send + Sync + RefUnwindSafe {
    /// The place at which the limit is met, if that is certain to happen.
    fn meets_work_limit(
        &self,
        world: &World,
        code: &Code,
        environment: Environment,
    ) -> Option<Span>;
}

/// What an expression can read besides constants.
#[derive(Clone, Copy)]
pub struct Environment<'a> {
    pub variables: &'a [Value],
    /// `now` in a process, and `time` elsewhere.
    pub clock: &'a Value,
    pub observer: Option<&'a dyn Observer>,
}

impl Environment<'_> {
    pub const EMPTY: Environment<'static> =
        Environment { variables: &[], clock: &Value::Unset, observer: None };
}

impl World {
    /// The value of an expression, or `None` if it is undefined. `stability` is lowered to the
    /// number of ticks for which that stays so.
    pub fn evaluate(
        &self,
        code: &Code,
        environment: Environment,
        stability: &mut Stability,
    ) -> Result<Option<Value>, Fault> {
        Ok(self.evaluate_drifting(code, environment, stability)?.map(|value| stability.pin(value)))
    }

    /// Like `evaluate`, but a number that moves evenly with the clock comes back drifting.
    pub fn evaluate_drifting(
        &self,
        code: &Code,
        environment: Environment,
        stability: &mut Stability,
    ) -> Result<Option<Value>, Fault> {
        // Most arguments of calls are variables, for which setting up an evaluation would be all the work.
        if let ExprKind::Variable(slot) = code.expr.kind {
            return Ok(Some(environment.variables[slot].clone()));
        }
        self.with_evaluation(code, environment, stability, |evaluation| {
            evaluation.allowed_work = WORK_BEFORE_FORESIGHT;
            evaluation.drifting(&code.expr)
        })
    }

    /// The first division at one of these `places` that has a remainder, as `code` is evaluated.
    pub fn first_rounding(
        &self,
        code: &Code,
        environment: Environment,
        places: &BTreeSet<Span>,
    ) -> Option<Rounding> {
        let watch = |evaluation: &mut Evaluation| {
            evaluation.watched_divisions = places.clone();
            evaluation.drifting(&code.expr)?;
            Ok(evaluation.rounding)
        };
        self.with_evaluation(code, environment, &mut { Stability::FOREVER }, watch).ok()??
    }

    /// The work that an expression takes, unless it fails.
    #[cfg(test)]
    pub fn work_of(&self, code: &Code, environment: Environment) -> Option<u64> {
        let count = |evaluation: &mut Evaluation| {
            _ = evaluation.drifting(&code.expr);
            Ok(evaluation.work)
        };
        self.with_evaluation(code, environment, &mut { Stability::FOREVER }, count).ok()?
    }

    pub(super) fn with_evaluation<T>(
        &self,
        code: &Code,
        environment: Environment,
        stability: &mut Stability,
        run: impl FnOnce(&mut Evaluation) -> Outcome<T>,
    ) -> Result<Option<T>, Fault> {
        thread_local!(static SPARE_STACK: Cell<Vec<Value>> = const { Cell::new(Vec::new()) });
        let mut stack = SPARE_STACK.take();
        stack.resize(code.locals.len(), Value::Unset);
        let mut evaluation = Evaluation {
            world: self,
            code,
            environment,
            stack,
            base: 0,
            depth: 0,
            work: 0,
            allowed_work: MAX_WORK,
            stability: *stability,
            fault: None,
            watched_divisions: BTreeSet::new(),
            rounding: None,
        };
        let result = with_stack(|| run(&mut evaluation));
        *stability = evaluation.stability;
        evaluation.stack.clear();
        SPARE_STACK.set(evaluation.stack);
        evaluation.fault.map_or(Ok(result.ok()), Err)
    }
}

#[cold]
pub fn too_much_work(place: Span) -> Diagnostic {
    let message = format!("this expression takes more than {MAX_WORK} steps to evaluate");
    Diagnostic::error(syntax::Code::Limit, message).at(place, "the limit was reached here")
}

pub fn is_too_much_work(fault: &Diagnostic) -> bool {
    fault.message == too_much_work(Span::new(0, 0)).message
}

/// Between two of these, evaluation descends one expression, whose depth the parser limits.
pub(super) fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(1 << 20, 16 << 20, work)
}

/// Why there is no value. A fault waits in the evaluation, which keeps results two words wide.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stop {
    Undefined,
    Fault,
}

pub(super) type Outcome<T = Value> = Result<T, Stop>;

pub(super) struct Evaluation<'a> {
    pub world: &'a World,
    code: &'a Code,
    environment: Environment<'a>,
    /// The local variables of the active calls, with operands on top.
    pub stack: Vec<Value>,
    /// Where the locals of the innermost call begin.
    pub base: usize,
    pub depth: u32,
    work: u64,
    /// With more work than this, the evaluation looks whether it may go on.
    allowed_work: u64,
    pub stability: Stability,
    fault: Option<Fault>,
    pub watched_divisions: BTreeSet<Span>,
    /// The first of the watched divisions that had a remainder.
    pub rounding: Option<Rounding>,
}

/// A division of whole numbers that had a remainder.
#[derive(Clone, Copy)]
pub struct Rounding {
    pub place: Span,
    pub dividend: i64,
    pub divisor: i64,
    pub quotient: i64,
}

impl<'a> Evaluation<'a> {
    /// A value that is safe to store or to take apart.
    #[inline]
    pub fn value(&mut self, expr: &Expr) -> Outcome {
        let value = self.drifting(expr)?;
        Ok(self.stability.pin(value))
    }

    /// An atomic formula with an undefined subterm is false.
    pub fn truth(&mut self, formula: &Expr) -> Outcome<bool> {
        let truth = match &formula.kind {
            ExprKind::Not(operand) => self.truth(operand).map(|truth| !truth),
            ExprKind::And(operands) => self.any_is(false, operands).map(|found| !found),
            ExprKind::Or(operands) => self.any_is(true, operands),
            ExprKind::Iff(sides) => Ok(self.truth(&sides[0])? == self.truth(&sides[1])?),
            ExprKind::Compare(comparison, sides) => self.compare(*comparison, sides),
            ExprKind::Exists(search) => self.exists(search),
            _ => self.drifting(formula).map(|value| value.is_true()),
        };
        if truth == Err(Stop::Undefined) { Ok(false) } else { truth }
    }

    fn any_is(&mut self, wanted: bool, formulas: &[Expr]) -> Outcome<bool> {
        for formula in formulas {
            if self.truth(formula)? == wanted {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn compare(&mut self, comparison: Comparison, [left, right]: &[Expr; 2]) -> Outcome<bool> {
        let (left, right) = (self.drifting(left)?, self.drifting(right)?);
        let fixed = !left.drifts() && !right.drifts();
        Ok(match comparison {
            Comparison::Equal if fixed => left == right,
            Comparison::NotEqual if fixed => left != right,
            _ => comparison.holds(self.stability.compare(&left, &right)),
        })
    }

    /// The value, which may drift. It must go to `Stability`, into a local variable, or back up.
    pub fn drifting(&mut self, expr: &Expr) -> Outcome {
        match &expr.kind {
            ExprKind::Bool(value) => Ok(Value::Bool(*value)),
            ExprKind::Int(value) => Ok(Value::Int(*value)),
            ExprKind::Infinity => Ok(Value::Infinity),
            ExprKind::Undefined => Err(Stop::Undefined),
            ExprKind::Variable(slot) => Ok(self.environment.variables[*slot].clone()),
            ExprKind::Local(slot) => match self.local(*slot) {
                Value::Unset => Err(self.undecidable(expr.span)),
                value => Ok(value.clone()),
            },
            ExprKind::Now | ExprKind::Time => Ok(self.stability.clock(self.environment.clock)),
            ExprKind::Constant(id) => match &self.world.constants[id.0 as usize] {
                Value::Unset => Err(self.no_value(*id, expr.span)),
                value => Ok(value.clone()),
            },
            ExprKind::Node(name) => {
                self.world.node(name, expr.span).map(Value::Ip).map_err(|fault| self.fail(*fault))
            }
            ExprKind::Nodes => Ok(Value::Set(self.world.nodes.clone())),
            ExprKind::Observe(what, node) => self.observe(*what, node),
            ExprKind::Tuple(items) => self.build(items, expr.span, Value::Tuple),
            ExprKind::Construct(id, items) => {
                self.build(items, expr.span, |items| Value::Data(*id, items))
            }
            ExprKind::List(items) => {
                self.build(items, expr.span, |items| Value::List(items.iter().cloned().collect()))
            }
            ExprKind::Set(items) => {
                self.build(items, expr.span, |items| Value::Set(items.iter().cloned().collect()))
            }
            ExprKind::Select(field, record) => {
                let record = self.value(record)?;
                Ok(record.components()[self.place_of(*field, &record)?.1].clone())
            }
            ExprKind::Replace(field, parts) => self.replace(*field, parts, expr.span),
            ExprKind::Call(function, arguments) => {
                self.call(*function, arguments, expr.span, |this, body| this.result(&body.expr))
            }
            ExprKind::Builtin(builtin, operands) => {
                match self.builtin(*builtin, operands, expr.span) {
                    Err(Stop::Undefined) if builtin.is_predicate() => Ok(Value::Bool(false)),
                    result => result,
                }
            }
            ExprKind::Comprehension(search, head) => self.comprehension(search, head, expr.span),
            ExprKind::If(_) | ExprKind::Choose(..) => {
                let branch = self.branch(expr)?;
                self.drifting(branch)
            }
            ExprKind::Compare(..)
            | ExprKind::Not(_)
            | ExprKind::And(_)
            | ExprKind::Or(_)
            | ExprKind::Iff(_)
            | ExprKind::Exists(_) => self.truth(expr).map(Value::Bool),
        }
    }

    /// The branch that an `if` takes, once it has bound its variables.
    fn branch<'e>(&mut self, choice: &'e Expr) -> Outcome<&'e Expr> {
        Ok(match &choice.kind {
            ExprKind::If(parts) => &parts[if self.truth(&parts[0])? { 1 } else { 2 }],
            ExprKind::Choose(search, branches) => {
                &branches[if self.least_solution(search)? { 0 } else { 1 }]
            }
            _ => unreachable!("only an `if` has branches"),
        })
    }

    /// As `drifting`, for an expression whose value is that of the function around it. A last call
    /// drops that function's variables, or a recursion would keep every version of a growing set.
    fn result(&mut self, expr: &Expr) -> Outcome {
        match &expr.kind {
            ExprKind::If(_) | ExprKind::Choose(..) => {
                let branch = self.branch(expr)?;
                self.result(branch)
            }
            ExprKind::Call(function, arguments) => {
                let caller = self.base;
                self.call(*function, arguments, expr.span, |this, body| {
                    this.stack[caller..this.base].fill(Value::Unset);
                    this.result(&body.expr)
                })
            }
            _ => self.drifting(expr),
        }
    }

    #[inline]
    pub fn local(&mut self, slot: Slot) -> &mut Value {
        &mut self.stack[self.base + slot]
    }

    fn observe(&mut self, what: Observed, node: &Expr) -> Outcome {
        let node = self.value(node)?.as_ip();
        let observer = self.environment.observer.filter(|_| node.index() < self.world.nodes.len());
        observer.and_then(|observer| observer.observe(what, node)).ok_or(Stop::Undefined)
    }

    /// Puts the values on the stack and returns where they begin. If one has none, none stay.
    #[inline]
    fn push_all(
        &mut self,
        exprs: &[Expr],
        evaluate: impl Fn(&mut Self, &Expr) -> Outcome,
    ) -> Outcome<usize> {
        let start = self.stack.len();
        for expr in exprs {
            let value = evaluate(self, expr).inspect_err(|_| self.stack.truncate(start))?;
            self.stack.push(value);
        }
        Ok(start)
    }

    fn build(&mut self, items: &[Expr], span: Span, make: impl FnOnce(Items) -> Value) -> Outcome {
        let start = self.push_all(items, Self::value)?;
        let value = make(Items::drain(&mut self.stack, start));
        self.made(value, items.len(), span)
    }

    fn place_of(&self, field: FieldId, record: &Value) -> Outcome<(ConstructorId, usize)> {
        let Value::Data(constructor, _) = record else { ill_typed(record) };
        let places = &self.world.program.fields[field].places;
        places.iter().find(|place| place.0 == *constructor).copied().ok_or(Stop::Undefined)
    }

    fn replace(&mut self, field: FieldId, [record, value]: &[Expr; 2], span: Span) -> Outcome {
        let (record, value) = (self.value(record)?, self.value(value)?);
        let (constructor, position) = self.place_of(field, &record)?;
        if record.components()[position] == value {
            return Ok(record);
        }
        let Value::Data(_, items) = &record else { ill_typed(&record) };
        self.made(Value::Data(constructor, items.with(position, &value)), 1, span)
    }

    /// Binds the parameters of a function, and has `run` deal with its body.
    #[inline]
    pub fn call<T>(
        &mut self,
        id: FunctionId,
        arguments: &[Expr],
        span: Span,
        run: impl FnOnce(&mut Self, &'a Code) -> Outcome<T>,
    ) -> Outcome<T> {
        let program = &*self.world.program;
        let Some(body) = program.functions[id].body.filter(|_| self.depth < MAX_CALL_DEPTH) else {
            return Err(self.cannot_call(id, span));
        };
        self.spend(1, span)?;
        let (body, start) = (&program.code[body], self.push_all(arguments, Self::drifting)?);
        self.stack.resize(start + body.locals.len(), Value::Unset);
        let caller = std::mem::replace(&mut self.base, start);
        self.depth += 1;
        let result = with_stack(|| run(self, body));
        self.depth -= 1;
        self.base = caller;
        self.stack.truncate(start);
        result
    }

    /// Accounts for a new value, which took `work` to make.
    pub fn made(&mut self, value: Value, work: usize, span: Span) -> Outcome {
        self.spend(work, span)?;
        let extent = value.extent();
        if extent.depth <= MAX_VALUE_DEPTH && extent.size <= MAX_SIZE {
            return Ok(value);
        }
        let stop = match extent.depth > MAX_VALUE_DEPTH {
            true => self.limit(
                format!("this value is nested more than {MAX_VALUE_DEPTH} levels deep"),
                span,
            ),
            false => self.too_large(span),
        };
        if let (Value::Data(id, _), Some(fault)) = (&value, &mut self.fault)
            && let constructor = &self.world.program.constructors[*id]
            && constructor.may_get_a_body
        {
            let name = &constructor.name;
            fault.help = Some(format!(
                "`{name}` has no body, so it is a constructor, and keeps all its arguments"
            ));
        }
        Err(stop)
    }

    pub fn expect_size(&mut self, size: u128, span: Span) -> Outcome<()> {
        if size > MAX_SIZE.into() { Err(self.too_large(span)) } else { Ok(()) }
    }

    #[cold]
    fn too_large(&mut self, span: Span) -> Stop {
        let message = format!("this would hold more than {MAX_SIZE} values");
        let error =
            Diagnostic::error(syntax::Code::Limit, message).at(span, "the limit was reached here");
        self.fail(
            error.help("values within others count too, and a guard collects all its solutions"),
        )
    }

    #[inline]
    pub fn spend(&mut self, work: usize, span: Span) -> Outcome<()> {
        self.work += work as u64;
        if self.work > self.allowed_work { self.allow_more_work(span) } else { Ok(()) }
    }

    #[cold]
    fn allow_more_work(&mut self, span: Span) -> Outcome<()> {
        self.allowed_work = MAX_WORK;
        let refused = match self.work > MAX_WORK {
            true => Some(span),
            false => self.world.foresight.meets_work_limit(self.world, self.code, self.environment),
        };
        refused.map_or(Ok(()), |place| Err(self.fail(too_much_work(place))))
    }

    #[cold]
    pub fn fail(&mut self, fault: Diagnostic) -> Stop {
        self.fault = Some(Box::new(fault));
        Stop::Fault
    }

    #[cold]
    fn limit(&mut self, message: String, span: Span) -> Stop {
        self.fail(
            Diagnostic::error(syntax::Code::Limit, message).at(span, "the limit was reached here"),
        )
    }

    #[cold]
    fn cannot_call(&mut self, id: FunctionId, span: Span) -> Stop {
        let function = &self.world.program.functions[id];
        self.fail(match function.body {
            None => Diagnostic::error(
                syntax::Code::Incomplete,
                format!("`{}` has no body", function.name),
            )
            .at(span, "called here"),
            Some(_) => Diagnostic::error(
                syntax::Code::Limit,
                format!("`{}` recurses more than {MAX_CALL_DEPTH} calls deep", function.name),
            )
            .at(span, "the last call")
            .help("does each call come closer to a case that does not recurse?"),
        })
    }

    #[cold]
    fn no_value(&mut self, id: ConstantId, span: Span) -> Stop {
        let message = format!("`{}` has no value", self.world.program.constants[id].name);
        self.fail(Diagnostic::error(syntax::Code::Incomplete, message).at(span, "needed here"))
    }

    #[cold]
    fn undecidable(&mut self, span: Span) -> Stop {
        let error = Diagnostic::error(syntax::Code::Limit, "this variable would have to take every value of its type")
            .at(span, "nothing limits it")
            .help("the `!=` or `notin` that limits it has an undefined side here, so it is false for all values");
        self.fail(error)
    }
}
