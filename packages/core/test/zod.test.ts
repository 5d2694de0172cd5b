import { z } from '@merlon/core';
import { expect, test } from 'vitest';
import { z as original } from 'zod';

test('the bundled zod has every name of the real one', () => {
  expect(Object.keys(z).sort()).toEqual(Object.keys(original).sort());
  expect(Object.keys(z).filter((name) => typeof z[name] !== typeof original[name])).toEqual([]);
});

test('its usual parts work with those that are loaded late', () => {
  const schema = z.strictObject({ day: z.iso.date().describe('When.'), id: z.optional(z.string().describe('Which.')) });
  expect(schema.shape.id.unwrap()).toBeInstanceOf(z.ZodString);
  expect(z.toJSONSchema(schema).properties).toMatchObject({
    day: { description: 'When.' },
    id: { description: 'Which.' },
  });
  const { error } = schema.safeParse({ day: 'soon' });
  expect(error).toBeInstanceOf(z.ZodError);
  expect(z.prettifyError(error)).toContain('Invalid ISO date');
});
