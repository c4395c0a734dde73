//! The data that `tawn view` gives its page. `viewer/` has the tests that need a browser.

use std::collections::BTreeMap;

use serde_json::{Value as Json, json};

use crate::support::{Folder, example, network};

fn data_in(page: &str) -> Json {
    let (_, rest) = page.split_once("type=\"application/json\">").unwrap();
    serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap()
}

fn view(folder: &Folder, arguments: &str, code: i32) -> Json {
    folder.tawn(&format!("view {arguments} -o page.html")).exits(code);
    data_in(&std::fs::read_to_string(folder.path("page.html")).unwrap())
}

fn all<'a>(data: &'a Json, field: &'a str) -> impl Iterator<Item = &'a Json> {
    data["events"]
        .as_array()
        .unwrap()
        .iter()
        .filter_map(move |event| event[field].as_array())
        .flatten()
}

/// A value in the language's syntax, with no spaces.
fn text_of(data: &Json, number: &Json) -> String {
    let parts = |number: &Json| {
        elements(data, number).iter().map(|part| text_of(data, part)).collect::<Vec<_>>().join(",")
    };
    let value = &data["values"][number.as_u64().unwrap() as usize];
    match (value.as_str(), value[0].as_str(), value[0].as_u64()) {
        (Some(atom), ..) => atom.to_owned(),
        (_, Some("tuple"), _) => format!("({})", parts(number)),
        (_, Some("list"), _) => format!("[{}]", parts(number)),
        (_, _, Some(id)) => format!(
            "{}({})",
            data["constructors"][id as usize]["name"].as_str().unwrap(),
            parts(number)
        )
        .replace("()", ""),
        _ => format!("{{{}}}", parts(number)),
    }
}

fn elements(data: &Json, number: &Json) -> Vec<Json> {
    let value = data["values"][number.as_u64().unwrap() as usize].as_array().unwrap();
    if value[0] != "edit" {
        return value[1..].to_vec();
    }
    let mut all = elements(data, &value[1]);
    value[2]
        .as_array()
        .unwrap()
        .iter()
        .rev()
        .for_each(|place| _ = all.remove(place.as_u64().unwrap() as usize));
    value[3]
        .as_array()
        .unwrap()
        .iter()
        .for_each(|added| all.insert(added[0].as_u64().unwrap() as usize, added[1].clone()));
    all
}

#[test]
fn the_page_ends_with_the_tables_and_the_loop_that_the_run_reports() {
    let (folder, file) = (Folder::new(), example("loop_3_11"));
    let log = folder.tawn(&format!("run {file} --format json --trace t.json")).exits(1).lines();
    let witness = &log.iter().find(|line| line["event"] == "violation").unwrap()["witness"];
    let data = view(&folder, &file, 1);
    assert_eq!(data["addresses"], json!(["a", "b1", "b2", "c", "d"]));
    for (node, name) in [(2, "rt@b2"), (3, "rt@c")] {
        let last = all(&data, "changes")
            .filter(|change| change[0] == node && change[3]["rt"].is_u64())
            .last()
            .unwrap();
        assert_eq!(text_of(&data, &last[3]["rt"]), witness["variables"][name]);
    }
    let towards_a: BTreeMap<_, _> = all(&data, "hops")
        .filter(|hop| hop[1] == 0)
        .map(|hop| (hop[0].as_u64().unwrap(), hop[2].as_u64()))
        .collect();
    assert_eq!([towards_a[&2], towards_a[&3]], [Some(3), Some(2)]);
    assert_eq!(data["verdicts"][0]["event"], data["events"].as_array().unwrap().len() - 1);
    assert_eq!(view(&folder, "t.json", 1)["events"], data["events"]);
    let given =
        view(&folder, &format!("{file} --no-properties --until 9 --next-hop nhop(rt@ip,dip)"), 0);
    assert!(
        all(&given, "hops").eq(all(&data, "hops").take(all(&given, "hops").count()))
            && all(&given, "hops").count() > 5
    );
}

#[test]
fn casts_have_their_times_and_nodes_their_tracks() {
    let folder = network(
        "nodes a, b : RELAY(self) << QMSG([]) set LU := 4 position a (0, 0), b (0, 100)
        at 10 move b to (0, 400) speed 10000 at 2 a:newpkt(1, b) at 50 a:newpkt(2, b)",
    );
    let data = view(&folder, "test.awn --until 60", 0);
    let casts =
        data["events"].as_array().unwrap().iter().filter(|event| event["kind"] == "unicast");
    let casts: Json = casts
        .map(|cast| json!([cast["start"], cast["time"], cast["to"], cast["failed"]]))
        .collect();
    assert_eq!(casts, json!([[2, 6, [1], []], [50, 54, [], [1]]]));
    assert_eq!(
        data["tracks"][1],
        json!([[0.0, 0.0, 100.0], [10.0, 0.0, 100.0], [40.0, 0.0, 400.0], [60.0, 0.0, 400.0]])
    );
    folder
        .tawn("view test.awn --next-hop min(range@a)")
        .exits(2)
        .says("only the variables of the node `ip`");
}

#[test]
fn a_result_makes_the_same_page_at_once_or_from_its_json() {
    let folder = Folder::new();
    for command in ["sim --runs 3", "sweep"] {
        let line = format!("{command} {}", example("line"));
        let result = folder.tawn(&format!("{line} --format json"));
        assert_eq!(
            data_in(&folder.tawn(&format!("{line} --format html")).out)["result"],
            result.json()
        );
        assert_eq!(
            view(folder.write("result.json", &result.out), "result.json", 0)["result"],
            result.json()
        );
    }
}

#[test]
fn text_from_files_stays_text_in_every_export() {
    let hostile = "</script><b>\\\"];x->y;%%{=1+1";
    let folder = network(
        "nodes file(\"g.json\") : RELAY(self) << QMSG([]) at 0 node(0):newpkt(1, node(1)) -- </script><!--",
    );
    folder.write("g.json", format!(r#"{{"nodes": [{{"id": "{hostile}"}}, {{"id": "=cmd"}}], "links": [{{"source": "{hostile}", "target": "=cmd"}}]}}"#));
    assert!(view(&folder, "test.awn", 0)["files"].to_string().contains("-- </script><!--"));
    folder.tawn("run test.awn --trace t.json").exits(0);
    for line in [
        "lts test.awn --until 2 --format dot",
        "replay t.json --format mermaid",
        "sweep test.awn --format csv",
        "sim test.awn --runs 1 --per-flow --format csv",
    ] {
        let out = folder.tawn(line).exits(0).out;
        assert!(
            out.contains("cmd")
                && ["</", "=cmd", "%%", "x->y"].iter().all(|markup| !out.contains(markup)),
            "{out}"
        );
    }
}
