//! Rounding a fractional X to the exact sizes: a transportation problem.

use rayon::prelude::*;

use crate::watch::Watch;

/// The most steps spent on an exact answer; the rest of the rows are then moved greedily.
const BUDGET: usize = 2_000_000_000;

/// The labels with these sizes that have the largest total preference, by successive shortest paths.
///
/// If the sizes leave rows over, there is one column, and the rows left over get label 1.
pub(super) fn to_sizes(preferences: &[f32], n: usize, sizes: &[usize], watch: &Watch) -> Vec<u32> {
    let m = sizes.len();
    if m == 1 {
        let mut rows: Vec<usize> = (0..n).collect();
        rows.sort_by(|&a, &b| preferences[b].total_cmp(&preferences[a]));
        let mut labels = vec![1; n];
        rows[..sizes[0]].iter().for_each(|&row| labels[row] = 0);
        return labels;
    }
    let mut transport = Transport::favourites(preferences, n, m);
    let mut steps = 0;
    while let Some(full) = (0..m).find(|&g| transport.members[g].len() > sizes[g]) {
        if steps > BUDGET || m > 4096 || (steps > BUDGET / 100 && watch.stop()) {
            transport.spill(sizes);
        } else {
            steps += transport.relieve(full, sizes);
        }
    }
    let mut labels = vec![0; n];
    for (g, rows) in (0..).zip(&transport.members) {
        rows.iter().for_each(|&row| labels[row as usize] = g);
    }
    labels
}

struct Transport<'a> {
    preferences: &'a [f32],
    n: usize,
    members: Vec<Vec<u32>>,
    /// Dual prices, under which every row is in the group that it likes best.
    prices: Vec<f64>,
    /// Per group, for each other group: the least loss of moving a member there, and its place. Lazy.
    exits: Vec<Vec<(f64, usize)>>,
}

impl<'a> Transport<'a> {
    fn favourites(preferences: &'a [f32], n: usize, m: usize) -> Self {
        let mut best = vec![(f32::NEG_INFINITY, 0); n];
        best.par_chunks_mut(4096).enumerate().for_each(|(chunk, best)| {
            for (g, column) in preferences.chunks(n).enumerate() {
                for (best, &value) in best.iter_mut().zip(&column[chunk * 4096..]) {
                    *best = if value > best.0 { (value, g) } else { *best };
                }
            }
        });
        let mut members = vec![Vec::new(); m];
        (0..).zip(&best).for_each(|(row, &(_, g))| members[g].push(row));
        Self { preferences, n, members, prices: vec![0.0; m], exits: vec![Vec::new(); m] }
    }

    fn likes(&self, row: u32, g: usize) -> f64 {
        self.preferences[g * self.n + row as usize].into()
    }

    /// Passes one row's worth from a full group to the nearest one with room. Returns the steps taken.
    fn relieve(&mut self, full: usize, sizes: &[usize]) -> usize {
        let m = sizes.len();
        let (mut distance, mut from, mut settled) = (vec![f64::INFINITY; m], vec![full; m], vec![false; m]);
        distance[full] = 0.0;
        let (mut g, mut steps) = (full, 0);
        while self.members[g].len() >= sizes[g] {
            settled[g] = true;
            if self.exits[g].is_empty() {
                let cheapest = |to: usize| {
                    let losses = self.members[g].iter().map(|&row| self.likes(row, g) - self.likes(row, to));
                    losses.zip(0..).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((f64::INFINITY, 0))
                };
                self.exits[g] = (0..m).map(cheapest).collect();
                steps += 8 * m * self.members[g].len();
            }
            for to in (0..m).filter(|&to| !settled[to]) {
                let through = distance[g] + self.exits[g][to].0 - self.prices[g] + self.prices[to];
                if through < distance[to] {
                    (distance[to], from[to]) = (through, g);
                }
            }
            steps += 4 * m;
            g = (0..m).filter(|&to| !settled[to]).min_by(|&a, &b| distance[a].total_cmp(&distance[b])).unwrap_or(g);
        }
        (0..m).filter(|&h| settled[h]).for_each(|h| self.prices[h] += distance[g] - distance[h]);
        while g != full {
            let row = self.members[from[g]].swap_remove(self.exits[from[g]][g].1);
            self.members[g].push(row);
            self.exits[g].clear();
            g = from[g];
        }
        self.exits[full].clear();
        steps
    }

    /// Each full group lets go of its least keen rows, which take their favourite place that is left.
    fn spill(&mut self, sizes: &[usize]) {
        let mut homeless = Vec::new();
        for (g, &size) in sizes.iter().enumerate() {
            let mut rows = std::mem::take(&mut self.members[g]);
            rows.sort_by(|&a, &b| self.likes(b, g).total_cmp(&self.likes(a, g)));
            homeless.extend(rows.drain(size.min(rows.len())..));
            self.members[g] = rows;
        }
        homeless.sort_unstable();
        let mut open: Vec<usize> = (0..sizes.len()).filter(|&g| self.members[g].len() < sizes[g]).collect();
        for row in homeless {
            let liked = |at: &usize| self.likes(row, open[*at]);
            let at = (0..open.len()).max_by(|a, b| liked(a).total_cmp(&liked(b))).unwrap_or(0);
            self.members[open[at]].push(row);
            if self.members[open[at]].len() == sizes[open[at]] {
                open.swap_remove(at);
            }
        }
    }
}
