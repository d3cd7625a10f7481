//! Methods by name, and their options.

use easyuq::paper::Edges;
use easyuq::{BlendConfig, Direction, Interval, Smoothing};
use easyuq_orders::{Order, Subsampling};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// How forecasts become distributions. The order of the variants is part of the file format.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// Isotonic distributional regression, the paper's method.
    Easyuq,
    /// Split conformal prediction.
    Cp,
    /// The studentised least squares prediction machine.
    Lspm,
    /// One normal distribution around the forecast.
    Gaussian,
    /// The [blend](easyuq::Blend).
    Blend,
}

impl Method {
    /// Every method, with its name and a line of help.
    pub const ALL: &[(Self, &str, &str)] = &[
        (
            Self::Blend,
            "blend",
            "EasyUQ mixed with conformal prediction: calibrated from a few dozen rows on. Recommended",
        ),
        (
            Self::Easyuq,
            "easyuq",
            "Isotonic distributional regression: spread and shape follow the forecast",
        ),
        (
            Self::Cp,
            "cp",
            "Split conformal prediction: the forecast plus past errors; intervals carry a guarantee",
        ),
        (Self::Lspm, "lspm", "Conformal prediction around a least-squares line"),
        (Self::Gaussian, "gaussian", "A normal distribution around the forecast, with one spread"),
    ];

    /// Its name, which parses back to it.
    pub fn name(self) -> &'static str {
        Self::ALL.iter().find(|entry| entry.0 == self).map_or("", |entry| entry.1)
    }
}

impl std::str::FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::ALL.iter().find(|entry| entry.1 == name).map(|entry| entry.0).ok_or_else(|| {
            let names: Vec<&str> = Self::ALL.iter().map(|entry| entry.1).collect();
            Error::Options(format!(
                "there is no method '{name}'; the methods are {}",
                names.join(", ")
            ))
        })
    }
}

/// A method with its options. Start from [`Recipe::new`], and set the fields that differ.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Recipe {
    /// The method.
    pub method: Method,
    /// Default: [`Smoothing::Auto`].
    pub smoothing: Smoothing,
    /// Default: increasing. Only EasyUQ and the blend can decrease.
    pub direction: Direction,
    /// Default: clamped. Only plain EasyUQ can shift.
    pub edges: Edges,
    /// Where forecasts are censored. Default: nowhere.
    pub bounds: Interval,
    /// Makes EasyUQ fit several columns as one vector. Default: each is fitted, and they are pooled.
    pub order: Option<Order>,
    /// Makes EasyUQ average its fits to subsamples. Default: none.
    pub subsampling: Option<Subsampling>,
    /// Gives the blend a [guarantee](easyuq::BlendConfig::with_guarantee). Default: no.
    pub has_guarantee: bool,
    /// Makes the blend [keep learning](easyuq::Online), through [`Model::update`](crate::Model::update). Default: no.
    pub is_online: bool,
    /// So many of the latest times serve an online blend's refits. Default: 1,000. A backtest has its own.
    pub window: Option<usize>,
}

impl Recipe {
    /// The method with default options.
    pub fn new(method: Method) -> Self {
        let bounds = Interval { lower: f64::NEG_INFINITY, upper: f64::INFINITY };
        Self {
            method,
            smoothing: Smoothing::Auto,
            direction: Direction::Increasing,
            edges: Edges::Clamp,
            bounds,
            order: None,
            subsampling: None,
            has_guarantee: false,
            is_online: false,
            window: None,
        }
    }

    pub(crate) fn blend(&self) -> BlendConfig {
        let config =
            BlendConfig::new().with_direction(self.direction).with_smoothing(self.smoothing);
        config.with_bounds(self.bounds.lower, self.bounds.upper).with_guarantee(self.has_guarantee)
    }

    pub(crate) fn is_vector_fit(&self) -> bool {
        self.order.is_some() || self.subsampling.is_some()
    }

    /// Checks that the options go together, for rows with or without weights.
    pub(crate) fn check(&self, is_weighted: bool, spell: impl Fn(&str) -> String) -> Result<()> {
        let (is_easyuq, is_shifted) = (self.method == Method::Easyuq, self.edges != Edges::Clamp);
        let is_oriented = is_weighted || self.direction == Direction::Decreasing;
        let conflicts = [
            (
                self.has_guarantee && self.method != Method::Blend,
                "`guarantee` needs `method` blend; the intervals of cp have one of their own",
            ),
            (self.is_online && self.method != Method::Blend, "`online` needs `method` blend"),
            (self.window.is_some() && !self.is_online, "`window` needs `online`"),
            (
                self.has_guarantee && self.is_online,
                "`guarantee` needs exchangeable rows, and those of `online` are in order of time",
            ),
            (
                self.has_guarantee && is_weighted,
                "`guarantee` needs exchangeable rows, and those with `weight` are not",
            ),
            (
                self.has_guarantee && !matches!(self.smoothing, Smoothing::Auto | Smoothing::Off),
                "`guarantee` rests on the ranks of held-out rows, which smoothing would move",
            ),
            (
                !is_easyuq && is_shifted,
                "`edges` needs `method` easyuq; the other methods extrapolate by themselves",
            ),
            (
                !is_easyuq && self.method != Method::Blend && is_oriented,
                "`weight` and `decreasing` need `method` easyuq or blend",
            ),
            (!is_easyuq && self.is_vector_fit(), "`order` and `subsamples` need `method` easyuq"),
            (
                is_shifted && self.is_vector_fit(),
                "`edges` shift does not go with `order` or `subsamples`",
            ),
            (
                self.method == Method::Gaussian
                    && !matches!(self.smoothing, Smoothing::Auto | Smoothing::On),
                "`method` gaussian is always smooth, and has no kernel",
            ),
            (
                self.bounds.lower.partial_cmp(&self.bounds.upper).is_none_or(|order| order.is_ge()),
                "`lower` must be below `upper`",
            ),
        ];
        if let Some((_, message)) = conflicts.iter().find(|conflict| conflict.0) {
            let part =
                |(at, text): (usize, &str)| if at % 2 == 1 { spell(text) } else { text.into() };
            return Err(Error::Options(message.split('`').enumerate().map(part).collect()));
        }
        self.subsampling
            .iter()
            .try_for_each(Subsampling::check)
            .map_err(|error| Error::Options(error.to_string()))
    }

    /// These options for each of several methods, checked. An option that one of them has leaves alone
    /// those that lack it, but for weights and the direction.
    ///
    /// # Errors
    /// Options that do not go together, each named as `spell` writes its name; a method that is listed twice.
    pub fn for_each_of(
        self,
        methods: &[Method],
        is_weighted: bool,
        spell: impl Fn(&str) -> String,
    ) -> Result<Vec<Self>> {
        let recipe = |(at, &method): (usize, &Method)| {
            if methods[..at].contains(&method) {
                return Err(Error::Options(format!(
                    "the method {} is listed twice",
                    method.name()
                )));
            }
            let mut recipe = Self { method, ..self };
            if method != Method::Easyuq && methods.contains(&Method::Easyuq) {
                (recipe.edges, recipe.order, recipe.subsampling) = (Edges::Clamp, None, None);
            }
            if method != Method::Blend && methods.contains(&Method::Blend) {
                (recipe.has_guarantee, recipe.is_online, recipe.window) = (false, false, None);
            }
            if method == Method::Gaussian && methods.len() > 1 {
                recipe.smoothing = Smoothing::Auto;
            }
            recipe.check(is_weighted, &spell).map(|()| recipe)
        };
        methods.iter().enumerate().map(recipe).collect()
    }

    /// What to try for rows that are too few, or have too little spread, for this.
    pub(crate) fn simpler(self) -> Option<Self> {
        let method = match (self.method, self.smoothing) {
            _ if self.has_guarantee || self.is_online => return None,
            (Method::Easyuq, Smoothing::Off) => return None,
            (Method::Gaussian, _) | (_, Smoothing::Off) => Method::Easyuq,
            (method, _) => method,
        };
        Some(Self { method, smoothing: Smoothing::Off, ..self })
    }
}
