name: rivals
enable-system-port: true
extern:
  sources: [rivals.c]
