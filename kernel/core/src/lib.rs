//! The proof kernel: one circuit over a passport's DG1, proved with Spartan and no trusted setup.

pub mod circuit;
mod dates;
mod gadgets;
mod hashes;
pub mod proof;
pub mod recorder;
#[cfg(test)]
mod tests;
