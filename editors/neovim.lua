-- Starts terminac's language server for .fin and .ik files.
local client
vim.api.nvim_create_autocmd({ "BufRead", "BufNewFile" }, {
  pattern = { "*.fin", "*.ik" },
  callback = function()
    client = client or vim.lsp.start_client({ name = "terminac", cmd = { "terminac", "lsp" } })
    vim.lsp.buf_attach_client(0, client)
  end,
})
