//! `[[module]]`: its type and its place.

use std::collections::BTreeMap;
use std::sync::Arc;

use schemars::{JsonSchema, Schema, json_schema};
use serde::Deserialize;
use toml::Value as Toml;
use x2xsim_core::register::RegisterTable;
use x2xsim_core::setup::{DriverSetup, MAX_STATIONS, ModuleSetup};
use x2xsim_core::{DataSheet, FunctionModel};

use super::bus;
use super::driver::DriverChoice;
use super::entry::Entry;
use super::powerlink::Network;
use super::values::{At, FromToml, Name, Pairs, Percent, Quantity, Whole, by_hand, unquoted};
use crate::Scenario;
use crate::catalogue::Catalogue;
use crate::devices::Site;
use crate::error::{Error, Result, Span};

#[derive(Deserialize, JsonSchema)]
pub struct ModuleKeys {
    /// What the rest of the scenario calls it.
    name: At<Name>,
    /// The order number.
    #[serde(rename = "type")]
    order_number: At<String>,
    /// The name or number of a function model. Default: the first that `x2xsim registers` shows.
    function_model: Option<At<ModelName>>,
    /// The values that the controller writes at start-up.
    registers: Option<Pairs>,
    /// The cyclic registers to map. Default: the usual ones. The MTUs map the Flatstream registers.
    cyclic: Option<At<Vec<At<String>>>>,
    /// The controller's end of the stream, or "none" to leave its registers to the scenario.
    driver: Option<At<DriverChoice>>,
    /// Its number on POWERLINK, if it is a node.
    node: Option<At<Whole<1, 239>>>,
    /// The node on whose X2X Link it is. Default: on the controller's.
    behind: Option<At<String>>,
    /// Its station number on the X2X Link. Default: one more than the module before it.
    station: Option<At<Whole<1, { MAX_STATIONS as i64 }>>>,
    /// Whether losing it stops the controller. Default: as in [controller].
    supervision: Option<bool>,
    /// The general data point SerialNumber. Default: 0.
    serial_number: Option<Whole<0, { u32::MAX as i64 }>>,
    /// The general data point HardwareVariant. Default: 0.
    hardware_variant: Option<Whole<0, 65_535>>,
    /// The general data point FirmwareVersion. Default: 0.
    firmware_version: Option<Whole<0, 65_535>>,
    /// How fast its clock runs, such as "50ppm". Default: exact.
    clock_drift: Option<At<Quantity<Percent>>>,
}

/// What is read when all buses and the task cycle are known.
pub struct Pending {
    pub span: Span,
    pub registers: Pairs,
    pub cyclic: Option<At<Vec<At<String>>>>,
    pub driver: Option<Span>,
}

struct ModelName(String);
by_hand!([] ModelName);

impl FromToml for ModelName {
    fn from_toml(value: &Toml) -> Result<Self> {
        Ok(Self(unquoted(value)))
    }

    fn schema() -> Schema {
        json_schema!({ "type": ["string", "integer"], "examples": ["standard", "flatstream", "bus-controller"] })
    }
}

/// Finds a function model by its name, in any spelling, or by its number.
pub fn find_model(sheet: &DataSheet, name: Option<&str>) -> Result<FunctionModel> {
    let letters = |name: &str| name.to_lowercase().replace(['-', '_', ' '], "");
    let fits = |model: &&FunctionModel| {
        name.is_none_or(|name| {
            letters(name) == letters(model.name) || name == model.number.to_string()
        })
    };
    let (name, models) = (name.unwrap_or_default(), &sheet.function_models);
    match models.iter().filter(fits).collect::<Vec<_>>()[..] {
        [first, _, ..] if name.is_empty() => Ok(*first),
        [only] => Ok(*only),
        [] => Err(Error::new(format!("the {} has no function model `{name}`", sheet.order_number))
            .suggest(name, models.iter().map(|model| model.name))),
        ref several => Err(Error::new(format!(
            "the {} has several function models {name}",
            sheet.order_number
        ))
        .suggest(name, several.iter().map(|model| model.name))),
    }
}

pub fn read_all(
    entries: Vec<Entry<'_>>,
    catalogue: &Catalogue,
    supervision: bool,
    network: &mut Network,
    scenario: &mut Scenario,
) -> Result<Vec<Pending>> {
    // Modules of one type and function model share their table.
    let mut tables = BTreeMap::new();
    let mut pending = Vec::new();
    for mut entry in entries {
        let (keys, span): (ModuleKeys, _) = (entry.take()?, entry.span.clone());
        scenario.claim_name(&keys.name)?;
        let (listed, coated) = catalogue
            .find(&keys.order_number)
            .map_err(|error| error.or_at(&keys.order_number.span))?;
        let module = scenario.setup.modules.len();
        let kind = (listed.configure)(
            &mut entry,
            &mut Site::of_module(&keys.name.0, module, &span, scenario),
        )?;
        let sheet = kind.data_sheet();
        let link = link_of(&keys, &sheet, &mut entry, network, scenario)?;
        entry.finish()?;
        let model_span = keys.function_model.as_ref().map_or(&span, |model| &model.span);
        let model = find_model(&sheet, keys.function_model.as_ref().map(|model| model.0.as_str()))
            .map_err(|error| error.or_at(model_span))?;
        let identity = (Arc::as_ptr(&kind).cast::<()>(), model.name);
        let table = match tables.get(&identity) {
            Some(table) => Arc::clone(table),
            None => Arc::new(
                RegisterTable::new(kind.registers(model))
                    .map_err(|message| keys.order_number.error(message))?,
            ),
        };
        tables.insert(identity, Arc::clone(&table));

        let cycle = scenario.setup.links[link].cycle;
        if cycle < sheet.min_cycle {
            let error = keys.order_number.error(format!(
                "the {} has a minimum cycle time of {}, and its X2X Link runs at {cycle}",
                sheet.order_number, sheet.min_cycle
            ));
            return Err(error.help(format!("set `cycle = \"{}\"` or more", sheet.min_cycle)));
        }
        let id_code = sheet.coated_id_code.filter(|_| coated).unwrap_or(sheet.id_code);
        let data_points = [
            keys.serial_number.map(|n| n.0),
            keys.hardware_variant.map(|n| n.0),
            keys.firmware_version.map(|n| n.0),
        ];
        let [serial_number, hardware_variant, firmware_version] =
            data_points.map(|value| value.unwrap_or(0) as u32);
        scenario.setup.modules.push(ModuleSetup {
            name: keys.name.0.as_str().into(),
            kind,
            sheet: Arc::new(sheet),
            model,
            table,
            link,
            station: station(keys.station, link, &span, scenario)?,
            startup: Vec::new(),
            cyclic: Vec::new(),
            driver: keys.driver.as_ref().map_or_else(DriverSetup::default, |driver| driver.0),
            supervision: keys.supervision.unwrap_or(supervision),
            identity: [id_code.into(), serial_number, hardware_variant, firmware_version],
            clock_drift: keys.clock_drift.map_or(Ok(0), |drift| parts_per_billion(&drift))?,
        });
        pending.push(Pending {
            span,
            registers: keys.registers.unwrap_or_default(),
            cyclic: keys.cyclic,
            driver: keys.driver.map(|driver| driver.span),
        });
    }
    Ok(pending)
}

/// The X2X Link that a module is on. A node takes its own keys from `entry`, and gets a new one.
fn link_of(
    keys: &ModuleKeys,
    sheet: &DataSheet,
    entry: &mut Entry<'_>,
    network: &mut Network,
    scenario: &mut Scenario,
) -> Result<usize> {
    let (order_number, span) = (&sheet.order_number, entry.span.clone());
    match (&keys.node, &keys.behind, sheet.is_node) {
        (Some(number), None, true) => {
            network.add_node(&keys.name.0, number, entry.take()?, &span, scenario)
        }
        (None, Some(node), false) => link_behind(node, scenario),
        (None, None, false) => Ok(bus::local_link(scenario)),
        (_, Some(node), true) => Err(node
            .error(format!("the {order_number} is a POWERLINK node, not a station behind one"))
            .help("remove `behind`")),
        (None, None, true) => Err(keys
            .order_number
            .error(format!("the {order_number} is a POWERLINK node"))
            .help("give it a number, such as `node = 1`")),
        (Some(number), _, false) => Err(number
            .error(format!("the {order_number} cannot be a POWERLINK node"))
            .help("put it `behind` an X20BC0083, or use the type `generic-node`")),
    }
}

fn link_behind(node: &At<String>, scenario: &Scenario) -> Result<usize> {
    let is_later = scenario.module(node).is_err()
        && scenario.source.text[node.span.end..].contains(&format!("\"{}\"", **node));
    let error = |error: Error| {
        if is_later { error.help("list a node before the modules behind it") } else { error }
    };
    scenario
        .node(node)
        .and_then(|_| scenario.module(node))
        .map(|module| scenario.setup.modules[module].link)
        .map_err(|cause| error(cause).or_at(&node.span))
}

fn station(
    given: Option<At<Whole<1, { MAX_STATIONS as i64 }>>>,
    link: usize,
    span: &Span,
    scenario: &Scenario,
) -> Result<u8> {
    let before = scenario
        .setup
        .modules
        .iter()
        .rfind(|module| module.link == link)
        .map_or(0, |module| module.station);
    match given {
        Some(station) if station.0 <= before.into() => Err(station
            .error(format!("station {} comes after station {before}", station.0))
            .help("list the modules of a link in the order of their stations")),
        Some(station) => Ok(station.0 as u8),
        None if usize::from(before) == MAX_STATIONS => {
            Err(Error::at(span, format!("an X2X Link has at most {MAX_STATIONS} stations"))
                .help("put further modules behind a bus controller"))
        }
        None => Ok(before + 1),
    }
}

fn parts_per_billion(drift: &At<Quantity<Percent>>) -> Result<i64> {
    let error =
        || drift.error("this drift is beyond any clock").help("it can be up to 10% either way");
    Some((drift.0 * 1e7).round() as i64).filter(|_| drift.0.abs() <= 10.0).ok_or_else(error)
}
