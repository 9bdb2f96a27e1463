// Eighteen equal peaks (Feroz & Hobson 2008). ln Z = 235.856.
export default {
  paramNames: ["x", "y"],
  /** @param {number[]} cube */
  transform: (cube) => cube.map((u) => 10 * Math.PI * u),
  /** @param {number[]} point */
  logLikelihood: ([x, y]) => (2 + Math.cos(x / 2) * Math.cos(y / 2)) ** 5,
};
