name: console
platform: arduino-uno
enable-system-init: true
enable-system-port: true
sys-print-output-buffer-size: 20
