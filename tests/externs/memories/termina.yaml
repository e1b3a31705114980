name: memories
enable-system-port: true
extern:
  sources: [places.c]
