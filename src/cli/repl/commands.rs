//! The commands of the REPL, and its help.

use super::session::{Answer, Flow, Session, usage};
use crate::syntax::closest;

pub struct Command {
    pub name: &'static str,
    pub short: &'static str,
    pub argument: &'static str,
    pub summary: &'static str,
    pub action: fn(&mut Session, &str) -> Answer,
}

macro_rules! commands {
    ($($name:literal $short:literal $argument:literal $summary:literal $method:ident)*) => {
        pub const COMMANDS: &[Command] = &[$(Command {
            name: $name,
            short: $short,
            argument: $argument,
            summary: $summary,
            action: |session, argument| session.$method(argument),
        }),*];
    };
}

commands! {
    "list"       "l" ""              "list the enabled transitions" list
    "take"       ""  "N"             "take transition N; the number alone does too" take
    "step"       "s" "[N]"           "take N random transitions, or one" step
    "next"       "n" "[N]"           "run to the next cast, delivery or event, N times" next
    "run"        "r" "[T]"           "run to the end or a breakpoint, or through time T" run
    "until"      "u" "FORMULA"       "run until the formula is true" until
    "break"      ""  "[FORMULA]"     "stop runs where the formula turns true, or list breakpoints" set_breakpoint
    "delete"     ""  "N"             "delete breakpoint N" delete_breakpoint
    "back"       "b" "[N]"           "take back N transitions, or one" back
    "forward"    "f" "[N]"           "take them again" forward
    "undo"       ""  ""              "go back to before the last command that moved" undo
    "goto"       ""  "N"             "go to the state after step N; 0 is the start" go_to
    "history"    ""  "[all]"         "list the events so far, or all steps, with their numbers" history
    "show"       ""  "[NODE]"        "show where all processes stand, or one node in full" show
    "changes"    "c" ""              "show what the last command that moved has changed" changes
    "eval"       "e" "EXPR"          "evaluate an expression, such as rt@a" evaluate
    "properties" ""  ""              "evaluate the properties in this state" properties
    "why"        ""  "N|time|FORMULA" "derive transition N, say why time cannot pass, or explain a formula" why
    "inject"     "i" "EVENT"         "inject a:newpkt(d, b), connect(a, b) or disconnect(a, b)" inject
    "seed"       ""  "N"             "seed the random choices anew" seed
    "save"       ""  "FILE"          "save the steps up to here as a trace" save
    "load"       ""  "FILE"          "start over, and follow a trace" load
    "reload"     ""  ""              "read the file again, and retake the steps that still fit" reload
    "help"       "h" "[COMMAND]"     "list the commands" help
    "quit"       "q" ""              "leave; so does Ctrl-D" quit
}

/// The command that a line means, and its argument.
pub fn parse(line: &str) -> Answer<(&'static Command, &str)> {
    let (word, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
    let named =
        |name: &str| COMMANDS.iter().find(|command| command.name == name || command.short == name);
    let is_event = line.starts_with("connect")
        || line.starts_with("disconnect")
        || line.contains("newpkt") && line.contains(':');
    let (command, argument) = match named(word) {
        _ if word == "exit" => (named("quit"), ""),
        Some(command) if !rest.trim_start().starts_with(':') => (Some(command), rest.trim()),
        _ if line.bytes().all(|byte| byte.is_ascii_digit()) => (named("take"), line),
        _ if is_event => (named("inject"), line),
        _ => (None, ""),
    };
    let Some(command) = command else {
        let help = match closest(word, COMMANDS.iter().map(|command| command.name)) {
            Some(meant) => format!("did you mean `{meant}`?"),
            None => "`help` lists the commands, and `eval` evaluates an expression".to_owned(),
        };
        return Err(usage(format!("there is no command `{word}`")).help(help).into());
    };
    let fits = if argument.is_empty() {
        command.argument.is_empty() || command.argument.starts_with('[')
    } else {
        !command.argument.is_empty()
    };
    if !fits {
        return Err(usage(format!(
            "this command is written `{}`",
            format!("{} {}", command.name, command.argument).trim_end()
        ))
        .into());
    }
    Ok((command, argument))
}

impl Session<'_> {
    fn help(&mut self, topic: &str) -> Answer {
        let shown: Vec<&Command> =
            COMMANDS.iter().filter(|command| topic.is_empty() || command.name == topic).collect();
        if shown.is_empty() {
            return Err(usage(format!("there is no command `{topic}`")).into());
        }
        for command in shown {
            self.console.print(&format!(
                "{:<2} {:<20} {}\n",
                command.short,
                format!("{} {}", command.name, command.argument),
                command.summary
            ));
        }
        if topic.is_empty() {
            self.console.print("Tab completes a name. Ctrl-C stops a run and keeps the session.\n");
        }
        Ok(Flow::Go)
    }

    fn reload(&mut self, _: &str) -> Answer {
        Ok(Flow::Reload)
    }

    fn quit(&mut self, _: &str) -> Answer {
        Ok(Flow::Quit)
    }
}
