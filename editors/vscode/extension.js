// Starts terminac's language server for .fin and .ik files.
const { LanguageClient } = require("vscode-languageclient/node");

/** @param {{ subscriptions: { dispose(): unknown }[] }} context */
exports.activate = (context) => {
  const server = { command: "terminac", args: ["lsp"] };
  const documentSelector = ["termina", "ik"].map((language) => ({ scheme: "file", language }));
  const client = new LanguageClient("terminac", server, { documentSelector });
  context.subscriptions.push(client);
  return client.start();
};
