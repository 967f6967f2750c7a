//! The rules as the manual states them, checked on the written table with none of the product's code.

use std::collections::{BTreeMap, BTreeSet};

use crate::support::Csv;

pub fn counts<T: Ord>(values: impl IntoIterator<Item = T>) -> BTreeMap<T, usize> {
    let mut counts = BTreeMap::new();
    for value in values {
        *counts.entry(value).or_default() += 1;
    }
    counts
}

impl Csv {
    /// The size of each group, smallest first.
    pub fn sizes(&self) -> Vec<usize> {
        let mut sizes: Vec<_> = counts(self.column("group")).into_values().collect();
        sizes.sort_unstable();
        sizes
    }

    /// Each row's cell in `column`, and its group.
    pub fn with_groups(&self, column: &str) -> impl Iterator<Item = (&str, &str)> {
        self.column(column).into_iter().zip(self.column("group"))
    }

    fn filled(&self, column: &str) -> impl Iterator<Item = (&str, &str)> {
        self.with_groups(column).filter(|(cell, _)| !cell.is_empty())
    }

    #[track_caller]
    pub fn assert_together(&self, column: &str) {
        let mut homes = BTreeMap::new();
        for (value, group) in self.filled(column) {
            assert_eq!(*homes.entry(value).or_insert(group), group, "{column} {value} is divided");
        }
    }

    #[track_caller]
    pub fn assert_apart(&self, column: &str) {
        let mut seen = BTreeSet::new();
        for (value, group) in self.filled(column) {
            assert!(seen.insert((value, group)), "{column} {value} is in group {group} twice");
        }
    }

    #[track_caller]
    pub fn assert_fixed(&self, column: &str) {
        for (wanted, group) in self.filled(column) {
            assert_eq!(wanted, group, "a row left the group in {column}");
        }
    }

    #[track_caller]
    pub fn assert_stratified(&self, column: &str) {
        let (cells, sizes) = (counts(self.with_groups(column)), counts(self.column("group")));
        for (level, total) in counts(self.column(column)) {
            for (&group, size) in &sizes {
                let count = cells.get(&(level, group)).copied().unwrap_or(0) as f64;
                let exact = (total * size) as f64 / self.rows.len() as f64;
                assert!((count - exact).abs() <= 1.0, "{column} {level:?} in group {group}: {count}, not {exact}");
            }
        }
    }

    /// The gap between the highest and lowest group mean of a column's filled cells.
    pub fn mean_range(&self, column: &str) -> f64 {
        let mut sums = BTreeMap::<_, (f64, f64)>::new();
        for (cell, group) in self.filled(column) {
            let (sum, count) = sums.entry(group).or_default();
            *sum += cell.parse::<f64>().unwrap();
            *count += 1.0;
        }
        let means = || sums.values().map(|(sum, count)| sum / count);
        means().fold(f64::MIN, f64::max) - means().fold(f64::MAX, f64::min)
    }
}
