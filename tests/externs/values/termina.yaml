name: values
extern:
  sources: [mix.c, "sub dir/-o.c"]
