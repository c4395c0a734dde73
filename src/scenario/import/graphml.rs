//! GraphML. Only the structure is read, and no attributes.

use quick_xml::events::{BytesStart, Event};

use super::graph::Builder;
use super::{FORMATS, Graph, Read, Reader};

pub fn read(reader: &mut Reader) -> Read<Graph> {
    let (text, mut builder, mut edges) = (reader.text, Builder::default(), Vec::new());
    let mut xml = quick_xml::Reader::from_str(text);
    let (mut open, mut directed): (Vec<String>, Option<bool>) = (Vec::new(), None);
    loop {
        let start = xml.buffer_position() as usize;
        let event = xml.read_event().map_err(|error| {
            reader.error(
                reader.at(xml.error_position() as usize),
                format!("this is not XML: {error}"),
            )
        })?;
        let place = text.get(start..xml.buffer_position() as usize).unwrap_or(reader.at(start));
        let (tag, has_content) = match &event {
            Event::Start(tag) => (tag, true),
            Event::Empty(tag) => (tag, false),
            Event::End(_) => {
                open.pop();
                continue;
            }
            Event::Eof if open.is_empty() => break,
            Event::Eof => {
                return Err(reader
                    .error(
                        reader.at(start),
                        format!("the file ends within <{}>", open[open.len() - 1]),
                    )
                    .into());
            }
            Event::Text(_)
                if !place.trim().is_empty()
                    && open.last().is_some_and(|outer| outer == "graph" || outer == "graphml") =>
            {
                return Err(reader
                    .error(place.trim(), "this text is no part of a node or an edge")
                    .into());
            }
            _ => continue,
        };
        let name = tag.local_name().as_ref().to_owned();
        let required = |key| {
            attribute(reader, tag, key, place)?.ok_or_else(|| {
                Box::new(reader.error(place, format!("this <{name}> has no `{key}`")))
            })
        };
        match name.as_str() {
            "graphml" => {}
            _ if open.is_empty() => {
                return Err(reader
                    .error(place, format!("<{name}> does not begin GraphML"))
                    .help(FORMATS)
                    .into());
            }
            _ if open.iter().any(|outer| outer == "data" || outer == "key") => {}
            "graph" if directed.is_none() => {
                directed = flag(reader, tag, "edgedefault", place)?.or(Some(false))
            }
            "graph" => {
                return Err(reader
                    .error(place, "a second or nested graph is not supported")
                    .into());
            }
            "hyperedge" | "locator" => {
                return Err(reader.error(place, format!("<{name}> is not supported")).into());
            }
            "node" => builder.node(reader, &required("id")?, place)?,
            "edge" => {
                let own = flag(reader, tag, "directed", place)?;
                edges.push((
                    required("source")?,
                    required("target")?,
                    own.or(directed) != Some(true),
                    place,
                ));
            }
            "data" | "key" | "desc" | "port" => {}
            _ => reader.warn(place, "an element that GraphML does not have is left out"),
        }
        open.extend(has_content.then_some(name));
    }
    edges.iter().try_for_each(|(from, to, both_ways, place)| {
        builder.link(reader, [from, to], *both_ways, place)
    })?;
    builder.finish(reader)
}

/// Whether an attribute says that links are directed.
fn flag(reader: &Reader, tag: &BytesStart, key: &str, place: &str) -> Read<Option<bool>> {
    let meaning = |value: String| match value.to_lowercase().as_str() {
        "directed" | "true" | "1" => Ok(true),
        "undirected" | "false" | "0" => Ok(false),
        _ => Err(reader.error(place, format!("`{key}` cannot be `{value}`")).into()),
    };
    attribute(reader, tag, key, place)?.map(meaning).transpose()
}

fn attribute(reader: &Reader, tag: &BytesStart, key: &str, place: &str) -> Read<Option<String>> {
    let malformed = |error: &dyn std::fmt::Display| {
        Box::new(reader.error(place, format!("this is not XML: {error}")))
    };
    let Some(attribute) = tag.try_get_attribute(key).map_err(|error| malformed(&error))? else {
        return Ok(None);
    };
    Ok(Some(
        quick_xml::escape::unescape(&attribute.value)
            .map_err(|error| malformed(&error))?
            .trim()
            .to_owned(),
    ))
}
