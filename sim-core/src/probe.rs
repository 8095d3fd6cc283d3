//! What a simulation tells those who listen. Listening never changes a result.

use crate::monitor::{Direction, SequenceEvent, Violation};
use crate::signal::Signal;
use crate::{Time, Value};

bitflags::bitflags! {
    /// The kinds of event. An event that nobody asked for is not even built.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Topics: u16 {
        /// [`Event::Signal`] and [`Event::Reply`].
        const SIGNALS = 1;
        /// [`Event::HandedOver`].
        const HANDED_OVER = 1 << 1;
        /// [`Event::Delivered`].
        const DELIVERED = 1 << 2;
        /// [`Event::State`], [`Event::Fault`] and [`Event::Violation`].
        const STATES = 1 << 3;
        /// [`Event::Sequence`].
        const SEQUENCES = 1 << 4;
        /// [`Event::Frame`].
        const FRAMES = 1 << 5;
        /// [`Event::Wire`].
        const WIRES = 1 << 6;
        /// [`Event::Audio`].
        const AUDIO = 1 << 7;
    }
}

/// What the bytes of an [`Event::Frame`] are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LinkType {
    /// An Ethernet frame without its checksum.
    Ethernet,
    /// The 16 bytes of a SocketCAN frame, with the identifier big-endian.
    SocketCan,
}

/// Something that happened. A `module` is a place in the setup.
///
/// Events come in time order, except that frames, wires and audio are in order only for each name,
/// and may come up to [`MAX_LINE_DELAY`] late.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub enum Event<'a> {
    /// A watched signal has its first or a new value.
    Signal { signal: &'a Signal, value: Value },
    /// The answer to an acyclic read has reached the task; `None` if the module is missing.
    Reply { module: usize, register: &'a str, value: Option<Value> },
    /// The program or the module has given a message to its sender. Messages count from 1.
    HandedOver { module: usize, direction: Direction, number: u64, bytes: &'a [u8] },
    /// The module or the program has got a whole message.
    Delivered { module: usize, direction: Direction, bytes: &'a [u8] },
    /// A part of the system is in a new state, such as `com`, `state`, `RUN`.
    State { subject: &'a str, key: &'a str, state: &'a str },
    /// A fault begins or ends.
    Fault { subject: &'a str, kind: &'a str, active: bool },
    /// A promise was broken.
    Violation(&'a Violation),
    /// A step of the Flatstream protocol. `direction` is the one that the messages travel in.
    Sequence { module: usize, direction: Direction, step: SequenceEvent<'a> },
    /// A frame starts on a network.
    Frame { network: &'a str, link_type: LinkType, bytes: &'a [u8] },
    /// A wire, such as `com.TxD`, has its first or a new logic level.
    Wire { name: &'a str, level: bool },
    /// Samples of the signal at a port, such as `ai.1`. Between two such events there is silence.
    Audio { port: &'a str, rate: u32, samples: &'a [i16] },
}

/// How far, besides one bus cycle, a line's events may lag behind the simulation.
pub const MAX_LINE_DELAY: Time = Time::from_secs(3);

/// Listens to a simulation.
pub trait Observer {
    /// What it wants to hear. It may be told more.
    fn topics(&self) -> Topics;

    /// Something happened at `time`.
    fn observe(&mut self, time: Time, event: &Event<'_>);

    /// Whether the simulation is to return early, after the instant that it has just run. Only an
    /// observer of [`Topics::SEQUENCES`] is asked.
    fn pauses(&self) -> bool {
        false
    }
}

/// Nobody.
impl Observer for () {
    fn topics(&self) -> Topics {
        Topics::empty()
    }

    fn observe(&mut self, _: Time, _: &Event<'_>) {}
}

/// The way to the observer.
pub struct Probe<'a> {
    topics: Topics,
    observer: &'a mut dyn Observer,
}

impl<'a> Probe<'a> {
    /// A probe that leads to `observer`.
    pub fn new(observer: &'a mut dyn Observer) -> Self {
        Self { topics: observer.topics(), observer }
    }

    /// Whether anybody listens to `topic`.
    #[inline]
    pub fn wants(&self, topic: Topics) -> bool {
        self.topics.intersects(topic)
    }

    /// Builds and passes on an event, if anybody listens to `topic`.
    #[inline]
    pub fn emit<'e>(&mut self, topic: Topics, time: Time, event: impl FnOnce() -> Event<'e>) {
        if self.wants(topic) {
            self.observer.observe(time, &event());
        }
    }

    /// Reports an [`Event::State`].
    pub fn state(&mut self, time: Time, subject: &str, key: &str, state: &str) {
        self.emit(Topics::STATES, time, || Event::State { subject, key, state });
    }

    #[inline]
    pub(crate) fn pauses(&self) -> bool {
        self.wants(Topics::SEQUENCES) && self.observer.pauses()
    }

    #[inline]
    pub(crate) fn reborrow(&mut self) -> Probe<'_> {
        Probe { topics: self.topics, observer: self.observer }
    }
}
