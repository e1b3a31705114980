name: {name}
platform: {platform}
clock: 16000000
