// A straight line through points of known error, with the `simulate` that `rookery calibrate` needs.
const X = [0, 1, 2, 3, 4];
const MEASURED = [0.9, 3.2, 4.8, 7.4, 8.7];
const SIGMA = 0.3;

export default {
  paramNames: ["slope", "offset"],
  transform: (cube) => cube.map((u) => 20 * u - 10),
  logLikelihood: ([slope, offset], y = MEASURED) =>
    -0.5 * X.reduce((total, x, i) => total + ((y[i] - slope * x - offset) / SIGMA) ** 2, 0),
  simulate: ([slope, offset], random) => X.map((x) => random.normal(slope * x + offset, SIGMA)),
};
