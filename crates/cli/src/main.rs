use std::process::ExitCode;

fn main() -> ExitCode {
    evensplit_cli::run(std::env::args_os()).into()
}
