//! Edge lists: one link a line, in CSV or with blanks between the two nodes.
//!
//! Nearly any text could be read as one, so what looks like something else is refused.

use super::graph::Builder;
use super::{FORMATS, Graph, Read, Reader};

/// The headings that name the two ends of a link, in small letters and without `_` or blanks.
const HEADINGS: [[&str; 2]; 13] = [
    ["source", "target"],
    ["source", "destination"],
    ["from", "to"],
    ["src", "dst"],
    ["src", "dest"],
    ["node1", "node2"],
    ["fromnodeid", "tonodeid"],
    ["nodea", "nodeb"],
    ["sender", "receiver"],
    ["srcip", "dstip"],
    ["tx", "rx"],
    ["start", "end"],
    ["sourceid", "targetid"],
];

struct Row<'a> {
    line: &'a str,
    fields: Vec<String>,
}

/// The columns of the two nodes, and the one in which Gephi says whether a link is directed.
type Columns = ([usize; 2], Option<usize>);

pub fn read(reader: &mut Reader) -> Read<Graph> {
    let mut rows = rows(reader)?;
    let (ends, direction) = take_headings(reader, &mut rows)?;
    let is_cell = |field: &String| field == "0" || field == "1";
    if rows.len() > 2
        && rows.iter().all(|row| {
            row.fields.len() >= rows.len()
                && row.fields[row.fields.len() - rows.len()..].iter().all(is_cell)
        })
    {
        return Err(reader
            .error(rows[0].line, "an adjacency matrix is not supported")
            .help(FORMATS)
            .into());
    }
    let mut links = Vec::new();
    for row in &rows {
        let [Some(from), Some(to)] =
            ends.map(|column| row.fields.get(column).filter(|field| can_name_a_node(field)))
        else {
            return Err(reader
                .error(row.line, "expected the two nodes of a link")
                .help(FORMATS)
                .into());
        };
        if headings(row).is_some() {
            return Err(reader.error(row.line, "headings stand among the links").into());
        }
        if row.fields.len() > 2 + usize::from(direction.is_some()) {
            reader.warn(row.line, "only the two nodes of a link are read, and no further columns");
        }
        let is_directed = direction
            .and_then(|column| row.fields.get(column))
            .is_some_and(|field| field.eq_ignore_ascii_case("directed"));
        links.push(([from.as_str(), to.as_str()], !is_directed, row.line));
    }
    let says_directed = |line: &&str| {
        line.starts_with(['#', '%'])
            && line
                .split_whitespace()
                .any(|word| word.eq_ignore_ascii_case("directed") || word == "asym")
    };
    if let Some(comment) = reader.text.lines().find(says_directed) {
        reader.warn(comment, "the links of an edge list go both ways, whatever a comment says");
    }
    let mut builder = Builder::with_nodes(
        reader,
        links.iter().flat_map(|(ends, _, line)| ends.map(|id| (id.to_owned(), *line))),
    )?;
    links
        .into_iter()
        .try_for_each(|(ends, both_ways, line)| builder.link(reader, ends, both_ways, line))?;
    builder.finish(reader)
}

/// A decimal fraction is rather a coordinate or a weight, and a bracket part of another format.
fn can_name_a_node(field: &str) -> bool {
    let is_fraction = field.contains('.') && field.parse::<f64>().is_ok();
    field.contains(char::is_alphanumeric)
        && !is_fraction
        && !field.contains(['{', '}'])
        && field.contains('(') == field.contains(')')
}

fn rows<'a>(reader: &mut Reader<'a>) -> Read<Vec<Row<'a>>> {
    let mut lines = Vec::new();
    for line in reader.lines().filter(|line| !line.starts_with("sep=") && !line.starts_with("//")) {
        if line.matches('"').count() % 2 == 1 {
            return Err(reader.error(line, "a quotation mark is not closed").into());
        }
        lines.push((line, without_trailer(reader, line)));
    }
    let uses = |delimiter: &char| {
        lines.iter().filter(|(_, text)| unquoted(text).any(|(_, own)| own == *delimiter)).count()
            * 2
            > lines.len()
    };
    let delimiter = ['\t', ';', ',', '|'].into_iter().find(uses);
    let rows: Vec<Row> = lines
        .iter()
        .map(|(line, text)| Row { line, fields: fields(text, delimiter) })
        .filter(|row| !row.fields.is_empty())
        .collect();
    // Further words could as well be further neighbours, or a title.
    let width =
        rows.iter().map(|row| row.fields.len()).filter(|&width| width >= 2).min().unwrap_or(2);
    match rows.iter().find(|row| delimiter.is_none() && row.fields.len() > width) {
        Some(row) => Err(reader
            .error(row.line, "this line has more fields than others")
            .help("a line has two nodes, and then the same number of attributes")
            .into()),
        None => Ok(rows),
    }
}

/// The characters outside quotation marks, with their positions.
fn unquoted(line: &str) -> impl Iterator<Item = (usize, char)> {
    let mut is_quoted = false;
    line.char_indices().filter(move |(_, character)| {
        is_quoted ^= *character == '"';
        !is_quoted
    })
}

/// Without a comment at the end, or the dictionary that NetworkX appends.
fn without_trailer<'a>(reader: &mut Reader, line: &'a str) -> &'a str {
    let comment = unquoted(line).find(|&(position, character)| {
        character == '#' && line[..position].ends_with(char::is_whitespace)
    });
    let line = comment.map_or(line, |(position, _)| line[..position].trim_end());
    let is_dictionary =
        |rest: &str| rest == "{}" || (rest.starts_with("{'") && rest.ends_with('}'));
    let Some((start, _)) = unquoted(line).find(|&(position, _)| is_dictionary(&line[position..]))
    else {
        return line;
    };
    if line[start..] != *"{}" {
        reader
            .warn(&line[start..], "only the two nodes of a link are read, and no further columns");
    }
    line[..start].trim_end()
}

/// Without the empty ones at the end, which spreadsheets add.
fn fields(line: &str, delimiter: Option<char>) -> Vec<String> {
    let mut fields: Vec<String> = match delimiter {
        None if !line.contains('"') => line.split_whitespace().map(str::to_owned).collect(),
        Some(delimiter) if !line.contains('"') => {
            line.split(delimiter).map(str::to_owned).collect()
        }
        _ => {
            let mut csv = csv::ReaderBuilder::new()
                .has_headers(false)
                .delimiter(delimiter.unwrap_or(' ') as u8)
                .from_reader(line.as_bytes());
            csv.records()
                .flatten()
                .flat_map(|record| record.iter().map(str::to_owned).collect::<Vec<_>>())
                .filter(|field| delimiter.is_some() || !field.is_empty())
                .collect()
        }
    };
    fields.iter_mut().for_each(|field| *field = field.trim().trim_matches('"').to_owned());
    while fields.pop_if(|last| last.is_empty()).is_some() {}
    fields
}

fn column(row: &Row, heading: &str) -> Option<usize> {
    row.fields.iter().position(|field| field.to_lowercase().replace([' ', '_'], "") == heading)
}

fn headings(row: &Row) -> Option<Columns> {
    HEADINGS
        .iter()
        .find_map(|[from, to]| Some(([column(row, from)?, column(row, to)?], column(row, "type"))))
}

/// Removes the rows that are no links.
fn take_headings(reader: &mut Reader, rows: &mut Vec<Row>) -> Read<Columns> {
    if let Some((place, columns)) =
        rows.iter().take(5).enumerate().find_map(|(place, row)| Some((place, headings(row)?)))
    {
        rows.drain(..=place)
            .take(place)
            .for_each(|title| reader.warn(title.line, "a line above the headings is left out"));
        return Ok(columns);
    }
    let Some(first) = rows.first() else { return Ok(([0, 1], None)) };
    if first.fields.len() > 2 && column(first, "x").is_some() && column(first, "y").is_some() {
        return Err(reader
            .error(first.line, "this is a table of positions, not of links")
            .help("give positions with `position`, or in an ns-2 movement file")
            .into());
    }
    // Data frames begin with a column of row numbers that has no heading.
    let skipped = usize::from(first.fields.len() > 2 && first.fields[0].is_empty());
    let numbers = |row: &Row| {
        row.fields.iter().skip(skipped).take(2).filter(|field| field.parse::<u64>().is_ok()).count()
    };
    let titles = rows.iter().take(3).take_while(|row| numbers(row) == 0).count();
    let are_above_numbers =
        titles < rows.len() && rows[titles..].iter().all(|row| numbers(row) == 2);
    if let count @ 1.. = skipped.max(if are_above_numbers { titles } else { 0 }) {
        rows.drain(..count)
            .for_each(|title| reader.warn(title.line, "this line is taken for a heading"));
    } else if rows.len() > 2
        && titles > 0
        && !rows[1..]
            .iter()
            .any(|row| row.fields.iter().take(2).any(|field| first.fields.contains(field)))
    {
        reader.warn(first.line, "this is taken for a link, though neither node has another; a heading is `source,target`");
    }
    Ok(([skipped, skipped + 1], None))
}
