// Light as a function of time, as driver/light/track.py has it.
// A shade is [level, ...mix] in CIE lightness. A span is [seconds, source, target].

const luminance = (l) => (l > 0.08 ? ((l + 0.16) / 1.16) ** 3 : l / 9.033);
const encode = (v) => (v <= 0.0031308 ? 12.92 * v : 1.055 * v ** (1 / 2.4) - 0.055);
const clamp = (v) => Math.min(1, Math.max(0, v));
// Each name, and the hue at which the next begins. `rules/summary.py` has the same.
const HUES = {
  red: 15,
  orange: 45,
  yellow: 70,
  green: 165,
  cyan: 195,
  blue: 260,
  purple: 305,
  pink: 345,
};

function towards([from, ...source], [to, ...target], progress) {
  const level = from * (1 - progress) + to * progress;
  const share = level ? (to * progress) / level : 0;
  return [level, ...source.map((value, i) => value + (target[i] - value) * share)];
}

export const periodOf = (track) => track.reduce((sum, [seconds]) => sum + seconds, 0);

export function trackAt(track, elapsed) {
  const period = periodOf(track);
  let left = ((elapsed % period) + period) % period;
  for (const [seconds, source, target = source] of track) {
    if (left < seconds) return towards(source, target, left / seconds);
    left -= seconds;
  }
  return track[0][1];
}

// What stands for a track where nothing may move.
export const brightest = (track) =>
  track.flatMap(([, ...ends]) => ends).reduce((a, b) => (b[0] > a[0] ? b : a));

function showAt(show, tracks, now, still) {
  const at = (part) => showAt(part, tracks, now, still);
  if (show.color) return [at(show.brightness)[0], ...at(show.color).slice(1)];
  if (show.target) {
    const progress = still ? 1 : clamp((now - show.start) / (show.end - show.start));
    return towards(show.source, at(show.target), progress);
  }
  return still ? brightest(tracks[show.track]) : trackAt(tracks[show.track], now - show.start);
}

// A plan is a list of shows. The first that has not ended plays.
const playing = (plan, now) => plan.find(({ end = Infinity }) => now < end);

export const planAt = (plan, tracks, now, still) => showAt(playing(plan, now), tracks, now, still);

export function moves(plan, tracks, now) {
  const show = playing(plan, now);
  return "end" in show || tracks[show.track].length > 1 || tracks[show.track][0].length > 2;
}

// A dimmer is drawn as white, and a white LED adds to the other three.
export function toRgb([level, ...mix]) {
  const [red, green = red, blue = red, white = 0] = mix.map(luminance);
  const sums = [red, green, blue].map((value) => value + white);
  const scale = luminance(level) / Math.max(1, ...sums);
  return sums.map((value) => Math.round(255 * encode(value * scale)));
}

export const toCss = (shade) => `rgb(${toRgb(shade)})`;

function hueName(shade) {
  const [red, green, blue] = toRgb([1, ...shade.slice(1)]);
  const most = Math.max(red, green, blue);
  if (most - Math.min(red, green, blue) < 0.25 * most) return "white";
  const angle = Math.atan2(Math.sqrt(3) * (green - blue), 2 * red - green - blue);
  const hue = ((angle * 180) / Math.PI + 360) % 360;
  return Object.keys(HUES).find((name) => hue < HUES[name]) ?? "red";
}

// For those who cannot see it. A plan that ends in several colours has no name.
export function colorName(plan, tracks) {
  const lit = tracks[plan.at(-1).track].flatMap(([, ...ends]) => ends).filter(([level]) => level);
  const [name = "dark", ...others] = new Set(lit.map(hueName));
  return others.length ? "" : name;
}

export const reducedMotion = matchMedia("(prefers-reduced-motion: reduce)");

export function paint(node, shade) {
  const color = toCss(shade);
  if (node.painted !== color) node.style.setProperty("--light", (node.painted = color));
}
