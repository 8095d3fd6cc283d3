//! A node's protocol controller, bit by bit and without a clock. Recessive is `true`.

use super::Frame;
use super::frame::{ACK_SLOT, Bits, INTERMISSION_BITS, TAIL_BITS};

const FLAG_BITS: u8 = 6;
const DELIMITER_BITS: u8 = 8;
/// The recessive bits in a row that show an idle bus.
const IDLE_BITS: u8 = 11;
/// How often a node has to see them after bus-off.
const RECOVERY_RUNS: u8 = 128;
const STUFF_WIDTH: u8 = 5;

/// What a bit is to a controller. A number counts the bits of the phase that are over.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Phase {
    #[default]
    Disabled,
    /// It has to see an idle bus `runs` times more, after being enabled or after bus-off.
    Waiting {
        runs: u8,
        recessive: u8,
    },
    Idle,
    /// From the start of frame to the CRC.
    Stuffed,
    Tail(u8),
    /// An active error flag, or an overload flag.
    DominantFlag(u8),
    PassiveFlag,
    /// Other nodes' flags, which may last longer than its own.
    AfterFlag(u8),
    Delimiter(u8),
    Intermission(u8),
}

/// The five kinds of error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Violation {
    Bit,
    Stuff,
    Crc,
    Form,
    Acknowledgment,
}

/// What a bit has brought.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outcome {
    Nothing,
    Sent,
    Received(Frame),
    Error(Violation),
}

#[derive(Clone, Debug, Default)]
pub(super) struct Controller {
    pub phase: Phase,
    /// The transmit and the receive error counter.
    pub tec: u16,
    pub rec: u16,
    /// It stays the transmitter until it loses arbitration or the bus is idle.
    pub is_transmitter: bool,
    own: Bits,
    last_arbitration_bit: u8,
    seen: Bits,
    /// The frame that `seen` stands for, if its CRC is right.
    frame: Option<Frame>,
    /// The last level, and how often it has come in a row.
    run: (bool, u8),
    is_overload: bool,
    /// A passive transmitter was not acknowledged, which only counts if someone else objects.
    on_probation: bool,
}

impl Controller {
    /// It joins once it has seen an idle bus.
    pub fn enabled() -> Self {
        Self { phase: Phase::Waiting { runs: 1, recessive: 0 }, ..Self::default() }
    }

    #[inline]
    pub fn is_passive(&self) -> bool {
        self.tec.max(self.rec) > 127
    }

    #[inline]
    pub fn is_bus_off(&self) -> bool {
        self.tec > 255
    }

    /// The start of frame begins, with a frame of its own or without.
    pub fn begin(&mut self, own: Option<&Frame>) {
        (self.phase, self.is_transmitter) = (Phase::Stuffed, own.is_some());
        (self.seen, self.run) = Default::default();
        if let Some(frame) = own {
            (self.own, self.last_arbitration_bit) = (frame.bits(), frame.last_arbitration_bit());
        }
    }

    /// The level that it drives in the current bit.
    #[inline]
    pub fn output(&self) -> bool {
        match (self.phase, self.run) {
            (Phase::Stuffed, (level, STUFF_WIDTH)) if self.is_transmitter => !level,
            (Phase::Stuffed, _) if self.is_transmitter => self.own.get(self.seen.count),
            (Phase::Tail(ACK_SLOT), _) => self.is_transmitter || self.frame.is_none(),
            (Phase::DominantFlag(_), _) => false,
            _ => true,
        }
    }

    /// Counts a frame that has gone through.
    #[inline]
    pub fn succeed(&mut self) {
        match self.is_transmitter {
            true => self.tec = self.tec.saturating_sub(1),
            false => self.rec = self.rec.saturating_sub(1).min(127),
        }
    }

    /// Ends a bit in which it has sampled `level`.
    #[inline]
    pub fn step(&mut self, level: bool) -> Outcome {
        let outcome = self.advance(level);
        if self.is_bus_off() && !matches!(self.phase, Phase::Waiting { .. }) {
            (self.phase, self.is_transmitter) =
                (Phase::Waiting { runs: RECOVERY_RUNS, recessive: 0 }, false);
        }
        outcome
    }

    #[inline]
    fn advance(&mut self, level: bool) -> Outcome {
        self.phase = match self.phase {
            Phase::Disabled | Phase::Idle => self.phase,
            Phase::Stuffed => return self.stuffed_bit(level),
            Phase::Tail(place) => return self.tail_bit(place, level),
            Phase::Waiting { runs, recessive } => self.waiting_bit(runs, recessive, level),
            Phase::DominantFlag(_) if level => return self.fail(Violation::Bit, 8),
            Phase::DominantFlag(done) if done + 1 < FLAG_BITS => Phase::DominantFlag(done + 1),
            Phase::DominantFlag(_) => Phase::AfterFlag(0),
            Phase::PassiveFlag => {
                if !level && std::mem::take(&mut self.on_probation) {
                    self.blame(8);
                }
                self.extend_run(level);
                if self.run.1 == FLAG_BITS { Phase::AfterFlag(0) } else { Phase::PassiveFlag }
            }
            Phase::AfterFlag(_) if level => Phase::Delimiter(1),
            Phase::AfterFlag(done) => {
                let was_first_to_object = done == 0 && !self.is_transmitter && !self.is_overload;
                if was_first_to_object || done == 7 {
                    self.blame(8);
                }
                Phase::AfterFlag(done % 8 + 1)
            }
            Phase::Delimiter(done) if done + 1 < DELIMITER_BITS => match level {
                true => Phase::Delimiter(done + 1),
                false => return self.detect(Violation::Form),
            },
            Phase::Delimiter(_) if level => Phase::Intermission(0),
            Phase::Intermission(done) if done + 1 == INTERMISSION_BITS => match level {
                true => Phase::Idle,
                false => {
                    self.begin(None);
                    return self.stuffed_bit(level);
                }
            },
            Phase::Intermission(done) if level => Phase::Intermission(done + 1),
            Phase::Delimiter(_) | Phase::Intermission(_) => self.overload(),
        };
        Outcome::Nothing
    }

    fn waiting_bit(&mut self, runs: u8, recessive: u8, level: bool) -> Phase {
        if !level || recessive + 1 < IDLE_BITS {
            Phase::Waiting { runs, recessive: if level { recessive + 1 } else { 0 } }
        } else if runs > 1 {
            Phase::Waiting { runs: runs - 1, recessive: 0 }
        } else {
            (self.tec, self.rec) = (0, 0);
            Phase::Idle
        }
    }

    #[inline]
    fn stuffed_bit(&mut self, level: bool) -> Outcome {
        let is_stuff_bit = self.run.1 == STUFF_WIDTH;
        if self.is_transmitter && level != self.output() {
            if level || self.seen.count > self.last_arbitration_bit {
                return self.detect(Violation::Bit);
            } else if is_stuff_bit {
                return self.fail(Violation::Stuff, 0);
            }
            self.is_transmitter = false;
        }
        if is_stuff_bit && level == self.run.0 {
            return self.detect(Violation::Stuff);
        } else if level && self.seen.count == 0 {
            // The edge was a glitch, not a start of frame.
            self.phase = Phase::Idle;
            return Outcome::Nothing;
        } else if !is_stuff_bit {
            self.seen.push(level);
        }
        self.extend_run(level);
        if self.run.1 < STUFF_WIDTH && self.seen.is_complete() {
            (self.phase, self.frame) = (Phase::Tail(0), self.seen.decode());
        }
        Outcome::Nothing
    }

    fn tail_bit(&mut self, place: u8, level: bool) -> Outcome {
        let is_last = place + 1 == TAIL_BITS;
        match self.frame {
            _ if place == ACK_SLOT && level && self.is_transmitter => {
                let is_excused = self.is_passive();
                let outcome = self.fail(Violation::Acknowledgment, if is_excused { 0 } else { 8 });
                self.on_probation = is_excused;
                outcome
            }
            Some(_) if place == ACK_SLOT && level => self.detect(Violation::Bit),
            // A receiver has accepted the frame before the last bit; the transmitter has not.
            Some(frame) if is_last && (level || !self.is_transmitter) => {
                self.succeed();
                self.phase = if level { Phase::Intermission(0) } else { self.overload() };
                if self.is_transmitter { Outcome::Sent } else { Outcome::Received(frame) }
            }
            _ if place != ACK_SLOT && !level => self.detect(Violation::Form),
            None if place > ACK_SLOT => self.detect(Violation::Crc),
            _ => {
                self.phase = Phase::Tail(place + 1);
                Outcome::Nothing
            }
        }
    }

    #[inline]
    fn extend_run(&mut self, level: bool) {
        self.run = (level, if level == self.run.0 { self.run.1 + 1 } else { 1 });
    }

    fn overload(&mut self) -> Phase {
        self.is_overload = true;
        Phase::DominantFlag(0)
    }

    fn detect(&mut self, violation: Violation) -> Outcome {
        self.fail(violation, if self.is_transmitter { 8 } else { 1 })
    }

    /// The error that makes a node passive still gets an active flag.
    fn fail(&mut self, violation: Violation, penalty: u16) -> Outcome {
        self.phase = if self.is_passive() { Phase::PassiveFlag } else { Phase::DominantFlag(0) };
        (self.run, self.is_overload, self.on_probation) = Default::default();
        self.blame(penalty);
        Outcome::Error(violation)
    }

    fn blame(&mut self, penalty: u16) {
        match self.is_transmitter {
            true => self.tec += penalty,
            false => self.rec = (self.rec + penalty).min(255),
        }
    }
}
