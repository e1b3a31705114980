name: plain_actions
platform: posix-gcc
enable-system-port: true
