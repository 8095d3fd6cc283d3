//! The X20CMR010. Expected values come from its data sheet, or are worked out beside the test.

mod blackout;
mod climate;
mod flash;
mod registers;
mod state_file;
mod statistics;

use x2xsim_scenarios::{Summary, Time};

const MODELS: [&str; 2] = ["", "function_model = 'bus-controller'\n"];
const STREAM: &str = "registers = { InputMTU = 15, OutputMTU = 15, Forward = 5 }\n";

/// The module `cab` with the keys in `rest`, which may go on with further tables.
fn cabinet(duration: &str, cycle: &str, rest: &str) -> String {
    format!(
        "format = 1\nduration = '{duration}'\nx2x = {{ cycle = '{cycle}' }}\n\
         [[module]]\nname = 'cab'\ntype = 'X20CMR010'\n{rest}\n"
    )
}

/// The device `air`.
fn air(keys: &str) -> String {
    format!("[[device]]\nname = 'air'\ntype = 'climate'\nport = 'cab'\n{keys}\n")
}

fn action(at: &str, what: &str) -> String {
    format!("[[action]]\nat = '{at}'\n{what}\n")
}

fn send(at: &str, message: &[u8]) -> String {
    action(at, &format!("send = 'cab'\nhex = '{}'", hex::encode(message)))
}

/// A fault of `cab`, or of its link.
fn fault(kind: &str, at: &str, span: &str) -> String {
    let target = if kind.starts_with("module") { "module = 'cab'\n" } else { "" };
    format!("[[fault]]\ntype = '{kind}'\n{target}at = '{at}'\nfor = '{span}'\n")
}

/// A flash command or a response (data sheet, 6.3.3.2), with the consecutive number 7.
fn message(code: u8, status: u16, address: u32, size: u32, data: &[u8]) -> Vec<u8> {
    let (address, size) = (address.to_le_bytes(), size.to_le_bytes());
    [&[code, 7][..], &status.to_le_bytes(), &address, &size, &[0; 4], data].concat()
}

fn write(address: u32, data: &[u8]) -> Vec<u8> {
    message(b'w', 0, address, data.len() as u32, data)
}

fn read(address: u32, size: u32) -> Vec<u8> {
    message(b'r', 0, address, size, &[])
}

fn erase(address: u32) -> Vec<u8> {
    message(b'e', 0, address, 0, &[])
}

/// The last values of registers of `cab`.
#[track_caller]
fn last<const N: usize>(summary: &Summary, registers: [&str; N]) -> [i64; N] {
    registers.map(|name| summary.signal(&format!("cab.{name}")).expect(name).as_f64() as i64)
}

fn millis(count: u64) -> Time {
    Time::from_millis(count)
}
