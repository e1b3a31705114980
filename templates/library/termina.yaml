project:
  name: {name}
  version: 0.1.0
  manifest-version: 1

exports: [{prefix}]
