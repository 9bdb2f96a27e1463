# The fit of every source in sources.csv, which names each one's spectrum and Galactic nH.
data:
  - range: [0.4, 9]
model: tbabs * powerlaw
statistic: cstat
parameters:
  powerlaw.PhoIndex: uniform(0, 4)
  powerlaw.norm: loguniform(1e-7, 1e-2)
