//! All that a module's code can reach: its registers, its stream, its clock and its terminals.

use super::{Fidelity, FunctionModel, State};
use crate::field::{Field, Line, Terminal};
use crate::flatstream::{Confirmed, Endpoint};
use crate::monitor::{Direction, StreamMonitor};
use crate::probe::Probe;
use crate::setup::ModuleSetup;
use crate::x2x::ModuleClock;
use crate::{Key, Random, Registers, Time};

/// The part of a module that the simulator runs for it.
#[repr(C)]
pub(crate) struct Shell {
    /// The bytes of messages that the module can take.
    pub room: usize,
    pub state: State,
    pub endpoint: Option<Endpoint>,
    pub monitor: StreamMonitor,
    pub registers: Registers,
    pub clock: ModuleClock,
    /// When messages were last confirmed. The module learns of it in the
    /// next cycle, whether it is called before the stream's step or after.
    pub confirmed: (Time, Confirmed),
}

/// A module's view of the simulation during a call.
pub struct Context<'a> {
    pub(crate) now: Time,
    pub(crate) shell: &'a mut Shell,
    pub(crate) probe: Probe<'a>,
}

impl<'a> Context<'a> {
    /// The start of the bus cycle.
    #[inline]
    pub fn now(&self) -> Time {
        self.now
    }

    /// Where the module is in its life.
    #[inline]
    pub fn state(&self) -> State {
        self.shell.state
    }

    /// The registers.
    #[inline]
    pub fn registers(&mut self) -> &mut Registers {
        &mut self.shell.registers
    }

    /// The NetTime that the module's clock showed at `time`, in µs.
    pub fn net_time(&self, time: Time) -> i32 {
        self.shell.clock.net_time(time)
    }

    /// Queues a message for the controller. Without a stream it is dropped.
    ///
    /// The queue has no limit of its own: watch [`Context::unconfirmed_bytes`].
    #[inline]
    pub fn send(&mut self, message: &[u8]) {
        if let Some(endpoint) = &mut self.shell.endpoint
            && !message.is_empty()
        {
            endpoint.sender.send(message);
            self.shell.monitor.handed_over(Direction::Input, self.now, message, &mut self.probe);
        }
    }

    /// The sent messages that the controller has not confirmed.
    #[inline]
    pub fn unconfirmed_messages(&self) -> usize {
        self.unconfirmed().0
    }

    /// Their bytes.
    #[inline]
    pub fn unconfirmed_bytes(&self) -> usize {
        self.unconfirmed().1
    }

    /// Says how many bytes of further messages the module can take; beyond that the controller is
    /// held back. After a reset it is the largest message size.
    ///
    /// Room that grows with time needs no [`next_work`](crate::Module::next_work): the module is
    /// asked again before a sequence is refused.
    #[inline]
    pub fn set_room(&mut self, bytes: usize) {
        self.shell.room = bytes;
    }

    #[doc(hidden)]
    #[inline]
    pub fn probe(&mut self) -> &mut Probe<'a> {
        &mut self.probe
    }

    #[inline]
    fn unconfirmed(&self) -> (usize, usize) {
        let Some(queue) =
            self.shell.endpoint.as_ref().map(|endpoint| endpoint.sender.unconfirmed())
        else {
            return (0, 0);
        };
        match self.shell.confirmed {
            (time, Confirmed { messages, bytes }) if time == self.now => {
                (queue.len() + messages, queue.byte_len() + bytes)
            }
            _ => (queue.len(), queue.byte_len()),
        }
    }
}

/// Where a module is being built.
pub struct Site<'a> {
    pub(crate) index: usize,
    pub(crate) setup: &'a ModuleSetup,
    pub(crate) cycle: Time,
    pub(crate) field: &'a mut Field,
}

impl Site<'_> {
    /// The module's name in the scenario.
    pub fn name(&self) -> &str {
        &self.setup.name
    }

    /// Its function model.
    pub fn function_model(&self) -> FunctionModel {
        self.setup.model
    }

    /// The cycle of its X2X Link.
    pub fn bus_cycle(&self) -> Time {
        self.cycle
    }

    /// The scenario's fidelity.
    pub fn fidelity(&self) -> Fidelity {
        self.field.fidelity
    }

    /// A random stream of this module's own for `purpose`.
    pub fn random(&self, purpose: &str) -> Random {
        self.field.random(&format!("module {} {purpose}", self.name()))
    }

    /// The registers in its cyclic images, besides those of the stream.
    #[doc(hidden)]
    pub fn mapped_registers(&self) -> impl Iterator<Item = Key> {
        self.setup.cyclic.iter().map(|&id| self.setup.table[id].key())
    }

    /// The line at a channel, which counts from 1.
    #[doc(hidden)]
    pub fn line<T: Default + 'static>(&mut self, channel: u8) -> Line<T> {
        self.field.line(Terminal { module: self.index, channel })
    }
}
