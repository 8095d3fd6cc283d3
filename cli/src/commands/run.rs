//! `x2xsim run`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use rayon::prelude::*;
use x2xsim_scenarios::{Error, Scenario, Summary, Time};

use crate::console::{self, Result, Status, Stop};
use crate::driver::{DriverArgs, Pool};
use crate::flags::{self, Jobs};
use crate::output::file::Destinations;
use crate::output::junit::{self, Suite};
use crate::output::{OutputArgs, summary};
use crate::text::count;
use crate::{play, sources};

#[derive(clap::Args)]
pub struct Args {
    /// Files, folders, - for standard input, or example:NAME
    #[arg(value_name = "SCENARIO", required = true)]
    scenarios: Vec<PathBuf>,
    /// Replace the scenario's seed
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Replace the scenario's duration, such as 10s
    #[arg(long, value_name = "D", value_parser = flags::duration)]
    duration: Option<Time>,
    /// Print one line of JSON for each scenario
    #[arg(long, conflicts_with = "ladder")]
    json: bool,
    /// Run quiet cycles too; the results are the same
    #[arg(long)]
    no_skip: bool,
    #[command(flatten)]
    jobs: Jobs,
    #[command(flatten)]
    driver: DriverArgs,
    #[command(flatten)]
    outputs: OutputArgs,
    /// Write the verdicts of all scenarios as JUnit XML
    #[arg(long, value_name = "F.xml")]
    junit: Option<PathBuf>,
}

/// A scenario's name, and how its run ended.
type Ending = (String, Result<Summary>);

pub fn main(args: &Args) -> Result<Status> {
    let paths = sources::expand(&args.scenarios)?;
    if let Some(flag) = args.outputs.first_flag().filter(|_| paths.len() > 1) {
        return Err(Error::new(format!("{flag} takes one scenario, not {}", paths.len()))
            .help("run them one by one")
            .into());
    }
    // Ctrl-C must not leave a temporary file behind, so its handler comes before the first.
    console::interruption();
    let inputs = paths.iter().map(PathBuf::as_path);
    let junit =
        args.junit.as_ref().map(|path| args.outputs.create_another(path, inputs)).transpose()?;
    let is_single = paths.len() == 1 && !args.scenarios[0].is_dir();
    let endings = if is_single {
        vec![run_one(args, &paths[0], true)?]
    } else {
        let bar = console::progress_bar(paths.len() as u64, "{bar:40} {pos}/{len} scenarios");
        let runs = paths.par_iter().map(|path| run_one(args, path, false)).inspect(|_| bar.inc(1));
        args.jobs.install(|| runs.collect::<Result<Vec<_>>>())??
    };
    let suites: Vec<_> = junit.iter().flat_map(|_| &endings).map(|own| suite(args, own)).collect();
    let status = print_endings(args, endings, is_single)?;
    junit.map_or(Ok(()), |file| junit::write(file, &suites))?;
    Ok(status)
}

fn suite(args: &Args, (name, result): &Ending) -> Suite {
    match result {
        Ok(summary) => Suite::of_run(name, summary, args.outputs.compares_with_golden()),
        Err(Stop::Error(error)) => Suite::of_error(name, error),
        Err(_) => Suite::of_error(name, &Error::new("the reader of an output has left")),
    }
}

fn print_endings(args: &Args, endings: Vec<Ending>, is_single: bool) -> Result<Status> {
    let mut statuses = Vec::new();
    for (name, result) in endings {
        statuses.push(match result {
            Ok(summary) => {
                console::print(match (args.json, is_single) {
                    (false, true) => summary::for_people(&name, &summary),
                    (false, false) => summary::for_people(&name, &summary) + "\n",
                    (true, true) => summary.to_json() + "\n",
                    (true, false) => {
                        let mut json = summary.json();
                        json["scenario"] = name.into();
                        format!("{json}\n")
                    }
                })?;
                Status::of(summary.passed())
            }
            Err(stop) => stop.report(),
        });
    }
    if !args.json && !is_single {
        let with = |status| statuses.iter().filter(|&&other| other == status).count();
        let (passed, failed) = (with(Status::Held), with(Status::Broken));
        console::print(format!(
            "{}: {passed} passed, {failed} failed, {} not run\n",
            count(statuses.len(), "scenario"),
            statuses.len() - passed - failed
        ))?;
    }
    Ok(statuses.into_iter().max().unwrap_or(Status::Held))
}

/// What goes wrong with one scenario is part of its ending. An `Err` ends the whole command.
fn run_one(args: &Args, path: &Path, show_progress: bool) -> Result<Ending> {
    let mut scenario = match sources::load(path) {
        Ok(scenario) => scenario,
        Err(error) => return Ok((path.to_string_lossy().into_owned(), Err(error.into()))),
    };
    args.junit.iter().try_for_each(|junit| Destinations::sparing(scenario.files()).claim(junit))?;
    args.seed.into_iter().for_each(|seed| scenario.set_seed(seed));
    args.duration.into_iter().for_each(|duration| scenario.set_duration(duration));
    match run_with_outputs(args, path, &scenario, show_progress) {
        Err(Stop::Interrupted) => Err(Stop::Interrupted),
        result => Ok((scenario.name().to_owned(), result)),
    }
}

fn run_with_outputs(
    args: &Args,
    path: &Path,
    scenario: &Scenario,
    show_progress: bool,
) -> Result<Summary> {
    let pool = args.driver.pool(scenario)?;
    let mut run = play::start(scenario, pool.as_ref());
    let mut outputs = args.outputs.open(path, scenario, &mut run)?;
    if args.no_skip {
        run.simulation().never_skip();
    }
    let started = Instant::now();
    play::to_the_end(scenario, &mut run, &mut outputs, show_progress)?;
    pool.iter().try_for_each(Pool::check_command)?;
    let took = started.elapsed();
    tracing::info!(
        "{}: {} simulated in {took:.2?}, {:.0} times real time",
        scenario.name(),
        run.now(),
        run.now().secs_f64() / took.as_secs_f64()
    );
    outputs.finish(run)
}
