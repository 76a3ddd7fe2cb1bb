// Formats decibels, frequencies and times. The server sends silence as null.

export const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
export const level = (db) => db ?? -Infinity;

export function decibels(db, digits = 1) {
  if (!Number.isFinite(db)) return "−∞";
  const text = Math.abs(db).toFixed(digits);
  return `${+text === 0 ? "" : db > 0 ? "+" : "−"}${text}`;
}

export const hertz = (hz) => (hz < 1000 ? `${hz}` : `${+(hz / 1000).toFixed(3)}k`);
export const spokenHertz = (hz) => (hz < 1000 ? `${hz} Hz` : `${+(hz / 1000).toFixed(3)} kHz`);

export function clock(seconds) {
  const two = (value) => `${Math.floor(value % 60)}`.padStart(2, "0");
  const minutes = Math.floor(seconds / 60);
  return `${minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${two(minutes)}`}:${two(seconds)}`;
}

export const capital = (text) => text[0].toUpperCase() + text.slice(1);

/** Return names as the [value, text] choices of a switch. */
export const capitalized = (...names) => names.map((name) => [name, capital(name)]);

/** Return a meter's figure. */
export const reading = (db) => (level(db) < -150 ? "−∞" : decibels(db));
