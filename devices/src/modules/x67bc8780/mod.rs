//! X67BC8780.L12: a POWERLINK node with one CAN interface behind a hub of 8 ports.

mod flat;
mod interface;
mod object;
mod registers;

use flat::Flat;
use interface::Interface;
pub use object::has_reserved_bits;
use registers::{BAUDRATE, FIFO_TX_LIMIT, SJW, SPO, TX_TRIGGER};
pub use registers::{TX_IDENT, baud, bit_rates, longest_branch, sample_point};
use x2xsim_core::field::Line;
use x2xsim_core::{
    Change, Context, DataSheet, Finding, FunctionModel, Key, Module, ModuleType, Random, Register,
    Registers, Site, State, Time,
};

use crate::field::can::{self, CanBus, Received};

/// Function model 0.
const FLAT: FunctionModel = FunctionModel::new("flat", 0);

/// The objects that the transmit buffer holds (3.2.1).
const TRANSMIT_BUFFER: usize = 18;

/// The objects that the receive buffer holds, which the data sheet does not say. A module finds
/// this at its first port, beside the bus.
#[derive(Clone, Copy, Debug)]
pub struct ReceiveBuffer(pub usize);

impl Default for ReceiveBuffer {
    fn default() -> Self {
        Self(64)
    }
}

/// The module type.
#[derive(Clone, Copy, Debug, Default)]
pub struct X67BC8780;

impl ModuleType for X67BC8780 {
    fn data_sheet(&self) -> DataSheet {
        let mut sheet = DataSheet::new(
            "X67BC8780.L12",
            "POWERLINK node with a CAN interface and an 8-port hub",
            0xed84,
        );
        sheet.min_cycle = Time::from_micros(200);
        sheet.function_models = vec![
            FLAT,
            FunctionModel::FLATSTREAM,
            FunctionModel::STREAM,
            FunctionModel::CYCLIC_STREAM,
        ];
        (sheet.needs_io_supply, sheet.is_node) = (true, true);
        sheet.message_sizes = object::IDENTIFIER_SIZE..=object::LARGEST;
        (sheet.line_kind, sheet.channels) = (can::LINE_KIND, 8);
        sheet
    }

    fn registers(&self, model: FunctionModel) -> Vec<Register> {
        registers::table(model)
    }

    fn build(&self, site: &mut Site<'_>) -> Box<dyn Module> {
        let (bus, ReceiveBuffer(receive_buffer)) = (site.line::<CanBus>(1), *site.line(1).borrow());
        let attached = bus.borrow().node(site.name());
        let node = attached.unwrap_or_else(|| bus.borrow_mut().attach_module(site.name(), 0));
        Box::new(CanModule {
            bus,
            interface: Interface::new(node),
            flat: (site.function_model() == FLAT).then(|| Flat::new(site)),
            receive_buffer,
            is_first_cycle: true,
        })
    }

    fn review(&self, _: FunctionModel, registers: &Registers) -> Vec<Finding> {
        let mut findings = Vec::new();
        if baud(registers).is_none() {
            findings.push(Finding::warning(
                BAUDRATE,
                "the CAN interface is disabled, so it drops every object",
                "set ConfigBaudrate, for example to 6 for 250 kbit/s",
            ));
        }
        let (limit, trigger) = (registers.get(FIFO_TX_LIMIT), registers.get(TX_TRIGGER).max(1));
        if limit < trigger {
            findings.push(Finding::warning(
                FIFO_TX_LIMIT,
                format!(
                    "nothing is ever transmitted: that starts with object {trigger}, and the \
                     buffer takes {limit}"
                ),
                format!("set Cfo_FIFOTXlimit to {trigger} or more"),
            ));
        }
        findings
    }

    /// Clears the reserved bits, and the data of a remote frame.
    fn compose(&self, _: &Registers, _: &mut Random, message: &mut Vec<u8>) {
        if let Some(frame) = object::read(message) {
            message.copy_from_slice(object::write(&frame, &mut [0; object::LARGEST]));
        }
    }
}

struct CanModule {
    bus: Line<CanBus>,
    interface: Interface,
    /// The other function models exchange the objects as messages.
    flat: Option<Flat>,
    receive_buffer: usize,
    is_first_cycle: bool,
}

impl CanModule {
    fn restart_interface(&mut self, context: &mut Context<'_>) {
        let (bus, timing) = (&mut *self.bus.borrow_mut(), registers::timing(context.registers()));
        bus.configure(self.interface.node, timing, context.probe());
        self.interface.trigger(bus, context.registers());
    }

    #[inline]
    fn offer_room(&self, bus: &CanBus, context: &mut Context<'_>) {
        context
            .set_room(TRANSMIT_BUFFER.saturating_sub(self.interface.unsent(bus)) * object::LARGEST);
    }
}

impl Module for CanModule {
    fn cycle(&mut self, context: &mut Context<'_>) {
        let (bus, node) = (&mut *self.bus.borrow_mut(), self.interface.node);
        bus.advance(context.now(), context.probe());
        // A run starts with the hub on, and no change announces a supply that never comes.
        if self.is_first_cycle && context.now() > Time::ZERO {
            self.is_first_cycle = false;
            if context.state() == State::Off {
                bus.power_hub(node, false, context.probe());
            }
        }
        if let Some(flat) = &mut self.flat {
            flat.cycle(&mut self.interface, bus, context.registers());
        } else {
            while let Some(entry) = bus.fetch(node) {
                if let Received::Frame(frame) = entry {
                    context.send(object::write(&frame, &mut [0; object::LARGEST]));
                }
            }
            self.offer_room(bus, context);
        }
        // An object keeps its place until the controller has confirmed it.
        bus.set_room(node, self.receive_buffer.saturating_sub(context.unconfirmed_messages()));
        self.interface.show_errors(bus, context.registers());
    }

    fn next_work(&self) -> Time {
        let bus = self.bus.borrow();
        let is_latching = self.flat.as_ref().is_some_and(|flat| flat.is_latching);
        if self.is_first_cycle
            || is_latching
            || self.interface.is_acknowledging
            || bus.has_news(self.interface.node)
        {
            Time::ZERO
        } else {
            bus.next_work()
        }
    }

    fn change(&mut self, context: &mut Context<'_>, change: Change) {
        match change {
            Change::PowerOn | Change::PowerOff => {
                self.bus.borrow_mut().power_hub(
                    self.interface.node,
                    change == Change::PowerOn,
                    context.probe(),
                );
            }
            Change::Reset => {
                self.interface = Interface::new(self.interface.node);
                self.flat.iter_mut().for_each(Flat::reset);
                self.restart_interface(context);
            }
            Change::Run => self.restart_interface(context),
            _ => {}
        }
    }

    fn written(&mut self, context: &mut Context<'_>, register: Key) {
        match register {
            BAUDRATE | SJW | SPO if context.state() == State::Run => {
                self.restart_interface(context)
            }
            TX_TRIGGER => self.interface.trigger(&mut self.bus.borrow_mut(), context.registers()),
            _ => {}
        }
    }

    /// A message that does not have the size of an object is dropped.
    fn receive(&mut self, context: &mut Context<'_>, message: &[u8]) {
        let bus = &mut *self.bus.borrow_mut();
        if let Some(frame) = object::read(message) {
            self.interface.transmit(frame, bus, context.registers());
        }
        self.offer_room(bus, context);
    }

    fn held_messages(&self) -> usize {
        self.interface.unsent(&self.bus.borrow())
    }
}
