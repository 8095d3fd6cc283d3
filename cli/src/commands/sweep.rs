//! `x2xsim sweep`.

use std::path::PathBuf;
use std::sync::atomic::Ordering;

use rayon::prelude::*;
use x2xsim_core::monitor::Direction;
use x2xsim_scenarios::sweep::{Axis, Figures, Grid};
use x2xsim_scenarios::{Error, Scenario, Time, did_you_mean};

use crate::console::{self, Result, Status, Stop};
use crate::driver::{DriverArgs, Pool};
use crate::flags::{self, Jobs};
use crate::output::Outputs;
use crate::output::file::{Destinations, OutputFile};
use crate::output::grid::{Results, plot};
use crate::output::ladder::step::Stream;
use crate::{play, sources};

/// The different warnings that are shown.
const SHOWN_WARNINGS: usize = 5;
/// The points that are checked between two looks at Ctrl-C.
const BATCH: usize = 64;

#[derive(clap::Args)]
pub struct Args {
    /// A file, - for standard input, or example:NAME
    scenario: PathBuf,
    /// A setting and its values, such as com.Forward=1..7 or x2x.cycle=400us,1ms; may be repeated
    #[arg(long, value_name = "KEY=VALUES", required = true)]
    #[arg(value_parser = |text: &str| Axis::parse(text).map_err(|error| error.brief()))]
    vary: Vec<Axis>,
    /// The runs of each combination, each with the next seed
    #[arg(long, value_name = "N", default_value_t = 3)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=1_000_000))]
    seeds: u64,
    /// Replace the scenario's seed, which is the first
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Replace the scenario's duration, such as 10s
    #[arg(long, value_name = "D", value_parser = flags::duration)]
    duration: Option<Time>,
    #[command(flatten)]
    jobs: Jobs,
    #[command(flatten)]
    driver: DriverArgs,
    /// Show only this module or direction, such as com or com.output; may be repeated
    #[arg(long, value_name = "NAME")]
    stream: Vec<String>,
    /// Write the table as CSV
    #[arg(long, value_name = "F.csv")]
    csv: Option<PathBuf>,
    /// Plot throughput, latency and resends of the first stream in the table
    #[arg(long, value_name = "F.svg")]
    plot: Option<PathBuf>,
}

pub fn main(args: &Args) -> Result<Status> {
    let scenario = sources::read(&args.scenario)?;
    scenario.refuse_bridges()?;
    let grid = Grid::new(&scenario, &args.vary)?;
    check_flags(args, &grid)?;
    let survey = args.jobs.install(|| Survey::of(args, &grid))??;
    let chosen = survey.choose(args)?;
    let inputs = survey.files.iter().chain([&args.scenario]).map(PathBuf::as_path);
    let mut destinations = Destinations::sparing(inputs.chain(scenario.files()));
    let mut create = |path: &Option<PathBuf>| path.as_ref().map(|path| destinations.create(path));
    let (mut csv, mut picture) = (create(&args.csv).transpose()?, create(&args.plot).transpose()?);

    let figures = run(args, &grid)?;
    let has_traffic = |name: &String| {
        let mut flows = figures.iter().flat_map(|own| &own.flows);
        flows.any(|flow| flow.messages + flow.resends > 0 && flow.name() == *name)
    };
    let busy: Vec<_> = chosen.iter().filter(|name| has_traffic(name)).cloned().collect();
    let plotted = busy.first().or(chosen.first()).cloned();
    let streams = if args.stream.is_empty() && !busy.is_empty() { busy } else { chosen };
    let results = Results { grid: &grid, figures, streams };

    console::print(results.for_people())?;
    csv.iter_mut().for_each(|file| results.write_csv(file));
    if let Some((file, stream)) = picture.as_mut().zip(plotted) {
        file.put(&plot::draw(&results, &stream));
    }
    OutputFile::commit_all(csv.into_iter().chain(picture).collect())?;
    Ok(Status::of(results.figures.iter().all(|own| own.failure.is_none())))
}

fn check_flags(args: &Args, grid: &Grid<'_>) -> Result<()> {
    for (key, is_given) in [("seed", args.seed.is_some()), ("duration", args.duration.is_some())] {
        if is_given && args.vary.iter().flat_map(|axis| &axis.keys).any(|varied| varied == key) {
            let error = Error::new(format!("--{key} would replace the `{key}` that is varied"));
            return Err(error.help("leave one of them out").into());
        }
    }
    Ok(args.plot.iter().try_for_each(|_| plot::check(grid))?)
}

fn run(args: &Args, grid: &Grid<'_>) -> Result<Vec<Figures>> {
    let pool = args.driver.pool(&grid.read(0)?)?;
    let runs = grid.points() as u64 * args.seeds;
    let bar = console::progress_bar(runs, "{bar:40} {pos}/{len} runs, {eta} to go");
    let prepare = |scenario: &mut Scenario| {
        args.seed.into_iter().for_each(|seed| scenario.set_seed(seed));
        args.duration.into_iter().for_each(|duration| scenario.set_duration(duration));
    };
    args.jobs.install(|| {
        grid.run(args.seeds, prepare, |scenario| {
            let mut run = play::start(scenario, pool.as_ref());
            play::to_the_end(scenario, &mut run, &mut Outputs::default(), false)?;
            pool.iter().try_for_each(Pool::check_command)?;
            bar.inc(1);
            Ok(run.finish())
        })
    })?
}

/// What the points of a sweep have, all together.
#[derive(Default)]
struct Survey {
    streams: Vec<String>,
    files: Vec<PathBuf>,
    warnings: Vec<String>,
}

impl Survey {
    /// Reads every point, so that a wrong value costs no time, and shows the first warnings.
    fn of(args: &Args, grid: &Grid<'_>) -> Result<Self> {
        let mut all = Self::default();
        for first in (0..grid.points()).step_by(BATCH) {
            if console::interruption().load(Ordering::Relaxed) {
                return Err(Stop::Interrupted);
            }
            let points = first..grid.points().min(first + BATCH);
            let read = |point| Self::of_point(args, &grid.read(point)?);
            let surveys: Vec<_> = points.clone().into_par_iter().map(read).collect();
            for (point, survey) in points.zip(surveys) {
                let Self { streams, files, warnings } = survey?;
                add_new(&mut all.streams, streams);
                add_new(&mut all.files, files);
                for warning in warnings {
                    if all.warnings.len() < SHOWN_WARNINGS && !all.warnings.contains(&warning) {
                        let text = format!("warning: with {}: {warning}", grid.describe(point));
                        console::note(x2xsim_scenarios::printable(&text));
                        all.warnings.push(warning);
                    }
                }
            }
        }
        Ok(all)
    }

    fn of_point(args: &Args, scenario: &Scenario) -> Result<Self> {
        args.driver.pool(scenario)?;
        let streams = Stream::all(scenario)
            .flat_map(|stream| Direction::BOTH.map(|way| format!("{}.{way}", stream.name)));
        Ok(Self {
            streams: streams.collect(),
            files: scenario.files().map(PathBuf::from).collect(),
            warnings: scenario.warnings().iter().map(Error::brief).collect(),
        })
    }

    /// The directions that `--stream` names, or else all.
    fn choose(&self, args: &Args) -> Result<Vec<String>> {
        let names = |name: &str, stream: &str| {
            let module = stream.split('.').next().unwrap_or_default();
            [stream, module].iter().any(|own| own.to_lowercase() == name.to_lowercase())
        };
        let is_unknown = |name: &&String| !self.streams.iter().any(|stream| names(name, stream));
        if let Some(name) = args.stream.iter().find(is_unknown) {
            let error = Error::new(format!("there is no stream `{name}`"));
            return Err(error.help(did_you_mean(name, &self.streams)).into());
        } else if args.plot.is_some() && self.streams.is_empty() {
            let error = Error::new("there is no stream for --plot to show");
            return Err(error.help("set InputMTU and OutputMTU of a module").into());
        }
        let is_chosen = |stream: &&String| {
            args.stream.is_empty() || args.stream.iter().any(|name| names(name, stream))
        };
        Ok(self.streams.iter().filter(is_chosen).cloned().collect())
    }
}

fn add_new<T: PartialEq>(all: &mut Vec<T>, items: Vec<T>) {
    for item in items {
        if !all.contains(&item) {
            all.push(item);
        }
    }
}
