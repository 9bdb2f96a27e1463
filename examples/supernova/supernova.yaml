# Simulated by scripts/simulate-supernova.ts: a steady wind of 1e-4 solar masses a year (a density slope of 2), and
# kT = 8 keV (t / 30 d)^-0.25. The last epoch is too short for a detection.
name: Simulated supernova
explosion: 2023-02-25 +0.3 -0.5
distance: 8 +0.4 -0.3
model: tbabs * ztbabs * bremss
range: [0.3, 10]
temperature: free
predict: [2000]
epochs:
  - { file: day0012.pi, instrument: Small }
  - { file: day0025.pi, instrument: Large }
  - { file: day0050.pi, instrument: Small }
  - { file: day0095.pi, instrument: Large }
  - { file: day0180.pi, instrument: Large }
  - { file: day0340.pi, instrument: Large }
  - { file: day0600.pi, instrument: Large }
  - { file: day1100.pi, instrument: Small }
