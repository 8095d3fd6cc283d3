//! One state of the search: the two ends, the images between them, and what has been delivered.

use std::fmt;

use x2xsim_core::flatstream::Nibble;

use super::{Ends, Model};

/// The largest MTU and the longest way, in cycles, that a state has room for.
const MAX_MTU: usize = 7;
const MAX_DELAY: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Restart {
    Nobody,
    Sender,
    Receiver,
}

/// What happens to the link in one cycle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Choice {
    loses_sequence: bool,
    loses_mirror: bool,
    /// The messages that are handed over.
    hands_over: u8,
    restart: Restart,
}

impl Choice {
    pub const CALM: Self = Self {
        loses_sequence: false,
        loses_mirror: false,
        hands_over: 0,
        restart: Restart::Nobody,
    };
}

type Sequence = (Nibble, [u8; MAX_MTU]);

#[derive(Clone, Hash)]
pub(super) struct Link<E> {
    ends: E,
    /// Place 0 is what the other end reads; the last in use is what this end has written.
    down: [Sequence; MAX_DELAY + 1],
    up: [Nibble; MAX_DELAY + 1],
    delay: u8,
    mtu: u8,
    restarts: u8,
    handed_over: u8,
    /// The message that has to arrive next.
    expected: u8,
    /// After a restart: the first message that may arrive again, and the first that may not be lost.
    repeats_from: Option<u8>,
    lost_until: u8,
}

/// No two messages share a byte, so every mix-up shows.
fn message(number: u8, model: &Model) -> impl Iterator<Item = u8> + Clone {
    let before: usize = model.sizes[..number.into()].iter().sum();
    (before + 1..=before + model.sizes[usize::from(number)]).map(|byte| byte as u8)
}

impl<E: Ends> Link<E> {
    pub fn new(model: &Model, ends: E) -> Self {
        Self {
            ends,
            down: Default::default(),
            up: Default::default(),
            delay: (model.settings.round_trip as usize / 2).clamp(1, MAX_DELAY) as u8,
            mtu: model.settings.mtu,
            restarts: 0,
            handed_over: 0,
            expected: 0,
            repeats_from: None,
            lost_until: 0,
        }
    }

    /// Whether it is synchronised, with all that was handed over delivered and confirmed.
    pub fn is_done(&self) -> bool {
        let is_synchronised = self.down[usize::from(self.delay)].0.sync() && self.up[0].sync();
        is_synchronised
            && self.ends.unconfirmed() == 0
            && self.expected.max(self.lost_until) == self.handed_over
    }

    /// All that can happen next. Losing an image that equals the last one would change nothing.
    pub fn choices(&self, model: &Model) -> Vec<Choice> {
        let options = |matters: bool| &[false, true][..=usize::from(matters)];
        let restarts = &[Restart::Nobody, Restart::Sender, Restart::Receiver]
            [..if self.restarts < model.restarts { 3 } else { 1 }];
        let mut choices = Vec::new();
        for &restart in restarts {
            for hands_over in 0..=model.sizes.len() as u8 - self.handed_over {
                for &loses_sequence in options(self.down[0] != self.down[1]) {
                    choices.extend(options(self.up[0] != self.up[1]).iter().map(|&loses_mirror| {
                        Choice { loses_sequence, loses_mirror, hands_over, restart }
                    }));
                }
            }
        }
        choices
    }

    /// One cycle. It fails with the promise that is broken.
    pub fn step(
        &mut self,
        choice: Choice,
        model: &Model,
        remark: &mut dyn FnMut(fmt::Arguments<'_>),
    ) -> Result<(), String> {
        let (last, mtu) = (usize::from(self.delay), usize::from(self.mtu));
        let was_established = self.down[last].0.sync() && self.up[0].sync();
        self.down.copy_within(
            1 + usize::from(choice.loses_sequence)..=last,
            choice.loses_sequence.into(),
        );
        self.up
            .copy_within(1 + usize::from(choice.loses_mirror)..=last, choice.loses_mirror.into());
        for (is_lost, what) in
            [(choice.loses_sequence, "receiver"), (choice.loses_mirror, "sender")]
        {
            is_lost.then(|| remark(format_args!("the image for the {what} is LOST")));
        }
        self.restart(choice.restart, remark);
        for _ in 0..choice.hands_over {
            self.ends.send(&message(self.handed_over, model).collect::<Vec<_>>());
            self.handed_over += 1;
            remark(format_args!("message {} is handed over", self.handed_over));
        }

        let had_sync_bit = self.down[last].0.sync();
        self.down[last].0 = self.ends.step_sender(self.up[0], &mut self.down[last].1[..mtu]);
        if had_sync_bit && !self.down[last].0.sync() && choice.restart != Restart::Sender {
            if self.restarts == 0 && was_established {
                return Err("the sender resynchronises although nothing has restarted".to_owned());
            }
            let confirmed = self.handed_over.saturating_sub(self.ends.unconfirmed() as u8);
            self.repeats_from =
                Some(self.repeats_from.map_or(confirmed, |earlier| earlier.min(confirmed)))
                    .filter(|_| self.restarts > 0);
        }
        let mut delivered = Vec::new();
        self.up[last] =
            self.ends.step_receiver(self.down[0].0, &self.down[0].1[..mtu], &mut |bytes| {
                delivered.push(bytes.to_vec())
            });
        delivered.iter().try_for_each(|bytes| self.judge(bytes, model, remark))
    }

    fn restart(&mut self, restart: Restart, remark: &mut dyn FnMut(fmt::Arguments<'_>)) {
        match restart {
            Restart::Nobody => return,
            Restart::Sender => {
                self.ends.restart_sender();
                self.lost_until = self.handed_over;
            }
            Restart::Receiver => self.ends.restart_receiver(),
        }
        self.restarts += 1;
        remark(format_args!(
            "the {} RESTARTS",
            if restart == Restart::Sender { "sender" } else { "receiver" }
        ));
    }

    fn judge(
        &mut self,
        bytes: &[u8],
        model: &Model,
        remark: &mut dyn FnMut(fmt::Arguments<'_>),
    ) -> Result<(), String> {
        let Some(number) =
            (0..self.handed_over).find(|&number| message(number, model).eq(bytes.iter().copied()))
        else {
            return Err(format!(
                "the receiver delivers {}, which is not a message that was sent",
                hex::encode(bytes)
            ));
        };
        remark(format_args!("message {} is delivered", number + 1));
        if number < self.expected && self.repeats_from.take().is_none_or(|first| number < first) {
            return Err(format!("message {} arrives twice", number + 1));
        } else if number > self.expected.max(self.lost_until) {
            return Err(format!(
                "message {} arrives before message {}",
                number + 1,
                self.expected.max(self.lost_until) + 1
            ));
        }
        self.expected = number + 1;
        Ok(())
    }
}

/// What the two ends have written.
impl<E> fmt::Display for Link<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ((sent, mtu), mirror) =
            (self.down[usize::from(self.delay)], self.up[usize::from(self.delay)]);
        let sync = |nibble: Nibble| if nibble.sync() { "sync" } else { "----" };
        write!(
            f,
            "sender {} {} {}, receiver {} {}",
            sync(sent),
            sent.counter(),
            hex::encode(&mtu[..self.mtu.into()]),
            sync(mirror),
            mirror.counter()
        )
    }
}
