// The part of the map that is still being crawled: the open region, in a halo of the frontier.

import { circle, colour, groupColour, toScreen } from "./canvas.js";
import { counted, whole } from "./dom.js";
import { Packing } from "./packing.js";

const MOST_DOTS = 600;
const MOST_GROUPS = 40;
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

export class OpenRegion {
  accounts = 0;
  frontier = 0;
  #groups = [];

  get accountsPerDot() {
    const power = 10 ** Math.floor(Math.log10(Math.max(this.frontier / MOST_DOTS, 1)));
    return [1, 2, 5, 10].map((step) => step * power).find((size) => this.frontier / size <= MOST_DOTS);
  }

  setGroups(groups) {
    const packing = new Packing();
    for (const { id, open } of groups.filter((group) => group.open).slice(0, MOST_GROUPS)) {
      packing.add({ id, r: Math.sqrt(open) }, 1.06 * Math.sqrt(open) + 0.3);
    }
    const { left, right, top, bottom } = packing.bounds;
    this.#groups = packing.circles.map((group) => ({ ...group, x: group.x - (left + right) / 2, y: group.y - (top + bottom) / 2 }));
  }

  // Takes a place beside the sealed communities, or below them, and returns the bounds of both.
  place(sealed, below) {
    if (!this.accounts && !this.frontier) return sealed;
    const extent = Math.max(sealed.right - sealed.left, sealed.bottom - sealed.top, 20) / 2;
    this.r = Math.max(1.3 * Math.sqrt(this.accounts), 0.14 * extent);
    const halo = Math.sqrt(this.r ** 2 + 1.7 * this.frontier) - this.r;
    const larger = Math.max(extent, this.r);
    this.reach = this.r + (this.frontier ? Math.min(Math.max(halo, 0.15 * larger), 0.45 * larger) : 0);
    const distance = this.reach + (below ? 0.3 : 0.12) * larger;
    this.x = below ? (sealed.left + sealed.right) / 2 : sealed.right + distance;
    this.y = below ? sealed.bottom + distance : (sealed.top + sealed.bottom) / 2;
    return {
      left: Math.min(sealed.left, this.x - this.reach),
      right: Math.max(sealed.right, this.x + this.reach),
      top: Math.min(sealed.top, this.y - this.reach),
      bottom: Math.max(sealed.bottom, this.y + this.reach),
    };
  }

  paint(context, view, byGroup) {
    if (!this.accounts && !this.frontier) return;
    const { x, y, r } = toScreen(view, this);
    const reach = this.reach * view.scale;
    context.save();
    const dots = Math.ceil(this.frontier / this.accountsPerDot);
    context.fillStyle = colour("frontier");
    for (let dot = 0; dot < dots; dot++) {
      const outward = (dot + 0.5) / dots;
      const distance = r + 6 + Math.max(reach - r - 6, 0) * outward;
      context.globalAlpha = 1 - 0.6 * outward;
      circle(context, x + distance * Math.cos(dot * GOLDEN_ANGLE), y + distance * Math.sin(dot * GOLDEN_ANGLE), 1.4).fill();
    }
    const amber = (context.fillStyle = context.strokeStyle = colour("open"));
    context.globalAlpha = 0.1;
    circle(context, x, y, r).fill();
    context.globalAlpha = 1;
    context.lineWidth = 1.5;
    context.setLineDash([5, 4]);
    context.stroke();

    const spread = Math.max(...this.#groups.map((group) => Math.hypot(group.x, group.y) + group.room));
    const scale = Math.min(view.scale, (0.94 * r) / spread);
    context.globalAlpha = 0.6;
    for (const group of this.accounts ? this.#groups : []) {
      context.fillStyle = byGroup ? groupColour(group.id) : amber;
      circle(context, x + group.x * scale, y + group.y * scale, group.r * scale).fill();
    }
    context.restore();
    context.fillStyle = colour("quiet");
    const words = `${counted(this.accounts, "open account")}, ${whole(this.frontier)} on the frontier`;
    const half = context.measureText(words).width / 2 + 8;
    const width = context.canvas.clientWidth;
    context.fillText(words, x < width ? Math.min(x, width - half) : x, y + reach + 14);
  }
}
