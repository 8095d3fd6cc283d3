//! The devices on an RS232 port.

mod modbus;
mod replay;
mod script;

use schemars::JsonSchema;
use serde::Deserialize;
use x2xsim_core::field::{Field, Line, Reading, Terminal};
use x2xsim_core::probe::Probe;
use x2xsim_core::{Time, Value};
use x2xsim_devices::field::serial::{
    Format, FrameEnd, LINE_KIND, Parity, Peer, PortSettings, Rts, SerialLine, XonXoff,
};
use x2xsim_devices::modules::x20cs1020;

use super::{DeviceKind, DeviceType, Site};
use crate::error::{Error, Result};
use crate::read::entry::NoKeys;
use crate::read::values::{At, Whole};

pub const DEVICES: &[DeviceKind] = &[
    DeviceKind::of::<EchoPlug>(),
    DeviceKind::of::<NullModem>(),
    DeviceKind::of::<script::ScriptKeys>(),
    DeviceKind::of::<replay::ReplayKeys>(),
    DeviceKind::of::<modbus::ModbusKeys>(),
];

/// Hands a peer every byte by itself.
pub const EACH_BYTE: FrameEnd = FrameEnd { size: 1, ..FrameEnd::NEVER };

/// A device's line settings. What is left out is as in the module's start-up values.
#[derive(Deserialize, JsonSchema)]
pub struct LineKeys {
    /// In bit/s.
    baud: Option<Whole<50, 1_000_000>>,
    /// 5 to 8.
    data_bits: Option<Whole<5, 8>>,
    /// The parity bit.
    parity: Option<ParityName>,
    /// 1 or 2.
    stop_bits: Option<Whole<1, 2>>,
    /// The handshake that it obeys.
    flow_control: Option<FlowControl>,
}

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
enum ParityName {
    None,
    Even,
    Odd,
    Low,
    High,
}

#[derive(Deserialize, JsonSchema, PartialEq)]
#[serde(rename_all = "kebab-case")]
enum FlowControl {
    None,
    RtsCts,
    XonXoff,
}

fn module_port(site: &Site<'_>, terminal: Terminal) -> PortSettings {
    x20cs1020::port_settings(&site.scenario.setup.modules[terminal.module].configured_registers())
}

fn warn_of_mismatch(site: &mut Site<'_>, other: Format) {
    let own = module_port(site, site.terminal).format;
    if (Format { stop_bits: own.stop_bits, ..other }) != own {
        let warning = Error::at(
            site.span,
            format!("the module uses {own} and the other end {other}, so bytes will be garbled"),
        );
        site.scenario
            .warn(warning.help("give both the same settings, unless this is what you test"));
    }
}

fn line_at(
    terminal: Terminal,
    field: &mut Field,
    now: Time,
    probe: &mut Probe<'_>,
) -> Line<SerialLine> {
    let line = field.line::<SerialLine>(terminal);
    line.borrow_mut().advance(now, probe);
    line
}

impl LineKeys {
    /// Attaches the peer that `build` makes, and gives it the values that every serial device has.
    pub fn install(
        self,
        site: &mut Site<'_>,
        receive_end: fn(Format) -> FrameEnd,
        build: impl Fn(&mut Field) -> Box<dyn Peer> + Send + Sync + 'static,
    ) {
        let (terminal, name, settings) =
            (site.terminal, site.name.to_owned(), self.settings(&module_port(site, site.terminal)));
        warn_of_mismatch(site, settings.format);
        let settings = PortSettings { receive_end: receive_end(settings.format), ..settings };
        site.wire(move |field| {
            let peer = build(field);
            field.line::<SerialLine>(terminal).borrow_mut().attach_peer(&name, settings, peer);
        });
        type Read = fn(&SerialLine) -> i64;
        let meters: [(_, Read); 4] = [
            ("ready", |line| line.is_ready(SerialLine::DEVICE).into()),
            ("cts", |line| line.cts(SerialLine::DEVICE).into()),
            ("bytes_received", |line| line.counters(SerialLine::DEVICE).0 as i64),
            ("errors", |line| line.counters(SerialLine::DEVICE).1 as i64),
        ];
        for (key, read) in meters {
            meter(site, key, move |line, _| read(line));
        }
        site.setting("ready", move |ready: &Whole<0, 1>, field, now, probe| {
            line_at(terminal, field, now, probe)
                .borrow_mut()
                .set_ready(SerialLine::DEVICE, ready.0 == 1);
        });
    }

    fn settings(self, module: &PortSettings) -> PortSettings {
        let usual = module.format;
        let format = Format {
            baud: self.baud.map_or(usual.baud, |baud| baud.0 as u32),
            data_bits: self.data_bits.map_or(usual.data_bits, |bits| bits.0 as u8),
            stop_bits: self.stop_bits.map_or(usual.stop_bits, |bits| bits.0 as u8),
            parity: self.parity.map_or(usual.parity, |parity| match parity {
                ParityName::None => Parity::None,
                ParityName::Even => Parity::Even,
                ParityName::Odd => Parity::Odd,
                ParityName::Low => Parity::Low,
                ParityName::High => Parity::High,
            }),
        };
        let flow_control = self.flow_control.unwrap_or(match module {
            PortSettings { xon_xoff: Some(_), .. } => FlowControl::XonXoff,
            PortSettings { rts: Rts::FillLevel, .. } => FlowControl::RtsCts,
            _ => FlowControl::None,
        });
        let (on, off) = module.xon_xoff.map_or((17, 19), |handshake| (handshake.on, handshake.off));
        let xon_xoff = (flow_control == FlowControl::XonXoff).then_some(XonXoff {
            on,
            off,
            period: Time::NEVER,
        });
        PortSettings {
            obeys_cts: flow_control == FlowControl::RtsCts,
            xon_xoff,
            ..PortSettings::new(format)
        }
    }
}

fn meter(
    site: &mut Site<'_>,
    key: &str,
    read: impl Fn(&SerialLine, &mut Field) -> i64 + Send + Sync + 'static,
) {
    let terminal = site.terminal;
    site.meter(key, "", move |field, now, probe| {
        let line = line_at(terminal, field, now, probe);
        let line = line.borrow();
        Reading { value: Value::Integer(read(&line, field)), until: line.next_event() }
    });
}

struct EchoPlug;

impl DeviceType for EchoPlug {
    const NAME: &'static str = "serial-echo";
    const LINE_KINDS: &'static [&'static str] = &[LINE_KIND];
    type Keys = NoKeys;

    fn install(_: NoKeys, site: &mut Site<'_>) -> Result<()> {
        let terminal = site.terminal;
        site.wire(move |field| field.line::<SerialLine>(terminal).borrow_mut().loop_back());
        Ok(())
    }
}

#[derive(Deserialize, JsonSchema)]
struct NullModem {
    /// The module at the other end of the cable.
    to: At<String>,
}

impl DeviceType for NullModem {
    const NAME: &'static str = "null-modem";
    const LINE_KINDS: &'static [&'static str] = &[LINE_KIND];
    type Keys = Self;

    fn install(keys: Self, site: &mut Site<'_>) -> Result<()> {
        let (first, second) = (site.terminal, site.attach_to(&keys.to, Self::LINE_KINDS)?);
        warn_of_mismatch(site, module_port(site, second).format);
        site.wire(move |field| drop(field.join::<SerialLine>(first, second)));
        Ok(())
    }
}
