//! Users' files and values, as they are really written.

pub mod quantity;
pub mod text;
