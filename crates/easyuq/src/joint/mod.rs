//! Several outcomes at once: a fit for each, and samples that keep their dependence.
//!
//! [`BlendConfig::fit_joint`](crate::BlendConfig::fit_joint) makes such a fit.

mod copula;
mod dependence;
mod fit;

pub use copula::{ensemble_copula_coupling, schaake_shuffle};
#[doc(hidden)]
#[doc(hidden)]
pub use dependence::{Dependence, History};
pub use fit::JointColumn;
pub use fit::{Joint, JointBlend, JointEasyUq};
