//! The data types of registers, and their bits.

use std::fmt;

use crate::Value;

/// The data types of IEC 61131-3 that registers have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DataType {
    /// 0 or 1.
    Bool,
    /// 8 bits, signed.
    Sint,
    /// 8 bits.
    Usint,
    /// 16 bits, signed.
    Int,
    /// 16 bits.
    Uint,
    /// 32 bits, signed.
    Dint,
    /// 32 bits.
    Udint,
    /// IEEE 754 single precision.
    Real,
}

impl DataType {
    /// The bytes that it takes in a cyclic image.
    pub const fn size(self) -> usize {
        match self {
            Self::Bool | Self::Sint | Self::Usint => 1,
            Self::Int | Self::Uint => 2,
            Self::Dint | Self::Udint | Self::Real => 4,
        }
    }

    /// The smallest and the largest whole number.
    pub(crate) const fn limits(self) -> (i64, i64) {
        let bits = 8 * self.size() as u32;
        match self {
            Self::Bool => (0, 1),
            Self::Sint | Self::Int | Self::Dint | Self::Real => {
                (-(1 << (bits - 1)), (1 << (bits - 1)) - 1)
            }
            Self::Usint | Self::Uint | Self::Udint => (0, (1 << bits) - 1),
        }
    }

    /// The bits that stand for a whole number.
    #[inline]
    pub(crate) const fn truncate(self, number: i64) -> u32 {
        number as u32 & (u32::MAX >> (32 - 8 * self.size()))
    }

    /// The whole number that bits stand for.
    #[inline]
    pub(crate) const fn extend(self, raw: u32) -> i64 {
        match self {
            Self::Sint => raw as i8 as i64,
            Self::Int => raw as i16 as i64,
            Self::Dint => raw as i32 as i64,
            _ => raw as i64,
        }
    }

    #[doc(hidden)]
    pub const fn decode(self, raw: u32) -> Value {
        match self {
            Self::Real => Value::Real(f32::from_bits(raw)),
            _ => Value::Integer(self.extend(raw)),
        }
    }
}

impl fmt::Display for DataType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_uppercase())
    }
}
