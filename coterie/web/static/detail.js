// One community: its drawing, the evidence that it is whole, what is inside it, and its release.

import { get, latest, request } from "./api.js";
import { $, badge, counted, decimal, el, percent, refill, save, setText, warnings, whole } from "./dom.js";
import { Drawing } from "./drawing.js";
import { MemberTable } from "./members.js";
import { layOut } from "./spring.js";

const ZOOM = 1.6;
const RELATIVES_SHOWN = 12;
const NO_RELEASE = {
  waiting: "It is waiting for analysis.",
  analysed: "It was analysed with releases turned off, or parts of it are released already.",
  withheld: "Withheld: ",
  failed: "Its job failed: ",
};

export class CommunityDetail {
  id = null;
  #drawing;
  #graph = null;
  #members;
  #choose;
  #attempt;

  constructor(choose, attempt) {
    [this.#choose, this.#attempt] = [choose, attempt];
    this.#members = new MemberTable((rank) => this.#pick(rank), attempt);
    this.#drawing = new Drawing($("#drawing"), $("#drawing-tip"), attempt((node) => node && this.#members.open(this.id, node.rank)));
    $("#close-report").onclick = () => $("#report").close();
    $("#drawing-in").onclick = () => this.#drawing.zoom(ZOOM);
    $("#drawing-out").onclick = () => this.#drawing.zoom(1 / ZOOM);
    $("#save-image").onclick = attempt(async () => save(await this.#drawing.image(), `community-${this.id}.png`));
    $("#save-gexf").onclick = attempt(() => download(`communities/${this.id}/graph.gexf`, { handles: $("#handles").checked }));
  }

  // `rank` is that of a member to point out.
  async load(id = this.id, rank = null) {
    [this.id, this.#graph] = [id, null];
    this.#drawing.clear();
    this.#members.clear();
    $("#about").replaceChildren();
    if (id !== null) await Promise.all([this.#loadFacts(id), this.#loadDrawing(id, rank), this.#members.open(id, rank)]);
  }

  #loadFacts = latest(
    async (id) => {
      const community = await get(`communities/${id}`);
      return { ...community, picture: community.history.length ? await (await request(`communities/${id}/history.svg`)).text() : null };
    },
    (community) => {
      setText($("#detail-title"), `Community ${community.id}`);
      $("#detail-state").replaceChildren(badge(community.state));
      $("#detail-empty").hidden = true;
      $("#picture").hidden = false;
      refill($("#facts"), [evidence(community), this.#levels(community), lineage(community), inside(community), this.#release(community)].filter(Boolean));
    },
  );

  #loadDrawing = latest(
    (id) => get(`communities/${id}/drawing`, { sort: "pagerank", handles: $("#handles").checked }),
    async (graph, id, rank) => {
      const drawn = `${counted(graph.nodes.length, "member")} and ${counted(graph.edges.length, "tie")}`;
      const coloured = graph.nodes.some((node) => node.inner_community !== null) ? ", coloured by circle" : "";
      setText($("#caption"), `${graph.complete ? "" : "The most central part: "}${drawn}${coloured}`);
      $("#about").replaceChildren(...graph.words.map((word) => el("bdi", {}, word)));
      this.#graph = graph;
      if (!(await layOut(graph, () => this.#graph === graph))) return;
      this.#drawing.show(graph);
      this.#pick(rank);
    },
  );

  #pick(rank) {
    this.#drawing.pick(this.#graph?.nodes.find((node) => node.rank === rank && node.friends) ?? null);
  }

  #levels({ level, parts, within }) {
    const link = (id) => el("button", { class: "link", "data-key": `level-${id}`, "aria-label": `Open community ${id}`, click: () => this.#choose(id) }, String(id));
    const more = (ids) => ids.length > RELATIVES_SHOWN && `and ${whole(ids.length - RELATIVES_SHOWN)} more`;
    const line = (words, ids) => ids.length && el("p", { class: "actions" }, words, ...ids.slice(0, RELATIVES_SHOWN).map(link), more(ids));
    if (!parts.length && !within.length) return null;
    return section(`Level ${level}`, line("It lies within", within), line("It takes in", parts.toReversed()));
  }

  #release({ id, state, reason, release, flags }) {
    if (!release) return section("Release", el("p", {}, (NO_RELEASE[state] ?? "Its release is missing. ") + (reason ?? "")));
    const { certificate, problem, report, folder } = release;
    const button = (key, words, kind, act) => el("button", { class: kind, "data-key": key, click: this.#attempt(() => act(id)) }, words);
    return section(
      "Release",
      problem && el("p", { class: "bad" }, problem),
      ...warnings(flags).map((words) => el("p", { class: "bad" }, words)),
      certificate && el("p", {}, el("strong", {}, `${methodOf(certificate)}. `), certificate.guarantee),
      el("div", { class: "actions" }, certificate && button("download", "Download release", "primary", () => download(`communities/${id}/release.zip`)), report && button("report", "Read the report", "", openReport)),
      certificate && folded("The attacker it assumes", el("p", {}, certificate.attacker)),
      certificate && folded("What it does not protect", list(certificate.not_protected)),
      certificate?.check && folded("What the checker confirmed", list([...certificate.check.confirmed, certificate.check.not_checked])),
      folded("Where it is", el("p", {}, el("code", {}, folder))),
    );
  }
}

const section = (title, ...children) => el("section", {}, el("h3", {}, title), ...children);
const folded = (title, content) => el("details", {}, el("summary", {}, title), content);
const list = (lines = []) => el("ul", {}, ...lines.filter(Boolean).map((text) => el("li", {}, text)));
const figures = (entries) => el("dl", {}, ...entries.map(([label, value]) => el("div", {}, el("dt", {}, label), el("dd", {}, value))));

const methodOf = ({ method, parameters = {} }) =>
  [method, ...Object.entries(parameters).filter(([, value]) => value !== null).map(([name, value]) => `${name} = ${value}`)].join(", ");

function evidence({ size, missing, conductance, strength, unread, sealed_at: fetched, requests }) {
  const found = missing === null ? "–" : `about ${percent(missing ? Math.min(size / (size + missing), 0.99) : 1)}`;
  const notes = [
    strength !== null && "Strength is how far its inner ties exceed chance; random graphs stay under 1.3.",
    unread && `${counted(unread, "member's list", "members' lists")} could not be read.`,
    `Sealed after ${counted(fetched, "account")} and ${counted(requests, "request")}.`,
  ];
  return section(
    "Evidence that it is whole",
    figures([["Of it found", found], ["Ties inside", percent(1 - conductance)], ["Strength", decimal(strength)]]),
    el("p", { class: "quiet" }, notes.filter(Boolean).join(" ")),
  );
}

function lineage({ id, history, picture }) {
  if (!picture) return null;
  const before = history.filter(({ successors }) => successors.includes(id));
  const words = before.map((stage) => `Community ${stage.id} ${stage.fate} into ${stage.successors.join(" and ")}.`);
  const drawn = new DOMParser().parseFromString(picture, "image/svg+xml").documentElement; // figures only, no users' text
  return section("History", drawn, el("p", { class: "quiet" }, words.join(" ")));
}

function inside({ method, device, inner_communities: inner, modularity, clustering, density }) {
  if (method === null) return null;
  return section(
    "Inside",
    figures([["Density", decimal(density)], ["Clustering", decimal(clustering)], ["Modularity", decimal(modularity)]]),
    el("p", { class: "quiet" }, `${counted(inner, "circle")}, found by ${method} on ${device}.`),
  );
}

async function download(path, parameters) {
  const response = await request(path, parameters);
  save(await response.blob(), response.headers.get("Content-Disposition").match(/"(.+)"/)[1]);
}

async function openReport(id) {
  const page = await (await request(`communities/${id}/report`)).blob();
  $("#report iframe").srcdoc = await page.text();
  // Not as text/html, which a browser might open under this origin and outside the sandbox.
  $("#save-report").onclick = () => save(new Blob([page], { type: "application/octet-stream" }), `report-${id}.html`);
  $("#report").showModal();
}
