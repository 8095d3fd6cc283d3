//! The HART side of a module with two channels: its masters, and the bridge to Flatstream
//! (X20AI2438 data sheet, 3.3.5).

use x2xsim_core::field::Line;
use x2xsim_core::{Context, DataSheet, Site, Time};

use super::frame::Frame;
use super::message::{MESSAGE_SIZES, split_message, write_message};
use super::{Master, Role, registers};
use crate::field::current_loop::{CurrentLoop, End, INPUT_KIND, OUTPUT_KIND};

/// The bytes of requests that wait for the line, and of replies that wait for the controller.
const BUFFER_SIZE: usize = 2 * *MESSAGE_SIZES.end();

/// What the data sheets leave open.
#[derive(Clone, Copy, Debug)]
pub struct HartOptions {
    /// The module's number in the scenario, for the addresses in a capture.
    pub number: usize,
    /// The corner frequency of the receivers' high-pass, in Hz.
    pub coupling: f64,
    /// Without polling, how long a node may go unheard before it is asked for its status.
    pub status_interval: Time,
}

impl Default for HartOptions {
    fn default() -> Self {
        Self { number: 1, coupling: 220.0, status_interval: Time::from_secs(10) }
    }
}

pub struct HartPorts {
    pub loops: [Line<CurrentLoop>; 2],
    /// The places of this module's masters in their networks.
    places: [usize; 2],
    status_interval: Time,
    /// Whether requests are kept back, because the controller has yet to fetch too many replies.
    is_held: bool,
    message: Vec<u8>,
}

impl HartPorts {
    /// Adds the facts that both modules have in common.
    pub fn complete(mut sheet: DataSheet, end: End) -> DataSheet {
        (sheet.min_cycle, sheet.message_sizes) = (Time::from_micros(200), MESSAGE_SIZES);
        sheet.line_kind = if end == End::Input { INPUT_KIND } else { OUTPUT_KIND };
        sheet.channels = 2;
        sheet
    }

    pub fn attach(site: &mut Site<'_>, end: End, options: HartOptions) -> Self {
        let loops = [1, 2].map(|channel| site.line::<CurrentLoop>(channel));
        let places = [1, 2].map(|channel: u8| {
            let line = &mut *loops[usize::from(channel - 1)].borrow_mut();
            line.attach(end, site.fidelity());
            let (name, subnet) =
                (format!("{}.{channel}", site.name()), [options.number as u8, channel]);
            let master = Master::new(Role::Primary, end == End::Output);
            line.hart.add_port(name, subnet, options.coupling, master)
        });
        let status_interval = options.status_interval;
        Self { loops, places, status_interval, is_held: false, message: Vec::new() }
    }

    fn with_master(&self, channel: usize, act: impl FnOnce(&mut Master)) {
        self.loops[channel].borrow_mut().with_master(self.places[channel], act);
    }

    /// Advances both loops, and passes on what the masters have for the controller.
    #[inline]
    pub fn cycle(&mut self, context: &mut Context<'_>) {
        let mut has_news = self.is_held;
        for (line, place) in self.loops.iter().zip(self.places) {
            let line = &mut *line.borrow_mut();
            line.advance(context.now(), context.probe());
            has_news |= line.hart.masters[place].has_news;
        }
        if has_news {
            self.pass_on(context);
        }
    }

    fn pass_on(&mut self, context: &mut Context<'_>) {
        for channel in 0..2 {
            let line = &mut *self.loops[channel].borrow_mut();
            let master = &mut line.hart.masters[self.places[channel]];
            if std::mem::take(&mut master.has_news) {
                registers::publish(master, channel, context);
            }
            for answer in master.answers.drain(..) {
                write_message(channel, &answer.frame, &mut self.message);
                context.send(&self.message);
            }
        }
        if self.is_held != (context.unconfirmed_bytes() > BUFFER_SIZE) {
            self.is_held = !self.is_held;
            for channel in 0..2 {
                self.with_master(channel, |master| master.hold(context.now(), self.is_held));
            }
        }
        context.set_room(
            BUFFER_SIZE.saturating_sub(self.open_requests(|frame| 1 + frame.bytes().len())),
        );
    }

    fn open_requests(&self, weigh: fn(&Frame) -> usize) -> usize {
        let of_channel = |(line, place): (&Line<CurrentLoop>, usize)| {
            line.borrow().hart.masters[place].open_requests().map(weigh).sum::<usize>()
        };
        self.loops.iter().zip(self.places).map(of_channel).sum()
    }

    pub fn held_messages(&self) -> usize {
        self.open_requests(|_| 1)
    }

    #[inline]
    pub fn next_work(&self) -> Time {
        let of_channel = |(line, place): (&Line<CurrentLoop>, usize)| {
            let line = line.borrow();
            if line.hart.masters[place].has_news { Time::ZERO } else { line.next_event() }
        };
        self.loops.iter().zip(self.places).map(of_channel).fold(Time::NEVER, Time::min)
    }

    pub fn reset(&mut self) {
        self.is_held = false;
        (0..2).for_each(|channel| self.with_master(channel, Master::reset));
    }

    /// Has the masters follow the registers.
    pub fn configure(&mut self, context: &mut Context<'_>) {
        for channel in 0..2 {
            let (own, poller) =
                registers::settings(context.registers(), channel, self.status_interval);
            self.with_master(channel, |master| {
                if master.poller.configure(poller) {
                    master.forget_nodes();
                }
                master.configure(context.now(), (poller.nodes > 0).then_some(own));
                master.has_news = true;
            });
        }
    }

    /// A message that is not a request counts as a frame error, on channel 1 if it names none.
    pub fn receive(&mut self, context: &mut Context<'_>, message: &[u8]) {
        let (channel, request) = split_message(message);
        self.with_master(channel.unwrap_or(0), |master| match request {
            Some(request) => master.request(context.now(), request),
            None => master.refuse_message(),
        });
        self.pass_on(context);
    }
}
