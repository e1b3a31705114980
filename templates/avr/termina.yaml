name: {name}
platform: {platform}
{clock}
