// Lays out a community here in the browser, so that the daemon pays nothing for it.

import { sleep } from "./api.js";

const ROUNDS = 160;
const SLICE_MS = 10;
const PULL = 10; // shared among a member's ties, so that dense circles spread out
const PULL_ACROSS = 0.15; // of a tie between inner communities, against 1 inside one
const SPACING = 100;

// Gives each node an `x` and a `y`. It gives up, and returns false, once `wanted()` is false.
export async function layOut({ nodes, edges }, wanted) {
  const points = nodes.map((node, at) => {
    const side = 2.4 * (node.inner_community ?? 0);
    const spread = Math.sqrt(nodes.length) / 3;
    const distance = Math.sqrt(at + 1) / 3;
    return { node, ties: 0, dx: 0, dy: 0, x: spread * Math.cos(side) + distance * Math.cos(at), y: spread * Math.sin(side) + distance * Math.sin(at) };
  });
  for (const ends of edges) for (const end of ends) points[end].ties++;
  for (let round = 0, sliceBegan = performance.now(); round < ROUNDS; round++) {
    relax(points, edges, (Math.sqrt(points.length) / 6) * 0.965 ** round);
    if (performance.now() - sliceBegan < SLICE_MS) continue;
    await sleep(0);
    if (!wanted()) return false;
    sliceBegan = performance.now();
  }
  for (const { node, x, y } of turnedWide(points)) Object.assign(node, { x: SPACING * x, y: SPACING * y });
  return true;
}

// One round of a spring layout: all points push each other, ties pull, and no point moves further than `limit`.
function relax(points, edges, limit) {
  for (const point of points) [point.dx, point.dy] = [-point.x, -point.y]; // keeps loose members in the picture
  const act = (a, b, force) => {
    const dx = (a.x - b.x) * force;
    const dy = (a.y - b.y) * force;
    a.dx += dx;
    a.dy += dy;
    b.dx -= dx;
    b.dy -= dy;
  };
  for (let first = 0; first < points.length; first++) {
    for (let second = 0; second < first; second++) {
      const a = points[first];
      const b = points[second];
      act(a, b, 1 / ((a.x - b.x) ** 2 + (a.y - b.y) ** 2 + 1e-3));
    }
  }
  for (const [source, target] of edges) {
    const a = points[source];
    const b = points[target];
    const pull = a.node.inner_community === b.node.inner_community ? 1 : PULL_ACROSS;
    act(a, b, (-PULL * pull * Math.hypot(a.x - b.x, a.y - b.y)) / Math.sqrt(points.length * a.ties * b.ties));
  }
  for (const point of points) {
    const share = limit / Math.max(Math.hypot(point.dx, point.dy), limit);
    point.x += point.dx * share;
    point.y += point.dy * share;
  }
}

// Turns the points so that their longest axis lies across the canvas.
function turnedWide(points) {
  const sum = (term) => points.reduce((total, point) => total + term(point), 0);
  const angle = -Math.atan2(2 * sum(({ x, y }) => x * y), sum(({ x, y }) => x * x - y * y)) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return points.map((point) => ({ ...point, x: point.x * cos - point.y * sin, y: point.x * sin + point.y * cos }));
}
