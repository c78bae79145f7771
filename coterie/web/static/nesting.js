// Where each community stands on the map. A wider one is a ring around its parts, with room for its other members.

import { Packing } from "./packing.js";

const RING_GAP = 1.5;

export class Nesting {
  bubbles = new Map(); // by id; each has a radius `r`, and a wider one has `parts`
  #outermost = new Packing();

  get bounds() {
    return this.#outermost.bounds;
  }

  // A community of level 0 is placed at once, and nothing else moves.
  add(bubble) {
    this.bubbles.set(bubble.id, bubble);
    place(this.#outermost, bubble, null);
  }

  // Wider communities gather their parts, so everything is placed again. A part goes in the smallest that names it.
  addWider(rings) {
    for (const ring of rings) this.bubbles.set(ring.id, ring);
    const all = [...this.bubbles.values()];
    for (const bubble of all) Object.assign(bubble, { around: null, inside: [], placedIn: undefined });
    for (const ring of all.filter(({ level }) => level).sort((a, b) => b.size - a.size)) {
      for (const part of ring.parts.map((id) => this.bubbles.get(id))) if (part && part.level < ring.level) part.around = ring;
    }
    all.sort((a, b) => a.level - b.level || a.id - b.id);
    for (const bubble of all) bubble.around?.inside.push(bubble);
    for (const ring of all.filter(({ level }) => level)) enclose(ring);
    const outermost = all.filter(({ around }) => !around).sort((a, b) => (b.level && b.r) - (a.level && a.r));
    this.#outermost = new Packing();
    for (const bubble of outermost) place(this.#outermost, bubble, null);
    for (const ring of all.toReversed()) {
      for (const part of ring.inside) [part.x, part.y] = [part.x + ring.x, part.y + ring.y];
    }
  }

  // The smallest community at a point.
  at({ x, y }) {
    const holds = (bubble) => Math.hypot(bubble.x - x, bubble.y - y) < bubble.r + RING_GAP / 2;
    let found = this.#outermost.touching(x, y, 0);
    for (let inner; (inner = found?.inside?.find(holds)); ) found = inner;
    return found;
  }
}

// Near the bubbles of the same ring that it has most ties to.
function place(packing, bubble, ring) {
  const links = bubble.links.filter(({ to }) => to.placedIn === ring);
  const pull = links.reduce((sum, { ties }) => sum + ties ** 2, 0);
  const towards = (axis) => links.reduce((sum, { to, ties }) => sum + (to[axis] * ties ** 2) / pull, 0);
  packing.add(bubble, (bubble.level ? 1.04 : 1.12) * bubble.r + 1, { x: towards("x"), y: towards("y") });
  bubble.placedIn = ring;
}

// Packs a ring's parts around its centre, and gives it a radius.
function enclose(ring) {
  const packing = new Packing();
  for (const part of ring.inside.toSorted((a, b) => b.r - a.r)) place(packing, part, ring);
  const { left, right, top, bottom } = packing.bounds;
  for (const part of ring.inside) [part.x, part.y] = [part.x - (left + right) / 2, part.y - (top + bottom) / 2];
  const reach = ring.inside.reduce((most, part) => Math.max(most, Math.hypot(part.x, part.y) + part.room), 0);
  ring.r = Math.max(1.1 * reach + RING_GAP, Math.sqrt(ring.size));
}
