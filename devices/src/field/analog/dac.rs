//! A current output: the slew-rate staircase and the second-order low-pass behind it, in closed form
//! (X20AO2438 data sheet, 4 and 11.5.2).

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use x2xsim_core::Time;

use super::complex::Complex;
use super::piece::{Shape, Signal};

/// The filter's cutoff in Hz. Its damping is not published; it is taken to be Butterworth's.
const CUTOFF: f64 = 19.0;
const DECAY: f64 = TAU * CUTOFF * FRAC_1_SQRT_2;
const POLE: Complex = Complex::new(-DECAY, DECAY);
/// The transient of a unit step: output and slope both start from zero.
const STEP_TRANSIENT: Complex = Complex::new(-1.0, 1.0);
/// After this a transient is a billionth of what it was, and is dropped.
const SETTLING: Time = Time::from_millis(250);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Slew {
    /// In mA.
    pub step: f64,
    /// Steps a second.
    pub clock: u32,
}

/// Even steps on a free-running clock, and a last one that takes what is left.
#[derive(Clone, Copy, Debug)]
struct Stairs {
    step: f64,
    clock: u32,
    first_tick: u64,
    even_steps: u64,
    first: Time,
}

impl Stairs {
    /// The transient of steps that never end, `seconds` after the first, less its periodic part.
    fn transient(&self, seconds: f64) -> Complex {
        let ratio = (POLE * -f64::from(self.clock).recip()).exp();
        STEP_TRANSIENT * self.step * (POLE * seconds).exp() / (Complex::ONE - ratio)
    }
}

/// The output is the converter's level plus the real part of the filter's transient.
#[derive(Clone, Debug, Default)]
pub struct Dac {
    since: Time,
    level: f64,
    transient: Complex,
    target: f64,
    stairs: Option<Stairs>,
    /// When the converter reaches the target.
    arrival: Time,
    settled: Time,
}

impl Dac {
    /// Heads for `target` in mA. The converter cannot put out less than `floor`, so it jumps there.
    pub fn drive(&mut self, now: Time, target: f64, floor: f64, slew: Option<Slew>) {
        let (before, transient) = self.state(now);
        let level = if slew.is_some() { before.max(floor) } else { target };
        let stairs = slew.filter(|_| level != target).map(|Slew { step, clock }| {
            let first_tick = now.periods(clock) + 1;
            let even_steps = ((target - level).abs() / step - 1e-6) as u64;
            let first = Time::of_periods(first_tick, clock);
            Stairs { step: step.copysign(target - level), clock, first_tick, even_steps, first }
        });
        let arrival = stairs.map_or(now, |stairs| {
            Time::of_periods(stairs.first_tick + stairs.even_steps, stairs.clock)
        });
        let transient = transient + STEP_TRANSIENT * (level - before);
        let settled = arrival + SETTLING;
        *self = Self { since: now, level, transient, target, stairs, arrival, settled };
    }

    pub fn target(&self) -> f64 {
        self.target
    }

    pub fn is_settled(&self, time: Time) -> bool {
        time >= self.settled
    }

    fn old_transient(&self, time: Time) -> Complex {
        self.transient * (POLE * (time - self.since).secs_f64()).exp()
    }

    /// The converter's level and the transient.
    fn state(&self, time: Time) -> (f64, Complex) {
        if self.is_settled(time) {
            return (self.target, Complex::default());
        }
        let Some(stairs) = self.stairs.filter(|stairs| time >= stairs.first) else {
            return (self.level, self.old_transient(time));
        };
        let steps = (time.periods(stairs.clock) + 1 - stairs.first_tick).min(stairs.even_steps);
        let (level, seconds) =
            (self.level + stairs.step * steps as f64, (time - stairs.first).secs_f64());
        // The steps so far are a geometric series.
        let transient = self.old_transient(time) + stairs.transient(seconds)
            - stairs.transient(seconds - steps as f64 / f64::from(stairs.clock));
        if time < self.arrival {
            return (level, transient);
        }
        let last = STEP_TRANSIENT * (POLE * (time - self.arrival).secs_f64()).exp();
        (self.target, transient + last * (self.target - level))
    }

    fn climbing(&self, time: Time) -> Option<Stairs> {
        self.stairs.filter(|stairs| (stairs.first..self.arrival).contains(&time))
    }

    fn ripple(&self, time: Time) -> Complex {
        match self.climbing(time) {
            Some(stairs) => {
                self.old_transient(time) + stairs.transient((time - stairs.first).secs_f64())
            }
            None => self.state(time).1,
        }
    }
}

impl Signal for Dac {
    fn value(&self, time: Time) -> f64 {
        let (level, transient) = self.state(time);
        level + transient.re
    }

    /// The filter leaves at most 2 nA of the single steps, so their line stands for them.
    fn line(&self, time: Time) -> (f64, f64, Time) {
        match (self.climbing(time), self.stairs) {
            (Some(stairs), _) => {
                let slope = stairs.step * f64::from(stairs.clock);
                let seconds = (time - stairs.first).secs_f64() - DECAY.recip();
                (self.level + stairs.step / 2.0 + slope * seconds, slope, self.arrival)
            }
            (None, Some(stairs)) if time < stairs.first => (self.level, 0.0, stairs.first),
            _ if self.is_settled(time) => (self.target, 0.0, Time::NEVER),
            _ => (self.target, 0.0, self.settled),
        }
    }

    fn ripples(&self, time: Time, sink: &mut dyn FnMut(Shape)) {
        if !self.is_settled(time) {
            sink(Shape::Wave { amplitude: self.ripple(time), rate: POLE });
        }
    }

    fn swing(&self, time: Time) -> f64 {
        self.ripple(time).abs()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The step response of a Butterworth low-pass of second order.
    fn step_response(seconds: f64) -> f64 {
        let angle = DECAY * seconds.max(0.0);
        1.0 - libm::exp(-angle) * (libm::cos(angle) + libm::sin(angle))
    }

    #[test]
    fn a_staircase_is_the_sum_of_its_steps_and_of_its_pieces() {
        // The coarsest staircase: 128 steps of 488 nA at 3300 Hz, here 16 of them and a half.
        let (step, mut dac) = (0.0625, Dac::default());
        dac.drive(Time::ZERO, 16.5 * step, 0.0, Some(Slew { step, clock: 3300 }));
        for time in (0..400).map(|index| Time::from_micros(index * 97)) {
            let of_step = |tick| step_response(time.secs_f64() - f64::from(tick) / 3300.0);
            let expected = step * ((1..=16).map(of_step).sum::<f64>() + 0.5 * of_step(17));
            assert!((dac.value(time) - expected).abs() < 1e-6, "{time}");
            let mut sum = 0.0;
            let end = time + Time::NANOSECOND;
            dac.pieces(time, end, (-99.0, 99.0), &mut |piece| sum += piece.shape.initial());
            assert!((sum - expected).abs() < 2e-6, "{time}");
        }
    }
}
