//! Builds declarations and types.

use super::{Builder, Pair, Parts, Rule};
use crate::syntax::ast::{
    Constant, Definition, Expr, Item, Name, Parameter, Property, PropertyKind, Signature, Type,
    TypeBody, TypeDefinition, Variant,
};

impl Builder {
    pub(super) fn item(&mut self, pair: Pair, items: &mut Vec<Item>) {
        let item = match pair.as_rule() {
            Rule::path => Item::Include(self.path(&pair)),
            Rule::measure => Item::Measure(self.measure(Parts::of(pair))),
            Rule::type_definition => Item::Type(self.type_definition(Parts::of(pair))),
            Rule::variables => {
                let mut parts = Parts::of(pair);
                let leading = parts.pop_if(Rule::names);
                let ty = self.ty(parts.pop());
                Item::Variables(self.names(leading.unwrap_or_else(|| parts.pop())), ty)
            }
            Rule::constants | Rule::plain_constant => {
                return items
                    .extend(self.constants(Parts::of(pair)).into_iter().map(Item::Constant));
            }
            Rule::signature => {
                return items.extend(self.constants(Parts::of(pair)).into_iter().map(signature));
            }
            Rule::function => Item::Function(self.definition(Parts::of(pair), Builder::expr)),
            Rule::keyword_process | Rule::listed_process => {
                Item::Process(self.definition(Parts::of(pair), Builder::process))
            }
            Rule::alias => {
                let mut parts = Parts::of(pair);
                Item::Alias(self.name(parts.pop()), parts.map(|part| self.expr(part)).collect())
            }
            Rule::patch => Item::Patch(self.patch(Parts::of(pair))),
            Rule::network => Item::Network(self.network(Parts::of(pair))),
            Rule::property => Item::Property(self.property(Parts::of(pair))),
            rule => unreachable!("{rule:?} is no item"),
        };
        items.push(item);
    }

    fn type_definition(&mut self, mut parts: Parts) -> TypeDefinition {
        let name = self.name(parts.pop());
        let body = match parts.last() {
            None => TypeBody::Open,
            Some(body) if body.as_rule() == Rule::variants => {
                let variants = Parts::of(body).filter(|part| part.as_rule() == Rule::variant);
                TypeBody::Variants(variants.map(|pair| self.variant(Parts::of(pair))).collect())
            }
            Some(body) => TypeBody::Synonym(self.ty(body)),
        };
        TypeDefinition { name, body }
    }

    fn variant(&self, mut parts: Parts) -> Variant {
        let name = self.name(parts.pop());
        let fields = parts.map(Parts::of).map(|mut field| {
            (field.pop_if(Rule::name).map(|name| self.name(name)), self.ty(field.pop()))
        });
        Variant { name, fields: fields.collect() }
    }

    fn ty(&self, pair: Pair) -> Type {
        let rule = pair.as_rule();
        if rule == Rule::name {
            return Type::Named(self.name(pair));
        }
        let operands = Parts::of(pair).filter(|part| part.as_rule() != Rule::arrow);
        let mut types: Vec<Type> = operands.map(|part| self.ty(part)).collect();
        if rule == Rule::type_product && types.len() > 1 {
            return Type::Product(types);
        }
        let last = types.pop().expect("a type has a part");
        match (rule, types.pop()) {
            (_, Some(key)) => Type::Map(Box::new(key), Box::new(last)),
            (Rule::set_type, _) => Type::Set(Box::new(last)),
            (Rule::list_type, _) => Type::List(Box::new(last)),
            (Rule::group_type, _) => Type::Group(Box::new(last)),
            _ => last,
        }
    }

    /// `a, b: T := e` and `T a := e, b` alike.
    fn constants(&mut self, parts: Parts) -> Vec<Constant> {
        let (mut overrides, mut ty, mut shared_value) = (false, None, None);
        let mut entries: Vec<(Name, Option<Expr>)> = Vec::new();
        for part in parts {
            match part.as_rule() {
                Rule::kw_override => overrides = true,
                Rule::operator | Rule::literal => entries.push((self.name(part), None)),
                Rule::value_names => {
                    entries.extend(self.names(part).into_iter().map(|name| (name, None)))
                }
                Rule::name if ty.is_some() => entries.push((self.name(part), None)),
                Rule::valued_name => {
                    let (name, value) = self.valued_name(part);
                    entries.push((name, Some(value)));
                }
                Rule::expr => shared_value = Some(self.expr(part)),
                _ => ty = Some(self.ty(part)),
            }
        }
        let constant = |(name, value): (Name, Option<Expr>)| Constant {
            overrides,
            name,
            ty: ty.clone(),
            value: value.or(shared_value.clone()),
        };
        entries.into_iter().map(constant).collect()
    }

    pub(super) fn valued_name(&mut self, pair: Pair) -> (Name, Expr) {
        let mut parts = Parts::of(pair);
        (self.name(parts.pop()), self.expr(parts.pop()))
    }

    fn definition<Body>(
        &mut self,
        mut parts: Parts,
        body: fn(&mut Builder, Pair) -> Body,
    ) -> Definition<Body> {
        let overrides = parts.pop_if(Rule::kw_override).is_some();
        let name = self.name(parts.pop());
        let parameters = Parts::of(parts.pop()).map(Parts::of).map(|mut parameter| Parameter {
            name: self.name(parameter.pop()),
            ty: parameter.next().map(|ty| self.ty(ty)),
        });
        Definition {
            overrides,
            name,
            parameters: parameters.collect(),
            body: body(self, parts.pop()),
        }
    }

    pub(super) fn property(&mut self, mut parts: Parts) -> Property {
        let overrides = parts.pop_if(Rule::kw_override).is_some();
        let kind = match parts.pop().as_rule() {
            Rule::invariant => PropertyKind::Invariant,
            Rule::reachable => PropertyKind::Reachable,
            Rule::finally => PropertyKind::Finally,
            _ => PropertyKind::Eventually,
        };
        Property { overrides, kind, name: self.name(parts.pop()), formula: self.expr(parts.pop()) }
    }
}

/// Among the functions, `f: A x B -> C` takes two arguments, and `c: C` is a constant.
fn signature(declaration: Constant) -> Item {
    match declaration {
        Constant { name, ty: Some(Type::Map(from, result)), value: None, .. } => {
            let parameters = match *from {
                Type::Product(factors) => factors,
                single => vec![single],
            };
            Item::Signature(Signature { name, parameters, result: *result })
        }
        constant => Item::Constant(constant),
    }
}
