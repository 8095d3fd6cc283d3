//! hart.
