//! The signals of a scenario: registers, data points and field values.

use x2xsim_core::powerlink::NodeValue;
use x2xsim_core::register::RegisterId;
use x2xsim_core::signal::{Signal, Source};
use x2xsim_core::{BitField, DataType};

use crate::Scenario;
use crate::error::{Error, Result};
use crate::names::{find_register, is_same_name};

fn data_point(name: String, source: Source, data_type: DataType) -> Signal {
    Signal { name, source, data_type: Some(data_type), unit: "", id: 0 }
}

#[doc(hidden)]
impl Scenario {
    /// Any signal, by name.
    pub fn signal(&self, name: &str) -> Result<Signal> {
        let is_it = |signal: &Signal| is_same_name(&signal.name, name);
        let owner = name.split_once('.').map_or("", |(owner, _)| owner);
        let mut others =
            self.system_signals().chain(self.powerlink_signals(|node| is_same_name(node, owner)));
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
