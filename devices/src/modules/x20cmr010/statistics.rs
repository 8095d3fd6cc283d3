//! What the module records: operating data, extremes and histograms (data sheet, 6.1 and 6.2).

/// The samples after the first one in an area until it counts as entered.
const ENTRY_DELAY: u64 = 3;

/// The values of a measured quantity, and the areas of its histogram.
#[derive(Clone, Copy, Debug)]
pub struct Scale {
    /// The smallest and the largest value.
    pub range: (i16, i16),
    pub areas: usize,
    /// Where the second area starts.
    pub(super) first_limit: i16,
    pub(super) width: i16,
}

/// In %.
pub const HUMIDITY: Scale = Scale { range: (0, 100), areas: 10, first_limit: 10, width: 10 };
/// In 0.1 °C.
pub const TEMPERATURE: Scale =
    Scale { range: (-250, 1250), areas: 12, first_limit: -200, width: 100 };

impl Scale {
    fn area_of(self, value: i16) -> usize {
        let area = (value - self.first_limit).div_euclid(self.width) + 1;
        (area.max(0) as usize).min(self.areas - 1)
    }
}

/// All that the module saves in its FRAM.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Statistics {
    pub operation: OperatingData,
    pub humidity: Record,
    pub temperature: Record,
}

/// The times are in seconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct OperatingData {
    pub connected: u32,
    pub disconnected: u32,
    pub combined: u32,
    pub power_cycles: u32,
}

/// The statistics of one measured quantity.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Record {
    /// The smallest and the largest value, once there has been one.
    pub extremes: Option<(i16, i16)>,
    /// Those beyond the areas of its [`Scale`] stay 0.
    pub areas: [Area; TEMPERATURE.areas],
}

/// One bar of a histogram.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Area {
    pub entries: u32,
    pub seconds: u32,
}

/// A counter stops at its largest value.
pub(super) fn count_up(counter: &mut u32, by: u64) {
    *counter = u32::try_from(u64::from(*counter) + by).unwrap_or(u32::MAX);
}

/// Follows a quantity through the areas of its histogram.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Tracker {
    /// The area whose dwell time runs.
    pub area: Option<usize>,
    /// Another area that the value has reached, and how many samples in a row it has been there.
    reached: Option<(usize, u64)>,
}

impl Tracker {
    /// Whether an entry delay runs.
    pub fn is_waiting(&self) -> bool {
        self.reached.is_some()
    }

    /// Takes `count` equal samples. Each ends a second, which belongs to the area entered before it.
    pub fn take(&mut self, record: &mut Record, scale: Scale, value: i16, mut count: u64) {
        let (minimum, maximum) = record.extremes.unwrap_or((value, value));
        record.extremes = Some((minimum.min(value), maximum.max(value)));
        let area = scale.area_of(value);
        let seen = self.reached.take().filter(|(reached, _)| *reached == area);
        if self.area != Some(area) {
            let seen = seen.map_or(0, |(_, seen)| seen);
            let waiting = count.min(ENTRY_DELAY + 1 - seen);
            if let Some(old) = self.area {
                count_up(&mut record.areas[old].seconds, waiting);
            }
            count -= waiting;
            if seen + waiting <= ENTRY_DELAY {
                self.reached = Some((area, seen + waiting));
            } else {
                self.area = Some(area);
                count_up(&mut record.areas[area].entries, 1);
            }
        }
        count_up(&mut record.areas[area].seconds, count);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_area_includes_its_lower_limit() {
        let areas = |scale: Scale, values: &[i16]| {
            values.iter().map(|&value| scale.area_of(value) + 1).collect::<Vec<_>>()
        };
        assert_eq!(areas(HUMIDITY, &[0, 9, 10, 89, 90, 100]), [1, 1, 2, 9, 10, 10]);
        assert_eq!(
            areas(TEMPERATURE, &[-250, -201, -200, -1, 0, 799, 800, 1250]),
            [1, 1, 2, 3, 4, 11, 12, 12]
        );
    }

    #[test]
    fn a_dwell_time_stops_at_the_end_of_its_range() {
        let (mut tracker, mut record) = (Tracker::default(), Record::default());
        tracker.take(&mut record, HUMIDITY, 5, 1 << 33);
        assert_eq!(record.areas[0], Area { entries: 1, seconds: 4_294_967_295 });
    }

    #[test]
    fn equal_samples_count_the_same_together_as_one_by_one() {
        let [mut together, mut singly] = [(Tracker::default(), Record::default()); 2];
        let mut random = x2xsim_core::Random::new(1, "samples");
        for _ in 0..2000 {
            let (value, count) = (random.between(5, 35) as i16, random.between(1, 6));
            together.0.take(&mut together.1, HUMIDITY, value, count);
            (0..count).for_each(|_| singly.0.take(&mut singly.1, HUMIDITY, value, 1));
            assert_eq!(together.1, singly.1);
        }
    }
}
