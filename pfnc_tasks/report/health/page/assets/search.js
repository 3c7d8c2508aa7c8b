// Ranks the detectors for a search: by their names first, then by their state, then by the words of the diagnosis.

const PLAIN_LETTERS = { ø: "o", æ: "ae", œ: "oe", ß: "ss", ł: "l", đ: "d", ð: "d", þ: "th", ı: "i", ς: "σ" };
// The words of the keys, and what the columns of `pfnc health` call the same states.
const STATE_WORDS = {
  silent: ["gap", "absent", "no reading"],
  faulty: [],
  suspected: ["doubted"],
  "no problem": ["good"],
  "not in service": ["out of service"],
};
const KEY_WORDS = new Set([...Object.entries(STATE_WORDS).flat(2), "excluded", "acknowledged"]);

// In lower case and without accents.
function folded(text) {
  const bare = text.normalize("NFKD").toLowerCase().replace(/[\u0300-\u036f]/g, "");
  return bare.replace(/[øæœßłđðþıς]/g, (letter) => PLAIN_LETTERS[letter]).trim();
}

// With one space before and after each word or number, so that `includes` can ask for whole ones.
const spaced = (text) => ` ${(text.match(/\p{N}+|[\p{L}\p{M}]+/gu) ?? []).join(" ")} `;

function searchable(one) {
  const names = [one.detector_id, one.name, one.site, `${one.road} ${one.direction}`].map(folded);
  const kind = kindOf(one);
  const marks = [one.excluded_share > 0 && "excluded", one.acknowledged && "acknowledged"];
  const states = [kind, ...STATE_WORDS[kind], one.problem && problemText(one), one.recurrence, ...marks];
  return {
    names,
    written: names.join("\n"),
    words: names.map(spaced).join("\n"),
    states: states.filter(Boolean).map(spaced).join("\n"),
    diagnosis: spaced(folded(`${one.diagnosis} ${one.details?.why ?? ""}`)),
  };
}

// Gives a function from a detector to its rank, which is lower for a better match, and -1 for none.
function ranking(search) {
  const query = folded(search);
  const phrase = spaced(query);
  const terms = query.split(/\s+/).map((text) => ({ text, words: spaced(text), isDate: /^\d{4}-\d[\d-]*$/.test(text) }));
  const hasWords = (words) => words.trim() !== "";
  const starts = (text, words) => hasWords(words) && text.includes(words.trimEnd());
  return (one) => {
    const own = (one.searchable ??= searchable(one));
    if (own.names.slice(0, 2).includes(query)) return 0;
    if (hasWords(phrase) && own.words.includes(phrase)) return 1;
    if (KEY_WORDS.has(phrase.trim())) return own.states.includes(phrase) ? 2 : own.written.includes(query) ? 3 : -1;
    if (starts(own.words, phrase)) return 2;
    if (own.written.includes(query)) return 3;
    // Among other words, a number must be a whole one of the names. Dates and percentages hold every number.
    const named = ({ text, words }) => (/^\d+$/.test(text) ? own.words.includes(words) : own.written.includes(text));
    const stated = (term) => named(term) || starts(own.states, term.words) || (term.isDate && one.since?.startsWith(term.text));
    const told = (term) => stated(term) || (/\p{L}/u.test(term.text) && starts(own.diagnosis, term.words));
    const tier = [named, stated, told].findIndex((test) => terms.every(test));
    return tier < 0 ? -1 : 4 + tier;
  };
}

// Best match first, and otherwise in the order given.
function searched(candidates, search) {
  if (!search.trim()) return candidates;
  const rank = ranking(search);
  const ranked = candidates.map((one) => [rank(one), one]).filter(([own]) => own >= 0);
  return ranked.sort(([a], [b]) => a - b).map(([, one]) => one);
}
