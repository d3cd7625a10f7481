//! The names of the instruction sets.

/// The vector instructions that the fused engine uses.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum InstructionSet {
    /// AVX-512 on x86-64.
    Avx512,
    /// AVX2 with FMA on x86-64.
    Avx2,
    /// NEON on 64-bit Arm.
    Neon,
    /// Plain Rust, on any processor.
    Portable,
}
