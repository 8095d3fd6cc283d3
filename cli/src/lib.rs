//! The `x2xsim` program. To use the simulator as a library, see `x2xsim-scenarios`.

mod commands;
mod console;
mod driver;
mod flags;
mod output;
mod play;
mod sources;
mod text;

use std::process::ExitCode;

use clap::{ArgAction, Parser, Subcommand};
use tracing::Level;

use crate::console::{Status, Stop};

/// A deterministic simulator of an X2X Link and POWERLINK segment.
///
/// Exit status: 0 all held, 1 an expectation or a promise was broken, 2 the input or the call was wrong.
#[derive(Parser)]
#[command(
    name = "x2xsim",
    bin_name = "x2xsim",
    version,
    after_help = "Start with: x2xsim run example:forward-recovery"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Log wall-clock figures; twice, also every fault and change of state
    #[arg(short, long, global = true, action = ArgAction::Count)]
    verbose: u8,
}

#[derive(Subcommand)]
enum Command {
    /// Run scenarios, check them and summarise
    Run(commands::run::Args),
    /// Find mistakes and doubtful settings without running
    Check(commands::check::Args),
    /// Search fault schedules for one that breaks a promise
    Fuzz(commands::fuzz::Args),
    /// Explore every fault schedule of a small Flatstream link
    Verify(commands::verify::Args),
    /// Run a grid of settings, and compare throughput, latency and resends
    Sweep(commands::sweep::Args),
    /// Run live: under lock-step control or against the clock, with bridges to real programs
    Serve(commands::serve::Args),
    /// Print a scenario for an Automation Studio project
    Import(commands::import::Args),
    /// List the built-in scenarios, or print one
    Examples(commands::examples::Args),
    /// Show a module's registers, or list the module types
    Registers(commands::registers::Args),
    /// Print the JSON Schema of a scenario, for editors
    Schema,
    /// Print the completions for a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[doc(hidden)]
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    let level = [Level::WARN, Level::INFO, Level::DEBUG][usize::from(cli.verbose.min(2))];
    tracing_subscriber::fmt()
        .with_max_level(level)
        .with_writer(std::io::stderr)
        .without_time()
        .with_target(false)
        .log_internal_errors(false)
        .init();
    let result = match cli.command {
        Command::Run(args) => commands::run::main(&args),
        Command::Check(args) => commands::check::main(&args),
        Command::Fuzz(args) => commands::fuzz::main(&args),
        Command::Verify(args) => commands::verify::main(&args),
        Command::Sweep(args) => commands::sweep::main(&args),
        Command::Import(args) => commands::import::main(&args),
        Command::Serve(args) => commands::serve::main(&args),
        Command::Examples(args) => commands::examples::main(&args),
        Command::Registers(args) => commands::registers::main(&args),
        Command::Schema => {
            console::print(format_args!("{:#}\n", x2xsim_scenarios::schema::schema()))
                .map(|()| Status::Held)
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(
                shell,
                &mut <Cli as clap::CommandFactory>::command(),
                "x2xsim",
                &mut script,
            );
            console::print(String::from_utf8_lossy(&script)).map(|()| Status::Held)
        }
    };
    ExitCode::from(result.unwrap_or_else(Stop::report) as u8)
}
