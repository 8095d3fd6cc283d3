//! A driver as people write them, for the standard framing, with a switch for each mistake.

use std::collections::VecDeque;

use x2xsim_core::flatstream::{Nibble, SenderSettings};
use x2xsim_core::setup::StreamPlan;
use x2xsim_core::{Driver, DriverCycle};
use x2xsim_scenarios::verify::Ends;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Bug {
    NeverResends,
    ResendsOnlyAFullWindow,
    ResendsOnlyOnce,
    ResendsFromTheSecond,
    ResendsTheWrongBytes,
    TakesOnlyTheNextAcknowledgment,
    ComparesAcknowledgmentsWithoutModulo,
    ForgetsHowFarItGot,
    GoesOnInMidMessageAfterResync,
    DropsUnconfirmedMessagesAtResync,
    ResyncsWhenAResendFails,
    TakesAnyNewCounter,
    TakesAnyCounterAhead,
    MirrorsWhatItDidNotTake,
    DropsTheMessageAtAGap,
    KeepsTheUnfinishedMessageAtResync,
    JoinsInMidMessage,
}

use Bug::*;

impl Bug {
    pub const ALL: [Self; 17] = [
        NeverResends,
        ResendsOnlyAFullWindow,
        ResendsOnlyOnce,
        ResendsFromTheSecond,
        ResendsTheWrongBytes,
        TakesOnlyTheNextAcknowledgment,
        ComparesAcknowledgmentsWithoutModulo,
        ForgetsHowFarItGot,
        GoesOnInMidMessageAfterResync,
        DropsUnconfirmedMessagesAtResync,
        ResyncsWhenAResendFails,
        TakesAnyNewCounter,
        TakesAnyCounterAhead,
        MirrorsWhatItDidNotTake,
        DropsTheMessageAtAGap,
        KeepsTheUnfinishedMessageAtResync,
        JoinsInMidMessage,
    ];
}

#[derive(Clone, Default, Hash)]
struct Sender {
    /// The sequences of all unconfirmed messages, and how many of them are acknowledged.
    sequences: VecDeque<Vec<u8>>,
    done: usize,
    shown: Nibble,
    synchronised: bool,
    acknowledged: u8,
    /// Beyond the acknowledged ones: the next to send, and how far it has got.
    next: u8,
    reached: u8,
    age: u32,
    resends: u8,
}

#[derive(Clone, Default, Hash)]
struct Receiver {
    mirror: Nibble,
    last: u8,
    armed: bool,
    message: Vec<u8>,
}

#[derive(Clone, Hash)]
pub struct HandWritten {
    bug: Option<Bug>,
    settings: SenderSettings,
    sender: Sender,
    receiver: Receiver,
}

fn ends_message(sequence: &[u8]) -> bool {
    sequence[0] & 0x80 != 0
}

impl HandWritten {
    pub fn new(bug: Option<Bug>, settings: SenderSettings) -> Self {
        Self { bug, settings, sender: Sender::default(), receiver: Receiver::default() }
    }

    fn has(&self, bug: Bug) -> bool {
        self.bug == Some(bug)
    }

    fn resynchronise(&mut self) {
        let Sender { mut sequences, done, .. } = std::mem::take(&mut self.sender);
        if self.has(GoesOnInMidMessageAfterResync) {
            sequences.drain(..done);
        } else if self.has(DropsUnconfirmedMessagesAtResync) && done > 0 {
            sequences.clear();
        }
        self.sender.sequences = sequences;
    }

    fn transmit(&mut self, mtu: &mut [u8]) {
        let (bug, SenderSettings { forward, round_trip, .. }, sender) =
            (self.bug, self.settings, &mut self.sender);
        sender.age = (sender.age + 1).min(round_trip);
        let may_resend = match bug {
            Some(NeverResends) => false,
            Some(ResendsOnlyAFullWindow) => sender.reached == forward,
            Some(ResendsOnlyOnce) => sender.resends == 0,
            _ => true,
        };
        if sender.reached > 0 && sender.age == round_trip && may_resend {
            sender.next = u8::from(bug == Some(ResendsFromTheSecond));
            sender.resends = (sender.resends + 1).min(3);
            if bug == Some(ForgetsHowFarItGot) {
                sender.reached = 0;
            }
        }
        let is_resend = sender.next < sender.reached;
        let place = if is_resend && bug == Some(ResendsTheWrongBytes) {
            sender.reached - 1
        } else {
            sender.next
        };
        if let Some(sequence) =
            sender.sequences.get(sender.done + usize::from(place)).filter(|_| sender.next < forward)
        {
            mtu.copy_from_slice(sequence);
            sender.next += 1;
            sender.reached = sender.reached.max(sender.next);
            (sender.shown, sender.age) = (Nibble::new(sender.acknowledged + sender.next, true), 0);
        }
    }
}

impl Ends for HandWritten {
    fn send(&mut self, message: &[u8]) {
        let mtu = usize::from(self.settings.mtu);
        let segments = message.len().div_ceil(mtu - 1);
        for (number, segment) in (1..).zip(message.chunks(mtu - 1)) {
            let mut sequence =
                [&[segment.len() as u8 | if number == segments { 0x80 } else { 0 }][..], segment]
                    .concat();
            sequence.resize(mtu, 0);
            self.sender.sequences.push_back(sequence);
        }
    }

    fn step_sender(&mut self, mirror: Nibble, mtu: &mut [u8]) -> Nibble {
        if !self.sender.synchronised {
            mtu.fill(0);
            let steps = [Nibble::new(0, false), Nibble::new(1, false), Nibble::new(1, true)];
            let step = steps.iter().position(|&step| step == self.sender.shown).unwrap();
            if mirror == steps[step] {
                (self.sender.shown, self.sender.synchronised, self.sender.acknowledged) =
                    (steps[(step + 1).min(2)], step == 2, 1);
            } else if step > 0 && mirror != steps[step - 1] {
                self.sender.shown = steps[0];
            }
            return self.sender.shown;
        }
        let newly = match (mirror.ahead_of(self.sender.acknowledged), self.bug) {
            (2.., Some(TakesOnlyTheNextAcknowledgment)) => 0,
            (2.., Some(ComparesAcknowledgmentsWithoutModulo))
                if mirror.counter() < self.sender.acknowledged =>
            {
                0
            }
            (newly, _) => newly,
        };
        if !mirror.sync()
            || newly > self.sender.reached
            || (self.has(ResyncsWhenAResendFails) && self.sender.resends > 1)
        {
            self.resynchronise();
            return self.sender.shown;
        }
        self.transmit(mtu);
        let sender = &mut self.sender;
        for _ in 0..newly {
            (sender.acknowledged, sender.resends) = ((sender.acknowledged + 1) & 7, 0);
            (sender.next, sender.reached, sender.done) =
                (sender.next.saturating_sub(1), sender.reached.saturating_sub(1), sender.done + 1);
            if ends_message(&sender.sequences[sender.done - 1]) {
                sender.sequences.drain(..std::mem::take(&mut sender.done));
            }
        }
        sender.shown
    }

    fn step_receiver(
        &mut self,
        sent: Nibble,
        mtu: &[u8],
        deliver: &mut dyn FnMut(&[u8]),
    ) -> Nibble {
        let (bug, receiver) = (self.bug, &mut self.receiver);
        if !sent.sync() || (!receiver.armed && bug == Some(JoinsInMidMessage)) {
            (receiver.mirror, receiver.last, receiver.armed) = (sent, sent.counter(), true);
            if bug != Some(KeepsTheUnfinishedMessageAtResync) {
                receiver.message.clear();
            }
        } else if receiver.armed {
            let step = sent.ahead_of(receiver.last);
            let takes = match bug {
                Some(TakesAnyNewCounter) => step != 0,
                Some(TakesAnyCounterAhead) => (1..=2).contains(&step),
                _ => step == 1,
            };
            if takes {
                receiver.last = sent.counter();
                receiver.message.extend(mtu[1..].iter().take(usize::from(mtu[0] & 0x3f)));
                if ends_message(mtu) {
                    deliver(&std::mem::take(&mut receiver.message));
                }
            } else if step != 0 && bug == Some(DropsTheMessageAtAGap) {
                receiver.message.clear();
            }
            receiver.mirror = if bug == Some(MirrorsWhatItDidNotTake) {
                sent
            } else {
                Nibble::new(receiver.last, true)
            };
        }
        receiver.mirror
    }

    fn unconfirmed(&self) -> usize {
        self.sender.sequences.iter().filter(|sequence| ends_message(sequence)).count()
    }

    fn restart_sender(&mut self) {
        self.sender = Sender::default();
    }

    fn restart_receiver(&mut self) {
        self.receiver = Receiver::default();
    }
}

impl Driver for HandWritten {
    fn start(&mut self, plan: &StreamPlan) -> Result<(), String> {
        *self = Self::new(self.bug, plan.controller);
        Ok(())
    }

    /// It leaves an outage to the handshake, and only pauses while the module is missing.
    fn cycle(&mut self, cycle: DriverCycle<'_>) -> Result<(), String> {
        cycle.send.iter().for_each(|message| self.send(message));
        if cycle.module_ok {
            let (sent, mirror) = Nibble::split(cycle.input[0]);
            let own_mirror = self.step_receiver(sent, &cycle.input[1..], &mut |message| {
                cycle.received.push(message)
            });
            cycle.output[0] =
                Nibble::join(self.step_sender(mirror, &mut cycle.output[1..]), own_mirror);
        }
        Ok(())
    }
}
