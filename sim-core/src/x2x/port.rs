//! The master's side of a link: the images and acyclic accesses that wait for the bus.

use std::collections::VecDeque;

use crate::agenda::StationSet;
use crate::image::Image;
use crate::register::RegisterId;

/// The master's side of one station.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Port {
    pub output: Image,
    /// The last good input.
    pub input: Image,
    pub module_ok: bool,
    /// Counts the module's starts, so that a slow reader cannot miss an outage.
    pub starts: u32,
}

impl Port {
    #[inline]
    pub fn copy_inputs(&mut self, other: &Self) {
        (self.input, self.module_ok, self.starts) = (other.input, other.module_ok, other.starts);
    }
}

/// An acyclic access. It writes the bits of `mask`; with none, it reads.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Request {
    pub station: usize,
    pub register: RegisterId,
    pub mask: u32,
    pub raw: u32,
}

/// The register's value after the access; `None` if the module is missing.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reply {
    pub request: Request,
    pub raw: Option<u32>,
}

/// The master's side of a whole link. Whoever acts on a change clears its mark.
#[derive(Debug)]
pub(crate) struct Ports {
    pub stations: Vec<Port>,
    pub changed_inputs: StationSet,
    pub changed_outputs: StationSet,
    pub requests: VecDeque<Request>,
    pub replies: VecDeque<Reply>,
}

impl Ports {
    pub fn new(stations: usize) -> Self {
        Self {
            stations: vec![Port::default(); stations],
            changed_inputs: StationSet::default(),
            changed_outputs: StationSet::default(),
            requests: VecDeque::new(),
            replies: VecDeque::new(),
        }
    }

    #[inline]
    pub fn has_new_requests(&self) -> bool {
        !self.requests.is_empty()
    }

    /// Answers the reads of missing modules. A write waits, so that an early one is not lost.
    pub fn fail_reads(&mut self, replies: &mut impl Extend<Reply>) {
        self.requests.retain(|&request| {
            let fails = request.mask == 0 && !self.stations[request.station].module_ok;
            replies.extend(fails.then_some(Reply { request, raw: None }));
            !fails
        });
    }

    /// Whether a request is not just waiting for its module.
    pub fn has_servable_request(&self) -> bool {
        self.requests
            .iter()
            .any(|request| request.mask == 0 || self.stations[request.station].module_ok)
    }

    /// The oldest request for a module that is there.
    pub fn take_servable_request(&mut self) -> Option<Request> {
        self.requests.remove(
            self.requests.iter().position(|request| self.stations[request.station].module_ok)?,
        )
    }

    #[inline]
    pub fn has_news_for_the_master(&self) -> bool {
        !self.changed_inputs.is_empty() || !self.replies.is_empty()
    }
}
