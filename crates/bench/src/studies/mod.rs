//! The experiments that need no grid of networks.

pub mod electricity;
pub mod heads;
pub mod simulation;
pub mod weather;
