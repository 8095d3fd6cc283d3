//! `[[action]]` and `[[traffic]]`.

use schemars::JsonSchema;
use serde::Deserialize;
use x2xsim_core::powerlink::{NmtCommand, Transfer};
use x2xsim_core::{Action, Time, Traffic};

use super::entry::{Both, Entry};
use super::registers::{Written, check_stream_write, written};
use super::values::{At, Bounds, Duration, Hex, Pairs, Period, Whole, message};
use crate::error::{Error, Result, Span};
use crate::names::find_register;
use crate::{Scenario, limits};

#[derive(Deserialize, JsonSchema)]
pub struct ActionTime {
    /// When. An action on the controller's side waits for the next task cycle.
    at: At<Duration>,
}

#[derive(Deserialize, JsonSchema)]
pub struct ActionKeys {
    /// The module that gets the message in `text` or `hex`.
    send: Option<At<String>>,
    /// The message, in UTF-8.
    text: Option<At<String>>,
    /// The message, in hexadecimal.
    hex: Option<At<Hex>>,
    /// Registers to write, as { "module.Register" = value }.
    write: Option<At<Pairs>>,
    /// Registers to read acyclically, as ["module.Register"].
    read: Option<At<Vec<At<String>>>>,
    /// Field values to change, as { "device.key" = value }.
    set: Option<At<Pairs>>,
    /// NMT commands, as { node = "StopNode" }.
    nmt: Option<At<Pairs>>,
    /// An SDO transfer.
    sdo: Option<At<SdoKeys>>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
struct SdoKeys {
    /// The node.
    node: At<String>,
    /// The object.
    index: Whole<0, 65_535>,
    /// Its part. Default: 0.
    subindex: Option<Whole<0, 255>>,
    /// The bytes to write, least significant first. Without them it reads.
    hex: Option<Hex>,
}

impl ActionKeys {
    /// `span` is that of the whole entry.
    pub fn into_actions(self, span: &Span, scenario: &Scenario) -> Result<Vec<Action>> {
        let Self { send, text, hex, write, read, set, nmt, sdo } = self;
        let choices = "an action has one of `send`, `write`, `read`, `set`, `nmt` and `sdo`";
        let stray = text.as_ref().map(|text| &text.span).or(hex.as_ref().map(|hex| &hex.span));
        let given = [
            send.is_some(),
            write.is_some(),
            read.is_some(),
            set.is_some(),
            nmt.is_some(),
            sdo.is_some(),
        ];
        match (given.iter().filter(|&&is_given| is_given).count(), stray.filter(|_| send.is_none()))
        {
            (_, Some(stray)) => {
                return Err(
                    Error::at(stray, "this message goes nowhere").help("add `send = \"module\"`")
                );
            }
            (0, _) => return Err(Error::at(span, "this action does nothing").help(choices)),
            (1, _) => {}
            _ => {
                return Err(Error::at(span, "this action does several things")
                    .help(format!("{choices}; start another `[[action]]`")));
            }
        }
        if let Some(module) = send {
            return Ok(vec![sending(&module, &message(text, hex, "", span)?, scenario)?]);
        }
        let pairs = |pairs: Option<At<Pairs>>| {
            pairs.into_iter().flat_map(|pairs| {
                pairs
                    .value
                    .with_dotted_keys(|name| scenario.settings.contains_key(&name.to_lowercase()))
            })
        };
        let writes = pairs(write).map(|(name, value)| writing(&name, &value, scenario));
        let reads =
            read.into_iter().flat_map(|names| names.value).map(|name| reading(&name, scenario));
        let settings = pairs(set).map(|(name, value)| setting(&name, &value, scenario));
        let commands = pairs(nmt).map(|(node, command)| commanding(&node, &command, scenario));
        writes
            .chain(reads)
            .chain(settings)
            .chain(commands)
            .chain(sdo.map(|keys| transferring(keys.value, scenario)))
            .collect()
    }
}

fn commanding(node: &At<String>, command: &At<toml::Value>, scenario: &Scenario) -> Result<Action> {
    use NmtCommand::*;
    let known = [StopNode, StartNode, ResetNode, ResetCommunication, ResetConfiguration, SwReset];
    let (names, given) =
        (known.map(|command| format!("{command:?}")), command.as_str().unwrap_or_default());
    let unknown =
        || command.error(format!("{} is not an NMT command", command.value)).suggest(given, &names);
    let place =
        names.iter().position(|name| name.eq_ignore_ascii_case(given)).ok_or_else(unknown)?;
    Ok(Action::Nmt {
        node: scenario.node(node).map_err(|error| error.or_at(&node.span))?,
        command: known[place],
    })
}

fn transferring(
    SdoKeys { node, index, subindex, hex }: SdoKeys,
    scenario: &Scenario,
) -> Result<Action> {
    let transfer = Transfer {
        index: index.0 as u16,
        subindex: subindex.map_or(0, |subindex| subindex.0 as u8),
        value: hex.map(|hex| hex.0),
    };
    Ok(Action::Sdo {
        node: scenario.node(&node).map_err(|error| error.or_at(&node.span))?,
        transfer,
    })
}

pub fn sending(module: &At<String>, message: &At<Vec<u8>>, scenario: &Scenario) -> Result<Action> {
    let index = scenario.driven_module(module).map_err(|error| error.or_at(&module.span))?;
    check_size(index, message.len(), &message.span, scenario)?;
    Ok(Action::Send { module: index, message: message.as_slice().into() })
}

pub fn writing(name: &At<String>, value: &At<toml::Value>, scenario: &Scenario) -> Result<Action> {
    let (module, rest) = scenario.split_signal(name).map_err(|error| error.or_at(&name.span))?;
    let own = &scenario.setup.modules[module];
    let Written { register, mask, raw } =
        written(own, &At { value: rest, span: name.span.clone() }, value)?;
    if own.table[register].role().shapes_the_image() {
        return Err(name
            .error(format!("{} cannot change while the bus runs", own.table[register].name))
            .help("set it under the module's `registers`"));
    }
    check_stream_write(scenario, module, register, &name.span)?;
    Ok(Action::Write { module, register, mask, raw })
}

fn reading(name: &At<String>, scenario: &Scenario) -> Result<Action> {
    let (module, rest) = scenario.split_signal(name).map_err(|error| error.or_at(&name.span))?;
    let own = &scenario.setup.modules[module];
    match find_register(own, rest).map_err(|error| error.or_at(&name.span))? {
        (register, None) if own.table[register].access.is_readable() => {
            Ok(Action::Read { module, register })
        }
        (register, None) => Err(name
            .error(format!("{} can only be written", own.table[register].name))
            .help("an expectation can still look at it")),
        (register, Some(_)) => Err(name
            .error("an acyclic read takes a whole register")
            .help(format!("read {}", own.table[register].name))),
    }
}

fn setting(name: &At<String>, value: &At<toml::Value>, scenario: &Scenario) -> Result<Action> {
    let setting = scenario.setting(name).map_err(|error| error.or_at(&name.span))?;
    setting(value, scenario).map(Action::Field).map_err(|error| error.or_at(&value.span))
}

fn check_size(module: usize, size: usize, span: &Span, scenario: &Scenario) -> Result<()> {
    let sheet = &scenario.setup.modules[module].sheet;
    let (smallest, largest) = (sheet.message_sizes.start(), sheet.message_sizes.end());
    match sheet.message_sizes.contains(&size) {
        true => Ok(()),
        false => Err(Error::at(
            span,
            format!("the {} takes no message of {size} bytes", sheet.order_number),
        )
        .help(format!("its messages have {smallest} to {largest} bytes"))),
    }
}

pub fn read_scripted(entry: Entry<'_>, scenario: &mut Scenario) -> Result<()> {
    let span = entry.span.clone();
    let Both(ActionTime { at }, keys): Both<_, ActionKeys> = entry.take_last()?;
    let actions = keys.into_actions(&span, scenario)?;
    scenario.setup.actions.extend(actions.into_iter().map(|action| (at.0, action)));
    scenario.warn_if_late(&at);
    Ok(())
}

#[derive(Deserialize, JsonSchema)]
pub struct TrafficKeys {
    /// The module that gets the messages.
    module: At<String>,
    /// Their bytes: a number, or [min, max].
    size: At<Bounds<1, { limits::MESSAGE_BYTES as i64 }>>,
    /// From one message to the next.
    every: Period,
    /// The first message. Default: at once.
    from: Option<At<Duration>>,
    /// How many. Default: until the end.
    count: Option<Whole<0, { i64::MAX }>>,
}

pub fn read_traffic(entry: Entry<'_>, scenario: &mut Scenario) -> Result<()> {
    let TrafficKeys { module, size, every, from, count } = entry.take_last()?;
    let module = scenario.driven_module(&module).map_err(|error| error.or_at(&module.span))?;
    let sizes = (size.0 as usize, size.1 as usize);
    check_size(module, sizes.0, &size.span, scenario)?;
    check_size(module, sizes.1, &size.span, scenario)?;
    from.iter().for_each(|from| scenario.warn_if_late(from));
    scenario.setup.traffic.push(Traffic {
        module,
        size: sizes,
        every: every.0,
        from: from.map_or(Time::ZERO, |from| from.0),
        count: count.map_or(u64::MAX, |count| count.0 as u64),
    });
    Ok(())
}
