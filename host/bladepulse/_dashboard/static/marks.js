// Each condition has its own shape and word as well as its colour.

import { html, svg } from "./dom.js";
import * as words from "./words.js";

const EXCLAMATION = "M8 5v3.6M8 11.2v.1";

export const CONDITIONS = {
  critical: { label: "Critical", shape: "M5 .8h6L15.2 5v6L11 15.2H5L.8 11V5z", sign: "M8 4.4v4.2M8 11.4v.1" },
  warning: { label: "Warning", shape: "M8 .9l7.5 13.6H.5z", sign: "M8 6.2v3.3M8 12v.1" },
  advisory: { label: "Advisory", shape: "M8 .4L15.6 8 8 15.6.4 8z", sign: EXCLAMATION },
  fault: { label: "Monitor fault", shape: "M1.5 1.5h13v13h-13z", sign: "M5.3 5.3l5.4 5.4m0-5.4l-5.4 5.4" },
  learning: { label: "Learning", shape: "M8 1.2a6.8 6.8 0 1 0 .01 0z", sign: "M8 4.6V8l2.3 1.6" },
  healthy: { label: "Healthy", shape: "M8 1.2a6.8 6.8 0 1 0 .01 0z", sign: "M5 8.2l2.1 2.1L11 6" },
};

const UNCONFIRMED = { label: "Unconfirmed", shape: CONDITIONS.healthy.shape, sign: "M5 8h6", tone: "learning" };

// Healthy is a claim, which a stale page cannot make.
export const isUnconfirmed = (condition) => condition === "healthy" && document.body.classList.contains("stale");
export const look = (condition) => (isUnconfirmed(condition) ? UNCONFIRMED : CONDITIONS[condition]);

export function icon(condition) {
  const { shape, sign, tone = condition } = look(condition);
  return svg(
    `svg.icon.${tone}`,
    { viewBox: "0 0 16 16", "aria-hidden": "true" },
    svg("path.shape", { d: shape }),
    svg("path.sign", { d: sign }),
  );
}

export const badge = (condition, label = look(condition).label) =>
  html(`span.badge.${condition}`, icon(condition), html("span", label));

export const turbineBadge = ({ condition, unjudged }) => badge(condition, condition === "fault" && unjudged ? "Not judged" : undefined);

export const stateTag = (alarm) => html(words.wantsOperator(alarm) ? "span.tag.waiting" : "span.tag", words.state(alarm));

export const meter = (fraction, label) => html("progress", { value: fraction, "aria-label": label });
