use x2xsim_scenarios::{Error, Scenario};

pub fn main() -> Result<(), Error> {
    let mut scenario = Scenario::load("rack.toml")?;
    for seed in 0..100 {
        scenario.set_seed(seed);
        let summary = scenario.run();
        assert!(summary.passed(), "seed {seed}: {:?}", summary.failures());
    }
    Ok(())
}
