// The scheme's estimate of its own error, as in the package's own_error.py and drift.py.
/* global L, V, recover */
/* exported estimatedError */
"use strict";

const SIXTH_DIFFERENCE = [1, -6, 15, -20, 15, -6, 1];
const GAIN = 40; // twice what that difference makes of a lone spike
const GAIN_NEAR_END = 12; // the same, in the second cell from either end
const CREDIBLE = 0.5; // Only a value that is right to within this share of itself can be the peak.
const RECOUNTS = 32;

function median(values) {
  const sorted = Float64Array.from(values).sort();
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

// The gap between the pair of cells that holds cell n, and the answer at twice the step.
function truncation(f, coarse, n) {
  const pair = Math.min(n >> 1, coarse.length - 1);
  return Math.abs((f[2 * pair] + f[2 * pair + 1]) / 2 - coarse[pair]);
}

// Noise and spikes, but no true jump: its values lie between their neighbours.
function roughness(f, n) {
  if (n === f.length - 1) {
    const [a, b, c, d] = f.slice(-4);
    return Math.min(...[d - c, d - 2 * c + b, d - 3 * c + 3 * b - a].map(Math.abs)) / 2;
  }
  const first = Math.min(Math.max(n - 3, 0), f.length - SIXTH_DIFFERENCE.length);
  const gain = n === 1 || n === f.length - 2 ? GAIN_NEAR_END : GAIN;
  const zigzag = SIXTH_DIFFERENCE.reduce((sum, weight, j) => sum + weight * f[first + j], 0) / gain;
  const standingOut = f[n] - median([f[Math.abs(n - 1)], f[n], f[n + 1]]);
  return Math.min(Math.abs(zigzag), Math.abs(standingOut));
}

// How far each cell moves if the active trips are counted afresh from the starts.
function drift(f, k, { longer }, dt) {
  const [xi, delta, surplus] = [[0], [0], [0]];
  f.forEach((rate, n) => {
    xi.push(xi[n] + V(delta[n] / L) * dt);
    delta.push(delta[n] + (rate - V(delta[n] / L) * k[n]) * dt);
  });
  for (let j = 0; j < RECOUNTS; j++) {
    const [last, n] = [surplus.length - 1, 1 + Math.floor((j * (f.length - 1)) / (RECOUNTS - 1))];
    let extra = delta[n];
    for (let m = 0; m < n; m++) extra -= f[m] * dt * longer(xi[n] - (xi[m] + xi[m + 1]) / 2);
    for (let m = 1; m <= n - last; m++)
      surplus.push(surplus[last] + ((extra - surplus[last]) * m) / (n - last));
  }
  return f.map((_, n) => {
    const slowing = V(delta[n] / L) - V(Math.max(delta[n] - surplus[n], 0) / L);
    return Math.abs((surplus[n + 1] - surplus[n]) / dt + slowing * k[n]);
  });
}

// The largest error of the answer f to the data k, as a share of its peak.
function estimatedError(f, k, distances, dt) {
  const everySecond = k.filter((_, n) => n % 2 === 0);
  const [coarse, drifts] = [recover(everySecond, distances, 2 * dt), drift(f, k, distances, dt)];
  let [largest, peak] = [0, 0];
  f.forEach((rate, n) => {
    largest = Math.max(largest, truncation(f, coarse, n) + roughness(f, n), drifts[n], -rate);
    if (largest <= CREDIBLE * rate) peak = Math.max(peak, rate);
  });
  if (!Number.isFinite(largest)) return Infinity;
  return largest && largest / Math.max(peak, median(f.map(Math.abs)));
}
