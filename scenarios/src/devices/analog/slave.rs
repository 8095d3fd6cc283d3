//! `hart-transmitter` and `hart-positioner`.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::Deserialize;
use x2xsim_core::Time;
use x2xsim_devices::field::current_loop::{CurrentLoop, INPUT_KIND, OUTPUT_KIND, UNLIMITED};
use x2xsim_devices::field::hart::{
    Identity, Purpose, Slave, SlaveSetup, Travel, Variable, packed_ascii,
};

use super::units::{self, Process, UnitCode};
use super::wiring::{SOURCES, install_load};
use super::{
    Current, Resistance, SLAVES, devices_on, meter, node_count, place_among, with_loop, within,
    within_or,
};
use crate::devices::{DeviceType, Site};
use crate::error::{Error, Result};
use crate::read::analog::Terms;
use crate::read::entry::Both;
use crate::read::values::{At, Duration, Quantity, Whole};

const VARIABLES: [&str; 4] = ["pv", "sv", "tv", "qv"];
/// All that a HART value can be.
const NO_LIMITS: (f64, f64) = (f32::MIN as f64, f32::MAX as f64);
/// What command 13 tells until it is written: 1 January 2000.
const DATE: [u8; 3] = [1, 1, 100];

/// The keys of all slaves.
#[derive(Deserialize, JsonSchema)]
pub struct SlaveKeys {
    /// The HART revision: 5 or 7. Default: 7.
    revision: Option<At<Whole<5, 7>>>,
    /// The polling address: 0 for point-to-point, from 1 for multidrop. Default: 0.
    address: Option<At<Whole<0, 63>>>,
    /// The manufacturer's code. Default: 0.
    manufacturer: Option<At<Whole<0, 0xffff>>>,
    /// In revision 7, a value above 255 is the expanded device type. Default: 1.
    device_type: Option<At<Whole<0, 0xffff>>>,
    /// Default: the device's number in the scenario.
    device_id: Option<Whole<0, 0xff_ffff>>,
    /// Default: 1.
    device_revision: Option<Whole<0, 255>>,
    /// Default: 1.
    software_revision: Option<Whole<0, 255>>,
    /// Default: 1.
    hardware_revision: Option<Whole<0, 31>>,
    /// The preambles that it asks for and sends. Default: 5.
    preambles: Option<Whole<2, 20>>,
    /// Up to 8 characters.
    tag: Option<At<String>>,
    /// Up to 16 characters.
    descriptor: Option<At<String>>,
    /// Up to 32 characters.
    message: Option<At<String>>,
    /// The unit of the first variable, by name or HART code. Default: %.
    unit: Option<UnitCode>,
    /// The first variable at 4 mA and at 20 mA. Default: [0, 100].
    range: Option<At<Vec<f64>>>,
    /// What the sensor can measure, as [low, high]. Default: anything.
    limits: Option<At<Vec<f64>>>,
    /// Whether it refuses commands that change its configuration. Default: false.
    write_protected: Option<bool>,
    /// From the end of a request to its reply. Assumed: 20 ms.
    response_time: Option<Duration>,
    /// The command that it bursts from the start. Default: none.
    burst: Option<At<Whole<0, 255>>>,
}

fn text<const BYTES: usize>(key: &Option<At<String>>) -> Result<[u8; BYTES]> {
    let text = key.as_ref().map_or("", |text| text.as_str());
    packed_ascii(&text.to_ascii_uppercase()).ok_or_else(|| {
        let help = format!(
            "use up to {} letters, digits, spaces and ASCII signs up to `_`",
            BYTES / 3 * 4
        );
        let error = Error::new(format!("HART cannot carry the text `{text}`")).help(help);
        key.iter().fold(error, |error, key| error.or_at(&key.span))
    })
}

/// Two different numbers, in either order.
fn range(key: &At<Vec<f64>>) -> Result<(f64, f64)> {
    match key[..] {
        [first, second] if (1e-9..=1e12).contains(&(second - first).abs()) => Ok((first, second)),
        _ => Err(key
            .error("this is not a range")
            .help("write two different numbers, such as [0.0, 10.0]")),
    }
}

fn limits(key: &Option<At<Vec<f64>>>) -> Result<(f64, f64)> {
    let Some(key) = key else { return Ok(NO_LIMITS) };
    match range(key)? {
        (low, high) if low < high => Ok((low, high)),
        _ => {
            Err(key.error("these limits are the wrong way round").help("write the lower one first"))
        }
    }
}

impl SlaveKeys {
    fn identity(&self, site: &Site<'_>) -> Result<Identity> {
        let revision = match &self.revision {
            Some(key) if key.0 == 6 => {
                return Err(key.error("revision 6 is not modelled").help("write 5 or 7"));
            }
            key => key.as_ref().map_or(7, |key| key.0 as u8),
        };
        let too_large =
            [&self.manufacturer, &self.device_type].into_iter().flatten().find(|key| key.0 > 255);
        if let (5, Some(key)) = (revision, too_large) {
            return Err(key
                .error("in revision 5 this is one byte")
                .help("stay below 256, or set `revision = 7`"));
        }
        let manufacturer = self.manufacturer.as_ref().map_or(0, |key| key.0 as u16);
        let [expansion, device_type] =
            self.device_type.as_ref().map_or(1, |key| key.0 as u16).to_be_bytes();
        let number = self.device_id.map_or(site.scenario.devices.len() as u32, |key| key.0 as u32);
        let [_, device_id @ ..] = number.to_be_bytes();
        Ok(Identity {
            revision,
            manufacturer,
            device_type: [if expansion == 0 { manufacturer as u8 } else { expansion }, device_type],
            device_id,
            device_revision: self.device_revision.map_or(1, |key| key.0 as u8),
            software_revision: self.software_revision.map_or(1, |key| key.0 as u8),
            hardware_revision: self.hardware_revision.map_or(1, |key| key.0 as u8),
            preambles: self.preambles.map_or(5, |key| key.0 as u8),
        })
    }

    fn unit(&self) -> u8 {
        self.unit.map_or(units::PERCENT, |unit| unit.0)
    }

    fn setup(&self, purpose: Purpose, site: &Site<'_>) -> Result<SlaveSetup> {
        let identity = self.identity(site)?;
        if let Some(key) = self.address.as_ref().filter(|key| key.0 > 15 && identity.revision == 5)
        {
            return Err(key
                .error("revision 5 has no such polling address")
                .help("it can be from 0 to 15"));
        }
        if let Some(key) =
            self.burst.as_ref().filter(|key| !Slave::can_burst(key.0 as u8, identity.revision))
        {
            let help = "it can be 1, 2, 3 or 33, and 9 in revision 7";
            return Err(key.error(format!("command {} cannot be burst", key.0)).help(help));
        }
        let mut labels = [0; 21];
        labels.copy_from_slice(
            &[&text::<6>(&self.tag)?[..], &text::<12>(&self.descriptor)?, &DATE].concat(),
        );
        let polling_address = self.address.as_ref().map_or(0, |key| key.0 as u8);
        Ok(SlaveSetup {
            identity,
            is_analog: polling_address == 0 || matches!(purpose, Purpose::Positioner { .. }),
            purpose,
            polling_address,
            range: self.range.as_ref().map_or(Ok((0.0, 100.0)), range)?,
            limits: [limits(&self.limits)?, NO_LIMITS, NO_LIMITS, NO_LIMITS],
            labels,
            message: text(&self.message)?,
            is_write_protected: self.write_protected.unwrap_or(false),
            response_time: self.response_time.map_or(Time::from_millis(20), |time| time.0),
            burst_command: self.burst.as_ref().map_or(1, |key| key.0 as u8),
            is_bursting: self.burst.is_some(),
        })
    }

    /// Attaches the slave, whose source or load is at `place`, and returns its own place.
    fn install(self, setup: SlaveSetup, place: usize, site: &mut Site<'_>) -> usize {
        let (terminal, name) = (site.terminal, site.name.to_owned());
        let (slave, address) = (place_among(site, &SLAVES), setup.polling_address);
        let span = self.address.as_ref().map_or(site.span, |key| &key.span).clone();
        site.scenario.late_checks.push(Arc::new(move |scenario| {
            let nodes = node_count(scenario, terminal);
            let polled = if nodes == 1 { 0..=0 } else { 1..=nodes };
            let is_one_of_many = devices_on(scenario, terminal, &SLAVES).count() > 1;
            if (nodes > 0 && !polled.contains(&address.into())) || (is_one_of_many && address == 0) {
                let message = format!("the polling address {address} does not fit this loop, whose HartNodeCnt is {nodes}");
                let help = "one slave has address 0 and HartNodeCnt 1; several have the addresses 1 to HartNodeCnt";
                scenario.warn(Error::at(&span, message).help(help));
            }
            Ok(())
        }));
        site.wire(move |field| {
            let (mut setup, line) = (setup.clone(), field.line::<CurrentLoop>(terminal));
            let line = &mut *line.borrow_mut();
            if let Purpose::Transmitter { variables, .. } = &mut setup.purpose {
                for (variable, key) in variables.iter_mut().zip(VARIABLES) {
                    variable.value = variable.value.seeded(field.random(&format!("{name}.{key}")));
                }
                line.circuit.sources.push((Default::default(), UNLIMITED));
            }
            line.hart.slaves.push(Slave::new(setup, place));
        });
        site.setting("malfunction", move |flag: &Whole<0, 1>, field, now, probe| {
            with_loop(terminal, field, now, probe, |line| {
                line.hart.slaves[slave].has_malfunction = flag.0 == 1
            });
        });
        slave
    }
}

fn meter_variable(site: &mut Site<'_>, key: &str, slave: usize, index: usize) {
    meter(site, key, "", move |line, now| {
        let variable = line.hart.slaves[slave].variable(index, now, &line.circuit);
        variable.map_or((0.0, Time::NEVER), |(_, value, until)| (value, until))
    });
}

#[derive(Deserialize, JsonSchema)]
pub struct TransmitterKeys {
    /// The primary variable, which drives the loop current: a number, or a list of terms.
    pv: At<Terms<Process>>,
    /// The secondary variable.
    sv: Option<At<Terms<Process>>>,
    /// Its unit.
    sv_unit: Option<At<UnitCode>>,
    /// What its sensor can measure, as [low, high]. Default: anything.
    sv_limits: Option<At<Vec<f64>>>,
    /// The tertiary variable.
    tv: Option<At<Terms<Process>>>,
    /// Its unit.
    tv_unit: Option<At<UnitCode>>,
    /// What its sensor can measure, as [low, high]. Default: anything.
    tv_limits: Option<At<Vec<f64>>>,
    /// The quaternary variable.
    qv: Option<At<Terms<Process>>>,
    /// Its unit.
    qv_unit: Option<At<UnitCode>>,
    /// What its sensor can measure, as [low, high]. Default: anything.
    qv_limits: Option<At<Vec<f64>>>,
    /// The least and the most current that it drives. Assumed: ["3.8mA", "20.5mA"].
    saturation: Option<At<Vec<At<Quantity<Current>>>>>,
    /// Its current at a polling address other than 0. Default: 4 mA.
    multidrop_current: Option<At<Quantity<Current>>>,
}

impl DeviceType for TransmitterKeys {
    const NAME: &'static str = "hart-transmitter";
    const LINE_KINDS: &'static [&'static str] = &[INPUT_KIND];
    const SHARES_PORT: bool = true;
    type Keys = Both<Self, SlaveKeys>;

    fn install(Both(keys, common): Self::Keys, site: &mut Site<'_>) -> Result<()> {
        let mut variables =
            vec![Variable { unit: common.unit(), value: keys.pv.value.build(site)? }];
        let others = [(keys.sv, keys.sv_unit), (keys.tv, keys.tv_unit), (keys.qv, keys.qv_unit)];
        for (index, (value, unit)) in (1..).zip(others) {
            let add = format!("add `{}`", VARIABLES[variables.len()]);
            match (value, unit) {
                (Some(value), _) if index > variables.len() => {
                    return Err(value.error("a variable before this one is missing").help(add));
                }
                (None, Some(unit)) => {
                    return Err(unit.error("this unit has no variable").help(add));
                }
                (Some(value), unit) => variables.push(Variable {
                    unit: unit.map_or(units::NONE, |unit| unit.0),
                    value: value.value.build(site)?,
                }),
                (None, None) => {}
            }
        }
        let saturation = match keys.saturation.as_ref().map(|key| (key, key.as_slice())) {
            None => (3.8, 20.5),
            Some((_, [low, high])) => (within(low, 0.0, 4.0)?, within(high, 20.0, 50.0)?),
            Some((key, _)) => {
                return Err(key
                    .error("expected two currents")
                    .help("write for example [\"3.8mA\", \"20.5mA\"]"));
            }
        };
        let multidrop_current = within_or(&keys.multidrop_current, 0.0, 20.0, 4.0)?;
        let (terminal, place, count) =
            (site.terminal, place_among(site, &SOURCES), variables.len());
        let purpose = Purpose::Transmitter { variables, saturation, multidrop_current };
        let mut setup = common.setup(purpose, site)?;
        for (index, key) in (1..).zip([keys.sv_limits, keys.tv_limits, keys.qv_limits]) {
            if let Some(key) = key.as_ref().filter(|_| index >= count) {
                let error = key.error("these limits have no variable");
                return Err(error.help(format!("add `{}`", VARIABLES[count])));
            }
            setup.limits[index] = limits(&key)?;
        }
        let slave = common.install(setup, place, site);
        meter(site, "current", "mA", move |line, now| line.circuit.source_current(place, now));
        for (index, key) in VARIABLES.into_iter().enumerate().take(count) {
            meter_variable(site, key, slave, index);
            Terms::<Process>::setting(
                site,
                key,
                |_| Ok(()),
                move |value, field, now, probe| {
                    with_loop(terminal, field, now, probe, |line| {
                        line.change(now, |_, hart| hart.slaves[slave].set_variable(index, value));
                    });
                },
            );
        }
        Ok(())
    }
}

#[derive(Deserialize, JsonSchema)]
pub struct PositionerKeys {
    /// Its load on the output. Default: 250 ohm.
    resistance: Option<At<Quantity<Resistance>>>,
    /// The time constant with which its position follows the setpoint. Default: 0.
    lag: Option<Duration>,
    /// The loop current that it needs to answer. Assumed: 3.6 mA.
    min_current: Option<At<Quantity<Current>>>,
}

impl DeviceType for PositionerKeys {
    const NAME: &'static str = "hart-positioner";
    const LINE_KINDS: &'static [&'static str] = &[OUTPUT_KIND];
    const SHARES_PORT: bool = true;
    type Keys = Both<Self, SlaveKeys>;

    fn install(Both(keys, common): Self::Keys, site: &mut Site<'_>) -> Result<()> {
        let purpose = Purpose::Positioner {
            unit: common.unit(),
            min_current: within_or(&keys.min_current, 0.0, 20.0, 3.6)?,
            travel: Travel::new(keys.lag.map_or(Time::ZERO, |lag| lag.0)),
        };
        let place = install_load(site, &keys.resistance, true)?;
        let setup = common.setup(purpose, site)?;
        let slave = common.install(setup, place, site);
        meter_variable(site, "position", slave, 1);
        Ok(())
    }
}
