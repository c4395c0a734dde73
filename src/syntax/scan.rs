//! Tells comments and words in a text, which need not fit the grammar.

pub enum Piece<'a> {
    Comment(&'a str),
    Word(&'a str),
    Other(char),
}

pub fn is_word_character(character: char) -> bool {
    character.is_alphanumeric() || character == '_' || character == '\''
}

/// Each with its offset. A line comment is without the end of its line.
pub fn pieces(text: &str) -> impl Iterator<Item = (usize, Piece<'_>)> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let (start, rest) = (at, &text[at..]);
        let first = rest.chars().next()?;
        let up_to = |end: Option<usize>| &rest[..end.unwrap_or(rest.len())];
        let piece = match rest.get(..2) {
            Some("--") => Piece::Comment(up_to(rest.find('\n'))),
            Some("/*") => Piece::Comment(up_to(rest[2..].find("*/").map(|end| end + 4))),
            Some("{*") => Piece::Comment(up_to(rest[2..].find("*}").map(|end| end + 4))),
            _ if is_word_character(first) => {
                Piece::Word(up_to(rest.find(|next| !is_word_character(next))))
            }
            _ => Piece::Other(first),
        };
        at += if let Piece::Comment(text) | Piece::Word(text) = piece {
            text.len()
        } else {
            first.len_utf8()
        };
        Some((start, piece))
    })
}

pub fn without_comments(text: &str) -> String {
    let mut code = String::new();
    for (_, piece) in pieces(text) {
        match piece {
            Piece::Comment(_) => code.push(' '),
            Piece::Word(word) => code.push_str(word),
            Piece::Other(character) => code.push(character),
        }
    }
    code
}
