//! `x2xsim import`.

mod files;
mod hardware;
mod properties;
mod settings;
mod topology;

use x2xsim_scenarios::Scenario;
use x2xsim_scenarios::import::{Choice, import_text};
use x2xsim_tests::scenario;

/// An imported project that has run and passed.
struct Imported {
    text: String,
    scenario: Scenario,
}

impl Imported {
    #[track_caller]
    fn from_hardware(text: &str) -> Self {
        let import = import_text(text, &Choice::default());
        Self::from_scenario(import.unwrap_or_else(|error| panic!("{error}")).scenario)
    }

    #[track_caller]
    fn from_scenario(text: String) -> Self {
        let scenario = scenario(&text);
        assert_eq!(scenario.run().failures(), [""; 0], "in\n{text}");
        Self { text, scenario }
    }

    /// Each module with its node number, if it has one, and its station number: `di@5.2`.
    fn addresses(&self) -> Vec<String> {
        let setup = self.scenario.setup();
        let addresses = setup.modules.iter().map(|module| {
            let node = setup.links[module.link].node.zip(setup.powerlink.as_ref());
            let node = node.map(|(place, network)| format!("{}.", network.nodes[place].number));
            format!("{}@{}{}", module.name, node.unwrap_or_default(), module.station)
        });
        addresses.collect()
    }

    /// Asserts that the text has these words, wherever its comments wrap.
    #[track_caller]
    fn says(&self, words: &str) -> &Self {
        let unwrapped = self.text.replace("\n#   ", " ").replace("\n# ", " ");
        assert!(unwrapped.contains(words), "no {words:?} in\n{}", self.text);
        self
    }
}
