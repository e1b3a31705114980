name: sensor
platform: arduino-uno
enable-system-port: true
sys-print-output-buffer-size: 8
