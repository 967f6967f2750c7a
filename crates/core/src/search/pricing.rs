//! Finding one unit's best partner among a whole row of them.

use std::ops::Range;

use pulp::Arch;

use crate::numeric::Real;
use crate::numeric::simd::{Lanes, WithLanes, dispatch, lanes};

/// Swapping with `j` costs `leave[labels[j]] + arrive[j] - own[j] - (weight + own_weight[j]) · row[j]`.
pub(crate) struct Offers<'a, T> {
    pub leave: &'a [T],
    pub labels: &'a [u32],
    pub arrive: &'a [T],
    pub own: &'a [T],
    pub weight: T,
    pub own_weight: &'a [T],
    pub row: &'a [T],
}

/// Which partners to consider, and how to rank them.
pub(crate) struct Query<'a, T, F> {
    pub partners: Range<usize>,
    /// `temperature · noise[j]` is added to each price.
    pub temperature: T,
    pub noise: &'a [T],
    /// A partner must come in below this.
    pub bound: T,
    /// Asked only about partners that beat the best so far, which are few.
    pub allowed: F,
}

/// A number type whose offers can be searched.
pub(crate) trait Priced: Real {
    /// The first allowed partner with the lowest noisy price.
    fn best(_: Arch, offers: Offers<Self>, mut query: Query<Self, impl FnMut(usize, Self) -> bool>) -> Option<usize> {
        let mut best = None;
        for j in query.partners {
            let price = (offers.leave[offers.labels[j] as usize] + (offers.arrive[j] - offers.own[j]))
                + (query.temperature * query.noise[j] - (offers.weight + offers.own_weight[j]) * offers.row[j]);
            if price < query.bound && (query.allowed)(j, price) {
                (best, query.bound) = (Some(j), price);
            }
        }
        best
    }
}

impl Priced for f64 {}

impl Priced for f32 {
    #[inline(always)]
    fn best(arch: Arch, offers: Offers<f32>, query: Query<f32, impl FnMut(usize, f32) -> bool>) -> Option<usize> {
        dispatch(arch, Scan(offers, query))
    }
}

struct Scan<'a, F>(Offers<'a, f32>, Query<'a, f32, F>);

impl<F: FnMut(usize, f32) -> bool> WithLanes for Scan<'_, F> {
    type Output = Option<usize>;

    #[inline(always)]
    fn run<S: Lanes>(self, simd: S) -> Option<usize> {
        let Self(offers, mut query) = self;
        let width = S::F32_LANES;
        let (first, end) = (query.partners.start / width, query.partners.end.div_ceil(width));
        let [arrive, own, own_weight, row, noise] =
            [offers.arrive, offers.own, offers.own_weight, offers.row, query.noise]
                .map(|values| S::as_simd_f32s(values).0);
        let labels = &S::as_simd_u32s(offers.labels).0[..end];
        let (arrive, own, own_weight, row, noise) =
            (&arrive[..end], &own[..end], &own_weight[..end], &row[..end], &noise[..end]);
        let (weight, temperature) = (simd.splat_f32s(offers.weight), simd.splat_f32s(query.temperature));

        let (mut best, mut bound) = (None, simd.splat_f32s(query.bound));
        for k in first..end {
            let alone = simd.add_f32s(simd.look_up(offers.leave, labels[k]), simd.sub_f32s(arrive[k], own[k]));
            let mutual = simd.mul_f32s(simd.add_f32s(weight, own_weight[k]), row[k]);
            let prices = simd.add_f32s(alone, simd.sub_f32s(simd.mul_f32s(temperature, noise[k]), mutual));
            let mut hits = simd.below(prices, bound);
            while hits != 0 {
                let lane = hits.trailing_zeros() as usize;
                hits &= hits - 1;
                let (j, price) = (k * width + lane, lanes::<_, f32>(&prices)[lane]);
                if price < query.bound && query.partners.contains(&j) && (query.allowed)(j, price) {
                    (best, query.bound, bound) = (Some(j), price, simd.splat_f32s(price));
                }
            }
        }
        best
    }
}
