//! A node: its controller, its bit clock, its buffers, and the program behind them.

use std::collections::VecDeque;

use x2xsim_core::Time;
use x2xsim_core::field::Terminal;

use super::Frame;
use super::controller::{Controller, Outcome, Phase};
use super::frame::INTERMISSION_BITS;

/// The further bits that an error-passive transmitter waits before its next frame.
const SUSPEND_BITS: u64 = 8;

/// The program of a device on a bus.
pub trait Peer {
    /// Takes another node's frame, which has ended at `now`.
    fn receive(&mut self, now: Time, frame: &Frame);

    /// Its next frame. It is asked when that is due, the bus is idle and its last frame has gone out.
    fn transmit(&mut self, now: Time) -> Option<Frame>;

    /// When its next frame is due, if nothing arrives.
    fn next_work(&self) -> Time;
}

/// How a node divides time into bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BitTiming {
    /// The length of a bit.
    pub bit: Time,
    /// From the start of a bit to its sample point.
    pub sample_point: Time,
    /// The most that one edge moves the bit clock.
    pub jump_width: Time,
}

impl BitTiming {
    /// The time quanta of a bit.
    pub const QUANTA: u64 = 16;

    /// From a rate in bit/s, the sample point in percent, and the jump width in quanta.
    pub fn new(baud: u32, sample_point: f64, jump_width: u64) -> Self {
        let bit = Time::of_periods(1, baud.max(1));
        Self {
            bit,
            sample_point: Time::from_nanos((bit.nanos() as f64 * sample_point / 100.0) as u64),
            jump_width: Time::from_nanos(bit.nanos() * jump_width / Self::QUANTA),
        }
    }
}

/// What has gone wrong at a node, as the bits of the register "CAN error state".
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Alarms(pub u8);

impl Alarms {
    /// It has detected a faulty frame.
    pub const WARNING: u8 = 1;
    /// An error counter is above 127.
    pub const PASSIVE: u8 = 2;
    /// The transmit error counter is above 255.
    pub const BUS_OFF: u8 = 4;
    /// A frame has found the receive buffer full.
    pub const OVERRUN: u8 = 8;
}

/// An entry of a module's receive buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Received {
    /// A frame.
    Frame(Frame),
    /// Frames are missing here, after an overrun or bus-off.
    Gap,
}

/// A node's figures.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Status {
    /// The frames that it has got through.
    pub frames_sent: u64,
    /// The frames that it has received and had room for.
    pub frames_received: u64,
    /// Those that it had no room for.
    pub overruns: u64,
    /// The errors that it has detected.
    pub errors: u64,
    /// The transmit error counter. Above 255 the node is bus-off.
    pub tec: u16,
    /// The receive error counter.
    pub rec: u16,
}

pub(super) struct Node {
    pub name: String,
    pub port: Terminal,
    pub timing: BitTiming,
    pub controller: Controller,
    pub outbox: VecDeque<Frame>,
    pub inbox: VecDeque<Received>,
    /// The entries that `inbox` may have.
    pub room: usize,
    pub alarms: Alarms,
    pub status: Status,
    peer: Option<Box<dyn Peer>>,
    peer_due: Time,
    suspended_until: Time,
    /// The part of the bus that it is connected to, and the level there.
    pub segment: usize,
    pub level: bool,
    pub frame_start: Time,
    bit_start: Time,
    /// The level at the sample point of this bit, as far as it is known, and of the bit before.
    sample: bool,
    last_sample: bool,
    /// Only one edge counts between two sample points; this is the point that ends that span.
    synchronised_until: Time,
}

impl Node {
    pub fn new(name: &str, port: Terminal, peer: Option<Box<dyn Peer>>) -> Self {
        Self {
            name: name.to_owned(),
            port,
            timing: BitTiming::default(),
            controller: Controller::default(),
            outbox: VecDeque::new(),
            inbox: VecDeque::new(),
            room: 0,
            alarms: Alarms::default(),
            status: Status::default(),
            peer_due: peer.as_ref().map_or(Time::NEVER, |peer| peer.next_work()),
            peer,
            suspended_until: Time::ZERO,
            segment: 0,
            level: true,
            frame_start: Time::ZERO,
            bit_start: Time::ZERO,
            sample: true,
            last_sample: true,
            synchronised_until: Time::ZERO,
        }
    }

    #[inline]
    pub fn is_enabled(&self) -> bool {
        self.controller.phase != Phase::Disabled
    }

    /// Whether its bit clock is running.
    #[inline]
    pub fn is_busy(&self) -> bool {
        !matches!(self.controller.phase, Phase::Disabled | Phase::Idle)
    }

    /// When it has something to do: the end of its bit, or else a frame to start.
    #[inline]
    pub fn next_work(&self) -> Time {
        match self.controller.phase {
            Phase::Disabled => Time::NEVER,
            Phase::Idle if self.outbox.is_empty() => self.peer_due.max(self.suspended_until),
            Phase::Idle => self.suspended_until,
            _ => self.bit_start + self.timing.bit,
        }
    }

    /// The frame that an idle node starts at `now`.
    #[inline]
    pub fn contend(&mut self, now: Time) -> Option<Frame> {
        if self.next_work() > now {
            return None;
        } else if let (true, Some(peer)) = (self.outbox.is_empty(), &mut self.peer) {
            self.outbox.extend(peer.transmit(now));
            self.peer_due = peer.next_work();
            if self.outbox.is_empty() {
                self.peer_due = self.peer_due.max(now + Time::NANOSECOND);
            }
        }
        self.outbox.front().copied()
    }

    /// The alarms whose cause lasts.
    #[inline]
    pub fn lasting_alarms(&self) -> u8 {
        u8::from(self.controller.is_passive()) * Alarms::PASSIVE
            + u8::from(self.controller.is_bus_off()) * Alarms::BUS_OFF
    }

    #[inline]
    pub fn confirm(&mut self) {
        self.outbox.pop_front();
        self.status.frames_sent += 1;
    }

    #[inline]
    pub fn deliver(&mut self, now: Time, frame: &Frame) {
        if let Some(peer) = &mut self.peer {
            peer.receive(now, frame);
            self.peer_due = peer.next_work();
        } else if self.inbox.len() < self.room {
            self.inbox.push_back(Received::Frame(*frame));
        } else {
            self.alarms.0 |= Alarms::OVERRUN;
            self.status.overruns += 1;
            return self.mark_gap();
        }
        self.status.frames_received += 1;
    }

    fn mark_gap(&mut self) {
        if self.peer.is_none() && self.inbox.back() != Some(&Received::Gap) {
            self.inbox.push_back(Received::Gap);
        }
    }

    /// The intermission ends at `time`.
    #[inline]
    pub fn go_idle(&mut self, time: Time) {
        let controller = &mut self.controller;
        let is_suspended = controller.is_transmitter && controller.is_passive();
        self.suspended_until =
            if is_suspended { time + self.timing.bit * SUSPEND_BITS } else { Time::ZERO };
        controller.phase = Phase::Idle;
    }

    /// Starts the bit clock at `now`.
    pub fn restart_clock(&mut self, now: Time) {
        (self.bit_start, self.sample, self.last_sample) = (now, self.level, true);
        self.synchronised_until = now + self.timing.sample_point;
    }

    pub fn begin_frame(&mut self, now: Time, own: Option<Frame>) {
        self.controller.begin(own.as_ref());
        self.frame_start = now;
        self.restart_clock(now);
    }

    #[inline]
    pub fn end_bit(&mut self, now: Time) -> Outcome {
        let was_bus_off = self.controller.is_bus_off();
        let outcome = self.controller.step(self.sample);
        (self.bit_start, self.last_sample, self.sample) = (now, self.sample, self.level);
        match outcome {
            Outcome::Nothing => {}
            Outcome::Sent => self.confirm(),
            Outcome::Received(frame) => self.deliver(now, &frame),
            Outcome::Error(_) => {
                self.alarms.0 |= Alarms::WARNING;
                self.status.errors += 1;
            }
        }
        self.alarms.0 |= self.lasting_alarms();
        if self.controller.phase == Phase::Idle {
            self.go_idle(now);
        } else if self.controller.is_bus_off() && !was_bus_off {
            self.mark_gap();
        }
        outcome
    }

    /// Follows the level at its pins.
    #[inline]
    pub fn see(&mut self, now: Time, level: bool) {
        let is_falling = self.level && !level;
        self.level = level;
        if is_falling && self.controller.phase == Phase::Intermission(INTERMISSION_BITS - 1) {
            self.go_idle(now);
        }
        if self.is_busy() {
            let is_sampled = now > self.bit_start + self.timing.sample_point;
            if is_falling && now > self.synchronised_until {
                self.synchronise(now, is_sampled);
            }
            if !is_sampled {
                self.sample = level;
            }
        } else if self.is_enabled() && !level {
            let own = self.contend(now);
            self.begin_frame(now, own);
        }
    }

    /// Moves the bit clock towards an edge to dominant.
    fn synchronise(&mut self, now: Time, is_sampled: bool) {
        let BitTiming { bit, sample_point, jump_width } = self.timing;
        if is_sampled && self.sample {
            self.bit_start = self.bit_start - (self.bit_start + bit - now).min(jump_width);
            self.synchronised_until = self.bit_start + bit + sample_point;
        } else if !is_sampled && self.last_sample && self.controller.output() {
            self.bit_start += (now - self.bit_start).min(jump_width);
            self.synchronised_until = self.bit_start + sample_point;
        }
    }
}
