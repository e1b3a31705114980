name: driver
enable-system-port: true
extern:
  dev.probe:
    sources: ["it's $HOME.c"]
    headers: [step.h]
