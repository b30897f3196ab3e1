// What the scripts of all pages share.
"use strict";

const byId = (id) => document.getElementById(id);
const number = (value) => value.toLocaleString("en-US", { maximumFractionDigits: Math.abs(value) < 1 ? 6 : 2 });
// plotly reads some tags and entities in its texts.
const escaped = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const shortened = (text, most) => ([...text].length > most ? `${[...text].slice(0, most - 1).join("")}…` : text);

const [INK, MUTED, GRID, ACCENT, ALERT] = ["#1f2937", "#5b6573", "#e5e7eb", "#2563a8", "#d11a1a"];
const FONT = { family: getComputedStyle(document.body).fontFamily, size: 12, color: INK };
const NO_TOOLBAR = { displayModeBar: false, showTips: false };

// Strings among the children become text, never markup.
function element(tag, className, ...children) {
  const made = document.createElement(tag);
  made.className = className;
  made.append(...children);
  return made;
}
