//! What a line does at one instant, and how it finds the next.

use x2xsim_core::Time;
use x2xsim_core::probe::{Event, Probe, Topics};

use super::{End, Port, SerialLine};
use crate::field::serial::{PortSettings, Rts};

impl SerialLine {
    #[inline(always)]
    pub(super) fn step(&mut self, probe: &mut Probe<'_>) {
        match (self.is_bare && !probe.wants(Topics::WIRES), self.attached, self.looped) {
            (true, 1, true) => self.step_bare::<1>(),
            (true, 2, false) => self.step_bare::<2>(),
            _ => self.step_in_full(probe),
        }
    }

    #[inline(never)]
    fn step_in_full(&mut self, probe: &mut Probe<'_>) {
        let ends = 0..self.attached;
        ends.clone().for_each(|end| self.receive(end));
        ends.clone().for_each(|end| self.prepare(end));
        ends.clone().for_each(|end| self.start(end, probe));
        self.next_event = ends.map(|end| self.plan(end)).min().unwrap_or(Time::NEVER);
        self.is_bare = self.ports[..self.attached].iter().all(Port::is_bare);
    }

    /// The same for a bare line: a plug with one end, or a cable with two.
    #[inline(never)]
    fn step_bare<const N: usize>(&mut self) {
        let Self { ports, transmitters, receivers, now, .. } = self;
        let ends: [_; N] = std::array::from_fn(|end| (end, N - 1 - end));
        for (end, source) in ends {
            let Some(settings) = &ports[end].settings else { continue };
            receivers[end].step(*now, &mut transmitters[source].wire, settings, false);
            ports[end].follow_level(receivers[end].level());
        }
        let mut next_event = Time::NEVER;
        for (end, _) in ends {
            let (Some(settings), transmitter) = (&ports[end].settings, &mut transmitters[end])
            else {
                continue;
            };
            transmitter.finish(*now);
            transmitter.start(*now, settings, true, false);
            next_event = next_event.min(transmitter.next_event(true));
        }
        for (end, source) in ends {
            let Some(settings) = &ports[end].settings else { continue };
            next_event = next_event.min(receivers[end].plan(&transmitters[source].wire, settings));
        }
        self.next_event = next_event;
    }

    #[inline(always)]
    fn receive(&mut self, end: usize) {
        let (source, sending) = (self.other(end), self.transmitters[end].busy_until.is_some());
        let (port, receiver) = (&mut self.ports[end], &mut self.receivers[end]);
        let Some(settings) = &port.settings else { return };
        let deaf = sending && settings.rts == Rts::TxFraming { echo: false };
        receiver.step(self.now, &mut self.transmitters[source].wire, settings, deaf);
        if let Some(peer) = &mut port.peer {
            receiver.frames.drain(|frame| {
                port.bytes_received += frame.len() as u64;
                peer.receive(self.now, frame);
            });
        }
    }

    /// Ends what has gone out, and works out what the end has to say.
    #[inline(always)]
    fn prepare(&mut self, end: usize) {
        let (now, port, transmitter) =
            (self.now, &mut self.ports[end], &mut self.transmitters[end]);
        transmitter.finish(now);
        port.follow_level(self.receivers[end].level());
        let Some(settings) = &port.settings else { return port.rts = false };
        if let Some(peer) = &mut port.peer {
            peer.transmit(now, &mut transmitter.queue);
        }
        let stop = port.locked || port.unready;
        if let Some(handshake) = settings.xon_xoff
            && (stop != port.said_stop || port.repeat_at <= now)
        {
            transmitter.urgent = Some(if stop { handshake.off } else { handshake.on });
            (port.said_stop, port.repeat_at) = (stop, now + handshake.period);
        }
        let active = match settings.rts {
            Rts::Passive => false,
            Rts::Active => true,
            Rts::FillLevel => !stop,
            Rts::TxFraming { .. } => {
                transmitter.next_event(true) <= now || transmitter.busy_until.is_some()
            }
        };
        port.rts = active != settings.invert_rts;
    }

    #[inline(always)]
    fn is_cleared(&self, end: usize, settings: &PortSettings) -> bool {
        !self.receivers[end].stopped
            && (!settings.obeys_cts || self.cts(End(end)) != settings.invert_cts)
    }

    #[inline(always)]
    fn start(&mut self, end: usize, probe: &mut Probe<'_>) {
        let mut started = false;
        if let Some(settings) = &self.ports[end].settings {
            let one_by_one =
                settings.obeys_cts || settings.xon_xoff.is_some() || probe.wants(Topics::WIRES);
            let cleared = self.is_cleared(end, settings);
            started = self.transmitters[end].start(self.now, settings, cleared, one_by_one);
        }
        if probe.wants(Topics::WIRES) {
            self.show(end, started, probe);
        }
    }

    #[inline(always)]
    fn plan(&mut self, end: usize) -> Time {
        let (port, source) = (&self.ports[end], self.other(end));
        if source != end && self.ports[source].settings.is_none() {
            self.transmitters[end].wire.pass_until(self.now);
        }
        let transmitter = &self.transmitters[end];
        let Some(settings) = &port.settings else { return transmitter.next_event(false) };
        let peer =
            port.peer.as_ref().map_or(Time::NEVER, |peer| peer.next_work(&transmitter.queue));
        let sending = transmitter.next_event(self.is_cleared(end, settings));
        // With Tx framing, RTS rises at the end of the silence whether or not CTS follows.
        let framing = Some(transmitter.next_event(true))
            .filter(|&time| time > self.now && matches!(settings.rts, Rts::TxFraming { .. }));
        let receiving = self.receivers[end].plan(&self.transmitters[source].wire, settings);
        peer.min(sending).min(receiving).min(port.repeat_at).min(framing.unwrap_or(Time::NEVER))
    }

    #[cold]
    fn show(&mut self, end: usize, started: bool, probe: &mut Probe<'_>) {
        let port = &mut self.ports[end];
        let mut show = |pin: usize, time, level| {
            if port.shown[pin].replace(level) != Some(level) {
                let name = format!("{}.{}", port.name, ["TxD", "RTS"][pin]);
                probe.emit(Topics::WIRES, time, || Event::Wire { name: &name, level });
            }
        };
        show(1, self.now, port.rts);
        show(0, self.now, true);
        if started {
            self.transmitters[end]
                .wire
                .last_character()
                .for_each(|(time, level)| show(0, time, level));
        }
    }
}
