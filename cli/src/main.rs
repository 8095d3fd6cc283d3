//! The `x2xsim` program.

fn main() -> std::process::ExitCode {
    x2xsim::main()
}
