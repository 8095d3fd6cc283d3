//! What the firmware makes of the conversions: limits, delays, status bits and the replacement value
//! strategies (data sheet, 3.2).

use x2xsim_core::Time;

use super::hold::Hold;
use super::settings::Settings;

const UNDERFLOW: u8 = 1;
const OVERFLOW: u8 = 1 << 1;
const OPEN_LINE: u8 = 1 << 2;
const CONVERSION_ERROR: u8 = 1 << 3;
const SUM_ERROR: u8 = 1 << 4;
const SENSOR_ERROR: u8 = 1 << 6;
const SUPPLY_ERROR: u8 = 1 << 7;

/// The most that the sensor supply is made for, in mA.
const SENSOR_SUPPLY_LIMIT: f64 = 30.0;

#[derive(Default)]
pub struct Channel {
    settings: Settings,
    /// For underflow, overflow and an open line: the conversions in a row that have had it.
    pending: [u32; 3],
    /// The status without the composite error.
    errors: u8,
    sum_error_at: Time,
    hold: Hold,
    pub raw_value: i64,
    pub value: i64,
}

impl Channel {
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    pub fn configure(&mut self, settings: Settings) {
        let is_switched_off = settings.samplerate.is_none() && self.settings.samplerate.is_some();
        if is_switched_off || settings.normalisation != self.settings.normalisation {
            *self = Self::default();
        } else if settings.hold != self.settings.hold {
            self.hold = Hold::showing(self.value);
        }
        self.settings = settings;
    }

    fn set_errors(&mut self, time: Time, errors: u8) {
        if std::mem::replace(&mut self.errors, errors) == 0 {
            self.sum_error_at = time + self.settings.sum_error_delay;
        }
    }

    /// Takes a conversion's result in mA; `None` if the converter has failed.
    pub fn convert(&mut self, time: Time, current: Option<f64>) {
        let Some(current) = current else {
            return self.set_errors(time, self.errors | CONVERSION_ERROR);
        };
        let settings = self.settings;
        let value = settings.normalisation.scale(current);
        let excesses = [
            settings.lower_limit.map(|limit| limit - value),
            Some(value - settings.upper_limit),
            settings.open_loop_limit.map(|limit| limit - value),
        ];
        let mut errors = self.errors & SUPPLY_ERROR;
        for (bit, excess) in excesses.into_iter().enumerate() {
            let margin = if self.errors >> bit & 1 == 1 { settings.hysteresis } else { 0 };
            let is_wrong = excess.is_some_and(|excess| excess > -margin);
            self.pending[bit] = if is_wrong { self.pending[bit].saturating_add(1) } else { 0 };
            errors |= u8::from(is_wrong && self.pending[bit] >= settings.error_delay) << bit;
        }
        self.set_errors(
            time,
            errors | if current > SENSOR_SUPPLY_LIMIT { SENSOR_ERROR } else { 0 },
        );
        self.raw_value = settings.normalisation.clamp(value);
        self.value = match settings.hold {
            Some(interval) => {
                self.hold.store(time, interval, (self.pending == [0; 3]).then_some(self.raw_value));
                self.hold.output()
            }
            None if errors & OVERFLOW != 0 => settings.replacements[1],
            None if errors & (UNDERFLOW | OPEN_LINE) != 0 => settings.replacements[0],
            None => self.raw_value,
        };
    }

    /// Runs the timers up to `now`, and returns the status and when they next have work.
    #[inline]
    pub fn advance(&mut self, now: Time, has_supply_error: bool) -> (u8, Time) {
        self.set_errors(
            now,
            self.errors & !SUPPLY_ERROR | if has_supply_error { SUPPLY_ERROR } else { 0 },
        );
        let (status, mut due) = match self.errors {
            0 => (0, Time::NEVER),
            errors if self.sum_error_at <= now => (errors | SUM_ERROR, Time::NEVER),
            errors => (errors, self.sum_error_at),
        };
        if let Some(interval) = self.settings.hold {
            self.hold.advance(now, interval);
            self.value = self.hold.output();
            due = due.min(self.hold.next_work());
        }
        (status, due)
    }
}
