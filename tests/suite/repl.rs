//! Sessions, as transcripts.

use std::io::{BufRead, BufReader, Write};

use crate::support::{Folder, example};

const PING: &str = "include qmsg.awn
FUNCTIONS: ping: Int -> MSG
CONSTANTS: IP b
proc ASK(seen) :=
    [k in {1, 2} - seen] unicast(b, ping(k)). ASK(seen union {k})
    > [[lost := k]] deliver(head([])). ASK(seen)
proc ANSWER(sum) := receive(msg).
  [msg = ping(k) | msg = newpkt(k, _)] [[sum := sum + k]] deliver(k). ANSWER(sum)
NETWORK ping:
  node a : ASK({})
  node b : ANSWER(0) << QMSG([])
  links a - b
  set DU := 1
  invariant small := sum@b < 10
";

fn session(commands: &str) -> String {
    Folder::with(PING).transcript(&["repl", "test.awn"], &commands.replace("; ", "\n")).1
}

#[test]
fn stepping_and_asking_why() {
    insta::assert_snapshot!(session(
        "why time; 2; 1; why time; why 2; 1; why 1; 1; show; show b; 2; why 2; back 3; forward; history all"
    ));
}

#[test]
fn running_to_events_times_and_breakpoints() {
    insta::assert_snapshot!(session(
        "next; changes; break sum@b = 3; run; delete 1; run 50; inject b:newpkt(9, b); until delivered@b = []; why small; undo; undo; properties"
    ));
}

#[test]
fn a_stuck_process_is_pointed_out() {
    insta::assert_snapshot!(session("disconnect(a, b); 1; run; a:newpkt(1, b)"));
}

#[test]
fn mistakes_keep_the_session_and_fail_a_script() {
    let commands =
        "lst\n9\nback\nshow z\neval sum\neval 1 +\nrun soon\nlist all\nconnect(a, a)\neval 1 + 1\n";
    let (code, transcript) = Folder::with(PING).transcript(&["repl", "test.awn"], commands);
    assert_eq!(code, 2);
    insta::assert_snapshot!(transcript);
}

#[test]
fn run_does_what_tawn_run_does_with_the_same_seed() {
    let (folder, file) = (Folder::new(), example("link_break"));
    let casts = |out: String| {
        out.lines().filter(|line| line.contains("cast ")).map(str::to_owned).collect::<Vec<_>>()
    };
    let whole = casts(folder.run(&["run", &file, "--seed", "5"], "").out);
    assert_eq!(
        casts(folder.run(&["repl", &file, "--seed", "5"], "next 3\nrun 150\nrun\n").exits(0).out),
        whole
    );
    assert_eq!(whole.len(), 22);
}

#[test]
fn a_random_step_is_drawn_anew_after_going_back() {
    let transcript = session(&"step; back; ".repeat(20));
    assert!(transcript.contains("a       k := 1") && transcript.contains("a       k := 2"));
}

#[test]
fn reload_reads_the_file_again_unless_it_is_broken() {
    let folder = Folder::with(&format!("{PING}CONSTANTS: V := 100"));
    let mut child = folder.command(&["repl", "test.awn"]).spawn().unwrap();
    let (mut input, output) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    let mut answers = BufReader::new(output)
        .lines()
        .map(Result::unwrap)
        .filter(|line| line.parse::<u32>().is_ok());
    input.write_all(b"eval V\n").unwrap();
    assert_eq!(answers.next().unwrap(), "100");
    for (value, expected) in [("200", "200"), ("(", "200")] {
        folder.write("test.awn", format!("{PING}CONSTANTS: V := {value}"));
        input.write_all(b"reload\neval V\n").unwrap();
        assert_eq!(answers.next().unwrap(), expected);
    }
    drop(input);
    assert_eq!(child.wait().unwrap().code(), Some(2));
}
