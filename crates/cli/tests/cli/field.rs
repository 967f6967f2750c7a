//! Jobs that labs and experimenters bring.

use crate::support::{Csv, Folder, Random, numeric_table, table};
use crate::verify::counts;

/// Each row's patient, for patients of 1 to `most` rows.
fn patients(rows: usize, most: usize) -> Vec<usize> {
    let mut random = Random(5);
    (0..).flat_map(|patient| vec![patient; 1 + random.below(most)]).take(rows).collect()
}

fn imbalance(folder: &Folder) -> f64 {
    folder.json("out.json")["imbalance"].as_f64().unwrap()
}

#[test]
fn patients_stay_together_in_20_batches_of_16() {
    let patient = patients(320, 6);
    let folder = Folder::new().with("in.csv", table(320, "patient", |row, _| format!("p{}", patient[row])));
    for seed in 0..3 {
        let groups = folder
            .table(&format!("split in.csv --size 16 --together patient --seed {seed} --effort fast --json out.json"));
        assert_eq!(groups.sizes(), [16; 20]);
        groups.assert_together("patient");
        assert!(imbalance(&folder) < 0.3, "{}", imbalance(&folder));
    }
}

#[test]
fn plates_of_88_are_filled_evenly() {
    let groups = Folder::new().with("in.csv", numeric_table(798)).table("split in.csv --size 88 --effort fast");
    assert_eq!(groups.sizes(), [79, 79, 80, 80, 80, 80, 80, 80, 80, 80]);
}

#[test]
fn a_second_wave_evens_out_the_existing_groups() {
    // The first wave is lopsided: 20, 12 and 8 rows, with the high doses in `high`.
    let first_wave = [vec!["control"; 20], vec!["low"; 12], vec!["high"; 8]].concat();
    let input = table(120, "dose,arm", |row, random| {
        let arm = first_wave.get(row).unwrap_or(&"");
        format!("{},{arm}", if *arm == "high" { 95.5 } else { random.number() })
    });
    let groups =
        Folder::new().with("in.csv", input).table("split in.csv --sizes control=40,low=40,high=40 --fixed arm");
    assert_eq!(groups.sizes(), [40; 3]);
    groups.assert_fixed("arm");
    // Dealt blindly, the second wave would leave them 9 apart.
    assert!(groups.mean_range("dose") < 2.0, "{}", groups.mean_range("dose"));
}

#[test]
fn a_10_90_split_over_small_strata_has_exact_totals() {
    let stratum = patients(1000, 7);
    let folder = Folder::new().with("in.csv", table(1000, "school", |row, _| format!("s{}", stratum[row])));
    let groups = folder.table("split in.csv --sizes audit=10%,rest=90% --stratify school --effort fast");
    assert_eq!(counts(groups.column("group")), [("audit", 100), ("rest", 900)].into());
    groups.assert_stratified("school");
}

#[test]
fn a_measure_that_only_some_rows_have_is_balanced_in_presence_and_value() {
    let input = table(180, "score", |row, random| if row % 2 == 0 { random.number().to_string() } else { "".into() });
    let groups = Folder::new().with("in.csv", input).table("split in.csv --sizes 40,40,40,60");
    assert_eq!(groups.sizes(), [40, 40, 40, 60]);
    let measured = counts(groups.with_groups("score").filter(|(cell, _)| !cell.is_empty()).map(|(_, group)| group));
    for (count, exact) in measured.values().zip([20, 20, 20, 30]) {
        assert!(count.abs_diff(exact) <= 1, "{measured:?}");
    }
    // A shuffle leaves the means about 12 apart.
    assert!(groups.mean_range("score") < 3.0, "{}", groups.mean_range("score"));
}

/// Every rule at once. Patients of 1 to 3 rows; the first row of some carries a further condition.
fn all_rules_hold(rows: usize, groups: usize) {
    let patient = patients(rows, 3);
    let first_rows: Vec<usize> = (0..rows).filter(|&row| row == 0 || patient[row] != patient[row - 1]).collect();
    let input = table(rows, "patient,sex,site,family,pinned", |row, random| {
        let (number, is_first) = (patient[row], first_rows[patient[row]] == row);
        let family = if is_first && number % 10 < 2 { format!("f{}", number / 10) } else { String::new() };
        let pinned = if is_first && number % 10 == 5 { (number / 10 % groups + 1).to_string() } else { String::new() };
        format!("p{number},{},s{},{family},{pinned}", ["f", "m"][number % 2], random.below(3))
    });
    // Chains of three, so that pairs overlap.
    let pairs: Vec<_> = first_rows.chunks_exact(10).flat_map(|ten| [(ten[1], ten[2]), (ten[2], ten[5])]).collect();
    let list: String = pairs.iter().map(|(a, b)| format!("r{a},r{b}\n")).collect();
    let folder = Folder::new().with("in.csv", input).with("pairs.csv", list);

    let output: Csv = folder.table(&format!(
        "split in.csv --groups {groups} --together patient --stratify sex,site --apart family --fixed pinned \
         --apart-pairs pairs.csv --effort fast --json out.json"
    ));
    assert_eq!(output.sizes(), vec![rows / groups; groups]);
    output.assert_together("patient");
    output.assert_stratified("sex");
    output.assert_stratified("site");
    output.assert_apart("family");
    output.assert_fixed("pinned");
    let group = output.column("group");
    assert!(pairs.iter().all(|&(a, b)| group[a] != group[b]));
    assert!(imbalance(&folder) < 0.5, "{}", imbalance(&folder));
}

#[test]
fn all_rules_hold_at_60_rows() {
    all_rules_hold(60, 3);
}

#[test]
fn all_rules_hold_at_60_000_rows_in_few_groups() {
    all_rules_hold(60_000, 5);
}

#[test]
fn all_rules_hold_at_60_000_rows_in_many_groups() {
    all_rules_hold(60_000, 240);
}
