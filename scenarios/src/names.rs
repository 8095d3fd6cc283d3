//! From the names in a scenario to what they stand for.

use x2xsim_core::field::Terminal;
use x2xsim_core::powerlink::NodeValue;
use x2xsim_core::register::RegisterId;
use x2xsim_core::setup::ModuleSetup;
use x2xsim_core::signal::{Signal, Source};
use x2xsim_core::{BitField, DataType, Transport};

use crate::Scenario;
use crate::error::{Error, Result};
use crate::scenario::Setting;

/// A register by name or address, or named bits of one.
pub(crate) fn find_register<'a>(
    module: &'a ModuleSetup,
    name: &str,
) -> Result<(RegisterId, Option<&'a BitField>)> {
    let table = &module.table;
    let found = table
        .find(name)
        .map(|id| (id, None))
        .or_else(|| table.find_bits(name).map(|(id, bits)| (id, Some(bits))));
    found.ok_or_else(|| {
        let registers = table.iter().map(|(_, register)| register.name.as_str());
        let bits =
            table.iter().flat_map(|(_, register)| &register.bits).map(|bits| bits.name.as_str());
        let message = format!(
            "the {} has no register `{name}` in function model {}",
            module.sheet.order_number, module.model.name
        );
        Error::new(message).suggest(name, registers.chain(bits).chain(["ModuleOk"]))
    })
}

fn data_point(name: String, source: Source, data_type: DataType) -> Signal {
    Signal { name, source, data_type: Some(data_type), unit: "", id: 0 }
}

#[doc(hidden)]
impl Scenario {
    /// The place of a module.
    pub fn module(&self, name: &str) -> Result<usize> {
        let modules = &self.setup.modules;
        let found =
            self.names.get(&name.to_lowercase()).copied().filter(|&place| place < modules.len());
        found.ok_or_else(|| {
            Error::new(format!("there is no module `{name}`"))
                .suggest(name, modules.iter().map(|module| &*module.name))
        })
    }

    /// The names of the POWERLINK nodes, in the order of the cable.
    pub fn node_names(&self) -> impl Iterator<Item = &str> {
        self.setup
            .powerlink
            .iter()
            .flat_map(|network| &network.nodes)
            .map(|node| &*self.setup.modules[node.module].name)
    }

    /// The place of a node in the network.
    pub fn node(&self, name: &str) -> Result<usize> {
        let found = self.node_names().position(|own| own.eq_ignore_ascii_case(name));
        found.ok_or_else(|| {
            Error::new(format!("there is no POWERLINK node `{name}`"))
                .suggest(name, self.node_names())
        })
    }

    /// The place of a module that the program can exchange messages with.
    pub fn driven_module(&self, name: &str) -> Result<usize> {
        let module = self.module(name)?;
        if self.setup.stream_plan(module).is_none() {
            Err(Error::new(format!("`{name}` has no stream")).help("set InputMTU and OutputMTU under its `registers`, in a function model that has them"))
        } else if !self.setup.modules[module].driver.enabled {
            Err(Error::new(format!("`{name}` has no driver to handle messages"))
                .help("remove its `driver = \"none\"`"))
        } else {
            Ok(module)
        }
    }

    /// The modules that the program can exchange messages with.
    pub fn driven_modules(&self) -> Vec<usize> {
        let is_driven = |&module: &usize| {
            self.setup.modules[module].driver.enabled && self.setup.stream_plan(module).is_some()
        };
        (0..self.setup.modules.len()).filter(is_driven).collect()
    }

    /// Those of them whose driver a user can replace.
    pub fn flatstream_modules(&self) -> Vec<usize> {
        let mut modules = self.driven_modules();
        modules
            .retain(|&module| self.setup.modules[module].model.transport == Transport::Flatstream);
        modules
    }

    /// A port such as `com` or `ai.1`.
    pub fn terminal(&self, port: &str) -> Result<Terminal> {
        let (name, channel) =
            port.split_once('.').map_or((port, None), |(name, channel)| (name, Some(channel)));
        let module = self.module(name)?;
        let sheet = &self.setup.modules[module].sheet;
        let channel =
            channel.map_or(Some(1).filter(|_| sheet.channels == 1), |channel| channel.parse().ok());
        match (channel.filter(|channel| (1..=sheet.channels).contains(channel)), sheet.channels) {
            (Some(channel), _) => Ok(Terminal { module, channel }),
            (None, 0) => {
                Err(Error::new(format!("the {} has no terminals for a device", sheet.order_number))
                    .help("choose another module"))
            }
            (None, 1) => Err(Error::new(format!("the {} has one port", sheet.order_number))
                .help(format!("write \"{name}\""))),
            (None, count) => Err(Error::new(format!(
                "`{port}` is not one of the {count} ports of the {}",
                sheet.order_number
            ))
            .help(format!("write \"{name}.1\" to \"{name}.{count}\""))),
        }
    }

    /// The name of a terminal, as [`Scenario::terminal`] takes it.
    pub fn port_name(&self, terminal: Terminal) -> String {
        let module = &self.setup.modules[terminal.module];
        if module.sheet.channels == 1 {
            module.name.to_string()
        } else {
            format!("{}.{}", module.name, terminal.channel)
        }
    }

    /// Any signal, by name.
    pub fn signal(&self, name: &str) -> Result<Signal> {
        let is_it = |signal: &Signal| signal.name.eq_ignore_ascii_case(name);
        let owner = name.split_once('.').map_or("", |(owner, _)| owner);
        let mut others = self
            .system_signals()
            .chain(self.powerlink_signals(|node| node.eq_ignore_ascii_case(owner)));
        let of_field = self.field_signals.iter().find(|signal| is_it(signal)).cloned();
        if let Some(signal) = of_field.or_else(|| others.find(is_it)) {
            return Ok(signal);
        }
        let (module, rest) = self.split_signal(name).map_err(|_| {
            let known = self
                .summary_signals()
                .into_iter()
                .chain(self.system_signals())
                .map(|signal| signal.name);
            Error::new(format!("there is no signal `{name}`")).suggest(name, known)
        })?;
        let own = &self.setup.modules[module];
        if rest.eq_ignore_ascii_case("ModuleOk") {
            Ok(self.module_ok(module))
        } else if rest.eq_ignore_ascii_case("NetTime") && own.table.find(rest).is_none() {
            Ok(data_point(
                format!("{}.NetTime", own.name),
                Source::ModuleNetTime { module },
                DataType::Dint,
            ))
        } else {
            find_register(own, rest)
                .map(|(register, bits)| self.register_signal(module, register, bits))
        }
    }

    /// What a trace shows: ModuleOk, the mapped registers and the field values.
    pub fn traced_signals(&self) -> Vec<Signal> {
        self.signals(false)
    }

    /// Those, and every other readable register.
    pub fn summary_signals(&self) -> Vec<Signal> {
        self.signals(true)
    }

    /// Splits `module.rest`.
    pub(crate) fn split_signal<'a>(&self, name: &'a str) -> Result<(usize, &'a str)> {
        let (module, rest) = name.split_once('.').ok_or_else(|| {
            Error::new(format!("`{name}` names no module")).help("write \"module.Register\"")
        })?;
        Ok((self.module(module)?, rest))
    }

    /// What `set` can change.
    pub(crate) fn setting(&self, name: &str) -> Result<&Setting> {
        let found = self.settings.get(&name.to_lowercase());
        let unknown = || match self.split_signal(name) {
            Ok((module, rest)) if find_register(&self.setup.modules[module], rest).is_ok() => {
                Error::new(format!("`{name}` is a register")).help("use `write` for it")
            }
            _ => Error::new(format!("no device has a value `{name}` to set"))
                .suggest(name, self.settings.values().map(|(known, _)| known)),
        };
        found.map(|(_, setting)| setting).ok_or_else(unknown)
    }

    fn signals(&self, with_unmapped: bool) -> Vec<Signal> {
        let mut signals = Vec::new();
        for (index, module) in self.setup.modules.iter().enumerate() {
            let images = self.setup.images(index);
            let shown = module.table.iter().filter(|(id, register)| {
                (with_unmapped && register.access.is_readable())
                    || images.place(&module.table, *id).is_some()
            });
            signals.push(self.module_ok(index));
            signals.extend(shown.map(|(id, _)| self.register_signal(index, id, None)));
        }
        signals.extend(self.powerlink_signals(|_| true).filter(|_| with_unmapped));
        signals.extend(self.field_signals.iter().cloned());
        (0..).zip(&mut signals).for_each(|(id, signal)| signal.id = id);
        signals
    }

    fn system_signals(&self) -> impl Iterator<Item = Signal> {
        // A node's link has the node's name, whose NetTime is that of the module's own clock.
        let links = self.setup.links.iter().enumerate().filter(|(_, own)| own.node.is_none());
        let powerlink = self.setup.powerlink.iter().map(|_| {
            data_point("powerlink.NetTime".to_owned(), Source::PowerlinkNetTime, DataType::Dint)
        });
        let net_times = links.map(|(link, own)| {
            data_point(
                format!("{}.NetTime", own.name),
                Source::LinkNetTime { link },
                DataType::Dint,
            )
        });
        net_times.chain(powerlink).chain([
            data_point("controller.SystemTime".to_owned(), Source::SystemTime, DataType::Dint),
            data_point("controller.Service".to_owned(), Source::Service, DataType::Bool),
        ])
    }

    fn powerlink_signals(&self, of_node: impl Fn(&str) -> bool) -> impl Iterator<Item = Signal> {
        use NodeValue::*;
        let manager = self.setup.powerlink.iter().map(|_| {
            data_point("powerlink.NmtState".to_owned(), Source::ManagerState, DataType::Usint)
        });
        let values = |(node, name)| {
            [NmtState, LossSoC, LossSoA, LossPReq, LossPRes, CrcErrors, SdoValue, SdoAbortCode].map(
                |value| {
                    data_point(
                        format!("{name}.{value:?}"),
                        Source::Node { node, value },
                        if value == NmtState { DataType::Usint } else { DataType::Udint },
                    )
                },
            )
        };
        let nodes = self.node_names().enumerate().filter(move |(_, name)| of_node(name));
        manager.chain(nodes.flat_map(values))
    }

    fn module_ok(&self, module: usize) -> Signal {
        data_point(
            format!("{}.ModuleOk", self.setup.modules[module].name),
            Source::ModuleOk { module },
            DataType::Bool,
        )
    }

    fn register_signal(
        &self,
        module: usize,
        register: RegisterId,
        bits: Option<&BitField>,
    ) -> Signal {
        let own = &self.setup.modules[module];
        let (name, data_type) = match bits {
            Some(bits) => {
                (&bits.name, if bits.width == 1 { DataType::Bool } else { DataType::Udint })
            }
            None => (&own.table[register].name, own.table[register].data_type),
        };
        data_point(
            format!("{}.{name}", own.name),
            Source::Register { module, register, bits: bits.cloned() },
            data_type,
        )
    }
}
