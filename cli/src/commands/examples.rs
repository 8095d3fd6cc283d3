//! `x2xsim examples`.

use x2xsim_scenarios::examples::{EXAMPLES, Example};

use crate::console::{self, Result, Status};
use crate::text::table;

#[derive(clap::Args)]
pub struct Args {
    /// The one to print; `x2xsim run example:NAME` runs it
    name: Option<String>,
}

pub fn main(args: &Args) -> Result<Status> {
    match &args.name {
        Some(name) => console::print(Example::named(name)?.text)?,
        None => {
            let rows: Vec<_> = EXAMPLES
                .iter()
                .map(|example| vec![example.name.to_owned(), example.summary().to_owned()])
                .collect();
            console::print(table(&rows, "", |_| false))?;
        }
    }
    Ok(Status::Held)
}
