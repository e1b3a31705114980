name: failing
platform: posix-gcc
