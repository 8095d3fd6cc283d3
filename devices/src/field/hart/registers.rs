//! The HART and Flatstream registers, which the X20AI2438 and the X20AO2438 share
//! (X20AI2438 data sheet, 5.2, 5.3 and 5.7).

use x2xsim_core::DataType::{Dint, Int, Real, Uint, Usint};
use x2xsim_core::{
    Access, Context, Finding, FlatstreamRegisters, FunctionModel, Key, Register, Registers, Time,
};

use super::frame::NO_VALUE;
use super::poller::{MAX_NODES, PollerSettings, Reading};
use super::{Master, MasterSettings, bits_in, time_of};

const NODE_COUNT: u16 = 1537;
const MODE: u16 = 1539;
const BURST_NODE: u16 = 1541;
const TIMEOUT: u16 = 1546;
const RETRY: u16 = 1550;
const PREAMBLE: u16 = 1554;
const NODE_DISABLE: u16 = 1558;

const COUNTERS: [u16; 4] = [522, 530, 538, 546];
const NODE_FOUND: u16 = 554;
const NODE_ERROR: u16 = 558;
/// Of the first node or variable.
const COM_STATUS: u16 = 566;
const SHORT_SAMPLE_TIME: u16 = 626;
const SAMPLE_TIME: u16 = 628;
const INPUT: u16 = 636;
const UNIT: u16 = 641;

const NO_POLLING: i64 = 1;
const START_BURST: i64 = 2;
const STOP_BURST: i64 = 4;

/// A `channel` counts from 0 here.
fn setting(address: u16, channel: usize) -> Key {
    Key::at(address + 128 * channel as u16)
}

fn result(address: u16, channel: usize, index: usize) -> Key {
    let stride = if address == COM_STATUS { 4 } else { 24 };
    Key::at(address + 512 * channel as u16 + stride * index as u16)
}

/// The modules differ in the address of ForwardDelay.
pub fn table(model: FunctionModel, forward_delay: u16) -> Vec<Register> {
    let is_reduced = model == FunctionModel::BUS_CONTROLLER;
    let mut registers = Vec::new();
    for channel in 0..2 {
        registers.extend(setting_registers(channel, is_reduced));
        registers.extend(result_registers(channel, is_reduced));
    }
    if !is_reduced {
        let settings = [1793, 1795, 1797, 1799, forward_delay];
        registers.extend(FlatstreamRegisters::new(settings, [1857, 1889], 2, 15).registers());
    }
    registers
}

fn setting_registers(channel: usize, is_reduced: bool) -> [Register; 7] {
    let config = |address, name: &str, data_type, summary: &str| {
        let name = format!("{name}_{}", channel + 1);
        Register::new(setting(address, channel), name, data_type, Access::Config).summary(summary)
    };
    [
        config(NODE_COUNT, "HartNodeCnt", Usint, "0: no HART, 1: point-to-point, more: multidrop")
            .range(0, MAX_NODES as i64)
            .default(1),
        config(MODE, "HartMode", Usint, "bit 0: no polling, 1: start burst mode, 2: stop it")
            .valid_bits(7),
        config(BURST_NODE, "HartBurstNode", Usint, "polling address of the node that bursts")
            .range(0, MAX_NODES as i64),
        config(NODE_DISABLE, "HartNodeDisable", Uint, "a bit for each node that is left alone")
            .valid_bits(0x7fff)
            .default(if is_reduced { 0x7ffe } else { 0 }),
        config(TIMEOUT, "HartProtTimeOut", Uint, "ms until a reply has to start").default(256),
        config(RETRY, "HartProtRetry", Uint, "repeats of a request that fails").default(3),
        config(PREAMBLE, "HartPreamble", Uint, "preambles of a request").range(5, 20).default(20),
    ]
}

fn result_registers(channel: usize, is_reduced: bool) -> Vec<Register> {
    let (number, mut registers) = (channel + 1, Vec::new());
    let access = |is_cyclic: bool| if is_cyclic { Access::Input } else { Access::Status };
    for index in 0..MAX_NODES {
        let member = |address, name: &str, suffix: &str, data_type, is_cyclic| {
            let own = format!("{name}0{number}_{:02}{suffix}", index + 1);
            let register =
                Register::new(result(address, channel, index), own, data_type, access(is_cyclic));
            // In a point-to-point network the data sheets leave the node out of these names.
            match index == 0 && ![INPUT, UNIT].contains(&address) {
                true => register.alias(format!("{name}0{number}{suffix}")),
                false => register,
            }
        };
        let is_cyclic = !is_reduced || index == 0;
        let input = member(INPUT, "PvInput", "", Real, is_cyclic).default(NO_VALUE.into());
        let unit = member(UNIT, "PvUnit", "", Usint, is_cyclic);
        registers.extend([
            if index == 0 { input.usually_mapped() } else { input }
                .summary("process variable; NaN without a value"),
            if index == 0 && is_reduced { unit.usually_mapped() } else { unit }
                .summary("its HART unit code"),
            member(SAMPLE_TIME, "PvSampleTime", "", Dint, true)
                .offered_if(!is_reduced)
                .summary("NetTime at which the node's values came, in µs"),
            member(SHORT_SAMPLE_TIME, "PvSampleTime", "_16bit", Int, true)
                .offered_if(!is_reduced)
                .summary("its lower 16 bits"),
            member(COM_STATUS, "PvNodeComStatus", "", Uint, false)
                .summary("the node's response code (high byte) and device status"),
        ]);
    }
    let totals = [
        (COUNTERS[0], "PvCountHartRequest", "requests sent, with repeats"),
        (COUNTERS[1], "PvCountHartTimeout", "requests without a reply"),
        (COUNTERS[2], "PvCountHartRxError", "frames with a damaged character"),
        (COUNTERS[3], "PvCountHartFrameError", "frames with a wrong checksum or structure"),
        (NODE_FOUND, "PvNodeFound", "a bit for each node that is identified"),
        (NODE_ERROR, "PvNodeError", "a bit for each node that has stopped answering"),
    ];
    registers.extend(totals.map(|(address, name, summary)| {
        let (key, name) = (result(address, channel, 0), format!("{name}0{number}"));
        Register::new(key, name, Uint, access(!is_reduced)).summary(summary)
    }));
    registers
}

pub fn node_count(registers: &Registers, channel: usize) -> usize {
    (registers.get(setting(NODE_COUNT, channel)) as usize).min(MAX_NODES)
}

pub(super) fn settings(
    registers: &Registers,
    channel: usize,
    status_interval: Time,
) -> (MasterSettings, PollerSettings) {
    let get = |address| registers.get(setting(address, channel));
    let master = MasterSettings {
        preambles: get(PREAMBLE) as u8,
        timeout: Time::from_millis(get(TIMEOUT) as u64),
        retries: get(RETRY) as u16,
    };
    let poller = PollerSettings {
        nodes: node_count(registers, channel),
        disabled: get(NODE_DISABLE) as u16,
        polls: get(MODE) & NO_POLLING == 0,
        burst_address: (get(MODE) & START_BURST != 0).then(|| get(BURST_NODE) as u8),
        stops_bursts: get(MODE) & STOP_BURST != 0,
        status_interval: bits_in(status_interval),
    };
    (master, poller)
}

/// Copies what a master knows into the registers.
pub(super) fn publish(master: &mut Master, channel: usize, context: &mut Context<'_>) {
    let (counters, poller) = (master.counters, &mut master.poller);
    let (mut found, mut errors) = (0, 0);
    for (index, node) in poller.nodes.iter_mut().enumerate() {
        let key = |address| result(address, channel, index);
        if let Some(bit) = node.sampled_at.take() {
            let net_time = context.net_time(time_of(bit)).into();
            context.registers().set(key(SAMPLE_TIME), net_time);
            context.registers().set(key(SHORT_SAMPLE_TIME), net_time);
        }
        let (registers, Reading(unit, value)) = (context.registers(), poller.readings[index]);
        registers.set(key(INPUT), value.into());
        registers.set(key(UNIT), unit.into());
        registers.set(key(COM_STATUS), u16::from_be_bytes(node.status).into());
        found |= u64::from(node.address.is_some()) << index;
        errors |= u64::from(node.has_error) << index;
    }
    let counts = [counters.requests, counters.timeouts, counters.rx_errors, counters.frame_errors];
    let totals =
        COUNTERS.into_iter().zip(counts).chain([(NODE_FOUND, found), (NODE_ERROR, errors)]);
    for (address, value) in totals {
        context.registers().set(result(address, channel, 0), value as i64);
    }
}

pub fn review(registers: &Registers, channel: usize) -> Vec<Finding> {
    let (_, poller) = settings(registers, channel, Time::NEVER);
    let (key, mut findings) = (|address| setting(address, channel), Vec::new());
    if let Some(address) = poller.burst_address {
        if poller.stops_bursts {
            let message = "this both starts and stops burst mode, and stopping wins";
            findings.push(Finding::warning(key(MODE), message, "set only one of bits 1 and 2"));
        } else if !(0..poller.nodes).any(|node| poller.address_of(node) == address) {
            findings.push(Finding::warning(
                key(if registers.is_configured(key(BURST_NODE)) { BURST_NODE } else { MODE }),
                format!("no node has the polling address {address}, so none will burst"),
                "HartBurstNode is 0 in a point-to-point network, and 1 to HartNodeCnt in multidrop",
            ));
        }
    }
    if poller.nodes > 1 && poller.disabled != 0 && !registers.is_configured(key(NODE_DISABLE)) {
        findings.push(Finding::warning(
            key(NODE_COUNT),
            "in this function model all nodes but the first are disabled by default",
            format!("set `HartNodeDisable_{} = 0`", channel + 1),
        ));
    }
    findings
}
