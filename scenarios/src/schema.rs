//! The JSON Schema of a scenario, made from the same types that read one.

use schemars::generate::SchemaSettings;
use schemars::{Schema, SchemaGenerator};
use serde_json::{Map, Value as Json, json};

use crate::catalogue::{Catalogue, Listed};
use crate::devices::{DeviceKeys, DeviceKind};
use crate::faults::{FaultKeys, FaultKind};
use crate::fuzz::FuzzKeys;
use crate::read::action::{ActionKeys, ActionTime, TrafficKeys};
use crate::read::bus::{ControllerKeys, LinkKeys};
use crate::read::entry::{Both, Keys};
use crate::read::expectation::ExpectKeys;
use crate::read::module::ModuleKeys;
use crate::read::powerlink::{NodeKeys, PowerlinkKeys};
use crate::read::{FormatKey, TopKeys};

/// For completion and checking in editors.
pub fn schema() -> Json {
    let generator = &mut SchemaSettings::draft07()
        .with(|settings| settings.inline_subschemas = true)
        .into_generator();
    let modules = by_type(Catalogue::default().iter().map(|own| module(own, generator)).collect());
    let devices = by_type(
        DeviceKind::all()
            .map(|kind| typed::<DeviceKeys>(kind.name, kind.schemas, generator))
            .collect(),
    );
    let faults = by_type(
        FaultKind::all()
            .map(|kind| typed::<FaultKeys>(kind.name, kind.schemas, generator))
            .collect(),
    );

    let mut top = table(Both::<FormatKey, TopKeys>::schemas(generator));
    top["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    top["title"] = "x2xsim scenario".into();
    let properties = &mut top["properties"];
    properties["x2x"] = table(LinkKeys::schemas(generator));
    properties["powerlink"] = table(PowerlinkKeys::schemas(generator));
    properties["fuzz"] = table(FuzzKeys::schemas(generator));
    properties["controller"] = table(ControllerKeys::schemas(generator));
    let lists = [
        ("module", modules),
        ("device", devices),
        ("action", table(Both::<ActionTime, ActionKeys>::schemas(generator))),
        ("traffic", table(TrafficKeys::schemas(generator))),
        ("fault", faults),
        ("expect", table(ExpectKeys::schemas(generator))),
    ];
    for (key, entry) in lists {
        properties[key] = json!({ "type": "array", "items": entry });
    }
    drop_nulls(&mut top);
    top
}

/// The keys of a `[[module]]` of one type, with the registers that it can be given.
fn module(listed: &Listed, generator: &mut SchemaGenerator) -> Json {
    let mut entry = typed::<ModuleKeys>(&listed.sheet.order_number, listed.schemas, generator);
    let models = &listed.sheet.function_models;
    let registers = models.iter().flat_map(|&model| listed.kind.registers(model));
    let described = registers.filter(|register| !register.access.is_readable()).map(|register| {
        let description = format!("{}. Takes {}.", register.summary, register.allowed_values());
        (register.name, json!({ "description": description }))
    });
    let (properties, node) =
        (&mut entry["then"]["properties"], table(NodeKeys::schemas(generator)));
    for (key, schema) in node["properties"].as_object().into_iter().flatten() {
        properties[key] = schema.clone();
    }
    properties["registers"]["properties"] = described.collect::<Map<_, _>>().into();
    properties["function_model"]["examples"] = models.iter().map(|model| model.name).collect();
    entry
}

/// One table with the keys of all `parts`, and no others.
fn table(parts: Vec<Schema>) -> Json {
    let properties = parts.iter().filter_map(|part| part.get("properties")?.as_object()).flatten();
    let properties: Map<_, _> =
        properties.map(|(key, schema)| (key.clone(), schema.clone())).collect();
    let required: Vec<_> =
        parts.iter().filter_map(|part| part.get("required")?.as_array()).flatten().collect();
    json!({ "type": "object", "properties": properties, "required": required, "additionalProperties": false })
}

/// The keys of an entry whose `type` is `name`.
fn typed<Common: Keys>(
    name: &str,
    own: fn(&mut SchemaGenerator) -> Vec<Schema>,
    generator: &mut SchemaGenerator,
) -> Json {
    let keys = table([Common::schemas(generator), own(generator)].concat());
    json!({ "if": { "properties": { "type": { "const": name } }, "required": ["type"] }, "then": keys })
}

/// Other spellings of a type are valid too, so the names are only examples.
fn by_type(cases: Vec<Json>) -> Json {
    let names: Vec<_> =
        cases.iter().map(|case| case["if"]["properties"]["type"]["const"].clone()).collect();
    json!({ "type": "object", "properties": { "type": { "type": "string", "examples": names } }, "required": ["type"], "allOf": cases })
}

/// An optional key is simply absent: TOML has no null for an editor to offer.
fn drop_nulls(schema: &mut Json) {
    match schema {
        Json::Array(items) => {
            items.retain(|item| {
                !(item.is_null() || *item == "null" || *item == json!({ "type": "null" }))
            });
            items.iter_mut().for_each(drop_nulls);
        }
        Json::Object(keys) => keys.values_mut().for_each(drop_nulls),
        _ => {}
    }
}
