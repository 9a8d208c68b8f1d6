//! The `lariat` command: the library's commands, on Lariat's own catalogue.

fn main() -> std::process::ExitCode {
    lariat_cli::run(lariat_models::catalogue())
}
