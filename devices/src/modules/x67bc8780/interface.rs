//! What all function models share: the transmit buffer with its trigger, and the error state.

use x2xsim_core::Registers;

use super::registers::{ERROR_ACKNOWLEDGMENT, ERROR_ID, ERROR_STATE, TX_TRIGGER};
use crate::field::can::{CanBus, Frame, NodeId};

pub struct Interface {
    pub node: NodeId,
    /// The objects that wait for the trigger.
    collected: Vec<Frame>,
    error_state: u8,
    /// Whether an error is shown although its acknowledgment bit is set.
    pub is_acknowledging: bool,
}

impl Interface {
    pub fn new(node: NodeId) -> Self {
        Self { node, collected: Vec::new(), error_state: 0, is_acknowledging: false }
    }

    /// The objects in the transmit buffer, the one on the bus included.
    #[inline]
    pub fn unsent(&self, bus: &CanBus) -> usize {
        self.collected.len() + bus.unsent(self.node)
    }

    /// A disabled interface drops the object.
    #[inline]
    pub fn transmit(&mut self, frame: Frame, bus: &mut CanBus, registers: &Registers) {
        self.collected.push(frame);
        self.trigger(bus, registers);
    }

    /// Once started, the transmission goes on until the buffer is empty.
    #[inline]
    pub fn trigger(&mut self, bus: &mut CanBus, registers: &Registers) {
        let is_reached = self.collected.len() as i64 >= registers.get(TX_TRIGGER);
        if is_reached || bus.unsent(self.node) > 0 || !bus.is_enabled(self.node) {
            self.collected.drain(..).for_each(|frame| bus.transmit(self.node, frame));
        }
    }

    #[inline]
    pub fn show_errors(&mut self, bus: &mut CanBus, registers: &mut Registers) {
        let alarms = bus.fetch_alarms(self.node).0;
        if alarms | self.error_state != 0 {
            let quit = registers.get(ERROR_ACKNOWLEDGMENT) as u8;
            self.error_state = self.error_state & !quit | alarms & registers.get(ERROR_ID) as u8;
            self.is_acknowledging = self.error_state & quit != 0;
            registers.set(ERROR_STATE, self.error_state.into());
        }
    }
}
