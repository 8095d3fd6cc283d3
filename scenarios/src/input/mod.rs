//! Users' files and values, as they are really written.

pub mod candump;
pub mod quantity;
pub mod series;
pub mod text;
