//! The receiving half of a port.
//!
//! Characters in the receiver's own format are taken whole, many at a time. Anything else is
//! sampled bit by bit as a UART does, which gives a mismatch its errors and garbled bytes.

use x2xsim_core::Time;
use x2xsim_core::queue::MessageQueue;

use super::wire::Wire;
use super::{BUFFER_SIZE, Errors, PortSettings};

/// The next thing that the receiver has to act on.
#[derive(Clone, Copy, Debug, Default)]
enum Step {
    #[default]
    None,
    /// Whole characters have arrived. Those that are `quiet` only have to be stored.
    Characters {
        count: usize,
        quiet: bool,
    },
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
    next: Step,
    next_at: Time,
}

impl Receiver {
    #[inline(always)]
    pub fn level(&self) -> usize {
        self.frames.byte_len() + self.backlog
    }

    /// Forgets everything and listens from `now` on.
    pub fn reset(&mut self, now: Time, wire: &mut Wire) {
        self.frames.clear();
        (self.backlog, self.errors, self.stopped, self.next) = (0, Errors(0), false, Step::None);
        self.listen_from(now, wire);
    }

    /// Works out the next step, and returns its time.
    #[inline(always)]
    pub fn plan(&mut self, wire: &Wire, settings: &PortSettings) -> Time {
        let start = match wire.front() {
            None => self.expect(Time::NEVER, Time::NEVER, Step::None),
            Some((burst, bytes))
                if burst.format == settings.format && self.listening_from <= burst.next_start =>
            {
                let (count, is_eventful) = self.uneventful(bytes, settings);
                let step = Step::Characters { count, quiet: !is_eventful };
                self.expect(burst.next_start, burst.end_of(count), step)
            }
            Some(_) => self.plan_sampling(wire, settings),
        };
        let silence = settings.receive_end.silence;
        if self.frames.unfinished_len() > 0
            && silence > Time::ZERO
            && self.last_character_end + silence <= start
        {
            (self.next, self.next_at) = (Step::Silence, self.last_character_end + silence);
        }
        self.next_at
    }

    /// Plans a step for something on the wire that begins at `start`, and returns that.
    #[inline(always)]
    fn expect(&mut self, start: Time, time: Time, step: Step) -> Time {
        (self.next, self.next_at) = (step, time);
        start
    }

    /// Takes the planned step, if it is time. A `deaf` receiver drops the characters.
    #[inline(always)]
    pub fn step(&mut self, now: Time, wire: &mut Wire, settings: &PortSettings, deaf: bool) {
        let time = self.next_at;
        if time > now {
            return;
        }
        match std::mem::take(&mut self.next) {
            Step::None => {}
            Step::Silence => self.frames.finish(),
            Step::Characters { count, quiet } => {
                if let Some((_, bytes)) = wire.front().filter(|_| !deaf) {
                    match quiet {
                        true => self.frames.extend(&bytes[..count]),
                        false => self.accept(&bytes[..count], 0, settings),
                    }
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

    /// How many of `bytes` can arrive at once, because only the last may have a consequence; and
    /// whether it may.
    #[inline(always)]
    fn uneventful(&self, bytes: &[u8], settings: &PortSettings) -> (usize, bool) {
        let room = BUFFER_SIZE.saturating_sub(self.level());
        if !settings.reads_in_bulk() || room == 0 {
            return (1, true);
        }
        settings.receive_end.cut(self.frames.unfinished_len(), &bytes[..bytes.len().min(room)])
    }

    #[cold]
    fn plan_sampling(&mut self, wire: &Wire, settings: &PortSettings) -> Time {
        let Some(edge) = wire.falling_edge(self.listening_from) else {
            return self.expect(Time::NEVER, Time::NEVER, Step::None);
        };
        let middle = |bit| middle_of(bit, edge, settings);
        // What has not been sent yet reads as 1, and planning is repeated when it is.
        if wire.level(middle(0)) {
            self.expect(edge, middle(0), Step::FalseStart)
        } else {
            self.expect(edge, middle(settings.format.stop_bit()), Step::Sampled(edge))
        }
    }

    fn accept(&mut self, bytes: &[u8], mut errors: u8, settings: &PortSettings) {
        if let (Some(handshake), &[character], 0) =
            (settings.xon_xoff, bytes, errors & !settings.ignored.0)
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
