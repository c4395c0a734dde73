//! The lines of a layout in the paper's symbols, as LaTeX.

use super::Rule;
use super::lines::Line;
use super::tokens::Tokens;

const OPENING: &str = r"% Made by `tawn fmt --latex`. It needs the packages amsmath and amssymb.
\begingroup\small\setlength{\parindent}{0pt}\setlength{\parskip}{0pt}\raggedright
\def\awnline#1#2#3#4{\makebox[1.8em][r]{\scriptsize#1}\hspace{0.7em}\hspace{#2em}\mbox{$#3$}#4\par}
";

/// The heading and the comments have no numbers.
pub fn listing(lines: &[Line], tokens: &Tokens) -> String {
    let (mut text, mut number) = (OPENING.to_owned(), 0);
    for line in lines {
        let code = line.text();
        let indent = (code.len() - code.trim_start().len()) as f64 / 2.0;
        for comment in
            line.leading(tokens).into_iter().filter(|own| indent > 0.0 && !own.is_empty())
        {
            text +=
                &format!("\\awnline{{}}{{{indent}}}{{}}{{\\textit{{{}}}}}\n", words_of(comment));
        }
        number += usize::from(indent > 0.0);
        let label = if indent > 0.0 { format!("{number}.") } else { String::new() };
        let pieces = line.0.iter().skip_while(|(token, _)| token.is_none());
        let formula: String = pieces
            .map(|(token, own)| piece(token.map(|token| tokens.all[token].rule), own))
            .collect();
        let remarks: String = line
            .trailing(tokens)
            .into_iter()
            .map(|own| {
                format!(
                    " \\hfill\\mbox{{\\scriptsize\\textit{{{}}}}}\\hspace*{{0pt}}\\parfillskip=0pt",
                    words_of(own)
                )
            })
            .collect();
        let row =
            format!("\\awnline{{{label}}}{{{indent}}}{{{}}}{{{remarks}}}", formula.trim_end());
        text += &if remarks.is_empty() { format!("{row}\n") } else { format!("{{{row}}}\n") };
    }
    text + "\\endgroup\n"
}

fn piece(rule: Option<Rule>, text: &str) -> String {
    let command = match text.trim() {
        "" => return if text.is_empty() { "" } else { r"\ " }.to_owned(),
        word if rule == Some(Rule::name) => {
            return match word.strip_prefix('Δ') {
                Some(kind) => format!(r"\Delta\mathtt{{{}}}", escaped(kind)),
                None => format!(r"\texttt{{{}}}", escaped(word)),
            };
        }
        word if word.starts_with(|first: char| first.is_ascii_alphabetic()) => {
            return format!(r"\textbf{{{word}}}");
        }
        "∀" => r"\forall",
        "∃" => r"\exists",
        "λ" => r"\lambda",
        "¬" => r"\neg",
        "−" => "-",
        "⋃" => r"\textstyle\bigcup",
        "⇔" => r"\Leftrightarrow",
        "⇒" => r"\Rightarrow",
        "→" => r"\rightarrow",
        "∨" => r"\vee",
        "∧" => r"\wedge",
        "≠" => r"\neq",
        "≤" => r"\leq",
        "≥" => r"\geq",
        "∈" => r"\in",
        "∉" => r"\notin",
        "⊆" => r"\subseteq",
        "∪" => r"\cup",
        "∩" => r"\cap",
        "·" => r"\cdot",
        "∞" => r"\infty",
        "∅" => r"\emptyset",
        "×" => r"\times",
        "⇀" => r"\rightharpoonup",
        "▶" => r"\blacktriangleright",
        "⟦" => r"[\![",
        "⟧" => r"]\!]",
        "…" => r"\ldots",
        "^" => r"\text{\textasciicircum}",
        special @ ("{" | "}" | "_" | "%") => return format!("\\{special}"),
        other => other,
    };
    // In braces an operator adds no space of its own, so the listing is spaced as the text is.
    format!("{{{command}}}")
}

fn words_of(comment: &str) -> String {
    let inner = comment.strip_prefix("--").unwrap_or_else(|| &comment[2..comment.len() - 2]);
    escaped(&inner.split_whitespace().collect::<Vec<_>>().join(" "))
}

fn escaped(text: &str) -> String {
    let escape = |character: char| match character {
        '#' | '$' | '%' | '&' | '_' | '{' | '}' => format!("\\{character}"),
        '\\' => r"\textbackslash{}".to_owned(),
        '^' => r"\textasciicircum{}".to_owned(),
        '~' => r"\textasciitilde{}".to_owned(),
        '<' | '>' | '|' => format!("${character}$"),
        '`' => String::new(),
        other => other.to_string(),
    };
    text.chars().map(escape).collect()
}
