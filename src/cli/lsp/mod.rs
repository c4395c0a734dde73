//! `tawn lsp`: the language server, on standard input and output.

mod features;
mod places;
mod workspace;

use std::io::{self, BufReader};
use std::sync::mpsc::{Receiver, channel};

use lsp_server::{ErrorCode, Message, Notification, Request, Response};
use serde_json::{Value as Json, json};

use super::console::Console;
use super::{Exit, Exited};
use crate::syntax::format::Notation;
use crate::syntax::{Code, Diagnostic};
use workspace::Workspace;

#[derive(clap::Args)]
pub struct Arguments {
    /// Format with the paper's symbols
    #[arg(long)]
    symbols: bool,
    /// Some editors pass this; it is the only transport
    #[arg(long, hide = true)]
    stdio: bool,
}

/// Messages are read ahead, so that a burst of keystrokes is checked once.
fn incoming() -> Receiver<io::Result<Message>> {
    let (sender, receiver) = channel();
    std::thread::spawn(move || {
        let mut input = BufReader::new(io::stdin());
        std::iter::from_fn(|| Message::read(&mut input).transpose())
            .all(|message| sender.send(message).is_ok())
    });
    receiver
}

pub fn main(arguments: &Arguments, console: &mut Console) -> Exited {
    let (messages, mut workspace) = (incoming(), Workspace::default());
    let notation = if arguments.symbols { Notation::Paper } else { Notation::Ascii };
    let mut is_shut_down = false;
    while !console.is_closed() {
        let next = messages.try_recv().or_else(|_| {
            publish(&mut workspace, console);
            messages.recv()
        });
        match next {
            Ok(Ok(Message::Request(Request { id, method, params }))) => {
                publish(&mut workspace, console);
                let result = match &*method {
                    _ if is_shut_down => {
                        Err((ErrorCode::InvalidRequest, "the server is shut down"))
                    }
                    "initialize" => Ok(capabilities()),
                    "shutdown" => Ok(Json::Null),
                    _ => features::answer(&workspace, &method, &params, notation),
                };
                is_shut_down |= method == "shutdown";
                send(
                    console,
                    match result {
                        Ok(result) => Response::new_ok(id, result),
                        Err((code, message)) => {
                            Response::new_err(id, code as i32, message.to_owned())
                        }
                    },
                );
            }
            Ok(Ok(Message::Notification(notification))) if notification.method != "exit" => {
                workspace.take_in(&notification)
            }
            Ok(Ok(Message::Response(_))) => {}
            Ok(Err(error)) => {
                let message = format!("the input is not of the language server protocol: {error}");
                return Err(console.refuse(
                    Diagnostic::error(Code::Usage, message)
                        .help("`tawn lsp` is for an editor to start"),
                ));
            }
            _ => break,
        }
    }
    // The protocol asks for 1 after an exit with no shutdown.
    Ok(if is_shut_down { Exit::Done } else { Exit::Violated })
}

fn send(console: &mut Console, message: impl Into<Message>) {
    console.write(|mut out| message.into().write(&mut out));
}

fn publish(workspace: &mut Workspace, console: &mut Console) {
    for uri in workspace.refresh() {
        let params = json!({"uri": uri, "diagnostics": features::diagnostics(workspace, &uri)});
        send(console, Notification::new("textDocument/publishDiagnostics".to_owned(), params));
    }
}

fn capabilities() -> Json {
    json!({
        "capabilities": {
            "positionEncoding": "utf-16",
            "textDocumentSync": {"openClose": true, "change": 1, "save": true},
            "hoverProvider": true, "definitionProvider": true, "referencesProvider": true,
            "completionProvider": {}, "documentSymbolProvider": true, "documentFormattingProvider": true,
        },
        "serverInfo": {"name": "tawn", "version": env!("CARGO_PKG_VERSION")},
    })
}
