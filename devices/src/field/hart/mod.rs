//! HART: frames, the modem, the master that both analog modules have, and the slaves.
//!
//! The data link counts time in bits since the start of the run.

mod carrier;
mod character;
mod commands;
mod frame;
mod hart_ip;
mod master;
mod message;
mod modem;
mod network;
mod poller;
mod port;
mod registers;
mod slave;
mod travel;

pub use frame::{Frame, Kind, error, packed_ascii};
pub use master::{Answer, Master, MasterSettings, Role, Scripted};
pub(crate) use message::compose;
pub use message::split_message;
pub(crate) use modem::{TICKS_PER_BIT, Tone};
pub use network::{Damage, Network};
pub use port::HartOptions;
pub(crate) use port::HartPorts;
pub use registers::node_count;
pub(crate) use registers::{review, table};
pub use slave::{Identity, Purpose, Slave, SlaveSetup, Variable};
pub use travel::Travel;
use x2xsim_core::Time;

const BIT_RATE: u32 = 1200;
/// A start bit, eight data bits, odd parity and a stop bit.
const CHARACTER: u64 = 11;
/// A master whose turn it is has to start within this time.
const HOLD: u64 = 2 * CHARACTER;
/// RT2, the pause that lets the other master start.
const LINK_GRANT: u64 = 8 * CHARACTER;
/// RT1, the silence after which the link is free, for the primary and the secondary master.
const LINK_QUIET: [u64; 2] = [33 * CHARACTER, 41 * CHARACTER];
const NEVER: u64 = u64::MAX;

fn time_of(bit: u64) -> Time {
    Time::of_periods(bit, BIT_RATE)
}

/// The first bit that starts later than `time`.
fn bit_after(time: Time) -> u64 {
    time.periods(BIT_RATE) + 1
}

/// The bits that it takes to cover a span.
fn bits_in(span: Time) -> u64 {
    if span == Time::ZERO { 0 } else { bit_after(span - Time::NANOSECOND) }
}
