//! Turns samples into statistics, and saves them every 10 s (data sheet, 7.7).

use x2xsim_core::{Key, Registers, Time};

use super::registers::{
    self, CLEAR_HUMIDITY, CLEAR_OPERATING_DATA, CLEAR_TEMPERATURE, CLR_STATISTICS, HUMIDITY_KEYS,
    ON_TIME_COMBINED, ON_TIME_CONNECTED, ON_TIME_DISCONNECTED, REL_HUMIDITY, TEMPERATURE_KEYS,
    TEMPERATURE_NOW,
};
use super::statistics::{HUMIDITY, Statistics, TEMPERATURE, Tracker, count_up};
use crate::field::climate::{Climate, Sample};

/// The samples from one save to the next.
const SAVE_INTERVAL: u64 = 10;

#[derive(Clone, Debug, Default)]
pub(super) struct Recorder {
    /// What is in the FRAM.
    pub saved: Statistics,
    /// The latest sample.
    sample: Sample,
    /// From the end of the configuration to the next reset.
    session: Option<Session>,
}

/// All that a reset loses.
#[derive(Clone, Debug, Default)]
struct Session {
    statistics: Statistics,
    is_connected: bool,
    /// ClrStatistics as it is now, and as the last sample found it.
    clear: u8,
    cleared: u8,
    humidity: Tracker,
    temperature: Tracker,
    unsaved_samples: u64,
    /// Whether the registers lack more than the progress of the running counters.
    has_news: bool,
}

impl Recorder {
    pub fn count_power_cycle(&mut self) {
        count_up(&mut self.saved.operation.power_cycles, 1);
    }

    pub fn reset(&mut self) {
        self.session = None;
    }

    /// The master is there or has gone. The first time, recording starts with the latest sample.
    pub fn set_connected(&mut self, is_connected: bool) {
        let session = self.session.get_or_insert_with(|| {
            let mut session = Session { statistics: self.saved, ..Session::default() };
            session.note(self.sample, 1);
            session
        });
        (session.is_connected, session.has_news) = (is_connected, true);
    }

    pub fn follow_clear_bits(&mut self, registers: &Registers) {
        if let Some(session) = &mut self.session {
            session.clear = registers.get(CLR_STATISTICS) as u8;
        }
    }

    /// Takes the samples up to `now`. Returns whether there were any.
    #[inline]
    pub fn advance(&mut self, climate: &mut Climate, now: Time) -> bool {
        let mut has_sampled = false;
        while let Some((sample, count)) = climate.take_samples(now) {
            has_sampled = true;
            let is_new = std::mem::replace(&mut self.sample, sample) != sample;
            let Some(session) = &mut self.session else { continue };
            session.has_news |= is_new || !session.is_settled();
            let after_save = (session.unsaved_samples + count) % SAVE_INTERVAL;
            if after_save < count {
                session.record(sample, count - after_save);
                self.saved = session.statistics;
            }
            session.record(sample, after_save.min(count));
            session.unsaved_samples = after_save;
        }
        has_sampled
    }

    /// Brings the registers up to date.
    pub fn show(&mut self, registers: &mut Registers) {
        let Some(session) = &mut self.session else { return };
        if std::mem::take(&mut session.has_news) {
            registers.set(REL_HUMIDITY, self.sample.humidity.into());
            registers.set(TEMPERATURE_NOW, self.sample.temperature.into());
            registers::show(&session.statistics, registers);
        } else {
            for (key, seconds) in session.running_counters().into_iter().flatten() {
                registers.set(key, seconds.into());
            }
        }
    }

    /// Whether the register counts each second at present.
    pub fn is_counting(&self, register: Key) -> bool {
        self.session.as_ref().is_some_and(|session| {
            session.running_counters().into_iter().flatten().any(|(key, _)| key == register)
        })
    }

    /// When a register may next change, besides the counting ones that are not `mapped`.
    pub fn next_work(&self, climate: &Climate, mapped: &[Key]) -> Time {
        match &self.session {
            None => Time::NEVER,
            Some(session)
                if session.is_settled() && !mapped.iter().any(|&key| self.is_counting(key)) =>
            {
                climate.next_difference()
            }
            Some(_) => climate.next_sample(),
        }
    }
}

impl Session {
    /// Whether one more of the same sample would only move the running counters.
    fn is_settled(&self) -> bool {
        self.clear == self.cleared && !self.humidity.is_waiting() && !self.temperature.is_waiting()
    }

    fn running_counters(&self) -> [Option<(Key, u32)>; 4] {
        let Statistics { operation, humidity, temperature } = &self.statistics;
        let runs = self.cleared & CLEAR_OPERATING_DATA == 0;
        [
            runs.then_some((ON_TIME_COMBINED, operation.combined)),
            runs.then_some(match self.is_connected {
                true => (ON_TIME_CONNECTED, operation.connected),
                false => (ON_TIME_DISCONNECTED, operation.disconnected),
            }),
            self.humidity.area.map(|area| (HUMIDITY_KEYS.time(area), humidity.areas[area].seconds)),
            (self.temperature.area)
                .map(|area| (TEMPERATURE_KEYS.time(area), temperature.areas[area].seconds)),
        ]
    }

    /// `count` seconds pass, each ending with this sample.
    fn record(&mut self, sample: Sample, count: u64) {
        if count == 0 {
            return;
        }
        self.cleared = self.clear;
        let operation = &mut self.statistics.operation;
        if self.clear & CLEAR_OPERATING_DATA != 0 {
            *operation = Default::default();
        } else {
            let (connected, disconnected) = (&mut operation.connected, &mut operation.disconnected);
            count_up(if self.is_connected { connected } else { disconnected }, count);
            count_up(&mut operation.combined, count);
        }
        self.note(sample, count);
    }

    fn note(&mut self, sample: Sample, count: u64) {
        let Statistics { humidity, temperature, .. } = &mut self.statistics;
        for (bit, tracker, record, scale, value) in [
            (CLEAR_HUMIDITY, &mut self.humidity, humidity, HUMIDITY, sample.humidity),
            (
                CLEAR_TEMPERATURE,
                &mut self.temperature,
                temperature,
                TEMPERATURE,
                sample.temperature,
            ),
        ] {
            if self.clear & bit != 0 {
                (*tracker, *record) = Default::default();
            } else {
                tracker.take(record, scale, value, count);
            }
        }
    }
}
