name: meter
platform: avr-atmega328p
clock: 8000000
enable-system-init: true
enable-system-port: true
