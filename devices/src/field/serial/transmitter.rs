//! The sending half of a port.

use x2xsim_core::Time;
use x2xsim_core::queue::MessageQueue;

use super::PortSettings;
use super::wire::Wire;

#[derive(Debug, Default)]
pub(super) struct Transmitter {
    pub wire: Wire,
    pub queue: MessageQueue,
    /// The bytes of the oldest message that are on the wire, and those of the current frame.
    offset: usize,
    frame_length: usize,
    /// The end of the characters that are going out.
    pub busy_until: Option<Time>,
    /// The end of the silence after the last frame.
    quiet_until: Time,
    /// A handshake character that goes out before any data.
    pub urgent: Option<u8>,
}

impl Transmitter {
    /// The bytes in the buffer that have not started by `now`.
    #[inline(always)]
    pub fn level(&self, now: Time) -> usize {
        self.queue.byte_len() - self.offset
            + if self.busy_until.is_some() { self.wire.unsent(now) } else { 0 }
    }

    /// Ends the characters that are going out, if it is time.
    #[inline(always)]
    pub fn finish(&mut self, now: Time) {
        if self.busy_until.take_if(|end| *end <= now).is_some()
            && self.queue.front().is_some_and(|message| message.len() == self.offset)
        {
            self.queue.pop();
            self.offset = 0;
        }
    }

    /// Starts what may go out now: a whole frame, or `one_by_one` a character. Returns whether it did.
    #[inline(always)]
    pub fn start(
        &mut self,
        now: Time,
        settings: &PortSettings,
        cleared: bool,
        one_by_one: bool,
    ) -> bool {
        if self.busy_until.is_some() {
            return false;
        }
        if let Some(character) = self.urgent.take() {
            let end = self.wire.put(now, settings.format, &[character]);
            self.busy_until = Some(end);
            return true;
        }
        let Some(message) = self.queue.front().filter(|_| cleared && self.quiet_until <= now)
        else {
            return false;
        };
        let rest = &message[self.offset..];
        let (count, ends_frame) = settings
            .transmit_end
            .cut(self.frame_length, if one_by_one { &rest[..1] } else { rest });
        let end = self.wire.put(now, settings.format, &rest[..count]);
        self.busy_until = Some(end);
        self.offset += count;
        self.frame_length += count;
        if ends_frame || count == rest.len() {
            (self.frame_length, self.quiet_until) = (0, end + settings.transmit_end.silence);
        }
        true
    }

    #[inline(always)]
    pub fn next_event(&self, cleared: bool) -> Time {
        match self.busy_until {
            Some(end) => end,
            None if self.urgent.is_some() => Time::ZERO,
            None if cleared && !self.queue.is_empty() => self.quiet_until,
            None => Time::NEVER,
        }
    }

    /// Drops the buffer. The character that is going out is completed.
    pub fn reset(&mut self, now: Time) {
        let free_at = self.wire.cut(now);
        self.queue.clear();
        (self.offset, self.frame_length, self.quiet_until, self.urgent) = (0, 0, Time::ZERO, None);
        self.busy_until = Some(free_at).filter(|&end| end > now);
    }
}
