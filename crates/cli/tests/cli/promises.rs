//! What holds for every run: repeatability, fairness, statuses, and files and text kept safe.

use std::collections::BTreeSet;

use calamine::{Data, Reader, Xlsx};

use crate::support::{Csv, Folder, Random, npy, numeric_table, table};

#[test]
fn the_groups_are_the_same_for_1_2_and_5_threads() {
    let folder = Folder::new()
        .with("long.csv", table(6000, "pair,kind", |row, random| format!("p{},k{}", row / 2, random.below(3))))
        .with("wide.npy", npy(&[3000, 64], &Random(2).numbers(3000 * 64)))
        .with("A.npy", npy(&[60, 60], &Random(3).numbers(3600)));
    for args in [
        "split people.csv --groups 4",
        "split people.csv --groups 4 --method admm",
        "split people.csv --groups 4 --method vector",
        "split long.csv --sizes 80%,20% --ignore pair",
        "split long.csv --size 60 --together pair --stratify kind",
        "split wide.npy --size 30",
        "solve A.npy --groups 3",
    ] {
        let [one, two, five] = [1, 2, 5].map(|n| folder.ok(&format!("{args} --effort fast --threads {n}")).stdout);
        assert!(one == two && one == five, "{args}");
    }
}

#[test]
fn the_default_seed_is_0_and_other_seeds_give_other_groups() {
    let folder = Folder::new();
    let split = |seed| folder.ok(&format!("split people.csv --groups 4 --effort fast {seed}")).stdout;
    assert_eq!(split(""), split("--seed 0"));
    assert_eq!(BTreeSet::from(["--seed 0", "--seed 1", "--seed 18446744073709551615"].map(split)).len(), 3);
}

/// With so few rows every seed finds the same partition, so only a fair naming of the groups passes.
#[test]
fn each_row_is_equally_likely_in_each_group() {
    let folder = Folder::new().with("six.csv", numeric_table(6));
    let mut tally = [[0; 3]; 6];
    for seed in 0..90 {
        let groups = folder.table(&format!("split six.csv --groups 3 --effort fast --seed {seed}")).numbers("group");
        for (row, group) in groups.into_iter().enumerate() {
            tally[row][group as usize - 1] += 1;
        }
    }
    // 30 are expected, with a standard deviation of 4.5.
    assert!(tally.iter().flatten().all(|count| (14..=46).contains(count)), "{tally:?}");
}

#[test]
fn every_status_comes_with_a_valid_assignment() {
    let folder = Folder::new();
    for (options, status, rounded) in [
        ("", "converged", false),
        ("--method admm", "converged", false),
        ("--method admm --max-iterations 3", "iteration_limit", true),
        ("--effort best --time-limit 0.2", "time_limit", false),
        ("--method admm --time-limit 1e-9", "time_limit", true),
    ] {
        let groups = folder.table(&format!("split people.csv --sizes 20,40,60 --json out.json {options}"));
        assert_eq!(groups.sizes(), [20, 40, 60], "{options}");
        let summary = folder.json("out.json");
        assert_eq!(summary["status"], status, "{options}");
        if options.contains("admm") {
            assert_eq!(summary["rounded"], rounded, "{options}");
        }
    }
}

#[test]
fn the_output_is_the_input_plus_a_group_column() {
    let input = "code;price;when\r\n007;1,50;2025-03-04\r\n010;-2,25;2025-01-09\r\n011;;2024-12-31\r\n020;3,00;\r\n";
    let folder = Folder::new().with("in.csv", input);
    folder.ok("split in.csv --groups 1 -o out.csv");
    assert_eq!(folder.read("out.csv"), input.replace("\r\n", ";1\r\n").replacen(";1\r\n", ";group\r\n", 1));
}

#[test]
fn an_existing_column_is_never_overwritten() {
    let folder = Folder::new().with("in.csv", table(12, "group", |row, _| format!("old{}", row % 2)));
    let run = folder.ok("split in.csv --groups 3");
    let output = Csv::parse(&run.stdout);
    assert_eq!(output.header, ["id", "x", "y", "group", "group_2"]);
    assert_eq!(output.column("group"), Csv::parse(&folder.read("in.csv")).column("group"));
    assert!(run.stderr.contains("group_2"), "{}", run.stderr);
    assert_eq!(folder.table("split in.csv --groups 3 --group-column arm").header[4], "arm");
    folder.refuses("split in.csv --groups 3 --group-column x", &["--group-column"]);
}

#[test]
fn a_failed_run_leaves_earlier_results_as_they_were() {
    let folder = Folder::new().with("out.csv", "earlier").with("out.json", "earlier").with("out.html", "earlier");
    folder.refuses("split people.csv --groups 2 --apart site -o out.csv --json out.json --report out.html", &["site"]);
}

fn hostile_text() -> Folder {
    let cells = ["=1+1", "+SUM(A1)", "-2+3", "@cmd", "<script>alert(1)</script>", "-1.5"];
    Folder::new().with("in.csv", table(24, "<b>note</b>", |row, _| cells[row % 6].into()))
}

#[test]
fn csv_formulas_are_neutralised_with_a_warning_unless_raw() {
    let folder = hostile_text();
    let args = "split in.csv --groups 2 --columns x,y --quiet";
    let run = folder.ok(args);
    let expected = ["'=1+1", "'+SUM(A1)", "'-2+3", "'@cmd", "<script>alert(1)</script>", "-1.5"];
    assert_eq!(Csv::parse(&run.stdout).column("<b>note</b>")[..6], expected);
    assert!(run.stderr.starts_with("warning: ") && run.stderr.contains("--raw-csv"), "{}", run.stderr);

    let raw = folder.ok(&format!("{args} --raw-csv"));
    assert_eq!(Csv::parse(&raw.stdout).column("<b>note</b>"), Csv::parse(&folder.read("in.csv")).column("<b>note</b>"));
    assert_eq!(raw.stderr, "");
}

#[test]
fn text_stays_text_in_workbooks_and_reports() {
    let folder = hostile_text();
    folder.ok("split in.csv --sizes <i>a=50%,b=50% --categorical <b>note</b> -o out.xlsx --report out.html");

    let mut workbook: Xlsx<_> = calamine::open_workbook(folder.path("out.xlsx")).unwrap();
    let sheet = workbook.sheet_names()[0].clone();
    assert!(workbook.worksheet_formula(&sheet).unwrap().is_empty());
    assert_eq!(workbook.worksheet_range(&sheet).unwrap()[(1, 3)], Data::String("=1+1".into()));

    let page = folder.read("out.html");
    assert!(page.contains("alert(1)"), "the page lists each category");
    assert!(["<script>alert", "<b>note", "<i>a"].iter().all(|markup| !page.contains(markup)));
}
