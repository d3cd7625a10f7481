//! A blend that keeps learning as outcomes arrive; see [`Online`].
//!
//! The `model` keeps a `window` of rows, and refits two `plains` to it now and then: a blend of all of them, and a brief
//! one of the latest. Its `memory` corrects the first one's forecasts:
//!
//! 1. `traces` hold each past time's errors, and `periods` finds their cycles.
//! 2. Each `expert` moves and widens a forecast by `regression` on those traces. One starts from the blend, and one
//!    from the raw output, with a `histogram` of its own errors as the shape.
//! 3. A `lane` averages the experts with both blends, and stretches each tail until it is missed as often as it
//!    should be. There is a lane for each distance between a forecast and the last outcome that it knew.
//!
//! Each row is forecast as it was at its issue, and only then learned from. So nothing needs folds, and nothing can leak.
//! All of this folder is a file format: a stored model must go on as it would have.

mod constants;
mod expert;
mod histogram;
mod lane;
mod memory;
mod model;
mod periods;
mod plains;
mod regression;
mod stored;
mod traces;
mod window;

pub use memory::Recent;
pub use model::Online;
pub use window::Updated;
