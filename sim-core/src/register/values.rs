//! The values of one module's registers.

use std::sync::Arc;

use super::{Key, RegisterId, RegisterTable, Role};

/// A module's registers, as its code sees them. An undeclared key reads 0 and ignores writes.
#[derive(Clone, Debug)]
pub struct Registers {
    table: Arc<RegisterTable>,
    values: Vec<u32>,
    /// Whether the controller has written the register since the last reset.
    configured: Vec<bool>,
    /// Whether the input image has to be packed again.
    pub(crate) changed: bool,
}

impl Registers {
    /// The value of a register; the bits of a REAL.
    #[inline]
    pub fn get(&self, key: Key) -> i64 {
        self.table.with_key(key).map_or(0, |id| self.table[id].data_type.extend(self.raw(id)))
    }

    /// Sets a register, cutting `value` to its type. A REAL takes its bits.
    #[inline]
    pub fn set(&mut self, key: Key, value: i64) {
        if let Some(id) = self.table.with_key(key) {
            self.set_raw(id, self.table[id].data_type.truncate(value));
        }
    }

    /// Whether the controller has written the register acyclically since the last reset.
    pub fn is_configured(&self, key: Key) -> bool {
        self.table.with_key(key).is_some_and(|id| self.configured[usize::from(id.0)])
    }

    pub(crate) fn new(table: Arc<RegisterTable>) -> Self {
        let values: Vec<u32> = table.defaults().collect();
        Self { configured: vec![false; values.len()], values, table, changed: true }
    }

    #[inline]
    pub(crate) fn raw(&self, id: RegisterId) -> u32 {
        self.values[usize::from(id.0)]
    }

    #[inline]
    pub(crate) fn set_raw(&mut self, id: RegisterId, raw: u32) {
        self.changed |= std::mem::replace(&mut self.values[usize::from(id.0)], raw) != raw;
    }

    pub(crate) fn configure(&mut self, id: RegisterId, raw: u32) {
        self.set_raw(id, raw);
        self.configured[usize::from(id.0)] = true;
    }

    /// Back to the defaults. The module's identity stays.
    pub(crate) fn reset(&mut self) {
        for ((place, value), default) in (0..).zip(&mut self.values).zip(self.table.defaults()) {
            if self.table[RegisterId(place)].role != Role::Identity {
                *value = default;
            }
        }
        self.configured.fill(false);
        self.changed = true;
    }

    pub(crate) fn table(&self) -> &RegisterTable {
        &self.table
    }
}
