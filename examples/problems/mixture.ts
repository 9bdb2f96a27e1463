// A typed problem that builds its prior from parts: the shares of three kinds of source, from 100 that were counted.
import { priors, type ProblemDefinition } from "rookery";

const counts = [55, 30, 15];

const problem: ProblemDefinition = {
  paramNames: ["stars", "galaxies", "quasars"],
  transform: priors.combine(priors.dirichlet(3)),
  logLikelihood: (shares) => counts.reduce((total, count, k) => total + count * Math.log(shares[k]), 0),
};

export default problem;
