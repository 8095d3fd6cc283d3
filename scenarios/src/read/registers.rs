//! A module's start-up values and its cyclic mapping.

use std::sync::Arc;

use toml::Value as Toml;
use x2xsim_core::image::MAX_CYCLIC_BYTES;
use x2xsim_core::register::{RegisterId, RegisterTable, Role};
use x2xsim_core::setup::ModuleSetup;
use x2xsim_core::{Access, Action, BitField, DataType, Time, Transport, Value};

use super::module::Pending;
use super::review;
use super::values::{At, integer};
use crate::Scenario;
use crate::error::{Error, Result, Span};
use crate::names::find_register;

/// The bits of a register that a value stands for.
pub struct Written {
    pub register: RegisterId,
    pub mask: u32,
    pub raw: u32,
}

/// Checks `name = value` for a register, or for named bits of one.
pub fn written(module: &ModuleSetup, name: &At<&str>, value: &At<Toml>) -> Result<Written> {
    let (id, bits) = find_register(module, name).map_err(|error| error.or_at(&name.span))?;
    let register = &module.table[id];
    if register.access.is_readable() {
        let help =
            format!("`x2xsim registers {}` shows which can be written", module.sheet.order_number);
        return Err(name.error(format!("{} can only be read", register.name)).help(help));
    }
    let number = match &value.value {
        Toml::Float(number) if register.data_type == DataType::Real => Value::Number(*number),
        other => Value::Integer(
            integer(other)
                .map_err(|error| error.or_at(&value.span).help(describe(module, id, bits)))?,
        ),
    };
    let (mask, raw) = match (bits, number) {
        (Some(bits), Value::Integer(number)) => (
            bits.mask(),
            u32::try_from(number)
                .ok()
                .filter(|&raw| raw <= bits.mask() >> bits.shift)
                .map(|raw| raw << bits.shift),
        ),
        _ => (u32::MAX, register.encode(number)),
    };
    let own_name = bits.map_or(&register.name, |bits| &bits.name);
    let raw = raw.ok_or_else(|| {
        value.error(format!("{own_name} cannot be {number}")).help(describe(module, id, bits))
    })?;
    Ok(Written { register: id, mask, raw })
}

fn describe(module: &ModuleSetup, id: RegisterId, bits: Option<&BitField>) -> String {
    let register = &module.table[id];
    match bits {
        Some(bits) => format!("it takes 0 to {}", bits.mask() >> bits.shift),
        None if register.summary.is_empty() => format!("it takes {}", register.allowed_values()),
        None => format!("it takes {} ({})", register.allowed_values(), register.summary),
    }
}

/// Refuses a write to a register that a driver owns, or that is not there.
pub fn check_stream_write(
    scenario: &Scenario,
    module: usize,
    register: RegisterId,
    span: &Span,
) -> Result<()> {
    let own = &scenario.setup.modules[module];
    let name = &own.table[register].name;
    match own.table[register].role() {
        Role::TxByte(_) if scenario.setup.images(module).place(&own.table, register).is_none() => {
            Err(Error::at(span, format!("{name} is not in use"))
                .help("set InputMTU, and an OutputMTU that reaches this far"))
        }
        Role::TxByte(_) if own.driver.enabled => {
            Err(Error::at(span, format!("{name} belongs to the driver"))
                .help("use `send`, or give the module `driver = \"none\"`"))
        }
        _ => Ok(()),
    }
}

/// Gives the registers the data types that follow from the start-up values. A value that is wrong
/// is reported later, when its type is known.
fn retype(module: &mut ModuleSetup, values: &[(At<String>, At<Toml>)]) {
    let mut trial = module.clone();
    for (name, value) in values {
        let name = At { value: name.as_str(), span: name.span.clone() };
        if let Ok(Written { register, mask, raw }) = written(module, &name, value) {
            let before = trial.configured_registers().get(module.table[register].key()) as u32;
            trial.startup.push((register, before & !mask | raw));
        }
    }
    let types = module.kind.retyped(&trial.configured_registers());
    if !types.is_empty() {
        let mut registers = module.kind.registers(module.model);
        for register in &mut registers {
            let own = types.iter().find(|(key, _)| *key == register.key());
            register.data_type = own.map_or(register.data_type, |own| own.1);
        }
        module.table = RegisterTable::new(registers).map_or(Arc::clone(&module.table), Arc::new);
    }
}

/// Gives a module its start-up values and its mapping, and reviews the result.
pub fn complete(index: usize, pending: Pending, scenario: &mut Scenario) -> Result<()> {
    let Pending { span, registers, cyclic, driver } = pending;
    let module = &mut scenario.setup.modules[index];
    let mut places: Vec<(RegisterId, u32, Span)> = Vec::new();
    let values = registers.with_dotted_keys(|_| false);
    retype(module, &values);
    for (name, value) in values {
        let Written { register, mask, raw } =
            written(module, &At { value: &name, span: name.span.clone() }, &value)?;
        if places.iter().any(|(other, bits, _)| *other == register && bits & mask != 0) {
            return Err(name
                .error(format!("{} is given twice", module.table[register].name))
                .help("keep one of the two"));
        }
        let before = module.configured_registers().get(module.table[register].key()) as u32;
        module.startup.retain(|(other, _)| *other != register);
        module.startup.push((register, before & !mask | raw));
        places.push((register, mask, name.span.start..value.span.end));
    }
    let place_of = |register: Option<RegisterId>| {
        places
            .iter()
            .find(|(other, ..)| Some(*other) == register)
            .map_or(&span, |(.., span)| span)
            .clone()
    };
    let [output_mtu, input_mtu] = [Role::OutputMtu, Role::InputMtu]
        .map(|role| module.startup_value(role).and(module.table.with_role(role)));
    if output_mtu.is_some() != input_mtu.is_some() {
        return Err(Error::at(
            &place_of(output_mtu.or(input_mtu)),
            "Flatstream needs both InputMTU and OutputMTU",
        )
        .help("set the other one too"));
    }
    if module.model.transport == Transport::Stream {
        scenario.setup.links[module.link].reserved_async += module.asyn_size().unwrap_or(0);
    }
    map(index, cyclic, &span, scenario)?;

    // A mapped output is not configured: it gets its first value in the task's image.
    let images = scenario.setup.images(index);
    for (register, raw) in scenario.setup.modules[index].startup.clone() {
        check_stream_write(scenario, index, register, &place_of(Some(register)))?;
        let module = &mut scenario.setup.modules[index];
        if images.place(&module.table, register).is_some() {
            module.startup.retain(|(other, _)| *other != register);
            scenario
                .setup
                .actions
                .push((Time::ZERO, Action::Write { module: index, register, mask: u32::MAX, raw }));
        }
    }
    review::module(index, driver, &place_of, scenario)
}

/// Maps the registers in `cyclic`, or else as many of the usual ones as fit.
fn map(
    index: usize,
    cyclic: Option<At<Vec<At<String>>>>,
    span: &Span,
    scenario: &mut Scenario,
) -> Result<()> {
    let overfull = |scenario: &Scenario| {
        let images = scenario.setup.images(index);
        [("input", images.input), ("output", images.output)]
            .into_iter()
            .find(|(_, layout)| layout.size() > MAX_CYCLIC_BYTES)
    };
    let Some(names) = cyclic else {
        let module = &mut scenario.setup.modules[index];
        module.cyclic = module
            .table
            .iter()
            .filter(|(_, register)| register.is_usually_mapped())
            .map(|(id, _)| id)
            .collect();
        while let Some(&(last, _)) =
            overfull(scenario).as_ref().and_then(|(_, layout)| layout.registers.last())
        {
            let module = &mut scenario.setup.modules[index];
            module.cyclic.retain(|&id| id != last);
            let message = format!(
                "{} is not mapped: it does not fit into the {MAX_CYCLIC_BYTES} cyclic bytes",
                module.table[last].name
            );
            scenario.warn(
                Error::at(span, message)
                    .help("choose the registers with `cyclic = [...]`, or use a smaller MTU"),
            );
        }
        return Ok(());
    };
    for name in names.iter().filter(|name| !name.eq_ignore_ascii_case("ModuleOk")) {
        let images = scenario.setup.images(index);
        let module = &mut scenario.setup.modules[index];
        let (id, _) = find_register(module, name).map_err(|error| error.or_at(&name.span))?;
        let register = &module.table[id];
        if !register.access.is_cyclic() {
            let help = if register.access == Access::Config {
                "give its value under `registers`"
            } else {
                "an expectation or a `read` action reaches it without mapping"
            };
            return Err(name
                .error(format!(
                    "{} is acyclic in function model {}",
                    register.name, module.model.name
                ))
                .help(help));
        } else if register.role() != Role::Plain && images.place(&module.table, id).is_none() {
            return Err(name
                .error(format!("{} is not in use", register.name))
                .help("InputMTU and OutputMTU map the Flatstream registers"));
        } else if !module.cyclic.contains(&id) {
            module.cyclic.push(id);
        }
    }
    match overfull(scenario) {
        Some((direction, layout)) => {
            let error = names.error(format!(
                "the {direction} image has {} bytes, {} of them for the stream",
                layout.size(),
                layout.stream_bytes
            ));
            Err(error.help(format!(
                "X2X Link carries {MAX_CYCLIC_BYTES} bytes for a module: \
                 map less, or use a smaller MTU"
            )))
        }
        None => Ok(()),
    }
}
