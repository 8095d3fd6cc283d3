//! The situations that a campaign should reach. One that never did has proved little.

use x2xsim_core::Time;
use x2xsim_core::flatstream::Deframer;
use x2xsim_core::monitor::{Direction, SequenceEvent};
use x2xsim_core::setup::StreamPlan;

/// Something worth reaching.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Situation {
    CounterWrap,
    FullWindow,
    LostHandshake,
    LostAcknowledgment,
    LostTail,
    LossDuringResend,
    Resynchronisation,
}

impl Situation {
    /// All of them.
    pub const ALL: [Self; 7] = [
        Self::CounterWrap,
        Self::FullWindow,
        Self::LostHandshake,
        Self::LostAcknowledgment,
        Self::LostTail,
        Self::LossDuringResend,
        Self::Resynchronisation,
    ];

    /// Its name, and what it takes to reach it.
    pub const fn describe(self) -> (&'static str, &'static str) {
        const FORWARD: &str = "it takes Forward above 1, and messages of several sequences";
        match self {
            Self::CounterWrap => ("counter wrap", "it takes at least seven sequences"),
            Self::FullWindow => {
                ("full window", "it takes a message of as many sequences as Forward")
            }
            Self::LostHandshake => {
                ("loss in the handshake", "it takes a fault that loses transfers")
            }
            Self::LostAcknowledgment => {
                ("lost acknowledgment", "it takes a fault that loses transfers")
            }
            Self::LostTail => ("lost tail", FORWARD),
            Self::LossDuringResend => ("loss during a resend", FORWARD),
            Self::Resynchronisation => {
                ("resynchronisation", "it takes a fault that brings a module down")
            }
        }
    }
}

/// A set of situations.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Reached(u8);

impl Reached {
    pub fn contains(self, situation: Situation) -> bool {
        self.0 >> situation as u8 & 1 == 1
    }

    fn add(&mut self, situation: Situation, is_reached: bool) {
        self.0 |= u8::from(is_reached) << situation as u8;
    }
}

/// The moments that a fault can be aimed at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Edge {
    Handshake,
    Sequence,
    FullWindow,
    Tail,
    /// The last sequence before a pause, after which only acknowledgments can keep a resend off.
    Last,
    Resend,
    Acknowledgment,
}

#[derive(Default)]
struct Lane {
    forward: u8,
    mtu: usize,
    deframer: Deframer,
    /// The bytes that have been handed over and not yet been on the MTU.
    unframed: usize,
    was_synchronised: bool,
    /// Until when what was last written is on its way.
    handshake_until: Time,
    resend_until: Time,
    acknowledgment_until: Time,
}

/// Follows one stream.
pub(super) struct Follower {
    lanes: [Lane; 2],
    crossing: Time,
    pub reached: Reached,
}

impl Follower {
    /// `crossing` is how long an image is on the buses.
    pub fn new(plan: &StreamPlan, crossing: Time) -> Self {
        let lanes = [plan.controller, plan.module].map(|sender| Lane {
            forward: sender.forward,
            mtu: sender.mtu.into(),
            ..Lane::default()
        });
        Self { lanes, crossing, reached: Reached::default() }
    }

    pub fn handed_over(&mut self, direction: Direction, bytes: usize) {
        self.lanes[direction as usize].unframed += bytes;
    }

    /// Takes in a step, and returns whether it is an `edge`.
    pub fn follow(
        &mut self,
        time: Time,
        direction: Direction,
        step: &SequenceEvent<'_>,
        edge: Edge,
    ) -> bool {
        let other_acknowledges =
            time <= self.lanes[direction.opposite() as usize].acknowledgment_until;
        let (lane, reached, arrival) =
            (&mut self.lanes[direction as usize], &mut self.reached, time + self.crossing);
        match *step {
            SequenceEvent::Handshake { .. } => {
                lane.handshake_until = arrival;
                return edge == Edge::Handshake;
            }
            SequenceEvent::Synchronised => {
                reached.add(Situation::Resynchronisation, lane.was_synchronised);
                (lane.was_synchronised, lane.deframer) = (true, Deframer::default());
            }
            SequenceEvent::Sent { again: true, .. } => {
                reached.add(Situation::LostTail, lane.unframed == 0);
                lane.resend_until = arrival;
                return matches!(edge, Edge::Resend | Edge::Sequence);
            }
            SequenceEvent::Sent { counter, bytes, unacknowledged, .. } => {
                lane.deframer.read(bytes, |piece, _| {
                    lane.unframed = lane.unframed.saturating_sub(piece.len())
                });
                reached.add(Situation::CounterWrap, counter == 0);
                reached.add(Situation::FullWindow, unacknowledged >= lane.forward);
                return edge == Edge::Sequence
                    || (edge == Edge::FullWindow && unacknowledged >= lane.forward)
                    || (edge == Edge::Last && lane.unframed == 0)
                    || (edge == Edge::Tail && lane.unframed < 2 * lane.mtu);
            }
            SequenceEvent::Taken { .. } => {
                lane.acknowledgment_until = arrival;
                return edge == Edge::Acknowledgment;
            }
            SequenceEvent::TransferLost => {
                reached.add(Situation::LostHandshake, time <= lane.handshake_until);
                reached.add(Situation::LossDuringResend, time <= lane.resend_until);
                reached.add(Situation::LostAcknowledgment, other_acknowledges);
            }
            SequenceEvent::Resynchronising | SequenceEvent::Acknowledged { .. } => {}
        }
        false
    }
}
