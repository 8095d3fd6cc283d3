//! One run of a campaign. Its faults are placed while it goes, at the edges of its traffic, so that
//! one fault can hit the recovery from another.

use x2xsim_core::fault::Effect;
use x2xsim_core::monitor::Direction;
use x2xsim_core::probe::{Event, Observer, Topics};
use x2xsim_core::{Random, Time};

use super::case::{Case, Hit};
use super::coverage::{Edge, Follower};
use super::subject::{Stream, Subject};
use super::trial::{self, Trial};
use super::vary;
use crate::{Run, Scenario};

/// Each run draws its own, so that no kind of fault keeps another from showing its effect.
struct Mix {
    targets: Vec<usize>,
    faults: u64,
    /// The longest burst, in round trips; 0 for single cycles.
    round_trips: u64,
    /// Whether bursts stay short enough for the module to stay up.
    is_gentle: bool,
}

impl Mix {
    fn draw(subject: &Subject<'_>, stream: Option<&Stream>, random: &mut Random) -> Self {
        let all = || (0..subject.targets.len()).collect();
        let mut targets: Vec<usize> = stream
            .filter(|stream| !stream.targets.is_empty() && random.chance(0.9))
            .map_or_else(all, |stream| stream.targets.clone());
        let is_gentle = stream.is_some() && random.chance(0.6);
        keep_some(&mut targets, |target| {
            !is_gentle || subject.targets[target].only_loses_transfers()
        });
        // The targets of one type stand together, so each type is in or out as a whole.
        let mut verdict = ("", false);
        keep_some(&mut targets, |target| {
            let kind = subject.targets[target].kind.name;
            if verdict.0 != kind {
                verdict = (kind, random.chance(0.5));
            }
            verdict.1
        });
        let most = [2, 4, 4, 8, 16][random.below(5) as usize];
        Self {
            targets,
            faults: random.between(1, most),
            round_trips: [0, 1, 1, 3][random.below(4) as usize],
            is_gentle,
        }
    }
}

/// Like `retain`, unless nothing would be left.
fn keep_some(targets: &mut Vec<usize>, mut keep: impl FnMut(usize) -> bool) {
    let kept: Vec<usize> = targets.iter().copied().filter(|&target| keep(target)).collect();
    if !kept.is_empty() {
        *targets = kept;
    }
}

/// Follows the stream, and pauses the run at the edge that the next fault waits for.
struct Lookout {
    module: usize,
    follower: Option<Follower>,
    edge: Edge,
    /// Edges before this time do not count.
    from: Time,
    seen_at: Option<Time>,
    /// The image that carries what the edge is about.
    image: Direction,
}

impl Observer for Lookout {
    fn topics(&self) -> Topics {
        Topics::SEQUENCES | Topics::HANDED_OVER
    }

    fn observe(&mut self, time: Time, event: &Event<'_>) {
        match (event, &mut self.follower) {
            (&Event::HandedOver { module, direction, bytes, .. }, Some(follower))
                if module == self.module =>
            {
                follower.handed_over(direction, bytes.len())
            }
            (Event::Sequence { direction, step, .. }, Some(follower)) => {
                let is_edge = follower.follow(time, *direction, step, self.edge);
                if is_edge && time >= self.from && self.seen_at.is_none() {
                    let is_answer = matches!(self.edge, Edge::Last | Edge::Acknowledgment);
                    (self.seen_at, self.image) =
                        (Some(time), if is_answer { direction.opposite() } else { *direction });
                }
            }
            _ => {}
        }
    }

    fn pauses(&self) -> bool {
        self.seen_at.is_some()
    }
}

struct Hunt<'h, 'a> {
    subject: &'h Subject<'a>,
    scenario: &'h Scenario,
    run: Run<'h>,
    lookout: Lookout,
    random: Random,
    round_trip: Time,
}

pub(super) fn run(subject: &Subject<'_>, number: u64) -> Trial {
    let mut random = Random::new(subject.seed, &format!("fuzz run {number}"));
    // Now and then a run aims at nothing, for what has no stream.
    let stream = subject
        .streams
        .get(random.below(subject.streams.len() as u64) as usize)
        .filter(|_| random.chance(0.95));
    let busy = stream.map_or(&[][..], |stream| &stream.busy);
    let busy_at = busy
        .get(random.below(busy.len() as u64) as usize)
        .copied()
        .unwrap_or(Time::from_nanos(random.below(subject.horizon.nanos())));
    let mut case = vary::draw(subject, stream, busy_at, &mut random);
    let mix = Mix::draw(subject, stream, &mut random);

    let scenario = case.to_scenario(subject);
    let module = stream.map(|stream| stream.module);
    let plan = module.and_then(|module| scenario.setup.stream_plan(module));
    let follower = module
        .zip(plan)
        .map(|(module, plan)| Follower::new(&plan, scenario.setup.crossing_time(module)));
    let lookout = Lookout {
        module: module.unwrap_or(usize::MAX),
        follower,
        edge: Edge::Sequence,
        from: Time::NEVER,
        seen_at: None,
        image: Direction::Output,
    };
    let round_trip = plan.map_or(scenario.setup.task_cycle * 5, |plan| plan.round_trip);
    let mut hunt = Hunt {
        subject,
        scenario: &scenario,
        run: trial::start(subject, &scenario),
        lookout,
        random,
        round_trip,
    };
    hunt.run.simulation().report_sequences_of(module);
    hunt.inject(&mix, busy_at, &mut case);

    let Hunt { run, mut lookout, .. } = hunt;
    (lookout.from, lookout.seen_at) = (Time::NEVER, None);
    let (breach, end) = trial::finish(subject, &case, run, &mut lookout);
    case.duration = end;
    Trial {
        faults: case.hits.len() as u64,
        module_cycles: end.cycle(scenario.setup.task_cycle) * scenario.setup.modules.len() as u64,
        reached: lookout.follower.map(|follower| follower.reached).unwrap_or_default(),
        case: breach.is_some().then(|| Box::new(case)),
        breach,
    }
}

impl Hunt<'_, '_> {
    /// Runs until the last fault is placed, and decides when the script ends.
    fn inject(&mut self, mix: &Mix, busy_at: Time, case: &mut Case) {
        let (mut from, mut faults_end) = (busy_at, Time::ZERO);
        let mut edge = if self.random.chance(0.1) { Edge::Handshake } else { self.draw_edge() };
        while (case.hits.len() as u64) < mix.faults {
            let Some(time) =
                self.wait_for(edge, if edge == Edge::Handshake { Time::ZERO } else { from })
            else {
                break;
            };
            let hit = self.draw_hit(mix, time);
            let (subject, setup) = (self.subject, &self.scenario.setup);
            faults_end = faults_end.max(hit.end(subject, setup));
            self.run
                .simulation()
                .add_fault(hit.to_fault(subject, setup), hit.period(subject, setup));
            case.hits.push(hit);

            // Mostly the next one hits the recovery; a gentle mix leaves a clean cycle between them.
            from = if mix.is_gentle || self.random.chance(0.7) {
                faults_end
            } else {
                time + Time::NANOSECOND
            };
            edge = if !mix.is_gentle && self.random.chance(0.3) {
                Edge::Handshake
            } else {
                self.draw_edge()
            };
            if self.lookout.follower.is_none() || self.random.chance(0.25) {
                from = from.max(busy_at) + self.round_trip * self.random.below(12);
            }
        }
        if !self.subject.options.expectations {
            // Later traffic can free a stuck message by chance, so it often stops with the faults.
            let more = if self.random.chance(0.5) {
                Time::ZERO
            } else {
                (faults_end - self.run.now()) + self.round_trip * self.random.below(12)
            };
            case.script_end = self.run.now() + more;
            self.run.simulation().end_script(case.script_end);
        }
    }

    fn draw_edge(&mut self) -> Edge {
        use Edge::*;
        let edges = [
            Sequence,
            Sequence,
            FullWindow,
            Tail,
            Tail,
            Last,
            Last,
            Resend,
            Resend,
            Acknowledgment,
        ];
        edges[self.random.below(edges.len() as u64) as usize]
    }

    /// Runs up to the next `edge` from `from` on, or else up to the next traffic of any kind.
    fn wait_for(&mut self, edge: Edge, from: Time) -> Option<Time> {
        let horizon = self.subject.horizon + self.round_trip * 20;
        let horizon =
            if self.subject.options.expectations { self.subject.horizon } else { horizon };
        let from = from.max(self.run.now());
        if self.lookout.follower.is_none() {
            return (from < horizon
                && self.run.advance(from + Time::NANOSECOND, &mut self.lookout))
            .then_some(from);
        }
        let handshake = self.scenario.setup.start_up_time(self.lookout.module);
        let patience = if edge == Edge::Handshake { handshake } else { self.round_trip * 4 };
        for (edge, until) in [(edge, from + patience), (Edge::Sequence, horizon)] {
            (self.lookout.edge, self.lookout.from, self.lookout.seen_at) = (edge, from, None);
            if !self.run.advance(until.min(horizon), &mut self.lookout) {
                return None;
            } else if self.lookout.seen_at.is_some() {
                return self.lookout.seen_at;
            }
        }
        None
    }

    /// A fault for an edge at `time`.
    fn draw_hit(&mut self, mix: &Mix, time: Time) -> Hit {
        let (setup, random) = (&self.scenario.setup, &mut self.random);
        let misses = |target: usize| match self.subject.targets[target].fault.effect {
            Effect::Checksum { input, output, .. } => {
                !if self.lookout.image == Direction::Input { input } else { output }
            }
            _ => false,
        };
        let [first, second] =
            [(); 2].map(|()| mix.targets[random.below(mix.targets.len() as u64) as usize]);
        let target = if misses(first) { second } else { first };
        let own = &self.subject.targets[target];
        let period = setup.fault_cycle(&own.fault.effect);
        let round_trip = self.round_trip.cycles_to_cover(period);
        // What is written now crosses the first bus in the next cycle, and the second one later.
        let offset = if random.chance(if setup.powerlink.is_some() { 0.4 } else { 0.7 }) {
            0
        } else {
            random.below(round_trip.div_ceil(2))
        };
        let burst = round_trip * mix.round_trips;
        let longest = match own.fault.effect {
            Effect::Field { .. } => 1 << random.below(11),
            _ if !mix.is_gentle => burst,
            // Each error adds 8 to a counter that must stay below the threshold.
            Effect::Powerlink { .. } => {
                let threshold = setup.powerlink.as_ref().map(|network| network.error_threshold);
                burst.min(threshold.map_or(1, |threshold| threshold.wrapping_sub(1) / 8).into())
            }
            _ => burst.min(setup.links[setup.modules[self.lookout.module].link].tolerance.into()),
        };
        let (cycles, offset) =
            if self.lookout.edge == Edge::Last && longest > 1 && random.chance(0.7) {
                // The acknowledgments come back just too late to stop the resend.
                let cycles = random.between(2, longest.min(round_trip.saturating_sub(2)));
                (cycles, (round_trip + random.below(2)).saturating_sub(2 + cycles))
            } else {
                (if random.chance(0.3) { 1 } else { random.between(1, longest) }, offset)
            };
        Hit { target, at: (time + Time::NANOSECOND).ceil_to(period) + period * offset, cycles }
    }
}
