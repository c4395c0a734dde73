//! Lists the files that are built into the binary.

use std::error::Error;
use std::fmt::Write as _;
use std::io::Write as _;
use std::path::PathBuf;

fn main() -> Result<(), Box<dyn Error>> {
    let out = PathBuf::from(std::env::var("OUT_DIR")?);
    let library = listing("SPECIFICATIONS", "specs", &["awn"])?
        + &listing("EXAMPLES", "examples", &["awn", "json"])?;
    std::fs::write(out.join("library.rs"), library)?;
    Ok(std::fs::write(out.join("viewer.rs"), listing("MODULES", "viewer/src", &["js"])?)?)
}

fn listing(constant: &str, folder: &str, extensions: &[&str]) -> Result<String, Box<dyn Error>> {
    writeln!(std::io::stdout(), "cargo::rerun-if-changed={folder}")?;
    let entries =
        std::fs::read_dir(PathBuf::from(std::env::var("CARGO_MANIFEST_DIR")?).join(folder))?;
    let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<_>>>()?;
    paths.retain(|path| {
        extensions.iter().any(|wanted| path.extension().is_some_and(|own| own == *wanted))
    });
    paths.sort();
    let mut code = format!("pub const {constant}: &[(&str, &str)] = &[\n");
    for path in paths {
        writeln!(code, "({:?}, include_str!({path:?})),", path.file_name().unwrap_or_default())?;
    }
    Ok(code + "];\n")
}
