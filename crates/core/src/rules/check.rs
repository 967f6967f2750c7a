//! The checker: reads each rule as it is stated, and shares nothing with the search.

use std::collections::BTreeMap;

use super::{Kind, Rules};
use crate::error::{Result, ensure};

/// Whether one rule holds for an assignment.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct RuleCheck {
    /// `stratify`, `together`, `apart`, `apart-pairs` or `fixed`.
    pub kind: &'static str,
    /// The name that the rule was given.
    pub name: String,
    /// The rows that break it, from 0, ascending. Empty when it holds.
    pub broken_rows: Vec<usize>,
}

impl Rules {
    /// Checks every rule against `labels`, which give each row's group from 0.
    pub fn check(&self, labels: &[usize]) -> Result<Vec<RuleCheck>> {
        self.fit(labels.len())?;
        ensure!(labels.iter().all(|&g| g < labels.len()), "labels must number the groups from 0, without gaps");
        let checks = self.list.iter().map(|rule| {
            let mut broken_rows = broken_rows(&rule.kind, labels);
            broken_rows.sort_unstable();
            broken_rows.dedup();
            RuleCheck { kind: rule.word(), name: rule.name.clone(), broken_rows }
        });
        Ok(checks.collect())
    }
}

fn broken_rows(kind: &Kind, labels: &[usize]) -> Vec<usize> {
    match kind {
        Kind::Stratify(levels) => out_of_proportion(levels, labels),
        Kind::Together(levels) => rows_by(levels.iter().copied())
            .filter(|rows| rows.iter().any(|&row| labels[row] != labels[rows[0]]))
            .flatten()
            .collect(),
        Kind::Apart(levels) => rows_by(levels.iter().zip(labels).map(|(level, g)| level.map(|level| (level, g))))
            .filter(|rows| rows.len() > 1)
            .flatten()
            .collect(),
        Kind::ApartPairs(pairs) => {
            pairs.iter().filter(|&&(a, b)| labels[a] == labels[b]).flat_map(|&(a, b)| [a, b]).collect()
        }
        Kind::Fixed(groups) => (0..labels.len()).filter(|&row| groups[row].is_some_and(|g| g != labels[row])).collect(),
    }
}

/// The rows of each key.
fn rows_by<K: Ord>(keys: impl Iterator<Item = Option<K>>) -> impl Iterator<Item = Vec<usize>> {
    let mut rows = BTreeMap::<K, Vec<usize>>::new();
    for (row, key) in keys.enumerate() {
        if let Some(key) = key {
            rows.entry(key).or_default().push(row);
        }
    }
    rows.into_values()
}

/// The rows of every level whose count in some group is more than one from its exact share.
fn out_of_proportion(levels: &[usize], labels: &[usize]) -> Vec<usize> {
    let n = labels.len() as u64;
    let mut sizes = BTreeMap::<usize, u64>::new();
    for &g in labels {
        *sizes.entry(g).or_default() += 1;
    }
    let mut largest_first: Vec<_> = sizes.iter().collect();
    largest_first.sort_by_key(|&(_, size)| std::cmp::Reverse(size));

    let is_off = |rows: &Vec<usize>| {
        let total = rows.len() as u64;
        let mut counts = BTreeMap::<usize, u64>::new();
        for &row in rows {
            *counts.entry(labels[row]).or_default() += 1;
        }
        let largest_without = largest_first.iter().find(|(g, _)| !counts.contains_key(g));
        counts.iter().any(|(g, count)| (count * n).abs_diff(total * sizes[g]) > n)
            || largest_without.is_some_and(|&(_, size)| total * size > n)
    };
    rows_by(levels.iter().map(Some)).filter(is_off).flatten().collect()
}
