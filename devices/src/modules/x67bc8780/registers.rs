//! The registers of the X67BC8780.L12 (data sheet, 5.2 to 5.10), and the bit timing that they stand for.

use x2xsim_core::DataType::{Sint, Udint, Uint, Usint};
use x2xsim_core::{Access, DataType, FlatstreamRegisters, FunctionModel, Key, Register, Registers};

use super::{FLAT, TRANSMIT_BUFFER};
use crate::field::can::BitTiming;

pub const BAUDRATE: Key = Key::at(257);
pub const SJW: Key = Key::at(259);
pub const SPO: Key = Key::at(261);
pub const TX_TRIGGER: Key = Key::at(266);
pub const TX_COUNT_READ_BACK: Key = Key::at(513);
pub const RX_COUNT: Key = Key::at(515);
pub const TX_COUNT_LATCH_READ_BACK: Key = Key::at(545);
pub const RX_COUNT_LATCH: Key = Key::at(547);
pub const TX_COUNT: Key = Key::at(641);
pub const FIFO_TX_LIMIT: Key = Key::at(673);
pub const INFO_FLAGS: Key = Key::at(677);
pub const ERROR_STATE: Key = Key::at(6145);
pub const ERROR_ACKNOWLEDGMENT: Key = Key::at(6209);
pub const ERROR_ID: Key = Key::at(6273);

/// The bits of Cfo_TXRXinfoFlags.
pub const TX_FIFO_INFO: u8 = 0;
pub const RX_FIFO_INFO: u8 = 1;

/// The registers of one CAN object, by the address of its size.
#[derive(Clone, Copy)]
pub struct Buffer(u16);

pub const TX_BUFFER: Buffer = Buffer(645);
/// The key of TXIdent.
pub const TX_IDENT: Key = TX_BUFFER.identifier();
pub const RX_BUFFERS: [Buffer; 2] = [Buffer(517), Buffer(549)];

const ERROR_NAMES: [&str; 4] = ["CANwarning", "CANpassive", "CANbusoff", "CANRXoverrun"];

/// A register that shows some of an object's data: a byte, a word or a long.
#[derive(Clone, Copy)]
pub struct View {
    data_type: DataType,
    name: &'static str,
    index: u16,
    /// From the address of the object's size.
    distance: u16,
    /// Its bits in the data, read as a little-endian number.
    pub shift: u32,
    pub mask: u64,
}

impl View {
    const fn new(data_type: DataType, name: &'static str, first: u16, index: u16) -> Self {
        let size = data_type.size() as u16;
        let (distance, shift) = (first + 2 * size * index, (8 * size * index) as u32);
        Self { data_type, name, index, distance, shift, mask: ((1 << (8 * size)) - 1) << shift }
    }
}

pub const VIEWS: [View; 8 + 4 + 2] = {
    let (mut views, mut place) = ([View::new(Usint, "", 0, 0); _], 0);
    while (place as usize) < views.len() {
        views[place as usize] = match place {
            ..8 => View::new(Usint, "Byte", 12, place),
            8..12 => View::new(Uint, "Word", 13, place - 8),
            _ => View::new(Udint, "Long", 15, place - 12),
        };
        place += 1;
    }
    views
};

impl Buffer {
    #[inline]
    pub const fn size(self) -> Key {
        Key::at(self.0)
    }

    #[inline]
    pub const fn identifier(self) -> Key {
        Key::at(self.0 + 7)
    }

    #[inline]
    pub const fn data(self, view: &View) -> Key {
        Key::at(self.0 + view.distance)
    }

    pub fn contains(self, key: Key) -> bool {
        key == self.size()
            || key == self.identifier()
            || VIEWS.iter().any(|view| self.data(view) == key)
    }

    fn registers(
        self,
        prefix: &str,
        number: &str,
        access: Access,
    ) -> impl Iterator<Item = Register> {
        let size = Register::new(self.size(), format!("{prefix}DataSize{number}"), Sint, access);
        let size = match access {
            Access::Output => size.range(-128, 8).summary("data bytes; below 0, nothing is sent"),
            _ => size.range(-1, 8).summary("data bytes; -1: frames are missing here"),
        };
        let identifier = Register::new(
            self.identifier(),
            format!("{prefix}Ident{number}"),
            Udint,
            access,
        )
        .summary(
            "bit 0: extended, bit 1: remote; the identifier starts at bit 3, or 21 if standard",
        );
        const WIDER: &str = "the same data, low byte first";
        let data = VIEWS.iter().map(move |view| {
            let name = format!("{prefix}Data{number}{}{}", view.name, view.index);
            let register = Register::new(self.data(view), name, view.data_type, access);
            match view.data_type {
                Usint => register.summary("data").usually_mapped(),
                // They fit into the output image, and would otherwise arrive after TXCount.
                _ if access == Access::Output => register.summary(WIDER).usually_mapped(),
                _ => register.summary(WIDER),
            }
        });
        [size.usually_mapped(), identifier.usually_mapped()].into_iter().chain(data)
    }
}

fn config(key: Key, name: &str, data_type: DataType, summary: &str) -> Register {
    Register::new(key, name, data_type, Access::Config).summary(summary)
}

pub fn table(model: FunctionModel) -> Vec<Register> {
    let mut registers = vec![
        config(
            BAUDRATE,
            "ConfigBaudrate",
            Usint,
            "0: disabled; 1 to 7: 10, 20, 50, 100, 125, 250, 500 kbit/s",
        )
        .range(0, 7),
        config(SJW, "ConfigSJW", Usint, "synchronization jump width").range(1, 4).default(3),
        config(SPO, "ConfigSPO", Usint, "1 samples 6.25 % of a bit earlier").range(0, 1),
        config(
            TX_TRIGGER,
            "ConfigTXtrigger",
            Uint,
            "objects in the transmit buffer that start the transmission",
        )
        .range(0, 8)
        .default(1),
        config(FIFO_TX_LIMIT, "Cfo_FIFOTXlimit", Usint, "objects that the transmit buffer takes")
            .range(0, TRANSMIT_BUFFER as i64)
            .default(TRANSMIT_BUFFER as i64)
            .offered_if(model == FLAT),
    ];
    if model == FLAT {
        registers.extend(flat_registers());
    }
    // The overview of Flat lacks these, yet 5.8.1 refers to them. Its image has no room for them.
    let errors = |key, name: &str, access, prefix: &str| {
        let register = Register::new(key, name, Usint, access).valid_bits(0x0f);
        let register = if model == FLAT { register } else { register.usually_mapped() };
        (0..)
            .zip(ERROR_NAMES)
            .fold(register, |register, (bit, name)| register.bit(bit, format!("{prefix}{name}")))
    };
    registers.extend([
        errors(ERROR_STATE, "CANErrorState", Access::Input, "")
            .alias("CAN error state")
            .summary("errors, held until acknowledged"),
        errors(ERROR_ACKNOWLEDGMENT, "CANErrorAcknowledgment", Access::Output, "Quit")
            .alias("CAN error acknowledgment")
            .summary("acknowledges errors"),
        errors(ERROR_ID, "CfO_ErrorID0007", Access::Config, "")
            .summary("errors that reach CANErrorState"),
    ]);
    if model == FunctionModel::FLATSTREAM {
        registers.extend(
            FlatstreamRegisters::new([193, 195, 197, 199, 206], [0, 32], 1, 27).registers(),
        );
    } else if model != FLAT {
        registers.push(Register::asyn_size());
    }
    registers
}

fn flat_registers() -> impl Iterator<Item = Register> {
    let counter = |key, name, access, summary| {
        Register::new(key, name, Usint, access).summary(summary).usually_mapped()
    };
    let own = [
        config(
            INFO_FLAGS,
            "Cfo_TXRXinfoFlags",
            Usint,
            "shows the buffers' levels in the counters' upper 4 bits",
        )
        .valid_bits(0x03)
        .bit(TX_FIFO_INFO, "TxFifoInfo")
        .bit(RX_FIFO_INFO, "RxFifoInfo"),
        counter(TX_COUNT, "TXCount", Access::Output, "a new value hands over the object"),
        counter(
            TX_COUNT_READ_BACK,
            "TXCountReadBack",
            Access::Input,
            "the TXCount that the module has taken",
        ),
        counter(
            TX_COUNT_LATCH_READ_BACK,
            "TXCountLatchReadBack",
            Access::Input,
            "TXCountReadBack of the cycle before",
        ),
        counter(
            RX_COUNT,
            "RXCount",
            Access::Input,
            "counts the objects shown in the receive buffers",
        ),
        counter(RX_COUNT_LATCH, "RXCountLatch", Access::Input, "RXCount of the cycle before"),
    ];
    own.into_iter()
        .chain(TX_BUFFER.registers("TX", "", Access::Output))
        .chain(RX_BUFFERS[0].registers("RX", "0", Access::Input))
        .chain(RX_BUFFERS[1].registers("RX", "1", Access::Input))
}

/// Each value of ConfigBaudrate that enables the interface, with its rising rate in bit/s (5.5.1).
pub fn bit_rates() -> impl Iterator<Item = (i64, u32)> {
    (1..).zip([10_000, 20_000, 50_000, 100_000, 125_000, 250_000, 500_000])
}

/// The bit rate, unless the interface is disabled.
pub fn baud(registers: &Registers) -> Option<u32> {
    bit_rates().find(|&(code, _)| code == registers.get(BAUDRATE)).map(|(_, rate)| rate)
}

/// The sample point in percent (data sheet, 4.2).
pub fn sample_point(registers: &Registers) -> f64 {
    100.0 - 100.0 * (registers.get(SJW) + registers.get(SPO)) as f64 / BitTiming::QUANTA as f64
}

/// The longest branch in m that the data sheet allows at a bit rate (2.1).
pub fn longest_branch(baud: u32) -> f64 {
    match baud {
        ..50_000 => 1000.0,
        50_000 => 700.0,
        50_001..=250_000 => 100.0,
        _ => 25.0,
    }
}

pub fn timing(registers: &Registers) -> Option<BitTiming> {
    baud(registers)
        .map(|baud| BitTiming::new(baud, sample_point(registers), registers.get(SJW) as u64))
}
