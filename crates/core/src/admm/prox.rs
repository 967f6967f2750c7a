//! The X-update: `argmin ½(x - r)² + λ√x` over `0 ≤ x ≤ 1`, entry by entry, with `λ = η/β`.

use crate::numeric::Real;

#[derive(Debug, Clone, Copy)]
pub(super) struct Prox<T> {
    half_lambda: T,
    /// Up to here 0 is the minimum.
    zero_until: T,
    /// From here 1 is.
    one_from: T,
}

impl<T: Real> Prox<T> {
    pub fn new(lambda: f64) -> Self {
        // From λ = 1 on, the interior minimum lies beyond 1, and only the ends compete.
        let (zero_until, one_from) = if lambda < 1.0 {
            (1.5 * lambda.powf(2.0 / 3.0), 1.0 + lambda / 2.0)
        } else {
            (0.5 + lambda, 0.5 + lambda)
        };
        Self { half_lambda: T::of(lambda / 2.0), zero_until: T::of(zero_until), one_from: T::of(one_from) }
    }

    /// Replaces each `r` by its minimiser.
    #[inline(always)]
    pub fn apply(&self, values: &mut [T]) {
        let (chunks, tail) = values.as_chunks_mut::<8>();
        for chunk in chunks {
            // Most entries go to 0, and most others to 1, with no root to find.
            if chunk.iter().fold(false, |any, &r| any | ((r > self.zero_until) & (r < self.one_from))) {
                chunk.iter_mut().for_each(|r| *r = self.minimiser(*r));
            } else {
                chunk.iter_mut().for_each(|r| *r = if *r > self.zero_until { T::ONE } else { T::ZERO });
            }
        }
        tail.iter_mut().for_each(|r| *r = self.minimiser(*r));
    }

    /// With `s = √x` the minimum is the largest root of `s³ - rs + λ/2`, which is the smallest `t = 1/s`.
    ///
    /// Newton's method from `√r` falls onto it from above. The root is at least `0.81√r`, so four steps
    /// reach the last digit of `f32`, and six that of `f64`.
    #[inline(always)]
    fn minimiser(&self, r: T) -> T {
        let mut s = r.root();
        for _ in 0..if T::EPSILON > 1e-10 { 4 } else { 6 } {
            s = (T::of(2.0) * s * s * s - self.half_lambda) / (T::of(3.0) * s * s - r);
        }
        let inside = if (r < self.one_from) & (s < T::ONE) { s * s } else { T::ONE };
        if r > self.zero_until { inside } else { T::ZERO }
    }
}
