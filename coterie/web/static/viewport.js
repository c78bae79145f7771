// Panning and zooming a canvas. Until the user does either, the view keeps everything in sight.

import { fitted, toScreen } from "./canvas.js";

const MARGIN = 28;
const LARGEST_FIT = 7;
const DRAG_THRESHOLD = 4;

export class Viewport {
  view = { scale: 1, x: 0, y: 0 };
  #canvas;
  #changed;
  #home = this.view;
  #moved = false;

  constructor(canvas, { changed, pointed, clicked }) {
    this.#canvas = canvas;
    this.#changed = changed;
    let press = null;
    canvas.addEventListener("pointerdown", (event) => {
      press = { x: event.clientX, y: event.clientY, view: this.view, dragged: false };
      canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", (event) => {
      if (!press) return pointed(this.#toWorld(event));
      const [across, down] = [event.clientX - press.x, event.clientY - press.y];
      press.dragged ||= Math.hypot(across, down) > DRAG_THRESHOLD;
      if (press.dragged && (this.#moved || event.pointerType === "mouse")) {
        this.#move({ scale: press.view.scale, x: press.view.x + across, y: press.view.y + down });
      }
    });
    canvas.addEventListener("pointerup", (event) => {
      if (press && !press.dragged) clicked(this.#toWorld(event));
      press = null;
    });
    canvas.addEventListener("pointercancel", () => (press = null));
    canvas.addEventListener("pointerleave", () => pointed(null));
    canvas.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !this.#moved) return; // the wheel is the page's until the user has zoomed
      event.preventDefault();
      this.zoom(Math.exp(-Math.max(-50, Math.min(event.deltaY, 50)) / 150), event.offsetX, event.offsetY);
    }, { passive: false });
  }

  // A view that is nearly right is kept, so that a growing map does not twitch.
  hold(bounds) {
    const empty = bounds.left === bounds.right;
    this.#home = fitted(empty ? { left: -1, right: 1, top: -1, bottom: 1 } : bounds, this.#canvas, MARGIN, LARGEST_FIT);
    const drift = (corner) => {
      const [now, ideal] = [toScreen(this.view, corner), toScreen(this.#home, corner)];
      return Math.max(Math.abs(now.x - ideal.x), Math.abs(now.y - ideal.y));
    };
    const corners = [{ x: bounds.left, y: bounds.top }, { x: bounds.right, y: bounds.bottom }];
    if (!this.#moved && corners.some((corner) => drift(corner) > MARGIN / 4)) this.view = this.#home;
  }

  fit() {
    this.#move(this.#home, false);
  }

  zoom(factor, x = this.#canvas.clientWidth / 2, y = this.#canvas.clientHeight / 2) {
    const { view } = this;
    if (view.scale * factor <= this.#home.scale * 1.001) return this.fit();
    factor = Math.min(factor, (4 * LARGEST_FIT) / view.scale);
    this.#move({ scale: view.scale * factor, x: x - (x - view.x) * factor, y: y - (y - view.y) * factor });
  }

  reveal(point) {
    const { x, y } = toScreen(this.view, point);
    const { clientWidth: width, clientHeight: height } = this.#canvas;
    if (this.#moved && (x < MARGIN || y < MARGIN || x > width - MARGIN || y > height - MARGIN)) {
      this.#move({ scale: this.view.scale, x: this.view.x + width / 2 - x, y: this.view.y + height / 2 - y });
    }
  }

  #move(view, moved = true) {
    this.view = view;
    this.#moved = moved;
    this.#canvas.classList.toggle("moved", moved);
    this.#changed();
  }

  #toWorld({ offsetX, offsetY }) {
    const { scale, x, y } = this.view;
    return { x: (offsetX - x) / scale, y: (offsetY - y) / scale };
  }
}
