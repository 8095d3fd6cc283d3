//! A node's object dictionary: what SDO transfers read and write.

use std::collections::BTreeMap;

use super::node::Node;
use super::objects::*;
use super::sdo::{Outcome, Transfer, abort};
use super::setup::MAX_PAYLOAD;
use super::wire::{Ident, VERSION};
use crate::register::Role;
use crate::setup::MAX_STATIONS;
use crate::x2x::{Request, X2xLink};

/// The values that have been written. A node keeps them when its power fails.
#[derive(Debug, Default)]
pub(super) struct Stored(BTreeMap<(u16, u8), Vec<u8>>);

impl Stored {
    pub fn number(&self, index: u16, subindex: u8) -> u64 {
        self.0.get(&(index, subindex)).map_or(0, |bytes| little_endian(bytes))
    }

    pub fn mapping(&self, object: u16) -> Vec<MappingEntry> {
        (1..=self.number(object, 0) as u8)
            .map(|subindex| MappingEntry::from_word(self.number(object, subindex)))
            .collect()
    }

    pub fn startup_entries(&self, index: u16) -> impl Iterator<Item = &[u8]> {
        let subindices =
            (module::FIRST_ENTRY..u8::MAX).take(self.number(index, module::ENTRY_COUNT) as usize);
        subindices.filter_map(move |subindex| self.0.get(&(index, subindex)).map(Vec::as_slice))
    }
}

pub(super) fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().take(8).rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

enum Object {
    ReadOnly(Vec<u8>),
    /// Of this many bytes, and written only by the download that configures the node.
    Configuration(usize),
    /// That of this error counter.
    Threshold(usize),
    /// An acyclic access to a register of this station.
    Access(usize),
}

impl Node {
    /// What the node says about itself. Vendor, device type and addresses are a real X20BC0083's;
    /// of its features, only those that are modelled are set.
    pub(super) fn ident(&self) -> Ident {
        const ISOCHRONOUS_SDO_BY_ASND_DYNAMIC_PDO_MULTIPLEXED: u32 = 1 | 1 << 2 | 1 << 6 | 1 << 9;
        const VENDOR: u32 = 0x0100_006c;
        let limit = |subindex, default| {
            Some(self.stored.number(CYCLE_TIMING, subindex) as u16)
                .filter(|&bytes| bytes > 0)
                .unwrap_or(default)
        };
        let mut ident = Ident {
            state: self.state as u8,
            version: VERSION,
            features: ISOCHRONOUS_SDO_BY_ASND_DYNAMIC_PDO_MULTIPLEXED,
            async_mtu: limit(timing::ASYNC_MTU, 300),
            preq_size: limit(timing::PREQ_PAYLOAD, LEAST_PAYLOAD),
            pres_size: limit(timing::PRES_PAYLOAD, LEAST_PAYLOAD),
            response_nanos: self.setup.latency.nanos() as u32,
            device_type: 0x000f_0191,
            vendor: VENDOR,
            product: self.identity[0],
            serial_number: self.identity[1],
            revision: self.identity[2],
            vendor_extension_1: self.identity[3].into(),
            configuration_date: self.active_stamp,
            configuration_time: self.active_stamp,
            ip_address: u32::from_be_bytes([192, 168, 100, self.setup.number]),
            subnet_mask: 0xffff_ff00,
            gateway: u32::from_be_bytes([192, 168, 100, 254]),
            ..Ident::default()
        };
        let name = format!("{:x}-{VENDOR:x}", self.setup.number);
        ident.host_name[..name.len()].copy_from_slice(name.as_bytes());
        ident
    }

    /// Carries out a transfer. `None` if the outcome has to wait for the X2X Link.
    pub(super) fn serve(
        &mut self,
        Transfer { index, subindex, value }: Transfer,
        link: &mut X2xLink,
    ) -> Option<Outcome> {
        let stored =
            |size| self.stored.0.get(&(index, subindex)).cloned().unwrap_or_else(|| vec![0; size]);
        let object = match self.object(index, subindex, link) {
            Ok(object) => object,
            Err(code) => return Some(Err(code)),
        };
        Some(match (object, value) {
            (Object::ReadOnly(bytes), None) => Ok(bytes),
            (Object::ReadOnly(_), Some(_)) => Err(abort::READ_ONLY),
            (Object::Threshold(counter), None) => {
                Ok(self.counters[counter].threshold.to_le_bytes().to_vec())
            }
            (Object::Threshold(counter), Some(value)) => check_size(&value, 4).map(|()| {
                self.counters[counter].threshold = little_endian(&value) as u32;
                Vec::new()
            }),
            (Object::Configuration(size), None) => Ok(stored(size)),
            (Object::Configuration(size), Some(value)) => {
                check_size(&value, size).and_then(|()| self.configure(index, subindex, value))
            }
            (Object::Access(_), None) => Ok(self.last_access.clone()),
            (Object::Access(station), Some(entry)) => {
                return self.begin_access(station, subindex, &entry, link).err().map(Err);
            }
        })
    }

    fn object(&self, index: u16, subindex: u8, link: &X2xLink) -> Result<Object, u32> {
        let word = |value: u32| Ok(Object::ReadOnly(value.to_le_bytes().to_vec()));
        let byte = |value: u8| Ok(Object::ReadOnly(vec![value]));
        if let Some(counter) = ERROR_COUNTERS.iter().position(|&own| own == index) {
            return match subindex {
                0 => byte(3),
                1 => word(self.counters[counter].total),
                2 => word(self.counters[counter].level),
                3 => Ok(Object::Threshold(counter)),
                _ => Err(abort::NO_SUBINDEX),
            };
        } else if let Some(station) =
            self.stations.iter().position(|station| station.index == index)
        {
            return module_object(station, subindex, link);
        }
        match (index, subindex) {
            (DEVICE_TYPE, 0) => word(self.ident().device_type),
            (IDENTITY, 0) => byte(4),
            (IDENTITY, 1..=4) => {
                let Ident { vendor, product, revision, serial_number, .. } = self.ident();
                word([vendor, product, revision, serial_number][usize::from(subindex) - 1])
            }
            (FEATURES, 0) => word(self.ident().features),
            (PROTOCOL_VERSION, 0) => byte(VERSION),
            (NMT_STATE, 0) => byte(self.state as u8),
            (NODE_NUMBER, 1) => byte(self.setup.number),
            (CYCLE_TIMING, timing::PRES_LATENCY | timing::ASND_LATENCY) => {
                word(self.setup.latency.nanos() as u32)
            }
            (CYCLE_TIMING, timing::MULTIPLEX) | (RECEIVE_MAPPING | TRANSMIT_MAPPING, 0) => {
                Ok(Object::Configuration(1))
            }
            (CYCLE_TIMING, timing::PREQ_PAYLOAD | timing::PRES_PAYLOAD | timing::ASYNC_MTU) => {
                Ok(Object::Configuration(2))
            }
            (CYCLE_LENGTH, 0)
            | (STORE_PARAMETERS, 1)
            | (CONFIGURATION_STAMP, 1 | 2)
            | (X2X_CYCLE, 3) => Ok(Object::Configuration(4)),
            (RECEIVE_MAPPING | TRANSMIT_MAPPING, 1..=0xfe) => Ok(Object::Configuration(8)),
            (ALL_MODULES, module::EXPECTED_ID) => Ok(Object::Configuration(2 * MAX_STATIONS)),
            (ALL_MODULES, module::ACTUAL_ID) => {
                let mut ids = vec![0; 2 * MAX_STATIONS];
                for (place, station) in self.stations.iter().enumerate() {
                    if let Ok(Object::ReadOnly(id)) = module_object(place, module::ACTUAL_ID, link)
                    {
                        ids[2 * usize::from(station.index - FIRST_MODULE)..][..2]
                            .copy_from_slice(&id);
                    }
                }
                Ok(Object::ReadOnly(ids))
            }
            (
                DEVICE_TYPE | IDENTITY | FEATURES | PROTOCOL_VERSION | NMT_STATE | NODE_NUMBER
                | CYCLE_TIMING | CYCLE_LENGTH,
                _,
            )
            | (
                STORE_PARAMETERS | CONFIGURATION_STAMP | X2X_CYCLE | RECEIVE_MAPPING
                | TRANSMIT_MAPPING | ALL_MODULES,
                _,
            ) => Err(abort::NO_SUBINDEX),
            _ => Err(abort::NO_OBJECT),
        }
    }

    fn configure(&mut self, index: u16, subindex: u8, value: Vec<u8>) -> Outcome {
        if matches!(index, RECEIVE_MAPPING | TRANSMIT_MAPPING) && subindex > 0 {
            let entry = MappingEntry::from_word(little_endian(&value));
            let is_image = |own: &MappingEntry| {
                (own.index, own.subindex, own.length) == (entry.index, entry.subindex, entry.length)
            };
            if !mapping(&self.stations, index).iter().any(is_image) {
                return Err(abort::NOT_MAPPABLE);
            } else if entry.offset + entry.length > MAX_PAYLOAD {
                return Err(abort::PDO_TOO_LONG);
            }
        }
        // Only the managing node's own download is known to fit the modules and their images.
        if self.active_stamp == STAMP {
            return Err(abort::DEVICE_STATE);
        }
        self.stored.0.insert((index, subindex), value);
        Ok(Vec::new())
    }

    /// `entry` may be followed by the mask of the bits to write.
    fn begin_access(
        &mut self,
        station: usize,
        subindex: u8,
        entry: &[u8],
        link: &mut X2xLink,
    ) -> Result<(), u32> {
        let (entry, mask) = entry
            .split_last_chunk()
            .filter(|(entry, _)| entry.len() == 8)
            .map_or((entry, u32::MAX), |(entry, mask)| (entry, u32::from_le_bytes(*mask)));
        check_size(entry, 8)?;
        let table = link.stations[station].shell.registers.table();
        let (register, raw) = read_register_entry(table, entry).ok_or(abort::OUT_OF_RANGE)?;
        let mask = if subindex == module::ACYCLIC_READ { 0 } else { mask };
        if mask != 0 && !table[register].takes_at_run_time(mask, raw) {
            return Err(abort::OUT_OF_RANGE);
        } else if !link.ports.stations[station].module_ok {
            return Err(abort::HARDWARE_FAULT);
        }
        link.ports.requests.push_back(Request { station, register, mask, raw });
        self.accessing = Some(station);
        Ok(())
    }
}

fn module_object(station: usize, subindex: u8, link: &X2xLink) -> Result<Object, u32> {
    let own = &link.stations[station];
    if let Some(place) = module::IDENTITY.iter().position(|&own| own == subindex) {
        let mut identity = own
            .shell
            .registers
            .table()
            .iter()
            .filter(|(_, register)| register.role() == Role::Identity);
        let (id, register) = identity.nth(place).ok_or(abort::NO_SUBINDEX)?;
        let raw = if own.shell.state == crate::State::Off { 0 } else { own.peek(id) };
        return Ok(Object::ReadOnly(raw.to_le_bytes()[..register.data_type.size()].to_vec()));
    }
    match subindex {
        module::ACYCLIC_READ | module::ACYCLIC_WRITE => Ok(Object::Access(station)),
        module::FUNCTION_MODEL | module::ENTRY_COUNT => Ok(Object::Configuration(1)),
        module::FIRST_ENTRY..=0xfe => Ok(Object::Configuration(8)),
        _ => Err(abort::NO_SUBINDEX),
    }
}

fn check_size(value: &[u8], size: usize) -> Result<(), u32> {
    match value.len().cmp(&size) {
        std::cmp::Ordering::Less => Err(abort::TOO_SHORT),
        std::cmp::Ordering::Equal => Ok(()),
        std::cmp::Ordering::Greater => Err(abort::TOO_LONG),
    }
}
