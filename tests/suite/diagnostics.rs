//! What `check` says about the files in `tests/diagnostics`, each full of one kind of mistake.

use crate::support::{Folder, files_in};

#[test]
fn each_mistake_gets_its_place_and_its_cause() {
    for path in files_in("tests/diagnostics", "awn") {
        let name = path.file_name().unwrap().to_str().unwrap();
        let run = Folder::new()
            .write(name, std::fs::read(&path).unwrap())
            .tawn(&format!("check {name}"))
            .exits(2);
        insta::assert_snapshot!(name, run.err);
    }
}

#[test]
fn json_has_the_same_diagnostics() {
    let result = Folder::with("proc P() :=\n  ⟦é := 1⟧ Q()")
        .tawn("check test.awn --format json")
        .exits(2)
        .json();
    let expected =
        serde_json::json!({"file": "test.awn", "line": 2, "column": 12, "text": "unknown process"});
    assert_eq!(result["diagnostics"][0]["labels"][0], expected);
    assert_eq!(
        (&result["ok"], &result["diagnostics"][0]["code"]),
        (&false.into(), &"unknown-name".into())
    );
}

#[test]
fn what_is_missing_is_a_warning_to_check_and_an_error_to_run() {
    let folder = Folder::with(
        "CONSTANTS: TIME T proc P() := [now = T] deliver(now). [false] P() NETWORK n: node a : P()",
    );
    folder.tawn("check test.awn").exits(0).says("1 warning");
    folder.tawn("run test.awn").exits(2).says("`T` has no value");
    folder.tawn("run test.awn --set T=4").exits(0).says("deliver(4)");
}
