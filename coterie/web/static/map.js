// The map: a bubble for each sealed community, near those it has most ties to, and the open region beside them.

import { get } from "./api.js";
import { blank, circle, colour, groupColour, line, toScreen, whenLookChanges } from "./canvas.js";
import { $, counted, setText } from "./dom.js";
import { Nesting } from "./nesting.js";
import { OpenRegion } from "./open.js";
import { Viewport } from "./viewport.js";

const STATES = ["waiting", "analysed", "released", "withheld", "failed"];
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const PAGE = 250; // packed in a frame or two
const SMALL = 300; // a map of this many communities is quick to paint whole, links and all
const ZOOM = 1.6;

// Hands each page of a growing list to `take`, from after the given id.
async function pages(path, after, take) {
  for (let more = true; more; ) {
    const { items, next } = await get(path, { limit: PAGE, ...(after !== undefined && { after }) });
    take(items);
    [after, more] = [items.at(-1)?.id ?? after, next !== null];
  }
}

export class CommunityMap {
  #canvas = $("#map");
  #nesting = new Nesting();
  #open = new OpenRegion();
  #narrowest = []; // the bubbles of level 0
  #rings = [];
  #words = new Map();
  #states = new Map(); // events can arrive before the page of the map that they concern
  #groups = new Map();
  #selected = null;
  #pointed = null;
  #viewport;
  // The bubbles are painted once, here. A frame copies them, so its cost does not depend on their number.
  #layer = { canvas: document.createElement("canvas"), view: null, changed: [], timer: 0 };
  #frame = 0;

  constructor(choose) {
    const under = (point) => point && this.#nesting.at(point);
    this.#viewport = new Viewport(this.#canvas, {
      changed: () => this.#schedule(),
      pointed: (point) => this.#point(under(point)),
      clicked: (point) => under(point) && choose(under(point).id),
    });
    this.#canvas.addEventListener("keydown", (event) => this.#press(event, choose));
    this.#canvas.addEventListener("blur", () => this.#point(null));
    $("#zoom-in").onclick = () => this.#viewport.zoom(ZOOM);
    $("#zoom-out").onclick = () => this.#viewport.zoom(1 / ZOOM);
    $("#zoom-fit").onclick = () => this.#viewport.fit();
    whenLookChanges(this.#canvas, () => this.#repaint());
  }

  get #bubbles() {
    return this.#nesting.bubbles;
  }

  get #byGroup() {
    return $("#colouring").value === "group";
  }

  // Wider communities are asked for first, so that all their parts have come by the time they are placed.
  async load({ sealed, sealed_wider: wider }) {
    const rings = [];
    if (this.#rings.length < wider) await pages("map/wider", this.#rings.at(-1)?.id, (items) => rings.push(...items));
    if (this.#narrowest.length < sealed || rings.length) {
      await pages("map", this.#narrowest.at(-1)?.id, (items) => {
        for (const item of items) this.#add(item);
        this.#canvas.dataset.communities = this.#narrowest.length;
      });
    }
    if (!rings.length) return;
    for (const ring of rings) {
      ring.links = [];
      if (!this.#states.has(ring.id)) this.#states.set(ring.id, ring.state);
    }
    this.#rings.push(...rings);
    this.#nesting.addWider(rings);
    this.#canvas.dataset.wider = this.#rings.length;
    this.#repaint();
  }

  loadLabels() {
    return pages("map/labels", [...this.#words.keys()].at(-1), (items) => {
      for (const { id, words } of items) this.#words.set(id, words);
      this.#canvas.dataset.labelled = this.#words.size;
      if (items.length) this.#repaint();
    });
  }

  // The open region needs only the first groups. Colouring by group needs them all.
  async loadGroups() {
    const groups = [];
    for (let more = true; more; ) {
      const { items, next } = await get("groups", { limit: this.#byGroup ? 1000 : 40, offset: groups.length });
      groups.push(...items);
      more = this.#byGroup && next !== null;
    }
    this.#open.setGroups(groups);
    this.#groups = new Map(groups.flatMap(({ id, communities }) => communities.map((community) => [community, id])));
    const wasGrouped = $("#legend").classList.contains("grouped");
    if ($("#legend").classList.toggle("grouped", this.#byGroup) || wasGrouped) this.#repaint();
    else this.#schedule();
  }

  setStatus({ open, frontier }) {
    Object.assign(this.#open, { accounts: open, frontier });
    setText($("#dot-size"), `Frontier, ${counted(this.#open.accountsPerDot, "account")} a dot`);
    this.#schedule();
  }

  setState(id, state) {
    this.#states.set(id, state);
    if (this.#bubbles.get(id)?.level === 0) this.#touchUp(this.#bubbles.get(id));
  }

  select(id) {
    this.#selected = id;
    if (this.#bubbles.has(id)) this.#viewport.reveal(this.#bubbles.get(id));
    this.#schedule();
  }

  #add({ id, size, state, links }) {
    const linked = links.filter(([other]) => this.#bubbles.has(other));
    const bubble = { id, size, level: 0, r: Math.sqrt(Math.max(size, 1)), links: linked.map(([other, ties]) => ({ to: this.#bubbles.get(other), ties })) };
    this.#nesting.add(bubble);
    for (const { to, ties } of bubble.links) to.links.push({ to: bubble, ties });
    this.#narrowest.push(bubble);
    if (!this.#states.has(id)) this.#states.set(id, state);
    this.#touchUp(bubble);
  }

  #point(bubble) {
    if (bubble === this.#pointed) return;
    this.#pointed = bubble;
    this.#canvas.classList.toggle("pointing", Boolean(bubble));
    const facts = bubble && [bubble.level && `level ${bubble.level}`, counted(bubble.size, "member"), this.#states.get(bubble.id)];
    const about = this.#words.get(bubble?.id)?.slice(0, 3).join(", ");
    setText($("#map-tip"), bubble ? `Community ${bubble.id}: ${facts.filter(Boolean).join(", ")}${about ? `. About ${about}` : ""}` : "");
    this.#schedule();
  }

  #press(event, choose) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const from = this.#pointed ?? this.#bubbles.get(this.#selected) ?? this.#narrowest[0];
    if (event.key in ARROWS && from) {
      this.#point(this.#neighbour(from, ARROWS[event.key]));
      this.#viewport.reveal(this.#pointed);
    } else if ((event.key === "Enter" || event.key === " ") && from) choose(from.id);
    else if (event.key === "+" || event.key === "=") this.#viewport.zoom(ZOOM);
    else if (event.key === "-") this.#viewport.zoom(1 / ZOOM);
    else if (event.key === "0") this.#viewport.fit();
    else return;
    event.preventDefault();
  }

  #neighbour(from, [across, down]) {
    let [nearest, least] = [from, Infinity];
    for (const bubble of this.#narrowest) {
      const ahead = (bubble.x - from.x) * across + (bubble.y - from.y) * down;
      const aside = Math.abs((bubble.x - from.x) * down + (bubble.y - from.y) * across);
      if (ahead > 0 && ahead + 2 * aside < least) [nearest, least] = [bubble, ahead + 2 * aside];
    }
    return nearest;
  }

  #touchUp(bubble) {
    this.#layer.changed.push(bubble);
    this.#schedule();
  }

  #repaint() {
    this.#layer.view = null;
    this.#schedule();
  }

  #schedule() {
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      this.#paint();
    });
  }

  #paint() {
    const { clientWidth: width, clientHeight: height } = this.#canvas;
    const { bounds } = this.#nesting;
    this.#viewport.hold(this.#open.place(bounds, height > width));
    const { view } = this.#viewport;
    const layer = this.#layer;
    const outdated = layer.view !== view || layer.changed.length;
    if (!layer.view || (outdated && this.#narrowest.length <= SMALL)) this.#paintLayer(view, width, height);
    else this.#paintBubbles(layer.changed, width, height);
    layer.changed = [];
    clearTimeout(layer.timer);
    if (layer.view !== view) layer.timer = setTimeout(() => this.#repaint(), 150); // sharpen once the user rests

    const context = blank(this.#canvas);
    const stretch = view.scale / layer.view.scale;
    context.drawImage(layer.canvas, view.x - layer.view.x * stretch, view.y - layer.view.y * stretch, width * stretch, height * stretch);
    this.#open.paint(context, view, this.#byGroup);
    context.fillStyle = colour("quiet");
    if (this.#narrowest.length) {
      const { x, y } = toScreen(view, { x: (bounds.left + bounds.right) / 2, y: bounds.bottom });
      context.fillText(counted(this.#narrowest.length, "sealed community", "sealed communities"), x, y + 14);
    }
    for (const bubble of [this.#bubbles.get(this.#selected), this.#pointed]) {
      if (bubble) this.#highlight(context, view, bubble);
    }
  }

  #paintLayer(view, width, height) {
    const context = blank(this.#layer.canvas, width, height);
    this.#layer.view = view;
    this.#paintRings(context, view);
    context.strokeStyle = colour("line");
    context.lineWidth = 1.5;
    for (const bubble of this.#narrowest.length <= SMALL ? this.#narrowest : []) {
      for (const { to } of bubble.links) if (to.id < bubble.id) line(context, toScreen(view, bubble), toScreen(view, to));
    }
    this.#paintBubbles(this.#narrowest, width, height);
  }

  #paintRings(context, view) {
    context.fillStyle = context.strokeStyle = colour("accent");
    for (const ring of this.#rings) {
      const { x, y, r } = toScreen(view, ring);
      context.globalAlpha = 0.07;
      circle(context, x, y, r).fill();
      context.globalAlpha = 0.6;
      context.stroke();
      context.globalAlpha = 1;
      const words = [ring.id, ...(this.#words.get(ring.id) ?? []).slice(0, 1)].join(" ");
      if (context.measureText(words).width < 1.6 * r) context.fillText(words, x, y - r - 10);
    }
  }

  #paintBubbles(bubbles, width, height) {
    const context = this.#layer.canvas.getContext("2d");
    const colours = Object.fromEntries(STATES.map((state) => [state, colour(state)]));
    const lettering = colour("on-bubble");
    const byGroup = this.#byGroup;
    for (const bubble of bubbles) {
      const { x, y, r } = toScreen(this.#layer.view, bubble);
      if (x + r < 0 || y + r < 0 || x - r > width || y - r > height) continue;
      const group = this.#groups.get(bubble.id);
      if (byGroup) context.fillStyle = group === undefined ? colours.waiting : groupColour(group);
      else context.fillStyle = colours[this.#states.get(bubble.id)];
      circle(context, x, y, Math.max(r, 0.7)).fill();
      if (r <= 5 + 3.5 * String(bubble.id).length) continue;
      // Its words go under its number, as far as they fit.
      const fitting = (this.#words.get(bubble.id) ?? []).slice(0, 3).filter((word) => context.measureText(word).width < 1.9 * r);
      const lines = [bubble.id, ...fitting.slice(0, Math.max(0, Math.floor(r / 13)))];
      context.fillStyle = lettering;
      lines.forEach((text, at) => context.fillText(text, x, y + 0.5 + 12 * (at - (lines.length - 1) / 2) - 3 * (lines.length === 2)));
    }
  }

  #highlight(context, view, bubble) {
    const from = toScreen(view, bubble);
    const ring = Math.max(from.r + 2.5, 5);
    const links = bubble.links.toSorted((a, b) => b.ties - a.ties).slice(0, 6);
    context.strokeStyle = context.fillStyle = colour("ink");
    context.globalAlpha = 0.45;
    for (const link of links) {
      const to = toScreen(view, link.to);
      const length = Math.hypot(to.x - from.x, to.y - from.y);
      const along = (distance) => ({ x: from.x + ((to.x - from.x) * distance) / length, y: from.y + ((to.y - from.y) * distance) / length });
      const end = along(length - 0.75 * to.r);
      context.lineWidth = 0.6 + (1.6 * link.ties) / links[0].ties;
      line(context, along(ring), end);
      circle(context, end.x, end.y, 2.2).fill();
    }
    context.globalAlpha = 1;
    context.lineWidth = 2;
    circle(context, from.x, from.y, ring).stroke();
  }
}
