//! Real programs: the pytest example, and outside tools on the bridges.

use std::process::Command;

use x2xsim_tests::{Call, repository};

fn pytest(path: &str) {
    let mut command = Command::new("python3");
    command
        .args(["-B", "-m", "pytest", "-p", "no:cacheprovider"])
        .arg(repository(path))
        .env("PYTHONPATH", repository("live-examples"))
        .env("X2XSIM", env!("CARGO_BIN_EXE_x2xsim-under-test"));
    Call::of(&mut command).exits(0);
}

#[test]
#[ignore = "needs pytest"]
fn the_pytest_example_passes() {
    pytest("live-examples");
}

#[test]
#[ignore = "needs pytest, pyserial, pymodbus, python-can and hartip-py"]
fn unmodified_tools_talk_through_the_bridges() {
    pytest("tests/python/test_live_tools.py");
}
