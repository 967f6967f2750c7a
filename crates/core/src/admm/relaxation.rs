//! The problem that ADMM iterates on, and its rescaling for the schedule.

use crate::numeric::Real;
use crate::numeric::rng::Rng;
use crate::problem::operator::Operator;
use crate::watch::Watch;

/// `½ Σ_g x_gᵀ (w_g A + shift · I) x_g + ⟨G, X⟩` with column sums `sizes`.
#[derive(Debug, Clone)]
pub(crate) struct Relaxation<T> {
    pub a: Operator<T>,
    pub weights: Vec<f64>,
    pub shift: f64,
    /// G, group after group.
    pub linear: Option<Vec<T>>,
    pub sizes: Vec<usize>,
    /// Whether X is a single column that picks some rows, so that rows need not sum to 1.
    pub one_column: bool,
    /// On assignments, the caller's objective is `scale` times this one, plus `offset`.
    pub scale: f64,
    pub offset: f64,
}

impl<T: Real> Relaxation<T> {
    pub fn new(a: Operator<T>, weights: Vec<f64>, linear: Option<Vec<T>>, sizes: Vec<usize>) -> Self {
        let one_column = sizes.iter().sum::<usize>() < a.rows();
        Self { a, weights, shift: 0.0, linear, sizes, one_column, scale: 1.0, offset: 0.0 }
    }

    pub fn rows(&self) -> usize {
        self.a.rows()
    }

    /// The sum of X's entries.
    pub fn mass(&self) -> f64 {
        self.sizes.iter().sum::<usize>() as f64
    }

    /// The problem times `by`, in another number type.
    pub fn convert<U: Real>(self, by: f64) -> Relaxation<U> {
        Relaxation {
            a: self.a.convert(by),
            linear: self.linear.map(|linear| linear.iter().map(|value| U::of(value.wide() * by)).collect()),
            shift: self.shift * by,
            scale: self.scale / by,
            weights: self.weights,
            sizes: self.sizes,
            one_column: self.one_column,
            offset: self.offset,
        }
    }

    /// The same problem on assignments, but centred, convex, and with a largest eigenvalue of 1.
    pub fn normalised(mut self, rng: &mut Rng, watch: &Watch) -> Relaxation<f32> {
        let means = self.a.centre();
        let (constant, spread) = self.absorb(&means);
        let (low, high) = self.a.spectrum(30, rng, watch);
        let ends = self.weights.iter().flat_map(|weight| [weight * low, weight * high]);
        let (low, high) = ends.fold((0.0, 0.0), |(low, high): (f64, f64), end| (low.min(end), high.max(end)));
        self.shift = -low;
        self.offset += self.scale * (constant - 0.5 * self.shift * self.mass());

        let size = Some((high - low).max(spread)).filter(|size| size.is_normal()).unwrap_or(1.0);
        if spread < 1e-7 * size {
            // Rounding error, and not worth a pass over memory in every iteration.
            self.linear = None;
        }
        // The weights are made at most 1 too, so that neither they nor A can leave the range of f32.
        let heaviest = self.weights.iter().fold(1e-300, |most: f64, weight| most.max(weight.abs()));
        let a = std::mem::replace(&mut self.a, Operator::Dense { n: 0, values: Vec::new() }).convert(heaviest / size);
        let weights = self.weights.iter().map(|weight| weight / heaviest).collect();
        Relaxation { a, weights, ..self.convert(1.0 / size) }
    }

    /// Moves A's row means into G, then takes from G what is constant on assignments.
    ///
    /// Returns that constant, and the root mean square of what is left.
    fn absorb(&mut self, means: &[f64]) -> (f64, f64) {
        let (n, m) = (self.rows(), self.sizes.len());
        let grand = means.iter().sum::<f64>() / n as f64;
        let pulls: Vec<f64> = self.weights.iter().zip(&self.sizes).map(|(w, &size)| w * size as f64).collect();
        let mut constant: f64 =
            pulls.iter().zip(&self.sizes).map(|(pull, &size)| -0.5 * pull * size as f64 * grand).sum();

        let given = self.linear.take();
        let entry = |g: usize, i: usize| pulls[g] * means[i] + given.as_ref().map_or(0.0, |all| all[g * n + i].wide());
        let rows: Vec<f64> = (0..n)
            .map(|i| if self.one_column { 0.0 } else { (0..m).map(|g| entry(g, i)).sum::<f64>() / m as f64 })
            .collect();
        constant += rows.iter().sum::<f64>();
        let (mut linear, mut squares) = (Vec::with_capacity(n * m), 0.0);
        for (g, &size) in self.sizes.iter().enumerate() {
            let column = (0..n).map(|i| entry(g, i) - rows[i]).sum::<f64>() / n as f64;
            constant += column * size as f64;
            for value in (0..n).map(|i| entry(g, i) - rows[i] - column) {
                squares += value * value;
                linear.push(T::of(value));
            }
        }
        self.linear = Some(linear);
        (constant, (squares / (n * m) as f64).sqrt())
    }
}
