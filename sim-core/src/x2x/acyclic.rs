//! Acyclic register access over the asynchronous part of the cycle.

use std::collections::VecDeque;

use super::{Cycle, Ports, Reply, Request, Station};
use crate::Time;
use crate::agenda::Agenda;

/// The accesses that are under way. A transfer that would be lost waits for the next cycle.
#[derive(Default)]
pub(super) struct AsyncPart {
    outbound: VecDeque<(Time, Request)>,
    inbound: VecDeque<(Time, Reply)>,
    failed: VecDeque<Reply>,
}

impl AsyncPart {
    /// Returns whether it needs the next cycle.
    #[inline]
    pub fn run(
        &mut self,
        stations: &mut [Station],
        ports: &mut Ports,
        agenda: &mut Agenda,
        cycle: &mut Cycle<'_, '_>,
    ) -> bool {
        if ports.requests.is_empty() && self.outbound.is_empty() && self.inbound.is_empty() {
            return false;
        }
        ports.fail_reads(&mut self.failed);
        ports.replies.append(&mut self.failed);
        let more = self.dispatch(stations, ports, cycle);
        let (now, latency) = (cycle.now, cycle.link.cycle * cycle.link.acyclic_latency.into());
        while let Some((_, request)) = self.outbound.pop_front_if(|(due, _)| *due <= now) {
            let raw = stations[request.station].access(request, cycle);
            agenda.wake(request.station);
            self.inbound.push_back((now + latency, Reply { request, raw }));
        }
        self.inbound.retain(|&(due, reply)| {
            let station = reply.request.station;
            let lost = stations[station].lost_last_input() && ports.stations[station].module_ok;
            let arrived = due <= now && !lost;
            if arrived {
                ports.replies.push_back(reply);
            }
            !arrived
        });
        more || !self.outbound.is_empty() || !self.inbound.is_empty()
    }

    /// Sends as many requests as fit into this cycle. Returns whether others wait only for a cycle.
    fn dispatch(&mut self, stations: &[Station], ports: &mut Ports, cycle: &Cycle<'_, '_>) -> bool {
        let link = cycle.link;
        let due = cycle.now + link.cycle * u64::from(link.acyclic_latency.saturating_sub(1));
        let mut budget =
            (link.async_size.saturating_sub(link.reserved_async) / link.access_size).max(1);
        ports.requests.retain(|&request| {
            let goes = budget > 0
                && ports.stations[request.station].module_ok
                && !stations[request.station].loses_output();
            if goes {
                budget -= 1;
                self.outbound.push_back((due, request));
            }
            !goes
        });
        ports.has_servable_request()
    }
}
