-- Sets up .fin and .ik files, and starts terminac's language server for them.
local languages = {
  termina = {
    pattern = { "*.fin", "*.FIN" },
    comment = "// %s",
    leaders = "s1:/*,mb:*,ex:*/,:///,://",
  },
  ik = { pattern = { "*.ik", "*.IK" }, comment = "# %s", leaders = ":#" },
}

local client
for name, language in pairs(languages) do
  vim.api.nvim_create_autocmd({ "BufRead", "BufNewFile" }, {
    pattern = language.pattern,
    callback = function()
      vim.bo.filetype = name
      vim.bo.commentstring = language.comment
      vim.bo.comments = language.leaders
      client = client or vim.lsp.start_client({ name = "terminac", cmd = { "terminac", "lsp" } })
      vim.lsp.buf_attach_client(0, client)
    end,
  })
end
