//! What the configuration registers of a channel stand for (data sheet, 5.4 and 5.5), and what is
//! doubtful in them. A `channel` counts from 0 here.

use x2xsim_core::{DataType, Finding, FunctionModel, Key, Registers, Time};

use super::registers::{
    ERROR_DELAY, INPUT, LIMITS, LOWER_LIMIT, MODE, PREPARATION_INTERVAL, Pair, RAW_INPUT,
    SAMPLERATE, SUM_ERROR_DELAY, UPPER_LIMIT,
};
use crate::field::hart;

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

    /// Keeps a value within the range of the register.
    pub fn clamp(self, value: i64) -> i64 {
        let (least, most) = [(0, 32_767), (0, 25_000), (-8192, 32_767), (0, 65_535)][self.0];
        value.clamp(least, most)
    }

    /// What the 16 bits of a register stand for.
    fn decode(self, value: i64) -> i64 {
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
            true => normalisation.decode(registers.get(pair.of(channel))),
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

pub fn read(registers: &Registers, model: FunctionModel, channel: usize) -> Settings {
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

/// The (U)INT registers of the channels that use 0 to 65535.
pub fn unsigned(registers: &Registers) -> Vec<(Key, DataType)> {
    let pairs = LIMITS.iter().map(|(pair, ..)| *pair).chain([INPUT, RAW_INPUT]);
    let channels =
        (0..2).filter(|&channel| normalisation(registers, channel) == Normalisation::UNSIGNED);
    channels
        .flat_map(|channel| pairs.clone().map(move |pair| (pair.of(channel), DataType::Uint)))
        .collect()
}

pub fn review(registers: &Registers, model: FunctionModel, channel: usize) -> Vec<Finding> {
    let (own, number) = (read(registers, model, channel), channel + 1);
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
        let pair = if is_set(LOWER_LIMIT) { LOWER_LIMIT } else { UPPER_LIMIT };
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
