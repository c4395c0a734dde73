//! The parser: pest reads the text, and the builders here turn its pairs into the syntax tree.

mod error;
mod expr;
mod indentation;
mod item;
mod network;
mod process;
mod recovery;
mod scenario;

use pest::Parser as _;

use super::ast::{Event, Expr, Item, Link, MAX_DEPTH, Name};
use super::source::SourceFile;
use super::{Code, Diagnostic, Span, with_deep_stack};
pub use error::keywords;
pub(super) use grammar::{Grammar, Rule};

#[allow(missing_docs)]
mod grammar {
    #[derive(pest_derive::Parser)]
    #[grammar = "../grammar/awn.pest"]
    pub struct Grammar;
}

pub(super) type Pair<'i> = pest::iterators::Pair<'i, Rule>;
type Parsed<T> = Result<T, Vec<Diagnostic>>;

/// With its warnings.
pub fn parse_file(file: &SourceFile) -> Parsed<(Vec<Item>, Vec<Diagnostic>)> {
    let items = parse(Rule::file, file, |builder, parts| {
        let mut items = Vec::new();
        parts.for_each(|pair| builder.item(pair, &mut items));
        (items, std::mem::take(&mut builder.warnings))
    });
    items.map_err(|errors| with_deep_stack(|| recovery::all_errors(file)).unwrap_or(errors))
}

pub fn parse_expr(file: &SourceFile) -> Parsed<Expr> {
    parse(Rule::lone_expr, file, |builder, mut parts| builder.expr(parts.pop()))
}

pub fn parse_event(file: &SourceFile) -> Parsed<Event<Expr>> {
    parse(Rule::lone_event, file, |builder, mut parts| builder.event(parts.pop()))
}

/// What follows `links`.
pub fn parse_links(file: &SourceFile) -> Parsed<Vec<Link>> {
    parse(Rule::lone_links, file, |builder, chains| {
        let mut links = Vec::new();
        chains.for_each(|chain| builder.link_chain(chain, &mut links));
        links
    })
}

/// `NAME=EXPR`, as `--set` takes it.
pub fn parse_setting(file: &SourceFile) -> Parsed<(Name, Expr)> {
    parse(Rule::lone_setting, file, |builder, mut parts| {
        let name = builder.name(parts.pop());
        parts.pop_if(Rule::eq);
        (name, builder.expr(parts.pop()))
    })
}

fn parse<T>(
    rule: Rule,
    file: &SourceFile,
    build: impl FnOnce(&mut Builder, Parts) -> T,
) -> Parsed<T> {
    with_deep_stack(|| {
        let pairs = Grammar::parse(rule, &file.text)
            .map_err(|error| vec![error::explain(&error, &file.text, file.base as isize)])?;
        let mut builder = Builder { base: file.base, errors: Vec::new(), warnings: Vec::new() };
        if let Some(pair) = too_deeply_nested(pairs.clone()) {
            return Err(vec![nesting_error(builder.first_character(&pair))]);
        }
        let tree = build(&mut builder, Parts::new(pairs));
        if builder.errors.is_empty() { Ok(tree) } else { Err(builder.errors) }
    })
}

/// Finds nesting that the recursive builders must not be let into.
fn too_deeply_nested(pairs: pest::iterators::Pairs<'_, Rule>) -> Option<Pair<'_>> {
    let mut open_ends: Vec<usize> = Vec::new();
    let nests = |rule| matches!(rule, Rule::expr | Rule::element | Rule::type_expr | Rule::process);
    pairs.flatten().filter(|pair| nests(pair.as_rule())).find(|pair| {
        let span = pair.as_span();
        while open_ends.pop_if(|end| *end <= span.start()).is_some() {}
        open_ends.push(span.end());
        open_ends.len() > MAX_DEPTH as usize
    })
}

fn nesting_error(span: Span) -> Diagnostic {
    Diagnostic::error(Code::Limit, format!("this is nested more than {MAX_DEPTH} levels deep"))
        .at(span, "too deep")
        .help("give some parts a name, as functions or processes")
}

struct Builder {
    base: usize,
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
}

impl Builder {
    /// The span of a pair, without the blanks and comments that pest may leave at its end.
    fn span(&self, pair: &Pair) -> Span {
        let mut last = pair.clone();
        while let Some(child) = last.clone().into_inner().next_back() {
            last = child;
        }
        Span::new(self.base + pair.as_span().start(), self.base + last.as_span().end())
    }

    fn first_character(&self, pair: &Pair) -> Span {
        let start = self.base + pair.as_span().start();
        Span::new(start, start + pair.as_str().chars().next().map_or(0, char::len_utf8))
    }

    fn name(&self, pair: Pair) -> Name {
        let text = match pair.as_str().strip_prefix(['Δ', '\u{2206}']) {
            Some(kind @ ("B" | "G" | "U")) => format!("D{kind}"),
            _ if pair.as_str() == "∞" => "infinity".to_owned(),
            _ if pair.as_rule() == Rule::operator => {
                expr::symbol(Parts::of(pair.clone()).pop().as_rule()).to_owned()
            }
            _ => pair.as_str().to_owned(),
        };
        Name { text, span: self.span(&pair) }
    }

    fn names(&self, pair: Pair) -> Vec<Name> {
        Parts::of(pair).map(|name| self.name(name)).collect()
    }
}

/// The children of a pair that carry meaning.
struct Parts<'i>(std::iter::Peekable<std::vec::IntoIter<Pair<'i>>>);

impl<'i> Parts<'i> {
    fn new(pairs: pest::iterators::Pairs<'i, Rule>) -> Parts<'i> {
        let kept: Vec<_> = pairs.filter(|pair| !is_punctuation(pair.as_rule())).collect();
        Parts(kept.into_iter().peekable())
    }

    fn of(pair: Pair<'i>) -> Parts<'i> {
        Parts::new(pair.into_inner())
    }

    fn pop(&mut self) -> Pair<'i> {
        self.0.next().expect("the grammar has this part")
    }

    fn pop_if(&mut self, rule: Rule) -> Option<Pair<'i>> {
        self.0.next_if(|pair| pair.as_rule() == rule)
    }
}

impl<'i> Iterator for Parts<'i> {
    type Item = Pair<'i>;

    fn next(&mut self) -> Option<Pair<'i>> {
        self.0.next()
    }
}

#[rustfmt::skip]
fn is_punctuation(rule: Rule) -> bool {
    use Rule::*;
    matches!(rule,
        lparen | rparen | lbracket | rbracket | lbrace | rbrace | lassign | rassign | comma
        | semicolon | colon | define | dot | quote | cross | partial_arrow | otherwise | feeds | EOI
        | head_includes | head_types | head_variables | head_constants | head_functions
        | head_aliases | head_processes | head_properties
        | kw_include | kw_proc | kw_pow | kw_guard_let | kw_broadcast | kw_groupcast | kw_unicast
        | kw_send | kw_receive | kw_deliver | kw_network | kw_nodes | kw_links | kw_set | kw_at
        | kw_every | kw_from | kw_to | kw_when | kw_changes | kw_newpkt | kw_let | kw_if | kw_then | kw_else
        | kw_range | kw_tick | kw_position | kw_move | kw_speed | kw_waypoint | kw_pause | kw_down
        | kw_loss | kw_approximate | kw_traffic | kw_flow | kw_flows | kw_for | kw_measure | kw_file | kw_carry | kw_operator | no_list_type_ahead | operator_ahead
        | observation_ahead | record_ahead | last_x_ahead | no_newpkt_ahead | not_an_action)
}
