const ODD = [
  ...[null, true, 0, -1, 0.5, 1e300, 2 ** 53, [], {}, [[]], { length: -1 }, { toString: 1 }],
  ...['', '0', '-1', '1e999', '__proto__', '\0', '\u001b[2J', '\ud800', "' OR 1=1 --", '<b>', 'x'.repeat(400)],
  ...['example.org', '1.2.3', '198.18.0.0/33', '0.0.0.0/0', '::/0', '::ffff:0:0/96', '9999-12-31T23:59:59Z'],
];

/** A copy of a JSON value with one part, chosen by `random`, replaced by something odd or left out. */
export function mangle(value, random) {
  const keys = typeof value === 'object' && value !== null ? Object.keys(value) : [];
  if (keys.length === 0 || random(8) === 0) return ODD[random(ODD.length + 1)];
  const key = keys[random(keys.length)];
  return Object.assign(structuredClone(value), { [key]: mangle(value[key], random) });
}
