//! Runs the binary.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value as Json;

pub const STOP: &str = "proc STOP() := [false] STOP()\n";

/// `HELLO(self) << QMSG([])` broadcasts once, and `RELAY(self) << QMSG([])` passes packets along a
/// line of generated nodes, towards the higher numbers.
pub const SMALL_PROTOCOLS: &str = "include qmsg.awn
FUNCTIONS:
  hello: IP -> MSG
  pkt: DATA x IP -> MSG
proc SINK() := receive(msg). SINK()
proc HELLO(ip) := broadcast(hello(ip)). SINK()
proc RELAY(ip) :=
  receive(msg). [msg = newpkt(d, dip) | msg = pkt(d, dip)]
  ( [dip = ip] deliver(d). RELAY(ip)
  + [dip != ip] unicast(min({next | next in IP & next > ip}), pkt(d, dip)). RELAY(ip) > RELAY(ip) )
";

/// With `test.awn`, which has the small protocols and a network of these lines.
pub fn network(lines: &str) -> Folder {
    Folder::with(&format!("{SMALL_PROTOCOLS}NETWORK net:\n{lines}\n"))
}

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

pub fn example(name: &str) -> String {
    repository().join("examples").join(format!("{name}.awn")).display().to_string()
}

/// The files of a folder of the repository that have this extension, by name.
pub fn files_in(folder: &str, extension: &str) -> Vec<PathBuf> {
    let entries =
        std::fs::read_dir(repository().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut paths: Vec<PathBuf> =
        entries.filter(|path| path.extension().is_some_and(|own| own == extension)).collect();
    paths.sort();
    paths
}

/// An empty folder to run in.
pub struct Folder(tempfile::TempDir);

#[derive(Debug)]
pub struct Run {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Folder {
    pub fn new() -> Folder {
        Folder(tempfile::tempdir().unwrap())
    }

    /// With one file, `test.awn`.
    pub fn with(text: &str) -> Folder {
        let folder = Folder::new();
        folder.write("test.awn", text);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Folder {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tawn"));
        command
            .args(arguments)
            .current_dir(self.0.path())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    /// The words of `line` are the arguments.
    pub fn tawn(&self, line: &str) -> Run {
        self.run(&line.split_whitespace().collect::<Vec<_>>(), "")
    }

    pub fn run(&self, arguments: &[&str], input: &str) -> Run {
        let mut child = self.command(arguments).spawn().unwrap();
        // A command that fails at once does not read its input.
        let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
        let output = child.wait_with_output().unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(!err.contains("panicked"), "{err}");
        Run { code: output.status.code().expect("no signal ended it"), out, err }
    }

    /// The exit code, and both streams as a terminal shows them.
    pub fn transcript(&self, arguments: &[&str], input: &str) -> (i32, String) {
        let (mut reader, writer) = std::io::pipe().unwrap();
        let mut child = self
            .command(arguments)
            .stdout(writer.try_clone().unwrap())
            .stderr(writer)
            .spawn()
            .unwrap();
        let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
        let mut text = String::new();
        reader.read_to_string(&mut text).unwrap();
        (child.wait().unwrap().code().unwrap(), text)
    }
}

impl Run {
    #[track_caller]
    pub fn exits(self, code: i32) -> Run {
        assert_eq!(self.code, code, "\n{}\n{}", self.out, self.err);
        self
    }

    /// Looks in both streams.
    #[track_caller]
    pub fn says(self, text: &str) -> Run {
        assert!(
            self.out.contains(text) || self.err.contains(text),
            "`{text}` is not in:\n{}\n{}",
            self.out,
            self.err
        );
        self
    }

    pub fn lines(&self) -> Vec<Json> {
        self.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// The last object printed.
    pub fn json(&self) -> Json {
        self.lines().pop().unwrap()
    }

    /// Who heard whom in a JSON log, as `a>b`, in order.
    pub fn arcs(&self) -> String {
        let casts = self.lines().into_iter().filter(|line| line["event"] == "cast");
        let arcs = |cast: Json| {
            cast["to"]
                .as_array()
                .unwrap()
                .iter()
                .map(|to| format!("{}>{}", cast["node"].as_str().unwrap(), to.as_str().unwrap()))
                .collect::<Vec<_>>()
        };
        let mut arcs: Vec<String> = casts.flat_map(arcs).collect();
        arcs.sort();
        arcs.join(" ")
    }

    /// For each event of this kind in a JSON log, its time, node and `field`.
    pub fn events(&self, kind: &str, field: &str) -> Vec<String> {
        let show = |line: &Json| {
            format!(
                "{} {} {}",
                line["time"],
                line["node"].as_str().unwrap(),
                line[field].as_str().unwrap()
            )
        };
        self.lines().iter().filter(|line| line["event"] == kind).map(show).collect()
    }
}

/// What the nodes of a model deliver, as `time node data`.
pub fn deliveries(text: &str, flags: &str) -> Vec<String> {
    Folder::with(text)
        .tawn(&format!("run test.awn --format json {flags}"))
        .exits(0)
        .events("deliver", "data")
}
