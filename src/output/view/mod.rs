//! One HTML file that shows a run, a campaign or a sweep. The page's source is in `viewer/`, where
//! `data.d.ts` describes what it is given.

mod recording;
mod values;

use serde_json::Value as Json;

pub use recording::{MAX_EVENTS, Recording};

// `MODULES`: the name and the text of each script of the page.
include!(concat!(env!("OUT_DIR"), "/viewer.rs"));

const STYLE: &str = include_str!("../../../viewer/style.css");

/// `result` is what `sim` or `sweep` gives as JSON.
pub fn report(title: &str, result: Json) -> Json {
    serde_json::json!({"kind": "report", "title": title, "result": result})
}

pub fn page(data: &Json) -> String {
    // With no `<` in it, no text can end the element that holds the data.
    let data = data.to_string().replace('<', "\\u003c");
    // Only this module does anything when it is loaded, so the order of the others is free.
    let (main, others): (Vec<_>, Vec<_>) = MODULES.iter().partition(|(name, _)| *name == "main.js");
    let script: String =
        others.into_iter().chain(main).map(|(_, text): &(_, &str)| without_imports(text)).collect();
    let (start, end) = include_str!("../../../viewer/page.html")
        .split_once("<!-- contents -->")
        .expect("the page has a place for them");
    format!(
        "{start}<style>\n{STYLE}</style>\n<script id=\"data\" type=\"application/json\">{data}</script>\n\
         <script type=\"module\">\n{script}</script>{end}"
    )
}

/// The modules become one, since a page with no server cannot import.
fn without_imports(module: &str) -> String {
    let (mut text, mut is_in_an_import) = (String::new(), false);
    for line in module.split_inclusive('\n') {
        is_in_an_import |= line.starts_with("import ");
        if !is_in_an_import {
            text += line.strip_prefix("export ").unwrap_or(line);
        }
        is_in_an_import &= !line.trim_end().ends_with(';');
    }
    text
}
