// One community: its drawing, the evidence that it is whole, what is inside it, and its release.

import { get, latest, request } from "./api.js";
import { $, badge, counted, decimal, el, nameOf, percent, refill, save, setText, whole } from "./dom.js";
import { Drawing } from "./drawing.js";
import { layOut } from "./spring.js";

const NO_RELEASE = {
  waiting: "It is waiting for analysis.",
  analysed: "It was analysed with releases turned off.",
  withheld: "Withheld: ",
  failed: "Its job failed: ",
};

export class CommunityDetail {
  id = null;
  #drawing = new Drawing($("#drawing"), $("#drawing-tip"));
  #graph = null;
  #attempt;

  constructor(attempt) {
    this.#attempt = attempt;
    $("#close-report").onclick = () => $("#report").close();
  }

  async load(id = this.id) {
    this.id = id;
    this.#graph = null;
    this.#drawing.clear();
    $("#members").replaceChildren();
    if (id !== null) await this.#load(id);
  }

  #load = latest(
    (id) => Promise.all([get(`communities/${id}`), get(`communities/${id}/drawing`, { handles: $("#handles").checked })]),
    ([community, graph]) => this.#show(community, graph),
  );

  #show(community, graph) {
    setText($("#detail-title"), `Community ${community.id}`);
    $("#detail-state").replaceChildren(badge(community.state));
    $("#detail-empty").hidden = true;
    $("#picture").hidden = false;
    const drawn = `${counted(graph.nodes.length, "member")} and ${counted(graph.edges.length, "tie")}`;
    const coloured = community.inner_communities === null ? "" : ", coloured by inner community";
    setText($("#caption"), graph.complete ? `${drawn}${coloured}` : `The first ${drawn}, of ${counted(community.size, "member")}${coloured}`);
    if (graph.nodes.some((node) => "account" in node)) $("#members").replaceChildren(memberList(graph.nodes));
    refill($("#facts"), [evidence(community), inside(community), this.#release(community)].filter(Boolean));
    this.#graph = graph;
    layOut(graph, () => this.#graph === graph).then((done) => done && this.#drawing.show(graph));
  }

  #release({ id, state, reason, release }) {
    if (!release) return section("Release", el("p", {}, (NO_RELEASE[state] ?? "Its release is missing. ") + (reason ?? "")));
    const { certificate, problem, report, folder } = release;
    const button = (key, words, kind, act) => el("button", { class: kind, "data-key": key, click: this.#attempt(() => act(id)) }, words);
    return section(
      "Release",
      problem && el("p", { class: "bad" }, problem),
      certificate && el("p", {}, el("strong", {}, `${methodOf(certificate)}. `), certificate.guarantee),
      el("div", { class: "actions" }, certificate && button("download", "Download release", "primary", download), report && button("report", "Read the report", "", openReport)),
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

function evidence({ conductance, outsider_share: outsider, unread, sealed_at: fetched, requests }) {
  return section(
    "Evidence that it is whole",
    figures([["Conductance", decimal(conductance)], ["Best outsider", percent(outsider)], ["Unread lists", whole(unread)]]),
    el(
      "p",
      { class: "quiet" },
      `${percent(1 - conductance)} of its members' ties stay inside, and the best outsider has ${percent(outsider)} of its ties here. ` +
        `Sealed after ${counted(fetched, "account")} and ${counted(requests, "request")}.`,
    ),
  );
}

function inside({ method, device, inner_communities: inner, modularity, clustering, density }) {
  if (method === null) return null;
  return section(
    "Inside",
    figures([["Density", decimal(density)], ["Clustering", decimal(clustering)], ["Modularity", decimal(modularity)]]),
    el("p", { class: "quiet" }, `${counted(inner, "inner community", "inner communities")}, found by ${method} on ${device}.`),
  );
}

function memberList(nodes) {
  const names = nodes.map((node) => el("li", {}, el("bdi", {}, nameOf(node))));
  return folded(`The ${counted(nodes.length, "member")} drawn`, el("ul", { tabindex: 0 }, ...names));
}

async function download(id) {
  const response = await request(`communities/${id}/release.zip`);
  save(await response.blob(), response.headers.get("Content-Disposition").match(/"(.+)"/)[1]);
}

async function openReport(id) {
  const page = await (await request(`communities/${id}/report`)).blob();
  $("#report iframe").srcdoc = await page.text();
  // Not as text/html, which a browser might open under this origin and outside the sandbox.
  $("#save-report").onclick = () => save(new Blob([page], { type: "application/octet-stream" }), `report-${id}.html`);
  $("#report").showModal();
}
