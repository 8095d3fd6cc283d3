//! The operating data, the extremes and the histograms.

use proptest::prelude::*;
use x2xsim_tests::{Recording, scenario, seeded};

use crate::{MODELS, action, air, cabinet, fault, last, millis};

/// A sensor without lag, in air whose `key` takes these values at these seconds.
fn steps(key: &str, unit: &str, values: &[(u32, f64)]) -> String {
    let set = |(at, value): &(u32, f64)| {
        action(&format!("{at}s"), &format!("set = {{ 'air.{key}' = '{value}{unit}' }}"))
    };
    air("thermal_lag = '0s'") + &values.iter().map(set).collect::<String>()
}

#[test]
fn every_area_of_both_histograms_counts_in_both_models() {
    let temperatures = [-20.1, -20.0, -0.1, 0.0, 19.9, 20.0, 30.0, 49.9, 50.0, 60.0, 79.9, 80.0];
    let humidities = [9.0, 10.0, 29.0, 30.0, 40.0, 59.0, 60.0, 70.0, 89.0, 90.0];
    for (key, unit, name, values, extremes) in [
        ("temperature", "degC", "Temp", &temperatures[..], ("Temperature", [-201, 800])),
        ("humidity", "%", "RelHum", &humidities[..], ("RelHumidity", [9, 90])),
    ] {
        // Area n lasts 10 + n seconds.
        let start = |index: usize| (1..=index as u32).map(|area| 10 + area).sum::<u32>();
        let timed: Vec<_> = (0..).map(start).zip(values.iter().copied()).collect();
        for model in MODELS {
            let rest = model.to_owned() + &steps(key, unit, &timed);
            let duration = format!("{}.5s", start(values.len()) + 3);
            let summary = Recording::passing(&cabinet(&duration, "20ms", &rest)).summary;
            for area in 1..=values.len() as i64 {
                let [entry, time] =
                    ["Entry", "Time"].map(|end| format!("{name}Hist{area:02}{end}"));
                assert_eq!(last(&summary, [&entry, &time]), [1, 10 + area], "{entry}");
            }
            let [minimum, maximum] = ["Min", "Max"].map(|end| format!("{}{end}", extremes.0));
            assert_eq!(last(&summary, [&minimum, &maximum]), extremes.1);
        }
    }
}

#[test]
fn an_area_is_entered_after_three_seconds_and_a_shorter_visit_does_not_count() {
    let values = [(0, 25.0), (10, 35.0), (13, 25.0), (20, 35.0), (24, 25.0)];
    let rest = "cyclic = ['TempHist06Entry', 'TempHist07Entry', 'TempHist07Time']\n".to_owned()
        + &steps("temperature", "degC", &values);
    let run = Recording::passing(&cabinet("30s", "10ms", &rest));
    assert_eq!(
        run.changes("cab.TempHist06Entry")[1..],
        [(millis(3020), "1"), (millis(27_020), "2")]
    );
    assert_eq!(run.changes("cab.TempHist07Entry")[1..], [(millis(23_020), "1")]);
    assert_eq!(run.changes("cab.TempHist07Time")[1], (millis(24_020), "1"));
    assert_eq!(last(&run.summary, ["TempHist06Time", "TempHist07Time"]), [20 + 2, 4]);
}

#[test]
fn a_counter_that_is_not_mapped_is_right_whenever_it_is_looked_at() {
    let rest = MODELS[1].to_owned()
        + &action("77.5s", "read = ['cab.OnTimeCombined', 'cab.RelHumHist05Time']")
        + "[[expect]]\nsignal = 'cab.TempHist06Time'\nequals = 40\nfrom = '43.01s'\nuntil = '43.99s'"
        + "\n[[expect]]\nsignal = 'cab.OnTimeConnected'\nequals = 99\nat = '100s'"
        + "\n[[expect]]\nsignal = 'cab.OnTimeCombined'\nequals = 99";
    let text = cabinet("100s", "7ms", &rest);
    let run = Recording::passing(&text);
    assert_eq!(run.changes("cab.read.OnTimeCombined")[0].1, "77");
    assert_eq!(run.changes("cab.read.RelHumHist05Time")[0].1, "74");

    let scenario = scenario(&cabinet("1d", "1ms", ""));
    let mut run = scenario.start();
    run.step(50_000);
    assert_eq!(run.read("cab.OnTimeConnected").unwrap().as_f64(), 49.0);
    run.step(1);
    assert_eq!(run.read("cab.OnTimeConnected").unwrap().as_f64(), 50.0);
}

#[test]
fn each_clear_bit_holds_its_own_data_at_zero() {
    let names = [
        ["OnTimeConnected", "OnTimeCombined", "PowerCycles"],
        ["RelHumidityMax", "RelHumHist05Entry", "RelHumHist05Time"],
        ["TemperatureMin", "TempHist06Entry", "TempHist06Time"],
    ];
    let untouched = |end: i64| [[end, end, 1], [40, 1, end - 3], [250, 1, end - 3]];
    // The first sample after the bit has fallen is at 21 s.
    let afresh = [[10, 10, 0], [40, 1, 6], [250, 1, 6]];
    for model in MODELS {
        for (place, bit) in ["OperatingData", "RelHumidity", "Temperature"].into_iter().enumerate()
        {
            let set =
                |at, to| action(at, &format!("write = {{ 'cab.ClrStatistics_{bit}' = {to} }}"));
            let rest = model.to_owned() + &set("10.2s", 1) + &set("20.2s", 0);
            for (end, own) in
                [(10, untouched(10)[place]), (11, [0; 3]), (20, [0; 3]), (30, afresh[place])]
            {
                let run = Recording::passing(&cabinet(&format!("{end}.9s"), "20ms", &rest));
                let mut expected = untouched(end);
                expected[place] = own;
                assert_eq!(names.map(|names| last(&run.summary, names)), expected, "{bit} {end}");
            }
        }
    }
}

#[test]
fn the_clear_bits_reach_every_register_of_their_data() {
    for model in MODELS {
        let rest = model.to_owned()
            + &steps("temperature", "degC", &[(0, -30.0), (5, 90.0)])
            + &action("5s", "set = { 'air.humidity' = '95%' }")
            + &fault("lost-cycle", "10.5s", "3s")
            + &action("15.5s", "write = { 'cab.ClrStatistics' = 7 }");
        let counting = |duration| {
            let signals = Recording::passing(&cabinet(duration, "20ms", &rest)).summary.signals;
            let is_recorded = |name: &str| {
                ["OnTime", "Power", "Min", "Max", "Hist"].iter().any(|part| name.contains(part))
            };
            signals
                .iter()
                .filter(|(name, value)| is_recorded(name) && value.as_f64() != 0.0)
                .count()
        };
        // The operating data, the extremes, and two areas of each histogram.
        assert_eq!(["15.9s", "16.9s"].map(counting), [4 + 4 + 8, 0]);
    }
}

#[test]
fn a_clear_bit_that_falls_between_two_samples_is_missed() {
    let rest = action("5.2s", "write = { 'cab.ClrStatistics' = 7 }")
        + &action("5.8s", "write = { 'cab.ClrStatistics' = 0 }");
    let run = Recording::passing(&cabinet("9.5s", "10ms", &rest));
    assert_eq!(last(&run.summary, ["OnTimeCombined"]), [9]);
}

#[test]
fn a_power_cut_or_a_restart_loses_what_came_after_the_last_save() {
    let names =
        ["OnTimeCombined", "PowerCycles", "TemperatureMax", "TempHist06Entry", "TempHist06Time"];
    let heat = steps("temperature", "degC", &[(15, 28.0), (22, 29.0), (24, 25.0)]);
    for (kind, power_cycles) in [("module-pulled", 2), ("module-restart", 1)] {
        let rest = heat.clone() + &fault(kind, "29.5s", "10.5s");
        let run = Recording::passing(&cabinet("45.5s", "10ms", &rest));
        // Saved at 20 s, and back at 40 s.
        assert_eq!(last(&run.summary, names), [20 + 5, power_cycles, 280, 2, 17 + 2], "{kind}");
    }
}

#[test]
fn power_cycles_shorter_than_the_save_interval_are_counted() {
    let cuts = ["2s", "4s", "6s"].map(|at| fault("module-pulled", at, "500ms")).concat();
    let run = Recording::passing(&cabinet("8s", "10ms", &cuts));
    assert_eq!(last(&run.summary, ["PowerCycles", "OnTimeCombined"]), [4, 1]);
}

fn event() -> impl Strategy<Value = String> {
    (0..60_000u32, 0..8u32, 1..9000u32).prop_map(|(at, kind, size)| {
        let (at, span) = (format!("{at}ms"), format!("{size}ms"));
        match kind {
            0 => fault("module-pulled", &at, &span),
            1 => fault("module-restart", &at, &span),
            2 => fault("lost-cycle", &at, &span),
            3 => fault("controller-restart", &at, &span),
            4 => action(&at, &format!("write = {{ 'cab.ClrStatistics' = {} }}", size % 8)),
            5 => action(&at, &format!("set = {{ 'air.temperature' = '{}degC' }}", size % 60)),
            6 => action(&at, &format!("set = {{ 'air.humidity' = '{}%' }}", size % 100)),
            _ => action(&at, "read = ['cab.OnTimeDisconnected', 'cab.TempHist06Time']"),
        }
    })
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn skipping_changes_no_register_at_any_time(
        keys in prop::sample::select(vec!["", MODELS[1], "blackout = false\n", "cyclic = ['TempHist07Time']\n"]),
        cycle in prop::sample::select(vec!["30ms", "70ms", "1300ms"]),
        events in prop::collection::vec(event(), 0..12),
    ) {
        let climate = air("temperature = ['28degC', { sine = '4K', period = '5min' }]\nthermal_lag = '2s'");
        let text = cabinet("70s", cycle, &format!("{keys}{climate}{}", events.concat()));
        let (summary, scenario) = (Recording::passing(&text).summary, scenario(&text));
        let (mut skipping, mut stepping) = (scenario.start(), scenario.start());
        stepping.simulation().never_skip();
        let signals = scenario.summary_signals();
        for end in (1..=100).map(|step| millis(700 * step)) {
            let values = [&mut skipping, &mut stepping].map(|run| {
                run.advance(end, &mut ());
                let read = signals.iter().map(|signal| run.simulation().read(&signal.source, &mut ()));
                read.collect::<Vec<_>>()
            });
            prop_assert_eq!(&values[0], &values[1], "at {} in\n{}", end, text);
        }
        prop_assert_eq!(skipping.finish().to_json(), summary.to_json());
    }
}
