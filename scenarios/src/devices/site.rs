//! What a device or a module can add to the scenario while it is being read.

use std::path::PathBuf;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use x2xsim_core::Time;
use x2xsim_core::field::{Field, FieldAction, Reading, Terminal};
use x2xsim_core::probe::Probe;
use x2xsim_core::signal::{Signal, Source};

use super::DeviceKind;
use crate::Scenario;
use crate::error::{Error, Result, Span};
use crate::read::values::At;
use crate::scenario::{Device, Setting};

pub(crate) struct Site<'a> {
    pub name: &'a str,
    /// A device's port; a module's first channel.
    pub terminal: Terminal,
    /// The place of the whole entry.
    pub span: &'a Span,
    pub scenario: &'a mut Scenario,
}

impl<'a> Site<'a> {
    /// For a module that is about to become number `module` of the setup.
    pub fn of_module(
        name: &'a str,
        module: usize,
        span: &'a Span,
        scenario: &'a mut Scenario,
    ) -> Self {
        Self { name, terminal: Terminal { module, channel: 1 }, span, scenario }
    }

    pub(super) fn of_device(
        name: &'a str,
        kind: &DeviceKind,
        port: &At<String>,
        span: &'a Span,
        scenario: &'a mut Scenario,
    ) -> Result<Self> {
        scenario.devices.push(Device {
            name: name.to_owned(),
            kind: kind.name,
            terminals: Vec::new(),
        });
        let mut site = Self::of_module(name, 0, span, scenario);
        site.terminal = site.attach_to(port, kind.line_kinds)?;
        Ok(site)
    }

    /// Attaches the device to a port; a cable calls this for its second end.
    pub fn attach_to(&mut self, port: &At<String>, line_kinds: &[&str]) -> Result<Terminal> {
        let terminal = self.scenario.terminal(port).map_err(|error| error.or_at(&port.span))?;
        let (sheet, devices) =
            (&self.scenario.setup.modules[terminal.module].sheet, &mut self.scenario.devices);
        let own = devices.len() - 1;
        let shares = |device: &Device| {
            DeviceKind::all().any(|kind| kind.name == device.kind && kind.shares_port)
        };
        if !line_kinds.contains(&sheet.line_kind) {
            let fitting =
                DeviceKind::all().filter(|kind| kind.line_kinds.contains(&sheet.line_kind));
            let error = port.error(format!(
                "a {} does not fit the {} port of the {}",
                devices[own].kind, sheet.line_kind, sheet.order_number
            ));
            return Err(error.help(format!(
                "these do: {}",
                fitting.map(|kind| kind.name).collect::<Vec<_>>().join(", ")
            )));
        }
        if let Some(other) = devices.iter().find(|other| {
            other.terminals.contains(&terminal) && !(shares(other) && shares(&devices[own]))
        }) {
            return Err(port
                .error(format!("`{}` is on this port already", other.name))
                .help("use another port"));
        }
        devices[own].terminals.push(terminal);
        Ok(terminal)
    }

    /// Has `attach` called when a simulation is built.
    pub fn wire(&mut self, attach: impl Fn(&mut Field) + Send + Sync + 'static) {
        self.scenario.setup.wiring.push(Arc::new(attach));
    }

    /// Adds the field value `name.key`, for traces, summaries and expectations.
    pub fn meter(
        &mut self,
        key: &str,
        unit: &'static str,
        read: impl Fn(&mut Field, Time, &mut Probe<'_>) -> Reading + Send + Sync + 'static,
    ) {
        let name = format!("{}.{key}", self.name);
        self.scenario.field_signals.push(Signal {
            name,
            source: Source::Field(Arc::new(read)),
            data_type: None,
            unit,
            id: 0,
        });
    }

    /// Lets an action `set` the value `name.key`.
    pub fn setting<T>(
        &mut self,
        key: &str,
        apply: impl Fn(&T, &mut Field, Time, &mut Probe<'_>) + Clone + Send + Sync + 'static,
    ) where
        T: DeserializeOwned + Send + Sync + 'static,
    {
        let setting = move |value: &At<toml::Value>, _: &Scenario| -> Result<FieldAction> {
            let (value, apply): (T, _) = (
                value.value.clone().try_into().map_err(|error| Error::from_toml(&error))?,
                apply.clone(),
            );
            Ok(Arc::new(move |field, now, probe| apply(&value, field, now, probe)))
        };
        self.checked_setting(key, Arc::new(setting));
    }

    /// The same, for a value that needs the scenario to be understood.
    pub fn checked_setting(&mut self, key: &str, setting: Setting) {
        let name = format!("{}.{key}", self.name);
        self.scenario.settings.insert(name.to_lowercase(), (name, setting));
    }

    /// Where a path leads. It is noted, so that no output overwrites the file and a derived scenario
    /// still finds it.
    pub fn file(&mut self, path: &At<String>) -> PathBuf {
        let resolved = self.scenario.resolve(path);
        self.scenario.files.push((resolved.clone(), path.span.clone()));
        resolved
    }
}
