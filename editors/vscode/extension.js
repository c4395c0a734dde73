// Starts `tawn lsp` for .awn files.

const { LanguageClient } = require("vscode-languageclient/node");

/** @param {import("vscode").ExtensionContext} context */
exports.activate = async (context) => {
  const server = { command: "tawn", args: ["lsp"] };
  const client = new LanguageClient("tawn", "T-AWN", server, { documentSelector: ["awn"] });
  context.subscriptions.push(client);
  await client.start();
};
