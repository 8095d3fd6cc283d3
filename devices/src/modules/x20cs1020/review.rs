//! Start-up values that the data sheet forbids, or that rarely do what was meant.

use x2xsim_core::{Finding, Registers};

use super::registers::*;
use crate::field::serial::FrameEnd;

pub fn review(registers: &Registers) -> Vec<Finding> {
    let port = port_settings(registers);
    let mut findings = Vec::new();
    if !is_enabled(registers) {
        findings.push(Finding::warning(
            PHY_MODE,
            "the RS232 interface is disabled, so it drops every message",
            "set `phyMode = 2`",
        ));
    }
    if let Some(second) = RTS_DRIVERS.into_iter().filter(|&key| registers.get(key) != 0).nth(1) {
        findings.push(Finding::error(
            second,
            "only one register may control the RTS line",
            "keep one of hshRxF, hshSet, hshClr and hshFrm",
        ));
    }
    if port.lock <= port.unlock {
        let key = if registers.is_configured(RX_LOCK) { RX_LOCK } else { RX_UNLOCK };
        let message =
            format!("rxlLock ({}) has to be greater than rxlUnlock ({})", port.lock, port.unlock);
        findings.push(Finding::error(
            key,
            message,
            "the buffer locks above the one and unlocks below the other",
        ));
    }
    match (port.xon_xoff, [HSS_X_ON, HSS_X_OFF].into_iter().find(|&key| registers.get(key) <= 255))
    {
        (None, Some(key)) => findings.push(Finding::warning(
            key,
            "the software handshake needs both characters, and stays off",
            "set `hssXOn = 17` and `hssXOff = 19`",
        )),
        (Some(handshake), _) if handshake.on == handshake.off => {
            findings.push(Finding::error(
                HSS_X_OFF,
                "hssXOn and hssXOff are the same character",
                "the usual ones are 17 and 19",
            ));
        }
        _ => {}
    }
    if port.receive_end == FrameEnd::NEVER {
        findings.push(Finding::warning(
            RX_CTO,
            "nothing ends a received frame, so none reaches the controller",
            "set rxCto, rxEomSize or rxEomChar0",
        ));
    }
    findings
}
