//! The formatter, on random specifications and the shipped ones, with their layout upset.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use super::searches::{SMALL, WIDE};
use super::{generate, load, some_states};
use crate::scenario::Random;
use crate::syntax::format::{Notation, format};
use crate::syntax::scan::{Piece, pieces};
use crate::syntax::{Sources, library};

fn formatted(text: &str, notation: Notation) -> String {
    format(&Sources::default().add("test.awn", text), notation)
        .unwrap_or_else(|errors| panic!("{errors:?}\n{text}"))
}

/// With no comments or empty lines of its own, and with one of the `gaps` for some of its spaces.
fn upset(text: &str, gaps: &[&str], random: &mut Random) -> String {
    let code: String = pieces(text)
        .map(|(_, piece)| match piece {
            Piece::Word(word) => word.to_owned(),
            Piece::Other(character) => character.to_string(),
            Piece::Comment(_) => " ".to_owned(),
        })
        .collect();
    let spaced = code.split_whitespace().enumerate().map(|(number, word)| {
        // Whether an `x` ends its line can tell a name from a product sign.
        let gap = if word != "x" && random.random_ratio(1, 6) {
            gaps.choose(random).unwrap()
        } else {
            " "
        };
        format!("{word}{}", gap.replace('#', &format!("#{number}#")))
    });
    spaced.collect()
}

fn comments(text: &str) -> Vec<&str> {
    let mut marks: Vec<&str> = text.split('#').skip(1).step_by(2).collect();
    marks.sort_unstable();
    marks
}

fn texts() -> impl Iterator<Item = (u64, String)> {
    let random =
        (0..60).map(|seed| generate::specification([SMALL, WIDE][seed as usize % 2], seed));
    let shipped = library::SPECIFICATIONS
        .iter()
        .chain(library::EXAMPLES)
        .filter(|file| file.0.ends_with(".awn"));
    (0..).zip(random.chain(shipped.map(|file| file.1.to_owned())))
}

#[test]
fn the_layout_depends_on_neither_spaces_nor_symbols() {
    for (seed, text) in texts() {
        let random = &mut Random::seed_from_u64(seed);
        let canonical = formatted(&upset(&text, &[" "], random), Notation::Ascii);
        let symbolic =
            formatted(&upset(&text, &["\n", "\t", "\n      ", "   "], random), Notation::Paper);
        assert_eq!(formatted(&symbolic, Notation::Ascii), canonical);
    }
}

#[test]
fn formatting_keeps_every_comment_and_is_idempotent() {
    let gaps = [
        " -- #\n",
        "\n-- #\n",
        "\n\n  -- #\n\n",
        " /* # */ ",
        " {* #\n more *} ",
        "\n\n\n",
        " /* # */ -- |\n",
    ];
    for (seed, text) in texts() {
        let notation = [Notation::Ascii, Notation::Paper][seed as usize % 2];
        let text = upset(&text, &gaps, &mut Random::seed_from_u64(seed));
        let once = formatted(&text, notation);
        assert_eq!(comments(&once), comments(&text), "{text}");
        assert_eq!(formatted(&once, notation), once);
    }
}

#[test]
fn a_formatted_specification_has_the_same_states() {
    for (_, text) in texts().take(30) {
        let states = |text: &str| some_states(&load(text).1, 3, 200).0;
        assert_eq!(states(&formatted(&text, Notation::Paper)), states(&text));
    }
}
