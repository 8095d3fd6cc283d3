//! The value of a signal.

use std::fmt;

/// The value of a register or a field quantity.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Value {
    /// Of a whole-number register, a bit or a counter.
    Integer(i64),
    /// Of a REAL register.
    Real(f32),
    /// Of a field quantity, in mA, °C or %.
    Number(f64),
}

impl Value {
    /// As a floating-point number.
    pub fn as_f64(self) -> f64 {
        match self {
            Self::Integer(number) => number as f64,
            Self::Real(number) => number.into(),
            Self::Number(number) => number,
        }
    }
}

/// Compares bits, so a NaN that stays is no change.
impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Integer(a), Self::Integer(b)) => a == b,
            (Self::Real(a), Self::Real(b)) => a.to_bits() == b.to_bits(),
            (Self::Number(a), Self::Number(b)) => a.to_bits() == b.to_bits(),
            _ => false,
        }
    }
}

impl From<bool> for Value {
    fn from(flag: bool) -> Self {
        Self::Integer(flag.into())
    }
}

impl From<i64> for Value {
    fn from(number: i64) -> Self {
        Self::Integer(number)
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(number) => number.fmt(f),
            Self::Real(number) => number.fmt(f),
            Self::Number(number) => number.fmt(f),
        }
    }
}
