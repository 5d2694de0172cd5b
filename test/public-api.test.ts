// Whatever was released must keep working. If a change here only adds, accept it: npx vitest run test/public-api -u
import { expect, test } from 'vitest';
import { describeCommands, describeExports, describeOptions, describeRoutes } from './support/public-api.js';

test.each([
  ['exports', describeExports],
  ['options', describeOptions],
  ['commands', describeCommands],
  ['routes', describeRoutes],
])('the %s are those of the snapshot', async (name, describe) => {
  await expect(`${(await describe()).join('\n')}\n`).toMatchFileSnapshot(`public-api/${name}.txt`);
});
