//! `x2xsim serve`.

use crate::console::{Result, Status};

#[derive(clap::Args)]
pub struct Args {}

pub fn main(_: &Args) -> Result<Status> {
    Ok(Status::WrongInput)
}
