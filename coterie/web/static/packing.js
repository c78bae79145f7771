// Packs circles one at a time, each in the free spot nearest to where it wants to be.
// A placed circle never moves, so the map stays still while it grows and is the same after a reload.

const CELL = 32;
const ANGLES = 18;
const HOSTS_TRIED = 6;
const GRAVITY = 1.1; // the pull to the centre, against 1 for the pull to the wanted spot

export class Packing {
  circles = [];
  bounds = { left: 0, right: 0, top: 0, bottom: 0 };
  #cells = new Map();

  // `circle` has a radius `r`, and is given `x` and `y`. `room` is its radius with the gap around it.
  add(circle, room, wanted = { x: 0, y: 0 }) {
    const spot = this.circles.length ? this.#freeSpot(room, wanted) : { x: 0, y: 0 };
    Object.assign(circle, { x: spot.x, y: spot.y, room, fitsBeside: Infinity });
    this.circles.push(circle);
    this.#anyCell(circle.x, circle.y, room, (key) => {
      if (!this.#cells.has(key)) this.#cells.set(key, []);
      this.#cells.get(key).push(circle);
    });
    const { bounds } = this;
    bounds.left = Math.min(bounds.left, circle.x - room);
    bounds.right = Math.max(bounds.right, circle.x + room);
    bounds.top = Math.min(bounds.top, circle.y - room);
    bounds.bottom = Math.max(bounds.bottom, circle.y + room);
  }

  // A circle whose room overlaps the given one, if any does.
  touching(x, y, room) {
    const overlaps = (other) => (other.x - x) ** 2 + (other.y - y) ** 2 < (other.room + room) ** 2 - 1e-6;
    return this.#anyCell(x, y, room, (key) => this.#cells.get(key)?.find(overlaps));
  }

  #freeSpot(room, wanted) {
    const cost = (x, y) => Math.hypot(x - wanted.x, y - wanted.y) + GRAVITY * Math.hypot(0.8 * x, 1.2 * y);
    const hosts = this.circles
      .filter((host) => room < host.fitsBeside)
      .map((host) => ({ host, cost: cost(host.x, host.y) - 2 * host.room }))
      .sort((a, b) => a.cost - b.cost);
    let best = { x: this.bounds.right + room, y: 0, cost: Infinity };
    let tried = 0;
    for (const { host } of hosts) {
      let fitted = false;
      for (let turn = 0; turn < ANGLES; turn++) {
        const angle = this.circles.length + (2 * Math.PI * turn) / ANGLES;
        const x = host.x + (host.room + room) * Math.cos(angle);
        const y = host.y + (host.room + room) * Math.sin(angle);
        if (this.touching(x, y, room)) continue;
        fitted = true;
        if (cost(x, y) < best.cost) best = { x, y, cost: cost(x, y) };
      }
      // Remembering a failure is what keeps the search to the rim.
      if (!fitted) host.fitsBeside = 0.85 * room;
      else if (++tried === HOSTS_TRIED) break;
    }
    return best;
  }

  #anyCell(x, y, reach, visit) {
    for (let column = Math.floor((x - reach) / CELL); column * CELL <= x + reach; column++) {
      for (let row = Math.floor((y - reach) / CELL); row * CELL <= y + reach; row++) {
        const found = visit(column * 32768 + row);
        if (found) return found;
      }
    }
  }
}
