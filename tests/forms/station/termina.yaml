project:
  name: weather-station
  version: 0.1.0
  manifest-version: 1

app:
  platform: rtems5-leon3sf-nexysa7
  profile: debug

tests:
  survey:
    platforms: [posix-gcc]
    timeout: 10
  soak:
    platforms: [posix-gcc]
    timeout: 10
