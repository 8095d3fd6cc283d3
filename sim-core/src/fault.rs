//! What can go wrong, and when it does.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::field::FieldFault;
use crate::powerlink::NodeTrouble;
use crate::{Random, Time};

/// What a fault does while it is active. A `module` or `link` is a place in the setup.
#[derive(Clone)]
#[allow(missing_docs)]
pub enum Effect {
    /// No transfer of the X2X Link arrives.
    LostCycle {
        link: usize,
    },
    /// One module's transfers fail their checksum.
    Checksum {
        module: usize,
        input: bool,
        output: bool,
    },
    /// The module and the stations behind it are cut off.
    CableBreak {
        before: usize,
    },
    Pulled {
        module: usize,
    },
    /// The module is held in reset, with power.
    Restart {
        module: usize,
    },
    NoIoSupply {
        module: usize,
    },
    ControllerRestart,
    /// Something at the nodes with these places in the network.
    Powerlink {
        nodes: std::ops::Range<usize>,
        trouble: NodeTrouble,
    },
    /// Something in the field, in whole cycles of the module's X2X Link.
    Field {
        module: usize,
        apply: FieldFault,
    },
}

/// When a fault is active, in whole cycles of what it hits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Schedule {
    /// The window opens with the cycle that contains this.
    pub at: Time,
    /// Its length, rounded up to at least one cycle.
    pub span: Time,
    /// The chance of each cycle in the window to start a burst. `None` hits the whole window.
    pub probability: Option<f64>,
    /// The fewest and the most cycles in a burst.
    pub burst: (u64, u64),
}

impl Schedule {
    /// Hits every cycle of a window.
    pub const fn window(at: Time, span: Time) -> Self {
        Self { at, span, probability: None, burst: (1, 1) }
    }
}

/// One fault of a scenario.
#[derive(Clone)]
pub struct Fault {
    /// What it hits, such as `com`.
    pub subject: String,
    /// What it is, such as `checksum-output`.
    pub kind: String,
    /// What it does.
    pub effect: Effect,
    /// When.
    pub schedule: Schedule,
}

struct Running {
    fault: Fault,
    period: Time,
    random: Option<Box<Random>>,
    /// The first cycle that is not decided yet, and the first after the window.
    cycles: std::ops::Range<u64>,
    active: bool,
}

impl Running {
    fn next_edge(&mut self) -> Time {
        let Schedule { probability, burst: (shortest, longest), .. } = self.fault.schedule;
        let cycles = &mut self.cycles;
        let step = match (&mut self.random, self.active) {
            (Some(random), false) => random.gap(probability.unwrap_or(1.0)),
            (Some(random), true) => random.between(shortest, longest).max(1),
            (None, false) => 0,
            (None, true) => u64::MAX,
        };
        cycles.start = cycles.start.saturating_add(step).min(cycles.end);
        if cycles.is_empty() && !self.active { Time::NEVER } else { self.period * cycles.start }
    }
}

/// The beginnings and ends of all faults, in time order.
#[derive(Default)]
pub(crate) struct FaultEdges {
    faults: Vec<Running>,
    edges: BinaryHeap<Reverse<(Time, usize)>>,
}

impl FaultEdges {
    /// Cycles that start before `now` are not hit.
    pub fn add(&mut self, fault: Fault, period: Time, seed: u64, now: Time) {
        let Schedule { at, span, probability, burst } = fault.schedule;
        // Only a fault's own description seeds it, so adding another one does not move it.
        let random = probability.map(|probability| {
            let is_twin = |other: &&Running| {
                (&other.fault.subject, &other.fault.kind, other.fault.schedule)
                    == (&fault.subject, &fault.kind, fault.schedule)
            };
            let twins = self.faults.iter().filter(is_twin).count();
            let (at, span, chance) = (at.nanos(), span.nanos(), probability.to_bits());
            let identity = format!(
                "fault {} {} {at} {span} {chance} {} {} {twins}",
                fault.subject, fault.kind, burst.0, burst.1
            );
            Box::new(Random::new(seed, &identity))
        });
        let first = at.cycle(period);
        let end = first.saturating_add(span.cycles_to_cover(period).max(1));
        let cycles = first.max(now.cycles_to_cover(period)).min(end)..end;
        let mut running = Running { fault, period, random, cycles, active: false };
        self.edges.push(Reverse((running.next_edge(), self.faults.len())));
        self.faults.push(running);
    }

    #[inline]
    pub fn next(&self) -> Time {
        self.edges.peek().map_or(Time::NEVER, |Reverse((time, _))| *time)
    }

    /// The next fault that begins (`true`) or ends at `now`.
    pub fn pop(&mut self, now: Time) -> Option<(&Fault, bool)> {
        loop {
            let mut top = self.edges.peek_mut().filter(|top| top.0.0 <= now)?;
            let index = top.0.1;
            let running = &mut self.faults[index];
            running.active = !running.active;
            top.0.0 = running.next_edge();
            if top.0.0 > now {
                drop(top);
                let running = &self.faults[index];
                return Some((&running.fault, running.active));
            }
            // One burst follows another without a gap, so the fault simply goes on.
            running.active = !running.active;
            top.0.0 = running.next_edge();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MS: Time = Time::from_millis(1);

    fn fault(schedule: Schedule) -> Fault {
        Fault {
            subject: "x2x".into(),
            kind: "lost-cycle".into(),
            effect: Effect::LostCycle { link: 0 },
            schedule,
        }
    }

    /// The cycles at which the last of the faults begins and ends.
    fn edges(schedules: &[Schedule]) -> Vec<u64> {
        let mut all = FaultEdges::default();
        schedules.iter().for_each(|&schedule| all.add(fault(schedule), MS, 1, Time::ZERO));
        let mut cycles = Vec::new();
        while all.next() != Time::NEVER {
            let now = all.next();
            if all.pop(now).is_some_and(|(fault, _)| Some(&fault.schedule) == schedules.last()) {
                cycles.push(now.cycle(MS));
            }
        }
        cycles
    }

    #[test]
    fn an_instant_hits_the_one_cycle_that_contains_it() {
        assert_eq!(edges(&[Schedule::window(Time::from_micros(203_900), Time::ZERO)]), [203, 204]);
    }

    #[test]
    fn a_window_is_rounded_up_to_whole_cycles() {
        assert_eq!(edges(&[Schedule::window(MS * 5, Time::from_micros(2_100))]), [5, 8]);
        assert_eq!(edges(&[Schedule::window(MS * 5, Time::NEVER)]), [5]);
    }

    #[test]
    fn random_hits_have_their_probability_and_stay_in_the_window() {
        let edges = edges(&[Schedule {
            probability: Some(0.3),
            ..Schedule::window(MS * 10, MS * 100_000)
        }]);
        let hit: u64 = edges.chunks(2).map(|pair| pair[1] - pair[0]).sum();
        // The binomial standard deviation is 145.
        assert!(hit.abs_diff(30_000) < 600, "{hit}");
        assert!(edges[0] >= 10 && *edges.last().unwrap() <= 100_010);
        assert!(edges.is_sorted_by(|a, b| a < b));
    }

    #[test]
    fn bursts_have_their_length() {
        let schedule = Schedule {
            at: Time::ZERO,
            span: MS * 100_000,
            probability: Some(0.0005),
            burst: (3, 5),
        };
        let mut lengths: Vec<_> =
            edges(&[schedule]).chunks(2).map(|pair| pair[1] - pair[0]).collect();
        lengths.sort();
        lengths.dedup();
        assert_eq!(lengths, [3, 4, 5]);
    }

    #[test]
    fn adding_a_fault_does_not_move_another() {
        let random = |probability| Schedule {
            probability: Some(probability),
            ..Schedule::window(MS, MS * 999)
        };
        assert_eq!(edges(&[random(0.1)]), edges(&[random(0.2), random(0.1)]));
    }
}
