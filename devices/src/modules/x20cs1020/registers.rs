//! The registers of the X20CS1020 (data sheet, 9.3 to 9.9), and the port settings that they stand for.

use x2xsim_core::DataType::{Udint, Uint, Usint};
use x2xsim_core::{
    Access, DataType, FlatstreamRegisters, FunctionModel, Key, Register, Registers, Time,
};

use crate::field::serial::{Errors, Format, FrameEnd, Parity, PortSettings, Rts, XonXoff};

pub const PHY_MODE: Key = Key::at(1);
pub const PHY_DATA: Key = Key::at(3);
pub const PHY_STOP: Key = Key::at(5);
pub const PHY_PARITY: Key = Key::at(7);
pub const PHY_BAUD: Key = Key::at(12);
pub const HSH_INV: Key = Key::at(17);
pub const HSH_TX_F: Key = Key::at(19);
pub const HSH_CLR: Key = Key::at(25);
pub const HSH_SET: Key = Key::at(27);
pub const HSH_RX_F: Key = Key::at(29);
pub const HSH_FRM: Key = Key::at(31);
pub const HSS_X_ON: Key = Key::at(34);
pub const HSS_X_OFF: Key = Key::at(38);
pub const HSS_PERIOD: Key = Key::at(42);
pub const RX_STATE_IGNORE_MASK: Key = Key::at(50);
pub const RX_LOCK: Key = Key::at(66);
pub const RX_UNLOCK: Key = Key::at(70);
pub const RX_CTO: Key = Key::at(74);
pub const RX_EOM_SIZE: Key = Key::at(78);
pub const RX_EOM_CHAR: Key = Key::at(82);
pub const TX_CTO: Key = Key::at(106);
pub const TX_EOM_SIZE: Key = Key::at(110);
pub const TX_EOM_CHAR: Key = Key::at(114);
pub const ERROR_BYTE: Key = Key::at(6145);
pub const ERROR_QUIT_BYTE: Key = Key::at(6209);
pub const ERROR_ID: Key = Key::at(6273);

/// The registers of which only one may drive RTS.
pub const RTS_DRIVERS: [Key; 4] = [HSH_RX_F, HSH_SET, HSH_CLR, HSH_FRM];

const ENABLED: i64 = 2;
const NO_CHARACTER: i64 = 0xffff;
const ERROR_NAMES: [&str; 4] = ["StartBitError", "StopBitError", "ParityError", "RXoverrun"];

pub fn table(model: FunctionModel) -> Vec<Register> {
    let bus_controller = model == FunctionModel::BUS_CONTROLLER;
    let mut registers = port_registers();
    if bus_controller {
        registers = registers.into_iter().map(for_can_io).collect();
    } else if is_stream(model) {
        registers = registers.into_iter().map(for_the_stream_driver).collect();
    }
    let (status, quit) = if bus_controller {
        (Access::Status, Access::Config)
    } else {
        (Access::Input, Access::Output)
    };
    let errors = |key, name: &str, access, prefix: &str| {
        let register = Register::new(key, name, Usint, access).valid_bits(0x0f).usually_mapped();
        (0..)
            .zip(ERROR_NAMES)
            .fold(register, |register, (bit, name)| register.bit(bit, format!("{prefix}{name}")))
    };
    registers.extend([
        errors(ERROR_BYTE, "ErrorByte", status, "").summary("errors, held until acknowledged"),
        errors(ERROR_QUIT_BYTE, "ErrorQuitByte", quit, "Quit").summary("acknowledges errors"),
        errors(ERROR_ID, "CfO_ErrorID0007", Access::Config, "")
            .summary("errors that reach ErrorByte"),
    ]);
    if is_stream(model) {
        registers.push(Register::asyn_size());
    } else {
        let flatstream = FlatstreamRegisters::new(
            [225, 227, 229, 231, 238],
            [128, 160],
            1,
            if bus_controller { 7 } else { 27 },
        );
        registers.extend(flatstream.with_short_mode_name().registers());
    }
    registers
}

pub fn is_stream(model: FunctionModel) -> bool {
    [FunctionModel::STREAM, FunctionModel::CYCLIC_STREAM].contains(&model)
}

/// In the stream models the port's settings are parameters of the driver, which opens it itself.
fn for_the_stream_driver(register: Register) -> Register {
    match register.key() {
        RX_STATE_IGNORE_MASK => register,
        PHY_MODE => register.default(ENABLED).moved_to(None),
        _ => register.moved_to(None),
    }
}

/// The data sheet gives defaults only for the bus controller model; they serve for all.
fn port_registers() -> Vec<Register> {
    let config = |key, name: &str, data_type: DataType, summary: &str| {
        Register::new(key, name, data_type, Access::Config).summary(summary)
    };
    let character = |key, name: &str, summary| {
        config(key, name, Uint, summary).range(0, 255).one_of(&[NO_CHARACTER]).default(NO_CHARACTER)
    };
    let rts = |key, name, summary| config(key, name, Usint, summary).one_of(&[0, 16]);
    let mut registers = vec![
        config(PHY_MODE, "phyMode", Usint, "2 enables the interface")
            .one_of(&[0, ENABLED])
            .written_last(),
        config(PHY_BAUD, "phyBaud", Udint, "bit/s")
            .one_of(&[1200, 2400, 4800, 9600, 19_200, 38_400, 57_600, 115_200])
            .default(57_600),
        config(PHY_DATA, "phyData", Usint, "data bits").one_of(&[7, 8]).default(8),
        config(PHY_STOP, "phyStop", Usint, "2: one stop bit, 4: two").one_of(&[2, 4]).default(2),
        config(PHY_PARITY, "phyParity", Usint, "48: low, 49: high, 69: even, 78: none, 79: odd")
            .one_of(&[48, 49, 69, 78, 79])
            .default(69),
        config(RX_LOCK, "rxlLock", Uint, "the receive buffer locks above this level")
            .alias("rxLock")
            .range(0, 4095)
            .default(1024),
        config(RX_UNLOCK, "rxlUnlock", Uint, "and unlocks below this one")
            .alias("rxUnlock")
            .range(0, 4095)
            .default(512),
        character(HSS_X_ON, "hssXOn", "XOn character, usually 17"),
        character(HSS_X_OFF, "hssXOff", "XOff character, usually 19"),
        config(HSS_PERIOD, "hssPeriod", Uint, "repeats XOn or XOff, in ms")
            .one_of(&[0])
            .range(500, 10_000)
            .default(5000),
        config(HSH_TX_F, "hshTxF", Usint, "1: transmit only while CTS is active").one_of(&[0, 1]),
        rts(HSH_RX_F, "hshRxF", "16: RTS follows the receive buffer"),
        rts(HSH_SET, "hshSet", "16: RTS is active"),
        rts(HSH_CLR, "hshClr", "16: RTS is passive"),
        rts(HSH_FRM, "hshFrm", "16: RTS is active while transmitting, 80: and no echo")
            .one_of(&[80]),
        config(HSH_INV, "hshInv", Usint, "inverts CTS (bit 0) and RTS (bit 4)").valid_bits(0x11),
        config(RX_CTO, "rxCto", Uint, "characters of silence that end a received frame").default(4),
        config(TX_CTO, "txCto", Uint, "characters of silence after a transmitted frame").default(5),
        config(RX_EOM_SIZE, "rxEomSize", Uint, "most bytes in a received frame")
            .range(0, 4096)
            .default(256),
        config(TX_EOM_SIZE, "txEomSize", Uint, "most bytes in a transmitted frame")
            .range(0, 4096)
            .default(4096),
    ];
    for (first, name, summary) in [
        (RX_EOM_CHAR, "rxEomChar", "ends a received frame"),
        (TX_EOM_CHAR, "txEomChar", "ends a transmitted frame"),
    ] {
        registers.extend(
            (0..4)
                .map(|index| character(first.plus(4 * index), &format!("{name}{index}"), summary)),
        );
    }
    registers.push(
        config(
            RX_STATE_IGNORE_MASK,
            "CfO_RxStateIgnoreMask",
            Uint,
            "bits 4 to 7 ignore an error, bits 12 to 15 have it end the frame",
        )
        .valid_bits(0xf0f0),
    );
    registers
}

/// The bus controller model has the same registers 256 higher, most with `_CANIO` in the name.
fn for_can_io(register: Register) -> Register {
    let (plain, address) = (register.name.clone(), register.address.map(|address| address + 256));
    let mut register = register.moved_to(address).alias(format!("{plain}_CANIO")).alias(&plain);
    if !plain.contains("EomChar") {
        register.name += "_CANIO";
    }
    register
}

fn format(registers: &Registers) -> Format {
    let parity = match registers.get(PHY_PARITY) as u8 {
        b'0' => Parity::Low,
        b'1' => Parity::High,
        b'N' => Parity::None,
        b'O' => Parity::Odd,
        _ => Parity::Even,
    };
    Format {
        baud: registers.get(PHY_BAUD) as u32,
        data_bits: registers.get(PHY_DATA) as u8,
        parity,
        stop_bits: registers.get(PHY_STOP) as u8 / 2,
    }
}

pub fn is_enabled(registers: &Registers) -> bool {
    registers.get(PHY_MODE) == ENABLED
}

/// If the program sets several of `RTS_DRIVERS` at run time, the first that fits here wins.
pub fn rts(registers: &Registers) -> Rts {
    match RTS_DRIVERS.map(|key| registers.get(key)) {
        [_, _, 16, _] => Rts::Passive,
        [_, 16, _, _] => Rts::Active,
        [16, ..] => Rts::FillLevel,
        [.., 0] => Rts::Passive,
        [.., framing] => Rts::TxFraming { echo: framing == 16 },
    }
}

/// All settings, as they take effect when the interface is enabled.
pub fn port_settings(registers: &Registers) -> PortSettings {
    let format = format(registers);
    let character = |key| u8::try_from(registers.get(key)).ok();
    let frame_end = |timeout, size, first: Key| FrameEnd {
        silence: format.silence_of(registers.get(timeout) as u64),
        size: Some(registers.get(size) as usize).filter(|&size| size > 0).unwrap_or(usize::MAX),
        terminators: [0, 4, 8, 12].map(|distance| character(first.plus(distance))),
    };
    let period = Some(registers.get(HSS_PERIOD) as u64)
        .filter(|&millis| millis > 0)
        .map_or(Time::NEVER, Time::from_millis);
    let (inverted, mask) = (registers.get(HSH_INV), registers.get(RX_STATE_IGNORE_MASK));
    PortSettings {
        format,
        receive_end: frame_end(RX_CTO, RX_EOM_SIZE, RX_EOM_CHAR),
        transmit_end: frame_end(TX_CTO, TX_EOM_SIZE, TX_EOM_CHAR),
        rts: rts(registers),
        obeys_cts: registers.get(HSH_TX_F) == 1,
        invert_rts: inverted & 0x10 != 0,
        invert_cts: inverted & 0x01 != 0,
        xon_xoff: character(HSS_X_ON).zip(character(HSS_X_OFF)).map(|(on, off)| XonXoff {
            on,
            off,
            period,
        }),
        lock: registers.get(RX_LOCK) as usize,
        unlock: registers.get(RX_UNLOCK) as usize,
        ignored: Errors(mask as u8 >> 4),
        ending: Errors((mask >> 12) as u8),
    }
}
