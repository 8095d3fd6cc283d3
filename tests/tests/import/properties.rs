//! Whatever is plugged together, the result is a message or a scenario that passes.

use proptest::prelude::*;
use proptest::sample::select;
use x2xsim_scenarios::import::{Choice, import_text};
use x2xsim_tests::seeded;

use crate::Imported;
use crate::hardware::hardware;

const TYPES: &[&str] = &[
    "X20CP1586",
    "X20BM11",
    "X20BB80",
    "X20BC0083",
    "X20PS9400",
    "X20CS1020",
    "X20AI2438",
    "X20AO2438",
    "X20CMR010",
    "X67BC8780.L12",
    "X67DM1321",
    "0AC808.9",
    "X20HB2880",
    "8EI1",
];
const PORTS: &[(&str, &str)] = &[
    ("X2X1", "IF6"),
    ("X2X1", "IF1"),
    ("X2X1", "X2X2"),
    ("X2X1", "X2X2"),
    ("PLK1", "IF3"),
    ("PLK1", "PLK2"),
    ("PLK2", "ETH2"),
    ("ETH1", "IF3"),
    ("SL", "SL1"),
    ("PS", "PS1"),
    ("SS", "SS1"),
];
const PARAMETERS: &[&str] = &[
    "IF6.CycleTime",
    "IF3.CycleTime",
    "IF1.CycleTime",
    "IF3.MtuSize",
    "IF1.AsyncPayload",
    "Cyclic1Duration",
    "ResponseTimeout",
    "InputMTU",
    "Forward",
    "IF1.Baudrate",
    "FunctionModel",
];
const VALUES: &[&str] = &["0", "1", "7", "27", "100", "333", "9600", "-5", "99999999", "x", "254"];

fn part() -> impl Strategy<Value = String> {
    let connection =
        (select(PORTS), 0..8, select(&["", "", "#0", "#3", "#239", "#253", "#-1"][..]))
            .prop_map(|((own, other), target, number)| format!(" {own}>m{target}:{other}{number}"));
    let parameter =
        (select(PARAMETERS), select(VALUES)).prop_map(|(id, value)| format!(" {id}={value}"));
    let words = prop::collection::vec(prop_oneof![connection, parameter], 0..7);
    (select(TYPES), words).prop_map(|(kind, words)| kind.to_owned() + &words.concat())
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn any_wiring_imports_and_passes(parts in prop::collection::vec(part(), 8)) {
        let lines = parts.iter().enumerate().map(|(place, part)| format!("m{place} {part}\n"));
        Imported::from_hardware(&hardware(&lines.collect::<String>()));
    }

    #[test]
    fn a_line_of_boxes_keeps_its_order_whatever_they_are_called(
        names in prop::collection::btree_set("[d-z]{4}", 1..20)
            .prop_flat_map(|names| Just(Vec::from_iter(names)).prop_shuffle()),
    ) {
        let (mut project, mut before) = ("cpu X20CP1586\n".to_owned(), "cpu:IF6".to_owned());
        for name in &names {
            project += &format!("{name} X67DM1321 X2X1>{before}\n");
            before = format!("{name}:X2X2");
        }
        let expected: Vec<_> = (1..).zip(&names).map(|(at, name)| format!("{name}@{at}")).collect();
        prop_assert_eq!(Imported::from_hardware(&hardware(&project)).addresses(), expected);
    }

    #[test]
    fn a_damaged_file_gives_a_message_or_a_scenario(
        place in any::<prop::sample::Index>(),
        lost in 0..30usize,
        added in "[<>/\"'&=a1 \n]{0,3}",
    ) {
        let mut text = hardware("cpu X20CP1586 IF3.CycleTime=400\na 8EI1 PLK1>cpu:IF3#2");
        let start = place.index(text.len());
        text.replace_range(start..text.len().min(start + lost), &added);
        match import_text(&text, &Choice::default()) {
            Ok(import) => drop(Imported::from_scenario(import.scenario)),
            Err(error) => prop_assert!(error.message().starts_with("Hardware.hw"), "{error}"),
        }
    }
}
