//! All registers of one function model, found by name, address or key.

use super::{Access, BitField, DataType, Key, Register, Role};

/// The place of a register in its table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct RegisterId(pub(crate) u16);

/// The general data points besides ModuleOk, in the order of `ModuleSetup::identity`.
const IDENTITY: [(&str, DataType, &str); 4] = [
    ("ModuleID", DataType::Uint, "B&R ID code"),
    ("SerialNumber", DataType::Udint, "serial number"),
    ("HardwareVariant", DataType::Uint, "hardware variant"),
    ("FirmwareVersion", DataType::Uint, "firmware version: 345 means 3.45"),
];

/// The registers of one function model, and the general data points.
#[derive(Debug)]
pub struct RegisterTable {
    registers: Vec<Register>,
    /// Places in `registers`, by key, so that a module reaches a register without a search.
    by_key: Vec<u16>,
}

impl RegisterTable {
    /// Fails if two registers share a key.
    pub fn new(mut registers: Vec<Register>) -> Result<Self, String> {
        let keys = registers.iter().map(|register| usize::from(register.key.0) + 1).max();
        let mut by_key = vec![u16::MAX; keys.unwrap_or(0)];
        for (place, register) in registers.iter().enumerate() {
            let before = std::mem::replace(&mut by_key[usize::from(register.key.0)], place as u16);
            if let Some(other) = registers.get(usize::from(before)) {
                return Err(format!(
                    "the registers {} and {} have the same key",
                    other.name, register.name
                ));
            }
        }
        registers.extend(IDENTITY.map(|(name, data_type, summary)| {
            let register = Register::new(Key(u16::MAX), name, data_type, Access::Status);
            register.moved_to(None).summary(summary).with_role(Role::Identity)
        }));
        Ok(Self { registers, by_key })
    }

    /// The registers that the function model offers.
    pub fn iter(&self) -> impl Iterator<Item = (RegisterId, &Register)> {
        let numbered = (0..).map(RegisterId).zip(&self.registers);
        numbered.filter(|(_, register)| register.offered)
    }

    /// Finds a register by its name in any letter case, or by its address in decimal.
    pub fn find(&self, name: &str) -> Option<RegisterId> {
        let address = name.parse().ok();
        let (id, _) = self.iter().find(|(_, register)| {
            let mut names = std::iter::once(&register.name).chain(&register.aliases);
            names.any(|known| known.eq_ignore_ascii_case(name))
                || (address.is_some() && address == register.address)
        })?;
        Some(id)
    }

    /// Finds a named bit, as `Bit` or as `Register.Bit`.
    pub fn find_bits(&self, name: &str) -> Option<(RegisterId, &BitField)> {
        let (owner, name) = match name.split_once('.') {
            Some((register, bit)) => (Some(self.find(register)?), bit),
            None => (None, name),
        };
        self.iter().filter(|(id, _)| owner.is_none_or(|owner| owner == *id)).find_map(
            |(id, register)| {
                Some((id, register.bits.iter().find(|bits| bits.name.eq_ignore_ascii_case(name))?))
            },
        )
    }

    /// The register with this role.
    pub fn with_role(&self, role: Role) -> Option<RegisterId> {
        self.iter().find(|(_, register)| register.role == role).map(|(id, _)| id)
    }

    /// The register with this key.
    #[inline]
    pub fn with_key(&self, key: Key) -> Option<RegisterId> {
        self.by_key
            .get(usize::from(key.0))
            .filter(|&&place| place != u16::MAX)
            .map(|&place| RegisterId(place))
    }

    pub(super) fn defaults(&self) -> impl Iterator<Item = u32> {
        self.registers.iter().map(|register| register.default)
    }
}

impl std::ops::Index<RegisterId> for RegisterTable {
    type Output = Register;
    #[inline]
    fn index(&self, id: RegisterId) -> &Register {
        &self.registers[usize::from(id.0)]
    }
}
