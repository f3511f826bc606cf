// A filter for the data, as the paper's Remark 4.2 proposes. It never sees the truth.
/* exported filter */
"use strict";

// Smooth until as much is removed as the noise, which is uniform on [-sigma, sigma], has added.
function filter(k, sigma) {
  let [low, high] = [-6, 10]; // the weight's power of ten
  let smoothed = k;
  while (sigma > 0 && high - low > 0.01) {
    const middle = (low + high) / 2;
    smoothed = smooth(k, 10 ** middle);
    const removed = k.reduce((sum, y, n) => sum + (y - smoothed[n]) ** 2, 0) / k.length;
    [low, high] = removed < sigma ** 2 / 3 ? [middle, high] : [low, middle];
  }
  return smoothed;
}

// Least squares with a penalty on third differences, for a curve that is known to start at 0.
const THIRD = [-1, 3, -3, 1];
function smooth(k, weight) {
  const [size, band] = [k.length, THIRD.length];
  const A = new Float64Array(size * band); // A[i * band + d] is the entry (i, i + d)
  const z = [0, ...k.slice(1)];
  for (let i = 0; i < size; i++) A[i * band] = 1;
  for (let i = 0; i + band <= size; i++)
    for (let a = 0; a < band; a++)
      for (let b = a; b < band; b++) A[(i + a) * band + b - a] += weight * THIRD[a] * THIRD[b];
  // Gaussian elimination, without the first value.
  for (let i = 1; i < size; i++)
    for (let a = 1; a < band && i + a < size; a++) {
      const factor = A[i * band + a] / A[i * band];
      for (let b = a; b < band; b++) A[(i + a) * band + b - a] -= factor * A[i * band + b];
      z[i + a] -= factor * z[i];
    }
  for (let i = size - 1; i > 0; i--) {
    for (let a = 1; a < band && i + a < size; a++) z[i] -= A[i * band + a] * z[i + a];
    z[i] /= A[i * band];
  }
  return z;
}
