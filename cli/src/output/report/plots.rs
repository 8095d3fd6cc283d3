//! The field values, beside what the controller's task read and wrote.

use x2xsim_core::Value;
use x2xsim_core::field::Terminal;
use x2xsim_core::register::Role;
use x2xsim_core::signal::{Signal, Source};
use x2xsim_scenarios::{Scenario, Time};

use super::curve::{Curve, Origin};
use super::page::{Page, escape};
use super::thin::Columns;

/// So many modules have their plots unfolded.
const OPEN_MODULES: usize = 4;
/// The order on both sides, so that a quantity stands beside its register.
const QUANTITIES: [&str; 6] =
    ["current", "analoginput", "analogoutput", "temperature", "humidity", "pv"];

pub struct Plots {
    /// By the signal's id.
    curves: Vec<Option<Curve>>,
    has_started: Vec<bool>,
}

impl Plots {
    pub fn new(scenario: &Scenario) -> Self {
        let (columns, modules) =
            (Columns::new(scenario.duration(), 460), &scenario.setup().modules);
        let curve = |signal: Signal| {
            let origin = match signal.source {
                Source::Register { module, register, .. } => {
                    let register = &modules[module].table[register];
                    match register.role() {
                        // The ladders show these.
                        Role::RxByte(_) | Role::TxByte(_) => return None,
                        _ if register.access.is_readable() => Origin::Module,
                        _ => Origin::Task,
                    }
                }
                Source::Field(_) => Origin::Field,
                _ => return None,
            };
            Some(Curve::new(signal, origin, columns))
        };
        Self {
            curves: scenario.traced_signals().into_iter().map(curve).collect(),
            has_started: vec![false; modules.len()],
        }
    }

    pub fn changed(&mut self, time: Time, signal: &Signal, value: Value) {
        if let Some(Some(curve)) = self.curves.get_mut(signal.id) {
            curve.push(time, value);
        } else if let Source::ModuleOk { module } = signal.source
            && value == true.into()
            && !std::mem::replace(&mut self.has_started[module], true)
        {
            // Until now the task has read an image that was never filled.
            for curve in self.curves.iter_mut().flatten() {
                if curve.origin == Origin::Module
                    && matches!(curve.signal.source, Source::Register { module: own, .. } if own == module)
                {
                    curve.restart(time);
                }
            }
        }
    }

    pub fn write(&self, page: &mut Page, scenario: &Scenario, end: Time) {
        let curves = self.curves.iter().flatten().filter(|curve| !curve.is_empty());
        let mut curves: Vec<_> = curves
            .flat_map(|curve| {
                places(scenario, &curve.signal.name).into_iter().map(move |at| (at, curve))
            })
            .collect();
        curves.sort_by_cached_key(|(at, curve)| {
            let key = curve.signal.name.split_once('.').unwrap_or_default().1.to_lowercase();
            let quantity = QUANTITIES.iter().position(|quantity| key.contains(quantity));
            (at.module, at.channel.wrapping_sub(1), quantity.unwrap_or(usize::MAX))
        });
        if curves.is_empty() {
            return;
        }
        page.section("Values", 1_600_000);
        page.note(
            "All values are sampled in the task cycle. A register that the task reads is shown from \
             the cycle in which its module first runs. Where changes are closer than a pixel, the \
             line spans their lowest and highest value. Red marks a value that is not a finite number.",
        );
        for (place, own) in curves.chunk_by(|a, b| a.0.module == b.0.module).enumerate() {
            let module = &scenario.setup().modules[own[0].0.module];
            let title = format!("{} ({})", module.name, module.sheet.order_number);
            page.fold(&title, place < OPEN_MODULES, |page| {
                own.chunk_by(|a, b| a.0 == b.0)
                    .for_each(|channel| write_channel(page, channel, end));
            });
        }
    }
}

/// Side by side if there are two sides. One alone takes both columns.
fn write_channel(page: &mut Page, curves: &[(Terminal, &Curve)], end: Time) {
    let (field, task): (Vec<&Curve>, Vec<_>) =
        curves.iter().map(|(_, curve)| *curve).partition(|curve| curve.origin == Origin::Field);
    let (outer, inner) =
        if field.is_empty() || task.is_empty() { ("", " class=pair") } else { (" class=pair", "") };
    let channel = match curves[0].0.channel {
        0 => String::new(),
        number => format!(", channel {number}"),
    };
    page.html(&format!("<div{outer}>"));
    for (side, curves) in [("In the field", field), ("In the task", task)] {
        if curves.is_empty() {
            continue;
        }
        page.html(&format!("<div><h3>{side}{channel}</h3><div{inner}>"));
        let mut steady = Vec::new();
        for curve in curves {
            match curve.steady_value() {
                Some(value) => {
                    steady.push(format!("<span>{} = {value}</span>", escape(&curve.signal.name)))
                }
                None => page.item(|| curve.draw(end)),
            }
        }
        page.html("</div>");
        if !steady.is_empty() {
            page.item(|| format!("<p class=steady>Unchanged: {}</p>", steady.join(", ")));
        }
        page.html("</div>");
    }
    page.html("</div>");
}

/// Where a signal is shown: a cable's at both ends. Channel 0 is the module as a whole.
fn places(scenario: &Scenario, name: &str) -> Vec<Terminal> {
    let (owner, key) = name.split_once('.').unwrap_or_default();
    let mut places = match scenario.devices().iter().find(|device| device.name == owner) {
        Some(device) => device.terminals.clone(),
        None => Vec::from_iter(
            scenario.module(owner).map(|module| Terminal { module, channel: channel_in(key) }),
        ),
    };
    for place in &mut places {
        let channels = scenario.setup().modules[place.module].sheet.channels;
        place.channel *= u8::from(channels > 1 && place.channel <= channels);
    }
    places
}

/// The channel in a name such as `AnalogInput02` or `Sampletime01`, or else zero.
fn channel_in(name: &str) -> u8 {
    let mut numbers = name.split(|character: char| !character.is_ascii_digit());
    numbers.find(|digits| !digits.is_empty()).and_then(|digits| digits.parse().ok()).unwrap_or(0)
}
