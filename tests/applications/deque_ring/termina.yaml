name: deque_ring
platform: posix-gcc
enable-system-port: true
