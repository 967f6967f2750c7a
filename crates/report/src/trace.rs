//! ADMM's trace, thinned to what a plot can show.

use evensplit::TraceRow;
use serde::{Deserialize, Serialize};

/// A long trace is cut into this many stretches, about one for each pixel of a panel.
const STRETCHES: usize = 250;

/// Iterations and values.
pub(crate) type Curve = Vec<(f64, f64)>;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Trace {
    pub iterations: usize,
    pub h: Curve,
    pub p: Curve,
    pub distance_to_binary: Curve,
    pub fraction_non_binary: Curve,
    pub dual_norm: Curve,
    /// At the first iteration and the last.
    pub beta: [f64; 2],
    pub eta: [f64; 2],
}

impl Trace {
    pub fn thin(rows: &[TraceRow]) -> Option<Self> {
        let (first, last) = (rows.first()?, rows.last()?);
        let curve = |value: fn(&TraceRow) -> f64| thin(rows, |row| (row.iteration as f64, value(row)));
        Some(Self {
            iterations: last.iteration,
            h: curve(|row| row.h),
            p: curve(|row| row.p),
            distance_to_binary: curve(|row| row.distance_to_binary),
            fraction_non_binary: curve(|row| row.fraction_non_binary),
            dual_norm: curve(|row| row.dual_norm),
            beta: [first.beta, last.beta],
            eta: [first.eta, last.eta],
        })
    }
}

/// Keeps both ends, and each stretch's lowest and highest point: taking every k-th would hide an oscillation.
fn thin<T>(rows: &[T], point: impl Fn(&T) -> (f64, f64)) -> Curve {
    let by_value = |a: &(f64, f64), b: &(f64, f64)| a.1.total_cmp(&b.1);
    let extremes = rows.chunks(rows.len().div_ceil(STRETCHES)).flat_map(|stretch| {
        let points = || stretch.iter().map(&point);
        [points().min_by(by_value), points().max_by(by_value)]
    });
    let ends = [rows.first().map(&point), rows.last().map(&point)];
    let mut curve: Curve = extremes.chain(ends).flatten().filter(|point| point.1.is_finite()).collect();
    curve.sort_by(|a, b| a.0.total_cmp(&b.0));
    curve.dedup();
    curve
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_the_ends_and_a_lone_spike() {
        let mut points: Curve = (1..=100_000).map(|k| (f64::from(k), 1.0)).collect();
        points[54_320].1 = 9.0;
        let curve = thin(&points, |&point| point);
        assert!(curve.len() <= 2 * STRETCHES + 2);
        assert!(curve.contains(&(54_321.0, 9.0)));
        assert_eq!((curve[0].0, curve[curve.len() - 1].0), (1.0, 100_000.0));
    }

    #[test]
    fn a_short_trace_is_kept_whole() {
        let points = vec![(1.0, 3.0), (2.0, 0.0), (3.0, 5.0)];
        assert_eq!(thin(&points, |&point| point), points);
    }
}
