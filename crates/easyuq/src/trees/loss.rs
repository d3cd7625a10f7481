//! What the trees minimise.

/// A loss of a target and the trees' sum. Both kinds bound the pull of a large error.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Loss {
    /// Squared error up to this limit, and linear beyond.
    Huber(f32),
    /// The sum is the logarithm of the target's mean. Targets beyond this many means count by their logarithm.
    Gamma(f32),
}

impl Loss {
    /// The factor or term by which adding `value` to the sum changes a residual.
    pub(super) fn step(self, value: f32) -> f32 {
        match self {
            Self::Huber(_) => -value,
            Self::Gamma(_) => libm::expf(-value),
        }
    }

    #[inline]
    pub(super) fn after(self, residual: f32, step: f32) -> f32 {
        match self {
            Self::Huber(_) => residual + step,
            Self::Gamma(_) => residual * step,
        }
    }

    /// The negative gradient.
    #[inline]
    pub(super) fn pull(self, residual: f32) -> f32 {
        match self {
            Self::Huber(limit) => residual.max(-limit).min(limit),
            Self::Gamma(limit) => residual.min(limit) - 1.0,
        }
    }

    #[inline]
    pub(super) fn of_residual(self, residual: f32, sum: f32) -> f32 {
        match self {
            Self::Huber(_) => self.pull(residual) * (residual - self.pull(residual) / 2.0),
            Self::Gamma(limit) if residual > limit => {
                sum + limit * (1.0 + libm::logf(residual / limit))
            }
            Self::Gamma(_) => sum + residual,
        }
    }

    /// The loss of a `target` where the trees give `sum`.
    pub fn of(self, target: f32, sum: f32) -> f32 {
        self.of_residual(self.after(target, self.step(sum)), sum)
    }

    /// Takes the best constant out of the targets, so that only differences between rows are left.
    pub fn centre(self, targets: &mut [f32], weights: &[f32]) {
        let total: f64 = weights.iter().copied().map(f64::from).sum();
        for _ in 0..12 {
            let pulls = targets.iter().zip(weights).map(|(&t, &w)| f64::from(w * self.pull(t)));
            let step = self.step((pulls.sum::<f64>() / total) as f32);
            targets.iter_mut().for_each(|target| *target = self.after(*target, step));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pull_is_the_slope_of_the_loss() {
        for loss in [Loss::Huber(1.5), Loss::Gamma(4.0)] {
            for target in [0.2, 1.0, 3.0, 30.0] {
                let slope = (loss.of(target, 0.29) - loss.of(target, 0.31)) / 0.02;
                let pull = loss.pull(loss.after(target, loss.step(0.3)));
                assert!((slope - pull).abs() < 1e-2, "{loss:?} at {target}");
            }
        }
    }
}
