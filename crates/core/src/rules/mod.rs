//! Conditions that an assignment must keep.

mod check;
mod deal;
mod exhaust;
mod ledger;
mod proof;
mod repair;
mod start;
mod units;

pub use check::RuleCheck;
pub(crate) use ledger::{Ledger, Strictness};
pub(crate) use start::{Plan, Start};
pub(crate) use units::Units;

use crate::error::{Result, ensure};
use crate::options::Method;

/// Any number of rules, in any combination. Each has a name, which errors and reports show.
///
/// Levels are arbitrary numbers, one per row: rows with equal numbers share a level.
#[derive(Debug, Clone, Default)]
pub struct Rules {
    list: Vec<Rule>,
}

#[derive(Debug, Clone)]
struct Rule {
    name: String,
    kind: Kind,
}

#[derive(Debug, Clone)]
enum Kind {
    Stratify(Vec<usize>),
    Together(Vec<Option<usize>>),
    Apart(Vec<Option<usize>>),
    ApartPairs(Vec<(usize, usize)>),
    Fixed(Vec<Option<usize>>),
}

impl Rule {
    fn word(&self) -> &'static str {
        match self.kind {
            Kind::Stratify(_) => "stratify",
            Kind::Together(_) => "together",
            Kind::Apart(_) => "apart",
            Kind::ApartPairs(_) => "apart-pairs",
            Kind::Fixed(_) => "fixed",
        }
    }

    fn title(&self) -> String {
        format!("{} \"{}\"", self.word(), self.name)
    }
}

impl Rules {
    /// No rules.
    pub fn new() -> Self {
        Self::default()
    }

    fn with(mut self, name: impl Into<String>, kind: Kind) -> Self {
        self.list.push(Rule { name: name.into(), kind });
        self
    }

    /// Deals each level in proportion: its count in every group is within one of exact.
    #[must_use]
    pub fn stratify(self, name: impl Into<String>, levels: Vec<usize>) -> Self {
        self.with(name, Kind::Stratify(levels))
    }

    /// Keeps rows that share a level in one group. `None` leaves a row free.
    #[must_use]
    pub fn together(self, name: impl Into<String>, levels: Vec<Option<usize>>) -> Self {
        self.with(name, Kind::Together(levels))
    }

    /// Sends rows that share a level to different groups. `None` leaves a row free.
    #[must_use]
    pub fn apart(self, name: impl Into<String>, levels: Vec<Option<usize>>) -> Self {
        self.with(name, Kind::Apart(levels))
    }

    /// Sends the two rows of each pair, counted from 0, to different groups. Pairs may overlap.
    #[must_use]
    pub fn apart_pairs(self, name: impl Into<String>, pairs: Vec<(usize, usize)>) -> Self {
        self.with(name, Kind::ApartPairs(pairs))
    }

    /// Keeps each row in the group given, counted from 0. `None` leaves a row to be dealt.
    #[must_use]
    pub fn fixed(self, name: impl Into<String>, groups: Vec<Option<usize>>) -> Self {
        self.with(name, Kind::Fixed(groups))
    }

    /// Whether there are no rules.
    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// Fails if there are rules, for a method that cannot keep any.
    pub(crate) fn refuse(&self, method: Method) -> Result<()> {
        let titles: Vec<_> = self.list.iter().map(Rule::title).collect();
        ensure!(
            titles.is_empty(),
            "method {method} cannot keep rules ({}); choose method auto or search, with no ADMM settings",
            titles.join(", ")
        );
        Ok(())
    }

    /// Each rule's kind and name.
    #[doc(hidden)]
    pub fn names(&self) -> impl Iterator<Item = (&'static str, &str)> {
        self.list.iter().map(|rule| (rule.word(), rule.name.as_str()))
    }

    /// Checks that every rule speaks of exactly these rows.
    fn fit(&self, rows: usize) -> Result<()> {
        for rule in &self.list {
            let length = match &rule.kind {
                Kind::Stratify(levels) => levels.len(),
                Kind::Together(levels) | Kind::Apart(levels) | Kind::Fixed(levels) => levels.len(),
                Kind::ApartPairs(pairs) => {
                    for &(a, b) in pairs {
                        ensure!(
                            a.max(b) < rows,
                            "{} names row {} (counted from 0), but there are {rows} rows",
                            rule.title(),
                            a.max(b)
                        );
                        ensure!(
                            a != b,
                            "{} pairs row {a} (counted from 0) with itself; remove that pair",
                            rule.title()
                        );
                    }
                    rows
                }
            };
            ensure!(length == rows, "{} has {length} values for {rows} rows; give one per row", rule.title());
        }
        Ok(())
    }
}
