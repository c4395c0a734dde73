//! The binary on its own, in an empty folder and in a hostile shell.

use std::process::Stdio;

use crate::support::Folder;

const PRINTING: [&str; 12] = [
    "check line.awn",
    "run line.awn -vv",
    "sim line.awn --runs 2 --format html",
    "verify line.awn",
    "sweep line.awn",
    "replay run.json --format itf",
    "lts line.awn --until 0",
    "fmt aodv.awn",
    "library",
    "completions zsh",
    "man",
    "repl line.awn",
];

fn with_a_run() -> Folder {
    let folder = Folder::new();
    folder.tawn("library line --copy").exits(0);
    folder.tawn("run line.awn --trace run.json").exits(0);
    folder
}

#[test]
fn every_example_in_the_help_works() {
    let (folder, overview) = (with_a_run(), Folder::new().tawn("--help").exits(0).out);
    let commands =
        overview.split("Commands:\n").nth(1).unwrap().lines().take_while(|line| !line.is_empty());
    let names = commands.map(|line| line.split_whitespace().next().unwrap());
    let manual = folder.tawn("man").exits(0).out;
    for name in names.filter(|name| !["help", "lsp"].contains(name)) {
        let help = folder.tawn(&format!("{name} --help")).exits(0).out;
        let examples: Vec<&str> =
            help.lines().filter_map(|line| line.strip_prefix("  tawn ")).collect();
        assert!(
            !examples.is_empty() && manual.contains(&format!("TAWN {}", name.to_uppercase())),
            "{name}"
        );
        for example in examples {
            let run = folder.tawn(example.split(" > ").next().unwrap());
            assert!(run.code <= 1, "{example}: {run:?}");
        }
    }
    folder.tawn("completions fish").exits(0).says("-l no-symmetry");
}

#[test]
fn a_closed_pipe_ends_each_command_quietly() {
    let folder = with_a_run();
    for line in PRINTING {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = folder
            .command(&Vec::from_iter(line.split(' ')))
            .stdin(Stdio::null())
            .stdout(writer)
            .output()
            .unwrap();
        assert!(
            output.stderr.is_empty() && [0, 1, 4].contains(&output.status.code().unwrap()),
            "{line}: {output:?}"
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error_and_leaves_the_old_file() {
    let folder = with_a_run();
    for line in PRINTING {
        let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
        let output = folder
            .command(&Vec::from_iter(line.split(' ')))
            .stdin(Stdio::null())
            .stdout(full)
            .output()
            .unwrap();
        assert!(
            output.status.code() == Some(2)
                && String::from_utf8_lossy(&output.stderr).contains("no space"),
            "{line}: {output:?}"
        );
    }
    // A limit on the size of files fails a write as a full disk does.
    let limited = |line: &str| {
        let script = format!("trap '' XFSZ; ulimit -f 1; exec \"$0\" {line}");
        let mut shell = std::process::Command::new("sh");
        shell
            .args(["-c", &script, env!("CARGO_BIN_EXE_tawn")])
            .current_dir(folder.path(""))
            .output()
            .unwrap()
            .status
            .code()
    };
    let long = "proc P() := [true] P() ".repeat(99);
    for line in ["run line.awn --trace old", "view line.awn -o old", "fmt old --write"] {
        folder.write("old", &long);
        assert_eq!(
            (limited(line), std::fs::read_to_string(folder.path("old")).unwrap()),
            (Some(2), long.clone())
        );
    }
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 3);
    assert_eq!(limited("sim line.awn --runs 9 --results r"), Some(2));
    assert_eq!(
        folder.tawn("sim line.awn --runs 9 --results r").exits(0).out,
        folder.tawn("sim line.awn --runs 9").out
    );
}

#[test]
fn no_color_is_respected_even_where_colour_is_forced() {
    let help = |no_color| {
        Folder::new()
            .command(&["--help"])
            .env("CLICOLOR_FORCE", "1")
            .env("NO_COLOR", no_color)
            .output()
            .unwrap()
            .stdout
    };
    assert_eq!([help("").contains(&0x1b), help("1").contains(&0x1b)], [true, false]);
}
