//! The balance summary.
