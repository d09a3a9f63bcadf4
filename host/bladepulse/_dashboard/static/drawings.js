// The rotor with its stations, and one blade with the places that a hammer test found.

import { svg } from "./dom.js";
import * as words from "./words.js";

const LENGTH = 128;
// Root at the origin, tip at (LENGTH, 0).
const BLADE = "M8-5H18C26-5 30-15 42-15C66-14 104-6 126-2Q129 0 126 2C100 5 60 7 40 7C30 7 26 5 18 5H8Z";

function polar(blade, radius) {
  const angle = ((blade - 1) * 2 * Math.PI) / 3;
  return [radius * Math.sin(angle), -radius * Math.cos(angle)];
}

export function rotor(stations, alarms) {
  const active = alarms.filter((alarm) => !alarm.cleared && alarm.blade);
  const ice = alarms.filter((alarm) => !alarm.cleared && alarm.kind === "ice");
  const summary = [...active, ...ice].map(words.title).join("; ") || "No alarm on any one blade";
  return svg(
    ice.length ? "svg.rotor.iced" : "svg.rotor",
    { viewBox: "-160 -166 320 282", role: "img", "aria-label": `Rotor. ${summary}.` },
    svg("path.tower", { d: "M-5 0H5L9 116H-9Z" }),
    [1, 2, 3].map((blade) => rotorBlade(blade, stations, active.filter((alarm) => alarm.blade === blade))),
    svg("circle.hub", { r: 11 }),
  );
}

function rotorBlade(blade, stations, alarms) {
  const damage = alarms.find(words.isAboutDamage);
  const [x, y] = polar(blade, LENGTH);
  const caption = damage && (words.sizes(damage)[0]?.replace(/^\w+ /, "") ?? words.KINDS[damage.kind]);
  const labelY = blade === 1 ? y - (caption ? 24 : 10) : y + 24;
  return svg(
    damage ? `g.${damage.level}.hurt` : "g",
    svg("path.blade", { d: BLADE, transform: `rotate(${blade * 120 - 210})` }),
    stations.map((name, index) => station(blade, name, index / Math.max(stations.length - 1, 2), alarms, stations.length)),
    svg("text.label", { x, y: labelY }, `Blade ${blade}`),
    caption && svg("text.size", { x, y: labelY + 16 }, caption),
  );
}

// Stations are drawn in their order from the root: the host does not know their distances.
function station(blade, name, along, alarms, total) {
  const [x, y] = polar(blade, 36 + 72 * along);
  const alarm = alarms.find((candidate) => words.isAtStation(candidate) && candidate.station === name);
  const few = total <= 6;
  const sign = alarm?.kind === "sensor" ? "M-2.5-2.5l5 5m0-5l-5 5" : "M0-3.5v4M0 3.3v.1";
  return svg(
    alarm ? `g.station.${alarm.kind === "sensor" ? "fault" : alarm.level}.marked` : "g.station",
    { transform: `translate(${x} ${y})` },
    svg("title", alarm ? words.title(alarm) : `Blade ${blade} at ${name}`),
    svg("circle", { r: alarm ? 7.5 : few ? 4 : 2 }),
    alarm && svg("path", { d: sign }),
    blade === 1 && few && svg("text", { x: 14, y: 4 }, name.length > 18 ? `${name.slice(0, 17)}…` : name),
  );
}

export function bladeMap({ damage, length_m: known }) {
  const spots = damage.flatMap((place) => [place, ...place.rivals]);
  const length = known ?? Math.max(1, ...spots.map((spot) => 1.25 * spot.interval_m[1]));
  const at = (span) => (100 * Math.min(Math.max(span / length, 0), 1));
  const band = ({ span_m: span, interval_m: [from, to] }, kind) => [
    svg(`rect.${kind}`, { x: `${at(from)}%`, width: `${Math.max(at(to) - at(from), 0.6)}%`, y: 18, height: 38, rx: 2 }),
    svg("text", { x: `${at(span)}%`, y: kind === "place" ? 12 : 70, "text-anchor": "middle" }, words.metres(span)),
  ];
  return svg(
    "svg.blade-map",
    { height: 74, role: "img", "aria-label": "The blade from root to tip, with the places found" },
    svg("svg", { y: 22, height: 30, viewBox: "8 -16 120 24", preserveAspectRatio: "none" }, svg("path.blade", { d: BLADE })),
    damage.map((place) => [band(place, "place"), place.rivals.map((rival) => band(rival, "rival"))]),
    svg("text", { y: 70 }, "root"),
    svg("text", { x: "100%", y: 70, "text-anchor": "end" }, known ? `tip, ${words.metres(known)}` : "towards the tip"),
  );
}
