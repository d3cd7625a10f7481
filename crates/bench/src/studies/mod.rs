//! The experiments that need no grid of networks.

mod drift;
pub mod electricity;
pub mod heads;
pub mod simulation;
pub mod weather;
