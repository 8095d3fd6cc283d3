//! The bridges' ends on the simulated lines. Each acts exactly as the scripted device that stands in
//! for it in a recording. A `bridge` is a place in [`crate::Scenario::bridges`].

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use x2xsim_core::field::Line;
use x2xsim_core::probe::{Observer, Probe};
use x2xsim_core::queue::MessageQueue;
use x2xsim_core::{Action, Time};
use x2xsim_devices::field::can::{self, CanBus};
use x2xsim_devices::field::current_loop::CurrentLoop;
use x2xsim_devices::field::hart;
use x2xsim_devices::field::serial::{self, BUFFER_SIZE, SerialLine};

use super::Live;
use super::record::Place;
use crate::devices::analog::loop_at;
use crate::devices::can::bus_at;

/// The bytes or frames that a bridge keeps until they are fetched.
const MOST_HEARD: usize = 1 << 20;

#[derive(Default)]
pub(crate) struct SerialMailbox {
    heard: Vec<u8>,
    waiting: VecDeque<(Time, Vec<u8>)>,
    waiting_bytes: usize,
}

pub(crate) struct SerialPeer(pub Line<SerialMailbox>);

impl serial::Peer for SerialPeer {
    fn receive(&mut self, _: Time, frame: &[u8]) {
        let heard = &mut self.0.borrow_mut().heard;
        if heard.len() < MOST_HEARD {
            heard.extend(frame);
        }
    }

    fn transmit(&mut self, now: Time, buffer: &mut MessageQueue) {
        while self.next_work(buffer) <= now {
            let mut mailbox = self.0.borrow_mut();
            let Some((_, bytes)) = mailbox.waiting.pop_front() else { break };
            mailbox.waiting_bytes -= bytes.len();
            buffer.push(&bytes);
        }
    }

    fn next_work(&self, buffer: &MessageQueue) -> Time {
        let due = self.0.borrow().waiting.front().map(|(time, _)| *time);
        due.filter(|_| buffer.byte_len() < BUFFER_SIZE).unwrap_or(Time::NEVER)
    }
}

/// What each bridge on a port has heard.
#[derive(Default)]
pub(crate) struct CanMailbox(BTreeMap<usize, Vec<(Time, can::Frame)>>);

/// Its own frames are queued at its node, so it only listens.
pub(crate) struct CanPeer(pub usize, pub Line<CanMailbox>);

impl can::Peer for CanPeer {
    fn receive(&mut self, now: Time, frame: &can::Frame) {
        let mut mailbox = self.1.borrow_mut();
        let heard = mailbox.0.entry(self.0).or_default();
        if heard.len() < MOST_HEARD {
            heard.push((now, *frame));
        }
    }

    fn transmit(&mut self, _: Time) -> Option<can::Frame> {
        None
    }

    fn next_work(&self) -> Time {
        Time::NEVER
    }
}

/// Among the master's replies: how many come before the one to the bridge's request, if it has one.
#[derive(Default)]
struct HartTurn(Option<usize>);

impl Live<'_> {
    /// Takes the bytes that have arrived at a serial bridge.
    pub fn serial_heard(&mut self, bridge: usize, observer: &mut dyn Observer) -> Vec<u8> {
        if self.now() > Time::ZERO {
            let last = self.now() - Time::NANOSECOND;
            self.line::<SerialLine>(bridge).borrow_mut().advance(last, &mut Probe::new(observer));
        }
        std::mem::take(&mut self.line::<SerialMailbox>(bridge).borrow_mut().heard)
    }

    /// Whether a serial bridge can take more to send.
    pub fn serial_has_room(&mut self, bridge: usize) -> bool {
        self.line::<SerialMailbox>(bridge).borrow().waiting_bytes < BUFFER_SIZE
    }

    /// Has a serial bridge send some bytes, behind those that it has.
    pub fn serial_send(&mut self, bridge: usize, bytes: Vec<u8>) {
        let (now, mailbox) = (self.now(), self.line::<SerialMailbox>(bridge));
        let keys = || format!("at = \"{now}\"\nhex = \"{}\"\n", hex::encode(&bytes));
        self.record(now, Place::Bridge(bridge), keys);
        mailbox.borrow_mut().waiting_bytes += bytes.len();
        mailbox.borrow_mut().waiting.push_back((now, bytes));
        self.line::<SerialLine>(bridge).borrow_mut().stir();
        self.wake_modules();
    }

    /// Takes the frames that a CAN bridge has received, with the times of their ends. The number says
    /// how many of its own frames have not got through yet.
    pub fn can_heard(
        &mut self,
        bridge: usize,
        observer: &mut dyn Observer,
    ) -> (Vec<(Time, can::Frame)>, usize) {
        let bus = self.bus(bridge, observer);
        let bus = bus.borrow();
        let node = bus.node(&self.scenario.bridges[bridge].name);
        let heard = self.line::<CanMailbox>(bridge).borrow_mut().0.remove(&bridge);
        (heard.unwrap_or_default(), node.map_or(0, |node| bus.unsent(node)))
    }

    /// Has a CAN bridge send a frame, behind those that it has.
    pub fn can_send(&mut self, bridge: usize, frame: can::Frame, observer: &mut dyn Observer) {
        let (now, bus) = (self.now(), self.bus(bridge, observer));
        self.record(now, Place::Bridge(bridge), || {
            format!("at = \"{now}\"\nframe = \"{frame}\"\n")
        });
        let node = bus.borrow().node(&self.scenario.bridges[bridge].name);
        node.into_iter().for_each(|node| bus.borrow_mut().transmit(node, frame));
        self.wake_modules();
    }

    /// Has a HART bridge send a request. It takes the next when [`Live::hart_reply`] has answered.
    pub fn hart_send(&mut self, bridge: usize, request: hart::Frame) {
        let (now, own) = (self.now(), &self.scenario.bridges[bridge]);
        let (name, terminal) = (&own.name, own.terminal);
        self.record(now, Place::Action, || {
            let digits = hex::encode(request.bytes());
            format!("at = \"{now}\"\nset = {{ \"{name}.request\" = \"{digits}\" }}\n")
        });
        let send = Action::Field(Arc::new(move |field, now, probe| {
            let line = loop_at(terminal, field, now, probe);
            let line = &mut *line.borrow_mut();
            let Some(device) = &mut line.secondary_master else { return };
            // The scenario can give the same master requests of its own.
            device.inbox = Some(VecDeque::new());
            let ahead = line.hart.masters[device.place].open_requests().count();
            field.line::<HartTurn>(terminal).borrow_mut().0 = Some(ahead);
            line.request(now, request);
        }));
        self.run.simulation().schedule(now, send);
    }

    /// The end of that request: the slave's reply, or one whose response code says what went wrong.
    pub fn hart_reply(&mut self, bridge: usize) -> Option<hart::Frame> {
        // Only the module advances the loop, so that a trace shows the reply where a replay does.
        let (line, turn) = (self.line::<CurrentLoop>(bridge), self.line::<HartTurn>(bridge));
        let (mut line, turn) = (line.borrow_mut(), &mut turn.borrow_mut().0);
        let ahead = turn.as_mut()?;
        let inbox = &mut line.secondary_master.as_mut()?.inbox;
        loop {
            match inbox.as_mut()?.pop_front()?.frame {
                frame if frame.kind() != hart::Kind::Reply => {}
                _ if *ahead > 0 => *ahead -= 1,
                reply => {
                    (*inbox, *turn) = (None, None);
                    return Some(reply);
                }
            }
        }
    }

    fn line<T: Default + 'static>(&mut self, bridge: usize) -> Line<T> {
        self.run.simulation().field().line(self.scenario.bridges[bridge].terminal)
    }

    fn bus(&mut self, bridge: usize, observer: &mut dyn Observer) -> Line<CanBus> {
        let (now, module) = (self.now(), self.scenario.bridges[bridge].terminal.module);
        bus_at(module, self.run.simulation().field(), now, &mut Probe::new(observer))
    }

    /// After any action in the field, the modules look at their lines again.
    fn wake_modules(&mut self) {
        let now = self.now();
        self.run.simulation().schedule(now, Action::Field(Arc::new(|_, _, _| {})));
    }
}
