// A community's members and ties, laid out here in the browser so that the daemon pays nothing for it.

import { sleep } from "./api.js";
import { blank, circle, colour, fitted, groupColour, line, toScreen, whenLookChanges } from "./canvas.js";
import { $, counted, nameOf, setText } from "./dom.js";

const ROUNDS = 160;
const SLICE_MS = 10;
const PULL_ACROSS = 0.25; // of a tie between inner communities, against 1 inside one

export class Drawing {
  #canvas = $("#drawing");
  #wanted = null;
  #points = [];
  #edges = [];
  #view = null;

  constructor() {
    whenLookChanges(this.#canvas, () => this.#paint());
    for (const kind of ["pointermove", "pointerdown"]) this.#canvas.addEventListener(kind, (event) => this.#point(event));
    this.#canvas.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && setText($("#drawing-tip"), ""));
  }

  clear() {
    [this.#wanted, this.#points, this.#edges] = [null, [], []];
    setText($("#drawing-tip"), "");
    delete this.#canvas.dataset.drawn;
    this.#paint();
  }

  async show(graph) {
    this.clear();
    this.#wanted = graph;
    const points = graph.nodes.map((node, at) => {
      const side = 2.4 * (node.inner_community ?? 0);
      const spread = Math.sqrt(graph.nodes.length) / 3;
      const distance = Math.sqrt(at + 1) / 3;
      return { node, ties: 0, dx: 0, dy: 0, x: spread * Math.cos(side) + distance * Math.cos(at), y: spread * Math.sin(side) + distance * Math.sin(at) };
    });
    for (const ends of graph.edges) for (const end of ends) points[end].ties++;
    for (let round = 0, sliceBegan = performance.now(); round < ROUNDS; round++) {
      relax(points, graph.edges, (Math.sqrt(points.length) / 6) * 0.965 ** round);
      if (performance.now() - sliceBegan < SLICE_MS) continue;
      await sleep(0);
      if (this.#wanted !== graph) return;
      sliceBegan = performance.now();
    }
    [this.#points, this.#edges] = [turnedWide(points), graph.edges];
    this.#canvas.dataset.drawn = points.length;
    this.#paint();
  }

  #paint() {
    const context = blank(this.#canvas);
    if (!this.#points.length) return;
    const [xs, ys] = ["x", "y"].map((axis) => this.#points.map((point) => point[axis]));
    const bounds = { left: Math.min(...xs), right: Math.max(...xs), top: Math.min(...ys), bottom: Math.max(...ys) };
    this.#view = fitted(bounds, this.#canvas, 14, 120);
    const spots = this.#points.map((point) => toScreen(this.#view, point));
    context.strokeStyle = colour("quiet");
    context.globalAlpha = Math.max(0.04, Math.min(0.5, 5 / Math.sqrt(this.#edges.length)));
    context.lineWidth = 1 / devicePixelRatio;
    for (const [source, target] of this.#edges) line(context, spots[source], spots[target]);
    context.globalAlpha = 1;
    context.lineWidth = 1;
    context.strokeStyle = colour("card");
    const plain = colour("waiting");
    const usual = Math.max(2, Math.min(6, 40 / Math.sqrt(spots.length)));
    const meanTies = (2 * this.#edges.length) / spots.length || 1;
    this.#points.forEach(({ node, ties }, at) => {
      context.fillStyle = node.inner_community === null ? plain : groupColour(node.inner_community);
      circle(context, spots[at].x, spots[at].y, usual * Math.min(2.2, 0.45 + 0.6 * Math.sqrt(ties / meanTies))).fill();
      context.stroke();
    });
  }

  #point({ offsetX, offsetY }) {
    let [nearest, least] = [null, 12];
    for (const point of this.#points) {
      const { x, y } = toScreen(this.#view, point);
      const distance = Math.hypot(x - offsetX, y - offsetY);
      if (distance < least) [nearest, least] = [point, distance];
    }
    const who = nearest && ("account" in nearest.node ? nameOf(nearest.node) : "A member");
    setText($("#drawing-tip"), nearest ? `${counted(nearest.ties, "tie")} here: ${who}` : "");
  }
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
    act(a, b, (-pull * Math.hypot(a.x - b.x, a.y - b.y)) / Math.sqrt(Math.min(a.ties, b.ties)));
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
