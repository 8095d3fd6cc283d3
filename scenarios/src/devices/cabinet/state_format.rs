//! The bytes of a state file. `docs/cabinet.md` describes them; every release has to read them.

use x2xsim_devices::modules::x20cmr010::{
    Area, FLASH_SIZE, HUMIDITY, OperatingData, PAGE_SIZE, Record, Retained, Scale, Statistics,
    TEMPERATURE,
};

const SIGNATURE: &[u8; 16] = b"X20CMR010 state\n";
pub const VERSION: u32 = 1;
/// The minimum and the maximum before the first sample.
const NO_EXTREMES: (i16, i16) = (i16::MAX, i16::MIN);

/// Why a file is not read.
#[derive(Debug, PartialEq, Eq)]
pub enum Refusal {
    Foreign,
    Newer(u32),
    Damaged(&'static str),
}

const CUT_SHORT: Refusal = Refusal::Damaged("it ends too early");

pub fn encode(Retained { statistics, flash }: &Retained) -> Vec<u8> {
    let OperatingData { connected, disconnected, combined, power_cycles } = statistics.operation;
    let mut bytes = SIGNATURE.to_vec();
    let words = [VERSION, connected, disconnected, combined, power_cycles];
    bytes.extend(words.into_iter().flat_map(u32::to_le_bytes));
    for (record, scale) in [(statistics.humidity, HUMIDITY), (statistics.temperature, TEMPERATURE)]
    {
        let (minimum, maximum) = record.extremes.unwrap_or(NO_EXTREMES);
        bytes.extend([minimum, maximum].into_iter().flat_map(i16::to_le_bytes));
        let areas = record.areas[..scale.areas].iter();
        bytes
            .extend(areas.flat_map(|area| [area.entries, area.seconds]).flat_map(u32::to_le_bytes));
    }
    bytes.extend((flash.written_pages().count() as u32).to_le_bytes());
    for (address, page) in flash.written_pages() {
        bytes.extend((address as u32).to_le_bytes());
        bytes.extend(page);
    }
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

pub fn decode(bytes: &[u8]) -> Result<Retained, Refusal> {
    if !SIGNATURE.starts_with(&bytes[..bytes.len().min(SIGNATURE.len())]) {
        return Err(Refusal::Foreign);
    }
    let (content, checksum) = bytes.split_last_chunk().ok_or(CUT_SHORT)?;
    let mut reader = Reader(content.strip_prefix(SIGNATURE).ok_or(CUT_SHORT)?);
    // Before the checksum, which a later version may work out in another way.
    match reader.word()? {
        VERSION => {}
        0 => return Err(Refusal::Damaged("there is no version 0")),
        newer => return Err(Refusal::Newer(newer)),
    }
    if crc32fast::hash(content).to_le_bytes() != *checksum {
        return Err(Refusal::Damaged("its checksum is wrong"));
    }
    let statistics = Statistics {
        operation: OperatingData {
            connected: reader.word()?,
            disconnected: reader.word()?,
            combined: reader.word()?,
            power_cycles: reader.word()?,
        },
        humidity: reader.record(HUMIDITY)?,
        temperature: reader.record(TEMPERATURE)?,
    };
    let (mut retained, mut first_free) = (Retained { statistics, ..Retained::default() }, 0);
    for _ in 0..reader.word()? {
        let address = reader.word()? as usize;
        if !(first_free..FLASH_SIZE).contains(&address) || !address.is_multiple_of(PAGE_SIZE) {
            return Err(Refusal::Damaged("a page has a wrong address"));
        }
        retained.flash.write(address, &reader.bytes::<PAGE_SIZE>()?);
        first_free = address + PAGE_SIZE;
    }
    if reader.0.is_empty() { Ok(retained) } else { Err(Refusal::Damaged("bytes follow its pages")) }
}

struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    fn bytes<const N: usize>(&mut self) -> Result<[u8; N], Refusal> {
        let (first, rest) = self.0.split_first_chunk().ok_or(CUT_SHORT)?;
        self.0 = rest;
        Ok(*first)
    }

    fn word(&mut self) -> Result<u32, Refusal> {
        self.bytes().map(u32::from_le_bytes)
    }

    fn record(&mut self, scale: Scale) -> Result<Record, Refusal> {
        let extremes = (i16::from_le_bytes(self.bytes()?), i16::from_le_bytes(self.bytes()?));
        let is_in_order = [scale.range.0, extremes.0, extremes.1, scale.range.1].is_sorted();
        if !is_in_order && extremes != NO_EXTREMES {
            return Err(Refusal::Damaged("a minimum or a maximum is out of range"));
        }
        let mut record = Record { extremes: is_in_order.then_some(extremes), ..Record::default() };
        for area in &mut record.areas[..scale.areas] {
            *area = Area { entries: self.word()?, seconds: self.word()? };
        }
        Ok(record)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample() -> Vec<u8> {
        let mut retained = Retained::default();
        retained.statistics.temperature.extremes = Some((-250, 1250));
        retained.statistics.humidity.areas[9] = Area { entries: 1, seconds: 2 };
        retained.flash.write(0x7_fffe, &[1, 2]);
        retained.flash.write(0x100, &[3]);
        encode(&retained)
    }

    #[test]
    fn a_file_with_any_bit_changed_or_cut_anywhere_is_refused() {
        let bytes = sample();
        assert_eq!(encode(&decode(&bytes).unwrap()), bytes);
        for place in 0..bytes.len() {
            assert!(decode(&bytes[..place]).is_err(), "cut at {place}");
            for bit in 0..8 {
                let mut changed = bytes.clone();
                changed[place] ^= 1 << bit;
                assert!(decode(&changed).is_err(), "bit {bit} of byte {place}");
            }
        }
    }

    #[test]
    fn wrong_content_under_a_right_checksum_is_refused() {
        let cases: [(usize, &[u8], _); 6] = [
            (120, &1251i16.to_le_bytes(), "a minimum or a maximum is out of range"),
            (220, &[3], "it ends too early"),
            (220, &[1], "bytes follow its pages"),
            (224, &[1], "a page has a wrong address"),
            (484, &0x100u32.to_le_bytes(), "a page has a wrong address"),
            (484, &0x8_0000u32.to_le_bytes(), "a page has a wrong address"),
        ];
        for (place, wrong, cause) in cases {
            let mut bytes = sample();
            bytes[place..place + wrong.len()].copy_from_slice(wrong);
            bytes.truncate(bytes.len() - 4);
            bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
            assert_eq!(decode(&bytes).err(), Some(Refusal::Damaged(cause)));
        }
    }
}
