//! One station's cycle: the transfers, then its module, then its end of the stream.

mod calls;
mod lifecycle;
mod stream;

use std::hint::cold_path;

pub(crate) use lifecycle::Trouble;
use lifecycle::{Answer, Lifecycle, Master, Session};

use super::{Cycle, ModuleClock, Port};
use crate::agenda::Turn;
use crate::field::Field;
use crate::flatstream::{Confirmed, Endpoint};
use crate::image::Image;
use crate::module::Shell;
use crate::monitor::{Direction, StreamMonitor};
use crate::setup::{Images, Path, Setup};
use crate::{Module, Site, State, Time};

#[repr(C)]
pub(crate) struct Station {
    /// The images that are crossing the bus.
    down: Image,
    up: Image,
    /// The input image in the module.
    inputs: Image,
    module_due: Time,
    /// Whether it is steady, has room, and no register in the output image is about to change.
    is_calm: bool,
    /// Whether the module's receiver has refused the sequence on the MTU.
    refusing: bool,
    down_arrives: bool,
    answer: Answer,
    pub shell: Shell,
    pub module: Box<dyn Module>,
    module_ran_at: Time,
    /// The message that the module is being given.
    message: Vec<u8>,
    life: Lifecycle,
    images: Images,
    /// The output image in the module. Calm cycles read `down` instead.
    outputs: Image,
    /// Where the module's own registers lie in it.
    register_mask: Image,
    path: Path,
}

impl Station {
    pub fn new(setup: &Setup, index: usize, field: &mut Field) -> Self {
        let (module, cycle) = (&setup.modules[index], setup.bus_cycle(index));
        let images = setup.images(index);
        let shell = Shell {
            registers: module.fresh_registers(),
            state: State::Off,
            clock: ModuleClock {
                start: setup.net_time_start,
                cycle,
                drift: module.clock_drift,
                cut_off_at: Time::NEVER,
            },
            endpoint: setup
                .stream_plan(index)
                .map(|plan| Endpoint::module(plan.module, plan.controller.mtu)),
            room: 0,
            confirmed: (Time::NEVER, Confirmed::default()),
            monitor: StreamMonitor::new(setup, index),
        };
        Self {
            module: module.kind.build(&mut Site { index, setup: module, cycle, field }),
            shell,
            life: Lifecycle::new(module),
            register_mask: Image::mask(images.output.stream_bytes..images.output.size()),
            images,
            down: Image::default(),
            up: Image::default(),
            down_arrives: false,
            answer: Answer::Nothing,
            outputs: Image::default(),
            inputs: Image::default(),
            module_due: Time::ZERO,
            is_calm: false,
            module_ran_at: Time::NEVER,
            refusing: false,
            message: Vec::new(),
            path: setup.path(index),
        }
    }

    /// Ends the last cycle and runs the one that starts now.
    #[inline(always)]
    pub(super) fn run(&mut self, port: &mut Port, cycle: &mut Cycle<'_, '_>, turn: &mut Turn<'_>) {
        if !self.is_calm {
            cold_path();
            let (next_work, has_news) = self.run_in_any_state(port, cycle);
            turn.rests_until(next_work);
            return turn.changed(has_news);
        }
        turn.changed(port.input.differs(&self.up));
        port.input = self.up;
        self.up = self.inputs;
        if self.module_due <= cycle.now {
            cold_path();
            self.run_due_module(cycle);
        }
        let is_busy = self.run_stream_plainly(cycle).unwrap_or_else(|| {
            self.outputs = self.down;
            self.run_stream(cycle)
        });
        if !is_busy && !self.has_images_to_move(port) {
            turn.rests_until(self.module_due);
        }
        self.down = port.output;
    }

    /// Ends the calm, because the registers in the output image or the station's troubles change.
    #[inline]
    pub fn alert(&mut self) {
        self.is_calm = false;
    }

    #[inline]
    pub(super) fn alert_if_registers_differ(&mut self, output: &Image, other: &Image) {
        if output.differs_in(other, &self.register_mask) {
            self.alert();
        }
    }

    /// When the module or the station's life next has work; zero for the next cycle.
    pub(super) fn next_own_work(&self) -> Time {
        match self.life.is_steady {
            true => self.module_due,
            false => self.life.next_work(self.shell.state).min(self.module_due),
        }
    }

    pub(super) fn loses_output(&self) -> bool {
        !self.down_arrives
    }

    pub(super) fn lost_last_input(&self) -> bool {
        self.life.missed_inputs > 0
    }

    #[inline(always)]
    fn has_images_to_move(&self, port: &Port) -> bool {
        port.output.differs(&self.down)
            || self.inputs.differs(&self.up)
            || self.up.differs(&port.input)
    }

    /// Returns when the station next has work, and whether `port` has news.
    #[inline(never)]
    fn run_in_any_state(&mut self, port: &mut Port, cycle: &mut Cycle<'_, '_>) -> (Time, bool) {
        let has_news;
        if self.life.is_steady {
            has_news = port.input != self.up;
            (self.outputs, port.input) = (self.down, self.up);
            self.run_module(cycle);
        } else {
            has_news = self.run_unsteady(port, cycle);
        }
        self.up = self.inputs;
        self.is_calm = self.life.is_steady
            && cycle.skip
            && !port.output.differs_in(&self.outputs, &self.register_mask);
        let mut is_busy = false;
        if self.life.session == Session::Cyclic {
            is_busy = self.run_stream(cycle);
            self.pack_changed_inputs();
        }
        is_busy |= self.life.is_steady && self.has_images_to_move(port);
        self.down = port.output;
        (if is_busy { Time::ZERO } else { self.next_own_work() }, has_news)
    }

    /// The first half of a cycle while something is lost, starting or down.
    #[inline(never)]
    fn run_unsteady(&mut self, port: &mut Port, cycle: &mut Cycle<'_, '_>) -> bool {
        let before = port.clone();
        if self.life.output_ended(self.down_arrives) {
            self.outputs = self.down;
        }
        if self.life.master == Master::Cyclic && self.answer == Answer::Inputs {
            port.input = self.up;
        }
        self.run_module(cycle);
        self.advance_life(self.answer, port, cycle);
        (self.down_arrives, self.answer) = self.life.launch(self.shell.state);
        if self.life.master == Master::Cyclic {
            if !self.down_arrives {
                self.shell.monitor.transfer_lost(Direction::Output, cycle.now, cycle.probe);
            }
            if self.answer == Answer::Nothing {
                self.shell.monitor.transfer_lost(Direction::Input, cycle.now, cycle.probe);
            }
        }
        self.life.is_steady = self.down_arrives
            && self.answer == Answer::Inputs
            && port.module_ok
            && self.life.is_undisturbed();
        *port != before
    }
}
