//! The X67BC8780.L12 itself: its own key, its field values, and its place on a bus.

use std::sync::{Arc, LazyLock};

use schemars::JsonSchema;
use serde::Deserialize;
use x2xsim_core::{Action, ModuleType};
use x2xsim_devices::field::can::CanBus;
use x2xsim_devices::modules::x67bc8780::{self, ReceiveBuffer, X67BC8780};

use super::{FIGURES, cable, first_port, meter, start_up_values};
use crate::Scenario;
use crate::catalogue::{Listed, ModuleOptions};
use crate::devices::Site;
use crate::error::{Error, Result, Span};
use crate::read::values::Whole;

pub fn modules() -> Vec<Listed> {
    vec![Listed::with_options::<HubKeys>(X67BC8780)]
}

#[derive(Deserialize, JsonSchema)]
struct HubKeys {
    /// The CAN objects that its receive buffer holds. Default: 64, which is an assumption.
    receive_buffer: Option<Whole<1, 65_535>>,
}

impl ModuleOptions for HubKeys {
    fn configure(self, site: &mut Site<'_>) -> Result<Arc<dyn ModuleType>> {
        // One for all, so that the modules share their register tables.
        static KIND: LazyLock<Arc<dyn ModuleType>> = LazyLock::new(|| Arc::new(X67BC8780));
        let (module, name) = (site.terminal.module, site.name.to_owned());
        site.wire(move |field| {
            field.line::<CanBus>(first_port(module)).borrow_mut().attach_module(&name, module);
        });
        FIGURES.into_iter().for_each(|figure| meter(site, figure));
        meter(site, ("overruns", |status| status.overruns));
        if let Some(Whole(objects)) = self.receive_buffer {
            site.wire(move |field| {
                *field.line(first_port(module)).borrow_mut() = ReceiveBuffer(objects as usize);
            });
        }
        let span = site.span.clone();
        site.scenario.late_checks.push(Arc::new(move |scenario| {
            warn_of_stray_bits(module, &span, scenario);
            note_timing(module, scenario);
            join_cabled_hubs(module, scenario);
            Ok(())
        }));
        Ok(Arc::clone(&KIND))
    }
}

/// A standard identifier that is not shifted far enough would go out as another one.
fn warn_of_stray_bits(module: usize, span: &Span, scenario: &mut Scenario) {
    let tx_ident = scenario.setup.modules[module].table.with_key(x67bc8780::TX_IDENT);
    let stray = scenario.setup.actions.iter().find_map(|(time, action)| {
        let identifier = match action {
            Action::Send { module: to, message } if *to == module => {
                u32::from_le_bytes(*message.first_chunk()?)
            }
            Action::Write { module: to, register, raw, .. }
                if *to == module && Some(*register) == tx_ident =>
            {
                *raw
            }
            _ => return None,
        };
        x67bc8780::has_reserved_bits(identifier).then_some((*time, identifier))
    });
    if let Some((time, identifier)) = stray {
        let message = format!(
            "the identifier 0x{identifier:08X} that this module gets at {time} has reserved bits \
             set, which it ignores"
        );
        let help = "a standard identifier stands in bits 21 to 31: 123 is 0x24600000, or \"00 00 60 24\" in a message";
        scenario.warn(Error::at(span, message).help(help));
    }
}

fn note_timing(module: usize, scenario: &mut Scenario) {
    let registers = start_up_values(scenario, module);
    if let Some(baud) = x67bc8780::baud(&registers) {
        scenario.notes.push(format!(
            "{}: CAN at {} kbit/s, sample point {} %, branches of up to {} m",
            scenario.setup.modules[module].name,
            baud / 1000,
            x67bc8780::sample_point(&registers),
            x67bc8780::longest_branch(baud)
        ));
    }
}

/// Modules that cables join share the bus of the first.
fn join_cabled_hubs(module: usize, scenario: &mut Scenario) {
    let joined = cable::joined_modules(&scenario.devices, module);
    if let Some(first) = joined.into_iter().min().filter(|&first| first != module) {
        // Lines are joined before anything is attached to them.
        scenario.setup.wiring.insert(
            0,
            Arc::new(move |field| {
                drop(field.join::<CanBus>(first_port(first), first_port(module)))
            }),
        );
    }
}
