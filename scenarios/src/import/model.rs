//! What a station or node becomes: one of our models with its settings, or a generic module.

use x2xsim_core::register::{RegisterId, RegisterTable, Role};
use x2xsim_core::{FunctionModel, Time, Value};
use x2xsim_devices::modules::x67bc8780;

use super::project::{Parameter, Part, shortened};
use crate::catalogue::{Catalogue, Listed};
use crate::input::quantity::parse_integer;

/// The parameters that become keys of the module or of its link, and not registers.
const READ_ELSEWHERE: [&str; 6] =
    ["FunctionModel", "Supervision", "ResponseTimeout", "Multiplexed", "CycleTime", "AsyncPayload"];
/// The MTU of a direction that the project does not mention.
const USUAL_MTU: i64 = 7;

#[derive(Clone, Debug)]
pub enum Model {
    Generic { input_bytes: u8, output_bytes: u8 },
    Own(Settings),
}

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub min_cycle: Time,
    /// Unless it is the default.
    pub function_model: Option<&'static str>,
    pub registers: Vec<(String, i64)>,
    /// What was guessed or left out.
    pub notes: Vec<String>,
}

impl Model {
    pub fn of(part: &Part, is_node: bool, catalogue: &Catalogue) -> Self {
        match catalogue.find(&part.order_number) {
            Ok((listed, _)) if listed.sheet.is_node == is_node => {
                Self::Own(Settings::of(part, listed))
            }
            _ => {
                let (input_bytes, output_bytes) = guessed_bytes(part, is_node);
                Self::Generic { input_bytes, output_bytes }
            }
        }
    }

    pub fn is_modelled(&self) -> bool {
        matches!(self, Self::Own(_))
    }
}

/// The file does not say what a module maps. The letters of an order number tell what it does, and
/// in the X20 system the next character mostly counts its channels.
fn guessed_bytes(part: &Part, is_node: bool) -> (u8, u8) {
    let rest = part.family.strip_prefix("X20").or(part.family.strip_prefix("X67")).unwrap_or("");
    let digit = rest.chars().nth(2).and_then(|digit| digit.to_digit(16)).unwrap_or(4) as u8;
    let (digital, analog) = match part.is(&["X20"]) {
        true => (if digit == 9 || digit == 15 { 2 } else { 1 }, 2 * digit.clamp(1, 8)),
        false => (if rest.contains(".L") { 2 } else { 1 }, 8),
    };
    match rest.get(..2) {
        Some("BC") if part.is(&["X20"]) => (0, 0),
        Some("DM" | "BC") => (digital, digital),
        Some("DI") => (digital, 0),
        Some("DO") => (digital, digital),
        Some("AI" | "AT") => (analog + 1, 0),
        Some("AO") => (0, analog),
        Some("PS" | "BR" | "BT") => (1, 0),
        _ if is_node => (24, 24),
        _ => (8, 8),
    }
}

/// The parameters of a part that no key stands for.
pub fn further_parameters(part: &Part) -> impl Iterator<Item = &Parameter> {
    part.parameters.iter().filter(|parameter| !READ_ELSEWHERE.contains(&parameter.id.as_str()))
}

/// A sentence that names the first of these parameters, and none that concerns an account.
pub fn skipped<'a>(parameters: impl Iterator<Item = &'a Parameter>) -> Option<String> {
    const NAMED: usize = 24;
    let ids: Vec<_> = parameters.map(|parameter| shortened(&parameter.id)).collect();
    let is_harmless = |id: &&String| {
        !["user", "pass", "salt", "secret"].iter().any(|word| id.to_lowercase().contains(word))
    };
    let named: Vec<_> = ids.iter().filter(is_harmless).take(NAMED).map(String::as_str).collect();
    match (named.join(", "), ids.len() - named.len()) {
        _ if ids.is_empty() => None,
        (list, 0) => Some(format!("Parameters skipped: {list}.")),
        (_, more) if named.is_empty() => Some(format!("Parameters skipped: {more}.")),
        (list, more) => Some(format!("Parameters skipped: {list} and {more} more.")),
    }
}

impl Settings {
    fn of(part: &Part, listed: &Listed) -> Self {
        let mut settings = Self { min_cycle: listed.sheet.min_cycle, ..Self::default() };
        let model = settings.choose_function_model(part, listed);
        settings.function_model =
            Some(model.name).filter(|_| listed.sheet.function_models[0] != model);
        let Ok(table) = RegisterTable::new(listed.kind.registers(model)) else { return settings };

        let mut unused = Vec::new();
        for parameter in further_parameters(part) {
            let matched = matched(parameter, &table);
            if !matched.is_some_and(|(register, value)| settings.set(&table, register, value)) {
                unused.push(parameter);
            }
        }
        let mtus = [Role::InputMtu, Role::OutputMtu].map(|role| table.with_role(role));
        let is_on = |id| part.parameter("", id).and_then(whole_number) == Some(1);
        let has_stream = model == FunctionModel::FLATSTREAM
            || is_on("FlatStreamActivate")
            || mtus.iter().flatten().any(|&mtu| settings.has(&table[mtu].name));
        let mtus = mtus.into_iter().flatten().filter(|_| has_stream).map(|mtu| (mtu, USUAL_MTU));
        // Automation Studio switches a serial interface on without being asked.
        for (register, value) in mtus.chain(table.find("phyMode").map(|mode| (mode, 2))) {
            if settings.set(&table, register, value) {
                settings.notes.push(format!("Guessed: {} = {value}.", table[register].name));
            }
        }
        unused.retain(|own| !(has_stream && own.id == "FlatStreamActivate"));
        settings.notes.extend(skipped(unused.into_iter()));
        settings
    }

    fn choose_function_model(&mut self, part: &Part, listed: &Listed) -> FunctionModel {
        let given = part.parameter("", "FunctionModel").map(str::to_lowercase);
        let has_mtu = part.parameters.iter().any(|parameter| parameter.id.ends_with("MTU"));
        let name = match given.as_deref() {
            Some(name) if name.starts_with("flatstream") => "flatstream",
            Some(name) if name.starts_with("streamcyc") => "cyclic-stream",
            Some(name) if name.starts_with("stream") => "stream",
            Some(name) if name.contains("buscontroller") => "bus-controller",
            Some("functionmodel000") => "0",
            Some(name) => name.trim_start_matches("functionmodel").trim_start_matches('0'),
            None if has_mtu => "flatstream",
            None if listed.function_model(Some("0")).is_ok() => "0",
            None => "stream",
        };
        let (found, usual) = (listed.function_model(Some(name)), listed.sheet.function_models[0]);
        match (&given, &found) {
            (None, Ok(model)) if model.number != 0 => {
                self.notes.push(format!("Guessed: function model {}.", model.name))
            }
            (Some(given), Err(_)) => self.notes.push(format!(
                "Function model `{}` is unknown, so it runs as {}.",
                shortened(given),
                usual.name
            )),
            _ => {}
        }
        found.unwrap_or(usual)
    }

    fn has(&self, register: &str) -> bool {
        self.registers.iter().any(|(name, _)| name == register)
    }

    /// Returns whether the register takes the value, and had none.
    fn set(&mut self, table: &RegisterTable, id: RegisterId, value: i64) -> bool {
        let register = &table[id];
        let takes = !register.access.is_readable()
            && register.encode(Value::Integer(value)).is_some()
            && !self.has(&register.name);
        if takes {
            self.registers.push((register.name.clone(), value));
        }
        takes
    }
}

/// The register that a parameter stands for, and its value there.
fn matched(parameter: &Parameter, table: &RegisterTable) -> Option<(RegisterId, i64)> {
    let (id, number) = (parameter.id.to_lowercase(), whole_number(&parameter.value));
    let first_letter =
        parameter.value.bytes().next().map(|first| first.to_ascii_uppercase().into());
    // The settings of an interface go by their everyday names.
    let (name, value) = match id.as_str() {
        "baudrate" if table.find("ConfigBaudrate").is_some() => {
            let fitting = x67bc8780::bit_rates().find(|&(_, rate)| number == Some(rate.into()));
            ("ConfigBaudrate", fitting.map(|(code, _)| code))
        }
        "baudrate" => ("phyBaud", number),
        "parity" => ("phyParity", first_letter),
        "databits" | "bitsperchar" | "bitspercharacter" => ("phyData", number),
        "stopbits" => ("phyStop", number.map(|bits| bits.saturating_mul(2))),
        "devicetype" => ("phyMode", parameter.value.eq_ignore_ascii_case("RS232").then_some(2)),
        "activatedevice" => ("phyMode", number.map(|on| on.saturating_mul(2))),
        _ if id.starts_with(char::is_alphabetic) => (id.as_str(), number),
        _ => return None,
    };
    // Channels are written `_1` or `01`, and the data sheets do not keep to one way.
    let stem = name.trim_end_matches(|last: char| last.is_ascii_digit());
    let channel = name[stem.len()..].parse::<u8>().ok();
    let stem = stem.trim_end_matches('_');
    let respelt =
        channel.into_iter().flat_map(|at| [format!("{stem}_{at}"), format!("{stem}{at:02}")]);
    let mut names = [name.to_owned(), format!("CfO_{name}"), format!("Config{name}")]
        .into_iter()
        .chain(respelt);
    names.find_map(|name| table.find(&name)).zip(value)
}

/// Such as `19200`, `0x1F`, `23byte` or `on`.
pub fn whole_number(value: &str) -> Option<i64> {
    match value.to_lowercase().as_str() {
        "on" => Some(1),
        "off" => Some(0),
        other => parse_integer(other.trim_end_matches("bytes").trim_end_matches("byte")).ok(),
    }
}
