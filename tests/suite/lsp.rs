//! `tawn lsp`, over real JSON-RPC.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout};

use serde_json::{Value as Json, json};

use crate::support::Folder;

const BASE: &str = "FUNCTIONS:
  -- Twice as much.
  double: Int -> Int
  double(n) := 2 * n
";
/// `𝑥` is two UTF-16 units, and each of the paper's symbols is one of three bytes.
const MAIN: &str = "include base\r
include qmsg\r
proc P(𝑥, n) := [𝑥 ≠ ∅ ∧ n ≥ 0] ⟦n := double(n)⟧ P(𝑥 ∪ {n}, double(n))\r
NETWORK net: node a : P({1}, 0) ≪ QMSG([])\r
";

struct Editor {
    folder: Folder,
    server: Child,
    replies: BufReader<ChildStdout>,
}

impl Editor {
    fn with_main() -> Editor {
        let folder = Folder::new();
        let mut command = folder.write("my base/base.awn", BASE).command(&["lsp"]);
        let mut server = command.env("XDG_CACHE_HOME", folder.path("cache")).spawn().unwrap();
        let mut editor =
            Editor { replies: BufReader::new(server.stdout.take().unwrap()), folder, server };
        assert_eq!(
            editor.request("initialize", json!({"capabilities": {}}))["result"]["capabilities"]["hoverProvider"],
            true
        );
        assert_eq!(editor.edit("didOpen", "main", MAIN), json!([]));
        editor
    }

    fn uri(&self, name: &str) -> String {
        format!(
            "file://{}/my%20base/{name}.awn",
            self.folder.path("").canonicalize().unwrap().display()
        )
    }

    fn send(&mut self, mut message: Json) {
        message["jsonrpc"] = "2.0".into();
        let text = message.to_string();
        write!(self.server.stdin.as_mut().unwrap(), "Content-Length: {}\r\n\r\n{text}", text.len())
            .unwrap();
    }

    fn wait_for(&mut self, is_it: impl Fn(&Json) -> bool) -> Json {
        loop {
            let mut header = String::new();
            while !header.ends_with("\r\n\r\n") {
                assert_ne!(self.replies.read_line(&mut header).unwrap(), 0);
            }
            let mut body = vec![0; header.trim().rsplit(' ').next().unwrap().parse().unwrap()];
            self.replies.read_exact(&mut body).unwrap();
            let message = serde_json::from_slice(&body).unwrap();
            if is_it(&message) {
                return message;
            }
        }
    }

    fn request(&mut self, method: &str, params: Json) -> Json {
        self.send(json!({"id": 1, "method": method, "params": params}));
        self.wait_for(|message| message["id"] == 1)
    }

    /// Returns the diagnostics of the main file.
    fn edit(&mut self, how: &str, name: &str, text: &str) -> Json {
        let params = json!({"textDocument": {"uri": self.uri(name), "text": text}, "contentChanges": [{"text": text}]});
        self.send(json!({"method": format!("textDocument/{how}"), "params": params}));
        let main = self.uri("main");
        self.wait_for(|message| message["params"]["uri"] == main)["params"]["diagnostics"].take()
    }

    fn ask(&mut self, what: &str, line: u32, character: u32) -> Json {
        let params = json!({"textDocument": {"uri": self.uri("main")}, "position": {"line": line, "character": character}});
        self.request(&format!("textDocument/{what}"), params)["result"].take()
    }
}

fn start(place: &Json) -> [u64; 2] {
    ["line", "character"].map(|part| place["range"]["start"][part].as_u64().unwrap())
}

#[test]
fn diagnostics_follow_the_text_in_the_editor_and_that_of_open_includes() {
    let mut editor = Editor::with_main();
    let found = editor.edit("didChange", "main", &MAIN.replace(":= double", ":= dubble"));
    assert_eq!((start(&found[0]), &found[0]["range"]["end"]["character"]), ([2, 40], &json!(46)));
    assert!(found[0]["message"].as_str().unwrap().contains("did you mean `double`?"));
    assert_eq!(
        editor.edit("didOpen", "base", &BASE.replace("double", "dubble"))[0]["code"],
        "unknown-name"
    );
    assert_eq!(editor.edit("didChange", "main", &MAIN.replace("double", "dubble")), json!([]));
    let broken = editor.edit("didChange", "base", "FUNCTIONS: (");
    assert_eq!(broken[0]["relatedInformation"][0]["location"]["uri"], editor.uri("base"));
}

#[test]
fn hover_and_definition_reach_across_includes_and_into_the_library() {
    let mut editor = Editor::with_main();
    let hover = editor.ask("hover", 2, 42);
    assert_eq!(hover["contents"]["value"], "```awn\ndouble: Int -> Int\n```\nTwice as much.");
    assert_eq!(start(&hover), [2, 40]);
    assert_eq!(editor.ask("hover", 2, 18)["contents"]["value"], "```awn\n𝑥: Pow(Int)\n```");
    let place = editor.ask("definition", 2, 42);
    assert_eq!((&place["uri"], start(&place)), (&json!(editor.uri("base")), [3, 2]));
    let queue = editor.ask("definition", 3, 36);
    let text =
        std::fs::read_to_string(queue["uri"].as_str().unwrap().strip_prefix("file://").unwrap())
            .unwrap();
    assert!(text.lines().nth(start(&queue)[0] as usize).unwrap().starts_with("proc QMSG"));
    assert_eq!([editor.ask("hover", 2, 22), editor.ask("hover", 99, 99)], [Json::Null, Json::Null]);
}

#[test]
fn references_tell_namesakes_apart() {
    let mut editor = Editor::with_main();
    let mut starts = |character| {
        editor
            .ask("references", 2, character)
            .as_array()
            .unwrap()
            .iter()
            .map(start)
            .collect::<Vec<_>>()
    };
    assert_eq!(starts(11), [[2, 11], [2, 27], [2, 35], [2, 47], [2, 59], [2, 70]]);
    assert_eq!(starts(40), [[2, 40], [2, 63], [2, 2], [3, 2]]);
}

#[test]
fn completion_outline_and_hover_outlast_a_syntax_error() {
    let mut editor = Editor::with_main();
    assert_eq!(editor.edit("didChange", "main", &MAIN.replace("{n}", "{n, "))[0]["code"], "syntax");
    let mut names = |what, key| {
        editor
            .ask(what, 2, 60)
            .as_array()
            .unwrap()
            .iter()
            .map(|item| item[key].clone())
            .collect::<Vec<_>>()
    };
    let offered = names("completion", "label");
    assert!(
        ["double", "𝑥", "QMSG", "head", "broadcast"]
            .iter()
            .all(|name| offered.contains(&json!(name)))
    );
    assert!(!offered.contains(&json!("msgs")));
    assert_eq!(names("documentSymbol", "name"), ["P", "net", "a"]);
    assert!(editor.ask("hover", 2, 42)["contents"]["value"].as_str().unwrap().contains("Twice"));
    assert_eq!(editor.ask("formatting", 0, 0), Json::Null);
}

#[test]
fn formatting_is_that_of_fmt_and_the_server_ends_as_the_protocol_says() {
    let mut editor = Editor::with_main();
    let edit = editor.ask("formatting", 0, 0)[0].take();
    assert_eq!(edit["newText"], Folder::with(&MAIN.replace('\r', "")).tawn("fmt test.awn").out);
    assert_eq!(edit["range"]["end"], json!({"line": 4, "character": 0}));
    assert_eq!(editor.request("textDocument/rename", json!({}))["error"]["code"], -32601);
    assert_eq!(editor.request("textDocument/hover", json!(7))["error"]["code"], -32602);
    assert_eq!(editor.request("shutdown", Json::Null)["result"], Json::Null);
    editor.send(json!({"method": "exit"}));
    assert_eq!(editor.server.wait().unwrap().code(), Some(0));
    Folder::new()
        .run(&["lsp"], "hello\r\n\r\n")
        .exits(2)
        .says("not of the language server protocol");
}
