// Finding an account. Names other than the one typed are offered only while handles are shown.

import { get } from "./api.js";
import { $, counted, el } from "./dom.js";

const STANDING = { waiting: "It has been seen, and is not yet fetched.", fetched: "It is in no sealed community yet." };

export function enableSearch(choose, attempt) {
  const find = attempt(async (typed) => {
    const { found, similar = [] } = await get("accounts", { name: typed, handles: $("#handles").checked });
    const link = (words, click) => el("button", { class: "link", click }, el("bdi", {}, words));
    const tell = (...parts) => $("#found").replaceChildren(...parts.map((part) => el("span", {}, part)));
    if (!found) return tell("No one account has that name.", ...similar.map((handle) => link(handle, () => find(($("#search").value = handle)))));
    const { state, communities, rank } = found;
    if (!communities.length) return tell(STANDING[state] ?? `It is in no sealed community, and its list is ${state}.`);
    tell("It is in:", ...communities.map(({ id, level, size }) => link(`community ${id} (level ${level}, ${counted(size, "member")})`, () => choose(id))));
    await choose(communities[0].id, rank);
  });
  $("#search-form").onsubmit = (event) => {
    event.preventDefault();
    find($("#search").value);
  };
  $("#search").oninput = () => $("#found").replaceChildren();
  $("#handles").addEventListener("change", () => $("#found").replaceChildren());
}
