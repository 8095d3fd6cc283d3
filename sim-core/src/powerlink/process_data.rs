//! The cyclic images on their way between the task and one node's X2X Link.

use super::objects::{Mapped, MappingEntry};
use crate::Time;
use crate::agenda::StationSet;
use crate::controller::Rack;
use crate::image::Image;
use crate::monitor::Direction;
use crate::probe::Probe;
use crate::x2x::Port;

/// The NetworkStatus of a module that runs, and of one that does not, as a real X20BC0083 sends them.
const RUNNING: u8 = 0xf5;
const NOT_RUNNING: u8 = 0xf9;

/// Only images that have changed are copied, and a lost frame leaves them marked as changed.
pub(super) struct ProcessData {
    outputs: Vec<Image>,
    inputs: Vec<Port>,
    outputs_under_way: StationSet,
    inputs_under_way: StationSet,
    pub is_valid: bool,
}

impl ProcessData {
    pub fn new(stations: usize) -> Self {
        Self {
            outputs: vec![Image::default(); stations],
            inputs: vec![Port::default(); stations],
            outputs_under_way: StationSet::default(),
            inputs_under_way: StationSet::default(),
            is_valid: false,
        }
    }

    #[inline]
    pub fn is_under_way(&self) -> bool {
        !self.outputs_under_way.is_empty() || !self.inputs_under_way.is_empty()
    }

    /// The PReq of this cycle will arrive.
    #[inline]
    pub fn send_outputs(&mut self, rack: &mut Rack) {
        let ports = rack.task_ports();
        self.outputs_under_way = std::mem::take(&mut ports.changed_outputs);
        self.outputs_under_way
            .for_each(|station| self.outputs[station] = ports.stations[station].output);
    }

    /// The PRes of this cycle will arrive.
    #[inline]
    pub fn send_inputs(&mut self, rack: &mut Rack) {
        let ports = &mut rack.link.ports;
        self.inputs_under_way = std::mem::take(&mut ports.changed_inputs);
        self.inputs_under_way
            .for_each(|station| self.inputs[station].copy_inputs(&ports.stations[station]));
    }

    /// The cycle has ended. Returns whether the task has something new to see.
    #[inline]
    pub fn deliver(&mut self, now: Time, rack: &mut Rack) -> bool {
        let (outputs, inputs) = (
            std::mem::take(&mut self.outputs_under_way),
            std::mem::take(&mut self.inputs_under_way),
        );
        outputs.for_each(|station| rack.link.set_output(station, &self.outputs[station]));
        rack.link.notice_outputs(now);
        inputs.for_each(|station| rack.set_inputs(station, &self.inputs[station]));
        !inputs.is_empty()
    }

    /// The node has become OPERATIONAL for the managing node, or has ceased to be.
    pub fn set_valid(&mut self, is_valid: bool, now: Time, rack: &mut Rack) {
        let all = StationSet::all(self.inputs.len());
        (self.is_valid, self.inputs_under_way, self.outputs_under_way) =
            (is_valid, StationSet::default(), StationSet::default());
        rack.link.stations.iter_mut().for_each(|station| station.shell.monitor.outage(now));
        rack.link.ports.changed_inputs = all;
        let ports = rack.task_ports();
        (ports.changed_inputs, ports.changed_outputs) = (all, all);
        ports.stations.iter_mut().for_each(|port| port.module_ok = false);
    }
}

/// Tells the streams behind a node that a PReq or a PRes has not brought their images.
pub(super) fn report_loss(image: Direction, now: Time, rack: &mut Rack, probe: &mut Probe<'_>) {
    for station in &mut rack.link.stations {
        station.shell.monitor.transfer_lost(image, now, probe);
    }
}

/// The payload of a PReq or a PRes, as `mapping` lays out the images in `ports`.
pub(super) fn payload(
    mapping: &[MappingEntry],
    stations: &[Mapped],
    ports: &[Port],
    image: Direction,
) -> Vec<u8> {
    let mut payload =
        vec![0; mapping.iter().map(|entry| entry.offset + entry.length).max().unwrap_or(0)];
    for entry in mapping {
        let Ok(station) = stations.binary_search_by_key(&entry.index, |station| station.index)
        else {
            continue;
        };
        let port = &ports[station];
        match (image, &mut payload[entry.offset..][..entry.length]) {
            (Direction::Input, [status, rest @ ..]) => {
                *status = if port.module_ok { RUNNING } else { NOT_RUNNING };
                rest.copy_from_slice(&port.input.0[..rest.len()]);
            }
            (_, place) => place.copy_from_slice(&port.output.0[..place.len()]),
        }
    }
    payload
}
