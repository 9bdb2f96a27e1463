// The options of the step-by-step functions. tests/shared/supernova has their mathematics.
import test from "ava";
import { csmDensity, distanceFromRedshift, fitMassLoss, fitPowerLaw } from "../../../../dist/coordinator/index.js";

const POINTS = [
  { time: 13, value: 34, loErr: 5, hiErr: 8 },
  { time: 400, value: 14, loErr: 2, hiErr: 3 },
];

test("a bad option is refused, with its name and its value", async (t) => {
  const cases = [
    [fitPowerLaw, { seed: -1 }, /"seed" is -1/],
    [fitPowerLaw, { walkers: 20.5 }, /"walkers" is 20\.5/],
    [fitPowerLaw, { steps: "100" }, /"steps" is "100"/],
    [fitPowerLaw, { burnIn: -1 }, /"burnIn" is -1/],
    [fitPowerLaw, { exp: "steep" }, /"exp": "steep" is not a number/],
    [fitPowerLaw, { explosionErr: [1, 2, 3] }, /"explosionErr": \[1,2,3\] is not one error or two/],
    [fitPowerLaw, { stpes: 100 }, /Unknown option "stpes"\. Did you mean "steps"/],
    [csmDensity, undefined, /"distance" is missing/],
    [csmDensity, { distance: 10, radiusRatio: 1 }, /"radiusRatio": 1 must be above 1/],
    [fitMassLoss, { distance: 10, vWind: 20000 }, /"vWind": a wind of 20000 km\/s must be slower/],
  ];
  for (const [step, options, message] of cases)
    await t.throwsAsync(step(POINTS, options), { name: "InputError", message });
  await t.throwsAsync(distanceFromRedshift(0.1, { Omega_m: 3 }), { name: "InputError", message: /"Omega_m": 3 must/ });
});

test("an option may be written as in the supernova's file", async (t) => {
  t.deepEqual(
    await csmDensity(POINTS, { distance: "15000 kpc", vShock: "5e8 cm/s", explosionErr: "2" }),
    await csmDensity(POINTS, { distance: 15, vShock: 5000, explosionErr: [2, 2] }),
  );
  t.deepEqual(
    await distanceFromRedshift(0.2, { relation: "XSNAP", H0: "73 km/s/Mpc" }),
    await distanceFromRedshift(0.2, { relation: "doppler", H0: 73 }),
  );
});
