//! Why the kernel refuses. Each binding has its own words for these.

use std::panic::{AssertUnwindSafe, catch_unwind};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Failure {
    Unreadable,
    Invalid,
    AnotherStatement,
    Internal,
    // A document falls short.
    ForeignSigner,
    NoExpiryYear,
    Expired,
    VagueExpiry,
    ExpiresThisMonth,
    Age,
    State,
    Kind,
    // A credential does not answer a question.
    TooManyKeys,
    UnlistedKey,
    NoSlot,
    NotCertified,
    Ended,
    Copyable,
    UsedUp,
    BadCounter,
}

/// The libraries index with lengths from their input, so a crafted one may make them panic.
pub(crate) fn guarded<T>(on_panic: Failure, work: impl FnOnce() -> Result<T, Failure>) -> Result<T, Failure> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or(Err(on_panic))
}
