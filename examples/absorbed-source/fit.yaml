# Simulated by scripts/simulate-example.ts from nH 0.8, PhoIndex 1.8, norm 1e-3 and a line of norm 2e-5 at 6.4 keV.
data:
  - file: source.pi
    range: [0.4, 9]
model: tbabs * (powerlaw + gaussian)
statistic: wstat
abundances: wilm
parameters:
  tbabs.nH: loguniform(0.01, 10)
  powerlaw.PhoIndex: uniform(1, 3)
  powerlaw.norm: loguniform(1e-5, 1e-1)
  gaussian.LineE: uniform(6, 7)
  gaussian.Sigma: 0.05
  gaussian.norm: loguniform(1e-7, 1e-3)
derived:
  equivalent_width_eV: 1000 * gaussian.norm / powerlaw.norm * gaussian.LineE ** powerlaw.PhoIndex
