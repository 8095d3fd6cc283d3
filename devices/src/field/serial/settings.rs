//! How one end of a line is set up.

use x2xsim_core::Time;

use super::{BUFFER_SIZE, Format};

/// Receive errors, in the bit order of register ErrorByte.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Errors(pub u8);

impl Errors {
    pub(crate) const START_BIT: u8 = 1;
    pub(crate) const STOP_BIT: u8 = 2;
    pub(crate) const PARITY: u8 = 4;
    pub(crate) const OVERRUN: u8 = 8;
}

/// What drives the RTS line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Rts {
    Passive,
    Active,
    /// Active while the receive buffer is unlocked.
    FillLevel,
    /// Active while characters go out; without echo, the receiver is deaf meanwhile.
    TxFraming {
        echo: bool,
    },
}

/// The software handshake.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct XonXoff {
    /// The character for "go on".
    pub on: u8,
    /// The character for "stop".
    pub off: u8,
    /// How often the current one is repeated.
    pub period: Time,
}

/// What ends a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameEnd {
    /// The silence that ends a received frame (zero for none), or that follows a sent one.
    pub silence: Time,
    /// The most bytes.
    pub size: usize,
    /// The characters that are a frame's last.
    pub terminators: [Option<u8>; 4],
}

impl FrameEnd {
    /// Nothing does.
    pub const NEVER: Self = Self { silence: Time::ZERO, size: usize::MAX, terminators: [None; 4] };

    /// How many of `bytes` belong to a frame that has `so_far` already, and whether they end it.
    #[inline(always)]
    pub(super) fn cut(&self, so_far: usize, bytes: &[u8]) -> (usize, bool) {
        let room = self.size.saturating_sub(so_far).max(1);
        let bytes = &bytes[..bytes.len().min(room)];
        if self.terminators.iter().fold(false, |any, one| any | one.is_some())
            && let Some(place) =
                bytes.iter().position(|&byte| self.terminators.contains(&Some(byte)))
        {
            return (place + 1, true);
        }
        (bytes.len(), bytes.len() == room)
    }
}

/// All settings of one end.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub struct PortSettings {
    pub format: Format,
    pub receive_end: FrameEnd,
    pub transmit_end: FrameEnd,
    pub rts: Rts,
    pub obeys_cts: bool,
    pub invert_rts: bool,
    pub invert_cts: bool,
    pub xon_xoff: Option<XonXoff>,
    /// The receive buffer locks above this level, and unlocks below `unlock`.
    pub lock: usize,
    pub unlock: usize,
    /// The errors that are not detected.
    pub ignored: Errors,
    /// The errors that end a frame.
    pub ending: Errors,
}

impl PortSettings {
    /// Whether neither a single character nor the fill level has an effect on the line.
    #[inline(always)]
    pub(super) fn reads_in_bulk(&self) -> bool {
        self.xon_xoff.is_none() && matches!(self.rts, Rts::Active | Rts::Passive)
    }

    /// A port with no handshake and no frames, which shows RTS while it is ready.
    pub const fn new(format: Format) -> Self {
        Self {
            format,
            receive_end: FrameEnd::NEVER,
            transmit_end: FrameEnd::NEVER,
            rts: Rts::FillLevel,
            obeys_cts: false,
            invert_rts: false,
            invert_cts: false,
            xon_xoff: None,
            lock: BUFFER_SIZE,
            unlock: BUFFER_SIZE,
            ignored: Errors(0),
            ending: Errors(0),
        }
    }
}
