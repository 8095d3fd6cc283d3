//! `modbus-slave`.

use std::collections::BTreeSet;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::Deserialize;
use x2xsim_core::Time;
use x2xsim_devices::field::serial::LINE_KIND;
use x2xsim_devices::field::serial::peers::{ModbusMemory, ModbusSlave, ModbusTable};

use super::{LineKeys, line_at, meter};
use crate::devices::{DeviceType, Site};
use crate::error::Result;
use crate::input::quantity::parse_integer;
use crate::read::entry::Both;
use crate::read::values::{Duration, FromToml, Pairs, Whole};

#[derive(Deserialize, JsonSchema)]
pub struct ModbusKeys {
    /// Its address. Default: 1.
    unit: Option<Whole<1, 247>>,
    /// From recognising a request to the answer. Default: at once.
    response_time: Option<Duration>,
    /// First values, as { address = value } or { address = [values] }. Addresses count from 0.
    coils: Option<Pairs>,
    /// First values.
    discrete_inputs: Option<Pairs>,
    /// First values.
    input_registers: Option<Pairs>,
    /// First values.
    holding_registers: Option<Pairs>,
}

/// A register, signed or not, or a bit.
fn modbus_value(table: ModbusTable, value: &toml::Value) -> Result<u16> {
    match table {
        ModbusTable::Coils | ModbusTable::DiscreteInputs => {
            Whole::<0, 1>::from_toml(value).map(|bit| bit.0 as u16)
        }
        _ => Whole::<-32_768, 65_535>::from_toml(value).map(|word| word.0 as u16),
    }
}

/// Each address with its first value, in the order of the file. Of two for one address, the later counts.
fn read_table(table: ModbusTable, pairs: Pairs) -> Result<Vec<(u16, u16)>> {
    let mut cells = Vec::new();
    for (first, given) in pairs.0 {
        let start = parse_integer(&first).map_err(|error| error.or_at(&first.span))?;
        let values = given.as_array().map_or(std::slice::from_ref(&given.value), Vec::as_slice);
        for (offset, value) in (0..).zip(values) {
            let address = u16::try_from(start.saturating_add(offset)).ok();
            let Some(address) = address.filter(|&at| usize::from(at) < ModbusMemory::SIZE) else {
                let help = format!("addresses go from 0 to {}", ModbusMemory::SIZE - 1);
                return Err(first.error("this reaches beyond the table").help(help));
            };
            let value = modbus_value(table, value).map_err(|error| error.or_at(&given.span))?;
            cells.push((address, value));
        }
    }
    Ok(cells)
}

impl DeviceType for ModbusKeys {
    const NAME: &'static str = "modbus-slave";
    const LINE_KINDS: &'static [&'static str] = &[LINE_KIND];
    type Keys = Both<Self, LineKeys>;

    fn install(Both(keys, line): Self::Keys, site: &mut Site<'_>) -> Result<()> {
        let terminal = site.terminal;
        let tables = [
            ("coils", ModbusTable::Coils, keys.coils),
            ("discrete_inputs", ModbusTable::DiscreteInputs, keys.discrete_inputs),
            ("input_registers", ModbusTable::InputRegisters, keys.input_registers),
            ("holding_registers", ModbusTable::HoldingRegisters, keys.holding_registers),
        ];
        let mut first_values = Vec::new();
        for (key, table, pairs) in tables {
            let mut exposed = BTreeSet::new();
            for (address, value) in read_table(table, pairs.unwrap_or_default())? {
                first_values.push((table, address, value));
                if exposed.insert(address) {
                    expose(site, &format!("{key}.{address}"), table, address);
                }
            }
        }
        let (unit, delay) = (
            keys.unit.map_or(1, |unit| unit.0 as u8),
            keys.response_time.map_or(Time::ZERO, |time| time.0),
        );
        line.install(site, ModbusSlave::frame_end, move |field| {
            let memory = field.line::<ModbusMemory>(terminal);
            first_values.iter().for_each(|&(table, address, value)| {
                memory.borrow_mut().set(table, address, value)
            });
            Box::new(ModbusSlave::new(unit, delay, memory))
        });
        meter(site, "answers", move |_, field| {
            field.line::<ModbusMemory>(terminal).borrow().answers as i64
        });
        Ok(())
    }
}

/// Makes one value of a Modbus slave a field value that can be set.
fn expose(site: &mut Site<'_>, key: &str, table: ModbusTable, address: u16) {
    let terminal = site.terminal;
    meter(site, key, move |_, field| {
        field.line::<ModbusMemory>(terminal).borrow().get(table, address).into()
    });
    site.checked_setting(
        key,
        Arc::new(move |value, _| {
            let value = modbus_value(table, value)?;
            Ok(Arc::new(move |field, now, probe| {
                line_at(terminal, field, now, probe);
                field.line::<ModbusMemory>(terminal).borrow_mut().set(table, address, value);
            }))
        }),
    );
}
