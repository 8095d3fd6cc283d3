//! Carries out flash commands and answers them (data sheet, 6.3.3).

use x2xsim_core::queue::MessageQueue;
use x2xsim_core::{Context, Random, Time};

use super::flash::Flash;
use super::header::{Command, HEADER_SIZE, Header, Status};

/// Commands wait while this many bytes of responses are unconfirmed, in a buffer of the same size.
pub const BUFFER_SIZE: usize = 4096;

/// How long the flash takes. The data sheet gives no figures.
#[derive(Clone, Copy, Debug)]
pub struct Timing {
    pub write: Time,
    pub erase: Time,
    /// The module waits this long for a write or an erase.
    pub timeout: Time,
}

impl Default for Timing {
    fn default() -> Self {
        Self {
            write: Time::from_micros(700),
            erase: Time::from_millis(150),
            timeout: Time::from_secs(3),
        }
    }
}

/// A write or an erase that is under way.
#[derive(Clone, Copy)]
struct Operation {
    header: Header,
    command: Command,
    started_at: Time,
    done_at: Time,
    /// Never, once nobody waits for it any more.
    times_out_at: Time,
}

#[derive(Clone, Default)]
pub(super) struct Memory {
    pub flash: Flash,
    pub timing: Timing,
    /// Commands that wait until the controller has fetched earlier responses.
    waiting: MessageQueue,
    operation: Option<Operation>,
    /// Of the write that is under way.
    data: Vec<u8>,
    response: Vec<u8>,
}

impl Memory {
    pub fn receive(&mut self, context: &mut Context<'_>, message: &[u8]) {
        self.waiting.push(message);
        self.work(context);
    }

    /// Ends the operation if its time has come, and starts on the commands that wait.
    #[inline]
    pub fn work(&mut self, context: &mut Context<'_>) {
        self.follow_operation(context);
        while !self.waiting.is_empty() && context.unconfirmed_bytes() < BUFFER_SIZE {
            self.start_command(context);
            self.waiting.pop();
            self.follow_operation(context);
        }
        context.set_room(BUFFER_SIZE.saturating_sub(self.waiting.byte_len()));
    }

    pub fn next_work(&self) -> Time {
        self.operation.map_or(Time::NEVER, |own| own.done_at.min(own.times_out_at))
    }

    pub fn unanswered(&self) -> usize {
        let is_awaited = self.operation.is_some_and(|own| own.times_out_at != Time::NEVER);
        self.waiting.len() + usize::from(is_awaited)
    }

    /// The module forgets its commands. The flash has power, and finishes by itself.
    pub fn reset(&mut self) {
        self.waiting.clear();
        self.operation.iter_mut().for_each(|operation| operation.times_out_at = Time::NEVER);
    }

    /// Returns the command that was left half done.
    pub fn cut_power(&mut self, now: Time, random: &mut Random) -> Option<Command> {
        let operation = self.operation.take()?;
        let Operation { header, command, started_at, done_at, .. } = operation;
        if done_at <= now {
            self.complete(operation);
            return None;
        }
        let progress = (now - started_at).secs_f64() / (done_at - started_at).secs_f64();
        match command {
            Command::Write => {
                self.flash.write_partly(header.address as usize, &self.data, progress, random);
            }
            _ => self.flash.erase_partly(header.address as usize, progress, random),
        }
        Some(command)
    }

    #[inline]
    fn follow_operation(&mut self, context: &mut Context<'_>) {
        let Some(operation) = &mut self.operation else { return };
        if operation.times_out_at <= context.now() && operation.times_out_at < operation.done_at {
            operation.times_out_at = Time::NEVER;
            context.send(&operation.header.to_bytes(Status::Timeout));
        }
        if let Some(operation) = self.operation.take_if(|own| own.done_at <= context.now()) {
            self.complete(operation);
            if operation.times_out_at != Time::NEVER {
                context.send(&operation.header.to_bytes(Status::Done));
            }
        }
    }

    fn complete(&mut self, Operation { header, command, .. }: Operation) {
        match command {
            Command::Write => self.flash.write(header.address as usize, &self.data),
            _ => self.flash.erase(header.address as usize),
        }
    }

    fn start_command(&mut self, context: &mut Context<'_>) {
        let message = self.waiting.front().unwrap_or_default();
        match Header::parse(message) {
            (header, Err(status)) => context.send(&header.to_bytes(status)),
            (header, _) if self.operation.is_some() => context.send(&header.to_bytes(Status::Busy)),
            (header, Ok(Command::Read)) => {
                self.response.clear();
                self.response.extend(header.to_bytes(Status::Done));
                self.flash.read(header.address as usize, header.size as usize, &mut self.response);
                context.send(&self.response);
            }
            (header, Ok(command)) => {
                let (now, Timing { write, erase, timeout }) = (context.now(), self.timing);
                message[HEADER_SIZE..].clone_into(&mut self.data);
                self.operation = Some(Operation {
                    header,
                    command,
                    started_at: now,
                    done_at: now + if command == Command::Write { write } else { erase },
                    times_out_at: now + timeout,
                });
            }
        }
    }
}
