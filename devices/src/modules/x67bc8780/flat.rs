//! Function model Flat: one object out and up to two in, in each cycle (data sheet, 5.6 to 5.8).

use x2xsim_core::{Registers, Site};

use super::interface::Interface;
use super::object;
use super::registers::*;
use crate::field::can::{CanBus, Received};

#[derive(Default)]
pub struct Flat {
    /// The receive buffers in which it shows objects.
    buffers: &'static [Buffer],
    /// The last TXCount that was taken.
    tx_count: u8,
    rx_count: u8,
    /// The data to transmit, and the value that each of their registers had when they were taken.
    data: u64,
    views: [u32; VIEWS.len()],
    /// TXCountReadBack and RXCount.
    shown: [u8; 2],
    /// Whether the latches have to follow in the next cycle.
    pub is_latching: bool,
}

impl Flat {
    /// Leaves receive buffer 1 unused if the program only sees buffer 0.
    pub fn new(site: &Site<'_>) -> Self {
        let is_mapped = |buffer: Buffer| site.mapped_registers().any(|key| buffer.contains(key));
        let count = if RX_BUFFERS.map(is_mapped) == [true, false] { 1 } else { 2 };
        Self { buffers: &RX_BUFFERS[..count], ..Self::default() }
    }

    pub fn reset(&mut self) {
        *self = Self { buffers: self.buffers, ..Self::default() };
    }

    #[inline]
    pub fn cycle(
        &mut self,
        interface: &mut Interface,
        bus: &mut CanBus,
        registers: &mut Registers,
    ) {
        let tx_count = registers.get(TX_COUNT) as u8;
        if tx_count != self.tx_count && self.take_object(interface, bus, registers) {
            self.tx_count = tx_count;
        }
        for buffer in self.buffers {
            let Some(entry) = bus.fetch(interface.node) else { break };
            show(*buffer, entry, registers);
            self.rx_count = self.rx_count.wrapping_add(1);
        }
        let flags = registers.get(INFO_FLAGS);
        let counter = |bit: u8, count: u8, level: usize| {
            if flags >> bit & 1 == 0 { count } else { count & 0x0f | (level.min(15) as u8) << 4 }
        };
        let shown = [
            counter(TX_FIFO_INFO, self.tx_count, interface.unsent(bus)),
            counter(RX_FIFO_INFO, self.rx_count, bus.unfetched(interface.node)),
        ];
        let latched = std::mem::replace(&mut self.shown, shown);
        self.is_latching = latched != shown;
        registers.set(TX_COUNT_READ_BACK, shown[0].into());
        registers.set(RX_COUNT, shown[1].into());
        registers.set(TX_COUNT_LATCH_READ_BACK, latched[0].into());
        registers.set(RX_COUNT_LATCH, latched[1].into());
    }

    /// Returns whether it is done with the object. With a full buffer it is not.
    fn take_object(
        &mut self,
        interface: &mut Interface,
        bus: &mut CanBus,
        registers: &Registers,
    ) -> bool {
        let Ok(size) = usize::try_from(registers.get(TX_BUFFER.size())) else { return true };
        if interface.unsent(bus) as i64 >= registers.get(FIFO_TX_LIMIT) {
            return false;
        }
        // Bytes, words and longs lie on the same data, so only those that have changed count.
        for (view, last) in VIEWS.iter().zip(&mut self.views) {
            let value = registers.get(TX_BUFFER.data(view)) as u32;
            if std::mem::replace(last, value) != value {
                self.data = self.data & !view.mask | u64::from(value) << view.shift;
            }
        }
        let identifier = registers.get(TX_IDENT) as u32;
        interface.transmit(
            object::frame(identifier, &self.data.to_le_bytes()[..size.min(8)]),
            bus,
            registers,
        );
        true
    }
}

#[inline]
fn show(buffer: Buffer, entry: Received, registers: &mut Registers) {
    let mut data = [0; 8];
    let (size, identifier) = match entry {
        Received::Frame(frame) => {
            data[..frame.data().len()].copy_from_slice(frame.data());
            (frame.data().len() as i64, object::identifier(&frame))
        }
        Received::Gap => (-1, 0),
    };
    registers.set(buffer.size(), size);
    registers.set(buffer.identifier(), identifier.into());
    let data = u64::from_le_bytes(data);
    for view in &VIEWS {
        registers.set(buffer.data(view), ((data & view.mask) >> view.shift) as i64);
    }
}
