//! From the names in a scenario to the modules, nodes, ports and registers that they stand for.

use x2xsim_core::field::Terminal;
use x2xsim_core::register::RegisterId;
use x2xsim_core::setup::ModuleSetup;
use x2xsim_core::{BitField, Transport};

use crate::Scenario;
use crate::error::{Error, Result};
use crate::scenario::Setting;

/// Whether two names differ in letter case at most. A user's names may have any letters.
pub(crate) fn is_same_name(a: &str, b: &str) -> bool {
    a.eq_ignore_ascii_case(b) || (!a.is_ascii() && a.to_lowercase() == b.to_lowercase())
}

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
        let found = self.node_names().position(|own| is_same_name(own, name));
        found.ok_or_else(|| {
            Error::new(format!("there is no POWERLINK node `{name}`"))
                .suggest(name, self.node_names())
        })
    }

    /// The place of a module that the program can exchange messages with.
    pub fn driven_module(&self, name: &str) -> Result<usize> {
        let module = self.module(name)?;
        if self.setup.stream_plan(module).is_none() {
            let help = "set InputMTU and OutputMTU under its `registers`, \
                        in a function model that has them";
            Err(Error::new(format!("`{name}` has no stream")).help(help))
        } else if !self.setup.modules[module].driver.enabled {
            Err(Error::new(format!("`{name}` has no driver to handle messages"))
                .help("remove its `driver = \"none\"`"))
        } else {
            Ok(module)
        }
    }

    /// The modules that the program can exchange messages with.
    pub(crate) fn driven_modules(&self) -> Vec<usize> {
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
}
