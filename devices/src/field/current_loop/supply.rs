//! Whether a module can power its loops.

use x2xsim_core::field::Line;
use x2xsim_core::{Change, Time};

use super::{CurrentLoop, End};

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Supply {
    has_power: bool,
    has_lost_io_supply: bool,
}

impl Supply {
    pub fn follow(&mut self, change: Change, end: End, now: Time, loops: &[Line<CurrentLoop>]) {
        match change {
            Change::PowerOn | Change::PowerOff => self.has_power = change == Change::PowerOn,
            Change::IoSupplyLost | Change::IoSupplyRestored => {
                self.has_lost_io_supply = change == Change::IoSupplyLost;
            }
            _ => return,
        }
        let is_supplied = self.has_power && !self.has_lost_io_supply;
        for line in loops {
            line.borrow_mut().change(now, |circuit, _| circuit.set_supply(now, end, is_supplied));
        }
    }
}
