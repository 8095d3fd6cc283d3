//! X20CS1020: one RS232 interface.

mod registers;
mod review;

pub use registers::port_settings;
use registers::{
    ERROR_BYTE, ERROR_ID, ERROR_QUIT_BYTE, PHY_MODE, RTS_DRIVERS, RX_STATE_IGNORE_MASK,
};
use x2xsim_core::field::Line;
use x2xsim_core::{
    Change, Context, DataSheet, Finding, FunctionModel, Key, Module, ModuleType, Random, Register,
    Registers, Site, Time,
};

use crate::field::serial::{self, BUFFER_SIZE, End, Errors, SerialLine};

/// The module type.
#[derive(Clone, Copy, Debug, Default)]
pub struct X20CS1020;

impl ModuleType for X20CS1020 {
    fn data_sheet(&self) -> DataSheet {
        let mut sheet = DataSheet::new("X20CS1020", "RS232 interface, up to 115.2 kbit/s", 0x1fcf);
        sheet.coated_id_code = Some(0xe7f2);
        sheet.min_cycle = Time::from_micros(200);
        sheet.function_models = vec![
            FunctionModel::FLATSTREAM,
            FunctionModel::BUS_CONTROLLER,
            FunctionModel::STREAM,
            FunctionModel::CYCLIC_STREAM,
        ];
        sheet.needs_io_supply = true;
        sheet.message_sizes = 1..=BUFFER_SIZE;
        (sheet.line_kind, sheet.channels) = (serial::LINE_KIND, 1);
        sheet
    }

    fn registers(&self, model: FunctionModel) -> Vec<Register> {
        registers::table(model)
    }

    fn build(&self, site: &mut Site<'_>) -> Box<dyn Module> {
        let line = site.line::<SerialLine>(1);
        let end = line.borrow_mut().attach(site.name());
        Box::new(SerialModule {
            line,
            end,
            has_stream_driver: registers::is_stream(site.function_model()),
            enabled: false,
            error_byte: 0,
            acknowledging: false,
            written_at: Time::NEVER,
        })
    }

    fn review(&self, _: FunctionModel, registers: &Registers) -> Vec<Finding> {
        review::review(registers)
    }

    /// Keeps to the data bits, and clear of the handshake characters.
    fn compose(&self, registers: &Registers, _: &mut Random, message: &mut Vec<u8>) {
        let (mask, handshake) = restrictions(registers);
        for byte in message {
            while handshake.contains(&(*byte & mask).into()) {
                *byte = byte.wrapping_add(1);
            }
            *byte &= mask;
        }
    }

    fn takes_any_bytes(&self, registers: &Registers) -> bool {
        let (mask, handshake) = restrictions(registers);
        mask == u8::MAX && handshake.iter().all(|&value| u8::try_from(value).is_err())
    }
}

/// The data bits of a character, and the values of hssXOn and hssXOff.
fn restrictions(registers: &Registers) -> (u8, [i64; 2]) {
    let handshake = [registers::HSS_X_ON, registers::HSS_X_OFF].map(|key| registers.get(key));
    (u8::MAX >> (8 - registers.get(registers::PHY_DATA)), handshake)
}

struct SerialModule {
    line: Line<SerialLine>,
    end: End,
    has_stream_driver: bool,
    enabled: bool,
    error_byte: u8,
    /// Whether an error is shown although its acknowledgment bit is set.
    acknowledging: bool,
    written_at: Time,
}

/// Apart from the module's cycle, which mostly has no frame to send.
#[inline(never)]
fn send_frames(line: &mut SerialLine, end: End, context: &mut Context<'_>) {
    line.fetch_frames(end, |frame| context.send(frame));
}

impl Module for SerialModule {
    #[inline(always)]
    fn cycle(&mut self, context: &mut Context<'_>) {
        let line = &mut *self.line.borrow_mut();
        line.advance(context.now(), context.probe());
        if line.has_frames(self.end) {
            send_frames(line, self.end, context);
        }
        line.release(self.end, context.unconfirmed_bytes());
        line.advance(context.now(), context.probe());
        context.set_room(line.transmit_room(self.end));

        let (errors, is_full) = line.fetch_errors(self.end);
        if errors.0 | self.error_byte != 0 {
            let registers = context.registers();
            let quit = registers.get(ERROR_QUIT_BYTE) as u8;
            // An overrun is pending, and cannot be acknowledged, while the buffer is full.
            let cleared = quit & !if is_full { Errors::OVERRUN } else { 0 };
            self.error_byte = self.error_byte & !cleared | errors.0 & registers.get(ERROR_ID) as u8;
            self.acknowledging = self.error_byte & quit != 0;
            registers.set(ERROR_BYTE, self.error_byte.into());
        }
    }

    #[inline(always)]
    fn next_work(&self) -> Time {
        if self.acknowledging { Time::ZERO } else { self.line.borrow().next_news(self.end) }
    }

    fn change(&mut self, context: &mut Context<'_>, change: Change) {
        if change == Change::Reset {
            self.line.borrow_mut().configure(self.end, None);
            (self.enabled, self.error_byte, self.acknowledging) = (false, 0, false);
        } else if change == Change::Run {
            self.written(context, PHY_MODE);
        }
    }

    /// Settings take effect when the interface is enabled (9.5.1); only RTS can be driven meanwhile.
    /// The stream driver enables it anew for each of them; the error mask is not one of its own (9.2).
    fn written(&mut self, context: &mut Context<'_>, register: Key) {
        let line = &mut *self.line.borrow_mut();
        // The writes of one instant act together, and after those at the other end of the cable.
        if std::mem::replace(&mut self.written_at, context.now()) != context.now() {
            line.advance(context.now(), context.probe());
        }
        let values = context.registers();
        let reopens =
            self.has_stream_driver && self.enabled && register != PHY_MODE && register < ERROR_BYTE;
        if RTS_DRIVERS.contains(&register) {
            line.drive_rts(self.end, registers::rts(values));
        } else if register == RX_STATE_IGNORE_MASK && self.has_stream_driver {
            line.mask_errors(self.end, &port_settings(values));
        } else if reopens || (register == PHY_MODE && self.enabled != registers::is_enabled(values))
        {
            self.enabled = registers::is_enabled(values);
            line.configure(self.end, self.enabled.then(|| port_settings(values)));
        }
    }

    /// The first character starts at once, so no cycle has to come before or after.
    fn receive_and_plan(&mut self, context: &mut Context<'_>, message: &[u8], _: bool) -> Time {
        {
            let line = &mut *self.line.borrow_mut();
            line.advance(context.now(), context.probe());
            line.transmit(self.end, message);
            line.advance(context.now(), context.probe());
            context.set_room(line.transmit_room(self.end));
        }
        self.next_work()
    }

    fn held_messages(&self) -> usize {
        self.line.borrow().unsent_messages(self.end)
    }
}
