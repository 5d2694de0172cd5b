import { z } from '@merlon/core';
import { readConfig } from '@merlon/core/basics';
import { readSettings, settingsSchema } from '@merlon/core/host';
import { loaderFor } from './load-config.js';
import { ownPlugins } from './own-plugins.js';

/** A JSON Schema of the config, from the same zod schemas that check it: Merlon's own plugins, and the config's. */
export async function jsonSchemaFor(configPath: string | undefined): Promise<object> {
  const file = await readConfig(configPath);
  const loader = loaderFor(file);
  const own = await Promise.allSettled(ownPlugins(file).map((name) => loader.find(name, {})));
  const found = new Map(
    own.flatMap((result) => (result.status === 'fulfilled' ? [[result.value.name, result.value.plugin]] : [])),
  );
  for (const [key, written] of Object.entries(readSettings(file).plugins ?? {})) {
    if (written !== false) found.set(key, (await loader.find(key, written)).plugin);
  }

  const top = toJson(settingsSchema);
  const entries = [...found]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([name, { options }]): [string, object] => {
      const schema = toJson(options);
      if (schema.properties)
        schema.properties.use = { type: 'string', description: 'The plugin, if the key is a name of your own.' };
      return [name, { anyOf: [schema, { type: ['boolean', 'null'] }] }];
    });
  const plugins = {
    description: settingsSchema.shape.plugins.description,
    type: ['object', 'null'],
    properties: Object.fromEntries(entries),
  };
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'Merlon config',
    ...top,
    properties: { $schema: { type: 'string' }, ...top.properties, plugins },
  };
}

function toJson(schema: z.ZodType): z.core.JSONSchema.BaseSchema {
  const json = z.toJSONSchema(schema, {
    io: 'input',
    unrepresentable: 'any',
    target: 'draft-7',
    override: allowShorthand,
  });
  return { ...json, $schema: undefined };
}

/** zod describes what `preprocess` gives. What it takes may be of another type, such as a path for `{ path }`. */
function allowShorthand({
  zodSchema,
  jsonSchema,
}: {
  zodSchema: z.core.$ZodTypes;
  jsonSchema: z.core.JSONSchema.BaseSchema;
}): void {
  const { def } = zodSchema._zod;
  if (def.type === 'pipe' && def.in._zod.def.type === 'transform') delete jsonSchema.type;
}
