//! How a long computation learns that its caller has given up.

/// The computation was abandoned at its caller's request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stopped;

/// Polled every few milliseconds of work. A poll costs about as much as reading the clock.
/// Once it has said to stop, it always does.
pub type Stop<'a> = &'a dyn Fn() -> Result<(), Stopped>;
