//! A wired frame dressed as HART-IP over UDP, so that Wireshark decodes it.

use super::frame::{Frame, Kind};

const SERVER_PORT: u16 = 5094;
const CLIENT_PORT: u16 = 49_152;
const PASS_THROUGH: u8 = 3;
/// The last byte of the addresses of the primary master, the secondary master and the slaves.
const HOSTS: [u8; 3] = [1, 2, 100];

/// An Ethernet frame between hosts in the network 10.`subnet[0]`.`subnet[1]`.0.
pub fn packet(frame: &Frame, checksum: u8, subnet: [u8; 2], sequence: u16) -> Vec<u8> {
    let master = (HOSTS[usize::from(!frame.is_primary())], CLIENT_PORT);
    let slaves = (HOSTS[2], SERVER_PORT);
    let (message_type, from, to) = match frame.kind() {
        Kind::Request => (0, master, slaves),
        Kind::Reply => (1, slaves, master),
        Kind::Burst => (2, slaves, master),
    };
    let address = |host: u8| [10, subnet[0], subnet[1], host];
    let length = |headers: usize| ((headers + frame.bytes().len() + 1) as u16).to_be_bytes();
    // Not fragmented, 64 hops, UDP.
    let mut ip = [[0x45, 0], length(36), [0, 0], [0x40, 0], [64, 17], [0, 0]].concat();
    ip.extend([address(from.0), address(to.0)].concat());
    let words = ip.chunks(2).map(|word| u32::from(word[0]) << 8 | u32::from(word[1]));
    let sum = words.fold(0, |sum, word| ((sum + word) & 0xffff) + ((sum + word) >> 16));
    ip[10..12].copy_from_slice(&(!sum as u16).to_be_bytes());

    let ethernet = [&[2, 0], &address(to.0)[..], &[2, 0], &address(from.0), &[8, 0]].concat();
    let udp = [from.1.to_be_bytes(), to.1.to_be_bytes(), length(16), [0, 0]].concat();
    let header = [[1, message_type], [PASS_THROUGH, 0], sequence.to_be_bytes(), length(8)].concat();
    [&ethernet[..], &ip, &udp, &header, frame.bytes(), &[checksum]].concat()
}
