//! Running on without the network master (data sheet, 6.4).

use x2xsim_tests::Recording;

use crate::{MODELS, STREAM, action, air, cabinet, erase, fault, last, message, read, send, write};

const TIMES: [&str; 4] = ["OnTimeConnected", "OnTimeDisconnected", "OnTimeCombined", "PowerCycles"];

fn states(run: &Recording) -> Vec<&str> {
    run.changes("cab.state").into_iter().map(|(_, state)| state).collect()
}

#[test]
fn it_measures_on_without_x2x_link_and_rejoins_without_a_reset() {
    for kind in ["lost-cycle", "controller-restart"] {
        let rest = air(
            "thermal_lag = '0s'\ntemperature = { points = [['7s', '25degC'], ['8s', '29degC'], ['20s', '22degC']] }",
        ) + &fault(kind, "5.5s", "20s");
        let run = Recording::passing(&cabinet("30.5s", "10ms", &rest));
        assert_eq!(states(&run), ["RESET", "PREOPERATIONAL", "RUN", "OFFLINE", "RUN"]);
        assert_eq!(last(&run.summary, TIMES), [10, 20, 30, 1]);
        assert_eq!(
            last(&run.summary, ["TemperatureMax", "TempHist06Entry", "TempHist06Time"]),
            [290, 1, 27]
        );
        let seen: Vec<_> = run.changes("cab.Temperature").iter().map(|(_, value)| *value).collect();
        assert_eq!(seen, ["0", "250", "220"]);
    }
}

#[test]
fn it_measures_on_without_powerlink() {
    let text = "format = 1\nduration = '30.9s'\npowerlink = { cycle = '2ms' }\n\
        [[module]]\nname = 'rack'\ntype = 'X20BC0083'\nnode = 1\n\
        [[module]]\nname = 'cab'\ntype = 'X20CMR010'\nbehind = 'rack'\n";
    let rest = fault("lost-cycle", "5.5s", "19.7s")
        + "link = 'powerlink'\n"
        + &send("2s", &write(0, b"kept"))
        + &send("28s", &read(0, 4));
    let run = Recording::passing(&format!("{text}{STREAM}{rest}"));
    assert_eq!(states(&run), ["RESET", "PREOPERATIONAL", "RUN", "OFFLINE", "RUN"]);
    assert_eq!(last(&run.summary, TIMES), [10, 20, 30, 1]);
    assert_eq!(run.messages("cab")[1], message(b'r', 0, 0, 4, b"kept"));
}

#[test]
fn the_controllers_data_is_zero_meanwhile() {
    for model in MODELS {
        let rest = model.to_owned()
            + &action("2.5s", "write = { 'cab.ClrStatistics_OperatingData' = 1 }")
            + &fault("lost-cycle", "5.5s", "forever");
        let run = Recording::passing(&cabinet("12.5s", "10ms", &rest));
        assert_eq!(last(&run.summary, TIMES), [0, 7, 7, 0]);
    }
}

#[test]
fn with_blackout_mode_off_it_resets_and_waits() {
    let rest = "blackout = false\n".to_owned() + &fault("lost-cycle", "15.5s", "10s");
    let run = Recording::passing(&cabinet("30.5s", "10ms", &rest));
    assert_eq!(states(&run)[2..], ["RUN", "RESET", "PREOPERATIONAL", "RUN"]);
    assert_eq!(last(&run.summary, TIMES), [10 + 5, 0, 10 + 5, 1]);
}

#[test]
fn an_erase_goes_on_and_is_answered_when_the_link_is_back() {
    let rest = STREAM.to_owned()
        + &send("100ms", &write(0, &[0; 4]))
        + &send("200ms", &erase(0))
        + &fault("lost-cycle", "250ms", "500ms")
        + &send("900ms", &read(0, 4));
    let run = Recording::passing(&cabinet("1s", "1ms", &rest));
    assert_eq!(run.messages("cab")[1..], [erase(0), message(b'r', 0, 0, 4, &[0xff; 4])]);
}

#[test]
fn it_needs_no_io_supply() {
    let rest = "[[fault]]\ntype = 'io-supply-loss'\nmodule = 'cab'\nat = '1s'\nfor = '3s'";
    let run = Recording::passing(&cabinet("5.5s", "10ms", rest));
    assert_eq!(last(&run.summary, TIMES), [5, 0, 5, 1]);
}
