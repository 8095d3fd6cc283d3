//! What faults do to the frames of a node.

/// The five types of frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum FrameKind {
    SoC,
    PReq,
    PRes,
    SoA,
    ASnd,
}

/// What can be wrong at a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NodeTrouble {
    /// Frames of this kind, to or from it, vanish.
    Lost(FrameKind),
    /// They arrive with a wrong checksum.
    Damaged(FrameKind),
    /// No frame gets through.
    CutOff,
    /// It has no power, and neither has its X2X Link.
    PowerLoss,
}

/// What becomes of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fate {
    Arrives,
    Lost,
    Damaged,
}

/// How many faults cause each trouble at a node.
#[derive(Default)]
pub(super) struct Troubles {
    all: u32,
    lost: [u32; 5],
    damaged: [u32; 5],
    cut_off: u32,
    power_loss: u32,
}

impl Troubles {
    /// A fault begins or ends.
    pub fn count(&mut self, trouble: NodeTrouble, active: bool) {
        let own = match trouble {
            NodeTrouble::Lost(kind) => &mut self.lost[kind as usize],
            NodeTrouble::Damaged(kind) => &mut self.damaged[kind as usize],
            NodeTrouble::CutOff => &mut self.cut_off,
            NodeTrouble::PowerLoss => &mut self.power_loss,
        };
        for count in [own, &mut self.all] {
            *count = if active { *count + 1 } else { count.saturating_sub(1) };
        }
    }

    pub fn is_empty(&self) -> bool {
        self.all == 0
    }

    pub fn is_cut_off(&self) -> bool {
        self.cut_off > 0
    }

    pub fn has_power(&self) -> bool {
        self.power_loss == 0
    }

    pub fn fate(&self, kind: FrameKind) -> Fate {
        if self.cut_off + self.lost[kind as usize] > 0 {
            Fate::Lost
        } else if self.damaged[kind as usize] > 0 {
            Fate::Damaged
        } else {
            Fate::Arrives
        }
    }
}
