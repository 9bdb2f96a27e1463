# Does it have an iron line?
data:
  - file: source.pi
    range: [0.36, 9]
model: powerlaw + gaussian
statistic: cstat
parameters:
  powerlaw.PhoIndex: uniform(0.5, 3)
  powerlaw.norm: loguniform(1e-7, 1e-3)
  gaussian.LineE: 6.4
  gaussian.Sigma: 0.05
  gaussian.norm: loguniform(1e-8, 1e-4)
