name: {name}
platform: {platform}
enable-system-port: true
sys-print-output-buffer-size: 32
