//! The objects that the managing node and a bus controller agree on, and the configuration that the
//! one writes into the other. The X20BC0083's device description is the model.

use super::sdo::Transfer;
use super::setup::{NodeSetup, PowerlinkSetup};
use super::wire::{PDO_HEADER, SHORTEST_FRAME};
use crate::register::{RegisterId, RegisterTable, Role};
use crate::setup::{MAX_STATIONS, Setup};

pub const DEVICE_TYPE: u16 = 0x1000;
pub const CYCLE_LENGTH: u16 = 0x1006;
pub const STORE_PARAMETERS: u16 = 0x1010;
pub const IDENTITY: u16 = 0x1018;
pub const CONFIGURATION_STAMP: u16 = 0x1020;
pub const RECEIVE_MAPPING: u16 = 0x1600;
pub const TRANSMIT_MAPPING: u16 = 0x1a00;
/// LossSoC, LossSoA, LossPReq and CRC errors.
pub const ERROR_COUNTERS: [u16; 4] = [0x1c0b, 0x1c0c, 0x1c0d, 0x1c0f];
pub const FEATURES: u16 = 0x1f82;
pub const PROTOCOL_VERSION: u16 = 0x1f83;
pub const NMT_STATE: u16 = 0x1f8c;
pub const NODE_NUMBER: u16 = 0x1f93;
pub const CYCLE_TIMING: u16 = 0x1f98;
pub const X2X_CYCLE: u16 = 0x2000;
/// Station 1; the others follow.
pub const FIRST_MODULE: u16 = 0x2100;
/// The same subindices, as arrays over all stations.
pub const ALL_MODULES: u16 = 0x21ff;

/// The subindices of `CYCLE_TIMING`.
pub mod timing {
    pub const PRES_LATENCY: u8 = 3;
    pub const PREQ_PAYLOAD: u8 = 4;
    pub const PRES_PAYLOAD: u8 = 5;
    pub const ASND_LATENCY: u8 = 6;
    pub const MULTIPLEX: u8 = 7;
    pub const ASYNC_MTU: u8 = 8;
}

/// The payload that fits into the shortest frame, and so the lowest limit on a PReq or PRes.
pub const LEAST_PAYLOAD: u16 = (SHORTEST_FRAME - PDO_HEADER) as u16;

/// The subindices of a module.
pub mod module {
    pub const EXPECTED_ID: u8 = 0x05;
    pub const ACTUAL_ID: u8 = 0x07;
    /// ModuleID, SerialNumber, HardwareVariant and FirmwareVersion.
    pub const IDENTITY: [u8; 4] = [ACTUAL_ID, 0x13, 0x12, 0x11];
    pub const INPUT_IMAGE: u8 = 0x1e;
    pub const OUTPUT_IMAGE: u8 = 0x20;
    pub const ACYCLIC_READ: u8 = 0x21;
    pub const ACYCLIC_WRITE: u8 = 0x22;
    pub const FUNCTION_MODEL: u8 = 0x5a;
    pub const ENTRY_COUNT: u8 = 0x5b;
    pub const FIRST_ENTRY: u8 = 0x64;
}

/// The most start-up values that a bus controller keeps for one module.
pub const MAX_STARTUP_VALUES: usize = 0xff - module::FIRST_ENTRY as usize;

/// One station behind a node.
#[derive(Clone, Debug)]
pub struct Mapped {
    /// Its object.
    pub index: u16,
    pub output_bytes: usize,
    /// With its NetworkStatus byte.
    pub input_bytes: usize,
}

pub fn mapped_stations(setup: &Setup, node: &NodeSetup) -> Vec<Mapped> {
    let mapped = |(module, output_bytes, input_bytes): (usize, _, _)| Mapped {
        index: FIRST_MODULE + u16::from(setup.modules[module].station) - 1,
        output_bytes,
        input_bytes,
    };
    setup.pdo_sizes(setup.modules[node.module].link).map(mapped).collect()
}

/// A register and its value as eight bytes: number, size, kind and value.
pub fn register_entry(table: &RegisterTable, id: RegisterId, raw: u32) -> Vec<u8> {
    const CONFIGURATION: u8 = 5;
    let kind = if table[id].access.is_readable() { 0 } else { CONFIGURATION };
    [
        &table[id].number().to_le_bytes()[..],
        &[table[id].data_type.size() as u8, kind],
        &raw.to_le_bytes(),
    ]
    .concat()
}

/// The register and the value of an entry, if the module has that register.
pub fn read_register_entry(table: &RegisterTable, entry: &[u8]) -> Option<(RegisterId, u32)> {
    let &[low, high, _, kind, a, b, c, d] = entry.first_chunk()?;
    let (number, raw) = (u16::from_le_bytes([low, high]), u32::from_le_bytes([a, b, c, d]));
    let (id, _) = table.iter().find(|(_, register)| {
        register.number() == number
            && register.access.is_readable() == (kind == 0)
            && register.role() != Role::Identity
    })?;
    Some((id, raw))
}

/// An entry of a PDO mapping.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MappingEntry {
    pub index: u16,
    pub subindex: u8,
    /// In bytes.
    pub offset: usize,
    pub length: usize,
}

impl MappingEntry {
    fn to_bytes(self) -> [u8; 8] {
        (u64::from(self.index)
            | u64::from(self.subindex) << 16
            | (8 * self.offset as u64) << 32
            | (8 * self.length as u64) << 48)
            .to_le_bytes()
    }

    pub fn from_word(word: u64) -> Self {
        Self {
            index: word as u16,
            subindex: (word >> 16) as u8,
            offset: usize::from((word >> 32) as u16) / 8,
            length: (word >> 48) as usize / 8,
        }
    }
}

/// The images of the stations, one after the other.
pub fn mapping(stations: &[Mapped], object: u16) -> Vec<MappingEntry> {
    let mut end = 0;
    let entry = |station: &Mapped| {
        let (subindex, length) = if object == RECEIVE_MAPPING {
            (module::OUTPUT_IMAGE, station.output_bytes)
        } else {
            (module::INPUT_IMAGE, station.input_bytes)
        };
        end += length;
        MappingEntry { index: station.index, subindex, offset: end - length, length }
    };
    stations.iter().map(entry).filter(|entry| entry.length > 0).collect()
}

/// The stamp that tells a configured node from a fresh one.
pub const STAMP: u32 = 1;

/// The transfers that configure a node.
pub fn configuration(
    setup: &Setup,
    network: &PowerlinkSetup,
    node: &NodeSetup,
    stations: &[Mapped],
) -> Vec<Transfer> {
    let link = setup.modules[node.module].link;
    let micros = |time: crate::Time| (time.micros() as u32).to_le_bytes();
    let multiplex = if network.multiplexes() { network.multiplex } else { 0 };
    let mut transfers = vec![
        Transfer::write(CYCLE_LENGTH, 0, micros(network.cycle)),
        Transfer::write(CYCLE_TIMING, timing::MULTIPLEX, [multiplex]),
        Transfer::write(CYCLE_TIMING, timing::ASYNC_MTU, network.async_mtu.to_le_bytes()),
        Transfer::write(X2X_CYCLE, 3, micros(setup.links[link].cycle)),
    ];
    transfers.extend(
        ERROR_COUNTERS
            .map(|index| Transfer::write(index, 3, network.error_threshold.to_le_bytes())),
    );
    for (object, payload_limit) in
        [(TRANSMIT_MAPPING, timing::PRES_PAYLOAD), (RECEIVE_MAPPING, timing::PREQ_PAYLOAD)]
    {
        let entries = mapping(stations, object);
        let payload = entries.last().map_or(0, |last| last.offset + last.length) as u16;
        transfers.push(Transfer::write(object, 0, [0]));
        transfers.extend(
            (1..=u8::MAX)
                .zip(&entries)
                .map(|(subindex, entry)| Transfer::write(object, subindex, entry.to_bytes())),
        );
        transfers.extend([
            Transfer::write(CYCLE_TIMING, payload_limit, payload.max(LEAST_PAYLOAD).to_le_bytes()),
            Transfer::write(object, 0, [entries.len() as u8]),
        ]);
    }
    let mut expected = vec![0; 2 * MAX_STATIONS];
    for (own, &Mapped { index, .. }) in
        setup.modules.iter().filter(|module| module.link == link).zip(stations)
    {
        expected[2 * usize::from(index - FIRST_MODULE)..][..2]
            .copy_from_slice(&(own.identity[0] as u16).to_le_bytes());
        let values = own.startup_sequence();
        transfers.push(Transfer::write(index, module::FUNCTION_MODEL, [own.model.number]));
        transfers.extend((module::FIRST_ENTRY..u8::MAX).zip(&values).map(
            |(subindex, &(id, raw))| {
                Transfer::write(index, subindex, register_entry(&own.table, id, raw))
            },
        ));
        transfers.push(Transfer::write(index, module::ENTRY_COUNT, [values.len() as u8]));
    }
    transfers.extend([
        Transfer::write(ALL_MODULES, module::EXPECTED_ID, expected),
        Transfer::read(ALL_MODULES, module::ACTUAL_ID),
    ]);
    transfers.extend(
        [1, 2].map(|subindex| Transfer::write(CONFIGURATION_STAMP, subindex, STAMP.to_le_bytes())),
    );
    transfers.push(Transfer::write(STORE_PARAMETERS, 1, *b"save"));
    transfers
}
