# The simple model. run.sh simulates source.pi, and puts a copy of this file beside it.
data:
  - file: source.pi
    range: [0.36, 9]
model: powerlaw
statistic: cstat
parameters:
  powerlaw.PhoIndex: uniform(0.5, 3)
  powerlaw.norm: loguniform(1e-7, 1e-3)
