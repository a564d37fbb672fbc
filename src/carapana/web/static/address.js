// The explorer's settings, to and from the page's address. The names are the command line's flags.

const WORDS = ["model", "scenario", "example"];
const ASSIGNMENTS = { set: "params", init: "init" };

/** Throws the text of a setting that should be a number and is not. */
export function settingsFrom(query) {
  const numberIn = (text, whole) => {
    if (!text?.trim() || !Number.isFinite(Number(text))) throw whole;
    return Number(text);
  };
  const settings = Object.fromEntries(WORDS.map((name) => [name, query.get(name) || undefined]));
  for (const [flag, kind] of Object.entries(ASSIGNMENTS)) {
    const pairs = query.getAll(flag).map((text) => [text.split("=")[0], numberIn(text.split("=")[1], text)]);
    settings[kind] = Object.fromEntries(pairs);
  }
  if (query.has("until")) settings.until = numberIn(query.get("until"), `until=${query.get("until")}`);
  return settings;
}

export function queryOf(settings, others = {}) {
  const single = [...WORDS, "until"].map((name) => [name, settings[name]]);
  const assigned = Object.entries(ASSIGNMENTS).flatMap(([flag, kind]) =>
    Object.entries(settings[kind]).map(([name, value]) => [flag, `${name}=${value}`]),
  );
  const pairs = [...single, ...assigned, ...Object.entries(others)].filter(([, value]) => value != null);
  // An equals sign is legal in a value, and easier to read than its escape.
  return new URLSearchParams(pairs).toString().replaceAll("%3D", "=");
}
