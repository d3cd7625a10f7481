//! Tests through the public interface, in one binary to keep linking short.

mod bad_input;
mod band;
mod blend;
mod diagnostics;
mod distributions;
mod edges;
mod features;
mod files;
mod joint;
mod properties;
mod reference;
mod released;
mod search;
mod shortcuts;
mod support;
mod untidy;
