//! `x2xsim run`.

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use rayon::prelude::*;
use x2xsim_scenarios::{Error, Scenario, Summary, Time};

use crate::console::{self, Result, Status, Stop, count};
use crate::driver::{DriverArgs, Pool};
use crate::output::{OutputArgs, Outputs, summary};
use crate::sources;

/// The task cycles between two looks at the progress bar, the outputs and Ctrl-C.
const SLICE: u64 = 10_000;

#[derive(clap::Args)]
pub struct Args {
    /// Files, folders, - for standard input, or example:NAME
    #[arg(value_name = "SCENARIO", required = true)]
    scenarios: Vec<PathBuf>,
    /// Replace the scenario's seed
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Replace the scenario's duration, such as 10s
    #[arg(long, value_name = "D", value_parser = console::duration_argument)]
    duration: Option<Time>,
    /// Print one line of JSON for each scenario
    #[arg(long)]
    json: bool,
    /// Run quiet cycles too; the results are the same
    #[arg(long)]
    no_skip: bool,
    #[command(flatten)]
    driver: DriverArgs,
    #[command(flatten)]
    outputs: OutputArgs,
}

pub fn main(args: &Args) -> Result<Status> {
    let paths = sources::expand(&args.scenarios)?;
    if let [path] = paths.as_slice()
        && !args.scenarios[0].is_dir()
    {
        let (scenario, summary) = run_one(args, path, true)?;
        console::print(if args.json {
            summary.to_json() + "\n"
        } else {
            summary::for_people(scenario.name(), &summary)
        })?;
        return Ok(Status::of(summary.passed()));
    }
    if let Some(flag) = args.outputs.first_flag().filter(|_| paths.len() > 1) {
        return Err(Error::new(format!("{flag} takes one scenario, not {}", paths.len()))
            .help("run them one by one")
            .into());
    }
    let bar = console::progress_bar(paths.len() as u64, "{bar:40} {pos}/{len} scenarios");
    let results: Vec<_> = paths
        .par_iter()
        .map(|path| run_one(args, path, false).map(|(_, summary)| summary))
        .inspect(|_| bar.inc(1))
        .collect();
    drop(bar);
    let mut statuses = Vec::new();
    for (path, result) in paths.iter().zip(results) {
        statuses.push(match result {
            Ok(summary) => {
                console::print(one_of_many(args, &path.to_string_lossy(), &summary))?;
                Status::of(summary.passed())
            }
            Err(stop) => stop.report(),
        });
    }
    if !args.json {
        let with = |status| statuses.iter().filter(|&&other| other == status).count();
        let (passed, failed) = (with(Status::Held), with(Status::Broken));
        console::print(format!(
            "{}: {passed} passed, {failed} failed, {} not run\n",
            count(paths.len(), "scenario"),
            paths.len() - passed - failed
        ))?;
    }
    Ok(statuses.into_iter().max().unwrap_or(Status::Held))
}

fn one_of_many(args: &Args, name: &str, summary: &Summary) -> String {
    if !args.json {
        return summary::for_people(name, summary) + "\n";
    }
    let mut json = summary.json();
    json["scenario"] = name.into();
    format!("{json}\n")
}

fn run_one(args: &Args, path: &Path, show_progress: bool) -> Result<(Scenario, Summary)> {
    let mut scenario = sources::load(path)?;
    args.seed.into_iter().for_each(|seed| scenario.set_seed(seed));
    args.duration.into_iter().for_each(|duration| scenario.set_duration(duration));
    let interrupted = console::interruption();
    let pool = args.driver.pool(&scenario)?;
    let mut run = scenario.start();
    pool.iter().for_each(|pool| run.use_driver(&|| pool.lend()));
    let mut outputs = args.outputs.open(path, &scenario, &mut run)?;
    if args.no_skip {
        run.simulation().never_skip();
    }

    let (end, started) = (scenario.duration(), Instant::now());
    let mut bar = None;
    while run.now() < end {
        let until = end.min(run.simulation().next_work() + scenario.setup().task_cycle * SLICE);
        if !run.advance(until, &mut outputs) || outputs.has_failed() {
            break;
        } else if interrupted.load(Ordering::Relaxed) {
            return Err(Stop::Interrupted);
        } else if show_progress && started.elapsed() > Duration::from_millis(500) {
            let bar = bar.get_or_insert_with(|| {
                console::progress_bar(end.micros(), "{bar:40} {percent}% simulated, {eta} to go")
            });
            bar.set_position(until.micros());
        }
    }
    drop(bar);
    pool.iter().try_for_each(Pool::check_command)?;
    let took = started.elapsed();
    tracing::info!(
        "{}: {} simulated in {took:.2?}, {:.0} times real time",
        scenario.name(),
        run.now(),
        run.now().secs_f64() / took.as_secs_f64()
    );
    let summary = Outputs::finish(outputs, run)?;
    Ok((scenario, summary))
}
