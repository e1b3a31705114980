//! `terminac lsp`: a language server on the compiler's own front end.
//!
//! Checking is quick, so every edit checks the whole project again. `analysis` holds the outcome and
//! converts positions, `symbols` lists what a program defines, and `completion` and `requests` answer
//! the editor from those.

mod analysis;
mod completion;
mod requests;
mod symbols;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use lsp_server::{Connection, ErrorCode, Message, Notification, Response};
use serde_json::{Value, json};

use crate::failure::{Failure, Result};
use crate::input::Edits;
use analysis::Analysis;

#[derive(Default)]
struct Server {
    edits: Edits,
    /// By project folder, or by file for one that is checked alone.
    analyses: BTreeMap<PathBuf, Analysis>,
    /// The editor's own name for each open file.
    uris: BTreeMap<PathBuf, String>,
    /// The files that the editor is showing diagnostics for.
    marked: BTreeSet<PathBuf>,
}

pub fn serve() -> Result {
    let broken = |error: &dyn std::fmt::Display| {
        Failure::environment(format!("the editor's connection failed: {error}"))
    };
    let (connection, threads) = Connection::stdio();
    let capabilities = json!({
        "textDocumentSync": { "openClose": true, "change": 1, "save": true },
        "definitionProvider": true,
        "referencesProvider": true,
        "hoverProvider": true,
        "completionProvider": { "triggerCharacters": [".", ">", ":"] },
        "documentSymbolProvider": true,
        "renameProvider": true,
        "documentFormattingProvider": true,
    });
    connection.initialize(capabilities).map_err(|error| broken(&error))?;
    let mut server = Server::default();
    for message in &connection.receiver {
        let replies = match message {
            Message::Request(request)
                if connection.handle_shutdown(&request).map_err(|error| broken(&error))? =>
            {
                break;
            }
            Message::Request(request) => {
                vec![Message::Response(match server.answer(&request.method, &request.params) {
                    Some(Ok(result)) => Response::new_ok(request.id, result),
                    Some(Err(reason)) => {
                        Response::new_err(request.id, ErrorCode::RequestFailed as i32, reason)
                    }
                    None => Response::new_err(
                        request.id,
                        ErrorCode::MethodNotFound as i32,
                        request.method,
                    ),
                })]
            }
            Message::Notification(notification) => server.notice(&notification).unwrap_or_default(),
            Message::Response(_) => Vec::new(),
        };
        replies
            .into_iter()
            .try_for_each(|reply| connection.sender.send(reply))
            .map_err(|error| broken(&error))?;
    }
    drop(connection);
    threads.join().map_err(|error| broken(&error))
}

impl Server {
    fn notice(&mut self, Notification { method, params }: &Notification) -> Option<Vec<Message>> {
        let uri = params["textDocument"]["uri"].as_str()?;
        let path = analysis::path_of(uri)?;
        match method.strip_prefix("textDocument/")? {
            "didOpen" => self.edits.set(&path, Some(params["textDocument"]["text"].as_str()?)),
            "didChange" => self
                .edits
                .set(&path, Some(params["contentChanges"].as_array()?.last()?["text"].as_str()?)),
            "didClose" => self.edits.set(&path, None),
            "didSave" => {}
            _ => return None,
        }
        self.uris.insert(path.clone(), uri.to_owned());
        self.refresh(&path, method.ends_with("Close"));
        let mut found: BTreeMap<PathBuf, Vec<Value>> = BTreeMap::from([(path, Vec::new())]);
        for (file, diagnostic) in
            self.analyses.values().flat_map(|analysis| analysis.diagnostics(&|path| self.uri(path)))
        {
            let list = found.entry(file).or_default();
            list.extend((!list.contains(&diagnostic)).then_some(diagnostic));
        }
        let marked = found
            .iter()
            .filter(|(_, list)| !list.is_empty())
            .map(|(file, _)| file.clone())
            .collect();
        std::mem::replace(&mut self.marked, marked)
            .into_iter()
            .for_each(|file| _ = found.entry(file).or_default());
        let publish = |(file, diagnostics): (PathBuf, Vec<Value>)| {
            let params = json!({ "uri": self.uri(&file), "diagnostics": diagnostics });
            Message::Notification(Notification::new(
                "textDocument/publishDiagnostics".to_owned(),
                params,
            ))
        };
        Some(found.into_iter().map(publish).collect())
    }

    /// Checks again whatever includes a file. One that nothing includes is checked alone.
    fn refresh(&mut self, path: &Path, is_closed: bool) {
        self.analyses.remove(path);
        let project = path
            .parent()
            .and_then(crate::input::enclosing_project)
            .filter(|_| path.extension().is_some_and(|kind| kind != "ik"));
        let stale = self
            .analyses
            .iter()
            .filter(|(_, analysis)| analysis.file(path).is_some())
            .map(|(root, _)| root.clone());
        for root in stale.chain(project).collect::<BTreeSet<PathBuf>>() {
            self.analyses.remove(&root);
            self.analyses
                .extend(Analysis::new(&root, &self.edits).map(|analysis| (root, analysis)));
        }
        if !is_closed && self.analysis_of(path).is_none() {
            self.analyses.extend(
                Analysis::new(path, &self.edits).map(|analysis| (path.to_path_buf(), analysis)),
            );
        }
    }

    /// A project's folder sorts before its files, so its analysis is preferred.
    fn analysis_of(&self, path: &Path) -> Option<&Analysis> {
        self.analyses.values().find(|analysis| analysis.file(path).is_some())
    }

    fn uri(&self, path: &Path) -> String {
        self.uris.get(path).cloned().unwrap_or_else(|| analysis::uri_of(path))
    }
}
