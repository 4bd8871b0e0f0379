//! All that a wallet, a mediator and a gate must compute alike: the statement that a question asks for, its proof from
//! a passport's DG1 (Spartan, with no trusted setup), and credentials (BBS).

pub mod bbs;
pub mod calendar;
pub mod circuit;
pub mod conformance;
pub mod credential;
mod dates;
pub mod document;
pub mod facts;
pub mod failure;
mod gadgets;
mod hashes;
pub mod proof;
pub mod question;
pub mod recorder;
pub mod states;
#[cfg(test)]
mod tests;
pub mod text;
