//! What each name in a program stands for, for an editor. It is made even if there are errors.

use std::collections::BTreeMap;

use super::Checker;
use super::builtin::{Builtin, NAMED};
use super::code::{ExprKind, Observed};
use super::declare::{CallableKind, ValueSymbol};
use super::program::{NameId, ProcessId, Target, TermKind};
use super::typed::{Kind, Operation, Typed, VariableId};
use super::types::{Signature, Type};
use crate::syntax::Span;
use crate::syntax::ast::{Item, Name, TypeBody};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum SymbolKind {
    Process,
    Function,
    Constructor,
    Field,
    Constant,
    Type,
    Alias,
    Network,
    Node,
    Property,
    /// A name under `VARIABLES:`.
    Declared,
    Variable,
    Builtin,
}

pub struct Symbol {
    pub name: String,
    pub kind: SymbolKind,
    /// With its type, in the language's own syntax.
    pub heading: String,
    /// Where it is defined, and then where it is declared.
    pub places: Vec<Span>,
}

#[derive(Default)]
pub struct Index {
    pub symbols: Vec<Symbol>,
    /// Each span has the symbol's name in it, before any other word that is the same.
    pub mentions: Vec<(Span, usize)>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Key {
    Variable(VariableId),
    /// All variables of one name in a process are one.
    OfProcess(ProcessId, NameId),
    Observed(NameId),
    Process(ProcessId),
    Constant(u32),
    Constructor(u32),
    Function(u32),
    Field(u32),
    Builtin(&'static str),
}

struct Indexer<'a> {
    checker: &'a Checker,
    index: Index,
    numbers: BTreeMap<Key, usize>,
}

impl Checker {
    /// Between inference and lowering.
    pub(super) fn index(&mut self, items: &[Item]) -> Index {
        let mut units = self.units.clone();
        units.iter_mut().for_each(|unit| self.settle_meanings(&mut unit.body));
        let builtins =
            NAMED.map(|(name, builtin)| (name, builtin.signatures(&mut self.types).remove(0)));
        let mut indexer =
            Indexer { checker: self, index: Index::default(), numbers: BTreeMap::new() };
        indexer.globals();
        items.iter().for_each(|item| indexer.declaration(item));
        indexer.variables();
        for (name, signature) in builtins {
            indexer.add(
                Some(Key::Builtin(name)),
                name,
                SymbolKind::Builtin,
                indexer.heading(name, &signature),
                None,
            );
        }
        units.iter().for_each(|unit| indexer.expression(&unit.body));
        indexer.terms();
        indexer.index
    }
}

impl Indexer<'_> {
    fn add(
        &mut self,
        key: Option<Key>,
        name: &str,
        kind: SymbolKind,
        heading: String,
        places: impl IntoIterator<Item = Span>,
    ) -> usize {
        let next = self.index.symbols.len();
        let number = key.map_or(next, |key| *self.numbers.entry(key).or_insert(next));
        if number == next {
            self.index.symbols.push(Symbol {
                name: name.to_owned(),
                kind,
                heading,
                places: places.into_iter().collect(),
            });
        }
        number
    }

    fn mention(&mut self, span: Span, key: Key) {
        self.index.mentions.extend(self.numbers.get(&key).map(|&number| (span, number)));
    }

    fn heading(&self, name: &str, signature: &Signature) -> String {
        let parameters = self.checker.show(&Type::Tuple(signature.parameters.as_slice().into()));
        format!("{name}: {parameters} -> {}", self.checker.show(&signature.result))
    }

    fn globals(&mut self) {
        let (checker, program) = (self.checker, &self.checker.program);
        for (name, process) in &checker.symbols.processes {
            let parameters: Vec<_> = process
                .parameters
                .iter()
                .map(|(own, ty)| format!("{}: {}", own.text, checker.show(ty)))
                .collect();
            let heading = format!("proc {name}({})", parameters.join(", "));
            self.add(
                Some(Key::Process(process.id)),
                name,
                SymbolKind::Process,
                heading,
                [process.span],
            );
        }
        for (name, (symbol, ty)) in &checker.symbols.values {
            let (key, kind, place) = match *symbol {
                ValueSymbol::Constant(id) => {
                    (Key::Constant(id.0), SymbolKind::Constant, program.constants[id].span)
                }
                ValueSymbol::Constructor(id) => (
                    Key::Constructor(id.0),
                    SymbolKind::Constructor,
                    checker.symbols.value_spans.get(name).copied(),
                ),
            };
            self.add(Some(key), name, kind, format!("{name}: {}", checker.show(ty)), place);
        }
        for (name, callable) in checker
            .symbols
            .callables
            .iter()
            .flat_map(|(name, all)| all.iter().map(move |own| (name, own)))
        {
            let (key, kind, body) = match callable.kind {
                CallableKind::Function(id) => {
                    (Key::Function(id.0), SymbolKind::Function, Some(program.functions[id].span))
                }
                CallableKind::Constructor(id) => {
                    (Key::Constructor(id.0), SymbolKind::Constructor, None)
                }
                CallableKind::Field(id) => (Key::Field(id.0), SymbolKind::Field, None),
            };
            let places = body.into_iter().chain(callable.span.filter(|&span| Some(span) != body));
            self.add(Some(key), name, kind, self.heading(name, &callable.signature), places);
        }
    }

    /// What the checker keeps no place of.
    fn declaration(&mut self, item: &Item) {
        let checker = self.checker;
        let mut add =
            |name: &Name, kind, heading| _ = self.add(None, &name.text, kind, heading, [name.span]);
        match item {
            Item::Type(definition) => {
                let (name, is_synonym) =
                    (&definition.name, matches!(definition.body, TypeBody::Synonym(_)));
                let meaning = checker
                    .symbols
                    .types
                    .get(&name.text)
                    .filter(|_| is_synonym)
                    .map(|ty| format!(" = {}", checker.show(ty)));
                add(
                    name,
                    SymbolKind::Type,
                    format!("{}{}", name.text, meaning.unwrap_or_default()),
                );
            }
            Item::Variables(names, _) => {
                for (name, (_, ty)) in names
                    .iter()
                    .filter_map(|name| Some((name, checker.symbols.variables.get(&name.text)?)))
                {
                    add(name, SymbolKind::Declared, format!("{}: {}", name.text, checker.show(ty)));
                }
            }
            Item::Alias(name, _) => add(name, SymbolKind::Alias, name.text.clone()),
            Item::Property(property) => add(
                &property.name,
                SymbolKind::Property,
                format!("{} {}", property.kind, property.name.text),
            ),
            Item::Network(network) => {
                add(&network.name, SymbolKind::Network, format!("NETWORK {}", network.name.text));
                network
                    .nodes
                    .iter()
                    .flat_map(|line| &line.names)
                    .for_each(|name| add(name, SymbolKind::Node, format!("{}: IP", name.text)));
                for property in &network.properties {
                    add(
                        &property.name,
                        SymbolKind::Property,
                        format!("{} {}", property.kind, property.name.text),
                    );
                }
            }
            _ => {}
        }
    }

    fn variables(&mut self) {
        let checker = self.checker;
        let owners: BTreeMap<VariableId, ProcessId> = checker
            .inference
            .process_variables
            .iter()
            .map(|&(process, id)| (id, process))
            .collect();
        for (id, variable) in (0..).map(VariableId).zip(&checker.variables) {
            let name = &variable.name;
            let owner =
                owners.get(&variable.kept_as.unwrap_or(id)).zip(checker.name_ids.get(&name.text));
            let key =
                owner.map_or(Key::Variable(id), |(&process, &name)| Key::OfProcess(process, name));
            let declared = checker.symbols.variables.get(&name.text).map(|(span, _)| *span);
            let heading = format!("{}: {}", name.text, checker.show(&variable.ty));
            let number = self.add(
                Some(key),
                &name.text,
                SymbolKind::Variable,
                heading,
                [name.span].into_iter().chain(declared),
            );
            self.numbers.insert(Key::Variable(id), number);
            owner.into_iter().for_each(|(_, &name)| {
                _ = self.numbers.entry(Key::Observed(name)).or_insert(number)
            });
            self.index.mentions.push((name.span, number));
        }
    }

    fn expression(&mut self, typed: &Typed) {
        let key = match typed.kind {
            Kind::Variable(id) => Some(Key::Variable(id)),
            Kind::Leaf(ExprKind::Constant(id)) => Some(Key::Constant(id.0)),
            Kind::Apply(Operation::Call(id), _) => Some(Key::Function(id.0)),
            Kind::Apply(Operation::Construct(id), _) => Some(Key::Constructor(id.0)),
            Kind::Apply(Operation::Select(id), _) => Some(Key::Field(id.0)),
            Kind::Apply(Operation::Observe(Observed::Variable(name)), _) => {
                Some(Key::Observed(name))
            }
            Kind::Apply(Operation::Builtin(builtin), _) if builtin != Builtin::In => {
                NAMED.iter().find(|entry| entry.1 == builtin).map(|entry| Key::Builtin(entry.0))
            }
            _ => None,
        };
        key.into_iter().for_each(|key| self.mention(typed.span, key));
        if let Kind::Apply(Operation::Replace(id), parts) = &typed.kind {
            self.mention(
                Span { start: parts[0].span.end, end: parts[1].span.start.max(parts[0].span.end) },
                Key::Field(id.0),
            );
        }
        if let Kind::Apply(_, parts) | Kind::Binder(_, _, parts) = &typed.kind {
            parts.iter().for_each(|part| self.expression(part));
        }
    }

    fn terms(&mut self) {
        let program = &self.checker.program;
        for term in &program.terms {
            match term.kind {
                TermKind::Call(ref call) => self.mention(term.span, Key::Process(call.process)),
                TermKind::Assign { target: Target::Variable(slot), .. }
                | TermKind::Receive { variable: slot, .. } => self.mention(
                    term.span,
                    Key::OfProcess(term.process, program.processes[term.process].variables[slot]),
                ),
                _ => {}
            }
        }
    }
}
