//! `tawn library`.

use std::path::Path;

use super::console::Console;
use super::{Exit, Exited};
use crate::output::table::columns;
use crate::syntax::library::{EXAMPLES, SPECIFICATIONS, summary, with_companions};
use crate::syntax::{Code, Diagnostic, files};

#[derive(clap::Args)]
pub struct Arguments {
    /// The file to print [default: list them all]
    name: Option<String>,
    /// Write it into this folder instead, with the examples that it needs
    #[arg(long, requires = "name")]
    copy: bool,
}

pub fn main(Arguments { name, copy }: &Arguments, console: &mut Console) -> Exited {
    let Some(name) = name else {
        console.print(&listing());
        return Ok(Exit::Done);
    };
    let all = || SPECIFICATIONS.iter().chain(EXAMPLES);
    let wanted = name.rsplit('/').next().unwrap_or(name).trim_end_matches(".awn");
    let Some(&file) = all().find(|file| file.0.trim_end_matches(".awn") == wanted) else {
        let error = Diagnostic::error(Code::File, format!("the library has no `{name}`"));
        let stems = all().map(|file| file.0.trim_end_matches(".awn"));
        return Err(console.refuse(error.help("`tawn library` lists it").suggest(wanted, stems)));
    };
    if !copy {
        console.print(file.1);
        return Ok(Exit::Done);
    }
    let (mut missing, present): (Vec<_>, Vec<_>) =
        with_companions(file).into_iter().partition(|(name, _)| !Path::new(name).exists());
    if present.contains(&file) {
        let error = Diagnostic::error(Code::File, format!("`{}` is there already", file.0));
        return Err(
            console.refuse(error.help("nothing is written; move it away, or use another folder"))
        );
    }
    present.iter().for_each(|(name, _)| console.print(&format!("kept your {name}\n")));
    // The file that was asked for comes last, so that a failure can be made up for.
    missing.reverse();
    for (name, text) in missing {
        files::save(Path::new(name), |out| out.write_all(text.as_bytes()))
            .map_err(|error| console.refuse(error))?;
        console.print(&format!("wrote {name}\n"));
    }
    Ok(Exit::Done)
}

fn listing() -> String {
    let table = |files: &[(&str, &str)]| {
        let row = |(name, text): &(&str, &str)| {
            Some(vec![format!("  {}", name.strip_suffix(".awn")?), summary(text)])
        };
        columns(&files.iter().filter_map(row).collect::<Vec<_>>())
    };
    format!(
        "Specifications, for `include NAME`:\n{}\nExamples, to run after `tawn library NAME --copy`:\n{}",
        table(SPECIFICATIONS),
        table(EXAMPLES)
    )
}
