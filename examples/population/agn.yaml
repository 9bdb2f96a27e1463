# An AGN at z = 1 behind a torus. A response alone: the spectra are simulated.
data:
  - file: ../absorbed-source/source.rmf
    arf: ../absorbed-source/source.arf
    range: [0.4, 9]
model: torus
statistic: cstat
parameters:
  torus.logNH: uniform(20, 25)
  torus.PhoIndex: gaussian(1.95, 0.15)
  torus.TORsigma: 30
  torus.CTKcover: 0.3
  torus.Redshift: 1
  torus.norm: loguniform(1e-6, 1e-2)
