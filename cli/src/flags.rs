//! The flags that several commands have.

use std::num::NonZeroUsize;

use x2xsim_scenarios::input::quantity::parse_time;
use x2xsim_scenarios::{Error, Time};

#[derive(clap::Args)]
pub struct Jobs {
    /// The runs at a time [default: one for each core]
    #[arg(long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
}

impl Jobs {
    /// Has `work` use that many threads.
    pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> Result<T, Error> {
        const MOST: usize = 1024;
        let threads = self.jobs.map_or(0, |jobs| jobs.get().min(MOST));
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().map_err(|cause| {
                Error::new(format!("cannot start the threads: {cause}")).help("lower --jobs")
            })?;
        Ok(pool.install(work))
    }
}

/// Reads a flag's value that is a time above zero.
pub fn duration(text: &str) -> Result<Time, String> {
    let time = parse_time(text).map_err(|error| error.brief())?;
    Some(time)
        .filter(|&time| time > Time::ZERO)
        .ok_or_else(|| "this time cannot be zero".to_owned())
}
