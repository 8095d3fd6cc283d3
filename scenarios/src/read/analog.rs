//! An analog quantity: a constant, or a list of terms that add up.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::value::MapAccessDeserializer;
use serde::de::{Deserializer, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, de};
use toml::Value as Toml;
use x2xsim_core::Time;
use x2xsim_core::field::{Field, FieldAction};
use x2xsim_core::probe::Probe;
use x2xsim_devices::field::analog::{Analog, Sine};

use super::values::{At, Duration, FromToml, Period, Quantity, Unit, by_hand, unit};
use crate::Scenario;
use crate::devices::Site;
use crate::error::{Error, Result};
use crate::input::quantity::{Dimension, TEMPERATURE_DIFFERENCE};
use crate::input::series;

unit!(Celsius, TEMPERATURE);
unit!(Frequency, FREQUENCY);

/// The highest frequency of a sine, in Hz.
const HIGHEST_FREQUENCY: f64 = 100_000.0;

/// The terms as they are written. `P` reads the path of a file.
///
/// A [`Unit`] whose dimension has no units takes plain numbers.
pub struct Terms<U, P = At<String>>(Vec<Term<P>>, PhantomData<U>);

enum Term<P> {
    Constant(f64),
    Sine(Sine),
    Noise(f64),
    Points(Arc<[(Time, f64)]>),
    Csv(P, Option<String>),
}

impl<U: Unit> Terms<U> {
    /// Reads the files. The result is still to be [`Analog::seeded`].
    pub fn build(self, site: &mut Site<'_>) -> Result<Analog> {
        self.sum(|path, column| {
            series::read(&site.file(path), column, U::DIMENSION)
                .map_err(|error| error.or_at(&path.span))
        })
    }

    /// Lets an action `set` the quantity `name.key`, if it passes `check`. `apply` gets it seeded.
    pub fn setting(
        site: &mut Site<'_>,
        key: &str,
        check: impl Fn(&Analog) -> Result<()> + Send + Sync + 'static,
        apply: impl Fn(Analog, &mut Field, Time, &mut Probe<'_>) + Clone + Send + Sync + 'static,
    ) {
        let identity: Arc<str> = format!("{}.{key}", site.name).into();
        let setting = move |value: &At<Toml>, _: &Scenario| -> Result<FieldAction> {
            let terms: Terms<U, String> =
                value.value.clone().try_into().map_err(|error| Error::from_toml(&error))?;
            let quantity = terms.sum(|_, _| {
                Err(Error::new("an action cannot read a file")
                    .help("name the file in the device's own key, and put the times into it"))
            })?;
            check(&quantity)?;
            let (identity, apply) = (Arc::clone(&identity), apply.clone());
            Ok(Arc::new(move |field, now, probe| {
                apply(quantity.seeded(field.random(&identity)), field, now, probe);
            }))
        };
        site.checked_setting(key, Arc::new(setting));
    }
}

impl<U, P> Terms<U, P> {
    fn sum(
        self,
        mut read: impl FnMut(&P, Option<&str>) -> Result<Vec<(Time, f64)>>,
    ) -> Result<Analog> {
        let mut sum = Analog::default();
        for term in self.0 {
            match term {
                Term::Constant(value) => sum.add_constant(value),
                Term::Sine(sine) => sum.add_sine(sine),
                Term::Noise(deviation) => sum.add_noise(deviation),
                Term::Points(points) => sum.add_points(points),
                Term::Csv(path, column) => sum.add_points(read(&path, column.as_deref())?.into()),
            }
        }
        Ok(sum)
    }
}

/// One value of the quantity.
struct Level<U>(f64, PhantomData<U>);
by_hand!([U: Unit] Level<U>);

impl<U: Unit> FromToml for Level<U> {
    fn from_toml(value: &Toml) -> Result<Self> {
        let number = match value {
            _ if !U::DIMENSION.units.is_empty() => Quantity::<U>::from_toml(value)?.0,
            Toml::Integer(number) => *number as f64,
            Toml::Float(number) => *number,
            _ => f64::NAN,
        };
        if number.abs() <= 1e12 {
            return Ok(Self(number, PhantomData));
        }
        Err(Error::new(format!("expected {} as a plain number, not {value}", U::DIMENSION.name))
            .help(format!("write for example {}, and stay below 1e12", U::DIMENSION.example)))
    }

    fn schema() -> Schema {
        match U::DIMENSION.units {
            [] => json_schema!({ "type": "number" }),
            _ => Quantity::<U>::schema(),
        }
    }
}

/// The unit of a difference between two values in `U`.
struct Swing<U>(PhantomData<U>);

impl<U: Unit> Unit for Swing<U> {
    const DIMENSION: &'static Dimension = match U::DIMENSION.units {
        [(unit, _), ..] if matches!(unit.as_bytes(), b"degC") => &TEMPERATURE_DIFFERENCE,
        _ => U::DIMENSION,
    };
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, bound = "U: Unit, P: Deserialize<'de>")]
struct TermKeys<U, P> {
    sine: Option<Level<Swing<U>>>,
    frequency: Option<Quantity<Frequency>>,
    period: Option<Period>,
    noise: Option<Level<Swing<U>>>,
    points: Option<Vec<Point<U>>>,
    csv: Option<P>,
    column: Option<String>,
}

struct Point<U>(Time, f64, PhantomData<U>);
by_hand!([U: Unit] Point<U>);

impl<U: Unit> FromToml for Point<U> {
    fn from_toml(value: &Toml) -> Result<Self> {
        let Some([time, level]) = value.as_array().map(Vec::as_slice) else {
            return Err(Error::new(format!("{value} is not a point")).help("write [time, value]"));
        };
        Ok(Self(Duration::from_toml(time)?.0, Level::<U>::from_toml(level)?.0, PhantomData))
    }

    fn schema() -> Schema {
        let items = [Duration::schema(), Level::<U>::schema()];
        json_schema!({ "type": "array", "items": { "anyOf": items }, "minItems": 2, "maxItems": 2 })
    }
}

impl<U, P> TermKeys<U, P> {
    fn into_term(self) -> Result<Term<P>> {
        if self.frequency.is_some() && self.period.is_some() {
            return Err(Error::new("this sine has a frequency and a period").help("keep one"));
        }
        let of_period = self.period.map(|period| 1.0 / period.0.secs_f64());
        let frequency = self.frequency.map(|frequency| frequency.0).or(of_period);
        match (self.sine, frequency, self.noise, self.points, self.csv, self.column) {
            (Some(peak), Some(frequency), None, None, None, None) => match frequency {
                frequency if frequency > 0.0 && frequency <= HIGHEST_FREQUENCY => {
                    Ok(Term::Sine(Sine { amplitude: peak.0, frequency }))
                }
                other => Err(Error::new(format!("a sine cannot have {other} Hz"))
                    .help(format!("it can be above 0 and up to {HIGHEST_FREQUENCY} Hz"))),
            },
            (Some(_), None, None, None, None, None) => {
                Err(Error::new("this sine has no frequency")
                    .help("add `frequency = \"50Hz\"` or `period = \"1d\"`"))
            }
            (None, None, Some(noise), None, None, None) if noise.0 >= 0.0 => {
                Ok(Term::Noise(noise.0))
            }
            (None, None, Some(_), None, None, None) => {
                Err(Error::new("noise cannot be negative").help("give its RMS value"))
            }
            (None, None, None, Some(points), None, None) => {
                if let Some(pair) = points.windows(2).find(|pair| pair[1].0 < pair[0].0) {
                    let message =
                        format!("the point at {} follows the one at {}", pair[1].0, pair[0].0);
                    return Err(Error::new(message).help("put the points in time order"));
                } else if points.is_empty() {
                    return Err(Error::new("there are no points").help("add [time, value]"));
                }
                Ok(Term::Points(points.iter().map(|point| (point.0, point.1)).collect()))
            }
            (None, None, None, None, Some(path), column) => Ok(Term::Csv(path, column)),
            _ => Err(Error::new("this is not one term").help(
                "a term is { sine, frequency }, { noise }, { points } or { csv, column }; \
                 put several in a list",
            )),
        }
    }
}

/// Visits by hand, because an untagged enum would lose the places of the values.
impl<'de, U: Unit, P: Deserialize<'de>> Deserialize<'de> for Terms<U, P> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self(Vec::new(), PhantomData))
    }
}

impl<U: Unit, P> Terms<U, P> {
    fn with<E: de::Error>(mut self, term: Result<Term<P>>) -> Result<Self, E> {
        self.0.push(term.map_err(Error::into_serde)?);
        Ok(self)
    }

    fn with_constant<E: de::Error>(self, value: impl Into<Toml>) -> Result<Self, E> {
        self.with(Level::<U>::from_toml(&value.into()).map(|level| Term::Constant(level.0)))
    }
}

impl<'de, U: Unit, P: Deserialize<'de>> Visitor<'de> for Terms<U, P> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} such as {}, or a list of terms", U::DIMENSION.name, U::DIMENSION.example)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Self, E> {
        self.with_constant(text)
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<Self, E> {
        self.with_constant(number)
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<Self, E> {
        self.with_constant(number)
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self, A::Error> {
        self.with(TermKeys::<U, P>::deserialize(MapAccessDeserializer::new(map))?.into_term())
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut list: A) -> Result<Self, A::Error> {
        while let Some(Self(terms, _)) = list.next_element()? {
            self.0.extend(terms);
        }
        match self.0.is_empty() {
            true => Err(Error::new("the list has no terms").help("add a constant").into_serde()),
            false => Ok(self),
        }
    }
}

impl<U: Unit> JsonSchema for Terms<U> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        "Terms".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        let table = json_schema!({
            "type": "object",
            "additionalProperties": false,
            "properties": {
                "sine": Level::<Swing<U>>::schema(),
                "frequency": Quantity::<Frequency>::schema(),
                "period": Period::schema(),
                "noise": Level::<Swing<U>>::schema(),
                "points": { "type": "array", "items": Point::<U>::schema(), "minItems": 1 },
                "csv": { "type": "string" },
                "column": { "type": "string" },
            },
        });
        let term = json_schema!({ "anyOf": [Level::<U>::schema(), table] });
        json_schema!({ "anyOf": [term, { "type": "array", "items": term, "minItems": 1 }] })
    }
}
