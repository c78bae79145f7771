// The script of the page that `show -o` writes: a drawing, and a search through its members.

import { $, counted, el, nameOf, percent, save, setText, whole } from "./dom.js";
import { Drawing } from "./drawing.js";

const MATCHES_SHOWN = 50;
const graph = JSON.parse($("#graph").textContent);
const folded = (text) => text.normalize("NFKC").toLowerCase();
const drawing = new Drawing($("#drawing"), $("#drawing-tip"), introduce);

function introduce(node) {
  if (!node) return $("#picked").replaceChildren();
  const name = el("bdi", {}, nameOf(node));
  const share = node.belonging === null ? "" : `, ${percent(node.belonging)} of its own`;
  const inCircle = node.inner_community === null ? "" : `, in circle ${node.inner_community}`;
  $("#picked").replaceChildren(
    el("h3", {}, "Picked"),
    el("p", {}, el("strong", {}, /^https?:\/\//.test(node.url) ? el("a", { href: node.url, rel: "noreferrer" }, name) : name)),
    el("p", { dir: "auto" }, [node.name, node.bio].filter(Boolean).join(" · ")),
    el("p", { class: "quiet" }, `Number ${whole(node.rank)} by PageRank${inCircle}. ${counted(node.degree_inside, "tie")} here${share}.`),
  );
}

function pick(node) {
  drawing.pick(node);
  introduce(node);
}

function search() {
  const sought = folded($("#search").value.trim());
  const matches = graph.nodes.filter((node) => node.text.includes(sought));
  const entry = (node) => el("li", { value: node.rank }, el("button", { class: "link", click: () => pick(node) }, el("bdi", {}, nameOf(node))));
  $("#matches").replaceChildren(...matches.slice(0, MATCHES_SHOWN).map(entry));
  const first = matches.length > MATCHES_SHOWN ? `; the ${MATCHES_SHOWN} most central are listed` : "";
  setText($("#match-count"), `${counted(matches.length, "member")}${first}`);
  return sought ? matches : [];
}

graph.nodes.forEach((node, at) => Object.assign(node, { rank: at + 1, text: folded([node.handle, node.account, node.name, node.bio].join("\n")) }));
drawing.show(graph);
search();
if (graph.picked !== null) introduce(graph.nodes[graph.picked]);
$("#search").oninput = () => {
  const matches = search();
  pick(matches.length === 1 ? matches[0] : null);
};
$("#search").onkeydown = (event) => event.key === "Enter" && pick(search()[0] ?? null);
$("#zoom-in").onclick = () => drawing.zoom(1.6);
$("#zoom-out").onclick = () => drawing.zoom(1 / 1.6);
$("#zoom-fit").onclick = () => drawing.fit();
$("#save-image").onclick = async () => save(await drawing.image(), "community.png");
