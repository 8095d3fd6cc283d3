//! One folder for each order number.

pub mod x20cs1020;
