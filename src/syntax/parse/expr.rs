//! Builds expressions.

use std::sync::LazyLock;

use pest::pratt_parser::{Assoc, Op, PrattParser};

use super::{Builder, Pair, Parts, Rule, nesting_error};
use crate::syntax::ast::{Comparison, Expr, ExprKind, MAX_DEPTH, Operator, Quantifier};
use crate::syntax::{Code, Diagnostic, Span};

/// From weakest to strongest.
static PRECEDENCE: LazyLock<PrattParser<Rule>> = LazyLock::new(|| {
    use Rule::*;
    let left = |rule| Op::infix(rule, Assoc::Left);
    let right = |rule| Op::infix(rule, Assoc::Right);
    let relations = [ne, le, lt, ge, gt, member, not_member, subset];
    PrattParser::new()
        .op(Op::prefix(quantifier) | Op::prefix(let_binding) | Op::prefix(condition))
        .op(right(arrow) | right(iff))
        .op(left(or))
        .op(left(and))
        .op(Op::prefix(not))
        .op(relations.into_iter().fold(left(eq), |level, rule| level | left(rule)))
        .op(right(cons))
        .op(left(range))
        .op(left(plus) | left(minus) | left(union))
        .op(left(times) | left(divide) | left(remainder) | left(inter))
        .op(Op::prefix(negate) | Op::prefix(big_union))
        .op(right(power))
        .op(Op::postfix(arguments) | Op::postfix(update))
});

impl Builder {
    pub(super) fn expr(&mut self, pair: Pair) -> Expr {
        let span = self.span(&pair);
        if pair.clone().into_inner().filter(|part| recurses(part.as_rule())).count()
            > 20 * MAX_DEPTH as usize
        {
            return self.too_deep(span);
        }
        let this = std::cell::RefCell::new(self);
        PRECEDENCE
            .map_primary(|atom| this.borrow_mut().atom(atom))
            .map_prefix(|operator, operand| this.borrow_mut().prefix(operator, operand))
            .map_postfix(|operand, operator| this.borrow_mut().postfix(operand, operator))
            .map_infix(|left, operator, right| this.borrow_mut().infix(left, operator, right))
            .parse(Parts::of(pair))
    }

    pub(super) fn exprs(&mut self, pair: Pair) -> Vec<Expr> {
        Parts::of(pair).map(|part| self.expr(part)).collect()
    }

    pub(super) fn node(&mut self, kind: ExprKind, span: Span) -> Expr {
        let expr = Expr::new(kind, span);
        if expr.depth > MAX_DEPTH { self.too_deep(span) } else { expr }
    }

    fn too_deep(&mut self, span: Span) -> Expr {
        if !self.errors.iter().any(|error| error.code == Code::Limit) {
            self.errors.push(nesting_error(span));
        }
        Expr::new(ExprKind::Undefined, span)
    }

    fn atom(&mut self, pair: Pair) -> Expr {
        let span = self.span(&pair);
        let kind = match pair.as_rule() {
            Rule::number => ExprKind::Int(self.number(pair.as_str(), span)),
            Rule::name => ExprKind::Name(self.name(pair).text),
            Rule::yes => ExprKind::Bool(true),
            Rule::no => ExprKind::Bool(false),
            Rule::infinity => ExprKind::Infinity,
            Rule::undefined => ExprKind::Undefined,
            Rule::wildcard => ExprKind::Wildcard,
            Rule::empty_set => ExprKind::Set(Vec::new()),
            Rule::list => ExprKind::List(self.exprs(pair)),
            Rule::set => self.set(pair),
            Rule::tuple => match <[Expr; 1]>::try_from(self.exprs(pair)) {
                Ok([inner]) => return Expr { span, ..inner },
                Err(items) => ExprKind::Tuple(items),
            },
            Rule::observation => {
                let mut parts = Parts::of(pair);
                ExprKind::Observe(self.name(parts.pop()), Box::new(self.atom(parts.pop())))
            }
            rule => unreachable!("{rule:?} is no atom"),
        };
        self.node(kind, span)
    }

    pub(super) fn number(&mut self, digits: &str, span: Span) -> i64 {
        digits.parse().unwrap_or_else(|_| {
            let error = Diagnostic::error(Code::Overflow, "this number is too large")
                .at(span, "does not fit in 64 bits")
                .help(format!("the largest number is {}; there is also `infinity`", i64::MAX));
            self.errors.push(error);
            0
        })
    }

    fn set(&mut self, pair: Pair) -> ExprKind {
        let mut parts = Parts::of(pair);
        let Some(first) = parts.next() else { return ExprKind::Set(Vec::new()) };
        let first = self.expr(first);
        if parts.pop_if(Rule::such_that).is_some() {
            return ExprKind::Comprehension(Box::new([first, self.expr(parts.pop())]));
        }
        ExprKind::Set(std::iter::once(first).chain(parts.map(|part| self.expr(part))).collect())
    }

    fn prefix(&mut self, operator: Pair, operand: Expr) -> Expr {
        let own_span = self.span(&operator);
        let span = own_span.to(operand.span);
        let rule = operator.as_rule();
        let mut parts = Parts::of(operator);
        let kind = match rule {
            Rule::not => ExprKind::Not(Box::new(operand)),
            Rule::negate => ExprKind::Negate(Box::new(operand)),
            Rule::big_union => {
                let union = Expr::new(ExprKind::Name("Union".into()), own_span);
                ExprKind::Apply(Box::new(union), vec![operand])
            }
            Rule::quantifier => return self.quantifier(parts, operand, span),
            _ => {
                let parts = Box::new([self.expr(parts.pop()), self.expr(parts.pop()), operand]);
                if rule == Rule::condition { ExprKind::If(parts) } else { ExprKind::Let(parts) }
            }
        };
        self.node(kind, span)
    }

    /// In `forall a, b in s`, both range over `s`.
    fn quantifier(&mut self, mut parts: Parts, mut body: Expr, span: Span) -> Expr {
        let quantifier = match parts.pop().as_rule() {
            Rule::forall => Quantifier::Forall,
            Rule::exists => Quantifier::Exists,
            _ => Quantifier::Lambda,
        };
        let mut domain = None;
        for binding in parts.collect::<Vec<_>>().into_iter().rev() {
            let mut binding = Parts::of(binding);
            let pattern = Box::new(self.expr(binding.pop()));
            if binding.pop_if(Rule::member).is_some() {
                domain = Some(Box::new(self.expr(binding.pop())));
            }
            let domain = domain.clone();
            body = self.node(
                ExprKind::Quantified { quantifier, pattern, domain, body: Box::new(body) },
                span,
            );
        }
        body
    }

    fn postfix(&mut self, mut operand: Expr, operator: Pair) -> Expr {
        let span = operand.span.to(self.span(&operator));
        let is_call = operator.as_rule() == Rule::arguments;
        let parts = self.exprs(operator);
        if is_call || parts.len() == 1 {
            return self.node(ExprKind::Apply(Box::new(operand), parts), span);
        }
        let mut parts = parts.into_iter();
        while let (Some(key), Some(value)) = (parts.next(), parts.next()) {
            operand = self.node(ExprKind::Update(Box::new([operand, key, value])), span);
        }
        operand
    }

    fn infix(&mut self, mut left: Expr, operator: Pair, right: Expr) -> Expr {
        let span = left.span.to(right.span);
        let kind = match (operator.as_rule(), &mut left.kind) {
            (Rule::and, ExprKind::And(items)) | (Rule::or, ExprKind::Or(items))
                if right.depth < left.depth =>
            {
                items.push(right);
                return Expr { span, ..left };
            }
            (Rule::and, _) => ExprKind::And(vec![left, right]),
            (Rule::or, _) => ExprKind::Or(vec![left, right]),
            (rule, _) => ExprKind::Binary(binary_operator(rule), Box::new([left, right])),
        };
        self.node(kind, span)
    }
}

/// Whether the precedence parser calls itself for this operator, which costs stack.
fn recurses(rule: Rule) -> bool {
    use Rule::*;
    matches!(
        rule,
        quantifier
            | let_binding
            | condition
            | arrow
            | iff
            | not
            | cons
            | negate
            | big_union
            | power
    )
}

/// The name that an operator is declared under.
pub(super) fn symbol(rule: Rule) -> &'static str {
    match rule {
        Rule::and => "&",
        Rule::or => "|",
        Rule::not => "!",
        _ => binary_operator(rule).symbol(),
    }
}

fn binary_operator(rule: Rule) -> Operator {
    match rule {
        Rule::arrow => Operator::Implies,
        Rule::iff => Operator::Iff,
        Rule::eq => Operator::Compare(Comparison::Equal),
        Rule::ne => Operator::Compare(Comparison::NotEqual),
        Rule::lt => Operator::Compare(Comparison::Less),
        Rule::le => Operator::Compare(Comparison::LessOrEqual),
        Rule::gt => Operator::Compare(Comparison::Greater),
        Rule::ge => Operator::Compare(Comparison::GreaterOrEqual),
        Rule::member => Operator::In,
        Rule::not_member => Operator::NotIn,
        Rule::subset => Operator::Subset,
        Rule::cons => Operator::Cons,
        Rule::range => Operator::Range,
        Rule::plus => Operator::Plus,
        Rule::minus => Operator::Minus,
        Rule::union => Operator::Union,
        Rule::times => Operator::Times,
        Rule::divide => Operator::Divide,
        Rule::remainder => Operator::Remainder,
        Rule::inter => Operator::Inter,
        Rule::power => Operator::Power,
        rule => unreachable!("{rule:?} is no binary operator"),
    }
}
