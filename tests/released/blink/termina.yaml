name: blink
platform: avr-atmega328p
