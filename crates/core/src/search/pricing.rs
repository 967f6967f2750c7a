//! Pricing one unit's swaps with a whole row of partners at once.

use std::ops::Range;

use pulp::Arch;

use crate::numeric::Real;
use crate::numeric::simd::{Lanes, WithLanes, dispatch};

/// Swapping with `j` costs `leave[labels[j]] + arrive[j] - own[j] - (weight + own_weight[j]) · row[j]`.
#[derive(Clone, Copy)]
pub(crate) struct Offers<'a, T> {
    /// Padded; only the first `groups` entries are looked up.
    pub leave: &'a [T],
    pub groups: usize,
    pub labels: &'a [u32],
    pub arrive: &'a [T],
    pub own: &'a [T],
    pub weight: T,
    pub own_weight: &'a [T],
    pub row: &'a [T],
}

/// What to price, and where to write it.
pub(crate) struct Query<'a, T> {
    /// Both ends are multiples of 16.
    pub partners: Range<usize>,
    /// `temperature · noise[j]` is added to each price.
    pub temperature: T,
    pub noise: &'a [T],
    pub bound: T,
    pub prices: &'a mut [T],
}

/// A number type whose offers can be priced.
pub(crate) trait Priced: Real {
    /// Writes the noisy prices, and returns the first partner with the lowest if that is below the bound.
    fn cheapest(_: Arch, offers: &Offers<Self>, query: Query<Self>) -> Option<usize> {
        let (mut best, mut bound) = (None, query.bound);
        for j in query.partners {
            let price = (offers.leave[offers.labels[j] as usize] + (offers.arrive[j] - offers.own[j]))
                + (query.temperature * query.noise[j] - (offers.weight + offers.own_weight[j]) * offers.row[j]);
            query.prices[j] = price;
            if price < bound {
                (best, bound) = (Some(j), price);
            }
        }
        best
    }
}

impl Priced for f64 {}

impl Priced for f32 {
    #[inline(always)]
    fn cheapest(arch: Arch, offers: &Offers<f32>, query: Query<f32>) -> Option<usize> {
        match offers.groups {
            ..=8 => dispatch(arch, Scan::<8>(offers, query)),
            9..=16 => dispatch(arch, Scan::<16>(offers, query)),
            17..=32 => dispatch(arch, Scan::<32>(offers, query)),
            _ => dispatch(arch, Scan::<{ usize::MAX }>(offers, query)),
        }
    }
}

/// For at most `GROUPS` groups.
struct Scan<'a, const GROUPS: usize>(&'a Offers<'a, f32>, Query<'a, f32>);

impl<const GROUPS: usize> WithLanes for Scan<'_, GROUPS> {
    type Output = Option<usize>;

    /// The loop has no branch, since most rows have no partner worth one.
    #[inline(always)]
    fn run<S: Lanes>(self, simd: S) -> Option<usize> {
        let Self(offers, query) = self;
        let span = query.partners;
        let prices = S::as_mut_simd_f32s(&mut query.prices[span.clone()]).0;
        let len = prices.len();
        let part = |values| &S::as_simd_f32s(<[f32]>::split_at(values, span.start).1).0[..len];
        let (arrive, own, own_weight) = (part(offers.arrive), part(offers.own), part(offers.own_weight));
        let (row, noise) = (part(offers.row), part(query.noise));
        let labels = &S::as_simd_u32s(&offers.labels[span.start..]).0[..len];
        let leave = simd.table::<GROUPS>(offers.leave);
        let (weight, temperature) = (simd.splat_f32s(offers.weight), simd.splat_f32s(query.temperature));

        let mut lowest = simd.splat_f32s(f32::INFINITY);
        for k in 0..len {
            let alone = simd.add_f32s(leave(labels[k]), simd.sub_f32s(arrive[k], own[k]));
            let mutual = simd.mul_f32s(simd.add_f32s(weight, own_weight[k]), row[k]);
            prices[k] = simd.add_f32s(alone, simd.sub_f32s(simd.mul_f32s(temperature, noise[k]), mutual));
            lowest = simd.min_f32s(lowest, prices[k]);
        }
        if simd.below(lowest, simd.splat_f32s(query.bound)) == 0 {
            return None;
        }
        let just_above = simd.splat_f32s(simd.reduce_min_f32s(lowest).next_up());
        for (k, &prices) in prices.iter().enumerate() {
            let hits = simd.below(prices, just_above);
            if hits != 0 {
                return Some(span.start + k * S::F32_LANES + hits.trailing_zeros() as usize);
            }
        }
        None
    }
}
