// A community's members and ties, to zoom and to pick from. The dashboard and the page of `show` both use it.

import { blank, circle, colour, groupColour, line, toScreen, whenLookChanges } from "./canvas.js";
import { counted, nameOf, setText } from "./dom.js";
import { Viewport } from "./viewport.js";

const MOST_LINES = 12_000; // a frame's worth; a picked member's own ties are always all drawn
const MOST_NAMES = 60;
const REACH = 12; // pixels from the pointer within which a member counts as pointed at

export class Drawing {
  #canvas;
  #tip;
  #viewport;
  #nodes = [];
  #edges = [];
  #words = new Map();
  #bounds = null;
  #picked = null;
  #frame = 0;

  constructor(canvas, tip, picked = () => {}) {
    [this.#canvas, this.#tip] = [canvas, tip];
    this.#viewport = new Viewport(canvas, {
      changed: () => this.#schedule(),
      pointed: (point) => this.#describe(this.#near(point) ?? this.#picked),
      clicked: (point) => {
        this.pick(this.#near(point));
        picked(this.#picked);
      },
    });
    whenLookChanges(canvas, () => this.#schedule());
  }

  // Nodes have an `x` and a `y`, and edges are pairs of places among them. `circles` may give each circle its `words`.
  show({ nodes, edges, circles = [] }) {
    for (const node of nodes) node.friends = [];
    for (const [source, target] of edges) {
      nodes[source].friends.push(nodes[target]);
      nodes[target].friends.push(nodes[source]);
    }
    this.#nodes = nodes.toSorted((a, b) => b.friends.length - a.friends.length);
    this.#edges = edges.map((ends) => ends.map((end) => nodes[end]));
    this.#words = new Map(circles.filter(({ words }) => words.length).map(({ id, words }) => [id, words]));
    const extreme = (pick, axis) => nodes.reduce((most, node) => pick(most, node[axis]), nodes[0]?.[axis] ?? 0);
    this.#bounds = { left: extreme(Math.min, "x"), right: extreme(Math.max, "x"), top: extreme(Math.min, "y"), bottom: extreme(Math.max, "y") };
    this.pick(null);
    this.#viewport.hold(this.#bounds);
    this.#viewport.fit();
    if (nodes.length) this.#canvas.dataset.drawn = nodes.length;
    else delete this.#canvas.dataset.drawn;
  }

  clear() {
    this.show({ nodes: [], edges: [] });
  }

  pick(node) {
    this.#picked = node;
    this.#describe(node);
    if (node) this.#viewport.reveal(node);
    this.#schedule();
  }

  zoom(factor) {
    const centre = this.#picked ? toScreen(this.#viewport.view, this.#picked) : {};
    this.#viewport.zoom(factor, centre.x, centre.y);
  }

  fit() {
    this.#viewport.fit();
  }

  // What is in view, as a PNG about `width` pixels wide.
  image(width = 2400) {
    const { clientWidth, clientHeight } = this.#canvas;
    const page = 800 / clientWidth; // so that a narrow panel does not give an image with huge lettering
    const copy = document.createElement("canvas");
    const context = blank(copy, 800, clientHeight * page, width / 800);
    context.fillStyle = colour("card");
    context.fillRect(0, 0, 801, clientHeight * page + 1);
    const { scale, x, y } = this.#viewport.view;
    this.#paint(context, { scale: scale * page, x: x * page, y: y * page }, 800, clientHeight * page);
    return new Promise((resolve) => copy.toBlob(resolve));
  }

  #schedule() {
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      if (this.#bounds) this.#viewport.hold(this.#bounds);
      this.#paint(blank(this.#canvas), this.#viewport.view, this.#canvas.clientWidth, this.#canvas.clientHeight);
    });
  }

  #paint(context, view, width, height) {
    const picked = this.#picked;
    const step = Math.max(1, this.#edges.length / MOST_LINES);
    context.strokeStyle = colour("quiet");
    context.globalAlpha = Math.max(0.05, Math.min(0.5, 6 / Math.sqrt(this.#edges.length))) * (picked ? 0.4 : 1);
    context.lineWidth = 0.7;
    for (let at = 0; at < this.#edges.length; at += step) {
      const [source, target] = this.#edges[Math.floor(at)];
      line(context, toScreen(view, source), toScreen(view, target));
    }
    context.globalAlpha = 0.6;
    for (const friend of picked?.friends ?? []) line(context, toScreen(view, picked), toScreen(view, friend));

    const extent = view.scale * Math.max(this.#bounds?.right - this.#bounds?.left, this.#bounds?.bottom - this.#bounds?.top);
    const usual = Math.max(1.8, Math.min(7, extent / 5 / Math.sqrt(this.#nodes.length))) || 6;
    const meanTies = (2 * this.#edges.length) / this.#nodes.length || 1;
    const lit = picked && new Set([picked, ...picked.friends]);
    const spots = this.#nodes
      .map((node) => ({ node, ...toScreen(view, node), r: usual * Math.min(2.4, 0.4 + 0.6 * Math.sqrt(node.friends.length / meanTies)) }))
      .filter(({ x, y, r }) => x > -r && y > -r && x < width + r && y < height + r);
    const [card, plain, ink] = ["card", "waiting", "ink"].map(colour);
    for (const { node, x, y, r } of spots.toReversed()) {
      const own = node.inner_community === null ? plain : groupColour(node.inner_community);
      // A member whose list was not read whole is hollow.
      [context.fillStyle, context.strokeStyle] = node.state === "fetched" ? [own, card] : [card, own];
      if (node === picked) context.strokeStyle = ink;
      context.lineWidth = node === picked || node.state !== "fetched" ? 2 : 0.7;
      context.globalAlpha = !lit || lit.has(node) ? 1 : 0.25;
      circle(context, x, y, r).fill();
      context.stroke();
    }
    context.globalAlpha = 1;
    this.#letter(context, spots, lit, width, height);
  }

  // The circles' words and then the best connected members' names, as far as they fit without touching.
  #letter(context, spots, lit, width, height) {
    const boxes = [];
    Object.assign(context, { strokeStyle: colour("card"), fillStyle: colour("ink"), lineWidth: 3, lineJoin: "round" });
    const write = (text, x, y) => {
      const half = context.measureText(text).width / 2 + 4;
      x = Math.max(half, Math.min(x, width - half));
      if (boxes.some((box) => Math.abs(box.x - x) < box.half + half && Math.abs(box.y - y) < 15)) return;
      boxes.push({ x, y, half });
      context.strokeText(text, x, y);
      context.fillText(text, x, y);
    };
    const plainFont = context.font;
    context.font = plainFont.replace(/^.*?11px/, "700 13px");
    for (const [id, words] of lit ? [] : this.#words) {
      const own = spots.filter(({ node }) => node.inner_community === id);
      const middle = (axis) => own.reduce((sum, spot) => sum + spot[axis], 0) / own.length;
      if (own.length) write(words.slice(0, 2).join(", "), middle("x"), middle("y"));
    }
    context.font = plainFont;
    const named = spots.filter(({ node }) => "account" in node && (!lit || lit.has(node)));
    const room = Math.min(MOST_NAMES, Math.ceil((width * height) / 14_000));
    for (const { node, x, y, r } of [...named.filter(({ node }) => node === this.#picked), ...named.slice(0, room)]) {
      write([...nameOf(node)].slice(0, 32).join(""), x, y + r + 7);
    }
  }

  #near(point) {
    let [nearest, least] = [null, REACH / this.#viewport.view.scale];
    for (const node of point ? this.#nodes : []) {
      const distance = Math.hypot(node.x - point.x, node.y - point.y);
      if (distance < least) [nearest, least] = [node, distance];
    }
    return nearest;
  }

  #describe(node) {
    const who = node && ("account" in node ? nameOf(node) : "A member");
    setText(this.#tip, node ? `${counted(node.friends.length, "tie")} here: ${who}` : "");
  }
}
