//! `tawn lts` against the minimal systems that an independent implementation gave.

use std::collections::{BTreeMap, BTreeSet};

use crate::support::{Folder, files_in};

struct Lts {
    states: usize,
    transitions: Vec<(usize, String, usize)>,
}

/// State 0 is the initial one.
fn read_aut(text: &str) -> Lts {
    let mut lines = text
        .lines()
        .map(|line| line.trim_start_matches("des ").trim_start_matches('(').trim_end_matches(')'));
    let header: Vec<usize> =
        lines.next().unwrap().split(',').map(|number| number.parse().unwrap()).collect();
    let transition = |line: &str| {
        let [from, label, to] = line.split('"').collect::<Vec<_>>()[..] else { panic!("{line}") };
        (
            from.trim_matches(',').parse().unwrap(),
            label.to_owned(),
            to.trim_matches(',').parse().unwrap(),
        )
    };
    let transitions: Vec<_> = lines.map(transition).collect();
    assert_eq!(header[..2], [0, transitions.len()]);
    Lts { states: header[2], transitions }
}

/// Strong bisimilarity, by refining a partition of both systems' states until it is stable.
fn bisimilar(left: &Lts, right: &Lts) -> bool {
    let shifted = right
        .transitions
        .iter()
        .map(|(from, label, to)| (from + left.states, label.clone(), to + left.states));
    let transitions: Vec<_> = left.transitions.iter().cloned().chain(shifted).collect();
    let mut blocks = vec![0; left.states + right.states];
    loop {
        let mut signatures: Vec<_> = blocks.iter().map(|&block| (block, BTreeSet::new())).collect();
        for (from, label, to) in &transitions {
            signatures[*from].1.insert((label, blocks[*to]));
        }
        let mut numbers = BTreeMap::new();
        let number = |signature| {
            let fresh = numbers.len();
            *numbers.entry(signature).or_insert(fresh)
        };
        let refined: Vec<usize> = signatures.into_iter().map(number).collect();
        if refined == blocks {
            return blocks[0] == blocks[left.states];
        }
        blocks = refined;
    }
}

#[test]
fn every_case_is_bisimilar_to_its_own_system_and_to_no_other() {
    let cases = files_in("tests/conformance", "awn");
    assert_eq!(cases.len(), 17);
    let expected: Vec<Lts> = cases
        .iter()
        .map(|case| read_aut(&std::fs::read_to_string(case.with_extension("aut")).unwrap()))
        .collect();
    for (index, case) in cases.iter().enumerate() {
        // The first line is `-- until T`.
        let text = std::fs::read_to_string(case).unwrap();
        let until = text.split_whitespace().nth(2).unwrap();
        let found = read_aut(
            &Folder::with(&text)
                .tawn(&format!("lts test.awn --until {until} --format aut"))
                .exits(0)
                .out,
        );
        assert!(bisimilar(&found, &expected[index]), "{}", case.display());
        assert!(!bisimilar(&found, &expected[(index + 1) % cases.len()]));
    }
}
