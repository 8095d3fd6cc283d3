//! Keeps simulated time from running ahead of the wall clock, and measures how far it falls behind.

use std::time::{Duration, Instant};

use x2xsim_scenarios::Time;

use super::network::{LONGEST_WAIT, Network};
use crate::console;

/// The lag of the first warning. The next comes when it has doubled.
const NOTABLE_LAG: Duration = Duration::from_millis(100);
/// A lock-step client that is silent for longer has paused the run, which then does not catch up.
const PAUSE: Duration = Duration::from_millis(50);

pub fn speed_argument(text: &str) -> Result<f64, String> {
    let speed = text.trim().trim_end_matches(['x', 'X']).parse().ok();
    speed
        .filter(|speed| (1e-6..=1e9).contains(speed))
        .ok_or_else(|| "write a number from 0.000001 to 1e9, such as 0.5 or 60".to_owned())
}

pub struct Pace {
    speed: f64,
    task_cycle: Time,
    can_pause: bool,
    /// The wall clock at simulated time zero.
    origin: Instant,
    /// `None` until the run begins.
    last_active: Option<Instant>,
    worst_lag: Duration,
    notable_lag: Duration,
}

impl Pace {
    pub fn new(speed: f64, task_cycle: Time, can_pause: bool) -> Self {
        Self {
            speed,
            task_cycle,
            can_pause,
            origin: Instant::now(),
            last_active: None,
            worst_lag: Duration::ZERO,
            notable_lag: NOTABLE_LAG,
        }
    }

    /// Waits a short while at most for the next task cycle to be over on the clock. Returns how far
    /// the run may then go from `now` towards `end`.
    pub fn wait(&mut self, now: Time, end: Time, network: &Network) -> Time {
        match self.last_active.map(|last| last.elapsed()) {
            None => self.origin = Instant::now(),
            Some(silence) if self.can_pause && silence > PAUSE => self.origin += silence,
            Some(_) => {}
        }
        let due = self.on_the_clock(end.min(now + self.task_cycle));
        if let Some(early) = due.checked_sub(self.origin.elapsed()) {
            network.run_for(early.min(LONGEST_WAIT));
        }
        let elapsed = self.origin.elapsed();
        self.note_lag(elapsed.saturating_sub(due), now);
        match Time::from_nanos((elapsed.as_nanos() as f64 * self.speed) as u64) {
            reached if reached >= end => end,
            reached => reached.floor_to(self.task_cycle).max(now),
        }
    }

    /// The simulation has just had its turn.
    pub fn note_activity(&mut self) {
        self.last_active = Some(Instant::now());
    }

    pub fn report(&self) {
        console::note(format!(
            "at speed {} the run was at most {:.1?} behind the clock",
            self.speed, self.worst_lag
        ));
    }

    fn on_the_clock(&self, time: Time) -> Duration {
        Duration::try_from_secs_f64(time.secs_f64() / self.speed).unwrap_or(Duration::MAX)
    }

    fn note_lag(&mut self, lag: Duration, now: Time) {
        self.worst_lag = self.worst_lag.max(lag);
        if lag >= self.notable_lag {
            self.notable_lag = 2 * lag;
            console::note(format!(
                "warning: at {now} the run is {lag:.1?} behind the clock; \
                 if that grows, lower --speed"
            ));
        }
    }
}
