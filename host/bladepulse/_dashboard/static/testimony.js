// What one witness shows, as the rest of a sentence that begins with its name.

import * as words from "./words.js";

const DOUBTS = {
  harvest: "It feels only what lies near the patch.",
  frequency: "The gauge or the pitch may be the cause, or the damage is too slight to move it.",
};

// `means` are the chart's points at `station`.
export function testimony(witness, means, { alarms, nodes, unjudged }, station) {
  const { size } = words.WITNESSES[witness];
  const active = alarms.filter((alarm) => !alarm.cleared);
  const showing = active.filter((alarm) => words.witnessesOf(alarm).includes(witness));
  const named = (alarm) => words.title(alarm).replace(/^./, (first) => first.toLowerCase()).replace("undetermined", "an undetermined change").replace("sensor", "a sensor");
  if (showing.length) {
    return `shows ${showing.map((alarm) => named(alarm) + (alarm[size] === null ? "" : ` (${words.signed(alarm[size])})`)).join(", and ")}.`;
  }
  const last = means.findLast(({ values }) => values.some((value) => value !== null));
  if (!last) {
    const senders = nodes.filter((node) => node.station === station && node.edge_hz !== null).length;
    if (witness === "frequency" && !senders) return `is not measured at ${station ?? "any station"}, so damage far from a patch can go unseen.`;
    return "has not been compared between the blades yet.";
  }
  const damage = active.find((alarm) => alarm.kind === "damage");
  if (damage && last.values[damage.blade - 1] === null) return `cannot speak for blade ${damage.blade}, which has no reading.`;
  if (damage) return `does not confirm the ${named(damage)}. ${DOUBTS[witness]}`;
  const largest = last.values.reduce((most, value) => (Math.abs(value ?? 0) >= Math.abs(most ?? 0) ? (value ?? most) : most));
  const week = `In the week to ${words.date(last.time)} blade ${last.values.indexOf(largest) + 1} differed most, by ${words.signed(largest)}.`;
  return `${unjudged ? "is not being judged" : "has raised no alarm"}. ${week}`;
}
