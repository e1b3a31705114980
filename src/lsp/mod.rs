//! `terminac lsp`: a language server on the compiler's own front end.
//!
//! This file follows the protocol's life cycle, and `server` hands each message to its handler.
//! `workspace` keeps the open `documents`, and an `analysis` of each program that they are part
//! of. Checking is quick, so an edit checks those programs again in full. `navigation` and
//! `completion` answer from them.
//!
//! `rename` and `formatting` change files, so they use nothing that was read earlier. A rename
//! works on a fresh `survey` of every program that could use the name, and `editable` refuses a
//! file whose text the editor might see differently.

mod analysis;
mod client;
mod completion;
mod documents;
mod editable;
mod formatting;
mod lines;
mod mentions;
mod navigation;
mod params;
mod rename;
mod server;
mod survey;
mod symbols;
mod uri;
mod vocabulary;
mod workspace;

use lsp_server::{Connection, ErrorCode, Message, Request, Response, ResponseError};
use lsp_types::notification::{Exit, Notification as _};
use lsp_types::request::{Initialize, Request as _, Shutdown};

use crate::failure::{self, Failure, Result};
use client::Client;
use server::Server;

/// The result of a request, or the error to answer it with.
type Answer<T> = Result<T, ResponseError>;

fn error(code: ErrorCode, message: impl Into<String>) -> ResponseError {
    ResponseError { code: code as i32, message: message.into(), data: None }
}

/// The error for a well-formed request that cannot be met. The editor shows the reason.
fn refusal(reason: impl Into<String>) -> ResponseError {
    error(ErrorCode::RequestFailed, reason)
}

enum Phase {
    Uninitialized,
    Running(Box<Server>),
    ShutDown,
}

pub fn serve() -> Result {
    let broken = |error: &dyn std::fmt::Display| {
        Failure::environment(format!("the editor's connection failed: {error}"))
    };
    let (connection, threads) = Connection::stdio();
    let mut phase = Phase::Uninitialized;
    let mut ending = Ok(());
    for message in &connection.receiver {
        if matches!(&message, Message::Notification(notice) if notice.method == Exit::METHOD) {
            if !matches!(phase, Phase::ShutDown) {
                ending = Err(Failure::silent(failure::PROGRAM));
            }
            break;
        }
        for reply in phase.receive(message) {
            connection.sender.send(reply).map_err(|error| broken(&error))?;
        }
    }
    drop(connection);
    threads.join().map_err(|error| broken(&error))?;
    ending
}

impl Phase {
    /// Handles one message, and returns those to send.
    fn receive(&mut self, message: Message) -> Vec<Message> {
        let mut response = None;
        match message {
            Message::Request(request) => {
                let id = request.id.clone();
                response = Some(Response { id, response_result: self.answer(request) });
            }
            Message::Notification(notification) => {
                if let Self::Running(server) = self {
                    server.notice(notification);
                }
            }
            Message::Response(_) => {}
        }
        let mut replies = match self {
            Self::Running(server) => server.take_outgoing(),
            _ => Vec::new(),
        };
        replies.extend(response.map(Message::Response));
        replies
    }

    fn answer(&mut self, request: Request) -> Answer<serde_json::Value> {
        match (&mut *self, request.method.as_str()) {
            (Self::Uninitialized, Initialize::METHOD) => {
                params::call::<Initialize>(request, |params| {
                    *self = Self::Running(Box::new(Server::new(Client::new(&params))));
                    Ok(server::introduction())
                })
            }
            (Self::Uninitialized, _) => {
                Err(error(ErrorCode::ServerNotInitialized, "`initialize` has to come first"))
            }
            (Self::Running(_), Initialize::METHOD) => {
                Err(error(ErrorCode::InvalidRequest, "the server is already initialized"))
            }
            (Self::Running(_), Shutdown::METHOD) => {
                *self = Self::ShutDown;
                Ok(serde_json::Value::Null)
            }
            (Self::Running(server), _) => server.answer(request),
            (Self::ShutDown, _) => {
                Err(error(ErrorCode::InvalidRequest, "the server has been shut down"))
            }
        }
    }
}
