//! The receiving half of a port.
//!
//! Characters in the receiver's own format are taken whole, many at a time. Anything else is
//! sampled bit by bit as a UART does, which gives a mismatch its errors and garbled bytes.

use x2xsim_core::Time;
use x2xsim_core::queue::MessageQueue;

use super::wire::Wire;
use super::{BUFFER_SIZE, Errors, PortSettings, Rts};

/// The next thing that the receiver has to act on.
#[derive(Clone, Copy, Debug)]
enum Step {
    /// Whole characters have arrived.
    Characters(usize),
    /// The start bit that began at this edge is over by its middle.
    FalseStart,
    /// The character that began at this edge has reached the middle of its stop bit.
    Sampled(Time),
    Silence,
}

#[derive(Debug, Default)]
pub(super) struct Receiver {
    /// The complete frames, and the one that is arriving.
    pub frames: MessageQueue,
    /// Received bytes that still take up the buffer although they have left `frames`.
    pub backlog: usize,
    /// The errors since they were last fetched, and the number of all.
    pub errors: Errors,
    pub error_count: u64,
    /// Whether the other end has sent XOFF.
    pub stopped: bool,
    /// It looks for the next start bit from here on.
    listening_from: Time,
    last_character_end: Time,
    next: Option<(Time, Step)>,
}

impl Receiver {
    #[inline(always)]
    pub fn level(&self) -> usize {
        self.frames.byte_len() + self.backlog
    }

    /// Forgets everything and listens from `now` on.
    pub fn reset(&mut self, now: Time, wire: &mut Wire) {
        self.frames.clear();
        (self.backlog, self.errors, self.stopped, self.next) = (0, Errors(0), false, None);
        self.listen_from(now, wire);
    }

    /// Works out the next step, and returns its time.
    #[inline(always)]
    pub fn plan(&mut self, wire: &Wire, settings: &PortSettings) -> Time {
        let (start, arrival) = match wire.front() {
            None => (Time::NEVER, None),
            Some((burst, bytes))
                if burst.format == settings.format && self.listening_from <= burst.next_start =>
            {
                let count = self.uneventful(bytes, settings);
                (burst.next_start, Some((burst.end_of(count), Step::Characters(count))))
            }
            Some(_) => self.plan_sampling(wire, settings),
        };
        let silence = settings.receive_end.silence;
        let silent_at = self.last_character_end + silence;
        let times_out =
            silence > Time::ZERO && self.frames.unfinished_len() > 0 && silent_at <= start;
        self.next = if times_out { Some((silent_at, Step::Silence)) } else { arrival };
        self.next.map_or(Time::NEVER, |(time, _)| time)
    }

    /// Takes the planned step, if it is time. A `deaf` receiver drops the characters.
    #[inline(always)]
    pub fn step(&mut self, now: Time, wire: &mut Wire, settings: &PortSettings, deaf: bool) {
        let Some((time, step)) = self.next.take_if(|(time, _)| *time <= now) else { return };
        match step {
            Step::Silence => self.frames.finish(),
            Step::Characters(count) => {
                if let Some((_, bytes)) = wire.front().filter(|_| !deaf) {
                    self.accept(&bytes[..count], 0, settings);
                }
                wire.pass(count);
                (self.listening_from, self.last_character_end) = (time, time);
            }
            Step::FalseStart => {
                self.report(Errors::START_BIT, settings);
                self.listen_from(time, wire);
            }
            Step::Sampled(edge) => {
                let (data, errors) = sample(wire, edge, settings);
                if !deaf {
                    self.accept(&[data], errors, settings);
                }
                self.last_character_end = edge + settings.format.time_of(1);
                self.listen_from(time, wire);
            }
        }
    }

    fn listen_from(&mut self, time: Time, wire: &mut Wire) {
        self.listening_from = time;
        wire.pass_until(time);
    }

    /// How many of `bytes` can arrive at once, because only the last may have a consequence.
    #[inline(always)]
    fn uneventful(&self, bytes: &[u8], settings: &PortSettings) -> usize {
        if settings.xon_xoff.is_some() || !matches!(settings.rts, Rts::Active | Rts::Passive) {
            return 1;
        }
        let room = BUFFER_SIZE.saturating_sub(self.level()).max(1);
        settings.receive_end.cut(self.frames.unfinished_len(), &bytes[..bytes.len().min(room)]).0
    }

    #[cold]
    fn plan_sampling(&self, wire: &Wire, settings: &PortSettings) -> (Time, Option<(Time, Step)>) {
        let Some(edge) = wire.falling_edge(self.listening_from) else { return (Time::NEVER, None) };
        let middle = |bit| middle_of(bit, edge, settings);
        // What has not been sent yet reads as 1, and planning is repeated when it is.
        let step = if wire.level(middle(0)) {
            (middle(0), Step::FalseStart)
        } else {
            (middle(settings.format.stop_bit()), Step::Sampled(edge))
        };
        (edge, Some(step))
    }

    #[inline(always)]
    fn accept(&mut self, bytes: &[u8], mut errors: u8, settings: &PortSettings) {
        if let (Some(handshake), &[character], 0) = (settings.xon_xoff, bytes, errors)
            && (character == handshake.on || character == handshake.off)
        {
            self.stopped = character == handshake.off;
            return;
        }
        if self.level() >= BUFFER_SIZE {
            errors |= Errors::OVERRUN;
        } else {
            let (_, ends_frame) = settings.receive_end.cut(self.frames.unfinished_len(), bytes);
            self.frames.extend(bytes);
            if ends_frame {
                self.frames.finish();
            }
        }
        if errors != 0 {
            self.report(errors, settings);
        }
    }

    fn report(&mut self, errors: u8, settings: &PortSettings) {
        let detected = errors & !settings.ignored.0;
        self.errors.0 |= detected;
        self.error_count += u64::from(detected != 0);
        if detected & settings.ending.0 != 0 {
            self.frames.finish();
        }
    }
}

fn middle_of(bit: u64, edge: Time, settings: &PortSettings) -> Time {
    edge + Time::of_periods(2 * bit + 1, 2 * settings.format.baud)
}

/// The data and the errors of the character that starts at `edge`. Like a 16C550, it looks at the
/// first stop bit only.
fn sample(wire: &Wire, edge: Time, settings: &PortSettings) -> (u8, u8) {
    let format = settings.format;
    let level = |bit| wire.level(middle_of(bit, edge, settings));
    let data = (0..format.data_bits)
        .fold(0, |data, bit| data | u8::from(level(u64::from(bit) + 1)) << bit);
    let bad_parity =
        format.parity_of(data).is_some_and(|parity| parity != level(format.stop_bit() - 1));
    let errors = if bad_parity { Errors::PARITY } else { 0 }
        | if level(format.stop_bit()) { 0 } else { Errors::STOP_BIT };
    (data, errors)
}
