//! One folder for each order number.

pub mod generic;
pub mod x20ai2438;
pub mod x20ao2438;
pub mod x20bc0083;
pub mod x20cmr010;
pub mod x20cs1020;
pub mod x67bc8780;
