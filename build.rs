//! Lists the files of `specs/` and `examples/`, which are built into the binary.

use std::fmt::Write as _;
use std::io::Write as _;
use std::path::Path;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let root = std::env::var("CARGO_MANIFEST_DIR")?;
    let mut code = String::new();
    for (constant, folder) in [("SPECIFICATIONS", "specs"), ("EXAMPLES", "examples")] {
        writeln!(std::io::stdout(), "cargo::rerun-if-changed={folder}")?;
        let entries = std::fs::read_dir(Path::new(&root).join(folder))?;
        let mut paths =
            entries.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<_>>>()?;
        paths.retain(|path| path.extension().is_some_and(|own| own == "awn" || own == "json"));
        paths.sort();
        writeln!(code, "pub const {constant}: &[(&str, &str)] = &[")?;
        for path in paths {
            writeln!(
                code,
                "({:?}, include_str!({path:?})),",
                path.file_name().unwrap_or_default()
            )?;
        }
        writeln!(code, "];")?;
    }
    Ok(std::fs::write(Path::new(&std::env::var("OUT_DIR")?).join("library.rs"), code)?)
}
