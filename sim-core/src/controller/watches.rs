//! The watched signals in the task's images of one module.

use super::TaskCycle;
use crate::DataType;
use crate::image::{Image, Place};
use crate::probe::{Event, Topics};
use crate::signal::{Signal, Source, select};

/// Where a signal lies.
pub(super) enum Spot {
    ModuleOk,
    Register { is_input: bool, place: Place, data_type: DataType },
}

struct Watched {
    spot: Spot,
    /// The bits that the signal consists of, and what they last were.
    mask: u32,
    last: Option<u32>,
    signal: Signal,
}

#[derive(Default)]
pub(super) struct Watches(Vec<Watched>);

impl Watches {
    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn add(&mut self, spot: Spot, signal: Signal) {
        let mask = match &signal.source {
            Source::Register { bits: Some(bits), .. } => bits.mask(),
            _ => u32::MAX,
        };
        self.0.push(Watched { spot, mask, last: None, signal });
    }

    /// Reports those that have changed.
    #[inline(always)]
    pub fn update(
        &mut self,
        module_ok: bool,
        input: &Image,
        output: &Image,
        cycle: &mut TaskCycle<'_, '_>,
    ) {
        for Watched { spot, mask, last, signal } in &mut self.0 {
            let (raw, data_type) = match *spot {
                Spot::ModuleOk => (module_ok.into(), DataType::Bool),
                Spot::Register { is_input, place, data_type } => {
                    (if is_input { input } else { output }.read(place) & *mask, data_type)
                }
            };
            if last.replace(raw) != Some(raw) {
                let bits = match &signal.source {
                    Source::Register { bits, .. } => bits.as_ref(),
                    _ => None,
                };
                let value = select(raw, data_type, bits);
                cycle.probe.emit(Topics::SIGNALS, cycle.now, || Event::Signal { signal, value });
            }
        }
    }
}
