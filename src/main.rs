use std::process::ExitCode;

fn main() -> ExitCode {
    spren_client::main(spren_daemon::serve)
}
