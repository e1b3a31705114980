project: { name: shelf, version: 0.1.0, manifest-version: 1 }
app: { platform: posix-gcc }
tests:
  keeping: { platforms: [posix-gcc], timeout: 10 }
