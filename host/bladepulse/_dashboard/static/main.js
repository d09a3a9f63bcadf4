// Polls the host, and draws whatever the address names: "#/" is the fleet, "#/SITE/TURBINE" a turbine.

import { ask, exportHistory } from "./actions.js";
import { get, keepToken, takeTokenFromLink } from "./api.js";
import { html, update } from "./dom.js";
import { flood, floodName, overview, turbineList } from "./fleet.js";
import { trends } from "./trends.js";
import { backLink, stationsOf, turbinePage } from "./turbine.js";
import * as words from "./words.js";

const POLL_MS = 2000;
const PAGE = 50;

const find = (selector) => document.querySelector(selector);
const currentTurbine = () => location.hash.match(/^#\/([^/?]+\/[^/?]+)$/)?.[1];

const view = { search: "", condition: null, limit: PAGE, station: null, span: 365, pointer: null };
let data = currentTurbine() ? null : JSON.parse(find("#first-data").textContent);
let failure = null;
let timer = null;
let latestPoll = 0;

async function load() {
  const { search, condition, limit } = view;
  const [host, fleet, page] = await Promise.all([
    get("host"),
    get("turbines", { search, limit, ...(condition && { condition }) }),
    loadTurbine(currentTurbine()),
  ]);
  return { host, fleet, ...page };
}

async function loadTurbine(address) {
  if (!address) return {};
  try {
    const turbine = await get(`turbines/${address}`);
    const stations = stationsOf(turbine);
    const station = [view.station, turbine.alarms[0]?.station, stations[0]].find((name) => stations.includes(name));
    const days = station ? await get(`turbines/${address}/days`, { station, days: view.span }) : [];
    return { address, turbine, stations, station, days };
  } catch (error) {
    if (error.status === 404) return { address };
    throw error;
  }
}

async function poll() {
  const mine = ++latestPoll;
  clearTimeout(timer);
  const [fresh, error] = await load().then((loaded) => [loaded, null], (reason) => [data, reason]);
  if (mine !== latestPoll) return;
  [data, failure] = [fresh, error];
  if (failure?.status !== 401) timer = setTimeout(poll, POLL_MS);
  draw();
}

function draw() {
  const locked = failure?.status === 401;
  find("#sign-in").hidden = !locked;
  find("main").hidden = locked || !data;
  drawFreshness(locked);
  if (find("main").hidden) return;
  const { host, fleet, address, turbine } = data;
  const waiting = fleet.unacknowledged ? `(${fleet.unacknowledged}) ` : "";
  document.title = `${waiting}${turbine?.turbine ?? "Fleet"} · bladepulse`;
  find("main").classList.toggle("with-turbine", Boolean(address));
  find("#turbine").hidden = !address;
  update(find("#overview"), overview(fleet, view.condition));
  update(find("#turbines"), turbineList(fleet, host.time, address, Boolean(view.search || view.condition)));
  if (address) drawTurbine();
}

function drawFreshness(locked) {
  const problems = data?.host.problems ?? [];
  const stale = !locked && Boolean(failure || problems.length);
  const since = data ? ` This page is as it was at ${words.clock(data.host.time)} UTC.` : "";
  const reasons = failure ? [`The host does not answer.${since}`] : problems;
  const dropped = Object.entries(data?.host.dropped ?? {}).map(([cause, n]) => `${n} ${cause.replaceAll("_", " ")}`);
  document.body.classList.toggle("stale", stale);
  update(find("#pulse"), !locked && (stale ? "Stale" : `Live · ${words.clock(data.host.time)} UTC`));
  update(
    find("#banners"),
    stale && html("p.banner", html("b", "Stale. "), reasons.join(" ")),
    (data?.host.undelivered ?? []).map((failure) => html("p.banner", html("b", "Not delivered. "), failure)),
    (data?.host.notices ?? []).map((notice) => html("p.notice", notice)),
    dropped.length > 0 && html("p.notice", `Messages from gateways dropped since the host started: ${dropped.join(", ")}.`),
  );
}

function drawTurbine() {
  const { host, turbine, days, stations, station } = data;
  if (!turbine) {
    update(find("#turbine"), backLink(), html("p.card.empty", "This host has no such turbine, or it has been retired."));
    return;
  }
  // Charts are drawn in pixels, so the first pass lays the page out and a second one fits them to it.
  const measure = () => find("figure")?.clientWidth ?? 300;
  const width = measure();
  const charts = trends({ days, stations, station, width, turbine, span: view.span, pointer: view.pointer });
  update(find("#turbine"), turbinePage(turbine, host.time, charts));
  if (measure() !== width) requestAnimationFrame(draw);
}

function change(settings) {
  Object.assign(view, settings);
  poll();
}

function act(action, id) {
  const { turbine, address } = data;
  const alarm = turbine.alarms.find((candidate) => candidate.id === id);
  if (alarm) ask(action, [`alarms/${id}`], `${turbine.turbine}, ${words.title(alarm)}`, poll);
  else ask(action, [`turbines/${address}`], turbine.turbine, poll, turbine.nodes);
}

function acknowledgeFlood() {
  const alarms = flood(data.fleet.turbines);
  ask("ack", alarms.map(({ id }) => `alarms/${id}`), floodName(alarms), poll);
}

document.addEventListener("click", ({ target }) => {
  const { action, alarm, condition, station, span } = target.closest("button")?.dataset ?? {};
  if (condition) change({ condition: condition === view.condition ? null : condition, limit: PAGE });
  else if (station) change({ station });
  else if (span) change({ span: Number(span) });
  else if (action === "more") change({ limit: Math.min(2 * view.limit, 10000) });
  else if (action === "export") exportHistory().catch(poll);
  else if (action === "flood") acknowledgeFlood();
  else if (action) act(action, alarm);
});

document.addEventListener("pointermove", ({ target, clientX }) => {
  const chart = target.closest("svg.chart");
  const pointer = chart && clientX - chart.getBoundingClientRect().left;
  if (pointer === view.pointer) return;
  view.pointer = pointer;
  drawTurbine();
});

find("#search").addEventListener("input", ({ target }) => change({ search: target.value, limit: PAGE }));

find("#sign-in").addEventListener("submit", async (event) => {
  event.preventDefault();
  keepToken(event.target.elements.token.value);
  await poll();
  find("#sign-in .error").textContent = failure?.status === 401 ? "That token is not this host’s." : "";
});

addEventListener("hashchange", () => {
  scrollTo(0, 0);
  change({ station: null, pointer: null });
});
addEventListener("resize", () => data && draw());
document.addEventListener("visibilitychange", poll); // browsers slow the timers of hidden tabs

takeTokenFromLink();
if (data) {
  draw();
  timer = setTimeout(poll, POLL_MS);
} else poll();
