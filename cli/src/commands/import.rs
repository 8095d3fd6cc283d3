//! `x2xsim import`.

use std::path::PathBuf;

use x2xsim_scenarios::import::{Choice, import};

use crate::console::{self, Result, Status};
use crate::text::count;

#[derive(clap::Args)]
pub struct Args {
    /// A Hardware.hw and any fragments of it, or the folder of a configuration or a project
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The X2X Link to take, such as X20CP1586.IF6 [default: the largest]
    #[arg(long, value_name = "INTERFACE")]
    x2x: Option<String>,
    /// The POWERLINK network to take, such as X20CP1586.IF3 [default: the largest]
    #[arg(long, value_name = "INTERFACE")]
    powerlink: Option<String>,
}

pub fn main(args: &Args) -> Result<Status> {
    let choice = Choice { x2x: args.x2x.clone(), powerlink: args.powerlink.clone() };
    let import = import(&args.files, &choice)?;
    console::print(&import.scenario)?;
    for warning in &import.warnings {
        console::note(format_args!("warning: {warning}"));
    }
    console::note(format_args!(
        "imported {}, {} of them generic; the comments list what was skipped or guessed",
        count(import.modelled + import.generic, "module"),
        import.generic
    ));
    Ok(Status::Held)
}
