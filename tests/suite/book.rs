//! Runs the examples and transcripts of the README and the book.
//!
//! Each page runs in a folder with copies of `examples` and `specs`. An `awn` block has to pass
//! `check`, and `awn,file=NAME` is written to that file instead. In a `console` block, `$ tawn …`
//! is run and compared with the lines below it, where `...` stands for any lines and those that
//! begin with the prompt are the input.

use std::path::Path;

use crate::support::{Folder, files_in, repository};

#[test]
fn every_example_and_transcript_is_true() {
    let pages = [files_in("book/src", "md"), vec![repository().join("README.md")]].concat();
    let mut faults = Vec::new();
    let commands: usize = pages.iter().map(|page| check_page(page, &mut faults)).sum();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert!(commands > 20);
}

#[test]
fn every_page_is_in_the_summary() {
    let summary = std::fs::read_to_string(repository().join("book/src/SUMMARY.md")).unwrap();
    let mut listed: Vec<&str> = summary
        .split(['(', ')'])
        .filter(|part| part.ends_with(".md"))
        .chain(["SUMMARY.md"])
        .collect();
    listed.sort_unstable();
    assert_eq!(
        files_in("book/src", "md").iter().map(|page| page.file_name().unwrap()).collect::<Vec<_>>(),
        listed
    );
}

/// Returns the number of commands that it ran.
fn check_page(page: &Path, faults: &mut Vec<String>) -> usize {
    let folder = Folder::new();
    for file in
        [files_in("examples", "awn"), files_in("examples", "json"), files_in("specs", "awn")]
            .concat()
    {
        folder.write(
            file.strip_prefix(repository()).unwrap().to_str().unwrap(),
            std::fs::read(&file).unwrap(),
        );
    }
    let (text, mut commands) = (std::fs::read_to_string(page).unwrap(), 0);
    for block in text.split("```").skip(1).step_by(2) {
        let (kind, body) = block.split_once('\n').unwrap();
        if let Some(name) = kind.strip_prefix("awn,file=") {
            folder.write(name, body);
        } else if kind == "awn" {
            let run = folder.write("block.awn", body).tawn("check block.awn");
            faults
                .extend((!run.err.is_empty()).then(|| format!("{}:\n{}", page.display(), run.err)));
        } else if kind == "console" {
            let mut code = 0;
            for entry in format!("\n{body}").split("\n$ ").skip(1) {
                let (command, expected) = entry.split_once('\n').unwrap_or((entry, ""));
                let input: String = expected
                    .lines()
                    .filter_map(|line| Some(format!("{}\n", line.strip_prefix("tawn> ")?)))
                    .collect();
                let found;
                (code, found) = match words(command).as_slice() {
                    ["echo", "$?"] => (0, code.to_string()),
                    ["tawn", arguments @ ..] => folder.transcript(arguments, &input),
                    _ => panic!("{}: cannot run `{command}`", page.display()),
                };
                if !fits(
                    &Vec::from_iter(expected.trim_end().lines()),
                    &Vec::from_iter(found.trim_end().lines()),
                ) {
                    faults.push(format!("{}: `{command}` prints\n{found}", page.display()));
                }
                commands += 1;
            }
        }
    }
    commands
}

/// Splits at spaces, except within single quotes.
fn words(command: &str) -> Vec<&str> {
    let parts = command.split('\'').enumerate();
    parts
        .flat_map(
            |(index, part)| {
                if index % 2 == 1 { vec![part] } else { part.split_whitespace().collect() }
            },
        )
        .collect()
}

fn fits(expected: &[&str], found: &[&str]) -> bool {
    match expected.split_first() {
        None => found.is_empty(),
        Some((line, rest)) if line.trim() == "..." => {
            (0..=found.len()).any(|skip| fits(rest, &found[skip..]))
        }
        Some((line, rest)) => found.first() == Some(line) && fits(rest, &found[1..]),
    }
}
