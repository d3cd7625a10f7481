//! Means with their standard errors.

/// A mean over splits.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Estimate {
    /// The mean.
    pub mean: f64,
    /// Its standard error; none for a single split.
    pub error: Option<f64>,
    /// The number of splits.
    pub count: usize,
}

impl Estimate {
    /// The estimate from per-split values, if there are any.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let values: Vec<f64> = values.into_iter().collect();
        let count = values.len() as f64;
        let mean = values.iter().sum::<f64>() / count;
        let scatter: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        let error =
            Some((scatter / (count - 1.0) / count).sqrt()).filter(|error| error.is_finite());
        (!values.is_empty()).then_some(Self { mean, error, count: values.len() })
    }

    /// `mean ± error`, both to so many decimals.
    pub fn text(&self, decimals: usize) -> String {
        let error = self.error.map(|error| format!(" ± {error:.decimals$}"));
        format!("{:.decimals$}{}", self.mean, error.unwrap_or_default())
    }
}
