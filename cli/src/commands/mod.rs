//! One file or folder for each command.

pub mod check;
pub mod examples;
pub mod fuzz;
pub mod import;
pub mod registers;
pub mod run;
pub mod serve;
pub mod sweep;
pub mod verify;
