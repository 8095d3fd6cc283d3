//! The function models Stream and Cyclic stream.

use x2xsim_scenarios::{Scenario, Time};
use x2xsim_tests::{Recording, repository, scenario};

/// Two modules on a null-modem cable.
fn pair(model: &str, micros: u64, registers: &str) -> String {
    let module = |name| {
        format!(
            "[[module]]\nname = '{name}'\ntype = 'X20CS1020'\nfunction_model = '{model}'\nregisters = {{ phyBaud = 115200, rxEomSize = 4096, {registers} }}\n"
        )
    };
    format!(
        "format = 1\nduration = '3s'\nx2x = {{ cycle = '{micros}us' }}\n{}{}[[device]]\nname = 'cable'\ntype = 'null-modem'\nport = 'a'\nto = 'b'\n",
        module("a"),
        module("b")
    )
}

/// One program sends, the other sends back what it gets, and the first gets it.
fn round_trip(text: &str, bytes: usize) -> Time {
    let scenario = scenario(text);
    let mut run = scenario.start();
    run.step(100);
    let (start, message) = (run.now(), vec![0x55; bytes]);
    run.send("a", &message).unwrap();
    while run.receive("a").unwrap().is_none() {
        if let Some(request) = run.receive("b").unwrap() {
            assert_eq!(request, message);
            run.send("b", &request).unwrap();
        }
        run.step(1);
        assert!(run.now() < Time::from_secs(10));
    }
    run.now() - scenario.setup().task_cycle - start
}

#[test]
fn round_trips_lie_within_25_percent_of_those_measured_on_hardware() {
    let measured = [
        (400, 4, 9.0),
        (800, 4, 15.4),
        (1200, 4, 20.4),
        (1600, 4, 27.2),
        (2000, 4, 34.0),
        (4000, 4, 60.0),
        (8000, 4, 120.0),
        (400, 12, 13.2),
        (400, 24, 17.2),
        (400, 48, 22.0),
        (400, 100, 38.0),
        (400, 200, 77.2),
        (400, 400, 160.8),
    ];
    let mut table = String::new();
    for (micros, bytes, hardware) in measured {
        let [ours, cyclic] = ["stream", "cyclic-stream"]
            .map(|model| round_trip(&pair(model, micros, ""), bytes).micros() as f64 / 1000.0);
        let percent = 100.0 * (ours / hardware - 1.0);
        table += &format!(
            "| {} | {bytes} | {hardware} | {ours} | {percent:+.0} % |\n",
            micros as f64 / 1000.0
        );
        assert!(percent.abs() <= 25.0 && ours == cyclic, "{table}");
    }
    assert!(
        std::fs::read_to_string(repository("docs/fidelity.md")).unwrap().contains(&table),
        "docs/fidelity.md should have\n{table}"
    );
}

#[test]
fn a_larger_asyn_size_is_faster_until_the_asynchronous_part_is_full() {
    let time = |model, size, x2x: &str| {
        round_trip(
            &pair(model, 1000, &format!("AsynSize = {size}"))
                .replace("us' }", &format!("us'{x2x} }}")),
            200,
        )
    };
    assert!(
        time("stream", 8, "") > time("stream", 24, "")
            && time("stream", 24, "") > time("stream", 28, "")
    );
    assert!(time("stream", 24, ", async_size = 24") > time("stream", 24, ""));
    assert_eq!(time("cyclic-stream", 24, ", async_size = 24"), time("cyclic-stream", 24, ""));
}

#[test]
fn the_port_can_be_reconfigured_at_run_time_but_asyn_size_cannot() {
    let script = |write| {
        format!(
            "{}[[action]]\nat = '100ms'\nwrite = {{ {write} }}\n[[action]]\nat = '200ms'\nsend = 'a'\ntext = '12345678'\n",
            pair("stream", 1000, "")
        )
    };
    let arrival = |write| Recording::passing(&script(write)).received("b")[0].0;
    // Twelve characters of 11 bits take 110 ms instead of 2.
    assert_eq!(
        arrival("a.phyBaud = 1200, b.phyBaud = 1200") - arrival("a.txCto = 6"),
        Time::from_millis(108)
    );
    assert_eq!(
        Scenario::parse(&script("a.AsynSize = 8")).unwrap_err().message(),
        "AsynSize cannot change while the bus runs"
    );
}
