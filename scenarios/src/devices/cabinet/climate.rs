//! The device `climate`: the air around an X20CMR010, and how its sensor differs from it.

use schemars::JsonSchema;
use serde::Deserialize;
use x2xsim_core::field::Reading;
use x2xsim_core::{Time, Value};
use x2xsim_devices::field::analog::Analog;
use x2xsim_devices::field::climate::{
    Climate, Conditions, HUMIDITIES, LINE_KIND, SAMPLE_PERIOD, TEMPERATURES, magnus,
};

use crate::devices::{DeviceType, Site};
use crate::error::{Error, Result};
use crate::read::analog::{Celsius, Terms};
use crate::read::values::{At, Duration, Percent, Quantity, Unit, unit};

unit!(Kelvin, TEMPERATURE_DIFFERENCE);

/// In K.
const SELF_HEATING: (f64, f64) = (-50.0, 100.0);
const LONGEST_LAG: Time = Time::from_secs(86_400);

#[derive(Deserialize, JsonSchema)]
pub struct ClimateKeys {
    /// Of the air. Default: 25degC.
    temperature: Option<At<Terms<Celsius>>>,
    /// The air's relative humidity. Default: 40%.
    humidity: Option<At<Terms<Percent>>>,
    /// How much warmer than the air the sensor gets while the module has power. Default: 0K.
    self_heating: Option<At<Quantity<Kelvin>>>,
    /// The time constant with which the sensor follows the air. Default (assumed): 5min.
    thermal_lag: Option<At<Duration>>,
    /// Added to the measured temperature. Default: 0K.
    temperature_error: Option<At<Terms<Kelvin>>>,
    /// Added to the measured humidity. Default: 0%.
    humidity_error: Option<At<Terms<Percent>>>,
}

/// One of the analog quantities of a climate.
#[derive(Clone, Copy)]
struct Part {
    key: &'static str,
    limits: (f64, f64),
    of: fn(&mut Conditions) -> &mut Analog,
}

const ANY: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);
const PARTS: [Part; 4] = [
    Part { key: "temperature", limits: TEMPERATURES, of: |all| &mut all.temperature },
    Part { key: "humidity", limits: HUMIDITIES, of: |all| &mut all.humidity },
    Part { key: "temperature_error", limits: ANY, of: |all| &mut all.temperature_error },
    Part { key: "humidity_error", limits: ANY, of: |all| &mut all.humidity_error },
];

impl Part {
    /// Puts the key's value into `conditions`, and lets actions set it.
    fn install<U: Unit>(
        self,
        given: Option<At<Terms<U>>>,
        conditions: &mut Conditions,
        site: &mut Site<'_>,
    ) -> Result<()> {
        let (terminal, unit) = (site.terminal, U::DIMENSION.units[0].0);
        if let Some(At { value, span }) = given {
            let quantity = value.build(site)?;
            self.check(&quantity, unit).map_err(|error| error.or_at(&span))?;
            let ((lowest, highest), (low, high)) = (quantity.bounds(), self.limits);
            if lowest < low || highest > high {
                let message = format!(
                    "the {} may go from {lowest:.1}{unit} to {highest:.1}{unit}, and is held \
                     between {low}{unit} and {high}{unit}",
                    self.key
                );
                let help = "check the terms, and look in a log for values that stand for a gap";
                site.scenario.warn(Error::at(&span, message).help(help));
            }
            *(self.of)(conditions) = quantity;
        }
        Terms::<U>::setting(
            site,
            self.key,
            move |quantity| self.check(quantity, unit),
            move |quantity, field, now, _| {
                let climate = field.line::<Climate>(terminal);
                climate.borrow_mut().change(now, |conditions| *(self.of)(conditions) = quantity);
            },
        );
        Ok(())
    }

    fn check(self, quantity: &Analog, unit: &str) -> Result<()> {
        let ((lowest, highest), (low, high)) = (quantity.bounds(), self.limits);
        if highest < low || lowest > high {
            return Err(Error::new(format!("this {} is out of range", self.key))
                .help(format!("it can be from {low}{unit} to {high}{unit}")));
        }
        Ok(())
    }
}

impl DeviceType for ClimateKeys {
    const NAME: &'static str = "climate";
    const LINE_KINDS: &'static [&'static str] = &[LINE_KIND];
    type Keys = Self;

    fn install(keys: Self, site: &mut Site<'_>) -> Result<()> {
        let mut conditions = Conditions::default();
        let [temperature, humidity, temperature_error, humidity_error] = PARTS;
        temperature.install(keys.temperature, &mut conditions, site)?;
        humidity.install(keys.humidity, &mut conditions, site)?;
        temperature_error.install(keys.temperature_error, &mut conditions, site)?;
        humidity_error.install(keys.humidity_error, &mut conditions, site)?;
        if let Some(heating) = keys.self_heating {
            let (low, high) = SELF_HEATING;
            if !(low..=high).contains(&heating.0) {
                let error = heating.error("this self-heating is out of range");
                return Err(error.help(format!("it can be from {low}K to {high}K")));
            }
            conditions.self_heating = heating.0;
        }
        if let Some(lag) = keys.thermal_lag {
            if lag.0 > LONGEST_LAG {
                let error = lag.error("this thermal lag is too long");
                return Err(error.help(format!("it can be up to {LONGEST_LAG}")));
            }
            conditions.thermal_lag = lag.0;
        }

        let (terminal, name) = (site.terminal, site.name.to_owned());
        site.wire(move |field| {
            let mut own = conditions.clone();
            for Part { key, of, .. } in PARTS {
                let quantity = of(&mut own);
                *quantity = quantity.seeded(field.random(&format!("{name}.{key}")));
            }
            field.line::<Climate>(terminal).borrow_mut().change(Time::ZERO, |all| *all = own);
        });
        meter(site, "temperature", "degC", |temperature, _| temperature);
        meter(site, "humidity", "%", |_, humidity| humidity);
        meter(site, "dew_point", "degC", magnus::dew_point);
        Ok(())
    }
}

/// A value of the air. It moves on whole seconds and has two decimals, or the trace of a daily
/// cycle would have a row for each task cycle.
fn meter(site: &mut Site<'_>, key: &str, unit: &'static str, read: fn(f64, f64) -> f64) {
    let terminal = site.terminal;
    site.meter(key, unit, move |field, now, _| {
        let (climate, second) = (field.line::<Climate>(terminal), now.floor_to(SAMPLE_PERIOD));
        let mut climate = climate.borrow_mut();
        let (temperature, humidity) = climate.air(second);
        let air = climate.conditions();
        let until = air.temperature.steady_until(second).min(air.humidity.steady_until(second));
        // Adding zero turns -0 into 0.
        let value = libm::round(read(temperature, humidity) * 100.0) / 100.0 + 0.0;
        Reading { value: Value::Number(value), until: until.ceil_to(SAMPLE_PERIOD) }
    });
}
