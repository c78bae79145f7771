// What the map and the drawing share.

const HUES = [172, 35, 214, 282, 8, 95, 325, 192, 52, 248];
const dark = matchMedia("(prefers-color-scheme: dark)");

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
export const groupColour = (group) =>
  `hsl(${group < HUES.length ? HUES[group] : (group * 137.5) % 360} 44% ${dark.matches ? 62 : 58}%)`;

export function whenLookChanges(canvas, repaint) {
  new ResizeObserver(repaint).observe(canvas);
  dark.addEventListener("change", repaint);
}

// A blank context that is sharp on dense screens and measures in CSS pixels.
export function blank(canvas, width = canvas.clientWidth, height = canvas.clientHeight, density = devicePixelRatio) {
  const [across, down] = [width, height].map((length) => Math.max(1, Math.round(length * density)));
  if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
  const context = canvas.getContext("2d");
  context.setTransform(density, 0, 0, density, 0, 0);
  context.clearRect(0, 0, width + 1, height + 1);
  context.font = `500 11px ${getComputedStyle(document.body).fontFamily}`;
  context.textAlign = "center";
  context.textBaseline = "middle";
  return context;
}

export function circle(context, x, y, radius) {
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
  return context;
}

export function line(context, from, to) {
  context.beginPath();
  context.moveTo(from.x, from.y);
  context.lineTo(to.x, to.y);
  context.stroke();
}

// A view puts the world's point p at `p * scale + (x, y)` on the screen.
export const toScreen = (view, { x, y, r = 0 }) => ({ x: x * view.scale + view.x, y: y * view.scale + view.y, r: r * view.scale });

export function fitted({ left, right, top, bottom }, canvas, margin, largest = Infinity) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const room = (length) => Math.max(length - 2 * margin, 1);
  const scale = Math.min(room(width) / (right - left), room(height) / (bottom - top), largest);
  return { scale, x: (width - scale * (left + right)) / 2, y: (height - scale * (top + bottom)) / 2 };
}
