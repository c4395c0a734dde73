//! The files of `specs/` and `examples/`, built into the binary.

// `SPECIFICATIONS` and `EXAMPLES`: the name and the text of each file.
include!(concat!(env!("OUT_DIR"), "/library.rs"));

/// Only a specification can be included by its name alone.
pub fn text(name: &str) -> Option<&'static str> {
    SPECIFICATIONS.iter().find(|file| file.0 == name).map(|file| file.1)
}

pub fn names() -> impl Iterator<Item = &'static str> {
    SPECIFICATIONS.iter().map(|file| file.0)
}

pub fn file_with_process(process: &str) -> Option<&'static str> {
    let heading = format!("\nproc {process}(");
    SPECIFICATIONS.iter().find(|file| file.1.contains(&heading)).map(|file| file.0)
}

/// The first sentence of the comment that a file begins with, up to a colon if it is long.
pub fn summary(text: &str) -> String {
    let lines = text.lines().map_while(|line| line.strip_prefix("-- "));
    let paragraph = lines.collect::<Vec<_>>().join(" ");
    let sentence = paragraph.split(". ").next().unwrap_or_default().trim_end_matches('.');
    sentence
        .split_once(": ")
        .filter(|_| sentence.len() > 90)
        .map_or(sentence, |parts| parts.0)
        .to_owned()
}

/// A file, and the examples that it includes or imports, directly or not.
pub fn with_companions(file: (&'static str, &'static str)) -> Vec<(&'static str, &'static str)> {
    let (mut files, mut read) = (vec![file], 0);
    while let Some(&(_, text)) = files.get(read) {
        for word in super::scan::without_comments(text).split([' ', '\n', '"']) {
            files.extend(EXAMPLES.iter().find(|other| other.0 == word && !files.contains(other)));
        }
        read += 1;
    }
    files
}
