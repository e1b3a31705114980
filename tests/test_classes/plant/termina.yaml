project: { name: plant, version: 0.1.0, manifest-version: 1 }
app: { platform: posix-gcc, profile: debug }
tests:
  alarm: { platforms: [posix-gcc], timeout: 60 }
  store: { platforms: [posix-gcc], timeout: 60 }
  ticking: { platforms: [posix-gcc], timeout: 60 }
