//! Runs what is written for channel 1 on channel 2 as well.

use x2xsim_tests::Recording;

/// `AnMode_1` becomes `AnMode_2` and `PvInput02_01` becomes `PvInput01_01`.
fn swap_register(word: &str) -> String {
    let is_name = word.starts_with(|letter: char| letter.is_ascii_uppercase());
    let Some(place) = word.find(['1', '2']).filter(|_| is_name) else { return word.to_owned() };
    let (stem, rest) = word.split_at(place);
    if !stem.ends_with(['_', '0']) {
        return word.to_owned();
    }
    format!("{stem}{}{}", if rest.starts_with('1') { 2 } else { 1 }, &rest[1..])
}

/// Swaps the channels in register names and in the ports of the module `m`.
pub fn swap(text: &str) -> String {
    let words = text.split_inclusive(|letter: char| !letter.is_alphanumeric() && letter != '_');
    let text: String = words.map(swap_register).collect();
    text.split("'m.1'").map(|part| part.replace("'m.2'", "'m.1'")).collect::<Vec<_>>().join("'m.2'")
}

/// The trace and the last values, in an order that does not depend on the channel.
fn outcome(run: &Recording, rename: fn(&str) -> String) -> Vec<String> {
    let rows =
        run.rows.iter().map(|(time, name, value)| format!("{} {time} {value}", rename(name)));
    let signals = run.summary.signals.iter();
    let mut all: Vec<_> =
        rows.chain(signals.map(|(name, value)| format!("{} {value}", rename(name)))).collect();
    all.sort();
    all
}

/// Asserts that a scenario passes, and that it gives the same with the two channels swapped.
#[track_caller]
pub fn on_both_channels(text: &str) -> Recording {
    let (run, swapped) = (Recording::passing(text), Recording::passing(&swap(text)));
    let (first, second) = (outcome(&run, str::to_owned), outcome(&swapped, swap));
    assert_eq!(first.iter().zip(&second).find(|(a, b)| a != b), None, "in\n{text}");
    assert_eq!(first.len(), second.len(), "in\n{text}");
    run
}

#[test]
fn names_and_ports_are_swapped_and_nothing_else() {
    assert_eq!(
        swap("X20AI2438 AnMode_1 = 1, 'm.PvInput02_01' 'm.1' 'm.2' AnalogSampletime01_16bit n_1"),
        "X20AI2438 AnMode_2 = 1, 'm.PvInput01_01' 'm.2' 'm.1' AnalogSampletime02_16bit n_1"
    );
}
