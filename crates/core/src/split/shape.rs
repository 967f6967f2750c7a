//! How a large job is cut up. It follows from the job's shape and the effort, never from time or threads.

use crate::options::Effort;
use crate::rules::Units;

/// One pass over all units.
#[derive(Debug, Clone, Copy)]
pub(super) struct Round {
    /// Groups in a team.
    pub team: usize,
    /// Units in a block. A team with more is streamed through several.
    pub block: usize,
    pub search: Search,
}

/// What is done in each block, with its number of sweeps.
#[derive(Debug, Clone, Copy)]
pub(super) enum Search {
    Descend(usize),
    Anneal(usize),
}

#[derive(Debug)]
pub(super) struct Shape {
    pub rounds: Vec<Round>,
    /// The rank of the sketch that carries errors from block to block.
    pub rank: usize,
}

impl Shape {
    /// For units of `dimensions` features in `m` groups, of which the largest has about `largest`.
    pub fn of(units: &Units, dimensions: usize, m: usize, largest: usize, effort: Effort) -> Self {
        let n = units.len();
        // With many features the tiles are the cost and large blocks pay. With few, the sketch sees nearly
        // all, and small blocks do as well in less time. A job that is quick anyway can afford large ones.
        let wide = dimensions > 32 || n <= 20_000 || units.is_motley();
        let (block, rank, passes, descent, budget) = match (effort, wide) {
            (Effort::Fast, false) => (128, 64, 2, 2, 0.0),
            (Effort::Fast, true) => (512, 128, 1, 4, 0.0),
            (Effort::Normal, false) => (256, 96, 3, 3, 5e8),
            (Effort::Normal, true) => (1024, 128, 2, 5, 6e8),
            (Effort::Best, false) => (1024, 256, 4, 8, 1e10),
            (Effort::Best, true) => (2048, 512, 5, 8, 1e10),
        };
        let descend = |team: usize, block| Round { team: team.min(m), block, search: Search::Descend(descent) };
        let mut rounds = if m <= 16 {
            // One team of all groups leaves nothing for a second round.
            vec![descend(m, block)]
        } else if units.is_motley() {
            // Only a large team holds enough units of one kind to swap.
            vec![descend(128, block); passes + 2]
        } else if wide {
            // A few groups to a block hide the least error, but mix slowly: a cheap round of large teams goes first.
            let team = (block / largest).clamp(4, 64);
            let first = descend(16.max(team / 2), (block / 4).max(256));
            [vec![first], vec![descend(team, block); passes]].concat()
        } else if 3 * largest <= block {
            vec![descend((block / largest).min(64), block); passes]
        } else {
            vec![descend(8, (block / 2).max(128)); passes.max(3) - 1]
        };

        // What is left of the budget, in swaps priced, anneals the last rounds.
        let sweeps = (budget / (n * block) as f64).min(if effort == Effort::Best { 2000.0 } else { 100.0 }) as usize;
        let annealed = if sweeps < 8 { 0 } else { (1 + sweeps / 60).min(rounds.len().max(2) - 1) };
        rounds.iter_mut().rev().take(annealed).for_each(|round| round.search = Search::Anneal(sweeps / annealed));
        Self { rounds, rank: if m <= 16 && wide { 2 * rank.min(256) } else { rank } }
    }
}
