import { expect, test } from 'vitest';
import { labelOf, optionsSchema } from '../src/options.js';

test.each([
  ['sqlite://me:hunter2@db/merlon', 'must start with'],
  ['postgres://me:hunter2@db', 'name of the database'],
  ['postgres://me:12/hunter2@db/merlon', '%2F'],
  ['postgres://me:hunter2#@db/merlon', '%23'],
  ['postgres://me:hunter2%@db/merlon', '%25'],
  ['mysql://me:hunter2@db/merlon?ssl=true', 'none of socket, ssl-mode'],
  ['mysql://me:hunter2@db/merlon?ssl-mode=on', 'VERIFY_IDENTITY'],
])('%s is refused without being repeated', (url, message) => {
  const said = optionsSchema.safeParse({ url }).error.issues.map((issue) => issue.message);
  expect(said).toEqual([expect.stringContaining(message)]);
  expect(said[0]).not.toContain('hunter2');
});

test('a URL is shown without its login and parameters', () => {
  expect(labelOf(new URL('postgres://me:hunter2@db:5433/merlon?password=hunter2'))).toBe('postgres://db:5433/merlon');
});
