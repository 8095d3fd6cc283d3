//! What holds for any system under any faults.

use proptest::prelude::*;
use proptest::sample::select;
use x2xsim_scenarios::Value;
use x2xsim_tests::{Recording, seeded};

fn module(name: &'static str, place: &'static str) -> impl Strategy<Value = String> {
    let flatstream = (2..=27u8, 2..=27u8, 0..4u8, 1..=7u8, select(vec![0, 0, 700, 3000])).prop_map(|(input, output, mode, forward, delay)| format!("registers = {{ phyMode = 2, InputMTU = {input}, OutputMTU = {output}, Mode = {mode}, Forward = {forward}, ForwardDelay = {delay},"));
    let stream = (select(vec!["stream", "cyclic-stream"]), 8..=28u8).prop_map(|(model, size)| {
        format!("function_model = '{model}'\nregisters = {{ AsynSize = {size},")
    });
    let line = select(vec![
        "",
        "phyBaud = 19200",
        "hshTxF = 1, hshRxF = 16, rxlLock = 40, rxlUnlock = 9",
        "hssXOn = 17, hssXOff = 19, rxEomSize = 9",
    ]);
    let driver = select(vec![
        "",
        "",
        "driver = { read_every = '9ms' }",
        "driver = { forward = 7, mode = 3 }",
    ]);
    (prop_oneof![4 => flatstream, 1 => stream], line, driver, 1..60u8, 5..80u8).prop_map(move |(stream, line, driver, size, every)| {
        format!(
            "[[module]]\nname = '{name}'\ntype = 'X20CS1020'\n{place}\n{driver}\n{stream} {line} }}\n\
             [[traffic]]\nmodule = '{name}'\nsize = [1, {size}]\nevery = '{every}ms'\nfrom = '50ms'\ncount = 6\n\
             [[action]]\nat = '{every}0ms'\nread = ['{name}.ErrorByte']\n"
        )
    })
}

/// Two modules, with echo plugs or on one cable. With `node`, the second is behind a bus controller.
fn system(node: bool, link_keys: &'static str) -> impl Strategy<Value = String> {
    let cycles = (
        select(vec!["400us", "1ms"]),
        select(vec!["400us", "1ms", "1500us"]),
        select(vec!["", "", "task_cycle = '2ms'", "task_cycle = '2500us'"]),
    );
    let modules = (module("a", ""), module("b", if node { "behind = 'rack'" } else { "" }));
    (any::<u32>(), cycles, modules, any::<(bool, bool)>()).prop_map(move |(seed, (first, second, task), (a, b), (joined, multiplexed))| {
        let threshold = if link_keys.is_empty() { 15 } else { 0 };
        let rack = format!(
            "[powerlink]\ncycle = '{first}'\nnot_active_wait = '5ms'\nboot_wait = '30ms'\nmultiplex = 2\nerror_threshold = {threshold}\n\
             [[module]]\nname = 'rack'\ntype = 'X20BC0083'\nnode = 9\nboot_time = '3ms'\nmultiplexed = {multiplexed}\nx2x = {{ cycle = '{second}', {link_keys} }}\n"
        );
        let devices = match joined {
            true => "{ name = 'cable', type = 'null-modem', port = 'a', to = 'b' }",
            false => "{ name = 'p', type = 'serial-echo', port = 'a' }, { name = 'q', type = 'serial-echo', port = 'b' }",
        };
        let rack = if node { &rack } else { "" };
        format!("format = 1\nseed = {seed}\nduration = '2s'\ndevice = [{devices}]\n[x2x]\ncycle = '1ms'\n{link_keys}\n[controller]\n{task}\n{rack}{a}{b}")
    })
}

/// They all end within the first 700 ms.
fn faults(targets: Vec<&'static str>) -> impl Strategy<Value = String> {
    let schedule = prop_oneof![
        (0..600u32, 1..12u32).prop_map(|(at, span)| format!("at = '{at}ms'\nfor = '{span}ms'")),
        (0..400u32, 1..60u32, 1..4u32).prop_map(|(at, percent, burst)| format!(
            "at = '{at}ms'\nfor = '300ms'\nprobability = '{percent}%'\nburst = [1, {burst}]"
        ))
    ];
    let fault = (select(targets), schedule).prop_map(|(target, schedule)| {
        format!("[[fault]]\ntype = {}\n{schedule}\n", target.replace(", ", "\n"))
    });
    prop::collection::vec(fault, 0..6).prop_map(|faults| faults.concat())
}

const X2X_LOSSES: [&str; 4] = [
    "'lost-cycle', link = 'x2x'",
    "'checksum', module = 'a', direction = 'input'",
    "'checksum', module = 'b', direction = 'output'",
    "'cable-break', before = 'b'",
];
const POWERLINK_LOSSES: [&str; 6] = [
    "'lost-cycle', link = 'powerlink'",
    "'lost-cycle', link = 'rack'",
    "'lost-frame', frame = 'PReq'",
    "'damaged-frame', frame = 'PRes'",
    "'lost-frame', frame = 'SoA'",
    "'damaged-frame', frame = 'ASnd'",
];
const OUTAGES: [&str; 4] = [
    "'module-pulled', module = 'a'",
    "'module-restart', module = 'b'",
    "'io-supply-loss', module = 'b'",
    "'controller-restart'",
];

fn any_run() -> impl Strategy<Value = String> {
    let on_powerlink = [
        &X2X_LOSSES[..],
        &OUTAGES,
        &POWERLINK_LOSSES,
        &["'node-power-loss', node = 'rack'", "'damaged-frame', frame = 'SoC'"],
    ]
    .concat();
    prop_oneof![
        (system(false, ""), faults([X2X_LOSSES, OUTAGES].concat())),
        (system(true, ""), faults(on_powerlink))
    ]
    .prop_map(|(system, faults)| system + &faults)
}

proptest! {
    #![proptest_config(seeded(300))]

    /// `Recording::passing` compares the traces and summaries with and without skipping.
    #[test]
    fn promises_hold_and_modules_return_with_and_without_skipping(text in any_run()) {
        let summary = Recording::passing(&text).summary;
        prop_assert_eq!([summary.signal("a.ModuleOk"), summary.signal("b.ModuleOk")], [Some(Value::Integer(1)); 2], "{}", text);
    }

    #[test]
    fn while_the_modules_stay_up_any_loss_is_mended_without_resynchronising(
        (system, faults) in prop_oneof![
            (system(false, "tolerance = 100000"), faults(X2X_LOSSES.to_vec())),
            (system(true, "tolerance = 100000"), faults([&X2X_LOSSES[..], &POWERLINK_LOSSES[..5]].concat())),
        ]
    ) {
        let text = system.replace("'2s'", "'60s'") + &faults;
        let summary = x2xsim_tests::scenario(&text).run();
        prop_assert!(summary.passed(), "{:?} in\n{}", summary.failures(), text);
        for stream in &summary.streams {
            prop_assert_eq!(stream.output.messages, 6, "{}", text);
            for (_, report) in stream.directions() {
                prop_assert_eq!((report.messages, report.resyncs, report.duplicates, report.lost), (report.handed_over, 0, 0, 0), "{}", text);
            }
        }
    }
}
