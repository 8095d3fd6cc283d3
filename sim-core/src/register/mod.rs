//! Registers, declared as data. Access, validation, the cyclic images and the docs all come from
//! these declarations.

mod data_type;
mod table;
mod values;

pub use data_type::DataType;
pub use table::{RegisterId, RegisterTable};
pub use values::Registers;

use crate::Value;

/// What a module's code calls a register: its address, unless the declaration moves it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key(u16);

impl Key {
    /// The key of the register at `address`.
    pub const fn at(address: u16) -> Self {
        Self(address)
    }

    /// The key `distance` addresses further on, for the members of an indexed family.
    pub const fn plus(self, distance: u16) -> Self {
        Self(self.0 + distance)
    }
}

/// The four access columns of a data sheet. A cyclic register that is not mapped can still be
/// reached acyclically.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Access {
    /// Read, cyclic.
    Input,
    /// Read, acyclic.
    Status,
    /// Write, cyclic.
    Output,
    /// Write, acyclic.
    Config,
}

impl Access {
    /// Whether the controller reads the register rather than writes it.
    pub const fn is_readable(self) -> bool {
        matches!(self, Self::Input | Self::Status)
    }

    /// Whether the register can be mapped into a cyclic image.
    pub const fn is_cyclic(self) -> bool {
        matches!(self, Self::Input | Self::Output)
    }
}

/// What the simulator itself does with a register.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Nothing: it is the module's.
    Plain,
    /// It switches the module on, so it is configured last.
    Enable,
    /// A general data point that identifies the module.
    Identity,
    OutputMtu,
    InputMtu,
    Mode,
    Forward,
    ForwardDelay,
    /// The frame size of the stream function models.
    AsynSize,
    /// InputSequence (0) or RxByteN.
    RxByte(u8),
    /// OutputSequence (0) or TxByteN.
    TxByte(u8),
}

impl Role {
    /// Whether the size of the cyclic images depends on it, so that only start-up can set it.
    pub const fn shapes_the_image(self) -> bool {
        matches!(self, Self::InputMtu | Self::OutputMtu | Self::AsynSize)
    }
}

/// One named bit of a register, or several that form a number.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BitField {
    /// The data sheet's name.
    pub name: String,
    /// The lowest bit.
    pub shift: u8,
    /// The number of bits.
    pub width: u8,
}

impl BitField {
    /// The bits, in their place in the register.
    pub const fn mask(&self) -> u32 {
        (u32::MAX >> (32 - self.width)) << self.shift
    }
}

/// One row of a data sheet's register overview.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Register {
    /// The data sheet's name.
    pub name: String,
    /// Its number in this function model. General data points have none.
    pub address: Option<u16>,
    /// Its data type.
    pub data_type: DataType,
    /// How the controller reaches it.
    pub access: Access,
    /// What it means, in a few words.
    pub summary: String,
    /// Its named bits.
    pub bits: Vec<BitField>,
    pub(crate) key: Key,
    pub(crate) aliases: Vec<String>,
    pub(crate) default: u32,
    pub(crate) ranges: Vec<(i64, i64)>,
    pub(crate) valid_bits: u32,
    pub(crate) usual: bool,
    pub(crate) offered: bool,
    pub(crate) role: Role,
}

impl Register {
    /// A register at the address of its key, 0 by default, that takes any value of its type.
    pub fn new(key: Key, name: impl Into<String>, data_type: DataType, access: Access) -> Self {
        Self {
            name: name.into(),
            address: Some(key.0),
            data_type,
            access,
            summary: String::new(),
            bits: Vec::new(),
            key,
            aliases: Vec::new(),
            default: 0,
            ranges: Vec::new(),
            valid_bits: u32::MAX,
            usual: false,
            offered: true,
            role: Role::Plain,
        }
    }

    /// The one register of the stream function models' transport (X20CS1020 data sheet, 9.12).
    #[doc(hidden)]
    pub fn asyn_size() -> Self {
        // The key is one that no module with these function models uses.
        let register =
            Self::new(Key(255), "AsynSize", DataType::Usint, Access::Config).moved_to(None);
        register
            .range(8, 28)
            .default(24)
            .summary("bytes in a frame of the stream")
            .with_role(Role::AsynSize)
    }

    /// Says what it means.
    pub fn summary(mut self, summary: impl Into<String>) -> Self {
        self.summary = summary.into();
        self
    }

    /// Sets the value after a reset. For a REAL these are its bits.
    pub fn default(mut self, value: i64) -> Self {
        self.default = self.data_type.truncate(value);
        self
    }

    /// Allows the values from `low` to `high`. Ranges add up.
    pub fn range(mut self, low: i64, high: i64) -> Self {
        self.ranges.push((low, high));
        self
    }

    /// Allows single values.
    pub fn one_of(mut self, values: &[i64]) -> Self {
        self.ranges.extend(values.iter().map(|&value| (value, value)));
        self
    }

    /// Refuses values with a bit outside `mask`, which the data sheet reserves.
    pub fn valid_bits(mut self, mask: u32) -> Self {
        self.valid_bits = mask;
        self
    }

    /// Names a bit.
    pub fn bit(self, bit: u8, name: impl Into<String>) -> Self {
        self.bit_field(bit, 1, name)
    }

    /// Names `width` bits from `shift` up.
    pub fn bit_field(mut self, shift: u8, width: u8, name: impl Into<String>) -> Self {
        self.bits.push(BitField { name: name.into(), shift, width: width.clamp(1, 32) });
        self
    }

    /// Accepts another spelling of the name.
    pub fn alias(mut self, name: impl Into<String>) -> Self {
        self.aliases.push(name.into());
        self
    }

    /// Gives it another address than its key, or none.
    pub fn moved_to(mut self, address: Option<u16>) -> Self {
        self.address = address;
        self
    }

    /// Maps a cyclic register when the scenario does not say what to map.
    pub fn usually_mapped(mut self) -> Self {
        self.usual = true;
        self
    }

    /// Hides it from a function model that lacks it. The module's code still sees its default.
    pub fn offered_if(mut self, offered: bool) -> Self {
        self.offered &= offered;
        self
    }

    /// Has it written after all other start-up values, because it switches a function on.
    pub fn written_last(self) -> Self {
        self.with_role(Role::Enable)
    }

    /// What the module's code calls it.
    pub fn key(&self) -> Key {
        self.key
    }

    /// The value after a reset.
    pub fn default_value(&self) -> Value {
        self.data_type.decode(self.default)
    }

    /// The values that it takes, in words.
    pub fn allowed_values(&self) -> String {
        let whole_type = [self.data_type.limits()];
        if self.data_type == DataType::Real {
            return "any number".to_owned();
        } else if self.valid_bits != u32::MAX && self.ranges.is_empty() {
            return format!("bits of 0x{:02X}", self.valid_bits);
        }
        let ranges = if self.ranges.is_empty() { &whole_type[..] } else { &self.ranges };
        let word = |&(low, high): &(i64, i64)| {
            if low == high { low.to_string() } else { format!("{low} to {high}") }
        };
        ranges.iter().map(word).collect::<Vec<_>>().join(", ")
    }

    /// The bits for `value`, if the register takes it.
    #[doc(hidden)]
    pub fn encode(&self, value: Value) -> Option<u32> {
        if self.data_type == DataType::Real {
            return Some((value.as_f64() as f32).to_bits());
        }
        let Value::Integer(number) = value else { return None };
        let holds = |&(low, high): &(i64, i64)| (low..=high).contains(&number);
        let raw = self.data_type.truncate(number);
        let in_range = self.ranges.is_empty() || self.ranges.iter().any(holds);
        (holds(&self.data_type.limits()) && in_range && raw & !self.valid_bits == 0).then_some(raw)
    }

    #[doc(hidden)]
    pub fn role(&self) -> Role {
        self.role
    }

    #[doc(hidden)]
    pub fn is_usually_mapped(&self) -> bool {
        self.usual && self.access.is_cyclic()
    }

    /// What a bus controller calls it: its address, or its key if it has none.
    pub(crate) fn number(&self) -> u16 {
        self.address.unwrap_or(self.key.0)
    }

    /// Whether these bits may be written while the bus runs.
    pub(crate) fn takes_at_run_time(&self, mask: u32, raw: u32) -> bool {
        let is_named = mask != u32::MAX && self.bits.iter().any(|bits| bits.mask() == mask);
        let is_allowed = mask == u32::MAX
            && (self.data_type == DataType::Real
                || self.encode(self.data_type.decode(raw)).is_some());
        !self.access.is_readable() && !self.role.shapes_the_image() && (is_named || is_allowed)
    }

    pub(crate) fn with_role(mut self, role: Role) -> Self {
        self.role = role;
        self
    }
}
