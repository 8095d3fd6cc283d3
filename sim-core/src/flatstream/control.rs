//! Control bytes and the framing options (X20CS1020 data sheet, 9.10.4.2.3 and 9.10.4.8).
//!
//! A sequence is *simple* if it fits the head of an image and holds one whole segment. Such
//! sequences are the usual ones, and are handled as one word.

use crate::image::Image;

pub(super) const SEGMENT_LENGTH: u8 = 0x3f;
pub(super) const NEXT_CB_POS: u8 = 0x40;
pub(super) const MESSAGE_END: u8 = 0x80;

/// Where the control byte and the payload of a simple sequence lie in the head of an image.
pub(super) const CONTROL_SHIFT: u32 = 8;
pub(super) const PAYLOAD_SHIFT: u32 = 16;

/// Whether an MTU lies in the head of an image, behind the sequence register.
pub(super) const fn is_narrow(mtu: u8) -> bool {
    (mtu as usize) < Image::HEAD
}

/// The framing options of register FlatstreamMode.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Mode(pub u8);

impl Mode {
    pub(super) const fn multi_segment_mtu(self) -> bool {
        self.0 & 1 != 0
    }

    pub(super) const fn large_segments(self) -> bool {
        self.0 & 2 != 0
    }
}
