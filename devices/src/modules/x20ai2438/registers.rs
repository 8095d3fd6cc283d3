//! The analog registers of the X20AI2438 (data sheet, 5.2 to 5.6), and the settings that they stand for.

use x2xsim_core::DataType::{Dint, Int, Uint, Usint};
use x2xsim_core::{Access, DataType, Finding, FunctionModel, Key, Register, Registers, Time};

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
const MODE: Pair = Pair(386, 40);
const SAMPLERATE: Pair = Pair(390, 40);
const ERROR_DELAY: Pair = Pair(418, 40);
const SUM_ERROR_DELAY: Pair = Pair(422, 40);
const PREPARATION_INTERVAL: Pair = Pair(466, 16);

/// The registers that are in the units of the input, with the data sheet's value for each
/// normalisation (5.5).
const LIMITS: [(Pair, &str, &str, [i64; 4]); 6] = [
    (Pair(394, 40), "OpenLoopLimit", "below it the line is open", [2621, 2000, -4096, 5243]),
    (Pair(398, 40), "LowerLimit", "below it there is underflow", [4718, 3600, -819, 9437]),
    (Pair(402, 40), "UpperLimit", "above it there is overflow", [27_524, 21_000, 32_767, 55_049]),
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

/// Bits 4 and 5 of AnMode.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Normalisation(usize);

impl Normalisation {
    const LIVE_ZERO: Self = Self(2);
    const UNSIGNED: Self = Self(3);

    /// The value for a current, as if the register had no end. The formulas are those of 5.5.
    pub fn scale(self, milliamps: f64) -> i64 {
        const SCALES: [(i64, i64, i64); 4] =
            [(0, 25, 32_767), (0, 25, 25_000), (4, 16, 32_767), (0, 25, 65_535)];
        // Whole nA first, so that a steady current on a half step does not flicker.
        let ((zero, span, full), nanoamps) = (SCALES[self.0], (milliamps * 1e6 + 0.5) as i64);
        let twice = (nanoamps.clamp(0, 1 << 30) - zero * 1_000_000) * full * 2;
        (twice + span * 1_000_000).div_euclid(span * 2_000_000)
    }

    pub fn limit(self, value: i64) -> i64 {
        let (least, most) = [(0, 32_767), (0, 25_000), (-8192, 32_767), (0, 65_535)][self.0];
        value.clamp(least, most)
    }

    /// What the 16 bits of a register stand for.
    fn read(self, value: i64) -> i64 {
        if self == Self::UNSIGNED { (value as u16).into() } else { (value as i16).into() }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Settings {
    /// `None` while the channel is off.
    pub samplerate: Option<u16>,
    pub normalisation: Normalisation,
    /// `None` if it is not monitored.
    pub open_loop_limit: Option<i64>,
    pub lower_limit: Option<i64>,
    pub upper_limit: i64,
    pub hysteresis: i64,
    /// The lower and the upper.
    pub replacements: [i64; 2],
    /// With the strategy that keeps the last valid value: the preparation interval.
    pub hold: Option<Time>,
    pub error_delay: u32,
    pub sum_error_delay: Time,
}

fn normalisation(registers: &Registers, channel: usize) -> Normalisation {
    Normalisation(registers.get(MODE.of(channel)) as usize >> 4 & 3)
}

/// The values of [`LIMITS`]. In the standard model, those left out follow the normalisation.
fn limits(registers: &Registers, model: FunctionModel, channel: usize) -> [i64; 6] {
    let normalisation = normalisation(registers, channel);
    LIMITS.map(|(pair, _, _, defaults)| {
        match model == FunctionModel::BUS_CONTROLLER || registers.is_configured(pair.of(channel)) {
            true => normalisation.read(registers.get(pair.of(channel))),
            false => defaults[normalisation.0],
        }
    })
}

/// Has the registers show the limits that are in use.
pub fn show_limits(registers: &mut Registers, model: FunctionModel, channel: usize) {
    for ((pair, ..), value) in LIMITS.iter().zip(limits(registers, model, channel)) {
        registers.set(pair.of(channel), value);
    }
}

pub fn settings(registers: &Registers, model: FunctionModel, channel: usize) -> Settings {
    let get = |pair: Pair| registers.get(pair.of(channel));
    let (has, normalisation) =
        (|bit: u8| get(MODE) >> bit & 1 == 1, normalisation(registers, channel));
    let [open_loop, lower, upper, hysteresis, low, high] = limits(registers, model, channel);
    // The data sheet's 32767 for 21 mA is cut off by the data type.
    let is_cut_off = normalisation == Normalisation::LIVE_ZERO && upper == i16::MAX.into();
    Settings {
        samplerate: has(0).then_some(get(SAMPLERATE) as u16),
        normalisation,
        open_loop_limit: has(1).then_some(open_loop),
        lower_limit: has(2).then_some(lower),
        upper_limit: if is_cut_off { normalisation.scale(21.0) } else { upper },
        hysteresis: hysteresis.max(0),
        replacements: [low, high],
        hold: has(3).then(|| Time::from_micros(100 * get(PREPARATION_INTERVAL) as u64)),
        error_delay: get(ERROR_DELAY) as u32,
        sum_error_delay: Time::from_millis(get(SUM_ERROR_DELAY) as u64),
    }
}

pub fn table(model: FunctionModel) -> Vec<Register> {
    let mut registers: Vec<_> =
        (0..2).flat_map(|channel| channel_registers(model, channel)).collect();
    registers.extend(hart::table(model, 1801));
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

/// The (U)INT registers of the channels that use 0 to 65535.
pub fn unsigned(registers: &Registers) -> Vec<(Key, DataType)> {
    let pairs = LIMITS.iter().map(|(pair, ..)| *pair).chain([INPUT, RAW_INPUT]);
    let channels =
        (0..2).filter(|&channel| normalisation(registers, channel) == Normalisation::UNSIGNED);
    channels.flat_map(|channel| pairs.clone().map(move |pair| (pair.of(channel), Uint))).collect()
}

pub fn review(registers: &Registers, model: FunctionModel, channel: usize) -> Vec<Finding> {
    let (own, number) = (settings(registers, model, channel), channel + 1);
    let mut findings = hart::review(registers, channel);
    let Some(samplerate) = own.samplerate else { return findings };
    let is_set = |pair: Pair| registers.is_configured(pair.of(channel));
    let mut warn = |pair: Pair, message: String, help: String| {
        findings.push(Finding::warning(pair.of(channel), message, help));
    };
    let left_out: Vec<_> = (LIMITS.iter().filter(|(pair, ..)| !is_set(*pair)))
        .map(|(_, name, _, defaults)| {
            format!("{name}_{number} = {}", defaults[own.normalisation.0])
        })
        .collect();
    if model == FunctionModel::BUS_CONTROLLER && own.normalisation.0 != 0 && !left_out.is_empty() {
        let message = format!(
            "the default limits of this function model are meant for another normalisation than AnMode_{number} has"
        );
        warn(MODE, message, format!("set {}", left_out.join(", ")));
    }
    if own.lower_limit.is_some_and(|lower| lower >= own.upper_limit) {
        let pair = if is_set(LIMITS[1].0) { LIMITS[1].0 } else { LIMITS[2].0 };
        let message =
            format!("LowerLimit_{number} is not below UpperLimit_{number}, so no value is valid");
        warn(pair, message, "give the limits in the units of the normalisation".to_owned());
    }
    if own.hold.is_none() && registers.get(PREPARATION_INTERVAL.of(channel)) != 0 {
        let message = "this has no effect with replacement values".to_owned();
        warn(
            PREPARATION_INTERVAL,
            message,
            format!("set bit 3 of AnMode_{number} to hold the last valid value"),
        );
    }
    if samplerate < 48 {
        let message =
            "the input's low-pass is too slow for conversions faster than 10 ms".to_owned();
        warn(SAMPLERATE, message, "the data sheet advises 48 or more".to_owned());
    }
    findings
}
