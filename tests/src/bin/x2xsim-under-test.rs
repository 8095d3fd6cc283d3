//! The `x2xsim` program. Cargo builds a binary for tests only in the tests' own package.

fn main() -> std::process::ExitCode {
    x2xsim::main()
}
