name: sensor
platform: avr-atmega328p
enable-system-port: true
sys-print-output-buffer-size: 8
