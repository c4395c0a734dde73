//! JSON with a list of nodes and one of links: NetJSON, and what NetworkX and D3 write.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value as Json;
use serde_json::value::RawValue;

use super::graph::Builder;
use super::{FORMATS, Graph, Read, Reader};

/// Raw values are slices of the text, which gives errors their place.
type Object<'a> = BTreeMap<String, &'a RawValue>;

pub fn read(reader: &mut Reader) -> Read<Graph> {
    let whole: &RawValue = serde_json::from_str(reader.text).map_err(|error| {
        let line_start: usize = reader
            .text
            .split_inclusive('\n')
            .take(error.line().saturating_sub(1))
            .map(str::len)
            .sum();
        let reason = error.to_string();
        reader.error(
            reader.at((line_start + error.column()).saturating_sub(1)),
            format!("this is not JSON: {}", reason.split(" at line").next().unwrap_or(&reason)),
        )
    })?;
    let top: Object = parse(reader, whole, "an object with `nodes` and `links`")?;
    let Some(links) = top.get("links").or(top.get("edges")) else {
        let message = if top.contains_key("collection") {
            "a NetJSON collection is not supported; give one NetworkGraph"
        } else {
            "this object has no `links` or `edges`"
        };
        return Err(reader.error(&whole.get()[..1], message).help(FORMATS).into());
    };
    if let Some(edges) = top.get("edges").filter(|_| top.contains_key("links")) {
        return Err(reader
            .error(&edges.get()[..1], "this object has both `links` and `edges`")
            .into());
    }
    let is_directed = |object: &Object, otherwise| {
        object.get("directed").map_or(Ok(otherwise), |flag| parse(reader, flag, "true or false"))
    };
    let are_directed = is_directed(&top, false)?;
    let link = |link: &&'_ RawValue| -> Read<([String; 2], bool)> {
        if let Ok([from, to]) = serde_json::from_str::<[&RawValue; 2]>(link.get()) {
            return Ok(([id(reader, from)?, id(reader, to)?], are_directed));
        }
        let fields: Object = parse(reader, link, "a link with `source` and `target`")?;
        let end = |keys: [&str; 2]| match keys.iter().find_map(|key| fields.get(*key)) {
            Some(end) => id(reader, end),
            None => Err(reader.error(link.get(), format!("this link has no `{}`", keys[0])).into()),
        };
        Ok((
            [end(["source", "from"])?, end(["target", "to"])?],
            is_directed(&fields, are_directed)?,
        ))
    };
    let places: Vec<&RawValue> = parse(reader, links, "a list of links")?;
    let links: Vec<([String; 2], bool)> = places.iter().map(link).collect::<Read<_>>()?;
    let mentions = || {
        links
            .iter()
            .zip(&places)
            .flat_map(|((ends, _), place)| ends.clone().map(|id| (id, place.get())))
    };
    let mut builder = match top.get("nodes") {
        Some(nodes) => declared(reader, nodes, &mentions().map(|(id, _)| id).collect())?,
        None => Builder::with_nodes(reader, mentions())?,
    };
    links.iter().zip(places).try_for_each(|(([from, to], is_directed), place)| {
        builder.link(reader, [from, to], !is_directed, place.get())
    })?;
    builder.finish(reader)
}

/// A node without an identifier goes by its name if the links do, and else, as in D3, by its place.
fn declared(reader: &Reader, nodes: &RawValue, linked: &BTreeSet<String>) -> Read<Builder> {
    let nodes: Vec<&RawValue> = parse(reader, nodes, "a list of nodes")?;
    let field = |node: &RawValue, keys: &[&str]| -> Read<Option<String>> {
        let own = if node.get().starts_with('{') {
            parse::<Object>(reader, node, "a node")
                .map(|fields| keys.iter().find_map(|key| fields.get(*key).copied()))?
        } else {
            Some(node)
        };
        own.map(|own| id(reader, own)).transpose()
    };
    let names: Option<Vec<String>> =
        nodes.iter().map(|node| field(node, &["name"]).ok().flatten()).collect();
    let names = names.filter(|names| linked.is_subset(&names.iter().cloned().collect()));
    let mut builder = Builder::default();
    for (index, node) in nodes.iter().enumerate() {
        let otherwise = names.as_ref().map_or(index.to_string(), |names| names[index].clone());
        builder.node(reader, &field(node, &["id", "node_id"])?.unwrap_or(otherwise), node.get())?;
    }
    Ok(builder)
}

fn parse<'a, T: serde::Deserialize<'a>>(
    reader: &Reader,
    raw: &'a RawValue,
    wanted: &str,
) -> Read<T> {
    serde_json::from_str(raw.get())
        .map_err(|_| reader.error(raw.get(), format!("expected {wanted}")).into())
}

/// NetworkX gives the nodes of a grid pairs of numbers as identifiers.
fn id(reader: &Reader, raw: &RawValue) -> Read<String> {
    match parse(reader, raw, "the identifier of a node")? {
        Json::String(text) if !text.trim().is_empty() => Ok(text.trim().to_owned()),
        Json::Number(number) => Ok(number.to_string()),
        Json::Array(parts) if !parts.is_empty() && parts.iter().all(Json::is_number) => {
            Ok(parts.iter().map(Json::to_string).collect::<Vec<_>>().join("_"))
        }
        _ => Err(reader
            .error(raw.get(), "expected a text or a number as the identifier of a node")
            .into()),
    }
}
