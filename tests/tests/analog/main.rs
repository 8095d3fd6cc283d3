//! The X20AI2438, the X20AO2438, and HART on their loops.

mod bridge;
mod channels;
mod converter;
mod input;
mod master;
mod output;
mod registers;
mod slaves;
mod tools;

use channels::on_both_channels;
use x2xsim_scenarios::Time;
use x2xsim_tests::Recording;

const FIDELITIES: [&str; 2] = ["fast", "waveform"];
/// The first channel of an input or output alone, without HART.
const NO_HART: &str = "HartNodeCnt_1 = 0";
const FIELD_FAULTS: [&str; 5] =
    ["open-wire", "short-circuit", "converter-error", "supply-dip", "io-supply-loss"];

/// A scenario with the module `m`, whose second channel is off. `keys` are the module's further keys,
/// and may go on with other tables.
fn rig(kind: &str, fidelity: &str, duration: &str, registers: &str, keys: &str) -> String {
    let second = if kind == "AI" { "AnMode_2" } else { "AnalogMode02" };
    format!(
        "format = 1\nduration = '{duration}'\nfidelity = '{fidelity}'\nx2x = {{ cycle = '1ms' }}\n\
         [[module]]\nname = 'm'\ntype = 'X20{kind}2438'\n\
         registers = {{ {second} = 0, HartNodeCnt_2 = 0, {registers} }}\n{keys}\n"
    )
}

fn device(name: &str, kind: &str, keys: &str) -> String {
    format!("[[device]]\nname = '{name}'\ntype = '{kind}'\nport = 'm.1'\n{keys}\n")
}

fn source(current: &str) -> String {
    device("source", "current-source", &format!("current = {current}"))
}

fn transmitter(keys: &str) -> String {
    device("pt", "hart-transmitter", keys)
}

fn action(at: u64, what: &str) -> String {
    format!("[[action]]\nat = '{at}ms'\n{what}\n")
}

fn fault(kind: &str, at: u64, span: u64, keys: &str) -> String {
    format!("[[fault]]\ntype = '{kind}'\nat = '{at}ms'\nfor = '{span}ms'\n{keys}\n")
}

/// The faults take turns from `first` on, each for `span` ms and with as long a pause.
fn faults_in_turn(first: u64, span: u64, kinds: &[&str]) -> String {
    let one = |(turn, kind): (u64, &&str)| {
        let target = if kind.contains("supply") { "module = 'm'" } else { "port = 'm.1'" };
        fault(kind, first + 2 * span * turn, span, target)
    };
    (0..).zip(kinds).map(one).collect()
}

fn write(at: u64, register: &str, value: i32) -> String {
    action(at, &format!("write = {{ 'm.{register}' = {value} }}"))
}

fn ms(millis: u64) -> Time {
    Time::from_millis(millis)
}

/// A signal's values at some instants, in ms.
fn values<const COUNT: usize>(
    run: &Recording,
    signal: &str,
    instants: [u64; COUNT],
) -> [f64; COUNT] {
    instants.map(|instant| run.value_at(signal, ms(instant)))
}

/// A register of `m` at the end of the run, mapped or not.
fn last(run: &Recording, register: &str) -> f64 {
    run.summary.signal(&format!("m.{register}")).expect(register).as_f64()
}

/// The time-outs, the RxErrors and the frame errors of channel 1 at the end of the run.
fn counters(run: &Recording) -> [f64; 3] {
    ["Timeout", "RxError", "FrameError"].map(|kind| last(run, &format!("PvCountHart{kind}01")))
}
