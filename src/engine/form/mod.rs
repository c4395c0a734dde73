//! The typed form: the processes and formulas of one network, monomorphic and normalised.
//!
//! `lower` inlines calls and recovers types, `normalise` removes the differences of spelling, and
//! `plan` decides how each loop finds its rows. Every shortcut reads this form and never the syntax.

mod deferral;
mod expiry;
mod expr;
mod infer;
mod lower;
mod lower_builtins;
mod lower_goals;
mod normalise;
mod plan;
mod queries;
mod types;

use std::collections::BTreeMap;
use std::rc::Rc;

pub use deferral::Deferral;
pub use expr::{Expr, Goal, Kind, Operation, Query, Source, Var};
pub use normalise::normalise;
pub use plan::Planner;
pub use types::{Shape, TypeId, Types};

use super::{Request, Unsupported};
use crate::check::code::{Code, Observed};
use crate::check::program::{CastKind, NEWPKT, ProcessId, Target, TermId, TermKind};
use crate::data::{Environment, Value, World};
use lower::Lowering;

#[derive(Clone, Copy, Debug)]
pub struct Variable {
    pub var: Var,
    pub ty: TypeId,
}

pub struct Function {
    pub parameters: Vec<Variable>,
    pub body: Expr,
}

/// The variables that have values at a term, by slot. Which they are follows from the text.
pub type Scope = Rc<[Option<Variable>]>;

pub struct Term {
    pub scope: Scope,
    /// The expressions of its first step, as `TermKind::code` lists them.
    pub code: Vec<Expr>,
    /// The variables that these read and whose assignment may have been put off, each with its number.
    pub forced: Vec<(Var, usize)>,
}

pub struct Form {
    pub types: Types,
    /// The terms that the network can come to.
    pub terms: BTreeMap<TermId, Term>,
    pub functions: Vec<Function>,
    pub deferrals: Vec<Deferral>,
    pub formulas: Vec<Expr>,
    /// What the formulas read of the nodes.
    pub observed: BTreeMap<Observed, TypeId>,
    pub message: TypeId,
    pub data: TypeId,
    pub is_timed: bool,
    /// Whether its code is to halt after each step.
    pub is_stepwise: bool,
    /// The number of variables so far.
    pub variables: u32,
}

/// What has been lowered, while its types are still unknowns.
struct Roots {
    terms: BTreeMap<TermId, Term>,
    formulas: Vec<Expr>,
    message: TypeId,
    data: TypeId,
}

impl Form {
    /// The result is normalised, and not yet planned.
    pub fn new(world: &World, request: &Request) -> Result<Form, Unsupported> {
        let (lowering, roots) = Form::lowered(world, request, &request.formulas);
        Form::solved(lowering, roots, request.is_timed)
    }

    /// The form of other formulas about the network. Its processes only give the types.
    pub fn of_formulas(
        world: &World,
        request: &Request,
        formulas: &[Code],
    ) -> Result<Form, Unsupported> {
        let (lowering, roots) = Form::lowered(world, request, formulas);
        Form::solved(lowering, Roots { terms: BTreeMap::new(), ..roots }, request.is_timed)
    }

    fn lowered<'w>(
        world: &'w World,
        request: &Request,
        formulas: &[Code],
    ) -> (Lowering<'w>, Roots) {
        let mut lowering = Lowering::new(world);
        let (newpkt, arguments) = lowering.constructor(NEWPKT);
        lowering.types.unify(arguments[1], Types::IP);
        let message =
            if world.program.are_messages_lists { lowering.types.list(newpkt) } else { newpkt };
        let mut processes =
            Processes { lowering, message, data: arguments[0], parameters: BTreeMap::new() };
        let terms = processes.lower_all(&request.first_terms);
        let Processes { mut lowering, data, .. } = processes;
        for code in &request.packet_data {
            let ty = lowering.code(code, &[]).ty;
            lowering.types.unify(ty, data);
        }
        let formulas = formulas.iter().map(|formula| lowering.code(formula, &[])).collect();
        type_observations(&mut lowering, world, &terms, data);
        (lowering, Roots { terms, formulas, message, data })
    }

    /// The form of one expression, as its only formula. Its variables have become constants.
    pub fn of_expression(
        world: &World,
        code: &Code,
        environment: Environment,
    ) -> Result<Form, Unsupported> {
        let mut lowering = Lowering::new(world);
        let mut bindings = Vec::new();
        let mut bind = |value: &Value| {
            let constant = lowering.value(value.clone(), code.expr.span);
            let variable = constant.is_total.then(|| lowering.variable(constant.ty))?;
            bindings.push(Goal::Bind(variable.var, constant));
            Some(variable)
        };
        let scope: Vec<Option<Variable>> = environment.variables.iter().map(&mut bind).collect();
        let formulas = vec![Expr::given(bindings, lowering.code(code, &scope))];
        for (what, ty) in lowering.observed.clone() {
            let at_node = |node| environment.observer?.observe(what, node);
            for value in world.nodes.addresses().filter_map(at_node) {
                lowering.types.admit(ty, &value);
            }
        }
        let unused = Types::BOOL;
        let roots = Roots { terms: BTreeMap::new(), formulas, message: unused, data: unused };
        Form::solved(lowering, roots, false)
    }

    fn solved(lowering: Lowering, roots: Roots, is_timed: bool) -> Result<Form, Unsupported> {
        let Roots { terms, formulas, message, data } = roots;
        if let Some(place) = lowering.overflow {
            return Err(Unsupported {
                place: Some(place),
                reason: "its functions grow too large when they are inlined",
            });
        }
        let (types, solutions) = lowering.types.solve().ok_or(Unsupported {
            place: None,
            reason: "a type is too large, or a formula reads variables of one name and different types",
        })?;
        let mut form = Form {
            types,
            terms,
            functions: lowering.functions.into_iter().flatten().collect(),
            deferrals: Vec::new(),
            formulas,
            observed: lowering.observed,
            message,
            data,
            is_timed,
            is_stepwise: false,
            variables: lowering.variables,
        };
        form.settle(&solutions);
        Ok(form)
    }

    /// Replaces the unknowns by their `solutions`, and normalises all expressions.
    fn settle(&mut self, solutions: &[TypeId]) {
        fn retype(expr: &mut Expr, solutions: &[TypeId]) {
            expr.ty = solutions[expr.ty.0 as usize];
            expr.for_each_child_mut(&mut |child| retype(child, solutions));
        }
        let solved = |own: Variable| Variable { ty: solutions[own.ty.0 as usize], ..own };
        let mut settle = |expr: &mut Expr| {
            retype(expr, solutions);
            *expr = normalise(expr.take(), &self.types, &mut self.variables);
        };
        for term in self.terms.values_mut() {
            term.scope = term.scope.iter().map(|own| own.map(solved)).collect();
            term.code.iter_mut().for_each(&mut settle);
        }
        for function in &mut self.functions {
            function.parameters.iter_mut().for_each(|own| *own = solved(*own));
            settle(&mut function.body);
        }
        self.formulas.iter_mut().for_each(settle);
        for ty in self.observed.values_mut().chain([&mut self.message, &mut self.data]) {
            *ty = solutions[ty.0 as usize];
        }
    }
}

fn type_observations(
    lowering: &mut Lowering,
    world: &World,
    terms: &BTreeMap<TermId, Term>,
    data: TypeId,
) {
    let (program, types) = (&world.program, &mut lowering.types);
    for (what, own) in [
        (Observed::Now, Types::INT),
        (Observed::Range, types.set(Types::IP)),
        (Observed::Delivered, types.list(data)),
    ] {
        lowering.observed.get(&what).into_iter().for_each(|&read| types.unify(read, own));
    }
    for (&id, term) in terms {
        let names = &program.processes[program.terms[id].process].variables;
        for (&name, variable) in names.iter().zip(&*term.scope) {
            if let Some((&read, own)) =
                lowering.observed.get(&Observed::Variable(name)).zip(*variable)
            {
                types.unify(read, own.ty);
            }
        }
    }
}

struct Processes<'w> {
    lowering: Lowering<'w>,
    message: TypeId,
    data: TypeId,
    parameters: BTreeMap<ProcessId, Scope>,
}

impl Processes<'_> {
    fn lower_all(&mut self, first_terms: &[TermId]) -> BTreeMap<TermId, Term> {
        let program = &*self.lowering.world.program;
        let mut pending = Vec::new();
        for &first in first_terms {
            // The one variable of a node's line is `self`.
            let scope = self.parameters_of(program.terms[first].process, 1);
            scope[0].iter().for_each(|own| self.lowering.types.unify(own.ty, Types::IP));
            pending.push((first, scope));
        }
        let mut terms = BTreeMap::new();
        while let Some((id, scope)) = pending.pop() {
            terms.entry(id).or_insert_with(|| self.lower(id, scope, &mut pending));
        }
        terms
    }

    fn parameters_of(&mut self, process: ProcessId, count: usize) -> Scope {
        let lowering = &mut self.lowering;
        let slots = lowering.world.program.processes[process].variables.len();
        let mut parameter = || {
            let ty = lowering.types.unknown();
            lowering.variable(ty)
        };
        let scope = || (0..slots).map(|slot| (slot < count).then(&mut parameter)).collect();
        self.parameters.entry(process).or_insert_with(scope).clone()
    }

    /// Adds the terms that can come next to those that are `pending`.
    fn lower(&mut self, id: TermId, scope: Scope, pending: &mut Vec<(TermId, Scope)>) -> Term {
        let program = &*self.lowering.world.program;
        let kind = &program.terms[id].kind;
        let code: Vec<Expr> = kind
            .code()
            .into_iter()
            .map(|own| self.lowering.code(&program.code[own], &scope))
            .collect();
        let types = &mut self.lowering.types;
        // The types of the expressions, and the variables that get values.
        let (expected, assigned): (Vec<TypeId>, Vec<(usize, TypeId)>) = match *kind {
            TermKind::Call(ref call) => {
                let parameters = self.parameters_of(call.process, code.len());
                pending.push((program.processes[call.process].body, parameters.clone()));
                (parameters.iter().flatten().map(|own| own.ty).collect(), Vec::new())
            }
            TermKind::Choice(_) => (Vec::new(), Vec::new()),
            TermKind::Guard { ref binds, .. } if binds.is_empty() => {
                (vec![Types::BOOL], Vec::new())
            }
            TermKind::Guard { ref binds, .. } => {
                let solution = types.element(code[0].ty);
                (
                    Vec::new(),
                    binds.iter().copied().zip(types.components(solution, binds.len())).collect(),
                )
            }
            TermKind::Assign { target: Target::Now, .. } => (vec![Types::INT], Vec::new()),
            TermKind::Assign { target: Target::Variable(slot), .. } => {
                (Vec::new(), vec![(slot, code[0].ty)])
            }
            TermKind::Cast { kind: CastKind::Unicast(_), .. } => {
                (vec![Types::IP, self.message], Vec::new())
            }
            TermKind::Cast { kind: CastKind::Groupcast(_), .. } => {
                (vec![types.set(Types::IP), self.message], Vec::new())
            }
            TermKind::Cast { .. } | TermKind::Send { .. } => (vec![self.message], Vec::new()),
            TermKind::Deliver { .. } => (vec![self.data], Vec::new()),
            TermKind::Receive { variable, .. } => (Vec::new(), vec![(variable, self.message)]),
        };
        code.iter().zip(expected).for_each(|(own, ty)| self.lowering.types.unify(own.ty, ty));
        let mut after = scope.to_vec();
        for (slot, ty) in assigned {
            let variable = *after[slot].get_or_insert_with(|| self.lowering.variable(ty));
            self.lowering.types.unify(variable.ty, ty);
        }
        let after: Scope = after.into();
        pending.extend(kind.subterms().into_iter().map(|next| (next, after.clone())));
        Term { scope, code, forced: Vec::new() }
    }
}
