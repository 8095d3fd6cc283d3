//! Whatever message a module gets, it keeps the promises of its stream.

#![no_main]

use std::sync::LazyLock;

use x2xsim_scenarios::catalogue::Catalogue;
use x2xsim_scenarios::{Scenario, Time};

/// A scenario for each type and function model with a Flatstream.
static SCENARIOS: LazyLock<Vec<Scenario>> = LazyLock::new(|| {
    let catalogue = Catalogue::default();
    let sheets = catalogue.iter().map(|listed| &listed.sheet);
    let models =
        sheets.flat_map(|sheet| sheet.function_models.iter().map(move |own| (sheet, own.name)));
    let scenarios = models.flat_map(|(sheet, model)| {
        let (kind, node) = (&sheet.order_number, if sheet.is_node { "node = 1" } else { "" });
        Scenario::parse(&format!(
            "format = 1\nduration = '10s'\n[[module]]\nname = 'm'\ntype = '{kind}'\n{node}
            function_model = '{model}'\nregisters = {{ InputMTU = 7, OutputMTU = 7, Forward = 5 }}"
        ))
    });
    scenarios.collect()
});

libfuzzer_sys::fuzz_target!(|input: (u8, Vec<Vec<u8>>)| {
    let (kind, messages) = input;
    let mut run = SCENARIOS[usize::from(kind) % SCENARIOS.len()].start();
    run.advance(Time::from_secs(1), &mut ());
    // A message of a size that the module does not take is refused here.
    messages.iter().for_each(|message| drop(run.send("m", message)));
    run.step(300);
    assert_eq!(run.finish().failures(), [""; 0]);
});
