//! The cells of the flash memory (data sheet, 6.3.2).

use std::sync::Arc;

use x2xsim_core::Random;

pub const PAGE_SIZE: usize = 256;
const SECTOR_SIZE: usize = 256 * PAGE_SIZE;
const SECTORS: usize = 8;
pub const FLASH_SIZE: usize = SECTORS * SECTOR_SIZE;

const ERASED: u8 = 0xff;

/// 512 kB, erased at first. A sector takes memory once it is written, and copies share it until then.
#[derive(Clone, Default)]
pub struct Flash([Option<Arc<[u8]>>; SECTORS]);

impl Flash {
    /// Appends the `size` bytes from `address` on to `bytes`.
    pub(super) fn read(&self, address: usize, size: usize, bytes: &mut Vec<u8>) {
        bytes.extend((address..address + size).map(|address| {
            let sector = self.0[address / SECTOR_SIZE].as_deref();
            sector.map_or(ERASED, |sector| sector[address % SECTOR_SIZE])
        }));
    }

    /// The pages that are not blank, with their addresses.
    pub fn written_pages(&self) -> impl Iterator<Item = (usize, &[u8])> {
        let sectors = (0..).step_by(SECTOR_SIZE).zip(&self.0);
        let pages = sectors.flat_map(|(start, sector)| {
            (start..)
                .step_by(PAGE_SIZE)
                .zip(sector.as_deref().unwrap_or_default().chunks(PAGE_SIZE))
        });
        pages.filter(|(_, page)| page.iter().any(|&byte| byte != ERASED))
    }

    /// Clears the bits that are 0 in `data`, which lies within one page.
    pub fn write(&mut self, address: usize, data: &[u8]) {
        let sector = self.0[address / SECTOR_SIZE]
            .get_or_insert_with(|| std::iter::repeat_n(ERASED, SECTOR_SIZE).collect());
        let cells = &mut Arc::make_mut(sector)[address % SECTOR_SIZE..];
        cells.iter_mut().zip(data).for_each(|(cell, byte)| *cell &= byte);
    }

    /// Sets all bits of the sector that contains `address`.
    pub(super) fn erase(&mut self, address: usize) {
        let sector = &mut self.0[address / SECTOR_SIZE];
        match sector.as_mut().and_then(Arc::get_mut) {
            Some(cells) => cells.fill(ERASED),
            None => *sector = None,
        }
    }

    /// A write that stops at `progress`, from 0 to below 1: the bytes before that point are written,
    /// and some bits of the one at it.
    pub(super) fn write_partly(
        &mut self,
        address: usize,
        data: &[u8],
        progress: f64,
        random: &mut Random,
    ) {
        let done = ((progress * data.len() as f64) as usize).min(data.len() - 1);
        self.write(address, &data[..done]);
        self.write(address + done, &[data[done] | random.word() as u8]);
    }

    /// An erase that stops at `progress`, which is the chance of each bit of the sector to be set.
    pub(super) fn erase_partly(&mut self, address: usize, progress: f64, random: &mut Random) {
        let Some(sector) = &mut self.0[address / SECTOR_SIZE] else { return };
        let threshold = (progress * 256.0) as u8;
        for cell in Arc::make_mut(sector).iter_mut().filter(|cell| **cell != ERASED) {
            let draws = random.word().to_le_bytes();
            *cell |= draws.iter().fold(0, |bits, &draw| bits << 1 | u8::from(draw < threshold));
        }
    }
}
