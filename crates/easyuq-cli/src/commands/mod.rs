//! One module per subcommand.

pub mod fit;
pub mod info;
pub mod predict;
pub mod report;
pub mod score;
