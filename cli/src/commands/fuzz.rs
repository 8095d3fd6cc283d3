//! `x2xsim fuzz`.

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use x2xsim_scenarios::fuzz::{Campaign, Failure, MakeDriver, Share, Tally, Vary};
use x2xsim_scenarios::{Error, Scenario, Time};

use crate::console::{self, Result, Status, Stop};
use crate::driver::{DriverArgs, Pool};
use crate::flags::{self, Jobs};
use crate::output::campaign::{Finding, Results};
use crate::output::file::Destinations;
use crate::output::{junit, report};
use crate::sources;

const USUAL_RUNS: u64 = 1000;

#[derive(clap::Args)]
pub struct Args {
    /// A file, - for standard input, or example:NAME
    scenario: PathBuf,
    /// The runs of all shards together. Default: 1000, or no limit with --time
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    runs: Option<u64>,
    /// Stop after this much wall-clock time
    #[arg(long, value_name = "D", value_parser = flags::duration)]
    time: Option<Time>,
    /// The seed of the campaign. Default: the scenario's
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    #[command(flatten)]
    jobs: Jobs,
    /// Make only every Nth run: part I, from 1 to N (0 is the same as N)
    #[arg(long, value_name = "I/N", value_parser = shard_argument)]
    shard: Option<(u64, u64)>,
    /// The folder for the shrunk scenarios
    #[arg(long, value_name = "DIR", default_value = "fuzz-failures")]
    out: PathBuf,
    /// The types of fault to draw from. Default: as in [fuzz], or all that apply
    #[arg(long, value_name = "TYPE,..", value_delimiter = ',')]
    faults: Vec<String>,
    /// Also vary mtu, mode, forward, forward_delay, task_cycle, size, tolerance, or all
    #[arg(long, value_name = "WHAT,..", value_delimiter = ',')]
    #[arg(value_parser = |name: &str| name.parse::<Vary>().map_err(|error| error.brief()))]
    vary: Vec<Vary>,
    /// Keep the scenario's script whole, and check its expectations too
    #[arg(long)]
    expectations: bool,
    #[command(flatten)]
    driver: DriverArgs,
    /// Write an HTML report beside each shrunk scenario
    #[arg(long)]
    report: bool,
    /// Write the result as JUnit XML
    #[arg(long, value_name = "F")]
    junit: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

fn shard_argument(text: &str) -> std::result::Result<(u64, u64), String> {
    let numbers =
        text.split_once('/').and_then(|(part, parts)| part.parse().ok().zip(parts.parse().ok()));
    let shard = numbers
        .filter(|&(part, parts): &(u64, u64)| (1..=1_000_000).contains(&parts) && part <= parts);
    shard.ok_or_else(|| "write part and number of parts, such as 2/8".to_owned())
}

pub fn main(args: &Args) -> Result<Status> {
    let scenario = sources::load(&args.scenario)?;
    let mut options = scenario.fuzz_options();
    options.vary.extend(&args.vary);
    options.expectations |= args.expectations;
    if !args.faults.is_empty() {
        options.faults.clone_from(&args.faults);
    }
    let pool = args.driver.pool(&scenario)?;
    let lend = pool.as_ref().map(|pool| || pool.lend());
    let seed = args.seed.unwrap_or(scenario.setup().seed);
    let campaign =
        Campaign::new(&scenario, &options, seed, lend.as_ref().map(|lend| lend as MakeDriver<'_>))?;
    if !campaign.has_streams() && !options.expectations {
        console::note(
            "warning: no module has a stream, so there is no promise to break; --expectations checks the scenario's own",
        );
    }
    check_folder(&args.out)?;
    let mut destinations = Destinations::sparing(scenario.files().chain([args.scenario.as_path()]));
    let junit = args.junit.as_ref().map(|path| destinations.create(path)).transpose()?;

    let interrupted = console::interruption();
    let tally = args.jobs.install(|| search(args, &campaign, pool.as_ref()))?;
    pool.iter().try_for_each(Pool::check_command)?;
    // Ctrl-C has ended the search. A second one only cuts the shrinking short.
    let was_interrupted = interrupted.swap(false, Ordering::Relaxed);
    let mut findings = Vec::new();
    for failure in
        args.jobs.install(|| campaign.failures(&tally, &|| interrupted.load(Ordering::Relaxed)))?
    {
        let finding = save(args, &scenario, &campaign, seed, failure, &mut destinations)?;
        if args.report {
            report::write(
                &sources::read(&finding.path)?,
                pool.as_ref(),
                destinations.create(&finding.path.with_extension("html"))?,
            )?;
        }
        findings.push(finding);
    }
    let (scenario, campaign, driver) = (&scenario, &campaign, args.driver.command());
    let results = Results { scenario, campaign, seed, driver, tally, findings };
    junit.map_or(Ok(()), |file| junit::write(file, &[results.suite()]))?;
    results.warnings().for_each(console::note);
    console::print(if args.json { format!("{}\n", results.json()) } else { results.for_people() })?;
    let passed = results.findings.is_empty();
    Ok(if passed && was_interrupted { Status::Interrupted } else { Status::of(passed) })
}

/// Finds out before the search, not after it, that the results could not be kept.
fn check_folder(folder: &Path) -> Result<()> {
    let existing = folder.ancestors().find(|path| path.exists()).unwrap_or(Path::new("."));
    tempfile::tempfile_in(existing).map(drop).map_err(|cause| {
        Error::new(format!("cannot write into {}: {}", folder.display(), cause.kind()))
            .help("choose another --out")
            .into()
    })
}

fn search(args: &Args, campaign: &Campaign<'_>, pool: Option<&Pool>) -> Tally {
    let runs = args.runs.unwrap_or(if args.time.is_some() { u64::MAX } else { USUAL_RUNS });
    let share = args.shard.map_or(Share::whole(runs), |(part, shards)| Share {
        runs,
        remainder: (part + shards - 1) % shards,
        shards,
    });
    let bar = console::progress_bar(
        share.count(),
        if runs == u64::MAX {
            "{spinner} {pos} runs in {elapsed}"
        } else {
            "{bar:40} {pos}/{len} runs, {eta} to go"
        },
    );
    let (started, interrupted) = (Instant::now(), console::interruption());
    let limit = args.time.map_or(Duration::MAX, |time| Duration::from_nanos(time.nanos()));
    let go_on = || {
        bar.inc(1);
        !interrupted.load(Ordering::Relaxed)
            && started.elapsed() < limit
            && pool.is_none_or(|pool| pool.check_command().is_ok())
    };
    let tally = campaign.search(share, &go_on);
    drop(bar);
    let took = started.elapsed();
    tracing::info!(
        "{} runs in {took:.2?}, {:.0} a second",
        tally.runs,
        tally.runs as f64 / took.as_secs_f64()
    );
    tally
}

/// Writes a failure as a scenario, with its story in a comment.
fn save(
    args: &Args,
    scenario: &Scenario,
    campaign: &Campaign<'_>,
    seed: u64,
    failure: Failure,
    destinations: &mut Destinations,
) -> Result<Finding> {
    let plain = |text: &str| {
        text.chars()
            .take(80)
            .map(|character| if character.is_alphanumeric() { character } else { '-' })
            .collect::<String>()
    };
    let stem = Path::new(scenario.name().trim_start_matches("example:"))
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy();
    let path = args.out.join(format!(
        "{}-{}-{seed}-{}.toml",
        plain(&stem).trim_start_matches('-'),
        plain(&failure.kind),
        failure.run
    ));
    std::fs::create_dir_all(&args.out)
        .map_err(|cause| Stop::cannot_write(args.out.display(), &cause))?;
    let heading = format!(
        "Found by x2xsim fuzz with seed {seed} in run {}, and shrunk.\n{}\n\n{}",
        failure.run,
        failure.violation,
        failure.story.join("\n")
    );
    let text = campaign.scenario_text(&failure, &args.out, heading.trim_end())?;
    let mut file = destinations.create(&path)?;
    file.put(&text);
    file.commit()?;
    Ok(Finding { failure, path })
}
