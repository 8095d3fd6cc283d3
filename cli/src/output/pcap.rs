//! The frames of all networks as pcapng, with an interface for each network.

use std::io;
use std::rc::Rc;
use std::time::Duration;

use pcap_file::pcapng::PcapNgWriter;
use pcap_file::pcapng::blocks::enhanced_packet::EnhancedPacketBlock;
use pcap_file::pcapng::blocks::interface_description::{
    InterfaceDescriptionBlock, InterfaceDescriptionOption, InterfaceTsResolution,
};
use pcap_file::{DataLink, Endianness};
use x2xsim_core::probe::{Event, LinkType, Observer, Topics};
use x2xsim_scenarios::{Error, Scenario, Summary, Time};

use super::in_order::{Entry, InOrder};
use super::{Output, OutputFile};
use crate::console::Result;

type Frame = (LinkType, Vec<u8>);

pub struct Pcap {
    frames: InOrder<Frame>,
    capture: Capture,
}

struct Capture {
    writer: PcapNgWriter<OutputFile>,
    /// The networks, by the number of their interface.
    networks: Vec<Rc<str>>,
}

impl Pcap {
    pub fn new(scenario: &Scenario, file: OutputFile) -> Result<Self> {
        let writer = PcapNgWriter::with_endianness(file, Endianness::Little)
            .map_err(|cause| Error::new(format!("cannot start a capture: {cause}")))?;
        Ok(Self {
            frames: InOrder::new(scenario),
            capture: Capture { writer, networks: Vec::new() },
        })
    }
}

impl Capture {
    fn add(&mut self, (time, network, (link_type, bytes)): Entry<Frame>) {
        let known = self.networks.iter().position(|known| *known == network);
        let packet = EnhancedPacketBlock {
            interface_id: known.unwrap_or_else(|| self.add_interface(network, link_type)) as u32,
            timestamp: Duration::from_nanos(time.nanos()),
            original_len: bytes.len() as u32,
            data: bytes.into(),
            options: Vec::new(),
        };
        let result = self.writer.write_pcapng_block(packet);
        self.keep(result);
    }

    fn add_interface(&mut self, network: Rc<str>, link_type: LinkType) -> usize {
        let result = self.writer.write_pcapng_block(InterfaceDescriptionBlock {
            linktype: match link_type {
                LinkType::Ethernet => DataLink::ETHERNET,
                LinkType::SocketCan => DataLink::CAN_SOCKETCAN,
            },
            snaplen: 0xFFFF,
            options: vec![
                InterfaceDescriptionOption::IfName((*network).into()),
                InterfaceDescriptionOption::IfTsResol(InterfaceTsResolution::NANO),
            ],
        });
        self.keep(result);
        self.networks.push(network);
        self.networks.len() - 1
    }

    fn keep<E: std::error::Error + Send + Sync + 'static>(
        &mut self,
        result: std::result::Result<usize, E>,
    ) {
        self.writer.get_mut().keep(result.map(drop).map_err(io::Error::other));
    }
}

impl Observer for Pcap {
    fn topics(&self) -> Topics {
        Topics::FRAMES
    }

    fn observe(&mut self, time: Time, event: &Event<'_>) {
        if let Event::Frame { network, link_type, bytes } = *event {
            let due = self.frames.push(time, network, (link_type, bytes.to_vec()));
            due.for_each(|frame| self.capture.add(frame));
        }
    }
}

impl Output for Pcap {
    fn has_failed(&self) -> bool {
        self.capture.writer.get_ref().has_failed()
    }

    fn finish(mut self: Box<Self>, _: &mut Summary) -> Result<Option<OutputFile>> {
        self.frames.rest().for_each(|frame| self.capture.add(frame));
        if self.capture.networks.is_empty() {
            super::warn_of_empty("--pcap", "no POWERLINK or CAN frame was sent, and no HART frame");
            // Readers refuse a file without any interface.
            self.capture.add_interface("none".into(), LinkType::Ethernet);
        }
        Ok(Some(self.capture.writer.into_inner()))
    }
}
