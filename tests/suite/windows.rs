//! Stop-and-wait and go-back-N, over links that lose messages.

use crate::support::{Folder, Run, deliveries, example};

const PROTOCOLS: [&str; 2] = ["stop_and_wait", "go_back_n"];

fn verify(protocol: &str, settings: &str) -> Run {
    let file = example(&format!("{protocol}_link"));
    let flags: String = settings.split_whitespace().map(|set| format!(" --set {set}")).collect();
    Folder::new().tawn(&format!("verify {file} --network bounded --until 60{flags}"))
}

/// Go-back-N from `a` to `b`, with a packet at each of the times 0 to 3.
fn go_back_n(lines: &str) -> String {
    format!(
        "include go_back_n.awn
        NETWORK net:
          node a : SENDER(b, {{}}, 1, 1, 0) << QMSG([])
          node b : RECEIVER(a, 1, false) << QMSG([])
          links a - b
          every 1 to 3 a:newpkt(time + 1, b)
          {lines}"
    )
}

#[test]
fn everything_arrives_once_and_in_order_and_needs_the_timer_for_it() {
    for protocol in PROTOCOLS {
        verify(protocol, "PACKETS=2").exits(0);
        verify(protocol, "PACKETS=2 TIMEOUT=infinity").exits(1).says("all_delivered  VIOLATED");
        verify(protocol, "PACKETS=2 TIMEOUT=infinity LOSSES=0").exits(0);
    }
}

/// A late copy of packet 1 bears the number that packet 3 should have.
#[test]
fn one_bit_is_enough_only_without_overtaking() {
    verify("stop_and_wait", "PACKETS=3 LOSSES=1 MODULUS=2").exits(0);
    verify("stop_and_wait", "PACKETS=3 LOSSES=1 OVERTAKING=true").exits(0);
    verify("stop_and_wait", "PACKETS=3 LOSSES=1 OVERTAKING=true MODULUS=2")
        .exits(1)
        .says("in_order       VIOLATED");
}

#[test]
fn the_window_has_to_be_less_than_the_modulus() {
    verify("go_back_n", "PACKETS=3 MODULUS=3 WINDOW=2").exits(0);
    verify("go_back_n", "PACKETS=3 MODULUS=3 WINDOW=3").exits(1).says("in_order       VIOLATED");
}

#[test]
fn a_window_of_two_fills_the_round_trip() {
    assert_eq!(deliveries(&go_back_n("set WINDOW := 1"), ""), ["1 b 1", "3 b 2", "5 b 3", "7 b 4"]);
    assert_eq!(deliveries(&go_back_n("set WINDOW := 2"), ""), ["1 b 1", "2 b 2", "3 b 3", "4 b 4"]);
}

/// Packet 1 is lost, and there is no timer.
#[test]
fn one_nak_sends_the_sender_back() {
    let text = go_back_n("set TIMEOUT := infinity  at 0 disconnect(a, b)  at 1 connect(a, b)");
    let run = Folder::with(&text).tawn("run test.awn --format json").exits(0);
    let naks: Vec<String> =
        run.events("cast", "msg").into_iter().filter(|cast| cast.contains("nak")).collect();
    assert_eq!(naks, ["3 b nak(1)"]);
    assert_eq!(run.events("deliver", "data").len(), 4);
}

/// A round succeeds with probability 0.8², so 100 packets take 156.25 transmissions on average.
#[test]
fn the_transmissions_under_loss_match_the_closed_form() {
    for (file, flags) in [("stop_and_wait_link", ""), ("go_back_n_link", "--set WINDOW=1")] {
        let line = format!("sim {} --runs 15 --confidence 0.999 --format json", example(file));
        let result = Folder::new().tawn(&format!("{line} {flags}")).exits(0).json();
        let rows = result["statistics"].as_array().unwrap();
        let row = rows.iter().find(|row| row["name"] == "transmissions of pkt").unwrap();
        let (low, high) = (row["low"].as_f64().unwrap(), row["high"].as_f64().unwrap());
        assert!(low < 156.25 && 156.25 < high && high - low < 30.0, "{row}");
    }
}
