//! `tawn repl`.

mod commands;
mod input;
mod inspect;
mod path;
mod running;
mod session;
mod traces;

use super::common::Common;
use super::console::{Console, catch_ctrl_c};
use super::{Exit, Exited};
use input::Input;
use session::{Flow, Session, Settings};

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    common: Common,

    /// Begin at the end of this trace, with its network and settings
    #[arg(long, value_name = "FILE")]
    trace: Option<std::path::PathBuf>,
}

pub fn main(Arguments { common, trace }: &Arguments, console: &mut Console) -> Exited {
    let opened =
        trace.as_ref().map(|path| super::replay::open(common, Some(path), console)).transpose()?;
    let (common, mut trace) =
        opened.map_or((common.clone(), None), |(common, file)| (common, Some(file)));
    let mut loaded = common.load(console)?;
    let mut input = Input::open(console)?;
    let mut settings = Settings::new(&common, catch_ctrl_c());
    loop {
        let (specification, mut model) = loaded;
        model.semantics.keeps_deliveries = true;
        // The events of a scenario are drawn only so far.
        settings.until = common.until.or(model.script.timeline.cut_at.map(|cut| cut - 1));
        let mut session = Session::new(&specification, &model, settings, console);
        input.complete_from(&specification, &model);
        session.greet(trace.as_ref());
        loaded = loop {
            let flow =
                input.next_line(session.console).map_or(Flow::Quit, |line| session.execute(&line));
            match flow {
                Flow::Go => {}
                // A file with errors leaves the session as it was.
                Flow::Reload => match common.load(session.console) {
                    Ok(loaded) => break loaded,
                    Err(_) => session.settings.has_failed = true,
                },
                Flow::Quit if session.settings.has_failed && input.is_piped() => {
                    return Err(Exit::BadInput);
                }
                Flow::Quit => return Ok(Exit::Done),
            }
        };
        trace = Some(session.recorded());
        settings = session.settings;
    }
}
