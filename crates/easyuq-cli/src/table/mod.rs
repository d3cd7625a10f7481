//! Reading tables as people save them, block by block.

mod blocks;
mod census;
mod dialect;
mod doubts;
mod features;
mod folder;
mod gzip;
mod layout;
mod number;
mod opening;
mod reading;
mod records;
mod row;
mod text;
mod wanted;

pub use blocks::{Blocks, SAMPLE};
pub use census::Census;
pub use dialect::Dialect;
pub use features::FeatureCells;
pub use folder::MODEL;
pub use layout::SAMPLED_ROWS;
pub use opening::{Input, open};
pub use records::Block;
pub use row::{Row, Schema, Step};
pub use wanted::{WILD, Wanted, find, matching, several};
