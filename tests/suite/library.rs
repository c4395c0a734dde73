//! The public interface, which has to keep working as it is used here.

use std::time::Duration;

use tawn::{Interrupt, Options, Setup, Specification, Status, Trace, Verdict};

use crate::support::{Folder, example};

fn verdicts(report: &tawn::Report) -> Vec<(&str, Verdict)> {
    report.findings().iter().map(|finding| (finding.property.as_str(), finding.verdict)).collect()
}

#[test]
fn a_counterexample_is_found_saved_and_replayed() {
    let specification = Specification::load(example("lost_reply")).unwrap();
    assert_eq!((specification.networks(), specification.warnings()), (vec!["lost_reply"], vec![]));
    let model = specification.model(&Setup::new().network("lost_reply")).unwrap();
    let report =
        model.verify(&Options::new().threads(2).coverage().outcomes("delivered@a")).unwrap();
    assert_eq!(
        verdicts(&report),
        [("loop_free", Verdict::Holds), ("route_found", Verdict::Violated)]
    );
    assert!(
        report.to_string().contains("Not reached")
            && report.to_json().contains(r#""outcomes":["[1]","[1,2]""#)
    );

    let folder = Folder::new();
    report.trace().unwrap().save(folder.path("t.json")).unwrap();
    let trace = Trace::load(folder.path("t.json")).unwrap();
    let model = specification.model(&trace.setup()).unwrap();
    assert_eq!(verdicts(&model.replay(&trace).unwrap()), [("route_found", Verdict::Violated)]);
    assert!(
        model.mermaid(&trace).unwrap().contains("route_found is violated")
            && model.itf(&trace).unwrap().contains("#bigint")
    );

    let edited = specification.model(&Setup::new().set("MY_ROUTE_TIMEOUT", 5)).unwrap();
    assert!(edited.replay(&trace).unwrap_err().to_string().contains("parts from the trace"));
}

#[test]
fn random_runs_establish_no_invariant() {
    let model = Specification::load(example("link_break"))
        .unwrap()
        .model(&Setup::new().properties(["loop_free", "error_known"]))
        .unwrap();
    let options = Options::new().seed(7).until(1000).steps(10_000);
    for report in [model.run(&options).unwrap(), model.simulate(5, &options).unwrap()] {
        assert_eq!(report.status(), Status::Holds);
        assert_eq!(
            verdicts(&report),
            [("loop_free", Verdict::Unknown), ("error_known", Verdict::Holds)]
        );
    }
}

#[test]
fn limits_and_interrupts_are_inconclusive() {
    let text =
        "FUNCTIONS: m: MSG proc P(n) := broadcast(m). P(n + 1) NETWORK n: node a : P(0) untimed";
    let model = Specification::parse("counter", text).unwrap().model(&Setup::new()).unwrap();
    let interrupt = Interrupt::default();
    interrupt.raise();
    let options = || Options::new().reduction(false);
    for options in [
        options().max_states(10),
        options().max_time(Duration::ZERO),
        options().max_memory(1),
        options().interrupt(&interrupt),
    ] {
        assert_eq!(model.verify(&options).unwrap().status(), Status::Inconclusive);
    }
}

#[test]
fn errors_are_located() {
    assert!(
        Specification::parse("mine", "proc P() := Q()")
            .unwrap_err()
            .to_string()
            .contains("mine:1:13")
    );
}
