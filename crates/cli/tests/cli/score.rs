//! Judging a split that someone else made.

use serde_json::json;

use crate::support::{Folder, npy, table};

#[test]
fn the_score_follows_its_definition() {
    // Group means 1.5 and 3.5 lie 1 from the mean, so mmd2 is 1. A shuffle gives 1.25 / 2 * (4 - 2) / (4 - 1).
    let folder = Folder::new().with("in.csv", "mass,team\n1.0,red\n2.0,red\n4.0,blue\n3.0,blue\n");
    let summary = folder.summary("score in.csv --by team --kernel linear --scale none");
    assert!((summary["mmd2"].as_f64().unwrap() - 1.0).abs() < 1e-6, "{summary}");
    assert!((summary["imbalance"].as_f64().unwrap() - 2.4).abs() < 1e-6, "{summary}");
}

#[test]
fn a_split_made_by_hand_has_names_and_its_column_is_no_feature() {
    let arms = ["Placebo", "Drug", " placebo", "Drug", "Placebo"];
    let folder = Folder::new().with("in.csv", table(30, "Arm", |row, _| arms[row % 5].into()));
    let run = folder.ok("score in.csv --by arm --json out.json --report out.html");
    let summary = folder.json("out.json");
    assert_eq!(summary["columns"], json!(["x", "y"]));
    let size_of = |name| {
        let at = summary["group_names"].as_array().unwrap().iter().position(|group| group == name);
        &summary["sizes"][at.unwrap()]
    };
    assert_eq!([size_of("Placebo"), size_of("Drug")], [18, 12]);
    assert!(run.stderr.contains("Placebo") && folder.read("out.html").contains("Placebo"));
}

#[test]
fn labels_may_come_from_a_file_of_any_kind() {
    let folder = Folder::new();
    let expected = folder.summary("split people.csv --groups 3 -o labels.npy")["imbalance"].as_f64().unwrap();
    let groups = folder.table("split people.csv --groups 3").column("group").join("\n");
    folder.ok("split people.csv --groups 3 -o labels.csv");
    let folder = folder.with("labels.txt", groups).with("short.npy", npy(&[3], &[0.0, 1.0, 0.0]));
    for name in ["labels.npy", "labels.txt", "labels.csv"] {
        let scored = folder.summary(&format!("score people.csv --labels {name}"))["imbalance"].as_f64().unwrap();
        assert!((scored / expected - 1.0).abs() < 1e-3, "{name}: {scored}, not {expected}");
    }
    folder.refuses("score people.csv --labels short.npy", &["short.npy", "3", "120"]);
}

#[test]
fn a_row_without_a_group_is_named() {
    let folder = Folder::new().with("in.csv", table(6, "arm", |row, _| ["a", "b", "a", "", "b", "a"][row].into()));
    folder.refuses("score in.csv --by arm", &["in.csv", "row 5", "arm"]);
}

#[test]
fn rules_are_checked_and_a_broken_one_is_a_finding_not_a_failure() {
    let rows = ["b,p,b", "b,p,", "a,q,a", "a,r,", "b,r,", "a,s,"];
    let folder = Folder::new().with("in.csv", table(6, "arm,family,promised", |row, _| rows[row].into()));
    let summary = folder.summary("score in.csv --by arm --together family --fixed promised");
    let expected = json!([
        {"kind": "together", "name": "family", "holds": false},
        {"kind": "fixed", "name": "promised", "holds": true},
    ]);
    assert_eq!(summary["rules"], expected);
}

#[test]
fn fixed_numbers_are_compared_with_the_labels_as_written() {
    for (rows, holds) in [(["0,0", "1,1", "0,", "1,"], true), (["5,2", "2,", "5,", "2,"], false)] {
        let folder = Folder::new().with("in.csv", table(4, "arm,promised", |row, _| rows[row].into()));
        assert_eq!(folder.summary("score in.csv --by arm --fixed promised")["rules"][0]["holds"], holds, "{rows:?}");
    }
}
