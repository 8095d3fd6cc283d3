//! A cable with TxD, RxD, RTS and CTS crossed over, or a plug that loops them back.

mod step;

use x2xsim_core::Time;
use x2xsim_core::probe::Probe;
use x2xsim_core::queue::MessageQueue;

use super::receiver::Receiver;
use super::transmitter::Transmitter;
use super::{BUFFER_SIZE, Errors, PortSettings, Rts};

/// The program of a device on a line.
pub trait Peer {
    /// Takes one frame that has arrived at `now`.
    fn receive(&mut self, now: Time, frame: &[u8]);

    /// Adds what is due at `now` to the transmit buffer. It is called whenever the line acts.
    fn transmit(&mut self, now: Time, buffer: &mut MessageQueue);

    /// When it next has something to add to `buffer`, if nothing arrives.
    fn next_work(&self, buffer: &MessageQueue) -> Time;
}

/// One of a line's two ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct End(usize);

#[derive(Default)]
struct Port {
    name: String,
    /// `None` while it is disabled.
    settings: Option<PortSettings>,
    peer: Option<Box<dyn Peer>>,
    bytes_received: u64,
    /// Whether it asks the other end to stop: because of its fill level, or because it was told to.
    locked: bool,
    unready: bool,
    /// What it last said by XON or XOFF, and when it says so again.
    said_stop: bool,
    repeat_at: Time,
    rts: bool,
    /// The levels of TxD and RTS that the probe has been told.
    shown: [Option<bool>; 2],
}

impl Port {
    #[inline(always)]
    fn follow_level(&mut self, level: usize) {
        if let Some(PortSettings { lock, unlock, .. }) = self.settings {
            self.locked = level > lock || (self.locked && level >= unlock.max(1));
        }
    }

    fn is_bare(&self) -> bool {
        self.peer.is_none()
            && self.settings.is_some_and(|own| !own.obeys_cts && own.reads_in_bulk())
    }
}

/// An RS232 line.
#[derive(Default)]
pub struct SerialLine {
    ports: [Port; 2],
    transmitters: [Transmitter; 2],
    receivers: [Receiver; 2],
    attached: usize,
    looped: bool,
    now: Time,
    next_event: Time,
    /// Whether only modules are on it, all enabled, and with no handshake.
    is_bare: bool,
}

impl SerialLine {
    /// Makes it an echo plug.
    pub fn loop_back(&mut self) {
        self.looped = true;
    }

    /// Gives the next free end, disabled, to the module or device `name`.
    pub fn attach(&mut self, name: &str) -> End {
        let end = self.attached.min(1);
        self.attached = end + 1;
        self.ports[end].name = name.to_owned();
        End(end)
    }

    /// Attaches a device. Devices come before modules, so it gets [`SerialLine::DEVICE`].
    pub fn attach_peer(&mut self, name: &str, settings: PortSettings, peer: Box<dyn Peer>) {
        let end = self.attach(name);
        self.ports[end.0].peer = Some(peer);
        self.configure(end, Some(settings));
    }

    /// The end of an attached device.
    pub const DEVICE: End = End(0);

    /// Does all that happens up to and including `until`. The calls below act at that instant.
    #[inline]
    pub fn advance(&mut self, until: Time, probe: &mut Probe<'_>) {
        while self.next_event <= until {
            self.now = self.now.max(self.next_event);
            self.step(probe);
        }
        self.now = self.now.max(until);
    }

    /// When something next happens; at once after a change from outside.
    #[inline]
    pub fn next_event(&self) -> Time {
        self.next_event
    }

    /// Enables or disables an end, and empties its buffers.
    pub fn configure(&mut self, End(end): End, settings: Option<PortSettings>) {
        let source = self.other(end);
        self.transmitters[end].reset(self.now);
        self.receivers[end].reset(self.now, &mut self.transmitters[source].wire);
        let port = &mut self.ports[end];
        (port.settings, port.locked, port.said_stop) = (settings, false, false);
        port.repeat_at = self.now
            + settings
                .and_then(|settings| settings.xon_xoff)
                .map_or(Time::NEVER, |handshake| handshake.period);
        self.is_bare = false;
        self.stir();
    }

    /// Changes what drives an enabled end's RTS line.
    pub(crate) fn drive_rts(&mut self, End(end): End, rts: Rts) {
        if let Some(settings) = &mut self.ports[end].settings {
            settings.rts = rts;
        }
        self.is_bare = false;
        self.stir();
    }

    /// Has an enabled end ignore errors, and end frames on them, as `like` says.
    pub(crate) fn mask_errors(&mut self, End(end): End, like: &PortSettings) {
        if let Some(settings) = &mut self.ports[end].settings {
            (settings.ignored, settings.ending) = (like.ignored, like.ending);
        }
    }

    /// Has an end ask the other to stop, by RTS and XOFF, or to go on.
    pub fn set_ready(&mut self, End(end): End, ready: bool) {
        self.ports[end].unready = !ready;
        self.stir();
    }

    /// Whether an end has not been told to stop the other.
    pub fn is_ready(&self, End(end): End) -> bool {
        !self.ports[end].unready
    }

    /// Adds a message to an end's transmit buffer. A disabled end drops it.
    #[inline]
    pub fn transmit(&mut self, End(end): End, message: &[u8]) {
        if self.ports[end].settings.is_some() {
            self.transmitters[end].queue.push(message);
            self.stir();
        }
    }

    /// The free bytes of an end's transmit buffer.
    #[inline]
    pub(crate) fn transmit_room(&self, End(end): End) -> usize {
        BUFFER_SIZE.saturating_sub(self.transmitters[end].level(self.now))
    }

    /// The messages that an end has not finished sending.
    #[inline]
    pub(crate) fn unsent_messages(&self, End(end): End) -> usize {
        self.transmitters[end].queue.len()
    }

    /// When an end may next have frames or errors to fetch.
    #[inline]
    pub(crate) fn next_news(&self, End(end): End) -> Time {
        let receiver = &self.receivers[end];
        if receiver.frames.is_empty() && receiver.errors.0 == 0 {
            self.next_event
        } else {
            Time::ZERO
        }
    }

    /// Whether an end has complete frames.
    #[inline]
    pub(crate) fn has_frames(&self, End(end): End) -> bool {
        !self.receivers[end].frames.is_empty()
    }

    /// Hands over an end's complete frames. They take up its buffer until [`SerialLine::release`].
    #[inline]
    pub(crate) fn fetch_frames(&mut self, End(end): End, mut take: impl FnMut(&[u8])) {
        let receiver = &mut self.receivers[end];
        receiver.frames.drain(|frame| {
            take(frame);
            receiver.backlog += frame.len();
        });
    }

    /// Frees the fetched bytes, except for the last `still_held`.
    #[inline]
    pub(crate) fn release(&mut self, End(end): End, still_held: usize) {
        // A port that is not locked has planned for less room, which does no harm.
        if std::mem::replace(&mut self.receivers[end].backlog, still_held) != still_held
            && self.ports[end].locked
        {
            self.stir();
        }
    }

    /// An end's errors since the last call, and an overrun while its buffer is full.
    #[inline]
    pub(crate) fn fetch_errors(&mut self, End(end): End) -> (Errors, bool) {
        let receiver = &mut self.receivers[end];
        (std::mem::take(&mut receiver.errors), receiver.level() >= BUFFER_SIZE)
    }

    /// The bytes that a device has received, and the characters that had an error.
    pub fn counters(&self, End(end): End) -> (u64, u64) {
        (self.ports[end].bytes_received, self.receivers[end].error_count)
    }

    /// The level that arrives at an end's CTS pin.
    pub fn cts(&self, End(end): End) -> bool {
        self.ports[self.other(end)].rts
    }

    /// Has the line look at everything again, at its current instant.
    #[inline]
    pub fn stir(&mut self) {
        self.next_event = self.now;
    }

    #[inline]
    fn other(&self, end: usize) -> usize {
        if self.looped { end } else { 1 - end }
    }
}
