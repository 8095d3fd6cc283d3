//! A few lines that tell how a shrunk failure comes about.

use x2xsim_core::Time;
use x2xsim_core::monitor::{Direction, SequenceEvent};
use x2xsim_core::probe::{Event, Observer, Topics};

use super::case::Case;
use super::subject::Subject;
use super::trial::{self, Breach};

/// A longer story loses its middle.
const LONGEST: usize = 20;

struct Narrator {
    /// The stream and the direction that the story is about, if it is about one.
    lane: Option<(usize, Direction)>,
    message: Option<u64>,
    has_begun: bool,
    /// What the sender and the receiver have last written.
    shown: Option<u8>,
    taken: Option<u8>,
    /// The acknowledgment that the sender has last read.
    read: Option<u8>,
    resending: bool,
    lines: Vec<(Time, String)>,
}

impl Narrator {
    fn about_the_stream(
        &mut self,
        direction: Direction,
        own: Direction,
        step: SequenceEvent<'_>,
    ) -> Option<String> {
        let (sender, receiver) = if own == Direction::Output {
            ("the driver", "the module")
        } else {
            ("the module", "the driver")
        };
        match (step, direction == own) {
            (SequenceEvent::TransferLost, true) => self
                .shown
                .filter(|_| self.shown != self.taken)
                .map(|counter| format!("{receiver} misses the image with sequence {counter}")),
            (SequenceEvent::TransferLost, false) => self
                .taken
                .filter(|_| self.taken != self.read)
                .map(|counter| format!("{sender} misses the image with acknowledgment {counter}")),
            (_, false) => None,
            (SequenceEvent::Sent { counter, again, .. }, _) => {
                let goes_back =
                    again && !(self.resending && self.shown == Some(counter.wrapping_sub(1) & 7));
                (self.shown, self.resending) = (Some(counter), again);
                goes_back.then(|| format!("{sender} goes back to sequence {counter}"))
            }
            (SequenceEvent::Taken { counter }, _) => self.taken.replace(counter).and(None),
            (SequenceEvent::Acknowledged { counter, count }, _) => {
                self.read = Some(counter);
                (count > 1).then(|| {
                    format!(
                        "{sender} reads acknowledgment {counter}, which covers {count} sequences"
                    )
                })
            }
            (SequenceEvent::Resynchronising, _) => Some(format!("{sender} drops SyncBit")),
            (SequenceEvent::Synchronised, _) => {
                (self.shown, self.taken) = (None, None);
                self.has_begun.then(|| format!("the {own} direction is synchronised"))
            }
            _ => None,
        }
    }
}

impl Observer for Narrator {
    fn topics(&self) -> Topics {
        Topics::SEQUENCES | Topics::STATES | Topics::HANDED_OVER | Topics::DELIVERED
    }

    fn observe(&mut self, time: Time, event: &Event<'_>) {
        let line = match (*event, self.lane) {
            (Event::Fault { subject, kind, active: true }, _) => {
                self.has_begun = true;
                Some(format!("fault: {kind} at {subject}"))
            }
            (Event::State { subject, state, .. }, _) if self.has_begun => {
                Some(format!("{subject} is in {state}"))
            }
            (Event::HandedOver { module, direction, number, bytes }, Some(lane))
                if lane == (module, direction) && Some(number) == self.message =>
            {
                Some(format!("message {number} is handed over, {} bytes", bytes.len()))
            }
            (Event::Delivered { module, direction, bytes }, Some(lane))
                if lane == (module, direction) && self.has_begun =>
            {
                Some(format!("a message of {} bytes arrives", bytes.len()))
            }
            (Event::Sequence { module, direction, step }, Some((own_module, own)))
                if module == own_module =>
            {
                self.about_the_stream(direction, own, step)
            }
            _ => None,
        };
        self.lines.extend(line.map(|line| (time, line)));
    }
}

pub(super) fn tell(subject: &Subject<'_>, case: &Case, breach: &Breach) -> Vec<String> {
    let violation = breach.violation.as_ref();
    let mut narrator = Narrator {
        lane: violation.map(|violation| (violation.module, violation.direction)),
        message: violation.and_then(|violation| violation.message),
        has_begun: false,
        shown: None,
        taken: None,
        read: None,
        resending: false,
        lines: Vec::new(),
    };
    let (_, end) = trial::replay(subject, case, &mut narrator);
    let mut lines = narrator.lines;
    let is_stuck = violation.is_some() && breach.needs_the_whole_run();
    lines.retain(|(time, _)| is_stuck || *time <= breach.time);
    lines.dedup_by(|later, earlier| later.1 == earlier.1);
    let task_cycle = case.to_scenario(subject).setup.task_cycle;
    lines.push(match is_stuck {
        true => (end, "the message is still waiting".to_owned()),
        false => (breach.time, format!("this breaks it: {}", breach.kind)),
    });
    let mut story: Vec<_> = lines
        .iter()
        .map(|(time, line)| format!("cycle {}: {line}", time.cycle(task_cycle)))
        .collect();
    if story.len() > LONGEST {
        story.splice(LONGEST / 2..=story.len() - LONGEST / 2, ["...".to_owned()]);
    }
    story
}
