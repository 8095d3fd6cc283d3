//! What the end-to-end tests share.

mod bench;
mod recording;
mod scenarios;

use std::path::{Path, PathBuf};

pub use bench::{Bench, Call};
use proptest::test_runner::{Config, RngSeed};
pub use recording::Recording;
pub use scenarios::{bus_controllers, example_text, scenario, serial_rack};

/// A path in the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// A file of the public test data, for tests that are `#[ignore]`d unless it is there.
pub fn corpus(path: &str) -> PathBuf {
    PathBuf::from(
        std::env::var_os("X2XSIM_CORPUS")
            .expect("X2XSIM_CORPUS names the folder with the public test data"),
    )
    .join(path)
}

/// Property tests with a fixed seed.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
