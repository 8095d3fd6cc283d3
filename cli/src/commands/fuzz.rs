//! `x2xsim fuzz`.

use std::fmt::Write as _;
use std::io::Write as _;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use serde_json::{Map, json};
use x2xsim_scenarios::fuzz::{Campaign, Failure, MakeDriver, Share, Situation, Tally, Vary};
use x2xsim_scenarios::{Error, Scenario, Time, printable};

use super::run::Jobs;
use crate::console::{self, Result, Status, Stop, count};
use crate::driver::{DriverArgs, Pool};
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
    #[arg(long, value_name = "D", value_parser = console::duration_argument)]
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
    #[arg(long, value_name = "WHAT,..", value_delimiter = ',', value_parser = |name: &str| name.parse::<Vary>().map_err(|error| error.brief()))]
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

/// A failure, and the file that it was written to.
struct Finding {
    failure: Failure,
    path: PathBuf,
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
    junit.map_or(Ok(()), |file| junit::write(file, &[to_junit(&scenario, &findings)]))?;

    let never: Vec<_> = Situation::ALL
        .iter()
        .zip(tally.reached)
        .filter(|(_, runs)| *runs == 0 && campaign.has_streams())
        .collect();
    for (name, advice) in never.into_iter().map(|(situation, _)| situation.describe()) {
        console::note(format!("warning: never reached: {name}; {advice}, or more runs"));
    }
    console::print(if args.json {
        to_json(seed, &tally, &findings)
    } else {
        for_people(args, &scenario, &campaign, seed, &tally, &findings)
    })?;
    Ok(if findings.is_empty() && was_interrupted {
        Status::Interrupted
    } else {
        Status::of(findings.is_empty())
    })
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
    let _ = file.write_all(text.as_bytes());
    file.commit()?;
    Ok(Finding { failure, path })
}

fn to_json(seed: u64, tally: &Tally, findings: &[Finding]) -> String {
    let finding = |Finding { failure, path }: &Finding| {
        json!({
            "violation": failure.violation,
            "faults": failure.faults,
            "scenario": path.to_string_lossy(),
            "kind": failure.kind,
            "runs": failure.runs,
            "repeatable": failure.is_repeatable,
            "story": failure.story,
        })
    };
    let reached: Map<_, _> = Situation::ALL
        .iter()
        .zip(tally.reached)
        .map(|(situation, runs)| (situation.describe().0.replace(' ', "_"), runs.into()))
        .collect();
    let failures: Vec<_> = findings.iter().map(finding).collect();
    format!(
        "{}\n",
        json!({ "runs": tally.runs, "failures": failures, "seed": seed, "faults": tally.faults, "reached": reached })
    )
}

fn to_junit(scenario: &Scenario, findings: &[Finding]) -> junit::Suite {
    let failed = |Finding { failure, path }: &Finding| {
        let text =
            format!("{}\n{}\n{}", failure.violation, failure.story.join("\n"), path.display());
        junit::Case { name: failure.kind.clone(), outcome: junit::Outcome::Failed(text) }
    };
    let passed = findings
        .is_empty()
        .then(|| junit::Case { name: "fuzz".to_owned(), outcome: junit::Outcome::Passed });
    junit::Suite {
        name: scenario.name().to_owned(),
        cases: findings.iter().map(failed).chain(passed).collect(),
    }
}

fn for_people(
    args: &Args,
    scenario: &Scenario,
    campaign: &Campaign<'_>,
    seed: u64,
    tally: &Tally,
    findings: &[Finding],
) -> String {
    let horizon = campaign.horizon().ceil_to(scenario.setup().task_cycle);
    let mut text = format!(
        "{}: {} with {}, aimed at the first {horizon}, seed {seed}\n",
        printable(scenario.name()),
        count(tally.runs, "run"),
        count(tally.faults, "fault")
    );
    if tally.ended_by_hang {
        text += "The campaign ended at the driver's first hang.\n";
    }
    if campaign.has_streams() {
        let row = |(situation, runs): (&Situation, u64)| {
            vec![
                format!("  {}", situation.describe().0),
                if runs == 0 { "never".to_owned() } else { runs.to_string() },
            ]
        };
        let rows: Vec<_> = [vec!["Reached".to_owned(), "runs".to_owned()]]
            .into_iter()
            .chain(Situation::ALL.iter().zip(tally.reached).map(row))
            .collect();
        let _ = write!(text, "\n{}", console::table(&rows, "", |column| column == 1));
    }
    for Finding { failure, path } in findings {
        let _ = writeln!(
            text,
            "\n{}: {}, shrunk to {}",
            failure.kind,
            count(failure.runs, "run"),
            count(failure.faults, "fault")
        );
        for line in failure
            .violation
            .lines()
            .map(str::to_owned)
            .chain(failure.story.iter().map(|line| format!("  {line}")))
        {
            let _ = writeln!(text, "  {line}");
        }
        if !failure.is_repeatable {
            text += "  It did not fail again: does the driver keep anything from one run to the next?\n";
        }
        let driver = args
            .driver
            .command()
            .map_or_else(String::new, |command| format!(" --driver {}", quoted(command)));
        let _ = writeln!(text, "  x2xsim run {}{driver}", quoted(&path.to_string_lossy()));
    }
    text + if findings.is_empty() { "\npassed\n" } else { "\nFAILED\n" }
}

/// As one word of a POSIX shell.
fn quoted(word: &str) -> String {
    let is_plain = word
        .chars()
        .all(|character| character.is_ascii_alphanumeric() || "/._-".contains(character));
    if is_plain { word.to_owned() } else { format!("'{}'", word.replace('\'', "'\\''")) }
}
