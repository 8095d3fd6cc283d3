//! The analog registers of the X20AO2438 (data sheet, 11.2 to 11.6 and 11.10), and the settings that
//! they stand for. A `channel` counts from 0 here.

use x2xsim_core::DataType::{Int, Uint, Usint};
use x2xsim_core::{Access, DataType, Finding, FunctionModel, Key, Register, Registers};

use crate::field::analog::Slew;
use crate::field::hart;

pub const OSP: FunctionModel = FunctionModel::new("osp", 1);

pub const OUTPUT: [Key; 2] = [Key::at(0), Key::at(2)];
pub const STATUS: [Key; 2] = [Key::at(30), Key::at(31)];
pub const OSP_COM_BYTE: Key = Key::at(32);
pub const OSP_VALUE: [Key; 2] = [Key::at(34), Key::at(36)];
pub const OSP_MODE: [Key; 2] = [Key::at(401), Key::at(403)];
const MODE: [Key; 2] = [Key::at(386), Key::at(394)];
const SLEWRATE: [Key; 2] = [Key::at(390), Key::at(398)];

pub const OPEN_LINE: u8 = 2;
pub const CONVERSION_ERROR: u8 = 3;
pub const SUPPLY_ERROR: u8 = 7;

const DEFAULT_SLEWRATE: i64 = 514;
const SLEW_ENABLE: i64 = 1 << 15;
/// In Hz, by bits 8 to 11 of DACSlewrate.
const SLEW_CLOCKS: [u32; 16] = [
    257_730, 198_410, 152_440, 131_580, 115_740, 69_440, 37_590, 25_770, 20_160, 16_030, 10_290,
    8280, 6900, 5530, 4240, 3300,
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scaling {
    /// The current for 0, and for each step, in mA.
    pub zero: f64,
    step: f64,
    /// The width of the range, in mA.
    pub range: f64,
    most: i64,
}

/// By bits 4 to 7 of AnalogMode, with the steps of the technical data.
const SCALINGS: [Scaling; 4] = [
    Scaling { zero: 0.0, step: 20.0 / 32_768.0, range: 20.0, most: 32_767 },
    Scaling { zero: 4.0, step: 16.0 / 32_768.0, range: 16.0, most: 32_767 },
    Scaling { zero: 0.0, step: 0.001, range: 24.0, most: 24_000 },
    Scaling { zero: 0.0, step: 20.0 / 65_536.0, range: 20.0, most: 65_535 },
];

impl Scaling {
    fn is_unsigned(self) -> bool {
        self.most > i16::MAX.into()
    }

    /// The current for the 16 bits of a register.
    pub fn current(self, value: i64) -> f64 {
        let value: i64 =
            if self.is_unsigned() { (value as u16).into() } else { (value as i16).into() };
        self.zero + self.step * value.clamp(0, self.most) as f64
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Settings {
    /// `None` while the channel is off.
    pub scaling: Option<Scaling>,
    pub slew: Option<Slew>,
    /// Whether the converter's status is read.
    pub is_checked: bool,
}

pub fn settings(registers: &Registers, channel: usize) -> Settings {
    let (mode, slewrate) = (registers.get(MODE[channel]), registers.get(SLEWRATE[channel]));
    let scaling =
        SCALINGS.get((mode >> 4).trailing_zeros() as usize).copied().filter(|_| mode & 1 == 1);
    let slew = scaling.filter(|_| slewrate & SLEW_ENABLE != 0).map(|scaling| Slew {
        step: scaling.step * f64::from(1 << (slewrate & 7)),
        clock: SLEW_CLOCKS[slewrate as usize >> 8 & 15],
    });
    Settings { scaling, slew, is_checked: mode & 2 == 0 }
}

pub fn table(model: FunctionModel) -> Vec<Register> {
    let status_access =
        if model == FunctionModel::BUS_CONTROLLER { Access::Status } else { Access::Input };
    let mut registers = Vec::new();
    for channel in 0..2 {
        let name = |stem: &str| format!("{stem}0{}", channel + 1);
        let own = |keys: [Key; 2], stem, data_type, access, summary: &str| {
            Register::new(keys[channel], name(stem), data_type, access).summary(summary)
        };
        registers.extend([
            own(
                MODE,
                "AnalogMode",
                Uint,
                Access::Config,
                "bit 0: on, 1: no converter check, one of 4-7: scaling",
            )
            .valid_bits(0xf3)
            .default(33),
            own(
                SLEWRATE,
                "DACSlewrate",
                Uint,
                Access::Config,
                "bits 0-2: step, 8-11: clock, 15: ramp on",
            )
            .valid_bits(0x8f07)
            .default(DEFAULT_SLEWRATE),
            own(OUTPUT, "AnalogOutput", Int, Access::Output, "output value").usually_mapped(),
            own(STATUS, "AnalogStatus", Usint, status_access, "errors")
                .bit(OPEN_LINE, name("OpenLineAnalogOutput"))
                .bit(CONVERSION_ERROR, name("ConversionErrorAnalogOutput"))
                .bit(SUPPLY_ERROR, name("IoSuppErrorAnalogOutput"))
                .usually_mapped(),
            own(
                OSP_MODE,
                "CfgOSPMode",
                Usint,
                Access::Config,
                "0: put out CfgOSPValue, 1: hold the last value",
            )
            .range(0, 1)
            .offered_if(model == OSP),
            own(OSP_VALUE, "CfgOSPValue", Int, Access::Config, "output value in the OSP state")
                .offered_if(model == OSP),
        ]);
    }
    registers.push(
        Register::new(OSP_COM_BYTE, "OSPComByte", Usint, Access::Output)
            .summary("1 asks for normal operation, 0 for the OSP state")
            .valid_bits(1)
            .bit(0, "OSPValid")
            .usually_mapped()
            .offered_if(model == OSP),
    );
    registers.extend(hart::table(model, 1802));
    registers
}

/// The (U)INT registers of the channels that use 0 to 65535.
pub fn unsigned(registers: &Registers) -> Vec<(Key, DataType)> {
    let channels = (0..2).filter(|&channel| registers.get(MODE[channel]) >> 4 == 8);
    channels.flat_map(|channel| [(OUTPUT[channel], Uint), (OSP_VALUE[channel], Uint)]).collect()
}

pub fn review(registers: &Registers, channel: usize) -> Vec<Finding> {
    let (mode, slewrate) = (registers.get(MODE[channel]), registers.get(SLEWRATE[channel]));
    let mut findings = hart::review(registers, channel);
    if mode & 1 == 1 && (mode >> 4).count_ones() != 1 {
        findings.push(Finding::error(
            MODE[channel],
            "an enabled channel needs exactly one scaling",
            "17 is 0 to 20 mA, 33 is 4 to 20 mA, 65 is 0 to 24 mA, 129 is 0 to 20 mA as UINT",
        ));
    }
    if mode & 2 != 0 && hart::node_count(registers, channel) > 0 {
        findings.push(Finding::warning(
            MODE[channel],
            "the data sheet advises against switching the converter check off on a channel with HART",
            format!("clear bit 1, or set `HartNodeCnt_{} = 0`", channel + 1),
        ));
    }
    if slewrate & SLEW_ENABLE == 0 && ![0, DEFAULT_SLEWRATE].contains(&slewrate) {
        findings.push(Finding::warning(
            SLEWRATE[channel],
            "this slew rate has no effect, because bit 15 is clear",
            format!("write 0x{:04X} to switch the ramp on", slewrate | SLEW_ENABLE),
        ));
    }
    findings
}
