name: calibration
platform: avr-atmega328p
enable-system-init: true
enable-system-port: true
