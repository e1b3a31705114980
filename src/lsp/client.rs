//! What the editor says that it can do.

use lsp_types::InitializeParams;

/// The editors that show a file as one line if it has only carriage returns, although the protocol
/// counts each as the end of a line.
const NEED_LINE_FEEDS: [&str; 2] = ["Neovim", "helix"];

pub struct Client {
    /// Whether an edit can name the version of the document that it was made for.
    pub checks_versions: bool,
    /// Whether the editor can be asked to report changes on disk.
    pub watches_files: bool,
    pub needs_line_feeds: bool,
}

impl Client {
    pub fn new(params: &InitializeParams) -> Self {
        let workspace = params.capabilities.workspace.clone().unwrap_or_default();
        let edits = workspace.workspace_edit.unwrap_or_default();
        let watching = workspace.did_change_watched_files.unwrap_or_default();
        let name = params.client_info.as_ref().map_or("", |info| &info.name);
        Self {
            checks_versions: edits.document_changes == Some(true),
            watches_files: watching.dynamic_registration == Some(true),
            needs_line_feeds: NEED_LINE_FEEDS.contains(&name),
        }
    }
}
