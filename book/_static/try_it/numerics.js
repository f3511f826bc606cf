// The paper's method, in its own symbols. The network starts empty, and V = 1 - rho.
/* exported V, DISTANCES, simulate, recover, relativeError */
"use strict";

const L = 10; // the length of the lanes
const V = (density) => Math.max(1 - density, 0);

// For each distribution of distances: its density phi, and the share of trips longer than x.
const DISTANCES = {
  smooth: {
    phi: (x) => (x < L ? (4 / L) * (1 - x / L) * (1 - x / L) ** 2 : 0),
    longer: (x) => Math.max(1 - x / L, 0) ** 4,
  },
  uniform: { phi: (x) => (x <= L ? 1 / L : 0), longer: (x) => Math.max(1 - x / L, 0) },
  few: logistic(4, 0.4),
};

// A bell around a centre, cut off at 0.
function logistic(centre, width) {
  const above = (x) => 1 / (1 + Math.exp((x - centre) / width));
  const [positive, slope] = [above(0), (share) => (share * (1 - share)) / width];
  return { phi: (x) => slope(above(x)) / positive, longer: (x) => above(x) / positive };
}

// Forwards, by the upwind scheme with the step h in time and distance. Returns k(t, 0), the speed
// and the trips started, at the times 0, h, ..., T.
function simulate(f, { longer }, T, h) {
  const [cells, steps] = [Math.round(L / h), Math.round(T / h)];
  const phi = Float64Array.from(
    { length: cells },
    (_, j) => (longer(j * h) - longer(j * h + h)) / h,
  );
  const k = new Float64Array(cells + 1);
  const run = { exits: [0], speed: [1], started: [0] };
  let delta = 0;
  for (let n = 0; n < steps; n++) {
    const [t, v] = [n * h, run.speed[n]];
    const starts = (h * (f(t) + 4 * f(t + h / 2) + f(t + h))) / 6; // Simpson's rule
    delta += starts - h * v * k[0];
    const near = Math.min(cells, steps - n); // No trip in a farther cell can end by T.
    for (let j = 0; j < near; j++) k[j] += v * (k[j + 1] - k[j]) + starts * phi[j];
    run.exits.push(k[0]);
    run.speed.push(V(delta / L));
    run.started.push(run.started[n] + starts);
  }
  return run;
}

// Backwards, by the explicit scheme. Returns the mean inflow between the samples k of k(t, 0).
function recover(k, { phi }, dt) {
  const [xi, delta, v, f] = [[0], [0], [1], []];
  for (let n = 1; n < k.length; n++) {
    xi[n] = xi[n - 1] + v[n - 1] * dt;
    let sum = k[n];
    let weight = phi(xi[n]);
    for (let m = 0; m < n; m++) {
      const next = phi(xi[n] - xi[m + 1]);
      sum += delta[m] * (next - weight) - v[m] * k[m] * weight * dt;
      weight = next;
    }
    delta[n] = sum / phi(0);
    v[n] = V(delta[n] / L);
    f.push((delta[n] - delta[n - 1]) / dt + v[n - 1] * k[n - 1]);
  }
  return f;
}

// The largest error, over the largest true value. An answer that has overflowed is infinitely wrong.
function relativeError(found, truth) {
  const errors = found.map((f, n) => (Number.isFinite(f) ? Math.abs(f - truth[n]) : Infinity));
  return Math.max(...errors) / (Math.max(...truth) || 1);
}
