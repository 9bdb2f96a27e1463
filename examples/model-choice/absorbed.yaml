# Is the source absorbed?
data:
  - file: source.pi
    range: [0.36, 9]
model: tbabs * powerlaw
statistic: cstat
parameters:
  tbabs.nH: loguniform(0.01, 10)
  powerlaw.PhoIndex: uniform(0.5, 3)
  powerlaw.norm: loguniform(1e-7, 1e-3)
