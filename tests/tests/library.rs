//! The library's examples do what they say. Each asserts its own result.

#[path = "../../scenarios/examples/own_module.rs"]
mod own_module;
#[path = "../../scenarios/examples/own_program.rs"]
mod own_program;

#[test]
fn a_module_type_of_ones_own_runs_in_a_scenario() -> Result<(), x2xsim_scenarios::Error> {
    own_module::main()
}

#[test]
fn a_program_of_ones_own_steps_through_a_run() -> Result<(), x2xsim_scenarios::Error> {
    own_program::main()
}
