//! The Magnus formula, with the constants of the X20CMR010 data sheet (6.1). Temperatures are in °C.

use super::TEMPERATURES;

const PRESSURE_AT_ZERO: f64 = 611.2;
const FACTOR: f64 = 17.62;
const OFFSET: f64 = 243.12;
const GAS_CONSTANT: f64 = 461.52;
const ZERO_CELSIUS: f64 = 273.15;

fn exponent(temperature: f64) -> f64 {
    FACTOR * temperature / (OFFSET + temperature)
}

/// The pressure of saturated water vapour, in Pa.
pub(super) fn saturation_pressure(temperature: f64) -> f64 {
    PRESSURE_AT_ZERO * libm::exp(exponent(temperature))
}

/// The water in saturated air, in g/m³.
pub(super) fn saturation_density(temperature: f64) -> f64 {
    saturation_pressure(temperature) / (GAS_CONSTANT * (ZERO_CELSIUS + temperature)) * 1000.0
}

/// By what factor the relative humidity changes when the same g/m³ are at another temperature.
pub(super) fn humidity_ratio(from: f64, to: f64) -> f64 {
    if from == to { 1.0 } else { saturation_density(from) / saturation_density(to) }
}

/// From `temperature` up, the logarithm of the saturation density grows by less than this per K.
pub(super) fn steepness(temperature: f64) -> f64 {
    FACTOR * OFFSET / ((OFFSET + temperature) * (OFFSET + temperature))
}

/// The dew point of air with a relative humidity in %. Quite dry air gets the lowest temperature.
pub fn dew_point(temperature: f64, humidity: f64) -> f64 {
    let lowest = exponent(TEMPERATURES.0);
    let own = (libm::log(humidity / 100.0) + exponent(temperature)).max(lowest);
    OFFSET * own / (FACTOR - own)
}
