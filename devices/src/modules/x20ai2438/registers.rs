//! The analog registers of the X20AI2438 (data sheet, 5.2 to 5.6).

use x2xsim_core::DataType::{Dint, Int, Uint, Usint};
use x2xsim_core::{Access, FunctionModel, Key, Register};

use crate::field::hart;

/// A register of channel 1, and the distance to that of channel 2.
#[derive(Clone, Copy)]
pub struct Pair(u16, u16);

impl Pair {
    /// A `channel` counts from 0 here.
    #[inline]
    pub const fn of(self, channel: usize) -> Key {
        Key::at(self.0 + self.1 * channel as u16)
    }
}

pub const STATUS: Pair = Pair(30, 1);
pub const RAW_INPUT: Pair = Pair(258, 4);
pub const INPUT: Pair = Pair(266, 4);
pub const SHORT_SAMPLE_TIME: Pair = Pair(282, 8);
pub const SAMPLE_TIME: Pair = Pair(284, 8);
pub const MODE: Pair = Pair(386, 40);
pub const SAMPLERATE: Pair = Pair(390, 40);
pub const LOWER_LIMIT: Pair = Pair(398, 40);
pub const UPPER_LIMIT: Pair = Pair(402, 40);
pub const ERROR_DELAY: Pair = Pair(418, 40);
pub const SUM_ERROR_DELAY: Pair = Pair(422, 40);
pub const PREPARATION_INTERVAL: Pair = Pair(466, 16);
const FORWARD_DELAY: u16 = 1801;

/// The registers that are in the units of the input, with the data sheet's value for each
/// normalisation (5.5).
pub const LIMITS: [(Pair, &str, &str, [i64; 4]); 6] = [
    (Pair(394, 40), "OpenLoopLimit", "below it the line is open", [2621, 2000, -4096, 5243]),
    (LOWER_LIMIT, "LowerLimit", "below it there is underflow", [4718, 3600, -819, 9437]),
    (UPPER_LIMIT, "UpperLimit", "above it there is overflow", [27_524, 21_000, 32_767, 55_049]),
    (Pair(406, 40), "Hysteres", "how far back an error clears", [131, 100, 156, 262]),
    (
        Pair(410, 40),
        "ReplacementLower",
        "shown on underflow or an open line",
        [4718, 3600, -819, 9437],
    ),
    (Pair(414, 40), "ReplacementUpper", "shown on overflow", [27_524, 21_000, 32_767, 55_049]),
];

const STATUS_BITS: [(u8, &str); 7] = [
    (0, "Underflow"),
    (1, "Overflow"),
    (2, "OpenLine"),
    (3, "ConversionError"),
    (4, "SumError"),
    (6, "SensorError"),
    (7, "IoSuppError"),
];

pub fn table(model: FunctionModel) -> Vec<Register> {
    let mut registers: Vec<_> =
        (0..2).flat_map(|channel| channel_registers(model, channel)).collect();
    // The X20AO2438's data sheet has it one address higher, which is accepted too.
    registers.extend(hart::table(model, FORWARD_DELAY).into_iter().map(|register| {
        if register.address == Some(FORWARD_DELAY) { register.alias("1802") } else { register }
    }));
    registers
}

fn channel_registers(model: FunctionModel, channel: usize) -> Vec<Register> {
    let (number, is_reduced) = (channel + 1, model == FunctionModel::BUS_CONTROLLER);
    let config = |pair: Pair, name: &str, data_type, summary: &str| {
        Register::new(pair.of(channel), format!("{name}_{number}"), data_type, Access::Config)
            .summary(summary)
    };
    let input = |pair: Pair, name: String, data_type, is_cyclic: bool, summary: &str| {
        let access = if is_cyclic { Access::Input } else { Access::Status };
        Register::new(pair.of(channel), name, data_type, access).summary(summary)
    };
    let mut registers = vec![
        config(
            MODE,
            "AnMode",
            Uint,
            "bit 0: on, 1: open line, 2: underflow, 3: hold, 4-5: normalisation",
        )
        .valid_bits(0x3f)
        .default(if is_reduced { 29 } else { 23 }),
        config(SAMPLERATE, "Samplerate", Uint, "4800 / conversions a second")
            .range(4, 1023)
            .default(96),
    ];
    registers.extend(LIMITS.map(|(pair, name, summary, defaults)| {
        let register = config(pair, name, Int, summary).default(defaults[usize::from(!is_reduced)]);
        if name == "Hysteres" { register.alias(format!("Hysteresis_{number}")) } else { register }
    }));
    let status = input(STATUS, format!("AnalogStatus0{number}"), Usint, !is_reduced, "errors");
    let name_bit =
        |register: Register, (bit, name)| register.bit(bit, format!("{name}AnalogInput0{number}"));
    registers.extend([
        config(ERROR_DELAY, "ErrorDelay", Uint, "conversions until an error shows")
            .range(0, 10)
            .default(2),
        config(SUM_ERROR_DELAY, "SumErrorDelay", Uint, "ms until the composite error shows")
            .default(4000),
        config(
            PREPARATION_INTERVAL,
            "PreparationInterval",
            Uint,
            "for holding the last valid value, in 0.1 ms",
        )
        .alias(format!("PreparationInterval0{number}")),
        input(
            INPUT,
            format!("AnalogInput0{number}"),
            Int,
            true,
            "input, with the replacement value strategy",
        )
        .usually_mapped(),
        input(
            RAW_INPUT,
            format!("AnalogInput0{number}_raw"),
            Int,
            !is_reduced,
            "input, without it",
        ),
        input(
            SAMPLE_TIME,
            format!("AnalogSampletime0{number}"),
            Dint,
            true,
            "NetTime of the last conversion, in µs",
        )
        .offered_if(!is_reduced),
        input(
            SHORT_SAMPLE_TIME,
            format!("AnalogSampletime0{number}_16bit"),
            Int,
            true,
            "its lower 16 bits",
        )
        .offered_if(!is_reduced),
        STATUS_BITS.into_iter().fold(status, name_bit).usually_mapped(),
    ]);
    registers
}
