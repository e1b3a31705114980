name: console
platform: avr-atmega328p
enable-system-init: true
enable-system-port: true
sys-print-output-buffer-size: 20
