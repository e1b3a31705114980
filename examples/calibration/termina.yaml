name: calibration
platform: arduino-uno
enable-system-init: true
enable-system-port: true
