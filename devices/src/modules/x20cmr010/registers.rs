//! The registers of the X20CMR010 (data sheet, 7.3 to 7.8).

use x2xsim_core::DataType::{Int, Udint, Uint};
use x2xsim_core::register::Role;
use x2xsim_core::{Access, FlatstreamRegisters, FunctionModel, Key, Register, Registers};

use super::statistics::{HUMIDITY, Record, Scale, Statistics, TEMPERATURE};

pub const REL_HUMIDITY: Key = Key::at(2);
pub const TEMPERATURE_NOW: Key = Key::at(6);
pub const CLR_STATISTICS: Key = Key::at(134);
pub const ON_TIME_CONNECTED: Key = Key::at(4100);
pub const ON_TIME_DISCONNECTED: Key = Key::at(4108);
pub const ON_TIME_COMBINED: Key = Key::at(4116);
const POWER_CYCLES: Key = Key::at(4124);

/// The bits of ClrStatistics.
pub const CLEAR_OPERATING_DATA: u8 = 1;
pub const CLEAR_HUMIDITY: u8 = 2;
pub const CLEAR_TEMPERATURE: u8 = 4;

/// The registers of one measured quantity's statistics.
pub struct RecordKeys {
    minimum: Key,
    first_entry: Key,
    scale: Scale,
}

pub const HUMIDITY_KEYS: RecordKeys =
    RecordKeys { minimum: Key::at(4134), first_entry: Key::at(4260), scale: HUMIDITY };
pub const TEMPERATURE_KEYS: RecordKeys =
    RecordKeys { minimum: Key::at(4150), first_entry: Key::at(4420), scale: TEMPERATURE };

impl RecordKeys {
    /// The dwell time of an area, which counts from 0.
    pub fn time(&self, area: usize) -> Key {
        self.entry(area).plus(8)
    }

    fn entry(&self, area: usize) -> Key {
        self.first_entry.plus(16 * area as u16)
    }

    fn maximum(&self) -> Key {
        self.minimum.plus(4)
    }

    fn extremes(&self, name: &str, unit: &str, access: Access) -> [Register; 2] {
        [(self.minimum, "Min", "smallest"), (self.maximum(), "Max", "largest")].map(
            |(key, suffix, word)| {
                Register::new(key, format!("{name}{suffix}"), Int, access)
                    .range(self.scale.range.0.into(), self.scale.range.1.into())
                    .summary(format!("{word} value, in {unit}"))
            },
        )
    }

    /// `limit` puts a limit between two areas into words.
    fn histogram(&self, name: &str, limit: fn(i16) -> String, access: Access) -> Vec<Register> {
        let Scale { areas, first_limit, width, .. } = self.scale;
        let above = |area: usize| limit(first_limit + width * area as i16);
        let pair = |area| {
            let span = match area {
                0 => format!("below {}", above(0)),
                _ if area == areas - 1 => format!("from {}", above(area - 1)),
                _ => format!("from {} to below {}", above(area - 1), above(area)),
            };
            let register = |key, suffix, what| {
                Register::new(key, format!("{name}Hist{:02}{suffix}", area + 1), Udint, access)
                    .summary(format!("{what} the area {span}"))
            };
            [
                register(self.entry(area), "Entry", "entries into"),
                register(self.time(area), "Time", "seconds in"),
            ]
        };
        (0..areas).flat_map(pair).collect()
    }

    fn show(&self, record: &Record, registers: &mut Registers) {
        let (minimum, maximum) = record.extremes.unwrap_or_default();
        registers.set(self.minimum, minimum.into());
        registers.set(self.maximum(), maximum.into());
        for (index, area) in record.areas[..self.scale.areas].iter().enumerate() {
            registers.set(self.entry(index), area.entries.into());
            registers.set(self.time(index), area.seconds.into());
        }
    }
}

pub fn table(model: FunctionModel) -> Vec<Register> {
    let is_standard = model == FunctionModel::STANDARD;
    let (status, control) = if is_standard {
        (Access::Input, Access::Output)
    } else {
        (Access::Status, Access::Config)
    };
    let measured = |key, name: &str, scale: Scale| {
        Register::new(key, name, Int, Access::Input)
            .range(scale.range.0.into(), scale.range.1.into())
            .usually_mapped()
    };
    let counter =
        |key, name: &str, summary: &str| Register::new(key, name, Udint, status).summary(summary);
    let mut registers = vec![
        Register::new(CLR_STATISTICS, "ClrStatistics", Uint, control)
            .valid_bits(0x07)
            .bit(0, "ClrStatistics_OperatingData")
            .bit(1, "ClrStatistics_RelHumidity")
            .bit(2, "ClrStatistics_Temperature")
            .summary("holds statistics at 0, from the next sample on")
            .usually_mapped(),
        measured(REL_HUMIDITY, "RelHumidity", HUMIDITY).summary("relative humidity, in %"),
        measured(TEMPERATURE_NOW, "Temperature", TEMPERATURE).summary("temperature, in 0.1 °C"),
        counter(ON_TIME_CONNECTED, "OnTimeConnected", "seconds with the network master"),
        counter(ON_TIME_DISCONNECTED, "OnTimeDisconnected", "seconds in blackout mode"),
        counter(ON_TIME_COMBINED, "OnTimeCombined", "seconds of operation"),
        counter(POWER_CYCLES, "PowerCycles", "times that it was switched on"),
    ];
    registers.extend(HUMIDITY_KEYS.extremes("RelHumidity", "%", status));
    registers.extend(TEMPERATURE_KEYS.extremes("Temperature", "0.1 °C", status));
    registers.extend(HUMIDITY_KEYS.histogram("RelHum", |limit| format!("{limit} %"), status));
    registers.extend(TEMPERATURE_KEYS.histogram(
        "Temp",
        |limit| format!("{} °C", limit / 10),
        status,
    ));
    if is_standard {
        registers.extend(flatstream());
    }
    registers
}

/// There are 27 Rx bytes, but only 15 Tx bytes.
fn flatstream() -> impl Iterator<Item = Register> {
    let [narrow, wide] = [15, 27].map(|max_mtu| {
        FlatstreamRegisters::new([513, 515, 517, 519, 522], [577, 641], 2, max_mtu).registers()
    });
    let narrow_mtu = narrow.into_iter().filter(|register| register.role() == Role::OutputMtu);
    narrow_mtu.chain(
        wide.into_iter()
            .filter(|register| !matches!(register.role(), Role::OutputMtu | Role::TxByte(16..))),
    )
}

/// Sets the registers of all statistics.
pub fn show(statistics: &Statistics, registers: &mut Registers) {
    let operation = &statistics.operation;
    registers.set(ON_TIME_CONNECTED, operation.connected.into());
    registers.set(ON_TIME_DISCONNECTED, operation.disconnected.into());
    registers.set(ON_TIME_COMBINED, operation.combined.into());
    registers.set(POWER_CYCLES, operation.power_cycles.into());
    HUMIDITY_KEYS.show(&statistics.humidity, registers);
    TEMPERATURE_KEYS.show(&statistics.temperature, registers);
}
