//! The handling of each message between `initialize` and `shutdown`.

use lsp_server::{ErrorCode, Message, Notification, Request};
use lsp_types::notification::{
    DidChangeTextDocument, DidChangeWatchedFiles, DidCloseTextDocument, DidOpenTextDocument,
    DidSaveTextDocument, Initialized, LogMessage, Notification as _, PublishDiagnostics,
};
use lsp_types::request::{
    Completion, DocumentSymbolRequest, Formatting, GotoDefinition, HoverRequest, References,
    RegisterCapability, Rename, Request as _,
};
use lsp_types::*;
use serde_json::Value;

use super::client::Client;
use super::params::{self, call};
use super::workspace::Workspace;
use super::{Answer, completion, error, formatting, navigation, rename, uri};

pub struct Server {
    client: Client,
    workspace: Workspace,
    /// The diagnostics that the editor is showing.
    shown: Vec<(Uri, Vec<Diagnostic>)>,
    outgoing: Vec<Message>,
}

/// The answer to `initialize`.
pub fn introduction() -> InitializeResult {
    let synchronization = TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(TextDocumentSyncKind::FULL),
        save: Some(TextDocumentSyncSaveOptions::Supported(true)),
        ..TextDocumentSyncOptions::default()
    };
    let capabilities = ServerCapabilities {
        text_document_sync: Some(synchronization.into()),
        definition_provider: Some(OneOf::Left(true)),
        references_provider: Some(OneOf::Left(true)),
        hover_provider: Some(true.into()),
        completion_provider: Some(CompletionOptions {
            trigger_characters: Some([".", ">", ":"].map(String::from).into()),
            ..CompletionOptions::default()
        }),
        document_symbol_provider: Some(OneOf::Left(true)),
        rename_provider: Some(OneOf::Left(true)),
        document_formatting_provider: Some(OneOf::Left(true)),
        ..ServerCapabilities::default()
    };
    let version = Some(env!("CARGO_PKG_VERSION").to_owned());
    let server_info = Some(ServerInfo { name: "terminac".to_owned(), version });
    InitializeResult { capabilities, server_info }
}

impl Server {
    pub fn new(client: Client) -> Self {
        Self { client, workspace: Workspace::default(), shown: Vec::new(), outgoing: Vec::new() }
    }

    /// The messages that the server wants to send of its own accord.
    pub fn take_outgoing(&mut self) -> Vec<Message> {
        std::mem::take(&mut self.outgoing)
    }

    pub fn answer(&mut self, mut request: Request) -> Answer<Value> {
        // A closed file may have changed on disk without a word from the editor.
        if let Some(path) = params::document(&request.params).as_ref().and_then(uri::to_path) {
            self.workspace.documents.mark_used(&path);
            self.workspace.refresh(Some(&path));
            self.publish_diagnostics(None);
        }
        let Self { workspace, client, .. } = &*self;
        match request.method.as_str() {
            GotoDefinition::METHOD => call::<GotoDefinition>(request, |params| {
                Ok(navigation::definition(workspace, &params))
            }),
            References::METHOD => {
                params::fill_in_reference_context(&mut request.params);
                call::<References>(request, |params| Ok(navigation::references(workspace, &params)))
            }
            HoverRequest::METHOD => {
                call::<HoverRequest>(request, |params| Ok(navigation::hover(workspace, &params)))
            }
            DocumentSymbolRequest::METHOD => call::<DocumentSymbolRequest>(request, |params| {
                Ok(navigation::outline(workspace, &params))
            }),
            Completion::METHOD => {
                call::<Completion>(request, |params| Ok(completion::complete(workspace, &params)))
            }
            Formatting::METHOD => call::<Formatting>(request, |params| {
                formatting::format(&workspace.documents, client, &params)
            }),
            Rename::METHOD => call::<Rename>(request, |params| {
                rename::rename(workspace, client, &params).map(Some)
            }),
            unknown => Err(error(ErrorCode::MethodNotFound, format!("unknown method `{unknown}`"))),
        }
    }

    pub fn notice(&mut self, Notification { method, params }: Notification) {
        let subject = params::document(&params);
        let outcome = match method.as_str() {
            Initialized::METHOD => return self.watch_files(),
            DidOpenTextDocument::METHOD => params::parse(params).map(|params| self.open(params)),
            DidChangeTextDocument::METHOD => {
                params::parse(params).map(|params| self.change(params))
            }
            DidCloseTextDocument::METHOD => params::parse(params).map(|params| self.close(&params)),
            DidSaveTextDocument::METHOD | DidChangeWatchedFiles::METHOD => Ok(()),
            _ => return,
        };
        if let Err(error) = outcome {
            self.lose_track(subject.clone(), format!("{method}: {}", error.message));
        }
        if method != DidChangeTextDocument::METHOD {
            self.workspace.forget_broken();
        }
        self.workspace.refresh(None);
        self.publish_diagnostics(subject);
    }

    fn open(&mut self, params: DidOpenTextDocumentParams) {
        let TextDocumentItem { uri, version, text, .. } = params.text_document;
        let Some(document) = self.workspace.documents.open(uri) else { return };
        document.version = version;
        document.text = Some(text.into());
    }

    fn change(&mut self, params: DidChangeTextDocumentParams) {
        let Some(document) = self.workspace.documents.open(params.text_document.uri) else {
            return;
        };
        document.version = params.text_document.version;
        for change in params.content_changes {
            document.apply(change);
        }
    }

    fn close(&mut self, params: &DidCloseTextDocumentParams) {
        if let Some(path) = uri::to_path(&params.text_document.uri) {
            self.workspace.documents.close(&path);
        }
    }

    /// After a malformed message about a document, the editor's text may be anything.
    fn lose_track(&mut self, subject: Option<Uri>, message: String) {
        if let Some(document) = subject.and_then(|uri| self.workspace.documents.open(uri)) {
            document.text = None;
        }
        self.notify::<LogMessage>(LogMessageParams { typ: MessageType::ERROR, message });
    }

    /// Asks to hear of changes on disk, so that diagnostics follow them at once.
    fn watch_files(&mut self) {
        if !self.client.watches_files {
            return;
        }
        let watcher = |pattern: &str| FileSystemWatcher {
            glob_pattern: GlobPattern::String(pattern.to_owned()),
            kind: None,
        };
        let watchers = ["**/*.{fin,FIN,ik,IK}", "**/termina.yaml"].map(watcher).into();
        let options = DidChangeWatchedFilesRegistrationOptions { watchers };
        let registrations = vec![Registration {
            id: "sources".to_owned(),
            method: DidChangeWatchedFiles::METHOD.to_owned(),
            register_options: Some(params::to_json(options)),
        }];
        let method = RegisterCapability::METHOD.to_owned();
        let request = Request::new(0.into(), method, RegistrationParams { registrations });
        self.outgoing.push(request.into());
    }

    /// Sends the diagnostics that have changed, and those of `subject` in any case.
    fn publish_diagnostics(&mut self, subject: Option<Uri>) {
        let current = self.workspace.diagnostics();
        let earlier = std::mem::take(&mut self.shown);
        let lookup = |all: &[(Uri, Vec<Diagnostic>)], uri: &Uri| {
            let found = all.iter().find(|(other, _)| other == uri);
            found.map_or(Vec::new(), |(_, diagnostics)| diagnostics.clone())
        };
        // Clearing comes first, as a file that is opened may go by a new spelling of its URI.
        let mut uris: Vec<&Uri> = earlier.iter().chain(&current).map(|(uri, _)| uri).collect();
        uris.extend(&subject);
        uris.sort_by_key(|&uri| (current.iter().any(|(other, _)| other == uri), uri));
        uris.dedup();
        for uri in uris {
            let diagnostics = lookup(&current, uri);
            if subject.as_ref() != Some(uri) && diagnostics == lookup(&earlier, uri) {
                continue;
            }
            let document = self.workspace.documents.iter().find(|document| document.uri == *uri);
            let version = document.map(|document| document.version);
            let params = PublishDiagnosticsParams::new(uri.clone(), diagnostics, version);
            self.notify::<PublishDiagnostics>(params);
        }
        self.shown = current;
    }

    fn notify<N: notification::Notification>(&mut self, params: N::Params) {
        self.outgoing.push(Notification::new(N::METHOD.to_owned(), params).into());
    }
}
