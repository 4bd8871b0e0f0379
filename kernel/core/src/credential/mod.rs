//! A mediator's blind signature on what a passport proved. It is shown many times, and no two showings can be linked.

pub mod application;
pub mod holding;
pub mod showing;
pub mod slots;

/// The same for every credential: a header of the mediator's choosing would mark its holder.
const HEADER: &[u8] = b"lethegate/v1/credential";
