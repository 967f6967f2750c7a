//! One pass over all the columns of a wide input, to sum them up and choose which to show.

use evensplit::Data;
use evensplit_table::{Column, Prepared, Values};
use serde::{Deserialize, Serialize};

use super::measure::{Measure, largest_gap};
use super::spread::{Moments, Spread};
use super::{Split, evenly_spaced};

/// The columns shown for having the largest gaps, and those shown whatever their gap.
const WORST: usize = 6;
const SPACED: usize = 18;

/// Each column's own imbalance: the squared distance of its group means from the overall mean,
/// over the average of that for shuffles.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Survey {
    /// The columns that are not constant. The rest of the figures speak of these.
    pub varying: usize,
    pub mean: f64,
    /// The number of columns in each step of [`Survey::BIN`]. The last takes all that are left.
    pub histogram: Vec<usize>,
    /// How many of the first profiles were chosen for their gap.
    pub worst: usize,
}

impl Survey {
    pub const BIN: f64 = 0.05;
    const BINS: usize = 41;

    /// The survey, and the columns to show.
    pub(super) fn take<'a>(prepared: &'a Prepared, split: Split) -> (Self, Vec<&'a Column>) {
        let mut in_data = None;
        let mut varying = Vec::new();
        for column in &prepared.columns {
            let spreads = match column.values {
                Values::InData(at) => vec![in_data.get_or_insert_with(|| by_rows(&prepared.data, split))[at]],
                _ => Measure::of(column, &prepared.data).spreads(split),
            };
            if spreads.iter().any(|(whole, _)| whole.sd > 0.0) {
                varying.push((column, largest_gap(&spreads), imbalance(&spreads)));
            }
        }

        let mut histogram = vec![0; Self::BINS];
        for (_, _, imbalance) in &varying {
            // The nudge keeps a column that is 1 by necessity out of the bin below 1.
            histogram[((imbalance / Self::BIN + 1e-6) as usize).min(Self::BINS - 1)] += 1;
        }
        let mean = varying.iter().map(|column| column.2).sum::<f64>() / varying.len() as f64;

        let mut chosen: Vec<usize> = (0..varying.len()).collect();
        chosen.sort_by(|&a, &b| varying[b].1.total_cmp(&varying[a].1));
        chosen.truncate(WORST);
        let worst = chosen.len();
        // These are picked by position alone, so they are a fair sample to set beside the band.
        let spaced: Vec<_> = evenly_spaced(varying.len(), SPACED).filter(|at| !chosen.contains(at)).collect();
        let shown = chosen.into_iter().chain(spaced).map(|at| varying[at].0).collect();
        (Self { varying: varying.len(), mean, histogram, worst }, shown)
    }
}

fn imbalance(spreads: &[(Moments, Spread)]) -> f64 {
    let squares: f64 = spreads.iter().map(|(whole, spread)| spread.squares(whole)).sum();
    let at_random: f64 = spreads.iter().map(|(whole, spread)| spread.squares_at_random(whole)).sum();
    if at_random > 0.0 { squares / at_random } else { 0.0 }
}

/// Every column of an array at once. Going group by group needs no table of groups by columns.
fn by_rows(data: &Data, split: Split) -> Vec<(Moments, Spread)> {
    let mut order: Vec<usize> = (0..data.rows()).collect();
    order.sort_by_key(|&row| split.labels[row]);
    // Measuring from the first row keeps the digits of a column that lies far from 0.
    let origin = data.row(0);
    let mut spreads = vec![Spread::EMPTY; origin.len()];
    let [mut sums, mut totals, mut squares] = [(); 3].map(|()| vec![0.0; origin.len()]);
    for group in order.chunk_by(|&a, &b| split.labels[a] == split.labels[b]) {
        for &row in group {
            for (((value, origin), sum), squares) in data.row(row).iter().zip(&origin).zip(&mut sums).zip(&mut squares)
            {
                *sum += value - origin;
                *squares += (value - origin) * (value - origin);
            }
        }
        for ((sum, total), spread) in sums.iter_mut().zip(&mut totals).zip(&mut spreads) {
            spread.add(*sum, group.len());
            *total += std::mem::take(sum);
        }
    }
    let whole = |(total, squares): (f64, f64)| {
        let mean = total / data.rows() as f64;
        Moments::new(data.rows(), mean, squares - total * mean)
    };
    totals.into_iter().zip(squares).map(whole).zip(spreads).collect()
}

#[cfg(test)]
mod tests {
    use super::super::measure::Scaled;
    use super::*;

    #[test]
    fn rows_and_columns_give_the_hand_computed_figures() {
        let values = [1.0, 4.0, 2.0, 5.0, 3.0, 6.0].into_iter().flat_map(|value| [7.0, 1e9 + value]);
        let data = Data::new(values.collect::<Vec<f64>>(), 6, 2).unwrap();
        let split = Split { labels: &[0, 1, 0, 1, 0, 1], sizes: &[3, 3] };
        let columns = by_rows(&data, split);
        assert_eq!(columns[0].0.sd, 0.0);
        // Means 2 and 5 about 3.5, with variance 3.5: 4.5 against 3.5 (2/3 - 2/6) at random.
        for spreads in [vec![columns[1]], Measure::Numbers(Scaled::new(data.column(1))).spreads(split)] {
            assert!((imbalance(&spreads) - 27.0 / 7.0).abs() < 1e-12);
            assert!((largest_gap(&spreads) - 3.0 / 3.5_f64.sqrt()).abs() < 1e-12);
        }
    }
}
