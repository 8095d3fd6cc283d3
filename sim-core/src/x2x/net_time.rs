//! NetTime: 32-bit microseconds that all stations share (X20AI2438 data sheet, 3.4).

use crate::Time;

/// The NetTime at `nanos` into a run that began at `start`. It wraps after 71.6 minutes.
pub(crate) fn net_time(start: i32, nanos: i64) -> i32 {
    start.wrapping_add(nanos.div_euclid(1000) as i32)
}

/// A module's own clock, which drifts and is set right at the start of each cycle that reaches it.
#[derive(Clone, Debug)]
pub(crate) struct ModuleClock {
    pub start: i32,
    pub cycle: Time,
    /// In parts per billion.
    pub drift: i64,
    /// The last correction, while none arrive; else never.
    pub cut_off_at: Time,
}

impl ModuleClock {
    pub fn net_time(&self, time: Time) -> i32 {
        let error = if self.drift == 0 {
            0
        } else {
            let adrift = time - time.floor_to(self.cycle).min(self.cut_off_at);
            i128::from(adrift.nanos()) * i128::from(self.drift) / 1_000_000_000
        };
        net_time(self.start, (time.nanos() as i64).wrapping_add(error as i64))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sign_changes_and_the_counter_overflows_when_the_data_sheet_says() {
        let nanos = |minutes: i64, seconds: i64, micros: i64| {
            ((minutes * 60 + seconds) * 1_000_000 + micros) * 1000
        };
        assert_eq!(net_time(0, nanos(35, 47, 483_647)), i32::MAX);
        assert_eq!(net_time(0, nanos(35, 47, 483_648)), i32::MIN);
        assert_eq!(net_time(0, nanos(71, 34, 967_296)), 0);
    }

    #[test]
    fn drift_builds_up_only_since_the_last_correction() {
        let mut clock = ModuleClock {
            start: 0,
            cycle: Time::from_millis(20),
            drift: 100_000,
            cut_off_at: Time::NEVER,
        };
        assert_eq!(clock.net_time(Time::from_millis(1010)), 1_010_001);
        clock.cut_off_at = Time::ZERO;
        assert_eq!(clock.net_time(Time::from_millis(1010)), 1_010_101);
    }
}
