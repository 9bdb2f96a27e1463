# A response alone: the spectra are simulated.
data:
  - file: ../absorbed-source/source.rmf
    arf: ../absorbed-source/source.arf
    range: [0.4, 9]
model: tbabs * powerlaw
statistic: cstat
parameters:
  tbabs.nH: loguniform(0.01, 10)
  powerlaw.PhoIndex: uniform(1, 3)
  powerlaw.norm: loguniform(1e-6, 1e-3)
