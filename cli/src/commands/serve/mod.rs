//! `x2xsim serve`. All of it runs on one thread: the network has its turn between two slices of the
//! simulation, and whenever that waits.

mod bridges;
mod engine;
mod listen;
mod network;
mod pace;
mod pipes;
mod splitter;
mod stdio;

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use engine::Engine;
use network::Network;
use pace::Pace;
use x2xsim_scenarios::live::bridge::{exposure, parse_address};
use x2xsim_scenarios::live::{Live, Recorder};
use x2xsim_scenarios::{Error, Scenario, Summary, Time, printable};

use crate::console::{self, Result, Status};
use crate::output::file::OutputFile;
use crate::output::{OutputArgs, summary};
use crate::{flags, sources};

#[derive(clap::Args)]
pub struct Args {
    /// A file, or example:NAME
    #[arg(value_name = "SCENARIO")]
    scenario: PathBuf,
    /// Take lock-step lines from standard input, and answer on standard output
    #[arg(long)]
    stdio: bool,
    /// Take lock-step lines over TCP: a port on loopback, or IP:PORT; port 0 takes a free one
    #[arg(long, value_name = "ADDR", conflicts_with = "stdio", value_parser = address_argument)]
    listen: Option<SocketAddr>,
    /// Simulated seconds in each second [default: 1; in lock-step, as fast as it can]
    #[arg(long, value_name = "X", value_parser = pace::speed_argument)]
    speed: Option<f64>,
    /// Write a scenario that replays the run
    #[arg(long, value_name = "F.toml")]
    record: Option<PathBuf>,
    /// Replace the scenario's seed
    #[arg(long, value_name = "N")]
    // A recording has to hold it as a TOML integer.
    #[arg(value_parser = clap::value_parser!(u64).range(..=i64::MAX as u64))]
    seed: Option<u64>,
    /// Replace the scenario's duration, such as 8h; in lock-step the client ends the run
    #[arg(long, value_name = "D", value_parser = flags::duration)]
    duration: Option<Time>,
    /// Print the summary as a last line of JSON
    #[arg(long, conflicts_with = "ladder")]
    json: bool,
    #[command(flatten)]
    outputs: OutputArgs,
}

fn address_argument(text: &str) -> std::result::Result<SocketAddr, String> {
    parse_address(text).map_err(|error| error.brief())
}

pub fn main(args: &Args) -> Result<Status> {
    let scenario = load(args)?;
    let ending = engine::Ending::watch();
    let inputs = scenario.files().chain([args.scenario.as_path()]);
    let recording =
        args.record.as_ref().map(|path| args.outputs.create_another(path, inputs)).transpose()?;
    let mut run = scenario.start();
    let outputs = args.outputs.open(&args.scenario, &scenario, &mut run)?;

    let network = Network::new()?;
    let (links, mut places) = bridges::open(&scenario, &network)?;
    let listening = args.listen.map(|address| listen::open(address, &network)).transpose()?;
    places.extend(listening.iter().map(|own| format!("controller is at {}", own.address)));
    if !args.stdio || !places.is_empty() {
        console::note(places.into_iter().map(|place| place + "\n").collect::<String>() + "ready");
    }
    let is_lock_step = args.stdio || args.listen.is_some();
    let speed = args.speed.or((!is_lock_step).then_some(1.0));
    let pace = speed.map(|speed| Pace::new(speed, scenario.setup().task_cycle, is_lock_step));
    let live = Live::new(run, recording.is_some());
    let mut engine = Engine::new(live, outputs, network, links, pace, ending);
    let mut served = Ok(());
    match listening {
        Some(listening) => listening.serve(&mut engine),
        None if args.stdio => served = stdio::serve(&mut engine),
        None => engine.run_to(scenario.duration()),
    }

    let (summary, recorder) = engine.finish(scenario.setup().task_cycle);
    if let (Some(file), Some(recorder), Some(path)) = (recording, recorder, &args.record) {
        write_recording(file, path, &recorder, &scenario, summary.as_ref().ok())?;
    }
    let summary = served.and(summary)?;
    match (args.json, args.stdio) {
        (true, _) => console::print(summary.to_json() + "\n")?,
        // Standard output belongs to the client.
        (false, true) => console::note(summary::for_people(scenario.name(), &summary).trim_end()),
        (false, false) => console::print(summary::for_people(scenario.name(), &summary))?,
    }
    Ok(Status::of(summary.passed()))
}

fn load(args: &Args) -> Result<Scenario> {
    if args.stdio && args.scenario == Path::new("-") {
        let error =
            Error::new("standard input cannot carry both the scenario and the lock-step lines");
        return Err(error.help("name a file, or use --listen").into());
    }
    let mut scenario = sources::read(&args.scenario)?;
    sources::show_warnings(&scenario);
    args.listen.and_then(exposure).into_iter().for_each(console::note);
    args.seed.into_iter().for_each(|seed| scenario.set_seed(seed));
    args.duration.into_iter().for_each(|duration| scenario.set_duration(duration));
    if args.record.is_some() && scenario.spare_state_files() {
        console::note(
            "note: the state files stay as they are, because the recording starts from them; \
             `x2xsim run` on it brings them up to date",
        );
    }
    Ok(scenario)
}

fn write_recording(
    mut file: OutputFile,
    path: &Path,
    recorder: &Recorder,
    scenario: &Scenario,
    summary: Option<&Summary>,
) -> Result<()> {
    let text = recorder.text(scenario, summary, path.parent().unwrap_or(Path::new("")))?;
    file.put(&text);
    file.commit()?;
    tracing::info!("recorded {}", printable(&path.to_string_lossy()));
    Ok(())
}
